"""Numbers that are dates or placeholders rather than ages."""

from enum import Enum

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field, names
from lifedata.records.advice import either
from lifedata.records.headers import header_unit, header_words
from lifedata.records.table import name_rows

_SERIAL_OF_1970 = 25_569
_YEARS = 1850, 2060
_SERIALS = 18_264, 58_441  # 1950 to 2060
_RECENT_SERIALS = 32_874, 49_310  # 1990 to 2035, where nothing but the values suggests a date
_RECENT_YEARS = 1940, 2035
_UNITLESS_AGE_WORDS = frozenset({"age", "life", "lifetime", "alter"})
_LEAST_DATES = 3  # fewer values may lie in such a range by chance
NINES = frozenset(10.0**digits - share for digits in range(2, 11) for share in (1, 0.1, 0.01))
_VAGUE_AGE_WORDS = frozenset({"time", "times", "zeit", "время"})
_LAST_CLAIMS, _CLAIMS_MISSED = 10, 50  # failures whose rate is carried on, and how many more it must promise


class Calendar(Enum):
    YEARS = "calendar years"
    SERIALS = "a spreadsheet's serial numbers of dates"
    DIGITS = "dates written as yyyymmdd"
    MONTHS = "months written as yyyymm"


STEP_OF = dict.fromkeys(Calendar, "days") | {Calendar.YEARS: "years", Calendar.MONTHS: "months"}


def calendar_of(values: Floats) -> Calendar | None:
    """The way of writing dates that all these numbers fit, if there is one. Blanks and 9999 are open ends."""
    if (values < _YEARS[0]).any():
        return None
    values = values[np.isfinite(values) & ~is_open_end(values)]
    if not len(values):
        return None
    least, most, whole = values.min(), values.max(), (values == np.floor(values)).all()
    if _SERIALS[0] <= least and most <= _SERIALS[1]:
        return Calendar.SERIALS
    for calendar, places in ((Calendar.YEARS, 1), (Calendar.MONTHS, 100), (Calendar.DIGITS, 10_000)):
        if whole and _YEARS[0] <= least // places and most // places <= _YEARS[1]:
            months, days = values // max(places // 100, 1) % 100, values % 100
            valid = places == 1 or ((months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)).all()
            return calendar if valid else None
    return None


def is_open_end(values: Floats) -> np.ndarray:
    """9999 and its like in each way of writing dates; 2958465 is the serial number of 31 December 9999."""
    return np.isin(values, (9999, 999_912, 999_999, 99_991_231, 99_999_999, 2_958_465))


def look_like_calendar(labels: list[object], values: Floats) -> Calendar | None:
    """The calendar, if the headers leave room for dates and the values are not round, as planned ages are."""
    calendar = calendar_of(values)
    if calendar is None:
        return None
    words = frozenset().union(*map(header_words, labels))
    units = {header_unit(label) for label in labels} - {None}
    if words & known.CALENDAR_WORDS or (units == {"years"}):
        return calendar
    # A year of manufacture is sometimes headed "age", whereas "hours" or "cycles" leave no doubt.
    vague = _VAGUE_AGE_WORDS | {"days"} | (_UNITLESS_AGE_WORDS if _are_recent_years(values) else set())
    if words & (known.AGE_WORDS - vague) or units - {"days"}:
        return None
    if units and calendar is Calendar.YEARS:
        return None
    values = np.unique(values[np.isfinite(values) & ~is_open_end(values)])
    if calendar is Calendar.SERIALS and not (
        _RECENT_SERIALS[0] <= values[0] and values[-1] <= _RECENT_SERIALS[1]
    ):
        return None
    return calendar if len(values) >= _LEAST_DATES and (values % 10 != 0).any() else None


def _are_recent_years(values: Floats) -> bool:
    return (
        len(np.unique(values)) > _LEAST_DATES
        and _RECENT_YEARS[0] <= values.min() <= values.max() <= _RECENT_YEARS[1]
    )


def check_not_dates(account: Account, fields: list[Field], *, named: bool, dated: bool = True) -> None:
    """`fields` hold the ages. `dated` says whether the verb can take start= and end= instead."""
    if any(field.holds == "m" or field.numbers is None for field in fields):
        return
    values = np.concatenate([np.asarray(field.numbers) for field in fields])
    calendar = look_like_calendar([field.label for field in fields], values)
    if calendar is None:
        return
    fault = f"The numbers in {names(fields)} look like {calendar.value}, not ages."
    remedy = "If they are, subtract the time at which each unit was new."
    if dated and len(fields) == 2:
        remedy = (
            f"If they are when each unit began and ended, pass start={fields[0].label!r}, "
            f"end={fields[1].label!r}, with as_of= for those still running."
        )
    elif dated:
        remedy = (
            f"If they are, pass end={fields[0].label!r} with start=, the column of when each unit was new."
        )
    if named:
        headed = any(header_words(field.label) & known.CALENDAR_WORDS for field in fields)
        account.assume(f"{fault} They were taken as ages. {remedy}", fields, warns=headed)
        return
    keywords = ", ".join(f"{field.role}={field.label!r}" for field in fields)
    raise DataError(f"{fault} {remedy} If they are ages, pass {keywords}.")


def check_placeholder(
    account: Account, field: Field, values: Floats, *, open_end: bool, refuse: bool, failed: Floats
) -> None:
    """The greatest of `values` may be 9999 or its like, written where there was no figure to give.

    `failed` is finite for the rows that failed. A run-out is never refused: 9999 may be where a test stopped.
    """
    top = float(values.max())
    if top == np.inf:
        with np.errstate(invalid="ignore"):  # infinities become NaN, far more quickly than by a mask
            top = float(np.fmax.reduce(values + 0 * values, initial=0))
    if top not in NINES:
        return
    rows = np.flatnonzero(values == top)
    rest = values[values < top].max(initial=0)
    far, repeated = bool(top >= 2 * rest > 0), len(rows) > 1
    # The fewer its nines, the likelier it is to be a true figure.
    evidence = far + repeated + (top > 9000) - (top < 100 and not open_end)
    if not (failed[rows] < np.inf).any():
        evidence, refuse = far + (top >= 10 * rest and top > 9000), False
    if evidence < 1 or not rest:
        return
    where = name_rows(account.frame.index, rows)
    fault = f"Column {field.label!r} has {top:.12g} in {where}, which looks like a placeholder."
    remedy = (
        "If it is, put in the true figure; a unit that had not failed is a run-out at its last known age."
    )
    if open_end:
        blanking = f"use df.replace({{{field.label!r}: {{{top:.12g}: float('inf')}}}})"
        remedy = f"If those units had not failed, {either(blanking, 'leave those cells blank')}."
    if refuse and evidence >= 2:
        keywords = ", ".join(f"{own.role}={own.label!r}" for own in account.having("time", "lower", "upper"))
        raise DataError(f"{fault} {remedy} If it is a true age, pass {keywords}.")
    account.assume(f"{fault} It was taken as it stands. {remedy}", [field], warns=evidence >= 2)


def as_timestamps(values: Floats, calendar: Calendar) -> pd.Series:
    """NaT for a blank or an open end. Years and months are all made equally long, so that ages are whole."""
    numbers = pd.Series(np.where(np.isfinite(values) & ~is_open_end(values), values, np.nan))
    if calendar is Calendar.DIGITS:
        return pd.to_datetime(numbers.astype("Int64").astype("string"), format="%Y%m%d", errors="coerce")
    steps = {
        Calendar.SERIALS: numbers - _SERIAL_OF_1970,
        Calendar.YEARS: numbers - 1970,
        Calendar.MONTHS: 12 * (numbers // 100 - 1970) + numbers % 100 - 1,
    }[calendar]
    return pd.to_datetime((steps * known.SECONDS_IN[STEP_OF[calendar]]).round(), unit="s")


def doubt_claims_that_stop(
    account: Account, lower: Floats, upper: Floats, count: Floats | None, unit: str
) -> None:
    """A file of warranty claims has no failure past one age, though its older units seem to run on."""
    failed, units = upper < np.inf, np.ones(len(lower)) if count is None else count
    ages = np.sort(upper[failed & (units > 0)])
    if len(ages) < 2 * _LAST_CLAIMS:
        return
    first, last = ages[ages.searchsorted(ages[-_LAST_CLAIMS]) - 1], ages[-1]
    near, beyond = (units @ own for own in (lower.clip(first, last) - first, (lower - last).clip(0)))
    if units[failed & (upper > first)].sum() * beyond > _CLAIMS_MISSED * near > 0:
        account.assume(
            f"No failure is older than {last:.4g} {unit}, though many units are. If claims end with a "
            "warranty, those units were not seen to survive: pass warranty= to a forecast, or clip the "
            "lower ages of records()."
        )
