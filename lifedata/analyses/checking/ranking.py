"""Each group's failures against those that the whole fleet's hazard expects of it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Level
from lifedata._special import special
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.tidy import Text, grid_frame, report_unanswered
from lifedata.analyses.common.totals import add_up, read_totals
from lifedata.errors import DataError, FitError
from lifedata.inference.nonparametric.product_limit import product_limit
from lifedata.inference.nonparametric.turnbull import turnbull
from lifedata.inference.posterior.matching import hazard_met
from lifedata.records import Records, given_roles, read_records

FDR = 0.05


@dataclass(frozen=True)
class Ranking:
    table: pd.DataFrame  # the worst group first
    keys: pd.DataFrame  # of its rows
    fdr: float

    @staticmethod
    def read(
        frame: pd.DataFrame,
        roles: Mapping[str, object],
        level: Level,
        exposure: Hashable = None,
        failures: Hashable = None,
        fdr: float = FDR,
    ) -> "Ranking":
        if exposure is None and failures is None:
            return Ranking.of(read_records(frame, roles), level, fdr)
        records, *rows = read_totals(frame, given_roles(roles), exposure, failures)
        hazard, observed = (own[:, 0].astype(float) for own in add_up(records, *rows))
        return Ranking.of(records, level, fdr, (observed, hazard))

    @staticmethod
    def of(
        records: Records, level: Level, fdr: float = FDR, totals: tuple[Floats, Floats] | None = None
    ) -> "Ranking":
        table = _table(records, *_counted(records, totals), fdr, level)
        return Ranking(table, table.iloc[:, : records.keys.shape[1]], fdr)


def chance_limits(expected: Floats, confidence: float) -> Floats:
    """The ratios between which a Poisson count lies with this chance, smoothed between whole counts."""
    tails = np.array([[1 - confidence], [1 + confidence]]) / 2
    return np.nan_to_num(special.pdtrik(tails, expected) + 0.5) * (np.exp(-expected) < tails) / expected


def _table(records: Records, observed: Floats, hazard: Floats, fdr: float, level: Level) -> pd.DataFrame:
    """Given the fleet's failures, a group's share of them is binomial, which gives exact tests."""
    from statsmodels.stats.multitest import multipletests

    if not isinstance(fdr, Real) or not 0 < fdr < 1:
        raise ValueError(f"fdr must be a share between 0 and 1, such as 0.05, not {fdr!r}.")
    whole, share = observed.sum(), hazard / hazard.sum()
    tested = share > 0
    status = Text(["not_applicable", "ok"], tested.astype(np.intp)[:, None])
    note = Text.where(
        ~tested[:, None], "None of its units was watched at an age at which the fleet's have failed."
    )
    report_unanswered(records.keys, ~tested, status, note)
    alone = "No other group was watched at the same ages, so there is little to hold it against."
    note += Text.where(share[:, None] > 0.99, alone)

    share, rest = np.where(tested, share, np.nan), whole - observed
    p_value = np.where(observed > 0, special.betainc(np.maximum(observed, 1), rest + 1, share), 1 + 0 * share)
    q_value = np.full(len(share), np.nan)
    q_value[tested] = multipletests(p_value[tested], method="fdr_bh")[1]
    low = (
        np.where(observed > 0, special.betaincinv(np.maximum(observed, 1), rest + 1, level.tail), 0.0) / share
    )
    high = np.where(rest > 0, special.betainccinv(observed + 1, np.maximum(rest, 1), level.tail), 1.0) / share
    worse = q_value <= fdr
    order = np.lexsort([p_value, -low, ~worse])
    columns = {
        "rank": order.argsort() + 1,
        "term": "failure_ratio",
        "estimate": observed / (whole * share),
        "std_error": np.where(observed > 0, np.sqrt(observed * rest / whole), np.nan) / (whole * share),
        "conf_low": low if level.has_lower else 0 * share,
        "conf_high": high if level.has_upper else np.inf * share,
        "confidence": float(level.confidence),
        "bounds": "exact",
        "p_value": p_value,
        "q_value": q_value,
        "worse": worse,
        "status": status,
        "note": note,
        "failures": observed.astype(np.int64),
        "expected": whole * np.nan_to_num(share),
    }
    cells = {name: own[:, None] if isinstance(own, np.ndarray) else own for name, own in columns.items()}
    return grid_frame(records.keys, 1, cells).iloc[order].reset_index(drop=True)


def _counted(records: Records, totals: tuple[Floats, Floats] | None) -> tuple[Floats, Floats]:
    """Each group's failures, and its cumulative hazard under the fleet's curve, up to one factor."""
    observed, hazard = totals or (sample_of(records).failures, None)
    if records.n_groups < 2:
        raise DataError("A ranking needs at least two groups. Name the column that tells them apart in by=.")
    if not observed.any():
        raise FitError("No estimate (no_failures). No unit failed, so no group is worse.", "no_failures")
    if hazard is None:
        with np.errstate(all="ignore"):
            hazard = np.add.reduceat(hazard_met_by_rows(records), records.offsets[:-1])
    if (idle := (hazard <= 0) & (observed > 0)).any():
        where = records.name_rows(idle[records.group_of_row])
        raise DataError(
            f"A group has failures but no time in operation ({where}). Correct its ages or its exposure."
        )
    return observed, hazard


def _as_one(records: Records) -> Records:
    return replace(records, offsets=records.offsets[[0, -1]], keys=pd.DataFrame(index=[0]))


def _by_inspection(records: Records) -> Floats:
    """By the fleet's Turnbull curve. A unit that failed in an interval met the mean hazard of such units."""
    fleet = turnbull(sample_of(_as_one(records)), 0)
    if not fleet.converged:
        raise FitError(
            "No estimate (not_converged). The fleet's curve was not found. Round the ages.", "not_converged"
        )
    curve, exact = np.append(0.0, fleet.cumulative_hazard), records.lower == records.upper
    entry = np.zeros(len(exact)) if records.entry is None else records.entry
    lower = np.where(exact, np.nextafter(records.lower, -np.inf), np.maximum(records.lower, entry))
    unseen, before, after = (
        curve[fleet.end.searchsorted(own, "right")] for own in (entry, lower, records.upper)
    )
    met = np.where(records.upper < np.inf, hazard_met(before, after), before) - np.minimum(unseen, before)
    count = 1.0 if records.count is None else records.count
    return count * np.nan_to_num(met, nan=0.0, posinf=0.0)


def hazard_met_by_rows(records: Records) -> Floats:
    """The failures expected of each row, by the fleet's Nelson-Aalen curve, as in a log-rank test."""
    count = np.ones(len(records.lower)) if records.count is None else records.count
    if ((records.lower < records.upper) & (records.upper < np.inf) & (count > 0)).any():
        return _by_inspection(records)
    steps = product_limit(sample_of(_as_one(records)))
    curve = np.append(0.0, (steps.failures / steps.at_risk).cumsum())
    entry = np.zeros(len(count)) if records.entry is None else records.entry
    begin, end = (steps.age.searchsorted(ages, "right") for ages in (entry, records.lower))
    # A new unit is at risk at age 0, and so is one that fails at its very entry.
    begin = np.where(entry == 0, 0, np.minimum(begin, end - (records.upper < np.inf)))
    return count * (curve[end] - curve[begin]) * ((records.lower > 0) | (records.upper < np.inf))
