"""Forecasts of failures: cumulative, by period, and beside what then happened."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifedata.output import words
from lifedata.output.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 24
_ACTUAL: style.Look = {"marker": "D", "markersize": 5, "linestyle": "", "color": "black", "zorder": 4}
_MISSED: style.Look = _ACTUAL | {"marker": "X", "markersize": 8, "color": style.colour(1)}


def _series(table: pd.DataFrame) -> tuple[list[tuple[str, pd.DataFrame]], str]:
    """The rows of each group with its name, or those of the total alone; and what the groups are by."""
    keys = [name for name in table.columns[: table.columns.get_loc("distribution")] if name != "cutoff"]
    if (table["term"] == "total").any():
        return [("total", table[table["term"] == "total"])], ""
    if not keys:
        return [("", table)], ""
    parts = [rows for _, rows in table.groupby(keys, sort=False, dropna=False, observed=True)]
    if len(parts) > style.MOST_GROUPS:
        raise ValueError(f"{len(parts):,} groups cannot be told apart in one picture. Pass total=True.")
    return [(words.group_labels(rows[keys].head(1))[0], rows) for rows in parts], words.key_names(table[keys])


def _cost_axis(ax: "Axes", unit_cost: float) -> None:
    """On the right. The cost is in proportion to the count, so one picture serves both."""
    if unit_cost > 0:
        right = ax.secondary_yaxis(
            "right",
            functions=(lambda own: np.asarray(own) * unit_cost, lambda own: np.asarray(own) / unit_cost),
        )
        right.set_ylabel(f"Cost, at {unit_cost:,.6g} a failure")
        right.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")


def _intervals(table: pd.DataFrame) -> str:
    return f", with {words.percent(table['confidence'].iloc[0])} prediction intervals"


def _top(rows: pd.DataFrame) -> np.ndarray:
    """An interval with no upper bound ends at the estimate."""
    return rows["conf_high"].where(rows["conf_high"] < np.inf, rows["estimate"]).to_numpy()


def cumulative(table: pd.DataFrame, ax: "Axes", clock: words.Clock, unit_cost: float) -> "Axes":
    (series, heading), legend = _series(table), list[style.Entry]()
    for group, (name, rows) in enumerate(series):
        ages, curve, low = (np.append(0.0, rows[own]) for own in ("horizon", "estimate", "conf_low"))
        ax.plot(ages, curve, **style.line(group))
        if len(series) <= style.MOST_BANDS:
            style.band(ax, group, ages, low, np.append(0.0, _top(rows)))
        legend += [(name + ": no forecast" * bool(np.isnan(curve[-1])), style.line(group))] * bool(name)
    ax.set(xlim=(0, None), ylim=(0, None))
    style.plain_axis(ax, "x")
    _cost_axis(ax, unit_cost)
    title = "Forecast of failures" + _intervals(table) * (len(series) <= style.MOST_BANDS)
    return style.finish(ax, title, clock.label("Time from now"), "Further failures", legend, heading, "below")


def by_period(table: pd.DataFrame, ax: "Axes", clock: words.Clock, unit_cost: float) -> "Axes":
    """Also a backtest, whose table has the `actual` failures."""
    (series, heading), legend, tested = _series(table), list[style.Entry](), "actual" in table
    width, first = 0.8 / len(series), series[0][1]
    cuts = pd.factorize(first["cutoff"])[0] if tested else np.zeros(len(first))
    places = np.arange(len(first)) + 0.7 * cuts
    for group, (name, rows) in enumerate(series):
        x = places + (group - (len(series) - 1) / 2) * width
        ax.bar(x, rows["estimate"], width * 0.92, color=style.colour(group), alpha=0.3)
        ax.vlines(x, rows["conf_low"], _top(rows), color=style.colour(group), linewidth=1.5)
        missing = ": no forecast" * bool(rows["estimate"].isna().all())
        legend.append(((name or "expected") + missing, style.shade(group)))
        if tested:
            missed = ~rows["within"].fillna(True).to_numpy(bool)
            ax.plot(x[~missed], rows["actual"][~missed], **_ACTUAL)
            ax.plot(x[missed], rows["actual"][missed], **_MISSED)
    dated = bool(first["period"].iloc[0])
    labels = first["period"].tolist() if dated else [f"{own:,.6g}" for own in first["horizon"]]
    step = -(-len(labels) // _MOST_LABELS)
    slant: style.Look = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    slant = slant if sum(map(len, labels[::step])) > 70 else {}
    ax.set_xticks(places[::step], [style.plain(own) for own in labels[::step]], fontsize=9, **slant)
    ax.set_ylim(0, None)
    style.plain_axis(ax, "y", whole=ax.get_ylim()[1] > 2)
    _cost_axis(ax, unit_cost)
    x_name = "Period" if dated else clock.label("End of the period, from now")
    if tested:
        legend += [("actual", _ACTUAL)] + [("actual, outside its interval", _MISSED)] * (
            not table["within"].all()
        )
        made = first["cutoff"].unique().tolist()
        x_name += f", forecast from {words.listed(made) if len(made) <= 3 else f'{len(made)} earlier dates'}"
    title = ("Backtest" if tested else "Forecast by period") + _intervals(table)
    style.finish(ax, title, x_name, "Failures in the period", legend, heading, "below")
    ax.grid(False, axis="x")
    return ax
