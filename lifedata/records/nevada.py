"""Records from a table of shipments by returns."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata._options import check_whole
from lifedata.errors import DataError
from lifedata.records import assumptions
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field, names
from lifedata.records.advice import drop_column
from lifedata.records.checks.studies import names_period
from lifedata.records.checks.summaries import check_summaries, label_of
from lifedata.records.columns import checked_numbers, is_blank, refuse_rows, require_rows
from lifedata.records.dates import parse_dates
from lifedata.records.headers import header_words
from lifedata.records.unit_rows import named_fields, take_only

# Blanks past some age are put down to a warranty when this many returns would have been expected in them.
_MISSING_RETURNS = 5


def from_nevada(
    table: pd.DataFrame, *, shipped: Hashable = None, period: Hashable = None, warranty: int | None = None
) -> pd.DataFrame:
    """Interval records, with ages in periods, from a row a shipment and a column a period of returns.

    Periods are numbers or dates. `period` is the column that holds the shipment's: by default the first, or
    the index. Age starts at the beginning of the first period in which a shipment can have returns.
    `shipped` is the column of units, and `warranty` the age in periods past which returns are not recorded.

    >>> import pandas as pd, lifedata
    >>> table = pd.DataFrame({"month": [1, 2], "shipped": [100, 80], 2: [1, None], 3: [2, 1]})
    >>> lifedata.from_nevada(table)
       lower  upper  count  entry  shipment
    0    0.0    1.0      1    0.0         1
    1    1.0    2.0      2    0.0         1
    2    2.0    inf     97    0.0         1
    3    0.0    1.0      1    0.0         2
    4    1.0    inf     79    0.0         2
    """
    require_rows(table)
    if warranty is not None:
        check_whole("warranty", warranty, least=1)
    account = Account(table)
    columns = named_fields(account, [], shipped=shipped, period=period)
    spare = [field for field in account.spare() if not field.in_index]
    if shipped is None:
        headed = [field for field in spare if known.SHIPPED_WORDS & header_words(field.label)]
        headed = headed[-1:] if headed[:1] == account.fields[:1] else headed
        columns["shipped"] = take_only(account, "shipped", headed, "the units shipped")
    if period is None and not account.fields[0].role:
        columns["period"] = account.take(account.fields[0], "period", "It is the first column.")
    labels = columns.get("period", table.index.to_series())
    units = checked_numbers(columns["shipped"], "count", whole=True)
    check_summaries(account, units)
    fields = _period_fields(account)
    refuse_rows(labels, is_blank(labels), "no period", "Fill it in; or if the row is a total, drop it.")
    sent, back = np.split(_numbered([*labels, *(field.label for field in fields)]), [len(labels)])
    if not fields or (np.diff(back) != 1).any() or back[0] - sent.min() not in (0, 1):
        raise DataError(
            "The columns of returns must run without a gap from the first shipment's period, or the next."
        )
    upper = back - sent[:, None] + (back[0] == sent.min())
    blank = np.column_stack([is_blank(field.column) for field in fields])
    returns = np.empty(upper.shape)
    for place, field in enumerate(fields):
        column = (
            account.take(field, "returns", "It is headed as a period.")
            .astype(object)
            .mask(blank[:, place], 0)
        )
        returns[:, place] = checked_numbers(column, "count", whole=True)
        early = (returns[:, place] > 0) & (upper[:, place] < 1)
        refuse_rows(
            column,
            early,
            "returns before the units were in service",
            "Columns are calendar periods, not ages.",
        )
        late = (returns[:, place] > 0) & (upper[:, place] > (warranty or np.inf))
        refuse_rows(
            column, late, "returns past the warranty", "Correct warranty=, or leave those cells blank."
        )
    survivors = units - returns.sum(axis=1)
    remedy = "Give each period's returns, not running totals."
    refuse_rows(columns["shipped"], survivors < 0, "more returns than units", remedy)
    seen = _periods_seen(account, fields, blank, upper, returns)
    upper, returns, blank = upper[:, :seen], returns[:, :seen], blank[:, :seen]
    if warranty is None:
        _refuse_band(blank, upper, returns, units)
    if gaps := np.count_nonzero(blank & (upper >= 1) & (upper <= (warranty or np.inf))):
        account.assume(f"Blank cells of the table of returns ({gaps:,}) were taken as no returns.")
    counts, ends = np.c_[returns, survivors], np.c_[upper, np.full(len(units), np.inf)]
    rows, columns = counts.nonzero()
    records = pd.DataFrame(
        {
            "lower": np.c_[upper - 1, upper[:, -1].clip(0, warranty)][rows, columns],
            "upper": ends[rows, columns],
            "count": counts[rows, columns].astype(np.int64),
            "entry": 0.0,
            "shipment": labels.array.take(rows),
        }
    )
    assumptions.state(account)
    return assumptions.carrying(records, account.assumptions)


def _period_fields(account: Account) -> list[Field]:
    fields = []
    for field in account.spare():
        if field.in_index:
            continue
        if header_words(field.label) & known.TOTAL_WORDS or label_of(str(field.label)):
            account.take(field, "summary", "It sums up the periods, so it was left out.")
        elif not any(map(str.isdigit, str(field.label))) and not names_period(field.label):
            raise DataError(
                f"Column {field.label!r} is not a period of returns. If it parts the shipments into groups, "
                f"convert each group's rows without it; otherwise {drop_column(field.label)}."
            )
        else:
            fields.append(field)
    return fields


def _periods_seen(account: Account, fields: list[Field], blank: Bools, ages: Floats, returns: Floats) -> int:
    """Last columns with nothing in them are periods to come, unless the table leaves its zeros blank."""
    filled = np.flatnonzero(~blank.all(axis=0))
    seen = int(filled[-1]) + 1 if len(filled) else len(fields)
    if seen == len(fields):
        return seen
    empty, before = names(fields[seen:], 3), blank[:, :seen] & (ages[:, :seen] >= 1)
    if before.any() and returns[:, seen - 1].sum() * (len(fields) - seen) < _MISSING_RETURNS:
        sentence = (
            f"The empty columns {empty} were taken as periods with no returns. If they are still to come, "
            "drop them."
        )
        account.assume(sentence, fields[seen:], warns=True)
        return len(fields)
    sentence = (
        f"The empty columns {empty} were taken as periods to come. If they had no returns, write 0 in them."
    )
    account.assume(sentence, fields[seen:])
    return seen


def _refuse_band(blank: Bools, ages: Floats, returns: Floats, units: Floats) -> None:
    """Returns that stop short at one age in every row were no longer recorded; they did not cease."""
    last = ages[returns > 0].max(initial=0)
    beyond, edge = ages > last, (ages > last - 3) & (ages <= last) & (ages >= 1)
    if not last or not beyond.any() or not blank[beyond].all():
        return
    exposed = np.broadcast_to(units[:, None], ages.shape)
    expected = returns[edge].sum() / exposed[edge].sum() * exposed[beyond].sum()
    if expected >= _MISSING_RETURNS or (
        np.count_nonzero(beyond) > 2 and not blank[(ages >= 1) & ~beyond].any()
    ):
        raise DataError(
            f"Every cell past the age of {last:g} periods is blank, as when a warranty ends there. If it "
            f"does, pass warranty={last:g}. If those cells had no returns, use table.fillna(0)."
        )


def _numbered(labels: list[Hashable]) -> Floats:
    texts = pd.Series(
        [label.start_time if isinstance(label, pd.Period) else label for label in labels], dtype=object
    )
    steps = pd.to_numeric(texts.map(str), errors="coerce").to_numpy(float)
    if np.isnan(steps).any():
        stamps = parse_dates(texts.map(str).rename("the periods"))
        steps = ((stamps - stamps.min()) / pd.Timedelta(days=1)).to_numpy()
        if np.diff(np.unique(steps)).min(initial=np.inf) >= 28:
            steps = (12 * stamps.dt.year + stamps.dt.month).to_numpy(float)
    steps = (steps - steps.min()) / np.diff(np.unique(steps)).min(initial=np.ptp(steps) or 1)
    if not np.allclose(steps, steps.round()):
        raise DataError("The periods must be evenly spaced numbers or dates, alike in rows and columns.")
    return steps.round()
