"""The histories of repairable units."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field
from lifedata.records.advice import either
from lifedata.records.checks import histories, tallies
from lifedata.records.checks.summaries import check_summaries
from lifedata.records.columns import checked_numbers, list_labels, refuse_rows, require_rows, value_kind
from lifedata.records.groups import by_names, group_rows
from lifedata.records.headers import Kind, header_kind, header_words
from lifedata.records.status import as_word, distinct_cells, read_outcomes
from lifedata.records.unit_rows import named_fields, read_ages, sort_by_unit, take_only, unit_fields

_EVENT_WORDS = known.TALLY_WORDS | {"replaced", "repaired", "repair", "failed", "failure", "event"}
_REPAIR_WORDS = frozenset({"repair", "repaired", "replaced", "replacement", "failure", "failed"})
_CLOSING_WORDS = frozenset({"end", "ended", "endofobservation", "endofhistory", "endoftest", "retired"})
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
    frame: pd.DataFrame, unit: object, time: Hashable, events: object, by: object, time_unit: str | None
) -> Histories:
    require_rows(frame)
    if events is False or unit is True:
        raise DataError(
            "events= takes a column or True (a repair in every row), and unit= a column or False."
        )
    account, keys = Account(frame), by_names(frame, by)
    columns = named_fields(account, keys, unit=unit, time=time, events=events)
    if time is None:
        columns["time"] = take_only(account, "time", account.spare(Kind.TIME), "the unit's age")
    if events is None:
        headed = [field for field in account.spare() if _names_events(field)]
        if headed or len([field for field in account.spare() if not field.in_index]) > 1:
            columns["events"] = take_only(account, "events", headed, "the repairs in each row, or True")
    if unit is None and (unit_fields(account) or any(not field.in_index for field in account.spare())):
        meaning = "each unit's name, or False if the rows are of one system"
        columns["unit"] = take_only(account, "unit", unit_fields(account), meaning)
    clock = columns["time"]
    ages, time_unit = read_ages(account, clock, time_unit, time is not None)
    check_summaries(account, ages)
    counts = _counts(columns["events"], events is not None) if "events" in columns else np.ones(len(frame))
    refuse_rows(clock, (ages == 0) & (counts > 0), "a repair at age 0", "Give it a small positive age.")
    named_unit = [columns["unit"].name] if "unit" in columns else []
    if named_unit:
        histories.check_units(columns["unit"])
    histories.check_log(account, ages, counts, unit_stated=unit is not None, events_stated=events is not None)
    order, unit_offsets, units = sort_by_unit(frame, [*keys, *named_unit], ages, -counts)
    if account.having("events"):
        histories.doubt_running_count(account, counts[order], unit_offsets, named=events is not None)
    offsets, group_keys = (
        group_rows(units, keys)[1:] if keys else (np.array([0, len(units)]), units.iloc[:1, :0])
    )
    return Histories(
        ages[order], counts[order], unit_offsets, offsets, group_keys, time_unit, time_unit or str(clock.name)
    )


def _names_events(field: Field) -> bool:
    return field.kind in _EVENT_KINDS or bool(_EVENT_WORDS & header_words(field.label))


def _counts(column: pd.Series, named: bool) -> Floats:
    name, kind = column.name, header_kind(column.name)
    if kind is not Kind.STATUS and tallies.speaks_of_run_outs(name):
        kind = Kind.CENSORED
    if tallies.is_running_total(name):
        raise DataError(f"Column {name!r} is headed as a running total. Give each row its own repairs.")
    if named and kind is Kind.STATUS and not any(word.startswith("cens") for word in header_words(name)):
        kind = Kind.STATUS if value_kind(column) == "O" else Kind.FAILED
    if value_kind(column) == "f" and kind not in (Kind.CENSORED, Kind.STATUS):
        return checked_numbers(column, "number of repairs", whole=True)
    codes, cells = distinct_cells(column)
    words = [as_word(cell) for cell in cells]
    if codes.min() >= 0 and set(words) <= _REPAIR_WORDS | _CLOSING_WORDS:
        return np.array([float(word in _REPAIR_WORDS) for word in words])[codes]
    try:
        outcomes = read_outcomes(column, kind if kind in (Kind.CENSORED, Kind.STATUS) else Kind.FAILED)
    except DataError:
        making = (
            f"use df.assign(repairs=df[{name!r}].isin([...])), listing those that are, and pass "
            "events='repairs'"
        )
        direct = (
            f"If 1 is a repair, pass events={name!r}. Otherwise "
            if set(words) <= {"0", "1"}
            and not named
            and not any(word.startswith("cens") for word in header_words(name))
            else "To say so, "
        )
        raise DataError(
            f"Column {name!r} holds {list_labels([*cells, *[None] * bool(codes.min() < 0)], 5)}, which does "
            f"not plainly say which rows are repairs. {direct}"
            + either(making, "add a column of 1 for a repair and 0 for none, and pass it as events=")
            + "."
        ) from None
    return (outcomes != 0).astype(float)
