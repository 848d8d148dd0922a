"""Exact chi-square bounds on a constant failure rate, and on what follows from it."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata._options import Level, Numbers, as_percents, check_choice, check_result_rows
from lifedata._special import special
from lifedata.analyses.common.tidy import Text, grid_frame, report_unanswered
from lifedata.errors import DataError
from lifedata.records import Records, find_column, given_roles, numeric_column, read_records

_KEYWORDS_FOR_TOTALS = ("by", "time_unit")
_OK, _NONE_FAILED, _NOT_STOPPED_BY_FAILURE, _NOTHING_SEEN, _NO_EXPOSURE = range(5)
_STATUSES = ["ok", "ok", "no_failures", "no_failures", "no_maximum"]
_NOTES = [
    "",
    "No failures: quote the lower bound on MTBF or the upper bound on the rate, not the estimate.",
    "A test with no failures cannot have stopped at one: use terminated='time'.",
    "There is no exposure and no failure, so nothing was observed: check the ages and counts.",
    "There are failures but no exposure, so the rate has no finite estimate: check the ages.",
]


def chi2_bounds(
    frame: pd.DataFrame,
    roles: Mapping[str, object],
    *,
    terminated: str,
    at: object,
    percent: Numbers | None,
    exposure: Hashable,
    failures: Hashable,
    level: Level,
) -> pd.DataFrame:
    """For each group: the rate, the MTBF, the reliability at each age and the B-life at each percent."""
    check_choice("terminated", terminated, ("time", "failure"))
    percents = np.empty(0) if percent is None else as_percents(percent)
    records, row_exposure, row_failures = _read(frame, roles, exposure, failures)
    ages = np.empty(0) if at is None else records.ages("at", at)
    check_result_rows(records.n_groups, len(ages) + len(percents))
    total, failed = _add_up(records, row_exposure, row_failures)

    case = np.select(
        [(total == 0) & (failed > 0), total == 0, failed > 0, np.full(total.shape, terminated == "failure")],
        [_NO_EXPOSURE, _NOTHING_SEEN, _OK, _NOT_STOPPED_BY_FAILURE],
        _NONE_FAILED,
    )
    answered = (case == _OK) | (case == _NONE_FAILED)
    words, codes = np.unique(_STATUSES, return_inverse=True)
    status, note = Text(words.tolist(), codes[case]), Text(_NOTES, case)
    report_unanswered(records.keys, ~answered, status, note)

    with np.errstate(all="ignore"):  # 0 and inf are answers here; groups with none are blanked below
        answers = _answers(total, failed, terminated, level, ages, percents)
    terms = ["rate", "mtbf", *["reliability"] * len(ages), *["b_life"] * len(percents)]
    return grid_frame(
        records.keys,
        len(terms),
        {
            "distribution": "exponential",
            "time": np.concatenate([np.full(2, np.nan), ages, np.full(len(percents), np.nan)]),
            "percent": np.concatenate([np.full(2 + len(ages), np.nan), percents]),
            "term": Text.each(terms),
            **{name: np.where(answered, values, np.nan) for name, values in answers.items()},
            "confidence": float(level.confidence),
            "bounds": "chi2",
            "status": status,
            "note": note,
            "exposure": total,
            "failures": failed,
        },
    )


def totals(
    frame: pd.DataFrame, roles: Mapping[str, object], exposure: Hashable, failures: Hashable
) -> tuple[float, float, str | None]:
    """The frame's whole exposure and failures, and the unit of time."""
    records, row_exposure, row_failures = _read(frame, roles, exposure, failures)
    return row_exposure.sum(), row_failures.sum(), records.time_unit


def _read(
    frame: pd.DataFrame, roles: Mapping[str, object], exposure: Hashable, failures: Hashable
) -> tuple[Records, Floats, Floats]:
    if exposure is None and failures is None:
        return _read_units(frame, given_roles(roles))
    return _read_totals(frame, given_roles(roles), exposure, failures)


def _read_units(frame: pd.DataFrame, given: dict[str, Any]) -> tuple[Records, Floats, Floats]:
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


def _read_totals(
    frame: pd.DataFrame, given: dict[str, Any], exposure: Hashable, failures: Hashable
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


def _add_up(records: Records, exposure: Floats, failures: Floats) -> tuple[Floats, Ints]:
    """The totals of each group, as columns."""
    with np.errstate(over="ignore"):
        total, failed = (np.add.reduceat(values, records.offsets[:-1]) for values in (exposure, failures))
    if np.isinf(total).any() or (failed > 2**53).any():
        raise DataError("The exposure or the failures add up to too large a number. Check those columns.")
    return total[:, None] + 0.0, failed.astype(np.int64)[:, None]  # adding 0 turns -0.0 into 0.0


def _answers(
    total: Floats, failed: Ints, terminated: str, level: Level, ages: Floats, percents: Floats
) -> dict[str, Floats]:
    """Estimates, standard errors and bounds, with a row for each group and a column for each question."""
    hazards = -np.log1p(-percents / 100)

    def falling(rate: Floats) -> Floats:
        """MTBF, reliabilities and B-lives, all of which fall as the rate rises."""
        cumulative = np.where((rate == 0) | (ages == 0), 0.0, rate * ages)
        return np.hstack([1 / rate, np.exp(-cumulative), hazards / rate])

    rate = failed / total
    least, most = (expected / total for expected in _expected_failures(failed, terminated, level.tail))
    zero, infinite = np.zeros_like(rate), np.full_like(rate, np.inf)
    estimate = np.hstack([rate, falling(rate)])

    # The delta method: the standard error of log(rate) is 1/sqrt(failures).
    slope = estimate.copy()
    survival = estimate[:, 2 : 2 + len(ages)]
    slope[:, 2 : 2 + len(ages)] = np.where(survival > 0, survival * rate * ages, 0.0)
    return {
        "estimate": estimate,
        "std_error": np.where(failed > 0, slope / np.sqrt(failed), np.nan),
        "conf_low": np.hstack([least, falling(most)] if level.has_lower else [zero, falling(infinite)]),
        "conf_high": np.hstack([most, falling(least)] if level.has_upper else [infinite, falling(zero)]),
    }


def _expected_failures(failed: Ints, terminated: str, tail: float) -> tuple[Floats, Floats]:
    """Bounds on rate × exposure. Half a chi-square with 2r degrees of freedom is a gamma of shape r."""
    counts, position = np.unique(failed, return_inverse=True)
    least = np.where(counts > 0, special.gammaincinv(np.maximum(counts, 1), tail), 0.0)
    most = special.gammainccinv(np.maximum(counts + (terminated == "time"), 1), tail)
    position = position.reshape(failed.shape)
    return least[position], most[position]
