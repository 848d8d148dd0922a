"""Samples drawn from a law under a design, as the groups of one batch."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias, TypeVar

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._lazy import cached_property
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages, Sample, build_sample
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.solve import refit
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.simulation.design import Design, FailureStopped, Schedule, Strata, check_size

_ROWS_AT_ONCE = 400_000
_REPLICATES_AT_ONCE = 2000


Seed: TypeAlias = tuple[int, ...]  # the user's, and then the numbers of the parts that draw apart
_Kind = TypeVar("_Kind", bound="Batch")


class Batch(ABC):
    """Simulated samples, to be fitted as the groups of one call."""

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def rows(self) -> int: ...

    @abstractmethod
    def head(self, size: int) -> Self: ...

    @classmethod
    @abstractmethod
    def joined(cls, batches: Sequence[Self]) -> Self: ...

    @abstractmethod
    def refit(self, law: Law, truth: Floats) -> Fit:
        """`truth` is the theta at which each sample was simulated."""


class Scheme(ABC):
    """A design for a law that needs more than ages to be simulated."""

    @abstractmethod
    def batches(self, law: Law, theta: Floats, total: int, seed: Seed, at_once: int) -> Iterator[Batch]: ...


@dataclass(frozen=True)
class Replicates(Batch):
    """Rows sorted by replicate, in no order within one. A count may be zero."""

    lower: Floats
    upper: Floats
    count: Floats | None
    entry: Floats | None
    offsets: Ints
    marks: Floats | None = None  # (columns, rows) of whatever else is known of each row

    @cached_property
    def sample(self) -> Sample:
        return build_sample(self.lower, self.upper, self.count, self.entry, self.offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def rows(self) -> int:
        return len(self.lower)

    @property
    def replicate_of_row(self) -> Ints:
        return np.arange(len(self)).repeat(np.diff(self.offsets))

    def pick(self, rows: Ints | slice, offsets: Ints) -> Self:
        count, entry, marks = (
            None if own is None else own[..., rows] for own in (self.count, self.entry, self.marks)
        )
        return type(self)(self.lower[rows], self.upper[rows], count, entry, offsets, marks)

    def head(self, size: int) -> Self:
        offsets = self.offsets[: size + 1]
        return self.pick(slice(offsets[-1]), offsets)

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        def column(name: str, default: float) -> Floats | None:
            parts = [(getattr(batch, name), batch.rows) for batch in batches]
            if all(part is None for part, _ in parts):
                return None
            return np.hstack([np.full(rows, default) if part is None else part for part, rows in parts])

        return cls(
            np.concatenate([batch.lower for batch in batches]),
            np.concatenate([batch.upper for batch in batches]),
            column("count", 1.0),
            column("entry", 0.0),
            np.concatenate([[0], *(np.diff(batch.offsets) for batch in batches)]).cumsum(),
            column("marks", 0.0),
        )

    def refit(self, law: Law, truth: Floats) -> Fit:
        return refit(law, self.sample, truth)


def join(batches: Sequence[_Kind]) -> _Kind:
    return batches[0] if len(batches) == 1 else batches[0].joined(batches)


def batches_of(
    law: Law, theta: Floats, design: Design | Scheme, total: int, seed: Seed, at_once: int
) -> Iterator[Batch]:
    if isinstance(design, Scheme):
        return design.batches(law, theta, total, seed, at_once)
    return simulate(law, theta, design, total, seed, at_once=at_once)


def simulate(
    law: Law,
    theta: Floats,
    design: Design,
    total: int,
    seed: int | Seed,
    *,
    at_once: int = _REPLICATES_AT_ONCE,
) -> Iterator[Replicates]:
    """`total` samples in batches of bounded size, at one theta or at one for each of the design's conditions.

    The same seed gives the same random numbers at another theta, as far as the numbers of failures allow.
    """
    thetas = np.atleast_2d(theta)
    coefs = law.coefficients(thetas, derivatives=False)
    done = batch = 0
    while done < total:
        random = np.random.default_rng([*(seed if isinstance(seed, tuple) else [seed]), batch])
        most = min(total - done, at_once)
        if isinstance(design, FailureStopped):
            check_size(len(design.at_risk), total)
            size = _batch_size(len(design.at_risk), most)
            yield _until_failures(law, coefs, design, size, random)
        else:
            strata = design.draw(random)
            if strata.condition is not None:
                coefs = law.coefficients(thetas[strata.condition.astype(np.intp)], derivatives=False)
            chance = -np.expm1(log_survival(law, coefs, strata.stop) - log_survival(law, coefs, strata.entry))
            rows = len(chance) + chance @ strata.count
            schedule = design.schedule
            counted = schedule is not None and schedule.blind.all() and strata.condition is None
            if schedule is not None and counted and len(chance) * len(schedule.blind) < 4 * rows:
                size = _batch_size(len(chance) * len(schedule.edges), most)
                yield _by_cell(law, coefs, strata, schedule, size, random)
            else:
                check_size(rows, total)
                size = _batch_size(rows, most)
                yield _by_failure(law, coefs, strata, chance, schedule, size, random)
        done, batch = done + size, batch + 1


def log_survival(law: Law, coefs: Coefficients, ages: Floats) -> Floats:
    """log R, where age 0 stands for new: no unit has failed yet, whatever the law puts below zero."""
    log_reliability = law.log_reliability(coefs, Ages(ages)).value
    if ages.size and ages.min() > 0 and ages.max() < np.inf:
        return log_reliability
    ends = np.where(ages > 0, log_reliability if law.some_never_fail else -np.inf, 0.0)
    return np.where((ages > 0) & (ages < np.inf), log_reliability, ends)


def _batch_size(rows: float, most: int) -> int:
    # A power of two, so that a small change of theta does not change how the random numbers are dealt.
    fitting = 2 ** int(np.log2(max(_ROWS_AT_ONCE / max(rows, 1), 1)))
    return min(fitting, _REPLICATES_AT_ONCE, most)


def _until_failures(
    law: Law, coefs: Coefficients, design: FailureStopped, size: int, random: np.random.Generator
) -> Replicates:
    """The first failures of many units directly, from the spacings of exponential order statistics."""
    hazard = (random.standard_exponential((size, len(design.at_risk))) / design.at_risk).cumsum(axis=1)
    ages = law.ages_reaching(coefs, -hazard.ravel()).reshape(hazard.shape)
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
    law: Law, coefs: Coefficients, strata: Strata, schedule: Schedule, size: int, random: np.random.Generator
) -> Replicates:
    """Inspection counts by multinomial draws."""
    edges = np.clip(schedule.edges, strata.entry[:, None], strata.stop[:, None])
    log_alive = log_survival(law, coefs, edges.ravel()).reshape(edges.shape)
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
    coefs: Coefficients,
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
    log_alive = log_survival(law, coefs, strata.entry)[own] + np.log1p(-random.random(len(own)) * chance[own])
    if strata.condition is not None:
        coefs = [Jet(part.value[own]) for part in coefs]
    lives = np.minimum(law.ages_reaching(coefs, log_alive), strata.stop[own])
    lower[failed], upper[failed] = _as_observed(lives, strata, own, schedule)
    offsets, endless = np.append(0, ends[kinds - 1 :: kinds]), np.isinf(lower)
    if endless.any():
        # A unit that is never withdrawn and never fails was seen working as long as any in its replicate.
        seen = np.where(endless, 0.0, np.where(np.isinf(upper), lower, upper))
        oldest = np.maximum.reduceat(seen, offsets[:-1]).repeat(np.diff(offsets))
        lower = np.where(endless, np.maximum(oldest, strata.entry[stratum]), lower)
    entry = strata.entry[stratum] if strata.entry.any() else None
    marks = None if strata.condition is None else strata.condition[None, stratum]
    return Replicates(lower, upper, None if count.max() == 1 else count, entry, offsets, marks)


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
