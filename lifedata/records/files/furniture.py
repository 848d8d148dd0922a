"""What stands in and under a table without being a record: blanks, repeated headers, summaries and notes."""

import re

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.checks.summaries import (
    MOST_CHECKED,
    Label,
    has_outcome,
    label_of,
    label_pattern,
    sums_up,
)
from lifedata.records.files import heading
from lifedata.records.files.cells import MISSING
from lifedata.records.files.log import Log
from lifedata.records.files.table import TEXT, RawTable, holds_only
from lifedata.records.glossary import unspaced_run_outs
from lifedata.records.headers import Kind, header_kind, header_words, name_words, split_words
from lifedata.records.status import OUTCOME_OF_WORD, Outcome, as_word, mentions

_OF_NUMBERS = b"0123456789.,"
_MOST_NOTES = 100  # lines under the table
_MOST_BLANKS_LISTED = 1000
_NOTE_MARK = re.compile(r"[*#†‡※©=_~]|--|\(\w\)|\d\)|\[\d\]|\(\d+ rows?")
_FIGURE = re.compile(r"[<>≥≤~]? ?\d(?!\))")  # the start of one, however badly it goes on
_STATUS_KINDS = (Kind.FAILED, Kind.CENSORED, Kind.STATUS, Kind.TALLY, Kind.UPPER)


def records_of(raw: RawTable, log: Log) -> pd.DataFrame:
    """The rows that are records, under their headers and indexed by line. The others are logged."""
    text = pd.DataFrame({place: _as_text(column) for place, (_, column) in enumerate(raw.cells.items())})
    blank = (text == "").to_numpy(bool).reshape(text.shape)
    empty, repeats = blank.all(axis=1), np.zeros(len(text), dtype=bool)
    for header in raw.heading.rows:
        same = np.ones(len(text), dtype=bool)
        for place, name in enumerate(header):
            same[same] = (text[place][same] == name).to_numpy(bool)
        repeats |= same
    rules = _rules(text, blank)
    for line in text.index[empty][:_MOST_BLANKS_LISTED]:
        log.add(int(line), "blank", "It is empty.")
    _log_rows(log, text[repeats & ~empty], "header", "It repeats the header.")
    _log_rows(log, text[rules], "rule", "It is a ruled line.")
    kept = ~(empty | repeats | rules)
    if kept.any():
        body = _Body(text[kept], blank[kept], raw.heading.names, np.append(False, empty[:-1])[kept])
        kept[kept] = ~body.furniture(log)
    if not kept.any():
        raise DataError(
            "The file has no rows under its header. Check that it is the right one, or pass header=."
        )
    stray = kept & ~blank[:, len(raw.heading.names) :].all(axis=1)
    if stray.any():
        raise DataError(
            f"Line {text.index[stray][0]} has more cells than the header. Quote any cell that holds "
            f"{raw.separator!r}, or pass separator= or header=."
        )
    used = [place for place, name in enumerate(raw.heading.names) if name or not blank[kept, place].all()]
    table = raw.cells.iloc[:, used] if kept.all() else raw.cells.iloc[kept.nonzero()[0], used]
    table = table.set_axis(
        [raw.heading.names[place] or f"column {number}" for number, place in enumerate(used, 1)], axis=1
    )
    table = table.set_axis([_with_legend(name, log) for name in table.columns], axis=1)
    return _without_dittos(table, text.iloc[:, used][kept], log)


def _with_legend(name: str, log: Log) -> str:
    """A legend that reverses a header such as "Event" joins it, so that the caller has to say which holds."""
    kind = header_kind(name)
    if kind not in (Kind.FAILED, Kind.CENSORED):
        return name
    for _, role, _, held in log.entries:
        for code, meaning in (
            re.findall(r"\b([01]) ?[=:] ?([^\d,;|)]+)", held) if role in ("title", "note") else ()
        ):
            outcome = OUTCOME_OF_WORD.get(as_word(meaning))
            if outcome is not None and (outcome != Outcome.RUNNING) != (
                (code == "1") == (kind is Kind.FAILED)
            ):
                return f"{name} ({code} = {meaning.strip(' .')})"
    return name


def _as_text(column: pd.Series) -> pd.Series:
    if column.dtype == object:
        column = column.map(lambda cell: "" if pd.isna(cell) else str(cell)).astype(TEXT)
    return column.fillna("").str.strip()


def _rules(text: pd.DataFrame, blank: Bools) -> Bools:
    rules = ~blank.all(axis=1)
    for place, (_, column) in enumerate(text.items()):
        if rules.any() and holds_only(column, _OF_NUMBERS):
            rules &= blank[:, place]
        elif rules.any():
            rules[rules] = column[rules].str.fullmatch("(?:[-=_ +|:]{3,})?").to_numpy(bool)
    return rules


def _log_rows(log: Log, rows: pd.DataFrame, role: str, why: str) -> None:
    for line, *cells in rows.itertuples(name=None):
        log.add(int(line), role, why, heading.shown(cells))


def _without_dittos(table: pd.DataFrame, text: pd.DataFrame, log: Log) -> pd.DataFrame:
    for place, (_, column) in enumerate(text.items()):
        if holds_only(column, _OF_NUMBERS):
            continue
        dittos = column.isin(known.DITTO_MARKS).to_numpy(bool)
        if dittos.any() and not dittos[0]:
            above = np.maximum.accumulate(np.where(dittos, 0, np.arange(len(column))))
            table = table.copy()
            table.isetitem(place, table.iloc[above, place].set_axis(table.index))
            log.add(None, "ditto marks", "Each took the value above it.", str(table.columns[place]))
    return table


class _Body:
    """The rows that are left once blank ones are gone. `parted` marks those that followed a blank one."""

    def __init__(self, text: pd.DataFrame, blank: Bools, names: list[str], parted: Bools) -> None:
        self._text, self._blank, self._names, self._parted = text, blank, names, parted
        first = text.iloc[: heading.SAMPLE_ROWS]
        # A blank line often ends the records, and in a short table what follows would outweigh them.
        ends = np.flatnonzero(parted[2 : len(first)]) + 2
        first = first.iloc[: ends[0]] if len(ends) else first
        self._seen = [set(column) - {""} for _, column in text.iloc[: heading.SAMPLE_ROWS].items()]
        cells = [[cell for cell in column if cell not in MISSING] for _, column in first.items()]
        self._of_values = np.array(
            [bool(own) and 2 * sum(map(heading.is_value, own)) >= len(own) for own in cells]
        )
        self._usually_filled = (first != "").to_numpy(bool).mean(axis=0) > 0.5

    def furniture(self, log: Log) -> Bools:
        labels = self._labels()
        notes = self._notes(labels)
        summaries = self._summaries({row: own for row, own in labels.items() if not notes[row]}, notes, log)
        _log_rows(log, self._text[notes], "note", "It is text under the table.")
        self._doubt_notes(log)
        left_out = notes | summaries
        if self._numbers_the_columns():
            left_out[0] = True
            _log_rows(log, self._text.iloc[:1], "header", "It numbers the columns.")
        self._doubt_last_rows(np.flatnonzero(~left_out), log)
        return left_out

    def _numbers_the_columns(self) -> bool:
        size = len(self._names)
        numbered = self._row(0)[:size] == [str(number) for number in range(1, size + 1)]
        return (
            numbered and size > 2 and len(self._text) > 1 and (size > 3 or not self._of_values[:size].all())
        )

    def _row(self, row: int) -> list[str]:
        return self._text.iloc[row].tolist()

    def _labels(self) -> dict[int, tuple[int, str]]:
        """The rows that have a cell such as "Total", with its column and text."""
        found: dict[int, tuple[int, str]] = {}
        for place, column in reversed(list(self._text.items())):
            if holds_only(column, b"0123456789.,:/ +-"):
                continue
            worded = pd.Series(column.unique())
            labels = [cell for cell in worded[worded.str.contains(label_pattern())] if label_of(cell)]
            for row in np.flatnonzero(column.isin(labels).to_numpy(bool)) if labels else ():
                found[int(row)] = place, column.iloc[row]
        return found

    def _notes(self, labels: dict[int, tuple[int, str]]) -> Bools:
        """Trailing text. Only a blank line or its own form tells it from a record that lacks its age."""
        size = len(self._text)
        start = size
        while start > max(size - _MOST_NOTES, 1) and (self._is_text(start - 1) or start - 1 in labels):
            start -= 1
        notes, under = np.zeros(size, dtype=bool), False
        for row in range(start, size):
            summary = row in labels and not self._is_text(row)
            under = under or bool(self._parted[row]) or (not summary and self._is_marked(row))
            notes[row] = under and not summary
            under = under or (summary and label_of(labels[row][1]) == (Label.TOTAL, False))
        return notes

    def _is_text(self, row: int) -> bool:
        """Whether the row is prose, or a line such as "Printed, 2024-05-01", and no record."""
        cells = self._row(row)
        filled = [place for place, cell in enumerate(cells) if cell]
        first, among_values = cells[filled[0]], self._of_values[filled[0]]
        earlier = self._text.iloc[max(row - heading.SAMPLE_ROWS, 0) : row]
        familiar = any((earlier[place] == cells[place]).any() for place in filled)
        if label_of(first) and heading.has_value(cells):
            return False
        words = name_words(first) - {"by", "on", "at"}
        if first.endswith(":") or first.startswith("# ") or (len(words) == 1 and words <= known.NOTE_WORDS):
            # A part may be called "Key" or "End", but then its row is like the others.
            whole = not among_values and not self._blank[row][self._usually_filled].any()
            return (
                not whole or not first[-1].isalnum() or (bool(self._parted[row]) and not has_outcome(cells))
            )
        if among_values and len(first.split()) > 2 and self._is_marked(row):
            return True
        figures = (cells[place] for place in filled if self._of_values[place])
        lengths = [len(cell) for cell in earlier[filled[0]] if cell]
        if (
            not among_values
            and len(first.split()) == 1
            and len(first) <= max(lengths, default=0)
            and first[0].isalnum()
        ):
            return False  # a unit's name, like those above it
        return not familiar and not any(_FIGURE.match(cell) or cell in MISSING for cell in figures)

    def _is_marked(self, row: int) -> bool:
        cells = [cell for cell in self._row(row) if cell]
        first, words = cells[0], cells[0].split()
        opens = bool(
            header_words(words[0]) & known.NOTE_WORDS - {"end", "key"}
        ) or first.casefold().startswith("end of")
        sentence = len(words) > 3 and not first[0].isdigit()
        return opens or sentence or bool(_NOTE_MARK.match(first) and len(first) > 3) or " = " in first

    def _summaries(self, labels: dict[int, tuple[int, str]], notes: Bools, log: Log) -> Bools:
        found = np.zeros(len(self._text), dtype=bool)
        if not labels:
            return found
        marked = np.isin(np.arange(len(found)), list(labels)) | notes
        foot = np.flatnonzero(~marked).max(initial=-1) + 1
        if not foot:
            return found
        figures = {int(place): _figures(self._text[place]) for place in np.flatnonzero(self._of_values)}
        rows_by_label: dict[tuple[int, str], list[int]] = {}
        for row, label in labels.items():
            rows_by_label.setdefault(label, []).append(row)
        for (place, cell), rows in rows_by_label.items():
            rows.sort()
            why = self._why_summary(place, cell, rows, foot, marked, figures)
            if why:
                found[rows] = True
                _log_rows(log, self._text.iloc[rows], "summary", why)
            if why == _UNCHECKED:
                log.assume(
                    f"Line {self._text.index[rows[0]]} of the file ({cell!r}) was left out as a summary, "
                    "though its figures do not sum up the others. If it is a record, rename it.",
                    warns=True,
                )
        return found

    def _why_summary(
        self,
        place: int,
        cell: str,
        rows: list[int],
        foot: int,
        marked: Bools,
        figures: dict[int, list[Floats]],
    ) -> str:
        """The reason to leave these rows out, or "" if they are records."""
        label, qualified = label_of(cell) or (Label.VAGUE, False)
        at_foot, checked = rows[0] >= foot, rows[:MOST_CHECKED]
        if (np.diff(rows) == 1).any() or (
            label is Label.VAGUE and not at_foot and not self._of_values[place]
        ):
            return ""
        gaps = self._blank[checked][:, self._usually_filled].any(axis=1).all()
        # A label after a figure may be a remark, or begin a block of statistics beside the records.
        before = [own for own in figures if own < place and not self._blank[rows[0], own]]
        if (
            before
            and not gaps
            and not self._usually_filled[place]
            and (label is not Label.TOTAL or len(before) > 1)
        ):
            return ""
        if self._of_values[place] and not before and (not qualified or label is Label.TOTAL):
            return "Its label stands in a column of numbers."
        names = set().union(*self._seen) - {cell}
        words = cell.split()
        if (
            label is Label.TOTAL
            and qualified
            and names & {" ".join(words[1:]), " ".join(words[:-1]), *words[1:-1]}
        ):
            return "It is labelled as a group's total."
        if has_outcome(self._row(rows[0])):
            return ""
        with_others = at_foot and (len(marked) - foot > 1 or bool(self._parted[foot]))
        apart = label is not Label.VAGUE or gaps or with_others or cell.casefold() == "all"
        summed = [own for column in before or figures for own in figures[column]]
        if apart and all(any(sums_up(own, row, marked, label) for own in summed) for row in checked):
            return "It is labelled so, and its figures sum up other rows."
        if qualified or not at_foot or (before and not self._blank[rows[0], 0]):
            return ""
        if label is Label.VAGUE:
            return _AT_FOOT if (gaps or self._parted[foot]) and len(marked) - foot > 1 else ""
        return _AT_FOOT if gaps or with_others else _UNCHECKED if label is Label.TOTAL else ""

    def _doubt_notes(self, log: Log) -> None:
        """A title or a note may be the only word of units that did not fail."""
        stated = any(header_kind(name) in _STATUS_KINDS for name in self._names) or any(
            cell.endswith("+") or cell.startswith(">") for cells in self._seen for cell in cells
        )
        for line, role, _, held in log.entries:
            if role not in ("title", "note"):
                continue
            counts = re.search(r"\d\d|[2-9]", held)
            speaks = mentions(held, known.RUN_OUT_PHRASES) or any(
                word in held for word in unspaced_run_outs()
            )
            hints = counts and (
                known.SURVIVAL_HINTS.intersection(split_words(held)) or re.search(r"(?i)\bn ?=", held)
            )
            start = f"Line {line} of the file was left out"
            if (speaks and (not stated or (counts and "=" not in held))) or (hints and not stated):
                sentence = f"{start}, and seems to speak of units that did not fail: {held!r}."
                log.assume(f"{sentence} Each needs a row with its status.", warns=role == "note")
            elif counts and not stated and role == "note":
                log.assume(f"{start}: {held!r}.")

    def _doubt_last_rows(self, rows: np.ndarray, log: Log) -> None:
        """Under numbered specimens, "Temperature, 85" or "B10, 520" is hardly another."""
        if not self._of_values[0] or header_kind(self._names[0]) in (Kind.TIME, Kind.LOWER):
            return
        tail = []
        for row, above in zip(rows[::-1][:_MOST_NOTES], rows[-2::-1], strict=False):
            first = self._text.iloc[row, 0]
            numbered = heading.is_value(first) or (first[:1].isdigit() and "%" not in first)
            if numbered or has_outcome(self._row(row)) or not (first or self._usually_filled[0]):
                break
            tail.append(row)
            if self._parted[above + 1 : row + 1].any():
                raise DataError(
                    f"From line {self._text.index[row]}, after a blank one, {self._names[0]!r} holds words "
                    "in place of numbers, or nothing. If those lines are no records, delete them or end "
                    "each label with a colon; if they are, delete the blank line."
                )
        if tail and (first := self._text.iloc[tail[-1], 0]):
            log.assume(
                f"From line {self._text.index[tail[-1]]} of the file ({first!r}), {self._names[0]!r} holds "
                "words in place of numbers. Those lines were taken as records: if they are results, delete "
                "them.",
                warns=True,
            )


_AT_FOOT = "It is labelled so, and stands apart at the foot."
_UNCHECKED = "It is labelled so, and is the last row."


def _figures(column: pd.Series) -> list[Floats]:
    """The column's numbers under each decimal mark, since that is not settled yet."""
    bare = column.str.replace("[ '’\u00a0\u202f+>]", "", regex=True)
    readings = [bare.str.replace(",", "", regex=False)]
    if bare.str.contains("[.,]").any():
        readings.append(bare.str.replace(".", "", regex=False).str.replace(",", ".", regex=False))
    return [pd.to_numeric(own.astype(object), errors="coerce").to_numpy(float) for own in readings]
