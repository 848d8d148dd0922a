"""Each unit's chance of failing within a horizon, and its median remaining life."""

from dataclasses import replace
from functools import partial

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._options import MOST_SEARCHES, check_whole
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.request import NO_BOUNDS, Request
from lifedata.analyses.common.tidy import Column, Text
from lifedata.analyses.fleet.units import UNKNOWN_GROUP, UNKNOWN_NOTE, Units
from lifedata.inference.bounds.answers import METHODS, Answers
from lifedata.inference.bounds.quantities import Reliability
from lifedata.inference.core.sample import Ages
from lifedata.inference.simulation.replicates import log_survival

_COLUMNS = ("failure_probability", "conf_low", "conf_high", "remaining_life", "status", "note")
_UNITS_AT_ONCE = 20_000
_FAR_BEYOND = 3.0  # times the oldest age in the data
_LEAST_SHARE = 1e-10  # of the age, for a horizon to keep six digits in their sum
_FAR_TAIL = -600.0  # a log reliability beyond which the hazard is level over the life that remains
_ANY_FAILURE = (
    "This is the chance that a unit which still works fails, within its warranty or past it. For claims, use "
    "forecast()."
)
FAILED = "failed"
_NO_ANSWER = {
    UNKNOWN_GROUP: UNKNOWN_NOTE,
    "unknown_condition": "A covariate is missing, or has a level or a value that the model does not take.",
    "not_applicable": "The age is too great for the horizon to add to it. Check its unit.",
    FAILED: "This unit has already failed.",
}


def no_predictions() -> dict[str, Column]:
    numbers, words = np.empty(0), Text([""], np.empty(0, np.intp))
    return dict(zip(_COLUMNS, [*[numbers] * 4, words, words], strict=True))


def predictions(fit: LifeFit, units: Units, horizons: Floats, request: Request) -> dict[str, Column]:
    """`horizons` has one running time, or one for each unit."""
    warranted = np.zeros(len(units.age), bool)
    if (line := units.timeline) is not None and line.charted:
        # A chart loses sight of a unit when its warranty ends, but the unit goes on ageing.
        warranted = line.warranty < np.inf
        units = replace(
            units,
            age=np.where(
                units.running, np.maximum(units.age, line.now * (line.now > line.warranty)), units.age
            ),
        )
    group, verdict, size = units.group, fit.verdict, len(units.age)
    unknown = np.zeros(size, bool) if units.covariates is None else np.isnan(units.covariates).any(axis=0)
    lost = (horizons > 0) & (horizons < _LEAST_SHARE * units.age)
    reasons = dict(
        zip(_NO_ANSWER, (group < 0, np.broadcast_to(unknown, size), lost, ~units.running), strict=True)
    )
    asked = ~np.any(list(reasons.values()), axis=0) & verdict.answered[group]
    rows, later, ranked = (
        asked.nonzero()[0],
        units.age + horizons,
        fit.method != "mle" and bool(request.bounds),
    )
    request = NO_BOUNDS if ranked else request
    request = replace(request, bounds="posterior") if fit.medians and request.bounds == "wald" else request
    answers, remaining = Answers.blank((size,), "none"), np.full(size, np.nan)
    # Where each bound takes a search, units that are alike share one.
    distinct, alike = (
        (rows, None)
        if request.bounds in ("wald", None) and not fit.medians
        else _distinct(units, later, rows)
    )
    if request.may_simulate:
        simulated = np.count_nonzero(fit.methods(request)[group[distinct]] == METHODS.index("calibrated"))
        check_whole(
            "The number of unlike units with calibrated bounds", simulated, least=0, most=MOST_SEARCHES
        )
    with np.errstate(all="ignore"):
        for begin in range(0, len(distinct), _UNITS_AT_ONCE):
            some = distinct[begin : begin + _UNITS_AT_ONCE]
            covariates, ages = units.covariates_of(some), units.age[some]
            chance = partial(Reliability, ages=later[some], given=ages, failed=True)
            answers.put(
                some, fit.answer_pairs(chance, request, group[some], np.arange(len(some)), covariates)
            )
            remaining[some] = _median_remaining(fit, group[some], ages, covariates)
    if alike is not None:
        answers.put(rows, answers.map(lambda own: own[alike]))
        remaining[rows] = remaining[alike]

    status, note = verdict.status.by_row(group), verdict.note.by_row(group) + fit.remarks(group, answers)
    note += Text.where(asked & ranked, "Bounds for single units need method='mle'.")
    note += Text.where(warranted, _ANY_FAILURE)
    if units.covariates is None:  # at other conditions, ages are not to be compared
        far = asked & (later > _FAR_BEYOND * _oldest(fit)[group])
        note += Text.where(
            far, "This reaches far beyond the oldest unit, so it rests on the choice of distribution."
        )
    for word, chosen in reasons.items():
        status, note = status.replaced(chosen, word), note.replaced(chosen, _NO_ANSWER[word])
    figures: list[Column] = [answers.estimate, answers.low, answers.high, remaining, status, note]
    return dict(zip(_COLUMNS, figures, strict=True))


def _oldest(fit: LifeFit) -> Floats:
    records = fit.records
    ages = np.where(records.upper < np.inf, records.upper, records.lower)
    return np.maximum.reduceat(
        ages if records.count is None else ages * (records.count > 0), records.offsets[:-1]
    )


def _distinct(units: Units, later: Floats, rows: Ints) -> tuple[Ints, Ints]:
    """The first of each set of like rows, and that row for each."""
    covariates = units.covariates_of(rows)
    table = np.vstack(
        [units.group[rows], units.age[rows], later[rows], *(() if covariates is None else covariates)]
    )
    _, firsts, places = np.unique(table, axis=1, return_index=True, return_inverse=True)
    return rows[firsts], rows[firsts][places.ravel()]


def _median_remaining(fit: LifeFit, groups: Ints, ages: Floats, covariates: Floats | None) -> Floats:
    remaining = np.empty(len(ages))
    for piece, tasks, own in fit.by_piece(groups):
        view = piece.view.at_conditions(covariates)
        coefs, now = view.values(piece.fit.theta[own], tasks), ages[tasks]
        alive = log_survival(view.law, coefs, now)
        median = np.maximum(view.law.ages_reaching(coefs, alive - np.log(2)) - now, 0.0)
        if (far := (alive < _FAR_TAIL) & ~((median > _LEAST_SHARE * now) & (median < np.inf))).any():
            median = np.where(far, np.log(2) * np.exp(-view.law.log_hazard(coefs, Ages(now)).value), median)
        remaining[tasks] = np.where(piece.fit.ok[own], median, np.inf)
    return remaining
