"""Each kind of plot with its options, and the ways in from a frame and from a fit."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, check_choice
from lifedata.analyses.checking.ranking import Ranking
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.study import Selection, Specification, Study
from lifedata.analyses.degradation.options import DriftModel
from lifedata.analyses.fleet.backtest import backtest_table
from lifedata.analyses.fleet.forecast import SIMULATIONS, forecast_table
from lifedata.analyses.fleet.outlook import Outlook, times_from_now
from lifedata.analyses.fleet.units import own_units
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.modes.labels import mode_header
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.analyses.regression.table import tested_conditions
from lifedata.output import words
from lifedata.output.plots import drift, forecasts, lives, probability, ranking, repairs, style
from lifedata.output.plots.fitted import Shown
from lifedata.output.plots.residuals import residual_plot
from lifedata.output.plots.stress import stress
from lifedata.records import Roles
from lifedata.records.readings import READING_KEYWORDS, read_readings
from lifedata.records.repairs import LOG_KEYWORDS, read_histories

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KindOfFit: TypeAlias = Literal[
    "probability",
    "modes",
    "accelerated",
    "reliability",
    "hazard",
    "contour",
    "mixture",
    "stress",
    "residuals",
    "forecast",
    "backtest",
    "ranking",
    "funnel",
]
Kind: TypeAlias = Literal[KindOfFit, "degradation", "mcf", "duane", "crow_amsaa"]
Options: TypeAlias = Mapping[str, Any]  # each is checked by the call that it goes to

_OF_LIVES: dict[str, Callable[..., "Axes"]] = {
    "probability": probability.probability,
    "modes": probability.modes,
    "accelerated": probability.accelerated,
    "reliability": lives.reliability,
    "hazard": lives.hazard,
    "contour": lives.contour,
    "mixture": lives.mixture,
}
_OUTLOOK = tuple(own.name for own in fields(Outlook))
# Beside those of the model, of the bounds and of the records.
_OWN_OPTIONS: dict[str, tuple[str, ...]] = {
    "probability": ("percent",),
    "modes": ("percent",),
    "accelerated": ("percent",),
    "stress": ("percent", "at"),
    "residuals": ("against",),
    "forecast": _OUTLOOK,
    "backtest": ("cutoffs", *(own for own in _OUTLOOK if own != "shipments")),
    "ranking": ("fdr", "top"),
    "funnel": ("fdr",),
}
_OF_MODELS = tuple(own.name for own in fields(Specification))
_OF_BOUNDS = {"bounds": "auto", "simulations": None, "seed": DEFAULT_SEED, "inspections": None}
_OF_DRIFTS = tuple(own.name for own in fields(DriftModel))
_LEVEL = ("confidence", "sides")
_CUMULATIVE_STEPS = 24


def check_options(kind: str, options: Options, known: Collection[str]) -> None:
    if unknown := [name for name in options if name not in known]:
        raise TypeError(
            f"Unexpected keyword {unknown[0]!r} for kind={kind!r}, which takes {', '.join(known) or 'none'}."
        )


def among(options: Options, names: Collection[str]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in names}


def level_of(options: Options) -> Level:
    return Level(options.get("confidence", 0.9), options.get("sides", "two"))


def plot_frame(frame: pd.DataFrame, kind: str | None, ax: "Axes | None", options: Options) -> "Axes":
    if kind is not None:
        check_choice("kind", kind, get_args(Kind))
    if kind == "degradation":
        return _of_readings(frame, ax, options)
    if kind in ("mcf", "duane", "crow_amsaa"):
        return _of_repairs(frame, kind, ax, options)
    roles, own = among(options, Roles.__annotations__), _OWN_OPTIONS.get(kind or "probability", ())
    if kind in ("ranking", "funnel"):
        check_options(kind, options, (*own, "exposure", "failures", *_LEVEL, *Roles.__annotations__))
        if roles.get("by") is None:
            raise ValueError(f"kind={kind!r} compares groups. Name their column in by=.")
        ranked = Ranking.read(
            frame, roles, level_of(options), **among(options, ("exposure", "failures", "fdr"))
        )
        return _of_ranking(ranked, kind, ax, options)
    known = (*own, "use", *_OF_MODELS, *_LEVEL, *_OF_BOUNDS, *Roles.__annotations__)
    check_options(kind or "probability", options, known)
    model = ({"dist": "exponential+weibull"} if kind == "mixture" else {}) | among(options, _OF_MODELS)
    if kind == "modes" and model.get("mode") is None:
        model["mode"] = mode_header(frame, roles)
    if kind == "stress" and model.get("stress") is None:
        raise ValueError("kind='stress' needs one stress and its law, as in stress={'celsius': 'arrhenius'}.")
    request = Request(level_of(options), **_OF_BOUNDS | among(options, _OF_BOUNDS))
    usage = Outlook(None, usage=options.get("usage")).columns
    chosen = Selection(Study.of(frame, Specification(**model), roles, usage), request)
    return plot_fit(chosen.narrowed(use=options.get("use")), kind, ax, among(options, own))


def usual_kind(fit: LifeFit) -> str:
    if fit.records.n_groups == 1 and isinstance(fit, ModesFit) and fit.only is None:
        return "modes"
    levels = fit.records.n_groups == 1 and isinstance(fit, RegressionFit) and len(tested_conditions(fit))
    return "accelerated" if levels else "probability"


def plot_fit(chosen: Selection, kind: str | None, ax: "Axes | None", options: Options) -> "Axes":
    fit, request, kind = chosen.fit, chosen.request, kind or usual_kind(chosen.fit)
    check_choice("kind", kind, get_args(KindOfFit))
    check_options(kind, options, _OWN_OPTIONS.get(kind, ()))
    if kind in ("ranking", "funnel"):
        return _of_ranking(
            Ranking.of(fit.lives, request.level, **among(options, ("fdr",))), kind, ax, options
        )
    if kind in ("forecast", "backtest"):
        return _of_forecast(chosen, kind, ax, options)
    if request.bounds == "auto" and len(style.group_names(fit.records.keys)) > style.MOST_BANDS:
        request = replace(request, bounds=None, inspections=None)
    with np.errstate(all="ignore"):
        fit.tell_shell()
        if kind == "stress":
            return stress(fit, style.new_axes(ax), request, chosen.use, **options)
        if kind == "residuals":
            return residual_plot(fit, chosen.frame, style.new_axes(ax), **options)
        return _OF_LIVES[kind](Shown(fit, request, chosen.use), style.new_axes(ax), **options)


def _of_ranking(ranked: Ranking, kind: str, ax: "Axes | None", options: Options) -> "Axes":
    if kind == "funnel":
        return ranking.funnel(ranked, style.new_axes(ax))
    return ranking.worst(ranked, style.new_axes(ax), **among(options, ("top",)))


def _of_forecast(chosen: Selection, kind: str, ax: "Axes | None", options: Options) -> "Axes":
    fit, request, horizon = chosen.fit, chosen.request, options.get("horizon")
    if horizon is None and (kind == "backtest" or options.get("per_period")):
        raise TypeError("Pass horizon=, the time ahead that is forecast.")
    outlook, units = (
        Outlook(**{"horizon": None} | among(options, _OUTLOOK)),
        own_units(fit, chosen.frame, chosen.use),
    )
    drawing = request.level, request.simulations or SIMULATIONS, request.seed
    clock = (
        words.Clock.of(fit.records)
        if outlook.usage is None
        else words.Clock(units.calendar_unit or "periods")
    )
    if kind == "backtest":
        table = backtest_table(fit, chosen.frame, options.get("cutoffs"), outlook, *drawing)
        return forecasts.by_period(table, style.new_axes(ax), clock, outlook.cost)
    if not outlook.per_period:
        unit = fit.records.time_unit if outlook.usage is None else units.calendar_unit
        ends = (
            fit.records.lower
            if horizon is None
            else np.concatenate(times_from_now("horizon", horizon, units, unit))
        )
        if not 0 < ends.max() < np.inf:
            raise ValueError("To be drawn, horizon must be finite and above 0.")
        outlook = replace(outlook, horizon=np.linspace(0, ends.max(), _CUMULATIVE_STEPS + 1)[1:])
    draw = forecasts.by_period if outlook.per_period else forecasts.cumulative
    return draw(forecast_table(fit, units, outlook, *drawing), style.new_axes(ax), clock, outlook.cost)


def _of_repairs(frame: pd.DataFrame, kind: str, ax: "Axes | None", options: Options) -> "Axes":
    own = ("at", "fitted") if kind == "mcf" else ()
    check_options(kind, options, (*own, *_LEVEL, *LOG_KEYWORDS))
    by_age = kind != "mcf" or bool(options.get("fitted"))
    histories, level = read_histories(frame, among(options, LOG_KEYWORDS), by_age=by_age), level_of(options)
    style.group_names(histories.keys)
    if kind == "mcf":
        return repairs.mcf(histories, style.new_axes(ax), level, **among(options, own))
    return repairs.power_law(histories, style.new_axes(ax), level, duane=kind == "duane")


def _of_readings(frame: pd.DataFrame, ax: "Axes | None", options: Options) -> "Axes":
    own = ("horizon", "confidence", "seed")
    check_options("degradation", options, (*own, *_OF_DRIFTS, *READING_KEYWORDS))
    model = DriftModel(**among(options, _OF_DRIFTS))
    readings = read_readings(frame, **among(options, READING_KEYWORDS), stress=model.stresses)
    return drift.degradation(readings, model, ax, **among(options, own))
