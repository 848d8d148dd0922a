"""A rotating part whose strength fades while it meets load pulses."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lifedata._arrays import Floats
from lifedata._help import public, public_model, texts
from lifedata._options import check_whole
from lifedata.models.base import LifeModel
from lifedata.models.checks import as_floats, store_parameters
from lifedata.models.pulses import Pulses
from lifedata.models.registry import NO_TERM, family
from lifedata.models.variables import Variable, check_variable


def lag_integral(x: Floats) -> Floats:
    """The integral of 1 - exp(-x) from 0, without cancellation."""
    series = x * x * np.polyval([(-1) ** k / math.factorial(k + 2) for k in range(7, -1, -1)], x)
    return np.where(x < 0.05, series, x + np.expm1(-x))


@family("shock")
@public_model
@dataclass(frozen=True, kw_only=True)
class Shock(LifeModel):
    """Strength `strength * exp(-decay * t)` against pulses at `frequency`, uniform between the two loads.

    Nothing fails until the strength has fallen to `load_high`; below `load_low` every pulse is fatal.
    For pulses of any other law, give `load` instead: a life model or a frozen scipy distribution.

    Parameters
    ----------
    strength
        The strength when new.
    decay
        The rate at which its log falls.
    load
        The law of a pulse's load, in place of the two limits.

    Examples
    --------
    >>> import lifedata
    >>> loads = {"frequency": 0.36, "load_low": 2, "load_high": 2.5}
    >>> shaft = lifedata.Shock(strength=2.559414, decay=2.566792e-4, **loads)
    >>> round(shaft.failure_free_life, 1), round(shaft.mean_life())
    (91.5, 150)
    """

    strength: float
    decay: float
    frequency: float
    load_low: float = -math.inf
    load_high: float = math.inf
    load: object = field(default=None, metadata=NO_TERM)

    def __repr__(self) -> str:
        names = [
            "strength",
            "decay",
            "frequency",
            *(["load_low", "load_high"] if self.load is None else ["load"]),
        ]
        return f"Shock({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @cached_property
    def _pulses(self) -> Pulses | None:
        return None if self.load is None else Pulses(Variable(self.load), self.strength, self.decay)

    def __post_init__(self) -> None:
        if self.load is not None:
            store_parameters(self, positive=("strength", "decay", "frequency"))
            check_variable("load", self.load)
            if (self.load_low, self.load_high) != (-math.inf, math.inf):
                raise ValueError(
                    "Shock: give the law of the pulses as load, or its two limits, but not both."
                )
            with np.errstate(all="ignore"):
                if Variable(self.load).log_tail(np.zeros(1), above=True)[0] == -np.inf:
                    raise ValueError(
                        "Shock: no pulse of this load is above 0. Give the loads as positive sizes."
                    )
            return
        store_parameters(self, positive=("strength", "decay", "frequency", "load_high"), real=("load_low",))
        if not 0 <= self.load_low < self.load_high:
            raise ValueError("Shock: load_low must be at least 0 and below load_high.")

    @staticmethod
    @public(texts.MODELS)
    def load_limits(peaks: ArrayLike) -> dict[str, float]:
        """Unbiased estimates of `load_low` (but at least 0) and `load_high` from measured load peaks.

        Parameters
        ----------
        peaks
            The measured loads.

        Returns
        -------
        tuple of float
            `load_low` and `load_high`.

        Examples
        --------
        >>> import lifedata
        >>> lifedata.Shock.load_limits([21, 24, 22, 23.5])
        {'load_low': 20.0, 'load_high': 25.0}
        """
        loads = as_floats("peaks", peaks)
        if loads.ndim != 1 or len(loads) < 2 or not 0 < np.ptp(loads) < np.inf:
            raise ValueError("peaks must be a list of two or more finite loads that are not all equal.")
        gap = np.ptp(loads) / (len(loads) - 1)
        return {"load_low": max(float(loads.min() - gap), 0.0), "load_high": float(loads.max() + gap)}

    @classmethod
    @public(texts.MODELS)
    def from_lives(
        cls, *, units: int, smallest: float, mean: float, frequency: float, load_low: float, load_high: float
    ) -> "Shock":
        """The model from the `smallest` life among `units` parts and a known `mean` life.

        With the records at hand, `df.life.fit("shock", fixed=...)` uses them all and gives bounds.

        Parameters
        ----------
        units
            The parts on test.
        smallest
            The shortest life among them.
        mean
            The mean life.

        Returns
        -------
        Shock
            With the strength and decay that give those lives.

        Examples
        --------
        >>> import lifedata
        >>> loads = {"frequency": 0.36, "load_low": 2, "load_high": 2.5}
        >>> round(lifedata.Shock.from_lives(units=30, smallest=100, mean=150, **loads).strength, 6)
        2.559414
        """
        from scipy import optimize

        check_whole("units", units, least=2)
        loads = {"frequency": frequency, "load_low": load_low, "load_high": load_high}
        cls(strength=1, decay=1, **loads)
        if not 0 < smallest < mean - 1 / frequency < np.inf:
            raise ValueError(
                "smallest must be above 0, and mean must exceed it by more than the time between pulses, "
                "1 / frequency. Check that all three use one unit of time."
            )

        def model(log_decay: float) -> "Shock":
            decay, pulses = math.exp(log_decay), 2 * frequency * units
            fading = decay * (load_high - load_low)
            # The smaller root of the estimating equation, in a form that does not cancel.
            at_smallest = (
                pulses
                * load_high**2
                / (pulses * load_high + fading + math.sqrt(fading * (2 * load_high * pulses + fading)))
            )
            return cls(strength=at_smallest * math.exp(decay * smallest), decay=decay, **loads)

        ends = math.log(1e-14 / mean), math.log(500 / smallest)
        if not model(ends[0]).mean_life() > mean > model(ends[1]).mean_life():
            raise ValueError("No decay of strength gives this mean life. Check the mean and the frequency.")
        return model(optimize.brentq(lambda x: model(x).mean_life() - mean, *ends, xtol=1e-12))

    @property
    def failure_free_life(self) -> float:
        """The age at which the strength falls to the highest load; 0 if it starts below that."""
        highest = self.load_high if self._pulses is None else self._pulses.highest
        return math.log(max(self.strength / highest, 1.0)) / self.decay

    @property
    def _start(self) -> float:
        return self.failure_free_life

    def _log_reliability(self, t: Floats) -> Floats:
        if self._pulses is not None:
            return -self.frequency * self._pulses.exposure(t)
        first, running = min(self.strength, self.load_high), t - self._start
        fading_time = max(np.log(np.divide(first, self.load_low)), 0.0) / self.decay
        fading = np.minimum(running, fading_time)
        exposed = (self.load_high - first) * fading + first * lag_integral(self.decay * fading) / self.decay
        return -self.frequency * (exposed / (self.load_high - self.load_low) + (running - fading))

    def _log_hazard(self, t: Floats) -> Floats:
        if self._pulses is not None:
            return np.log(self.frequency) + self._pulses.log_fatal(t)
        first = min(self.strength, self.load_high)
        excess = self.load_high - first - first * np.expm1(-self.decay * (t - self._start))
        return np.log(self.frequency * np.minimum(excess / (self.load_high - self.load_low), 1.0))

    def _log_density(self, t: Floats) -> Floats:
        return self._log_hazard(t) + self._log_reliability(t)

    def _log_never(self) -> float:
        return -np.inf

    def _final_hazard(self) -> float:
        return self.frequency * (
            1.0 if self._pulses is None else np.exp(self._pulses.log_fatal(np.array([np.inf]))[0])
        )
