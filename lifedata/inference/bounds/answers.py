"""Estimates, standard errors and bounds of any quantity of any law, for every group."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._options import Level
from lifedata._special import special
from lifedata.inference.bounds.calibration import calibrated_bound
from lifedata.inference.bounds.constrained import constraint_at
from lifedata.inference.bounds.profile import Bound, ProfileStart, profile_start
from lifedata.inference.bounds.quantities import Quantity
from lifedata.inference.bounds.region import likelihood_bound
from lifedata.inference.core.roots import solve_increasing
from lifedata.inference.core.scales import Scale
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.base import SimpleLaw
from lifedata.inference.posterior.base import Posterior
from lifedata.inference.simulation.plan import Simulation

METHODS = ("none", "wald", "lr", "calibrated", "exact", "fixed", "prediction", "posterior")

Cells: TypeAlias = Ints | Bools | slice | tuple[Ints | Bools | slice, ...]

_TASKS_AT_ONCE = 20_000  # keeps the derivatives of a batch within tens of megabytes


@dataclass(frozen=True)
class Bounding:
    level: Level
    method: str
    simulation: Simulation | None = None  # for the method "calibrated"
    methods: Ints | None = None  # into METHODS, if each group has its own
    posterior: Posterior | None = None
    medians: bool = False  # the estimates too are from the posterior
    unfailed: Bools | None = None  # groups with no estimate, for which the posterior holds a lower bound


@dataclass(frozen=True)
class Answers:
    """Arrays of one shape, which is (groups, questions) in a table."""

    estimate: Floats
    std_error: Floats
    low: Floats
    high: Floats
    method: Ints  # into METHODS
    lost: Bools  # a bound is wider than it need be, because its profile could not be followed

    @staticmethod
    def blank(shape: tuple[int, ...], method: str) -> "Answers":
        estimate, std_error, low, high = np.full((4, *shape), np.nan)
        return Answers(
            estimate, std_error, low, high, np.full(shape, METHODS.index(method)), np.zeros(shape, bool)
        )

    @property
    def figures(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.estimate, self.std_error, self.low, self.high

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return *self.figures, self.method, self.lost

    @property
    def approximate(self) -> Bools:
        """Where the bounds rest on large-sample theory."""
        return (self.method == METHODS.index("lr")) | (self.method == METHODS.index("wald"))

    def map(self, function: Callable[[np.ndarray], np.ndarray]) -> "Answers":
        return Answers(*map(function, self.arrays))

    def put(self, cells: Cells, other: "Answers") -> None:
        for own, new in zip(self.arrays, other.arrays, strict=True):
            own[cells] = new

    def erase(self, cells: Cells) -> None:
        for own in self.figures:
            own[cells] = np.nan

    def mark_fixed(self, question: int, answered: Bools, value: float, *, bounded: bool) -> None:
        """A known term is reported as it was given, not as it comes back from its working scale."""
        self.estimate[answered, question], self.std_error[answered, question] = value, 0.0
        self.method[:, question], self.lost[:, question] = METHODS.index("fixed"), False
        if bounded:
            self.low[answered, question] = self.high[answered, question] = value


def answer(fit: Fit, quantity: Quantity, bounding: Bounding) -> Answers:
    """Every question for every group."""
    shape = (len(fit.theta), len(quantity.scales))
    groups, asked = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
    return answer_pairs(fit, quantity, bounding, groups, asked).map(lambda own: own.reshape(shape))


def answer_pairs(fit: Fit, quantity: Quantity, bounding: Bounding, groups: Ints, asked: Ints) -> Answers:
    """Question `asked[task]` for group `groups[task]`."""
    level, working = bounding.level, Answers.blank(groups.shape, bounding.method)
    scales = list(dict.fromkeys(quantity.scales))
    scale_of = np.zeros(len(asked), np.intp)
    if len(scales) > 1:
        scale_of = np.fromiter(map(scales.index, quantity.scales), np.intp)[asked]
    # Which ends of the working scale are bounded.
    sides = [(level.has_lower, level.has_upper)[:: 1 if scale.increasing else -1] for scale in scales]
    wanted = np.array(sides).T[:, scale_of]
    batches = [(fit.ok, _estimated, bounding)]
    if bounding.methods is not None:
        working.method[:] = bounding.methods[groups]
        batches = [
            (fit.ok & (bounding.methods == own), _estimated, replace(bounding, method=METHODS[own]))
            for own in np.unique(bounding.methods)
        ]
    if bounding.unfailed is not None:
        batches.append((bounding.unfailed, _pooled_without_failures, bounding))
    elif not fit.ok.all():
        batches.append((bounded_without_failures(fit), _without_failures, bounding))
    for chosen, find, own in batches:
        tasks = chosen[groups].nonzero()[0]
        for begin in range(0, len(tasks), _TASKS_AT_ONCE):
            some = tasks[begin : begin + _TASKS_AT_ONCE]
            working.put(some, find(fit, quantity, groups[some], asked[some], wanted[:, some], own))
    for place, scale in enumerate(scales):
        _to_natural_scale(working, slice(None) if len(scales) == 1 else scale_of == place, scale)
    return working


def bounded_without_failures(fit: Fit) -> Bools:
    """Groups in which nothing failed, but whose known spread still bounds the life from below."""
    possible = isinstance(fit.law, SimpleLaw) and fit.law.only_location_is_free
    return possible & (fit.diagnosis == Diagnosis.NO_FAILURES) & (fit.sample.right.sizes > 0)


def _estimated(
    fit: Fit, quantity: Quantity, groups: Ints, asked: Ints, wanted: Bools, bounding: Bounding
) -> Answers:
    if not (bounding.medians or (bounding.method == "posterior" and fit.law.free)):
        return _fitted(fit, quantity, groups, asked, wanted, bounding)
    ends, middle, _ = _quantiles(quantity, groups, asked, wanted, bounding, middle=bounding.medians)
    if bounding.medians:
        out = Answers.blank(groups.shape, bounding.method)
        out.estimate[:], out.std_error[:] = (
            middle[1],
            np.where(middle[0] == middle[2], 0, middle[2] - middle[0]) / 2,
        )
    else:
        out = _fitted(fit, quantity, groups, asked, wanted, replace(bounding, method="none"))
        out.method[:] = METHODS.index(bounding.method)
    if bounding.method == "none":
        return out
    out.low[:], out.high[:] = np.where(quantity.certain[asked], out.estimate, ends)
    if not bounding.medians and len(improper := np.flatnonzero(np.isnan(ends).any(axis=0))):
        plain = Bounding(bounding.level, "lr")
        out.put(
            improper, _fitted(fit, quantity, groups[improper], asked[improper], wanted[:, improper], plain)
        )
    return out


def _quantiles(
    quantity: Quantity, groups: Ints, asked: Ints, wanted: Bools, bounding: Bounding, *, middle: bool
) -> tuple[Floats, Floats, Floats]:
    """Of the posterior: the bounds, perhaps the quantiles at the normal scores -1, 0 and 1, and the trend."""
    assert bounding.posterior is not None
    sides = (wanted.any(axis=1) & (bounding.method != "none")).nonzero()[0]
    scores = [*(special.ndtri(bounding.level.tail) * (1 - 2 * sides)), *((-1.0, 0.0, 1.0) if middle else ())]
    found, trend = bounding.posterior.quantiles(
        lambda theta, tasks: quantity.value_at(theta, asked[tasks]), groups, scores
    )
    ends = np.empty(wanted.shape)
    ends[sides] = found[: len(sides)]
    return np.where(wanted, ends, [[-np.inf], [np.inf]]), found[len(sides) :], trend


def _pooled_without_failures(
    fit: Fit, quantity: Quantity, groups: Ints, asked: Ints, wanted: Bools, bounding: Bounding
) -> Answers:
    """As `_without_failures`, with the chance of seeing no failure averaged over the law of the spread."""
    out = Answers.blank(groups.shape, "none" if bounding.method == "none" else "posterior")
    ends, middle, trend = _quantiles(quantity, groups, asked, wanted, bounding, middle=True)
    out.estimate[:] = np.where(trend == 0, middle[1], trend * np.inf)
    if bounding.method != "none":
        endless = (trend == [[-1], [1]]) | quantity.certain[asked]
        out.low[:], out.high[:] = np.where(endless, out.estimate, ends)
    return out


def _fitted(
    fit: Fit, quantity: Quantity, groups: Ints, asked: Ints, wanted: Bools, bounding: Bounding
) -> Answers:
    out = Answers.blank(groups.shape, bounding.method)
    origin = profile_start(fit, quantity, groups, asked, fit.theta[groups])
    finite = np.isfinite(origin.value)
    out.estimate[:] = origin.value
    out.std_error[:] = np.where(finite, origin.std_error, 0.0)
    if bounding.method == "none":
        return out
    certain = quantity.certain[asked]
    ends = np.where(wanted | certain, origin.value, [[-np.inf], [np.inf]])
    end, task = (wanted & finite & ((origin.std_error != 0) | bool(quantity.rivals))).nonzero()
    bound = _search(fit, quantity, origin.take(task), 2.0 * end - 1, bounding)
    ends[end, task] = bound.value
    out.lost[task[bound.lost]] = True

    # An estimate at the end of its range has no standard error, yet its inner bound may be finite.
    end, task = (wanted & (origin.value == [[np.inf], [-np.inf]]) & ~certain).nonzero()
    if len(task) and fit.law.free:
        inner = replace(bounding, method="lr") if bounding.method == "wald" else bounding
        bound = _search(fit, quantity, origin.take(task), 2.0 * end - 1, inner)
        ends[end, task] = bound.value
        out.method[task], out.lost[task], out.std_error[task] = (
            METHODS.index(inner.method),
            bound.lost,
            np.nan,
        )
    limits = quantity.limits(origin.theta, asked)
    out.low[:], out.high[:] = np.clip(ends, *limits) if limits else ends
    return out


def _search(fit: Fit, quantity: Quantity, origin: ProfileStart, side: Floats, bounding: Bounding) -> Bound:
    """The bound below (side -1) or above (+1) each estimate."""
    root = -side * special.ndtri(bounding.level.tail)
    if bounding.simulation is not None and bounding.method == "calibrated":
        return calibrated_bound(fit, quantity, origin, side, bounding.level.tail, bounding.simulation)
    if bounding.method == "lr":
        return likelihood_bound(fit, quantity, origin, root)
    value = origin.value + root * origin.std_error
    lost = np.isnan(value)
    return Bound(np.where(lost, side * np.inf, value), origin.theta, lost)


def _without_failures(
    fit: Fit, quantity: Quantity, groups: Ints, asked: Ints, wanted: Bools, bounding: Bounding
) -> Answers:
    """The exact bound: the shortest lives under which seeing no failure still has the chance `tail`."""
    law, out = fit.law, Answers.blank(groups.shape, bounding.method)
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
    bound = quantity.value_at(theta, asked)
    constraint = constraint_at(quantity, theta, asked, bound)
    trend = np.where(np.isfinite(bound), np.sign(-constraint.normal[:, 0] / constraint.value_slope), 0.0)
    estimate = np.where(trend == 0, bound, trend * np.inf)
    bound = np.where(solved | (trend == 0), bound, -estimate)
    out.estimate[:] = estimate
    if bounding.method != "none":
        out.low[:] = np.where(wanted[0], np.minimum(estimate, bound), -np.inf)
        out.high[:] = np.where(wanted[1], np.maximum(estimate, bound), np.inf)
        certain = quantity.certain[asked]
        out.low[certain] = out.high[certain] = bound[certain]
        out.method[:] = METHODS.index("exact")
    return out


def _to_natural_scale(answers: Answers, cells: Cells, scale: Scale) -> None:
    value, std_error = answers.estimate[cells], answers.std_error[cells]
    estimate = scale.natural(value)
    std_error = np.where(std_error == 0, 0.0, std_error * scale.slope(value))
    low, high = scale.natural(answers.low[cells]), scale.natural(answers.high[cells])
    answers.estimate[cells], answers.std_error[cells] = (
        estimate,
        np.where(np.isinf(estimate), np.nan, std_error),
    )
    answers.low[cells], answers.high[cells] = (low, high) if scale.increasing else (high, low)
