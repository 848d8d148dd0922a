"""Life models: immutable distributions of life that share one interface."""

from lifedata.models.base import LifeModel
from lifedata.models.combined import CompetingCauses, Mixture
from lifedata.models.families import (
    Exponential,
    Gamma,
    Gumbel,
    Loglogistic,
    Lognormal,
    Never,
    Normal,
    Rayleigh,
    Weibull,
    Weibull3,
)

__all__ = [
    "CompetingCauses",
    "Exponential",
    "Gamma",
    "Gumbel",
    "LifeModel",
    "Loglogistic",
    "Lognormal",
    "Mixture",
    "Never",
    "Normal",
    "Rayleigh",
    "Weibull",
    "Weibull3",
]
