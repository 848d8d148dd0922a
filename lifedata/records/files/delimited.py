"""Text files: their separator, and their cells as text."""

import csv
import io
import os
import re
from itertools import islice
from typing import IO

import numpy as np
import pandas as pd

from lifedata.errors import DataError
from lifedata.records.advice import FILE_LINE
from lifedata.records.files import aligned, encodings, heading, limits
from lifedata.records.files.log import Log
from lifedata.records.files.table import TEXT, RawTable
from lifedata.records.headers import Kind, header_kind

_SAMPLE = 1 << 20
_SPACES = " "
_FOOT = 4096  # bytes at the end of a file, where a note may hold more separators than a record does
_MOST_STRAYS = 40


def read_text(
    stream: IO[bytes], encoding: str | None, separator: str | None, header: int | None, log: Log
) -> RawTable:
    encoding = encoding or encodings.encoding_of(stream, log)
    stream.seek(max(stream.seek(0, os.SEEK_END) - _FOOT, 0))
    foot = stream.read().decode("latin-1").splitlines()
    stream.seek(0)
    try:
        with io.TextIOWrapper(stream, encoding) as text:
            return _table(text, separator, header, foot, log)
    except (UnicodeError, LookupError) as error:
        raise DataError(
            f"The file cannot be read as {encoding} ({error}). Pass encoding=, such as 'cp1252'."
        ) from None
    except (pd.errors.ParserError, csv.Error) as error:
        cause = re.sub(r" (in line|starting at row) \d+", "", str(error).strip())  # it counts from the header
        raise DataError(
            f"The rows under the header do not form a table ({cause}). Check their quotes and "
            "separators, or pass separator=."
        ) from None


def _table(text: IO[str], separator: str | None, header: int | None, foot: list[str], log: Log) -> RawTable:
    sample = text.read(_SAMPLE)
    if not sample.strip():
        raise DataError("The file is empty. Check that it was saved, and that it is the right one.")
    if re.search("[\x00-\x08\x0e-\x19]", sample):
        raise DataError(encodings.NOT_TEXT)
    if len(sample) == _SAMPLE:
        limits.check("characters in a line", max(map(len, sample.split("\n"))), _SAMPLE // 8)
        sample = sample[: sample.rindex("\n")]
    stated = re.match(r"sep=(.)\n", sample)
    quoting = csv.QUOTE_NONE if _has_ditto_marks(sample) else csv.QUOTE_MINIMAL
    separator = separator or (stated[1] if stated else _separator(sample, header, quoting))
    if separator in (_SPACES, None) and (columns := aligned.find_columns(sample, header)):
        text.seek(0)
        return aligned.read_aligned(text, columns, header, log)
    separator = separator or _one_column(sample)
    if len(separator) != 1:
        raise ValueError(f"separator must be one character, such as ';', not {separator!r}.")
    rows, lines = _rows(sample, separator, quoting)
    top = heading.read_heading(rows, lines, header, log)
    limits.check("columns", len(top.names), limits.MOST_COLUMNS)
    skipped = lines[top.end - 1] if top.end else 0
    text.seek(0)
    for _ in range(skipped):
        text.readline()
    widest = max(len(line.split(None if separator == _SPACES else separator)) for line in foot)
    # One spare column shows a row that is too long, which pandas would otherwise cut or take for an index.
    width = max([len(top.names), min(widest, len(top.names) + _MOST_STRAYS), *map(len, rows[top.end :])]) + 1
    cells = _body(text, separator, width, quoting)
    cells.index = pd.Index(_lines(cells, skipped, separator, len(top.names)), name=FILE_LINE)
    if separator == _SPACES:
        aligned.refuse_indented(sample, cells, len(top.names))
    return RawTable(cells, top, separator)


def _body(text: IO[str], separator: str, width: int, quoting: int) -> pd.DataFrame:
    chunks = pd.read_csv(
        text,
        sep=r"\s+" if separator == _SPACES else separator,
        header=None,
        names=range(width),
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=separator != _SPACES,
        quoting=quoting,
        chunksize=200_000,
    )
    parts = [chunk.astype(TEXT) for chunk in chunks]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=range(width), dtype=TEXT)


def _lines(cells: pd.DataFrame, skipped: int, separator: str, width: int) -> np.ndarray:
    """The line on which each row begins. A quoted cell may run over several, but not over other records."""
    breaks = np.zeros(len(cells), dtype=np.int64)
    swallowed = np.zeros(len(cells), dtype=bool)
    for _, column in cells.items():
        broken = column.str.contains("\n", regex=False).to_numpy(bool, na_value=False)
        if broken.any():
            breaks[broken] += column[broken].str.count("\n").to_numpy(np.int64)
            swallowed[broken] |= [_holds_record(cell, separator, width) for cell in column[broken]]
    lines = skipped + 1 + np.arange(len(cells)) + breaks.cumsum() - breaks
    if swallowed.any():
        raise DataError(
            f"A quotation mark in line {lines[swallowed][0]} opens a cell that swallows the next record. If "
            "it is a ditto mark or stands for inches, write the value out."
        )
    return lines


def _holds_record(cell: str, separator: str, width: int) -> bool:
    first, *others = (line.split(separator) for line in cell.split("\n"))
    whole = any(len(line) == width > 1 and heading.has_value(line) for line in others[:-1])
    opens_bare = not first[0].strip() and len(first) + len(others[-1]) - 1 == width > 1
    return whole or (
        len(first) + len(others[-1]) - 1 == width > 1 and (opens_bare or heading.has_value(others[-1][:-1]))
    )


def _has_ditto_marks(sample: str) -> bool:
    """Whether the only quotation marks that begin a cell are cells by themselves."""
    openings = re.findall(r'(?m)(?:^|[,;\t|]) *"(?= *([,;\t|]|$)|(.))', sample)
    if not openings or any(other for _, other in openings):
        return False
    return not re.search(r'[^,;\t|\s\d] *"', sample)


def _rows(sample: str, separator: str, quoting: int = csv.QUOTE_MINIMAL) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    lines = sample.split("\n")[: 3 * heading.SAMPLE_ROWS]
    if separator == _SPACES:
        lines = [line.strip().replace("\t", " ") for line in lines]
    reader = csv.reader(
        (line + "\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        quoting=quoting,  # type: ignore[arg-type]
    )
    found = [(row, reader.line_num) for row in islice(reader, heading.SAMPLE_ROWS)]
    return [row for row, _ in found], [line for _, line in found]


def _separator(sample: str, header: int | None, quoting: int) -> str | None:
    """The first that splits the header, and most rows as it does the header."""
    for separator in ("\t", ";", "|", ",", _SPACES):
        rows, lines = _rows(sample, separator, quoting)
        place = heading.find_header(rows) if header is None else sum(line < header for line in lines)
        if place is None or place >= len(rows) or len(rows[place]) < 2:
            continue
        body = [row for row in rows[place + 1 :] if heading.filled(row)]
        grouped = all(re.fullmatch(r"\d{1,3}( \d{3})*", " ".join(row)) for row in body)
        if separator == _SPACES and grouped and header_kind(" ".join(rows[place])) is Kind.TIME:
            continue  # one column, such as "Number of cycles" over 12 412
        sizes = [
            len(row) for row in [own for own in body if heading.has_value(own[:1]) or len(own) > 1] or body
        ]
        if separator == _SPACES and sizes.count(len(rows[place])) < 0.8 * len(sizes):
            continue
        if sum(size > 1 for size in sizes) >= 0.4 * len(sizes) and (
            not body or any(len(row) > 1 for row in body[:10])
        ):
            return separator
    return None


def _one_column(sample: str) -> str:
    if heading.find_header(_rows(sample, "\t")[0]) is None and re.search(
        r"[;,\t]\s*[^\d\s]|[;\t]|\d,\d+,|(?m:^[\d.]+,[01]$)", sample
    ):
        raise DataError(heading.NO_HEADER)
    return "\t"
