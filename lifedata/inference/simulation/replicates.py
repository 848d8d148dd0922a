"""Samples drawn from a law under a design, as the groups of one batch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Ages, Sample, build_sample
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.simulation.design import Design, FailureStopped, Schedule, Strata, check_size

_ROWS_AT_ONCE = 400_000
_REPLICATES_AT_ONCE = 2000


@dataclass(frozen=True)
class Replicates:
    """Rows sorted by replicate, in no order within one. A count may be zero."""

    lower: Floats
    upper: Floats
    count: Floats | None
    entry: Floats | None
    offsets: Ints

    @cached_property
    def sample(self) -> Sample:
        return build_sample(self.lower, self.upper, self.count, self.entry, self.offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def head(self, size: int) -> "Replicates":
        offsets = self.offsets[: size + 1]
        count, entry = (None if part is None else part[: offsets[-1]] for part in (self.count, self.entry))
        return Replicates(self.lower[: offsets[-1]], self.upper[: offsets[-1]], count, entry, offsets)


def join(batches: Sequence[Replicates]) -> Replicates:
    if len(batches) == 1:
        return batches[0]

    def joined(name: str, default: float) -> Floats | None:
        parts = [(getattr(batch, name), len(batch.lower)) for batch in batches]
        if all(part is None for part, _ in parts):
            return None
        return np.concatenate([np.full(rows, default) if part is None else part for part, rows in parts])

    return Replicates(
        np.concatenate([batch.lower for batch in batches]),
        np.concatenate([batch.upper for batch in batches]),
        joined("count", 1.0),
        joined("entry", 0.0),
        np.concatenate([[0], *(np.diff(batch.offsets) for batch in batches)]).cumsum(),
    )


def simulate(
    law: Law, theta: Floats, design: Design, total: int, seed: int, *, at_once: int = _REPLICATES_AT_ONCE
) -> Iterator[Replicates]:
    """`total` samples from the law at one theta, in batches of bounded size.

    The same seed gives the same random numbers at another theta, as far as the numbers of failures allow.
    """
    at = law.coefficients(theta[None], derivatives=False)
    done = batch = 0
    while done < total:
        random, most = np.random.default_rng([seed, batch]), min(total - done, at_once)
        if isinstance(design, FailureStopped):
            check_size(len(design.at_risk), total)
            size = _batch_size(len(design.at_risk), most)
            yield _until_failures(law, at, design, size, random)
        else:
            strata = design.draw(random)
            chance = -np.expm1(log_survival(law, at, strata.stop) - log_survival(law, at, strata.entry))
            rows = len(chance) + chance @ strata.count
            schedule = design.schedule
            if schedule is not None and schedule.blind.all() and len(chance) * len(schedule.blind) < 4 * rows:
                size = _batch_size(len(chance) * len(schedule.edges), most)
                yield _by_cell(law, at, strata, schedule, size, random)
            else:
                check_size(rows, total)
                size = _batch_size(rows, most)
                yield _by_failure(law, at, strata, chance, schedule, size, random)
        done, batch = done + size, batch + 1


def log_survival(law: Law, at: Coefficients, ages: Floats) -> Floats:
    """log R, where age 0 stands for new: no unit has failed yet, whatever the law puts below zero."""
    log_reliability = law.log_reliability(at, Ages(ages)).value
    ends = np.where(ages > 0, log_reliability if law.some_never_fail else -np.inf, 0.0)
    return np.where((ages > 0) & (ages < np.inf), log_reliability, ends)


def _batch_size(rows: float, most: int) -> int:
    # A power of two, so that a small change of theta does not change how the random numbers are dealt.
    fitting = 2 ** int(np.log2(max(_ROWS_AT_ONCE / max(rows, 1), 1)))
    return min(fitting, _REPLICATES_AT_ONCE, most)


def _until_failures(
    law: Law, at: Coefficients, design: FailureStopped, size: int, random: np.random.Generator
) -> Replicates:
    """The first failures of many units directly, from the spacings of exponential order statistics."""
    hazard = (random.standard_exponential((size, len(design.at_risk))) / design.at_risk).cumsum(axis=1)
    ages = law.ages_reaching(at, -hazard.ravel()).reshape(hazard.shape)
    stops = design.withdrawn.nonzero()[0]
    lower = np.hstack([ages, ages[:, stops]])
    upper = np.hstack([ages, np.full((size, len(stops)), np.inf)])
    # Where some units never fail, the awaited failure may not come: the test ends at the last one seen.
    never = np.isinf(lower)
    lower = np.where(never, np.where(never, 0.0, lower).max(axis=1, keepdims=True), lower)
    count = (
        np.tile(np.append(np.ones(len(design.at_risk)), design.withdrawn[stops]), size)
        if len(stops)
        else None
    )
    return Replicates(lower.ravel(), upper.ravel(), count, None, np.arange(size + 1) * (lower.size // size))


def _by_cell(
    law: Law, at: Coefficients, strata: Strata, schedule: Schedule, size: int, random: np.random.Generator
) -> Replicates:
    """Inspection counts by multinomial draws."""
    edges = np.clip(schedule.edges, strata.entry[:, None], strata.stop[:, None])
    log_alive = log_survival(law, at, edges.ravel()).reshape(edges.shape)
    alive = np.exp(log_alive - log_alive[:, :1])
    chances = np.maximum(-np.diff(alive, append=0.0), 0.0)
    count = random.multinomial(
        strata.count.astype(np.int64), chances / chances.sum(axis=1, keepdims=True), (size, len(edges))
    )
    upper = np.hstack([edges[:, 1:], np.full((len(edges), 1), np.inf)])
    replicate, stratum, cell = count.nonzero()
    return Replicates(
        edges[stratum, cell],
        upper[stratum, cell],
        count[replicate, stratum, cell].astype(float),
        strata.entry[stratum] if strata.entry.any() else None,
        replicate.searchsorted(np.arange(size + 1)),
    )


def _by_failure(
    law: Law,
    at: Coefficients,
    strata: Strata,
    chance: Floats,
    schedule: Schedule | None,
    size: int,
    random: np.random.Generator,
) -> Replicates:
    """Each stratum's number of failures by a binomial draw, then an age for each failure."""
    kinds = len(chance)
    if strata.count.max() == 1:
        failures = (random.random((size, kinds)) < chance).astype(np.intp)
    else:
        failures = random.binomial(strata.count.astype(np.int64), chance, (size, kinds))
    survivors = (strata.count - failures).ravel()
    # Each stratum of each replicate takes a row for every failure, then one for its survivors if it has any.
    rows = failures.ravel() + (survivors > 0)
    ends = rows.cumsum()
    stratum = np.tile(np.arange(kinds), size).repeat(rows)
    lower, upper, count = strata.stop[stratum], np.full(len(stratum), np.inf), np.ones(len(stratum))
    failed = np.ones(len(stratum), dtype=bool)
    last = ends[survivors > 0] - 1
    failed[last], count[last] = False, survivors[survivors > 0]

    own = stratum[failed]
    log_alive = log_survival(law, at, strata.entry)[own] + np.log1p(-random.random(len(own)) * chance[own])
    lives = np.minimum(law.ages_reaching(at, log_alive), strata.stop[own])
    lower[failed], upper[failed] = _as_observed(lives, strata, own, schedule)
    offsets, endless = np.append(0, ends[kinds - 1 :: kinds]), np.isinf(lower)
    if endless.any():
        # A unit that is never withdrawn and never fails was seen working as long as any in its replicate.
        seen = np.where(endless, 0.0, np.where(np.isinf(upper), lower, upper))
        oldest = np.maximum.reduceat(seen, offsets[:-1]).repeat(np.diff(offsets))
        lower = np.where(endless, np.maximum(oldest, strata.entry[stratum]), lower)
    entry = strata.entry[stratum] if strata.entry.any() else None
    return Replicates(lower, upper, None if count.max() == 1 else count, entry, offsets)


def _as_observed(
    lives: Floats, strata: Strata, own: Ints, schedule: Schedule | None
) -> tuple[Floats, Floats]:
    if schedule is not None:
        cell = np.maximum(schedule.edges.searchsorted(lives) - 1, 0)
        blind, begin, end = schedule.blind[cell], schedule.edges[cell], schedule.edges[cell + 1]
    elif strata.period.any():
        period, phase = strata.period[own], strata.phase[own]
        blind, end = period > 0, phase + np.ceil((np.maximum(lives, 1e-9 * period) - phase) / period) * period
        begin, end = np.where(period < np.inf, end - period, 0.0), np.where(period < np.inf, end, np.inf)
    else:
        return lives, lives
    begin, end = np.maximum(begin, strata.entry[own]), np.minimum(end, strata.stop[own])
    return np.where(blind, begin, lives), np.where(blind, end, lives)
