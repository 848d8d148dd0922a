"""The interface that every life model shares."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import DEFAULT_SEED, as_percents, check_whole
from lifedata.models.checks import as_floats, as_given
from lifedata.models.kernels import log1mexp
from lifedata.models.numerics import Curve, first_age, log_tail_moment

# Below this log reliability, a difference of two logs has lost half its digits.
_FAR_TAIL = -1e7
_MOST_DRAWS = 10**8


class LifeModel(ABC):
    """The distribution of a unit's life. A number in gives a float out, and an array gives an array.

    A new model is a frozen dataclass with `_log_reliability` and `_log_density`. Everything else has a
    numerical default, which a closed form may override.

    >>> import dataclasses, numpy as np, lifedata
    >>> @dataclasses.dataclass(frozen=True, kw_only=True)
    ... class Lomax(lifedata.LifeModel):
    ...     shape: float
    ...     def _log_reliability(self, t):
    ...         return -self.shape * np.log1p(t)
    ...     def _log_density(self, t):
    ...         return np.log(self.shape) - (self.shape + 1) * np.log1p(t)
    >>> round(Lomax(shape=1.5).mean_life(), 9), Lomax(shape=1.5).sd_life()
    (2.0, inf)
    """

    # The fit that this model stands in for, if any.
    _source: object = None

    @public(texts.MODELS)
    def reliability(self, t: ArrayLike, given: ArrayLike = 0) -> Any:
        """The chance of reaching age `t`, having reached age `given`; `given=0` sets no condition.

        Returns
        -------
        float or array
            A number for a number, and an array for an array.

        Examples
        --------
        >>> import lifedata
        >>> lifedata.Weibull(scale=1000, shape=2).reliability([400, 600], given=500).round(4).tolist()
        [1.0, 0.8958]
        """
        ages, reached = as_floats("t", t), as_given(given)
        try:
            ages, reached = np.broadcast_arrays(ages, reached)
        except ValueError:
            raise ValueError(
                f"t has shape {ages.shape} and given has shape {reached.shape}. "
                "Pass one value of given, or one for each t."
            ) from None

        def conditional(t: Floats) -> Floats:
            given = reached.ravel()
            new, later = given == 0, (given > 0) & (t > given)
            result = np.zeros(t.shape)
            result[new] = self._log_reliability_at(t[new])
            result[later] = self._log_survival_at(given[later], t[later] - given[later])
            return np.exp(result)

        return _answer(conditional, ages)

    @public(texts.MODELS)
    def unreliability(self, t: ArrayLike) -> Any:
        """The chance of failing by age `t`, with all its digits however small it is.

        Returns
        -------
        float or array
            A number for a number, and an array for an array.

        Examples
        --------
        >>> import lifedata
        >>> print(f"{lifedata.Weibull(scale=1e10, shape=2).unreliability(1):.6e}")
        1.000000e-20
        """
        return _answer(lambda t: 0.0 - np.expm1(self._log_reliability_at(t)), as_floats("t", t))

    @public(texts.MODELS)
    def density(self, t: ArrayLike) -> Any:
        """The probability density of life at age `t`.

        Returns
        -------
        float or array
            A number for a number, and an array for an array.

        Examples
        --------
        >>> import lifedata
        >>> round(lifedata.Normal(mean=8000, sd=2000).density(10000), 8)
        0.00012099
        """
        return _answer(lambda t: np.exp(self._log_density_at(t)), as_floats("t", t))

    @public(texts.MODELS)
    def hazard(self, t: ArrayLike) -> Any:
        """The failure rate among the units that have reached age `t`.

        Returns
        -------
        float or array
            A number for a number, and an array for an array.

        Examples
        --------
        >>> import lifedata
        >>> round(lifedata.Weibull(scale=1000, shape=2).hazard(500), 9)
        0.001
        """
        return _answer(lambda t: np.exp(self._log_hazard_at(t)), as_floats("t", t))

    @public(texts.MODELS)
    def b_life(self, percent: ArrayLike) -> Any:
        """The age by which `percent` of units have failed; inf if so many never do.

        Returns
        -------
        float or array
            A number for a number, and an array for an array.

        Examples
        --------
        >>> import lifedata
        >>> round(lifedata.Weibull(scale=1000, shape=2).b_life(10), 1)
        324.6
        """
        percents = as_floats("percent", percent)
        if percents.size:
            as_percents(percents.ravel(), percents.size)
        return _answer(
            lambda p: self._age_at(np.where(p < 50, np.log1p(-p / 100), np.log((100 - p) / 100))), percents
        )

    @public(texts.MODELS)
    def mean_life(self, given: ArrayLike = 0) -> Any:
        """The mean life or, for a unit that has reached age `given`, the mean life that remains.

        Returns
        -------
        float or array
            A number for a number, and an array for an array.

        Examples
        --------
        >>> import lifedata
        >>> lifedata.Weibull(scale=1000, shape=2).mean_life(given=[0, 500]).round(1).tolist()
        [886.2, 545.6]
        """

        def remaining(given: Floats) -> Floats:
            new = given == 0
            result = np.full(given.shape, self._mean() if new.any() else np.nan)
            result[~new] = self._remaining_at(given[~new])
            return result

        return _answer(remaining, as_given(given))

    @public(texts.MODELS)
    def sd_life(self) -> float:
        """The standard deviation of life; inf where it does not exist.

        Returns
        -------
        float
            In the unit of the ages.

        Examples
        --------
        >>> import lifedata
        >>> round(lifedata.Weibull(scale=1000, shape=2).sd_life(), 1)
        463.3
        """
        with np.errstate(all="ignore"):
            return float(self._sd())

    @public(texts.MODELS)
    def sample(self, n: int, *, seed: int = DEFAULT_SEED) -> Floats:
        """`n` simulated lives, the same ones for the same seed. A unit that never fails has life inf.

        Parameters
        ----------
        n
            How many to draw.

        Returns
        -------
        array
            The lives.

        Examples
        --------
        >>> import lifedata
        >>> lifedata.Weibull(scale=1000, shape=2).sample(5, seed=1).shape
        (5,)
        """
        random = np.random.default_rng(check_whole("seed", seed, least=0))
        with np.errstate(all="ignore"):
            return self._draw(check_whole("n", n, least=0, most=_MOST_DRAWS), random)

    @public(texts.MODELS)
    def table(self, t: ArrayLike) -> pd.DataFrame:
        """The model's curves, with a row for each age.

        Returns
        -------
        DataFrame
            With `time`, `reliability`, `unreliability`, `density` and `hazard`.

        Examples
        --------
        >>> import lifedata
        >>> lifedata.Exponential(rate=0.01).table([0, 100]).round(4)
            time  reliability  unreliability  density  hazard
        0    0.0       1.0000         0.0000   0.0100    0.01
        1  100.0       0.3679         0.6321   0.0037    0.01
        """
        ages = np.atleast_1d(as_floats("t", t))
        if ages.ndim != 1:
            raise ValueError("t must be a number or a flat list of numbers: a table has a row for each.")
        curves = (self.reliability, self.unreliability, self.density, self.hazard)
        return pd.DataFrame({"time": ages} | {curve.__name__: curve(ages) for curve in curves})

    # What a model defines. Arrays are flat, ages are finite and at least `_start`, and warnings are off.

    @abstractmethod
    def _log_reliability(self, t: Floats) -> Floats:
        """Unreliability comes from this too, so it must keep its relative precision near 0 (use log1p)."""

    @abstractmethod
    def _log_density(self, t: Floats) -> Floats: ...

    @property
    def _start(self) -> float:
        """No life is shorter than this. It may be -inf."""
        return 0.0

    def _log_hazard(self, t: Floats) -> Floats:
        log_reliability = self._log_reliability(t)
        result = np.where(log_reliability == -np.inf, np.inf, self._log_density(t) - log_reliability)
        far = (log_reliability < _FAR_TAIL) & (log_reliability > -np.inf) & (t > 0)
        if far.any():
            # The slope of the cumulative hazard, taken in logs, where it is nearly straight.
            earlier, later = (self._log_reliability_at(t[far] * (1 + step)) for step in (-1e-6, 1e-6))
            result[far] = np.log(-log_reliability[far]) + np.log(np.log(later / earlier) / (2e-6 * t[far]))
        return result

    def _log_survival(self, given: Floats, extra: Floats) -> Floats:
        """The log chance of lasting `extra` longer, having reached `given` > `_start`."""
        so_far = self._log_reliability_at(given)
        result = np.where(so_far == -np.inf, -np.inf, self._log_reliability_at(given + extra) - so_far)
        far = (so_far < _FAR_TAIL) & (result > 1e-4 * so_far)
        if far.any():
            result[far] = -extra[far] * np.exp(self._log_hazard_at(given[far] + extra[far] / 2))
        return result

    def _log_never(self) -> float:
        """The log of the share that never fails. The default looks for a level stretch at huge ages."""
        near, far = self._log_reliability(np.array([1e40, 1e60]))
        return float(far) if abs(far - near) <= 1e-9 * abs(near) else -np.inf

    def _final_hazard(self) -> float:
        """The hazard's limit. The default sees whether it still rises or falls far into the tail."""
        near, far = ages = self._age_at(np.array([-1e4, -1e6]))
        if far == np.inf or near == far:
            return 0.0 if far == np.inf else np.inf
        near, far = self._log_hazard_at(ages)
        return float(np.exp(far)) if abs(far - near) < 0.01 else (0.0 if far < near else np.inf)

    def _age_at(self, log_reliability: Floats) -> Floats:
        """The quantile function, of log reliability so that both tails keep their digits."""
        # A level within rounding of the final one is never reached either.
        final = self._log_never()
        reached = log_reliability > final + min(1e-15 * np.expm1(-final), 1e-6)
        ages = np.full(log_reliability.shape, np.inf)
        levels = log_reliability[reached]
        ages[reached] = first_age(self._curve_down_to(levels.min(initial=0)), levels)
        return ages

    def _curve_down_to(self, least: float) -> Curve:
        """The log reliability for a search, to which any value below `least` is as good as another."""
        return self._log_reliability_at

    def _mean(self) -> float:
        median = self._age_at(np.log([0.5]))[0]
        if median == np.inf or self._log_never() > -np.inf:
            return np.inf
        above, below = np.exp(self._log_moments_about(median, 1))
        return median + above - below

    def _sd(self) -> float:
        mean = self._mean()
        return np.exp(np.logaddexp(*self._log_moments_about(mean, 2)) / 2) if np.isfinite(mean) else np.inf

    def _remaining(self, given: Floats) -> Floats:
        """The mean remaining life at `given` >= `_start`."""
        if self._log_never() > -np.inf:
            return np.full(given.shape, np.inf)

        def log_remaining(age: float) -> float:
            return log_tail_moment(lambda extra: self._log_survival_at(np.full(extra.shape, age), extra), 1)

        ages, rows = np.unique(given, return_inverse=True)
        return np.exp([log_remaining(age) for age in ages])[rows]

    def _draw(self, n: int, random: np.random.Generator) -> Floats:
        return self._age_at(-random.standard_exponential(n))

    # The same at any age, infinite ones included. A model built from others calls these on its parts.

    def _log_reliability_at(self, t: Floats) -> Floats:
        return self._at_any_age(self._log_reliability, t)

    def _at_any_age(self, log_reliability: Curve, t: Floats) -> Floats:
        result = self._within_support(log_reliability, t, outside=0.0)
        if (t == np.inf).any():
            result[t == np.inf] = self._log_never()
        return np.minimum(result, 0.0)

    def _log_density_at(self, t: Floats) -> Floats:
        return self._within_support(self._log_density, t, outside=-np.inf)

    def _log_hazard_at(self, t: Floats) -> Floats:
        result = self._within_support(self._log_hazard, t, outside=-np.inf)
        if (t == np.inf).any():
            result[t == np.inf] = np.log(self._final_hazard())
        return result

    def _log_survival_at(self, given: Floats, extra: Floats) -> Floats:
        usual = (given > self._start) & (extra > 0) & (extra < np.inf)
        rest = ~usual & (extra > 0)
        result = np.zeros(given.shape)
        if usual.any():
            result[usual] = self._log_survival(given[usual], extra[usual])
        if rest.any():
            result[rest] = LifeModel._log_survival(self, given[rest], extra[rest])
        return np.minimum(self._without_nan(result, given), 0.0)

    def _remaining_at(self, given: Floats) -> Floats:
        early = given < self._start
        result = (self._mean() if early.any() else np.nan) - given
        if not early.all():
            result[~early] = self._remaining(given[~early])
        return self._without_nan(result, given)

    def _within_support(self, curve: Curve, t: Floats, *, outside: float) -> Floats:
        inside = np.isfinite(t) & (t >= self._start)
        result = np.full(t.shape, outside)
        if inside.any():
            result[inside] = curve(t[inside])
        return self._without_nan(result, t)

    def _without_nan(self, values: Floats, t: Floats) -> Floats:
        """A NaN would steer root finding to a wrong answer without a sign, so it is an error."""
        if np.isnan(values).any():
            raise ArithmeticError(f"{self!r} cannot be evaluated at age {t[np.isnan(values)][0]:g}.")
        return values

    def _log_moments_about(self, centre: float, order: int) -> tuple[float, float]:
        """The parts of the absolute moment that come from above and from below the centre."""
        above = log_tail_moment(lambda x: self._log_reliability_at(centre + x), order)
        below = log_tail_moment(lambda x: log1mexp(self._log_reliability_at(centre - x)), order)
        return above, below


def _answer(curve: Curve, values: Floats) -> Floats | float:
    with np.errstate(all="ignore"):
        result = curve(values.ravel())
    return result.reshape(values.shape) if values.ndim else float(result[0])
