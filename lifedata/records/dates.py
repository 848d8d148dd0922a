"""Dates from text, and ages from dates."""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.columns import find_column, refuse_rows, value_kind
from lifedata.records.groups import by_names
from lifedata.records.headers import Kind, header_kind, split_words
from lifedata.records.units import check_time_unit

AGE, FAILED = "age from the dates", "has an end date"
DEFAULT_UNIT = "days"

_CLOCK = r"(?:[ T]\d{1,2}:\d\d.*)?"
_YEAR_FIRST = rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?{_CLOCK}"
_YEAR_LAST = rf"(\d\d?)([-/.])(\d\d?)[-/.](\d{{4}}|\d\d){_CLOCK}"
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NAMED = rf"(?:\d\d?[- ]{_MONTH}[- ]|{_MONTH} \d\d?, )\d{{2,4}}{_CLOCK}"
_ZONE = r":\d\d(?:\.\d+)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"


def look_like_dates(cells: pd.Series) -> bool:
    pattern = f"(?:{_YEAR_FIRST}|{_YEAR_LAST}|{_NAMED})"
    if not (len(cells) and all(part.str.fullmatch(pattern).all() for part in (cells.iloc[:100], cells))):
        return False
    # Part numbers such as 10-20-30 have the same form.
    parts = cells.drop_duplicates().str.extract(f"^{_YEAR_LAST}$")[[0, 2]].dropna().astype(int)
    return bool(((parts.min(axis=1) <= 12) & (parts.max(axis=1) <= 31)).all())


def day_order(cells: pd.Series) -> bool | None:
    """Whether the day comes first, if these dates show it. With points between its parts it does."""
    parts = cells.str.extract(f"^{_YEAR_LAST}$").dropna()
    first, second = (parts[k].astype(int) for k in (0, 2))
    if (first > 12).any() or (second > 12).any():
        return bool((first > 12).any())
    return True if (parts[1] == ".").all() or (first == second).all() else None


def parse_dates(column: pd.Series, dayfirst: bool | None = None) -> pd.Series:
    """Text, periods or date objects as timestamps; in UTC if the text has offsets."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if value_kind(column) == "M":
        return pd.to_datetime(
            column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype | pd.ArrowDtype) else column
        )
    codes, distinct = pd.factorize(column)
    cells = pd.Series(distinct.astype(str), dtype=object).str.strip()
    if value_kind(column) in "fbm" and len(cells):
        raise DataError(
            f"Column {column.name!r} holds numbers, not dates. For ages use time=, or lower= and upper=."
        )
    dayfirst = day_order(cells) if dayfirst is None else dayfirst
    parts = cells.str.extract(f"^{_YEAR_LAST}$")
    turned = parts[0].notna()
    if turned.any():
        if dayfirst is None:
            raise DataError(
                f"In {column.name!r}, {cells[turned].iloc[0]} could have the day or the month first. Pass "
                "dayfirst=True or dayfirst=False to lifedata.read, or write the dates as 2024-03-31."
            )
        day, month = (parts[0], parts[2]) if dayfirst else (parts[2], parts[0])
        year = parts[3].map(
            lambda text: text if len(text) == 4 else ("20" if text < "69" else "19") + text, "ignore"
        )
        clock = cells.str.extract(r"([ T]\d{1,2}:\d\d.*)?$")[0].map(
            lambda text: text if isinstance(text, str) else ""
        )
        cells = cells.mask(turned, year + "-" + month + "-" + day + clock)
    zoned = cells.str.contains(_ZONE)
    if zoned.any() and not zoned[cells != ""].all():
        raise DataError(
            f"Only some dates in {column.name!r} have a time zone. Give it for all of them or none."
        )
    with warnings.catch_warnings(action="ignore"):
        parsed = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=zoned.any())
        if parsed.isna().any():
            readable = cells.str.fullmatch(rf"{_YEAR_FIRST}|{_NAMED}|{_MONTH}[- ]\d{{4}}|\d{{4}}-\d\d")
            parsed = pd.to_datetime(cells.where(readable), format="mixed", errors="coerce", utc=zoned.any())
    bad = np.append((parsed.isna() & (cells != "")).to_numpy(), False)[codes]
    refuse_rows(column, bad, "a value that is not a date", "Write it as 2024-03-31, or leave it blank.")
    return pd.Series(parsed.array.take(codes, allow_fill=True), column.index, name=column.name)


def date_columns(
    frame: pd.DataFrame, given: dict[str, Any], reserved: list[Hashable]
) -> list[Hashable] | None:
    """The start and end columns, if ages are to come from dates."""
    named = [given.get("start"), given.get("end")]
    asked = bool(given.keys() & {"start", "end", "as_of"})
    if given.keys() & {"time", "lower", "upper"}:
        if asked:
            raise DataError("Give the ages, or the dates start= and end= with as_of=, but not both.")
        return None
    if not asked and any(header_kind(label) in (Kind.TIME, Kind.LOWER) for label in frame.columns):
        return None
    taken = [*named, *reserved, *by_names(frame, given.get("by"))]
    for side, (keyword, words) in enumerate(zip(("start", "end"), known.DATE_WORDS, strict=True)):
        if named[side] is None:
            headed = [
                name
                for name in frame.columns
                if name not in taken and words.intersection(split_words(str(name)))
            ]
            found = [name for name in headed if _holds_dates(find_column(frame, name, keyword))]
            if len(found) != 1 and not asked:
                return None
            if len(found) != 1:
                raise DataError(f"Ages from dates need both start= and end=. Name the {keyword} column.")
            named[side] = found[0]
    return named


def _holds_dates(column: pd.Series) -> bool:
    if value_kind(column) != "O":
        return value_kind(column) == "M" or bool(column.isna().all())
    cells = column.dropna().head(100).astype(str).astype(object)
    return look_like_dates(cells[cells != ""]) or not (cells != "").any()


def with_ages(
    frame: pd.DataFrame, given: dict[str, Any], names: list[Hashable]
) -> tuple[pd.DataFrame, dict[str, Any], Bools, float]:
    """A frame and keywords with ages in place of the dates, the rows with no end, and one day as an age."""
    start, end = (
        parse_dates(find_column(frame, name, key)) for name, key in zip(names, ("start", "end"), strict=True)
    )
    unit = check_time_unit(given.get("time_unit", DEFAULT_UNIT))
    refuse_rows(
        start,
        start.isna().to_numpy(),
        "a missing start date",
        "Fill it in, or drop units not yet in service.",
    )
    running, ages = end.isna().to_numpy(), _seconds(start, end)
    refuse_rows(end, ages < 0, "a date before the start", "Correct it: day and month may be swapped.")
    dropped = list(names)
    if "as_of" in given:
        cut_off = given["as_of"]
        if isinstance(cut_off, str) and cut_off in frame.columns:
            dropped.append(cut_off)
            until = parse_dates(find_column(frame, cut_off, "as_of"))
        else:
            until = parse_dates(pd.Series([cut_off], name="as_of"))
            if until.dt.tz is None and start.dt.tz is not None:
                until = until.dt.tz_localize(start.dt.tz)
            until = until.repeat(len(frame))
        watched = _seconds(start, until)
        refuse_rows(
            start,
            running & ~(watched >= 0),
            "a start that is not by as_of",
            "Drop those rows, or move as_of.",
        )
        refuse_rows(
            end,
            ages > watched,
            "a date after as_of",
            "Move as_of, or blank those dates to count them as running.",
        )
        ages = np.where(running, watched, ages)
    else:
        refuse_rows(
            end, running, "no end date", "If those units still run, pass as_of=, the date of the data."
        )

    rest = frame.drop(columns=dropped).assign(**{AGE: ages / known.SECONDS_IN[unit]})
    roles = {key: value for key, value in given.items() if key not in ("start", "end", "as_of")}
    stated = any(header_kind(label) in (Kind.FAILED, Kind.CENSORED, Kind.STATUS) for label in rest.columns)
    if not stated and not given.keys() & {"failed", "censored", "status"}:
        rest[FAILED], roles["failed"] = ~running, FAILED
    return (
        rest,
        roles | {"time": AGE, "time_unit": unit},
        running,
        known.SECONDS_IN["days"] / known.SECONDS_IN[unit],
    )


def _seconds(start: pd.Series, end: pd.Series) -> Floats:
    if end.isna().all():
        return np.full(len(end), np.nan)
    if (start.dt.tz is None) != (end.dt.tz is None):
        raise DataError(
            f"Only one of {start.name!r} and {end.name!r} has a time zone. Give the other one, as with "
            ".dt.tz_localize('UTC')."
        )
    earlier, later = (own if own.dt.tz is None else own.dt.tz_convert(None) for own in (start, end))
    return (later.to_numpy() - earlier.to_numpy()) / np.timedelta64(1, "s")
