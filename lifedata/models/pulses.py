"""Load pulses of any law against a fading strength."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from lifedata._arrays import Floats
from lifedata.models.base import LifeModel
from lifedata.models.variables import Variable

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Panels end at these normal scores of the load, and at these falls in the log of the strength.
_SCORES = np.sinh(np.linspace(-2.8, 4.3, 1500))
_FALLS = np.append(np.arange(0, 40, 0.1), np.geomspace(40, 700, 30))


@dataclass(frozen=True)
class Pulses:
    load: Variable
    strength: float
    decay: float

    @cached_property
    def highest(self) -> float:
        law = self.load.law
        return (
            np.inf
            if isinstance(law, LifeModel)
            else float(law if isinstance(law, Real) else law.support()[1])
        )

    def log_fatal(self, t: Floats) -> Floats:
        """The chance that a pulse at this age exceeds the strength."""
        return self.load.log_tail(self.strength * np.exp(-self.decay * t), above=True)

    def _between(self, begin: Floats, end: Floats) -> Floats:
        ages = (begin + end)[:, None] / 2 + (end - begin)[:, None] / 2 * _NODES
        return np.exp(self.log_fatal(ages)) @ _WEIGHTS * (end - begin) / 2

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        loads = np.append(self.load.at_scores(_SCORES), self.highest)
        falls = np.log(self.strength / loads[(loads > 0) & (loads < self.strength)])
        ages = np.unique(np.append(falls, _FALLS)) / self.decay
        return ages, np.append(0.0, self._between(ages[:-1], ages[1:]).cumsum())

    def exposure(self, t: Floats) -> Floats:
        """The integral of that chance up to each age."""
        ages, totals = self._table
        panel = ages.searchsorted(t, "right") - 1
        return totals[panel] + self._between(ages[panel], t)
