"""Exposure and failures, from totals or from the records of units."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata.errors import DataError
from lifedata.records import Records, find_column, given_roles, numeric_column, read_records

_KEYWORDS_FOR_TOTALS = ("by", "time_unit")


def read_exposure(
    frame: pd.DataFrame, roles: Mapping[str, object], exposure: Hashable, failures: Hashable
) -> tuple[Records, Floats, Floats]:
    if exposure is None and failures is None:
        return _read_units(frame, given_roles(roles))
    return read_totals(frame, given_roles(roles), exposure, failures)


def _read_units(frame: pd.DataFrame, given: Mapping[str, object]) -> tuple[Records, Floats, Floats]:
    """The records, and the exposure and failures in each of their rows."""
    try:
        records = read_records(frame, given)
    except DataError as error:
        if given.keys() - set(_KEYWORDS_FOR_TOTALS) or "exposure=" in str(error) or frame.empty:
            raise
        raise DataError(f"{error} If the rows are totals, name their exposure= and failures=.") from None
    count = np.ones(len(records.lower)) if records.count is None else records.count
    failed = np.isfinite(records.upper)
    intervals = failed & (records.lower < records.upper) & (count > 0)
    if intervals.any():
        raise DataError(
            "Chi-square bounds need the exact exposure, but a failure is known only to lie in an interval in "
            f'{records.name_rows(intervals)}. Use fit("exponential"), which takes intervals.'
        )
    observed = records.lower if records.entry is None else records.lower - records.entry
    with np.errstate(over="ignore"):
        return records, count * observed, count * failed


def read_totals(
    frame: pd.DataFrame, given: Mapping[str, object], exposure: Hashable, failures: Hashable
) -> tuple[Records, Floats, Floats]:
    if exposure is None or failures is None:
        raise DataError(
            "Totals need both exposure=, the column of time in operation summed over the units, and "
            "failures=, the column of failures in that time."
        )
    for keyword in given:
        if keyword not in _KEYWORDS_FOR_TOTALS:
            raise DataError(
                f"{keyword}= describes records of units, and does not go with the totals in exposure= and "
                "failures=. Pass one or the other."
            )
    for keyword, name in (("exposure", exposure), ("failures", failures)):
        if isinstance(name, int | float | np.number) and name not in frame.columns:
            raise DataError(
                f"{keyword}= takes the name of a column, not the number {name}. Put totals in a frame, as in "
                "pd.DataFrame({'hours': [1800], 'failures': [4]}), and pass their names."
            )
    if find_column(frame, exposure, "exposure").name == find_column(frame, failures, "failures").name:
        raise DataError(f"exposure= and failures= both name {exposure!r}. Give it one role.")
    # Read as run-outs, so that totals get the same grouping and the same units of time as ages do.
    records = read_records(frame, {**given, "time": exposure, "failed": False}, reserved=frame.columns)
    counts = numeric_column(frame, failures, "failures", whole=True)
    return records, records.lower, records.in_order(counts)


def add_up(records: Records, exposure: Floats, failures: Floats) -> tuple[Floats, Ints]:
    """The totals of each group, as columns."""
    with np.errstate(over="ignore"):
        total, failed = (np.add.reduceat(values, records.offsets[:-1]) for values in (exposure, failures))
    if np.isinf(total).any() or (failed > 2**53).any():
        raise DataError("The exposure or the failures add up to too large a number. Check those columns.")
    return total[:, None] + 0.0, failed.astype(np.int64)[:, None]  # adding 0 turns -0.0 into 0.0
