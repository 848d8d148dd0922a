"""What a common slope's score owes to the fitting of each group's own shift.

It does not fade as groups are added, so with many small groups it comes to outweigh the standard error.
"""

from dataclasses import dataclass, replace

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import build_sample
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.pooling.profile import AtSlope, Profile

_MOST_UNITS_TO_JACKKNIFE = 16  # the work grows as their square, and beyond this the expansion is close
_STEP = 1e-4


@dataclass(frozen=True)
class Bias:
    """Of the profile log-likelihood, whose derivative it is at `log_slope`."""

    size: float = 0.0
    log_slope: float = 0.0
    levels_off: bool = False  # towards a slope of 0, as the likelihood itself may

    def __call__(self, log_slope: Floats) -> Floats:
        return self.size * (np.expm1(log_slope - self.log_slope) if self.levels_off else log_slope)


@dataclass(frozen=True)
class GroupedRows:
    """Sorted by group."""

    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats
    group: Ints

    def take(self, rows: Ints) -> "GroupedRows":
        return GroupedRows(
            self.lower[rows], self.upper[rows], self.count[rows], self.entry[rows], self.group[rows]
        )


def score_bias(profile: Profile, found: AtSlope, rows: GroupedRows) -> Floats:
    """For each group. It is exactly 1 if no group was censored by time."""
    shifts = profile.shifts
    if ((shifts.matching.censoring == 0) & shifts.sample.only_right_censored)[found.ok].all():
        return found.ok * 1.0
    telling = (rows.count > 0) & ((rows.upper < np.inf) | (rows.lower > rows.entry)) & found.ok[rows.group]
    small = (shifts.sample.informative_units <= _MOST_UNITS_TO_JACKKNIFE)[rows.group]
    bias = np.zeros(len(found.ok))
    for estimate, chosen in ((_by_jackknife, telling & small), (_by_expansion, telling & ~small)):
        if chosen.any():
            bias += np.nan_to_num(estimate(profile, found, rows.take(chosen.nonzero()[0])))
    return bias


def _by_jackknife(profile: Profile, found: AtSlope, rows: GroupedRows) -> Floats:
    """The score's mean is this bias plus a part in proportion to the units, which leaving out cancels."""
    size = len(found.ok)
    sizes = np.bincount(rows.group, minlength=size)
    firsts, lengths = (sizes.cumsum() - sizes)[rows.group], sizes[rows.group]
    offsets, left_out = np.append(0, lengths.cumsum()), np.arange(len(lengths)).repeat(lengths)
    source = (firsts - offsets[:-1])[left_out] + np.arange(offsets[-1])
    own = rows.take(source)
    sample = build_sample(own.lower, own.upper, own.count - (source == left_out), own.entry, offsets)
    others = Profile(replace(profile.shifts, sample=sample)).at(found.theta[0, 1]).score
    units = np.bincount(rows.group, rows.count, size)
    return np.bincount(rows.group, rows.count * others, size) - np.maximum(units - 1, 0) * found.score


def _by_expansion(profile: Profile, found: AtSlope, rows: GroupedRows) -> Floats:
    """The derivative of Severini's modification of the profile likelihood."""
    law, size, tasks = profile.shifts.law, len(found.ok), np.arange(len(rows.group))
    units = build_sample(rows.lower, rows.upper, None, rows.entry, np.arange(len(tasks) + 1))

    def total(values: Floats) -> Floats:
        return np.bincount(rows.group, values * rows.count, size)

    def slopes(theta: Floats) -> tuple[Floats, Floats]:
        gradient, hessian = log_likelihood(law, units, theta[rows.group], tasks).dense((0, 1), len(tasks))
        return gradient[:, 0], hessian[:, 0]

    score, bends = slopes(found.theta)
    moved = total(score * (bends[:, 1] + bends[:, 0] * found.along[rows.group])) / total(score**2)
    along = _STEP * np.column_stack([found.along, np.ones(size), np.zeros(size)])
    before, after = (total(slopes(found.theta + way * along)[1][:, 0]) for way in (-1, 1))
    return (moved - np.log(after / before) / (4 * _STEP)).clip(-2, 2)
