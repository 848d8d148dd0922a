"""Populations that the readings leave plausible: generalised pivotal draws.

The units' own paths scatter with the covariance between units plus that of their noise. That total is drawn
from an inverse Wishart law, the noise from an inverse chi-square, and their difference is cut off at
singular. For equal reading times and little noise this gives the exact normal tolerance bounds.
"""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._special import special
from lifedata.inference.degradation import matrices as small
from lifedata.inference.degradation.fitting import PathFit
from lifedata.inference.degradation.mixed import weights
from lifedata.models.crossing import Populations


@dataclass(frozen=True)
class Draws:
    fit: PathFit
    design: Ints
    populations: Populations

    def paces(self, stress: Floats) -> Floats:
        """(conditions, draws): the path's own age for a unit of time."""
        return self.fit.designs.paces(self.fit.series, stress)[self.design].T


def draws_of(fit: PathFit, design: Ints, mean: Floats, covariance: Floats, noise: Floats) -> Draws:
    designs = fit.designs.take(design)
    extra = noise * designs.ratio**2
    if fit.series.destructive:  # the noise cannot be told from the spread of the starts
        drift = mean[1:] / mean[1:].sum(axis=0)
        covariance = np.zeros_like(covariance)
        covariance[0, 0], covariance[1:, 1:] = noise, extra * drift * drift[:, None]
        noise = extra = np.zeros_like(noise)
    populations = Populations(fit.path, designs.bend, mean, covariance, noise, extra, fit.first_ages[design])
    return Draws(fit, design, populations)


def estimated(fit: PathFit) -> Draws:
    mixed, first = fit.mixed, np.zeros(1, dtype=np.intp)
    return draws_of(fit, first, mixed.mean[:, first], mixed.covariance[..., first], mixed.noise[first])


def drawn(
    fit: PathFit, size: int, random: np.random.Generator, *, with_priors: bool, for_units: bool
) -> Draws:
    """`for_units` keeps clear of singular draws, under which a unit's readings would count for nothing."""
    mixed, lines, terms = fit.mixed, fit.lines, len(fit.path.coefficients)
    chances = special.softmax(fit.log_masses(with_priors=with_priors)).cumsum()
    design = chances.searchsorted(random.random(size) * chances[-1], side="right")
    if fit.series.too_few or fit.series.destructive:
        noise = lines.residual[design, 0] / _chi_square(lines.residual_dof, random, size)
        errors = small.solved_upper(lines.triangle[..., design, 0], random.standard_normal((terms, size)))
        return draws_of(
            fit, design, mixed.mean[:, design] + errors * np.sqrt(noise), mixed.covariance[..., design], noise
        )

    weight = weights(lines.triangle, small.cholesky(mixed.covariance / mixed.noise))
    # Units that were read little count for less than one.
    slope_weight = np.maximum(weight[1, 1, 0] - weight[0, 1, 0] ** 2 / weight[0, 0, 0], 0.0)
    effective, units = max(slope_weight.sum() ** 2 / (slope_weight**2).sum(), 2.0), weight.shape[-1]
    # The root of the total for a typical unit. Reversing the order of the terms makes it a lower triangle.
    inverse_root = small.turned(small.cholesky((weight.mean(axis=-1) / mixed.noise)[::-1, ::-1]))[::-1, ::-1]
    root = small.stacked(small.solved(inverse_root, np.eye(terms)[..., None]))[design]
    # On the axes where the estimated total is the identity, this part of it is noise.
    real = small.product(small.product(inverse_root, mixed.covariance), small.turned(inverse_root))
    noise_part = np.eye(terms) - small.stacked(real)[design]

    # These degrees of freedom give every combination of the terms the chi-square law of a sample variance.
    bartlett, (rows, columns) = np.zeros((terms, terms, size)), np.tril_indices(terms, -1)
    for k in range(terms):
        bartlett[k, k] = np.sqrt(_chi_square(effective + terms - 2 - k, random, size))
    bartlett[rows, columns] = random.standard_normal((len(rows), size))
    spread = small.stacked(small.turned(small.solved(bartlett, np.eye(terms)[..., None]))) * np.sqrt(
        effective - 1
    )
    inflation = lines.residual_dof / _chi_square(lines.residual_dof, random, size)
    variances, axes = np.linalg.eigh(spread @ spread.swapaxes(1, 2) - noise_part * inflation[:, None, None])
    if for_units:
        variances = np.abs(variances) + 1 / units
    between = root @ (axes * np.sqrt(np.maximum(variances, 0.0))[:, None, :])
    error = (root @ spread @ random.standard_normal((size, terms, 1)))[..., 0] / np.sqrt(units)
    covariance = small.unstacked(between @ between.swapaxes(1, 2))
    return draws_of(fit, design, mixed.mean[:, design] + error.T, covariance, mixed.noise[design] * inflation)


def _chi_square(dof: float, random: np.random.Generator, size: int) -> Floats:
    """By inversion, so that rounding in `dof` cannot change which random numbers are used."""
    return special.chdtri(dof, random.random(size))
