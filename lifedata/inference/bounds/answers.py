"""Estimates, standard errors and bounds of any quantity of any law, for every group."""

from dataclasses import dataclass, replace

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._options import Level
from lifedata._special import special
from lifedata.inference.bounds.calibration import calibrated_bound
from lifedata.inference.bounds.constrained import constraint_at
from lifedata.inference.bounds.profile import Crossing, Departure, depart
from lifedata.inference.bounds.quantities import Quantity
from lifedata.inference.bounds.region import likelihood_bound
from lifedata.inference.core.roots import solve_increasing
from lifedata.inference.core.status import Finding
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.base import SimpleLaw
from lifedata.inference.simulation.plan import Simulation

METHODS = ("none", "wald", "lr", "calibrated", "exact", "fixed")

_TASKS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Bounding:
    level: Level
    method: str
    simulation: Simulation | None = None  # for the method "calibrated"


@dataclass(frozen=True)
class Answers:
    """Each array is (groups, questions)."""

    estimate: Floats
    std_error: Floats
    low: Floats
    high: Floats
    method: Ints  # into METHODS
    lost: Bools  # a bound is wider than it need be, because its profile could not be followed

    @staticmethod
    def blank(shape: tuple[int, int], method: str) -> "Answers":
        estimate, std_error, low, high = np.full((4, *shape), np.nan)
        return Answers(
            estimate, std_error, low, high, np.full(shape, METHODS.index(method)), np.zeros(shape, bool)
        )


def answer(fit: Fit, quantity: Quantity, bounding: Bounding) -> Answers:
    level = bounding.level
    shape = (len(fit.theta), len(quantity.scales))
    working = Answers.blank(shape, bounding.method)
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
            fill(working, fit, quantity, groups, asked, np.stack(wanted)[:, asked], bounding)
    return _on_natural_scale(working, quantity)


def bounded_without_failures(fit: Fit) -> Bools:
    """Groups in which nothing failed, but whose known spread still bounds the life from below."""
    possible = isinstance(fit.law, SimpleLaw) and fit.law.only_location_is_free
    return possible & (fit.finding == Finding.NO_FAILURES) & (fit.sample.right.sizes > 0)


def _fill_fitted(
    out: Answers,
    fit: Fit,
    quantity: Quantity,
    groups: Ints,
    asked: Ints,
    wanted: Bools,
    bounding: Bounding,
) -> None:
    origin = depart(fit, quantity, groups, asked, fit.theta[groups])
    finite = np.isfinite(origin.value)
    out.estimate[groups, asked] = origin.value
    out.std_error[groups, asked] = np.where(finite, origin.std_error, 0.0)
    if bounding.method == "none":
        return
    ends = np.where(wanted, origin.value, [[-np.inf], [np.inf]])
    ends[:, quantity.certain[asked]] = origin.value[quantity.certain[asked]]
    end, task = (wanted & finite & (origin.std_error != 0)).nonzero()
    crossing = _search(fit, quantity, origin.take(task), 2.0 * end - 1, bounding)
    ends[end, task] = crossing.value
    out.lost[groups[task[crossing.lost]], asked[task[crossing.lost]]] = True

    # An estimate at the end of its range has no standard error, yet its inner bound may be finite.
    end, task = (wanted & (origin.value == [[np.inf], [-np.inf]]) & ~quantity.certain[asked]).nonzero()
    if len(task) and fit.law.free:
        inner = replace(bounding, method="lr") if bounding.method == "wald" else bounding
        crossing = _search(fit, quantity, origin.take(task), 2.0 * end - 1, inner)
        ends[end, task] = crossing.value
        cells = groups[task], asked[task]
        out.method[cells], out.lost[cells], out.std_error[cells] = (
            METHODS.index(inner.method),
            crossing.lost,
            np.nan,
        )
    limits = quantity.limits(origin.theta, asked)
    out.low[groups, asked], out.high[groups, asked] = np.clip(ends, *limits) if limits else ends


def _search(fit: Fit, quantity: Quantity, origin: Departure, side: Floats, bounding: Bounding) -> Crossing:
    """The bound below (side -1) or above (+1) each estimate."""
    root = -side * special.ndtri(bounding.level.tail)
    if bounding.simulation is not None:
        return calibrated_bound(fit, quantity, origin, side, bounding.level.tail, bounding.simulation)
    if bounding.method == "lr":
        return likelihood_bound(fit, quantity, origin, root)
    value = origin.value + root * origin.std_error
    lost = np.isnan(value)
    return Crossing(np.where(lost, side * np.inf, value), origin.theta, lost)


def _fill_without_failures(
    out: Answers,
    fit: Fit,
    quantity: Quantity,
    groups: Ints,
    asked: Ints,
    wanted: Bools,
    bounding: Bounding,
) -> None:
    """The exact bound: the shortest lives under which seeing no failure still has the chance `tail`."""
    law = fit.law
    distinct, place = np.unique(groups, return_inverse=True)

    def excess(shift: Floats, members: Ints) -> tuple[Floats, Floats]:
        theta = fit.theta[distinct[members]]
        theta[:, 0] = shift
        log_hazard = (-log_likelihood(law, fit.sample, theta, distinct[members])).log()
        return np.log(-np.log(bounding.level.tail)) - log_hazard.value, -log_hazard.grad[0]

    shift = solve_increasing(excess, fit.theta[distinct, 0])[place]
    solved = np.isfinite(shift)
    theta = fit.theta[groups]
    theta[:, 0] = np.where(solved, shift, theta[:, 0])
    bound = quantity.at(theta, asked)
    constraint = constraint_at(quantity, theta, asked, bound)
    trend = np.where(np.isfinite(bound), np.sign(-constraint.normal[:, 0] / constraint.value_slope), 0.0)
    estimate = np.where(trend == 0, bound, trend * np.inf)
    bound = np.where(solved | (trend == 0), bound, -estimate)
    out.estimate[groups, asked] = estimate
    if bounding.method != "none":
        out.low[groups, asked] = np.where(wanted[0], np.minimum(estimate, bound), -np.inf)
        out.high[groups, asked] = np.where(wanted[1], np.maximum(estimate, bound), np.inf)
        certain = quantity.certain[asked]
        out.low[groups[certain], asked[certain]] = out.high[groups[certain], asked[certain]] = bound[certain]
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
