"""Lives that end when a drifting value, start + rate * t**exponent, crosses a limit."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats
from lifedata._help import public_model
from lifedata._special import special
from lifedata.models.base import LifeModel
from lifedata.models.checks import store_parameters
from lifedata.models.kernels import NORMAL


class Drifting(LifeModel):
    """Gradual failure by drift, in series with sudden failures at a constant rate."""

    sudden_rate: float

    @abstractmethod
    def _log_within_limit(self, t: Floats) -> Floats:
        """Also at t = inf."""

    @abstractmethod
    def _log_crossing_density(self, t: Floats) -> Floats: ...

    def _log_reliability(self, t: Floats) -> Floats:
        return self._log_within_limit(t) - self.sudden_rate * t

    def _log_density(self, t: Floats) -> Floats:
        sudden = np.log(self.sudden_rate) + self._log_within_limit(t)
        return np.logaddexp(self._log_crossing_density(t), sudden) - self.sudden_rate * t

    def _log_never(self) -> float:
        return -np.inf if self.sudden_rate else float(self._log_within_limit(np.array([np.inf]))[0])

    def _check_not_negative(self, *names: str) -> None:
        for name in names:
            if getattr(self, name) < 0:
                raise ValueError(
                    f"{type(self).__name__}: {name} must be 0 or more, not {getattr(self, name)}."
                )

    def _check_course(self, start: float, rate: float, limit: float) -> None:
        if limit == start or (limit - start) * rate < 0:
            raise ValueError(
                f"{type(self).__name__}: a typical unit starts at {start:g} and drifts at {rate:g}, which "
                f"does not lead towards the limit {limit:g}. Check the limit and the sign of the rate."
            )


@public_model
@dataclass(frozen=True, kw_only=True)
class LinearDrift(Drifting):
    """Drift whose start and rate are normal across units. A falling value has a negative rate.

    The few units that start beyond the limit fail at age 0. Those whose rate leads away from it never
    do, so without a `sudden_rate` the mean life is inf: use `b_life(50)`.

    Parameters
    ----------
    start_mean
        The mean value when new.
    start_sd
        Its standard deviation between units.
    rate_mean
        The mean rate of drift.
    rate_sd
        Its standard deviation between units.
    correlation
        Between start and rate.

    Examples
    --------
    >>> import lifedata
    >>> mount = lifedata.LinearDrift(
    ...     start_mean=254.98, start_sd=13.44, rate_mean=0.00096, rate_sd=0.000212, limit=312.5
    ... )
    >>> round(mount.reliability(20000), 6), round(mount.b_life(10), 1)
    (0.996727, 38870.9)
    """

    start_mean: float
    start_sd: float
    rate_mean: float
    rate_sd: float
    limit: float
    exponent: float = 1.0
    correlation: float = 0.0
    sudden_rate: float = 0.0

    def __post_init__(self) -> None:
        spreads = ("start_sd", "rate_sd", "sudden_rate")
        store_parameters(
            self, positive=("exponent",), real=("start_mean", "rate_mean", "limit", "correlation", *spreads)
        )
        self._check_not_negative(*spreads)
        self._check_course(self.start_mean, self.rate_mean, self.limit)
        if not abs(self.correlation) < 1:
            raise ValueError(f"LinearDrift: correlation must lie between -1 and 1, not {self.correlation}.")
        if not (self.rate_sd or (self.start_sd and self.rate_mean)):
            raise ValueError("LinearDrift: every unit would have the same life. Give rate_sd or start_sd.")

    @property
    def _scaled(self) -> tuple[float, float, float, float]:
        """The start's sd, the speed and its sd, where the margin is 1; and the log unit of t**exponent."""
        margin, pace = abs(self.limit - self.start_mean), max(abs(self.rate_mean), self.rate_sd)
        return self.start_sd / margin, abs(self.rate_mean) / pace, self.rate_sd / pace, np.log(margin / pace)

    def _path(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """The margin's standard score, the log of its fall for a unit of drift, and where it does fall.

        The score of the normal formula can rise, by units that start beyond the limit and come back. They
        have failed all the same, so the score is held at its lowest so far.
        """
        start_sd, speed, speed_sd, log_unit = self._scaled
        covariance = self.correlation * start_sd * speed_sd
        at_first, at_last = speed * start_sd**2 + covariance, speed * covariance + speed_sd**2
        log_drift = self.exponent * np.log(t) - log_unit
        turn = np.log(max(at_first, 0.0) / -at_last) if at_last < 0 else np.inf
        # Dividing through by 1 + drift keeps every term finite at any age.
        early, late = special.expit(-np.minimum(log_drift, turn)), special.expit(np.minimum(log_drift, turn))
        across = np.sqrt(1 - self.correlation**2) * speed_sd * late
        spread = np.hypot(start_sd * early + self.correlation * speed_sd * late, across)
        score, first = (early - speed * late) / spread, np.divide(1.0, start_sd)
        fall = np.log(at_first * early + at_last * late) + 2 * np.log(early) - 3 * np.log(spread)
        falling = (log_drift < turn) & (score <= first * (1 + 1e-15)) & np.isfinite(fall)
        return np.minimum(score, first), fall, falling

    def _log_within_limit(self, t: Floats) -> Floats:
        return special.log_ndtr(self._path(t)[0])

    def _log_crossing_density(self, t: Floats) -> Floats:
        score, fall, falling = self._path(t)
        pace = np.log(self.exponent) + special.xlogy(self.exponent - 1, t) - self._scaled[3]
        return np.where(falling, NORMAL.log_pdf(score) + fall + pace, -np.inf)
