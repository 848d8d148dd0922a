"""Life-data (Weibull, reliability) analysis on the pandas DataFrame. Importing it registers `df.life`.

The public interface is `df.life` and the names in `__all__`; every other module is private.
"""

from lifedata import accessor as _accessor  # noqa: F401
from lifedata import datasets, plan, systems
from lifedata._version import __version__ as __version__
from lifedata.analyses.common.result_models import model
from lifedata.errors import AssumptionWarning, DataError, FitError, FitWarning
from lifedata.fitted import Fitted
from lifedata.models import (
    CompetingCauses,
    Drift,
    Exponential,
    Frechet,
    Gamma,
    Gumbel,
    LifeModel,
    LinearDrift,
    Logistic,
    Loglogistic,
    Lognormal,
    Mixture,
    Never,
    Normal,
    Rayleigh,
    Shock,
    Weibull,
    Weibull3,
)
from lifedata.output.plots.models import plot
from lifedata.records.files.reader import read
from lifedata.records.nevada import from_nevada
from lifedata.records.series import parse

__all__ = [
    "AssumptionWarning",
    "CompetingCauses",
    "DataError",
    "Drift",
    "Exponential",
    "FitError",
    "FitWarning",
    "Fitted",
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
    "datasets",
    "from_nevada",
    "model",
    "parse",
    "plan",
    "plot",
    "read",
    "systems",
]
