"""Repeated readings of a measured value, as checked arrays sorted by group, unit and time."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata.errors import DataError
from lifedata.records import dated, dates, wide_readings
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field
from lifedata.records.checks import histories
from lifedata.records.columns import checked_numbers, list_labels, refuse_rows, require_rows
from lifedata.records.groups import by_names, group_rows
from lifedata.records.headers import Kind, header_words
from lifedata.records.unit_rows import named_fields, read_ages, sort_by_unit, take_only, unit_fields
from lifedata.records.units import as_ages, check_time_unit

READING_KEYWORDS = ("unit", "time", "value", "by", "time_unit", "start")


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
    conditions: pd.DataFrame  # a row for each unit, and a column for each stress

    def ages(self, name: str, values: object) -> Floats:
        return as_ages(name, values, self.time_unit)


@dataclass(frozen=True)
class _Options:
    keys: list[Hashable]
    time_unit: str | None
    start: object  # a date, or a column of them
    stress: list[Hashable]

    def read(self, frame: pd.DataFrame, unit: Hashable, time: Hashable, value: Hashable) -> Readings:
        """For a frame that was brought into the plain layout."""
        start = self.start.name if isinstance(self.start, pd.Series) else self.start
        return read_readings(frame, unit, time, value, self.keys or None, self.time_unit, start, self.stress)


def read_readings(
    frame: pd.DataFrame,
    unit: Hashable = None,
    time: Hashable = None,
    value: Hashable | list[Hashable] = None,
    by: object = None,
    time_unit: str | None = None,
    start: object = None,
    stress: Iterable[Hashable] = (),
) -> Readings:
    """`stress` names the columns of the units' conditions."""
    require_rows(frame)
    account, keys, stress = Account(frame), by_names(frame, by), list(stress)
    listed: list[Hashable] = []
    if isinstance(value, list | pd.Index):
        listed, value = ([], value[0]) if len(value) == 1 else (list(value), None)
    columns = named_fields(account, keys, unit=unit, time=time, value=value)
    conditions = {name: account.named(name, "stress") for name in stress}
    if isinstance(start, str) and start in frame.columns:
        start = account.named(start, "start")
    options, wide = _Options(keys, time_unit, start, stress), [_field(account, label) for label in listed]
    if time is None:
        wide = wide or ([] if value is not None else wide_readings.columns_of_ages(account))
        if not wide or any(map(_may_be_clock, set(account.spare()).difference(wide))):
            columns["time"] = _find_clock(account, wide)
    if value is None and unit is None and not wide:
        wide = wide_readings.columns_of_units(account)
        if not wide:
            histories.refuse_wide(account)
    if wide:
        return _from_wide(account, wide, columns, options)

    if unit is None and not _is_one_unit(account, value_is_named=value is not None):
        meaning = (
            "each unit's name (or unit=False if each row is another unit, or value=[...] if each column is)"
        )
        columns["unit"] = take_only(account, "unit", unit_fields(account), meaning)
    if value is None:
        columns["value"] = _find_value(account)
    if "unit" in columns:
        return _from_rows(account, columns, conditions, options, time_is_named=time is not None)
    if unit is not False:
        account.assume("The readings were taken as one unit's. If each is of another, pass unit=False.")
    whole = frame.assign(**{wide_readings.UNIT: np.arange(len(frame)) if unit is False else 1})
    return options.read(whole, wide_readings.UNIT, columns["time"].name, columns["value"].name)


def _from_rows(
    account: Account,
    columns: dict[str, pd.Series],
    conditions: dict[Hashable, pd.Series],
    options: _Options,
    *,
    time_is_named: bool,
) -> Readings:
    frame, keys, start = account.frame, options.keys, options.start
    labels, clock, measured = columns["unit"], columns["time"], columns["value"]
    if len({labels.name, clock.name, measured.name, *keys}) < 3 + len(keys):
        raise DataError("unit=, time=, value= and by= must name different columns.")
    histories.check_units(labels)
    time_unit: str | None
    if is_dated := _holds_dates(*account.having("time")):
        start = _find_start(account) if start is None else start
        ages, time_unit = dated.ages_on(clock, start, options.time_unit)
    elif start is not None:
        raise DataError(f"start= is for readings with dates, and {clock.name!r} holds ages. Leave it out.")
    else:
        ages, time_unit = read_ages(account, clock, options.time_unit, time_is_named)
        if time_unit and not options.time_unit:
            account.assume(f"Ages are in {time_unit}.")
    values = checked_numbers(measured, "value", signed=True)

    order, offsets, unit_keys = sort_by_unit(frame, [*keys, labels.name], ages, values)
    histories.check_readings(account, ages, values)
    _, group_offsets, group_keys = group_rows(unit_keys, keys or None)
    ages, firsts = ages[order], order[offsets[:-1]]
    if is_dated:
        ages = _since_the_start(account, ages, offsets, time_unit, from_first=start is None)
    for column in conditions.values():
        codes, changes = pd.factorize(column)[0], np.zeros(len(frame), dtype=bool)
        changes[order] = codes[order] != codes[firsts].repeat(np.diff(offsets))
        remedy = "Give each unit the one stress at which it aged, also in its unaged readings."
        refuse_rows(column, changes, "a stress unlike its unit's first", remedy)
    return Readings(
        ages,
        values[order],
        offsets,
        group_offsets,
        group_keys,
        unit_keys[labels.name],
        (time_unit if is_dated else clock.name, measured.name),
        time_unit,
        pd.DataFrame({name: own.array.take(firsts) for name, own in conditions.items()}, frame.index[firsts]),
    )


def _field(account: Account, label: Hashable) -> Field:
    """The command line gives every header as text."""
    found = [own for own in account.spare() if own.label == label or str(own.label) == label]
    if len(found) != 1:
        raise DataError(
            f"value= lists {label!r}, which is not one spare column of {list_labels(account.frame.columns)}."
        )
    return found[0]


def _holds_dates(field: Field) -> bool:
    return field.holds in "MO" and not field.blank.all() and dates.holds_dates(field.sample)


def _is_start(field: Field) -> bool:
    return bool(header_words(field.label) & known.DATE_WORDS[0]) and _holds_dates(field)


def _may_be_clock(field: Field) -> bool:
    return (field.kind is Kind.TIME or _holds_dates(field)) and not _is_start(field)


def _find_clock(account: Account, taken: list[Field]) -> pd.Series:
    """A column of ages is preferred to one of dates."""
    spare = [own for own in account.spare() if own not in taken]
    if ages := [own for own in spare if own.kind is Kind.TIME and not _holds_dates(own)]:
        return take_only(account, "time", ages, "the age at each reading")
    days = [own for own in spare if _holds_dates(own) and not _is_start(own)]
    return take_only(account, "time", days, "the age or the date at each reading", "It holds dates.")


def _find_start(account: Account) -> pd.Series | None:
    return account.take_only("start", [own for own in account.spare() if _is_start(own)])


def _find_value(account: Account) -> pd.Series:
    numbers = [own for own in account.spare() if not own.in_index and own.holds == "f"]
    # Readings with a stray word among them are still a rival to a column of temperatures.
    if all(own.ordinary for own in numbers):
        numbers += [
            own
            for own in account.spare()
            if own not in numbers and not own.ordinary and own.numbers is not None
        ]
    return take_only(account, "value", numbers, "the measured value", "No other column holds numbers.")


def _is_one_unit(account: Account, *, value_is_named: bool) -> bool:
    """In each group. Nothing could name units, and no age comes twice."""
    varying = sum(len(own.distinct[1]) > 1 for own in account.spare())
    if unit_fields(account) or varying > (0 if value_is_named else 1):
        return False
    cells = pd.DataFrame({k: own.column.array for k, own in enumerate(account.having("time", "by"))})
    return not cells.duplicated().any()


def _since_the_start(
    account: Account, ages: Floats, offsets: Ints, unit: str | None, *, from_first: bool
) -> Floats:
    """`ages` are in order."""
    if not from_first:
        account.assume(f"Ages are in {unit}.")
        return ages
    if len(offsets) > len(ages):
        raise DataError(
            "Each unit has one date, so its age is unknown. Pass start=, a date or a column of them."
        )
    account.assume(f"Ages are {unit} since each unit's first reading. If it aged before that, pass start=.")
    return ages - ages[offsets[:-1]].repeat(np.diff(offsets))


def _from_wide(
    account: Account, wide: list[Field], columns: dict[str, pd.Series], options: _Options
) -> Readings:
    of_ages = "time" not in columns
    if not of_ages and "unit" in columns:
        raise DataError(
            "With several columns in value=, name unit= if they are ages, or time= if they are units."
        )
    named = [own for own in unit_fields(account) if own not in wide]
    if of_ages and "unit" not in columns and named:
        columns["unit"] = take_only(account, "unit", named, "each unit's name")
    if options.start is None and (
        wide_readings.are_dates(wide) if of_ages else _holds_dates(*account.having("time"))
    ):
        options = replace(options, start=_find_start(account))
    frame, header_unit = wide_readings.stacked(account, wide, of_ages=of_ages)
    if header_unit:
        options = replace(options, time_unit=(asked := check_time_unit(options.time_unit or header_unit)))
        frame[wide_readings.AGE] *= known.SECONDS_IN[header_unit] / known.SECONDS_IN[asked]
    unit = columns["unit"].name if "unit" in columns else wide_readings.UNIT
    found = options.read(
        frame, unit, wide_readings.AGE if of_ages else columns["time"].name, wide_readings.VALUE
    )
    return replace(found, names=(found.time_unit or "age", found.names[1])) if of_ages else found
