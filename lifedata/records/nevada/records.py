"""Records from a table of shipments by returns."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import IO, Literal

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata._help import public
from lifedata._labels import SOURCE
from lifedata._options import check_choice, check_whole
from lifedata.records import assumptions
from lifedata.records.account import Account
from lifedata.records.columns import refuse_rows, require_rows
from lifedata.records.detect import STANDARD_COLUMNS
from lifedata.records.files.reader import read
from lifedata.records.groups import by_names
from lifedata.records.nevada.cells import (
    Cells,
    has_blank_line,
    observed_until,
    refuse_band,
    short_since,
    spread_ages,
)
from lifedata.records.nevada.columns import Chart, read_chart
from lifedata.records.nevada.grid import Grid, grid_of
from lifedata.records.timeline import AGE_AT_PERIOD_END, CHART_COLUMNS, ChartCalendar

_RULES = {
    "start": "Units were taken to enter service at the start of their shipment's period. If they were "
    'sold all through it, pass in_service="spread" to from_nevada.',
    "next": "Units were taken to enter service at the start of the period after their shipment. If they were "
    'sold all through their own, pass in_service="spread" to from_nevada.',
    "spread": "Units were taken to enter service evenly through their shipment's period.",
}
_SHORT = (
    "From {} on there are far fewer returns than were due. If those periods are not complete, pass as_of= "
    "to from_nevada: the last that is."
)
_BLANK_LINE = (
    "A whole row or period of the chart is blank, though many returns were due. If they are not known, "
    "drop that row."
)
_MOST_PERIODS = 100_000
# With so many returns in their second period, shipments would have had some in their first.
_RETURNS_AFTER_BLANKS = 30


@public()
def from_nevada(
    table: pd.DataFrame | str | os.PathLike[str] | IO[bytes],
    *,
    shipped: Hashable = None,
    period: Hashable = None,
    warranty: Hashable | float | bool = None,
    in_service: Literal["start", "spread"] = "start",
    columns: Literal["calendar", "age"] | None = None,
    as_of: str | float | date | None = None,
    by: Hashable | Sequence[Hashable] = None,
) -> pd.DataFrame:
    """Interval records, with ages in periods, from a row a shipment and a column a period of returns.

    Parameters
    ----------
    table
        A frame, or a file that `lifedata.read` opens.
    shipped
        The column of each shipment's units, if its header does not show it.
    period
        The column of each shipment's period, likewise.
    warranty
        The age in periods past which returns are not recorded, or a column of such ages. False says that they
        are recorded at every age.
    in_service
        "start" if units enter service when the first period in which they can have returns begins, and
        "spread" if they do so evenly through the period of their shipment.
    columns
        Whether the columns of returns are "calendar" periods or periods of "age". By default the table shows.
    as_of
        The last period whose returns are known. By default, the last that has anything in it.
    by
        Columns such as a product or a plant. Those that hold text are kept even if they are not named.

    Returns
    -------
    DataFrame
        The four columns of `records()`, `shipment` and the columns of `by`; then the calendar, which
        forecasts read: `cohort_age`, `warranty_age`, `in_service` and `as_of`.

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
    chart = read_chart(account, shipped, period, warranty, by_names(table, by))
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
    if SOURCE in table.attrs:
        records.attrs[SOURCE] = table.attrs[SOURCE]
    return assumptions.carrying(records, account.assumptions)


def chart_keywords(options: Mapping[str, object]) -> set[str]:
    """Those of a verb's options that describe the chart. A warranty with two limits is the forecast's."""
    warranty = () if isinstance(options.get("warranty"), dict) else ("warranty",)
    return options.keys() & {"in_service", "as_of", *warranty}


def _begins_later(chart: Chart, grid: Grid) -> bool:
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


@dataclass(frozen=True)
class _Observed:
    """The ages between which each cell's returns came; and for each row, how far it was observed."""

    lower: Floats
    upper: Floats
    reached: Floats  # an age
    last: Floats  # a period of the calendar


def _records(
    account: Account, chart: Chart, grid: Grid, in_service: str, as_of: object, *, ceaseless: bool
) -> pd.DataFrame:
    spread, later = in_service == "spread", _begins_later(chart, grid)
    rule = "next" if later and not spread else in_service
    age, first = grid.when - grid.sent[:, None] + (rule != "next"), 1 + (later and spread)
    account.assume(_RULES[rule] + " The first returns shown include any of that period." * (first > 1))
    units, warranty = np.nan_to_num(chart.units), chart.warranty
    cells = Cells(chart.returns, chart.blank, age, grid.when, np.broadcast_to(units[:, None], age.shape))
    _check_returns(chart, age, first, spread=spread)
    seen = _observed(account, chart, cells, grid, first, as_of, spread=spread, ceaseless=ceaseless)
    now = seen.last - grid.sent + AGE_AT_PERIOD_END[rule]
    unknown = np.isnan(chart.units) & (now > 0)
    refuse_rows(chart.shipped, unknown, "no number of units", "Fill it in, or write 0.")
    if coming := units[grid.sent > seen.last].sum():
        account.assume(
            f"{coming:,.0f} units are shipped after the last period of returns, and only forecasts use them."
        )
    if grid.by_age and (cut := np.minimum(now, warranty) > age.max()).any():
        warranty = np.minimum(warranty, seen.reached[cut].max())
        account.assume(f"The columns end at the age of {age.max():g} periods, as if the warranty did.")

    returns = chart.returns * (grid.when <= seen.last[:, None])
    if later_returns := (chart.returns - returns).sum():
        account.assume(f"The {later_returns:,.0f} returns after as_of were left out.")

    counts, endless = np.c_[returns, units - returns.sum(axis=1)], np.full(len(units), np.inf)
    by_age = np.c_[age, endless].argsort(axis=1)
    rows, places = np.take_along_axis(counts, by_age, axis=1).nonzero()
    cell = rows, by_age[rows, places]
    lower, upper = np.c_[seen.lower, np.minimum(seen.reached, warranty)], np.c_[seen.upper, endless]
    lasts, codes = np.unique(seen.last, return_inverse=True)
    ends = np.array([str(grid.origin.later(own)) for own in lasts], dtype=object)[codes]
    standard = (lower[cell], upper[cell], counts[cell].astype(np.int64), 0.0)
    own = dict(zip(STANDARD_COLUMNS, standard, strict=True)) | {"shipment": chart.labels.array.take(rows)}
    calendar = dict(zip(CHART_COLUMNS, (now[rows], warranty[rows], rule, ends[rows]), strict=True))
    taken = {*own, *calendar}
    keys = {
        f"{key.name}_original" if key.name in taken else key.name: key.array.take(rows) for key in chart.keys
    }
    return pd.DataFrame(own | keys | calendar)


def _check_returns(chart: Chart, age: Floats, first: int, *, spread: bool) -> None:
    returned = chart.returns > 0
    remedy = 'Check its period; or if the columns are ages, pass columns="age".'
    chart.refuse(returned & (age < first), "returns before the units were in service", remedy)
    other = ', or if units were sold all through a period, pass in_service="spread"' * (not spread)
    late = returned & (age > chart.warranty[:, None] + spread)
    chart.refuse(late, "returns past the warranty", f"Leave such claims out, or correct warranty={other}.")
    remedy = "Give each period's returns, not running totals."
    refuse_rows(chart.shipped, chart.returns.sum(axis=1) > chart.units, "more returns than units", remedy)


def _observed(
    account: Account,
    chart: Chart,
    whole: Cells,
    grid: Grid,
    first: int,
    as_of: object,
    *,
    spread: bool,
    ceaseless: bool,
) -> _Observed:
    """`first` is the age of a shipment's first cell. Each group is judged on its own cells."""
    lower, upper = np.where(whole.age == first, 0.0, whole.age - 1), whole.age.copy()
    (last, reached), gaps = np.empty((2, len(lower))), 0
    for rows in pd.Series(chart.groups).groupby(chart.groups).indices.values():
        cells, warranty = whole.take(rows), chart.warranty[rows, None]
        live, closing = (cells.age >= first) & (cells.age <= warranty + spread), cells.age > warranty
        last[rows] = _last_period(account, cells, live, grid, as_of)
        seen = live & (cells.when <= last[rows, None])
        seen &= ~(closing & cells.blank[closing & seen].all())
        if not ceaseless:
            refuse_band(cells, seen & ~closing, spread=spread)
        if as_of is None and (first_short := short_since(cells, seen & ~closing)) is not None:
            account.assume(_SHORT.format(grid.origin.later(first_short)), warns=True)
        if as_of is None and has_blank_line(cells, seen & ~closing):
            account.assume(_BLANK_LINE, warns=True)
        gaps += int(np.count_nonzero(seen & cells.blank & (cells.units > 0)))
        reached[rows] = (cells.age * seen).max(axis=1).clip(0)
        if spread:
            ages = spread_ages(cells, seen & ~closing, max(int(cells.age.max()), 1))
            for own in (lower, upper, reached):
                own[rows] = ages[own[rows].astype(np.intp).clip(0)]
            upper[rows] = np.minimum(upper[rows], warranty)
    if gaps:
        account.assume(f"Blank cells of the table of returns ({gaps:,}) were taken as no returns.")
    return _Observed(lower, upper, reached, last)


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
