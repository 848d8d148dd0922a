"""Starting points: fixed ways to share out the failures, and a new component beside a simpler fit."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Sample
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.composite import Composite
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.inference.mixtures.interior import FEW_AGES, NARROW
from lifedata.inference.mixtures.ladder import FailureLadder


class Share(NamedTuple):
    """A component takes `part` of the failures between two quantiles, and `tail` of the survivors."""

    begin: float
    end: float
    part: float = 1.0
    tail: float = 0.0


_ONE_WAY = [(Share(0, 1, 1, 1),)]
_TWO_WAYS = [
    *((Share(0, cut), Share(cut, 1, 1, 1)) for cut in (0.06, 0.15, 0.3, 0.5, 0.7, 0.88, 0.96)),
    *((Share(begin, end, 0.7), Share(0, 1, 0.5, 1)) for begin, end in ((0, 0.5), (0.1, 0.9), (0.5, 1))),
    (Share(0, 1, 0.5, 0.5), Share(0.6, 1, 0.5, 0.5)),
]
_THREE_WAYS = [
    (Share(0, first), Share(first, second), Share(second, 1, 1, 1))
    for first, second in ((0.1, 0.3), (0.1, 0.6), (0.2, 0.85), (0.33, 0.67), (0.6, 0.85))
]
_NEVER_SHARES = (0.97, 0.5)  # of the survivors

# A new component is tried on windows of these shares of the failures, and on at least this many of them.
_WINDOWS = ((0.015, 3), (0.05, 4), (0.1, 5), (0.17, 6), (0.33, 8))
_POSITIONS = 48
_REGIONS = 6
_BEST_REGIONS = 3


def shared_out(law: Composite, ladder: FailureLadder, groups: Ints) -> Floats:
    """Thetas of shape (groups, starts, width)."""
    ways = (_ONE_WAY, _TWO_WAYS, _THREE_WAYS)[len(law.components) - 1]
    orders = [
        order
        for order in permutations(range(len(law.components)))
        if all(
            sorted(order[place] for place in places) == [order[place] for place in places]
            for places in law.alike()
        )
    ]
    nevers = _NEVER_SHARES if law.some_never_fail else (0.0,)
    plans = [([way[own] for own in order], never) for way in ways for order in orders for never in nevers]
    never = np.array([never for _, never in plans])
    columns, weights = [], []
    for place, component in enumerate(law.components):
        begin, end, part, tail = np.array([shares[place] for shares, _ in plans]).T
        theta, weight = _line(law, component, ladder, groups, begin, end, part, tail * (1 - never))
        columns.append(theta)
        weights.append(weight)
    if law.some_never_fail:
        weights.append(never * np.exp(-ladder.cumulative_hazard(groups[:, None], 1.0)))
    return law.assemble(columns, np.stack(weights, axis=-1))


def added_to(
    law: Composite,
    place: int,
    simpler: Law,
    fitted: Floats,
    sample: Sample,
    ladder: FailureLadder,
    groups: Ints,
) -> Floats:
    """The few most promising thetas that put component `place` beside the `fitted` law of the others."""
    failures = ladder.failures[groups, None, None]
    share, least = np.array(_WINDOWS).T[..., None]
    size = np.minimum(np.maximum(share, least / failures), 0.9)
    begin = (1 - size) * np.linspace(0, 1, _POSITIONS)
    begin, end = begin.reshape(len(groups), -1), (begin + size).reshape(len(groups), -1)
    new, weight = _line(law, law.components[place], ladder, groups, begin, end, 0.6, 0.0)

    count = begin.shape[1]
    kept = fitted[:, None].repeat(count, axis=1)
    columns = [kept[..., law.columns(own)] for own in range(len(law.components) - 1)]
    columns.insert(place, new)
    others = simpler.weights(fitted) if isinstance(simpler, Composite) else np.ones((len(groups), 1))
    weights = np.insert(others[:, None] * (1 - np.minimum(weight, 0.9))[..., None], place, weight, axis=-1)
    thetas = law.assemble(columns, weights)

    height = log_likelihood(
        law, sample, thetas.reshape(-1, law.width), groups.repeat(count), derivatives=False
    )
    # The best regions for each size of window, so that the starts do not crowd on a single peak.
    heights = np.nan_to_num(height.value.round(7), nan=-np.inf).reshape(
        len(groups), len(_WINDOWS), _REGIONS, -1
    )
    regions = (-heights.max(axis=3)).argsort(axis=2, kind="stable")[..., :_BEST_REGIONS]
    numbers = np.arange(count).reshape(heights.shape[1:])[..., 0] + heights.argmax(axis=3)
    chosen = np.take_along_axis(numbers, regions, axis=2).reshape(len(groups), -1)
    return np.take_along_axis(thetas, chosen[..., None], axis=1)


def _line(
    law: Composite,
    component: LocationScale,
    ladder: FailureLadder,
    groups: Ints,
    begin: Floats,
    end: Floats,
    part: Floats | float,
    tail: Floats | float,
) -> tuple[Floats, Floats]:
    """The line on probability paper through the quartiles of a component's own failures, and its weight."""
    column = groups[:, None]
    quartiles = [begin + step * (end - begin) for step in (0.25, 0.5, 0.75)]
    early, middle, late = (ladder.on_axis(component, column, share) for share in quartiles)
    before, *hazards, after = (ladder.cumulative_hazard(column, share) for share in (begin, *quartiles, end))
    weight = part * (np.exp(-before) - np.exp(-after)) + tail * np.exp(-ladder.cumulative_hazard(column, 1.0))
    if isinstance(law, MixtureLaw):
        log_alive = [np.log1p(-part * (np.exp(-before) - np.exp(-hazard)) / weight) for hazard in hazards]
    else:
        log_alive = [part * (before - hazard) for hazard in hazards]
    scores = [component.link.from_log_sf(log) for log in log_alive]
    # A start that is already a spike would only climb to one.
    few = (end - begin) * ladder.failures[column] < FEW_AGES
    least = np.where(few, 1.3 / NARROW, np.minimum((end - begin) / 3, 1.3 / NARROW))
    width = np.maximum(late - early, least * ladder.spread(component, groups)[:, None])
    return component.placed(-scores[1], np.log((scores[2] - scores[0]) / width), middle), weight
