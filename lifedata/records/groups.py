"""Sorting rows into the groups of `by`."""

from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Ints
from lifedata.errors import DataError
from lifedata.records.columns import find_column, require_rows

_NO_KEYS = pd.DataFrame(index=pd.RangeIndex(1))


def by_names(frame: pd.DataFrame, by: Any) -> list[Hashable]:
    """`by` as a list of names. A tuple is one name if the frame has such a column."""
    if by is None:
        return []
    several = isinstance(by, list | pd.Index) or (isinstance(by, tuple) and by not in list(frame.columns))
    names = list(by) if several else [by]
    if not all(isinstance(name, Hashable) for name in names):
        raise DataError(
            "by= takes the name of a column or a list of names. "
            "Put other keys in the frame with df.assign(...) and pass their name."
        )
    if len(set(names)) < len(names):
        raise DataError(f"by={by!r} names a column twice. Name each once.")
    return names


def group_rows(frame: pd.DataFrame, by: object) -> tuple[Ints | None, Ints, pd.DataFrame]:
    """The stable order that sorts rows by group (None if they are sorted), the offsets and the keys."""
    require_rows(frame)
    columns = {name: find_column(frame, name, "by") for name in by_names(frame, by)}
    if not columns:
        return None, np.array([0, len(frame)]), _NO_KEYS.copy(deep=False)

    first, *others = columns.values()
    codes, size = _rank(first)
    for column in others:
        inner, inner_size = _rank(column)
        # Renumbering after each key keeps the product far from overflow.
        codes, used = pd.factorize(codes * inner_size + inner, sort=True)
        size = len(used)

    order = None if (codes[1:] >= codes[:-1]).all() else _stable_order(codes, size)
    sizes = np.bincount(codes)
    offsets = np.concatenate([[0], np.cumsum(sizes[sizes > 0])])
    leaders = offsets[:-1] if order is None else order[offsets[:-1]]
    keys = {
        name: pd.Series(column.array.take(leaders), dtype=column.dtype, copy=False)
        for name, column in columns.items()
    }
    return order, offsets, pd.DataFrame(keys, copy=False)


def _rank(column: pd.Series) -> tuple[Ints, int]:
    """Each row's rank among the keys, missing keys last, and a number above every rank."""
    try:
        codes, keys = pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise DataError(
            f"The by column {column.name!r} holds lists or other values that cannot be keys. "
            "Convert them to text first."
        ) from None
    try:
        order = keys.argsort()
    except (TypeError, NotImplementedError):
        values = keys.tolist()
        order = sorted(range(len(values)), key=lambda position: _mixed_sort_key(values[position]))
    ranks = np.full(len(keys) + 1, len(keys))  # the extra cell answers the code -1 of a missing key
    ranks[np.asarray(order, dtype=np.intp)] = np.arange(len(keys))
    return ranks[codes], len(ranks)


def _mixed_sort_key(value: object) -> tuple[str, Real | str]:
    return ("", value) if isinstance(value, Real) else (type(value).__name__, str(value))


def _stable_order(codes: Ints, size: int) -> Ints:
    # NumPy sorts 16-bit integers by radix, several times faster than wider ones.
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    for shift in range(16, size.bit_length(), 16):
        order = order[np.argsort((codes >> shift).astype(np.uint16)[order], kind="stable")]
    return order
