"""The analyses of one sample that a report shows, and the choice of its model where that is left open."""

import contextlib
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from lifedata._options import Level
from lifedata._special import special
from lifedata.analyses.checking.compare import USUAL_FAMILIES, compare_table
from lifedata.analyses.checking.gof import gof_table
from lifedata.analyses.checking.mixture_test import mixture_test_table
from lifedata.analyses.common import questions
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.request import NO_BOUNDS, Request
from lifedata.analyses.common.samples import units_of
from lifedata.analyses.common.simulating import simulation_for
from lifedata.analyses.common.tidy import if_answered
from lifedata.analyses.lives.chi2 import chi2_bounds
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.modes.table import modes_table
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.analyses.regression.levels import law_p_value
from lifedata.analyses.regression.table import regression_table, tested_conditions
from lifedata.errors import DataError, FitError
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.laws.composite import Composite
from lifedata.inference.laws.names import law_named, mixture_named
from lifedata.records import assumptions

PERCENTS = (1, 5, 10, 50)
SIGNIFICANT = 0.05
# Beyond these the simulated tests are left out, since they would take minutes.
MOST_ROWS_TO_SIMULATE, MOST_FAILURES_TO_SIMULATE = 2000, 20_000
LEAST_FOR_TWO_POPULATIONS = 10  # failures
_GOF_SIMULATIONS, _MIXTURE_SIMULATIONS = 1999, 99
# A combined model is slow to refit, and a report bounds some ten of its figures.
_COMBINED_SIMULATIONS, _BEYOND_A_BOUND = 999, 25
_CLEARLY_BETTER = 6.0  # in AICc: odds of 20 to 1
_BETTER_BY_BIC = 2.0
_MIXTURES, _SIMPLE_MIXTURE = ("weibull+weibull", "weibull+never"), "exponential+weibull"
# A threshold makes early lives look surer than they are, and the others only fix the Weibull's shape.
_NEVER_CHOSEN = ("weibull3", "exponential", "rayleigh")
_RIVALS = ("weibull", "lognormal")


class Freedom(Enum):
    """To use another model than the one that was fitted."""

    NONE = auto()
    ANY = auto()  # if it is clearly better
    MIXTURE = auto()  # one is wanted


@dataclass
class Overview:
    """A table is None if it does not suit the fit, or has no answer."""

    fit: LifeFit  # the one whose figures these are
    confidence: float
    percent: float  # of the B-life that leads
    units: int
    failures: int
    oldest: float
    small: bool  # enough for the simulated tests
    simulations: int | None = None  # for its calibrated bounds, if fewer than usual
    replaced: str = ""  # the model whose place it took
    better: str = ""  # a model that fits clearly better, and is not used
    no_mixture: bool = False  # one was wanted, and none has an estimate
    untested_use: bool = False  # a regression with no condition of use
    caveat: str = ""  # on a prior, or on pooling
    error: FitError | None = None
    least_mtbf: float | None = None  # where nothing failed
    percentiles: pd.DataFrame | None = None
    parameters: pd.DataFrame | None = None
    comparison: pd.DataFrame | None = None
    goodness: pd.DataFrame | None = None
    without: pd.DataFrame | None = None  # the B-life were each mode designed out
    rival: pd.DataFrame | None = None  # a regression's B-life under another family that fits as well
    two_populations: bool | None = None
    two_populations_p_value: float = np.nan
    shape_p_value: float = np.nan
    law_p_value: float = np.nan
    fixed_p_value: float = np.nan  # of the known terms, against the same model with all of them free

    @property
    def plain(self) -> bool:
        """With no covariates or labelled modes."""
        return isinstance(self.fit, FamilyFit)

    @property
    def headline(self) -> pd.DataFrame:
        if self.percentiles is None:
            return pd.DataFrame(columns=["estimate", "conf_low", "conf_high"], dtype=float)
        return self.percentiles[self.percentiles["percent"] == self.percent]


def overview(
    fit: LifeFit, request: Request, use: object = None, freedom: Freedom = Freedom.NONE, percent: float = 10
) -> Overview:
    """`fit` is of one group, and has no keys."""
    records, confidence = fit.records, float(request.level.confidence)
    count = np.ones(len(records.lower)) if records.count is None else records.count
    failures = int(count @ (fit.lives.upper < np.inf))
    oldest = np.where(records.upper < np.inf, records.upper, records.lower)[count > 0].max(initial=0)
    small = len(count) <= MOST_ROWS_TO_SIMULATE and failures <= MOST_FAILURES_TO_SIMULATE
    found = Overview(fit, confidence, percent, int(units_of(records)[0]), failures, oldest, small)
    try:
        fit.announce()
    except FitError as error:
        found.error = error
        found.least_mtbf = (
            _least_mtbf(fit, Level(confidence, "lower"))
            if not failures and oldest > 0 and found.plain
            else None
        )
        return found
    if isinstance(fit, FamilyFit) and failures:
        _check(found, fit, freedom, request.seed)
    if isinstance(found.fit.unit_law, Composite) and request.simulations is None:
        found.simulations = max(_COMBINED_SIMULATIONS, round(_BEYOND_A_BOUND / Level(confidence).tail))
        request = replace(request, simulations=found.simulations)
    lower, both = (
        replace(request, level=Level(confidence, sides), bounds=request.bounds or "auto")
        for sides in ("lower", "two")
    )
    if isinstance(fit, RegressionFit):
        use = _check_regression(found, fit, freedom, use, both)
    else:
        found.parameters = found.fit.parameters(both)
    if isinstance(fit, ModesFit) and fit.only is None:
        found.without = modes_table(fit, percent, None, NO_BOUNDS).query("term == 'b_life_without'")
    found.caveat = fit.verdict.note.first() if fit.sources else ""
    if use is not None or not isinstance(fit, RegressionFit):
        found.percentiles = found.fit.table(questions.b_life(sorted({*PERCENTS, percent})), lower, use)
    return found


def _least_mtbf(fit: LifeFit, level: Level) -> float:
    with assumptions.collecting():
        asked = {"at": None, "percent": None, "exposure": None, "failures": None}
        bounds = chi2_bounds(fit.records.as_frame(), {}, terminated="time", level=level, **asked)
    return bounds.set_index("term")["conf_low"]["mtbf"]


def _p_value(held: Fit, free: Fit) -> float:
    gain, terms = max(free.loglik[0] - held.loglik[0], 0), len(free.law.free) - len(held.law.free)
    return float(special.chdtrc(terms, 2 * gain)) if held.ok[0] and free.ok[0] else np.nan


def _check(found: Overview, fit: FamilyFit, freedom: Freedom, seed: int) -> None:
    records, law = fit.records, fit.law
    own = fit if fit.method == "mle" and not fit.sources else FamilyFit(records, law)
    if law.fixed and law.name != "shock":
        found.fixed_p_value = _p_value(own.fit, FamilyFit(records, law_named(law.name)).fit)
    dists = list(USUAL_FAMILIES if found.small else ("weibull", "lognormal", "exponential"))
    dists += [law.name] * (law.name != "shock")
    dists += _MIXTURES * (found.failures >= LEAST_FOR_TWO_POPULATIONS or freedom is Freedom.MIXTURE)
    dists += [_SIMPLE_MIXTURE] * (freedom is Freedom.MIXTURE)
    found.comparison = if_answered(lambda: compare_table(records, dists, "aicc", own.fit))
    if (
        found.comparison is not None
        and (chosen := _weigh(found, found.comparison, own, freedom, seed)) != law.name
    ):
        found.fit, found.replaced = (own := FamilyFit(records, law_named(chosen))), law.name
    if found.small:
        size = 2 * _MIXTURE_SIMULATIONS + 1 if isinstance(own.law, Composite) else _GOF_SIMULATIONS
        found.goodness = if_answered(lambda: gof_table(own, None, simulation_for(records, size, seed)))


def _weigh(found: Overview, comparison: pd.DataFrame, fit: FamilyFit, freedom: Freedom, seed: int) -> str:
    """The model to report. Two populations must beat every single family, not just the Weibull."""
    ranked, name = comparison[comparison["status"] == "ok"].set_index("distribution"), fit.law.name
    combined = ranked.index.str.contains(r"[+*]")
    singles, mixtures = (
        ranked[~combined],
        ranked[combined & (ranked.index != _SIMPLE_MIXTURE) | (ranked.index == name) & combined],
    )
    if found.failures >= LEAST_FOR_TWO_POPULATIONS:
        if found.small:
            two, simulation = (
                mixture_named(_MIXTURES[0]),
                simulation_for(fit.records, _MIXTURE_SIMULATIONS, seed),
            )
            test = if_answered(lambda: mixture_test_table(fit.records, two, None, simulation, fit.fit))
            found.two_populations_p_value = np.nan if test is None else test["p_value"][0]
        by_test = (
            found.two_populations_p_value <= SIGNIFICANT and mixtures["aicc"].min() < singles["aicc"].min()
        )
        found.two_populations = bool(by_test or mixtures["bic"].min() < singles["bic"].min() - _BETTER_BY_BIC)
    if freedom is Freedom.MIXTURE or (freedom is Freedom.ANY and found.two_populations):
        mixtures = mixtures if len(mixtures) else ranked[combined]
        found.no_mixture = not len(mixtures)
        return str(mixtures["bic"].idxmin()) if len(mixtures) else name
    if name not in singles.index or found.two_populations:
        return name
    # In a tiny sample AICc's penalty alone can put a simpler model far ahead, although it fits no better.
    gains = ranked.loc[name, ["aicc", "aic"]].astype(float) - singles[["aicc", "aic"]]
    better = singles.index[(gains > _CLEARLY_BETTER).all(axis=1)]
    if freedom is Freedom.ANY and len(usable := better.difference(_NEVER_CHOSEN, sort=False)):
        return str(usable[0])
    found.better = better[0] if len(better) else ""
    return name


def _check_regression(
    found: Overview, fit: RegressionFit, freedom: Freedom, use: object, request: Request
) -> object:
    """Returns the conditions at which to give lives."""
    free = RegressionFit(fit.records, fit.given, fit.name, None) if fit.known or fit.sources else fit
    if fit.known and not fit.sources:
        found.fixed_p_value = _p_value(fit.fit, free.fit)
    other, gain = _best_rival(free)
    if other is not None and gain > _CLEARLY_BETTER and freedom is Freedom.ANY:
        found.fit, found.replaced, fit, free = other, fit.name, other, other
    elif other is not None and gain > _CLEARLY_BETTER:
        found.better = other.name
    elif other is not None and gain > -_CLEARLY_BETTER and use is not None and free is fit:
        found.rival = other.table(questions.b_life(found.percent), NO_BOUNDS, use)
    found.parameters, found.law_p_value = regression_table(fit, use, None, None, request), law_p_value(free)
    found.shape_p_value = found.parameters.query("term == 'common_shape'")["p_value"].min()
    found.untested_use, tested = use is None, tested_conditions(fit)
    return tested if use is None and len(tested) else use


def _best_rival(fit: RegressionFit) -> tuple[RegressionFit | None, float]:
    """With its gain in AIC. A family on plain time gives the terms another meaning, so it has none."""
    rivals = []
    for name in _RIVALS if fit.law.on_log_time and fit.fit.ok[0] else ():
        with contextlib.suppress(DataError):  # a failure at age 0 suits only some families
            if name != fit.name and (other := RegressionFit(fit.records, fit.given, name, None)).fit.ok[0]:
                spent = len(other.law.free) - len(fit.law.free)
                rivals.append((other, 2 * (other.fit.loglik[0] - fit.fit.loglik[0] - spent)))
    return max(rivals, key=lambda own: own[1], default=(None, 0.0))
