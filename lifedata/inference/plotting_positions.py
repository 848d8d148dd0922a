"""Where each failure goes on probability paper: Johnson's adjusted ranks with Benard's median rank."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.product_limit import groups_of, product_limit, running
from lifedata.inference.sample import Sample


@dataclass(frozen=True)
class Positions:
    """A point for each failed unit, sorted by group and age. Tied failures take consecutive ranks."""

    offsets: Ints
    age: Floats
    at_risk: Floats  # the reverse rank: this unit and all that come after it, failures first in ties
    rank: Floats
    unreliability: Floats


def median_ranks(sample: Sample) -> Positions:
    """For exact failures and run-outs observed from new."""
    steps = product_limit(sample)
    ends = np.append(0, steps.failures.astype(np.intp).cumsum())
    step, offsets = groups_of(ends), ends[steps.offsets]
    at_risk = steps.at_risk[step] - (np.arange(len(step)) - ends[step])
    units = sample.informative_units[groups_of(offsets)]
    # Johnson's recurrence shrinks n + 1 - rank by the factor k / (k + 1) at the reverse rank k.
    rank = -(units + 1) * np.expm1(-running(np.add, np.log1p(1 / at_risk), offsets))
    return Positions(offsets, steps.age[step], at_risk, rank, (rank - 0.3) / (units + 0.4))
