"""Likelihood-ratio bounds: the extremes of a quantity over the whole confidence region.

Following a profile from the estimate finds the extreme only when the region is convex and the quantity's
level sets are straight. Otherwise the region is also surveyed at its corners, the points where each
parameter reaches its own bounds, and the search resumes from any corner that lies farther out.

Where any one mode or part can be the cause of a short life, the profile has a ridge for each, and the one
that leads from the estimate need not reach farthest. The search then resumes from each rival's own bound too.
In a redundant system it takes several parts to make the difference, so it also resumes from their best team.
"""

from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.bounds.profile import Bound, ProfileStart, profile_bound, profile_start
from lifedata.inference.bounds.quantities import Parameters, Quantity, Rival
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import log_likelihood

_FLAT = 1e-6  # a standard error this small is lost in the rounding of a system's differences
_NARROW = 1e-2  # where a part's own standard error is below this, what counts as flat shrinks with it
_SHORT_STRIDE = 0.1  # of a standard error, for a search that sets out from the edge of the region
_MOST_TEAMS = 300  # of one size


def likelihood_bound(fit: Fit, quantity: Quantity, origin: ProfileStart, root: Floats) -> Bound:
    """As `profile_bound`, over the whole region. The estimate may be infinite."""
    finite = np.isfinite(origin.value)
    convex = fit.law.concave & (fit.sample.entry.sizes[origin.groups] == 0)
    simple = (convex & quantity.straight) | (len(fit.law.free) < 2)
    # The survey finds a parameter's own bounds anyway.
    followed = finite & (simple | (not isinstance(quantity, Parameters)))
    if quantity.rivals:  # a part that does not matter at its estimate may yet do so at its bound
        followed &= origin.std_error > _flat_below(fit, quantity, origin)
    if followed.all():
        bound = profile_bound(fit, quantity, origin, root)
    else:
        bound = Bound(origin.value.copy(), origin.theta.copy(), np.zeros(len(root), dtype=bool))
        bound.put(followed, profile_bound(fit, quantity, origin.take(followed), root[followed]))
    tasks = ((~simple | ~finite) & (bound.lost | (bound.value != np.sign(root) * np.inf))).nonzero()[0]
    if len(tasks):
        bound.put(tasks, _widened(fit, quantity, origin.take(tasks), root[tasks], bound.take(tasks)))
    side = np.sign(root)
    for rival in quantity.rivals:
        concerned = (rival.asked[origin.asked] >= 0) & (rival.both_sides | (side == quantity.shorter_side))
        if len(tasks := (concerned & np.isfinite(bound.value)).nonzero()[0]):
            corners = _rival_corners(fit, rival, origin.take(tasks), root[tasks])
            bound.put(
                tasks, _farther(fit, quantity, origin.take(tasks), root[tasks], bound.take(tasks), corners)
            )
    team = [rival for rival in quantity.rivals if rival.both_sides]
    for size in range(2, len(team) + 1):
        if len(tasks := np.isfinite(bound.value).nonzero()[0]):
            corners = _best_team(fit, quantity, team, size, origin.take(tasks), root[tasks])
            bound.put(
                tasks, _farther(fit, quantity, origin.take(tasks), root[tasks], bound.take(tasks), corners)
            )
    return bound


def _flat_below(fit: Fit, quantity: Quantity, start: ProfileStart) -> Floats:
    """The standard error at which the quantity counts as unmoved by the parameters."""
    narrowest = np.full(len(start.value), _NARROW)
    for rival in quantity.rivals if (start.std_error <= _FLAT).any() else ():
        asked = np.maximum(rival.asked[start.asked], 0)
        own = profile_start(fit, rival.quantity, start.groups, asked, fit.theta[start.groups])
        share = own.std_error / np.maximum(np.abs(own.value), 1.0)  # it may be a life on plain time
        narrowest = np.where(share > 0, np.minimum(narrowest, share), narrowest)
    return _FLAT * narrowest / _NARROW


def _resumed(fit: Fit, quantity: Quantity, origin: ProfileStart, corners: Floats, root: Floats) -> Bound:
    """The bound that is reached from these points on the edge of the region."""
    there = profile_start(fit, quantity, origin.groups, origin.asked, corners)
    least = _flat_below(fit, quantity, there) if quantity.rivals else 0.0
    usual = np.where(np.isfinite(origin.value) & (origin.std_error > least), origin.std_error, np.nan)
    stride = _SHORT_STRIDE * np.fmin(there.std_error, usual)
    restart = replace(there, std_error=stride, drift=np.zeros_like(there.drift))
    bound = Bound(there.value.copy(), corners.copy(), np.zeros(len(root), dtype=bool))
    sloped = ~(there.std_error <= least) | (not quantity.rivals)
    bound.put(sloped, profile_bound(fit, quantity, restart.take(sloped), root[sloped]))
    return bound


def _rival_corners(fit: Fit, rival: Rival, origin: ProfileStart, root: Floats) -> Floats:
    """The theta at the rival's own bound."""
    keys = np.stack([origin.groups, rival.asked[origin.asked], root])
    searches, place = np.unique(keys, axis=1, return_inverse=True)
    groups, asked = searches[:2].astype(np.intp)
    own = profile_start(fit, rival.quantity, groups, asked, fit.theta[groups])
    movable, corners = np.isfinite(own.value) & (own.std_error > 0), own.theta.copy()
    corners[movable] = profile_bound(fit, rival.quantity, own.take(movable), searches[2, movable]).theta
    return corners[place.ravel()]


def _best_team(
    fit: Fit, quantity: Quantity, rivals: list[Rival], size: int, origin: ProfileStart, root: Floats
) -> Floats:
    """The farthest theta at which so many rivals share the drop in likelihood equally."""
    moves = np.array(
        [_rival_corners(fit, rival, origin, root / size**0.5) - origin.theta for rival in rivals]
    )
    tasks = np.arange(len(root))

    def reach(thetas: Floats) -> Floats:
        """Of (teams, tasks, columns); -inf outside the region, as when two rivals move the same fit."""
        flat, groups = thetas.reshape(-1, fit.law.width), np.tile(origin.groups, len(thetas))
        drop = fit.loglik[groups] - log_likelihood(fit.law, fit.sample, flat, groups, derivatives=False).value
        values = quantity.value_at(flat, np.tile(origin.asked, len(thetas))).reshape(len(thetas), -1)
        inside = (np.sqrt(2 * drop.clip(0)).reshape(values.shape) < np.abs(root) + 1e-3) & ~np.isnan(values)
        return np.where(inside, values * np.sign(root), -np.inf)

    if comb(len(rivals), size) <= _MOST_TEAMS:
        teams = origin.theta + np.array(
            [moves[list(own)].sum(axis=0) for own in combinations(range(len(rivals)), size)]
        )
    else:  # those that do most alone
        leaders = np.argsort(-reach(origin.theta + moves), axis=0)[:size]
        teams = (origin.theta + moves[leaders, tasks].sum(axis=0))[None]
    teams = np.concatenate([origin.theta[None], teams])
    return teams[reach(teams).argmax(axis=0), tasks]


def _farther(
    fit: Fit, quantity: Quantity, origin: ProfileStart, root: Floats, bound: Bound, corners: Floats
) -> Bound:
    """`bound`, moved outward wherever the ridge through these corners leads farther."""
    side, values = np.sign(root), quantity.value_at(corners, origin.asked)
    # A corner well inside the bound lies on no rival ridge.
    near = (side * (values - bound.value) > -origin.std_error / 2) | (side * values > side * bound.value)
    found = Bound(values, corners, bound.lost)
    tasks = (near & np.isfinite(values)).nonzero()[0]
    resumed = _resumed(fit, quantity, origin.take(tasks), corners[tasks], root[tasks])
    found.put(tasks[~resumed.lost], replace(resumed, lost=bound.lost[tasks]).take(~resumed.lost))
    farther = side * found.value > side * bound.value
    bound.put(farther, found.take(farther))
    return bound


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
            found = _resumed(fit, quantity, origin.take(tasks), corner[tasks], root[tasks])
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
