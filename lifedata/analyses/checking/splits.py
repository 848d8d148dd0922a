"""Unused columns that plainly part the lives, by a stratified log-rank test of each."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._special import special
from lifedata.analyses.checking.ranking import hazard_met_by_rows
from lifedata.analyses.checking.residuals import residual_records
from lifedata.analyses.common.fit import LifeFit
from lifedata.errors import FitError
from lifedata.records import Records
from lifedata.records.columns import is_blank, value_kind
from lifedata.records.headers import Kind, header_kind, is_ordinary, name_words, names_origin

# The chance of a false alarm over all the columns. A stress is there because it is thought to matter.
FALSE_ALARM, _FALSE_ALARM_OF_A_STRESS = 0.01, 0.05
# A huge sample shows differences that are of no account. This is the least spread of the levels' hazards
# about the whole sample's: about that of two equal groups, one of which fails 1.35 times as fast.
_LEAST_SPREAD = 0.15
MOST_LEVELS, _BANDS = 24, 4  # a measure with more values is cut into bands
_MOST_SPLITS, _MOST_STRATA = 3, 100
_TEMPERATURES = {"temperature", "temp", "temperatur", "celsius", "kelvin", "fahrenheit", "температура"}


@dataclass(frozen=True)
class Split:
    column: Hashable
    p_value: float
    levels: int
    measured: bool  # a number, such as a load, and not a name

    @property
    def is_temperature(self) -> bool:
        return self.measured and (bool(name_words(self.column) & _TEMPERATURES) or "°" in str(self.column))


def plain_splits(fit: LifeFit, frame: pd.DataFrame, unused: Sequence[Hashable]) -> list[Split]:
    """The plainest first. Each later one still parts the lives within the levels of those before it."""
    if not unused or not frame.columns.is_unique or not fit.failures.any():
        return []
    records = fit.lives if fit.covariates is None else residual_records(fit)
    count = np.ones(len(records.lower)) if records.count is None else records.count
    candidates = {label: read for label in unused if (read := _levels(frame[label], records, count))}
    strata, splits, tried = records.group_of_row, list[Split](), len(candidates)
    observed = count * (records.upper < np.inf)
    while candidates and len(splits) < _MOST_SPLITS and strata.max() < _MOST_STRATA:
        expected, found = _expected(records, strata, observed), []
        for label, (codes, levels, measured) in candidates.items():
            p_value = _p_value(
                np.bincount(codes, observed * (expected >= 0)), np.bincount(codes, expected.clip(0))
            )
            if p_value * tried < (_FALSE_ALARM_OF_A_STRESS if measured else FALSE_ALARM):
                found.append(Split(label, p_value, levels, measured))
        if not found:
            break
        # Of two columns that say the same, such as an oven and its temperature, the measure says more.
        splits.append(min(found, key=lambda own: (float(f"{own.p_value:.6g}"), not own.measured)))
        codes = candidates.pop(splits[-1].column)[0]
        strata = np.unique(strata * (codes.max() + 1) + codes, return_inverse=True)[1]
    return splits


def _levels(column: pd.Series, records: Records, count: Floats) -> tuple[Ints, int, bool] | None:
    """Each sorted row's level, the number of values, and whether they are a measure. None if no condition."""
    label, holds = column.name, value_kind(column)
    if header_kind(label) not in (Kind.OTHER, Kind.UNIT) or holds in "mM":
        return None
    ordinary, failed = is_ordinary(label), records.upper < np.inf
    measured, blank = (
        holds == "f" and ordinary and not names_origin(label),
        records.in_order(np.asarray(is_blank(column))),
    )
    codes = records.in_order(
        pd.factorize(column if holds == "f" else column.astype(str), use_na_sentinel=False)[0]
    )
    levels = int(codes.max()) + 1
    if blank.any() and not failed.all() and (blank[failed].all() or blank[~failed].all()):
        return None
    if measured and levels > MOST_LEVELS:
        ranks = pd.to_numeric(column, errors="coerce").rank(pct=True).fillna(0).to_numpy(float)
        return records.in_order(np.ceil(ranks * _BANDS).astype(np.intp)), levels, True
    if levels < 2 or count.sum() < 2 * levels or (not ordinary and holds == "f" and levels > MOST_LEVELS):
        return None
    return (
        None
        if not measured and _follows_the_outcome(codes, failed, records, ordinary, holds == "f")
        else (codes, levels, measured)
    )


def _follows_the_outcome(codes: Ints, failed: Bools, records: Records, ordinary: bool, numeric: bool) -> bool:
    """As a repair code does, which run-outs do not share with failures; or a band of the ages themselves."""
    apart = not failed.all() and not np.isin(codes[~failed], codes[failed]).any()
    one_for_run_outs = len(np.unique(codes[~failed])) == 1 and len(np.unique(codes[failed])) > 2
    if ordinary:
        return apart and one_for_run_outs
    shares = np.bincount(codes, failed) / np.bincount(codes)
    if not numeric and (shares.min(), shares.max()) == (0, 1):
        return True
    ages = (
        pd.Series(np.where(failed, records.upper, records.lower))
        .groupby(codes)
        .agg(["min", "max"])
        .sort_values(["min", "max"])
    )
    return (
        apart or one_for_run_outs or bool((ages["min"].to_numpy()[1:] >= ages["max"].to_numpy()[:-1]).all())
    )


def _expected(records: Records, strata: Ints, observed: Floats) -> Floats:
    """Each row's failures, by its own stratum's curve; -1 where that cannot be found."""
    expected, parted = (
        np.zeros(len(strata)),
        records.regrouped(strata, pd.DataFrame(index=range(strata.max() + 1))),
    )
    for stratum in np.unique(strata[observed > 0]):
        rows = strata == stratum
        try:
            with np.errstate(all="ignore"):
                hazard = hazard_met_by_rows(parted.of_group(stratum, keyed=False))
        except FitError:
            hazard = np.zeros(1)
        expected[rows] = hazard * observed[rows].sum() / hazard.sum() if hazard.sum() > 0 else -1
    return expected


def _p_value(observed: Floats, expected: Floats) -> float:
    """1 if the differences are too small to matter. No level counts as expecting under one failure."""
    observed, expected = observed[expected > 0], expected[expected > 0]
    statistic, dof = ((observed - expected) ** 2 / np.maximum(expected, 1)).sum(), len(expected) - 1
    return (
        float(special.chdtrc(dof, statistic))
        if dof > 0 and statistic - dof > _LEAST_SPREAD**2 * expected.sum()
        else 1.0
    )
