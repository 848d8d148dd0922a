"""Columns of text as numbers, dates or text, by one convention for the whole file."""

import re
from datetime import datetime, time, timedelta
from numbers import Real

import numpy as np
import pandas as pd

from lifedata.errors import DataError
from lifedata.records import dates
from lifedata.records.files.log import Log
from lifedata.records.files.table import TEXT, holds_only
from lifedata.records.headers import Kind, header_kind, header_unit, is_ordinary, names_origin

MISSING = ["", "*", ".", "-", "–", "—", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NaT", "null", "NULL"]
_GAPS = " '’\u00a0\u202f"
_CODE = r"(?:0\d+|\d{16,})"
_MEASURES = (Kind.TIME, Kind.LOWER, Kind.UPPER, Kind.COUNT, Kind.ENTRY)
_MARKED = r"^((?:[<>]=?|[≤≥])? *)(.*?)( *\+?)$"  # an age with its marks, as in 1,500+


def _pattern(decimal: str) -> str:
    group = "[" + _GAPS + {".": ",", ",": "."}[decimal] + "]"
    point = re.escape(decimal)
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)"
    return rf"[-+−]?(?:(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?|(?i:inf|infinity))"


def typed(
    table: pd.DataFrame, separator: str, decimal: str | None, dayfirst: bool | None, log: Log
) -> pd.DataFrame:
    """The same rows and columns. Ages with marks stay text, with their numbers written plainly."""
    lines, table = table.index, table.reset_index(drop=True)
    columns, texts, signs = {}, {}, {}
    for place, (name, column) in enumerate(table.items()):
        ready = _already_typed(column, log)
        if ready is None:
            texts[place] = column.map(as_text).astype(TEXT) if column.dtype == object else column.fillna("")
            texts[place] = texts[place].str.strip().rename(name)
        columns[place] = ready
    values = {place: text[~text.isin(MISSING)] for place, text in texts.items()}
    marks = {place: _decimal_marks(cells) for place, cells in values.items()}
    for place in [place for place in values if not marks[place]]:
        if (parts := _marked_ages(values[place])) is not None:
            values[place], signs[place] = parts[1].rename(values[place].name), parts
            marks[place] = _decimal_marks(values[place])
    shown = {
        mark
        for place, own in marks.items()
        if len(own) == 1 and not names_origin(values[place].name)
        for mark in own
    }
    dated = [place for place, cells in values.items() if not marks[place] and dates.look_like_dates(cells)]
    if dayfirst is None and dated:
        dayfirst = dates.day_order(pd.concat([values[place].drop_duplicates() for place in dated]))
    for place, text in texts.items():
        cells, numbers = values[place], None
        if place in dated:
            stamps = _without_open_dates(text.mask(text.isin(MISSING)), log)
            columns[place] = dates.parse_dates(stamps.set_axis(lines), dayfirst).set_axis(text.index)
            continue
        if marks[place] and not _are_version_numbers(cells):
            numbers = _numbers(cells, _settled(cells, marks[place], decimal, shown, separator))
        if place in signs and numbers is not None:
            if not (separator or decimal):  # in a workbook, the other cells do not show how text was typed
                unclear = cells[cells.str.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}")]
                _settled(unclear, [".", ","], None, set(), ";")
            plain = signs[place][0] + numbers.map("{:.15g}".format).astype(TEXT) + signs[place][2]
            text = plain.reindex(text.index, fill_value="")
        if numbers is not None and place not in signs:
            columns[place] = numbers.reindex(text.index)
        else:
            text = text.mask(text.isin(MISSING if header_kind(text.name) in _MEASURES else [""]))
            written = table.iloc[:, place]
            cells = text.to_numpy(object, na_value=np.nan)
            if (
                written.dtype == object and place not in signs
            ):  # a number among words is shown as it was typed
                cells = np.array(
                    [_shown(own, cell) for own, cell in zip(written, cells, strict=True)], object
                )
            columns[place] = pd.Series(cells, text.index)
    return pd.DataFrame(columns).set_axis(table.columns, axis=1).set_axis(lines)


def _shown(cell: object, text: object) -> object:
    return str(cell) if isinstance(cell, float) and not pd.isna(cell) else text


def _marked_ages(cells: pd.Series) -> pd.DataFrame | None:
    """What stands before each number, the number and what follows, if the cells are numbers with marks."""
    number = f"(?:{_pattern('.')}|{_pattern(',')})"
    pattern = rf"(?:(?:[<>]=?|[≤≥]) *{number}|{number} *\+?)"
    if not _all_match(cells, pattern):
        return None
    if not cells.str.contains(r"^[<>≤≥]|\+$").any():
        return None
    return cells.str.extract(_MARKED).astype(TEXT)


def _are_version_numbers(cells: pd.Series) -> bool:
    """Whether 1.1 and 1.10, say, are different names rather than one number."""
    if header_kind(cells.name) in _MEASURES or not cells.iloc[:1000].str.contains("[.eE]").any():
        return False
    distinct = cells.drop_duplicates()
    # Releases count on from 1.9 to 1.10, while measurements have their second decimals anywhere.
    counts_on = distinct.str.fullmatch(r"\d{1,2}\.(?:\d|1\d)").all() and not is_ordinary(cells.name)
    if not (names_origin(cells.name) or counts_on):
        return False
    numbers = pd.to_numeric(distinct.astype(object), errors="coerce").dropna()
    return bool(numbers.duplicated().any())


def _without_open_dates(column: pd.Series, log: Log) -> pd.Series:
    placeholders = dates.open_dates(column)
    if not placeholders.any():
        return column
    why = f"In {column.name!r} it stands for a date that has not come, so it was left blank."
    log.add(None, "placeholder", why, str(column[placeholders].iloc[0]))
    return column.mask(placeholders)


def _already_typed(column: pd.Series, log: Log) -> pd.Series | None:
    """A worksheet column of numbers or dates, perhaps with marks for missing ones."""
    if column.dtype != object:
        return None
    cells = column.mask(column.map(lambda cell: isinstance(cell, str) and cell.strip() in MISSING))
    kinds = set(map(type, cells.dropna()))
    if time in kinds and (timedelta in kinds or header_unit(column.name) == "hours"):
        # Under the format [h]:mm, less than a day comes as a time of day.
        cells = cells.map(lambda cell: pd.Timedelta(str(cell)) if isinstance(cell, time) else cell)
    if kinds == {datetime}:
        cells = _without_open_dates(cells, log)
    if kinds and str not in kinds:
        return pd.Series(cells.tolist(), column.index).infer_objects()
    return None


def as_text(cell: object) -> str:
    if isinstance(cell, Real) and not isinstance(cell, bool | int):
        return "" if pd.isna(cell) else f"{cell:.16e}"  # never mistaken for grouped thousands
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else cell.isoformat() if isinstance(cell, datetime) else str(cell)


def _decimal_marks(cells: pd.Series) -> list[str]:
    """The decimal marks under which every cell is a number. Codes such as 007 are not."""
    whole = holds_only(cells, b"0123456789")
    marks = [mark for mark in ".," if whole or _all_match(cells, _pattern(mark))]
    coded = marks and header_kind(cells.name) not in _MEASURES and cells.str.fullmatch(_CODE).any()
    return [] if coded else marks


def _all_match(cells: pd.Series, pattern: str) -> bool:
    """The first cells mostly settle it."""
    return all(part.str.fullmatch(pattern).all() for part in (cells.iloc[:100], cells))


def _settled(cells: pd.Series, marks: list[str], decimal: str | None, shown: set[str], separator: str) -> str:
    pointed = cells[cells.str.contains("[.,]")] if len(marks) == 2 else cells
    if not len(pointed) or decimal in marks:
        return decimal or "."
    if decimal:
        raise DataError(
            f"Column {cells.name!r} has numbers that decimal={decimal!r} does not fit. Check the option."
        )
    # 1.200 and 2.450 beside a plain 980 follow no format of decimals, whatever another column has.
    grouped = len(pointed) < len(cells) and separator != "," and pointed.str.endswith("0").any()
    if len(marks) == 1 or (
        len(shown) == 1 and not (grouped and pointed.str.contains(min(shown), regex=False).any())
    ):
        return marks[0] if len(marks) == 1 else next(iter(shown))
    three_places = len(pointed) == len(cells) and separator != ";" and len(cells) > 5
    counted = header_kind(cells.name) is Kind.COUNT and len(pointed) < len(cells)  # 12.000 among whole counts
    if not pointed.str.contains(",").any() and (separator == "," or three_places) and not counted:
        return "."
    raise DataError(
        f"In column {cells.name!r}, {pointed.iloc[0]} could be thousands or a decimal. Pass decimal='.' or "
        "decimal=',' to say which is the decimal mark."
    )


def _numbers(cells: pd.Series, decimal: str) -> pd.Series:
    if not holds_only(cells, b"0123456789" + b".eE-" * (decimal == ".")):
        cells = cells.str.replace("[" + _GAPS + {".": ",", ",": "."}[decimal] + "]", "", regex=True)
        cells = cells.str.replace(",", ".").str.replace("−", "-").str.lstrip("+")
    if not holds_only(cells, bytes(range(128))):  # such as the wide digits of a Japanese keyboard
        cells = cells.map(lambda cell: "".join(str(int(own)) if own.isdecimal() else own for own in cell))
        cells = cells.astype(TEXT)
    whole = len(cells) and _all_match(cells, r"-?\d{1,15}")
    return cells.astype("int64[pyarrow]" if whole else "float64[pyarrow]").astype(
        np.int64 if whole else float
    )
