"""The way in for every kind of file."""

import gzip
import io
import os
import tempfile
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import pandas as pd

from lifedata._help import public
from lifedata._labels import SOURCE
from lifedata.errors import DataError
from lifedata.records import assumptions
from lifedata.records.advice import FILE_LINE
from lifedata.records.files import (
    cells,
    delimited,
    formulas,
    furniture,
    json_records,
    layouts,
    limits,
    sheets,
)
from lifedata.records.files.log import Log

_CHUNK = 1 << 24


@public()
def read(
    path: str | os.PathLike[str] | IO[bytes],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    header: int | None = None,
    explain: bool = False,
) -> pd.DataFrame:
    """A file of records as a frame.

    The options are found from the content unless they are given. Where that is ambiguous, an error names the
    option.

    Parameters
    ----------
    path
        Delimited or lined-up text, xlsx, xls, xlsb, ods, JSON or Parquet, perhaps packed by gzip.
    sheet
        The sheet of a workbook.
    encoding
        The code page of text, such as "cp1252".
    separator
        The character between the cells of text.
    decimal
        The decimal mark: "." or ",".
    dayfirst
        Whether 03/04/2024 is in April.
    header
        The line of the headers, from 1.
    explain
        Give an account of the reading in place of the records.

    Returns
    -------
    DataFrame
        The records. With `explain`, a row for each line that was left out and each change: its `line`,
        `role`, `why`, and what it `held`.

    Examples
    --------
    >>> import io, lifedata
    >>> saved = "Prüfstand 3\\nStunden;Zustand\\n1.200,5;Ausfall\\n980;läuft".encode("cp1252")
    >>> lifedata.read(io.BytesIO(saved))
       Stunden  Zustand
    0   1200.5  Ausfall
    1    980.0    läuft
    >>> lifedata.read(io.BytesIO(saved), explain=True)[["line", "role", "held"]]
       line      role         held
    0  <NA>  encoding       cp1252
    1     1     title  Prüfstand 3
    """
    frame, log = read_with_lines(path, sheet, encoding, separator, decimal, dayfirst, header)
    if explain:
        return log.table()
    assumptions.warn_of(log.assumptions)
    if frame.index.name == FILE_LINE:
        frame.index = pd.RangeIndex(len(frame))
    return frame


def read_with_lines(
    path: str | os.PathLike[str] | IO[bytes],
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    header: int | None = None,
) -> tuple[pd.DataFrame, Log]:
    """As `read`, with each row's line as the index where the file has lines."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    log = Log()
    with ExitStack() as opened:
        stream = _opened(path, opened)
        mark = _first_bytes(stream)
        if mark.startswith(b"PAR1"):
            frame = _parquet(stream)
        elif json_records.is_json(stream):
            frame = cells.typed(json_records.read_json(stream, encoding, log), ",", decimal, dayfirst, log)
        else:
            if mark.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                raw = sheets.read_sheet(stream, sheet, header, log)
            else:
                raw = delimited.read_text(stream, encoding, separator, header, log)
            frame = cells.typed(furniture.records_of(raw, log), raw.separator, decimal, dayfirst, log)
            formulas.check_blanks(raw.uncalculated, log)
    records = layouts.as_records(frame, log)
    if len(records) != len(frame) and frame.index.name is None:
        records = records.reset_index(drop=True)
    if isinstance(path, str | os.PathLike):
        records.attrs[SOURCE] = Path(path).name + f", sheet {sheet}" * (sheet is not None)
    return log.attach_to(records), log


def _opened(path: str | os.PathLike[str] | IO[bytes], opened: ExitStack) -> IO[bytes]:
    """A stream that can seek, unpacked and within the limits. The caller's own is left open."""
    if hasattr(path, "read"):
        content = path.read(limits.MOST_BYTES + 1)
        stream: IO[bytes] = io.BytesIO(content.encode() if isinstance(content, str) else content)
    else:
        stream = opened.enter_context(Path(path).expanduser().open("rb"))
    if not stream.seekable():
        stream = io.BytesIO(stream.read(limits.MOST_BYTES + 1))
    limits.check("bytes", stream.seek(0, os.SEEK_END), limits.MOST_BYTES)
    if _first_bytes(stream).startswith(b"\x1f\x8b"):
        return _unpacked(stream, opened.enter_context(tempfile.TemporaryFile()))
    return stream


def _first_bytes(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    mark = stream.read(8)
    stream.seek(0)
    return mark


def _unpacked(stream: IO[bytes], target: IO[bytes]) -> IO[bytes]:
    try:
        with gzip.GzipFile(fileobj=stream, mode="rb") as packed:
            while chunk := packed.read(_CHUNK):
                limits.check("bytes when unpacked", target.tell() + len(chunk), limits.MOST_UNPACKED_BYTES)
                target.write(chunk)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise DataError(f"The gzip file is damaged or cut short ({error}). Pack it again.") from None
    return target


def _parquet(stream: IO[bytes]) -> pd.DataFrame:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(stream)
        limits.check("cells", file.metadata.num_rows * file.metadata.num_columns, limits.MOST_CELLS)
        return file.read(use_pandas_metadata=True).to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"The Parquet file is damaged ({error}). Write it again.") from None
