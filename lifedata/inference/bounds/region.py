"""Likelihood-ratio bounds: the extremes of a quantity over the whole confidence region.

Following a profile from the estimate finds the extreme only when the region is convex and the quantity's
level sets are straight. Otherwise the region is also surveyed at its corners, the points where each
parameter reaches its own bounds, and the search resumes from any corner that lies farther out.

Where any one mode or part can be the cause of a short life, the profile has a ridge for each, and the one
that leads from the estimate need not reach farthest. The search then resumes from each rival's own bound too.
"""

from dataclasses import replace

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.bounds.profile import Bound, ProfileStart, profile_bound, profile_start
from lifedata.inference.bounds.quantities import Parameters, Quantity, Rival
from lifedata.inference.fitting.fit import Fit

_FLAT = 1e-7  # a standard error that the rounding of a system's differences could make


def likelihood_bound(fit: Fit, quantity: Quantity, origin: ProfileStart, root: Floats) -> Bound:
    """As `profile_bound`, over the whole region. The estimate may be infinite."""
    finite = np.isfinite(origin.value)
    convex = fit.law.concave & (fit.sample.entry.sizes[origin.groups] == 0)
    simple = (convex & quantity.straight) | (len(fit.law.free) < 2)
    # The survey finds a parameter's own bounds anyway.
    followed = finite & (simple | (not isinstance(quantity, Parameters)))
    if quantity.rivals:  # a part that does not matter at its estimate may yet do so at its bound
        followed &= origin.std_error > _FLAT
    if followed.all():
        bound = profile_bound(fit, quantity, origin, root)
    else:
        bound = Bound(origin.value.copy(), origin.theta.copy(), np.zeros(len(root), dtype=bool))
        bound.put(followed, profile_bound(fit, quantity, origin.take(followed), root[followed]))
    tasks = ((~simple | ~finite) & (bound.lost | (bound.value != np.sign(root) * np.inf))).nonzero()[0]
    if len(tasks):
        bound.put(tasks, _widened(fit, quantity, origin.take(tasks), root[tasks], bound.take(tasks)))
    for rival in quantity.rivals:
        _follow_rival(fit, quantity, rival, origin, root, bound)
    return bound


def _resumed(fit: Fit, quantity: Quantity, origin: ProfileStart, corners: Floats) -> ProfileStart:
    """A search that sets out from the edge of the region, and so in short steps."""
    there = profile_start(fit, quantity, origin.groups, origin.asked, corners)
    usual = np.where(np.isfinite(origin.value) & (origin.std_error > 0), origin.std_error, np.nan)
    return replace(there, std_error=np.fmin(there.std_error, usual) / 10, drift=np.zeros_like(there.drift))


def _follow_rival(
    fit: Fit, quantity: Quantity, rival: Rival, origin: ProfileStart, root: Floats, bound: Bound
) -> None:
    """Move `bound` outward wherever the rival's ridge leads farther."""
    side, asked = np.sign(root), rival.asked[origin.asked]
    concerned = (asked >= 0) & np.isfinite(bound.value) & (rival.both_sides | (side == quantity.shorter_side))
    tasks = concerned.nonzero()[0]
    if not len(tasks):
        return
    searches, place = np.unique(np.stack([origin.groups, asked, root])[:, tasks], axis=1, return_inverse=True)
    groups, questions = searches[:2].astype(np.intp)
    own = profile_start(fit, rival.quantity, groups, questions, fit.theta[groups])
    movable = np.isfinite(own.value) & (own.std_error > 0)
    corners = own.theta.copy()
    corners[movable] = profile_bound(fit, rival.quantity, own.take(movable), searches[2, movable]).theta
    restart = _resumed(fit, quantity, origin.take(tasks), corners[place.ravel()])
    # A corner well inside the bound lies on no rival ridge.
    near = side[tasks] * (restart.value - bound.value[tasks]) > -origin.std_error[tasks] / 2
    near &= np.isfinite(restart.value)
    tasks, restart = tasks[near], restart.take(near)
    found = profile_bound(fit, quantity, restart, root[tasks])
    found.put(found.lost.copy(), Bound(restart.value, restart.theta, found.lost).take(found.lost))
    farther = side[tasks] * (found.value - bound.value[tasks]) > 0
    bound.put(tasks[farther], replace(found, lost=bound.lost[tasks]).take(farther))


def _widened(fit: Fit, quantity: Quantity, origin: ProfileStart, root: Floats, bound: Bound) -> Bound:
    regions, place = np.unique(np.stack([origin.groups, np.abs(root)]), axis=1, return_inverse=True)
    place, size, side = place.ravel(), len(root), np.sign(root)
    survey = _survey(fit, regions[0].astype(np.intp), regions[1])
    per_region = 2 * len(fit.law.terms)
    if isinstance(quantity, Parameters):
        bound = survey.take(place * per_region + 2 * origin.asked + (root > 0))
    corners = survey.theta.reshape(-1, per_region, fit.law.width)[place]

    values = quantity.value_at(corners.reshape(-1, fit.law.width), origin.asked.repeat(per_region))
    outward = np.where(np.isnan(values), -np.inf, values * side.repeat(per_region)).reshape(size, per_region)
    std_error = np.where(np.isfinite(origin.value) & (origin.std_error > 0), origin.std_error, np.nan)
    for ridge in fit.law.ridges():
        best = np.where(ridge.repeat(2), outward, -np.inf).argmax(axis=1)
        corner, reach = corners[np.arange(size), best], outward[np.arange(size), best]
        lead = np.where(reach == np.inf, np.inf, reach - side * bound.value)
        beyond = lead > 1e-4 * np.nan_to_num(std_error, posinf=0)
        bound.put(beyond, Bound(side * reach, corner, np.zeros(size, dtype=bool)).take(beyond))
        # With several ridges, a corner that is a little inside the bound may lie on one that leads farther.
        rival = (lead > -std_error) & (not ridge.all()) & (not isinstance(quantity, Parameters))
        tasks = ((beyond | rival) & np.isfinite(reach)).nonzero()[0]
        if len(tasks):
            restart = _resumed(fit, quantity, origin.take(tasks), corner[tasks])
            found = profile_bound(fit, quantity, restart, root[tasks])
            farther = beyond[tasks] | (~found.lost & (side[tasks] * (found.value - bound.value[tasks]) > 0))
            bound.put(tasks[farther], found.take(farther))
    return bound


def _survey(fit: Fit, groups: Ints, root: Floats) -> Bound:
    """The lower and the upper bound of each parameter in turn, for each of these regions."""
    parameters = Parameters(fit.law)
    per_region = 2 * len(fit.law.terms)
    repeated, corner = groups.repeat(per_region), np.tile(np.arange(per_region), len(groups))
    origin = profile_start(fit, parameters, repeated, corner // 2, fit.theta[repeated])
    signed = np.where(origin.std_error > 0, root.repeat(per_region) * (2 * (corner % 2) - 1), 0.0)
    return profile_bound(fit, parameters, origin, signed)
