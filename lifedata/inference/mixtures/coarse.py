"""A large sample in a few hundred rows, on which many starts cost little."""

import numpy as np

from lifedata._arrays import Ints
from lifedata.inference.core.sample import Ages, Rows, Sample
from lifedata.inference.mixtures.interior import distinct_ages

FAILURE_BINS, OTHER_BINS = 160, 40


def coarsen(sample: Sample) -> Sample:
    """Neighbouring rows of a sample with merged ties, pooled at their mean age. Small groups stay whole."""
    exact, left, interval = (
        _pool(rows, FAILURE_BINS) for rows in (sample.exact, sample.left, sample.interval)
    )
    right, entry = _pool(sample.right, OTHER_BINS), _pool(sample.entry, FAILURE_BINS)
    return Sample(exact, right, left, interval, entry)


def row_count(sample: Sample) -> Ints:
    return distinct_ages(sample) + sample.right.sizes + sample.entry.sizes


def _pool(rows: Rows, bins: int) -> Rows:
    if rows.sizes.max(initial=0) <= bins:
        return rows
    groups = rows.group_of_row
    sizes, rank = rows.sizes[groups], np.arange(len(rows)) - rows.offsets[groups]
    # Equal steps of this angle give narrow bins in the tails, where single rows matter most.
    cell = np.where(
        sizes > bins, (np.arccos(1 - 2 * (rank + 0.5) / sizes) * (bins / np.pi)).astype(int), rank
    )
    firsts = np.flatnonzero((rank == 0) | (np.diff(cell, prepend=-1) != 0))
    weight = np.add.reduceat(rows.weights, firsts)

    def mean(ages: Ages) -> Ages:
        return Ages(np.add.reduceat(rows.weights * ages.time, firsts) / weight)

    upper = None if rows.upper is rows.ages else mean(rows.upper)
    return Rows(mean(rows.ages), upper, weight, firsts.searchsorted(rows.offsets))
