"""Whether the groups can have one slope."""

from dataclasses import dataclass

import numpy as np

from lifedata._special import special
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.pooling.profile import AtSlope

_LEAST_FAILURES = 3
# In simulations, the likelihood ratio of a group with r failures, a share p of its units, is on average at
# most 1 + (0.3 + 2 p) / (r - 1). Unscaled, the sum over many small groups would always reject.
_BARTLETT, _BARTLETT_IF_ALL_FAILED = 0.3, 2.0


@dataclass(frozen=True)
class Homogeneity:
    p_value: float = 1.0
    spread: float = 0.0  # of the log slopes beyond chance: their standard deviation, or one group's distance


def homogeneity(separate: Fit, common: AtSlope) -> Homogeneity:
    """By the sum of the groups' likelihood ratios or by the greatest, whichever says more."""
    sample = separate.sample
    tested = common.ok & separate.ok & (sample.failures >= _LEAST_FAILURES)
    if not tested.any() or common.ok.sum() < 2:
        return Homogeneity()
    failures, size = sample.failures[tested], tested.sum()
    excess = _BARTLETT + _BARTLETT_IF_ALL_FAILED * failures / sample.informative_units[tested]
    ratios = np.maximum(2 * (separate.loglik - common.loglik)[tested], 0) / (1 + excess / (failures - 1))
    freedom = size - (size == common.ok.sum())
    overall, single = special.chdtrc(freedom, ratios.sum()), size * special.chdtrc(1, ratios.max())
    spread = np.sqrt(max(ratios.sum() - freedom, 0) / np.abs(common.information[tested]).sum())
    distance = abs(separate.theta - common.theta)[tested, 1][ratios.argmax()]
    return Homogeneity(min(2 * overall, 2 * single, 1.0), distance if single < overall else spread)
