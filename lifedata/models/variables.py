"""Random quantities other than lives, such as a rate of wear or a load."""

import math
import warnings
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.models.base import LifeModel
from lifedata.models.kernels import log1mexp


def check_variable(name: str, law: object) -> None:
    is_number = isinstance(law, Real) and not isinstance(law, bool) and math.isfinite(law)
    if not (is_number or isinstance(law, LifeModel) or (hasattr(law, "logpdf") and hasattr(law, "dist"))):
        raise ValueError(
            f"{name} must be a number, a life model or a frozen continuous scipy distribution such as "
            f"scipy.stats.uniform(1, 2), not {law!r}."
        )


@dataclass(frozen=True)
class Variable:
    """offset + sign * (a number, a life model or a frozen scipy distribution)."""

    law: Any
    sign: float = 1.0
    offset: float = 0.0

    def at_scores(self, scores: Floats) -> Floats:
        """The quantiles at these normal scores."""
        own = self.sign * scores
        if isinstance(self.law, LifeModel):
            values = self.law._age_at(special.log_ndtr(-own))
        elif isinstance(self.law, Real):
            values = np.full(scores.shape, float(self.law))
        else:
            # Far in a tail, scipy's search for a quantile may fail where the support is about to end.
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                values = np.where(own < 0, self.law.ppf(special.ndtr(own)), self.law.isf(special.ndtr(-own)))
            values = np.where(np.isnan(values), np.where(own < 0, *self.law.support()), values)
        return self.offset + self.sign * values

    def log_tail(self, values: Floats, *, above: bool) -> Floats:
        own, upper = self.sign * (values - self.offset), above == (self.sign > 0)
        if isinstance(self.law, Real):
            return np.where((float(self.law) > own) == upper, 0.0, -np.inf)
        if not isinstance(self.law, LifeModel):
            wanted, other = (self.law.logsf, self.law.cdf) if upper else (self.law.logcdf, self.law.sf)
            rest = other(own)  # for many of its laws, scipy takes the log of a chance that has rounded to 1
            return np.where(rest < 0.5, np.log1p(-rest), wanted(own))
        beyond = self.law._log_reliability_at(own.ravel()).reshape(own.shape)
        return beyond if upper else log1mexp(beyond)

    def log_density(self, values: Floats) -> Floats:
        own = self.sign * (values - self.offset)
        if isinstance(self.law, LifeModel):
            return self.law._log_density_at(own.ravel()).reshape(own.shape)
        return self.law.logpdf(own)

    @property
    def relative_spread(self) -> float:
        low, high = self.at_scores(np.array([-1.0, 1.0]))
        return 0.0 if low == high else (high - low) / (abs(high) + abs(low))
