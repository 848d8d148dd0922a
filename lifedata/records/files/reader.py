"""The way in for every kind of file."""

import io
import os
import zipfile
from pathlib import Path
from typing import IO, Any

import pandas as pd

from lifedata.errors import DataError
from lifedata.records.files import cells, delimited, layouts, limits, sheets


def read(
    path: str | os.PathLike[str] | IO[bytes],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    header: int | None = None,
) -> pd.DataFrame:
    """A CSV, TSV, text, xlsx or Parquet file as a frame. Where it is ambiguous, an error names the option.

    The options are found from the content unless given. `decimal` is "." or ","; `header` is the number of
    the line that holds the headers, from 1.

    >>> import io, lifedata
    >>> saved = "Prüfstand 3\\nStunden;Zustand\\n1.200,5;Ausfall\\n980;läuft".encode("cp1252")
    >>> lifedata.read(io.BytesIO(saved))
       Stunden  Zustand
    0   1200.5  Ausfall
    1    980.0    läuft
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    if hasattr(path, "read"):
        content = path.read(limits.MOST_BYTES + 1)
        stream: IO[bytes] = io.BytesIO(content.encode() if isinstance(content, str) else content)
    else:
        stream = Path(path).expanduser().open("rb")  # noqa: SIM115
    with stream:
        if not stream.seekable():
            stream = io.BytesIO(stream.read(limits.MOST_BYTES + 1))
        limits.check("bytes", stream.seek(0, os.SEEK_END), limits.MOST_BYTES)
        stream.seek(0)
        mark = stream.read(8)
        stream.seek(0)
        if mark.startswith(b"PAR1"):
            return layouts.as_records(_parquet(stream))
        if mark.startswith(b"\xd0\xcf\x11\xe0"):
            raise DataError("This is an old .xls or a password-protected workbook. Save it as plain .xlsx.")
        if mark.startswith(b"PK\x03\x04"):
            table, used = _workbook(stream, sheet, header), ""
        else:
            table, used = delimited.read_text(stream, encoding, separator, header)
    table = layouts.without_furniture(table)
    return layouts.as_records(cells.typed(table, used, decimal, dayfirst))


def _workbook(stream: IO[bytes], sheet: str | int | None, header: int | None) -> pd.DataFrame:
    try:
        return sheets.read_sheet(stream, sheet, header)
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise DataError(
            f"The file is damaged, or is not an xlsx workbook ({error}). Save it again as .xlsx."
        ) from None


def _parquet(stream: IO[bytes]) -> pd.DataFrame:
    import pyarrow
    from pyarrow import parquet

    try:
        file: Any = parquet.ParquetFile(stream)
        limits.check("cells", file.metadata.num_rows * file.metadata.num_columns, limits.MOST_CELLS)
        return file.read(use_pandas_metadata=True).to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"The Parquet file is damaged ({error}). Write it again.") from None
