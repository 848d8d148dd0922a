"""The interval (lower, upper] in which each unit failed, from its ages and its outcome."""

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata.records.checks.calendar import NINES
from lifedata.records.columns import refuse_rows
from lifedata.records.status import Outcome

Outcomes = Ints | Bools


def at_single_ages(ages: Floats, outcomes: Outcomes, status: pd.Series) -> tuple[Floats, Floats]:
    upper = np.where(outcomes, ages, np.inf)
    if outcomes.dtype == bool or outcomes.max() < Outcome.LEFT:
        return ages, upper
    remedy = "An interval needs both its ends: pass lower= and upper=."
    refuse_rows(status, outcomes == Outcome.INTERVAL, "an interval beside a single age", remedy)
    return np.where(outcomes == Outcome.LEFT, 0.0, ages), upper


def run_outs_share_classes(lower: Floats, upper: Floats, outcomes: Outcomes) -> bool:
    """Whether run-outs are given for the same classes of age as failures are, as in a life table."""
    spread = (lower < upper) & (upper < np.inf)
    running = spread & (outcomes == Outcome.RUNNING)
    if not running.any():
        return False
    classes = lower + 1j * upper
    return bool(np.isin(classes[running], classes[spread & ~running]).mean() >= 0.5)


def with_outcomes(
    lower: Floats, upper: Floats, outcomes: Outcomes, status: pd.Series, *, runs_to_upper: bool
) -> tuple[Floats, Floats]:
    """Ends that may be blank, as a status beside them has them. It may fill them in, but not contradict them.

    With `runs_to_upper`, a run-out was last seen at the end of its interval.
    """
    upper = np.where(np.isinf(upper), np.nan, upper)
    running, left, exact = (outcomes == own for own in (Outcome.RUNNING, Outcome.LEFT, Outcome.EXACT))
    top = np.nanmax(upper, initial=0)
    beyond_all = top > 10 * np.nanmax(np.append(lower, upper[upper < top]), initial=0)
    # Where the status says it already, people write anything for a run-out's upper end.
    unused = (upper == 0) | (upper == -1) | ((upper == top) & (top in NINES or beyond_all) & (lower > 0))
    upper = np.where(running & unused & ~(lower == upper), np.nan, upper)
    only = np.where(np.isnan(upper), lower, upper)
    spread = (lower < upper) & ~(left & (lower == 0))
    contradicts = (spread & (left | exact)) | (np.isnan(upper) & ~running & ~left & ~exact)
    refuse_rows(
        status,
        contradicts,
        "a status that contradicts the interval",
        "A failure needs an upper end, an exact one has equal ends, and a unit found failed has no lower "
        "end. Correct the status or the ends.",
    )
    refuse_rows(
        status,
        running & ((lower > upper) | (spread & (not runs_to_upper))),
        "a run-out with two different ages",
        "Put the age at which it was last seen working in both ends, or in the lower one alone.",
    )
    lower = np.where(running | (exact & np.isnan(lower)), only, np.where(left & ~(lower > upper), 0.0, lower))
    return lower, np.where(running, np.inf, only)


def checked_intervals(
    lower: Floats, upper: Floats, starts: pd.Series, ends: pd.Series
) -> tuple[Floats, Floats]:
    if lower.min() >= 0 and lower.max() < np.inf and (lower <= upper).all():
        return lower, upper
    refuse_rows(starts, lower < 0, "a negative age", "For a unit found failed, write 0 or leave it blank.")
    refuse_rows(ends, upper < 0, "a negative age", "For a run-out, write inf or leave it blank.")
    refuse_rows(starts, np.isinf(lower), "an infinite age", "Give the age at which the unit last worked.")
    upper = np.where(np.isnan(upper), np.inf, upper)
    refuse_rows(
        starts,
        np.isnan(lower) & np.isinf(upper),
        f"a missing age, with none in {ends.name!r} either,",
        "Give at least one end of the interval, or drop the row.",
    )
    refuse_rows(
        starts,
        lower > upper,
        f"an age above that in {ends.name!r}",
        "A failure lies in (lower, upper]; for a run-out, make upper inf or leave it blank.",
    )
    return np.where(np.isnan(lower), 0.0, lower), upper
