"""The role of each column of a Nevada chart."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._options import check_whole
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field
from lifedata.records.advice import drop_column
from lifedata.records.checks import tallies
from lifedata.records.checks.summaries import check_summaries, label_of
from lifedata.records.columns import checked_numbers, is_blank, refuse_rows
from lifedata.records.files.heading import is_value
from lifedata.records.groups import group_rows
from lifedata.records.headers import header_words
from lifedata.records.periods import is_period
from lifedata.records.unit_rows import named_fields, take_only

_MOST_GROUPS = 10_000
_DASHES = ["-", "–", "—"]

_RETURN_WORDS = {"return", "returns", "returned", "claim", "claims", "failure", "failed"}


@dataclass(frozen=True)
class Chart:
    labels: pd.Series
    shipped: pd.Series
    units: Floats  # NaN where it is blank
    warranty: Floats
    keys: list[pd.Series]
    groups: Ints
    fields: list[Field]
    returns: Floats
    blank: Bools

    def refuse(self, cells: Bools, fault: str, remedy: str) -> None:
        for field, own in zip(self.fields, cells.T, strict=True):
            refuse_rows(field.column, own, fault, remedy)


def read_chart(
    account: Account, shipped: Hashable, period: Hashable, warranty: Hashable, by: list[Hashable]
) -> Chart:
    table, limit = account.frame, warranty if isinstance(warranty, str) else None
    named = named_fields(account, by, shipped=shipped, period=period, warranty=limit)
    if shipped is None:
        headed = [own for own in account.spare() if known.SHIPPED_WORDS & header_words(own.label)]
        headed = [own for own in headed if not own.in_index and own.numbers is not None] or headed
        headed = headed[-1:] if headed[:1] == account.fields[:1] else headed
        named["shipped"] = take_only(account, "shipped", headed, "the units shipped")
    labels = named["period"] if period is not None else _find_periods(account)
    if tallies.is_running_total(named["shipped"].name) and shipped is None:
        raise DataError(
            f"Column {named['shipped'].name!r} is headed as a running total. Give each period's own units."
        )
    unknown = is_blank(named["shipped"])
    units = checked_numbers(named["shipped"].astype(object).mask(unknown, 0), "count", whole=True)
    check_summaries(account, units)
    refuse_rows(labels, is_blank(labels), "no period", "Fill it in; or if the row is a total, drop it.")
    fields = _period_fields(account)
    blank = np.column_stack(
        [is_blank(field.column) | field.column.isin(_DASHES).to_numpy(bool) for field in fields]
    )
    wordy = labels.map(lambda cell: len(str(cell).split()) > 2 and not is_value(str(cell))).to_numpy(bool)
    refuse_rows(labels, wordy & unknown & blank.all(axis=1), "a remark and no figures", "Drop that row.")
    returns = np.column_stack(
        [
            checked_numbers(field.column.astype(object).mask(own, 0), "count", whole=True)
            for field, own in zip(fields, blank.T, strict=True)
        ]
    )
    if limit is not None:
        ages = checked_numbers(named["warranty"], "warranty", whole=True)
        refuse_rows(named["warranty"], ages < 1, "a warranty of no periods", "Correct it.")
    else:
        endless = warranty is None or warranty is False or warranty == np.inf
        ages = np.full(len(table), np.inf if endless else float(check_whole("warranty", warranty, least=1)))
    keys = [field.column for field in account.having("by")]
    for key in keys:
        summary = key.map(lambda cell: isinstance(cell, str) and _names_all(cell)).to_numpy(bool)
        doubled = (
            summary.any()
            and np.isclose(2 * returns[summary].sum(), returns.sum())
            and np.isclose(2 * units[summary].sum(), units.sum())
        )
        refuse_rows(key, summary & doubled, "the total of the other groups", "Drop those rows.")
    # A column such as a lot number, which tells the rows apart, makes no groups.
    grouping = by or [own.name for own in keys if own.nunique() <= len(table) / 2]
    order, offsets, _ = group_rows(table, grouping)
    check_whole("The number of groups in a chart", len(offsets) - 1, least=1, most=_MOST_GROUPS)
    groups = np.arange(len(offsets) - 1).repeat(np.diff(offsets))
    groups = groups if order is None else groups[order.argsort()]
    units = np.where(unknown, np.nan, units)
    return Chart(labels, named["shipped"], units, ages, keys, groups, fields, returns, blank)


def _names_all(cell: str) -> bool:
    return bool(header_words(cell) & (known.TOTAL_WORDS | {"all", "overall", "combined", "both", "fleet"}))


def _find_periods(account: Account) -> pd.Series:
    """The first column, unless it names a product; or else the index."""
    spare = [own for own in account.spare() if own.in_index or not _holds_returns(own)]
    first = [own for own in spare if own is account.fields[0]]
    others = [own for own in spare if own.in_index or own.holds != "f" or not own.ordinary]
    for own in (*first, *others):
        cells = own.distinct[1]
        product = header_words(own.label) & known.PRODUCT_WORDS
        if not product and 2 * sum(map(is_period, cells)) >= max(len(cells), 1):
            return account.take(own, "period", "It is the first that holds periods.")
    if first:
        return account.take(first[0], "period", "It is the first column.")
    return account.frame.index.to_series()


def _holds_returns(field: Field) -> bool:
    return is_period(field.label) and (field.numbers is not None or bool(field.blank.all()))


def _period_fields(account: Account) -> list[Field]:
    for field in account.spare():
        words = header_words(field.label)
        share = "%" in str(field.label) or bool(words & {"rate", "percent"} and words & _RETURN_WORDS)
        if words & known.TOTAL_WORDS or label_of(str(field.label)) or share:
            field.role, field.why = "summary", "It sums up the periods, so it was left out."
        elif field.blank.all() and (not is_period(field.label) or str(field.label).startswith("Unnamed")):
            field.why = "It is empty."
        elif is_period(field.label) and not field.in_index:
            field.role, field.why = "returns", "It is headed as a period."
        elif field.in_index or field.numbers is None or header_words(field.label) & known.PRODUCT_WORDS:
            account.take(field, "by", "It describes the shipments, so it was kept for by=.")
        else:
            remedy = f"pass by={field.label!r}"
            remedy += f"; if it is the warranty, pass warranty={field.label!r}" * (
                "warrant" in str(field.label).lower()
            )
            raise DataError(
                f"Column {field.label!r} is not a period of returns. If it parts the shipments into groups, "
                f"{remedy}; otherwise {drop_column(field.label)}."
            )
    if not account.having("returns"):
        raise DataError("No column is headed as a period of returns. Head them as in 1, 2023-11 or 2023Q4.")
    return account.having("returns")
