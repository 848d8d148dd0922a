"""Likelihood-ratio bounds whose critical value comes from simulation instead of the normal law.

A candidate bound is right when the data's signed root there equals the quantile of that root in samples
simulated at the maximum constrained to the candidate. A few rounds on common random numbers find it.
"""

from collections.abc import Hashable

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._progress import progress
from lifedata._special import special
from lifedata.inference.bounds.profile import Bound, ProfileStart
from lifedata.inference.bounds.quantities import Quantity
from lifedata.inference.bounds.region import likelihood_bound
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.simulation.critical import Hypotheses, critical_roots
from lifedata.inference.simulation.design import FailureStopped
from lifedata.inference.simulation.plan import Simulation

_ROUNDS = 7  # two or three are usual, since the critical value changes slowly with the candidate


def calibrated_bound(
    fit: Fit, quantity: Quantity, origin: ProfileStart, side: Floats, tail: float, simulation: Simulation
) -> Bound:
    """The bound below (side -1) or above (+1) each estimate that misses with the chance `tail`."""
    size, normal_root = len(side), -special.ndtri(tail)
    root = np.full(size, normal_root)
    # The root is known to be too small at `under` and too large at `over`, by these gaps.
    under, over, under_gap, over_gap = np.full((4, size), np.nan)
    noise = np.sqrt(2 * np.pi * tail * (1 - tail) / simulation.replicates) * np.exp(normal_root**2 / 2)
    unbounded = np.zeros(size, dtype=bool)
    pivotal, leader = _pivots(quantity, origin, side, simulation)
    active = (leader == np.arange(size)).nonzero()[0]
    active = active[origin.groups[active].argsort(kind="stable")]

    with progress(len(active), "Calibrating bounds") as advance:

        def report(tests_done: float) -> None:
            advance(tests_done * share)

        for round_number in range(_ROUNDS):
            if not len(active):
                break
            share = 0.5 ** (round_number + 1)  # of a bound's work, since the number of rounds is not known
            candidate = likelihood_bound(fit, quantity, origin.take(active), side[active] * root[active])
            theta = np.where(pivotal[active, None], origin.theta[active], candidate.theta)
            tests = Hypotheses(origin.groups[active], origin.asked[active], side[active], theta, fit.ceiling)
            critical = critical_roots(quantity, tests, simulation, tail, root[active], report)
            gap = critical - root[active]
            unbounded[active] = np.isnan(gap) | (np.isinf(candidate.value) & (gap > 0) & ~pivotal[active])
            slow = gap > 0.5 * under_gap[active]
            low, high = active[gap > 0], active[gap <= 0]
            under[low], under_gap[low] = root[low], gap[gap > 0]
            over[high], over_gap[high] = root[high], gap[gap <= 0]
            between = (under + (over - under) * under_gap / (under_gap - over_gap))[active]
            done = (pivotal | unbounded | (np.abs(over - under) < 4 * noise))[active] | (np.abs(gap) < noise)
            onward = root[active] + gap * np.where(slow & ~done, 3, 1)
            root[active] = np.where(np.isnan(between), onward, between)
            report(done.sum())
            active = active[~done]
    # A critical value that keeps receding as fast as the bound moves out is never reached.
    unbounded[active] = np.isnan(over[active])

    bound = Bound(side * np.inf, origin.theta.copy(), np.zeros(size, dtype=bool))
    bounded, signed = ~unbounded[leader], side * root[leader]
    bound.put(bounded, likelihood_bound(fit, quantity, origin.take(bounded), signed[bounded]))
    return bound


def _pivots(
    quantity: Quantity, origin: ProfileStart, side: Floats, simulation: Simulation
) -> tuple[Bools, Ints]:
    """The tasks whose root has a law free of the parameters, and the task that simulates for each task."""
    pivotal, leader = np.zeros(len(side), dtype=bool), np.arange(len(side))
    first_of: dict[Hashable, int] = {}
    for task in origin.groups.argsort(kind="stable") if quantity.pivotal else ():
        design = simulation.design_of(origin.groups[task])
        if isinstance(design, FailureStopped):
            key = design.at_risk.tobytes(), design.withdrawn[-1], origin.asked[task], side[task]
            pivotal[task], leader[task] = True, first_of.setdefault(key, task)
    return pivotal, leader
