"""One slope for all groups, and shifts that come from one law."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.bounds.quantities import Explicit
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.scales import LOG
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.pooling.base import SharedSlopes
from lifedata.inference.pooling.curves import Fleet, Without
from lifedata.inference.pooling.fleet_law import AtSlope
from lifedata.inference.pooling.strays import Strays, find_strays
from lifedata.inference.posterior import grids
from lifedata.inference.posterior.shifts import Shifts
from lifedata.inference.posterior.slices import Slices
from lifedata.inference.posterior.slopes import Slopes

_PLATEAU_DEPTH = 7.0  # a level likelihood that lies less far below the peak has no end to its mass
_ROUGHEST = 0.03  # the grid of shifts itself is good to about a tenth of this


@dataclass(frozen=True)
class Pooled:
    groups: Slices
    spread: Slices  # of one row, which has the log of the spread in the place of the shift
    used: Bools  # the groups whose likelihood could be tabulated
    strays: Bools  # the groups that share only the slope


class Spread(Explicit):
    """The standard deviation of the groups' locations, as a quantity of `Pooled.spread`."""

    scales = (LOG,)

    def __init__(self, law: Law) -> None:
        self.law = law

    def formula(self, coefs: Coefficients, asked: Ints) -> Jet:
        return coefs[0] - coefs[1]


def _is_jagged(log_weight: Floats) -> bool:
    """At even slopes, a true density is smooth where it matters. Errors of integration are not."""
    matters = log_weight[2:-1] > log_weight.max() - _PLATEAU_DEPTH
    return bool((np.abs(np.diff(log_weight, 3))[matters] > 1).any())


def partly_pooled(shifts: Shifts, start: float, width: float) -> Pooled | None:
    """`start` and `width` guess at the log slope. None if the posterior is not proper."""
    sample, prior = shifts.sample, shifts.priors.log_slope
    anchor = float(np.median(shifts.anchor[sample.failures > 0]))

    fleet = Fleet(shifts, anchor)
    # The first slope settles the strays and the skews that are worth keeping, so it should be a likely one.
    curves = fleet.curves_at(start)
    astray = find_strays(curves, sample.failures, (sample.failures > 0) & (sample.last_seen_working > 0))
    left_out, failures = np.flatnonzero(astray), np.where(astray, 0.0, sample.failures)
    strays = Strays(shifts, left_out, start)
    last = first = AtSlope(Without(curves, left_out), failures, None)

    def at(log_slope: float) -> AtSlope:
        nonlocal last
        if log_slope == start:
            return first
        return (last := AtSlope(Without(fleet.curves_at(log_slope), left_out), failures, last))

    def sliced(log_slope: Floats, log_weight: Floats, *, even: bool = False) -> Pooled | None:
        used, found = np.ones(sample.n_groups, bool), []
        for own in log_slope:
            found.append((one := at(own)).table())
            used &= one.used | (sample.informative_units == 0)
        masses, heights, plateaus, tables, spreads = zip(*found, strict=True)
        stray_mass, stray_tables = strays.table(log_slope)
        shared = SharedSlopes(log_slope, log_weight + np.array(masses) + stray_mass, even)
        if (log_weight + plateaus).max() > (log_weight + heights).max() - _PLATEAU_DEPTH:
            return None
        if even and _is_jagged(shared.log_weight):
            return None
        anchors, table = np.where(astray, shifts.anchor, anchor), np.stack(tables, axis=1)
        table[strays.groups], used[strays.groups] = stray_tables, np.isfinite(stray_tables).all(axis=(1, 2))
        spread = shared.with_shifts(np.zeros(1), np.array(spreads)[None])
        return Pooled(shared.with_shifts(anchors, table), spread, used, astray)

    if shifts.law.known_log_slope is not None:
        pooled = sliced(np.array([shifts.law.known_log_slope]), np.zeros(1))
        return pooled if pooled and pooled.spread.proper[0] else None
    # The matching prior of the whole fleet.
    power = -sample.failures.sum() / sample.informative_units.sum() * (prior is None)
    power += (1 - power) * shifts.matching.blind_of_all * (prior is None)

    def log_mass(mass_of: Callable[[AtSlope], float], log_slopes: Floats, _: Ints) -> Floats:
        masses = np.array([mass_of(at(own)) for own in log_slopes])
        return masses + strays.table(log_slopes)[0] + power * log_slopes

    # Where the groups are nearly alike, the spread's density is so skewed that the rough mass may be too
    # uneven to climb.
    for mass_of in (AtSlope.rough_log_mass, AtSlope.log_mass):
        density = partial(log_mass, mass_of)
        slopes = Slopes.found(density, np.array([start]), np.array([width]), prior, shared=True)
        if slopes.window.found[0]:
            break
    else:
        return None
    for places in (grids.nodes(slopes.nodes_needed), grids.EVEN_PLACES):
        log_slope, log_weight = (own[0] for own in slopes.at(places))
        pooled = sliced(log_slope, log_weight + power * log_slope, even=places is grids.EVEN_PLACES)
        if pooled is None or not (pooled.groups.roughness > _ROUGHEST).any():
            break
    return pooled if pooled and pooled.spread.proper[0] else None
