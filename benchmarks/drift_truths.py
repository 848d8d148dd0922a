"""Simulated ways of drifting, each with its units' true lives.

Units start at N(250, 10) and are read with a noise of 2 against a limit of 312.5.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

LIMIT, END = 312.5, 10_000.0
AGES = np.linspace(0, END, 9)

# From a generator and a number of units to their drift, as a function of ages (units, 1) or (ages,).
Curves = Callable[[np.random.Generator, int], Callable[[np.ndarray], np.ndarray]]


def first_age(passed: Callable[[np.ndarray], np.ndarray], units: int) -> np.ndarray:
    """By bisection on log age; inf if never."""
    low, width = np.full((units, 1), -10.0), 160.0
    never = ~passed(np.exp(low + width))
    for _ in range(36):
        width /= 2
        low += width * ~passed(np.exp(low + width))
    return np.where(never, np.inf, np.exp(low))[:, 0]


@dataclass(frozen=True)
class Smooth:
    curves: Curves

    def units(
        self, random: np.random.Generator, starts: np.ndarray, ages: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The drift at these ages, and the lives."""
        drift = self.curves(random, len(starts))
        return drift(ages), first_age(lambda age: starts + drift(age) >= LIMIT, len(starts))


@dataclass(frozen=True)
class Process:
    """All units have the same rate, and `sd` is for a root hour. Lives are counted from the last age on."""

    kind: str
    rate: float
    sd: float

    def units(
        self, random: np.random.Generator, starts: np.ndarray, ages: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        steps, jump = np.diff(ages, prepend=0) + 0 * starts, self.sd**2 / self.rate
        if self.kind == "wiener":
            drift = random.normal(self.rate * steps, self.sd * np.sqrt(steps)).cumsum(axis=1)
        else:
            drift = random.gamma(self.rate * steps / jump, jump).cumsum(axis=1)
        left, chance = np.maximum(LIMIT - starts - drift[:, -1:], 1e-9), random.random(starts.shape)
        if self.kind == "wiener":
            further = random.wald(left / self.rate, (left / self.sd) ** 2)[:, 0]
        else:
            further = first_age(
                lambda age: special.gammaincc(self.rate * age / jump, left / jump) > chance, len(starts)
            )
        return drift, ages[..., -1] + further


def scaled(mean: float, sd: float, curve: Callable[[np.ndarray], np.ndarray]) -> Smooth:
    def curves(random: np.random.Generator, units: int) -> Callable[[np.ndarray], np.ndarray]:
        sizes = random.normal(mean, sd, (units, 1))
        return lambda age: sizes * curve(age)

    return Smooth(curves)


def settling(time_constant: float, rate: float) -> Smooth:
    def curves(random: np.random.Generator, units: int) -> Callable[[np.ndarray], np.ndarray]:
        change, rates = random.normal(25, 5, (units, 1)), random.normal(rate, rate / 5, (units, 1))
        return lambda age: change * -np.expm1(-age / time_constant) + rates * age

    return Smooth(curves)


def lognormal(sigma: float) -> Smooth:
    def curves(random: np.random.Generator, units: int) -> Callable[[np.ndarray], np.ndarray]:
        rates = 2e-3 * random.lognormal(0, sigma, (units, 1))
        return lambda age: rates * age

    return Smooth(curves)


TRUTHS: dict[str, Smooth | Process] = {
    "linear": scaled(2e-3, 4e-4, lambda age: age),
    "power 0.8": scaled(25, 5, lambda age: (age / END) ** 0.8),
    "slow saturation": scaled(60, 12, lambda age: -np.expm1(-age / 20_000)),
    "log time": scaled(8, 1.6, lambda age: np.log1p(age / 500)),
    "settling, then ageing": settling(2000, 5e-4),
    "lognormal rates": lognormal(0.5),
    "Wiener process": Process("wiener", 1e-3, 0.08),
    "gamma process": Process("gamma", 2e-3, 0.08),
}


def true_b10(truth: Smooth | Process) -> float:
    random = np.random.default_rng(0)
    lives = truth.units(random, random.normal(250, 10, (100_000, 1)), np.zeros(1))[1]
    return np.quantile(lives, 0.1, method="inverted_cdf")


def sample(
    truth: Smooth | Process,
    random: np.random.Generator,
    units: int,
    ages: np.ndarray = AGES,
    paces: np.ndarray | float = 1.0,
) -> tuple[pd.DataFrame, np.ndarray]:
    """The readings and the remaining lives. A unit's pace is how much faster than usual it ages."""
    starts = random.normal(250, 10, (units, 1))
    drift, lives = truth.units(random, starts, ages * np.reshape(paces, (-1, 1)))
    values = starts + drift + random.normal(0, 2, drift.shape)
    readings = {
        "unit": np.arange(units).repeat(ages.shape[-1]),
        "hours": (ages + 0 * values).ravel(),
        "stiffness": values.ravel(),
    }
    return pd.DataFrame(readings), np.maximum(lives / paces - ages[..., -1], 0)
