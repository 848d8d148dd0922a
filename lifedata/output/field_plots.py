"""Plots of stresses, repairs and forecasts."""

from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifedata._options import Level, Numbers
from lifedata.analyses.common import questions
from lifedata.analyses.common.bands import band
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.request import NO_BOUNDS, Request
from lifedata.analyses.fleet.forecast import SIMULATIONS, forecast_table
from lifedata.analyses.fleet.outlook import Outlook
from lifedata.analyses.fleet.units import own_units
from lifedata.analyses.regression.covariates import StressLaws, conditions_of
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.analyses.repairs.counts import mcf_table
from lifedata.output import style
from lifedata.records import group_rows
from lifedata.records.repairs import Histories

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 2000


def _by_group(result: pd.DataFrame, keys: pd.DataFrame) -> Iterator[tuple[int, str, pd.DataFrame]]:
    offsets = group_rows(result, keys.columns.tolist())[1]
    for group, name in enumerate(style.group_names(keys)):
        yield group, name, result.iloc[offsets[group] : offsets[group + 1]]


def _banded(
    ax: Any, result: pd.DataFrame, x: str, keys: pd.DataFrame, *, steps: bool
) -> list[tuple[str, dict[str, Any]]]:
    groups = list(_by_group(result, keys))
    for group, _, rows in groups:
        ages, curve, low, high = (
            np.append(0.0, rows[name]) for name in (x, "estimate", "conf_low", "conf_high")
        )
        ax.plot(ages, curve, drawstyle="steps-post" if steps else "default", **style.line(group))
        if len(groups) <= style.MOST_BANDS:
            style.band(ax, group, ages, low, high, step="post" if steps else None)
    ax.set(xlim=(0, None), ylim=(0, None))
    return [(name, style.line(group)) for group, name, _ in groups if name]


def _level(result: pd.DataFrame, legend: list[Any], words: str) -> str:
    return (
        f", with {100 * result['confidence'].iloc[0]:g}% {words}" if len(legend) <= style.MOST_BANDS else ""
    )


def plot_mcf(histories: Histories, ax: "Axes | None", at: object, level: Level) -> "Axes":
    style.group_names(histories.keys)
    result = mcf_table(histories, np.linspace(0, histories.time.max(), 1200)[1:] if at is None else at, level)
    legend = _banded(ax := style.new_axes(ax), result, "time", histories.keys, steps=not histories.grouped)
    title = "Mean cumulative function" + _level(result, legend, "bounds")
    return style.finish(
        ax, title, histories.age_name, f"{'Repairs' if histories.cost is None else 'Cost'} per unit", legend
    )


def plot_forecast(
    fit: LifeFit, ax: "Axes | None", request: Request, use: object, *, horizon: object = None, **outlook: Any
) -> "Axes":
    records = fit.records
    farthest = records.lower.max() if horizon is None else records.ages("horizon", horizon).max()
    asked = Outlook(np.linspace(0, farthest, 25)[1:], **outlook)
    result = forecast_table(
        fit,
        own_units(fit, pd.DataFrame(), use),
        asked,
        request.level,
        request.simulations or SIMULATIONS,
        request.seed,
    )
    legend = _banded(ax := style.new_axes(ax), result, "horizon", records.keys, steps=False)
    title = "Forecast of failures" + _level(result, legend, "prediction intervals")
    return style.finish(ax, title, f"{records.age_name} from now", "Further failures", legend)


def only_stress(fit: LifeFit) -> tuple[Hashable, str] | None:
    """The column and the law of a regression on one stress."""
    basis = fit.given.basis if isinstance(fit, RegressionFit) else None
    return next(iter(basis.laws.items())) if isinstance(basis, StressLaws) and len(basis.laws) == 1 else None


def plot_stress(
    fit: LifeFit,
    ax: "Axes | None",
    request: Request,
    use: object,
    *,
    percent: Numbers = (10, 50),
    at: object = None,
) -> "Axes":
    """`at` is taken so that the options of `regression` can be passed as they are. It is not drawn."""
    if not isinstance(fit, RegressionFit) or not (stress := only_stress(fit)):
        raise ValueError("kind='stress' needs one stress and its law, as in stress={'celsius': 'arrhenius'}.")
    records, (name, law) = fit.records, stress
    values = records.in_order(fit.given.values[name].to_numpy(float))
    uses = np.empty(0) if use is None else conditions_of([name], use)[name].to_numpy(float)
    grid = np.linspace(np.append(values, uses).min(), np.append(values, uses).max(), 20)
    question = questions.b_life(percent)
    result = fit.table(question, NO_BOUNDS, {name: grid})
    first = band(fit, questions.b_life(question.values.min()), request, fit.conditions({name: grid}))
    ax, legend, dashes = style.new_axes(ax), [], ("-", "--", ":", "-.")
    for group, label, rows in _by_group(result, records.keys):
        own = records.rows_of(group)
        own = own if records.count is None else own[records.count[own] > 0]
        own = own[:: 1 + len(own) // _MOST_POINTS]
        failed, running = own[records.upper[own] < np.inf], own[records.upper[own] == np.inf]
        ax.plot(
            values[failed], (records.lower + records.upper)[failed] / 2, **style.points(group, len(failed))
        )
        ax.plot(
            values[running],
            records.lower[running],
            **style.points(group, 0) | {"marker": "$↑$", "markersize": 9},
        )
        for place, (share, curve) in enumerate(rows.groupby("percent")):
            look = style.line(group) | {"linestyle": dashes[place % 4]}
            ax.plot(grid, curve["estimate"], **look)
            if not place and request.bounds and records.n_groups <= style.MOST_BANDS:
                style.band(ax, group, grid, first.low[group], first.high[group])
            legend.append((f"{label} B{share:g}".strip(), look))
    for value in uses:
        ax.axvline(value, color="0.4", linestyle=":", linewidth=1)
    if law == "inverse_power":
        style.log_axis(ax, "x")
    if fit.law.on_log_time:
        ax.set_yscale("log")
        style.log_axis(ax, "y")
    legend.append(("run-outs", {"marker": "$↑$", "linestyle": "", "color": "0.3", "markersize": 9}))
    return style.finish(
        ax, f"Life against stress ({law.replace('_', ' ')} law)", name, records.age_name, legend
    )
