"""One slope for all groups, and shifts that come from one normal law.

At each slope, every group's likelihood is tabulated on one grid of shifts. A matrix product then gives its
integral under every candidate mean and spread of that law, and another gives each group's posterior.
The prior is flat in the mean, and half a Student law in the spread.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import partial

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._special import special
from lifedata.inference.bounds.quantities import Explicit
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.scales import LOG
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.pooling.base import SharedSlopes
from lifedata.inference.pooling.curves import Curves, curves_at
from lifedata.inference.posterior import grids
from lifedata.inference.posterior.shifts import Shifts
from lifedata.inference.posterior.slices import Slices
from lifedata.inference.posterior.slopes import Slopes
from lifedata.inference.posterior.windows import Peak, find_peak, find_window

# A spread of 2.5 multiplies a Weibull hazard by 12 for each standard deviation: next to no restraint.
_SPREAD_SCALE, _SPREAD_FREEDOM = 2.5, 4
_SPREAD_NODES, _SPREAD_DEPTH = 21, 14.0
_MEAN_SCORES = 0.9 * np.arange(-6, 7)
# A panel of the grid spans this many widths of the nearest feature, and this share of the way to it.
_PANEL_WIDTHS, _PANEL_GROWTH = 1.5, 0.5
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
_GROUPS_AT_ONCE = 4000
_ROUGHEST = 0.03  # the grid of shifts itself is good to about a tenth of this


@dataclass(frozen=True)
class Pooled:
    groups: Slices
    spread: Slices  # of one row, which has the log of the spread in the place of the shift
    used: Bools  # the groups whose likelihood could be tabulated


class Spread(Explicit):
    """The standard deviation of the groups' locations, as a quantity of `Pooled.spread`."""

    scales = (LOG,)

    def __init__(self, law: Law) -> None:
        self.law = law

    def formula(self, coefs: Coefficients, asked: Ints) -> Jet:
        return coefs[0] - coefs[1]


class _AtSlope:
    """The groups' likelihoods on the grid, each divided by its greatest."""

    def __init__(self, curves: Curves, failures: Floats, last: "_AtSlope | None") -> None:
        """The searches start from what they found at the `last` slope."""
        self.used = known = np.isfinite(curves.centre)
        centre, width = curves.centre[known], curves.width[known]
        weight = np.minimum(failures[known] + 0.1, 10)
        self._mean = np.average(centre, weights=weight)
        self._scatter = np.sqrt(np.average((centre - self._mean) ** 2, weights=weight))
        self._groups = max(int(np.count_nonzero(failures)), 1)
        self._within = np.clip(np.sqrt(self._groups) / 30, 0.3, 3.0)  # the more groups, the truer a parabola
        reach = (8 + 400 / self._groups) * max(self._scatter, 1.0)
        ends = min(centre.min(), self._mean - reach) - 10, max(centre.max(), self._mean + reach) + 10
        # If the groups are all alike, each one's posterior is as narrow as that of the whole fleet.
        rough = _edges(centre, width, *ends)
        self._middle, self._least = _top(
            rough, np.maximum(curves.at(rough), -1e6).sum(axis=0), failures.sum()
        )
        self.edges = _edges(np.append(centre, self._middle), np.append(width, self._least), *ends)
        half = np.diff(self.edges)[:, None] / 2
        self._shifts = (self.edges[:-1, None] + half * (1 + _GAUSS_NODES)).ravel()
        self._log_steps = np.log(half * _GAUSS_WEIGHTS).ravel()
        loglik = curves.at(self._shifts)
        tops = loglik.max(axis=1)
        self._likelihood, self._constant = _exp(loglik - tops[:, None]), tops.sum()
        self._log_spread = np.log(np.hypot(self._scatter, np.average(width, weights=weight) / 4) / 1.2)
        self._lean = 0.0  # of the best mean from `_mean`, in its own widths
        if last is not None:
            self._log_spread, self._lean = last._log_spread, last._lean

    def _laws(self, mean: Floats, log_spread: Floats) -> Floats:
        """(candidates, shifts): the normal law's share at each point of the grid."""
        # No law is narrower than the doubt about its mean, so that a few means stand for them all.
        spread = np.hypot(np.exp(log_spread), self._least / 2)
        shares = self._log_steps - ((self._shifts - mean[:, None]) / spread[:, None]) ** 2 / 2
        return _exp(shares - special.logsumexp(shares, axis=1, keepdims=True))

    def _log_density(self, mean: Floats, log_spread: Floats) -> Floats:
        laws, total = self._laws(mean, log_spread).T, np.zeros(len(mean))
        for begin in range(0, len(self._likelihood), _GROUPS_AT_ONCE):
            total += np.log(self._likelihood[begin : begin + _GROUPS_AT_ONCE] @ laws).sum(axis=0)
        tail = np.log1p((np.exp(log_spread) / _SPREAD_SCALE) ** 2 / _SPREAD_FREEDOM)
        return total + log_spread - (_SPREAD_FREEDOM + 1) / 2 * tail

    def _means(self, log_spread: Floats) -> Peak:
        width = np.hypot(np.exp(log_spread) / np.sqrt(self._groups), self._least)
        found = np.full((3, len(width)), np.nan)
        # Under a narrow law, the density is level with rounding unless the search starts near its peak.
        for start in (self._mean + self._lean * width, self._middle + 0 * width):
            if len(lost := np.flatnonzero(np.isnan(found[2]))):
                density = partial(self._of_some, log_spread[lost])
                found[:, lost] = astuple(find_peak(density, start[lost], width[lost], self._within))
        if np.isfinite(found[2]).any():
            self._lean = ((found[0] - self._mean) / width)[np.nanargmax(found[2])]
        return Peak(*found)

    def _of_some(self, log_spread: Floats, mean: Floats, members: Ints) -> Floats:
        return self._log_density(mean, log_spread[members])

    def _by_spread(self, log_spread: Floats, _: Ints) -> Floats:
        return self._means(log_spread).log_mass

    def _spreads(self) -> Peak:
        width = np.array([min(1.5 / np.sqrt(self._groups), 1)])
        found = find_peak(self._by_spread, np.array([self._log_spread]), width, self._within)
        self._log_spread = np.nan_to_num(found.centre[0], nan=self._log_spread)
        return found

    def rough_log_mass(self) -> float:
        return self._spreads().log_mass[0] + self._constant

    def log_mass(self) -> float:
        window = find_window(self._by_spread, self._spreads(), _SPREAD_DEPTH)
        by_spread = self._means(window.at(grids.nodes(_SPREAD_NODES))[0]).log_mass
        return grids.integrated(window, by_spread[None])[0][0] + self._constant

    def table(self) -> tuple[float, Floats, Floats]:
        """The slice's log mass, and at the knots the quantiles of each shift and those of the log spread."""
        window = find_window(self._by_spread, self._spreads(), _SPREAD_DEPTH)
        places = grids.nodes(_SPREAD_NODES)
        log_spread = window.at(places)[0]
        peak = self._means(log_spread)
        mean = (peak.centre[:, None] + peak.width[:, None] * _MEAN_SCORES).ravel()
        spread = log_spread.repeat(len(_MEAN_SCORES))
        log_weight = self._log_density(mean, spread).reshape(_SPREAD_NODES, -1) + np.log(peak.width)[:, None]
        log_mass, spreads = grids.integrated(window, special.logsumexp(log_weight, axis=1)[None])
        log_weight += (window.log_stretch(places)[0] + np.log(grids.node_weights(_SPREAD_NODES)))[:, None]
        weight = np.exp(log_weight.ravel() - log_weight.max())
        kept = ~(weight < 1e-9)
        laws, tables = self._laws(mean[kept], spread[kept]), []
        for begin in range(0, len(self._likelihood), _GROUPS_AT_ONCE):
            own = self._likelihood[begin : begin + _GROUPS_AT_ONCE]
            masses = own * ((weight[kept] / (own @ laws.T)) @ laws)
            panels = masses.reshape(len(own), -1, len(_GAUSS_NODES)) @ np.ones(len(_GAUSS_NODES))
            tables.append(grids.knot_quantiles(self.edges, panels))
        return log_mass[0] + self._constant, np.concatenate(tables), spreads[0]


def _exp(values: Floats) -> Floats:
    """With a floor, at which products are still ordinary floats; smaller ones are many times slower."""
    return np.exp(np.maximum(values, -300.0))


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


def partly_pooled(shifts: Shifts, start: float, width: float) -> Pooled | None:
    """`start` and `width` guess at the log slope. None if the posterior is not proper."""
    sample, prior = shifts.sample, shifts.priors.log_slope
    anchor = float(np.median(shifts.anchor[sample.failures > 0]))

    last: _AtSlope | None = None

    def at(log_slope: float) -> _AtSlope:
        nonlocal last
        return (last := _AtSlope(curves_at(shifts, log_slope, anchor), sample.failures, last))

    def sliced(log_slope: Floats, log_weight: Floats, *, even: bool = False) -> Pooled:
        used, found = np.ones(sample.n_groups, bool), []
        for own in log_slope:
            found.append((one := at(own)).table())
            used &= one.used | (sample.informative_units == 0)
        masses, tables, spreads = zip(*found, strict=True)
        shared = SharedSlopes(log_slope, log_weight + np.array(masses), even)
        groups = shared.with_shifts(np.full(sample.n_groups, anchor), np.stack(tables, axis=1))
        return Pooled(groups, shared.with_shifts(np.zeros(1), np.array(spreads)[None]), used)

    if shifts.law.known_log_slope is not None:
        pooled = sliced(np.array([shifts.law.known_log_slope]), np.zeros(1))
        return pooled if pooled.spread.proper[0] else None
    # The matching prior of the whole fleet.
    power = -sample.failures.sum() / sample.informative_units.sum() * (prior is None)
    power += (1 - power) * shifts.matching.blind_of_all * (prior is None)

    def log_mass(mass_of: Callable[[_AtSlope], float], log_slopes: Floats, _: Ints) -> Floats:
        return np.array([mass_of(at(own)) for own in log_slopes]) + power * log_slopes

    # Where the groups are nearly alike, the spread's density is so skewed that the rough mass may be too
    # uneven to climb.
    for mass_of in (_AtSlope.rough_log_mass, _AtSlope.log_mass):
        density = partial(log_mass, mass_of)
        slopes = Slopes.found(density, np.array([start]), np.array([width]), prior, shared=True)
        if slopes.window.found[0]:
            break
    else:
        return None
    for places in (grids.nodes(slopes.nodes_needed), grids.EVEN_PLACES):
        log_slope, log_weight = (own[0] for own in slopes.at(places))
        pooled = sliced(log_slope, log_weight + power * log_slope, even=places is grids.EVEN_PLACES)
        if not (pooled.groups.roughness > _ROUGHEST).any():
            break
    return pooled if pooled.spread.proper[0] else None
