"""Records from a table of shipments by returns."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.columns import checked_numbers, find_column, refuse_rows, require_rows
from lifedata.records.dates import parse_dates
from lifedata.records.headers import split_words
from lifedata.records.readings import only_column


def from_nevada(table: pd.DataFrame, *, shipped: Hashable = None, period: Hashable = None) -> pd.DataFrame:
    """Interval records, with ages in periods, from a row a shipment and a column a period of returns.

    Periods are numbers or dates. `period` is the column that holds the shipment's: by default the first, or
    the index. Age starts at the beginning of the first period in which a shipment can have returns.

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
    if shipped is None:
        headed = [name for name in table.columns if known.SHIPPED_WORDS.intersection(split_words(str(name)))]
        shipped = only_column(
            table, "shipped", headed[-1:] if headed[:1] == [table.columns[0]] else headed, "the units shipped"
        )
    if period is None and table.columns[0] != shipped:
        period = table.columns[0]
    labels = table.index.to_series() if period is None else find_column(table, period, "period")
    units = checked_numbers(find_column(table, shipped, "shipped"), "count", whole=True)
    names = [name for name in table.columns if name not in (shipped, period)]
    names = [name for name in names if not known.TOTAL_WORDS.intersection(split_words(str(name)))]
    sent, back = np.split(_numbered([*labels, *names]), [len(labels)])
    if not names or (np.diff(back) != 1).any() or back[0] - sent.min() not in (0, 1):
        raise DataError(
            "The columns of returns must run without a gap from the first shipment's period, or the next."
        )
    upper = back - sent[:, None] + (back[0] == sent.min())
    returns = np.empty(upper.shape)
    for place, name in enumerate(names):
        column = table[name].mask(table[name].isna() | (table[name] == ""), 0)
        returns[:, place] = checked_numbers(column, "count", whole=True)
        early = (returns[:, place] > 0) & (upper[:, place] < 1)
        refuse_rows(
            column,
            early,
            "returns before the units were in service",
            "Columns are calendar periods, not ages.",
        )
    survivors = units - returns.sum(axis=1)
    refuse_rows(
        table[shipped],
        survivors < 0,
        "more returns than units",
        "Give each period's returns, not running totals.",
    )
    counts, ends = np.c_[returns, survivors], np.c_[upper, np.full(len(units), np.inf)]
    rows, columns = counts.nonzero()
    return pd.DataFrame(
        {
            "lower": np.c_[upper - 1, np.maximum(upper[:, -1], 0)][rows, columns],
            "upper": ends[rows, columns],
            "count": counts[rows, columns].astype(np.int64),
            "entry": 0.0,
            "shipment": labels.array.take(rows),
        }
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
