"""Where failures go on probability paper, for every kind of record."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Sample
from lifedata.inference.nonparametric.free_curve import first_ages, known_steps
from lifedata.inference.nonparametric.product_limit import groups_of, previous, product_limit, running

_MOST_PLOTTED_TIES = 200


@dataclass(frozen=True)
class PlotPoints:
    """Sorted by group and age, with unreliability strictly between 0 and 1. A group may have none."""

    offsets: Ints
    age: Floats
    unreliability: Floats
    given: Floats  # for each group, the age that its points are conditional on reaching; 0 from new


@dataclass(frozen=True)
class Positions:
    """A point for each failed unit, sorted by group and age. Tied failures take consecutive ranks."""

    offsets: Ints
    age: Floats
    at_risk: Floats  # the reverse rank: this unit and all that come after it, failures first in ties
    rank: Floats
    unreliability: Floats


def plotting_positions(sample: Sample) -> PlotPoints:
    """The points of each group's probability plot.

    Exact failures and run-outs observed from new take the median ranks that rank regression fits, with
    very long ties thinned evenly. Other groups take their Kaplan-Meier or Turnbull curve: the middle of
    the jump at an exact age, and the curve's value at the end of an interval.
    """
    with np.errstate(all="ignore"):
        ranks, steps = median_ranks(sample, _MOST_PLOTTED_TIES), known_steps(sample)
    exact = steps.start >= np.nextafter(steps.end, -np.inf)
    height = np.where(exact, (steps.before + steps.after) / 2, steps.after)
    rank_group = groups_of(ranks.offsets)
    ranked = sample.only_right_censored[rank_group]
    stepped = ~sample.only_right_censored[steps.group] & (height < 1)
    group = np.append(rank_group[ranked], steps.group[stepped])
    order = group.argsort(kind="stable")
    return PlotPoints(
        group[order].searchsorted(np.arange(sample.n_groups + 1)),
        np.append(ranks.age[ranked], steps.end[stepped])[order],
        np.append(ranks.unreliability[ranked], height[stepped])[order],
        first_ages(sample),
    )


def median_ranks(sample: Sample, most_ties: float = np.inf) -> Positions:
    """Johnson's adjusted ranks with Benard's median rank, for exact failures and run-outs from new.

    A tie of more than `most_ties` failures keeps that many, evenly spaced from its first to its last.
    """
    steps = product_limit(sample)
    shown = np.minimum(steps.failures, most_ties)
    ends = np.append(0, shown.astype(np.intp).cumsum())
    step, offsets = groups_of(ends), ends[steps.offsets]
    stride = (steps.failures - 1) / np.maximum(shown - 1, 1)
    at_risk = steps.at_risk[step] - np.round((np.arange(len(step)) - ends[step]) * stride[step])
    # Johnson's recurrence shrinks n + 1 - rank by k / (k + 1) at the reverse rank k, so a tie telescopes.
    whole_ties = np.log1p(steps.failures / (steps.at_risk - steps.failures + 1))
    earlier = previous(running(np.add, whole_ties, steps.offsets), steps.offsets, 0.0)
    shrinkage = earlier[step] + np.log1p((steps.at_risk[step] + 1 - at_risk) / at_risk)
    units = sample.informative_units[groups_of(offsets)]
    rank = -(units + 1) * np.expm1(-shrinkage)
    return Positions(offsets, steps.age[step], at_risk, rank, (rank - 0.3) / (units + 0.4))
