"""Life against stresses and other covariates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Level, as_percents, check_choice, check_whole
from lifedata._special import special
from lifedata.analyses.common import notes
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.tidy import Text, report_unanswered
from lifedata.analyses.lives.estimates import answer_columns
from lifedata.analyses.regression.covariates import MOST_QUESTIONS, Covariates
from lifedata.analyses.regression.cox import cox_table
from lifedata.analyses.regression.faults import condition_labels, fault_notes
from lifedata.analyses.regression.frame import regression_frame, summary_columns
from lifedata.inference.bounds.answers import METHODS, Answers, Bounding, answer
from lifedata.inference.core.scales import IDENTITY, LOG, reliability_scale
from lifedata.inference.core.status import Finding
from lifedata.inference.fitting.fit import Fit, fit_from, screen
from lifedata.inference.laws.names import law_named
from lifedata.inference.laws.regression import AtConditions, RegressionLaw, conditioned_sample
from lifedata.records import Records

DISTS = ("weibull", "lognormal", "exponential", "loglogistic", "cox")
_MOST_LEVELS = 12  # tested conditions that each get an acceleration factor
_MOST_TERMS_FOR_LR = 100  # the work grows as their cube
_WIDEST_LOG_LIFE = 150.0  # lives that differ by more have run off to zero or infinity


@dataclass(frozen=True)
class Questions:
    use: Any
    percent: Any
    at: Any


@dataclass(frozen=True)
class _Scaling:
    """From the terms as they are reported to the engine's standardised columns and offset."""

    carried: Floats  # each effect's known value, or a start that its free part adds to; 1 for the offset
    centre: Floats
    unit: Floats

    def columns(self, matrix: Floats, level: Floats | float = 1.0) -> Floats:
        return (np.vstack([matrix[:-1], self.carried @ matrix]) - self.centre[:, None] * level) / self.unit[
            :, None
        ]


def regression_table(
    records: Records,
    covariates: Covariates,
    dist: str,
    fixed: Mapping[str, float] | None,
    questions: Questions,
    level: Level,
    bounds: str | None,
) -> pd.DataFrame:
    dist = dist.lower().replace(" ", "") if isinstance(dist, str) else dist
    check_choice("dist", dist, DISTS)
    if bounds is not None:
        check_choice("bounds", bounds, ("lr", "wald"))
    if questions.use is None and not (questions.at is None and questions.percent is None):
        raise ValueError("percent= and at= need use=, the conditions at which to answer.")
    if dist == "cox":
        if questions.use is not None or fixed:
            raise ValueError(
                "A Cox model gives hazard ratios only. For use= or fixed=, choose dist='weibull'."
            )
        return cox_table(records, covariates, level, bounds)

    terms, matrix = covariates.terms, records.in_order(covariates.matrix)
    if bounds == "lr" and len(terms) > _MOST_TERMS_FOR_LR:
        raise ValueError(
            f"There are {len(terms)} terms, and likelihood-ratio bounds take at most {_MOST_TERMS_FOR_LR}. "
            "Pass "
            'bounds="wald", or merge levels.'
        )
    known = _known_terms(dist, terms, fixed)
    plain = law_named(dist, {term: known[term] for term in known.keys() - {"intercept", *terms}})
    sample_of(records, plain)
    scaling = _scaling(records, terms, matrix, known)
    law = RegressionLaw(
        dist,
        plain.fixed,
        len(terms),
        held=[place for place, term in enumerate(terms) if term in known],
        location=known["intercept"] + scaling.centre[-1] if "intercept" in known else None,
    )
    columns = scaling.columns(matrix)
    sample = conditioned_sample(
        records.lower, records.upper, records.count, records.entry, records.offsets, columns
    )
    rows = _rows(records, covariates, law, questions)
    weights = np.array(rows["level"].tolist())
    asked = scaling.columns(np.array(rows["covariates"].tolist()).T, weights)
    quantity = AtConditions(
        law, rows["kind"].tolist(), asked, weights, rows["value"].to_numpy(), rows["scale"].tolist()
    )

    free = [place for place, term in enumerate(terms) if term not in known]
    with np.errstate(all="ignore"):
        # Where an effect is known, failures at one age may still show a spread.
        screened = (
            len(law.free) if 1 in law.free and 0 in law.free and not law.held else min(len(law.free), 1)
        )
        fit = fit_from(law, sample, law.start(sample), screen(sample, screened))
        apart = np.abs(fit.theta[:, 3:] * np.ptp(columns[:-1], axis=1)).max(axis=1) * np.exp(-fit.theta[:, 1])
        instant = (sample.last_seen_working == 0) | (apart > _WIDEST_LOG_LIFE)
        fit.finding[fit.ok & instant & (records.upper.min() == 0) & bool(law.free)] = Finding.RUNS_AWAY
        status = notes.status_of(fit)
        note = fault_notes(
            records, covariates.values, [terms[place] for place in free], matrix[free], ~fit.ok
        )
        report_unanswered(records.keys, ~fit.ok, status, note)
        answers = answer(fit, quantity, Bounding(level, bounds or "none"))
        _mark_known(answers, fit, rows, known, bool(bounds))
        statistic, p_value = np.full((2, *answers.estimate.shape), np.nan)
        effects = np.array(free, dtype=np.intp) + 1
        statistic[:, effects] = (answers.estimate / answers.std_error)[:, effects] ** 2
        p_value[:] = special.chdtrc(1, statistic)
        test = (rows["term"] == "common_shape").to_numpy() & (rows["kind"] == "spread").to_numpy()
        if test.any():
            statistic[:, test] = _tilt_statistic(fit, law)[:, None]
            p_value[:, test] = special.chdtrc(len(terms), statistic[:, test])
            for part in (answers.estimate, answers.std_error, answers.low, answers.high):
                part[:, test] = np.nan
            answers.method[:, test] = METHODS.index("none")
    few = fit.ok & (sample.failures < notes.FEW_FAILURES + 2 * len(free)) & bool(law.free)
    note += Text.where(few[:, None], "With so few failures, bounds are too narrow and p-values too small.")
    note += Text.where(
        answers.lost, "The likelihood could not be followed to a bound, which is wider than it need be."
    )
    note += Text.where(
        test & fit.ok[:, None] & np.isnan(statistic), "The data cannot show a change of shape."
    )
    loglik = np.where(fit.ok, fit.loglik, np.nan)
    summary = summary_columns(records, sample.failures, loglik, len(law.free), sample.informative_units)
    answered = answer_columns(answers, level if bounds else None)
    return regression_frame(records, dist, rows, answered, statistic, p_value, status, note, summary)


def _known_terms(dist: str, terms: list[str], fixed: Mapping[str, float] | None) -> dict[str, float]:
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping):
        raise ValueError(f"fixed must map terms to values, such as {{{terms[0]!r}: 0.7}}, not {fixed!r}.")
    location, *spread = law_named(dist).terms
    for term, value in fixed.items():
        if term == location and term not in terms:
            raise ValueError(
                f"The {location} depends on the covariates, so it cannot be fixed. Fix 'intercept' instead."
            )
        check_choice("A fixed term", term, ["intercept", *terms, *spread])
        if ["intercept", *terms, *spread].count(term) > 1:
            raise ValueError(
                f"Both a column and the model have a term {term!r}. Rename the column to fix either."
            )
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise ValueError(f"The fixed {term} must be a finite number, not {value!r}.")
    return {term: float(value) for term, value in fixed.items()}


def _scaling(records: Records, terms: list[str], matrix: Floats, known: Mapping[str, float]) -> _Scaling:
    carried, free = (
        np.array([*(known.get(term, 0.0) for term in terms), 1.0]),
        [term not in known for term in terms],
    )
    centre, unit = matrix.mean(axis=1), matrix.std(axis=1)
    if "intercept" in known:
        # Centring would move a known intercept. The free effects start from least squares through it.
        ages = np.where(records.upper < np.inf, records.upper, records.lower)
        rest = np.log(ages[ages > 0]) - known["intercept"] - carried @ matrix[:, ages > 0]
        carried[:-1][free] = np.linalg.lstsq(matrix[:-1][free][:, ages > 0].T, rest, rcond=None)[0]
        centre, unit = 0 * centre, np.hypot(centre, unit)
    unit[unit < 1e-12 * np.abs(centre) + 1e-300] = 1.0
    centre[-1], unit[-1] = (carried @ matrix).mean(), 1.0
    return _Scaling(carried, centre, unit)


def _mark_known(
    answers: Answers, fit: Fit, rows: pd.DataFrame, known: Mapping[str, float], bounded: bool
) -> None:
    """A fixed term is reported as it was given, as `fit` reports one."""
    for term, value in known.items():
        column = rows["term"].tolist().index(term)
        answers.estimate[fit.ok, column], answers.std_error[fit.ok, column] = value, 0.0
        answers.method[:, column], answers.lost[:, column] = METHODS.index("fixed"), False
        if bounded:
            answers.low[fit.ok, column] = answers.high[fit.ok, column] = value


def _rows(records: Records, covariates: Covariates, law: RegressionLaw, questions: Questions) -> pd.DataFrame:
    """A row for each question: what the result shows of it, and what `AtConditions` needs."""
    size = len(covariates.terms)
    blank = {
        "condition": "",
        "tested": "",
        "percent": np.nan,
        "time": np.nan,
        "kind": "life",
        "scale": IDENTITY,
    }
    blank |= {"covariates": np.zeros(size + 1), "level": 0.0, "value": 0.0}
    rows: list[dict[str, Any]] = [{"term": "intercept", "level": 1.0}]
    rows += [
        {"term": term, "covariates": own}
        for term, own in zip(covariates.terms, np.eye(size + 1), strict=False)
    ]
    for term in [law.spread_term, *["common_shape"] * (1 in law.free)] if law.spread_term else []:
        rows.append({"term": term, "kind": "spread", "scale": LOG})
    conditions = covariates.conditions(questions.use)
    if len(conditions):
        ages = np.empty(0) if questions.at is None else records.ages("at", questions.at)
        if not all(0 < age < np.inf for age in ages):
            raise ValueError("at must hold finite ages above 0.")
        percents = (
            np.empty(0)
            if questions.percent is None and len(ages)
            else as_percents(10 if questions.percent is None else questions.percent)
        )
        tested = covariates.values.drop_duplicates()
        tested = tested.sort_values(covariates.variables).head(_MOST_LEVELS * (len(tested) <= _MOST_LEVELS))
        asked = len(conditions) * (len(percents) + len(ages) + len(tested))
        check_whole("The number of rows that use= asks for", asked, least=1, most=MOST_QUESTIONS)
        for label, own in zip(condition_labels(conditions), covariates.matrix_at(conditions).T, strict=True):
            here = {"condition": label, "covariates": own, "level": 1.0, "scale": LOG}
            scores = law.link.quantile(np.array(percents) / 100)
            rows += [
                here | {"term": "b_life", "percent": p, "value": z}
                for p, z in zip(percents, scores, strict=True)
            ]
            alive = {"term": "reliability", "kind": "score", "scale": reliability_scale(law.link)}
            rows += [here | alive | {"time": age, "value": age} for age in ages]
            for name, other in zip(
                condition_labels(tested), covariates.matrix[:, tested.index].T, strict=True
            ):
                rows.append(
                    here | {"term": "acceleration", "tested": name, "covariates": own - other, "level": 0.0}
                )
    return pd.DataFrame([blank | row for row in rows])


def _tilt_statistic(fit: Fit, common: RegressionLaw) -> Floats:
    """The likelihood ratio against a log spread that is linear in the same covariates."""
    law = RegressionLaw(
        common.name, {}, common.size, held=common.held, location=common.known_location, tilted=True
    )
    tilted = fit_from(law, fit.sample, np.pad(fit.theta, ((0, 0), (0, common.size))), fit.finding)
    return np.where(tilted.finding == Finding.OK, np.maximum(2 * (tilted.loglik - fit.loglik), 0), np.nan)
