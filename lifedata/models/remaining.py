"""Mean remaining life in closed form, in logs, broadcast over ages and parameters.

Each formula is arranged as a sum of positive terms, so that it keeps its digits far into the tail.
NaN passes through, and no NumPy warning is raised.
"""

from collections.abc import Iterable
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.models.incomplete_gamma import (
    broadcast_floats,
    far_mean_excess,
    is_far_right,
    log_x_hazard,
)
from lifedata.models.kernels import EXTREME_VALUE, LARGEST_VALUE, LOGISTIC, NORMAL, Kernel, log_expm1

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# Beyond this, exp(z) is about to leave the range of a float.
_EXP_LIMIT = 600
# Below this z the largest extreme value's F is under 1e-17, and above it its series needs this many terms.
_ALL_SURVIVE, _SERIES_TERMS = -3.7, 130


def log_remaining_on_log_time(kernel: Kernel, z: ArrayLike, sigma: ArrayLike) -> Floats:
    """log(E[T - g | T > g] / g), where log T = mu + sigma Z and z = (log g - mu) / sigma; inf if no mean."""
    formula = {EXTREME_VALUE: _weibull, NORMAL: _lognormal, LOGISTIC: _loglogistic, LARGEST_VALUE: _frechet}[
        kernel
    ]
    z, sigma = broadcast_floats(z, sigma)
    with np.errstate(all="ignore"):
        return formula(z.ravel(), sigma.ravel()).reshape(z.shape)


def log_remaining_on_time(kernel: Kernel, z: ArrayLike) -> Floats:
    """log E[Z - z | Z > z]."""
    formula = {EXTREME_VALUE: _gumbel, NORMAL: _normal, LOGISTIC: _logistic, LARGEST_VALUE: _largest_value}[
        kernel
    ]
    z = np.asarray(z, dtype=float)
    with np.errstate(all="ignore"):
        return formula(z.ravel()).reshape(z.shape)


def log_remaining_gamma(shape: ArrayLike, x: ArrayLike) -> Floats:
    """log E[X - x | X > x] for a gamma variable of unit scale."""
    a, x = broadcast_floats(shape, x)
    with np.errstate(all="ignore"):
        far = is_far_right(a, x)
        excess = np.empty(a.shape)
        excess[far] = far_mean_excess(a[far], x[far])
        excess[~far] = a[~far] - x[~far] + np.exp(log_x_hazard(a[~far], x[~far]))
        return np.log(excess)


def _weibull(z: Floats, sigma: Floats) -> Floats:
    """sigma * exp(u) * u**-sigma * Gamma(sigma, u), with u = exp(z)."""
    result = np.log(sigma) - np.where(z > _EXP_LIMIT, z, log_x_hazard(sigma, np.exp(z)))
    return np.where(z < -_EXP_LIMIT, log_expm1(special.gammaln(1 + sigma) - sigma * z), result)


def _gumbel(z: Floats) -> Floats:
    """exp(u) * E1(u), with u = exp(z)."""
    u = np.exp(z)
    result = np.where(z < -40, np.log(-z - np.euler_gamma), u + np.log(special.exp1(u)))
    far = u > 4
    result[far] = -z[far] - np.log1p(far_mean_excess(np.zeros(1), u[far]) / u[far])
    return result


def _normal_excess(z: Floats) -> Floats:
    """hazard - z, by Laplace's continued fraction where the two would cancel."""
    excess = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)) - z
    far = z > 4
    if far.any():
        far_z = z[far]
        tail = np.zeros(far_z.shape)
        for k in range(40, 0, -1):
            tail = k / (far_z + tail)
        excess[far] = tail
    return excess


def _normal(z: Floats) -> Floats:
    return np.log(_normal_excess(z))


def _lognormal(z: Floats, sigma: Floats) -> Floats:
    """E[T | T > g] / g is the normal hazard at z over that at z - sigma."""
    log_ratio = np.where(
        z > 0,
        NORMAL.log_hazard(z) - NORMAL.log_hazard(z - sigma),
        sigma * (sigma / 2 - z) + NORMAL.log_sf(z - sigma) - NORMAL.log_sf(z),
    )
    # Over a short step the difference cancels, so integrate the slope of the log hazard instead.
    short = sigma < np.maximum(1, z / 4)
    half = sigma[short, None] / 2
    log_ratio[short] = (half * _WEIGHTS * _normal_excess(z[short, None] - half * (1 + _NODES))).sum(axis=1)
    return log_expm1(log_ratio)


def _loglogistic(z: Floats, sigma: Floats) -> Floats:
    """An incomplete beta function, as a hypergeometric series in the smaller of F and R."""
    s = np.where(sigma < 1, sigma, np.nan)
    smaller = special.expit(-np.abs(z))
    series = special.hyp2f1(1, 1, np.where(z > 0, 2 - s, 2 + s), smaller)
    old = np.log(s / (1 - s) * series)
    near_zero = np.polyval([1 / 37800, 1 / 2835, 1 / 180, 1 / 6, 0], (np.pi * s) ** 2)
    log_mean = np.where(s < 0.01, near_zero, LOGISTIC.log_moment(s))
    young = np.logaddexp(log_expm1(log_mean - s * z), np.log(s / (1 + s) * smaller * series))
    return np.where(sigma >= 1, np.inf, np.where(z > 0, old, young - np.log1p(-smaller)))


def _logistic(z: Floats) -> Floats:
    """log(1 + exp(-z)) / R, which tends to 1."""
    log_sf = LOGISTIC.log_sf(z)
    return np.where(z > _EXP_LIMIT, 0.0, np.log(-LOGISTIC.log_cdf(z)) - log_sf)


def _over_survivors(z: Floats, factors: Iterable[Floats | float]) -> Floats:
    """The log of the mean of `factors[k - 1]` under a Poisson k above zero, whose own mean is exp(-z)."""
    u = np.exp(-np.maximum(z, _ALL_SURVIVE))
    total, chance = np.zeros(z.shape), 1 / special.exprel(u)
    for k, factor in enumerate(factors, 1):
        total, chance = total + chance * factor, chance * u / (k + 1)
    return np.log(total)


def _largest_value(z: Floats) -> Floats:
    harmonic = np.cumsum(1 / np.arange(1.0, _SERIES_TERMS))
    return np.where(z < _ALL_SURVIVE, np.log(np.euler_gamma - z), _over_survivors(z, harmonic))


def _frechet(z: Floats, sigma: Floats) -> Floats:
    """The lower incomplete gamma function's series, less that of R term by term."""
    s = np.where(sigma < 1, sigma, np.nan)
    factors = map(np.expm1, accumulate(-np.log1p(-s / k) for k in range(1, _SERIES_TERMS)))
    young = log_expm1(special.gammaln(1 - s) - s * z)
    return np.where(sigma >= 1, np.inf, np.where(z < _ALL_SURVIVE, young, _over_survivors(z, factors)))
