"""Repairable units: the mean cumulative function, the failure flow, trend, and the power-law process."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Level, check_choice, check_whole
from lifedata._special import special
from lifedata.analyses.common import notes
from lifedata.analyses.common.tidy import Text, grid_frame, report_unanswered, stacked_frame
from lifedata.analyses.lives.estimates import answer_columns
from lifedata.inference.bounds.answers import Answers, Bounding, answer
from lifedata.inference.bounds.quantities import Hazard, Parameters
from lifedata.inference.core.sample import build_sample
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws.names import law_named
from lifedata.records.repairs import Histories
from lifedata.records.units import as_ages

_OPEN_ENDED = (
    "No row closes a unit's history, so each is taken to end at its last repair, which overstates the rate."
)
_MOST_CLASSES = 100_000  # each takes a pass over its group's rows
_FEW_UNITS = "With under 5 units, the bounds assume that repairs are a Poisson process."


def _each_group(histories: Histories, rows: Callable[[Histories], dict[str, Any]]) -> pd.DataFrame:
    with np.errstate(all="ignore"):
        return stacked_frame(
            histories.keys, [rows(histories.of_group(group)) for group in range(len(histories.keys))]
        )


def _caveat(own: Histories) -> str:
    return _OPEN_ENDED if len(own.ends) > 1 and own.ends_on_event.all() else ""


def _increase(own: Histories, begin: float, ages: Floats) -> tuple[Floats, Floats, Floats]:
    """The MCF's rise from `begin` to each age, its robust variance, and the units watched."""
    order = own.ends.argsort()
    ends, unit = own.ends[order], np.arange(len(order)).repeat(np.diff(own.unit_offsets))
    watched = len(ends) - ends.searchsorted(own.time)
    step = own.events * (own.time > begin) / watched
    by_age = own.time.argsort()

    def until(values: Floats, limits: Floats) -> Floats:
        return np.append(0.0, values[by_age].cumsum())[own.time[by_age].searchsorted(limits, "right")]

    # A unit's deviation is its own steps so far, less the share of everybody's that was expected of it.
    totals = np.add.reduceat(step, own.unit_offsets[:-1])
    before = step.cumsum() - step - (totals.cumsum() - totals)[unit]
    expected, gone = until(step / watched, ages), ends.searchsorted(ages)
    closed = [
        np.append(0.0, part.cumsum())[gone]
        for part in (totals[order], totals[order] ** 2, (totals[order] - until(step / watched, ends)) ** 2)
    ]
    rise, still = until(step, ages), len(ends) - gone
    robust = (
        closed[2]
        + until(step * (step + 2 * before), ages)
        - closed[1]
        - 2 * expected * (rise - closed[0])
        + still * expected**2
    )
    return rise, np.maximum(robust, 0.0) if len(ends) >= 5 else expected, still


def _bounded(
    own: Histories, rise: Floats, variance: Floats, watched: Floats, level: Level, per: Any = 1.0
) -> dict[str, Any]:
    """On a log scale, with Student's t since the variance is from the units. A zero has Poisson's bound."""
    units, seen = len(own.ends), np.where(watched > 0, 1.0, np.nan) / per
    score = -(special.stdtrit(units - 1, level.tail) if units >= 5 else special.ndtri(level.tail))
    factor = np.exp(score * np.sqrt(variance) / rise)
    low, high = (
        np.where(rise > 0, rise / factor, 0.0),
        np.where(rise > 0, rise * factor, -np.log(level.tail) / watched),
    )
    note = f"{_caveat(own)} {_FEW_UNITS * (units < 5)}".strip()
    return {
        "estimate": rise * seen,
        "std_error": np.sqrt(variance) * seen,
        "conf_low": (low if level.has_lower else 0.0) * seen,
        "conf_high": (high if level.has_upper else np.inf) * seen,
        "confidence": float(level.confidence),
        "bounds": "robust" if units >= 5 else "poisson",
        "status": "ok" if own.events.any() else "no_failures",
        "note": np.where(watched > 0, note, "No unit was watched to this age."),
        "at_risk": watched,
    }


def mcf_table(histories: Histories, at: Any, level: Level) -> pd.DataFrame:
    def rows(own: Histories) -> dict[str, Any]:
        repaired = np.unique(own.time[own.events > 0]) if own.events.any() else own.ends.max(keepdims=True)
        ages = repaired if at is None else as_ages("at", at, own.time_unit)
        return {"time": ages, "term": "mcf", **_bounded(own, *_increase(own, 0.0, ages), level)}

    return _each_group(histories, rows)


def flow_table(histories: Histories, bins: Any, level: Level) -> pd.DataFrame:
    if np.ndim(bins) == 0:
        edges = np.linspace(
            0, histories.time.max(), check_whole("bins", bins, least=1, most=_MOST_CLASSES) + 1
        )
    else:
        edges = as_ages("bins", bins, histories.time_unit)
    if len(edges) < 2 or not (np.diff(edges) > 0).all() or edges[-1] == np.inf:
        raise ValueError("bins must be a number of classes, or finite edges that rise.")
    check_whole(
        "bins times the number of groups", (len(edges) - 1) * len(histories.keys), least=1, most=_MOST_CLASSES
    )

    def rows(own: Histories) -> dict[str, Any]:
        begin, end = (
            edges[:-1],
            np.where(edges[:-1] < own.ends.max(), np.minimum(edges[1:], own.ends.max()), edges[1:]),
        )
        rise, variance, watched = np.hstack(
            [_increase(own, a, np.array([b])) for a, b in zip(begin, end, strict=True)]
        )
        return {
            "start": begin,
            "end": end,
            "term": "failure_flow",
            **_bounded(own, rise, variance, watched.astype(np.int64), level, end - begin),
        }

    return _each_group(histories, rows)


def trend_table(histories: Histories) -> pd.DataFrame:
    def rows(own: Histories) -> dict[str, Any]:
        # A repair that ends the watch is not a random age within it.
        events = own.events.copy()
        events[own.unit_offsets[1:] - 1] -= own.ends_on_event
        ends, count = own.ends.repeat(np.diff(own.unit_offsets)), events.sum()
        leads = np.add.reduceat(events * (own.time - ends / 2), own.unit_offsets[:-1])
        laplace = leads.sum() / np.sqrt(events @ ends**2 / 12)
        robust = leads.sum() / np.sqrt(leads @ leads) if np.count_nonzero(leads) >= 5 else np.nan
        chi2 = (
            2 * special.xlogy(events, np.nan_to_num(ends / own.time, nan=1.0, posinf=1.0)).sum()
            if count
            else np.nan
        )
        tail = special.chdtr(2 * count, chi2)
        return {
            "test": ["laplace", "robust_laplace", "power_law"],
            "statistic": [laplace, robust, chi2],
            "p_value": 2 * np.array([*special.ndtr(-np.abs([laplace, robust])), min(tail, 1 - tail)]),
            "direction": [
                {1: "worsening", -1: "improving"}.get(np.sign(x), "") for x in (laplace, robust, 0.5 - tail)
            ],
            "status": np.where(
                np.isnan([laplace, robust, chi2]), "not_applicable" if count else "no_failures", "ok"
            ),
            "note": [
                _caveat(own),
                "This needs 5 units with repairs." if np.isnan(robust) else _caveat(own),
                _caveat(own),
            ],
            "repairs": int(own.events.sum()),
        }

    return _each_group(histories, rows)


def growth_table(histories: Histories, at: Any, level: Level, bounds: str | None) -> pd.DataFrame:
    """The process has a Weibull likelihood: a hazard at each repair, and a run-out at each end."""
    if bounds is not None:
        check_choice("bounds", bounds, ("lr", "wald"))
    size, rows = len(histories.keys), histories.unit_offsets[histories.group_offsets]
    oldest = np.maximum.reduceat(histories.time, rows[:-1])
    ages = None if at is None else as_ages("at", at, histories.time_unit)
    if ages is not None and (len(ages) != 1 or not 0 < ages[0] < np.inf):
        raise ValueError("at must be one finite age above 0.")
    now = np.where(oldest > 0, oldest, 1.0) if ages is None else ages.repeat(size)
    # Ages are measured in each group's own `now`, so that one question serves every group.
    time = histories.time / now.repeat(np.diff(rows))
    last = np.isin(np.arange(len(time)), histories.unit_offsets[1:] - 1)
    pairs = ((time, time), (time, np.inf + time), (histories.events, last), (time, 0 * time))
    lower, upper, count, entry = (np.stack(pair, axis=1).ravel() for pair in pairs)
    law, bounding = law_named("weibull"), Bounding(level, bounds or "none")
    mirrored = Level(level.confidence, {"lower": "upper", "upper": "lower"}.get(level.sides, "two"))
    with np.errstate(all="ignore"):
        fit = maximum_likelihood(law, build_sample(lower, upper, count, entry, 2 * rows))
        status = notes.status_of(fit)
        note = Text(
            ["", "There are no repairs.", "A growth curve needs repairs before the last age watched."],
            np.minimum(fit.finding, 2)[:, None],
        )
        report_unanswered(histories.keys, ~fit.ok, status, note)
        terms = answer(fit, Parameters(law), bounding)
        rate = answer(fit, Hazard(law, np.ones(1)), Bounding(mirrored, bounding.method))
        mtbf = (1 / rate.estimate, rate.std_error / rate.estimate**2, 1 / rate.high, 1 / rate.low)
    unit = np.c_[now, np.ones(size), now]
    estimate, error, low, high = (
        np.hstack(pair) * unit
        for pair in zip((terms.estimate, terms.std_error, terms.low, terms.high), mtbf, strict=True)
    )
    answers = Answers(
        estimate, error, low, high, np.hstack([terms.method, rate.method]), np.hstack([terms.lost, rate.lost])
    )
    units = np.diff(histories.group_offsets)
    open_ended = (units > 1) & np.logical_and.reduceat(histories.ends_on_event, histories.group_offsets[:-1])
    note += Text.where(open_ended[:, None], _OPEN_ENDED)
    note += Text.where(
        (fit.ok & (fit.sample.failures < notes.FEW_FAILURES))[:, None],
        "With under 10 repairs the bounds are only approximate.",
    )
    columns = {
        "distribution": "power_law",
        "time": now[:, None] * np.array([np.nan, np.nan, 1]),
        "term": Text.each(["scale", "shape", "mtbf"]),
        **answer_columns(answers, level if bounds else None),
        "status": status,
        "note": note,
        "units": units[:, None],
        "repairs": fit.sample.failures.astype(np.int64)[:, None],
    }
    return grid_frame(histories.keys, 3, columns)
