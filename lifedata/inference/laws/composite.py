"""Laws made of several families, each with its own run of columns in theta."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.jet import Jet
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.laws.location_scale import LocationScale

NEVER = "never"

_COEFFICIENTS_EACH = 4


class Composite(Law):
    """Terms are numbered by component, as in `scale_2`. A `never` component comes last and has no columns."""

    def __init__(self, families: Sequence[str], fixed: Mapping[str, float]) -> None:
        self.families, self.fixed = tuple(families), dict(fixed)
        self.components = [
            LocationScale(family, self.fixed_in(number))
            for number, family in enumerate(families, start=1)
            if family != NEVER
        ]
        self.on_log_time = all(law.on_log_time for law in self.components)
        self.refuses_age_zero = any(law.refuses_age_zero for law in self.components)
        self.some_never_fail = NEVER in families
        self.width = LocationScale.width * len(self.components)
        self.log_slopes = slice(1, self.width, LocationScale.width)
        self.free = tuple(
            self.columns(place).start + column
            for place, law in enumerate(self.components)
            for column in law.free
        )

    def fixed_in(self, number: int) -> dict[str, float]:
        pairs = (term.rpartition("_") for term in self.fixed)
        return {name: self.fixed[f"{name}_{own}"] for name, _, own in pairs if own == str(number)}

    @staticmethod
    def columns(place: int) -> slice:
        return slice(place * LocationScale.width, (place + 1) * LocationScale.width)

    def derive(self, columns: Sequence[Jet]) -> Coefficients:
        return [
            part
            for place, law in enumerate(self.components)
            for part in law.derive(columns[self.columns(place)])
        ]

    def parts(self, at: Coefficients) -> Iterator[tuple[LocationScale, Coefficients]]:
        for place, law in enumerate(self.components):
            yield law, at[place * _COEFFICIENTS_EACH : (place + 1) * _COEFFICIENTS_EACH]

    def typical_life(self, at: Coefficients) -> tuple[Floats, Floats]:
        lives, spreads = [], []
        for law, own in self.parts(at):
            life, spread = own[3].value, law.typical_life(own)[1]
            if law.on_log_time and not self.on_log_time:
                life, spread = np.exp(life), np.exp(life) * spread
            lives.append(life)
            spreads.append(spread)
        return np.mean(lives, axis=0), np.min(spreads, axis=0)
