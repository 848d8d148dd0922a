"""Records from a table of shipments by returns."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import IO, Literal

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._options import check_choice, check_whole
from lifedata.errors import DataError
from lifedata.records import assumptions
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field
from lifedata.records.advice import drop_column
from lifedata.records.checks.summaries import check_summaries, label_of
from lifedata.records.columns import checked_numbers, is_blank, refuse_rows, require_rows
from lifedata.records.detect import STANDARD_COLUMNS
from lifedata.records.files.reader import read
from lifedata.records.groups import by_names, group_rows
from lifedata.records.headers import header_words
from lifedata.records.nevada_cells import Cells, observed_until, refuse_band, spread_ages
from lifedata.records.nevada_grid import Grid, grid_of
from lifedata.records.periods import is_period
from lifedata.records.timeline import AGE_AT_PERIOD_END, CHART_COLUMNS, ChartCalendar
from lifedata.records.unit_rows import named_fields, take_only

_RULES = {
    "start": "Units were taken to enter service at the start of their shipment's period. If they were sold all "
    'through it, pass in_service="spread" to from_nevada.',
    "next": "Units were taken to enter service at the start of the period after their shipment. If they were "
    'sold all through their own, pass in_service="spread" to from_nevada.',
    "spread": "Units were taken to enter service evenly through their shipment's period.",
}
_MOST_GROUPS, _MOST_PERIODS = 10_000, 100_000
# With so many returns in their second period, shipments would have had some in their first.
_RETURNS_AFTER_BLANKS = 30


def from_nevada(
    table: pd.DataFrame | str | os.PathLike[str] | IO[bytes],
    *,
    shipped: Hashable = None,
    period: Hashable = None,
    warranty: Hashable = None,
    in_service: Literal["start", "spread"] = "start",
    columns: Literal["calendar", "age"] | None = None,
    as_of: object = None,
    by: Hashable | Sequence[Hashable] = None,
) -> pd.DataFrame:
    """Interval records, with ages in periods, from a row a shipment and a column a period of returns.

    Parameters
    ----------
    table
        A frame, or a file that `lifedata.read` opens.
    shipped, period
        The columns of each shipment's units and of its period, if their headers do not show it.
    warranty
        The age in periods past which returns are not recorded, or a column of such ages. False says that
        they are recorded at every age.
    in_service
        "start" if units enter service when the first period in which they can have returns begins, and
        "spread" if they do so evenly through the period of their shipment.
    columns
        Whether the columns of returns are "calendar" periods or periods of "age", if the table does not show it.
    as_of
        The last period whose returns are known. By default, the last that has anything in it.
    by
        Columns such as a product or a plant. Those that hold text are kept even if they are not named.

    Returns
    -------
    The four columns of `records()`, `shipment` and the columns of `by`; then the calendar, which forecasts
    read: `cohort_age`, `warranty_age`, `in_service` and `as_of`.

    Examples
    --------
    >>> import pandas as pd, lifedata
    >>> table = pd.DataFrame({"month": ["Nov-23", "Dec-23"], "sold": [100, 80], "Dec-23": [1, None]})
    >>> lifedata.from_nevada(table.assign(**{"Jan-24": [2, 1]})).iloc[:, :5]
       lower  upper  count  entry shipment
    0    0.0    1.0      1    0.0   Nov-23
    1    1.0    2.0      2    0.0   Nov-23
    2    2.0    inf     97    0.0   Nov-23
    3    0.0    1.0      1    0.0   Dec-23
    4    1.0    inf     79    0.0   Dec-23
    """
    check_choice("in_service", in_service, ("start", "spread"))
    if columns is not None:
        check_choice("columns", columns, ("calendar", "age"))
    table = table if isinstance(table, pd.DataFrame) else read(table)
    require_rows(table)
    account = Account(table)
    chart = _read_chart(account, shipped, period, warranty, by_names(table, by))
    headers = [field.label for field in chart.fields]
    grid = grid_of(chart.labels.tolist(), headers, chart.groups, columns, chart.returns > 0, ~chart.blank)
    check_whole(
        "The number of periods", int(np.ptp(np.append(grid.sent, grid.when))), least=0, most=_MOST_PERIODS
    )
    if grid.by_age and columns is None:
        account.assume(
            f"The columns of returns were taken as ages, with {headers[0]!r} the first period of life."
        )
    records = _records(account, chart, grid, in_service, as_of, ceaseless=warranty is False)
    assumptions.state(account)
    return assumptions.carrying(records, account.assumptions)


@dataclass(frozen=True)
class _Chart:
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


def _read_chart(
    account: Account, shipped: Hashable, period: Hashable, warranty: Hashable, by: list[Hashable]
) -> _Chart:
    table, limit = account.frame, warranty if isinstance(warranty, str) else None
    named = named_fields(account, by, shipped=shipped, period=period, warranty=limit)
    if shipped is None:
        headed = [own for own in account.spare() if known.SHIPPED_WORDS & header_words(own.label)]
        headed = [own for own in headed if not own.in_index and own.numbers is not None] or headed
        headed = headed[-1:] if headed[:1] == account.fields[:1] else headed
        named["shipped"] = take_only(account, "shipped", headed, "the units shipped")
    labels = named["period"] if period is not None else _find_periods(account)
    unknown = is_blank(named["shipped"])
    units = checked_numbers(named["shipped"].astype(object).mask(unknown, 0), "count", whole=True)
    check_summaries(account, units)
    refuse_rows(labels, is_blank(labels), "no period", "Fill it in; or if the row is a total, drop it.")
    fields = _period_fields(account)
    blank = np.column_stack([is_blank(field.column) for field in fields])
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
    # A column such as a lot number, which tells the rows apart, makes no groups.
    grouping = by or [own.name for own in keys if own.nunique() <= len(table) / 2]
    order, offsets, _ = group_rows(table, grouping)
    check_whole("The number of groups in a chart", len(offsets) - 1, least=1, most=_MOST_GROUPS)
    groups = np.arange(len(offsets) - 1).repeat(np.diff(offsets))
    groups = groups if order is None else groups[order.argsort()]
    units = np.where(unknown, np.nan, units)
    return _Chart(labels, named["shipped"], units, ages, keys, groups, fields, returns, blank)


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
        if header_words(field.label) & known.TOTAL_WORDS or label_of(str(field.label)):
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


def _begins_later(chart: _Chart, grid: Grid) -> bool:
    """Whether the chart has no returns in the period of shipment."""
    since = grid.when - grid.sent[:, None]
    if grid.when.min() > grid.sent.min():
        return True
    if grid.by_age or not chart.blank[since == 0].all():
        return False
    later = (since > 0) & (grid.when <= grid.when[~chart.blank].max(initial=0))
    writes_zeros = (later & ~chart.blank & (chart.returns == 0)).any() and not chart.blank[
        later & (since == 1)
    ].any()
    return bool(writes_zeros or chart.returns[since == 1].sum() >= _RETURNS_AFTER_BLANKS)


def _records(
    account: Account, chart: _Chart, grid: Grid, in_service: str, as_of: object, *, ceaseless: bool
) -> pd.DataFrame:
    spread, later = in_service == "spread", _begins_later(chart, grid)
    rule = "next" if later and not spread else in_service
    age, first = grid.when - grid.sent[:, None] + (rule != "next"), 1 + (later and spread)
    account.assume(_RULES[rule] + " The first returns shown include any of that period." * (first > 1))
    returned, warranty = chart.returns > 0, chart.warranty
    hint = 'Check its period; or if the columns are ages, pass columns="age".'
    chart.refuse(returned & (age < first), "returns before the units were in service", hint)
    hint = "Correct warranty=" + ', or if units were sold all through a period, pass in_service="spread"' * (
        not spread
    )
    chart.refuse(returned & (age > warranty[:, None] + spread), "returns past the warranty", f"{hint}.")
    units = np.nan_to_num(chart.units)
    survivors = units - chart.returns.sum(axis=1)
    hint = "Give each period's returns, not running totals."
    refuse_rows(chart.shipped, (survivors < 0) & ~np.isnan(chart.units), "more returns than units", hint)

    live = (age >= first) & (age <= warranty[:, None] + spread)
    lower, upper = np.where(age == first, 0.0, age - 1), age.copy()
    last, reached, gaps = np.empty(len(units)), np.empty(len(units)), 0
    for rows in pd.Series(chart.groups).groupby(chart.groups).indices.values():
        cells = Cells(
            chart.returns[rows],
            chart.blank[rows],
            age[rows],
            grid.when[rows],
            units[rows, None] + 0 * age[rows],
        )
        last[rows] = _last_period(account, cells, live[rows], grid, as_of)
        seen, closing = live[rows] & (cells.when <= last[rows, None]), cells.age > warranty[rows, None]
        seen &= ~(closing & cells.blank[closing & seen].all())
        if not ceaseless:
            refuse_band(cells, seen & ~closing, spread=spread)
        gaps += np.count_nonzero(seen & cells.blank & (cells.units > 0))
        reached[rows] = (cells.age * seen).max(axis=1).clip(0)
        if spread:
            ages = spread_ages(cells, seen & ~closing, max(int(cells.age.max()), 1))
            lower[rows], upper[rows], reached[rows] = (
                ages[own[rows].astype(np.intp).clip(0)] for own in (lower, upper, reached)
            )
            upper[rows] = np.minimum(upper[rows], warranty[rows, None])
    chart.refuse(returned & (grid.when > last[:, None]), "returns after as_of", "Move as_of, or drop them.")
    if gaps:
        account.assume(f"Blank cells of the table of returns ({gaps:,}) were taken as no returns.")
    now = last - grid.sent + AGE_AT_PERIOD_END[rule]
    hint = "Fill it in, or write 0."
    refuse_rows(chart.shipped, np.isnan(chart.units) & (now > 0), "no number of units", hint)
    if coming := units[grid.sent > last].sum():
        account.assume(
            f"{coming:,.0f} units are shipped after the last period of returns, and only forecasts use them."
        )
    if grid.by_age and (cut := np.minimum(now, warranty) > age.max()).any():
        warranty = np.minimum(warranty, reached[cut].max())
        account.assume(f"The columns end at the age of {age.max():g} periods, as if the warranty did.")

    counts = np.c_[chart.returns, survivors]
    by_age = np.c_[age, np.full(len(units), np.inf)].argsort(axis=1)
    rows, places = np.take_along_axis(counts, by_age, axis=1).nonzero()
    cell = rows, by_age[rows, places]
    standard = (
        np.c_[lower, np.minimum(reached, warranty)][cell],
        np.c_[upper, np.full(len(units), np.inf)][cell],
        counts[cell].astype(np.int64),
        0.0,
    )
    lasts, codes = np.unique(last, return_inverse=True)
    ends = np.array([str(grid.origin.later(own)) for own in lasts], dtype=object)[codes]
    own = dict(zip(STANDARD_COLUMNS, standard, strict=True)) | {"shipment": chart.labels.array.take(rows)}
    calendar = dict(zip(CHART_COLUMNS, (now[rows], warranty[rows], rule, ends[rows]), strict=True))
    taken = {*own, *calendar}
    keys = {
        f"{key.name}_original" if key.name in taken else key.name: key.array.take(rows) for key in chart.keys
    }
    return pd.DataFrame(own | keys | calendar)


def _last_period(account: Account, cells: Cells, live: Bools, grid: Grid, as_of: object) -> float:
    if as_of is not None:
        end = grid.sent.max() if grid.by_age else grid.when.max()
        if not (label := str(grid.origin.later(end))):
            raise ValueError(
                "as_of needs periods that are dated, or numbered in steps of 1. Drop the later columns."
            )
        calendar = ChartCalendar(label, "start")
        gap = calendar.until_end_of("as_of", as_of, past=True)
        if gap > 0 and not grid.by_age:
            raise ValueError(
                f"as_of is after the last column, {label}. Add the columns up to it, with their zeros."
            )
        return end + gap
    end = grid.when.max()
    if grid.by_age:  # its zeros may fill the corner that is still to come
        end = max(cells.when[cells.returns > 0].max(initial=0), grid.sent.max())
        if cells.blank[cells.when > end].any():
            end = max(end, cells.when[~cells.blank].max(initial=0))
    extent = observed_until(cells, live, end)
    if extent.doubt:
        first, last = (str(grid.origin.later(own)) for own in (extent.first_doubted, extent.last_doubted))
        periods = (first if first == last else f"{first} to {last}") or "the last columns"
        remedy = "If not, pass as_of= to from_nevada: the last period whose returns are known."
        account.assume(f"{extent.doubt.format(periods)} {remedy}", warns=extent.warns)
    return extent.last
