"""Plots of readings, stresses, repairs and forecasts, drawn from their verbs' results."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifedata._options import DEFAULT_SEED, Level
from lifedata.analyses.degradation.fits import fit_groups
from lifedata.inference.degradation import crossing, draws
from lifedata.output import style
from lifedata.records import Roles, group_rows, read_records
from lifedata.records.readings import read_readings
from lifedata.records.repairs import read_histories

_MOST_PATHS = 60


def _by_group(result: pd.DataFrame, by: Any) -> Iterator[tuple[int, str, pd.DataFrame]]:
    order, offsets, keys = group_rows(result, by)
    ordered = result if order is None else result.iloc[order]
    for group, name in enumerate(style.group_names(keys)):
        yield group, name, ordered.iloc[offsets[group] : offsets[group + 1]]


def _banded(
    ax: Any, result: pd.DataFrame, x: str, by: Any, *, steps: bool
) -> list[tuple[str, dict[str, Any]]]:
    groups = list(_by_group(result, by))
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


def mcf(life: Any, ax: Any, **options: Any) -> Any:
    histories = read_histories(life._frame, *map(options.get, ("unit", "time", "events", "by", "time_unit")))
    result = life.mcf(**{"at": np.linspace(0, histories.time.max(), 1200)[1:]} | options)
    legend = _banded(ax, result, "time", options.get("by"), steps=True)
    title = "Mean cumulative function" + _level(result, legend, "bounds")
    return style.finish(ax, title, histories.age_name, "Repairs per unit", legend)


def forecast(life: Any, ax: Any, *, horizon: Any = None, **options: Any) -> Any:
    records = read_records(
        life._frame, {key: value for key, value in options.items() if key in Roles.__annotations__}
    )
    farthest = records.lower.max() if horizon is None else records.ages("horizon", horizon).max()
    result = life.forecast(np.linspace(0, farthest, 25)[1:], **options)
    legend = _banded(ax, result, "horizon", options.get("by"), steps=False)
    title = "Forecast of failures" + _level(result, legend, "prediction intervals")
    return style.finish(ax, title, f"{records.age_name} from now", "Further failures", legend)


def degradation(
    life: Any,
    ax: Any,
    *,
    path: str = "auto",
    limit: Any = None,
    horizon: Any = None,
    confidence: float = 0.90,
    seed: int = DEFAULT_SEED,
    **roles: Any,
) -> Any:
    names = ("unit", "time", "value", "by", "time_unit")
    if unknown := set(roles) - set(names):
        raise TypeError(f"Unexpected keyword {unknown.pop()!r} for kind='degradation'.")
    readings = read_readings(life._frame, *map(roles.get, names))
    labels, groups, tail = (
        style.group_names(readings.keys),
        fit_groups(readings, path, limit),
        Level(confidence).tail,
    )
    ages = np.linspace(
        0, 1.5 * readings.time.max() if horizon is None else readings.ages("horizon", horizon).max(), 120
    )
    legend: list[tuple[str, dict[str, Any]]] = []
    for number, group in enumerate(groups):
        series, fit = group.series, group.fit
        shown = np.unique(
            np.linspace(0, len(series.sloped) - 1, _MOST_PATHS // len(groups) + 1).round().astype(int)
        )
        for unit in shown:
            rows = slice(series.offsets[unit], series.offsets[unit + 1])
            look = style.points(number, 99) | {"linestyle": "-", "linewidth": 0.6, "alpha": 0.7}
            ax.plot(series.time[rows], series.value[rows], **look)
        legend.append(
            (
                f"{labels[number]} mean {group.path} path".strip() if fit else f"{labels[number]}: no fit",
                style.line(number),
            )
        )
        if fit is None:
            continue
        ax.plot(ages, fit.mean_path(ages), **style.line(number) | {"linewidth": 2.2, "zorder": 4})
        if len(groups) <= style.MOST_BANDS:
            style.band(
                ax,
                number,
                ages,
                *np.quantile(draws.new_units(fit, ages, 4000, seed), [tail, 1 - tail], axis=1),
            )
        for level in crossing.typical_levels(fit, group.barriers):
            ax.axhline(level, color="0.15", linestyle="--", linewidth=1)
    if limit is not None:
        legend.append(
            (
                "limit" + " of a typical unit" * ("%" in str(limit)),
                {"color": "0.15", "linestyle": "--", "linewidth": 1},
            )
        )
    ax.set_xlim(0, ages[-1])
    title = "Readings and forecast" + f", with {100 * confidence:g}% prediction band for a new unit" * (
        len(groups) <= style.MOST_BANDS
    )
    return style.finish(ax, title, *readings.names, legend)


def stress(
    life: Any, ax: Any, *, stress: Any = None, use: Any = None, percent: Any = (10, 50), **options: Any
) -> Any:
    if not isinstance(stress, Mapping) or len(stress) != 1:
        raise ValueError("kind='stress' needs one stress and its law, as in stress={'celsius': 'arrhenius'}.")
    (name,) = stress
    roles = {key: value for key, value in options.items() if key in Roles.__annotations__}
    life.regression(stress=stress, use=use, **options | {"bounds": None})
    records = read_records(life._frame, roles, reserved=[name])
    values = records.in_order(life._frame[name].to_numpy(float))
    uses = np.empty(0) if use is None else np.atleast_1d(use[name])
    grid = np.linspace(np.append(values, uses).min(), np.append(values, uses).max(), 20)
    result = life.regression(stress=stress, use={name: grid}, percent=percent, **options).query(
        "term == 'b_life'"
    )
    legend, dashes = [], ("-", "--", ":", "-.")
    for group, label, rows in _by_group(result, roles.get("by")):
        own = np.arange(records.offsets[group], records.offsets[group + 1])
        own = own if records.count is None else own[records.count[own] > 0]
        own = own[:: 1 + len(own) // 2000]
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
            if not place and records.n_groups <= style.MOST_BANDS:
                style.band(ax, group, grid, curve["conf_low"], curve["conf_high"])
            legend.append((f"{label} B{share:g}".strip(), look))
    for value in uses:
        ax.axvline(value, color="0.4", linestyle=":", linewidth=1)
    if stress[name] == "inverse_power":
        style.log_axis(ax, "x")
    ax.set_yscale("log")
    style.log_axis(ax, "y")
    legend.append(("run-outs", {"marker": "$↑$", "linestyle": "", "color": "0.3", "markersize": 9}))
    return style.finish(
        ax, f"Life against stress ({stress[name].replace('_', ' ')} law)", name, records.age_name, legend
    )
