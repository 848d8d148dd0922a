"""The rule that tells an interior maximum of a mixture from a spike or a boundary."""

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference import jet as jets
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.inference.likelihood import row_terms
from lifedata.inference.newton import Outcome, Summit, covariance_at
from lifedata.inference.sample import Block, Rows, Sample
from lifedata.inference.status import Finding

# A component is a chance cluster when it is this much narrower than the failures as a whole ...
NARROW = 10.0
# ... and rests on fewer distinct ages than this, and on less than this share of them.
FEW_AGES, SMALL_SHARE = 10.0, 0.25


def judge(law: MixtureLaw, sample: Sample, summit: Summit, groups: Ints, spreads: Floats) -> Ints:
    """A finding for each climb. `sample` has its ties merged; `spreads` is (tasks, components)."""
    held = ages_held(law, sample, summit.theta, groups)
    distinct = (sample.exact.sizes + sample.left.sizes + sample.interval.sizes)[groups, None]
    log_weights = law.log_weights(law.coefficients(summit.theta, derivatives=False))
    units = np.exp([weight.value for weight in log_weights]).T * sample.informative_units[groups, None]
    parameters = np.array([len(component.free) for component in law.components])
    can_narrow = np.array([1 in component.free for component in law.components])
    narrow = can_narrow & (narrowness(law, summit.theta, spreads) > NARROW)
    too_few = held < np.where(parameters > 0, parameters + 0.5, 0.0)
    cluster = narrow & (held < np.minimum(FEW_AGES, SMALL_SHARE * distinct))

    finding = np.where(summit.outcome <= Outcome.PLATEAU, Finding.INDISTINCT, Finding.NOT_CONVERGED)
    finding[(summit.outcome == Outcome.PEAK) & covariance_at(summit.hessian)[1]] = Finding.OK
    finding[((held < 0.01) & (parameters > 0)).any(axis=1)] = Finding.COMPONENT_ESCAPES
    finding[(units < 0.01).any(axis=1) & (finding != Finding.OK)] = Finding.WEIGHT_VANISHES
    finding[((too_few | cluster) & (held >= 0.01)).any(axis=1)] = Finding.SPIKE
    finding[summit.outcome == Outcome.INVALID] = Finding.NOT_CONVERGED
    return finding


def narrowness(law: MixtureLaw, theta: Floats, spreads: Floats) -> Floats:
    """The failures' interquartile range over each component's own."""
    widths = [np.diff(component.link.quantile(np.array([0.25, 0.75])))[0] for component in law.components]
    return spreads * np.exp(theta[:, law.log_slopes]) / widths


def ages_held(law: MixtureLaw, sample: Sample, theta: Floats, groups: Ints) -> Floats:
    """How many distinct failure ages each component accounts for, no age counting more than once."""
    coefficients = law.coefficients(theta, derivatives=False)
    held = np.zeros((len(groups), len(law.components)))
    for kind, (rows, _) in enumerate(row_terms(law, sample)):
        if rows is sample.right or not len(rows):
            continue

        def shares(block: Block, rows: Rows = rows, kind: int = kind) -> dict[int, Floats]:
            at = [coefficient.map(block.spread) for coefficient in coefficients]
            terms = law.weighted(at, lambda component, own: row_terms(component, sample)[kind][1](own, block))
            total = jets.log_sum(terms).value
            cap = 1.0 if rows.weight is None else 1 / rows.weight[block.rows]
            return {place: np.minimum(np.exp(term.value - total), cap) for place, term in enumerate(terms)}

        for place, total in rows.sums(groups, shares).items():
            held[:, place] += total
    return held
