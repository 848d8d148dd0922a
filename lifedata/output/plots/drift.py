"""The plot of repeated readings and their forecast."""

from typing import TYPE_CHECKING

import numpy as np

from lifedata._options import DEFAULT_SEED, Level
from lifedata.analyses.degradation.curves import Curves, curves_of, suits_percent
from lifedata.analyses.degradation.fits import GroupPath, fit_groups
from lifedata.analyses.degradation.options import DriftModel
from lifedata.output import words
from lifedata.output.plots import style
from lifedata.records.readings import Readings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PATHS = 60
_LIMIT = {"color": "0.15", "linestyle": "--", "linewidth": 1}


@np.errstate(all="ignore")
def degradation(
    readings: Readings,
    model: DriftModel,
    ax: "Axes | None",
    *,
    horizon: object = None,
    confidence: float = 0.90,
    seed: int = DEFAULT_SEED,
    groups: list[GroupPath] | None = None,
) -> "Axes":
    """`groups` are the fits, if the caller has them already."""
    labels, level = style.group_names(readings.keys), Level(confidence)
    farthest = 1.5 * readings.time.max() if horizon is None else readings.ages("horizon", horizon).max()
    ages, groups = np.linspace(0, farthest, 120), groups or fit_groups(readings, model, needs=None)
    in_percent = all(map(suits_percent, groups))
    curves = [
        (name, own)
        for name, group in zip(labels, groups, strict=True)
        for own in curves_of(group, ages, in_percent)
    ]
    ax, legend = style.new_axes(ax), []
    banded = len(curves) <= style.MOST_BANDS and any(own.has_band for _, own in curves)
    for number, (name, own) in enumerate(curves):
        _draw_units(ax, own, number, _MOST_PATHS // len(curves) + 1)
        label = ", ".join(filter(None, (name, words.condition_name(own.condition))))
        legend.append(
            (
                f"{label}: no fit" if own.mean is None else f"{label} mean {own.group.path} path".strip(),
                style.line(number),
            )
        )
        if own.mean is not None:
            ax.plot(ages, own.mean, **style.line(number) | {"linewidth": 2.2, "zorder": 4})
    for height in dict.fromkeys(height for _, own in curves for height in own.limits):
        ax.axhline(height).set(**_LIMIT)
    # A band may be very wide far out, and must not crush the readings.
    low, high = ax.get_ylim()
    for number, (_, own) in enumerate(curves):
        if banded and own.has_band:
            style.band(ax, number, ages, *own.band(level, seed))
    ax.set(xlim=(0, ages[-1]), ylim=np.clip(ax.get_ylim(), 2 * low - high, 2 * high - low))
    if model.limit is not None:
        legend.append(("limit", _LIMIT))
    if any(len(own.own_limits) for _, own in curves):
        legend.append(("each unit's own limit", style.GUIDE))
    style.plain_axis(ax, "x")
    age, value = readings.names
    y = "Change from each unit's first reading (%)" if in_percent else value
    title = (
        "Readings"
        + f" of {style.short(str(readings.names[1]))}" * in_percent
        + f", with {100 * confidence:g}% prediction band for a new unit" * banded
    )
    return style.finish(
        ax,
        title,
        words.Clock.named(age, readings.time_unit).label(),
        y,
        legend,
        words.key_names(readings.keys),
    )


def _draw_units(ax: "Axes", curves: Curves, number: int, most: int) -> None:
    series, units, look = curves.group.series, curves.units, style.points(number, 99) | {"alpha": 0.7}
    if series.destructive:
        ax.plot(series.time[series.firsts[units]], series.value[series.firsts[units]], **look)
        return
    for unit in units[np.unique(np.linspace(0, len(units) - 1, min(most, len(units))).round().astype(int))]:
        rows = slice(*series.offsets[unit : unit + 2])
        ax.plot(series.time[rows], curves.values[rows], **look | {"linestyle": "-", "linewidth": 0.6})
        for levels in curves.own_limits:
            ax.plot(series.time[rows][[0, -1]], levels[[unit, unit]], **style.GUIDE | {"linewidth": 0.7})
