"""Ages from the dates on which units began and ended."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata.errors import DataError
from lifedata.records import dates
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field, names
from lifedata.records.advice import either
from lifedata.records.checks.calendar import STEP_OF, Calendar, as_timestamps, calendar_of, is_open_end
from lifedata.records.columns import numbers_in, refuse_rows, value_kind
from lifedata.records.headers import Kind, header_words, split_words
from lifedata.records.units import check_time_unit

DATE_KEYWORDS = ("start", "end", "as_of")
# What databases and spreadsheets show for a date that is not known.
_ZERO_DATES = ("1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01")
_FAR = pd.Timedelta(days=3650)  # from every other date, for one that many rows share to be a placeholder


@dataclass(frozen=True)
class Dated:
    ages: Floats
    running: Bools  # the rows with no end date
    unit: str
    resolution: float  # a day, or whatever the dates count, as an age
    end: pd.Series
    as_of: pd.Series  # for each row; if none was given, the last date of all
    now: Floats  # the ages then


def read_dates(account: Account, given: Mapping[str, object]) -> Dated | None:
    """None if ages are not to come from dates."""
    asked = any(keyword in given for keyword in DATE_KEYWORDS)
    if given.keys() & {"time", "lower", "upper"}:
        if asked:
            raise DataError("Give the ages, or the dates start= and end= with as_of=, but not both.")
        return None
    columns = {key: account.named(given[key], key) for key in ("start", "end") if key in given}
    cut_off = given.get("as_of")
    if isinstance(cut_off, str) and cut_off in account.frame.columns:
        cut_off = account.named(cut_off, "as_of")
    if not _find_columns(account, columns, asked):
        return None
    (start, calendar), (end, end_calendar) = _moments(columns["start"]), _moments(columns["end"])
    step = STEP_OF[calendar] if calendar else "days"
    if end.notna().any() and step != (STEP_OF[end_calendar] if end_calendar else "days"):
        raise DataError(
            f"Only one of {start.name!r} and {end.name!r} counts whole years or months. Write both alike."
        )
    unit = check_time_unit(given.get("time_unit", step))
    refuse_rows(
        columns["start"],
        start.isna().to_numpy(),
        "a missing start date",
        "Fill it in, or drop units not yet in service.",
    )
    running, ages = end.isna().to_numpy(), _seconds(start, end)
    remedy = "Correct it: day and month may be swapped. For a unit that still runs, leave it blank."
    refuse_rows(columns["end"], ages < 0, "a date before the start", remedy)
    _refuse_placeholders(start, end)
    if "end" not in given:
        _check_other_ends(account, start, ages)
    elif account.having("end"):
        _name_other_endings(account, start, running)
    if cut_off is None:
        refuse_rows(
            columns["end"],
            running,
            "no end date",
            "If those units still run, pass as_of=, the date of the data.",
        )
        watched = _seconds(start, until := end.iloc[[end.argmax()]].repeat(len(end)))
    else:
        watched = _seconds(start, until := _cut_off(cut_off, start, calendar))
        refuse_rows(
            columns["start"],
            running & ~(watched >= 0),
            "a start that is not by as_of",
            "Drop those rows, or move as_of.",
        )
        remedy = "Move as_of, or blank those dates to count them as running."
        refuse_rows(columns["end"], ages > watched, "a date after as_of", remedy)
        ages = np.where(running, watched, ages)
    seconds = known.SECONDS_IN[unit]
    return Dated(
        ages / seconds, running, unit, known.SECONDS_IN[step] / seconds, end, until, watched / seconds
    )


def ages_on(clock: pd.Series, start: object, time_unit: str | None) -> tuple[Floats, str]:
    """The ages at the dates in `clock`, and their unit. `start` is a date, a column, or None for any."""
    stamps = _moments(clock)[0]
    refuse_rows(clock, stamps.isna().to_numpy(), "a missing date", "Fill it in, or drop the row.")
    if start is None:
        origin = stamps.sort_values().head(1).repeat(len(stamps))
    elif isinstance(start, pd.Series):
        origin = _moments(start)[0]
        refuse_rows(start, origin.isna().to_numpy(), "a missing start date", "Fill it in, or drop the row.")
    else:
        origin = _moments(pd.Series([start], name="start"))[0]
        origin = (origin if origin.dt.tz else origin.dt.tz_localize(stamps.dt.tz)).repeat(len(stamps))
    seconds, unit = _seconds(origin, stamps), check_time_unit(time_unit or "days")
    refuse_rows(clock, seconds < 0, "a date before the start", "Correct it: day and month may be swapped.")
    return seconds / known.SECONDS_IN[unit], unit


def ages_between(start: object, end: object, rows: int, unit: str) -> Floats:
    """Each is a column of dates, or one date. NaN where the end is blank."""
    first, last = (
        _moments(own)[0]
        if isinstance(own, pd.Series)
        else _moments(pd.Series([own], name=str(own)))[0].repeat(rows)
        for own in (start, end)
    )
    if isinstance(start, pd.Series):
        refuse_rows(start, first.isna().to_numpy(), "a missing start date", "Fill it in, or drop the row.")
    elif first.dt.tz is None:
        first = first.dt.tz_localize(last.dt.tz)
    if not isinstance(end, pd.Series) and last.dt.tz is None:
        last = last.dt.tz_localize(first.dt.tz)
    return _seconds(first, last) / known.SECONDS_IN[unit]


def _headed(account: Account, words: frozenset[str]) -> list[Field]:
    fields = [
        own for own in account.spare() if words & header_words(own.label) and dates.holds_dates(own.column)
    ]
    return [own for own in fields if _plainly(own, words)] or fields


def _plainly(field: Field, words: frozenset[str]) -> bool:
    return not field.in_index and not words.isdisjoint(split_words(str(field.label)))


def _find_columns(account: Account, columns: dict[str, pd.Series], asked: bool) -> bool:
    ages = [] if asked else [own for own in account.spare(Kind.TIME, Kind.LOWER) if own.holds != "M"]
    if any(
        not own.second_choice and not (own.holds == "O" and dates.holds_dates(own.sample)) for own in ages
    ):
        return False
    starts = [] if "start" in columns else _headed(account, known.DATE_WORDS[0])
    ends = [] if "end" in columns else _headed(account, known.DATE_WORDS[1])
    ends = [own for own in ends if [own] != starts]
    if not asked:
        plain = len(starts) == len(ends) == 1 and all(map(_plainly, (*starts, *ends), known.DATE_WORDS))
        if not (starts and ends) or (not plain and any(own.numbers is not None for own in ages)):
            return False
    for keyword, found in (("start", starts), ("end", ends)):
        if len(found) > 1:
            raise _rival_dates(keyword, found)
        if found:
            columns[keyword] = account.take(found[0], keyword, "Its header says so, and it holds dates.")
        elif keyword not in columns:
            raise DataError(f"Ages from dates need both start= and end=. Name the {keyword} column.")
    return True


def _is_deadline(field: Field) -> bool:
    words = header_words(field.label)
    happened = words & (known.ENDING_WORDS - {"end", "ende", "ended"}) and not words & known.PLANNED_WORDS
    return bool(words & known.DEADLINE_WORDS) and not happened


def _rival_dates(keyword: str, fields: list[Field]) -> DataError:
    events = [field for field in fields if not _is_deadline(field)] or fields
    meaning = "each unit entered service" if keyword == "start" else "units failed"
    remedy = f"Name the date on which {meaning}, as in {keyword}={events[0].label!r}."
    if keyword == "end" and len(events) > 1:
        first, others = events[0].label, events[1:]
        remedy = (
            f"{_joining(first, others)} If they end no unit's life, name the dates of failure, as in "
            f"end={first!r}."
        )
    return DataError(f"More than one column could be the {keyword} date: {names(fields)}. {remedy}")


def _joining(failure: Hashable, others: list[Field]) -> str:
    filled = "".join(f".fillna(df[{field.label!r}])" for field in others)
    python = (
        f"use df.assign(ended=df[{failure!r}]{filled}, failed=df[{failure!r}].notna()) and pass end='ended'"
    )
    shell = "join the dates in one column, with a status beside it"
    return f"If units left without failing on the dates in {names(others)}, {either(python, shell)}."


def _name_other_endings(account: Account, start: pd.Series, running: Bools) -> None:
    """The end date was named, yet units without one may have been scrapped or retired since."""
    (chosen,) = account.having("end")
    sampled, endings = account.sample_of(np.arange(len(start))), []
    for field in account.spare():
        if header_words(field.label) & known.ENDING_WORDS and not _is_deadline(field):
            ages = _ages_at(field, sampled, start)
            endings += [field] * bool(ages is not None and (ages[account.sample_of(running)] >= 0).any())
    if endings:
        default = f"Units with no date in {chosen.label!r} were taken to run until as_of."
        account.assume(f"{default} {_joining(chosen.label, endings)}", endings)


def _moments(column: pd.Series) -> tuple[pd.Series, Calendar | None]:
    """The timestamps, and the calendar if they were written as numbers."""
    numbers = numbers_in(column) if value_kind(column) == "f" else None
    if numbers is not None and is_open_end(numbers[~np.isnan(numbers)]).all():
        column = column.mask(is_open_end(numbers))
    elif numbers is not None and (calendar := calendar_of(numbers)):
        stamps = as_timestamps(numbers, calendar).set_axis(column.index).rename(column.name)
        bad = stamps.isna().to_numpy() & np.isfinite(numbers) & ~is_open_end(numbers)
        refuse_rows(column, bad, "a value that is not a date", "Correct it, or leave it blank.")
        return stamps, calendar
    elif numbers is None and (placeholders := dates.open_dates(column)).any():
        column = column.mask(placeholders)
    return dates.parse_dates(column), None


def _cut_off(as_of: object, start: pd.Series, calendar: Calendar | None) -> pd.Series:
    is_column = isinstance(as_of, pd.Series)
    until, own = _moments(as_of if isinstance(as_of, pd.Series) else pd.Series([as_of], name="as_of"))
    step = STEP_OF[calendar] if calendar else "days"
    if own and STEP_OF[own] != step:
        example = as_of if isinstance(as_of, Real) else 2024
        raise DataError(f"as_of must be a date, such as '2024-12-31', not {own.value} such as {example}.")
    if calendar and step != "days" and not own:
        counted = until.dt.year if calendar is Calendar.YEARS else 100 * until.dt.year + until.dt.month
        until = as_timestamps(counted.to_numpy(float), calendar)
    if is_column:
        return until
    if until.dt.tz is None and start.dt.tz is not None:
        until = until.dt.tz_localize(start.dt.tz)
    return until.repeat(len(start))


def _refuse_placeholders(start: pd.Series, end: pd.Series) -> None:
    first = start.min()
    if str(first)[:10] in _ZERO_DATES and start[start > first].min() > first + _FAR:
        remedy = "It stands for an unknown date: put in the true one, or drop the row."
        refuse_rows(start, (start == first).to_numpy(), "a placeholder", remedy)
    if end.isna().all():
        return
    last = end.max()
    shared, rest = (end == last).to_numpy(), end[end < last]
    latest_start = start.max()
    apart = shared.sum() > 1 and not end.hasnans and last.year > 2030 and len(rest) > 0
    apart = (
        apart
        and last - rest.max() > _FAR
        and _seconds(pd.Series([latest_start]), pd.Series([last]))[0] > _FAR.total_seconds()
    )
    if last.year > dates.LAST_YEAR or apart:
        remedy = "If those units still run, leave it blank and pass as_of=, the date of the data."
        refuse_rows(end, shared, "a date far beyond all others", remedy)


def _check_other_ends(account: Account, start: pd.Series, ages: Floats) -> None:
    """The end date was found by its header alone. Another column of dates may end lives sooner."""
    (chosen,) = account.having("end")
    could, likely = [], []
    for field in account.spare():
        other = _ages_at(field, account.sample_of(np.arange(len(start))), start)
        if other is None or not (other >= 0).any() or (other < 0).mean() > 0.5:
            continue
        own = account.sample_of(ages)
        sooner = (other >= 0) & ~(other >= own)
        ending = header_words(field.label) & known.ENDING_WORDS and not _is_deadline(field)
        if _is_deadline(chosen) or (ending and sooner.any()):
            raise _rival_dates("end", [chosen, field])
        if np.isnan(other).any() and sooner.any() and not np.isnan(own).any():
            likely.append(field)
        elif not _is_deadline(field) and not np.array_equal(other, own, equal_nan=True):
            could.append(field)
    if _is_deadline(chosen):
        raise DataError(
            f"Column {chosen.label!r} seems to be a date that was set beforehand, on which nothing failed. "
            f"Pass end=, the dates of failure{either(' (missing for units that still run)', '')}. If units "
            f"did fail on those dates, pass end={chosen.label!r}."
        )
    account.set_aside(
        f"Lives were taken to end on the dates in {chosen.label!r}",
        f"If {{}} is when units failed, pass end={{}}; if not, end={chosen.label!r}.",
        could,
        likely,
    )


def _ages_at(field: Field, sampled: np.ndarray, start: pd.Series) -> Floats | None:
    """The seconds from the start to the sampled dates of a spare field, if it holds dates."""
    if field.sample.isna().all() or not dates.holds_dates(field.sample):
        return None
    try:
        return _seconds(start.iloc[sampled], _moments(field.sample)[0])
    except (ValueError, TypeError):
        # They are dates, but in an unclear order of day and month, say. Any of them could come first.
        return np.where(field.sample.isna(), np.nan, 0.0)


def _seconds(start: pd.Series, end: pd.Series) -> Floats:
    if end.isna().all():
        return np.full(len(end), np.nan)
    if (start.dt.tz is None) != (end.dt.tz is None):
        raise DataError(
            f"Only one of {start.name!r} and {end.name!r} has a time zone. Give the other one"
            + either(", as with .dt.tz_localize('UTC').", " too.")
        )
    earlier, later = (own if own.dt.tz is None else own.dt.tz_convert(None) for own in (start, end))
    return (later.to_numpy() - earlier.to_numpy()) / np.timedelta64(1, "s")
