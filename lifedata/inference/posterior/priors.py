"""Knowledge from outside the records.

A prior is the map from a normal score to a term's working value. Posteriors are integrated in those scores,
where any prior, a uniform one too, is the smooth and unbounded standard normal law.
"""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats
from lifedata._lazy import cached_property

TABLE_SCORES = np.linspace(-8, 8, 321)


@dataclass(frozen=True)
class Prior:
    """Working values at even normal scores from -8 to 8, and straight lines beyond. Two make a normal law."""

    values: Floats

    @staticmethod
    def normal(mean: float, sd: float) -> "Prior":
        return Prior(mean + sd * TABLE_SCORES[[0, -1]])

    @cached_property
    def _scores(self) -> Floats:
        return np.linspace(TABLE_SCORES[0], TABLE_SCORES[-1], len(self.values))

    @cached_property
    def _cubics(self) -> Floats:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(self._scores, self.values).c

    def value(self, score: Floats) -> Floats:
        scores, values = self._scores, self.values
        cell = (scores.searchsorted(score) - 1).clip(0, len(scores) - 2)
        past = score - scores[cell]
        straight = values[cell] + past * (values[cell + 1] - values[cell]) / (scores[1] - scores[0])
        if len(values) == 2:
            return straight
        third, second, first, level = self._cubics[:, cell]
        curved = level + past * (first + past * (second + past * third))
        return np.where(np.abs(score) < scores[-1], curved, straight)

    def score(self, value: Floats) -> Floats:
        """The inverse of `value`, roughly, and no further out than the table."""
        return np.interp(value, self.values, self._scores)

    @property
    def median(self) -> float:
        return float(self.value(np.zeros(1))[0])

    @property
    def sd(self) -> float:
        return float(np.diff(self.value(np.array([-1.0, 1.0])))[0] / 2)

    def met_with(self, value: Floats, width: Floats) -> tuple[Floats, Floats]:
        """The score and its spread that would follow from data which alone give this value and width."""
        precision = (self.sd / width) ** 2
        share = precision / (1 + precision)
        score = (value - self.median) / self.sd if len(self.values) == 2 else self.score(value).clip(-3, 3)
        return share * score, 1 / np.sqrt(1 + precision)


@dataclass(frozen=True)
class Priors:
    """Of one location-scale law, on the engine's axes."""

    log_slope: Prior | None = None
    life: Prior | None = None  # on the law's time axis, of the life that has the standard score `life_score`
    life_score: float = 0.0
