"""The histories of repairable units."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import TypedDict

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field
from lifedata.records.advice import either
from lifedata.records.checks import histories, logs, tallies
from lifedata.records.checks.summaries import check_summaries
from lifedata.records.columns import (
    checked_numbers,
    is_blank,
    list_labels,
    refuse_rows,
    require_rows,
    value_kind,
)
from lifedata.records.groups import by_names, group_rows
from lifedata.records.headers import Kind, header_kind, header_words
from lifedata.records.repair_ages import LogAges, read_log_ages
from lifedata.records.status import as_word, distinct_cells, read_outcomes
from lifedata.records.unit_rows import named_fields, sort_by_unit, take_only, unit_fields

_EVENT_WORDS = known.TALLY_WORDS | {"replaced", "repaired", "repair", "failed", "failure", "event"}
_REPAIR_WORDS = frozenset({"repair", "repaired", "replaced", "replacement", "failure", "failed"})
_CLOSING_WORDS = frozenset({"end", "ended", "endofobservation", "endofhistory", "endoftest", "retired"})
_EVENT_KINDS = (Kind.FAILED, Kind.CENSORED, Kind.STATUS, Kind.TALLY, Kind.COUNT, Kind.POSSIBLE_STATUS)


class LogRoles(TypedDict, total=False):
    """The further keywords of the verbs for repairs. None means not given."""

    entry: Hashable | bool | float | date
    start: Hashable | date
    end: Hashable
    as_of: Hashable | float | date
    gaps: bool | None
    lower: Hashable
    upper: Hashable


LOG_KEYWORDS = ("unit", "time", "events", "by", "time_unit", *LogRoles.__annotations__, "cost")


@dataclass(frozen=True)
class Histories:
    """Rows sorted by group, unit and age. In each, its unit was watched over (begin, time].

    A row's repairs came at `time`, or if they are `grouped`, at unknown ages within it.
    """

    begin: Floats
    time: Floats
    events: Floats
    cost: Floats | None
    grouped: bool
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
        return (self.events[self.unit_offsets[1:] - 1] > 0) & (not self.grouped)

    @property
    def unit(self) -> Ints:
        return np.arange(len(self.unit_offsets) - 1).repeat(np.diff(self.unit_offsets))

    def before(self, values: Floats) -> Floats:
        """For each row, the sum over its unit's earlier rows."""
        total = values.cumsum() - values
        return total - total[self.unit_offsets[:-1]][self.unit]

    def of_group(self, group: int) -> "Histories":
        offsets = self.unit_offsets[self.group_offsets[group] : self.group_offsets[group + 1] + 1]
        rows, whole = slice(offsets[0], offsets[-1]), np.array([0, len(offsets) - 1])
        own = replace(self, begin=self.begin[rows], time=self.time[rows], events=self.events[rows])
        cost = None if self.cost is None else self.cost[rows]
        return replace(own, cost=cost, unit_offsets=offsets - offsets[0], group_offsets=whole)


def read_histories(frame: pd.DataFrame, roles: Mapping[str, object], *, by_age: bool = False) -> Histories:
    """`by_age` is for an answer that rests on the very ages of the repairs."""
    require_rows(frame)
    if unknown := roles.keys() - set(LOG_KEYWORDS):
        raise TypeError(
            f"Unexpected keyword {unknown.pop()!r}. The keywords for repairs are {', '.join(LOG_KEYWORDS)}."
        )
    given = {keyword: value for keyword, value in roles.items() if value is not None}
    unit, events = given.get("unit"), given.get("events")
    if events is False or unit is True:
        raise DataError(
            "events= takes a column or True (a repair in every row), and unit= a column or False."
        )
    account, keys = Account(frame), by_names(frame, given.get("by"))
    columns = named_fields(account, keys, unit=unit, events=events, cost=given.get("cost"))
    log = read_log_ages(account, given)
    if events is None:
        headed = [field for field in account.spare() if _names_events(field)]
        others = len([field for field in account.spare() if not field.in_index]) > 1 and log.close is None
        if headed or others or log.lower is not None:
            columns["events"] = take_only(account, "events", headed, "the repairs in each row, or True")
    if unit is None and (unit_fields(account) or any(not field.in_index for field in account.spare())):
        meaning = "each unit's name, or False if the rows are of one system"
        columns["unit"] = take_only(account, "unit", unit_fields(account), meaning)
    check_summaries(account, log.time)
    counts, cost = _repairs(account, columns, log, named=events is not None)
    names = [*keys, *[columns[own].name for own in ("unit",) if own in columns]]
    if "unit" in columns:
        histories.check_units(columns["unit"])
    histories.check_log(
        account, log.time, counts, unit_stated=unit is not None, events_stated=events is not None
    )

    places = np.arange(len(frame), dtype=float)
    order, unit_offsets, units = sort_by_unit(frame, names, places, places)
    unit_of_row = np.empty(len(frame), np.intp)
    unit_of_row[order] = np.arange(len(units)).repeat(np.diff(unit_offsets))
    if given.get("gaps"):
        log = replace(log, time=pd.Series(log.time).groupby(unit_of_row).cumsum().to_numpy())
    elif "gaps" not in given and log.lower is None and not log.dated:
        times = np.where(log.blank, log.time.max(), log.time)
        logs.doubt_gaps(account, times[order], counts[order], order, unit_offsets)
    log = log.checked(counts, unit_of_row)
    order = np.lexsort((-counts, log.time, unit_of_row))
    if account.having("events") and log.lower is None:
        histories.doubt_running_count(account, counts[order], unit_offsets, named=events is not None)
        if by_age:
            logs.doubt_periods(account, log.time[order], counts[order], unit_offsets, named="time" in given)
    if log.close is not None and len(units) > 1 and np.add.reduceat(counts[order], unit_offsets[:-1]).all():
        account.assume(
            "Every unit has a repair. Any that had none need a row too, or the rate is overstated."
        )
    offsets, group_keys = (
        group_rows(units, keys)[1:] if keys else (np.array([0, len(units)]), units.iloc[:1, :0])
    )
    begin, time, rows, unit_offsets = log.spells(account, order, unit_offsets)
    if log.lower is not None:
        logs.doubt_missing_zeros(account, begin, time, counts, unit_offsets)
    elif keys and "unit" in columns:
        ends = time[unit_offsets[1:] - 1]
        logs.doubt_kinds_of_repair(
            account,
            units[columns["unit"].name],
            offsets,
            ends,
            np.add.reduceat(np.append(counts, 0)[rows], unit_offsets[:-1]),
        )
    counts, cost = np.append(counts, 0.0)[rows], None if cost is None else np.append(cost, 0.0)[rows]
    return Histories(
        begin,
        time,
        counts,
        cost,
        log.lower is not None,
        unit_offsets,
        offsets,
        group_keys,
        log.unit,
        log.name,
    )


def _repairs(
    account: Account, columns: Mapping[str, pd.Series], log: LogAges, *, named: bool
) -> tuple[Floats, Floats | None]:
    """In each row, with their cost. A row with no age is a unit that has had none."""
    counts = 1.0 * ~log.blank
    if "events" in columns:
        column = columns["events"]
        kept = ~(log.blank & is_blank(column))
        counts[kept] = _counts(column[kept], named) if kept.any() else 0.0
        refuse_rows(log.clock, log.blank & (counts > 0), "a repair with no age", "Fill it in.")
    if "cost" not in columns:
        return counts, None
    column = columns["cost"]
    cost = checked_numbers(column.astype(object).mask(is_blank(column) & (counts == 0), 0), "cost")
    refuse_rows(
        column, (cost > 0) & (counts == 0), "a cost but no repair", "Count it as a repair, or make it 0."
    )
    if "events" not in columns and not named and (cost[~log.blank] == 0).any():
        account.assume("Rows with a cost of 0 were taken as no repairs.")
        return 1.0 * (cost > 0), cost
    return counts, cost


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
