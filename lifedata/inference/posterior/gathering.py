"""A large group's rows as a few hundred with the same sums, since a posterior takes a thousand passes."""

from dataclasses import replace

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata.inference.core.sample import Ages, Rows, Sample

_MOST_ROWS, _CLASSES = 2000, 400


def gathered(sample: Sample, on_log_time: bool) -> Sample:
    """Groups with late entry stay whole, since their likelihood is a small difference of such sums."""
    allowed = sample.entry.sizes == 0
    exact, right = (_rows(rows, allowed, on_log_time) for rows in (sample.exact, sample.right))
    return (
        sample
        if exact is sample.exact and right is sample.right
        else replace(sample, exact=exact, right=right)
    )


def _rows(rows: Rows, allowed: Bools, on_log_time: bool) -> Rows:
    large = allowed & (rows.sizes > _MOST_ROWS)
    if not large.any():
        return rows
    axis, weight, owner = rows.ages.on_axis(on_log_time), rows.weights, rows.group_of_row
    kept = ~large[owner]
    parts = [(owner[kept], axis[kept], weight[kept])]
    for group in large.nonzero()[0]:
        own = slice(*rows.offsets[group : group + 2])
        points, weights = _two_a_class(axis[own], weight[own])
        parts.append((np.full(len(points), group), points, weights))
    owner, axis, weight = map(np.concatenate, zip(*parts, strict=True))
    order = owner.argsort(kind="stable")
    ages = Ages(np.exp(axis[order]), axis[order]) if on_log_time else Ages(axis[order])
    return Rows(ages, None, weight[order], owner[order].searchsorted(np.arange(len(rows.offsets))))


def _two_a_class(values: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Gauss's rule: two points with each class's first three moments. Classes narrow towards both ends."""
    values, place = np.unique(values, return_inverse=True)
    weight = np.bincount(place, weight)
    if len(values) <= 2 * _CLASSES:
        return values, weight
    by_rank = len(values) * np.sin(np.linspace(0, np.pi / 2, _CLASSES, endpoint=False)) ** 2
    by_value = values.searchsorted(np.linspace(values[0], values[-1], _CLASSES // 4))
    firsts = np.unique(np.append(by_rank.astype(np.intp), by_value))
    total = np.add.reduceat(weight, firsts)
    mean = np.add.reduceat(weight * values, firsts) / total
    apart = values - mean.repeat(np.diff(firsts, append=len(values)))
    variance, third = (np.add.reduceat(weight * apart**power, firsts) / total for power in (2, 3))
    lean = np.where(variance > 0, third / (2 * variance), 0.0)
    half = np.sqrt(variance + lean**2)
    lower_share = np.where(half > 0, (1 + lean / half) / 2, 0.5)
    points = np.append(mean + lean - half, mean + lean + half)
    weights = np.append(total * lower_share, total * (1 - lower_share))
    return points[weights > 0], weights[weights > 0]
