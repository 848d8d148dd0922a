"""The population behind the units' own paths, by REML or maximum likelihood, for many designs at once.

statsmodels fits one design at a time, and a forecast takes hundreds. With P the covariance between units
over the noise variance, a unit's z has the covariance S = I + R P R' and its path the weight W = R'S⁻¹R.
The mean path and the noise are profiled out in closed form, and Newton's method finds the factor of P.
"""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.core.newton import Evaluation, Outcome, maximise
from lifedata.inference.degradation import matrices as small
from lifedata.inference.degradation.lines import Lines


@dataclass(frozen=True)
class Mixed:
    """The last axis runs over designs."""

    mean: Floats  # of each coefficient
    covariance: Floats  # between units
    noise: Floats  # a variance
    loglik: Floats
    converged: Bools


def weights(triangle: Floats, factor: Floats) -> Floats:
    """W for each unit. `factor` is that of P."""
    root = small.root_of_one_plus_square(small.product(triangle, factor[..., None]))
    whitened = small.solved(root, triangle)
    return small.product(small.turned(whitened), whitened)


def _inverse(matrix: Floats) -> tuple[Floats, Floats]:
    """Of positive definite matrices, with the log determinant. NaN where one is singular."""
    root = small.cholesky(matrix)
    half = small.solved(root, np.eye(len(matrix))[..., None])
    log_volume = 2 * np.log(small.diagonal(root)).sum(axis=0)
    return small.product(small.turned(half), half), np.where(np.isfinite(log_volume), log_volume, np.nan)


class _Profile:
    def __init__(
        self,
        triangle: Floats,
        vector: Floats,
        residual: Floats,
        readings: int,
        factor: Floats,
        restricted: bool,
    ) -> None:
        self._factor, self._restricted, self._dof = factor, restricted, readings - len(factor) * restricted
        root = small.root_of_one_plus_square(small.product(triangle, factor[..., None]))
        whitened, vector = small.solved(root, triangle), small.solved(root, vector)
        self._weights = small.product(small.turned(whitened), whitened)
        self._variance, log_volume = _inverse(self._weights.sum(axis=-1))
        self.mean = small.applied(self._variance, small.applied(small.turned(whitened), vector).sum(axis=-1))
        errors = vector - small.applied(whitened, self.mean[..., None])
        self._pulls = small.applied(small.turned(whitened), errors)
        self.noise = ((errors**2).sum(axis=(0, 2)) + residual) / self._dof
        deviance = 2 * np.log(small.diagonal(root)).sum(axis=(0, 2)) + log_volume * restricted
        self.loglik = -0.5 * (deviance + self._dof * (np.log(2 * np.pi * self.noise) + 1))

    def slopes(self) -> tuple[Floats, Floats]:
        """The gradient and Hessian in the lower triangle of the factor, from those in P."""
        weight, terms, designs = self._weights, len(self._factor), len(self.noise)
        pulls = self._pulls / np.sqrt(self.noise)[:, None]
        squares = pulls[:, None] * pulls
        explained = squares
        if self._restricted:
            explained = squares + small.product(small.product(weight, self._variance[..., None]), weight)
        gradient = small.stacked((explained - weight).sum(axis=-1)) / 2

        def with_weights(other: Floats) -> Floats:
            """(designs, a, b, *others): the sum over units of W[a, b] * other[...]."""
            left, right = (own.reshape(-1, *own.shape[-2:]) for own in (weight, other))
            sums = left.transpose(1, 0, 2) @ right.transpose(1, 2, 0)
            return sums.reshape(designs, terms, terms, *other.shape[:-2])

        rows, columns = np.tril_indices(terms)
        units = np.zeros((len(rows), terms, terms))
        units[np.arange(len(rows)), rows, columns] = 1
        moves = units @ small.stacked(self._factor).swapaxes(1, 2)[:, None]
        moves = (moves + moves.swapaxes(2, 3)).reshape(designs, len(rows), -1)  # of P, for each entry
        variance, flat = small.stacked(self._variance), (designs, terms**2, terms**2)
        bent = with_weights(weight / 2 - explained).transpose(0, 4, 1, 2, 3).reshape(flat)
        hessian = moves @ bent @ moves.swapaxes(1, 2)
        shifts = with_weights(pulls).reshape(designs, terms, -1) @ moves.swapaxes(1, 2)  # of the mean
        hessian += shifts.swapaxes(1, 2) @ variance @ shifts
        gains = moves @ small.stacked(squares.sum(axis=-1)).reshape(designs, -1, 1)  # in the noise
        hessian += gains * gains.swapaxes(1, 2) / (2 * self._dof)
        if self._restricted:
            losses = moves @ with_weights(weight).transpose(0, 2, 3, 1, 4).reshape(flat)
            losses = variance[:, None] @ losses.reshape(designs, -1, terms, terms)
            hessian += np.einsum("dipq,djqp->dij", losses, losses) / 2
        hessian += 2 * gradient[:, rows[:, None], rows] * (columns[:, None] == columns)
        return (moves @ gradient.reshape(designs, -1, 1))[..., 0], hessian


def _start(lines: Lines) -> tuple[Floats, Floats]:
    """Axes on which the units' own coefficients have about unit scatter, and the share of it that is real."""
    terms, units = len(lines.vector), lines.vector.shape[-1]
    information = small.product(small.turned(lines.triangle), lines.triangle).sum(axis=-1) / units
    axes = small.turned(small.solved(small.cholesky(information), np.eye(terms)[..., None]))
    volumes = small.diagonal(lines.triangle).prod(axis=0)
    best = volumes >= np.median(volumes, axis=1, keepdims=True) * (1 - 1e-9)
    best &= (volumes > 0) | ~(volumes > 0).any(axis=1, keepdims=True)
    own = small.applied(small.turned(small.cholesky(information))[..., None], lines.coefficients)
    own = (own - own.mean(axis=-1, where=best, keepdims=True)) * best
    scatter = (
        np.einsum("adu,bdu->dab", own, own)
        / (np.maximum(best.sum(axis=1) - 1, 1) * lines.noise)[:, None, None]
    )
    variances, turn = np.linalg.eigh(np.where(np.isfinite(scatter), scatter, 0.0))
    variances, turn = np.maximum(variances[:, ::-1], 1.0), turn[..., ::-1]
    axes = small.product(axes, small.unstacked(turn * np.sqrt(variances)[:, None]))
    return axes, np.maximum(1 - 1 / variances, 0.04)


def fit_mixed(lines: Lines, *, restricted: bool, tolerance: float = 1e-9) -> Mixed:
    """A singular covariance is an ordinary peak in the Cholesky factor, so the same climb finds it."""
    (axes, shares), terms = _start(lines), len(lines.vector)
    triangle, (rows, columns) = small.product(lines.triangle, axes[..., None]), np.tril_indices(terms)

    def factor_of(theta: Floats) -> Floats:
        factor = np.zeros((terms, terms, len(theta)))
        factor[rows, columns] = theta.T
        return factor

    def profile(theta: Floats, members: Ints | slice) -> _Profile:
        own = triangle[:, :, members], lines.vector[:, members], lines.residual[members, 0]
        return _Profile(*own, lines.readings, factor_of(theta), restricted)

    def objective(theta: Floats, members: Ints) -> Evaluation:
        here = profile(theta, slice(None) if len(members) == len(shares) else members)
        return Evaluation(theta, here.loglik, *here.slopes())

    start = np.sqrt(shares)[:, rows] * (rows == columns)
    optimum = maximise(objective, start, range(len(rows)), tolerance=tolerance, iterations=80)
    peak, factor = profile(optimum.theta, slice(None)), small.product(axes, factor_of(optimum.theta))
    stretch = np.linalg.slogdet(np.nan_to_num(small.stacked(axes)))[1] * restricted
    return Mixed(
        small.applied(axes, peak.mean),
        small.product(factor, small.turned(factor)) * peak.noise,
        peak.noise,
        peak.loglik + np.nan_to_num(stretch, neginf=np.nan) - lines.log_volume[:, 0] / 2,
        optimum.outcome <= Outcome.PLATEAU,
    )


def fit_apart(lines: Lines, *, restricted: bool) -> Mixed:
    """With no law between units: each has coefficients of its own, and they share only the noise."""
    sizes = small.diagonal(lines.triangle)
    dof = lines.residual_dof if restricted else lines.readings
    deviance = lines.log_volume[:, 0] + dof * (np.log(2 * np.pi * lines.residual[:, 0] / dof) + 1)
    if restricted:
        deviance += 2 * np.log(np.where(sizes > 0, sizes, 1.0)).sum(axis=(0, 2))
    told = np.count_nonzero(sizes, axis=(0, 2)) == lines.readings - lines.residual_dof
    mean = lines.coefficients.mean(axis=-1, where=sizes[1] > 0)
    covariance = np.zeros((len(mean), *mean.shape))
    return Mixed(mean, covariance, lines.noise, np.where(told, -deviance / 2, np.nan), told)
