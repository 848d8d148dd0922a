"""A regression's terms, its test of a common shape, and its answers at use, in one table."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Numbers, as_percents, check_result_rows, check_whole
from lifedata._special import special
from lifedata.analyses.common import notes
from lifedata.analyses.common.plain_json import encode
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.table import fit_summary
from lifedata.analyses.common.tidy import Text
from lifedata.analyses.regression.covariates import MOST_QUESTIONS, condition_labels, conditions_of
from lifedata.analyses.regression.frame import Row, regression_frame
from lifedata.inference.bounds.answers import Answers, answer
from lifedata.inference.bounds.regression_terms import RegressionTerms
from lifedata.inference.core.scales import IDENTITY, LOG, Scale, reliability_scale
from lifedata.inference.fitting.fit import Fit, fit_from
from lifedata.inference.laws.regression import RegressionLaw

if TYPE_CHECKING:
    from lifedata.analyses.regression.fit import RegressionFit

_MOST_LEVELS = 12  # tested conditions that each get an acceleration factor
_MOST_TERMS_FOR_LR = 100  # the work grows as their cube
_ON_PLAIN_TIME = (
    "This family is on plain time, so effects add to life itself, and there is no acceleration factor."
)


@dataclass(frozen=True)
class _Question:
    """What the result shows of it, and what `RegressionTerms` needs."""

    row: Row
    covariates: Floats
    kind: str = "life"
    level: float = 0.0
    value: float = 0.0
    scale: Scale = IDENTITY


def regression_table(
    fit: "RegressionFit", use: object, percent: Numbers | None, at: object, request: Request
) -> pd.DataFrame:
    records, law, size = fit.records, fit.law, len(fit.terms)
    if request.bounds not in ("wald", None) and size > _MOST_TERMS_FOR_LR:
        raise ValueError(
            f"There are {size} terms, and likelihood-ratio bounds take at most {_MOST_TERMS_FOR_LR}. "
            'Pass bounds="wald", or merge levels.'
        )
    fit.check_bounds(request)
    questions = [*_terms(fit), *(() if use is None else _at_use(fit, use, percent, at))]
    check_result_rows(records.n_groups, len(questions))
    rows, levels = [own.row for own in questions], np.array([own.level for own in questions])
    columns = fit.scaling.columns(np.array([own.covariates for own in questions]).T, levels)
    values, scales = np.array([own.value for own in questions]), [own.scale for own in questions]
    quantity = RegressionTerms(law, [own.kind for own in questions], columns, levels, values, scales)
    with np.errstate(all="ignore"):
        fit.announce()
        ok, answers = fit.fit.ok, answer(fit.fit, quantity, fit.bounding(fit.pieces[0], request))
        for term, value in fit.known.items():
            answers.mark_fixed(rows.index(Row(term)), ok, value, bounded=bool(request.bounds))
        statistic, effects = np.full(answers.estimate.shape, np.nan), np.array(fit.free_effects, np.intp) + 1
        effects = effects[: 0 if fit.medians else None]  # a test is of the data alone
        statistic[:, effects] = (answers.estimate / answers.std_error)[:, effects] ** 2
        p_value, untested = special.chdtrc(1, statistic), np.zeros(statistic.shape, dtype=bool)
        if 1 in law.free:  # the test's row follows the spread's
            place, tilt = size + 2, _tilt_statistic(fit.by_likelihood, law)
            blank = Answers.blank(ok.shape, "none")
            answers = Answers(
                *(
                    np.insert(*pair, axis=1)
                    for pair in zip(answers.arrays, [place] * 6, blank.arrays, strict=True)
                )
            )
            statistic, p_value = (
                np.insert(statistic, place, tilt, 1),
                np.insert(p_value, place, special.chdtrc(size, tilt), 1),
            )
            untested = np.insert(untested, place, ok & np.isnan(tilt), 1)
            rows.insert(place, Row("common_shape"))
    few = ok & (fit.failures < fit.few_failures)
    rough = few[:, None] & ~answers.approximate & np.isfinite(p_value)
    note = fit.note_on(answers) + Text.where(rough, "With so few failures, the p-value is too small.")
    note += Text.where(untested, "The data cannot show a change of shape.")
    note += Text.where(ok[:, None] & (not law.on_log_time), _ON_PLAIN_TIME)
    note += notes.negative_life_note(np.array([row.term == "b_life" for row in rows]), answers, request.level)
    loglik = np.where(ok, fit.fit.loglik, np.nan)
    summary = fit_summary(
        records,
        fit.failures,
        loglik,
        np.nan if fit.medians else len(law.free),
        fit.fit.sample.informative_units,
    )
    design = json.dumps(encode(fit.given.basis.description(), or_text=True), ensure_ascii=False)
    summary["design"] = Text(["", design], (np.arange(len(rows)) == 0).astype(np.intp))
    tests = {"statistic": statistic, "p_value": p_value}
    return regression_frame(
        records.keys, fit.name, rows, answers, request, tests, fit.verdict.status, note, summary
    )


def _terms(fit: "RegressionFit") -> Iterator[_Question]:
    axes = np.eye(len(fit.terms) + 1)
    yield _Question(Row("intercept"), 0 * axes[0], level=1.0)
    yield from (_Question(Row(term), own) for term, own in zip(fit.terms, axes, strict=False))
    if fit.law.spread_term:
        yield _Question(Row(fit.law.spread_term), 0 * axes[0], "spread", scale=LOG)


def tested_conditions(fit: "RegressionFit") -> pd.DataFrame:
    """The distinct conditions in the data, by the first row of each; none if they are many."""
    tested = fit.given.values.drop_duplicates()
    return tested.sort_values(fit.given.basis.variables) if len(tested) <= _MOST_LEVELS else tested.head(0)


def _at_use(fit: "RegressionFit", use: object, percent: Numbers | None, at: object) -> Iterator[_Question]:
    law, basis = fit.law, fit.given.basis
    conditions = conditions_of(basis.variables, use)
    ages = np.empty(0) if at is None else fit.records.ages("at", at)
    if not all(0 < age < np.inf for age in ages):
        raise ValueError("at must hold finite ages above 0.")
    percents = (
        np.empty(0) if percent is None and len(ages) else as_percents(10 if percent is None else percent)
    )
    tested = tested_conditions(fit).head(_MOST_LEVELS * law.on_log_time)
    asked = len(conditions) * (len(percents) + len(ages) + len(tested))
    check_whole("The number of rows that use= asks for", asked, least=1, most=MOST_QUESTIONS)
    others = list(zip(condition_labels(tested), fit.given.matrix[:, tested.index].T, strict=True))
    for label, own in zip(condition_labels(conditions), basis.columns(conditions).T, strict=True):
        here = _Question(Row("", label), own, level=1.0, scale=LOG if law.on_log_time else IDENTITY)
        for share, score in zip(percents, law.link.quantile(percents / 100), strict=True):
            yield replace(here, row=Row("b_life", label, percent=share), value=score)
        for age in ages:
            row = Row("reliability", label, time=age)
            yield replace(here, row=row, kind="score", value=age, scale=reliability_scale(law.link))
        for name, other in others:
            yield replace(here, row=Row("acceleration", label, name), covariates=own - other, level=0.0)


def _tilt_statistic(fit: Fit, common: RegressionLaw) -> Floats:
    """The likelihood ratio against a log spread that is linear in the same covariates."""
    law = RegressionLaw(
        common.name, {}, common.size, held=common.held, location=common.known_location, tilted=True
    )
    tilted = fit_from(law, fit.sample, np.pad(fit.theta, ((0, 0), (0, common.size))), fit.diagnosis)
    return np.where(tilted.ok, np.maximum(2 * (tilted.loglik - fit.loglik), 0), np.nan)
