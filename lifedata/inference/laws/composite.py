"""Laws made of several families, each with its own run of columns in theta."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.view import View

NEVER = "never"

_COEFFICIENTS_EACH = 4
# Stands for a score of -inf, under which derivatives would be 0 * inf.
_BEFORE_ANY_FAILURE = -1e120

ComponentTerm = Callable[[LocationScale, Coefficients], Jet]


class _OnWholeLine(LocationScale):
    """A family on log time beside one on plain time, where it meets ages of zero and below."""

    def score(self, coefs: Coefficients, ages: Ages) -> Jet:
        return super().score(coefs, ages).replaced(jets.lift(ages.time).value <= 0, _BEFORE_ANY_FAILURE)

    def _per_unit_time(self, standard: Jet, coefs: Coefficients, ages: Ages) -> Jet:
        found = super()._per_unit_time(standard, coefs, ages)
        return found.replaced(jets.lift(ages.time).value <= 0, _BEFORE_ANY_FAILURE)


class Composite(Law):
    """Terms are numbered as the user wrote the families, as in `scale_2`.

    Inside, a part's place is the same but that `never`, which has no component and no columns, comes last.
    """

    joiner: str

    def __init__(self, families: Sequence[str], fixed: Mapping[str, float]) -> None:
        self.families, self.fixed, self.name = tuple(families), dict(fixed), self.joiner.join(families)
        self.numbers = sorted(range(1, len(families) + 1), key=lambda number: families[number - 1] == NEVER)
        self.some_never_fail = NEVER in families
        self.components = [
            LocationScale(families[number - 1], self.fixed_in(number))
            for number in self.numbers[: len(families) - self.some_never_fail]
        ]
        self.on_log_time = all(law.on_log_time for law in self.components)
        if not self.on_log_time:
            self.components = [
                _OnWholeLine(law.name, law.fixed) if law.on_log_time else law for law in self.components
            ]
        self.refuses_age_zero = any(law.on_log_time for law in self.components)
        self.width = LocationScale.width * len(self.components)
        self.log_slopes = slice(1, self.width, LocationScale.width)
        self.free = tuple(
            self.columns(place).start + column
            for place, law in enumerate(self.components)
            for column in law.free
        )
        self.frozen_shares = False
        quartiles = np.array([0.25, 0.75])
        self.standard_widths = np.array([np.ptp(law.link.quantile(quartiles)) for law in self.components])

    def for_em(self) -> Self:
        """The same likelihood with the Hessian of EM's M step, so that a Newton step on it is an EM round."""
        law = copy.copy(self)
        law.frozen_shares = True
        return law

    def fixed_in(self, number: int) -> dict[str, float]:
        pairs = (term.rpartition("_") for term in self.fixed)
        return {name: self.fixed[f"{name}_{own}"] for name, _, own in pairs if own == str(number)}

    def without(self, place: int, *, never_instead: bool = False) -> Law | None:
        """The law of the other parts, in the order of their places and with their weights free."""
        kept = [law for own, law in enumerate(self.components) if own != place]
        never = [NEVER] * (never_instead or (self.some_never_fail and place < len(self.components)))
        known = [{term: value for term, value in law.fixed.items() if term != "weight"} for law in kept]
        if len(kept) + len(never) == 1:
            return LocationScale(kept[0].name, known[0]) if kept else None
        fixed = {f"{term}_{k}": value for k, own in enumerate(known, 1) for term, value in own.items()}
        return type(self)([law.name for law in kept] + never, fixed)

    def ridges(self) -> list[Bools]:
        owners = np.array([int(term.rpartition("_")[2]) for term in self.terms])
        return [owners == number for number in self.numbers[: len(self.components)]]

    def can_vanish(self, place: int) -> bool:
        return True

    def alike(self) -> list[list[int]]:
        """Sets of places whose components can be swapped without changing the law."""
        kinds: dict[object, list[int]] = {}
        for place, law in enumerate(self.components):
            kinds.setdefault((law.name, tuple(sorted(law.fixed.items()))), []).append(place)
        return list(kinds.values())

    @staticmethod
    def columns(place: int) -> slice:
        return slice(place * LocationScale.width, (place + 1) * LocationScale.width)

    @abstractmethod
    def assemble(self, components: Sequence[Floats], weights: Floats) -> Floats:
        """Theta from each component's own theta and each part's weight, of shape (..., parts)."""

    @abstractmethod
    def weights(self, theta: Floats) -> Floats:
        """The share of the units that each part can act on, of shape (tasks, parts)."""

    @abstractmethod
    def blame(self, coefs: Coefficients, lower: Ages | None, upper: Ages) -> list[Jet]:
        """Up to a constant, the log of each component's chance of having caused a failure.

        It lies in (lower, upper]: exactly at `upper` if they are one object, and from new without `lower`.
        """

    def derive(self, columns: Sequence[Jet]) -> Coefficients:
        return [
            part
            for place, law in enumerate(self.components)
            for part in law.derive(columns[self.columns(place)])
        ]

    def parts(self, coefs: Coefficients) -> Iterator[tuple[LocationScale, Coefficients]]:
        for place, law in enumerate(self.components):
            yield law, coefs[place * _COEFFICIENTS_EACH : (place + 1) * _COEFFICIENTS_EACH]

    def part_views(self) -> list[View]:
        size = _COEFFICIENTS_EACH
        return [View(self, law, (slice(k * size, (k + 1) * size),)) for k, law in enumerate(self.components)]

    def medians(self, theta: Floats) -> Floats:
        coefs = self.coefficients(theta, derivatives=False)
        return np.stack([law.ages_reaching(own, np.log([0.5])) for law, own in self.parts(coefs)], axis=1)

    def typical_life(self, coefs: Coefficients) -> tuple[Floats, Floats]:
        lives, spreads = [], []
        for law, own in self.parts(coefs):
            life, spread = own[3].value, law.typical_life(own)[1]
            if law.on_log_time and not self.on_log_time:
                life, spread = np.exp(life), np.exp(life) * spread
            lives.append(life)
            spreads.append(spread)
        return np.mean(lives, axis=0), np.min(spreads, axis=0)
