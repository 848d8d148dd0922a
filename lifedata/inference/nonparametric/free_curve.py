"""Reading the Kaplan-Meier or Turnbull curve at any age: its value, its bounds, and where it has none.

The default bounds are the beta product of Fay, Brittain and Proschan, matched by two moments. The upper
bound is a quantile of a product of beta variables, one for each step. The lower bound allows for one more
failure, placed where the fewest units were watched. Without run-outs they are Clopper and Pearson's.
"""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._progress import progress
from lifedata._special import special
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.ties import merge_equal
from lifedata.inference.nonparametric.product_limit import (
    previous,
    product_limit,
    running,
    search,
    units_at_risk,
)
from lifedata.inference.nonparametric.turnbull import Turnbull, turnbull

# From here on a series gives the beta quantile to nine digits, many times sooner than inverting the integral.
_LARGE_BETA = 10_000


class Reach(IntEnum):
    """Whether the data give the curve a value at an age."""

    KNOWN = 0
    BEFORE_ENTRY = 1
    PAST_THE_DATA = 2
    PAST_A_GAP = 3
    INSIDE_INTERVAL = 4
    NOT_CONVERGED = 5
    EMPTIED = 6  # the estimate is zero, yet units entered later


@dataclass(frozen=True)
class _Steps:
    group: Ints
    start: Floats
    end: Floats
    reliability: Floats
    cumulative_hazard: Floats
    variance: Floats  # of the cumulative hazard
    log_mean: Floats  # of the beta product
    log_excess: Floats  # log(1 + its squared coefficient of variation)
    survivors: Floats  # the most units that the lower bound may count on


# The curve before its first step.
_NEW = _Steps(*(np.array([value]) for value in (-1, np.inf, np.inf, 1.0, 0.0, 0.0, 0.0, 0.0, np.inf)))


@dataclass(frozen=True)
class Reading:
    reach: Ints
    estimate: Floats
    std_error: Floats
    beta: tuple[Floats, Floats]
    wald: tuple[Floats, Floats]  # NaN where the estimate is 0, 1 or missing


@dataclass(frozen=True)
class Falls:
    """Unreliability rises from `before` to `after` somewhere in (start, end]. Sorted by group and age."""

    group: Ints
    start: Floats
    end: Floats
    before: Floats
    after: Floats


def first_ages(sample: Sample) -> Floats:
    """The age from which each group was watched; its curve is conditional on reaching it."""
    entry = sample.entry
    all_late = (entry.units == sample.informative_units) & (entry.sizes > 0)
    return np.where(all_late, entry.reduce(np.minimum, entry.ages.time, 0.0), 0.0)


def known_steps(sample: Sample) -> Falls:
    """The steps of every group's curve, without those past a gap in observation or not verified."""
    steps, lost = _all_steps(sample)
    group, start, end, after = (
        own[:-1] for own in (steps.group, steps.start, steps.end, steps.cumulative_hazard)
    )
    before = previous(after, group.searchsorted(np.arange(sample.n_groups + 1)), 0.0)
    kept = ~lost[group] & (_narrowest(sample, first_ages(sample), group, end) > 0)
    return Falls(group[kept], start[kept], end[kept], -np.expm1(-before[kept]), -np.expm1(-after[kept]))


def read_curve(sample: Sample, groups: Ints, ages: Floats, tail: float) -> Reading:
    steps, lost = _all_steps(sample)
    offsets = steps.group[:-1].searchsorted(np.arange(sample.n_groups + 1))
    following = search(offsets, steps.end[:-1], groups, ages, "right")
    step = np.where(following > offsets[groups], following - 1, -1)
    following = np.where(following < offsets[groups + 1], following, -1)
    inside = steps.start[following] < ages
    origin = first_ages(sample)
    watched, narrowest = _survivors(sample, groups, ages), _narrowest(sample, origin, groups, ages)
    certain = (ages == origin[groups]) & (step < 0)

    reach = np.select(
        [
            lost[groups],
            certain,
            ages < origin[groups],
            narrowest == 0,
            inside,
            (watched == 0) & (steps.reliability[step] > 0),
        ],
        [
            Reach.NOT_CONVERGED,
            Reach.KNOWN,
            Reach.BEFORE_ENTRY,
            Reach.PAST_A_GAP,
            Reach.INSIDE_INTERVAL,
            Reach.PAST_THE_DATA,
        ],
        Reach.KNOWN,
    )
    estimate = np.where(reach == Reach.KNOWN, steps.reliability[step], np.nan)
    last_entry = sample.entry.reduce(np.maximum, sample.entry.ages.time, -np.inf)
    reach[(estimate == 0) & (last_entry[groups] >= ages)] = Reach.EMPTIED

    # Where a failure may already have happened unseen, only the end of the next step bounds the curve below.
    unseen = inside | ((step < 0) & (_earliest_opening(sample)[groups] < ages))
    low_step, fewest = np.where(unseen, following, step), np.minimum(watched, narrowest)
    if unseen.any():
        later = groups[unseen], steps.end[following[unseen]]
        fewest[unseen] = np.minimum(_survivors(sample, *later), _narrowest(sample, origin, *later))
    fewest = np.minimum(fewest, steps.survivors[low_step])
    log_mean, log_excess = _beta_moments(fewest, 1.0)
    low = _beta_quantile(steps.log_mean[low_step] + log_mean, steps.log_excess[low_step] + log_excess, tail)
    low = np.where(certain, 1.0, np.where(fewest > 0, low, 0.0))
    high = _beta_quantile(steps.log_mean[step], steps.log_excess[step], 1 - tail)
    blank = (reach == Reach.NOT_CONVERGED) | (reach == Reach.BEFORE_ENTRY)

    hazard, deviation = steps.cumulative_hazard[step], np.sqrt(steps.variance[step])
    regular = (reach == Reach.KNOWN) & (step >= 0) & (hazard < np.inf)
    factor = np.where(regular, np.exp(-special.ndtri(tail) * deviation / hazard), np.nan)
    return Reading(
        reach,
        estimate,
        np.where(regular, estimate * deviation, np.where(certain, 0.0, np.nan)),
        (np.where(blank, np.nan, low), np.where(blank, np.nan, high)),
        (np.exp(-hazard * factor), np.exp(-hazard / factor)),
    )


def _all_steps(sample: Sample) -> tuple[_Steps, np.ndarray]:
    """Every group's steps in order and then `_NEW`; and the groups whose maximum was not verified."""
    has_intervals = sample.left.sizes + sample.interval.sizes > 0
    parts, lost = [_product_limit_steps(sample)], np.zeros(sample.n_groups, bool)
    with progress(has_intervals.sum(), "Turnbull curves") as advance:
        for group in has_intervals.nonzero()[0]:
            curve = turnbull(sample, group)
            parts.append(_turnbull_steps(curve, group))
            lost[group] = not curve.converged
            advance(1)
    groups = np.concatenate([part.group for part in parts])
    kept = ((np.arange(len(groups)) >= len(parts[0].group)) | ~has_intervals[groups]).nonzero()[0]
    order = np.append(kept[groups[kept].argsort(kind="stable")], -1)
    columns = (np.concatenate([getattr(part, own.name) for part in (*parts, _NEW)]) for own in fields(_Steps))
    return _Steps(*(column[order] for column in columns)), lost


def _product_limit_steps(sample: Sample) -> _Steps:
    curve = product_limit(sample)
    left = curve.at_risk - curve.failures
    terms = (curve.failures / (curve.at_risk * left), *_beta_moments(left + 1, curve.failures))
    variance, log_mean, log_excess = (running(np.add, term, curve.offsets) for term in terms)
    return _Steps(
        curve.group_of_step,
        curve.age,
        curve.age,
        curve.reliability,
        -curve.log_reliability,
        variance,
        log_mean,
        log_excess,
        np.full(len(left), np.inf),
    )


def _turnbull_steps(curve: Turnbull, group: int) -> _Steps:
    """Each step counts as the binomial sample that would have the same estimate and variance."""
    hazard = curve.cumulative_hazard
    survivors = -np.expm1(-hazard) / curve.variance
    log_mean, log_excess = _beta_moments(survivors + 1, survivors * np.expm1(hazard))
    if hazard[-1] == np.inf:
        survivors[-1] = 0.0
        for moments, last in zip(
            (log_mean, log_excess), _beta_moments(1.0, curve.last_failures), strict=True
        ):
            moments[-1] = last + (moments[-2] if len(hazard) > 1 else 0.0)
    return _Steps(
        np.full(len(hazard), group),
        curve.start,
        curve.end,
        np.exp(-hazard),
        hazard,
        curve.variance,
        log_mean,
        log_excess,
        survivors,
    )


def _beta_moments(a: Floats | float, b: Floats | float) -> tuple[Floats, Floats]:
    return -np.log1p(np.divide(b, a)), np.log1p(np.divide(b, a * (a + b + 1)))


def _beta_quantile(log_mean: Floats, log_excess: Floats, probability: float) -> Floats:
    size = np.expm1(-log_mean) / np.expm1(log_excess) - 1
    a, b = size * np.exp(log_mean), -size * np.expm1(log_mean)
    large, quantile = np.minimum(a, b) > _LARGE_BETA, np.empty(len(a))
    quantile[~large] = special.betaincinv(a[~large], b[~large], probability)
    quantile[large] = _large_beta_quantile(a[large], b[large], probability)
    return np.where(log_mean == 0, 1.0, quantile)


def _large_beta_quantile(a: Floats, b: Floats, probability: float) -> Floats:
    """Cornish and Fisher's expansion of the logit, whose cumulants are polygamma functions of a and b."""
    z, u, v = special.ndtri(probability), 1 / (a - 0.5), 1 / (b - 0.5)
    variance = u + v
    skew, kurtosis = (v - u) / np.sqrt(variance), 2 * (u * u - u * v + v * v) / variance
    score = z + skew * (z**2 - 1) / 6 + kurtosis * (z**3 - 3 * z) / 24 - skew**2 * (2 * z**3 - 5 * z) / 36
    return special.expit(special.digamma(a) - special.digamma(b) + np.sqrt(variance) * score)


def _survivors(sample: Sample, groups: Ints, ages: Floats) -> Floats:
    """The units that had entered before each age and are known to have outlived it."""
    exact = sample.exact
    (own, age), failures = merge_equal([exact.group_of_row, exact.ages.time], exact.weights)
    offsets, total = own.searchsorted(np.arange(sample.n_groups + 1)), np.append(failures, 0.0)
    before, after = (search(offsets, age, groups, ages, side) for side in ("left", "right"))
    return units_at_risk(sample, groups, ages) - np.where(after > before, total[before], 0.0)


def _narrowest(sample: Sample, origin: Floats, groups: Ints, ages: Floats) -> Floats:
    """The fewest survivors under watch when any unit entered before each age; inf if none entered."""
    entry = sample.entry
    (own, age), _ = merge_equal([entry.group_of_row, entry.ages.time], entry.weights)
    offsets = own.searchsorted(np.arange(sample.n_groups + 1))
    watched = np.where(age > origin[own], _survivors(sample, own, age), np.inf)
    fewest = np.append(running(np.minimum, watched, offsets), np.inf)
    following = search(offsets, age, groups, ages, "left")
    return fewest[np.where(following > offsets[groups], following - 1, -1)]


def _earliest_opening(sample: Sample) -> Floats:
    opening = sample.interval.reduce(np.minimum, sample.interval.ages.time, np.inf)
    return np.where(sample.left.sizes > 0, 0.0, opening)
