"""Following many profile likelihoods outward until each has dropped by a given amount."""

from dataclasses import dataclass, fields

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.bounds.constrained import constrained_maximum, constraint_at
from lifedata.inference.bounds.quantities import Parameters, Quantity
from lifedata.inference.core.newton import Outcome
from lifedata.inference.fitting.fit import Fit

_MOST_ROUNDS = 100  # a regular profile takes three or four
_MOST_SETBACKS = 12  # failed maximisations, each of which cuts the step to a third
_ROOT_TOLERANCE = 1e-5  # Newton's last correction then leaves an error of about its square
_NARROWEST_BRACKET = 1e-6  # as a share of the distance from the estimate
_LEVEL = 1e-3  # a profile that falls by less than this share of what it still must has levelled off
_FAR_BELOW = 100  # in log-likelihood; from a guess this bad, a shorter step is quicker than a search
_ENDLESS = 1e12  # standard errors, on a scale that has no end


@dataclass(frozen=True)
class ProfileStart:
    """Where each search sets out, on the working scale, and how to guess the way."""

    groups: Ints
    asked: Ints
    value: Floats
    theta: Floats
    std_error: Floats
    drift: Floats  # the change of theta along the profile for a unit change of the value

    def take(self, chosen: Ints | Bools) -> "ProfileStart":
        return ProfileStart(*(getattr(self, field.name)[chosen] for field in fields(self)))


@dataclass(frozen=True)
class Bound:
    value: Floats  # infinite where the profile never drops that far, or could not be followed
    theta: Floats  # the constrained maximum there, or the farthest one found
    lost: Bools  # the profile could not be followed

    def take(self, chosen: Ints | Bools) -> "Bound":
        return Bound(self.value[chosen], self.theta[chosen], self.lost[chosen])

    def put(self, chosen: Ints | Bools, other: "Bound") -> None:
        self.value[chosen], self.theta[chosen], self.lost[chosen] = other.value, other.theta, other.lost


@dataclass
class _Search:
    """Distances are from the start, outward. The crossing lies between `inside` and `outside`."""

    task: Ints
    trial: Floats
    inside: Floats
    inside_root: Floats
    inside_theta: Floats
    outside: Floats
    last: Floats  # the point from which the next theta is predicted
    last_theta: Floats
    drift: Floats
    stride: Floats
    setbacks: Ints
    inside_run: Ints  # how many trials in a row were inside

    def keep(self, chosen: Bools) -> "_Search":
        return _Search(*(getattr(self, field.name)[chosen] for field in fields(self)))


def profile_start(fit: Fit, quantity: Quantity, groups: Ints, asked: Ints, theta: Floats) -> ProfileStart:
    """The quantity at `theta`, with its delta-method standard error."""
    value = quantity.value_at(theta, asked)
    constraint = constraint_at(quantity, theta, asked, value)
    gradient = -constraint.normal / constraint.value_slope[:, None]
    # Scaling first keeps the variance of a life near 1e200, or 1e-200, from leaving the floats.
    size = np.abs(gradient).max(axis=1, initial=1e-300)
    gradient = gradient / size[:, None]
    tilt = np.einsum("tij,tj->ti", fit.covariance[groups], gradient)
    variance = np.einsum("ti,ti->t", tilt, gradient)
    drift = np.zeros_like(theta)
    drift[:, list(fit.law.free)] = tilt / (variance * size)[:, None]
    return ProfileStart(groups, asked, value, theta, np.sqrt(variance) * size, drift)


def profile_bound(fit: Fit, quantity: Quantity, start: ProfileStart, root: Floats) -> Bound:
    """The value at which the signed root of the likelihood ratio, positive above the estimate, is `root`.

    The root is nearly linear in the value, so Newton's method needs few steps; a bracket keeps it safe.
    """
    size = len(root)
    direction, target = np.where(root < 0, -1.0, 1.0), np.abs(root)
    room = _room(fit, quantity, start, direction)
    distance = np.where(room > 0, 0.0, np.inf)
    theta, lost = start.theta.copy(), np.zeros(size, dtype=bool)

    drift = start.drift * direction[:, None]
    # A straight-line guess for theta is good for about one unit on its working scale.
    first = np.minimum(np.minimum(target * start.std_error, room), 1 / np.abs(drift).max(axis=1))
    zeros = np.zeros(size)
    search = _Search(
        np.arange(size),
        first,
        zeros,
        zeros,
        theta,
        zeros + np.inf,
        zeros,
        theta,
        drift,
        first,
        zeros.astype(int),
        zeros.astype(int),
    ).keep((room > 0) & (target > 1e-6))

    for round_number in range(_MOST_ROUNDS):
        if not len(search.task):
            break
        task, trial = search.task, search.trial
        peak, wanted = fit.loglik[start.groups[task]], target[task]
        point = constrained_maximum(
            quantity,
            fit.sample,
            search.last_theta + search.drift * (trial - search.last)[:, None],
            start.groups[task],
            start.asked[task],
            start.value[task] + direction[task] * trial,
            floor=peak - wanted**2 / 2 - _FAR_BELOW,
            ceiling=None if fit.ceiling is None else fit.ceiling[start.groups[task]],
        )
        reached = np.sqrt(2 * np.maximum(peak - point.loglik, 0.0))
        # An unfinished search that is already above the cut still proves the value to be inside.
        usable = (point.outcome <= Outcome.PLATEAU) | (
            (point.outcome == Outcome.UNFINISHED) & (reached < wanted)
        )
        regular = point.outcome == Outcome.CONVERGED
        within = usable & (reached < wanted)
        correction = (wanted - reached) * reached / (-point.slope * direction[task])
        level = (
            within & (np.abs(reached - search.inside_root) < _LEVEL * (wanted - reached)) & (reached > _LEVEL)
        )
        search.outside[within & (trial >= search.outside)] = np.inf
        endless = (trial >= room[task]) | (level & (trial > 2 * search.inside))
        endless &= within & np.isinf(search.outside)

        _record(search, point.theta, reached, usable, regular, within)
        hit = usable & (np.abs(reached - wanted) < _ROOT_TOLERANCE) & (np.abs(correction) < 1e-2 * trial)
        pinned = search.outside - search.inside < _NARROWEST_BRACKET * (search.inside + first[task])
        stuck = (search.setbacks > _MOST_SETBACKS) & ~hit
        done = hit | pinned | endless | stuck
        # A search that is stuck reports the nearest value known to be outside: wider, never narrower.
        distance[task[done]] = np.where(hit, trial + correction, search.outside)[done]
        theta[task[done]] = np.where(hit[:, None], point.theta, search.inside_theta)[done]
        lost[task[stuck]] = True
        if round_number == 0:
            correction = _with_bend(correction, trial, reached, wanted, start.take(task))
        _aim(search, correction, usable, room[task])
        search = search.keep(~done)
    distance[search.task], theta[search.task], lost[search.task] = search.outside, search.inside_theta, True
    return Bound(start.value + direction * distance, theta, lost)


def _with_bend(
    correction: Floats, trial: Floats, reached: Floats, wanted: Floats, origin: ProfileStart
) -> Floats:
    """Newton's first correction, bettered by the cubic that also has the profile's slope at the estimate."""
    extra_slope = correction / (wanted - reached) - origin.std_error
    extra_mean, ratio = trial / reached - origin.std_error, wanted / reached
    bend = (3 * extra_mean - extra_slope) * ratio + (extra_slope - 2 * extra_mean) * ratio**2
    cubic = wanted * (origin.std_error + bend) - trial
    return np.where(np.abs(cubic - correction) < np.abs(correction) / 2, cubic, correction)


def _room(fit: Fit, quantity: Quantity, start: ProfileStart, direction: Floats) -> Floats:
    """The distance at which a profile that is still above the cut counts as never crossing it."""
    ends = np.array([(scale.low, scale.high) for scale in quantity.scales])[start.asked]
    room = direction * (np.where(direction < 0, ends[:, 0], ends[:, 1]) - start.value)
    room = np.where(np.isinf(room), _ENDLESS * start.std_error, room)
    if limits := quantity.limits(start.theta, start.asked):
        room = np.minimum(room, (1 - 1e-4) * direction * (np.where(direction < 0, *limits) - start.value))
    if fit.ceiling is None or not isinstance(quantity, Parameters):
        return room
    normal = constraint_at(quantity, start.theta, start.asked, start.value).normal
    is_the_column = (normal * direction[:, None] == 1) & (np.abs(normal).sum(axis=1, keepdims=True) == 1)
    headroom = fit.ceiling[start.groups] - start.theta[:, list(fit.law.free)]
    return np.minimum(room, np.where(is_the_column, headroom, np.inf).min(axis=1))


def _record(
    search: _Search, theta: Floats, reached: Floats, usable: Bools, regular: Bools, within: Bools
) -> None:
    """Narrow the bracket, and choose the point and direction from which to predict the next theta."""
    trial = search.trial
    search.inside = np.where(within, trial, search.inside)
    search.inside_root = np.where(within, reached, search.inside_root)
    search.inside_theta = np.where(within[:, None], theta, search.inside_theta)
    search.outside = np.where(usable & ~within, trial, search.outside)
    search.setbacks = search.setbacks + ~usable
    search.inside_run = np.where(within, search.inside_run + 1, 0)

    # A point on a plateau beyond the crossing is no guide: the gradient there does not lead to the maximum.
    guide = within | regular
    secant = (theta - search.last_theta) / (trial - search.last)[:, None]
    apart = guide & (np.abs(trial - search.last) > 1e-4 * trial)
    kept = np.where((usable | (search.setbacks % 3 > 0))[:, None], search.drift, 0.0)
    search.drift = np.where(apart[:, None], secant, kept)
    search.last = np.where(guide, trial, search.inside)
    search.last_theta = np.where(guide[:, None], theta, search.inside_theta)


def _aim(search: _Search, correction: Floats, usable: Bools, room: Floats) -> None:
    """Newton's step where it stays in the bracket; else bisect, stride on, or back off after a setback."""
    trial, bracketed = search.trial, np.isfinite(search.outside)
    newton = trial + correction
    farthest = np.minimum(search.inside + 3 * search.stride, room)
    sound = (newton > search.inside) & (newton < np.where(bracketed, search.outside, farthest))
    sound &= ~bracketed | (np.abs(correction) < 0.75 * search.stride)
    # If the inside keeps pointing past the bracket, its far end may lie on a lower ridge: try that end again.
    doubted = (search.inside_run >= 3) & ~(newton < search.outside) | (search.inside_run >= 5)
    fallback = np.where(
        bracketed, np.where(doubted, search.outside, (search.inside + search.outside) / 2), farthest
    )
    search.trial = np.where(
        usable, np.where(sound, newton, fallback), search.inside + (trial - search.inside) / 3
    )
    moved = np.abs(search.trial - np.where(usable, trial, search.inside))
    search.stride = np.where(usable & ~bracketed, np.maximum(moved, search.stride), moved)
