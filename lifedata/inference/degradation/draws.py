"""Populations that the readings leave plausible: generalised pivotal draws.

The units' own lines scatter with the covariance between units plus that of their noise. That total is drawn
from an inverse Wishart law, the noise from an inverse chi-square, and their difference is cut off at
singular. For equal reading times and little noise this gives the exact normal tolerance bounds.
"""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._special import special
from lifedata.inference.degradation.fitting import PathFit
from lifedata.inference.degradation.mixed import Symmetric, weights


@dataclass(frozen=True)
class Populations:
    """Arrays are (populations,)."""

    design: Ints
    bend: Floats
    intercept: Floats
    slope: Floats
    covariance: Symmetric
    noise: Floats


def estimated(fit: PathFit) -> Populations:
    mixed, first = fit.mixed, np.zeros(1, dtype=np.intp)
    covariance = tuple(part[first] for part in mixed.covariance)
    return Populations(
        first, fit.bends[first], mixed.intercept[first], mixed.slope[first], covariance, mixed.noise[first]
    )


def drawn(fit: PathFit, size: int, seed: int, *, for_units: bool = False) -> Populations:
    """`for_units` keeps clear of singular draws, under which a unit's readings would count for nothing."""
    mixed, lines, random = fit.mixed, fit.lines, np.random.default_rng(seed)
    design, position = np.zeros(size, dtype=np.intp), random.random(size)
    if len(fit.bends) > 1:
        chances = np.nan_to_num(np.exp(mixed.loglik[1:] - np.nanmax(mixed.loglik[1:]))).cumsum()
        design = 1 + chances.searchsorted(position * chances[-1])

    ratio = tuple((part / mixed.noise)[:, None] for part in mixed.covariance)
    weight = weights(ratio, lines.information, lines.determinant)[0]
    # Units that were read little count for less than one.
    slope_weight = np.maximum(weight[2][0] - weight[1][0] ** 2 / weight[0][0], 0.0)
    effective = max(slope_weight.sum() ** 2 / (slope_weight**2).sum(), 2.0)
    units = lines.slope.shape[1]
    typical = (
        np.linalg.inv(_matrices(tuple(part.sum(axis=1) / units for part in weight)))
        * mixed.noise[:, None, None]
    )
    root = np.linalg.cholesky(np.where(np.isfinite(typical), typical, np.eye(2)))
    inverse_root = np.linalg.inv(root)
    # On the axes where the estimated total is the identity, this part of it is noise.
    noise_part = np.eye(2) - inverse_root @ _matrices(mixed.covariance) @ inverse_root.swapaxes(1, 2)

    # These degrees of freedom give every combination of a and g the chi-square law of a sample variance.
    bartlett = np.zeros((size, 2, 2))
    bartlett[:, 0, 0], bartlett[:, 1, 1] = (np.sqrt(_chi_square(effective - k, random, size)) for k in (0, 1))
    bartlett[:, 1, 0] = random.standard_normal(size)
    spread = np.linalg.inv(bartlett).swapaxes(1, 2) * np.sqrt(effective - 1)
    inflation = lines.residual_dof / _chi_square(lines.residual_dof, random, size)
    variances, axes = np.linalg.eigh(
        spread @ spread.swapaxes(1, 2) - noise_part[design] * inflation[:, None, None]
    )
    if for_units:
        variances = np.abs(variances) + 1 / units
    between = root[design] @ (axes * np.sqrt(np.maximum(variances, 0.0))[:, None, :])
    covariance = between @ between.swapaxes(1, 2)
    error = (root[design] @ spread @ random.standard_normal((size, 2, 1)))[..., 0] / np.sqrt(units)
    return Populations(
        design,
        fit.bends[design],
        mixed.intercept[design] + error[:, 0],
        mixed.slope[design] + error[:, 1],
        (covariance[:, 0, 0], covariance[:, 0, 1], covariance[:, 1, 1]),
        mixed.noise[design] * inflation,
    )


def _chi_square(dof: float, random: np.random.Generator, size: int) -> Floats:
    """By inversion, so that rounding in `dof` cannot change which random numbers are used."""
    return special.chdtri(dof, random.random(size))


def _matrices(parts: Symmetric) -> Floats:
    top, corner, bottom = parts
    return np.stack([top, corner, corner, bottom], axis=-1).reshape(-1, 2, 2)


def own_coefficients(
    fit: PathFit, populations: Populations, units: slice, scores: Floats
) -> tuple[Floats, Floats]:
    """Each unit's a and g given its readings, (populations, units), at two rows of normal `scores`."""
    lines, design = fit.lines, populations.design
    noise, mean_a, mean_g = (
        part[:, None] for part in (populations.noise, populations.intercept, populations.slope)
    )
    top, corner, bottom = ratio = tuple(part[:, None] / noise for part in populations.covariance)
    information = tuple(part[:, units][design] for part in lines.information)
    weight, size = weights(ratio, information, lines.determinant[:, units][design])
    da, dg = lines.intercept[:, units][design] - mean_a, lines.slope[:, units][design] - mean_g
    pull_a, pull_g = weight[0] * da + weight[1] * dg, weight[1] * da + weight[2] * dg
    volume = top * bottom - corner**2
    var_a, cov, var_g = (
        (own + volume * other) * noise / size
        for own, other in zip(ratio, (information[2], -information[1], information[0]), strict=True)
    )
    sd_g = np.sqrt(np.maximum(var_g, 0.0))
    shared = np.where(sd_g > 0, cov / sd_g, 0.0)
    first, second = scores[..., None]
    a = (
        mean_a
        + top * pull_a
        + corner * pull_g
        + shared * first
        + np.sqrt(np.maximum(var_a - shared**2, 0)) * second
    )
    return a, mean_g + corner * pull_a + bottom * pull_g + sd_g * first


def new_units(fit: PathFit, ages: Floats, size: int, seed: int) -> Floats:
    """The noise-free values (ages, size) of one new unit from each plausible population."""
    populations = drawn(fit, size, seed)
    variances, axes = np.linalg.eigh(_matrices(populations.covariance))
    scores = np.random.default_rng([seed, 2]).standard_normal((size, 2)) * np.sqrt(np.maximum(variances, 0.0))
    a, g = np.einsum("pij,pj->ip", axes, scores) + [populations.intercept, populations.slope]
    values = a + g * fit.path.progress(ages[:, None] / fit.series.span, populations.bend)
    return np.exp(values) if fit.path.on_log_value else values
