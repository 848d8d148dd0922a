"""From a distribution's name and terms to a life model."""

from collections.abc import Mapping

import numpy as np

from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.laws.composite import Composite
from lifedata.models import CompetingCauses, LifeModel, Mixture
from lifedata.models.registry import FAMILIES

_ROUNDING_OF_A_WEIGHT = 1e-4  # in a file that was saved with few digits


def families_in(name: str) -> list[str]:
    return [family.strip() for family in name.split("*" if "*" in name else "+")]


def model_named(name: str, estimates: Mapping[str, float]) -> LifeModel:
    """The terms of a combined name are numbered, as in `scale_2`."""

    def part(family: str, suffix: str) -> LifeModel:
        return FAMILIES[family].model(**{term: estimates[term + suffix] for term in FAMILIES[family].terms})

    families = families_in(name)
    if len(families) == 1:
        return part(families[0], "")
    parts = [part(family, f"_{number}") for number, family in enumerate(families, 1)]
    if "*" in name:
        return CompetingCauses(parts)
    return Mixture(parts, _unrounded([estimates[f"weight_{k + 1}"] for k in range(len(parts))]))


def model_of_law(law: Law, coefs: Coefficients) -> LifeModel:
    """`coefs` are those of one task."""
    terms = zip(law.terms, law.term_scales, law.parameters(coefs), strict=True)
    estimates = {term: np.ravel(scale.natural(own.value))[0].item() for term, scale, own in terms} | dict(
        law.fixed
    )
    if isinstance(law, Composite) and len(law.families) == 1:
        estimates = {term.removesuffix("_1"): value for term, value in estimates.items()}
    return model_named(law.name, estimates)


def _unrounded(weights: list[float]) -> list[float]:
    """The largest weight takes up what rounding left over, so that a small share keeps its digits."""
    slack = 1 - sum(weights)
    if 1e-12 < abs(slack) <= _ROUNDING_OF_A_WEIGHT * len(weights):
        weights[weights.index(max(weights))] += slack
    return weights
