"""How a longer or harsher test changes reliability, which is held as a normal score."""

from types import SimpleNamespace

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special

LAWS = ("shape", "log10_sd", "cv")


class Scatter:
    """A known law of life: Weibull (`shape`), lognormal (`log10_sd`) or normal (`cv`)."""

    def __init__(self, grid: SimpleNamespace) -> None:
        named = [name for name in LAWS if not np.isnan(getattr(grid, name)).all()]
        if len(named) > 1:
            raise ValueError(f"{named[0]} and {named[1]} describe different laws of life. Give only one.")
        self.law = named[0] if named else None
        self._value = getattr(grid, self.law) if self.law else np.nan

    def _require_law(self) -> None:
        if self.law is None:
            raise ValueError(
                "A test that is not one life long needs the scatter of life: give shape (Weibull), log10_sd "
                "(lognormal) or cv (normal). lifedata.plan.typical_scatter() lists usual values."
            )

    def after(self, score: Floats, lives: Floats) -> Floats:
        """The score at `lives` times the age at which it is `score`."""
        if (lives == 1).all():
            return score
        self._require_law()
        if self.law == "shape":
            return special.ndtri_exp(special.log_ndtr(score) * lives**self._value)
        if self.law == "log10_sd":
            return score - np.log10(lives) / self._value
        return (1 - lives * self._normal_age(score)) / self._value

    def lives_between(self, score: Floats, later: Floats) -> Floats:
        self._require_law()
        if self.law == "shape":
            return (special.log_ndtr(later) / special.log_ndtr(score)) ** (1 / self._value)
        if self.law == "log10_sd":
            return 10 ** ((score - later) * self._value)
        return self._normal_age(later) / self._normal_age(score)

    def _normal_age(self, score: Floats) -> Floats:
        age = 1 - score * self._value
        if (age <= 0).any():
            raise ValueError(
                "With this cv, a normal law has more failures at age 0 than this reliability allows. "
                "Use log10_sd or shape."
            )
        return age
