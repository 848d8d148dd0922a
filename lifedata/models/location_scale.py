"""Life models that are a kernel, shifted and stretched, on time or on log time."""

from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np

from lifedata._arrays import Floats
from lifedata.models.checks import store_parameters
from lifedata.models.data_sheet import FromDataSheet
from lifedata.models.kernels import Kernel, log_expm1
from lifedata.models.remaining import log_remaining_on_log_time, log_remaining_on_time


@dataclass(frozen=True)
class Term:
    """A reported parameter. It, or its log if `positive`, is sign * (location or log slope) + offset.

    The slope is 1 / spread: a Weibull shape is a slope, and a lognormal sigma a slope with the sign -1.
    """

    name: str
    positive: bool = True
    sign: float = 1.0
    offset: float = 0.0

    def inner(self, value: float) -> float:
        return ((np.log(value) if self.positive else value) - self.offset) * self.sign


@dataclass(frozen=True)
class Form:
    """All that sets one location-scale family apart, but for its axis."""

    kernel: Kernel
    location: Term
    spread: Term | float  # a number is the family's own slope


class Shifted(FromDataSheet):
    _form: ClassVar[Form]

    def __post_init__(self) -> None:
        terms = (self._form.location, self._form.spread)
        positive = tuple(term.name for term in terms if isinstance(term, Term) and term.positive)
        names = (field.name for field in fields(self))  # type: ignore[arg-type]
        store_parameters(self, positive=positive, real=tuple(name for name in names if name not in positive))

    @classmethod
    def _terms(cls) -> tuple[str, str | None]:
        if len(fields(cls)) > 2:  # type: ignore[arg-type]
            raise ValueError(
                f"A data sheet does not tell the three terms of {cls.__name__}. Match a Weibull."
            )
        return cls._form.location.name, spread.name if isinstance(spread := cls._form.spread, Term) else None

    @classmethod
    def _placed(cls, location: float, spread: float) -> Self:
        term, (_, name) = cls._form.location, cls._terms()
        value = location * term.sign + term.offset
        return cls(
            **{term.name: np.exp(value) if term.positive else value}, **({name: spread} if name else {})
        )

    @classmethod
    def _location_of(cls, value: float) -> float:
        return cls._form.location.inner(value)

    @property
    def _kernel(self) -> Kernel:
        return self._form.kernel

    @property
    def _location(self) -> float:
        return self._form.location.inner(getattr(self, self._form.location.name))

    @property
    def _spread(self) -> float:
        term = self._form.spread
        return getattr(self, term.name) ** -term.sign if isinstance(term, Term) else 1 / term


class OnTime(Shifted):
    """T = location + spread * Z."""

    _on_log_time = False

    @property
    def _start(self) -> float:
        return -np.inf

    def _z(self, t: Floats) -> Floats:
        return np.clip((t - self._location) / self._spread, -1e300, 1e300)

    def _log_reliability(self, t: Floats) -> Floats:
        return self._kernel.log_sf(self._z(t))

    def _log_density(self, t: Floats) -> Floats:
        return self._kernel.log_pdf(self._z(t)) - np.log(self._spread)

    def _log_hazard(self, t: Floats) -> Floats:
        return self._kernel.log_hazard(self._z(t)) - np.log(self._spread)

    def _log_survival(self, given: Floats, extra: Floats) -> Floats:
        return self._kernel.log_sf_change(self._z(given), extra / self._spread)

    def _log_never(self) -> float:
        return -np.inf

    def _final_hazard(self) -> float:
        return self._kernel.final_hazard / self._spread

    def _age_at(self, log_reliability: Floats) -> Floats:
        return self._location + self._spread * self._kernel.from_log_sf(log_reliability)

    def _mean(self) -> float:
        return self._location + self._spread * self._kernel.mean

    def _sd(self) -> float:
        return self._spread * self._kernel.sd

    def _remaining(self, given: Floats) -> Floats:
        return self._spread * np.exp(log_remaining_on_time(self._kernel, self._z(given)))


class OnLogTime(Shifted):
    """log(T - start) = location + spread * Z."""

    def _z(self, t: Floats) -> Floats:
        return (np.log(t - self._start) - self._location) / self._spread

    def _per_time(self, log_curve: Floats, t: Floats) -> Floats:
        """A log density or log hazard in z as one in t. At the start the two have the same limit."""
        if self._spread < self._kernel.left_slope:
            at_start = -np.inf
        else:
            at_start = -self._location if self._spread == self._kernel.left_slope else np.inf
        return np.where(
            t == self._start, at_start, log_curve - np.log(self._spread) - np.log(t - self._start)
        )

    def _log_reliability(self, t: Floats) -> Floats:
        return self._kernel.log_sf(self._z(t))

    def _log_density(self, t: Floats) -> Floats:
        return self._per_time(self._kernel.log_pdf(self._z(t)), t)

    def _log_hazard(self, t: Floats) -> Floats:
        return self._per_time(self._kernel.log_hazard(self._z(t)), t)

    def _log_survival(self, given: Floats, extra: Floats) -> Floats:
        age = given - self._start
        growth = np.where(extra / age < np.inf, np.log1p(extra / age), np.log(extra) - np.log(age))
        return self._kernel.log_sf_change(self._z(given), growth / self._spread)

    def _log_never(self) -> float:
        return -np.inf

    def _final_hazard(self) -> float:
        if self._spread > self._kernel.hazard_growth:
            return 0.0
        return np.exp(-self._location) if self._spread == self._kernel.hazard_growth else np.inf

    def _age_at(self, log_reliability: Floats) -> Floats:
        return self._start + np.exp(self._location + self._spread * self._kernel.from_log_sf(log_reliability))

    def _log_mean_beyond_start(self) -> float:
        return self._location + float(self._kernel.log_moment(np.array(self._spread)))

    def _mean(self) -> float:
        return self._start + np.exp(self._log_mean_beyond_start())

    def _sd(self) -> float:
        first, second = self._kernel.log_moment(self._spread * np.array([1.0, 2.0]))
        if second == np.inf:
            return np.inf
        log_ratio = second - 2 * first
        if self._spread < 0.05:
            # That second difference cancels, so integrate the second derivative instead.
            nodes, weights = np.polynomial.legendre.leggauss(6)
            powers = self._spread * (1 + (nodes[:, None] + nodes) / 2)
            curvature = self._kernel.log_moment_slopes(powers, self._kernel.log_moment(powers))[1]
            log_ratio = self._spread**2 * np.sum(np.outer(weights, weights) * curvature) / 4
        return float(np.exp(self._log_mean_beyond_start() + log_expm1(log_ratio) / 2))

    def _remaining(self, given: Floats) -> Floats:
        log_share = log_remaining_on_log_time(self._kernel, self._z(given), self._spread)
        log_remaining = np.log(given - self._start) + log_share
        return np.exp(np.where(given == self._start, self._log_mean_beyond_start(), log_remaining))
