"""A worksheet's cells."""

import warnings
import zipfile
from typing import IO, Any

import pandas as pd

from lifedata.errors import DataError
from lifedata.records.columns import list_labels
from lifedata.records.files import heading, limits


def read_sheet(stream: IO[bytes], sheet: str | int | None, header: int | None) -> pd.DataFrame:
    """The cells under the header, as the workbook typed them."""
    import openpyxl

    unpacked = sum(entry.file_size for entry in zipfile.ZipFile(stream).infolist())
    limits.check("bytes when unpacked", unpacked, limits.MOST_UNPACKED_BYTES)
    # The library warns of styles and extensions that it does not keep, none of which are data.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        for own in book.worksheets:
            own.reset_dimensions()
        rows, cells = [], 0
        for row in _chosen(book, sheet).iter_rows(values_only=True):
            cells += len(row) + 1
            limits.check("cells in a sheet", cells, limits.MOST_CELLS // 20)
            rows.append(row)
    width = max(map(len, rows), default=0)
    limits.check("columns", width, limits.MOST_COLUMNS)
    limits.check("cells in a sheet", width * len(rows), limits.MOST_CELLS // 20)
    padded = [(*row, *[None] * (width - len(row))) for row in rows]
    table = pd.DataFrame(padded, dtype=object).dropna(axis=1, how="all")
    texts = [[_text(cell) for cell in row] for row in table.head(heading.SAMPLE_ROWS).to_numpy()]
    place = heading.find_header(texts) if header is None else header - 1
    return table.iloc[0 if place is None else place + 1 :].set_axis(
        heading.column_names(texts, place), axis=1
    )


def _text(cell: object) -> str:
    return "" if pd.isna(cell) else str(cell).removesuffix(" 00:00:00")


def _chosen(book: Any, sheet: str | int | None) -> Any:
    names = [own.title for own in book.worksheets]
    if sheet is None:
        shown = [own for own in book.worksheets if own.sheet_state == "visible"]
        used = [
            own for own in shown if any(any(row) for row in own.iter_rows(max_row=1000, values_only=True))
        ]
        if len(used) != 1:
            raise DataError(f"{len(used)} sheets hold data. Choose one of {list_labels(names)} with sheet=.")
        return used[0]
    if sheet in names or (isinstance(sheet, int) and 0 <= sheet < len(names)):
        return book.worksheets[sheet] if isinstance(sheet, int) else book[sheet]
    raise DataError(f"There is no sheet {sheet!r}. Choose one of {list_labels(names)} with sheet=.")
