"""What a plot of readings shows of one group."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._lazy import cached_property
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
    in_percent: bool  # of each unit's first reading

    @property
    def _firsts(self) -> Floats:
        return self.group.series.value[self.group.series.firsts]

    @cached_property
    def values(self) -> Floats:
        series = self.group.series
        return _change(series.value, self._firsts.repeat(series.sizes)) if self.in_percent else series.value

    @property
    def _drawn_ages(self) -> Floats:
        """The last is the age of a typical first reading."""
        series = self.group.series
        return np.append(self.ages, np.median(series.time[series.firsts]))

    def _as_shown(self, values: Floats) -> Floats:
        return _change(values[:-1], values[-1]) if self.in_percent else values[:-1]

    @property
    def mean(self) -> Floats | None:
        """The mean path of the best form."""
        if self.group.fit is None:
            return None
        found = draws.estimated(self.group.fit)
        of = found.populations
        columns = of.path.columns(self._drawn_ages * found.paces(self.stress)[0], of.bend)
        return self._as_shown(of.path.as_read(of.mean[:, 0] @ columns))

    @property
    def limits(self) -> Floats:
        """Those that all the units share."""
        group = self.group
        if group.series.destructive and group.fit is not None:
            return crossing.typical_levels(group.fit, group.limits)
        scale = 100 if self.in_percent else 1
        return np.array([scale * own.level for own in group.limits if own.relative == self.in_percent])

    @cached_property
    def own_limits(self) -> list[Floats]:
        """For each percent limit that is drawn in the readings' own unit, every unit's level."""
        relative = [] if self.in_percent or self.group.series.destructive else self.group.limits
        return [self._firsts + own.level * np.abs(self._firsts) for own in relative if own.relative]

    @property
    def has_band(self) -> bool:
        return self.group.fit is not None and not self.group.series.too_few

    def band(self, level: Level, seed: int) -> Floats:
        """The prediction interval of a new unit's path, as (2, ages)."""
        random = np.random.default_rng([seed, 2])
        values = [
            self._as_shown(crossing.new_units(own, self.stress, self._drawn_ages, random))
            for own in self.group.drifts.drawn(_BAND_DRAWS, seed)
        ]
        return np.quantile(np.hstack(values), [level.tail, 1 - level.tail], axis=1)


def _change(values: Floats, first: Floats) -> Floats:
    return 100 * (values - first) / np.abs(first)


def suits_percent(group: GroupPath) -> bool:
    """Every limit is a share of the first reading, and every unit has one to take a share of."""
    series, relative = group.series, {own.relative for own in group.limits} == {True}
    return relative and not series.destructive and bool(series.value[series.firsts].all())


def curves_of(group: GroupPath, ages: Floats, in_percent: bool) -> Iterator[Curves]:
    """At the tested conditions, and then at any of use."""
    tested, use = group.conditions(tested=True), group.conditions()
    pairs = [*zip(tested.labels, tested.stress.T, strict=True), *zip(use.labels, use.stress.T, strict=True)]
    for label, stress in dict(pairs).items():
        units = np.isclose(group.series.stress.T, stress, rtol=1e-12).all(axis=1).nonzero()[0]
        yield Curves(group, label, stress[:, None], units, ages, in_percent)
