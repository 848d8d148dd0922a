"""Estimates, standard errors and bounds of any quantity of any law, for every group."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from lifedata._arrays import Bools, Floats, Ints
from lifedata._options import Level
from lifedata.inference.constrained import constraint_at
from lifedata.inference.fitting import Fit
from lifedata.inference.laws.base import SimpleLaw
from lifedata.inference.likelihood import log_likelihood
from lifedata.inference.profile import Crossing, Departure, profile_crossing
from lifedata.inference.quantities import Parameters, Quantity
from lifedata.inference.roots import solve_increasing
from lifedata.inference.status import Finding

METHODS = ("none", "wald", "lr", "exact", "fixed")

_TASKS_AT_ONCE = 20_000

# Given the searches and the side of each (-1 below the estimate, +1 above), finds their bounds.
Search = Callable[[Fit, Quantity, Departure, Floats, float], Crossing]


@dataclass(frozen=True)
class Answers:
    """Each array is (groups, questions)."""

    estimate: Floats
    std_error: Floats
    low: Floats
    high: Floats
    method: Ints  # into METHODS
    lost: Bools  # a bound is wider than it need be, because its profile could not be followed


def answer(fit: Fit, quantity: Quantity, level: Level, method: str) -> Answers:
    shape = (len(fit.theta), len(quantity.scales))
    working = Answers(
        *(np.full(shape, np.nan) for _ in range(4)),
        np.full(shape, METHODS.index(method)),
        np.zeros(shape, bool),
    )
    # Which ends of the working scale are bounded, for each question.
    rising = np.array([scale.increasing for scale in quantity.scales])
    wanted = (
        np.where(rising, level.has_lower, level.has_upper),
        np.where(rising, level.has_upper, level.has_lower),
    )
    for chosen, fill in ((fit.ok, _fill_fitted), (bounded_without_failures(fit), _fill_without_failures)):
        cells = np.broadcast_to(chosen[:, None], shape).nonzero()
        for begin in range(0, len(cells[0]), _TASKS_AT_ONCE):
            groups, asked = (part[begin : begin + _TASKS_AT_ONCE] for part in cells)
            fill(working, fit, quantity, groups, asked, np.stack(wanted)[:, asked], level.tail, method)
    return _on_natural_scale(working, quantity)


def bounded_without_failures(fit: Fit) -> Bools:
    """Groups in which nothing failed, but whose known spread still bounds the life from below."""
    possible = isinstance(fit.law, SimpleLaw) and fit.law.only_location_is_free
    return possible & (fit.finding == Finding.NO_FAILURES) & (fit.sample.right.sizes > 0)


def depart(fit: Fit, quantity: Quantity, groups: Ints, asked: Ints, theta: Floats) -> Departure:
    """The quantity at `theta`, with its delta-method standard error."""
    value = quantity.estimate(fit.law.coefficients(theta, derivatives=False), asked) + np.zeros(len(groups))
    constraint = constraint_at(quantity, theta, asked, value)
    gradient = -constraint.normal / constraint.value_slope[:, None]
    # Scaling first keeps the variance of a life near 1e200, or 1e-200, from leaving the floats.
    size = np.abs(gradient).max(axis=1, initial=1e-300)
    gradient = gradient / size[:, None]
    tilt = np.einsum("tij,tj->ti", fit.covariance[groups], gradient)
    variance = np.einsum("ti,ti->t", tilt, gradient)
    drift = np.zeros_like(theta)
    drift[:, list(fit.law.free)] = tilt / (variance * size)[:, None]
    return Departure(groups, asked, value, theta, np.sqrt(variance) * size, drift)


def _fill_fitted(
    out: Answers,
    fit: Fit,
    quantity: Quantity,
    groups: Ints,
    asked: Ints,
    wanted: Bools,
    tail: float,
    method: str,
) -> None:
    origin = depart(fit, quantity, groups, asked, fit.theta[groups])
    finite = np.isfinite(origin.value)
    out.estimate[groups, asked] = origin.value
    out.std_error[groups, asked] = np.where(finite, origin.std_error, 0.0)
    if method == "none":
        return
    ends = np.where(wanted, origin.value, [[-np.inf], [np.inf]])
    end, task = (wanted & finite & (origin.std_error != 0)).nonzero()
    side = 2.0 * end - 1
    search = _SEARCHES[method]
    crossing = search(fit, quantity, origin.take(task), side, tail)
    ends[end, task] = crossing.value
    out.lost[groups[task[crossing.lost]], asked[task[crossing.lost]]] = True

    # An estimate at the end of its range has no standard error, yet its inner bound may be finite.
    end, task = (wanted & (origin.value == [[np.inf], [-np.inf]])).nonzero()
    if len(task) and fit.law.free:
        side = 2.0 * end - 1
        gate = _finite_gate(fit, quantity, groups[task], asked[task], side, tail)
        found = np.isfinite(gate.value)
        crossing = _likelihood_ratio(fit, quantity, gate.take(found), side[found], tail)
        ends[end[found], task[found]] = crossing.value
        cells = gate.groups[found], gate.asked[found]
        out.method[cells], out.lost[cells], out.std_error[cells] = METHODS.index("lr"), crossing.lost, np.nan
    out.low[groups, asked], out.high[groups, asked] = ends


def _wald(fit: Fit, quantity: Quantity, origin: Departure, side: Floats, tail: float) -> Crossing:
    value = origin.value - side * special.ndtri(tail) * origin.std_error
    lost = np.isnan(value)
    return Crossing(np.where(lost, side * np.inf, value), origin.theta, lost)


def _likelihood_ratio(fit: Fit, quantity: Quantity, origin: Departure, side: Floats, tail: float) -> Crossing:
    return profile_crossing(fit, quantity, origin, -side * special.ndtri(tail))


_SEARCHES: dict[str, Search] = {"wald": _wald, "lr": _likelihood_ratio}


def _finite_gate(
    fit: Fit, quantity: Quantity, groups: Ints, asked: Ints, side: Floats, tail: float
) -> Departure:
    """A point of the confidence region at which the quantity is finite, sought at the parameters' bounds."""
    parameters = Parameters(fit.law)
    distinct, place = np.unique(groups, return_inverse=True)
    per_group = 2 * len(parameters.scales)
    repeated, terms = distinct.repeat(per_group), np.tile(np.arange(per_group) // 2, len(distinct))
    origin = depart(fit, parameters, repeated, terms, fit.theta[repeated])
    root = np.where(origin.std_error > 0, 0.999 * abs(special.ndtri(tail)), 0.0)
    extremes = profile_crossing(fit, parameters, origin, root * np.tile([-1.0, 1.0], len(root) // 2)).theta

    candidates = extremes.reshape(len(distinct), per_group, -1)[place]
    at = fit.law.coefficients(candidates.reshape(-1, fit.law.width), derivatives=False)
    values = quantity.estimate(at, asked.repeat(per_group)).reshape(len(groups), per_group)
    farthest = np.where(np.isfinite(values), values * side[:, None], -np.inf).argmax(axis=1)
    gate = depart(fit, quantity, groups, asked, candidates[np.arange(len(groups)), farthest])
    return Departure(groups, asked, gate.value, gate.theta, gate.std_error / 100, np.nan_to_num(gate.drift))


def _fill_without_failures(
    out: Answers,
    fit: Fit,
    quantity: Quantity,
    groups: Ints,
    asked: Ints,
    wanted: Bools,
    tail: float,
    method: str,
) -> None:
    """The exact bound: the shortest lives under which seeing no failure still has the chance `tail`."""
    law = fit.law
    distinct, place = np.unique(groups, return_inverse=True)

    def excess(shift: Floats, members: Ints) -> tuple[Floats, Floats]:
        theta = fit.theta[distinct[members]]
        theta[:, 0] = shift
        log_hazard = (-log_likelihood(law, fit.sample, theta, distinct[members])).log()
        return np.log(-np.log(tail)) - log_hazard.value, -log_hazard.grad[0]

    shift = solve_increasing(excess, fit.theta[distinct, 0])[place]
    solved = np.isfinite(shift)
    theta = fit.theta[groups]
    theta[:, 0] = np.where(solved, shift, theta[:, 0])
    bound = quantity.estimate(law.coefficients(theta, derivatives=False), asked) + np.zeros(len(groups))
    constraint = constraint_at(quantity, theta, asked, bound)
    trend = np.where(np.isfinite(bound), np.sign(-constraint.normal[:, 0] / constraint.value_slope), 0.0)
    estimate = np.where(trend == 0, bound, trend * np.inf)
    bound = np.where(solved | (trend == 0), bound, -estimate)
    out.estimate[groups, asked] = estimate
    if method != "none":
        out.low[groups, asked] = np.where(wanted[0], np.minimum(estimate, bound), -np.inf)
        out.high[groups, asked] = np.where(wanted[1], np.maximum(estimate, bound), np.inf)
        out.method[groups, asked] = METHODS.index("exact")


def _on_natural_scale(answers: Answers, quantity: Quantity) -> Answers:
    for scale in set(quantity.scales):
        columns = [question for question, own in enumerate(quantity.scales) if own is scale]
        value, std_error = answers.estimate[:, columns], answers.std_error[:, columns]
        estimate = scale.natural(value)
        std_error = np.where(std_error == 0, 0.0, std_error * scale.slope(value))
        ends = scale.natural(answers.low[:, columns]), scale.natural(answers.high[:, columns])
        answers.estimate[:, columns] = estimate
        answers.std_error[:, columns] = np.where(np.isinf(estimate), np.nan, std_error)
        answers.low[:, columns], answers.high[:, columns] = ends if scale.increasing else ends[::-1]
    return answers
