"""A worksheet's cells: xlsx by openpyxl, which reads a row at a time, and xls, xlsb and ods by calamine."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from typing import IO, NamedTuple

import pandas as pd

from lifedata.errors import DataError
from lifedata.records.advice import FILE_LINE
from lifedata.records.columns import list_labels
from lifedata.records.files import extents, formulas, heading, limits
from lifedata.records.files.cells import as_text
from lifedata.records.files.extents import Merge
from lifedata.records.files.log import Log
from lifedata.records.files.table import RawTable
from lifedata.records.headers import Kind, header_kind

Rows = dict[int, Sequence[object]]  # those that hold anything, by line

_MERGE = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"')
_COUNTS = (Kind.COUNT, Kind.POSSIBLE_COUNT, Kind.TALLY)
_OVERLAP = 50_000  # bytes: more than the XML of a cell with the longest formula


class _Sheet(NamedTuple):
    rows: Rows
    merges: list[Merge]
    uncalculated: Sequence[formulas.Cell] = ()


def read_sheet(stream: IO[bytes], sheet: str | int | None, header: int | None, log: Log) -> RawTable:
    """The cells under the header, as the workbook typed them."""
    zipped = stream.read(2) == b"PK"
    stream.seek(0)
    try:
        rows, merges, uncalculated = (
            _read_zipped(stream, sheet) if zipped else _read_by_calamine(stream, sheet, {})
        )
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, EOFError) as error:
        raise _damaged(error) from None
    for line, column in uncalculated:
        if len(row := rows.get(line, ())) > column:
            rows[line] = (*row[:column], None, *row[column + 1 :])
    if not rows:
        raise DataError("The sheet is empty. Choose another with sheet=.")
    width = max(map(len, rows.values()))
    limits.check("columns", width, limits.MOST_COLUMNS)
    limits.check("cells in a sheet", width * len(rows), limits.MOST_SHEET_CELLS)
    # One blank row stands for any run of them.
    lines = sorted({*rows, *(line - 1 for line in rows if line > 1)})
    padded = [(*rows.get(line, ()), *[None] * (width - len(rows.get(line, ())))) for line in lines]
    table = pd.DataFrame(padded, pd.Index(lines, name=FILE_LINE), dtype=object).dropna(axis=1, how="all")
    texts = [[_text(cell) for cell in row] for row in table.head(heading.SAMPLE_ROWS).to_numpy()]
    top = heading.read_heading(texts, lines, header, log)
    body = table.iloc[top.end :].copy()
    names = dict(zip(body.columns, top.names, strict=False))
    _fill_merged(body, names, merges, log)
    last_of_header = lines[top.end - 1] if top.end else 0
    blanks = tuple(
        (line, names.get(at, f"number {at + 1}")) for line, at in uncalculated if line > last_of_header
    )
    return RawTable(body.set_axis(range(body.shape[1]), axis=1), top, uncalculated=blanks)


def _damaged(error: BaseException) -> DataError:
    return DataError(f"The file is damaged, or is not a workbook ({error}). Save it again as .xlsx.")


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        return as_text(cell)
    return "" if pd.isna(cell) else str(cell).removesuffix(" 00:00:00")


def _fill_merged(body: pd.DataFrame, names: dict[int, str], merges: list[Merge], log: Log) -> None:
    """A cell that is merged down over several rows belongs to each, unless it counts their units."""
    filled, occupied = set(), body.notna().any(axis=1).to_numpy()
    # Where a unit's name is merged too, the rows are one record, and its age must not be counted twice.
    units = {
        (first, last) for first, column, last, _ in merges if header_kind(names.get(column)) is Kind.UNIT
    }
    for first, column, last, last_column in merges:
        if (first, last) in units and header_kind(names.get(column)) in (Kind.TIME, Kind.LOWER, Kind.UPPER):
            continue
        if (
            column == last_column
            and column in names
            and first in body.index
            and header_kind(names[column]) not in _COUNTS
        ):
            start, end = body.index.searchsorted([first, last + 1])
            rows = start + occupied[start:end].nonzero()[0]
            body.iloc[rows, body.columns.get_loc(column)] = body.at[first, column]
            filled.add(names[column])
    for name in sorted(filled):
        log.add(None, "merged cells", "Each was repeated in the rows that it spans.", name)


def _filled_rows(rows: Iterable[Sequence[object]], blank: object) -> Rows:
    found, cells = {}, 0
    for line, row in enumerate(rows, 1):
        width = len(row)
        cells += width // 100  # cells that are only styled cost a little too
        if row.count(blank) < width:
            while row[width - 1] == blank:
                width -= 1
            found[line] = row[:width]
            cells += width
        limits.check("cells in a sheet", cells + line, limits.MOST_SHEET_CELLS)
    return found


def _chosen(
    names: list[str], shown: list[str], is_used: Callable[[str], bool], sheet: str | int | None
) -> str:
    if sheet is None:
        used = list(filter(is_used, shown))
        if len(used) != 1:
            raise DataError(f"{len(used)} sheets hold data. Choose one of {list_labels(names)} with sheet=.")
        return used[0]
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    if isinstance(sheet, str) and sheet in names:
        return sheet
    raise DataError(f"There is no sheet {sheet!r}. Choose one of {list_labels(names)} with sheet=.")


def _read_zipped(stream: IO[bytes], sheet: str | int | None) -> _Sheet:
    archive = zipfile.ZipFile(stream)
    limits.check(
        "bytes when unpacked", sum(own.file_size for own in archive.infolist()), limits.MOST_UNPACKED_BYTES
    )
    parts = archive.namelist()
    merges: dict[str, list[Merge]] = {}
    if "content.xml" in parts:
        merges = extents.check_ods(archive)
    elif "xl/workbook.bin" in parts:
        extents.check_xlsb(archive)
    else:
        return _read_xlsx(stream, archive, sheet)
    stream.seek(0)
    return _read_by_calamine(stream, sheet, merges)


def _read_xlsx(stream: IO[bytes], archive: zipfile.ZipFile, sheet: str | int | None) -> _Sheet:
    import openpyxl
    from openpyxl.utils import range_boundaries

    # The library warns of styles and extensions that it does not keep, none of which are data.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        for own in book.worksheets:
            own.reset_dimensions()
        name = _chosen(
            [own.title for own in book.worksheets],
            [own.title for own in book.worksheets if own.sheet_state == "visible"],
            lambda name: any(any(row) for row in book[name].iter_rows(max_row=1000, values_only=True)),
            sheet,
        )
        rows = _filled_rows(book[name].iter_rows(values_only=True), None)
    # Reading a row at a time, openpyxl does not report merged cells.
    ranges: set[bytes] = set()
    found = formulas.Formulas()
    for piece in _pieces(archive, book[name]._worksheet_path):
        ranges.update(_MERGE.findall(piece))
        found.scan(piece)
    bounds = (range_boundaries(own.decode()) for own in ranges)
    merges = [(top, left - 1, bottom, right - 1) for left, top, right, bottom in bounds]
    return _Sheet(rows, merges, found.without_values(archive))


def _pieces(archive: zipfile.ZipFile, path: str) -> Iterator[bytes]:
    carried = b""
    with archive.open(path) as source:
        while chunk := source.read(1 << 20):
            yield carried + chunk
            carried = chunk[-_OVERLAP:]


def _read_by_calamine(
    stream: IO[bytes], sheet: str | int | None, known_merges: dict[str, list[Merge]]
) -> _Sheet:
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(stream)
        sheets = [own for own in book.sheets_metadata if own.typ == calamine.SheetTypeEnum.WorkSheet]
        name = _chosen(
            [own.name for own in sheets],
            [own.name for own in sheets if own.visible == calamine.SheetVisibleEnum.Visible],
            lambda name: book.get_sheet_by_name(name).height > 0,
            sheet,
        )
        cells = book.get_sheet_by_name(name)
        last_line, last_column = cells.end or (0, 0)
        limits.check("cells in a sheet", (last_line + 1) * (last_column + 1), limits.MOST_SHEET_CELLS)
        rows = _filled_rows(cells.to_python(skip_empty_area=False), "")
        merges = [
            (top + 1, left, bottom + 1, right)
            for (top, left), (bottom, right) in cells.merged_cell_ranges or ()
        ]
    except calamine.PasswordError:
        raise DataError("The workbook has a password. Save a copy without one, as .xlsx.") from None
    except calamine.CalamineError as error:
        raise _damaged(error) from None
    except BaseException as error:
        # A panic in the library's Rust is no Exception, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise _damaged(error) from None
    rows = {line: [_as_openpyxl_has_it(cell) for cell in row] for line, row in rows.items()}
    return _Sheet(rows, known_merges.get(name, merges))


def _as_openpyxl_has_it(cell: object) -> object:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)
    if isinstance(cell, date) and not isinstance(cell, datetime):
        return datetime.combine(cell, time())
    return None if cell == "" else cell
