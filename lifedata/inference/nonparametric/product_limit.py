"""The Kaplan-Meier estimate of every group at once, with counts and late entry."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Rows, Sample
from lifedata.inference.core.ties import merge_equal, sort_order


@dataclass(frozen=True)
class ProductLimit:
    """A step for each distinct failure age, sorted by group and age. A group may have none."""

    offsets: Ints  # group g is steps offsets[g]:offsets[g + 1]
    age: Floats
    at_risk: Floats  # units that entered before this age and had not left before it
    failures: Floats
    reliability: Floats  # just after the step
    log_reliability: Floats

    @property
    def group_of_step(self) -> Ints:
        return groups_of(self.offsets)


def product_limit(sample: Sample) -> ProductLimit:
    """From the exact failures, run-outs and entries; the caller sees to groups that hold intervals."""
    exact = sample.exact
    (groups, age), failures = merge_equal([exact.group_of_row, exact.ages.time], exact.weights)
    offsets = groups.searchsorted(np.arange(sample.n_groups + 1))
    # A simulated life may round to its very entry age.
    at_risk = np.maximum(units_at_risk(sample, groups, age), failures)
    with np.errstate(divide="ignore"):
        log_reliability = running(np.add, np.log1p(-failures / at_risk), offsets)
    reliability = running(np.multiply, (at_risk - failures) / at_risk, offsets)
    return ProductLimit(offsets, age, at_risk, failures, reliability, log_reliability)


def units_at_risk(sample: Sample, groups: Ints, ages: Floats) -> Floats:
    """The units of `groups[i]` that had entered before `ages[i]` and were seen to reach it."""
    leaving = sum(units_from(rows, groups, ages) for rows in (sample.exact, sample.right, sample.interval))
    return leaving - units_from(sample.entry, groups, ages)


def units_from(rows: Rows, groups: Ints, ages: Floats) -> Floats:
    """The units of `groups[i]` whose row has the age `ages[i]` or more."""
    if not len(rows):
        return np.zeros(len(groups))
    order = sort_order([rows.group_of_row, rows.ages.time])
    first = search(rows.offsets, rows.ages.time[order], groups, ages, "left")
    if rows.weight is None:
        return (rows.offsets[groups + 1] - first).astype(float)
    remaining = running(np.add, rows.weight[order][::-1], len(rows) - rows.offsets[::-1])[::-1]
    return np.where(first < rows.offsets[groups + 1], np.append(remaining, 0.0)[first], 0.0)


def groups_of(offsets: Ints) -> Ints:
    return np.arange(len(offsets) - 1).repeat(np.diff(offsets))


def running(ufunc: np.ufunc, values: Floats, offsets: Ints) -> Floats:
    """`ufunc.accumulate` along the first axis within each group. No group's rounding touches another's."""
    sizes = np.diff(offsets)
    result = np.empty_like(values)
    # Groups of like size are padded into one rectangle, so the loop runs once for each power of two.
    size_class = np.frexp(sizes)[1]
    for own in np.unique(size_class[sizes > 0]):
        members = (size_class == own).nonzero()[0]
        steps = np.arange(sizes[members].max())
        inside = steps < sizes[members, None]
        places = offsets[members, None] + np.where(inside, steps, 0)
        with np.errstate(over="ignore", invalid="ignore"):
            result[places[inside]] = ufunc.accumulate(values[places], axis=1)[inside]
    return result


def previous(values: Floats, offsets: Ints, first: float) -> Floats:
    """Each value's predecessor in its group."""
    shifted = np.roll(values, 1)
    shifted[offsets[:-1][np.diff(offsets) > 0]] = first
    return shifted


def search(offsets: Ints, ages: Floats, groups: Ints, wanted: Floats, side: str) -> Ints:
    """`searchsorted` of `wanted[i]` among the sorted ages of `groups[i]`, as a position in `ages`."""
    # NumPy orders complex numbers by their real part and then by their imaginary part.
    keys, needles = np.empty(len(ages), complex), np.empty(len(wanted), complex)
    keys.real, keys.imag, needles.real, needles.imag = groups_of(offsets), ages, groups, wanted
    return keys.searchsorted(needles, "left" if side == "left" else "right")
