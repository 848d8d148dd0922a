"""The rule that tells an interior maximum from a spike or a boundary."""

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core import jet as jets
from lifedata.inference.core.newton import Optimum, Outcome, covariance_at
from lifedata.inference.core.sample import Block, Rows, Sample
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.laws.composite import Composite

# A component is a chance cluster when it is this much narrower than the failures as a whole ...
NARROW = 10.0
# ... and rests on fewer distinct ages than this, and on less than this share of them.
FEW_AGES, SMALL_SHARE = 10.0, 0.25


def distinct_ages(sample: Sample) -> Ints:
    return sample.exact.sizes + sample.left.sizes + sample.interval.sizes


def judge(
    law: Composite, sample: Sample, optimum: Optimum, groups: Ints, spreads: Floats, distinct: Ints
) -> Ints:
    """A diagnosis for each search.

    `sample` has its ties merged, and may be coarser than the data, which have `distinct` failure ages.
    `spreads` is (tasks, components).
    """
    held = ages_held(law, sample, optimum.theta, groups)
    units = law.weights(optimum.theta) * sample.informative_units[groups, None]
    parameters = np.array([len(component.free) for component in law.components])
    can_narrow = np.array([1 in component.free for component in law.components])
    narrow = can_narrow & (narrowness(law, optimum.theta, spreads) > NARROW)
    too_few = held < np.where(parameters > 0, parameters + 0.5, 0.0)
    share = held / distinct_ages(sample)[groups, None]
    cluster = narrow & (share < np.minimum(FEW_AGES / distinct[:, None], SMALL_SHARE))

    diagnosis = np.where(optimum.outcome <= Outcome.PLATEAU, Diagnosis.INDISTINCT, Diagnosis.NOT_CONVERGED)
    diagnosis[(optimum.outcome == Outcome.CONVERGED) & covariance_at(optimum.hessian)[1]] = Diagnosis.OK
    diagnosis[((held < 0.01) & (parameters > 0)).any(axis=1)] = Diagnosis.COMPONENT_ESCAPES
    diagnosis[(units < 0.01).any(axis=1) & (diagnosis != Diagnosis.OK)] = Diagnosis.WEIGHT_VANISHES
    diagnosis[((too_few | cluster) & (held >= 0.01)).any(axis=1)] = Diagnosis.SPIKE
    diagnosis[optimum.outcome == Outcome.INVALID] = Diagnosis.NOT_CONVERGED
    return diagnosis


def narrowness(law: Composite, theta: Floats, spreads: Floats) -> Floats:
    """The failures' interquartile range over each component's own."""
    return spreads * np.exp(theta[:, law.log_slopes]) / law.standard_widths


def ages_held(law: Composite, sample: Sample, theta: Floats, groups: Ints) -> Floats:
    """How many distinct failure ages each component accounts for, no age counting more than once."""
    coefficients = law.coefficients(theta, derivatives=False)
    held = np.zeros((len(groups), len(law.components)))
    for rows in (sample.exact, sample.left, sample.interval):

        def shares(block: Block, rows: Rows = rows) -> dict[int, Floats]:
            coefs = [coefficient.map(block.spread) for coefficient in coefficients]
            upper = block.upper if rows is sample.interval else block.ages
            terms = law.blame(coefs, None if rows is sample.left else block.ages, upper)
            total = jets.log_sum(terms).value
            cap = 1.0 if rows.weight is None else 1 / rows.weight[block.rows]
            return {place: np.minimum(np.exp(term.value - total), cap) for place, term in enumerate(terms)}

        for place, total in rows.sums(groups, shares).items():
            held[:, place] += total
    return held
