"""The law that the groups' shifts come from, and their posteriors under it, at one slope."""

from dataclasses import astuple
from functools import partial
from typing import NamedTuple

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.pooling.curves import Curves
from lifedata.inference.pooling.grid import GROUPS_AT_ONCE, NEAR_FLOOR, SKEWS, Grid, Scatter, log_prior
from lifedata.inference.posterior import grids
from lifedata.inference.posterior.windows import LogDensity, Peak, find_peak, find_window

_RULED_OUT = 9.0  # the fall in log mass at which a skew is dropped
_SPREAD_NODES, _SPREAD_DEPTH = 21, 14.0
_WIDEST = 10.0  # times the guess. On a plateau, the width of a "peak" is only rounding.
# The means stand further apart in the tails, of which a skewed law has one long one.
_MEAN_ANGLES = 0.28 * np.arange(-6, 7)
_MEAN_SCORES, _LOG_MEAN_STEPS = 3 * np.sinh(_MEAN_ANGLES), np.log(np.cosh(_MEAN_ANGLES))
_MOST_GRIDS = 4
_SMALL_FLEET = 100  # groups with a failure
_MOST_FLOORED = 0.01  # the share of groups that a law may leave at the floor


class Table(NamedTuple):
    log_mass: float
    log_height: float  # of the density at its peak
    # With late entry, the likelihood of some families levels off as every scale shrinks to nothing.
    log_plateau: float
    shifts: Floats  # (groups, knots) of quantiles
    log_spread: Floats  # its quantiles at the knots


class AtSlope:
    def __init__(self, curves: Curves, failures: Floats, last: "AtSlope | None") -> None:
        """The searches start from what they found at the `last` slope, with the skews that it kept."""
        self._scatter = scatter = Scatter(curves, failures)
        self.used = scatter.known
        self._skews: Floats
        # For each skew, how far the best mean is from that of the centres, in its own widths.
        self._leans: Floats
        self._log_spread: float
        if last is not None:
            self._skews, self._leans, self._log_spread = last._skews, last._leans.copy(), last._log_spread
            self._grid = Grid(curves, scatter, np.exp(self._log_spread))
            return
        self._log_spread = np.log(np.hypot(scatter.deviation, scatter.usual_width / 4) / 1.2)
        # Where many groups have no failure, the spread may prove too wide for the first grid.
        for _ in range(_MOST_GRIDS):
            self._skews, self._leans, guess = np.array(SKEWS), np.zeros(len(SKEWS)), self._log_spread
            self._grid = Grid(curves, scatter, np.exp(self._log_spread))
            self._drop_unlikely_skews()
            if self._log_spread < max(guess, 0) + np.log(1.5):
                break

    def _drop_unlikely_skews(self) -> None:
        """A large fleet leaves one or two, which saves most of the work."""
        found = self._peak_of(self._under_skew, len(self._skews))
        if np.isfinite(found.log_mass).any():
            best = np.nanargmax(found.log_mass)
            kept = found.log_mass > found.log_mass[best] - _RULED_OUT
            self._skews, self._leans = self._skews[kept], self._leans[kept]
            self._log_spread = found.centre[best]

    def _log_density(self, mean: Floats, log_spread: Floats, skew: Ints) -> Floats:
        laws = self._grid.laws(mean, log_spread, self._skews[skew]).T
        total, floored = np.zeros((2, len(mean)))
        for begin in range(0, len(self._grid.likelihood), GROUPS_AT_ONCE):
            masses = np.log(self._grid.likelihood[begin : begin + GROUPS_AT_ONCE] @ laws)
            total += masses.sum(axis=0)
            if masses.min() < NEAR_FLOOR:
                floored += np.count_nonzero(masses < NEAR_FLOOR, axis=0)
        # Far from a law lies the floor, which a search would take for a peak.
        total[floored > _MOST_FLOORED * len(self._grid.likelihood)] = -np.inf
        return total + log_prior(log_spread)

    def _means(self, log_spread: Floats, skew: Ints) -> Peak:
        width = np.hypot(np.exp(log_spread) / np.sqrt(self._scatter.groups), self._grid.least)
        found = np.full((3, len(width)), np.nan)
        # Under a narrow law, the density is level with rounding unless the search starts near its peak.
        starts = [self._scatter.mean + self._leans[skew] * width, self._grid.middle + 0 * width]
        # From this one, no group lies past the steep side.
        side, centre = np.sign(self._skews[skew]), self._scatter.centre
        starts.append(np.where(side > 0, centre.max(), centre.min()) - side * np.exp(log_spread))
        # Far out the grid is coarse, and has false peaks. Only a small fleet's searches stray so far.
        least = np.full(len(width), -np.inf)
        if self._scatter.groups < _SMALL_FLEET:
            heights = self._log_density(np.concatenate(starts), np.tile(log_spread, 3), np.tile(skew, 3))
            heights = np.nan_to_num(heights.reshape(3, -1), nan=-np.inf, neginf=-np.inf)
            starts = list(np.take_along_axis(np.array(starts), (-heights).argsort(axis=0), axis=0))
            least = heights.max(axis=0) - 1
        for start in starts:
            if len(lost := np.flatnonzero(np.isnan(found[2]))):
                density = partial(self._of_some, log_spread[lost], skew[lost])
                found[:, lost] = astuple(find_peak(density, start[lost], width[lost], self._scatter.within))
                found[:, found[2] < least] = np.nan
        rising = np.argsort(found[2])[: np.count_nonzero(~np.isnan(found[2]))]
        leans = (found[0] - self._scatter.mean) / width
        self._leans[skew[rising]] = leans[rising]  # so each skew's highest stays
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
        width = np.full(members, min(1.5 / np.sqrt(self._scatter.groups), 1))
        return find_peak(density, np.full(members, self._log_spread), width, self._scatter.within)

    def _spreads(self) -> Peak:
        found = self._peak_of(self._by_spread, 1)
        if np.isnan(found.centre[0]):  # near a flat top, the density may be too uneven to climb closely
            found = find_peak(self._by_spread, np.array([self._log_spread]), np.array([2.0]), within=1.0)
        self._log_spread = np.nan_to_num(found.centre[0], nan=self._log_spread)
        return found

    def rough_log_mass(self) -> float:
        return self._spreads().log_mass[0] + self._grid.constant

    def log_mass(self) -> float:
        window = find_window(self._by_spread, self._spreads(), _SPREAD_DEPTH)
        by_spread = self._by_spread(window.at(grids.nodes(_SPREAD_NODES))[0])
        return grids.integrated(window, by_spread[None])[0][0] + self._grid.constant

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
        laws, tables = self._grid.laws(mean[kept], spread[kept], self._skews[skew[kept]]), []
        for begin in range(0, len(self._grid.likelihood), GROUPS_AT_ONCE):
            own = self._grid.likelihood[begin : begin + GROUPS_AT_ONCE]
            masses = own * ((weight[kept] / (own @ laws.T)) @ laws)
            tables.append(self._grid.quantiles(masses))
        log_height = np.fmax.reduce(peak.height) + self._grid.constant
        return Table(
            log_mass[0] + self._grid.constant,
            log_height,
            self._grid.log_plateau,
            np.concatenate(tables),
            spreads[0],
        )


def _summed(log_masses: Floats) -> Floats:
    """Along each row. A skew under which no best mean was found has no mass."""
    top = np.fmax.reduce(log_masses, axis=1)
    return top + np.log(np.nansum(np.exp(log_masses - top[:, None]), axis=1))
