"""The life of one population of degradation paths."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.models.base import LifeModel
from lifedata.models.crossing import Barrier, Populations, Survival
from lifedata.models.kernels import NORMAL

_STEP = 1e-5  # in log age, for the density


@dataclass(frozen=True, eq=False, repr=False)
class PathDrift(LifeModel):
    """`pace` is the path's own age for a unit of time."""

    population: Populations
    barriers: tuple[Barrier, ...]
    pace: float

    def __repr__(self) -> str:
        of = self.population
        return f"PathDrift(path={of.path.name!r}, rates={of.rates!r}, process={of.process!r})"

    def _score(self, t: Floats) -> Floats:
        return Survival(self.population, self.barriers).score(self.pace * t[:, None])[:, 0]

    def _log_reliability(self, t: Floats) -> Floats:
        return special.log_ndtr(self._score(t))

    def _log_density(self, t: Floats) -> Floats:
        t = np.maximum(t, _STEP**2 / self.pace * (t == 0))
        fall = (self._score(t * (1 - _STEP)) - self._score(t * (1 + _STEP))) / (2 * _STEP * t)
        return np.where((fall > 0) & (fall < np.inf), NORMAL.log_pdf(self._score(t)) + np.log(fall), -np.inf)

    def _log_never(self) -> float:
        return float(self._log_reliability(np.array([np.inf]))[0])
