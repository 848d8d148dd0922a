"""The life of a population of degradation paths, start + rate * f(t), whose start and rate are normal."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.models.base import LifeModel
from lifedata.models.kernels import NORMAL, log1mexp

_FARTHEST = 1e100  # progress; its square is still a float


@dataclass(frozen=True)
class Barrier:
    """On the path's scale the limit is offset + gain * (the first value), and lies above if `side` is 1."""

    side: float
    offset: float
    gain: float

    def level(self, first: Floats) -> Floats:
        return self.offset + self.gain * first


class Margin:
    """The distance to a barrier at the progress x = f(t): normal, with mean margin - speed * x.

    `covariance` holds the variance of the start, its covariance with the rate, and the rate's variance.
    `first` is the progress at the first reading.
    """

    def __init__(
        self, barrier: Barrier, start: Floats, rate: Floats, covariance: Floats, first: Floats
    ) -> None:
        (var_start, cov, self._var_rate), on_start, on_rate = (
            covariance,
            barrier.gain - 1,
            barrier.gain * first,
        )
        self._margin = barrier.side * (barrier.offset + on_start * start + on_rate * rate)
        self._speed, self._begin = barrier.side * rate, first if barrier.gain else 0 * first
        self._variance = on_start**2 * var_start + 2 * on_start * on_rate * cov + on_rate**2 * self._var_rate
        self._shared = on_start * cov + on_rate * self._var_rate

    def _spread(self, x: Floats) -> Floats:
        return np.sqrt(np.maximum(self._variance - 2 * self._shared * x + self._var_rate * x * x, 1e-300))

    def _score(self, x: Floats) -> Floats:
        return (self._margin - self._speed * x) / self._spread(x)

    def least_score(self, progress: Floats) -> Floats:
        """So far. The score has at most one turning point, so its least value is at one of three places."""
        margin, speed, end = self._margin, self._speed, np.clip(progress, self._begin, _FARTHEST)
        turn = (speed * self._variance - margin * self._shared) / (
            speed * self._shared - margin * self._var_rate
        )
        places = np.broadcast_arrays(self._begin, end, np.clip(np.nan_to_num(turn), self._begin, end))
        return self._score(np.stack(places)).min(axis=0)

    def log_crossing_density(self, progress: Floats) -> Floats:
        """For a unit of progress."""
        x = np.clip(progress, self._begin, _FARTHEST)
        at_first = self._speed * self._variance - self._margin * self._shared
        fall, score = (
            at_first + (self._margin * self._var_rate - self._speed * self._shared) * x,
            self._score(x),
        )
        crossing = (fall > 0) & (progress == x) & (score <= self.least_score(x))
        return np.where(crossing, NORMAL.log_pdf(score) + np.log(fall) - 3 * np.log(self._spread(x)), -np.inf)


@dataclass(frozen=True, kw_only=True)
class PathDrift(LifeModel):
    """f(t) is t**exponent or, with a `time_constant`, 1 - exp(-t / time_constant)."""

    start_mean: float
    start_sd: float
    rate_mean: float
    rate_sd: float
    correlation: float
    barriers: tuple[Barrier, ...]
    exponent: float = 1.0
    time_constant: float | None = None
    first_time: float = 0.0

    def progress(self, t: Floats) -> Floats:
        return t**self.exponent if self.time_constant is None else -np.expm1(-t / self.time_constant)

    def _margins(self) -> list[Margin]:
        covariance = np.array(
            [self.start_sd**2, self.correlation * self.start_sd * self.rate_sd, self.rate_sd**2]
        )
        start, rate, first = np.array([[self.start_mean], [self.rate_mean], [self.first_time]])
        return [Margin(own, start, rate, covariance, self.progress(first)) for own in self.barriers]

    def _log_reliability(self, t: Floats) -> Floats:
        nearer, *farther = np.sort([own.least_score(self.progress(t)) for own in self._margins()], axis=0)
        within = special.log_ndtr(nearer)
        if not farther:
            return within
        rest = log1mexp(np.minimum(special.log_ndtr(-farther[0]) - within, 0.0))
        return np.where(within > -np.inf, within + rest, within)

    def _log_density(self, t: Floats) -> Floats:
        if self.time_constant is None:
            pace = np.log(self.exponent) + special.xlogy(self.exponent - 1, t)
        else:
            pace = -t / self.time_constant - np.log(self.time_constant)
        crossing = np.logaddexp.reduce(
            [own.log_crossing_density(self.progress(t)) for own in self._margins()]
        )
        return np.where((crossing > -np.inf) & (self._log_reliability(t) > -np.inf), crossing + pace, -np.inf)

    def _log_never(self) -> float:
        return float(self._log_reliability(np.array([np.inf]))[0])
