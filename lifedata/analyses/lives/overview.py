"""The analyses of one sample that a report shows, all from one fit."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lifedata._options import Level
from lifedata.analyses.checking.compare import compare_table
from lifedata.analyses.checking.gof import gof_table
from lifedata.analyses.checking.mixture_test import mixture_test_table
from lifedata.analyses.common import questions
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.samples import units_of
from lifedata.analyses.common.simulating import simulation_for
from lifedata.analyses.lives.chi2 import chi2_bounds
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.analyses.regression.table import tested_conditions
from lifedata.errors import FitError
from lifedata.inference.laws.names import law_named, mixture_named
from lifedata.records import assumptions

PERCENTS = (1, 5, 10, 50)
# Beyond these the simulated tests are left out, since they would take minutes.
MOST_ROWS_TO_SIMULATE, MOST_FAILURES_TO_SIMULATE = 2000, 20_000
LEAST_FOR_TWO_POPULATIONS = 10  # failures
_GOF_SIMULATIONS, _MIXTURE_SIMULATIONS = 1999, 99


@dataclass
class Overview:
    """A table is None if it does not suit the fit, or has no answer."""

    name: str
    age_name: str
    confidence: float
    units: int
    failures: int
    oldest: float
    small: bool  # enough for the simulated tests
    plain: bool  # one distribution, with no covariates or modes
    caveat: str = ""  # on a prior, or on pooling
    error: FitError | None = None
    least_mtbf: float | None = None  # where nothing failed
    percentiles: pd.DataFrame | None = None
    parameters: pd.DataFrame | None = None
    weibull: pd.DataFrame | None = None
    comparison: pd.DataFrame | None = None
    goodness: pd.DataFrame | None = None
    two_populations: bool | None = None
    two_populations_p_value: float = field(default=np.nan)


def overview(fit: LifeFit, request: Request, use: object = None) -> Overview:
    """`fit` is of one group, and has no keys."""
    records, confidence = fit.records, float(request.level.confidence)
    count = np.ones(len(records.lower)) if records.count is None else records.count
    failures = int(count @ (fit.lives.upper < np.inf))
    oldest = np.where(records.upper < np.inf, records.upper, records.lower)[count > 0].max(initial=0)
    small = len(count) <= MOST_ROWS_TO_SIMULATE and failures <= MOST_FAILURES_TO_SIMULATE
    units, plain = int(units_of(records)[0]), isinstance(fit, FamilyFit)
    found = Overview(fit.name, records.age_name, confidence, units, failures, oldest, small, plain)
    lower, both = (
        replace(request, level=Level(confidence, sides), bounds=request.bounds or "auto")
        for sides in ("lower", "two")
    )
    if isinstance(fit, RegressionFit) and use is None and len(tested := tested_conditions(fit)):
        use = tested
    try:
        fit.announce()
    except FitError as error:
        found.error = error
        if not failures and oldest > 0 and plain:
            with assumptions.collecting():
                bounds = chi2_bounds(
                    records.as_frame(),
                    {},
                    terminated="time",
                    at=None,
                    percent=None,
                    exposure=None,
                    failures=None,
                    level=lower.level,
                )
            found.least_mtbf = bounds.set_index("term")["conf_low"]["mtbf"]
        return found
    found.caveat = fit.verdict.note.first() if fit.sources else ""
    if use is not None or not isinstance(fit, RegressionFit):
        found.percentiles = fit.table(questions.b_life(PERCENTS), lower, use)
    found.parameters = fit.parameters(both)
    if isinstance(fit, FamilyFit) and failures:
        _check(found, fit, both)
    return found


def _attempt(call: Callable[[], pd.DataFrame]) -> pd.DataFrame | None:
    try:
        return call()
    except FitError:
        return None


def _check(found: Overview, fit: FamilyFit, request: Request) -> None:
    records, law, seed = fit.records, fit.law, request.seed
    weibull = fit if law.name == "weibull" else FamilyFit(records, law_named("weibull"))
    found.weibull = found.parameters if weibull is fit else _attempt(lambda: weibull.parameters(request))
    by_likelihood = fit if fit.method == "mle" and not fit.sources else FamilyFit(records, law)
    known = by_likelihood.fit
    if found.small:
        found.goodness = _attempt(
            lambda: gof_table(by_likelihood, None, simulation_for(records, _GOF_SIMULATIONS, seed))
        )
    dists = None if found.small else ["weibull", "lognormal", "exponential"]
    found.comparison = _attempt(lambda: compare_table(records, dists, "aicc", known))
    if found.failures < LEAST_FOR_TWO_POPULATIONS:
        return
    if not found.small:
        best = compare_table(records, ["weibull", "weibull+weibull"], "bic", known)["distribution"][0]
        found.two_populations = best != "weibull"
        return
    two, simulation = mixture_named("weibull+weibull"), simulation_for(records, _MIXTURE_SIMULATIONS, seed)
    if (test := _attempt(lambda: mixture_test_table(records, two, None, simulation, known))) is not None:
        found.two_populations_p_value = test["p_value"][0]
        found.two_populations = bool(test["p_value"][0] <= 0.05)
