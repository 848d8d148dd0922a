"""What the readers of repairs and of repeated readings share: several rows for each unit."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field, first_choices
from lifedata.records.ages import as_plain_ages
from lifedata.records.checks import calendar
from lifedata.records.columns import checked_numbers, list_labels, value_kind
from lifedata.records.groups import group_rows
from lifedata.records.headers import header_words, split_words
from lifedata.records.units import DEFAULT_TIME_UNIT, check_time_unit


def only_column(frame: pd.DataFrame, keyword: str, candidates: Sequence[Hashable], meaning: str) -> Hashable:
    if len(candidates) != 1:
        found = f"It could be any of {list_labels(candidates)}" if candidates else "No column is plainly it"
        raise DataError(
            f"Pass {keyword}=, the column that holds {meaning}. {found}; "
            f"the frame has {list_labels(frame.columns)}."
        )
    return candidates[0]


def take_only(
    account: Account,
    keyword: str,
    candidates: Sequence[Field],
    meaning: str,
    why: str = "Its header says so.",
) -> pd.Series:
    """The one best candidate for a role that the reader cannot do without."""
    best = first_choices(candidates)
    only_column(account.frame, keyword, [field.label for field in best], meaning)
    return account.take(best[0], keyword, why)


def unit_fields(account: Account) -> list[Field]:
    spare = account.spare()
    plain = [
        own
        for own in spare
        if not own.in_index and not known.UNIT_WORDS.isdisjoint(split_words(str(own.label)))
    ]
    return plain or [
        own for own in spare if header_words(own.label) & (known.EQUIPMENT_WORDS | known.IDENTITY_WORDS)
    ]


def named_fields(account: Account, keys: list[Hashable], **labels: Hashable) -> dict[str, pd.Series]:
    """The columns that were named, by keyword. Switches name none."""
    account.reserve(keys, "by", "Named by by=.")
    return {
        keyword: account.named(label, keyword)
        for keyword, label in labels.items()
        if label is not None and not isinstance(label, bool)
    }


def read_ages(
    account: Account, clock: pd.Series, time_unit: str | None, named: bool
) -> tuple[Floats, str | None]:
    """The ages, and their unit if it is known."""
    if time_unit is not None or value_kind(clock) == "m":
        time_unit = check_time_unit(time_unit or DEFAULT_TIME_UNIT)
    ages = checked_numbers(as_plain_ages(clock), "age", time_unit=time_unit)
    for field in account.having("time"):
        calendar.check_not_dates(account, [field], named=named, dated=False)
        calendar.check_placeholder(account, field, ages, open_end=False, refuse=not named, failed=ages)
    return ages, time_unit


def sort_by_unit(
    frame: pd.DataFrame, names: list[Hashable], ages: Floats, ties: Floats
) -> tuple[Ints, Ints, pd.DataFrame]:
    """As `group_rows`, with each unit's rows in order of age and then of `ties`."""
    order, offsets, units = group_rows(frame, names or None)
    order = np.arange(len(frame)) if order is None else order
    unit_of_row = np.arange(len(units)).repeat(np.diff(offsets))
    return order[np.lexsort((ties[order], ages[order], unit_of_row))], offsets, units
