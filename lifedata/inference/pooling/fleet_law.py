"""The law that the groups' shifts come from, and their posteriors under it, at one slope.

Every group's likelihood is tabulated on one grid of shifts. A matrix product then gives its integral under
every candidate law, and another gives each group's posterior. A candidate has a mean, a spread and a skew.
The prior is flat in the mean, half a Student law in the spread, and even over `SKEWS`.
"""

from dataclasses import astuple
from functools import partial
from typing import NamedTuple

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._special import special
from lifedata.inference.pooling.curves import Curves
from lifedata.inference.posterior import grids
from lifedata.inference.posterior.windows import LogDensity, Peak, find_peak, find_window

# Prentice's q of a log-gamma law: the normal law, and those with a skewness of about 1.1 and 1.7 either way.
# The normal law alone gives intervals that are too short where many parts are too strong to have failed.
# A greater skew has a side too steep for the grid.
SKEWS = (-2.0, -1.0, 0.0, 1.0, 2.0)
_RULED_OUT = 9.0  # the fall in log mass at which a skew is dropped
# A spread of 2.5 multiplies a Weibull hazard by 12 for each standard deviation: next to no restraint.
_SPREAD_SCALE, _SPREAD_FREEDOM = 2.5, 4
_SPREAD_NODES, _SPREAD_DEPTH = 21, 14.0
_WIDEST = 10.0  # times the guess. On a plateau, the width of a "peak" is only rounding.
# The means stand further apart in the tails, of which a skewed law has one long one.
_MEAN_ANGLES = 0.28 * np.arange(-6, 7)
_MEAN_SCORES, _LOG_MEAN_STEPS = 3 * np.sinh(_MEAN_ANGLES), np.log(np.cosh(_MEAN_ANGLES))
# A panel of the grid spans this many widths of the nearest feature, and this share of the way to it.
_PANEL_WIDTHS, _PANEL_GROWTH = 1.5, 0.5
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
# The share of each node's mass that the cubic through a panel puts in its first half.
_IN_FIRST_HALF = np.linalg.solve(np.vander(_GAUSS_NODES).T, [-1 / 4, 1 / 3, -1 / 2, 1]) / _GAUSS_WEIGHTS
_TAIL_SPREADS, _MOST_GRIDS = 16, 4  # a long tail has under a millionth of its law beyond so many
_GROUPS_AT_ONCE = 4000
_FLOOR, _NEAR_FLOOR = -300.0, -280.0  # of a log density
_MOST_FLOORED = 0.01  # the share of groups that a law may leave there, as outliers


class Table(NamedTuple):
    log_mass: float
    log_height: float  # of the density at its peak
    # With late entry, the likelihood of some families levels off as every scale shrinks to nothing.
    log_plateau: float
    shifts: Floats  # (groups, knots) of quantiles
    log_spread: Floats  # its quantiles at the knots


class AtSlope:
    """The groups' likelihoods on the grid, each divided by its greatest."""

    def __init__(self, curves: Curves, failures: Floats, last: "AtSlope | None") -> None:
        """The searches start from what they found at the `last` slope, with the skews that it kept."""
        self.used = known = np.isfinite(curves.centre)
        centre, width = curves.centre[known], curves.width[known]
        weight = np.minimum(failures[known] + 0.1, 10)
        self._mean = np.average(centre, weights=weight)
        self._scatter = np.sqrt(np.average((centre - self._mean) ** 2, weights=weight))
        self._lowest, self._highest = centre.min(), centre.max()
        self._groups = max(int(np.count_nonzero(failures)), 1)
        self._within = np.clip(np.sqrt(self._groups) / 30, 0.3, 3.0)  # the more groups, the truer a parabola
        self._skews: Floats
        self._leans: Floats  # for each skew: of the best mean from `_mean`, in its own widths
        self._log_spread: float
        if last is not None:
            self._skews, self._leans, self._log_spread = last._skews, last._leans.copy(), last._log_spread
            self._tabulate(curves, failures.sum())
            return
        self._log_spread = np.log(np.hypot(self._scatter, np.average(width, weights=weight) / 4) / 1.2)
        # Where many groups have no failure, the spread may prove too wide for the first grid.
        for _ in range(_MOST_GRIDS):
            self._skews, self._leans, guess = np.array(SKEWS), np.zeros(len(SKEWS)), self._log_spread
            self._tabulate(curves, failures.sum())
            self._drop_unlikely_skews()
            if self._log_spread < max(guess, 0) + np.log(1.5):
                break

    def _tabulate(self, curves: Curves, failures: float) -> None:
        centre, width = curves.centre[self.used], curves.width[self.used]
        # The fewer the groups, the more the spread may exceed its best value.
        reach = (_TAIL_SPREADS + 400 / self._groups) * max(self._scatter, np.exp(self._log_spread), 1.0)
        ends = min(self._lowest - 10, self._mean - reach), max(self._highest + 10, self._mean + reach)
        # If the groups are all alike, each one's posterior is as narrow as that of the whole fleet.
        rough = _edges(centre, width, *ends)
        self._middle, self._least = _top(rough, np.maximum(curves.at(rough), -1e6).sum(axis=0), failures)
        self.edges = _edges(np.append(centre, self._middle), np.append(width, self._least), *ends)
        half = np.diff(self.edges)[:, None] / 2
        self._shifts = (self.edges[:-1, None] + half * (1 + _GAUSS_NODES)).ravel()
        self._log_steps = np.log(half * _GAUSS_WEIGHTS).ravel()
        loglik = curves.at(self._shifts)
        tops = loglik.max(axis=1)
        self._log_plateau = loglik[:, 0].sum()
        self._likelihood, self._constant = _exp(loglik - tops[:, None]), tops.sum()

    def _drop_unlikely_skews(self) -> None:
        """A large fleet leaves one or two, which saves most of the work."""
        found = self._peak_of(self._under_skew, len(self._skews))
        if np.isfinite(found.log_mass).any():
            best = np.nanargmax(found.log_mass)
            kept = found.log_mass > found.log_mass[best] - _RULED_OUT
            self._skews, self._leans = self._skews[kept], self._leans[kept]
            self._log_spread = found.centre[best]

    def _laws(self, mean: Floats, log_spread: Floats, skew: Ints) -> Floats:
        """(candidates, shifts): the law's share at each point of the grid."""
        # No law is narrower than the doubt about its mean, so that a few means stand for them all.
        spread = np.hypot(np.exp(log_spread), self._least / 2)
        shares = (self._shifts - mean[:, None]) / spread[:, None]
        for place, own in enumerate(self._skews):
            shares[skew == place] = _standard_log_density(shares[skew == place], own)
        shares += self._log_steps
        shares = _exp(shares - shares.max(axis=1, keepdims=True))
        return shares / shares.sum(axis=1, keepdims=True)

    def _log_density(self, mean: Floats, log_spread: Floats, skew: Ints) -> Floats:
        laws, (total, floored) = self._laws(mean, log_spread, skew).T, np.zeros((2, len(mean)))
        for begin in range(0, len(self._likelihood), _GROUPS_AT_ONCE):
            masses = np.log(self._likelihood[begin : begin + _GROUPS_AT_ONCE] @ laws)
            total += masses.sum(axis=0)
            if masses.min() < _NEAR_FLOOR:
                floored += np.count_nonzero(masses < _NEAR_FLOOR, axis=0)
        # Past the steep side of a skewed law lies the floor, which a search would take for a peak.
        total[(self._skews[skew] != 0) & (floored > _MOST_FLOORED * len(self._likelihood))] = -np.inf
        tail = np.log1p((np.exp(log_spread) / _SPREAD_SCALE) ** 2 / _SPREAD_FREEDOM)
        return total + log_spread - (_SPREAD_FREEDOM + 1) / 2 * tail

    def _means(self, log_spread: Floats, skew: Ints) -> Peak:
        width = np.hypot(np.exp(log_spread) / np.sqrt(self._groups), self._least)
        found = np.full((3, len(width)), np.nan)
        # Under a narrow law, the density is level with rounding unless the search starts near its peak.
        starts = [self._mean + self._leans[skew] * width, self._middle + 0 * width]
        # From this one, no group lies past the steep side.
        side = np.sign(self._skews[skew])
        starts.append(np.where(side > 0, self._highest, self._lowest) - side * np.exp(log_spread))
        for start in starts:
            if len(lost := np.flatnonzero(np.isnan(found[2]))):
                density = partial(self._of_some, log_spread[lost], skew[lost])
                found[:, lost] = astuple(find_peak(density, start[lost], width[lost], self._within))
        rising = np.argsort(found[2])[: np.count_nonzero(~np.isnan(found[2]))]
        self._leans[skew[rising]] = ((found[0] - self._mean) / width)[rising]  # so each skew's highest stays
        return Peak(found[0], np.minimum(found[1], _WIDEST * width), found[2])

    def _of_some(self, log_spread: Floats, skew: Ints, mean: Floats, members: Ints) -> Floats:
        return self._log_density(mean, log_spread[members], skew[members])

    def _with_each_skew(self, log_spread: Floats) -> tuple[Floats, Ints]:
        return log_spread.repeat(len(self._skews)), np.tile(np.arange(len(self._skews)), len(log_spread))

    def _under_skew(self, log_spread: Floats, skew: Ints) -> Floats:
        return self._means(log_spread, skew).log_mass

    def _by_spread(self, log_spread: Floats, _: Ints | None = None) -> Floats:
        return _summed(self._under_skew(*self._with_each_skew(log_spread)).reshape(len(log_spread), -1))

    def _peak_of(self, density: LogDensity, members: int) -> Peak:
        width = np.full(members, min(1.5 / np.sqrt(self._groups), 1))
        return find_peak(density, np.full(members, self._log_spread), width, self._within)

    def _spreads(self) -> Peak:
        found = self._peak_of(self._by_spread, 1)
        if np.isnan(found.centre[0]):  # near a flat top, the density may be too uneven to climb closely
            found = find_peak(self._by_spread, np.array([self._log_spread]), np.array([2.0]), within=1.0)
        self._log_spread = np.nan_to_num(found.centre[0], nan=self._log_spread)
        return found

    def rough_log_mass(self) -> float:
        return self._spreads().log_mass[0] + self._constant

    def log_mass(self) -> float:
        window = find_window(self._by_spread, self._spreads(), _SPREAD_DEPTH)
        by_spread = self._by_spread(window.at(grids.nodes(_SPREAD_NODES))[0])
        return grids.integrated(window, by_spread[None])[0][0] + self._constant

    def table(self) -> Table:
        window = find_window(self._by_spread, self._spreads(), _SPREAD_DEPTH)
        places = grids.nodes(_SPREAD_NODES)
        pairs = self._with_each_skew(window.at(places)[0])
        peak = self._means(*pairs)
        mean = (peak.centre[:, None] + peak.width[:, None] * _MEAN_SCORES).ravel()
        spread, skew = (own.repeat(len(_MEAN_SCORES)) for own in pairs)
        steps = (np.log(peak.width)[:, None] + _LOG_MEAN_STEPS).ravel()
        log_weight = (self._log_density(mean, spread, skew) + steps).reshape(_SPREAD_NODES, -1)
        log_mass, spreads = grids.integrated(window, _summed(log_weight)[None])
        log_weight += (window.log_stretch(places)[0] + np.log(grids.node_weights(_SPREAD_NODES)))[:, None]
        weight = np.exp(log_weight.ravel() - np.fmax.reduce(log_weight.ravel()))
        kept = weight > 1e-9
        laws, tables = self._laws(mean[kept], spread[kept], skew[kept]), []
        for begin in range(0, len(self._likelihood), _GROUPS_AT_ONCE):
            own = self._likelihood[begin : begin + _GROUPS_AT_ONCE]
            masses = own * ((weight[kept] / (own @ laws.T)) @ laws)
            tables.append(self._quantiles(masses))
        log_height = np.fmax.reduce(peak.height) + self._constant
        return Table(
            log_mass[0] + self._constant, log_height, self._log_plateau, np.concatenate(tables), spreads[0]
        )

    def _quantiles(self, masses: Floats) -> Floats:
        """From half panels, since a long tail bends the quantiles within a whole one."""
        by_panel = masses.reshape(-1, len(_GAUSS_NODES))
        whole = by_panel @ np.ones(len(_GAUSS_NODES))
        first = (by_panel @ _IN_FIRST_HALF).clip(1e-6 * whole, (1 - 1e-6) * whole)
        edges = np.interp(np.arange(2 * len(self.edges) - 1) / 2, np.arange(len(self.edges)), self.edges)
        return grids.knot_quantiles(edges, np.column_stack([first, whole - first]).reshape(len(masses), -1))


def _standard_log_density(z: Floats, skew: float) -> Floats:
    """Up to a constant, of a law with the mean 0 and the variance 1. A positive `skew` stretches the left."""
    if not skew:
        return -(z**2) / 2
    shape = skew**-2
    log_gamma = special.digamma(shape) + np.sign(skew) * np.sqrt(special.zeta(2, shape)) * z
    return shape * log_gamma - np.exp(np.minimum(log_gamma, 300.0))


def _summed(log_masses: Floats) -> Floats:
    """Along each row. A skew under which no best mean was found has no mass."""
    top = np.fmax.reduce(log_masses, axis=1)
    return top + np.log(np.nansum(np.exp(log_masses - top[:, None]), axis=1))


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
