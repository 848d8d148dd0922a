"""Lives, reliabilities and incidences of some of a unit's modes. `chosen` is (modes, questions)."""

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.bounds.quantities import Quantity, Rival
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.roots import solve_increasing
from lifedata.inference.core.sample import Ages
from lifedata.inference.core.scales import IDENTITY, LOG, SMALL_LOGIT, reliability_scale
from lifedata.inference.laws.base import AGE_KEY, Coefficients
from lifedata.inference.modes.law import ModesLaw


def with_rivals(
    kind: "type[LifeUnder] | type[ReliabilityUnder]", law: ModesLaw, chosen: Bools, values: Floats
) -> Quantity:
    """Where a question is about several modes, the same question of each alone is a rival."""
    quantity = kind(law, chosen, values)
    several = (chosen.sum(axis=0) > 1) & ~quantity.certain
    distinct, value_of = np.unique(values, return_inverse=True)
    quantity.rivals = [
        Rival(
            kind(law, alone[:, None].repeat(len(distinct), axis=1), distinct),
            np.where(several & own, value_of, -1),
        )
        for part, alone, own in zip(law.components, np.eye(len(chosen), dtype=bool), chosen, strict=True)
        if part.free and (several & own).any()
    ]
    return quantity


class LifeUnder(Quantity):
    """The B-life of a unit that has only the chosen modes, on log time if they all are."""

    law: ModesLaw

    def __init__(self, law: ModesLaw, chosen: Bools, percents: Floats) -> None:
        self.law, self._chosen, self._scores = law, chosen, law.link.quantile(percents / 100)
        self._logged = ~chosen[[not part.on_log_time for part in law.components]].any(axis=0)
        self.scales = [LOG if logged else IDENTITY for logged in self._logged]

    def estimate(self, coefs: Coefficients, asked: Ints) -> Floats:
        values = [np.broadcast_to(part.value, asked.shape) for part in coefs]

        def excess(life: Floats, members: Ints) -> tuple[Floats, Floats]:
            own = [Jet(value[members]) for value in values]
            gap = self.residual(own, asked[members], jets.variable(life, AGE_KEY))
            return gap.value, gap.grad[AGE_KEY]

        # The search sets out from the life of the mode that gets there first, which is the answer at most.
        first, stride = np.full(len(asked), np.inf), np.ones(len(asked))
        for (law, own), chosen in zip(self.law.parts(coefs), self._chosen[:, asked], strict=True):
            life = law.life_at(own, law.link.from_log_sf(-np.exp(self._scores[asked])))
            spread = law.typical_life(own)[1]
            if law.on_log_time:
                stretch = np.where(self._logged[asked], 1.0, np.exp(life))
                life, spread = np.where(self._logged[asked], life, stretch), spread * stretch
            sooner = chosen & (life < first)
            first, stride = np.where(sooner, life, first), np.where(sooner, spread, stride)
        return solve_increasing(excess, first, stride)

    def residual(self, coefs: Coefficients, asked: Ints, value: Jet) -> Jet:
        logged = self._logged[asked]
        if logged.all():
            ages = Ages(value.exp(), value)
        else:
            plain = self.law.ages_at(value)
            ages = Ages(jets.where(logged, value.exp(), plain.time), jets.where(logged, value, plain.log))
        return self.law.score_of(coefs, self._chosen[:, asked], ages) - self._scores[asked]


class ReliabilityUnder(Quantity):
    """The reliability of a unit that has only the chosen modes."""

    law: ModesLaw
    shorter_side = 1.0

    def __init__(self, law: ModesLaw, chosen: Bools, ages: Floats) -> None:
        self.law, self._chosen, self._ages = law, chosen, ages
        self.scales = [reliability_scale(law.link)] * len(ages)

    @property
    def certain(self) -> Bools:
        return (self._ages == 0) | (self._ages == np.inf)

    def formula(self, coefs: Coefficients, asked: Ints) -> Jet:
        time = self._ages[asked]
        score = self.law.score_of(coefs, self._chosen[:, asked], Ages(np.clip(time, 1e-300, 1e300)))
        return score.replaced(time == 0, -np.inf).replaced(time == np.inf, np.inf)

    def estimate(self, coefs: Coefficients, asked: Ints) -> Floats:
        return self.formula(coefs, asked).value

    def residual(self, coefs: Coefficients, asked: Ints, value: Jet) -> Jet:
        return self.formula(coefs, asked) - value


class Incidence(ReliabilityUnder):
    """The share of units that the chosen modes have claimed by an age, with all modes at work."""

    def __init__(self, law: ModesLaw, chosen: Bools, ages: Floats) -> None:
        super().__init__(law, chosen, ages)
        self.scales = [SMALL_LOGIT] * len(ages)

    @property
    def certain(self) -> Bools:
        return (self._ages == 0) | ((self._ages == np.inf) & self._chosen.all(axis=0))

    def formula(self, coefs: Coefficients, asked: Ints) -> Jet:
        law, chosen, time = self.law, self._chosen[:, asked], self._ages[asked]
        ages = np.clip(time, 1e-300, 1e300)
        # The complement is summed, not subtracted, to keep its digits when one mode claims nearly all.
        working = law.log_reliability(coefs, Ages(ages)).replaced(time == np.inf, -np.inf)
        spared = jets.log_sum([law.log_incidence(coefs, ~chosen, None, ages), working])
        return (law.log_incidence(coefs, chosen, None, ages) - spared).replaced(time == 0, -np.inf)
