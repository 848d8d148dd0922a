"""Times in a log of repairs that may not be the ages at those repairs. Rows are sorted by unit."""

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata.errors import DataError
from lifedata.records.account import Account
from lifedata.records.headers import header_words

_GAP_WORDS = frozenset(
    {"between", "tbf", "tbr", "gap", "gaps", "interarrival", "interfailure", "inter", "interval"}
)
_PREVIOUS_WORDS = frozenset({"last", "previous", "prior"})
_LEAST_ROWS = 4  # of a pattern that chance would hardly give


def doubt_gaps(account: Account, times: Floats, counts: Floats, places: Ints, offsets: Ints) -> None:
    """Within each unit, the rows are in the frame's order, where they stand at these `places`."""
    (clock,) = account.having("time")
    words = header_words(clock.label)
    remedy = "If they are, pass gaps=True; if they are ages, gaps=False."
    if words & _GAP_WORDS or ("since" in words and words & _PREVIOUS_WORDS):
        raise DataError(f"Column {clock.label!r} is headed as times between repairs. {remedy}")
    inner = ~np.isin(np.arange(len(times)), offsets[:-1])
    steps = np.diff(times, prepend=0)[inner]
    if not (falls := min((steps < 0).sum(), (steps > 0).sum() + 1)):
        return
    # The row that closes a history is its oldest, unless the times are gaps.
    lasts, oldest = offsets[1:] - 1, np.maximum.reduceat(times, offsets[:-1])
    closing = np.add.reduceat(counts == 0, offsets[:-1])
    closed = (closing == 1) & (counts[lasts] == 0) & (np.diff(offsets) > 1)
    early = closed & (times[lasts] < oldest)
    fault = f"The times in {clock.label!r} rise and fall within a unit's rows, like times between repairs."
    if early.any() and early.sum() >= closed.sum() / 4:
        raise DataError(f"{fault} {remedy}")
    closes_oldest = (np.maximum.reduceat(times * (counts == 0), offsets[:-1]) == oldest).mean() > 0.5
    together = (np.diff(places, prepend=0)[inner] == 1).mean() > 0.9
    if not closes_oldest and together and len(steps) >= _LEAST_ROWS - 1 and falls >= len(steps) / 4:
        account.assume(f"{fault} They were taken as ages. {remedy}", [clock], warns=True)


def doubt_periods(account: Account, ages: Floats, counts: Floats, offsets: Ints, *, named: bool) -> None:
    """Counts at the ends of periods, taken as repairs at those very ages, make any rate seem to rise."""
    (clock,) = account.having("time")
    inner = ~np.isin(np.arange(len(ages)), offsets[:-1])
    steps = np.diff(ages, prepend=0)[inner]
    several = np.count_nonzero(counts > 1) >= max(2, np.count_nonzero(counts) / 2)
    idle = np.count_nonzero((counts == 0) & np.append(inner[1:], False)) >= _LEAST_ROWS / 2
    even = len(steps) >= _LEAST_ROWS - 1 and steps.min() > 0.85 * steps.max()
    if not (several or (even and (idle or counts.max() > 1))):
        return
    fault = (
        f"The rows look like counts for periods that end at {clock.label!r}, not like repairs at those ages."
    )
    remedy = "If they are, add the age at which each period begins, and pass lower= and upper=."
    if not named:
        raise DataError(f"{fault} {remedy} If they are exact, pass time={clock.label!r}.")
    account.assume(f"{fault} They were taken as exact. {remedy}", [clock], warns=bool(even and several))


def doubt_missing_zeros(account: Account, begin: Floats, end: Floats, counts: Floats, offsets: Ints) -> None:
    """A count by groups leaves out the periods that had none, which would then pass for unwatched."""
    inner = ~np.isin(np.arange(len(end)), offsets[:-1])
    holes = np.count_nonzero(inner & (begin > np.roll(end, 1)))
    if not holes:
        return
    remedy = "If they had no repairs, give them rows with 0, up to the end of each unit's watch."
    if counts.all() and (counts == 1).any() and holes > 1:
        raise DataError(
            f"Some periods between a unit's rows are missing, and no row has a count of 0. {remedy}"
        )
    account.assume(f"Periods with no row were taken as unwatched. {remedy}", warns=bool(counts.all()))


def doubt_kinds_of_repair(
    account: Account, names: pd.Series, offsets: Ints, ends: Floats, repairs: Floats
) -> None:
    """by= may describe the repairs and not the units. The arrays have a value for each unit of each group."""
    units = pd.DataFrame(
        {"name": names.to_numpy(), "end": ends, "group": np.arange(len(offsets) - 1).repeat(np.diff(offsets))}
    )
    shared = units["name"].duplicated(keep=False).to_numpy()
    if not shared.any():
        return
    idle = (np.add.reduceat(repairs, offsets[:-1]) == 0)[units["group"]]
    latest = units.groupby("name", sort=False)["end"].transform("max").to_numpy() == ends
    closes_apart = idle.any() and latest[idle].all() and set(units["name"][~idle]) <= set(units["name"][idle])
    if repairs[~idle].all() and (closes_apart or (latest[shared].all() and np.ptp(np.diff(offsets)))):
        account.assume(
            "The same units stand in several groups. If by= names a kind of repair, each group lacks the "
            "time in which units ran without one: for one kind, keep every row, and give the other kinds a "
            "0 in events=.",
            warns=True,
        )
