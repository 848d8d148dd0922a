"""Logs of the regularised incomplete gamma functions, accurate where scipy's underflow.

Every function broadcasts over shape > 0 and x in [0, inf], passes NaN through and raises no NumPy warning.
"""

import numpy as np
from numpy.typing import ArrayLike

from lifedata._arrays import Bools, Floats
from lifedata._special import special

# Enough for full precision from three standard deviations out. A fixed depth keeps the result smooth.
_FRACTION_DEPTH = 60
_TINY = 1e-30
# scipy cuts its series short for very large shapes, and loses digits before that.
_LARGE_SHAPE = 200


def broadcast_floats(*values: ArrayLike) -> list[Floats]:
    return list(np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values)))


def log_lower(shape: ArrayLike, x: ArrayLike) -> Floats:
    """log P(shape, x): the chance that a gamma variable of unit scale is at most x."""
    return _log_tails(*broadcast_floats(shape, x))[0]


def log_upper(shape: ArrayLike, x: ArrayLike) -> Floats:
    """log Q(shape, x): the chance that a gamma variable of unit scale exceeds x."""
    return _log_tails(*broadcast_floats(shape, x))[1]


def log_x_density(shape: ArrayLike, x: ArrayLike) -> Floats:
    """log(x**shape * exp(-x) / Gamma(shape)), without the cancellation that a large shape brings."""
    a, x = broadcast_floats(shape, x)
    with np.errstate(all="ignore"):
        result = np.asarray(a * np.log(x) - x - special.gammaln(a))
        large = a > 30
        if large.any():
            result[large] = _log_x_density_by_stirling(a[large], x[large])
        return np.where(x == np.inf, -np.inf, result)


def log_x_hazard(shape: ArrayLike, x: ArrayLike) -> Floats:
    """log(x * density / Q)."""
    a, x = broadcast_floats(shape, x)
    with np.errstate(all="ignore"):
        far = is_far_right(a, x)
        result = np.empty(a.shape)
        result[~far] = log_x_density(a[~far], x[~far]) - log_upper(a[~far], x[~far])
        result[far] = np.log(x[far] - a[far] + far_mean_excess(a[far], x[far]))
        return result


def is_far_right(shape: Floats, x: Floats) -> Bools:
    """Where `far_mean_excess` has full precision."""
    return x > shape + 3 * np.sqrt(shape) + 3


def far_mean_excess(shape: Floats, x: Floats) -> Floats:
    """E[X - x | X > x] by Legendre's continued fraction. It equals shape - x + x * hazard."""
    gap = x - shape
    tail = np.zeros(gap.shape)
    if gap.size:
        for k in range(_FRACTION_DEPTH, 0, -1):
            tail = k * (shape - k) / (gap + (2 * k + 1) + tail)
    return 1 + tail


def _log_tails(a: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Work out the smaller tail, and the other as its complement."""
    with np.errstate(all="ignore"):
        small = np.array(special.gammainc(a, x))
        right = small > 0.5
        small[right] = special.gammaincc(a[right], x[right])
        log_small = np.array(np.log(small))
        doubtful = ((small < _TINY) | (a > _LARGE_SHAPE)) & (x > 0) & (x < np.inf)
        if doubtful.any():
            far = doubtful & is_far_right(a, x)
            log_small[far] = log_x_density(a[far], x[far]) - log_x_hazard(a[far], x[far])
            far = doubtful & ((x < a - 3 * np.sqrt(a)) | ((small < _TINY) & ~right))
            log_small[far] = log_x_density(a[far], x[far]) - np.log(_x_density_over_lower(a[far], x[far]))
        log_large = np.log1p(-np.exp(log_small))
        return np.where(right, log_large, log_small), np.where(right, log_small, log_large)


def _x_density_over_lower(a: Floats, x: Floats) -> Floats:
    """A continued fraction of positive terms, for x well below a."""
    gap = a - x
    tail = np.zeros(gap.shape)
    if gap.size:
        for k in range(_FRACTION_DEPTH, 0, -1):
            tail = k * x / (gap + k + tail)
    return gap + tail


def _log_x_density_by_stirling(a: Floats, x: Floats) -> Floats:
    excess = (x - a) / a
    # log(1 + excess) - excess, from the series of artanh where the two would cancel.
    v = excess / (2 + excess)
    series = 2 * v**3 * np.polyval(1 / np.arange(21, 2, -2), v * v) - v * excess
    log_ratio = np.where(x / a > 1e-300, np.log(x / a), np.log(x) - np.log(a))
    deviance = np.where(np.abs(v) < 0.15, series, log_ratio - excess)
    correction = np.polyval([-1 / 1680, 1 / 1260, -1 / 360, 1 / 12], 1 / (a * a)) / a
    return a * deviance + 0.5 * np.log(a / (2 * np.pi)) - correction
