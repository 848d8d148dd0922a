"""A straight line with a random intercept and slope, by REML or maximum likelihood, for many designs at once.

Each unit is reduced to its own least-squares line and its 2 x 2 information A. With P the covariance between
units over the noise variance, that line has the weight W = (A + det(A) adj(P)) / det(I + PA), so the mean
line and the noise are profiled out in closed form. Symmetric matrices are kept as (top, corner, bottom).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.core import jet as jets
from lifedata.inference.core.newton import Evaluation, Outcome, maximise

Symmetric = tuple[Any, ...]

_LEAST_NOISE = 1e-12  # as a share of the values' variance, so that exact readings keep a finite likelihood
_AS_IF_EXACT = 1000  # residual degrees of freedom that pin the noise there when the readings have none


@dataclass(frozen=True)
class Lines:
    """Arrays are (designs, units). A unit read at one age only has the slope 0 and no determinant."""

    information: Symmetric
    determinant: Floats
    intercept: Floats
    slope: Floats
    residual: Floats  # (designs,): the sum of squares about the units' own lines
    residual_dof: int
    readings: int


@dataclass(frozen=True)
class Mixed:
    """Arrays are (designs,)."""

    intercept: Floats
    slope: Floats
    covariance: Symmetric  # between units
    noise: Floats  # a variance
    loglik: Floats
    converged: Bools


def own_lines(x: Floats, y: Floats, offsets: Ints, sloped: Bools) -> Lines:
    """`x` is (designs, rows); `sloped` marks the units that were read at two ages or more."""
    sizes = np.diff(offsets)

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, offsets[:-1], axis=-1)

    x_mean, y_mean = total(x) / sizes, total(y) / sizes
    dx, dy = x - x_mean.repeat(sizes, axis=-1), y - y_mean.repeat(sizes)
    spread = total(dx * dx) * sloped
    slope = np.where(spread > 1e-24, total(dx * dy) / spread, 0.0)
    residual = ((dy - slope.repeat(sizes, axis=-1) * dx) ** 2).sum(axis=-1)
    dof = len(y) - len(sizes) - int(sloped.sum())
    added = 0 if dof else _AS_IF_EXACT
    residual = np.maximum(residual, _LEAST_NOISE * y.var() * (dof + added))
    information = sizes + 0.0 * x_mean, sizes * x_mean, spread + sizes * x_mean**2
    return Lines(
        information, sizes * spread, y_mean - slope * x_mean, slope, residual, dof + added, len(y) + added
    )


def weights(ratio: Symmetric, information: Symmetric, determinant: Any) -> tuple[Symmetric, Any]:
    """W and det(I + PA), for arrays or jets."""
    top, corner, bottom = ratio
    size = (top * bottom - corner * corner) * determinant + 1
    size = size + top * information[0] + corner * (2 * information[1]) + bottom * information[2]
    adjugate = bottom, -corner, top
    return tuple(
        (part * determinant + own) / size for part, own in zip(adjugate, information, strict=True)
    ), size


def _profile(lines: Lines, factor: list[jets.Jet], designs: Ints, restricted: bool) -> tuple[jets.Jet, ...]:
    """The log-likelihood, the mean line and the noise variance at the Cholesky factor of P."""
    first, cross, second = factor
    ratio = first * first, first * cross, cross * cross + second * second
    information = tuple(part[designs] for part in lines.information)
    (top, corner, bottom), size = weights(ratio, information, lines.determinant[designs])
    a, g = lines.intercept[designs], lines.slope[designs]

    def total(jet: jets.Jet) -> jets.Jet:
        return jet.map(lambda part: part.sum(axis=1, keepdims=True))

    pull_a, pull_g = total(top * a + corner * g), total(corner * a + bottom * g)
    all_top, all_corner, all_bottom = total(top), total(corner), total(bottom)
    volume = all_top * all_bottom - all_corner * all_corner
    mean_a = (all_bottom * pull_a - all_corner * pull_g) / volume
    mean_g = (all_top * pull_g - all_corner * pull_a) / volume
    da, dg = a - mean_a, g - mean_g
    squares = total(top * da * da + corner * da * dg * 2 + bottom * dg * dg) + lines.residual[designs, None]
    dof = lines.readings - 2 * restricted
    deviance = total(size.log()) + ((squares * (2 * np.pi / dof)).log() + 1) * dof
    if restricted:
        deviance = deviance + volume.log()
    return tuple(part.map(np.ravel) for part in (deviance * -0.5, mean_a, mean_g, squares * (1 / dof)))


def fit_mixed(lines: Lines, *, restricted: bool, iterations: int = 80) -> Mixed:
    """A singular covariance is an ordinary peak in the Cholesky factor, so the same climb finds it."""
    designs = np.arange(len(lines.residual))
    noise = lines.residual / lines.residual_dof
    best = lines.determinant >= np.median(lines.determinant, axis=1, keepdims=True)
    spreads = [np.sqrt(part.var(axis=1, where=best) / noise) + 0.1 for part in (lines.intercept, lines.slope)]
    units = np.stack([spreads[0], spreads[1], spreads[1]], axis=1)

    def objective(theta: Floats, members: Ints) -> Evaluation:
        factor = [jets.variable(theta[:, [k]], k) * units[members][:, [k]] for k in range(3)]
        loglik = _profile(lines, factor, members, restricted)[0]
        return Evaluation(theta, loglik.value, *loglik.dense(range(3), len(members)))

    start = np.tile([0.8, 0.05, 0.7], (len(designs), 1))
    optimum = maximise(objective, start, range(3), tolerance=1e-9, iterations=iterations)
    first, cross, second = (optimum.theta * units).T
    loglik, intercept, slope, noise = (
        part.value
        for part in _profile(
            lines, [jets.Jet(c[:, None]) for c in (first, cross, second)], designs, restricted
        )
    )
    covariance = noise * first**2, noise * first * cross, noise * (cross**2 + second**2)
    return Mixed(intercept, slope, covariance, noise, loglik, optimum.outcome <= Outcome.PLATEAU)
