"""Regression of failure totals on covariates, with an exposure."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._options import Level, check_choice, check_result_rows
from lifedata._special import special
from lifedata.analyses.common.notes import FEW_FAILURES
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.table import answer_frame
from lifedata.analyses.common.tidy import Column, Text, report_unanswered
from lifedata.analyses.common.totals import read_totals
from lifedata.analyses.regression.covariates import condition_labels, conditions_of, covariates_of
from lifedata.analyses.regression.faults import fault_notes
from lifedata.errors import DataError
from lifedata.inference.bounds.answers import Answers
from lifedata.inference.fitting.counts import CountFit, fit_counts
from lifedata.records import find_column, given_roles

_DISTS = ("negative_binomial", "poisson")
_FEW_SPARE_ROWS = 20  # beyond one for each term; with fewer, the dispersion is poorly known
_OVERDISPERSED = 0.01  # the p-value of Pearson's statistic


def rate_table(
    frame: pd.DataFrame,
    formula: str,
    exposure: Hashable,
    failures: Hashable,
    dist: str,
    use: object,
    level: Level,
    roles: Mapping[str, object],
) -> pd.DataFrame:
    check_choice("dist", dist, _DISTS)
    records, time, counts = read_totals(frame, given_roles(roles), exposure, failures)
    given, dispersed = covariates_of(frame, formula, None, None, on_log_time=True), dist == _DISTS[0]
    if find_column(frame, failures).name in given.basis.variables:
        raise ValueError(
            f"{failures!r} is what is explained, so it cannot be a covariate. Take it out of the formula."
        )
    if (idle := (time == 0) & (counts > 0)).any():
        raise DataError(
            f"There are failures but no exposure ({records.name_rows(idle)}). Correct the exposure."
        )
    terms, matrix = ["intercept", *given.basis.terms], records.in_order(given.matrix)[:-1]
    contrasts, labels = np.eye(len(terms)), []
    if use is not None:
        conditions = conditions_of(given.basis.variables, use)
        at_use = np.vstack([np.ones(len(conditions)), given.basis.columns(conditions)[:-1]])
        contrasts, labels = np.vstack([contrasts, at_use.T]), condition_labels(conditions)
    names = [*terms, *["rate"] * len(labels), *["dispersion"] * dispersed]
    check_result_rows(records.n_groups, len(names))

    watched = [own[time[own] > 0] for own in map(records.rows_of, range(records.n_groups))]
    with np.errstate(all="ignore"):
        fits = [
            fit_counts(matrix[:, own], counts[own], time[own], dispersed=dispersed)
            if counts[own].any()
            else None
            for own in watched
        ]
    ok, rows = np.array([own is not None for own in fits]), np.array([len(own) for own in watched])
    failed = np.add.reduceat(counts, records.offsets[:-1])
    status = Text(["ok", "no_maximum", "no_failures"], (~ok * (1 + (failed == 0)))[:, None])
    marked = replace(records, upper=np.where(counts > 0, records.lower, np.inf))
    note = fault_notes(marked, given.values, terms[1:], matrix, ~ok, fixable=False)
    report_unanswered(records.keys, ~ok, status, note)

    answers = Answers.blank((len(fits), len(names)), "wald")
    loglik, pearson, dispersion = np.full((3, len(fits), 1), np.nan)
    for group, fit in enumerate(fits):
        if fit is not None:
            answers.estimate[group], answers.std_error[group] = _on_log_scale(fit, contrasts, dispersed)
            loglik[group], pearson[group], dispersion[group] = fit.loglik, fit.pearson, fit.dispersion
    places = np.arange(len(names))
    effect, positive = (places > 0) & (places < len(terms)), places >= len(terms)
    statistic = np.where(effect, (answers.estimate / answers.std_error) ** 2, np.nan)
    with np.errstate(all="ignore"):
        _bound(answers, level, positive)
        ratios = [
            np.where(positive, np.nan, np.exp(own)) for own in (answers.estimate, answers.low, answers.high)
        ]
    at_zero = (dispersion == 0) & (places == len(names) - 1) & dispersed
    answers.low[at_zero], answers.high[at_zero] = 0.0, np.inf

    spare = (rows - len(terms))[:, None]
    note += _remarks(dispersed, spare, pearson, dispersion)
    few = ok & (failed < FEW_FAILURES + 2 * (len(terms) - 1))
    note += Text.where(few[:, None], "With so few failures, the bounds and p-values are only rough.")
    size = len(terms) + dispersed
    summary = {
        "n": rows[:, None],
        "failures": failed.astype(np.int64)[:, None],
        "loglik": loglik,
        "aic": 2 * size - 2 * loglik,
        "bic": size * np.log(np.maximum(rows, 1))[:, None] - 2 * loglik,
    }
    beside = dict(zip(("ratio", "ratio_low", "ratio_high"), ratios, strict=True))
    beside |= {"statistic": statistic, "p_value": special.chdtrc(1, statistic)}
    condition = Text.each([""] * len(terms) + labels + [""] * dispersed)
    asked: dict[str, Column] = {"distribution": dist, "condition": condition, "term": Text.each(names)}
    status = status.replaced(at_zero, "boundary")
    return answer_frame(
        records.keys, asked, answers, Request(level, "wald"), status, note, beside=beside, summary=summary
    )


def _on_log_scale(fit: CountFit, contrasts: Floats, dispersed: bool) -> tuple[Floats, Floats]:
    values = contrasts @ fit.coefficients
    errors = np.sqrt(((contrasts @ fit.covariance) * contrasts).sum(axis=1))
    if not dispersed:
        return values, errors
    if not fit.dispersion:
        return np.append(values, -np.inf), np.append(errors, np.nan)
    return np.append(values, np.log(fit.dispersion)), np.append(errors, fit.dispersion_error / fit.dispersion)


def _bound(answers: Answers, level: Level, positive: Bools) -> None:
    """The `positive` terms come as logs, and leave as themselves."""
    reach = -special.ndtri(level.tail) * answers.std_error
    answers.low[:] = answers.estimate - (reach if level.has_lower else np.inf)
    answers.high[:] = answers.estimate + (reach if level.has_upper else np.inf)
    for own in (answers.estimate, answers.low, answers.high):
        own[:, positive] = np.exp(own[:, positive])
    answers.std_error[:, positive] *= answers.estimate[:, positive]


def _remarks(dispersed: bool, spare: Ints, pearson: Floats, dispersion: Floats) -> Text:
    if not dispersed:
        return Text.where(
            (spare > 0) & (special.chdtrc(spare, pearson) < _OVERDISPERSED),
            "The rows differ more than the Poisson model allows, so these bounds are too narrow and the "
            "p-values too small. Pass dist='negative_binomial'.",
        )
    return Text.where(
        dispersion == 0, "The rows show no more scatter than chance gives, so this is the Poisson fit."
    ) + Text.where(
        (spare < _FEW_SPARE_ROWS) & (dispersion >= 0),
        "So few rows say little of the dispersion, and the bounds may be too narrow.",
    )
