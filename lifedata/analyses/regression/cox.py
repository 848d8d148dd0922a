"""A Cox model through lifelines, in the columns of the other regressions."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata._special import special
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.table import fit_summary
from lifedata.analyses.common.tidy import Text, report_unanswered
from lifedata.analyses.regression.covariates import Covariates
from lifedata.analyses.regression.faults import fault_notes
from lifedata.analyses.regression.frame import Row, regression_frame
from lifedata.errors import DataError
from lifedata.inference.bounds.answers import Answers
from lifedata.inference.core.status import STATUS_WORDS
from lifedata.inference.fitting.partial_likelihood import CoxFit, Stratum, verified_fit
from lifedata.records import Records, by_names, find_column, read_records, refuse_rows

if TYPE_CHECKING:
    from lifelines import CoxPHFitter

_MOST_FAILURES = 5_000_000
_MOST_STRATA = 10_000
_FEW_CLUSTERS = 30  # with fewer, robust errors are known to be too small
_LEAST_FOR_A_TEST = 3  # ages at failure
_NOT_PROPORTIONAL = 0.05  # shared among the terms


@dataclass(frozen=True)
class CoxRecords:
    """`stratum` and `cluster` number the rows, in the order of the records."""

    records: Records
    stratum: Ints | None
    cluster: Ints | None


@dataclass(frozen=True)
class _Estimates:
    effects: Floats
    errors: Floats
    loglik: float
    proportional: Floats  # the p-value of each term's test


def read_cox(
    frame: pd.DataFrame,
    roles: Mapping[str, object],
    variables: list[Hashable],
    strata: object,
    cluster: object,
) -> CoxRecords:
    names = {"strata": by_names(frame, strata), "cluster": by_names(frame, cluster)}
    if both := [name for name in names["strata"] if name in variables]:
        raise ValueError(f"{both[0]!r} cannot be both a stratum and a covariate. Leave it out of one.")
    codes: dict[str, Ints] = {}
    for keyword, own in names.items():
        for name in own:
            column = find_column(frame, name, keyword)
            inner, values = pd.factorize(column)
            refuse_rows(column, inner < 0, "a missing value", "Fill it in, or drop the row.")
            codes[keyword] = pd.factorize(codes.get(keyword, 0) * len(values) + inner)[0]
    if "strata" in codes and codes["strata"].max() >= _MOST_STRATA:
        raise ValueError(f"A Cox model takes at most {_MOST_STRATA:,} strata. Merge some, or pass cluster=.")
    # Units that share a cluster are expected to repeat it, which is then no sign of a log of repairs.
    records = read_records(frame, roles, reserved=[*variables, *names["strata"], *names["cluster"]])
    return CoxRecords(records, *(records.in_order(codes[key]) if key in codes else None for key in names))


def cox_table(given: CoxRecords, covariates: Covariates, request: Request) -> pd.DataFrame:
    records, terms = given.records, covariates.basis.terms
    matrix, table = records.in_order(covariates.matrix)[:-1], _rows(given)
    request = replace(request, bounds=request.bounds and "wald")
    answers, loglik = (
        Answers.blank((records.n_groups, len(terms)), request.method),
        np.full(records.n_groups, np.nan),
    )
    proportional, clusters = np.full(answers.estimate.shape, np.nan), np.full(records.n_groups, np.inf)
    for group in range(records.n_groups):
        rows = records.rows_of(group)
        rows = rows.repeat(table["repeats"].to_numpy()[rows])
        own = table.iloc[rows].drop(columns="repeats").reset_index(drop=True)
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            found = _estimates(own, matrix[:, rows].T)
        if found:
            answers.estimate[group], answers.std_error[group] = found.effects, found.errors
            loglik[group], proportional[group] = found.loglik, found.proportional
            clusters[group] = own["cluster"].nunique() if "cluster" in own else np.inf

    failures = np.add.reduceat((table["repeats"] * table["failed"]).to_numpy(), records.offsets[:-1])
    unanswered = np.isnan(loglik)
    status = Text(STATUS_WORDS, np.where(failures == 0, 1, 2 * unanswered)[:, None])
    note = fault_notes(records, covariates.values, terms, matrix, unanswered, fixable=False)
    if given.stratum is not None:
        note += Text.where(
            unanswered[:, None] & (failures > 0)[:, None], "Each term must vary within strata."
        )
    report_unanswered(records.keys, unanswered, status, note)
    note += Text.where(~unanswered[:, None], "A log hazard ratio: above 0, life is shorter.")
    note += Text.where(
        proportional < _NOT_PROPORTIONAL / len(terms),
        "This effect seems to change with age, so the ratio is only an average. Consider strata=.",
    )
    note += Text.where(
        (clusters < _FEW_CLUSTERS)[:, None],
        f"With under {_FEW_CLUSTERS} clusters, robust errors are too small and bounds too narrow.",
    )
    # The clusters' scores add up to zero, so it takes more of them than terms to show any scatter.
    too_few = clusters <= len(terms)
    answers.std_error[too_few] = np.nan
    note += Text.where(
        too_few[:, None], "There are no more clusters than terms, so there is no error at all."
    )
    if request.bounds:
        reach = -special.ndtri(request.level.tail) * answers.std_error
        answers.low[:] = answers.estimate - (reach if request.level.has_lower else np.inf)
        answers.high[:] = answers.estimate + (reach if request.level.has_upper else np.inf)
    statistic = (answers.estimate / answers.std_error) ** 2
    tests = {"statistic": statistic, "p_value": special.chdtrc(1, statistic)}
    summary = fit_summary(records, failures, loglik, len(terms), failures) | {
        "proportional_p_value": proportional
    }
    return regression_frame(
        records.keys, "cox", [*map(Row, terms)], answers, request, tests, status, note, summary
    )


def _rows(given: CoxRecords) -> pd.DataFrame:
    """As lifelines takes them, with the number of `repeats` of each."""
    records = given.records
    inexact = (records.lower < records.upper) & (records.upper < np.inf)
    if inexact.any():
        raise DataError(
            f"A Cox model needs exact ages at failure ({records.name_rows(inexact)}). Use dist='weibull'."
        )
    counts = np.ones(len(records.lower), int) if records.count is None else records.count.astype(np.int64)
    failed = records.lower == records.upper
    if counts @ failed > _MOST_FAILURES:
        raise DataError(f"A Cox model takes at most {_MOST_FAILURES:,} failures. Use dist='weibull'.")
    table = pd.DataFrame({"time": records.lower, "failed": failed, "weight": np.where(failed, 1, counts)})
    if records.entry is not None:
        # Only the order of ages matters. A unit that failed at its entry age was at risk at that age.
        ranks = np.unique(np.append(records.lower, records.entry), return_inverse=True)[1]
        time, entry = np.split(2 + 2 * ranks, 2)
        table["time"], table["entry"] = time, entry - (failed & (entry == time))
    # Efron's rule for ties counts rows, so each failure needs its own.
    watched = (counts > 0) & (records.lower > (0 if records.entry is None else records.entry))
    table["repeats"] = np.where(failed, counts, watched)
    named = {"stratum": given.stratum, "cluster": given.cluster}
    return table.assign(**{name: codes for name, codes in named.items() if codes is not None})


def _estimates(table: pd.DataFrame, matrix: Floats) -> _Estimates | None:
    if not table["failed"].any():
        return None
    # By quartiles where they differ, so that one wild value does not set the scale.
    lowest, centre, highest = np.quantile(matrix, [0.25, 0.5, 0.75], axis=0)
    unit = np.maximum(np.where(highest > lowest, highest - lowest, matrix.std(axis=0)), 1e-300)
    columns = (matrix - centre) / unit
    strata = [_stratum(table.iloc[rows], rows, columns[rows]) for rows in _places(table, "stratum")]
    model, nothing = _by_lifelines(table, columns), np.zeros(len(unit))
    fit = model and verified_fit(strata, model.params_.to_numpy())
    if not (fit := fit or verified_fit(strata, nothing)):
        return None
    covariance = fit.covariance
    if "cluster" in table:
        totals = pd.DataFrame(fit.scores).groupby(table["cluster"]).sum().to_numpy() @ covariance
        covariance = totals.T @ totals
    proportional = nothing * np.nan if model is None else _proportional(model, table, fit)
    return _Estimates(fit.effects / unit, np.sqrt(np.diag(covariance)) / unit, fit.loglik, proportional)


def _places(table: pd.DataFrame, name: str) -> list[Ints]:
    return list(table.groupby(name).indices.values()) if name in table else [np.arange(len(table))]


def _stratum(table: pd.DataFrame, rows: Ints, columns: Floats) -> Stratum:
    time, weight = (table[name].to_numpy(float) for name in ("time", "weight"))
    entry = table["entry"].to_numpy(float) if "entry" in table else None
    return Stratum(rows, time, entry, table["failed"].to_numpy(), weight, columns)


def _by_lifelines(table: pd.DataFrame, columns: Floats) -> "CoxPHFitter | None":
    from lifelines import CoxPHFitter

    rows = table.drop(columns="cluster", errors="ignore").join(pd.DataFrame(columns).add_prefix("x"))
    entry, strata = (name if name in table else None for name in ("entry", "stratum"))
    try:
        return CoxPHFitter().fit(rows, "time", "failed", weights_col="weight", entry_col=entry, strata=strata)
    except (ValueError, ZeroDivisionError, IndexError):
        return None


def _proportional(model: "CoxPHFitter", table: pd.DataFrame, fit: CoxFit) -> Floats:
    """Grambsch and Therneau's test of scaled Schoenfeld residuals against the rank of the age at failure."""
    from lifelines.statistics import proportional_hazard_test

    failed = table["failed"].to_numpy()
    if table["time"][failed].nunique() < _LEAST_FOR_A_TEST:
        return np.full(len(fit.effects), np.nan)
    # lifelines keeps its rows in an order of its own, and divides by its own errors.
    rows = model.durations.index.get_level_values(-1)
    scaled = failed.sum() * fit.schoenfeld[rows][failed[rows]] @ fit.covariance
    scaled *= model.standard_errors_.to_numpy() / np.sqrt(np.diag(fit.covariance))
    test = proportional_hazard_test(
        model,
        table,
        lambda ages, ended, _: ages.where(ended).rank(),
        precomputed_residuals=pd.DataFrame(scaled),
    )
    return np.asarray(test.p_value, dtype=float)
