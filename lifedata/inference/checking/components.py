"""The likelihood-ratio test of one component against two, with its simulated null distribution."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.checking.goodness import Tally
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws.base import Law
from lifedata.inference.simulation.design import Design
from lifedata.inference.simulation.replicates import Replicates, join, simulate

BOUNDARIES = (Diagnosis.WEIGHT_VANISHES, Diagnosis.COMPONENT_ESCAPES, Diagnosis.INDISTINCT)

_NO_GAIN = 1e-4  # a climb towards the single family stops this near it
_SAMPLES_AT_ONCE = 400
_ROWS_AT_ONCE = 400_000


class Ratio(NamedTuple):
    statistic: Floats  # NaN where the single family has no estimate
    single: Fit
    mixed: Fit


class Trial(NamedTuple):
    """One group as the null hypothesis has it."""

    group: int
    theta: Floats
    design: Design
    seed: int


def likelihood_ratio(null: Law, mixture: Law, sample: Sample, known: Fit | None = None) -> Ratio:
    """Twice the gain of the best mixture that is no spike; zero if there is none.

    A boundary counts: a component whose lives run beyond the data is still a second population.
    """
    single = known if known and known.is_of(null) else maximum_likelihood(null, sample)
    mixed = maximum_likelihood(mixture, sample)
    height = np.where(mixed.ok, mixed.loglik, -np.inf)
    edge = np.isin(mixed.diagnosis, BOUNDARIES).nonzero()[0]
    if len(edge):
        height[edge] = log_likelihood(mixture, sample, mixed.theta[edge], edge, derivatives=False).value
    gain = 2 * (height - single.loglik)
    return Ratio(np.where(single.ok, np.where(gain > _NO_GAIN, gain, 0.0), np.nan), single, mixed)


def simulated_ratios(
    null: Law,
    mixture: Law,
    observed: Floats,
    trials: Iterable[Trial],
    simulations: int,
    advance: Callable[[float], object],
) -> Tally:
    """A cell for each group. Every replicate gets the data's full search, and groups share the batches."""
    tally = Tally.of(observed)
    for groups, parts in _batches(null, trials, simulations):
        owner = np.repeat(groups, [len(part) for part in parts])
        tally.add_each(owner, likelihood_ratio(null, mixture, join(parts).sample).statistic)
        advance(len(owner))
    return tally


def _batches(
    null: Law, trials: Iterable[Trial], simulations: int
) -> Iterator[tuple[list[int], list[Replicates]]]:
    groups: list[int] = []
    parts: list[Replicates] = []
    samples = rows = 0
    for trial in trials:
        # A batch of replicates shares one draw of the unseen stopping ages, so they are drawn in several.
        for part in simulate(null, trial.theta, trial.design, simulations, trial.seed, at_once=50):
            groups.append(trial.group)
            parts.append(part)
            samples, rows = samples + len(part), rows + len(part.lower)
            if samples >= _SAMPLES_AT_ONCE or rows >= _ROWS_AT_ONCE:
                yield groups, parts
                groups, parts, samples, rows = [], [], 0, 0
    if parts:
        yield groups, parts
