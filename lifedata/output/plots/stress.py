"""Life against one stress, on the axis on which its law is a straight line."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Numbers
from lifedata.analyses.common import questions
from lifedata.analyses.common.bands import band
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.request import NO_BOUNDS, Request
from lifedata.analyses.regression.covariates import StressLaws, conditions_of
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.output import words
from lifedata.output.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 2000
_MOST_COUNTED_LEVELS = 12  # at which the run-outs are counted in words
_RUN_OUT: style.Look = {"marker": "^", "markersize": 7, "linestyle": "", "zorder": 3}
_DEGREES = {"celsius": "°C", "kelvin": "K", "fahrenheit": "°F"}


def only_stress(fit: LifeFit) -> tuple[Hashable, StressLaws] | None:
    """The column and the law of a regression on one stress."""
    basis = fit.given.basis if isinstance(fit, RegressionFit) else None
    return (basis.variables[0], basis) if isinstance(basis, StressLaws) and len(basis.laws) == 1 else None


def _stress_axis(ax: "Axes", name: Hashable, laws: StressLaws) -> str:
    """Returns its label."""
    if laws.laws[name] == "inverse_power":
        style.log_axis(ax, "x")
        return f"{name}, on a log scale"
    if (scale := laws.temperature_scale(name)) is None:
        return str(name)
    unit, zero = scale

    @np.errstate(all="ignore")
    def reciprocal(degrees: Floats) -> Floats:
        return -1 / np.maximum(degrees + zero, 1e-9)

    @np.errstate(all="ignore")
    def degrees(reciprocal: Floats) -> Floats:
        return -1 / np.minimum(reciprocal, -1e-9) - zero

    ax.set_xscale("function", functions=(reciprocal, degrees))
    return f"Temperature ({_DEGREES[unit]}), on the Arrhenius scale"


def _records(ax: "Axes", fit: RegressionFit, values: Floats, group: int) -> None:
    records, rows = fit.records, fit.records.rows_of(group)
    rows = rows if records.count is None else rows[records.count[rows] > 0]
    failed, running = rows[records.upper[rows] < np.inf], rows[records.upper[rows] == np.inf]
    some = failed[:: 1 + len(failed) // _MOST_POINTS]
    ax.plot(values[some], (records.lower + records.upper)[some] / 2, **style.points(group, len(some)))
    count = 1 if records.count is None else records.count[running]
    left = pd.DataFrame({"stress": values[running], "age": records.lower[running], "count": count})
    distinct = left.drop_duplicates(["stress", "age"])
    distinct = distinct[:: 1 + len(distinct) // _MOST_POINTS]
    ax.plot(distinct["stress"], distinct["age"], color=style.colour(group), **_RUN_OUT)
    levels = left.groupby("stress").agg({"age": "max", "count": "sum"})
    for stress, age, size in levels.itertuples() if len(levels) <= _MOST_COUNTED_LEVELS else ():
        look = {"ha": "center", "color": style.colour(group)}
        style.remark(ax, f"{size:,.0f} suspended", stress, age, (0, 9 + 11 * group), **look)


def stress(
    fit: LifeFit, ax: "Axes", request: Request, use: object, percent: Numbers | None = None, at: object = None
) -> "Axes":
    """`at` is taken so that the options of `regression` can be passed as they are. It is not drawn."""
    if not isinstance(fit, RegressionFit) or not (found := only_stress(fit)):
        raise ValueError("kind='stress' needs one stress and its law, as in stress={'celsius': 'arrhenius'}.")
    records, (name, laws) = fit.records, found
    values = records.in_order(fit.given.values[name].to_numpy(float))
    uses = np.empty(0) if use is None else conditions_of([name], use)[name].to_numpy(float)
    grid = np.linspace(np.append(values, uses).min(), np.append(values, uses).max(), 20)
    percents = np.unique(questions.b_life((10, 50) if percent is None else percent).values)
    lives = fit.table(questions.b_life(percents), NO_BOUNDS, {name: grid})["estimate"].to_numpy()
    first = band(fit, questions.b_life(percents[0]), request, fit.conditions({name: grid}))
    legend, banded = list[style.Entry](), bool(request.bounds) and records.n_groups <= style.MOST_BANDS
    for group, label in enumerate(style.group_names(records.keys)):
        _records(ax, fit, values, group)
        for place, curve in enumerate(lives.reshape(records.n_groups, len(grid), -1)[group].T):
            look = style.line(group) | {"linestyle": style.DASHES[place % 4]}
            ax.plot(grid, curve, **look)
            legend.append((f"{style.short(label)} B{percents[place]:g}".strip(), look))
        if banded:
            low = first.low if request.level.has_lower else first.estimate
            style.band(
                ax,
                group,
                grid,
                low[group],
                (first.high if request.level.has_upper else first.estimate)[group],
            )
    for value in uses:
        ax.axvline(value, **style.GUIDE)
    label = _stress_axis(ax, name, laws)
    if fit.law.on_log_time:
        style.log_axis(ax, "y")
    ax.margins(0.07)
    legend += [("in use", style.GUIDE)] * bool(len(uses))
    legend.append(("failures", style.points(0, 0) | {"color": "0.3"}))
    legend += [("run-outs: life is longer", _RUN_OUT | {"color": "0.3"})] * bool(
        np.isinf(records.upper).any()
    )
    title = f"Life against stress, {words.method_name(laws.laws[name])} law"
    title += f", with {words.percent(request.level.confidence)} bounds on B{percents[0]:g}" * banded
    return style.finish(
        ax, title, label, words.Clock.of(records).label("Life"), legend, words.key_names(records.keys)
    )
