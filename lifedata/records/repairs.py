"""The histories of repairable units."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.columns import checked_numbers, find_column, refuse_rows, value_kind
from lifedata.records.groups import by_names, group_rows
from lifedata.records.headers import Kind, header_kind, split_words
from lifedata.records.readings import only_column, read_ages, sort_by_unit, unit_column
from lifedata.records.status import read_failed

_EVENT_WORDS = known.TALLY_WORDS | {"replaced", "repaired", "repair", "failed", "failure", "event"}
_EVENT_KINDS = (Kind.FAILED, Kind.CENSORED, Kind.STATUS, Kind.TALLY, Kind.COUNT, Kind.POSSIBLE_STATUS)


@dataclass(frozen=True)
class Histories:
    """Rows sorted by group, unit and age. A unit is watched from new until its last row."""

    time: Floats
    events: Floats
    unit_offsets: Ints
    group_offsets: Ints  # into the units
    keys: pd.DataFrame
    time_unit: str | None
    age_name: str = "age"

    @property
    def ends(self) -> Floats:
        return self.time[self.unit_offsets[1:] - 1]

    @property
    def ends_on_event(self) -> Bools:
        return self.events[self.unit_offsets[1:] - 1] > 0

    def of_group(self, group: int) -> "Histories":
        offsets = self.unit_offsets[self.group_offsets[group] : self.group_offsets[group + 1] + 1]
        rows, whole = slice(offsets[0], offsets[-1]), np.array([0, len(offsets) - 1])
        return Histories(
            self.time[rows], self.events[rows], offsets - offsets[0], whole, self.keys, self.time_unit
        )


def read_histories(
    frame: pd.DataFrame, unit: Any, time: Hashable, events: Any, by: Any, time_unit: str | None
) -> Histories:
    keys = by_names(frame, by)
    spare = [
        label
        for label in frame.columns
        if not any(label == taken for taken in (*keys, unit, time, events) if not isinstance(taken, bool))
    ]
    if time is None:
        time = only_column(
            frame, "time", [name for name in spare if header_kind(name) is Kind.TIME], "the unit's age"
        )
    spare = [name for name in spare if name != time]
    if events is None:
        named = [
            name
            for name in spare
            if header_kind(name) in _EVENT_KINDS or _EVENT_WORDS.intersection(split_words(str(name)))
        ]
        events = (
            only_column(frame, "events", named, "the repairs in each row, or True")
            if named or len(spare) > 1
            else True
        )
    spare = [name for name in spare if events is True or name != events]
    if unit is None and spare:
        unit = unit_column(frame, spare)
    clock = find_column(frame, time, "time")
    ages, time_unit = read_ages(clock, time_unit)
    counts = np.ones(len(frame)) if events is True else _counts(find_column(frame, events, "events"))
    refuse_rows(clock, (ages == 0) & (counts > 0), "a repair at age 0", "Give it a small positive age.")
    named_unit = [] if unit is None or unit is False else [unit]
    if named_unit and find_column(frame, unit, "unit").isna().any():
        raise DataError(f"Column {unit!r} has rows with no unit. Fill them in or drop them.")
    order, unit_offsets, units = sort_by_unit(frame, [*keys, *named_unit], ages, -counts)
    offsets, group_keys = (
        group_rows(units, keys)[1:] if keys else (np.array([0, len(units)]), units.iloc[:1, :0])
    )
    return Histories(
        ages[order], counts[order], unit_offsets, offsets, group_keys, time_unit, time_unit or str(time)
    )


def _counts(column: pd.Series) -> Floats:
    kind = header_kind(column.name)
    if value_kind(column) == "f" and kind not in (Kind.CENSORED, Kind.STATUS):
        return checked_numbers(column, "number of repairs", whole=True)
    return read_failed(column, kind if kind in (Kind.CENSORED, Kind.STATUS) else Kind.FAILED).astype(float)
