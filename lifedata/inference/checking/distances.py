"""Goodness-of-fit statistics for exact failure ages, in every group of a fit at once."""

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Ages, Sample
from lifedata.inference.core.ties import merge_ties
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.nonparametric.product_limit import (
    ProductLimit,
    previous,
    product_limit,
    running,
    search,
    units_from,
)

DISTANCES = ("anderson_darling", "cramer_von_mises", "kolmogorov_smirnov")


def cumulative_hazard(fit: Fit, groups: Ints, ages: Floats) -> Floats:
    """-log R(`ages[i]`) under the fit of `groups[i]`."""
    coefs = fit.law.coefficients(fit.theta, derivatives=False)
    own = [part.map(lambda value: value[groups] if np.ndim(value) else value) for part in coefs]
    return -np.broadcast_to(fit.law.log_reliability(own, Ages(ages)).value, ages.shape)


def distances(fit: Fit) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """From the Kaplan-Meier curve to the fitted one, over the ages at which the former is well defined.

    Also each distance's natural size, which grows with the fitted share of failures that those ages cover.
    """
    sample, curve = fit.sample, product_limit(fit.sample)
    everyone, start = np.arange(sample.n_groups), _starting_age(sample)
    stop = _stopping_age(sample, curve, start)
    kept = (curve.age > start[curve.group_of_step]) & (curve.age <= stop[curve.group_of_step])
    groups = curve.group_of_step[kept]
    offsets = groups.searchsorted(np.arange(sample.n_groups + 1))
    reliability = running(np.multiply, 1 - (curve.failures / curve.at_risk)[kept], offsets)
    origin = np.where(start > 0, cumulative_hazard(fit, everyone, start), 0.0)
    at_step = np.maximum(cumulative_hazard(fit, groups, curve.age[kept]) - origin[groups], 1e-300)

    # A flat piece of the curve leads up to each step, and one more ends each group.
    last = np.where(np.diff(offsets) > 0, offsets[1:] - 1, -1)
    at_last, left = np.append(at_step, 0.0)[last], np.append(reliability, 1.0)[last]
    at_end = cumulative_hazard(fit, everyone, stop) - origin
    at_end = np.where(left == 0, np.inf, np.maximum(at_end, at_last))
    owner = np.append(groups, everyone)
    level = 1 - np.append(previous(reliability, offsets, 1.0), left)
    begin, end = np.append(previous(at_step, offsets, 0.0), at_last), np.append(at_step, at_end)

    low, high = -np.expm1(-begin), -np.expm1(-end)
    weighted = (
        np.where(level > 0, level**2 * np.log(high / low), 0.0)
        + np.where(level < 1, (1 - level) ** 2 * (end - begin), 0.0)
        - (high - low)
    )
    squared = (high - low) * ((high - level) ** 2 + (high - level) * (low - level) + (low - level) ** 2) / 3
    widest = np.zeros(sample.n_groups)
    np.maximum.at(widest, owner, np.maximum(np.abs(high - level), np.abs(low - level)))
    integrals = [
        sample.informative_units * np.bincount(owner, piece, sample.n_groups) for piece in (weighted, squared)
    ]
    covered = np.maximum(-np.expm1(-at_end), 1e-100)
    sizes = [covered, covered**2, np.sqrt(covered)]
    return dict(zip(DISTANCES, [*integrals, widest], strict=True)), dict(zip(DISTANCES, sizes, strict=True))


def _starting_age(sample: Sample) -> Floats:
    """With late entry, both curves start once the square root of all units have entered; otherwise -inf.

    Before that, one failure among the few units at risk would drag down the whole Kaplan-Meier curve.
    """
    start = np.full(sample.n_groups, -np.inf)
    if len(sample.entry):
        entry = merge_ties(sample).entry
        lacking = np.sqrt(sample.informative_units) - (sample.informative_units - entry.units)
        enough = running(np.add, entry.weights, entry.offsets) >= lacking[entry.group_of_row]
        ages = entry.reduce(np.minimum, np.where(enough, entry.ages.time, np.inf), np.inf)
        start = np.where(lacking > 0, ages, start)
    return start


def _stopping_age(sample: Sample, curve: ProductLimit, start: Floats) -> Floats:
    """Both curves stop once withdrawals alone would have left fewer than the square root of all units.

    Beyond it the Kaplan-Meier curve is mostly noise, which would drown the evidence of the earlier ages.
    """
    right, steps = sample.right, curve.group_of_step
    groups, ages = right.group_of_row, right.ages.time
    if not len(right):
        return sample.last_seen_working
    survived = np.where(curve.age > start[steps], 1 - curve.failures / curve.at_risk, 1.0)
    reliability = np.append(running(np.multiply, survived, curve.offsets), 1.0)
    passed = search(curve.offsets, curve.age, groups, ages, "right")
    reliability = reliability[np.where(passed > curve.offsets[groups], passed - 1, -1)]
    beyond = sum(units_from(rows, groups, np.nextafter(ages, np.inf)) for rows in (sample.exact, right))
    thin = beyond < reliability * np.sqrt(sample.informative_units[groups]) * (1 - 1e-9)
    first = right.reduce(np.minimum, np.where(thin & (ages > start[groups]), ages, np.inf), np.inf)
    return np.minimum(first, sample.last_seen_working)


def uniformity(fit: Fit) -> Floats:
    """Within a run of consecutive failures F(t) is uniform: the standardised sum of their places in it."""
    sample = merge_ties(fit.sample)
    exact, right = sample.exact, sample.right
    groups = exact.group_of_row
    failed = -np.expm1(-cumulative_hazard(fit, groups, exact.ages.time))
    survived = np.append(-np.expm1(-cumulative_hazard(fit, right.group_of_row, right.ages.time)), np.nan)

    # Failures come first in a tie, so those that share their next run-out form a run.
    following = search(right.offsets, right.ages.time, groups, exact.ages.time, "left")
    opens = np.diff(following + groups, prepend=-1) > 0
    run = opens.cumsum() - 1
    first, last = failed[opens][run], failed[np.roll(opens, -1)][run]
    begin = np.where(following > right.offsets[groups], (first + survived[following - 1]) / 2, 0.0)
    end = np.where(following < right.offsets[groups + 1], (last + survived[following]) / 2, last)
    total = exact.total(np.where(end > begin, (failed - begin) / (end - begin), 0.5))
    return np.abs(total - exact.units / 2) / np.sqrt(exact.units / 12)
