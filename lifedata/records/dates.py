"""Dates from text."""

import re
import warnings

import numpy as np
import pandas as pd

from lifedata._arrays import Bools
from lifedata.errors import DataError
from lifedata.records.columns import refuse_rows, value_kind

LAST_YEAR = 2098  # a later date is a placeholder or a slip

_CLOCK = r"(?:[ T]\d{1,2}:\d\d.*)?"
_YEAR_FIRST = rf"\d{{4}}[-/.年]\d\d?[-/.月]\d\d?日?{_CLOCK}"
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
    cells = cells.reset_index(drop=True)
    parts = cells.str.extract(f"^{_YEAR_LAST}$").dropna()
    first, second = (parts[k].astype(int) for k in (0, 2))
    short = parts[3].str.len() == 2
    if (
        len(parts)
        and short.all()
        and first.min() > 12
        and parts[3].astype(int).between(1, 31).all()
        and np.ptp(first) + 3 < np.ptp(parts[3].astype(int))
    ):
        raise DataError(
            f"Dates such as {cells[parts.index].iloc[0]} may have the year first. Write them as 2024-03-31; "
            "or if the day is first, pass dayfirst=True to lifedata.read."
        )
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
    if not all(map(str.isascii, cells)):
        cells = cells.str.replace("[年月](?=\\d)", "-", regex=True).str.replace("[月日]", "", regex=True)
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


def holds_dates(column: pd.Series) -> bool:
    """Dates, or nothing at all."""
    if value_kind(column) != "O":
        return value_kind(column) == "M" or bool(column.isna().all())
    cells = column.dropna().head(100).astype(str).astype(object)
    return look_like_dates(cells[cells != ""]) or not (cells != "").any()


def open_dates(column: pd.Series) -> Bools:
    """Where 9999-12-31, or the first or last day of another far year, stands for "not yet"."""
    if column.dtype.kind == "M" and isinstance(column.dtype, np.dtype):
        far = column.to_numpy().astype("M8[Y]") > np.datetime64(str(LAST_YEAR))
        if not far.any():
            return far
    codes, cells = pd.factorize(column)
    return np.array([*(_is_open(str(cell)) for cell in cells), False])[codes]


def _is_open(text: str) -> bool:
    parts = [int(part) for part in re.findall(r"\d+", text[:30])[:3]]
    year = max(parts, default=0)
    rest = {part for part in parts if part != year}
    return year == 9999 or (LAST_YEAR < year < 9999 and rest in ({1}, {12, 31}, {31}))
