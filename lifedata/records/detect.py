"""Settling which columns hold the ages, and refusing where a wrong guess would be silent."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifedata.errors import DataError
from lifedata.records import dates
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field, first_choices, names
from lifedata.records.advice import drop_column, nevada_reader, other_table
from lifedata.records.ages import holds_classes, is_typed_age
from lifedata.records.checks.calendar import look_like_calendar
from lifedata.records.columns import list_labels
from lifedata.records.headers import Kind, header_words, joined_header
from lifedata.records.measures import MEASURE_OF_WORD, UNIT_HEADER_WORDS
from lifedata.records.roles import COLUMN_KEYWORDS, STATUS_KEYWORDS, is_switch
from lifedata.records.status import as_word, distinct_cells

STANDARD_COLUMNS = ["lower", "upper", "count", "entry"]

_MOST_SPELLINGS = 10


def named_columns(account: Account, given: Mapping[str, object]) -> dict[str, pd.Series]:
    columns: dict[str, pd.Series] = {}
    for role in COLUMN_KEYWORDS:
        if role in given and not is_switch(given[role]):
            column = account.named(given[role], role)
            for other, earlier in columns.items():
                # Equal ends are exact failures, and a unit may enter at the start of its interval.
                if earlier.name == column.name and not (other == "lower" and role in ("upper", "entry")):
                    raise DataError(f"{other}= and {role}= both name {given[role]!r}. Give it one role.")
            columns[role] = column
    return columns


def take_standard(account: Account, given: Mapping[str, object], columns: dict[str, pd.Series]) -> bool:
    """Whether the frame has the four columns of `records()` side by side, which settles every role."""
    labels = [label if isinstance(label, str) else None for label in account.frame.columns.tolist()]
    if "lower" not in labels or labels[labels.index("lower") :][:4] != STANDARD_COLUMNS:
        return False
    rest = [role for role in STANDARD_COLUMNS if role not in given]
    if given.keys() & {"time", *STATUS_KEYWORDS} or any(own.name in rest for own in columns.values()):
        return False
    for role in rest:
        columns[role] = account.take(
            account.fields[labels.index(role)], role, "It is in the form of records()."
        )
    return True


def find_ages(account: Account, given: Mapping[str, object], columns: dict[str, pd.Series]) -> None:
    """Add time, or lower and upper, to the columns."""
    if "time" in columns:
        return
    if "lower" not in columns and "upper" not in columns:
        found = first_choices(account.spare(Kind.TIME, Kind.LOWER, Kind.UPPER))
        times = [field for field in found if field.kind is Kind.TIME]
        ends = [field for field in found if field not in times and not (times and field.numbers is None)]
        if len(times) == len(ends) == 1 and is_last_seen(ends[0].label):
            columns["lower"] = account.take(ends[0], "lower")
            columns["upper"] = account.take(
                times[0], "upper", f"It ends the interval from {ends[0].label!r}."
            )
            return
        if not ends or (times and given.keys() & STATUS_KEYWORDS):
            columns["time"] = _find_time(account, times)
            return
        if times:
            raise DataError(
                f"The ages could be in {names(times)} or in {names(ends)}. Pass time=, or lower= and upper=."
            )
    for role, kind in (("lower", Kind.LOWER), ("upper", Kind.UPPER)):
        if role not in columns:
            column = account.take_only(role, account.spare(kind))
            if column is None:
                raise DataError(
                    f"Intervals need both ends, and no column is the {role} one. Pass lower= and upper=, or "
                    f"time= for single ages. The columns are {list_labels(account.frame.columns)}."
                )
            columns[role] = column


def is_last_seen(label: object) -> bool:
    return joined_header(label) in known.LAST_SEEN_HEADERS


def _holds_ages(field: Field) -> bool:
    return field.numbers is not None or all(map(is_typed_age, field.sample.dropna().iloc[:100]))


def _find_time(account: Account, times: list[Field]) -> pd.Series:
    possible = [field for field in account.spare(Kind.POSSIBLE_TIME) if field.numbers is not None]
    if len(times) > 1:
        # A timestamp under "time" is no rival to the numbers under "hours".
        times = [own for own in times if own.numbers is not None] or [*filter(_holds_ages, times)] or times
    if not times:
        classes = [own for own in account.spare() if header_words(own.label) & known.CLASS_WORDS]
        times = [own for own in classes if holds_classes(own.column)]
    if not times:
        pair = _hint_of_pair(account)
        raise other_table(
            "chart" if not pair and _may_be_chart(account) else None,
            "No column is clearly the ages. Name it with time= (or lower= and "
            f"upper=){pair or _hint(account, possible)}. The columns are "
            f"{list_labels(account.frame.columns)}.",
        )
    rivals = [*times, *(own for own in possible if times[0].second_choice or not own.second_choice)]
    if len({field.label for field in rivals}) > 1:
        raise DataError(
            f"More than one column could be the ages: {names(rivals)}. Choose one, as in "
            f"time={times[0].label!r}."
        )
    column = account.take(times[0], "time")
    if others := [own for own in account.spare(Kind.TIME, Kind.POSSIBLE_TIME) if own.numbers is not None]:
        account.assume(f"The ages were taken from {times[0].label!r}, and not from {names(others)}.", others)
    return column


def _may_be_chart(account: Account) -> bool:
    spare = account.spare()
    shipped = any(header_words(own.label) & known.SHIPPED_WORDS for own in spare)
    return shipped and len(spare) > 3 and not account.spare(Kind.TALLY)


def _hint_of_pair(account: Account) -> str:
    """What a pair of other columns suggests, to follow "Name it with time=..."."""
    spare = account.spare()
    starts, ends = (
        [own for own in spare if header_words(own.label) & words and own.numbers is not None]
        for words in (
            known.DATE_WORDS[0] | known.INTERVAL_ENDS[0],
            known.ENDING_WORDS | known.INTERVAL_ENDS[1] | {"stop"},
        )
    )
    if starts and ends and starts[0] is not ends[0]:
        first, last = starts[0].label, ends[0].label
        values = np.concatenate([np.asarray(starts[0].numbers), np.asarray(ends[0].numbers)])
        if calendar := look_like_calendar([first, last], values):
            return (
                f". The numbers in {first!r} and {last!r} look like {calendar.value}: if they are when each "
                f"unit began and ended, pass start={first!r}, end={last!r}, with as_of= for those still "
                "running"
            )
        if joined_header(first) in known.INTERVAL_ENDS[0]:
            return (
                f". If units failed between {first!r} and {last!r}, pass lower={first!r}, upper={last!r}; if "
                f"they were watched from one age to the other, pass time={last!r}, entry={first!r}"
            )
    if sum(own.sample.notna().any() and dates.holds_dates(own.sample) for own in spare) > 1:
        return ", or for the time between two dates pass start= and end="
    return ""


def _hint(account: Account, possible: list[Field]) -> str:
    hint = f", perhaps time={possible[0].label!r}" if len(possible) == 1 else ""
    if account.spare(Kind.TALLY):
        hint += ", or for totals use chi2_bounds(exposure=..., failures=...)"
    elif _may_be_chart(account):
        hint += f", or for shipments and their returns by period use {nevada_reader()}"
    return hint


def check_inexact(account: Account) -> None:
    """Beside a single age, a column may say that failures were only found at that age."""
    (time,) = account.having("time")
    for field in account.spare(Kind.INEXACT):
        if any(as_word(cell) not in known.NO for cell in distinct_cells(field.column)[1]):
            raise DataError(
                f"Column {field.label!r} marks failures whose age is not exact, which time= cannot express. "
                "Give lower= and upper= (lower 0 for a unit found failed). To take them as exact, "
                f"{drop_column(field.label)}."
            )
    for field in account.spare(Kind.LOWER):
        if is_last_seen(field.label) and field.numbers is not None:
            account.assume(
                f"Failures were taken to come at the ages in {time.label!r}, and {field.label!r} was not "
                f"used. If they came in between, pass lower={field.label!r}, upper={time.label!r}.",
                [field],
                warns=True,
            )


def refuse_mixed_units(account: Account) -> None:
    """A column may give each row's age its own unit."""
    for field in account.spare():
        if field.holds != "O" or not 1 < len(field.distinct[1]) <= _MOST_SPELLINGS:
            continue
        words = {as_word(cell) for cell in field.distinct[1]} - {""}
        units = {MEASURE_OF_WORD.get(word) for word in words}
        # Single letters may be sizes or grades, unless the header speaks of units.
        spelt = max(map(len, words), default=0) > 1 or header_words(field.label) & UNIT_HEADER_WORDS
        if len(units) > 1 and None not in units and spelt:
            raise DataError(
                f"Column {field.label!r} holds several units ({list_labels(field.distinct[1])}). If they are "
                f"those of the ages, convert the ages to one. Then {drop_column(field.label)}."
            )
