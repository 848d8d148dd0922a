"""Blocks that are repaired, and what all such systems answer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata.models import Exponential
from lifedata.models.checks import as_floats
from lifedata.models.kernels import log1mexp


def times_since_start(t: ArrayLike | None) -> Floats:
    times = as_floats("t", np.inf if t is None else t)
    if (times < 0).any():
        raise ValueError("t is the time since the start, so it cannot be negative.")
    return times


class Repaired(ABC):
    """A block or a system that goes down and comes up again."""

    _timetables = 0  # of checks, which tie its state to the clock

    @abstractmethod
    def _log_availability(self, times: Floats) -> Floats:
        """It keeps its relative precision near 0. The time inf stands for the long run."""

    @abstractmethod
    def _log_frequency(self) -> float:
        """Of its failures, in the long run."""

    @overload
    def availability(self, t: float | None = None) -> float: ...

    @overload
    def availability(self, t: ArrayLike) -> Floats: ...

    @public(texts.SYSTEMS)
    def availability(self, t: ArrayLike | None = None) -> Floats | float:
        """The chance of being up at time `t`, or in the long run.

        Parameters
        ----------
        t
            Times since the start. By default, the long run.

        Returns
        -------
        float or array
            A number for a number, and an array for an array.

        Examples
        --------
        >>> import lifedata
        >>> round(lifedata.systems.repairable(failure_rate=1, repair_rate=9).availability(), 9)
        0.9
        """
        shares = np.exp(self._logs_at(t))
        return shares if shares.ndim else float(shares)

    @overload
    def unavailability(self, t: float | None = None) -> float: ...

    @overload
    def unavailability(self, t: ArrayLike) -> Floats: ...

    @public(texts.SYSTEMS)
    def unavailability(self, t: ArrayLike | None = None) -> Floats | float:
        """The chance of being down, with all its digits however small it is.

        Parameters
        ----------
        t
            Times since the start. By default, the long run.

        Returns
        -------
        float or array
            A number for a number, and an array for an array.

        Examples
        --------
        >>> import lifedata
        >>> round(lifedata.systems.repairable(failure_rate=1, repair_rate=9).unavailability(), 9)
        0.1
        """
        shares = 0.0 - np.expm1(self._logs_at(t))
        return shares if shares.ndim else float(shares)

    @public(texts.SYSTEMS)
    def mtbf(self) -> float:
        """The mean up time between system failures, in the long run.

        Returns
        -------
        float
            In the unit of the rates.

        Examples
        --------
        >>> import lifedata
        >>> round(lifedata.systems.repairable(failure_rate=0.002, repair_rate=0.2, units=2).mtbf())
        25500
        """
        return self._mean_stay(float(self._logs_at(None)))

    @public(texts.SYSTEMS)
    def mean_down_time(self) -> float:
        """The mean length of an outage, in the long run.

        Returns
        -------
        float
            In the unit of the rates.

        Examples
        --------
        >>> import lifedata
        >>> pair = lifedata.systems.repairable(failure_rate=0.002, repair_rate=0.2, units=2)
        >>> round(pair.mean_down_time(), 9)
        5.0
        """
        with np.errstate(all="ignore"):
            return self._mean_stay(float(log1mexp(self._logs_at(None))))

    def _logs_at(self, t: ArrayLike | None) -> Floats:
        times = times_since_start(t)
        with np.errstate(all="ignore"):
            return np.minimum(self._log_availability(times.ravel()), 0.0).reshape(times.shape)

    def _mean_stay(self, log_share: float) -> float:
        if log_share == -np.inf:
            raise ValueError(
                "In the long run this system no longer fails and is mended, or is down too seldom for a "
                "number to hold. Use mean_life()."
            )
        with np.errstate(all="ignore"):
            return float(np.exp(log_share - self._log_frequency()))


@dataclass(frozen=True, kw_only=True)
class MendedPart(Exponential, Repaired):
    """A row of a parts list, in closed form since there may be many thousands."""

    repair_time: float

    def _log_availability(self, times: Floats) -> Floats:
        if not (odds := self.rate * self.repair_time):
            return np.zeros(len(times))
        return np.log1p(odds / (1 + odds) * np.expm1(-(self.rate + 1 / self.repair_time) * times))

    def _log_frequency(self) -> float:
        return float(np.log(self.rate) - np.log1p(self.rate * self.repair_time))
