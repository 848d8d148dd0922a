"""Life models: immutable distributions of life that share one interface."""

from lifedata.models.base import LifeModel
from lifedata.models.combined import CompetingCauses, Mixture
from lifedata.models.drift import LinearDrift
from lifedata.models.families import (
    Exponential,
    Frechet,
    Gamma,
    Gumbel,
    Logistic,
    Loglogistic,
    Lognormal,
    Never,
    Normal,
    Rayleigh,
    Weibull,
    Weibull3,
)
from lifedata.models.shock import Shock
from lifedata.models.simulated_drift import Drift

__all__ = [
    "CompetingCauses",
    "Drift",
    "Exponential",
    "Frechet",
    "Gamma",
    "Gumbel",
    "LifeModel",
    "LinearDrift",
    "Logistic",
    "Loglogistic",
    "Lognormal",
    "Mixture",
    "Never",
    "Normal",
    "Rayleigh",
    "Shock",
    "Weibull",
    "Weibull3",
]
