"""Life against stresses and other covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Level, as_percents, check_choice
from lifedata._special import special
from lifedata.analyses import notes
from lifedata.analyses.covariates import Covariates
from lifedata.analyses.cox import cox_table
from lifedata.analyses.estimates import answer_columns
from lifedata.analyses.regression_frame import NO_MAXIMUM, regression_frame, summary_columns
from lifedata.analyses.samples import sample_of
from lifedata.analyses.tidy import Text, report_unanswered
from lifedata.inference.bounds import METHODS, Bounding, answer
from lifedata.inference.fitting import Fit, fit_from, fit_simple
from lifedata.inference.laws.names import law_named
from lifedata.inference.regression import AtConditions, RegressionLaw, conditioned_sample
from lifedata.inference.scales import IDENTITY, LOG, reliability_scale
from lifedata.inference.status import Finding
from lifedata.records import Records

DISTS = ("weibull", "lognormal", "exponential", "loglogistic", "cox")
_MOST_LEVELS = 12  # tested conditions that each get an acceleration factor


@dataclass(frozen=True)
class Questions:
    use: Any
    percent: Any
    at: Any


def regression_table(
    frame: pd.DataFrame,
    records: Records,
    covariates: Covariates,
    dist: str,
    fixed: Mapping[str, float] | None,
    questions: Questions,
    level: Level,
    bounds: str | None,
) -> pd.DataFrame:
    check_choice("dist", dist, DISTS)
    if bounds is not None:
        check_choice("bounds", bounds, ("lr", "wald"))
    raw = covariates.matrix_of(frame)
    matrix = records.in_order(raw)
    if questions.use is None and not (questions.at is None and questions.percent is None):
        raise ValueError("percent= and at= need use=, the conditions at which to answer.")
    if dist == "cox":
        if questions.use is not None or fixed:
            raise ValueError(
                "A Cox model gives hazard ratios only. For lives at use=, choose dist='weibull'."
            )
        return cox_table(records, covariates.terms, matrix[:-1], level, bounds)

    plain, size = law_named(dist, fixed), len(covariates.terms)
    if plain.terms[0] in plain.fixed:
        raise ValueError(f"The {plain.terms[0]} depends on the covariates, so it cannot be fixed.")
    sample_of(records, plain)
    centre, unit = matrix.mean(axis=1, keepdims=True), matrix.std(axis=1, keepdims=True)
    unit[-1], unit[unit < 1e-12 * np.abs(centre) + 1e-300] = 1.0, 1.0
    law = RegressionLaw(dist, plain.fixed, size)
    sample = conditioned_sample(
        records.lower, records.upper, records.count, records.entry, records.offsets, (matrix - centre) / unit
    )
    rows = _rows(frame, records, covariates, law, questions, raw)
    weights = np.array(rows["level"].tolist())
    columns = (np.array(rows["covariates"].tolist()).T - centre * weights) / unit
    quantity = AtConditions(
        law, rows["kind"].tolist(), columns, weights, rows["value"].to_numpy(), rows["scale"].tolist()
    )

    with np.errstate(all="ignore"):
        fit = fit_simple(law, sample)
        status = notes.status_of(fit)
        note = Text(["", "No unit failed.", NO_MAXIMUM], np.minimum(fit.finding, 2)[:, None])
        report_unanswered(records.keys, ~fit.ok, status, note)
        answers = answer(fit, quantity, Bounding(level, bounds or "none"))
        statistic, p_value = np.full((2, *answers.estimate.shape), np.nan)
        effects = (rows["kind"] == "life") & rows.index.isin(range(1, size + 1))
        statistic[:, effects] = (answers.estimate / answers.std_error)[:, effects] ** 2
        p_value[:] = special.chdtrc(1, statistic)
        test = (rows["term"] == "common_shape").to_numpy() & (rows["kind"] == "spread").to_numpy()
        if test.any():
            statistic[:, test] = _tilt_statistic(fit, size)[:, None]
            p_value[:, test] = special.chdtrc(size, statistic[:, test])
            for part in (answers.estimate, answers.std_error, answers.low, answers.high):
                part[:, test] = np.nan
            answers.method[:, test] = METHODS.index("none")
    few = fit.ok & (sample.failures < notes.FEW_FAILURES + 2 * size)
    note += Text.where(few[:, None], "With so few failures, bounds are too narrow and p-values too small.")
    note += Text.where(
        answers.lost, "The likelihood could not be followed to a bound, which is wider than it need be."
    )
    note += Text.where(
        test & fit.ok[:, None] & np.isnan(statistic), "The data cannot show a change of shape."
    )
    summary = summary_columns(records, sample.failures, np.where(fit.ok, fit.loglik, np.nan), len(law.free))
    return regression_frame(
        records,
        dist,
        rows,
        answer_columns(answers, level if bounds else None),
        statistic,
        p_value,
        status,
        note,
        summary,
    )


def _rows(
    frame: pd.DataFrame,
    records: Records,
    covariates: Covariates,
    law: RegressionLaw,
    questions: Questions,
    raw: Floats,
) -> pd.DataFrame:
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
        tested = frame[covariates.variables].reset_index(drop=True).drop_duplicates()
        tested = tested.sort_values(covariates.variables).head(_MOST_LEVELS * (len(tested) <= _MOST_LEVELS))
        for label, own in zip(_labels(conditions), covariates.matrix_of(conditions).T, strict=True):
            here = {"condition": label, "covariates": own, "level": 1.0, "scale": LOG}
            scores = law.link.quantile(np.array(percents) / 100)
            rows += [
                here | {"term": "b_life", "percent": p, "value": z}
                for p, z in zip(percents, scores, strict=True)
            ]
            alive = {"term": "reliability", "kind": "score", "scale": reliability_scale(law.link)}
            rows += [here | alive | {"time": age, "value": age} for age in ages]
            for name, other in zip(_labels(tested), raw[:, tested.index].T, strict=True):
                rows.append(
                    here | {"term": "acceleration", "tested": name, "covariates": own - other, "level": 0.0}
                )
    return pd.DataFrame([blank | row for row in rows])


def _labels(conditions: pd.DataFrame) -> list[str]:
    return [
        ", ".join(
            f"{name}={value:.10g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in row.items()
        )
        for row in conditions.to_dict("records")
    ]


def _tilt_statistic(fit: Fit, size: int) -> Floats:
    """The likelihood ratio against a log spread that is linear in the same covariates."""
    law = RegressionLaw(fit.law.name, {}, size, tilted=True)
    tilted = fit_from(law, fit.sample, np.pad(fit.theta, ((0, 0), (0, size))), fit.finding)
    return np.where(tilted.finding == Finding.OK, np.maximum(2 * (tilted.loglik - fit.loglik), 0), np.nan)
