"""The log-likelihood of any law under any censoring, with its gradient and Hessian."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Rows, Sample
from lifedata.inference.laws.base import Law, RowTerm

# Beyond this cumulative hazard, dividing by R(entry) leaves only rounding, which could pass for a maximum.
_MOST_HAZARD_AT_ENTRY = 1e6


@dataclass(frozen=True)
class SummedSample(Sample):
    """Rows that are good only for counts and starting values, since the likelihood is summed elsewhere."""

    likelihood: Callable[[Law, Floats, Ints, bool], Jet]


def row_terms(law: Law, sample: Sample) -> list[tuple[Rows, RowTerm]]:
    """Each kind of row with its log-probability, before truncation."""
    return sample.own_terms(law) or [
        (sample.exact, lambda coefs, block: law.log_density(coefs, block.ages)),
        (sample.right, lambda coefs, block: law.log_reliability(coefs, block.ages)),
        (sample.left, lambda coefs, block: law.log_unreliability(coefs, block.ages)),
        (sample.interval, lambda coefs, block: law.log_mass(coefs, block.ages, block.upper)),
    ]


def log_likelihood(law: Law, sample: Sample, theta: Floats, groups: Ints, *, derivatives: bool = True) -> Jet:
    """The log-likelihood of group `groups[task]` at `theta[task]`, on the time scale."""
    if isinstance(sample, SummedSample):
        return sample.likelihood(law, theta, groups, derivatives)
    coefficients = law.coefficients(theta, derivatives=derivatives)
    total = Jet(np.zeros(len(groups)))
    for rows, term in row_terms(law, sample):
        if len(rows):
            total = total + law.sum_rows(rows, term, coefficients, groups)
    if len(sample.entry):
        entered = law.sum_rows(
            sample.entry, lambda coefs, block: law.log_reliability(coefs, block.ages), coefficients, groups
        )
        all_rounding = entered.value < -_MOST_HAZARD_AT_ENTRY * sample.entry.units[groups]
        total = (total - entered).replaced(all_rounding, np.nan)
    return total
