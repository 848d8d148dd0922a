"""The posterior of each group from its own records."""

from functools import partial

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.posterior import grids
from lifedata.inference.posterior.base import SlicedPosterior
from lifedata.inference.posterior.priors import Priors
from lifedata.inference.posterior.shifts import Shifts
from lifedata.inference.posterior.slices import Slices
from lifedata.inference.posterior.slopes import Slopes

_NODES = 25
_LEAST_FALL = 10.0  # of the log weight at a window's ends; with less, the search was misled


class SeparatePosterior(SlicedPosterior):
    def __init__(self, fit: Fit, priors: Priors) -> None:
        """`fit` is by maximum likelihood. Without a maximum, only a prior can stand in for the slope."""
        assert isinstance(fit.law, LocationScale)
        super().__init__()
        self._fit, self._prior, self._shifts = fit, priors.log_slope, Shifts(fit.law, fit.sample, priors)

    @property
    def n_groups(self) -> int:
        return self._fit.sample.n_groups

    def slices(self, groups: Ints, *, even: bool) -> Slices:
        shifts, known = self._shifts, self._shifts.law.known_log_slope
        flat = known is not None or self._prior is not None
        if known is None:
            log_mass = partial(shifts.log_mass, flat_slope=flat)
            slopes = Slopes.found(lambda x, own: log_mass(x, groups[own]), *self._start(groups), self._prior)
            log_slope, log_weight = slopes.at(grids.EVEN_PLACES if even else grids.nodes(_NODES))
        else:
            log_slope, log_weight = np.full((len(groups), 1), known), np.zeros((len(groups), 1))
        table, found = np.full((*log_slope.shape, len(grids.KNOTS)), np.nan), np.isfinite(log_slope)
        if found.any():
            mass, table[found] = shifts.table(log_slope[found], groups[found.nonzero()[0]], flat_slope=flat)
            log_weight[found] += mass
        if known is None:
            fall = log_weight.max(axis=1) - log_weight[:, [0, -1]].max(axis=1)
            log_weight[~(fall > _LEAST_FALL)] = np.nan
        return Slices(shifts.anchor[groups], log_slope, log_weight, table, even)

    def _start(self, groups: Ints) -> tuple[Floats, Floats]:
        fit, prior = self._fit, self._prior
        ok, failures = fit.ok[groups], fit.sample.failures[groups]
        width = np.minimum(np.sqrt(fit.covariance[groups, -1, -1]), 1.0)
        start = np.where(ok, fit.theta[groups, 1], np.nan if prior is None else prior.median)
        return start, np.where(ok, width, 1 / np.sqrt(failures + 1))
