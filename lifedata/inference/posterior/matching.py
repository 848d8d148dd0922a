"""The default prior, whose posterior quantiles match confidence bounds, and the likelihood that it joins.

In the shift and the log slope, its density is slope**(d - 1) * H**(d / 2). H is the units' whole cumulative
hazard, and d is `censoring`. With d = 0 the bounds are exact.
"""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Block, Rows, Sample
from lifedata.inference.core.ties import merge_equal
from lifedata.inference.laws.base import Coefficients, Law, RowTerm


def censoring(sample: Sample) -> Floats:
    """The share of units that did not fail; but 0 for a test that withdrew units only at its failures."""
    exact, right = sample.exact, sample.right
    share = right.units / np.maximum(sample.informative_units, 1e-300)
    last_failure = exact.reduce(np.maximum, exact.ages.time, -1.0)
    stopped = sample.only_right_censored & (right.reduce(np.maximum, right.ages.time, np.inf) <= last_failure)
    if stopped.any():
        # Each age of a run-out must be that of one failure. Several there show rounding, not a stop.
        failed, running = stopped[exact.group_of_row], stopped[right.group_of_row]
        keys = [
            np.append(exact.group_of_row[failed], right.group_of_row[running]),
            np.append(exact.ages.time[failed], right.ages.time[running]),
        ]
        (groups, _), failures = merge_equal(keys, np.append(exact.weights[failed], np.zeros(running.sum())))
        run_outs = merge_equal(keys, np.append(np.zeros(failed.sum()), np.ones(running.sum())))[1]
        stopped[groups[(run_outs > 0) & (failures != 1)].astype(np.intp)] = False
    return np.where(stopped, 0.0, share)


def hazard_met(before: Floats | float, after: Floats) -> Floats:
    """The mean cumulative hazard of a unit that failed between these two."""
    step = np.minimum(after - before, 700.0)
    return before + np.where(step > 1e-6, 1 - step / np.expm1(step), step / 2)


@dataclass(frozen=True)
class Totals:
    """For each task."""

    loglik: Floats
    hazard: Floats  # that the units met while they were watched
    hazard_from_new: Floats


def totals(law: Law, sample: Sample, theta: Floats, groups: Ints) -> Totals:
    coefficients = law.coefficients(theta, derivatives=False)

    def summed(rows: Rows, term: RowTerm) -> Floats:
        found = law.sum_rows(rows, term, coefficients, groups).value if len(rows) else 0.0
        return found + np.zeros(len(groups))

    def hazard(coefs: Coefficients, block: Block) -> Jet:
        return -law.log_reliability(coefs, block.ages)

    def hazard_within(coefs: Coefficients, block: Block) -> Jet:
        return Jet(hazard_met(hazard(coefs, block).value, -law.log_reliability(coefs, block.upper).value))

    def hazard_before(coefs: Coefficients, block: Block) -> Jet:
        return Jet(hazard_met(0.0, hazard(coefs, block).value))

    survived, unseen = summed(sample.right, hazard), summed(sample.entry, hazard)
    loglik = (
        summed(sample.exact, lambda coefs, block: law.log_density(coefs, block.ages))
        + summed(sample.left, lambda coefs, block: law.log_unreliability(coefs, block.ages))
        + summed(sample.interval, lambda coefs, block: law.log_mass(coefs, block.ages, block.upper))
    )
    whole = survived + summed(sample.exact, hazard)
    whole += summed(sample.left, hazard_before) + summed(sample.interval, hazard_within)
    return Totals(loglik - survived + unseen, whole - unseen, whole)


@dataclass(frozen=True)
class MatchingPrior:
    """For each group.

    A failure known only to precede an inspection, like a unit seen only from some age on, is as likely under
    a slope of 0 as under a small one. As such records take over, the prior turns flat in the slope itself,
    which keeps the posterior proper.
    """

    censoring: Floats
    blind_share: Floats  # of the failures: those that were found at the first inspection
    blind_of_all: float  # how far such records, or late entry, have taken over in all the groups together

    @staticmethod
    def of(sample: Sample) -> "MatchingPrior":
        left, failures = sample.left.units, np.maximum(sample.failures, 1e-300)
        late = sample.entry.units.sum() / max(sample.informative_units.sum(), 1e-300)
        return MatchingPrior(censoring(sample), left / failures, max(left.sum() / failures.sum(), late) ** 2)

    def of_location(self, hazard: Floats, groups: Ints) -> Floats:
        power = self.censoring[groups] / 2
        return np.where(power > 0, power * np.log(hazard), 0.0)

    def of_slope(self, log_slope: Floats, seen: Floats | float, groups: Ints, locations: int = 1) -> Floats:
        """`seen` is the share of the hazard that was watched. The prior is flat in `locations` terms."""
        power = locations * (self.censoring[groups] - 1)
        return power * log_slope + (1 - power) * (self.blind_share[groups] ** 2 * log_slope + np.log(seen))
