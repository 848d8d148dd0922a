"""Plots of repairable units: the mean cumulative function, and the power law on log axes."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifedata._options import Level
from lifedata.analyses.repairs.counts import mcf_table
from lifedata.analyses.repairs.growth import growth_table
from lifedata.output import words
from lifedata.output.plots import style
from lifedata.records import group_rows
from lifedata.records.repairs import Histories

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_HEADROOM = 2
_CURVE: style.Look = {"linestyle": "--", "linewidth": 1.3}


def _by_group(result: pd.DataFrame, keys: pd.DataFrame) -> Iterator[pd.DataFrame]:
    offsets = group_rows(result, keys.columns.tolist())[1]
    return (result.iloc[offsets[group] : offsets[group + 1]] for group in range(len(keys)))


def _power_laws(histories: Histories, level: Level) -> np.ndarray:
    """For each group and for the scale, the shape and the MTBF now: the estimate and its bounds."""
    if histories.cost is not None:
        raise ValueError("The power law is of the number of repairs. Leave cost= out.")
    table = growth_table(histories, None, level, "lr")
    return table[["estimate", "conf_low", "conf_high"]].to_numpy().reshape(-1, 3, 3)


def _oldest(histories: Histories) -> np.ndarray:
    return np.maximum.reduceat(histories.ends, histories.group_offsets[:-1])


def _counts(histories: Histories, group: int, name: str) -> str:
    own = histories.of_group(group)
    counts = f"{words.counted(own.events.sum(), 'repair')} of {words.counted(len(own.ends), 'unit')}"
    return f"{style.short(name)}: " * bool(name) + counts


def mcf(histories: Histories, ax: "Axes", level: Level, at: object = None, fitted: bool = False) -> "Axes":
    names, legend = style.group_names(histories.keys), list[style.Entry]()
    result = mcf_table(histories, np.linspace(0, histories.time.max(), 1200)[1:] if at is None else at, level)
    banded, steps = len(names) <= style.MOST_BANDS, not histories.grouped
    for group, rows in enumerate(_by_group(result, histories.keys)):
        ages, curve, low, high = (
            np.append(0.0, rows[name]) for name in ("time", "estimate", "conf_low", "conf_high")
        )
        ax.plot(ages, curve, drawstyle="steps-post" if steps else "default", **style.line(group))
        if banded:
            style.band(
                ax, group, ages, low if level.has_lower else curve, high if level.has_upper else curve, steps
            )
        legend.append((_counts(histories, group, names[group]), style.line(group)))
    for group, (scale, shape, _) in enumerate(_power_laws(histories, level)[..., 0] if fitted else ()):
        if not np.isnan(shape):
            ages, look = np.linspace(0, _oldest(histories)[group], 200), style.line(group) | _CURVE
            ax.plot(ages, (ages / scale) ** shape, **look)
            legend.append((f"power law: shape β {words.number(shape)}, scale {words.number(scale)}", look))
    # The band opens wide where few units are left, and must not crush the curve.
    top = min(
        ax.get_ylim()[1], _MOST_HEADROOM * np.nanmax(result["estimate"].to_numpy(), initial=0) or np.inf
    )
    ax.set(xlim=(0, None), ylim=(0, top))
    style.plain_axis(ax, "x")
    title = "Mean cumulative function" + f", with {words.percent(level.confidence)} bounds" * banded
    x = words.Clock.named(histories.age_name, histories.time_unit).label()
    y = f"{'Repairs' if histories.cost is None else 'Cost'} per unit"
    return style.finish(ax, title, x, y, legend, words.key_names(histories.keys), "upper left")


def power_law(histories: Histories, ax: "Axes", level: Level, *, duane: bool) -> "Axes":
    """Crow and AMSAA draw the cumulative repairs, and Duane the cumulative MTBF. Either is then straight."""
    names, legend = style.group_names(histories.keys), list[style.Entry]()
    clock = words.Clock.named(histories.age_name, histories.time_unit)
    for group, (scale, shape, now) in enumerate(_power_laws(histories, level)):
        own, oldest = histories.of_group(group), _oldest(histories)[group]
        ages = np.unique(own.time[(own.events > 0) & (own.time > 0)])
        if np.isnan(shape[0]):
            legend.append((_counts(histories, group, names[group]) + ", no fit", {"linestyle": ""}))
            continue
        ages, ends = ages[style.thinned(np.log(ages))], np.array([ages[0] / 1.3, oldest])
        seen = mcf_table(histories, ages, level)["estimate"].to_numpy().reshape(len(names), -1)[group]
        expected = (ends / scale[0]) ** shape[0]
        if (begun := own.begin[own.unit_offsets[:-1]].min()) > 0:  # the fit supplies what went unseen
            seen = seen + (begun / scale[0]) ** shape[0]
        ax.plot(ages, ages / seen if duane else seen, **style.points(group, len(ages)))
        ax.plot(ends, ends / expected if duane else expected, **style.line(group))
        lines = [_counts(histories, group, names[group]), f"shape β {_bounded(shape)}"]
        lines[1] += f", growth rate {words.number(1 - shape[0], 2)}" * duane
        legend.append(([*lines, f"MTBF now {_bounded(now)}"], style.points(group, 0) | style.line(group)))
        if duane:
            ax.plot(ends, ends / expected / shape[0], **style.line(group) | _CURVE)
            ax.plot([oldest] * 3, np.sort(now), marker="_", markersize=9, color=style.colour(group))
    style.log_axis(ax, "x")
    style.log_axis(ax, "y")
    legend += [("instantaneous MTBF", _CURVE | {"color": "0.3"})] * duane
    title = f"{'Duane' if duane else 'Crow–AMSAA'} plot, with {words.percent(level.confidence)} bounds"
    y = clock.label("Cumulative MTBF") if duane else "Cumulative repairs per unit"
    return style.finish(ax, title, clock.label(), y, legend, words.key_names(histories.keys))


def _bounded(figures: np.ndarray) -> str:
    estimate, low, high = map(words.number, figures)
    return f"{estimate} ({low} to {high})"
