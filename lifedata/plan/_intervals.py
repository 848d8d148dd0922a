"""Replacement at fixed intervals, whatever happened since the last."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from lifedata._arrays import Floats
from lifedata.models import LifeModel, Shock
from lifedata.systems import renewal

WORTH_DOING = 1e-9  # the least saving
_RENEWAL_ERROR = 1e-5
_LIVES_TRIED = 3  # by the end of so many, the cost of block replacement has had its deepest dip


class Intervals:
    """A failure brings a new part if it `renews`, and otherwise a repair that leaves the hazard as it was."""

    def __init__(self, model: LifeModel, mean: float, *, renews: bool) -> None:
        self._model, self._renews = model, renews
        # The time between failures in the long run, if no replacement is ever planned.
        self.whole_life = mean if renews else 1 / np.float64(model.hazard(np.inf))

    def _failures(self, ages: Floats) -> tuple[Floats, Floats]:
        """Expected in one interval, and their rate at its end."""
        if not self._renews:
            return -self._model._log_reliability_at(ages), self._model.hazard(ages)
        found = renewal(self._model, ages)
        return found["expected_failures"].to_numpy(), found["density"].to_numpy()

    def cycle(self, ages: Floats) -> tuple[Floats, Floats, Floats]:
        """The planned replacements, the failures and the length of one interval."""
        return np.ones(len(ages)), self._failures(ages)[0], ages

    @cached_property
    def _curve(self) -> tuple[Floats, Floats, Floats]:
        """Intervals; their failures; and the ratio of the two costs for which each is a turning point."""
        model = self._model
        works, never = model._log_reliability_at(np.array([0.0, np.inf]))
        hazards = np.geomspace(1e-14, 7 if self._renews else 1e14, 2000)
        ages = model._age_at(
            works - hazards
            if never == -np.inf
            else works + np.log1p(np.expm1(never - works) * -np.expm1(-hazards))
        )
        ages = ages[(ages > 0) & (ages < np.inf)]
        if self._renews and len(ages):
            farthest = _LIVES_TRIED * min(ages.max(), 10 * np.median(ages[-100:]), 10 * model.b_life(50))
            ages = np.append(ages[ages < farthest], np.linspace(0, farthest, 2000)[1:])
        ages = np.unique(ages)
        failures, rate = self._failures(ages) if len(ages) else (ages, ages)
        return ages, failures, ages * rate - failures

    def best(self, planned: float, failure: float) -> float:
        ratio = planned / failure

        def cost_rate(age: float) -> float:
            return (ratio + self._failures(np.array([age]))[0][0]) / age

        if not (dips := [*self._smooth_dip(ratio, cost_rate), *self._corners(ratio)]):
            return np.inf
        age = min(dips, key=cost_rate)
        saves = cost_rate(age) * self.whole_life < 1 - (_RENEWAL_ERROR if self._renews else WORTH_DOING)
        return age if saves or self.whole_life == np.inf else np.inf

    def _corners(self, ratio: float) -> Floats:
        """Where the hazard jumps at the end of a failure-free life, the cost may turn with no level point."""
        ages = np.unique(list(_thresholds(self._model)))
        at, after = (
            (ratio - self._model._log_reliability_at(own)) / own for own in (ages, ages * (1 + 1e-9))
        )
        return ages[after > at]

    def _smooth_dip(self, ratio: float, cost_rate: Callable[[float], float]) -> list[float]:
        """The deepest, if there is any."""
        from scipy import optimize

        ages, failures, turning = self._curve
        dips = np.flatnonzero((turning[:-1] < ratio) & (turning[1:] >= ratio))
        if not len(dips):
            return []
        rates = (ratio + failures) / ages
        place = dips[np.minimum(rates[dips], rates[dips + 1]).argmin()]
        first, last = ages[place : place + 2]
        if self._renews:  # on the curve's own lattice, since another would differ in the fifth digit
            share = (ratio - turning[place]) / (turning[place + 1] - turning[place])
            age = min((first + share * (last - first), first), key=cost_rate)
        else:
            age = optimize.minimize_scalar(cost_rate, bounds=(first, last), options={"xatol": 1e-10 * last}).x
        return [age]


def _thresholds(model: object) -> Iterator[float]:
    """The ages at which the model, or any model within it, first can fail."""
    if isinstance(model, tuple):
        for own in {id(own): own for own in model}.values():
            yield from _thresholds(own)
    elif isinstance(model, LifeModel):
        first = model.failure_free_life if isinstance(model, Shock) else model._start
        yield from [first] * bool(0 < first < np.inf)
        if dataclasses.is_dataclass(model):
            yield from _thresholds(tuple(getattr(model, own.name) for own in dataclasses.fields(model)))
