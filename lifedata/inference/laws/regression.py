"""A location-scale family whose location moves with covariates, on the ordinary engine.

Theta is (shift, log slope, anchor, each covariate's effect, and perhaps each one's tilt of the log slope).
Covariates come standardised, followed by a column with a known offset of the location.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from itertools import combinations_with_replacement

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages, Rows, Sample, build_sample
from lifedata.inference.core.scales import IDENTITY
from lifedata.inference.laws.base import Coefficients, RowTerm
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.view import View

_FEW_TERMS = 6  # up to here, a jet for each effect is quicker than a matrix product for each task


class Conditioned(Ages):
    def __init__(self, ages: Ages, covariates: Floats) -> None:
        self.time, self._ages, self.covariates = ages.time, ages, covariates

    @property
    def log(self) -> Floats:
        return self._ages.log

    def __getitem__(self, rows: Ints | slice) -> "Conditioned":
        return Conditioned(self._ages[rows], self.covariates[:, rows])


def conditioned_sample(
    lower: Floats,
    upper: Floats,
    count: Floats | None,
    entry: Floats | None,
    offsets: Ints,
    covariates: Floats,
) -> Sample:
    """`covariates` is (columns, rows)."""
    # Row numbers go through in the place of counts, to show where each row ends up.
    numbers = np.arange(1.0, len(lower) + 1) * (1 if count is None else count > 0)
    numbered = build_sample(lower, upper, numbers, entry, offsets)

    def attach(rows: Rows) -> Rows:
        if not len(rows):
            return rows
        own = rows.weights.astype(np.intp) - 1
        ages, ends = (Conditioned(part, covariates[:, own]) for part in (rows.ages, rows.upper))
        return Rows(
            ages,
            None if rows.upper is rows.ages else ends,
            None if count is None else count[own],
            rows.offsets,
        )

    return Sample(*(attach(getattr(numbered, field.name)) for field in fields(Sample)))


class RegressionLaw(LocationScale):
    """`held` are the effects that stay at zero, having gone into the offset. `location` is a known one."""

    def __init__(
        self,
        name: str,
        fixed: Mapping[str, float],
        size: int,
        *,
        held: Sequence[int] = (),
        location: float | None = None,
        tilted: bool = False,
    ) -> None:
        super().__init__(name, fixed)
        self.size, self.width, self.equivariant = size, 3 + size * (1 + tilted), False
        self.held, self.known_location = held, location
        self.view = View(self, LocationScale(name, fixed))  # of one unit's life, once it has covariates
        self.free = tuple(column for column in self.free if column or location is None)
        self.free += tuple(column for column in range(3, self.width) if column - 3 not in held)
        self.terms += tuple(f"effect_{k}" for k in range(3, self.width))
        self.term_scales += (IDENTITY,) * (self.width - 3)

    @property
    def only_location_is_free(self) -> bool:
        """With no failures, the exact bound would need a start that allows for the offsets."""
        return False

    @property
    def screened(self) -> int:
        """The parameters for `screen`. With a known effect, failures at one age may show a spread."""
        return len(self.free) if {0, 1} <= set(self.free) and not self.held else min(len(self.free), 1)

    def derive(self, columns: Sequence[Jet]) -> Coefficients:
        return [*super().derive(columns[:3]), *columns[3:]]

    def parameters(self, coefs: Coefficients) -> list[Jet]:
        return [*super().parameters(coefs[:4]), *coefs[4:]]

    def effect(self, coefs: Coefficients, covariates: Floats, begin: int = 4) -> Jet:
        return sum(
            (part * own for part, own in zip(coefs[begin:], covariates[: self.size], strict=False)), Jet(0.0)
        )

    def score(self, coefs: Coefficients, ages: Ages) -> Jet:
        assert isinstance(ages, Conditioned)
        score = (
            coefs[2] * (self.axis(ages) - coefs[3].value - ages.covariates[-1])
            - coefs[0]
            - self.effect(coefs, ages.covariates)
        )
        return (
            score
            if len(coefs) <= 4 + self.size
            else score * self.effect(coefs, ages.covariates, 4 + self.size).exp()
        )

    def _per_unit_time(self, standard: Jet, coefs: Coefficients, ages: Ages) -> Jet:
        assert isinstance(ages, Conditioned)
        return super()._per_unit_time(standard, coefs, ages) + self.effect(
            coefs, ages.covariates, 4 + self.size
        )

    def sum_rows(self, rows: Rows, term: RowTerm, coefficients: Coefficients, groups: Ints) -> Jet:
        """A row depends on theta through three sums only: its shift, the log slope, and its tilt."""
        if self.size <= _FEW_TERMS:
            return super().sum_rows(rows, term, coefficients, groups)
        shift, log_slope, _, anchor, *effects = (
            np.broadcast_to(own.value, len(groups)) for own in coefficients
        )
        theta = np.column_stack([shift, log_slope, anchor, *effects])
        sums = np.array([0, 1, -1, *[0] * self.size, *[2] * (self.width - 3 - self.size)])  # of each column
        wanted = any(own.grad for own in coefficients)
        value, grad = np.zeros(len(groups)), np.zeros((len(groups), self.width))
        hess = np.zeros((len(groups), self.width, self.width) if wanted else 0)
        for block in rows.blocks(groups):
            assert isinstance(block.ages, Conditioned)
            covariates = block.ages.covariates[:-1]
            design = np.vstack([np.ones((3, covariates.shape[1])), covariates, covariates])[: self.width]
            parts = theta[block.tasks].repeat(block.sizes, axis=0).T * design
            moved, sloped, tilt = (
                jets.variable(parts[sums == key].sum(axis=0), key)
                if wanted and key in sums
                else Jet(parts[sums == key].sum(axis=0))
                for key in range(3)
            )
            jet = term([moved * tilt.exp(), sloped + tilt, (sloped + tilt).exp(), Jet(parts[2])], block)
            weight = np.ones(design.shape[1]) if rows.weight is None else rows.weight[block.rows]
            starts = block.sizes.cumsum() - block.sizes
            value[block.tasks] += np.add.reduceat(jet.value * weight, starts)
            for key, slope in jet.grad.items():
                grad[np.ix_(block.tasks, sums == key)] += np.add.reduceat(
                    design[sums == key] * (slope * weight), starts, axis=1
                ).T
            for (first, second), bend in jet.hess.items():
                left, right = design[sums == first] * (bend * weight), design[sums == second]
                runs = map(slice, starts, starts + block.sizes)
                products = np.array([left[:, run] @ right[:, run].T for run in runs])
                hess[np.ix_(block.tasks, sums == first, sums == second)] += products
                if first != second:
                    hess[np.ix_(block.tasks, sums == second, sums == first)] += products.swapaxes(1, 2)
        free = self.free if wanted else ()
        pairs = combinations_with_replacement(free, 2)
        return Jet(
            value, {key: grad[:, key] for key in free}, {pair: hess[:, pair[0], pair[1]] for pair in pairs}
        )

    def start(self, sample: Sample) -> Floats:
        return np.pad(super().start(sample), ((0, 0), (0, self.width - 3)))
