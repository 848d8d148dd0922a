"""What a plot of readings shows of one group."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._options import Level
from lifedata.analyses.degradation.fits import GroupPath
from lifedata.inference.degradation import crossing, draws

_BAND_DRAWS = 4000


@dataclass(frozen=True)
class Curves:
    """Under one condition."""

    group: GroupPath
    condition: str
    stress: Floats
    units: Ints  # that were read there
    ages: Floats

    @property
    def mean(self) -> Floats | None:
        """The mean path of the best form."""
        if self.group.fit is None:
            return None
        found = draws.estimated(self.group.fit)
        of = found.populations
        return of.path.as_read(
            of.mean[:, 0] @ of.path.columns(self.ages * found.paces(self.stress)[0], of.bend)
        )

    @property
    def limits(self) -> Floats:
        """Of a typical unit."""
        return (
            np.empty(0)
            if self.group.fit is None
            else crossing.typical_levels(self.group.fit, self.group.limits)
        )

    @property
    def has_band(self) -> bool:
        return self.group.fit is not None and not self.group.series.too_few

    def band(self, level: Level, seed: int) -> Floats:
        """The prediction interval of a new unit's path, as (2, ages)."""
        random = np.random.default_rng([seed, 2])
        values = [
            crossing.new_units(own, self.stress, self.ages, random)
            for own in self.group.drifts.drawn(_BAND_DRAWS, seed)
        ]
        return np.quantile(np.hstack(values), [level.tail, 1 - level.tail], axis=1)


def curves_of(group: GroupPath, ages: Floats) -> Iterator[Curves]:
    """At the tested conditions, and then at any of use."""
    tested, use = group.conditions(tested=True), group.conditions()
    pairs = [*zip(tested.labels, tested.stress.T, strict=True), *zip(use.labels, use.stress.T, strict=True)]
    for label, stress in dict(pairs).items():
        units = np.isclose(group.series.stress.T, stress, rtol=1e-12).all(axis=1).nonzero()[0]
        yield Curves(group, label, stress[:, None], units, ages)
