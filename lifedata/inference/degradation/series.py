"""One group's readings."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property

LEAST_UNITS = 3  # with two ages each, to show the spread between units


@dataclass(frozen=True)
class Series:
    """Rows sorted by unit and age."""

    time: Floats
    value: Floats
    offsets: Ints
    stress: Floats  # (laws + 1, units): each law's column, and a known offset of log life

    @property
    def firsts(self) -> Ints:
        return self.offsets[:-1]

    @property
    def lasts(self) -> Ints:
        return self.offsets[1:] - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def units(self) -> int:
        return len(self.offsets) - 1

    @property
    def laws(self) -> int:
        return len(self.stress) - 1

    @cached_property
    def ages(self) -> Ints:
        """At how many each unit was read."""
        later = np.diff(self.time, prepend=0.0) > 0
        later[self.firsts] = True
        return np.add.reduceat(later, self.firsts, dtype=np.intp)

    @property
    def sloped(self) -> Bools:
        return self.ages > 1

    @property
    def destructive(self) -> bool:
        return not self.sloped.any()

    @property
    def too_few(self) -> bool:
        """Each unit can speak only for itself."""
        return 0 < self.sloped.sum() < LEAST_UNITS

    @cached_property
    def resolution(self) -> float:
        """The power of ten to which the values seem to be rounded, or 0."""
        steps = 10.0 ** (np.floor(np.log10(np.ptp(self.value))) - np.arange(5))
        counts = self.value[:1000] / steps[:, None]
        return float(steps.max(where=(np.abs(counts - counts.round()) < 1e-6).all(axis=1), initial=0.0))

    @property
    def coarse(self) -> bool:
        """Most units show just one or two values in many readings, so that rounding passes for drift."""
        order = np.lexsort((self.value, np.arange(self.units).repeat(self.sizes)))
        new = np.diff(self.value[order], prepend=0.0) != 0
        new[self.firsts] = True
        return bool(((np.add.reduceat(new, self.firsts, dtype=np.intp) <= 2) & (self.ages > 3)).mean() > 0.5)

    def averaged(self) -> "Series":
        """With one row for each unit."""
        means = np.add.reduceat(self.value, self.firsts) / self.sizes
        return Series(self.time[self.firsts], means, np.arange(self.units + 1), self.stress)
