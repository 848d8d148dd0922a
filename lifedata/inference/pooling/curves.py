"""Every group's likelihood at one slope, as a cheap function of its shift from a common anchor."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Ages
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.posterior import grids
from lifedata.inference.posterior.shifts import NODES, Shifts
from lifedata.inference.posterior.windows import DEPTH, LogDensity, Window, find_peak, find_window, values_at

_FARTHEST = 25.0
_SAME_WINDOW = 0.25  # the move of a likelihood, in its own widths, that its window allows for


class Curves(Protocol):
    @property
    def centre(self) -> Floats:
        """Near each group's peak, or the edge of its plateau if nothing failed. NaN if it has no records."""

    @property
    def width(self) -> Floats: ...

    def at(self, shifts: Floats) -> Floats:
        """(groups, shifts) of the log-likelihood. The shifts rise."""


@dataclass(frozen=True)
class _Closed:
    centre: Floats
    width: Floats
    failures: Floats
    log_exposure: Floats
    constant: Floats

    def at(self, shifts: Floats) -> Floats:
        hazard = np.exp(self.log_exposure[:, None] - shifts)
        return (self.constant[:, None] - self.failures[:, None] * shifts) - hazard


@dataclass(frozen=True)
class _Series:
    """Beyond its window, a log-likelihood goes on in a straight line."""

    centre: Floats
    width: Floats
    window: Window
    series: Floats  # (degrees, groups)
    lines: Floats  # (2, groups, 2): below and above it, the height at a shift of 0 and the slope

    def at(self, shifts: Floats) -> Floats:
        values, above = self.lines @ np.stack([np.ones(len(shifts)), shifts])
        np.copyto(values, above, where=shifts > self.window.centre[:, None])
        first, end = shifts.searchsorted(self.window.at(np.array([-1.0, 1.0])).T)
        sizes = end - first
        groups = np.arange(len(sizes)).repeat(sizes)
        points = np.arange(len(groups)) + (end - sizes.cumsum()).repeat(sizes)
        twice = 2 * self.window.take(groups).place_of(shifts[points, None])[:, 0]
        last = before = np.zeros(len(twice))
        for coefficient in self.series[:0:-1]:  # Clenshaw's recurrence
            last, before = coefficient.repeat(sizes) + twice * last - before, last
        values[groups, points] = self.series[0].repeat(sizes) + twice * last / 2 - before
        values[~self.window.found] = 0.0
        return values


@dataclass(frozen=True)
class _Patched:
    """Some groups are evaluated outright. With late entry, a likelihood may level off at any height."""

    centre: Floats
    width: Floats
    others: _Series
    groups: Ints
    loglik: LogDensity

    def at(self, shifts: Floats) -> Floats:
        values = self.others.at(shifts)
        reach = self.centre[self.groups, None] - _FARTHEST  # beyond which differences are mostly rounding
        own = self.loglik(np.maximum(shifts, reach).ravel(), self.groups.repeat(len(shifts)))
        values[self.groups] = np.where(np.isnan(own), -np.inf, own).reshape(len(self.groups), -1)
        return values


@dataclass(frozen=True)
class Without:
    """As if nothing had been seen of some groups."""

    whole: Curves
    left_out: Ints

    @property
    def centre(self) -> Floats:
        centre = self.whole.centre.copy()
        centre[self.left_out] = np.nan
        return centre

    @property
    def width(self) -> Floats:
        return self.whole.width

    def at(self, shifts: Floats) -> Floats:
        values = self.whole.at(shifts)
        values[self.left_out] = 0.0
        return values


class _Search(NamedTuple):
    start: Floats
    width: Floats
    window: Window


@dataclass
class Fleet:
    """It keeps its last search for the groups' windows, which in a large fleet serves every slope."""

    shifts: Shifts
    anchor: float
    _last: _Search | None = None

    def curves_at(self, log_slope: float) -> Curves:
        shifts, anchor = self.shifts, self.anchor
        sample, groups = shifts.sample, np.arange(shifts.sample.n_groups)
        slopes, failures = np.full(len(groups), log_slope), sample.failures
        seen = sample.informative_units > 0
        moved = np.where(seen, np.exp(log_slope) * (shifts.anchor - anchor), 0.0)
        if shifts.in_closed_form.all():
            log_exposure = np.where(seen, np.log(shifts.exposure(slopes, groups)[0]) + moved, -np.inf)
            constant = failures * (log_slope + moved) + np.exp(log_slope) * shifts.failure_total
            centre = np.where(seen, log_exposure - np.log(failures + 0.5), np.nan)
            return _Closed(centre, 1 / np.sqrt(failures + 1), failures, log_exposure, constant)

        level_ends = np.array([sample.last_seen_working == 0, failures == 0])

        def loglik(x: Floats, members: Ints) -> Floats:
            theta = shifts.theta(x, slopes[members], members)
            return log_likelihood(shifts.law, shifts.rows, theta, members, derivatives=False).value

        def bent(found: Floats, members: Ints) -> Floats:
            """A likelihood that levels off at 1 is bent down where its log is next to nothing."""
            return found + np.where(level_ends[:, members].any(axis=0), np.log(-found), 0.0)

        def peaked(x: Floats, members: Ints) -> Floats:
            return bent(loglik(x, members), members)

        start, width = shifts.guess(slopes, groups)
        if (unworking := seen & level_ends[0]).any():  # their likelihood turns at the earliest inspection
            earliest = shifts.law.axis(Ages(sample.left.reduce(np.minimum, sample.left.ages.time, np.inf)))
            start = np.where(unworking, np.exp(log_slope) * (earliest - shifts.anchor) - 1, start)
        search, values = self._last, None
        if search is not None and (np.abs(start - search.start) < _SAME_WINDOW * width)[seen].all():
            values = values_at(loglik, search.window.at(grids.nodes(NODES)))
        # A likelihood may move more than its guess does.
        if search is None or values is None or not _spans(search.window, bent(values, groups[:, None])):
            peak = find_peak(peaked, np.where(seen, start, np.nan), width)
            search = self._last = _Search(start, peak.width, find_window(peaked, peak))
            values = values_at(loglik, search.window.at(grids.nodes(NODES)))
        window = replace(search.window, centre=search.window.centre + moved)
        ends, near = window.at(grids.nodes(NODES)[[0, -1]]).T, window.at(grids.nodes(NODES)[[1, -2]]).T
        heights = values.T[[0, -1]]
        rises = np.where(level_ends, 0.0, (heights - values.T[[1, -2]]) / (ends - near))
        rises = np.array([np.maximum(rises[0], 0.0), np.minimum(rises[1], 0.0)])
        lines = np.stack([heights - rises * ends, rises], axis=-1)
        series = grids.series_matrix(NODES) @ values.T
        found = _Series(np.where(window.found, window.centre, np.nan), search.width, window, series, lines)
        if not len(endless := np.flatnonzero(seen & ~window.found)):
            return found
        centre, width = np.where(window.found | ~seen, (found.centre, found.width), (start + moved, width))
        return _Patched(centre, width, found, endless, lambda x, own: loglik(x - moved[own], own))


def _spans(window: Window, log_density: Floats) -> bool:
    """Whether each density, given at its window's nodes, still dies away about where the window ends."""
    falls = (np.fmax.reduce(log_density, axis=1)[:, None] - log_density[:, [0, -1]])[window.found]
    return bool(((falls > DEPTH / 2) & (falls < 2 * DEPTH)).all())
