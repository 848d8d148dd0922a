"""Sizes beyond which a file is refused before it is read."""

from lifedata.errors import DataError

MOST_BYTES = 4 * 10**9
MOST_UNPACKED_BYTES = 10**9  # of a workbook
MOST_CELLS = 10**9
MOST_COLUMNS = 5000


def check(what: str, size: int, most: int) -> None:
    if size > most:
        raise DataError(
            f"The file has over {most:,} {what}, the most that is read. Split it, or use lifedata.dask."
        )
