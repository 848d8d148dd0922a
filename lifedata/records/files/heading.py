"""Finding the header among a table's first rows, and joining one that takes several."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.ages import is_typed_age
from lifedata.records.files.log import Log
from lifedata.records.headers import Kind, header_kind, header_words, is_ordinary, split_words

SAMPLE_ROWS = 300
NO_HEADER = "No row of headers was found. Add one, such as 'hours,failed', or give its line as header=."
_NUMBER = re.compile(r"[-+−]?\d[\d\s.,'’]*([eE][-+]?\d+)?|\.\d+")
_DATE = re.compile(r"(\d{1,4}[-/. ]\w{1,9}[-/. ]|\w{3,9} \d\d?, )\d{1,4}\b.*")
_BRACKETED = re.compile(r"[(\[].*[)\]]")
_UNIT_WORDS = known.AGE_WORDS.union(
    *known.UNIT_SPELLINGS.values(), known.COUNT_UNITS, known.MEASURE_UNITS
) - {*("time", "times", "age", "life", "duration")}
_ROLES = (Kind.TIME, Kind.LOWER, Kind.UPPER, Kind.COUNT, Kind.ENTRY, Kind.FAILED, Kind.CENSORED, Kind.STATUS)

Row = Sequence[str]


@dataclass(frozen=True)
class Heading:
    names: list[str]
    rows: list[list[str]]  # as they were written
    end: int  # the place of the first row under it


def is_value(cell: str) -> bool:
    cell = cell.strip()
    return bool(_NUMBER.fullmatch(cell) or _DATE.fullmatch(cell) or is_typed_age(cell))


def has_value(row: Row) -> bool:
    return any(map(is_value, row))


def filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def shown(row: Row) -> str:
    return " | ".join(cell.strip() for cell in row if cell.strip())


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
        if row and row[0].strip().endswith(":") and _is_followed_by_header(rows[place + 1 :], width):
            continue
        if filled(row) >= width and _lists_times(row) and (found is None or filled(rows[found]) <= 2):
            return place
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


def _lists_times(row: Row) -> bool:
    """Whether the row is a word such as "Unit" or "Month, Shipped", and then times or periods in order."""
    cells = [cell.strip() for cell in row if cell.strip()]
    words = next((place for place, cell in enumerate(cells) if is_value(cell)), 0)
    times = cells[words:]
    while times and (header_words(times[-1]) & (known.TOTAL_WORDS | {"rate", "percent"}) or "%" in times[-1]):
        times.pop()
    if not words or len(times) < 2 or not all(map(is_value, times)) or re.search(r"\d", cells[0]):
        return False
    if not (is_ordinary(cells[0]) or header_words(cells[words - 1]) & known.SHIPPED_WORDS):
        return False
    try:
        numbers = [float(cell) for cell in times]
    except ValueError:
        return len(set(times)) == len(times)
    return numbers == sorted(set(numbers))


def _is_followed_by_header(rows: Sequence[Row], width: int) -> bool:
    """Whether a row such as "Exported;2024-05-01" is still part of the title."""
    return any(
        filled(row) >= width
        and not has_value(row)
        and any(header_kind(cell.strip()) is Kind.TIME for cell in row)
        for row in rows[:8]
    )


def read_heading(rows: Sequence[Row], lines: Sequence[int], header: int | None, log: Log) -> Heading:
    """`lines` are those on which the rows end, and `header` is the one that the caller named, if any."""
    place = find_header(rows) if header is None else sum(line < header for line in lines)
    if place is None:
        if max(map(len, rows), default=0) != 1 and any(filled(row) > 1 for row in rows):
            raise DataError(NO_HEADER)
        return Heading(["time"], [], 0)
    if not 0 <= place < len(rows) or (header is not None and header < 1):
        raise DataError(f"header is the number of the line with the headers, from 1 to {lines[-1]}.")
    width = max(
        len(row) for row in rows[max(place - 1, 0) : place + 1] if row is rows[place] or not has_value(row)
    )
    padded = [[" ".join(cell.split()) for cell in (*row, *[""] * (width - len(row)))][:width] for row in rows]
    body = [row for row in padded[place + 1 :] if has_value(row)]
    names, first, end = padded[place], place, place + 1
    while header is None and first > max(place - 2, 0) and _belongs_above(padded[first - 1], names, body):
        first -= 1
        names = _joined(padded[first], names)
    if first == place:
        names = names[: len(rows[place])]
    while end < min(place + 3, len(rows)) and _belongs_below(names, padded[end], body):
        names = _joined(names, padded[end][: len(names)])
        end += 1
    for own in range(end):
        if own < first and filled(rows[own]):
            log.add(lines[own], "title", "It stands above the header.", shown(rows[own]))
        elif own >= first and end - first > 1:
            log.add(
                lines[own], "header", "The header takes several lines, which were joined.", shown(rows[own])
            )
    return Heading(names, [row[: len(names)] for row in padded[first:end]], end)


def _is_unit(cell: str) -> bool:
    words = {word for word in header_words(cell) if word.isascii() and not re.fullmatch(r"x?\d*|in", word)}
    plain = bool(words) and (words <= _UNIT_WORDS or set(split_words(cell)) <= _UNIT_WORDS)
    return plain or bool(_BRACKETED.fullmatch(cell)) or cell in ("%", "°C", "°F", "x1000")


def _belongs_above(upper: Row, names: Row, body: Sequence[Row]) -> bool:
    """A title stays a title unless the row under it is incomplete without it."""
    if not filled(upper) or has_value(upper):
        return False
    used = [place for place in range(len(names)) if any(row[place] for row in body)]
    if any(upper[place] and not names[place] for place in used) and (filled(upper) > 1 or filled(names) > 1):
        return True
    present = [name for name in names if name]
    if len(set(upper) - {""}) < 2:
        return False
    if len(set(present)) < len(present) or all(map(_is_unit, present)):
        return True
    ages = (Kind.TIME, Kind.LOWER)
    return not any(header_kind(name) in ages for name in names) and any(
        header_kind(name) in ages for name in _joined(upper, names)
    )


def _belongs_below(names: Row, lower: Row, body: Sequence[Row]) -> bool:
    """A row of units or of further headers, and not a first record whose age is missing."""
    periods = [place for place, cell in enumerate(lower[: len(names)]) if cell]
    if (
        len(periods) > 1
        and periods[0]
        and all(is_value(lower[own]) for own in periods)
        and not any(names[own] for own in periods[1:])
    ):
        return True  # the periods of a table of returns, under one merged heading
    if not filled(lower) or has_value(lower) or not body or list(lower[: len(names)]) == list(names):
        return False
    columns = [[row[place] for row in body if row[place]] for place in range(len(names))]
    if any(cell in column for cell, column in zip(lower, columns, strict=False) if cell and cell != "-"):
        return False
    numeric = [place for place, column in enumerate(columns) if 2 * sum(map(is_value, column)) > len(column)]
    over_numbers = [place for place in numeric if split_words(lower[place])]
    return any(
        _is_unit(lower[place])
        or not names[place]
        or (header_words(names[place]) & known.NUMBER_WORDS and header_words(lower[place]) & _TELLING)
        or names.count(names[place]) > 1
        or header_kind(f"{names[place]} {lower[place]}") in _ROLES
        or header_kind(lower[place]) in (Kind.TIME, Kind.LOWER, Kind.UPPER, Kind.COUNT)
        for place in over_numbers
    )


def _joined(upper: Row, lower: Row) -> list[str]:
    """One name for each column.

    A blank above a name continues the heading to its left, as merged cells do.
    """
    spread, last = [], ""
    for top, bottom in zip(upper, lower, strict=True):
        last = top or (last if bottom else "")
        spread.append(last)
    names = []
    for top, bottom in zip(spread, lower, strict=True):
        both, alone = f"{top} {bottom}", spread.count(top) == 1
        if not top or not split_words(bottom) and bottom != "%" or top == bottom:
            names.append(top or bottom)
        elif is_value(bottom):
            names.append(bottom)
        elif (
            bottom.casefold() in ("from", "to")
            or _BRACKETED.fullmatch(bottom)
            or lower.count(bottom) > 1
            and not alone
        ):
            names.append(both)
        elif (
            _is_unit(bottom)
            and header_kind(both) not in _ROLES
            and (alone or header_kind(bottom) not in _ROLES)
        ):
            names.append(
                bottom
                if header_kind(bottom) in _ROLES and not header_words(top) & _TELLING
                else f"{top} ({bottom})"
            )
        elif header_kind(both) in _ROLES and (alone or header_kind(both) is not header_kind(bottom)):
            names.append(both)
        elif (
            lower.count(bottom) == 1
            and (not alone or header_kind(bottom) in _ROLES)
            and not header_words(top) & _TELLING
        ):
            names.append(bottom)
        else:
            names.append(both)
    return names


# Above a word such as "hours", these change what it means.
_TELLING = (
    known.OUTCOME_COLUMNS[0]
    | known.OUTCOME_COLUMNS[1]
    | known.ENTRY_WORDS
    | known.POSSIBLE_ENTRY_WORDS
    | known.MEASURE_WORDS
    | known.RUNNING_TOTAL_WORDS
    | known.ENDING_WORDS
    | {"suspension"}
)
