"""The forms of a degradation path. Ages are in units of the oldest reading's, where every curve f is 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats

FARTHEST = 1e60  # stands for an infinite age or progress, and its cube is still a float


@dataclass(frozen=True)
class Path:
    """start + size * curve(age), and if it `settles`, + rate * age."""

    name: str
    curve: Callable[[Floats, Floats], Floats]  # of age and bend
    inverse: Callable[[Floats, Floats], Floats]  # inf where the curve never gets there
    bend_term: str | None = None  # the nonlinear parameter, which all units share
    bends: tuple[float, float] = (1.0, 1.0)  # the range in which it is sought
    coefficients: tuple[str, ...] = ("start", "rate")
    on_log_value: bool = False

    @property
    def settles(self) -> bool:
        return len(self.coefficients) == 3

    def on_scale(self, values: Floats) -> Floats:
        return np.log(values) if self.on_log_value else values

    def as_read(self, values: Floats) -> Floats:
        return np.exp(values) if self.on_log_value else values

    def progress(self, age: Floats, bend: Floats) -> Floats:
        """f."""
        return np.minimum(self.curve(age, bend) / self.curve(np.ones(()), bend), FARTHEST)

    def age_at(self, progress: Floats, bend: Floats) -> Floats:
        return self.inverse(progress * self.curve(np.ones(()), bend), bend)

    def columns(self, age: Floats, bend: Floats) -> Floats:
        """What each coefficient is multiplied by, along a new first axis."""
        progress = self.progress(age, bend)
        return np.stack(np.broadcast_arrays(1.0, progress, *[np.minimum(age, FARTHEST)] * self.settles))


def _straight(x: Floats, bend: Floats) -> Floats:
    return x + 0 * bend


def _levelling(age: Floats, bend: Floats) -> Floats:
    return -np.expm1(-age / bend)


def _levelling_age(x: Floats, bend: Floats) -> Floats:
    return -bend * np.log1p(-np.minimum(x, 1))


PATHS = {
    path.name: path
    for path in (
        Path("linear", _straight, _straight),
        Path("exponential", _straight, _straight, coefficients=("log_start", "rate"), on_log_value=True),
        Path("power", np.power, lambda x, bend: x ** (1 / bend), "exponent", (0.05, 20.0)),
        Path("saturating", _levelling, _levelling_age, "time_constant", (1e-3, 100.0), ("start", "change")),
        Path(
            "logarithmic",
            lambda age, bend: np.log1p(age / bend),
            lambda x, bend: bend * np.expm1(x),
            "time_constant",
            (1e-6, 100.0),
        ),
        Path(
            "settling", _levelling, _levelling_age, "time_constant", (5e-3, 3.0), ("start", "change", "rate")
        ),
    )
}
