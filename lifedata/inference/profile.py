"""Following many profile likelihoods outward until each has dropped by a given amount."""

from dataclasses import dataclass, fields

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.constrained import constrained_maximum
from lifedata.inference.fitting import Fit
from lifedata.inference.newton import Outcome
from lifedata.inference.quantities import Quantity


@dataclass(frozen=True)
class Departure:
    """Where each search sets out, on the working scale, and how to guess the way."""

    groups: Ints
    asked: Ints
    value: Floats
    theta: Floats
    std_error: Floats
    drift: Floats  # the change of theta along the profile for a unit change of the value

    def take(self, chosen: Ints | Bools) -> "Departure":
        return Departure(*(getattr(self, field.name)[chosen] for field in fields(self)))


@dataclass(frozen=True)
class Crossing:
    value: Floats  # infinite where the profile never drops that far, or could not be followed
    theta: Floats  # the constrained maximum there, or the farthest one found
    lost: Bools  # the profile could not be followed


@dataclass
class _Search:
    """Distances are from the departure, outward. The crossing lies between `inside` and `outside`."""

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

    def keep(self, chosen: Bools) -> "_Search":
        return _Search(*(getattr(self, field.name)[chosen] for field in fields(self)))


def profile_crossing(fit: Fit, quantity: Quantity, departure: Departure, root: Floats) -> Crossing:
    """The value at which the signed root of the likelihood ratio, positive above the estimate, is `root`.

    The root is nearly linear in the value, so Newton's method needs few steps; a bracket keeps it safe.
    """
    size = len(root)
    direction, target = np.where(root < 0, -1.0, 1.0), np.abs(root)
    ends = np.array([(scale.low, scale.high) for scale in quantity.scales])[departure.asked]
    room = direction * (np.where(root < 0, ends[:, 0], ends[:, 1]) - departure.value)
    room = np.where(np.isinf(room), 1e12 * departure.std_error, room)
    distance = np.where(room > 0, 0.0, np.inf)
    theta, lost = departure.theta.copy(), np.zeros(size, dtype=bool)

    drift = departure.drift * direction[:, None]
    # A straight-line guess for theta is good for about one unit on its working scale.
    first = np.minimum(target * departure.std_error, 1 / np.abs(drift).max(axis=1))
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
    ).keep((room > 0) & (target > 1e-6))

    for _ in range(100):
        if not len(search.task):
            break
        task, trial = search.task, search.trial
        peak, wanted = fit.loglik[departure.groups[task]], target[task]
        point = constrained_maximum(
            quantity,
            fit.sample,
            search.last_theta + search.drift * (trial - search.last)[:, None],
            departure.groups[task],
            departure.asked[task],
            departure.value[task] + direction[task] * trial,
            floor=peak - wanted**2 / 2 - 100,
        )
        reached = np.sqrt(2 * np.maximum(peak - point.loglik, 0.0))
        # An unfinished climb that is already above the cut still proves the value to be inside.
        usable = (point.outcome <= Outcome.PLATEAU) | (
            (point.outcome == Outcome.UNFINISHED) & (reached < wanted)
        )
        regular = point.outcome == Outcome.PEAK
        within = usable & (reached < wanted)
        correction = (wanted - reached) * reached / (-point.slope * direction[task])
        level = within & (np.abs(reached - search.inside_root) < 1e-6) & (reached > 1e-3)
        endless = (
            within
            & np.isinf(search.outside)
            & ((trial >= room[task]) | (level & (trial > 2 * search.inside)))
        )

        _record(search, point.theta, reached, usable, regular, within)
        hit = usable & (np.abs(reached - wanted) < 1e-5) & (np.abs(correction) < 1e-2 * trial)
        pinned = search.outside - search.inside < 1e-9 * search.inside
        stuck = (search.setbacks > 25) & ~hit
        done = hit | pinned | endless | stuck
        # A search that is stuck reports the nearest value known to be outside: wider, never narrower.
        distance[task[done]] = np.where(hit, trial + correction, search.outside)[done]
        theta[task[done]] = np.where(hit[:, None], point.theta, search.inside_theta)[done]
        lost[task[stuck]] = True
        _aim(search, correction, usable, room[task])
        search = search.keep(~done)
    distance[search.task], theta[search.task], lost[search.task] = search.outside, search.inside_theta, True
    return Crossing(departure.value + direction * distance, theta, lost)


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

    # A point on a plateau beyond the crossing is no guide: a climb from there would not feel the peak.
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
    fallback = np.where(bracketed, (search.inside + search.outside) / 2, farthest)
    search.trial = np.where(
        usable, np.where(sound, newton, fallback), search.inside + (trial - search.inside) / 3
    )
    moved = np.abs(search.trial - np.where(usable, trial, search.inside))
    search.stride = np.where(usable & ~bracketed, np.maximum(moved, search.stride), moved)
