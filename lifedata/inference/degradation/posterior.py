"""Plausible populations for a few units read at different ages, from the exact REML posterior.

The inverse Wishart draws give every unit the same noise, which shrinks a sparsely read unit too far. Here
each draw starts a short Metropolis chain on P, the covariance over the noise variance. Its prior is 1 /
det(I + PA) for units of average information A: a little flatter than Jeffreys's power of 1.5, which also
shrinks too far, but which three units need for a proper posterior. The noise and the mean line then follow
in closed form.
"""

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.inference.degradation import matrices as small
from lifedata.inference.degradation.draws import Draws, draws_of

_MOST_UNITS = 20  # with more, the covariance is known well enough for the plain draws
_STEPS = 40

Symmetric = tuple[Floats, ...]  # top, corner and bottom of a 2 x 2 matrix


def _weights(ratio: Symmetric, information: Symmetric, determinant: Floats) -> tuple[Symmetric, Floats]:
    """W and det(I + PA), in a closed form that is quick enough for so many steps."""
    top, corner, bottom = ratio
    size = (top * bottom - corner * corner) * determinant + 1
    size = size + top * information[0] + corner * (2 * information[1]) + bottom * information[2]
    adjugate = bottom, -corner, top
    return tuple(
        (part * determinant + own) / size for part, own in zip(adjugate, information, strict=True)
    ), size


def for_known_units(start: Draws, random: np.random.Generator) -> Draws:
    """The populations from which to predict the units that were read."""
    fit, lines, size = start.fit, start.fit.lines, len(start.design)
    units, alike = fit.series.units, np.allclose(lines.triangle[:, :, 0], lines.triangle[:, :, 0, :1])
    if units > _MOST_UNITS or alike or fit.path.settles or fit.series.too_few:
        return start
    squares = small.product(small.turned(lines.triangle), lines.triangle)
    volumes = small.diagonal(lines.triangle).prod(axis=0) ** 2
    # Arrays are (units, draws), so that sums over units run along whole rows.
    *information, determinant, a, g = (
        part.T.take(start.design, axis=1)
        for part in (*squares[0], squares[1, 1], volumes, *lines.coefficients)
    )
    average = tuple(part.mean(axis=0) for part in information)
    power = 1.0 if fit.series.sloped.sum() > 3 else 1.5
    residual, dof = lines.residual[start.design, 0], lines.readings - 2

    def given(factor: Floats) -> tuple[Floats, ...]:
        """The log density, the mean line, the sum of squares, and the slope's and intercept's weights."""
        ratio = _squared(factor)
        weight, sizes = _weights(ratio, tuple(information), determinant)
        top, corner, bottom = (part.sum(axis=0) for part in weight)
        pull_a, pull_g = ((weight[k] * a + weight[k + 1] * g).sum(axis=0) for k in (0, 1))
        volume = top * bottom - corner**2
        mean_a, mean_g = (
            (bottom * pull_a - corner * pull_g) / volume,
            (top * pull_g - corner * pull_a) / volume,
        )
        da, dg = a - mean_a, g - mean_g
        squares = residual + (weight[0] * da**2 + 2 * weight[1] * da * dg + weight[2] * dg**2).sum(axis=0)
        prior = -power * np.log(_weights(ratio, average, average[0] * average[2] - average[1] ** 2)[1])
        jacobian = 4 * np.log(factor[0]) + 2 * np.log(factor[2])  # of steps that multiply the factor
        loglik = -0.5 * (np.log(sizes).sum(axis=0) + np.log(volume) + dof * np.log(squares))
        return loglik + prior + jacobian, mean_a, mean_g, squares, volume / top, top, corner

    (top, corner), (_, bottom) = start.populations.covariance / start.populations.noise
    factor = np.sqrt([top, top, np.maximum(bottom - corner**2 / top, 1e-12 * bottom)])
    factor[1] = corner / factor[0]
    height = given(factor)[0]
    for _ in range(_STEPS):
        first, cross, second = random.standard_normal((3, size)) * 1.3 / np.sqrt(units)
        cross, first, second = 1.5 * cross * np.exp((first + second) / 2), np.exp(first), np.exp(second)
        trial = np.stack([factor[0] * first, factor[1] * first + factor[2] * cross, factor[2] * second])
        reached = given(trial)[0]
        taken = reached - height > -random.standard_exponential(size)
        factor, height = np.where(taken, trial, factor), np.where(taken, reached, height)

    _, mean_a, mean_g, squares, slope_weight, top, corner = given(factor)
    noise = squares / special.chdtri(dof, random.random(size))
    error_a, error_g = random.standard_normal((2, size)) * np.sqrt(noise / [top, slope_weight])
    mean = np.array([mean_a + error_a - corner / top * error_g, mean_g + error_g])
    top, corner, bottom = _squared(factor)
    return draws_of(fit, start.design, mean, np.array([[top, corner], [corner, bottom]]) * noise, noise)


def _squared(factor: Floats) -> Symmetric:
    first, cross, second = factor
    return first**2, first * cross, cross**2 + second**2
