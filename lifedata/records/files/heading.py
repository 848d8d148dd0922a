"""Finding the header among a table's first rows."""

import re
from collections import Counter
from collections.abc import Sequence

from lifedata.errors import DataError
from lifedata.records.headers import Kind, header_kind

SAMPLE_ROWS = 300
NO_HEADER = "No row of headers was found. Add one, such as 'hours,failed', or give its line as header=."
_NUMBER = re.compile(r"[-+−]?\d[\d\s.,'’]*([eE][-+]?\d+)?|\.\d+")
_DATE = re.compile(r"(\d{1,4}[-/. ]\w{1,9}[-/. ]|\w{3,9} \d\d?, )\d{1,4}\b.*")

Row = Sequence[str]


def has_value(row: Row) -> bool:
    return any(_NUMBER.fullmatch(cell.strip()) or _DATE.fullmatch(cell.strip()) for cell in row)


def filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def find_header(rows: Sequence[Row]) -> int | None:
    """The header's place among the rows, or None if the values begin without one."""
    sizes = Counter(filled(row) for row in rows if has_value(row))
    width = max(sizes, key=lambda size: (sizes[size], size), default=0)
    if not width:
        return max(range(len(rows)), key=lambda place: filled(rows[place]), default=None)
    best, found = (-1, -1), None
    for place, row in enumerate(rows):
        known = sum(header_kind(cell.strip()) is not Kind.OTHER for cell in row)
        if has_value(row) and filled(row) >= width and found is not None and best[0] >= 2 * width:
            break
        # A table of returns has numbers or dates among its headers, but begins with a word.
        if not filled(row) or (has_value(row) and (found is not None or has_value(row[:2]) or len(row) < 4)):
            if (
                has_value(row)
                and filled(row) >= width
                and not _is_followed_by_header(rows[place + 1 :], width)
            ):
                break
            continue
        score = (2 * min(filled(row), width) + (known > 0), known)
        if score > best or (score == best and width <= 1):
            best, found = score, place
    return found


def _is_followed_by_header(rows: Sequence[Row], width: int) -> bool:
    """Whether a row such as "Exported;2024-05-01" is still part of the title."""
    return any(
        filled(row) >= width
        and not has_value(row)
        and any(header_kind(cell.strip()) is Kind.TIME for cell in row)
        for row in rows[:8]
    )


def column_names(rows: Sequence[Row], place: int | None) -> list[str]:
    if place is None:
        if max(map(len, rows), default=0) != 1 and any(filled(row) > 1 for row in rows):
            raise DataError(NO_HEADER)
        return ["time"]
    if not 0 <= place < len(rows):
        raise DataError(f"header is the number of the line with the headers, from 1 to {len(rows)}.")
    return [" ".join(cell.split()) for cell in rows[place]]
