"""Sizes beyond which a file is refused before it is read."""

from lifedata.errors import DataError

MOST_BYTES = 4 * 10**9
MOST_UNPACKED_BYTES = 10**9  # of a workbook or a gzip file
MOST_JSON_BYTES = 200 * 10**6  # parsed, it takes about ten times as much memory
MOST_CELLS = 10**9
MOST_SHEET_CELLS = 50 * 10**6  # wherever each cell is a Python object
MOST_COLUMNS = 5000


def check(what: str, size: int, most: int) -> None:
    if size > most:
        raise DataError(
            f"The file has over {most:,} {what}, the most that is read. Split it, or use lifedata.dask."
        )
