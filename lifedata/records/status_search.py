"""Finding the status column, or making sure that there is none before every row counts as a failure."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.columns import list_labels, value_kind
from lifedata.records.headers import Kind, header_kind, split_words
from lifedata.records.spare import Spare, numbers_in
from lifedata.records.status import FLAG_WORDS, STATUS_WORDS, as_word, distinct_cells, read_failed

_UNCLAIMED = tuple(kind for kind in Kind if kind not in (Kind.COUNT, Kind.ENTRY))
# A "c" or an "s" among other letters is a lot or a size.
_TELLING_WORDS = (STATUS_WORDS | known.STATUS_HINTS) - {"c", "s"}
_MOST_STATUSES = 50  # a column with more distinct values is names or measurements
_ALL_FAILED = "If every row is a failure, pass failed=True."


def search_status(spare: Spare, keys: list[Hashable]) -> tuple[pd.Series, Bools] | None:
    """The status column and which rows failed, or None if nothing suggests that any unit survived."""
    labels = spare.labels(Kind.FAILED, Kind.CENSORED) or spare.labels(Kind.STATUS)
    if labels:
        return _read_agreeing(spare, labels)

    leftovers = [(label, _words_in(column)) for label, column in spare.items(*_UNCLAIMED)]
    labels = [label for label, words in leftovers if _spell_out_status(words)]
    if labels:
        return _read_agreeing(spare, labels)
    for label, words in leftovers:
        _refuse_lookalike(label, words)
    for label in keys:
        if header_kind(label) in (Kind.FAILED, Kind.CENSORED, Kind.STATUS):
            raise DataError(
                f"The by column {label!r} looks like the status, and there is no other. If it is, also pass "
                f"it as failed=, censored= or status=. {_ALL_FAILED}"
            )
    _refuse_open_dates(spare)
    _refuse_readings(spare)
    return None


def _read_agreeing(spare: Spare, labels: list[Hashable]) -> tuple[pd.Series, Bools]:
    """The first of the candidates, provided that no other tells a different story."""
    column = spare.take(labels[0], "status")
    try:
        failed = read_by_header(column)
        readings = [(label, read_by_header(spare.column(label, "status"))) for label in labels[1:]]
    except DataError as error:
        if len(labels) == 1:
            raise
        raise _rival_statuses(labels) from error
    if header_kind(labels[0]) is not Kind.STATUS:
        # Beside "failed", a "state" may be a place and a "status" a workflow step: only words count.
        for label, other in spare.items(Kind.STATUS):
            if _spell_out_status(_words_in(other)):
                readings.append((label, read_by_header(other)))
    for label, reading in readings:
        if not np.array_equal(reading, failed):
            raise _rival_statuses([labels[0], label])
    return column, failed


def read_by_header(column: pd.Series) -> Bools:
    kind = header_kind(column.name)
    return read_failed(column, kind if kind in (Kind.FAILED, Kind.CENSORED) else Kind.STATUS)


def _rival_statuses(labels: list[Hashable]) -> DataError:
    return DataError(
        f"More than one column could be the status, and they do not plainly agree: {list_labels(labels)}. "
        "Choose one with failed=, censored= or status=."
    )


def _words_in(column: pd.Series) -> set[str]:
    """The distinct values as words, with "" for a blank; of a column with very many, only the blank."""
    if len(column) > 1000 and len(distinct_cells(column.iloc[:1000])[1]) > _MOST_STATUSES:
        return {"", "?"} if column.hasnans else {"?"}
    positions, cells = distinct_cells(column)
    words = {as_word(cell) for cell in cells} if len(cells) <= _MOST_STATUSES else {"?"}
    return words | {""} if positions.min() < 0 else words


def _spell_out_status(words: set[str]) -> bool:
    """Both outcomes must appear: a column of nothing but "S" or "OK" could be about anything."""
    return words <= STATUS_WORDS and not (
        words.isdisjoint(known.FAILURE_STATUSES) or words.isdisjoint(known.RUN_OUT_STATUSES)
    )


def _counts_events(label: Hashable, cells: set[str]) -> bool:
    """Numbers under a header such as `total_failures`, `repairs` or `r`."""
    header = split_words(str(label))
    named = header == ["r"] or not known.TALLY_WORDS.isdisjoint(header)
    return named and all(cell.isdigit() or cell == "?" for cell in cells)


def _refuse_lookalike(label: Hashable, words: set[str]) -> None:
    if label == "mixture_status":  # membership() adds it
        return
    kind = header_kind(label)
    filled = words - {""}
    if kind is Kind.TALLY or (kind is Kind.OTHER and _counts_events(label, filled)):
        raise DataError(
            f"Column {label!r} seems to count units, so a row is not simply one failure. If 1 is a failure "
            f"and 0 a run-out, pass failed={label!r}. If each row is that many failures, pass failed=True, "
            f"count={label!r}. For totals, use chi2_bounds(exposure=..., failures=...)."
        )
    if kind is Kind.MODE:
        if "" in words or words & (known.NO_MODE | known.RUN_OUT_STATUSES):
            raise DataError(
                f"There is no status column, and {label!r} has rows with no failure mode, which may be "
                f"run-outs. If its blanks are, use df.assign(failed=df[{label!r}].notna()); for codes, pass "
                f"status={label!r}, failure_codes=[...]. {_ALL_FAILED}"
            )
        return
    if words <= known.FAILURE_STATUSES and words != {"f"}:
        return
    flags = bool(filled) and filled <= FLAG_WORDS | {"-1", "x"}
    statuses = bool(filled) and (filled <= STATUS_WORDS or bool(filled & _TELLING_WORDS))
    if flags or statuses or kind is Kind.POSSIBLE_STATUS:
        raise DataError(
            f"There is no clear status column, but {label!r} looks like one. Pass failed={label!r} if 1 or "
            f"true is a failure, censored={label!r} if it is a run-out, or status={label!r} (with "
            f"failure_codes=[...] for your own words). {_ALL_FAILED}"
        )


def _refuse_open_dates(spare: Spare) -> None:
    for label, column in spare.items(*_UNCLAIMED):
        if value_kind(column) == "M" and column.hasnans:
            raise DataError(
                f"There is no status column, and the rows with no date in {label!r} may be units still "
                f"running. If they are, use df.assign(failed=df[{label!r}].notna()). {_ALL_FAILED}"
            )


def _refuse_readings(spare: Spare) -> None:
    """Several rows for one unit, each with a measurement, are a degradation test rather than lives."""
    for label, units in spare.items(Kind.UNIT):
        positions, cells = distinct_cells(units)
        if len(cells) == np.count_nonzero(positions >= 0):
            continue
        for measured, column in spare.items(Kind.OTHER):
            if numbers_in(column) is not None and _varies_within(column, positions):
                raise DataError(
                    f"Each {label!r} has several rows with a value of {measured!r}, so these look like "
                    f"repeated readings rather than ages at failure. Reduce them to one row a unit. "
                    f"{_ALL_FAILED}"
                )


def _varies_within(column: pd.Series, units: Ints) -> bool:
    values = distinct_cells(column)[0]
    last = np.empty(units.max() + 2, dtype=values.dtype)  # the extra cell answers a missing unit's -1
    last[units] = values
    return bool((last[units] != values).any())
