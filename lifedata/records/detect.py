"""Settling which column plays which role, and refusing where a wrong guess would be silent."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Bools
from lifedata.errors import DataError
from lifedata.records.columns import find_column, list_labels
from lifedata.records.groups import by_names
from lifedata.records.headers import Kind
from lifedata.records.roles import COLUMN_KEYWORDS, is_switch
from lifedata.records.spare import Spare, numbers_in
from lifedata.records.status import as_word, distinct_cells, read_coded, read_failed
from lifedata.records.status_search import search_status
from lifedata.records.vocabulary import NO

STANDARD_COLUMNS = ["lower", "upper", "count", "entry"]
_SENSES = {"failed": Kind.FAILED, "censored": Kind.CENSORED, "status": Kind.STATUS}


@dataclass(frozen=True)
class Layout:
    columns: dict[str, pd.Series]  # by role: time, or lower and upper; perhaps a status, count and entry
    failed: Bools | bool | None  # None where lower and upper say it
    stated_status: pd.Series | None = None  # found beside lower and upper, which it must agree with


def find_layout(frame: pd.DataFrame, given: dict[str, Any], reserved: Iterable[Hashable]) -> Layout:
    """Keywords first; then headers and content for the roles that remain."""
    columns = _named_columns(frame, given)
    keys = by_names(frame, given.get("by"))
    if _is_standard(frame) and not given.keys() & {"time", *_SENSES}:
        taken = [column.name for column in columns.values()]
        rest = [role for role in STANDARD_COLUMNS if role not in columns]
        if not any(role in taken for role in rest):
            return Layout(columns | {role: find_column(frame, role, role) for role in rest}, None)

    spare = Spare(frame, [*(column.name for column in columns.values()), *keys, *reserved])
    _find_ages(spare, columns, status_given=bool(given.keys() & _SENSES.keys()))
    failed, stated = None, None
    if "time" in columns:
        _refuse_inexact(spare)
        failed = _find_failed(spare, columns, given, keys)
    elif not given.keys() & {"lower", "upper"}:
        statuses = spare.labels(Kind.FAILED, Kind.CENSORED, Kind.STATUS)
        stated = spare.column(statuses[0], "status") if statuses else None
    _find_count(spare, columns)
    _find_entry(spare, columns)
    return Layout(columns, failed, stated)


def _named_columns(frame: pd.DataFrame, given: dict[str, Any]) -> dict[str, pd.Series]:
    columns: dict[str, pd.Series] = {}
    for role in COLUMN_KEYWORDS:
        if role in given and not is_switch(given[role]):
            column = find_column(frame, given[role], role)
            for other, earlier in columns.items():
                # Equal ends are exact failures, and a unit may enter at the start of its interval.
                if earlier.name == column.name and not (other == "lower" and role in ("upper", "entry")):
                    raise DataError(f"{other}= and {role}= both name {given[role]!r}. Give it one role.")
            columns[role] = column
    return columns


def _is_standard(frame: pd.DataFrame) -> bool:
    """Whether the frame has the four columns of `records()` side by side, which settles every role."""
    labels = [label if isinstance(label, str) else None for label in frame.columns.tolist()]
    return "lower" in labels and labels[labels.index("lower") :][:4] == STANDARD_COLUMNS


def _find_ages(spare: Spare, columns: dict[str, pd.Series], *, status_given: bool) -> None:
    if "time" in columns:
        return
    if "lower" not in columns and "upper" not in columns:
        times = spare.labels(Kind.TIME)
        ends = spare.labels(Kind.LOWER, Kind.UPPER)
        if status_given and ends and not times:
            raise DataError(
                f"A status goes with time=, but the ages seem to be in {list_labels(ends)}. Leave the status "
                "out, since a missing or infinite upper marks a run-out, or pass time=."
            )
        if status_given or not ends:
            columns["time"] = _find_time(spare, times)
            return
        if times:
            raise DataError(
                f"The ages could be in {list_labels(times)} or in {list_labels(ends)}. "
                "Pass time=, or lower= and upper=."
            )
    for role, kind in (("lower", Kind.LOWER), ("upper", Kind.UPPER)):
        if role not in columns:
            column = spare.take_only(role, kind)
            if column is None:
                raise DataError(
                    f"Intervals need both ends, and no column is the {role} one. Pass lower= and upper=, or "
                    f"time= for single ages. The columns are {list_labels(spare.frame.columns)}."
                )
            columns[role] = column


def _find_time(spare: Spare, times: list[Hashable]) -> pd.Series:
    possible = spare.numeric(Kind.POSSIBLE_TIME)
    if len(times) > 1:
        # A timestamp under "time" is no rival to the numbers under "hours".
        times = spare.numeric(Kind.TIME) or times
    if not times:
        hint = f", perhaps time={possible[0]!r}" if len(possible) == 1 else ""
        if spare.labels(Kind.TALLY):
            hint += ", or for totals use chi2_bounds(exposure=..., failures=...)"
        raise DataError(
            f"No column is clearly the ages. Name it with time= (or lower= and upper=){hint}. "
            f"The columns are {list_labels(spare.frame.columns)}."
        )
    if len({*times, *possible}) > 1:
        raise DataError(
            f"More than one column could be the ages: {list_labels([*times, *possible])}. "
            f"Choose one, as in time={times[0]!r}."
        )
    return spare.take(times[0], "time")


def _refuse_inexact(spare: Spare) -> None:
    for label, column in spare.items(Kind.INEXACT):
        if any(as_word(cell) not in NO for cell in distinct_cells(column)[1]):
            raise DataError(
                f"Column {label!r} marks failures whose age is not exact, which time= cannot express. Give "
                f"lower= and upper= (lower 0 for a unit found failed), or df.drop(columns=[{label!r}])."
            )


def _find_failed(
    spare: Spare, columns: dict[str, pd.Series], given: dict[str, Any], keys: list[Hashable]
) -> Bools | bool:
    if is_switch(given.get("failed")):
        return bool(given["failed"])
    if "failure_codes" in given:
        return read_coded(columns["status"], given["failure_codes"])
    for role, kind in _SENSES.items():
        if role in columns:
            return read_failed(columns[role], kind)
    found = search_status(spare, keys)
    if found is None:
        return True
    columns["status"], failed = found
    return failed


def _find_count(spare: Spare, columns: dict[str, pd.Series]) -> None:
    if "count" in columns:
        return
    column = spare.take_only("count", Kind.COUNT)
    if column is not None:
        columns["count"] = column
        return
    for label, column in spare.items(Kind.POSSIBLE_COUNT, Kind.TALLY):
        values = numbers_in(column)
        if values is not None and (values != 1).any() and (values == np.floor(values)).all():
            raise DataError(
                f"Column {label!r} may be the number of units in each row. If it is, pass count={label!r}. "
                f"If not, leave it out: df.drop(columns=[{label!r}])."
            )


def _find_entry(spare: Spare, columns: dict[str, pd.Series]) -> None:
    if "entry" in columns:
        return
    column = spare.take_only("entry", Kind.ENTRY)
    if column is not None:
        if _numbers_the_rows(column) or _flags_the_rows(column):
            raise _doubtful_entry(column.name)
        columns["entry"] = column
        return
    for label, column in spare.items(Kind.POSSIBLE_ENTRY):
        values = numbers_in(column)
        if values is not None and (values > 0).any():
            raise _doubtful_entry(label)


def _numbers_the_rows(column: pd.Series) -> bool:
    """Whether an "Entry" column is 1, 2, 3…, as in a logbook."""
    if len(column) < 5 or column.dtype.kind not in "iu" or column.hasnans:
        return False
    return bool(np.array_equal(column.to_numpy(), np.arange(1, len(column) + 1)))


def _flags_the_rows(column: pd.Series) -> bool:
    """Whether a column such as "truncated" says which units entered late, not when."""
    values = None if column.name == "entry" else numbers_in(column)
    return values is not None and bool(values.any() and np.isin(values, (0, 1)).all())


def _doubtful_entry(label: Hashable) -> DataError:
    return DataError(
        f"Column {label!r} may be the age at which observation began. If it is, pass entry={label!r}. If it "
        f"starts the interval of failure, pass lower= and upper=. If neither, leave it out: "
        f"df.drop(columns=[{label!r}])."
    )
