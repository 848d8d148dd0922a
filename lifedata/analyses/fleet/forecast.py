"""Further failures among the survivors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata._options import (
    MOST_DRAWS_AT_ONCE,
    MOST_SEARCHES,
    Level,
    Numbers,
    as_numbers,
    check_result_rows,
    check_whole,
)
from lifedata._progress import progress
from lifedata.analyses.common import notes
from lifedata.analyses.common.fit import LifeFit, Piece
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.table import answer_frame
from lifedata.analyses.common.tidy import Column, Text
from lifedata.analyses.fleet.units import UNKNOWN_GROUP, UNKNOWN_NOTE, Units
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.errors import DataError
from lifedata.inference.bounds import prediction
from lifedata.inference.bounds.answers import Answers
from lifedata.inference.core.ties import merge_equal
from lifedata.records import Records

SIMULATIONS = 500  # thetas, by default
# For the interval, a fleet is gathered at this many ages, or where the units' conditions differ,
# this many units.
_MOST_AGES, _MOST_UNLIKE = 300, 2000
_NONE_FAILED = 'No unit failed, so there is no rate to carry forward. pool="partial" gives one.'


@dataclass(frozen=True)
class Outlook:
    horizon: object
    warranty: object = None
    shipments: object = None
    unit_cost: Numbers | None = None


@dataclass(frozen=True)
class _Fleet:
    """Units of one group that run from one age to another."""

    now: Floats
    later: Floats
    units: Floats
    covariates: Floats | None


def forecast_table(
    fit: LifeFit, units: Units, outlook: Outlook, level: Level, simulations: int, seed: int
) -> pd.DataFrame:
    units = units if outlook.shipments is None else units.with_every_group(fit.records.keys)
    records, size = fit.records, len(units.keys)
    horizons = records.ages("horizon", outlook.horizon)
    check_whole("The number of horizons", len(horizons), least=1, most=MOST_SEARCHES)
    check_result_rows(size, len(horizons))
    warranty = records.ages("warranty", np.inf if outlook.warranty is None else outlook.warranty)
    cost = np.array([np.nan]) if outlook.unit_cost is None else as_numbers("unit_cost", outlook.unit_cost)
    if len(warranty) != 1 or len(cost) != 1 or cost[0] < 0:
        raise ValueError("warranty is one age, and unit_cost one amount of at least 0.")
    check_whole("simulations", simulations, least=50, most=MOST_DRAWS_AT_ONCE)
    check_whole("seed", seed, least=0)
    shipments = _shipments(records, outlook.shipments)
    rows = (units.running & (units.age < warranty) & (units.count > 0)).nonzero()[0]
    _check_units(fit, units, rows, shipping=bool(len(shipments[0])))

    verdict, groups = fit.verdict, units.group_of_key
    note = notes.diagnosis_note(fit.fit, bounded=False) if type(fit) is FamilyFit else verdict.note
    if fit.sources:
        note = note.replaced((verdict.answered & ~verdict.estimated)[:, None], _NONE_FAILED)
    fit.announce(verdict.estimated, note)
    answers, at_risk = (
        Answers.blank((size, len(horizons)), "prediction"),
        np.full((size, len(horizons)), np.nan),
    )
    rows = rows[units.key[rows].argsort(kind="stable")]
    offsets, oldest = units.key[rows].searchsorted(np.arange(size + 1)), np.full(size, np.inf)
    estimated = ((groups >= 0) & verdict.estimated[groups]).nonzero()[0]
    with np.errstate(all="ignore"), progress(len(estimated), "Forecasting") as advance:
        for piece, tasks, numbers in fit.by_piece(groups[estimated]):
            for key, number in zip(estimated[tasks], numbers, strict=True):
                thetas = fit.plausible_thetas(piece, number, simulations, seed)
                survivors = _Survivors(units, rows[offsets[key] : offsets[key + 1]], warranty[0], *shipments)
                for place, horizon in enumerate(horizons):
                    exact, rough = survivors.running(horizon, piece, number)
                    at_risk[key, place] = exact.units.sum()
                    for figure, value in zip(
                        answers.figures,
                        _counted(piece, None if fit.medians else number, thetas, exact, rough, level),
                        strict=True,
                    ):
                        figure[key, place] = value
                oldest[key] = piece.fit.sample.last_seen_working[number]
                advance(1)
    far = (horizons > 2 * oldest[:, None]) & (at_risk > 0) & (warranty > 3 * oldest[:, None])
    unknown = groups[:, None] < 0
    note = note.by_row(groups[:, None]).replaced(unknown, UNKNOWN_NOTE) + Text.where(
        far & (units.covariates is None),
        "This reaches far beyond the oldest unit, so it rests on the choice of distribution.",
    )
    status = verdict.status.by_row(groups[:, None]).replaced(unknown, UNKNOWN_GROUP)
    labels = {
        name: own.by_row(groups[:, None]) if isinstance(own, Text) else own
        for name, own in fit.labels.items()
    }
    asked: dict[str, Column] = {**labels, "horizon": horizons, "term": "failures"}
    costs = {
        "cost": answers.estimate * cost,
        "cost_low": answers.low * cost,
        "cost_high": answers.high * cost,
    }
    request = Request(level, "lr")
    return answer_frame(
        units.keys, asked, answers, request, status, note, beside=costs, summary={"at_risk": at_risk}
    )


def _check_units(fit: LifeFit, units: Units, rows: Ints, *, shipping: bool) -> None:
    if fit.method != "mle":
        raise ValueError("A forecast's interval comes from the likelihood. Fit with method='mle'.")
    if units.covariates is None:
        return
    if shipping and units.covariates.shape[1] > 1:
        raise ValueError("Shipments need a condition. Give use=, or add them to units= as rows of age 0.")
    covariates = units.covariates_of(rows)
    if covariates is not None and (unknown := np.isnan(covariates).any(axis=0)).any():
        raise DataError(
            f"{np.count_nonzero(unknown):,} rows of units have a covariate that is missing, or that the "
            "model does "
            "not take. Correct or drop them: predict() gives them the status 'unknown_condition'."
        )


def _counted(
    piece: Piece, number: int | None, thetas: Floats, exact: _Fleet, rough: _Fleet, level: Level
) -> tuple[float, float, float, float]:
    """The expected failures, their standard deviation, and the ends of the prediction interval.

    They are expected at the estimates of group `number`, or without it on average over the thetas.
    """

    def moments(thetas: Floats, fleet: _Fleet) -> tuple[Floats, Floats]:
        view = piece.view.at_conditions(fleet.covariates)
        return prediction.count_moments(view, thetas, fleet.now, fleet.later, fleet.units)

    (means, squares), most = moments(thetas, rough), exact.units.sum()
    low = prediction.count_quantile(means, squares, level.tail, most) if level.has_lower else 0
    high = prediction.count_quantile(means, squares, 1 - level.tail, most) if level.has_upper else most
    return (
        means.mean() if number is None else moments(piece.fit.theta[[number]], exact)[0][0],
        np.sqrt(means.var() + (means - squares).mean()),
        low,
        high,
    )


class _Survivors:
    """One group's units in service, and those to be shipped after these `delays`."""

    def __init__(self, units: Units, rows: Ints, warranty: float, delays: Floats, shipped: Floats) -> None:
        self._warranty, self._delays, self._shipped = warranty, delays, shipped
        self._unlike = units.covariates is not None and units.covariates.shape[1] > 1
        own = units.covariates[:, rows] if units.covariates is not None and self._unlike else ()
        (self._ages, *columns), self._units = merge_equal([units.age[rows], *own], units.count[rows])
        self._covariates = np.array(columns) if self._unlike else units.covariates
        self._pooled = _pooled(self._ages, self._units)

    def running(self, horizon: float, piece: Piece, number: int) -> tuple[_Fleet, _Fleet]:
        """All of them, and fewer that stand for them."""
        delays = self._delays

        def fleet(ages: Floats, units: Floats) -> _Fleet:
            later = np.minimum(np.append(ages + horizon, np.maximum(horizon - delays, 0)), self._warranty)
            sent = self._shipped * (delays < horizon)
            return _Fleet(np.append(ages, 0 * delays), later, np.append(units, sent), self._covariates)

        exact = fleet(self._ages, self._units)
        return exact, _representatives(exact, piece, number) if self._unlike else fleet(*self._pooled)


def _representatives(fleet: _Fleet, piece: Piece, number: int) -> _Fleet:
    """Units taken at even steps of the failures expected, and weighted so that they expect as many."""
    if len(fleet.now) <= _MOST_UNLIKE or fleet.covariates is None:
        return fleet
    view = piece.view.at_conditions(fleet.covariates)
    chance = prediction.failure_chances(view, piece.fit.theta[[number]], fleet.now, fleet.later)[0]
    order = chance.argsort()
    # The root gives a say to units whose chance is small at the estimate and may not be so at other thetas.
    size = np.sqrt(chance + 1e-300) * fleet.units
    steps = (np.arange(_MOST_UNLIKE) + 0.5) / _MOST_UNLIKE * size.sum()
    rows = order[size[order].cumsum().searchsorted(steps)]
    units = fleet.units[rows] / size[rows]
    units *= chance @ fleet.units / max(chance[rows] @ units, 1e-300)
    return _Fleet(fleet.now[rows], fleet.later[rows], units, fleet.covariates[:, rows])


def _shipments(records: Records, shipments: object) -> tuple[Floats, Floats]:
    if shipments is None:
        return np.empty(0), np.empty(0)
    if not isinstance(shipments, Mapping | pd.Series):
        raise ValueError(
            "shipments maps a time from now to the units that enter service then, as in {0: 500, 30: 450}."
        )
    pairs = dict(shipments)
    units = as_numbers("shipments", list(pairs.values()))
    if ((units < 0) | (units != np.floor(units)) | np.isinf(units)).any():
        raise ValueError("shipments must be whole numbers of units.")
    return records.ages("Each time in shipments", list(pairs)), units


def _pooled(ages: Floats, units: Floats) -> tuple[Floats, Floats]:
    if len(ages) <= _MOST_AGES:
        return ages, units
    firsts = np.unique(
        (len(ages) * np.sin(np.linspace(0, np.pi / 2, _MOST_AGES, endpoint=False)) ** 2).astype(int)
    )
    totals = np.add.reduceat(units, firsts)
    return np.add.reduceat(ages * units, firsts) / totals, totals
