"""Finding the count and the entry ages, or stating that each row is one unit that was seen from new."""

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field
from lifedata.records.checks import likeness, tallies
from lifedata.records.checks.likeness import Likeness, Rows
from lifedata.records.headers import Kind, header_words, joined_header, name_words, names_origin

_LEAST_HERTZ = 5


def find_count(account: Account, rows: Rows) -> pd.Series | None:
    headed = [
        field
        for field in account.spare(Kind.COUNT)
        if not field.second_choice or likeness.whole_numbers(field) is not None
    ]
    column = account.take_only("count", headed)
    if column is not None:
        _doubt_frequency(account, account.having("count")[0], rows)
        return column
    judged = {field: _judge_count(field, rows) for field in account.spare() if field.kind is not Kind.ENTRY}
    account.set_aside(
        "Every row was taken as one unit",
        "If {} is the number of units in each row, pass count={}; if not, count=False.",
        *likeness.sorted_by_likeness(judged),
    )
    return None


def _doubt_frequency(account: Account, field: Field, rows: Rows) -> None:
    """In a fatigue test, a few settings under "Frequency" are hertz."""
    values = field.numbers
    if values is None or not name_words(field.label) & {"frequency", "freq"}:
        return
    exact = rows.lower == rows.upper
    settings = len(np.unique(values)) <= min(4, len(values) // 2)
    if settings and exact.any() and values.min() >= _LEAST_HERTZ:
        sentence = f"{field.label!r} was taken as the number of units in each row. If it is a test frequency,"
        account.assume(f"{sentence} pass count=False; if not, count={field.label!r}.", [field], warns=True)


def _judge_count(field: Field, rows: Rows) -> Likeness:
    grade = likeness.as_count(field, rows)
    words = header_words(field.label)
    numbered = bool(words & known.NUMBER_WORDS) or str(field.label).strip().startswith("#")
    plural = any(word.endswith("s") and len(word) > 3 for word in words)
    plain = field.kind in (Kind.POSSIBLE_COUNT, Kind.TALLY) or (
        numbered and plural and field.kind is Kind.OTHER
    )
    vague = bool(words & known.VAGUE_COUNT_WORDS) or field.label == 0  # as groupby().size() leaves it
    if not (plain or vague or tallies.is_running_total(field.label)) or names_origin(field.label):
        return grade
    values = likeness.whole_numbers(field)
    if values is None:
        return Likeness.NONE
    if likeness.numbers_the_rows(values) and words <= known.NUMBER_WORDS | {"item", "items"}:
        return Likeness.COULD
    if tallies.is_running_total(field.label):
        if field.kind is Kind.POSSIBLE_COUNT:
            raise tallies.running_total_refusal(field)
        return Likeness.COULD
    if tallies.is_tally(field) and _counts_one_outcome(field, values, rows):
        return Likeness.NONE
    # A covariate such as "number of stops" differs from unit to unit; a count is mostly 1 among failures.
    counted = grade is Likeness.LOOKS or (1 <= values.min() <= 2 and rows.are_merged(field))
    certain = (
        field.kind in (Kind.POSSIBLE_COUNT, Kind.TALLY) and not words & {"weight"} and not field.second_choice
    )
    if certain or counted:
        raise DataError(
            f"Column {field.label!r} may be the number of units in each row. If it is, pass "
            f"count={field.label!r}. If each row is one unit, pass count=False."
        )
    of_units = plain and bool(words & (known.VAGUE_COUNT_WORDS - {"weight"}) or field.second_choice)
    return Likeness.LOOKS if of_units else Likeness.COULD


def _counts_one_outcome(field: Field, values: Floats, rows: Rows) -> bool:
    """Whether a tally only repeats the status. One that says more, but of one outcome alone, is no count."""
    of_run_outs = tallies.speaks_of_run_outs(field.label)
    counted = rows.failed != of_run_outs
    if np.array_equal(np.nan_to_num(np.asarray(field.numbers)), counted):
        return True
    if field.kind is Kind.TALLY and (of_run_outs or ((~counted).any() and not values[~counted].any())):
        raise DataError(
            f"Column {field.label!r} counts units of one outcome only. Give failures and run-outs rows of "
            "their own, each with its number of units in one column, and pass that as count=. If each row "
            "is one unit already, pass count=False."
        )
    return False


def check_other_tallies(account: Account) -> None:
    """Where the count is of failures alone, the units that did not fail may stand in a column beside it."""
    (count,) = account.having("count")
    if tallies.is_running_total(count.label):
        sentence = (
            f"Each row of {count.label!r} was taken as other units, though it is headed as a running total."
        )
        account.assume(sentence, [count], warns=True)
    beside = [
        field
        for field in account.spare()
        if (tallies.is_tally(field) or header_words(field.label) & known.AT_RISK_WORDS)
        and likeness.whole_numbers(field) is not None
    ]
    survivors = [own for own in beside if tallies.speaks_of_run_outs(own.label) or not tallies.is_tally(own)]
    account.set_aside(
        f"The units were counted from {count.label!r} alone",
        "If {} holds other units, give them rows of their own.",
        beside,
        [] if account.having("status", "failed", "censored", "upper") else survivors,
    )


def find_entry(account: Account, rows: Rows) -> pd.Series | None:
    headed = [field for field in account.spare(Kind.ENTRY) if not field.second_choice or _fits(field, rows)]
    for field in headed:
        if _is_logbook_number(field) or _flags_the_rows(field):
            raise _doubtful_entry(field)
    column = account.take_only("entry", headed)
    if column is not None:
        return column
    judged = {}
    for field in account.spare():
        if field.kind is Kind.POSSIBLE_ENTRY and field.numbers is not None and (field.numbers > 0).any():
            vague = joined_header(field.label) in known.VAGUE_ENTRY_HEADERS or field.second_choice
            if _fits(field, rows) and not vague:
                raise _doubtful_entry(field)
            judged[field] = Likeness.COULD
        else:
            judged[field] = likeness.as_entry(field, rows)
    account.set_aside(
        "Every unit was taken as seen from new",
        "If {} is the age at which observation began, pass entry={}; if not, entry=False.",
        *likeness.sorted_by_likeness(judged),
    )
    return None


def _fits(field: Field, rows: Rows) -> bool:
    """Whether most of the values could be entry ages. One slip does not make the column something else."""
    return field.numbers is not None and bool((field.numbers > rows.last_ages).mean() <= 0.2)


def _is_logbook_number(field: Field) -> bool:
    column = field.column
    if len(column) < 5 or column.dtype.kind not in "iu" or column.hasnans:
        return False
    return bool(np.array_equal(column.to_numpy(), np.arange(1, len(column) + 1)))


def _flags_the_rows(field: Field) -> bool:
    """Whether a column such as "truncated" says which units entered late, not when."""
    values = None if field.label == "entry" else field.numbers
    return values is not None and bool(
        np.nanmax(values) == 1 and np.isin(np.nan_to_num(values), (0, 1)).all()
    )


def _doubtful_entry(field: Field) -> DataError:
    if _flags_the_rows(field):
        remedy = "It seems only to flag late entry: give the ages at entry, and pass that column as entry=."
        remedy += f" If it does hold ages, pass entry={field.label!r}."
    else:
        remedy = (
            f"If it is, pass entry={field.label!r}. If it starts the interval of failure, pass lower= and "
            "upper=."
        )
    return DataError(
        f"Column {field.label!r} may be the age at which observation began. {remedy} If all were seen from "
        "new, pass entry=False."
    )
