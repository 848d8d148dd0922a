"""Periods as people label them: `Nov-23`, `11/2023`, `202311`, `2023Q4`, `2024-W05`, `Month 1`, `June`."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
import pandas as pd

from lifedata.records.dates import look_like_dates, parse_dates


class Axis(StrEnum):
    """What a period's place counts."""

    NUMBER = "number"
    DAY = "day"  # since 1970
    MONTH = "month"  # since the year 0
    MONTH_OF_YEAR = "month of the year"  # from 0, in a year that is not named


@dataclass(frozen=True)
class Period:
    axis: Axis
    place: float  # of its beginning
    length: float = 0.0  # 0 if its label does not say

    def later(self, periods: float) -> "Period":
        return replace(self, place=self.place + periods * self.length)

    def on(self, axis: Axis) -> "Period":
        """On a coarser axis, if it has a place there."""
        if self.axis is Axis.DAY and axis in (Axis.MONTH, Axis.MONTH_OF_YEAR):
            day = day_at(self.place)
            return Period(Axis.MONTH, 12 * day.year + day.month - 1).on(axis)
        if self.axis is Axis.MONTH and axis is Axis.MONTH_OF_YEAR:
            return Period(axis, self.place % 12, self.length)
        return self

    def __str__(self) -> str:
        """`period_of` reads it back. It is empty for numbers that go in other steps than 1."""
        place, length = int(self.place), int(self.length)
        if self.axis is Axis.NUMBER:
            word = "year" if place in _YEARS else "period"
            return f"{word} {place}" if self.length == 1 and place == self.place else ""
        if self.axis is Axis.DAY:
            first = day_at(place)
            if length == 7 and first.weekday() == 0:
                return "{}-W{:02}".format(*first.isocalendar())
            return f"{first}" + f"/{day_at(place + length - 1)}" * (length > 1)
        year, month = divmod(place, 12)
        if length == 3 and month % 3 == 0:
            return f"{year}" * (self.axis is Axis.MONTH) + f"Q{month // 3 + 1}"
        if length > 1:
            return "/".join(str(Period(self.axis, own, 1)) for own in (place, place + length - 1))
        return f"{year}-{month + 1:02}" if self.axis is Axis.MONTH else _MONTH_NAMES[month]


_EPOCH, _YEARS = datetime.date(1970, 1, 1), range(1900, 2100)
_SERIAL_OF_EPOCH, _SERIALS = 25569, range(30_000, 60_000)
_MONTH_NAMES = "January February March April May June July August September October November December".split()  # noqa: SIM905
# In English, German, French, Spanish, Italian, Portuguese and Russian.
_MONTH_WORDS = (
    "jan january januar janv janvier ene enero gen gennaio janeiro янв январь",
    "feb february februar fév févr février febrero febbraio fev fevereiro фев февраль",
    "mar march mär märz mrz mars marzo março мар март",
    "apr april avr avril abr abril aprile апр апрель",
    "may mai mayo mag maggio maio май",
    "jun june juni juin junio giu giugno junho июн июнь",
    "jul july juli juil juillet julio lug luglio julho июл июль",
    "aug august août ago agosto авг август",
    "sep sept september septembre septiembre set settembre setembro сен сентябрь",
    "oct october okt oktober octobre octubre ott ottobre out outubro окт октябрь",
    "nov november novembre noviembre novembro ноя ноябрь",
    "dec december dez dezember déc décembre dic diciembre dicembre dezembro дек декабрь",
)
_MONTH_OF_WORD = {word: month for month, words in enumerate(_MONTH_WORDS) for word in words.split()}
_WEEK_WORDS = frozenset({"w", "wk", "week", "cw", "kw", "ww"})
_MONTHS_IN = {"q": 3, "qtr": 3, "quarter": 3, "h": 6}
_SPAN = re.compile(r"(\d{4}-\d\d(?:-\d\d)?|[A-Z][a-z]+)/(\d{4}-\d\d(?:-\d\d)?|[A-Z][a-z]+)")


def day_at(place: float) -> datetime.date:
    return _EPOCH + datetime.timedelta(days=int(place))


def place_of(day: datetime.date) -> int:
    return day.toordinal() - _EPOCH.toordinal()


def periods_of(labels: Sequence[object]) -> list[Period | None]:
    """Together, since the order of day and month, or what 202411 means, may show only in some of them."""
    texts = [_date_in(own) if isinstance(own, str) else "" for own in labels]
    dated = [place for place, text in enumerate(texts) if text]
    cells = list(labels)
    if dated:
        column = pd.Series([texts[place] for place in dated], dtype=object, name="the periods")
        for place, stamp in zip(dated, parse_dates(column, _firsts_of_months(column)), strict=True):
            cells[place] = stamp
    return _packed([_one(cell) for cell in cells])


def period_of(label: object) -> Period | None:
    return periods_of([label])[0]


def is_period(label: object) -> bool:
    return (isinstance(label, str) and bool(_date_in(label))) or _one(label) is not None


def _date_in(text: str) -> str:
    """The whole date that the text holds, after any words."""
    found = re.search(r"(?i)(?:\b[a-z]{3,9} \d\d?, \d{4}|\d[\w/. :-]{5,})$", text.strip())
    whole = bool(found) and len(re.findall(r"\d+|[^\W\d]{3,}", found[0] if found else "")) > 2
    if not (found and whole) or _SPAN.fullmatch(text):
        return ""
    return found[0] * look_like_dates(pd.Series([found[0]], dtype=object))


def _firsts_of_months(texts: pd.Series) -> bool | None:
    """Dates such as 01/02/2024 and 01/03/2024 are the firsts of months, whichever part stays at 1."""
    parts = texts.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.]\d{2,4}$").dropna().astype(int)
    ones = (parts == 1).all().tolist() if len(parts) and parts.max(axis=None) <= 12 else [False, False]
    return ones[0] if ones[0] != ones[1] else None


def _one(label: object) -> Period | None:
    if label is None or label is pd.NaT or label is pd.NA or isinstance(label, bool):
        return None
    if isinstance(label, pd.Period):
        if label.freqstr[0] == "Q":  # by its own numbers, which may be fiscal
            return Period(Axis.MONTH, 12 * label.qyear + 3 * label.quarter - 3, 3)
        return Period(Axis.NUMBER, label.year) if label.freqstr[0] in "YA" else _span_of(label)
    if isinstance(label, datetime.date | np.datetime64):
        return Period(Axis.DAY, place_of(pd.Timestamp(label).date()))
    text = " ".join(map(str, label)) if isinstance(label, tuple) else str(label).strip()
    if re.fullmatch(r"-?\d+(\.\d{1,3})?", text) and not re.fullmatch(r"(19|20)\d\d\.[01]\d", text):
        return Period(Axis.NUMBER, float(text))
    if span := _SPAN.fullmatch(text):
        first, last = (period_of(own) for own in span.groups())
        if first and last and first.axis is last.axis:
            gap = last.place - first.place
            return replace(first, length=(gap % 12 if first.axis is Axis.MONTH_OF_YEAR else gap) + 1)
    return _from_words(text.casefold())


def _span_of(period: pd.Period) -> Period:
    first, last = (Period(Axis.DAY, place_of(own.date())) for own in (period.start_time, period.end_time))
    if period.freqstr.lstrip("0123456789")[0] in "MQ":
        first, last = first.on(Axis.MONTH), last.on(Axis.MONTH)
    return replace(
        first, length=0 if first == last and first.axis is Axis.DAY else last.place - first.place + 1
    )


def _from_words(text: str) -> Period | None:
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=[^\W\d])\.\d$", "", text))  # pandas's second "Jan.1"
    numbers = [part for part in parts if part.isdecimal() and len(part) < 10]
    if len(months := [_MONTH_OF_WORD[part] for part in parts if part in _MONTH_OF_WORD]) == 1:
        return _in_year(numbers, months[0], 1)
    for place, part in enumerate(parts):
        if part not in _MONTHS_IN and part not in _WEEK_WORDS:
            continue
        after, before = (own[0] if own else "" for own in (parts[place + 1 :], parts[:place][-1:]))
        # The number follows its word, except in 4Q23.
        number = before if part in _MONTHS_IN and len(after) != 1 else after
        if number not in numbers or len(number) > 2:
            continue
        rest = numbers.copy()
        rest.remove(number)
        if part in _MONTHS_IN and 1 <= int(number) <= 12 / _MONTHS_IN[part]:
            return _in_year(rest, (int(number) - 1) * _MONTHS_IN[part], _MONTHS_IN[part])
        if part in _WEEK_WORDS and len(rest) == 1:
            return _iso_week(_year(rest[0]), int(number))
    if len(numbers) == 2 and not months:
        year, month = numbers if len(numbers[0]) == 4 or int(numbers[0]) > 12 else numbers[::-1]
        if len(year) == 4 and int(month) > 12 and int(month) % 100 == (int(year) + 1) % 100:  # as in 2017/18
            return Period(Axis.NUMBER, int(year))
        return _in_year([year], int(month) - 1, 1) if 1 <= int(month) <= 12 else None
    return Period(Axis.NUMBER, float(numbers[0])) if len(numbers) == 1 and not months else None


def _year(digits: str) -> int:
    return int(digits) + (len(digits) == 2) * (2000 if digits < "69" else 1900)


def _in_year(numbers: list[str], month: int, length: int) -> Period | None:
    if not numbers:
        return Period(Axis.MONTH_OF_YEAR, month, length)
    known = len(numbers) == 1 and _year(numbers[0]) in _YEARS
    return Period(Axis.MONTH, 12 * _year(numbers[0]) + month, length) if known else None


def _iso_week(year: int, week: int) -> Period | None:
    try:
        return Period(Axis.DAY, place_of(datetime.date.fromisocalendar(year, week, 1)), 7)
    except ValueError:
        return None


def _packed(periods: list[Period | None]) -> list[Period | None]:
    """202311 and 2311 are months, or weeks if some pass 12. 20231130 is a day, and so is Excel's 45260."""
    numbers = [int(own.place) for own in periods if own and own.axis is Axis.NUMBER]
    weekly = any(own // 100 in _YEARS and own % 100 > 12 for own in numbers)
    short = all(2100 < own < 6900 and 1 <= own % 100 <= 12 for own in numbers)
    serial = all(own in _SERIALS for own in numbers)

    def unpacked(period: Period | None) -> Period | None:
        if period is None or period.axis is not Axis.NUMBER:
            return period
        year, rest = divmod(int(period.place), 100)
        if year in _YEARS and rest:
            return _iso_week(year, rest) if weekly else Period(Axis.MONTH, 12 * year + rest - 1, 1)
        if short:
            return Period(Axis.MONTH, 12 * (2000 + year) + rest - 1, 1)
        if serial:
            return Period(Axis.DAY, period.place - _SERIAL_OF_EPOCH)
        if year // 100 in _YEARS:
            return _one(pd.to_datetime(str(int(period.place)), format="%Y%m%d", errors="coerce"))
        return period

    return [unpacked(own) for own in periods]
