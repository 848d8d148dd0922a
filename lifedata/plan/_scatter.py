"""How a longer or harsher test changes reliability, which is held as a normal score."""

from types import SimpleNamespace

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special

LAWS = ("shape", "log10_sd", "cv")


class Scatter:
    """A known law of life: Weibull (`shape`), lognormal (`log10_sd`) or normal (`cv`).

    Where the scatter in service is another, the two share their centre: the scale, the median or the mean.
    """

    def __init__(self, grid: SimpleNamespace) -> None:
        named = [name for name in LAWS if not np.isnan(getattr(grid, name)).all()]
        if len(named) > 1:
            raise ValueError(f"{named[0]} and {named[1]} describe different laws of life. Give only one.")
        self.law = named[0] if named else None
        self._on_test = getattr(grid, self.law or LAWS[0])
        own = getattr(grid, "service_scatter", np.nan)
        self._same, self._in_service = np.isnan(own).all(), np.where(np.isnan(own), self._on_test, own)

    def require_law(self) -> None:
        if self.law is None:
            raise ValueError(
                "A test that is not one life long needs the scatter of life: give shape (Weibull), log10_sd "
                "(lognormal) or cv (normal). lifedata.plan.typical_scatter() lists usual values."
            )

    def in_test(self, score: Floats, lives: Floats) -> Floats:
        """The score after `lives` lives on test, from that after one in service."""
        if self._same and (lives == 1).all():
            return score
        return self._score(self._log_age(score, self._in_service) + np.log(lives), self._on_test)

    def in_service(self, score: Floats, lives: Floats) -> Floats:
        """The inverse of `in_test`."""
        if self._same and (lives == 1).all():
            return score
        return self._score(self._log_age(score, self._on_test) - np.log(lives), self._in_service)

    def later(self, score: Floats, lives: Floats) -> Floats:
        """In service, at `lives` times the age."""
        return self._score(self._log_age(score, self._in_service) + np.log(lives), self._in_service)

    def lives_between(self, in_service: Floats, in_test: Floats) -> Floats:
        return np.exp(self._log_age(in_test, self._on_test) - self._log_age(in_service, self._in_service))

    def score_of_mean(self) -> Floats:
        return self._score(self._log_mean(), self._in_service)

    def mean_lives(self, score: Floats) -> Floats:
        """The mean life in service over the age at which the score is this; NaN without a law."""
        if self.law is None:
            return np.nan * score
        with np.errstate(all="ignore"):
            return np.exp(self._log_mean() - self._log_age(score, self._in_service, checked=False))

    def _log_mean(self) -> Floats:
        if self.law == "shape":
            return special.gammaln(1 + 1 / self._in_service)
        return (self.law == "log10_sd") * (np.log(10) * self._in_service) ** 2 / 2

    def _log_age(self, score: Floats, scatter: Floats, *, checked: bool = True) -> Floats:
        """Over the law's centre."""
        self.require_law()
        if self.law == "shape":
            with np.errstate(divide="ignore"):
                return np.log(-special.log_ndtr(score)) / scatter
        if self.law == "log10_sd":
            return -np.log(10) * score * scatter
        if checked and (score * scatter >= 1).any():
            raise ValueError(
                "With this cv, a normal law has more failures at age 0 than this reliability allows. "
                "Use log10_sd or shape."
            )
        return np.log1p(-score * scatter)

    def _score(self, log_age: Floats, scatter: Floats) -> Floats:
        self.require_law()
        if self.law == "shape":
            with np.errstate(over="ignore"):
                return special.ndtri_exp(-np.exp(log_age * scatter))
        return -log_age / np.log(10) / scatter if self.law == "log10_sd" else -np.expm1(log_age) / scatter
