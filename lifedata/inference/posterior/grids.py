"""Polynomials through Chebyshev nodes, and a density's quantiles at fixed normal scores."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.inference.posterior.windows import LogDensity, Window, values_at

KNOT_STEP = 0.5
KNOTS = KNOT_STEP * np.arange(-10, 11)  # the normal scores at which a quantile function is kept
LEAST_TAIL = 1e-5  # that of the last knot, with room to spare
EVEN_PLACES = np.linspace(-1, 1, 97)

_CELLS = 40
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(2)
_ROUGHEST = 5e-3  # the last coefficients of a log density that its polynomial follows


@cache
def nodes(size: int) -> Floats:
    return chebyshev.chebpts2(size) if size > 1 else np.zeros(1)


@cache
def series_matrix(size: int) -> Floats:
    """Turns values at the nodes into Chebyshev coefficients."""
    return np.linalg.inv(chebyshev.chebvander(nodes(size), size - 1))


def node_weights(size: int) -> Floats:
    """Of the Clenshaw-Curtis rule."""
    degrees = np.arange(0, size, 2)
    return (2 / (1 - degrees**2)) @ series_matrix(size)[::2]


def interpolation_matrix(size: int, places: Floats) -> Floats:
    """Turns values at the nodes into values at these places."""
    return chebyshev.chebvander(places, size - 1) @ series_matrix(size)


def cubic_matrix(places: Floats) -> Floats:
    """Turns values at `EVEN_PLACES` into values at these places, each from the four nearest."""
    size = len(EVEN_PLACES)
    along = (places + 1) / 2 * (size - 1)
    first = (along.astype(np.intp) - 1).clip(0, size - 4)
    weights = np.vander(along - first, 4) @ np.linalg.inv(np.vander(np.arange(4.0)))
    matrix = np.zeros((len(places), size))
    np.put_along_axis(matrix, first[:, None] + np.arange(4), weights, axis=1)
    return matrix


def _cells(count: int) -> tuple[Floats, Floats]:
    """Their edges, and the Gauss points within them."""
    edges = np.linspace(-1, 1, count + 1)
    return edges, (edges[:-1, None] + (1 + _GAUSS_NODES) / count).ravel()


def _summed(window: Window, edges: Floats, fine: Floats) -> tuple[Floats, Floats]:
    top, count = fine.max(axis=1), len(edges) - 1
    masses = np.exp(fine - top[:, None]).reshape(len(fine), count, -1) @ _GAUSS_WEIGHTS / count
    return top + np.log(masses.sum(axis=1)), window.at(knot_quantiles(edges, masses))


def integrated(window: Window, log_density: Floats) -> tuple[Floats, Floats]:
    """From each density at its window's nodes: the log of its mass, and its quantiles at the knots."""
    size, (edges, places) = log_density.shape[1], _cells(_CELLS)
    along = log_density + window.log_stretch(nodes(size))
    return _summed(window, edges, along @ interpolation_matrix(size, places).T)


def integrated_over(window: Window, density: LogDensity, size: int) -> tuple[Floats, Floats]:
    """As `integrated` with so many nodes, but from many more values of a density that they do not follow."""
    values = values_at(density, window.at(nodes(size)))
    mass, table = integrated(window, values)
    rough = (np.abs(values @ series_matrix(size)[-2:].T).max(axis=1) > _ROUGHEST).nonzero()[0]
    if len(rough):
        own, (edges, places) = window.take(rough), _cells(3 * _CELLS)
        fine = values_at(lambda x, members: density(x, rough[members]), own.at(places))
        mass[rough], table[rough] = _summed(own, edges, fine + own.log_stretch(places))
    return mass, table


def knot_quantiles(edges: Floats, masses: Floats) -> Floats:
    """Each row of `masses` has a law's mass between the `edges`. Its quantiles are cubics in normal score."""
    rows, cells = masses.shape
    shares = np.pad(masses.cumsum(axis=1), ((0, 0), (1, 0)))
    shares = np.nan_to_num(shares / shares[:, -1:])
    # Rows set end to end, each one higher than the last, are searched at once.
    lift = 2.0 * np.arange(rows)[:, None]
    first = (cells + 1) * np.arange(rows)[:, None]
    cell = ((shares + lift).ravel().searchsorted(special.ndtr(KNOTS) + lift) - first - 1).clip(0, cells - 1)
    near = [(cell + step).clip(0, cells) for step in (0, 1, -1, 2)]
    x = [edges[own] for own in near]
    v = [special.ndtri(shares.ravel()[first + own].clip(1e-15, 1 - 1e-15)) for own in near]
    line = (x[1] - x[0]) / (v[1] - v[0])
    left = ((x[0] - x[2]) / (v[0] - v[2]) - line) / (v[2] - v[1])
    right = ((x[3] - x[1]) / (v[3] - v[1]) - line) / (v[3] - v[0])
    bend = left + (right - left) * (KNOTS - v[2]) / (v[3] - v[2])
    straight = x[0] + line * (KNOTS - v[0])
    curved = straight + bend * (KNOTS - v[0]) * (KNOTS - v[1])
    return np.where((curved >= x[0]) & (curved <= x[1]), curved, straight)
