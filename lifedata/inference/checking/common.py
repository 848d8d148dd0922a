"""Likelihood-ratio tests that groups share a shape, or a whole distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.checking.goodness import Tally
from lifedata.inference.core.newton import Evaluation, Outcome, maximise
from lifedata.inference.core.sample import Sample, build_sample
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws.base import Law, SimpleLaw
from lifedata.inference.simulation.design import Design
from lifedata.inference.simulation.replicates import Replicates, join, simulate

_ROWS_AT_ONCE = 1_000_000
_MOST_REDRAWS = 8


@dataclass(frozen=True)
class Separate:
    """Sets of groups, each group with its own fit. Set s is the groups `members[s]` of `rows`."""

    rows: Replicates
    theta: Floats
    loglik: Floats
    members: Ints


def shape_column(law: Law, theta: Floats) -> int | None:
    """The column of theta that alone sets the law's free shape or spread, if there is one."""
    if not isinstance(law, SimpleLaw) or law.spread_term is None or law.spread_term in law.fixed:
        return None
    spread = law.parameters(law.coefficients(theta))[law.terms.index(law.spread_term)]
    return next(iter(spread.grad)) if len(spread.grad) == 1 else None


def at_certainty(fit: Fit) -> Bools:
    """Groups in which nothing failed, or nothing was seen working: a free location explains them fully."""
    sample = fit.sample
    one_sided = (sample.failures == 0) | (sample.left.units == sample.informative_units)
    law = fit.law
    moves_freely = 0 in law.free if isinstance(law, SimpleLaw) else not law.fixed
    return one_sided & ~fit.ok & (sample.informative_units > 0) & moves_freely


def common_shape(law: Law, separate: Separate, column: int) -> tuple[Floats, Floats]:
    """Each set's likelihood-ratio statistic, and the thetas (sets, groups, width) with one `column`.

    Newton's method climbs the profile of the shared column; each of its steps is one batched fit.
    """
    sample, members = separate.rows.sample, separate.members
    own = [key for key in law.free if key != column]
    size = members.shape[1]
    best, highest = separate.theta[members], np.full(len(members), -np.inf)

    def profile(shared: Floats, sets: Ints) -> Evaluation:
        groups, theta = members[sets].ravel(), best[sets].reshape(-1, law.width)
        theta[:, column] = shared[:, 0].repeat(size)

        def conditional(point: Floats, tasks: Ints) -> Evaluation:
            loglik = log_likelihood(law, sample, point, groups[tasks])
            return Evaluation(point, loglik.value, *loglik.dense(own, len(tasks)))

        settled = np.ones(len(groups), dtype=bool)
        if own:
            optimum = maximise(conditional, theta, own, iterations=1000)
            theta, settled = optimum.theta, optimum.outcome == Outcome.CONVERGED
        loglik = log_likelihood(law, sample, theta, groups)
        gradient, hessian = loglik.dense([column, *own], len(groups))
        inner = np.where(settled[:, None, None], hessian[:, 1:, 1:], -np.eye(len(own)))
        followed = (hessian[:, :1, 1:] @ np.linalg.solve(inner, hessian[:, 1:, :1]))[:, 0, 0]
        value, slope, curvature = (
            part.reshape(-1, size).sum(axis=1)
            for part in (np.where(settled, loglik.value, np.nan), gradient[:, 0], hessian[:, 0, 0] - followed)
        )
        better = value > highest[sets]
        best[sets[better]], highest[sets[better]] = theta.reshape(-1, size, law.width)[better], value[better]
        return Evaluation(shared, value, slope[:, None], curvature[:, None, None])

    # A shape far steeper than a group's own overflows its likelihood, so the start leans to the flattest.
    weight, steepness = sample.failures[members], separate.theta[members, column]
    start = -np.log((weight * np.exp(-steepness)).sum(axis=1) / weight.sum(axis=1))
    optimum = maximise(profile, start[:, None], [0])
    return _ratio(separate, np.where(optimum.outcome == Outcome.CONVERGED, optimum.value, np.nan)), best


def common_distribution(law: Law, separate: Separate) -> tuple[Floats, Fit]:
    """Each set's likelihood-ratio statistic, and the fit of its groups pooled."""
    pooled = maximum_likelihood(law, _pooled(separate.rows, separate.members))
    return _ratio(separate, np.where(pooled.ok, pooled.loglik, np.nan)), pooled


def _ratio(separate: Separate, common: Floats) -> Floats:
    ratio = 2 * (separate.loglik[separate.members].sum(axis=1) - common)
    # Clearly below zero, a separate fit stopped on a lesser peak.
    return np.where(ratio > -1e-4, np.maximum(ratio, 0.0), np.nan)


def _pooled(rows: Replicates, members: Ints) -> Sample:
    sizes = np.diff(rows.offsets)[members].ravel()
    ends = sizes.cumsum()
    picked = (rows.offsets[members].ravel() - ends + sizes).repeat(sizes) + np.arange(ends[-1])
    count, entry = (None if column is None else column[picked] for column in (rows.count, rows.entry))
    offsets = np.append(0, ends[members.shape[1] - 1 :: members.shape[1]])
    return build_sample(rows.lower[picked], rows.upper[picked], count, entry, offsets)


@dataclass(frozen=True)
class Null:
    """The groups as a test's null hypothesis has them."""

    law: Law
    theta: Floats  # a row for each group
    designs: Sequence[Design]
    takes_certain: bool  # whether the test can use a group that is `at_certainty`
    statistic: Callable[[Separate], Floats]

    def tally(
        self, observed: float, rows: float, simulations: int, seed: int, advance: Callable[[float], object]
    ) -> Tally:
        """`rows` is about the size of one simulated set."""
        tally, at_once = Tally.of(np.array([observed])), max(int(_ROWS_AT_ONCE / rows), 1)
        for done in range(0, simulations, at_once):
            size = min(at_once, simulations - done)
            separate = self._draw(size, np.random.default_rng([seed, done]))
            if len(separate.members):
                tally.add(self.statistic(separate)[:, None])
            advance(size)
        return tally

    def _draw(self, size: int, random: np.random.Generator) -> Separate:
        """Groups are independent, so each is redrawn on its own until the test can use it, as in the data."""
        groups = len(self.designs)
        members, filled = np.zeros((size, groups), dtype=np.intp), np.zeros(groups, dtype=np.intp)
        batches: list[Replicates] = []
        thetas, logliks, drawn = [], [], 0
        for attempt in range(_MOST_REDRAWS):
            wanted = np.where(filled < size, (size - filled + 2 * attempt) * (attempt + 1), 0)
            if not wanted.any():
                break
            seeds = random.integers(2**62, size=groups).tolist()
            batches.append(
                join(
                    [
                        part
                        for group in wanted.nonzero()[0].tolist()
                        for part in simulate(
                            self.law, self.theta[group], self.designs[group], wanted[group], seeds[group]
                        )
                    ]
                )
            )
            # The full search, as for the data: the peak nearest the truth would make the ratios too small.
            fit = maximum_likelihood(self.law, batches[-1].sample)
            usable = (fit.ok | (at_certainty(fit) & self.takes_certain)).nonzero()[0]
            owner = np.arange(groups).repeat(wanted)[usable]
            place = filled[owner] + np.arange(len(owner)) - owner.searchsorted(owner)
            needed = place < size
            members[place[needed], owner[needed]] = drawn + usable[needed]
            filled += np.bincount(owner[needed], minlength=groups)
            thetas.append(fit.theta)
            logliks.append(np.where(fit.ok, fit.loglik, 0.0))
            drawn += fit.sample.n_groups
        return Separate(join(batches), np.vstack(thetas), np.hstack(logliks), members[: filled.min()])
