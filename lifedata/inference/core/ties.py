"""A sample in one canonical form, whatever the order of its rows and however its ties were entered."""

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Ages, Rows, Sample


def merge_ties(sample: Sample) -> Sample:
    """Each kind of row sorted by age within its group, with equal rows merged into counts."""
    kinds = (sample.exact, sample.right, sample.left, sample.interval, sample.entry)
    return Sample(*(_merge(rows) for rows in kinds))


def _merge(rows: Rows) -> Rows:
    if not len(rows):
        return rows
    has_upper = rows.upper is not rows.ages
    keys = [rows.ages.time, rows.upper.time] if has_upper else [rows.ages.time]
    (groups, ages, *ends), weight = merge_equal([rows.group_of_row, *keys], rows.weights)
    offsets = groups.searchsorted(np.arange(len(rows.offsets)))
    return Rows(Ages(ages), Ages(ends[0]) if ends else None, None if (weight == 1).all() else weight, offsets)


def merge_equal(keys: list[Floats], weight: Floats) -> tuple[list[Floats], Floats]:
    """The distinct rows of `keys` in sorted order, the first key leading, with their summed weights."""
    if not len(weight):
        return keys, weight
    order = sort_order(keys)
    keys = [key[order] for key in keys]
    is_first = np.zeros(len(order), dtype=bool)
    is_first[0] = True
    for key in keys:
        is_first[1:] |= key[1:] != key[:-1]
    firsts = is_first.nonzero()[0]
    return [key[firsts] for key in keys], np.add.reduceat(weight[order], firsts)


def sort_order(keys: list[Floats]) -> Ints:
    """As `np.lexsort` with the first key leading, but several times quicker where keys are constant."""
    varying = [key for key in keys if len(key) and (key != key[0]).any()] or keys[:1]
    order = varying[-1].argsort()
    for key in reversed(varying[:-1]):
        order = order[key[order].argsort(kind="stable")]
    return order
