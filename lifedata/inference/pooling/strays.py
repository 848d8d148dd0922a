"""Groups that are too unlike the rest of their fleet to come from its law.

In a large fleet of like groups, the law would rather put such a group's records down to chance than widen,
and would give it the fleet's answer. So a stray is left out of the law, and shares only the slope.
"""

from dataclasses import replace

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.pooling.curves import Curves
from lifedata.inference.pooling.grid import GROUPS_AT_ONCE, SKEWS, SPREAD_SCALE, Grid, Scatter, log_prior
from lifedata.inference.posterior.grids import KNOTS
from lifedata.inference.posterior.shifts import Shifts
from lifedata.inference.posterior.windows import find_peak

# A stray's records are this many times the number of groups likelier under a vague law than under the
# fleet's. By Markov's inequality, at most one fleet in so many that follow their law has a stray.
_ODDS = 100.0
_MOST_STRAYS = 0.25  # of the groups
_WIDEST, _SPREAD_STEP = 4.0, 0.4  # of the spreads that are tried: times the scatter, and on their logs


def find_strays(curves: Curves, failures: Floats, telling: Bools) -> Bools:
    """Some of the `telling` groups, whose likelihoods have a peak, must remain."""
    search = _Search(curves, failures, telling)
    strays = search.under_best_law((0.0,))
    return search.under_best_law(SKEWS) if strays.any() else strays


class _Search:
    """For the law that fits best when each group has a small chance of being a stray."""

    def __init__(self, curves: Curves, failures: Floats, telling: Bools) -> None:
        self._scatter = scatter = Scatter(curves, failures)
        self._telling, odds = telling & scatter.known, _ODDS * len(scatter.centre)
        widest = _WIDEST * np.hypot(scatter.deviation, scatter.usual_width)
        self._grid = grid = Grid(curves, scatter, 0.0, most_fall=np.log(odds))
        self._log_spreads = np.arange(np.log(widest), np.log(min(grid.least, widest / 2)), -_SPREAD_STEP)
        vague = grid.student_law(max(SPREAD_SCALE, scatter.deviation))
        self._as_stray = (grid.likelihood @ vague)[:, None] / odds

    def under_best_law(self, skews: tuple[float, ...]) -> Bools:
        grid, scatter = self._grid, self._scatter
        log_spread, skew = (own.ravel() for own in np.meshgrid(self._log_spreads, skews))

        def log_density(mean: Floats, members: Ints) -> Floats:
            laws, total = grid.laws(mean, log_spread[members], skew[members]).T, np.zeros(len(mean))
            for begin in range(0, len(grid.likelihood), GROUPS_AT_ONCE):
                some = slice(begin, begin + GROUPS_AT_ONCE)
                total += np.log(grid.likelihood[some] @ laws + self._as_stray[some]).sum(axis=0)
            return total

        width = np.hypot(np.exp(log_spread) / np.sqrt(scatter.groups), grid.least)
        peak = find_peak(log_density, np.full(len(width), grid.middle), width, scatter.within)
        # A mean is known no better for lying on a plateau, where the peak's own width is only rounding.
        log_mass = peak.height + np.log(width) + log_prior(log_spread)
        strays = grid.likelihood @ grid.laws(peak.centre, log_spread, skew).T < self._as_stray
        possible = (strays.sum(axis=0) <= _MOST_STRAYS * len(scatter.centre)) & np.isfinite(log_mass)
        possible &= ~strays[self._telling].all(axis=0)
        if not possible.any():
            return np.zeros(len(strays), bool)
        return strays[:, np.where(possible, log_mass, -np.inf).argmax()]


class Strays:
    """Their shifts given the slope, as under a common slope. `groups` have a proper law at the first."""

    def __init__(self, shifts: Shifts, groups: Ints, log_slope: float) -> None:
        self._shifts, self.groups = replace(shifts, exact_if_none_failed=True), groups
        # With late entry, a likelihood may level off, and have a mass at some slopes and none at others.
        self._may_tell = shifts.in_closed_form | (shifts.sample.entry.sizes == 0)
        self.groups = groups[np.isfinite(self.table(np.array([log_slope]))[1]).all(axis=(1, 2))]

    def table(self, log_slopes: Floats) -> tuple[Floats, Floats]:
        """The log of their whole mass at each slope, and their (groups, slopes, knots) quantiles."""
        shape = len(self.groups), len(log_slopes)
        if not len(self.groups):
            return np.zeros(shape[1]), np.empty((*shape, len(KNOTS)))
        slopes, groups = np.tile(log_slopes, shape[0]), self.groups.repeat(shape[1])
        mass, table = self._shifts.table(slopes, groups, flat_slope=True)
        # A free location uses up what one failure tells of the slope, unless it precedes an inspection.
        matching = self._shifts.matching
        mass += ((matching.censoring - 1) * (1 - matching.blind_share))[groups] * slopes
        return mass.reshape(shape)[self._may_tell[self.groups]].sum(axis=0), table.reshape(*shape, -1)
