"""Repeated readings of a measured value, as checked arrays sorted by group, unit and time."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata.errors import DataError
from lifedata.records.columns import checked_numbers, find_column, list_labels, value_kind
from lifedata.records.groups import by_names, group_rows
from lifedata.records.headers import Kind, header_kind, split_words
from lifedata.records.units import DEFAULT_TIME_UNIT, as_ages, check_time_unit

UNIT_WORDS = frozenset(
    {
        "unit",
        "specimen",
        "serial",
        "sn",
        "id",
        "item",
        "sample",
        "device",
        "part",
        "system",
        "machine",
        "engine",
    }
    | {"vehicle", "asset", "einheit", "probe", "prüfling", "seriennummer", "образец", "изделие", "объект"}
)


@dataclass(frozen=True)
class Readings:
    time: Floats
    value: Floats
    unit_offsets: Ints  # unit u is rows unit_offsets[u]:unit_offsets[u + 1]
    group_offsets: Ints  # group g is units group_offsets[g]:group_offsets[g + 1]
    keys: pd.DataFrame  # a row for each group
    units: pd.Series  # each unit's label
    names: tuple[Hashable, Hashable]  # of the time and value columns
    time_unit: str | None

    def ages(self, name: str, values: Any) -> Floats:
        return as_ages(name, values, self.time_unit)


def only_column(frame: pd.DataFrame, keyword: str, candidates: Sequence[Hashable], meaning: str) -> Hashable:
    if len(candidates) != 1:
        found = f"It could be any of {list_labels(candidates)}" if candidates else "No column is plainly it"
        raise DataError(
            f"Pass {keyword}=, the column that holds {meaning}. {found}; "
            f"the frame has {list_labels(frame.columns)}."
        )
    return candidates[0]


def unit_column(frame: pd.DataFrame, spare: Sequence[Hashable]) -> Hashable:
    named = [label for label in spare if not UNIT_WORDS.isdisjoint(split_words(str(label)))]
    return only_column(frame, "unit", named, "each unit's name")


def read_ages(clock: pd.Series, time_unit: str | None) -> tuple[Floats, str | None]:
    """The ages, and their unit if it is known."""
    if time_unit is not None or value_kind(clock) == "m":
        time_unit = check_time_unit(time_unit or DEFAULT_TIME_UNIT)
    return checked_numbers(clock, "age", time_unit=time_unit), time_unit


def sort_by_unit(
    frame: pd.DataFrame, names: list[Hashable], ages: Floats, ties: Floats
) -> tuple[Ints, Ints, pd.DataFrame]:
    """As `group_rows`, with each unit's rows in order of age and then of `ties`."""
    order, offsets, units = group_rows(frame, names or None)
    order = np.arange(len(frame)) if order is None else order
    unit_of_row = np.arange(len(units)).repeat(np.diff(offsets))
    return order[np.lexsort((ties[order], ages[order], unit_of_row))], offsets, units


def read_readings(
    frame: pd.DataFrame, unit: Hashable, time: Hashable, value: Hashable, by: Any, time_unit: str | None
) -> Readings:
    keys = by_names(frame, by)
    spare = [label for label in frame.columns if label not in (*keys, unit, time, value)]
    if time is None:
        times = [label for label in spare if header_kind(label) is Kind.TIME]
        time = only_column(frame, "time", times, "the age at each reading")
    if unit is None:
        unit = unit_column(frame, [label for label in spare if label != time])
    if value is None:
        numbers = [label for label in spare if label not in (unit, time) and value_kind(frame[label]) == "f"]
        value = only_column(frame, "value", numbers, "the measured value")
    if len({unit, time, value, *keys}) < 3 + len(keys):
        raise DataError("unit=, time=, value= and by= must name different columns.")
    labels, clock = find_column(frame, unit, "unit"), find_column(frame, time, "time")
    if labels.isna().any():
        raise DataError(
            f"Column {unit!r} has no unit in {labels.isna().sum():,} rows. Fill them in or drop them."
        )
    ages, time_unit = read_ages(clock, time_unit)
    values = checked_numbers(find_column(frame, value, "value"), "value", signed=True)

    order, unit_offsets, unit_keys = sort_by_unit(frame, [*keys, unit], ages, values)
    _, group_offsets, group_keys = group_rows(unit_keys, keys or None)
    return Readings(
        ages[order],
        values[order],
        unit_offsets,
        group_offsets,
        group_keys,
        unit_keys[unit],
        (time, value),
        time_unit,
    )
