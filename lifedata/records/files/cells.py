"""Columns of text as numbers, dates or text, by one convention for the whole file."""

import re
from datetime import datetime
from numbers import Real

import numpy as np
import pandas as pd

from lifedata.errors import DataError
from lifedata.records import dates
from lifedata.records.files.delimited import TEXT
from lifedata.records.headers import Kind, header_kind

MISSING = ["", "*", "-", "–", "—", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NaT", "null", "NULL"]
_GAPS = " '’\u00a0\u202f"
_CODE = r"0\d+|\d{16,}"
_MEASURES = (Kind.TIME, Kind.LOWER, Kind.UPPER, Kind.COUNT, Kind.ENTRY)


def _pattern(decimal: str) -> str:
    group = "[" + _GAPS + {".": ",", ",": "."}[decimal] + "]"
    point = re.escape(decimal)
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"[-+−]?(?:(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?|(?i:inf|infinity))"


def typed(table: pd.DataFrame, separator: str, decimal: str | None, dayfirst: bool | None) -> pd.DataFrame:
    columns, texts = {}, {}
    for place, (name, column) in enumerate(table.items()):
        ready = _already_typed(column)
        if ready is None:
            texts[place] = column.map(_as_text).astype(TEXT) if column.dtype == object else column.fillna("")
            texts[place] = texts[place].str.strip().rename(name)
        columns[place] = ready
    values = {place: text[~text.isin(MISSING)] for place, text in texts.items()}
    marks = {place: _decimal_marks(cells) for place, cells in values.items()}
    shown = {mark for own in marks.values() if len(own) == 1 for mark in own}
    dated = [place for place, cells in values.items() if not marks[place] and dates.look_like_dates(cells)]
    if dayfirst is None and dated:
        dayfirst = dates.day_order(pd.concat([values[place].drop_duplicates() for place in dated]))
    for place, text in texts.items():
        cells = values[place]
        if place in dated:
            columns[place] = dates.parse_dates(text.mask(text.isin(MISSING)), dayfirst)
        elif marks[place]:
            mark = _settled(cells, marks[place], decimal, shown, separator)
            columns[place] = _numbers(cells, mark).reindex(text.index)
        else:
            columns[place] = pd.Series(text.mask(text == "").to_numpy(object, na_value=np.nan), text.index)
    return pd.DataFrame(columns).set_axis(table.columns, axis=1).reset_index(drop=True)


def _already_typed(column: pd.Series) -> pd.Series | None:
    """A worksheet column of numbers or dates, perhaps with marks for missing ones."""
    if column.dtype != object:
        return None
    cells = column.mask(column.map(lambda cell: isinstance(cell, str) and cell.strip() in MISSING))
    kinds = set(map(type, cells.dropna()))
    if kinds and str not in kinds:
        return pd.Series(cells.tolist(), column.index).infer_objects()
    return None


def _as_text(cell: object) -> str:
    if isinstance(cell, Real) and not isinstance(cell, bool | int):
        return "" if pd.isna(cell) else f"{cell:.16e}"  # never mistaken for grouped thousands
    return "" if cell is None else cell.isoformat() if isinstance(cell, datetime) else str(cell)


def _decimal_marks(cells: pd.Series) -> list[str]:
    """The decimal marks under which every cell is a number. Codes such as 007 are not."""
    if header_kind(cells.name) not in _MEASURES and cells.str.fullmatch(_CODE).any():
        return []
    parts = cells.iloc[:100], cells
    return [mark for mark in ".," if all(part.str.fullmatch(_pattern(mark)).all() for part in parts)]


def _settled(cells: pd.Series, marks: list[str], decimal: str | None, shown: set[str], separator: str) -> str:
    pointed = cells[cells.str.contains("[.,]")] if len(marks) == 2 else cells
    if not len(pointed) or decimal in marks:
        return decimal or "."
    if decimal:
        raise DataError(
            f"Column {cells.name!r} has numbers that decimal={decimal!r} does not fit. Check the option."
        )
    if len(marks) == 1 or len(shown) == 1:
        return marks[0] if len(marks) == 1 else next(iter(shown))
    three_places = len(pointed) == len(cells) and separator != ";" and len(cells) > 5
    if not pointed.str.contains(",").any() and (separator == "," or three_places):
        return "."
    raise DataError(
        f"In column {cells.name!r}, {pointed.iloc[0]} could be thousands or a decimal. Pass decimal='.' or "
        "decimal=',' to say which is the decimal mark."
    )


def _numbers(cells: pd.Series, decimal: str) -> pd.Series:
    if cells.str.contains(r"[^0-9.eE-]" if decimal == "." else r"\D").any():
        cells = cells.str.replace("[" + _GAPS + {".": ",", ",": "."}[decimal] + "]", "", regex=True)
        cells = cells.str.replace(",", ".").str.replace("−", "-").str.lstrip("+")
    whole = len(cells) and cells.str.fullmatch(r"-?\d{1,15}").all()
    return cells.astype("int64[pyarrow]" if whole else "float64[pyarrow]").astype(
        np.int64 if whole else float
    )
