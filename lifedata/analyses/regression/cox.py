"""A Cox model through lifelines, in the columns of the other regressions."""

import warnings

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Level
from lifedata._special import special
from lifedata.analyses.common.tidy import Text, report_unanswered
from lifedata.analyses.lives.estimates import answer_columns
from lifedata.analyses.regression.covariates import Covariates
from lifedata.analyses.regression.faults import fault_notes
from lifedata.analyses.regression.frame import regression_frame, summary_columns
from lifedata.errors import DataError
from lifedata.inference.bounds.answers import Answers
from lifedata.inference.core.status import STATUS_WORDS
from lifedata.records import Records

_MOST_COX_UNITS = 5_000_000


def cox_table(records: Records, covariates: Covariates, level: Level, bounds: str | None) -> pd.DataFrame:
    terms, matrix = covariates.terms, records.in_order(covariates.matrix)[:-1]
    inexact = (records.lower < records.upper) & (records.upper < np.inf)
    if inexact.any():
        raise DataError(
            f"A Cox model needs exact ages at failure ({records.name_rows(inexact)}). Use dist='weibull'."
        )
    counts = np.ones(len(records.lower), int) if records.count is None else records.count.astype(np.int64)
    failed = records.lower == records.upper
    if counts @ failed > _MOST_COX_UNITS:
        raise DataError(f"A Cox model takes at most {_MOST_COX_UNITS:,} failures. Use dist='weibull'.")
    table = (
        pd.DataFrame(matrix.T)
        .add_prefix("x")
        .assign(time=records.lower, failed=failed, weight=np.where(failed, 1, counts))
    )
    if records.entry is not None:
        # Only the order of ages matters. A unit that failed at its entry age was at risk at that age.
        time, entry = np.split(
            2 + 2 * np.unique(np.append(records.lower, records.entry), return_inverse=True)[1], 2
        )
        table["time"], table["entry"] = time, entry - (failed & (entry == time))
    # Efron's rule for ties counts rows, so each failure needs its own.
    repeats = np.where(
        failed, counts, (counts > 0) & (records.lower > (0 if records.entry is None else records.entry))
    )
    answers, loglik = (
        Answers.blank((records.n_groups, len(terms)), "wald" if bounds else "none"),
        np.full(records.n_groups, np.nan),
    )
    for group in range(records.n_groups):
        own = np.arange(records.offsets[group], records.offsets[group + 1])
        if found := _fit_cox(table.iloc[own.repeat(repeats[own])].reset_index(drop=True)):
            answers.estimate[group], answers.std_error[group], loglik[group] = found
    failures = np.add.reduceat(counts * failed, records.offsets[:-1])
    codes = np.where(failures == 0, 1, 2 * np.isnan(loglik))[:, None]
    status, note = (
        Text(STATUS_WORDS, codes),
        fault_notes(records, covariates.values, terms, matrix, np.isnan(loglik)),
    )
    note += Text.where(codes == 0, "A log hazard ratio: above 0, life is shorter.")
    report_unanswered(records.keys, np.isnan(loglik), status, note)
    if bounds:
        reach = -special.ndtri(level.tail) * answers.std_error
        answers.low[:] = answers.estimate - (reach if level.has_lower else np.inf)
        answers.high[:] = answers.estimate + (reach if level.has_upper else np.inf)
    statistic = (answers.estimate / answers.std_error) ** 2
    rows = pd.DataFrame({"condition": "", "tested": "", "percent": np.nan, "time": np.nan, "term": terms})
    columns, summary = (
        answer_columns(answers, level if bounds else None),
        summary_columns(records, failures, loglik, len(terms), failures),
    )
    return regression_frame(
        records, "cox", rows, columns, statistic, special.chdtrc(1, statistic), status, note, summary
    )


def _fit_cox(table: pd.DataFrame) -> tuple[Floats, Floats, float] | None:
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        from lifelines import CoxPHFitter

        try:
            entry = "entry" if "entry" in table else None
            model = CoxPHFitter().fit(
                table,
                "time",
                "failed",
                weights_col="weight",
                entry_col=entry,
                fit_options={"precision": 1e-9, "r_precision": 1e-14},
            )
        except (ValueError, ZeroDivisionError, IndexError):
            return None
    errors = model.standard_errors_.to_numpy()
    # A coefficient that runs to infinity leaves a likelihood with no curvature.
    verified = (errors * table.filter(regex=r"^x\d").std().to_numpy() < 20).all()
    return (model.params_.to_numpy(), errors, model.log_likelihood_) if verified else None
