"""Likelihood-ratio bounds: the extremes of a quantity over the whole confidence region.

Following a profile from the estimate finds the extreme only when the region is convex and the quantity's
level sets are straight. Otherwise the region is also surveyed at its corners, the points where each
parameter reaches its own bounds, and the search resumes from any corner that lies farther out.
"""

from dataclasses import replace

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.bounds.profile import Crossing, Departure, depart, profile_crossing
from lifedata.inference.bounds.quantities import Parameters, Quantity
from lifedata.inference.fitting.fit import Fit


def likelihood_bound(fit: Fit, quantity: Quantity, origin: Departure, root: Floats) -> Crossing:
    """As `profile_crossing`, over the whole region. The estimate may be infinite."""
    finite = np.isfinite(origin.value)
    convex = fit.law.concave & (fit.sample.entry.sizes[origin.groups] == 0)
    simple = (convex & quantity.straight) | (len(fit.law.free) < 2)
    # The survey finds a parameter's own bounds anyway.
    followed = finite & (simple | (not isinstance(quantity, Parameters)))
    if followed.all():
        crossing = profile_crossing(fit, quantity, origin, root)
    else:
        crossing = Crossing(origin.value.copy(), origin.theta.copy(), np.zeros(len(root), dtype=bool))
        crossing.put(followed, profile_crossing(fit, quantity, origin.take(followed), root[followed]))
    tasks = ((~simple | ~finite) & (crossing.lost | (crossing.value != np.sign(root) * np.inf))).nonzero()[0]
    if len(tasks):
        crossing.put(tasks, _widened(fit, quantity, origin.take(tasks), root[tasks], crossing.take(tasks)))
    return crossing


def _widened(fit: Fit, quantity: Quantity, origin: Departure, root: Floats, crossing: Crossing) -> Crossing:
    regions, place = np.unique(np.stack([origin.groups, np.abs(root)]), axis=1, return_inverse=True)
    place, size, side = place.ravel(), len(root), np.sign(root)
    survey = _survey(fit, regions[0].astype(np.intp), regions[1])
    per_region = 2 * len(fit.law.terms)
    if isinstance(quantity, Parameters):
        crossing = survey.take(place * per_region + 2 * origin.asked + (root > 0))
    corners = survey.theta.reshape(-1, per_region, fit.law.width)[place]

    values = quantity.at(corners.reshape(-1, fit.law.width), origin.asked.repeat(per_region))
    outward = np.where(np.isnan(values), -np.inf, values * side.repeat(per_region)).reshape(size, per_region)
    std_error = np.where(np.isfinite(origin.value) & (origin.std_error > 0), origin.std_error, np.nan)
    for ridge in fit.law.ridges():
        best = np.where(ridge.repeat(2), outward, -np.inf).argmax(axis=1)
        corner, reach = corners[np.arange(size), best], outward[np.arange(size), best]
        lead = np.where(reach == np.inf, np.inf, reach - side * crossing.value)
        beyond = lead > 1e-4 * np.nan_to_num(std_error, posinf=0)
        crossing.put(beyond, Crossing(side * reach, corner, np.zeros(size, dtype=bool)).take(beyond))
        # With several ridges, a corner that is a little inside the bound may lie on one that leads farther.
        rival = (lead > -std_error) & (not ridge.all()) & (not isinstance(quantity, Parameters))
        tasks = ((beyond | rival) & np.isfinite(reach)).nonzero()[0]
        if len(tasks):
            there = depart(fit, quantity, origin.groups[tasks], origin.asked[tasks], corner[tasks])
            stride = np.fmin(there.std_error, std_error[tasks]) / 10
            restart = replace(there, std_error=stride, drift=np.zeros_like(there.drift))
            found = profile_crossing(fit, quantity, restart, root[tasks])
            farther = beyond[tasks] | (
                ~found.lost & (side[tasks] * (found.value - crossing.value[tasks]) > 0)
            )
            crossing.put(tasks[farther], found.take(farther))
    return crossing


def _survey(fit: Fit, groups: Ints, root: Floats) -> Crossing:
    """The lower and the upper bound of each parameter in turn, for each of these regions."""
    parameters = Parameters(fit.law)
    per_region = 2 * len(fit.law.terms)
    repeated, corner = groups.repeat(per_region), np.tile(np.arange(per_region), len(groups))
    origin = depart(fit, parameters, repeated, corner // 2, fit.theta[repeated])
    signed = np.where(origin.std_error > 0, root.repeat(per_region) * (2 * (corner % 2) - 1), 0.0)
    return profile_crossing(fit, parameters, origin, signed)
