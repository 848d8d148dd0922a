"""Every group's likelihood on one grid of shifts, and the laws that the shifts may come from.

A matrix product gives each likelihood's integral under every candidate law. A candidate has a mean, a spread
and a skew. The prior is flat in the mean, half a Student law in the spread, and even over `SKEWS`.
"""

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.inference.pooling.curves import Curves
from lifedata.inference.posterior.grids import knot_quantiles

# Prentice's q of a log-gamma law: the normal law, and those with a skewness of about 1.1 and 1.7 either way.
# The normal law alone gives intervals that are too short where many parts are too strong to have failed.
# A greater skew has a side too steep for the grid.
SKEWS = (-2.0, -1.0, 0.0, 1.0, 2.0)
# A spread of 2.5 multiplies a Weibull hazard by 12 for each standard deviation: next to no restraint.
SPREAD_SCALE, _SPREAD_FREEDOM = 2.5, 4
NEAR_FLOOR = -280.0  # of a log density
_FLOOR = -300.0
GROUPS_AT_ONCE = 4000
# A panel of the grid spans this many widths of the nearest feature, and this share of the way to it.
_PANEL_WIDTHS, _PANEL_GROWTH = 1.5, 0.5
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
# The share of each node's mass that the cubic through a panel puts in its first half.
_IN_FIRST_HALF = np.linalg.solve(np.vander(_GAUSS_NODES).T, [-1 / 4, 1 / 3, -1 / 2, 1]) / _GAUSS_WEIGHTS
_TAIL_SPREADS = 16  # a long tail has under a millionth of its law beyond so many


class Scatter:
    """Where the groups' likelihoods stand. Those with more failures count for more, up to ten."""

    def __init__(self, curves: Curves, failures: Floats) -> None:
        self.known = np.isfinite(curves.centre)
        self.centre, self.width = curves.centre[self.known], curves.width[self.known]
        weight = np.minimum(failures[self.known] + 0.1, 10)
        self.mean = np.average(self.centre, weights=weight)
        self.deviation = np.sqrt(np.average((self.centre - self.mean) ** 2, weights=weight))
        self.usual_width = np.average(self.width, weights=weight)
        self.failures, self.groups = failures.sum(), max(int(np.count_nonzero(failures)), 1)
        self.within = np.clip(np.sqrt(self.groups) / 30, 0.3, 3.0)  # the more groups, the truer a parabola


class Grid:
    """It reaches far enough for `spread`. In finding the `middle`, no group has more say than `most_fall`."""

    def __init__(self, curves: Curves, scatter: Scatter, spread: float, most_fall: float = 1e6) -> None:
        centre, width = scatter.centre, scatter.width
        # The fewer the groups, the more the spread may exceed its best value.
        reach = (_TAIL_SPREADS + 400 / scatter.groups) * max(scatter.deviation, spread, 1.0)
        ends = min(centre.min() - 10, scatter.mean - reach), max(centre.max() + 10, scatter.mean + reach)
        # If the groups are all alike, each one's posterior is as narrow as that of the whole fleet.
        loglik = curves.at(rough := _edges(centre, width, *ends))
        whole = np.maximum(loglik - loglik.max(axis=1, keepdims=True), -most_fall).sum(axis=0)
        self.middle, self.least = _top(rough, whole, scatter.failures)
        self._edges = _edges(np.append(centre, self.middle), np.append(width, self.least), *ends)
        half = np.diff(self._edges)[:, None] / 2
        self._shifts = (self._edges[:-1, None] + half * (1 + _GAUSS_NODES)).ravel()
        self._log_steps = np.log(half * _GAUSS_WEIGHTS).ravel()
        loglik = curves.at(self._shifts)
        tops = loglik.max(axis=1)
        self.log_plateau = loglik[:, 0].sum()
        self.constant = tops.sum()
        self.likelihood = _exp(loglik - tops[:, None])  # (groups, shifts), each divided by its greatest

    def laws(self, mean: Floats, log_spread: Floats, skew: Floats) -> Floats:
        """(candidates, shifts): the law's share at each point of the grid."""
        # No law is narrower than the doubt about its mean, so that a few means stand for them all.
        spread = np.hypot(np.exp(log_spread), self.least / 2)
        log_density = (self._shifts - mean[:, None]) / spread[:, None]
        for own in np.unique(skew):
            log_density[skew == own] = _standard_log_density(log_density[skew == own], own)
        return self._shares(log_density)

    def student_law(self, scale: float) -> Floats:
        """As one of `laws`, about the `middle`."""
        return self._shares(_student_log_density((self._shifts[None] - self.middle) / scale))[0]

    def _shares(self, log_density: Floats) -> Floats:
        log_density += self._log_steps
        shares = _exp(log_density - log_density.max(axis=1, keepdims=True))
        return shares / shares.sum(axis=1, keepdims=True)

    def quantiles(self, masses: Floats) -> Floats:
        """From half panels, since a long tail bends the quantiles within a whole one."""
        by_panel = masses.reshape(-1, len(_GAUSS_NODES))
        whole = by_panel @ np.ones(len(_GAUSS_NODES))
        first = (by_panel @ _IN_FIRST_HALF).clip(1e-6 * whole, (1 - 1e-6) * whole)
        edges = np.interp(np.arange(2 * len(self._edges) - 1) / 2, np.arange(len(self._edges)), self._edges)
        return knot_quantiles(edges, np.column_stack([first, whole - first]).reshape(len(masses), -1))


def log_prior(log_spread: Floats) -> Floats:
    return log_spread + _student_log_density(np.exp(log_spread) / SPREAD_SCALE)


def _student_log_density(z: Floats) -> Floats:
    return -(_SPREAD_FREEDOM + 1) / 2 * np.log1p(z**2 / _SPREAD_FREEDOM)


def _standard_log_density(z: Floats, skew: float) -> Floats:
    """Up to a constant, of a law with the mean 0 and the variance 1. A positive `skew` stretches the left."""
    if not skew:
        return -(z**2) / 2
    shape = skew**-2
    log_gamma = special.digamma(shape) + np.sign(skew) * np.sqrt(special.zeta(2, shape)) * z
    return shape * log_gamma - np.exp(np.minimum(log_gamma, 300.0))


def _exp(values: Floats) -> Floats:
    """With a floor, at which products are still ordinary floats; smaller ones are many times slower."""
    return np.exp(np.maximum(values, _FLOOR))


def _edges(centre: Floats, width: Floats, first: float, last: float) -> Floats:
    edges = [first]
    while edges[-1] < last:
        ahead = centre - edges[-1]
        # A feature that lies ahead is measured from the far end of the panel.
        steps = _PANEL_WIDTHS * width + _PANEL_GROWTH * np.abs(ahead)
        steps = np.where(ahead > 0, np.maximum(steps / (1 + _PANEL_GROWTH), _PANEL_WIDTHS * width), steps)
        edges.append(edges[-1] + max(steps.min(), 1e-9 * abs(edges[-1])))
    return np.array(edges)


def _top(x: Floats, y: Floats, failures: float) -> tuple[float, float]:
    """The peak of the parabola through the highest point and its neighbours, and its standard error."""
    near = np.clip(y.argmax(), 1, len(y) - 2) + np.arange(-1, 2)
    bend, slope, _ = np.polyfit(x[near] - x[near[1]], y[near], 2)
    usual = 1 / np.sqrt(failures + 1)
    if not bend < 0:
        return x[near[1]], usual
    peak = np.clip(x[near[1]] - slope / (2 * bend), x[near[0]], x[near[2]])
    return peak, np.clip(1 / np.sqrt(-2 * bend), usual / 5, 2 * usual)
