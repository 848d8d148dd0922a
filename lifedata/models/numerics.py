"""Quantiles and moments of a distribution known only by its falling tail, at any scale of time.

Callers silence NumPy's warnings.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from lifedata._arrays import Bools, Floats, Ints

Curve = Callable[[Floats], Floats]

# Positive floats are ordered as their bit patterns, so bisecting those is scale-free and ends on one float.
_ONE, _INFINITY = np.array([1.0, np.inf]).view(np.int64)
_LONGEST_STRIDE = 16 << 52  # a factor of 65,536: a model is never asked about ages far beyond the answer

# Lobatto's rule samples the ends of each panel, so a step in a falling curve cannot hide between nodes.
_LEGENDRE = legendre.Legendre.basis(10)
_NODES = np.concatenate([[-1.0], np.sort(_LEGENDRE.deriv().roots().real), [1.0]])
_WEIGHTS = 2 / (110 * _LEGENDRE(_NODES) ** 2)
_PANEL_TOLERANCE = 1e-14
_MOST_PANELS = 4000
_WORST_ACCEPTED = 1e-6
_FARTHEST = 1e300


def first_distance(reached: Callable[[Floats, Ints], Bools], size: int) -> Floats:
    """For each of `size` problems, the least x > 0 at which `reached(x, problems)` holds; inf if none."""
    low, high = np.zeros(size, dtype=np.int64), np.full(size, _INFINITY)
    active = np.arange(size)
    while active.size:
        below, above = low[active], high[active]
        middle = np.clip(
            below + (above - below) // 2,
            np.minimum(above, _ONE) - _LONGEST_STRIDE,
            np.minimum(np.maximum(below, _ONE), _INFINITY - _LONGEST_STRIDE) + _LONGEST_STRIDE,
        )
        passed = reached(middle.view(float), active)
        high[active[passed]], low[active[~passed]] = middle[passed], middle[~passed]
        active = active[high[active] - low[active] > 1]
    return np.where(low == 0, 0.0, high.view(float))


def first_age(log_reliability: Curve, levels: Floats) -> Floats:
    """The least age, of either sign, at which the log reliability has fallen to each level."""
    negative = log_reliability(np.zeros(1)) <= levels
    sign = np.where(negative, -1.0, 1.0)

    def reached(distance: Floats, rows: Ints) -> Bools:
        return (log_reliability(sign[rows] * distance) <= levels[rows]) != negative[rows]

    return sign * first_distance(reached, levels.size) + 0.0


def log_tail_moment(log_tail: Curve, order: int) -> float:
    """log E[max(X, 0)**order], where log_tail(x) = log P(X > x); inf where the integral diverges."""
    top = log_tail(np.zeros(1))[0]
    if top == -np.inf:
        return -np.inf
    levels = top - np.array([0.7, 700.0])
    middle, end = np.minimum(first_distance(lambda x, rows: log_tail(x) <= levels[rows], 2), _FARTHEST)
    if end < 1 / _FARTHEST:
        return -np.inf

    def log_integrand(log_x: Floats) -> Floats:
        return order * log_x + log_tail(np.exp(log_x))

    first, last = np.log(max(middle, 1 / _FARTHEST)) - 40, np.log(end)
    # Far below the middle the integrand is a plain exponential, which wide panels take exactly.
    wide = first + np.arange(0, 32 if last > first + 32 else 0, 4)
    begin = first + 4 * len(wide)
    edges = np.append(wide, np.linspace(begin, last, max(int(last - begin), 2) + 1))
    peak = log_integrand(edges).max()

    # A tail that still matters at the end falls as a power of x, whose integral is known.
    before, at_end = order * (last + np.array([-1.0, 0.0])) + log_tail(end * np.exp([-1.0, 0.0])) - peak
    beyond = 0.0
    if at_end > -70:
        if before - at_end < 1e-9:
            return np.inf
        beyond = np.exp(at_end) / (before - at_end)
    area = integrate(lambda log_x: np.exp(log_integrand(log_x) - peak), edges)
    return float(peak + np.log(order * (area + beyond)))


def panel_areas(curve: Curve, left: Floats, width: Floats) -> Floats:
    points = left[:, None] + width[:, None] * (1 + _NODES) / 2
    return curve(points.ravel()).reshape(points.shape) @ _WEIGHTS * width / 2


def integrate(curve: Curve, edges: Floats) -> float:
    """Adaptive quadrature of a positive curve. Unlike scipy's, it evaluates all open panels in one call."""
    left, width = edges[:-1], np.diff(edges)
    whole, settled = panel_areas(curve, left, width), 0.0
    for _ in range(60):
        left, width = np.concatenate([left, left + width / 2]), np.tile(width / 2, 2)
        halves = panel_areas(curve, left, width)
        error = np.abs(halves.reshape(2, -1).sum(axis=0) - whole)
        total = settled + halves.sum()
        rough = np.tile(error > _PANEL_TOLERANCE * total, 2)
        if not rough.any() or rough.sum() > _MOST_PANELS:
            break
        settled += halves[~rough].sum()
        left, width, whole = left[rough], width[rough], halves[rough]
    if not error.sum() <= _WORST_ACCEPTED * total:
        raise ArithmeticError("The model's reliability is too rough to integrate to six digits.")
    return float(total)
