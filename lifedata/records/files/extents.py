"""How far the cells of an ods or xlsb workbook reach.

Calamine sets aside memory for the whole rectangle of a sheet before it reports its size, so a small file
with one far cell would end the process.
"""

import zipfile
from typing import IO
from xml.parsers import expat

from lifedata.records.files import limits

Merge = tuple[int, int, int, int]  # the first line and column, and the last

_ROW_RECORD, _LAST_CELL_RECORD, _BLANK_RECORD = 0, 11, 1  # the kinds of record in an xlsb sheet


def _check(rows: int, columns: int) -> None:
    limits.check("columns", columns, limits.MOST_COLUMNS)
    limits.check("cells in a sheet", rows * columns, limits.MOST_SHEET_CELLS)


def check_ods(archive: zipfile.ZipFile) -> dict[str, list[Merge]]:
    """Rows and cells say how often they repeat, and only those with a value count.

    Returns each sheet's cells that are merged downwards, which calamine does not report for this format.
    """
    merges: dict[str, list[Merge]] = {}
    own: list[Merge] = []
    rows = column = widest = 0

    def meet(tag: str, attributes: dict[str, str]) -> None:
        nonlocal rows, column, widest, own
        if tag == "table:table":
            rows = widest = 0
            own = merges.setdefault(attributes.get("table:name", ""), [])
        elif tag == "table:table-row":
            rows, column = rows + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                widest = max(widest, column)
                _check(rows, widest)
                spanned = [
                    int(attributes.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns")
                ]
                if spanned[0] > 1:
                    own.append((rows, column - 1, rows + spanned[0] - 1, column + spanned[1] - 2))

    parser = expat.ParserCreate()
    parser.StartElementHandler = meet
    with archive.open("content.xml") as source:
        try:
            parser.ParseFile(source)
        except expat.ExpatError as error:
            raise SyntaxError(str(error)) from None
    return merges


def check_xlsb(archive: zipfile.ZipFile) -> None:
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".bin") and name.count("/") == 2:
            with archive.open(name) as source:
                _check_records(source)


def _check_records(source: IO[bytes]) -> None:
    row = last_row = widest = 0
    while (kind := _number(source)) is not None:
        first = int.from_bytes(source.read(_number(source) or 0)[:4], "little")
        if kind == _ROW_RECORD:
            row = first + 1
        elif _BLANK_RECORD < kind <= _LAST_CELL_RECORD and (row > last_row or first >= widest):
            last_row, widest = max(row, last_row), max(first + 1, widest)
            _check(last_row, widest)


def _number(source: IO[bytes]) -> int | None:
    """Seven bits a byte, the lowest first; None at the end of the file."""
    number = 0
    for shift in range(0, 28, 7):
        if not (byte := source.read(1)):
            return None
        number |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            break
    return number
