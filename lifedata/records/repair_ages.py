"""The ages in a log of repairs: of each row, and of the beginning and end of its unit's watch."""

import contextlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata.errors import DataError
from lifedata.records import counts as entries
from lifedata.records import dates
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field
from lifedata.records.ages import as_plain_ages
from lifedata.records.checks.likeness import Rows
from lifedata.records.columns import checked_numbers, is_blank, refuse_rows
from lifedata.records.dated import ages_between
from lifedata.records.headers import Kind, header_words
from lifedata.records.roles import is_switch
from lifedata.records.unit_rows import read_ages, take_only
from lifedata.records.units import check_time_unit

_UNTIL_LAST = "Each unit's watch was taken to end at its last row, or at as_of"
_CLOSING_WORDS = frozenset({"end", "ended", "retired", "scrapped", "decommissioned", "censoring", "observed"})


@dataclass(frozen=True)
class LogAges:
    """For the frame's rows."""

    clock: pd.Series
    time: Floats
    blank: Bools  # the row has no age, and only lists its unit
    unit: str | None
    dated: bool
    lower: Floats | None = None  # of a row that counts the repairs of a period
    entry: Floats | None = None  # NaN where it is blank
    close: Floats | None = None

    @property
    def name(self) -> str:
        return self.unit or str(self.clock.name)

    @property
    def _day(self) -> float:
        return known.SECONDS_IN["days"] / known.SECONDS_IN[str(self.unit)]

    def checked(self, counts: Floats, unit: Ints) -> "LogAges":
        """With each unit's entry and close in all its rows."""
        time, repaired, entry, close = self.time, counts > 0, self.entry, self.close
        if self.dated and self.lower is None:  # a repair on a unit's first day came within that day
            time = np.where(repaired & (time == 0), self._day / 2, time)
        refuse_rows(self.clock, (time == 0) & repaired, "a repair at age 0", "Give it a small positive age.")
        if close is not None:
            close = pd.Series(close).groupby(unit).transform("min").to_numpy()
            remedy = "Give the unit an end; or for dates, pass as_of= for the units that still run."
            refuse_rows(self.clock, np.isnan(close), "no end to its unit's watch", remedy)
            refuse_rows(
                self.clock,
                self.time > close,
                "an age past the end of its unit's watch",
                "Move end= or as_of=.",
            )
            time = np.where(self.blank, close, time)
        if entry is not None:
            entry = np.nan_to_num(
                np.where(np.isnan(entry), pd.Series(entry).groupby(unit).transform("min"), entry)
            )
            remedy = (
                "Entry is the age at which the watch began. Drop earlier repairs, and count ages from new."
            )
            refuse_rows(
                self.clock, (entry > time) & (repaired | (not self.dated)), "an age before its entry", remedy
            )
            entry = np.minimum(entry, np.where(repaired, np.nextafter(time, 0), np.inf))
        return replace(self, time=time, entry=entry, close=close)

    def spells(self, account: Account, order: Ints, offsets: Ints) -> tuple[Floats, Floats, Ints, Ints]:
        """Each spell's beginning, end and row or -1, and the units' offsets. `order` is by unit and age."""
        rows, time = order, self.time[order]
        if self.close is not None:
            rows, time = (
                np.insert(rows, offsets[1:], -1),
                np.insert(time, offsets[1:], self.close[order][offsets[:-1]]),
            )
            offsets = offsets + np.arange(len(offsets))
        first = np.isin(np.arange(len(rows)), offsets[:-1])
        time = np.where(rows < 0, np.maximum(time, np.roll(time, 1)), time)
        previous = np.where(first, 0.0, np.roll(time, 1))
        if self.lower is not None:
            return (*self._periods(account, rows, time, previous, first), rows, offsets)
        if self.entry is None:
            return previous, time, rows, offsets
        entry = self.entry[np.where(rows < 0, np.roll(rows, 1), rows)]
        falls = ~first & (entry < np.roll(entry, 1) * (1 - 1e-12)) & (time > previous)
        remedy = "Give all a unit's rows its one entry age, or each row the age at which its own spell began."
        self._refuse(rows[falls], "an entry before that of an earlier row", remedy)
        earliest = pd.Series(entry[::-1]).groupby(first.cumsum()[::-1]).cummin().to_numpy()[::-1]
        return np.minimum(np.maximum(previous, earliest), time), time, rows, offsets

    def _periods(
        self, account: Account, rows: Ints, time: Floats, previous: Floats, first: Bools
    ) -> tuple[Floats, Floats]:
        assert self.lower is not None
        begin, step = self.lower[rows], self._day if self.dated else 1.0
        if (~first).any() and np.allclose((begin - previous)[~first], step):
            account.assume(
                "Each period begins one step after the last ends, so both its ends were taken as in it."
            )
            begin, time = (begin, time + step) if self.dated else (np.maximum(begin - step, 0), time)
            previous = np.where(first, 0.0, np.roll(time, 1))
            begin = np.where(first, begin, previous)
        begin = np.where(np.isclose(begin, previous, rtol=1e-12, atol=0), previous, begin)
        self._refuse(rows[begin >= time], "a period with no length", "For exact ages, pass time= instead.")
        remedy = "If these are different units, name their column in unit=; if not, add up their repairs."
        self._refuse(rows[begin < previous], "a period that overlaps the one before", remedy)
        return begin, time

    def _refuse(self, rows: Ints, fault: str, remedy: str) -> None:
        refuse_rows(self.clock, np.isin(np.arange(len(self.time)), rows), fault, remedy)


def read_log_ages(account: Account, given: Mapping[str, object]) -> LogAges:
    if not is_switch(given.get("gaps", False)):
        raise DataError("gaps= is True if the times are between repairs, and False if they are ages.")
    columns = {
        role: account.named(given[role], role)
        for role in ("time", "lower", "upper", "end", "entry", "start", "as_of")
        if role in given and (role in ("time", "lower", "upper", "end") or _is_label(account, given[role]))
    }
    _find_clock(account, given, columns)
    clock = columns.get("time", columns.get("upper"))
    assert clock is not None
    if dates.holds_dates(clock) and (clock.notna().any() or "start" in given):
        log = _from_dates(account, given, columns, clock)
    else:
        log = _from_ages(account, given, columns, clock)
    others = log.lower is not None or log.entry is not None
    if given.get("gaps") and (others or log.dated):
        raise DataError(
            "gaps=True is for times between repairs from new, and not for dates, periods or late entry."
        )
    if log.lower is not None and (log.entry is not None or log.close is not None):
        raise DataError(
            "The periods in lower= and upper= say when each unit was watched. Leave entry=, end= and "
            "as_of= out."
        )
    return log


def _is_label(account: Account, value: object) -> bool:
    """Of a column. Other text must be a date."""
    if not isinstance(value, Hashable) or is_switch(value):
        return False
    labels = [field.label for field in account.fields]
    return value in labels or (isinstance(value, str) and not any(map(str.isdigit, value)))


def _dated(account: Account) -> list[Field]:
    return [own for own in account.spare() if not own.blank.all() and dates.holds_dates(own.sample)]


def _find_clock(account: Account, given: Mapping[str, object], columns: dict[str, pd.Series]) -> None:
    """Add time, or lower and upper."""
    if "time" in columns:
        if columns.keys() & {"lower", "upper"}:
            raise DataError(
                "time= does not go with lower= and upper=. Pass the ages of repairs, or their periods."
            )
        return
    ends = {"lower": account.spare(Kind.LOWER), "upper": account.spare(Kind.UPPER)}
    times = [own for own in account.spare(Kind.TIME) if not header_words(own.label) & _CLOSING_WORDS]
    times = times or account.spare(Kind.TIME)
    if columns.keys() & ends.keys() or (all(ends.values()) and not times):
        for role in ends.keys() - columns.keys():
            columns[role] = take_only(account, role, ends[role] or times, f"the {role} end of each period")
        return
    if "start" in given or "as_of" in given or not times:
        other = known.DATE_WORDS[0] | _CLOSING_WORDS | {"entry"}
        dated = [own for own in _dated(account) if own.kind is not Kind.ENTRY]
        times = [own for own in dated if not header_words(own.label) & other] or times
    columns["time"] = take_only(account, "time", times, "the unit's age, or the date")


def _from_ages(
    account: Account, given: Mapping[str, object], columns: dict[str, pd.Series], clock: pd.Series
) -> LogAges:
    if stray := given.keys() & {"start", "as_of"}:
        raise DataError(
            f"{stray.pop()}= goes with dates, and {clock.name!r} holds ages. For those, use entry= and end=."
        )
    blank = is_blank(clock) & ("end" in columns)
    asked = given.get("time_unit")
    filled = clock.where(~blank, clock[~blank].iloc[0] if not blank.all() else 0) if blank.any() else clock
    time, unit = read_ages(account, filled, None if asked is None else str(asked), "time" in given)

    def ages(role: str) -> Floats | None:
        if role not in columns:
            return None
        found, known_rows = np.full(len(time), np.nan), ~is_blank(columns[role]) | (role == "lower")
        if known_rows.any():
            found[known_rows] = checked_numbers(
                as_plain_ages(columns[role][known_rows]), "age", time_unit=unit
            )
        return found

    if "entry" not in given and "lower" not in columns:
        if (found := entries.find_entry(account, Rows.of(account, time, time))) is not None:
            columns["entry"] = found
    elif "entry" not in columns and given.get("entry", False) is not False:
        raise DataError("entry= takes the name of a column of ages, or False if all were watched from new.")
    _doubt_ends(account, "end" in columns or "lower" in columns)
    return LogAges(clock, time * ~blank, blank, unit, False, ages("lower"), ages("entry"), ages("end"))


def _doubt_ends(account: Account, settled: bool) -> None:
    closing = [own for own in account.spare() if header_words(own.label) & _CLOSING_WORDS and not settled]
    closing = [
        own for own in closing if own.holds in "mM" or own in _dated(account) or len(own.distinct[1]) > 2
    ]
    remedy = "If {} is when it ended, pass end={}."
    account.set_aside(_UNTIL_LAST, remedy, closing, [])


def _doubt_dates(account: Account, start: object, time: Floats, unit: str, settled: set[str]) -> None:
    """A spare date that no repair precedes may begin the watch, and one that none follows may end it."""
    ages: dict[Field, Floats] = {}
    for field in _dated(account):
        with contextlib.suppress(DataError):
            ages[field] = ages_between(start, field.column, len(time), unit)
    # Dates that keep close to the repairs', such as that of the report, are neither.
    apart = {
        field: own
        for field, own in ages.items()
        if np.nanmedian(np.append(np.abs(own - time), 0)) > 0.05 * np.nanmax(np.append(time, 0))
    }
    if "entry" not in settled:
        earlier = [field for field, own in apart.items() if not (own > time).any() and (own > 0).any()]
        account.set_aside(
            "Every unit was taken as watched from new",
            "If {} is when its log began, pass entry={}; if not, entry=False.",
            [],
            earlier,
        )
    if "end" not in settled:
        later = [field for field, own in apart.items() if not (own < time).any()]
        account.set_aside(_UNTIL_LAST, "If {} is when it ended, pass end={}.", later, [])


def _from_dates(
    account: Account, given: Mapping[str, object], columns: dict[str, pd.Series], clock: pd.Series
) -> LogAges:
    if "start" not in given:
        starts = [own for own in _dated(account) if header_words(own.label) & known.DATE_WORDS[0]]
        meaning = "the date on which each unit was new; or pass one date for all"
        columns["start"] = take_only(account, "start", starts, meaning)
    if "entry" not in given and "lower" not in columns and (headed := account.spare(Kind.ENTRY)):
        columns["entry"] = take_only(account, "entry", headed, "when each unit's watch began")
    unit = check_time_unit(given.get("time_unit", "days"))

    def ages(role: str) -> Floats | None:
        own = columns.get(role, given.get(role))
        if own is None or own is False:
            return None
        if role == "entry" and isinstance(own, pd.Series) and not dates.holds_dates(own):
            return checked_numbers(as_plain_ages(own), "entry age", time_unit=unit)
        return ages_between(columns.get("start", given.get("start")), own, len(clock), unit)

    time = ages_between(columns.get("start", given.get("start")), clock, len(clock), unit)
    lower, entry, end, as_of = map(ages, ("lower", "entry", "end", "as_of"))
    close = end if as_of is None else as_of if end is None else np.fmin(end, as_of)
    blank = np.isnan(time)
    if lower is None:
        _doubt_dates(account, columns.get("start", given.get("start")), time, unit, {*given, *columns})
    remedy = "If that unit has had no repair, pass as_of=, the date of the data."
    refuse_rows(
        clock, (blank & (close is None)) | np.isnan(0 if lower is None else lower), "a missing date", remedy
    )
    early = (time < 0) | (False if lower is None else lower < 0) | (False if as_of is None else as_of < 0)
    refuse_rows(
        clock, early, "a date before the unit was new", "Correct it, or start=: day and month may be swapped."
    )
    return LogAges(
        clock, np.nan_to_num(time), blank, unit, True, lower, None if entry is None else entry.clip(0), close
    )
