"""Repairable units: the mean cumulative function, the failure flow and trend."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Level, check_whole
from lifedata._special import special
from lifedata.analyses.common.tidy import stacked_frame
from lifedata.records.repairs import Histories
from lifedata.records.units import as_ages

OPEN_ENDED = (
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
    return OPEN_ENDED if len(own.ends) > 1 and own.ends_on_event.all() else ""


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
