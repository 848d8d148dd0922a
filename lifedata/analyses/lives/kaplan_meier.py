"""Reliability without a model, as a tidy frame: Kaplan-Meier, or Turnbull where rows are intervals."""

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata._options import Level, check_choice, check_result_rows
from lifedata._special import special
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.tidy import Column, Text, row_frame, warn
from lifedata.inference.core.sample import Rows, Sample
from lifedata.inference.core.ties import merge_equal
from lifedata.inference.nonparametric.free_curve import Reach, first_ages, read_curve
from lifedata.inference.nonparametric.product_limit import previous, units_from
from lifedata.records import Records

_START_LATER = (
    "Start the curve later: raise the entry ages past the gap and leave out the rows that end before it."
)
_OUTCOMES = {
    Reach.KNOWN: ("ok", ""),
    Reach.BEFORE_ENTRY: ("no_maximum", "No unit was under observation yet at this age."),
    Reach.PAST_THE_DATA: (
        "no_maximum",
        "No unit was seen to reach this age, so the data give only an upper bound.",
    ),
    Reach.PAST_A_GAP: (
        "no_maximum",
        "At an earlier age no working unit was left under observation, so the data give only an upper bound. "
        + _START_LATER,
    ),
    Reach.EMPTIED: (
        "boundary",
        "Zero only because every unit under observation failed before the next entered. " + _START_LATER,
    ),
    Reach.INSIDE_INTERVAL: (
        "no_maximum",
        "This age is inside an interval in which units failed, and the data do not say when. "
        "The bounds span the whole step.",
    ),
    Reach.NOT_CONVERGED: ("not_converged", "The search found no verified maximum. Check the ages for slips."),
}


def kaplan_meier_table(records: Records, at: object, level: Level, bounds: str | None) -> pd.DataFrame:
    if bounds is not None:
        check_choice("bounds", bounds, ("beta", "wald"))
    sample = sample_of(records)
    if at is None:
        groups, ages = _failure_ages(sample)
    else:
        asked = records.ages("at", at)
        check_result_rows(sample.n_groups, len(asked))
        groups, ages = np.arange(sample.n_groups).repeat(len(asked)), np.tile(asked, sample.n_groups)
    with np.errstate(all="ignore"):
        reading = read_curve(sample, groups, ages, level.tail)

    by_wald = ~np.isnan(reading.wald[0]) & (bounds == "wald")
    low, high = (np.where(by_wald, *ends) for ends in zip(reading.wald, reading.beta, strict=True))
    has_intervals = sample.left.sizes + sample.interval.sizes > 0
    ended = (reading.estimate == 0) & has_intervals[groups]
    if ended.any():
        high[ended] = np.minimum(
            high[ended], _known_failed_bound(sample, groups[ended], ages[ended], level.tail)
        )
    if not level.has_lower:
        low = np.where(np.isnan(low) | (low == 1), low, 0.0)
    if not level.has_upper:
        high = np.where(np.isnan(high), high, 1.0)
    if bounds is None:
        low, high = np.full((2, len(ages)), np.nan)

    lost = np.unique(groups[reading.reach == Reach.NOT_CONVERGED])
    if len(lost):
        warn(f"No verified Turnbull estimate for {len(lost):,} of {sample.n_groups:,} groups.")
    statuses, sentences = zip(*(_OUTCOMES[reach] for reach in Reach), strict=True)
    at_risk, failures = _counts(sample, groups, ages)
    columns: dict[str, Column] = {
        "distribution": Text(("kaplan_meier", "turnbull"), has_intervals[groups].astype(np.intp)),
        "time": ages,
        "term": "reliability",
        "estimate": reading.estimate,
        "std_error": reading.std_error,
        "conf_low": low,
        "conf_high": high,
        "confidence": np.full(len(ages), float(level.confidence) if bounds else np.nan),
        "bounds": Text(("beta", "wald"), by_wald.astype(np.intp)) if bounds else "none",
        "status": Text(statuses, reading.reach),
        "note": Text(sentences, reading.reach) + _conditions(sample, groups),
        "at_risk": at_risk.astype(np.int64),
        "failures": failures.astype(np.int64),
    }
    return row_frame(records.keys, groups, columns)


def _known_failed_bound(sample: Sample, groups: Ints, ages: Floats, tail: float) -> Floats:
    """The binomial upper bound on reliability, if every unit that is not known to have failed has survived.

    Where intervals overlap, Turnbull's curve may reach zero in a cell that holds no interval of its own.
    """
    kinds, later = (sample.exact, sample.left, sample.interval), np.nextafter(ages, np.inf)
    unsure = sum(
        units_from(Rows(rows.upper, None, rows.weight, rows.offsets), groups, later) for rows in kinds
    )
    # A run-out that left before any unit could have failed says nothing either way.
    earliest = np.minimum(
        *(rows.reduce(np.minimum, rows.ages.time, np.inf) for rows in (sample.exact, sample.interval))
    )
    earliest = np.where(sample.left.sizes > 0, 0.0, np.nextafter(earliest, np.inf))[groups]
    survivors, failed = unsure + units_from(sample.right, groups, earliest), sample.failures[groups] - unsure
    return np.where(failed > 0, special.betainccinv(survivors + 1, failed, tail), 1.0)


def _failure_ages(sample: Sample) -> tuple[Ints, Floats]:
    """Each age at which a failure was recorded; for a group with none, its oldest age."""
    kinds, intact = (sample.exact, sample.left, sample.interval), (sample.failures == 0).nonzero()[0]
    groups = np.concatenate([*(rows.group_of_row for rows in kinds), intact])
    ages = np.concatenate([*(rows.upper.time for rows in kinds), sample.last_seen_working[intact]])
    (groups, ages), _ = merge_equal([groups, ages], np.ones(len(ages)))
    return groups.astype(np.intp), ages


def _counts(sample: Sample, groups: Ints, ages: Floats) -> tuple[Floats, Floats]:
    """The units still on the books at each age, and the failures recorded since the next younger age."""
    kinds = (sample.exact, sample.left, sample.interval)
    recorded = [Rows(rows.upper, None, rows.weight, rows.offsets) for rows in kinds]
    at_risk = sum(units_from(rows, groups, ages) for rows in (*recorded, sample.right))
    later = np.nextafter(ages, np.inf)
    so_far = sample.failures[groups] - sum(units_from(rows, groups, later) for rows in recorded)
    order, failures = np.lexsort((ages, groups)), np.empty(len(ages))
    offsets = groups.searchsorted(np.arange(sample.n_groups + 1))
    failures[order] = so_far[order] - previous(so_far[order], offsets, 0.0)
    return at_risk - units_from(sample.entry, groups, ages), failures


def _conditions(sample: Sample, groups: Ints) -> Text:
    origins, codes = np.unique(first_ages(sample), return_inverse=True)
    sentence = "Conditional on reaching age {:g}, when the first unit entered."
    return Text([sentence.format(origin) if origin else "" for origin in origins], codes[groups])
