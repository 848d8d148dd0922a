"""Text whose columns are lined up with spaces, where a blank cell shows only by its position."""

import re
from typing import IO

import pandas as pd

from lifedata.errors import DataError
from lifedata.records.advice import FILE_LINE
from lifedata.records.files import heading, limits
from lifedata.records.files.log import Log
from lifedata.records.files.table import TEXT, RawTable

Span = tuple[int, int]

_WIDE_CELL = re.compile(r"\S+(?: \S+)*")  # two spaces end it
_WORD = re.compile(r"\S+")


def find_columns(sample: str, header: int | None) -> list[Span] | None:
    """Where the headers stand, if the cells stand under them and splitting at every space would not do."""
    lines = sample.expandtabs().split("\n")[: heading.SAMPLE_ROWS]
    for cell in (_WIDE_CELL, _WORD):
        rows = [cell.findall(line) for line in lines]
        place = heading.find_header(rows) if header is None else header - 1
        if place is None or not 0 <= place < len(rows) or len(rows[place]) < 2:
            continue
        spans = [match.span() for match in cell.finditer(lines[place])]
        body = [line for line in lines[place + 1 :] if heading.has_value(line.split())]
        if all(len(line.split()) == len(spans) for line in (lines[place], *body)):
            return None
        placed = [_placed(line, spans) for line in body]
        lined_up = [row for row in placed if row is not None]
        # Under "Time to failure", a single column of ages stands under one of the words, but fills no other.
        if len(lined_up) >= 0.8 * len(body) > 0 and all(any(row[k] for row in lined_up) for k in (0, 1)):
            return spans
    return None


def _placed(line: str, spans: list[Span]) -> list[str] | None:
    """The line's cells under their headers; None if any stands under none or two, or two under one."""
    for cell in (_WIDE_CELL, _WORD):
        row = [""] * len(spans)
        for match in cell.finditer(line):
            under = [
                place
                for place, (start, end) in enumerate(spans)
                if match.start() < end and start < match.end()
            ]
            if len(under) != 1 or row[under[0]]:
                break
            row[under[0]] = match[0]
        else:
            return row
    return None


def read_aligned(text: IO[str], spans: list[Span], header: int | None, log: Log) -> RawTable:
    rows = []
    for number, line in enumerate(text, 1):
        limits.check("cells", number * len(spans), limits.MOST_SHEET_CELLS)
        line = line.rstrip().expandtabs()
        words = line.split()
        # A line that is not lined up stays whole, to be found a note or refused as no number.
        whole = (
            words
            if len(words) == len(spans) and heading.has_value(words)
            else [line.strip(), *[""] * (len(spans) - 1)]
        )
        rows.append(_placed(line, spans) or whole)
    top = heading.read_heading(rows[: heading.SAMPLE_ROWS], range(1, heading.SAMPLE_ROWS + 1), header, log)
    lines = pd.Index(range(top.end + 1, len(rows) + 1), name=FILE_LINE)
    return RawTable(pd.DataFrame(rows[top.end :], lines, range(len(spans)), dtype=TEXT), top, " ")


def refuse_indented(sample: str, cells: pd.DataFrame, width: int) -> None:
    """Where cells are not lined up, a short row that is set in may lack its first cell, not its last."""
    lines = sample.split("\n")
    short = (cells[width - 1].fillna("") == "") & (cells[0].fillna("") != "")
    indents = {
        number: len(lines[number - 1]) - len(lines[number - 1].lstrip())
        for number in cells.index[: heading.SAMPLE_ROWS]
        if number <= len(lines)
    }
    usual = max(
        (indent for number, indent in indents.items() if not short[number] and lines[number - 1].strip()),
        default=0,
    )
    for number, indent in indents.items():
        if short[number] and indent > usual + 1 and heading.has_value(lines[number - 1].split()[:1]):
            raise DataError(
                f"Line {number} lacks a cell, and the spaces do not show which. Write NA for it, or part the "
                "cells with tabs."
            )
