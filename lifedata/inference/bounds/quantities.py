"""The things that users ask of a fitted law, each on an unbounded working scale.

A quantity holds a list of questions (terms, percents or ages); `asked` says which one each task is about.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages
from lifedata.inference.core.scales import IDENTITY, LOG, Scale, reliability_scale
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.models.kernels import EXTREME_VALUE

# Stands for log(0) or log(inf) where a limit is wanted: any power of the age is then 0 or inf, yet the
# derivatives that say which of the two stay finite.
_EXTREME_LOG_AGE = 1e6


class Quantity(ABC):
    law: Law
    scales: Sequence[Scale]  # one for each question
    straight = True  # its level sets are straight lines where a location-scale likelihood is concave

    @property
    def certain(self) -> Bools:
        """The questions whose answer is the same whatever the parameters."""
        return np.zeros(len(self.scales), dtype=bool)

    @property
    def pivotal(self) -> bool:
        """In a sample stopped at a failure, the law of the likelihood ratio is free of the parameters."""
        return False

    def limits(self, theta: Floats, asked: Ints) -> tuple[Floats, Floats] | None:
        """The working values between which the quantity lies, if they are not the ends of its scale."""
        return None

    def at(self, theta: Floats, asked: Ints) -> Floats:
        """The working value for each row of theta."""
        return self.estimate(self.law.coefficients(theta, derivatives=False), asked) + np.zeros(len(theta))

    @abstractmethod
    def estimate(self, at: Coefficients, asked: Ints) -> Floats: ...

    @abstractmethod
    def residual(self, at: Coefficients, asked: Ints, value: Jet) -> Jet:
        """A smooth function that is zero exactly where the quantity equals `value`."""


class Explicit(Quantity):
    @abstractmethod
    def formula(self, at: Coefficients, asked: Ints) -> Jet: ...

    def estimate(self, at: Coefficients, asked: Ints) -> Floats:
        return self.formula(at, asked).value

    def residual(self, at: Coefficients, asked: Ints, value: Jet) -> Jet:
        return self.formula(at, asked) - value


class Parameters(Explicit):
    def __init__(self, law: Law) -> None:
        self.law, self.scales = law, law.term_scales

    @property
    def pivotal(self) -> bool:
        return self.law.equivariant

    def limits(self, theta: Floats, asked: Ints) -> tuple[Floats, Floats] | None:
        limits, tasks = self.law.term_limits(theta), np.arange(len(asked))
        return None if limits is None else (limits[0][tasks, asked], limits[1][tasks, asked])

    def formula(self, at: Coefficients, asked: Ints) -> Jet:
        chosen, *others = self.law.parameters(at)
        for question, other in enumerate(others, start=1):
            chosen = jets.where(asked == question, other, chosen)
        return chosen


class BLife(Quantity):
    def __init__(self, law: Law, percents: Floats) -> None:
        self.law, self.scales = law, [_life_scale(law)] * len(percents)
        self._scores = law.link.quantile(percents / 100)

    @property
    def pivotal(self) -> bool:
        return self.law.equivariant

    def estimate(self, at: Coefficients, asked: Ints) -> Floats:
        return self.law.life_at(at, self._scores[asked])

    def residual(self, at: Coefficients, asked: Ints, value: Jet) -> Jet:
        return self.law.life_residual(at, value, self._scores[asked])


class Reliability(Explicit):
    def __init__(self, law: Law, ages: Floats, given: float) -> None:
        self.law, self._ages, self._given = law, ages, given
        self.scales = [reliability_scale(EXTREME_VALUE if given else law.link)] * len(ages)
        self.straight = not given

    @property
    def certain(self) -> Bools:
        return (self._ages <= self._given) | ((self._ages == np.inf) & (not self.law.some_never_fail))

    def formula(self, at: Coefficients, asked: Ints) -> Jet:
        law, time = self.law, self._ages[asked]
        ages = _finite_ages(time)
        if self._given:
            so_far = law.log_cumulative_hazard(at, Ages(np.full(len(asked), self._given)))
            score = jets.log_difference(law.log_cumulative_hazard(at, ages), so_far)
        else:
            score = law.score(at, ages)
        if not law.some_never_fail:
            score = score.replaced(time == np.inf, np.inf)
        return score.replaced(time <= self._given, -np.inf)


class Hazard(Explicit):
    straight = False

    def __init__(self, law: Law, ages: Floats) -> None:
        self.law, self._ages, self.scales = law, ages, [LOG] * len(ages)

    def formula(self, at: Coefficients, asked: Ints) -> Jet:
        return self.law.log_hazard(at, _finite_ages(self._ages[asked]))


class MeanLife(Explicit):
    straight = False

    @property
    def certain(self) -> Bools:
        return np.full(len(self.scales), self.law.some_never_fail)

    def __init__(self, law: Law, given: Floats) -> None:
        self.law, self._given = law, given
        self.scales = [LOG if age > 0 else _life_scale(law) for age in given]

    def formula(self, at: Coefficients, asked: Ints) -> Jet:
        given = self._given[asked]
        if not given.any():
            return self.law.mean_life(at)
        remaining = self.law.log_remaining_life(at, Ages(np.where(given > 0, given, given.max())))
        return remaining if given.all() else jets.where(given > 0, remaining, self.law.mean_life(at))


def _life_scale(law: Law) -> Scale:
    return LOG if law.on_log_time else IDENTITY


def _finite_ages(time: Floats) -> Ages:
    return Ages(np.minimum(time, 1e200), np.clip(np.log(time), -_EXTREME_LOG_AGE, _EXTREME_LOG_AGE))
