"""The posterior of a regression, as weighted points.

A regression has too many parameters for slices. Its rule is a fixed Sobol sequence, spread by a Student law
that is moved and stretched until it covers the posterior. Nothing in it is random.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._special import special
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.laws.regression import RegressionLaw
from lifedata.inference.posterior.base import Posterior
from lifedata.inference.posterior.matching import MatchingPrior, totals
from lifedata.inference.posterior.priors import Prior
from lifedata.inference.posterior.slices import Values, weighted_quantiles

MOST_PARAMETERS = 12
_ROUNDS = (2**11, 2**11, 2**12, 2**12, 2**15)  # of points; all but the last only shape the Student law
_FREEDOM = 4
_LEAST_WORTH = 1000  # the equal points that the weighted ones must be worth
_GROUPS_KEPT = 20


@dataclass(frozen=True)
class TermPrior:
    """A prior on (weights @ theta) / slope + offset, which takes the place of one column of theta."""

    prior: Prior
    weights: Floats
    offset: float = 0.0
    anchored: bool = False  # the anchor is added too


@dataclass(frozen=True)
class _Points:
    theta: Floats
    weight: Floats


class WeightedPosterior(Posterior):
    """`start` has a theta near each group's peak, or NaN. `terms` are by column, and set in order."""

    def __init__(
        self, fit: Fit, start: Floats, log_slope: Prior | None, terms: Mapping[int, TermPrior]
    ) -> None:
        assert isinstance(fit.law, RegressionLaw)
        self._law, self._sample, self._start = fit.law, fit.sample, start
        self._log_slope, self._terms = log_slope, terms
        self._matching = MatchingPrior.of(fit.sample)
        self._scored = [column in terms or (column == 1 and log_slope is not None) for column in fit.law.free]
        self._kept: dict[int, _Points | None] = {}

    def quantiles(self, values: Values, groups: Ints, scores: Sequence[float]) -> tuple[Floats, Floats]:
        found = np.full((len(scores), len(groups)), np.nan)
        for task in groups.argsort(kind="stable"):
            if (points := self._points(groups[task])) is not None:
                own = values(points.theta, np.full(len(points.theta), task))
                found[:, [task]] = weighted_quantiles(own[None], points.weight[None], scores)
        return found, np.zeros(len(groups))

    def draws(self, group: int, size: int, seed: int) -> Floats:
        points = self._points(group)
        assert points is not None
        order = np.random.default_rng(seed).permutation(len(points.weight))
        return points.theta[order[points.weight[order].cumsum().searchsorted((np.arange(size) + 0.5) / size)]]

    def _points(self, group: int) -> _Points | None:
        if group not in self._kept:
            self._kept = dict([*self._kept.items(), (group, self._integrated(group))][-_GROUPS_KEPT:])
        return self._kept[group]

    def _theta(self, x: Floats, group: int) -> Floats:
        """From the free columns, where a term with a prior has its normal score."""
        theta = np.tile(self._start[group], (len(x), 1))
        theta[:, self._law.free] = x
        if self._log_slope is not None:
            theta[:, 1] = self._log_slope.value(theta[:, 1])
        # An effect is held as its size times the slope. Taking that bend out leaves a nearly straight law.
        start = self._start[group]
        columns = [own for own in self._law.free if own != 1 and own not in self._terms]
        theta[:, columns] += np.expm1(theta[:, 1:2] - start[1]) * start[columns]
        for column, term in self._terms.items():
            value = term.prior.value(theta[:, column]) - term.offset - theta[:, 2] * term.anchored
            theta[:, column] = 0.0
            theta[:, column] = (value * np.exp(theta[:, 1]) - theta @ term.weights) / term.weights[column]
        return theta

    def _log_density(self, x: Floats, group: int) -> Floats:
        law, theta, groups = self._law, self._theta(x, group), np.full(len(x), group)
        found = totals(law, self._sample, theta, groups)
        density = found.loglik - (x[:, self._scored] ** 2).sum(axis=1) / 2
        if 0 in law.free and 0 not in self._terms:
            density += self._matching.of_location(found.hazard, groups)
        if 1 in law.free and self._log_slope is None:
            flat = len(set(law.free) - {1, *self._terms})
            density += self._matching.of_slope(
                theta[:, 1], found.hazard / found.hazard_from_new, groups, flat
            )
        return np.where(np.isfinite(density), density, -np.inf)

    def _integrated(self, group: int) -> _Points | None:
        start = np.where(self._scored, 0.0, self._start[group, self._law.free])
        if np.isnan(self._start[group]).any():
            return None
        centre, covariance = _peak(lambda x: self._log_density(x, group), start)
        order = np.argsort(
            np.array(self._law.free) != 1, kind="stable"
        )  # the slope has a long tail of its own
        for size in _ROUNDS:
            steps, log_proposal = _student_points(len(start), size)
            try:
                x = (
                    centre
                    + (steps @ np.linalg.cholesky(covariance[np.ix_(order, order)]).T)[:, order.argsort()]
                )
            except np.linalg.LinAlgError:
                return None
            log_weight = self._log_density(x, group) - log_proposal
            weight = np.exp(log_weight - special.logsumexp(log_weight))
            worth = 1 / (weight @ weight)
            # A few heavy points say little of the shape, so the law then moves only part of the way.
            trust, mean = worth / (worth + 10 * len(start)), weight @ x
            covariance = trust * ((x - mean).T * weight) @ (x - mean) + (1 - trust) * covariance
            centre = centre + trust * (mean - centre)
        kept = weight > 1e-12
        return _Points(self._theta(x[kept], group), weight[kept]) if worth >= _LEAST_WORTH else None


def _peak(log_density: Callable[[Floats], Floats], start: Floats) -> tuple[Floats, Floats]:
    """The mode, and the covariance of the normal law that matches it there."""
    from scipy.optimize import minimize

    step, size = 1e-4, len(start)
    moves = step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def descent(x: Floats) -> tuple[float, Floats]:
        values = -log_density(x + moves)
        return values[0], np.nan_to_num((values[1 : size + 1] - values[size + 1 :]) / (2 * step))

    mode = minimize(descent, start, jac=True, method="BFGS", options={"gtol": 1e-3}).x
    hessian = np.array([descent(mode + move)[1] - descent(mode - move)[1] for move in moves[1 : size + 1]])
    bends, axes = np.linalg.eigh((hessian + hessian.T) / (4 * step))
    return mode, (axes / np.maximum(bends, 0.01)) @ axes.T


def _student_points(dimensions: int, size: int) -> tuple[Floats, Floats]:
    """Points of two standard Student laws, of the first dimension and of the rest; and their log density."""
    from scipy.stats import qmc

    shares = qmc.Sobol(dimensions + 1, scramble=False).random(size) + 0.5 / size
    first = special.stdtrit(_FREEDOM, shares[:, 0])
    stretch = np.sqrt(_FREEDOM / 2 / special.gammaincinv(_FREEDOM / 2, shares[:, 1:2]))
    rest = special.ndtri(shares[:, 2:]) * stretch
    log_density = -(_FREEDOM + 1) / 2 * np.log1p(first**2 / _FREEDOM)
    log_density -= (_FREEDOM + dimensions - 1) / 2 * np.log1p((rest**2).sum(axis=1) / _FREEDOM)
    return np.column_stack([first, rest]), log_density
