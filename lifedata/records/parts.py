"""A list of parts with their quantities and constant failure rates."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.errors import DataError
from lifedata.records import assumptions
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field, names
from lifedata.records.checks import likeness
from lifedata.records.checks.summaries import check_summaries, check_unlabelled
from lifedata.records.columns import checked_numbers, is_blank, refuse_rows, require_rows
from lifedata.records.headers import Kind, header_unit, header_words, name_words
from lifedata.records.table import name_rows
from lifedata.records.unit_rows import named_fields, take_only

_PART_WORDS = frozenset({"part", "name", "component", "item"})
_QUANTITY_QUALIFIERS = _PART_WORDS | {"parts", "per", "unit", "system", "board", "assembly", "used", "of"}
_PRICE_WORDS = frozenset({"cost", "price", "frequency", "page", "year", "mtbf", "mttf", "mttr"})


class Parts(NamedTuple):
    names: list[Hashable]
    quantity: Floats
    rate: Floats
    required: Floats
    repair_time: Floats  # NaN for a part that is not repaired


def read_parts(
    frame: pd.DataFrame,
    part: Hashable = None,
    quantity: Hashable = None,
    rate: Hashable = None,
    required: Hashable = None,
    repair_time: Hashable = None,
) -> Parts:
    """A life model has no note, so every doubt is refused or warned of."""
    require_rows(frame)
    if quantity is True:
        raise DataError("quantity= takes the name of a column, or False for one of each part.")
    account = Account(frame)
    columns = named_fields(
        account, [], part=part, quantity=quantity, rate=rate, required=required, repair_time=repair_time
    )
    needed = [own for own in account.spare() if _names_required(own) and required is None]
    # With no other number beside it, "required" is how many the system has.
    if needed and ("quantity" in columns or any(map(_names_quantity, set(account.spare()) - {*needed}))):
        columns["required"] = take_only(account, "required", needed, "how many of each must work")
    if repair_time is None and (mended := [own for own in account.spare() if _names_repair(own)]):
        columns["repair_time"] = take_only(account, "repair_time", mended, "the mean time to repair")
    if rate is None:
        plain = [
            field
            for field in account.spare()
            if str(field.label).strip().lower().replace("_", " ") in ("rate", "failure rate", "lambda")
        ]
        meaning = "failures of one part in one unit of time (rescale FIT first)"
        columns["rate"] = take_only(account, "rate", plain, meaning)
    if quantity is None and (counted := [field for field in account.spare() if _names_quantity(field)]):
        columns["quantity"] = take_only(account, "quantity", counted, "the number of each part")
    if part is None and (headed := [own for own in account.spare() if _PART_WORDS & header_words(own.label)]):
        named = [field for field in headed if field.kind is not Kind.POSSIBLE_COUNT and not field.in_index]
        if named:
            columns["part"] = account.take(named[0], "part")
    if quantity is None and "quantity" not in columns:
        _refuse_other_counts(account)
    rates = checked_numbers(columns["rate"], "value")
    copies = np.ones(len(frame))
    _check_totals(account, rates)
    if "quantity" in columns:
        copies = checked_numbers(columns["quantity"], "value", whole=True).copy()
    if not copies.any():
        raise DataError("Every quantity is 0, so the system has no parts.")
    needs, times = (
        _or_blank(columns.get(role), len(frame), whole=role == "required")
        for role in ("required", "repair_time")
    )
    if "required" in columns:
        remedy = "It is how many of the quantity must work. If it means something else, pass required=False."
        refuse_rows(columns["required"], needs > copies, "more than the quantity", remedy)
    if "repair_time" in columns and header_words(columns["repair_time"].name) & {"rate", "mu"}:
        refuse_rows(columns["repair_time"], times == 0, "a repair rate of 0", "Leave it blank for no repair.")
        times = 1 / times
    if "repair_time" in columns:
        _check_repair_unit(account, columns["rate"].name, columns["repair_time"].name)
    _doubt_redundancy(account)
    assumptions.state(account)
    return Parts(list(columns.get("part", frame.index)), copies, rates, np.fmin(needs, copies), times)


def _or_blank(column: pd.Series | None, size: int, *, whole: bool) -> Floats:
    values = np.full(size, np.nan)
    if column is not None and (filled := ~is_blank(column)).any():
        values[filled] = checked_numbers(column[filled], "value", whole=whole)
    return values


def _check_repair_unit(account: Account, rate: Hashable, repair: Hashable) -> None:
    per, own = header_unit(rate), header_unit(repair)
    if own is not None and own != (per or "hours"):
        fault = f"{repair!r} seems to be in {own}, and was taken to be in the unit of the rates."
        account.assume(f"{fault} If it is not, convert it.", warns=True)


def _names_required(field: Field) -> bool:
    words = header_words(field.label)
    named = bool(words & {"required", "needed"}) or words in ({"k"}, {"req"}, {"min", "working"})
    return named and not words & {"spares"} and _has_figures(field)


def _has_figures(field: Field) -> bool:
    """With a slip among its numbers it is still taken, so that it is refused and not passed over."""
    return field.holds in "fm" or any(str(cell).strip()[:1].isdigit() for cell in field.distinct[1])


def _names_repair(field: Field) -> bool:
    words = header_words(field.label)
    named = words & {"mttr", "mdt"} or ("repair" in words and words & {"time", "rate", *known.SECONDS_IN})
    priced = words & {"cost", "price", "labour", "labor", "usd", "eur"} or set("$€£") & set(str(field.label))
    return bool(named) and not priced and _has_figures(field)


def _doubt_redundancy(account: Account) -> None:
    for field in account.spare():
        words = header_words(field.label)
        if ({"common", "cause"} <= words or words & {"ccf", "beta"}) and _has_figures(field):
            remedy = "Pass common_cause=, one share for all the rows."
        elif words & {"spare", "spares", "redundancy", "redundant", "standby"} and _has_figures(field):
            remedy = (
                "For redundancy, give the whole number as quantity= and those that must work as required=."
            )
        else:
            continue
        account.assume(
            f"{field.label!r} was not used. {remedy} If it is not wanted, drop it.", [field], warns=True
        )


def _names_quantity(field: Field) -> bool:
    words = name_words(field.label)
    if words & {"frequency", "freq"}:  # of a part, that is hertz
        return False
    counts = words & known.POSSIBLE_COUNT_WORDS
    return field.kind is Kind.COUNT or (bool(counts) and words - counts <= _QUANTITY_QUALIFIERS)


def _refuse_other_counts(account: Account) -> None:
    doubtful = [
        field
        for field in account.spare()
        if not field.ordinary
        and not (header_words(field.label) & _PRICE_WORDS and not name_words(field.label) <= {"frequency"})
        and (values := likeness.whole_numbers(field)) is not None
        and not likeness.numbers_the_rows(values)
    ]
    if doubtful:
        raise DataError(
            f"No column is plainly the number of each part, but {names(doubtful)} could be. If so, pass "
            f"quantity={doubtful[0].label!r}. If there is one of each, pass quantity=False."
        )


def _check_totals(account: Account, rates: Floats) -> None:
    """A total may add up the rates as they stand, or each times its quantity."""
    check_summaries(account, rates)
    check_unlabelled(account, rates, None)
    _doubt_last_rate(account, rates)
    for field in account.having("quantity"):
        if field.numbers is not None and len(field.numbers) == len(rates):
            check_summaries(account, field.numbers)
            check_summaries(account, np.append(rates[:-1] * np.nan_to_num(field.numbers[:-1]), rates[-1]))


def _doubt_last_rate(account: Account, rates: Floats) -> None:
    """A total under a name such as "System". Among a few round rates, such a sum comes by chance."""
    *others, last = rates
    round_rates = all(float(f"{rate:.0e}") == rate for rate in rates)
    if len(others) > 2 and last > max(others) and np.isclose(sum(others), last, 1e-9, 0) and not round_rates:
        where = name_rows(account.frame.index, np.array([len(others)]))
        sentence = f"The rate in {where} is just the total of the others, and was taken as a part's."
        account.assume(f"{sentence} If it is a total, drop it.", warns=True)
