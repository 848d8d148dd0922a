"""The short path for right-censored Weibull data, which also starts every other fit.

With the scale maximised out, the shape b solves 1/b + mean(failures' u) - sum(u e^bu) / sum(e^bu) = 0,
where u is log age. Measuring u from the oldest unit keeps every exponential at or below one.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import BLOCK_ROWS, Block, Rows, Sample

_CONVERGED = 1e-8  # the last relative step, which bounds the error of the curvature that was taken before it

_Values = TypeVar("_Values", float, Floats)


class LoneMaximum(NamedTuple):
    """The equation has one root, and the Hessian there is negative definite, so nothing is left to verify."""

    shift: float
    log_slope: float
    anchor: float
    loglik: float
    failures: float
    scatter: float  # the variance of the scores, each weighted by its cumulative hazard

    @property
    def covariance(self) -> Floats:
        """Of the shift and the log slope."""
        return np.array([[2 + self.scatter, 1.0], [1.0, 1.0]]) / (self.failures * (1 + self.scatter))


def extreme_value_start(
    sample: Sample, on_log_time: bool, known_log_slope: float | None, *, refine: bool
) -> tuple[Floats, Floats, Floats]:
    """(shift, log slope, anchor) of an extreme-value fit that takes each failure at its typical age.

    With `refine`, groups that are only right-censored get their exact maximum; others get one step.
    """
    if refine and known_log_slope is None and (found := lone_maximum(sample, on_log_time)):
        return np.array([found.shift]), np.array([found.log_slope]), np.array([found.anchor])
    failure_kinds = sample.failure_ages()
    kinds = [
        (rows, ages.on_axis(on_log_time))
        for rows, ages in (*failure_kinds, (sample.right, sample.right.ages))
    ]
    failed = sample.failures > 0
    anchor = sum(rows.total(axis) for rows, axis in kinds[:-1]) / sample.failures
    kinds = [(rows, axis) for rows, axis in kinds if len(rows)]
    oldest = np.full(sample.n_groups, -np.inf)
    for rows, axis in kinds:
        oldest = np.maximum(oldest, rows.reduce(np.maximum, axis, -np.inf))
    anchor = np.where(failed, anchor, oldest)
    lead = oldest - anchor

    if known_log_slope is not None:
        slope = np.full(sample.n_groups, np.exp(known_log_slope))
    else:
        unit = 1.0 if on_log_time else np.maximum(oldest, 1e-300)
        slope = 1 / np.where(lead > 1e-14 * unit, lead, unit)
    log_total = np.zeros(sample.n_groups)
    members = failed.nonzero()[0]
    for _ in range(30):
        if not len(members):
            break
        old = slope[members]
        total, mean, variance = _tilted_moments(kinds, members, old, oldest[members])
        new = old
        if known_log_slope is None:
            new = _next_slope(old, lead[members], mean, variance)
            new = np.where(refine & sample.only_right_censored[members], new, np.minimum(new, 2 * old))
        change = new - old
        slope[members] = new
        log_total[members] = np.log(total) + change * (mean + change * variance / 2)
        members = members[refine & sample.only_right_censored[members] & (np.abs(change) > 1e-4 * old)]
    shift = np.where(failed, log_total + slope * lead - np.log(sample.failures), 0.0)
    return shift, np.log(slope), anchor


def _next_slope(slope: _Values, lead: _Values, mean: _Values, variance: _Values) -> Floats:
    """Newton's step in 1/b, in which the equation is nearly a straight line. For numbers or arrays."""
    excess = 1 / slope - lead - mean
    return 1 / np.maximum(1 / slope - excess / (1 + variance * slope**2), 0.25 / slope)


def lone_maximum(sample: Sample, on_log_time: bool) -> LoneMaximum | None:
    """The same equation for one plain group, in Python floats: array calls would cost more than its sums."""
    if (
        sample.n_groups > 1
        or not len(sample.exact)
        or len(sample.left)
        or len(sample.interval)
        or len(sample.entry)
    ):
        return None
    kinds = [
        (rows.ages.on_axis(on_log_time), rows.weight) for rows in (sample.exact, sample.right) if len(rows)
    ]
    anchor, oldest = (
        float(sample.exact.total(kinds[0][0])[0] / sample.failures[0]),
        max(float(y.max()) for y, _ in kinds),
    )
    lead, failures = oldest - anchor, float(sample.failures[0])
    if not lead > 1e-9 * (1.0 if on_log_time else abs(oldest)):
        return None
    # A large sample is first solved on every so-manyth row, which saves passes over them all.
    slope, stride = 1 / lead, max(sum(len(y) for y, _ in kinds) // BLOCK_ROWS, 1)
    for _ in range(60):
        total = first = second = 0.0
        for axis, counts in kinds:
            for begin in range(0, len(axis), stride * BLOCK_ROWS):
                rows = slice(begin, begin + stride * BLOCK_ROWS, stride)
                distance = axis[rows] - oldest
                weight = (
                    np.exp(distance * slope) if counts is None else np.exp(distance * slope) * counts[rows]
                )
                total += float(np.add.reduce(weight))
                weight *= distance
                first += float(np.add.reduce(weight))
                second += float(np.add.reduce(weight * distance))
        if not total > 0:
            return None
        mean = first / total
        variance = max(second / total - mean * mean, 0.0)
        change = float(_next_slope(slope, lead, mean, variance)) - slope
        if stride > 1 and not (1e-2 * slope < abs(change) and slope * lead < 30):
            slope, stride = slope + np.nan_to_num(change), 1
            continue
        slope += change
        if abs(change) < _CONVERGED * slope:
            log_total = math.log(total) + change * (mean + change * variance / 2)
            shift, log_slope = log_total + slope * lead - math.log(failures), math.log(slope)
            loglik = failures * (log_slope - shift - 1 - anchor * on_log_time)
            return LoneMaximum(shift, log_slope, anchor, loglik, failures, variance * slope**2)
    return None


def _tilted_moments(
    kinds: list[tuple[Rows, Floats]], groups: Ints, slope: Floats, oldest: Floats
) -> tuple[Floats, Floats, Floats]:
    """sum(e^bu), and the mean and variance of u under those weights."""
    sums = np.zeros((3, len(groups)))
    for rows, axis in kinds:

        def powers(block: Block, axis: Floats = axis) -> dict[int, Floats]:
            distance = axis[block.rows] - block.spread(oldest)
            weight = np.exp(distance * block.spread(slope))
            first = weight * distance
            return {0: weight, 1: first, 2: first * distance}

        for power, total in rows.sums(groups, powers).items():
            sums[power] += total
    mean = sums[1] / sums[0]
    return sums[0], mean, np.maximum(sums[2] / sums[0] - mean * mean, 0.0)
