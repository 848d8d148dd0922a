"""What the readers of repairs and of repeated readings take for granted about each unit's rows."""

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field, names
from lifedata.records.checks import likeness
from lifedata.records.checks.calendar import NINES
from lifedata.records.checks.likeness import Likeness, Rows
from lifedata.records.checks.studies import varies_within, wide_readings
from lifedata.records.checks.summaries import Label, label_of
from lifedata.records.columns import is_blank, list_labels, refuse_rows
from lifedata.records.headers import Kind, header_words, names_origin, split_words
from lifedata.records.status import distinct_cells
from lifedata.records.table import name_rows
from lifedata.records.wide_readings import is_summary

_STATUS_KINDS = (Kind.FAILED, Kind.CENSORED, Kind.STATUS, Kind.POSSIBLE_STATUS)
_LIMIT_NAME_WORDS = known.LIMIT_WORDS | {"upper", "lower", "failure", "max", "min", "line"}
_PLANNED_WORK = known.PLANNED_WORDS | {"preventive", "preventative", "pm", "inspection", "routine", "wartung"}
_STRESS_WORDS = frozenset(
    [
        "temperature",
        "temp",
        "temperatur",
        "celsius",
        "degc",
        "kelvin",
        "fahrenheit",
        "oven",
        "voltage",
        "volts",
        "load",
        "stress",
        "humidity",
    ]
)
_MOST_NAMES = 1000  # that are searched for such words


def check_units(units: pd.Series) -> None:
    codes, cells = distinct_cells(units)
    blank = np.append(is_blank(pd.Series(cells, dtype=object)), True)
    refuse_rows(units, blank[codes], "no unit", "Fill it in, or drop the row.")
    labels = [label_of(cell) if isinstance(cell, str) else None for cell in cells[-1000:]]
    summary = np.zeros(len(cells), dtype=bool)
    summary[-1000:] = [own is not None and own[0] is not Label.VAGUE and not own[1] for own in labels]
    if not summary.all():
        refuse_rows(units, summary[codes], "a summary of other units", "Drop those rows, or rename the unit.")


def refuse_wide(account: Account) -> None:
    (clock,) = account.having("time")
    numeric = [field for field in account.spare() if field.numbers is not None and not is_summary(field)]
    if clock.numbers is not None and (paths := wide_readings(numeric, clock.numbers)):
        raise DataError(
            f"The columns {names(paths, 3)} seem each to be a unit. If they are, pass "
            f"value={[field.label for field in paths]!r}. If they are different measurements, name one in "
            "value=."
        )


def check_readings(account: Account, ages: Floats, values: Floats) -> None:
    (measured,) = account.having("value")
    for extreme in (values.max(), values.min()):
        rows = np.flatnonzero(values == extreme)
        rest = np.abs(np.delete(values, rows))
        if abs(extreme) in NINES and len(rest) and abs(extreme) >= 2 * rest.max():
            fault = f"{extreme:g} in {measured.label!r} ({name_rows(account.frame.index, rows)})"
            sentence = f"{fault} was taken as a reading. If it stands for a missing one, drop the row."
            account.assume(sentence, [measured], warns=True)
    _doubt_shared_names(account)
    _refuse_limit_line(account)
    _doubt_one_condition(account)
    rows_seen = Rows.of(account, ages, ages)
    flags = {field: _as_flag(field, rows_seen, account) for field in account.spare()}
    account.set_aside(
        "Every reading was taken as valid",
        "If {} marks readings that are not, drop those rows.",
        [field for field, own in flags.items() if own],
        [],
    )


def _doubt_one_condition(account: Account) -> None:
    (unit,) = account.having("unit")
    stresses = [
        field
        for field in account.spare()
        if header_words(field.label) & _STRESS_WORDS
        and field.numbers is not None
        and len(field.distinct[1]) > 1
        and not varies_within(field.distinct[0], unit.distinct[0])
    ]
    remedy = "If {} is the stress of an accelerated test, give its law in stress=, or pass by={}."
    account.set_aside("All units were taken to age alike", remedy, stresses, [])


def _refuse_limit_line(account: Account) -> None:
    """A sheet that feeds a chart may hold the limit as if it were a unit."""
    (unit,) = account.having("unit")
    codes, cells = distinct_cells(unit.column)
    words = [set(split_words(cell)) if isinstance(cell, str) else set() for cell in cells[:_MOST_NAMES]]
    limits = [k for k, own in enumerate(words) if own & known.LIMIT_WORDS and own <= _LIMIT_NAME_WORDS]
    if len(limits) < len(cells):
        remedy = "Drop those rows and pass the value as limit=, or rename the unit."
        refuse_rows(unit.column, np.isin(codes, limits), "the name of a limit", remedy)


def _doubt_spellings(account: Account, unit: Field) -> None:
    spellings: dict[str, list[object]] = {}
    for cell in unit.distinct[1]:
        spellings.setdefault(str(cell).strip().casefold(), []).append(cell)
    if alike := next((own for own in spellings.values() if len(own) > 1), None):
        sentence = f"In {unit.label!r}, {list_labels(alike)} were taken as different units."
        account.assume(f"{sentence} If they are one, spell them alike.", [unit], warns=True)


def doubt_running_count(account: Account, counts: Floats, unit_offsets: Ints, *, named: bool) -> None:
    """`counts` are in order of unit and age. A log may number the repairs instead of counting them."""
    steps = np.diff(counts, prepend=0)
    steps[unit_offsets[:-1]] = counts[unit_offsets[:-1]]
    closing = np.isin(np.arange(len(counts)), unit_offsets[1:] - 1) & ((steps == 0) | (counts == 0))
    if not (steps[~closing] == 1).all() or np.count_nonzero(counts[~closing] > 1) < 2:
        return
    (field,) = account.having("events")
    fault = f"In each unit's rows {field.label!r} goes up by one, like a running count of repairs."
    remedy = "If it is, give each repair a 1, and a row that only closes a history a 0."
    if not named:
        raise DataError(f"{fault} {remedy} If those are each row's own repairs, pass events={field.label!r}.")
    account.assume(f"{fault} Each figure was taken as further repairs. {remedy}", [field], warns=True)


def _as_flag(field: Field, rows: Rows, account: Account) -> bool:
    """Whether the field could mark some of a unit's readings and not others."""
    if likeness.as_status(field, rows) is Likeness.NONE:
        return False
    (unit,) = account.having("unit")
    return varies_within(field.distinct[0], unit.distinct[0])


def _doubt_shared_names(account: Account) -> None:
    """Units that are numbered anew in each lot would be merged."""
    for unit in account.having("unit"):
        _doubt_spellings(account, unit)
        units = np.zeros(len(unit.sample), dtype=np.intp)
        for field in (unit, *account.having("by")):
            codes, cells = field.distinct
            units = pd.factorize(units * (len(cells) + 1) + codes)[0]
        (clock,) = account.having("time", "upper")
        ages = clock.distinct[0]
        twice = pd.DataFrame({"unit": units, "age": ages}).duplicated().mean() >= 0.25
        lots = [
            field
            for field in account.spare()
            if (names_origin(field.label) or twice)
            and len(field.distinct[1]) <= len(units) / 3
            and varies_within(field.distinct[0], units)
        ]
        account.set_aside(
            f"Rows with the same {unit.label!r} were taken as one unit",
            "If units are numbered anew for each {}, pass by={}, or give each a name of its own.",
            lots,
            [field for field in lots if twice and field.ordinary],
        )


def check_log(
    account: Account, ages: Floats, counts: Floats, *, unit_stated: bool, events_stated: bool
) -> None:
    rows = Rows.of(account, ages, np.where(counts > 0, ages, np.inf))
    if account.having("unit"):
        _doubt_shared_names(account)
    elif not unit_stated:
        levels = [own for own in account.spare() if 1 < len(own.distinct[1]) < len(own.sample)]
        account.set_aside(
            "The rows were taken as one system's",
            "If {} names units, pass unit={}; if not, unit=False.",
            [],
            levels,
        )
    if not account.having("events") and not events_stated:
        judged = {
            own: max(likeness.as_status(own, rows), likeness.as_count(own, rows), _flags(own))
            for own in account.spare()
        }
        account.set_aside(
            "Every row was taken as one repair",
            "If {} is the repairs in each row, pass events={}; if not, events=True.",
            *likeness.sorted_by_likeness(judged),
        )
    elif counted := [own for own in account.spare(Kind.COUNT) if likeness.whole_numbers(own) is not None]:
        account.set_aside(
            "The repairs in each row were counted once",
            "If {} is how many there were, pass it as events=.",
            [],
            counted,
        )
    if account.having("events"):
        account.set_aside(
            "Every event was taken as a repair",
            "If {} marks planned work, give those rows no event.",
            [own for own in account.spare() if own.holds == "O" and _mentions_planned_work(own)],
            [],
        )


def _mentions_planned_work(field: Field) -> bool:
    return any(_PLANNED_WORK.intersection(split_words(str(cell))) for cell in field.distinct[1][:_MOST_NAMES])


def _flags(field: Field) -> Likeness:
    if field.ordinary:
        return Likeness.NONE
    cells = field.distinct[1]
    binary = field.holds in "fb" and set(cells) == {0, 1}
    return Likeness.LOOKS if binary or (len(cells) == 2 and field.kind in _STATUS_KINDS) else Likeness.NONE
