"""The terms of a degradation result, from populations and back."""

import re
from collections.abc import Mapping

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.degradation.draws import Draws
from lifedata.models.crossing import Populations
from lifedata.models.paths import PATHS, Path

STRESS_TERM = re.compile(r"activation_ev|stress_")
_PAIRS = {"correlation": (0, 1), "correlation_start_rate": (0, 2), "correlation_change_rate": (1, 2)}


def _pairs(path: Path) -> dict[str, tuple[int, int]]:
    return {name: pair for name, pair in _PAIRS.items() if pair[1] < len(path.coefficients)}


def path_terms(name: str, process: str) -> list[str]:
    path = PATHS.get(name, PATHS["linear"])
    spreads = [f"{term}_{figure}" for term in path.coefficients for figure in ("mean", "sd")]
    bends = [path.bend_term] if path.bend_term else []
    return [*spreads, *_pairs(path), *bends, *["process_sd"] * (process != "none"), "residual_sd"]


def stress_terms(names: list[str]) -> list[str]:
    """As in a regression, but that a power path has an `exponent` too."""
    return [name if STRESS_TERM.match(name) else f"stress_{name}" for name in names]


def _sizes(path: Path, bend: Floats, pace: Floats) -> Floats:
    """What a coefficient is multiplied by to give its term."""
    per_curve = pace**bend if path.bend_term != "time_constant" else 1 / path.curve(np.ones(()), bend)
    return np.stack(np.broadcast_arrays(1.0, per_curve, *[pace] * path.settles))


def parameters(draws: Draws, stress: Floats) -> Floats:
    """(terms, draws) under one condition, in the units of the readings. The effects of stress come last."""
    of, (pace,) = draws.populations, draws.paces(stress)
    sizes, variances = _sizes(of.path, of.bend, pace), np.einsum("aa...->a...", of.covariance)
    rows = [own for pair in zip(of.mean * sizes, np.sqrt(variances) * sizes, strict=True) for own in pair]
    for i, j in _pairs(of.path).values():
        both_vary = np.minimum(variances[i], variances[j]) > 1e-12 * of.noise  # or it is a ratio of roundings
        correlation = of.covariance[i, j] / np.sqrt(variances[i] * variances[j])
        rows.append(np.where(both_vary, correlation, 0.0).clip(-1, 1))
    if of.path.bend_term:
        rows.append(of.bend / pace if of.path.bend_term == "time_constant" else of.bend)
    if of.process != "none":
        rows.append(np.sqrt(of.scatter * sizes[1]))
    return np.stack([*rows, np.sqrt(of.noise), *draws.fit.designs.effects[:, draws.design]])


def population_of(
    path: Path, rates: str, process: str, terms: Mapping[str, float], first_time: float
) -> tuple[Populations, float]:
    """With its pace."""
    pace, bend = 1 / terms.get("time_constant", 1.0), np.array([terms.get("exponent", 1.0)])
    sizes = _sizes(path, bend, np.array([pace]))
    mean, sd = (
        np.array([[terms[f"{name}_{figure}"]] for name in path.coefficients]) / sizes
        for figure in ("mean", "sd")
    )
    covariance = np.eye(len(sd))[..., None] * sd**2
    for name, (i, j) in _pairs(path).items():
        covariance[i, j] = covariance[j, i] = terms[name] * sd[i] * sd[j]
    noise, scatter = np.array([terms["residual_sd"] ** 2]), terms.get("process_sd", 0.0) ** 2 / sizes[1]
    first = np.array([first_time * pace])
    return Populations(path, bend, mean, covariance, noise, scatter, first, rates, process), pace
