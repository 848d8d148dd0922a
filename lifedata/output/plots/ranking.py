"""Many groups against the fleet: the worst of them in order, or all in a funnel."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifedata._options import check_whole
from lifedata.analyses.checking.ranking import Ranking, chance_limits
from lifedata.output import words
from lifedata.output.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TOP, _MOST_ROWS, _MOST_NAMED = 25, 100, 8
_ROOM_FOR_A_NAME = (0.15, 0.04)  # as shares of the Axes
_RATIO = "Failures over those expected of the fleet"


def _looks(ranking: Ranking) -> dict[bool, style.Entry]:
    worse, rate = int(ranking.table["worse"].sum()), words.percent(ranking.fdr)
    solid = style.points(1, 0) | {"markerfacecolor": style.colour(1)}
    return {
        True: (f"worse than the fleet: {worse:,} (false discovery rate {rate})", solid),
        False: (f"not shown to be worse: {len(ranking.table) - worse:,}", style.points(0, 0)),
    }


def _ratio_ticks(end: float) -> tuple[list[float], list[str]]:
    ticks = [0.0, *(own for own in np.outer(10.0 ** np.arange(9), [0.5, 1, 2]).ravel() if own <= end)]
    ticks = ticks if len(ticks) < 12 else [0.0, *ticks[2::3]]
    return ticks, [f"{own:,g}" for own in ticks]


def worst(ranking: Ranking, ax: "Axes", top: int = TOP) -> "Axes":
    """The axis is linear near 0, so that a group with no failure has a place on it."""
    table, looks = ranking.table.head(check_whole("top", top, least=1, most=_MOST_ROWS)), _looks(ranking)
    figures = table[["estimate", "conf_low"]].to_numpy()
    end = max(2 * np.nanmax(figures, initial=1), min(np.nanmax(table["conf_high"], initial=1), 5))
    for worse, (_, look) in looks.items():
        rows = np.flatnonzero(table["worse"] == worse)
        low, high = table["conf_low"].iloc[rows], table["conf_high"].iloc[rows].clip(upper=end)
        ax.hlines(rows, low, high, color=look["color"], linewidth=1.2)
        ax.plot(figures[rows, 0], rows, **look)
        cut = rows[(table["conf_high"].iloc[rows] > end).to_numpy()]
        ax.scatter(np.full(len(cut), end), cut, 18, look["color"], marker=">", clip_on=False)
    ax.axvline(1, **style.GUIDE)
    names = [
        f"{style.plain(name, 30)} ({failures:,})"
        for name, failures in zip(words.group_labels(ranking.keys.head(top)), table["failures"], strict=True)
    ]
    ax.set_yticks(range(len(table)), names, fontsize=min(9, 220 / len(table)))
    ax.set_xscale("symlog", linthresh=1, linscale=0.5)
    ax.set_xticks(*_ratio_ticks(end))
    ax.set(xlim=(-0.03, end), ylim=(len(table) - 0.3, -0.7))
    some = f"The worst {len(table)} of " * (len(table) < len(ranking.table))
    title = f"{some}{len(ranking.table):,} groups, with {words.percent(table['confidence'].iloc[0])} bounds"
    y = f"{words.key_names(ranking.keys)} (failures)"
    style.finish(ax, title, _RATIO, y, list(looks.values()), place="below")
    ax.grid(False, axis="y")
    return ax


def funnel(ranking: Ranking, ax: "Axes") -> "Axes":
    table, looks = ranking.table, _looks(ranking)
    tested: pd.DataFrame = table[table["expected"] > 0]
    for worse, (_, look) in looks.items():
        rows = tested[tested["worse"] == worse]
        small = {"markersize": 3, "rasterized": len(rows) > 2000} if len(rows) > 100 else {}
        ax.plot(rows["expected"], rows["estimate"], **look | small)
    style.log_axis(ax, "x")
    ax.set_yscale("symlog", linthresh=1, linscale=0.5)
    ax.set_xlim(*(ends := (tested["expected"].min() / 1.3, tested["expected"].max() * 1.3)))
    expected, end = np.geomspace(*ends, 200), max(1.5 * tested["estimate"].max(), 2)
    style.band(ax, 0, expected, *chance_limits(expected, confidence := table["confidence"].iloc[0]))
    ax.axhline(1, **style.GUIDE)
    ax.set_yticks(*_ratio_ticks(end))
    ax.set_ylim(-0.05, end)
    _name_the_worst(ranking, ax)
    legend = [*looks.values(), (f"where chance alone puts {words.percent(confidence)}", style.shade(0))]
    title = f"All {len(table):,} groups by {words.key_names(ranking.keys)}"
    return style.finish(
        ax, title, "Failures expected, were the group like the fleet", _RATIO, legend, place="below"
    )


def _name_the_worst(ranking: Ranking, ax: "Axes") -> None:
    """A name that would cover an earlier one is left out."""
    worst = ranking.table.head(min(_MOST_NAMED, ranking.table["worse"].sum()))[
        ["expected", "estimate"]
    ].to_numpy()
    places, taken = (ax.transScale + ax.transLimits).transform(worst), np.empty((0, 2))
    for name, point, place in zip(
        words.group_labels(ranking.keys.head(len(worst))), worst, places, strict=True
    ):
        if not (np.abs(taken - place) < _ROOM_FOR_A_NAME).all(axis=1).any():
            style.remark(ax, style.short(name), point[0], point[1], (4, 3))
            taken = np.vstack([taken, place])
