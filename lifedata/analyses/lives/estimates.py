"""Fitting a law to records and reporting any of its quantities, with bounds, as a tidy frame."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import (
    DEFAULT_SEED,
    MOST_SIMULATIONS,
    Level,
    Numbers,
    as_percents,
    check_choice,
    check_result_rows,
    check_whole,
)
from lifedata.analyses.common import notes
from lifedata.analyses.common.samples import sample_of, units_of
from lifedata.analyses.common.simulating import simulation_for
from lifedata.analyses.common.tidy import Text, grid_frame, report_unanswered
from lifedata.analyses.lives.rank_fit import rank_answers
from lifedata.inference.bounds import quantities
from lifedata.inference.bounds.answers import METHODS, Answers, Bounding, answer
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.records import Records


@dataclass(frozen=True)
class Request:
    """How to estimate and how to bound."""

    law: Law
    level: Level
    bounds: str | None
    method: str = "mle"
    simulations: int | None = None
    seed: int = DEFAULT_SEED
    inspections: Any = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("mle", "rrx", "rry"))
        if self.bounds is not None:
            check_choice("bounds", self.bounds, ("lr", "wald", "calibrated"))
        if self.inspections is not None and self.bounds != "calibrated":
            raise ValueError('inspections= only serves simulation: pass bounds="calibrated" with it.')

    @property
    def replicates(self) -> int:
        """By default enough simulated samples for 40 to fall beyond each bound, and at least 4,000."""
        tail = min(self.level.tail, 1 - self.level.tail)
        least = math.ceil(1 / tail - 1e-9) - 1
        if least > MOST_SIMULATIONS:
            raise ValueError(
                f"This confidence needs over {MOST_SIMULATIONS:,} simulations, the most. Lower it."
            )
        if self.simulations is None:
            return min(max(4000, math.ceil(40 / tail)), MOST_SIMULATIONS)
        check_whole("At this confidence, simulations", self.simulations, least=least)
        return check_whole("simulations", self.simulations, least=least, most=MOST_SIMULATIONS)

    def bounding(self, records: Records) -> Bounding:
        if self.bounds != "calibrated":
            return Bounding(self.level, self.bounds or "none")
        return Bounding(
            self.level, self.bounds, simulation_for(records, self.replicates, self.seed, self.inspections)
        )


def fit_table(records: Records, request: Request) -> pd.DataFrame:
    return _parameter_table(records, request, {"term": Text.each(request.law.terms)})


def mixture_table(records: Records, request: Request) -> pd.DataFrame:
    law = request.law
    assert isinstance(law, MixtureLaw)
    names, _, numbers = zip(*(term.rpartition("_") for term in law.terms), strict=True)
    component = np.array(numbers, dtype=np.int64)
    asked = {"component": component, "family": Text(law.families, component - 1), "term": Text.each(names)}
    return _parameter_table(records, request, asked)


def b_life_table(records: Records, request: Request, percent: Numbers) -> pd.DataFrame:
    percents = as_percents(percent)
    return _table(
        records, request, quantities.BLife(request.law, percents), {"percent": percents, "term": "b_life"}
    )


def reliability_table(records: Records, request: Request, at: Any, given: Any) -> pd.DataFrame:
    ages, reached = records.ages("at", at), _finite_ages(records, "given", given)
    if len(reached) != 1:
        raise ValueError("given must be one age; call reliability() once for each age already reached.")
    remark = Text.where(
        ages < reached, "This age is below `given`: `at` is an age, not a further running time."
    )
    quantity = quantities.Reliability(request.law, ages, float(reached[0]))
    return _table(records, request, quantity, {"time": ages, "given": reached, "term": "reliability"}, remark)


def hazard_table(records: Records, request: Request, at: Any) -> pd.DataFrame:
    ages = _finite_ages(records, "at", at)
    return _table(records, request, quantities.Hazard(request.law, ages), {"time": ages, "term": "hazard"})


def mean_life_table(records: Records, request: Request, given: Any) -> pd.DataFrame:
    ages = _finite_ages(records, "given", given)
    return _table(
        records, request, quantities.MeanLife(request.law, ages), {"given": ages, "term": "mean_life"}
    )


def _finite_ages(records: Records, name: str, values: Any) -> Floats:
    ages = records.ages(name, values)
    if np.isinf(ages).any():
        raise ValueError(f"{name} must be a finite age.")
    return ages


def _parameter_table(records: Records, request: Request, asked: Mapping[str, Any]) -> pd.DataFrame:
    def summary(fit: Fit) -> dict[str, Floats]:
        loglik, size = np.where(fit.ok, fit.loglik, np.nan)[:, None], len(fit.law.free)
        return {
            "n": units_of(records).astype(np.int64)[:, None],
            "failures": fit.sample.failures.astype(np.int64)[:, None],
            "loglik": loglik,
            "aic": 2 * size - 2 * loglik,
            "bic": size * np.log(fit.sample.informative_units)[:, None] - 2 * loglik,
        }

    return _table(records, request, quantities.Parameters(request.law), asked, summary=summary)


def _table(
    records: Records,
    request: Request,
    quantity: quantities.Quantity,
    asked: Mapping[str, Any],
    remark: Text | None = None,
    summary: Callable[[Fit], Mapping[str, Floats]] | None = None,
) -> pd.DataFrame:
    check_result_rows(records.n_groups, len(quantity.scales))
    # The engine meets overflow and 0 * inf on rejected trial points by design, and checks what it keeps.
    with np.errstate(all="ignore"):
        fit, answers = estimate(records, request, quantity)
        status, note = notes.status_of(fit), notes.finding_note(fit)
        report_unanswered(records.keys, notes.unanswered(fit), status, note)
        trailing = summary(fit) if summary else {}
        if isinstance(quantity, quantities.Parameters):
            _mark_fixed(answers, fit, request)
        note += notes.bounds_note(fit, answers) + notes.method_note(fit, request.method)
        note += notes.negative_life_note(quantity, answers, request.level)
    columns = {
        "distribution": request.law.name,
        **asked,
        **answer_columns(answers, request.level if request.bounds else None),
        "status": status,
        "note": note if remark is None else note + remark,
        **trailing,
    }
    return grid_frame(records.keys, len(quantity.scales), columns)


def estimate(records: Records, request: Request, quantity: quantities.Quantity) -> tuple[Fit, Answers]:
    if request.method == "mle":
        bounding = request.bounding(records)
        fit = maximum_likelihood(request.law, sample_of(records, request.law))
        return fit, answer(fit, quantity, bounding)
    level = request.level if request.bounds else None
    seed = check_whole("seed", request.seed, least=0)
    return rank_answers(records, request.law, quantity, request.method, level, request.replicates, seed)


def answer_columns(answers: Answers, level: Level | None) -> dict[str, Any]:
    return {
        "estimate": answers.estimate,
        "std_error": answers.std_error,
        "conf_low": answers.low,
        "conf_high": answers.high,
        "confidence": float(level.confidence) if level else np.nan,
        "bounds": Text(METHODS, answers.method),
    }


def _mark_fixed(answers: Answers, fit: Fit, request: Request) -> None:
    """A fixed parameter is reported as it was given, not as it comes back from its logarithm."""
    answered = ~notes.unanswered(fit)
    for term, value in request.law.fixed.items():
        column = request.law.terms.index(term)
        answers.estimate[answered, column], answers.std_error[answered, column] = value, 0.0
        answers.method[:, column] = METHODS.index("fixed")
        if request.bounds:
            answers.low[answered, column] = answers.high[answered, column] = value
