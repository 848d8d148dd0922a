"""Text files: their encoding, their separator, and their cells as text."""

import codecs
import csv
import io
import re
from itertools import islice
from typing import IO

import pandas as pd

from lifedata.errors import DataError
from lifedata.records.files import heading, limits

TEXT = "string[pyarrow]"
_SAMPLE = 1 << 20
_SPACES = " "
_NOT_TEXT = "The file is not text, xlsx or Parquet. Save it as one of those, unpacked."
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(
    stream: IO[bytes], encoding: str | None, separator: str | None, header: int | None
) -> tuple[pd.DataFrame, str]:
    """The cells under the header, and the separator."""
    encoding = encoding or _encoding(stream)
    stream.seek(0)
    try:
        with io.TextIOWrapper(stream, encoding) as text:
            return _table(text, separator, header)
    except (UnicodeError, LookupError) as error:
        raise DataError(
            f"The file cannot be read as {encoding} ({error}). Pass encoding=, such as 'cp1252'."
        ) from None
    except (pd.errors.ParserError, csv.Error) as error:
        raise DataError(
            f"The rows under the header do not form a table ({str(error).strip()}). Check their quotes and "
            "separators, or pass separator=."
        ) from None


def _table(text: IO[str], separator: str | None, header: int | None) -> tuple[pd.DataFrame, str]:
    sample = text.read(_SAMPLE)
    if not sample.strip():
        raise DataError("The file is empty. Check that it was saved, and that it is the right one.")
    if re.search("[\x00-\x08\x0e-\x19]", sample):
        raise DataError(_NOT_TEXT)
    if len(sample) == _SAMPLE:
        limits.check("characters in a line", max(map(len, sample.split("\n"))), _SAMPLE // 8)
        sample = sample[: sample.rindex("\n")]
    stated = re.match(r"sep=(.)\n", sample)
    separator = separator or (stated[1] if stated else _separator(sample, header))
    if len(separator) != 1:
        raise ValueError(f"separator must be one character, such as ';', not {separator!r}.")
    rows, lines = _rows(sample, separator)
    place = heading.find_header(rows) if header is None else sum(line < header for line in lines)
    names = heading.column_names(rows, place)
    limits.check("columns", len(names), limits.MOST_COLUMNS)
    text.seek(0)
    for _ in range(0 if place is None else lines[place]):
        text.readline()
    return _body(text, separator, names, rows[(-1 if place is None else place) + 1 :]), separator


def _body(text: IO[str], separator: str, names: list[str], rows: list[list[str]]) -> pd.DataFrame:
    # One spare column shows a row that is too long, which pandas would otherwise cut or take for an index.
    width = max([len(names), *map(len, rows)]) + 1
    chunks = pd.read_csv(
        text,
        sep=r"\s+" if separator == _SPACES else separator,
        header=None,
        names=range(width),
        dtype=object,
        na_filter=False,
        skipinitialspace=separator != _SPACES,
        chunksize=200_000,
    )
    parts = [chunk.astype(TEXT) for chunk in chunks]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=range(width), dtype=TEXT)
    for column in range(len(names), width):
        stray = table.pop(column).fillna("").str.strip() != ""
        if stray.any():
            raise DataError(
                f"Row {stray.argmax() + 1} under the header has more cells than the header. Quote "
                f"any cell that holds {separator!r}, or pass separator= or header=."
            )
    return table.set_axis(names, axis=1)


def _rows(sample: str, separator: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the line on which each ends."""
    lines = sample.split("\n")[: 3 * heading.SAMPLE_ROWS]
    if separator == _SPACES:
        lines = [line.strip().replace("\t", " ") for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    found = [(row, reader.line_num) for row in islice(reader, heading.SAMPLE_ROWS)]
    return [row for row, _ in found], [line for _, line in found]


def _separator(sample: str, header: int | None) -> str:
    """The first that splits the header, and most rows as it does the header."""
    for separator in ("\t", ";", "|", ",", _SPACES):
        rows, lines = _rows(sample, separator)
        place = heading.find_header(rows) if header is None else sum(line < header for line in lines)
        if place is None or place >= len(rows) or len(rows[place]) < 2:
            continue
        body = [len(row) for row in rows[place + 1 :] if heading.filled(row)]
        if separator == _SPACES and body.count(len(rows[place])) < 0.8 * len(body):
            continue
        if sum(size > 1 for size in body) >= 0.4 * len(body):
            return separator
    rows = _rows(sample, "\t")[0]
    if heading.find_header(rows) is None and re.search(
        r"[;,\t]\s*[^\d\s]|[;\t]|\d,\d+,|(?m:^[\d.]+,[01]$)", sample
    ):
        raise DataError(heading.NO_HEADER)
    return "\t"


def _encoding(stream: IO[bytes]) -> str:
    first = stream.read(4096)
    for mark, name in _MARKS.items():
        if first.startswith(mark):
            return name
    odd, even = first[1::2].count(0), first[::2].count(0)
    if min(odd, even) > len(first) / 50:
        raise DataError(_NOT_TEXT)
    if odd + even > len(first) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    stream.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    while chunk := stream.read(_SAMPLE):
        try:
            decoder.decode(chunk, final=len(chunk) < _SAMPLE)
        except UnicodeDecodeError:
            return _code_page(chunk)
    return "utf-8"


def _code_page(chunk: bytes) -> str:
    """Cyrillic fills whole words with high bytes, while Western text puts single ones among plain letters."""
    western = len(re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", chunk))
    cyrillic = len(re.findall(rb"[\xc0-\xff]{3,}", chunk))
    if cyrillic > western:
        return "cp1251"
    if western > cyrillic or not re.search(rb"[\xc0-\xd6\xd8-\xff]", chunk):
        return "cp1252"
    raise DataError(
        "The file is not UTF-8, and too few letters show its code page. Pass encoding='cp1252' (Western) or "
        "encoding='cp1251' (Cyrillic)."
    )
