"""Every group's likelihood at one slope, as a cheap function of its shift from a common anchor."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.posterior import grids
from lifedata.inference.posterior.shifts import NODES, Shifts
from lifedata.inference.posterior.windows import LogDensity, Window, find_peak, find_window, values_at

_FARTHEST = 25.0
_SAME_WINDOW = 0.25  # the move of a likelihood, in its own widths, that its window allows for


class Curves(Protocol):
    @property
    def centre(self) -> Floats:
        """Near each group's peak, or the edge of its plateau if nothing failed. NaN if it has no records."""

    @property
    def width(self) -> Floats: ...

    def at(self, shifts: Floats) -> Floats:
        """(groups, shifts) of the log-likelihood."""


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
    """Beyond its window a likelihood is nothing, or has levelled off."""

    centre: Floats
    width: Floats
    window: Window
    series: Floats  # (degrees, groups)
    level_ends: Bools  # (2, groups): whether it has levelled off below, and above

    def at(self, shifts: Floats) -> Floats:
        places = self.window.place_of(shifts[None])
        groups, points = (np.abs(places) < 1).nonzero()
        sizes, twice = np.bincount(groups, minlength=len(places)), 2 * places[groups, points]
        last = before = np.zeros(len(twice))
        for coefficient in self.series[:0:-1]:  # Clenshaw's recurrence
            last, before = coefficient.repeat(sizes) + twice * last - before, last
        ends = np.array([(-1.0) ** np.arange(len(self.series)) @ self.series, self.series.sum(axis=0)])
        below, above = np.where(self.level_ends, ends, -np.inf)[..., None]
        values = np.where(places < 0, below, above)
        values[groups, points] = self.series[0].repeat(sizes) + twice * last / 2 - before
        return np.where(self.window.found[:, None], values, 0.0)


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

        def peaked(x: Floats, members: Ints) -> Floats:
            """A likelihood that levels off at 1 is bent down where its log is next to nothing."""
            found = loglik(x, members)
            return found + np.where(level_ends[:, members].any(axis=0), np.log(-found), 0.0)

        start, width = shifts.guess(slopes, groups)
        search = self._last
        if search is None or not (np.abs(start - search.start) < _SAME_WINDOW * width)[seen].all():
            peak = find_peak(peaked, np.where(seen, start, np.nan), width)
            search = self._last = _Search(start, peak.width, find_window(peaked, peak))
        window = search.window
        series = grids.series_matrix(NODES) @ values_at(loglik, window.at(grids.nodes(NODES))).T
        window = Window(window.centre + moved, window.unit, window.begin, window.end)
        found = _Series(
            np.where(window.found, window.centre, np.nan), search.width, window, series, level_ends
        )
        if not len(endless := np.flatnonzero(seen & ~window.found)):
            return found
        centre, width = np.where(window.found | ~seen, (found.centre, found.width), (start + moved, width))
        return _Patched(centre, width, found, endless, lambda x, own: loglik(x - moved[own], own))
