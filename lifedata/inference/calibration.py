"""Likelihood-ratio bounds whose critical value comes from simulation instead of the normal law.

A candidate bound is right when the data's signed root there equals the quantile of that root in samples
simulated at the maximum constrained to the candidate. A few rounds on common random numbers find it.
"""

import numpy as np
from scipy import special

from lifedata._arrays import Floats, Ints
from lifedata._progress import progress
from lifedata.inference.constrained import constrained_maximum
from lifedata.inference.fitting import Fit
from lifedata.inference.likelihood import log_likelihood
from lifedata.inference.profile import Crossing, Departure
from lifedata.inference.quantities import Quantity
from lifedata.inference.region import likelihood_bound
from lifedata.inference.simulation.design import Design, FailureStopped
from lifedata.inference.simulation.plan import Simulation
from lifedata.inference.simulation.replicates import simulate
from lifedata.inference.solve import refit

_ROUNDS = 7
# Where fewer than one simulated sample in this many has an estimate, the data can rule nothing out.
_MOST_DRAWS_FOR_ONE = 50


def calibrated_bound(
    fit: Fit, quantity: Quantity, origin: Departure, side: Floats, tail: float, simulation: Simulation
) -> Crossing:
    """The bound below (side -1) or above (+1) each estimate that misses with the chance `tail`."""
    size = len(side)
    root = np.full(size, -special.ndtri(tail))
    # The root is known to be too small at `under` and too large at `over`, by these gaps.
    under, over, under_gap, over_gap = np.full((4, size), np.nan)
    noise = (
        np.sqrt(tail * (1 - tail) / simulation.replicates) * np.sqrt(2 * np.pi) * np.exp(root[0:1] ** 2 / 2)
    )
    unbounded = np.zeros(size, dtype=bool)
    pivots: dict[object, float] = {}
    active = np.argsort(origin.groups, kind="stable")

    with progress(size, "Calibrating bounds") as advance:
        for round_number in range(_ROUNDS):
            if not len(active):
                break
            at = likelihood_bound(fit, quantity, origin.take(active), side[active] * root[active])
            critical, pivotal = np.empty(len(active)), np.zeros(len(active), dtype=bool)
            for place, task in enumerate(active):
                design = simulation.design_of(origin.groups[task])
                key = None
                if quantity.pivotal and isinstance(design, FailureStopped):
                    pivotal[place] = True
                    key = design.at_risk.tobytes(), design.withdrawn[-1], origin.asked[task], side[task]
                if key in pivots:
                    critical[place] = pivots[key]
                else:
                    test = _Test(
                        fit, quantity, origin.groups[task], origin.asked[task], side[task], at.theta[place]
                    )
                    critical[place] = test.critical_root(design, simulation, tail, root[task])
                    if key:
                        pivots[key] = critical[place]
                advance(0.5 ** (round_number + 1))

            gap = critical - root[active]
            unbounded[active] = np.isnan(gap) | (np.isinf(at.value) & (gap > 0))
            low, high = active[gap > 0], active[gap <= 0]
            slow = gap > 0.5 * under_gap[active]
            under[low], under_gap[low], over[high], over_gap[high] = (
                root[low],
                gap[gap > 0],
                root[high],
                gap[gap <= 0],
            )
            between = (under + (over - under) * under_gap / (under_gap - over_gap))[active]
            done = (
                pivotal
                | unbounded[active]
                | (np.abs(gap) < noise)
                | (np.abs(over - under)[active] < 4 * noise)
            )
            root[active] = np.where(
                np.isnan(between), root[active] + gap * np.where(slow & ~done, 3, 1), between
            )
            advance(done.sum() * 0.5 ** (round_number + 1))
            active = active[~done]
    # A critical value that keeps receding as fast as the bound moves out is never reached.
    unbounded[active] = np.isnan(over[active])

    crossing = Crossing(side * np.inf, origin.theta.copy(), np.zeros(size, dtype=bool))
    bounded = ~unbounded
    crossing.put(bounded, likelihood_bound(fit, quantity, origin.take(bounded), (side * root)[bounded]))
    return crossing


class _Test:
    """The one-sided test of the value that the quantity has at `theta`, in samples simulated there."""

    def __init__(
        self, fit: Fit, quantity: Quantity, group: int, asked: int, side: float, theta: Floats
    ) -> None:
        self.law, self.quantity, self.asked, self.side, self.theta = fit.law, quantity, asked, side, theta
        self.ceiling = None if fit.ceiling is None else fit.ceiling[group]
        self.value = self._values(theta[None])[0]

    def _values(self, theta: Floats) -> Floats:
        at = self.law.coefficients(theta, derivatives=False)
        return self.quantity.estimate(at, np.full(len(theta), self.asked)) + np.zeros(len(theta))

    def critical_root(self, design: Design, simulation: Simulation, tail: float, guess: float) -> float:
        """The root exceeded with the chance `tail` by samples that have an estimate; NaN if few have one."""
        for least in (guess - 0.9, -np.inf):
            roots = self._gather(design, simulation, least)
            beyond = int(tail * (len(roots) + 1) + 1e-9)
            if beyond < 1 or len(roots) < simulation.replicates / 4:
                return np.nan
            critical = np.sort(roots)[-beyond]
            if critical > least:
                break
        return critical if np.isfinite(critical) else np.nan

    def _gather(self, design: Design, simulation: Simulation, least: float) -> Floats:
        found, wanted = [], simulation.replicates
        for batch in simulate(
            self.law, self.theta, design, _MOST_DRAWS_FOR_ONE * wanted // 4, simulation.seed, at_once=wanted
        ):
            fit = refit(self.law, batch.sample, self.theta)
            found.append(self._roots(fit, fit.ok.nonzero()[0][:wanted], least))
            wanted -= len(found[-1])
            if not wanted:
                break
        return np.concatenate(found)

    def _roots(self, fit: Fit, replicates: Ints, least: float) -> Floats:
        """Signed roots, positive against the tested value; those surely below `least` are only bounded."""
        if not len(replicates):
            return np.empty(0)
        sign = np.where(self.side * (self.value - self._values(fit.theta[replicates])) > 0, 1.0, -1.0)
        start = self.law.for_each_group(self.theta, fit.sample)[replicates]
        loglik = log_likelihood(self.law, fit.sample, start, replicates, derivatives=False).value
        roots = sign * np.sqrt(2 * np.maximum(fit.loglik[replicates] - loglik, 0.0))
        # The truth satisfies the constraint, so it bounds the size of the root without a climb.
        chosen = (np.maximum(roots, 0.0) > least).nonzero()[0]
        if len(chosen) and len(self.law.free) > 1:
            size = len(chosen)
            point = constrained_maximum(
                self.quantity,
                fit.sample,
                start[chosen],
                replicates[chosen],
                np.full(size, self.asked),
                np.full(size, self.value),
                ceiling=None if self.ceiling is None else np.tile(self.ceiling, (size, 1)),
            )
            drop = fit.loglik[replicates[chosen]] - np.fmax(point.loglik, loglik[chosen])
            roots[chosen] = sign[chosen] * np.sqrt(2 * np.maximum(drop, 0.0))
        return np.nan_to_num(roots, nan=np.inf, posinf=np.inf)
