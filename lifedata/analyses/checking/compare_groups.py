"""Tests of whether groups differ, as a tidy frame."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata._progress import progress
from lifedata._special import special
from lifedata.analyses.checking.gof import NOT_APPLICABLE, TOO_FEW_SIMULATED
from lifedata.analyses.common import notes
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.tidy import Text, row_frame
from lifedata.errors import DataError
from lifedata.inference.checking import common
from lifedata.inference.checking.common import Null, Separate
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.ties import merge_equal
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws.base import Law
from lifedata.inference.simulation.plan import Simulation
from lifedata.inference.simulation.replicates import Replicates
from lifedata.records import Records

# A group with r failures adds about 2 / r to the statistic's mean. The chi-square law is used while the
# sum stays below this share of its standard deviation, which moves a 10% level by under one point.
_TOLERATED_BIAS = 0.05
# lifelines holds several dense tables of failure ages by groups.
_MOST_LOG_RANK_CELLS = 5_000_000
_MOST_LOG_RANK_GROUPS = 200
_MOST_SIMULATED_GROUPS = 4_000_000
_TOO_SMALL = "With this few failures the chi-square p-value is only approximate, and tends to be too small."
_PROVES_LITTLE = "With this few failures a large p-value proves little: groups that differ often pass too."


@dataclass(frozen=True)
class _Row:
    status: str
    note: str
    statistic: float = np.nan
    p_value: float = np.nan
    method: str = "none"
    dof: int = 0
    groups: int = 0
    simulations: int = 0

    def noting(self, *sentences: str) -> "_Row":
        return replace(self, note=" ".join(filter(None, (self.note, *sentences))))


def compare_groups_table(records: Records, law: Law, simulation: Simulation | None) -> pd.DataFrame:
    if records.n_groups < 2:
        raise DataError("compare_groups() needs by= to name a column that holds at least two groups.")
    with np.errstate(all="ignore"):
        sample = sample_of(records, law)
        _check_size(sample, simulation)
        fit = maximum_likelihood(law, sample)
        tests = _LikelihoodRatios(records, fit, simulation)
        rows = [tests.common_shape(), tests.common_distribution(), _log_rank(records, fit.sample)]
    # What limits a comparison is the evidence outside its best-known group.
    if fit.sample.failures.sum() - fit.sample.failures.max() < notes.FEW_FAILURES * (records.n_groups - 1):
        rows = [row.noting(_PROVES_LITTLE) if row.p_value > 0.05 else row for row in rows]

    def column(name: str, dtype: type) -> Text | np.ndarray:
        values = [getattr(row, name) for row in rows]
        return Text.each(values) if dtype is str else np.array(values, dtype=dtype)

    columns = {
        "distribution": Text.each([law.name, law.name, "none"]),
        "test": Text.each(["common_shape", "common_distribution", "log_rank"]),
        **{name: column(name, float) for name in ("statistic", "p_value")},
        **{name: column(name, str) for name in ("status", "note", "method")},
        **{name: column(name, np.int64) for name in ("dof", "groups", "simulations")},
    }
    return row_frame(pd.DataFrame(index=[0]), np.zeros(len(rows), dtype=np.intp), columns)


def _evidence(sample: Sample) -> Floats:
    """Units found failed say little unless others were seen working, so the scarcer kind counts."""
    return np.minimum(sample.failures, sample.informative_units - sample.left.units)


def _chi_square_holds(evidence: Floats, shared: int) -> bool:
    return bool((2 * shared / evidence).sum() < _TOLERATED_BIAS * np.sqrt(2 * shared * (len(evidence) - 1)))


def _check_size(sample: Sample, simulation: Simulation | None) -> None:
    if simulation is None or sample.n_groups * simulation.replicates <= _MOST_SIMULATED_GROUPS:
        return
    if not _chi_square_holds(_evidence(sample)[_evidence(sample) > 0], 2):
        raise ValueError(
            f"With so few failures in each, the {sample.n_groups:,} groups must be simulated, and groups "
            f"times simulations may be at most {_MOST_SIMULATED_GROUPS:,}. Lower simulations=, or merge the "
            "groups. simulations=None gives the chi-square p-value, which is then far too small."
        )


@dataclass(frozen=True)
class _LikelihoodRatios:
    records: Records
    fit: Fit
    simulation: Simulation | None

    def common_shape(self) -> _Row:
        law, used = self.fit.law, self.fit.ok
        column = common.shape_column(law, self.fit.theta)
        if column is None:
            return _Row(NOT_APPLICABLE, f"The model {law.name} has no one free shape or spread to share.")
        if used.sum() < 2:
            return self._too_few(used)
        statistic, theta = common.common_shape(law, self._separate(used), column)
        return self._tested(
            statistic[0], theta[0], used, 1, False, lambda drawn: common.common_shape(law, drawn, column)[0]
        )

    def common_distribution(self) -> _Row:
        law, used = self.fit.law, self.fit.ok | common.at_certainty(self.fit)
        if not law.free:
            return _Row(NOT_APPLICABLE, "Every parameter is fixed, so the groups cannot differ in any.")
        if used.sum() < 2:
            return self._too_few(used)
        statistic, pooled = common.common_distribution(law, self._separate(used))
        if not pooled.ok[0]:
            why = f"The groups together have no estimate. {notes.diagnosis_note(pooled).first()}"
            return _Row(notes.status_of(pooled).first(), why).noting(self._left_out(used))
        return self._tested(
            statistic[0],
            pooled.theta.repeat(used.sum(), axis=0),
            used,
            len(law.free),
            True,
            lambda drawn: common.common_distribution(law, drawn)[0],
        )

    def _separate(self, used: Bools) -> Separate:
        records, fit = self.records, self.fit
        rows = Replicates(records.lower, records.upper, records.count, records.entry, records.offsets)
        return Separate(rows, fit.theta, np.where(fit.ok, fit.loglik, 0.0), used.nonzero()[0][None])

    def _too_few(self, used: Bools) -> _Row:
        return _Row(NOT_APPLICABLE, "Fewer than two groups have an estimate.").noting(self._left_out(used))

    def _left_out(self, used: Bools) -> str:
        status = notes.status_of(self.fit)
        return _left_out(self.records, ~used, lambda group: status.words[status.codes[group, 0]])

    def _tested(
        self,
        observed: float,
        theta: Floats,
        used: Bools,
        shared: int,
        takes_certain: bool,
        statistic: Callable[[Separate], Floats],
    ) -> _Row:
        groups, left_out, simulation = int(used.sum()), self._left_out(used), self.simulation
        if np.isnan(observed):
            return _Row("not_converged", "The search found no verified common maximum.").noting(left_out)
        dof, sample = shared * (groups - 1), self.fit.sample
        row = _Row("ok", left_out, observed, special.chdtrc(dof, observed), "chi_square", dof, groups)
        if _chi_square_holds(_evidence(sample)[used], shared):
            return row
        if simulation is None:
            return row.noting(_TOO_SMALL)

        designs = [simulation.design_of(group) for group in used.nonzero()[0]]
        null = Null(self.fit.law, theta, designs, takes_certain, statistic)
        # Counted in units, so that the random numbers are dealt alike for counts and for repeated rows.
        rows = np.minimum(sample.informative_units, 20 * (sample.failures + 1))[used].sum()
        with progress(simulation.replicates, "Simulating") as advance:
            tally = null.tally(observed, rows, simulation.replicates, simulation.seed, advance)
        row = replace(row, p_value=tally.p_value[0], method="simulation", simulations=int(tally.valid[0]))
        return (
            replace(row, status="not_converged").noting(TOO_FEW_SIMULATED) if np.isnan(row.p_value) else row
        )


def _left_out(records: Records, chosen: Bools, reason: Callable[[int], str]) -> str:
    if not chosen.any():
        return ""
    groups = chosen.nonzero()[0]
    keys = records.keys.iloc[groups[:5]].itertuples(index=False)
    named = [f"{'/'.join(map(str, key))} ({reason(group)})" for key, group in zip(keys, groups, strict=False)]
    more = f" and {len(groups) - 5:,} more" if len(groups) > 5 else ""
    return f"Left out of this test: {', '.join(named)}{more}."


def _log_rank(records: Records, sample: Sample) -> _Row:
    if len(sample.left) or len(sample.interval):
        return _Row(NOT_APPLICABLE, "The log-rank test needs exact failure ages, and some are intervals.")
    if len(sample.entry):
        return _Row(NOT_APPLICABLE, "lifelines' log-rank test does not allow for late entry.")
    ages = np.unique(sample.exact.ages.time)
    if not len(ages):
        return _Row("no_failures", "No unit failed.")
    used = (sample.last_seen_working >= ages[0]) & (sample.informative_units > 0)
    left_out = _left_out(records, ~used, lambda group: "no unit at risk at any failure")
    groups = int(used.sum())
    if groups < 2 or (len(ages) == 1 and not (sample.right.ages.time >= ages[0]).any()):
        return _Row(NOT_APPLICABLE, "No failure sets one group against another.").noting(left_out)
    if groups > _MOST_LOG_RANK_GROUPS or groups * len(ages) > _MOST_LOG_RANK_CELLS:
        return _Row(NOT_APPLICABLE, "Too many groups for lifelines' log-rank test, which tabulates each one.")

    from lifelines.statistics import multivariate_logrank_test

    # Only the order of the ages matters, and ranks among the failures make lifelines' tables far shorter.
    kinds = (sample.exact, sample.right)
    rank = ages.searchsorted(np.hstack([rows.ages.time for rows in kinds]), "right")
    group = np.hstack([rows.group_of_row for rows in kinds])
    failed = np.arange(len(rank)) < len(sample.exact)
    kept = rank > 0
    weight = np.hstack([rows.weights for rows in kinds])
    columns, weight = merge_equal([rank[kept], group[kept], failed[kept]], weight[kept])
    try:
        with warnings.catch_warnings():
            # lifelines calls pandas in ways that pandas 3 deprecates, which the caller can do nothing about.
            warnings.simplefilter("ignore", DeprecationWarning)
            result = multivariate_logrank_test(*columns, weights=weight)
    except AssertionError:
        return _Row("not_converged", "lifelines' log-rank test lost too many digits on counts this large.")
    row = _Row("ok", left_out, result.test_statistic, result.p_value, "chi_square", groups - 1, groups)
    few = sample.failures.sum() < notes.FEW_FAILURES * groups
    return row.noting(_TOO_SMALL) if few else row
