"""The forms of path. Ages are in units of the last reading's, and every f runs from 0 at 0 to 1 at 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats


@dataclass(frozen=True)
class Path:
    name: str
    progress: Callable[[Floats, Floats], Floats]  # f, of age and bend
    age_at: Callable[[Floats, Floats], Floats]  # its inverse; inf where f never gets there
    bend_term: str | None = None  # the nonlinear parameter, which all units share
    bends: tuple[float, float] = (1.0, 1.0)  # the range in which it is sought
    on_log_value: bool = False

    def on_scale(self, values: Floats) -> Floats:
        return np.log(values) if self.on_log_value else values


def _straight(x: Floats, bend: Floats) -> Floats:
    return x + 0 * bend


def _levelling_age(x: Floats, bend: Floats) -> Floats:
    return -bend * np.log1p(np.maximum(x * np.expm1(-1 / bend), -1))


PATHS = {
    path.name: path
    for path in (
        Path("linear", _straight, _straight),
        Path("exponential", _straight, _straight, on_log_value=True),
        Path("power", np.power, lambda x, bend: x ** (1 / bend), "exponent", (0.05, 20.0)),
        Path(
            "saturating",
            lambda age, bend: np.expm1(-age / bend) / np.expm1(-1 / bend),
            _levelling_age,
            "time_constant",
            (1e-3, 100.0),
        ),
    )
}
