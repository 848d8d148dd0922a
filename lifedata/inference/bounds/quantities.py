"""The things that users ask of a fitted law, each on an unbounded working scale.

A quantity holds a list of questions (terms, percents or ages); `asked` says which one each task is about.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages
from lifedata.inference.core.scales import IDENTITY, LOG, Scale, reliability_scale
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.laws.view import View
from lifedata.models.kernels import EXTREME_VALUE

# Stands for log(0) or log(inf) where a limit is wanted: any power of the age is then 0 or inf, yet the
# derivatives that say which of the two stay finite.
_EXTREME_LOG_AGE = 1e6


@dataclass(frozen=True)
class Rival:
    """A quantity whose own bounds may lie on another ridge of the profile."""

    quantity: "Quantity"
    asked: Ints  # its question for each of the main quantity's, or -1 for none
    both_sides: bool = False  # or only the side of shorter lives


class Quantity(ABC):
    law: Law
    scales: Sequence[Scale]  # one for each question
    straight = True  # its level sets are straight lines where a location-scale likelihood is concave
    shorter_side = -1.0  # the way in which its working value moves as lives grow shorter
    rivals: Sequence[Rival] = ()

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

    def value_at(self, theta: Floats, asked: Ints) -> Floats:
        """The working value for each row of theta."""
        return self.estimate(self.law.coefficients(theta, derivatives=False), asked) + np.zeros(len(theta))

    @abstractmethod
    def estimate(self, coefs: Coefficients, asked: Ints) -> Floats: ...

    @abstractmethod
    def residual(self, coefs: Coefficients, asked: Ints, value: Jet) -> Jet:
        """A smooth function that is zero exactly where the quantity equals `value`."""


class Explicit(Quantity):
    @abstractmethod
    def formula(self, coefs: Coefficients, asked: Ints) -> Jet: ...

    def estimate(self, coefs: Coefficients, asked: Ints) -> Floats:
        return self.formula(coefs, asked).value

    def residual(self, coefs: Coefficients, asked: Ints, value: Jet) -> Jet:
        return self.formula(coefs, asked) - value


class Parameters(Explicit):
    def __init__(self, law: Law) -> None:
        self.law, self.scales = law, law.term_scales

    @property
    def pivotal(self) -> bool:
        return self.law.equivariant

    def limits(self, theta: Floats, asked: Ints) -> tuple[Floats, Floats] | None:
        limits, tasks = self.law.term_limits(theta), np.arange(len(asked))
        return None if limits is None else (limits[0][tasks, asked], limits[1][tasks, asked])

    def formula(self, coefs: Coefficients, asked: Ints) -> Jet:
        chosen, *others = self.law.parameters(coefs)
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

    def estimate(self, coefs: Coefficients, asked: Ints) -> Floats:
        return self.law.life_at(coefs, self._scores[asked])

    def residual(self, coefs: Coefficients, asked: Ints, value: Jet) -> Jet:
        return self.law.life_residual(coefs, value, self._scores[asked])


class Reliability(Explicit):
    """`given` is the age already reached, for all questions or for each. `failed` asks for the complement."""

    shorter_side = 1.0

    def __init__(self, law: Law, ages: Floats, given: Floats | float, *, failed: bool = False) -> None:
        self.law, self._ages, self._given = law, ages, given + np.zeros(len(ages))
        new, used = (reliability_scale(own, failed=failed) for own in (law.link, EXTREME_VALUE))
        self.scales = [used if age else new for age in self._given.tolist()]
        self.straight = not self._given.any()

    @property
    def certain(self) -> Bools:
        return (self._ages <= self._given) | ((self._ages == np.inf) & (not self.law.some_never_fail))

    def formula(self, coefs: Coefficients, asked: Ints) -> Jet:
        law, time, given = self.law, self._ages[asked], self._given[asked]
        ages, used = _finite_ages(time), given > 0
        if used.any():
            so_far = law.log_cumulative_hazard(coefs, Ages(np.where(used, given, given.max())))
            score = jets.log_difference(law.log_cumulative_hazard(coefs, ages), so_far)
            score = score if used.all() else jets.where(used, score, law.score(coefs, ages))
        else:
            score = law.score(coefs, ages)
        if not law.some_never_fail:
            score = score.replaced(time == np.inf, np.inf)
        return score.replaced(time <= given, -np.inf)


class Hazard(Explicit):
    straight, shorter_side = False, 1.0

    def __init__(self, law: Law, ages: Floats) -> None:
        self.law, self._ages, self.scales = law, ages, [LOG] * len(ages)

    def formula(self, coefs: Coefficients, asked: Ints) -> Jet:
        return self.law.log_hazard(coefs, _finite_ages(self._ages[asked]))


class TimeBetweenFailures(Hazard):
    """Of a repair process whose intensity is the hazard."""

    shorter_side = -1.0

    def formula(self, coefs: Coefficients, asked: Ints) -> Jet:
        return -super().formula(coefs, asked)


class MeanLife(Explicit):
    straight = False

    @property
    def certain(self) -> Bools:
        return np.full(len(self.scales), self.law.some_never_fail)

    def __init__(self, law: Law, given: Floats) -> None:
        self.law, self._given = law, given
        self.scales = [LOG if age > 0 else _life_scale(law) for age in given]

    def formula(self, coefs: Coefficients, asked: Ints) -> Jet:
        given = self._given[asked]
        if not given.any():
            return self.law.mean_life(coefs)
        remaining = self.law.log_remaining_life(coefs, Ages(np.where(given > 0, given, given.max())))
        return remaining if given.all() else jets.where(given > 0, remaining, self.law.mean_life(coefs))


class _Through(Quantity):
    """A quantity of a view's life, as one of the whole law. Each question may have its own conditions."""

    def __init__(self, view: View, inner: Quantity) -> None:
        self.law, self._view, self._inner = view.whole, view, inner
        self.scales, self.straight, self.shorter_side = inner.scales, inner.straight, inner.shorter_side

    @property
    def certain(self) -> Bools:
        return self._inner.certain

    def estimate(self, coefs: Coefficients, asked: Ints) -> Floats:
        return self._inner.estimate(self._view.coefficients(coefs, asked), asked)

    def residual(self, coefs: Coefficients, asked: Ints, value: Jet) -> Jet:
        return self._inner.residual(self._view.coefficients(coefs, asked), asked, value)


def asked_of(view: View, quantity_of: Callable[[Law], Quantity], *, redundant: bool = False) -> Quantity:
    """The quantity of the view's life. With `redundant` parts, any one may also be why that life is long."""
    quantity = quantity_of(view.law)
    if view.law is not view.whole:
        quantity = _Through(view, quantity)
    if causes := [
        cause.within(view) for cause in view.law.causes() if cause.law.free or cause.covariates is not None
    ]:
        asked = np.where(quantity.certain, -1, np.arange(len(quantity.scales)))
        quantity.rivals = [Rival(_Through(own, quantity_of(own.law)), asked, redundant) for own in causes]
    return quantity


def _life_scale(law: Law) -> Scale:
    return LOG if law.on_log_time else IDENTITY


def _finite_ages(time: Floats) -> Ages:
    return Ages(np.minimum(time, 1e200), np.clip(np.log(time), -_EXTREME_LOG_AGE, _EXTREME_LOG_AGE))
