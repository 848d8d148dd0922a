"""Active units that share spares, which wait cold or warm behind a switch."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from lifedata._arrays import Floats
from lifedata._options import check_whole
from lifedata._special import special
from lifedata.models import Exponential, LifeModel
from lifedata.models.numerics import Curve
from lifedata.systems._blocks import as_block, check_number, from_both_tails

MOST_CONVOLVED_SPARES, ACCURACY = 30, 1e-6
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# Panels of (0, 1) that close in on both ends, where a density may be singular or steep.
_EDGES = np.concatenate([[0.0], 1 / (1 + np.exp(-np.r_[-60:-6:3, -6:9:1.0])), [1.0]])
_SHARES = (_EDGES[:-1, None] + np.diff(_EDGES)[:, None] * (1 + _NODES) / 2).reshape(-1, 1)
_LOG_WIDTHS = np.log(np.diff(_EDGES)[:, None] * _WEIGHTS / 2).reshape(-1, 1)


def standby(
    unit: LifeModel, spares: int = 1, active: int = 1, dormant_rate: float = 0, switch: float = 1
) -> LifeModel:
    """`active` units that are all needed, and `spares` that replace them as they fail.

    A waiting spare fails at the constant `dormant_rate` and is otherwise as new. Each changeover succeeds
    with the chance `switch`; if it does not, the system fails.

    >>> import lifedata
    >>> round(lifedata.systems.standby(lifedata.Weibull(scale=1000, shape=2)).reliability(1500), 6)
    0.634187
    """
    options = (
        check_whole("spares", spares, least=0),
        check_whole("active", active, least=1),
        check_number("dormant_rate", dormant_rate),
        check_number("switch", switch, most=1),
    )
    model = as_block(unit)
    if isinstance(model, Exponential):
        return ExponentialStandby(model, *options)
    if model.unreliability(0) > 0.01 or model.unreliability(np.inf) == model.unreliability(0):
        raise ValueError(
            "A standby unit needs a life: under 1% may have failed at age 0, and some must fail later."
        )
    if dormant_rate and active > 1:
        raise ValueError("Warm spares shared by several active units need an exponential unit.")
    if model._start > 0 and (dormant_rate or active > 1 or switch < 1):
        raise ValueError("A unit with a failure-free life needs cold spares, a sure switch and active=1.")
    if spares > MOST_CONVOLVED_SPARES:
        raise ValueError(
            f"Units that are not exponential may have at most {MOST_CONVOLVED_SPARES} spares: see spares()."
        )
    system = ConvolvedStandby(model, *options)
    with np.errstate(all="ignore"):
        ages = system._age_at(np.log([0.9, 0.5]))
        ages = ages[ages < np.inf]
        error = np.abs(np.exp(system._curves(ages)[0]) + np.exp(system._log_failed(ages)) - 1).max(initial=0)
    if not error < 100 * ACCURACY:
        raise ValueError(
            f"The density of {model!r} is too rough to convolve accurately. Use a smoother model."
        )
    return system


@dataclass(frozen=True)
class Standby(LifeModel):
    unit: LifeModel
    spares: int
    active: int
    dormant_rate: float
    switch: float

    @abstractmethod
    def _curves(self, t: Floats) -> tuple[Floats, Floats]:
        """The logs of reliability and density."""

    def _log_failed(self, t: Floats) -> Floats:
        """By integrating the density, which keeps the digits that 1 - R loses."""
        parts, first = [], self._start
        for ages in np.array_split(t, 1 + len(t) * (self.spares + 1) // 500):
            densities = self._curves((first + _SHARES * (ages - first)).ravel())[1].reshape(len(_SHARES), -1)
            parts.append(special.logsumexp(densities + _LOG_WIDTHS, axis=0) + np.log(ages - first))
        return np.where(t > first, np.concatenate(parts), -np.inf)

    def _log_reliability(self, t: Floats) -> Floats:
        alive = self._curves(t)[0]
        early = alive > -0.01
        if early.any():
            alive[early] = from_both_tails(alive[early], self._log_failed(t[early]))
        return alive

    def _log_density(self, t: Floats) -> Floats:
        return self._curves(t)[1]


@dataclass(frozen=True)
class ExponentialStandby(Standby):
    unit: Exponential

    def _curves(self, t: Floats) -> tuple[Floats, Floats]:
        load, gone = self.active * self.unit.rate, np.arange(self.spares + 1.0)[:, None]
        waiting = (self.spares - gone) * self.dormant_rate
        ways = np.vstack([[0.0], np.log((load * self.switch + waiting[:-1]) / gone[1:]).cumsum(axis=0)])
        elapsed = -np.expm1(-self.dormant_rate * t) / self.dormant_rate if self.dormant_rate else t
        states = ways + special.xlogy(gone, elapsed) - (load + waiting) * t
        fatal = np.log(load * np.where(gone == self.spares, 1.0, 1 - self.switch))
        return np.logaddexp.reduce(states), np.logaddexp.reduce(states + fatal)

    def _draw(self, n: int, random: np.random.Generator) -> Floats:
        load, lives, running = self.active * self.unit.rate, np.zeros(n), np.ones(n, dtype=bool)
        for waiting in np.arange(self.spares, -1, -1) * self.dormant_rate:
            lives += running * random.exponential(1 / (load + waiting), n)
            running &= random.random(n) * (load + waiting) < load * self.switch + waiting
        return lives

    def _log_never(self) -> float:
        return -np.inf

    def _final_hazard(self) -> float:
        return self.active * self.unit.rate

    def _mean(self) -> float:
        load, waiting = self.active * self.unit.rate, np.arange(self.spares, -1, -1) * self.dormant_rate
        onward = (load * self.switch + waiting) / (load + waiting)
        return float(np.append(1.0, onward[:-1].cumprod()) @ (1 / (load + waiting)))


@dataclass(frozen=True)
class ConvolvedStandby(Standby):
    """A position that has drawn j spares is either running, or has a density of calling for the next one.

    Both are convolved on log time and kept as splines of their logs, so the tails keep their digits.
    """

    @property
    def _start(self) -> float:
        return max(self.unit._start, 0.0) * (self.spares + 1)

    @cached_property
    def _positions(self) -> list[tuple[Curve, Curve]]:
        """For each j: log running and log calling, with the failure-free lives left out."""
        unit, free = self.unit, max(self.unit._start, 0.0)
        works, final = unit._log_reliability_at(np.array([free, np.inf]))

        def own(curve: Curve) -> Curve:
            return partial(_shifted, curve, free, works)

        failing = -np.expm1(final - works)
        scores = np.array([-12, -8, -4, -3, -2, -1, 0, 1, 2])
        logs = np.log(unit._age_at(works + np.log1p(failing * np.expm1(-np.exp(scores)))) - free)
        spreads = np.diff(logs) / np.diff(scores)
        step, early = max(spreads.min(), spreads.max() / 25) / np.sqrt(1 + self.spares / 2), spreads[0]
        farthest = np.log(unit._age_at(np.array([works - 700.0]))[0] - free)
        top = min(farthest, logs[-1] + 50 * spreads[-1]) + np.log(self.spares + 1)
        bottom = max(logs[0] - 12 * early, np.log(free) - 22 if free else -np.inf)
        grid = np.linspace(bottom, top, min(int((top - bottom) / step * 10), 2500))
        reach = top - logs[0] + 20 * early + 3
        split, width = np.linspace(-reach, reach, min(int(reach / min(step, 1) * 6), 2500), retstep=True)
        first, second = (grid[:, None] + special.log_expit(side * split) for side in (1, -1))
        log_weight = first + second - grid[:, None] + np.log(width)
        first, second = np.exp(first), np.exp(second)
        kernels = [
            own(curve)(second) + log_weight for curve in (unit._log_reliability_at, unit._log_density_at)
        ]

        positions = [(own(unit._log_reliability_at), own(unit._log_density_at))]
        for _ in range(self.spares):
            calling = positions[-1][1]
            replaced = calling(first) - self.dormant_rate * first + np.log(self.switch)
            running, ending = (special.logsumexp(replaced + kernel, axis=1) for kernel in kernels)
            found_dead = calling(np.exp(grid)) + np.log(-np.expm1(-self.dormant_rate * np.exp(grid)))
            positions.append((_spline(grid, running), _spline(grid, np.logaddexp(ending, found_dead))))
        return positions

    def _curves(self, t: Floats) -> tuple[Floats, Floats]:
        beyond = t - self._start
        running, calling = np.array([[curve(beyond) for curve in pair] for pair in self._positions]).swapaxes(
            0, 1
        )
        others = np.full(running.shape, -np.inf)
        others[0], power, left = 0.0, running, self.active - 1
        while left:
            others = _log_product(others, power) if left % 2 else others
            power, left = _log_product(power, power), left // 2
        calls = _log_product(others, calling) if self.active > 1 else calling
        if self.switch < 1:
            calls[:-1] += np.log(1 - self.switch) - self.dormant_rate * t
        density = np.logaddexp.reduce(calls if self.switch < 1 else calls[-1:]) + np.log(self.active)
        return np.logaddexp.reduce(_log_product(others, running) if self.active > 1 else running), density


def _log_product(first: Floats, second: Floats) -> Floats:
    """Of two polynomials, given and cut off as the logs of their coefficients."""
    return np.array([np.logaddexp.reduce(first[: j + 1] + second[j::-1]) for j in range(len(first))])


def _spline(log_ages: Floats, logs: Floats) -> Curve:
    """Continued beyond its ends as a power of age."""
    from scipy.interpolate import CubicSpline

    known = np.isfinite(logs)
    if known.sum() < 4:
        return partial(np.full_like, fill_value=-np.inf)
    return partial(_on_spline, CubicSpline(log_ages[known], logs[known]))


def _on_spline(spline: Any, ages: Floats) -> Floats:
    logs, ends = np.log(np.maximum(ages, 1e-300)), spline.x[[0, -1]]
    inside, slopes = logs.clip(*ends), spline(ends, 1)
    return spline(inside) + (logs - inside) * np.where(logs < inside, slopes[0], min(slopes[1], 0.0))


def _shifted(curve: Curve, age: float, log_share: float, beyond: Floats) -> Floats:
    return curve((beyond + age).ravel()).reshape(beyond.shape) - log_share
