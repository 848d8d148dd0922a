"""How many units give an interval as narrow as wanted."""

import math
from functools import cache

import numpy as np
import pandas as pd

from lifedata._help import public, texts
from lifedata._options import (
    DEFAULT_SEED,
    MOST_DRAWS_AT_ONCE,
    MOST_SEARCHES,
    Level,
    Numbers,
    as_percents,
    check_whole,
)
from lifedata._special import special
from lifedata.inference.bounds.answers import Bounding, answer
from lifedata.inference.bounds.quantities import BLife
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws.names import law_named
from lifedata.inference.simulation.design import infer_design
from lifedata.inference.simulation.replicates import simulate
from lifedata.models import Lognormal, Weibull
from lifedata.models.stand_ins import StandIn, as_life_model
from lifedata.plan._counts import binomial_pass
from lifedata.plan._grid import (
    Optional,
    combinations,
    counting,
    least_whole,
    only_unknown,
    positive,
    probability,
    table,
)

# Beyond this many expected failures, the log of the ratio shrinks as the square root of the units.
_LARGE_SAMPLE = 400


@public(texts.PLANS)
def proportion_precision(*, reliability: Numbers, width: Numbers, confidence: Numbers = 0.90) -> pd.DataFrame:
    """The units for a two-sided interval of this `width` around an expected `reliability`.

    `units` is the customary figure from the normal approximation. The exact interval of `binomial_bounds` is
    wider there, `exact_width`, and needs `exact_units`: plan on those if you will report it.

    Parameters
    ----------
    reliability
        The reliability that you expect.
    width
        The wanted distance between the two bounds.
    confidence
        Their level.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with `units`, `exact_width` and `exact_units`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.proportion_precision(reliability=0.8, width=0.132).iloc[:, :3].round(3)
       units  exact_width  exact_units
    0    100        0.141          113
    """
    grid = combinations(locals(), reliability=probability, width=probability, confidence=probability)
    tail, share = (1 - grid.confidence) / 2, grid.reliability

    def exact_width(units: np.ndarray) -> np.ndarray:
        passed, failed = units * share, units * (1 - share)
        return special.betainccinv(passed + 1, failed, tail) - special.betaincinv(passed, failed + 1, tail)

    units = np.ceil((2 * special.ndtri(tail) / grid.width) ** 2 * share * (1 - share))
    exact_units = least_whole(lambda n: exact_width(n) <= grid.width, np.ones(len(share)))
    counts = ("units", "exact_units")
    return table(None, grid, counts, units=units, exact_width=exact_width(units), exact_units=exact_units)


@public(texts.PLANS)
def life_test(
    model: Weibull | Lognormal | StandIn,
    *,
    duration: Numbers,
    ratio: Optional = None,
    units: Optional = None,
    percent: Numbers = 10,
    confidence: Numbers = 0.90,
    assurance: Numbers = 0.5,
    least_failures: Numbers = 3,
    simulations: int = 1000,
    seed: int = DEFAULT_SEED,
) -> pd.DataFrame:
    """The units that a life test needs for a wanted precision of a B-life, with likelihood-ratio bounds.

    Parameters
    ----------
    model
        Your best guess at the life: a Weibull, a Lognormal or a fit.
    duration
        The time at which the test stops.
    ratio
        The wanted ratio of the upper to the lower bound.
    units
        Or the units, to learn the ratio.
    confidence
        The level of the two bounds.
    assurance
        The share of simulated tests that must meet the ratio.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with `units`, `true_ratio`, `expected_failures` and
        `too_few_probability`.

    Examples
    --------
    >>> import lifedata
    >>> guess = lifedata.Weibull(scale=1000, shape=2)
    >>> lifedata.plan.life_test(guess, duration=500, units=30).iloc[:, :4].round(2)
       units  true_ratio  expected_failures  too_few_probability
    0     30        2.49               6.64                 0.02
    """
    grid = combinations(
        locals(),
        MOST_SEARCHES // 10,
        duration=positive,
        ratio=positive,
        units=counting,
        percent=lambda name, values: as_percents(values).sort(),
        confidence=probability,
        assurance=probability,
        least_failures=counting,
    )
    guess = as_life_model(model)
    if not isinstance(guess, Weibull | Lognormal):
        raise ValueError(
            "model must be a guess such as lifedata.Weibull(scale=1000, shape=2), or a Lognormal."
        )
    only_unknown(ratio=ratio, units=units)
    if (grid.ratio <= 1).any():
        raise ValueError("ratio is the upper bound over the lower, so it must be above 1.")
    check_whole("simulations", simulations, least=20, most=MOST_DRAWS_AT_ONCE)
    check_whole("seed", seed, least=0)
    chance, found = guess.unreliability(grid.duration), []
    if (chance < 1e-9).any():
        raise ValueError("Next to no unit would fail within this duration. Check its unit, or lengthen it.")
    for row in pd.DataFrame(vars(grid)).itertuples():
        study = _Study(guess, row.duration, row.percent, row.confidence, row.assurance, simulations, seed)
        count = int(row.units) if ratio is None else study.units_for(row.ratio)
        found.append((count, study.ratio(count)))
    counts, ratios = np.array(found).T
    too_few = binomial_pass(grid.least_failures - 1, np.maximum(counts, grid.least_failures), chance)
    return table(
        None,
        grid,
        ("units", "least_failures"),
        units=counts,
        true_ratio=ratios,
        expected_failures=counts * chance,
        too_few_probability=np.where(counts < grid.least_failures, 1.0, too_few),
    )


class _Study:
    """Simulated tests of one kind, as groups of the engine."""

    def __init__(
        self,
        model: Weibull | Lognormal,
        duration: float,
        percent: float,
        confidence: float,
        assurance: float,
        simulations: int,
        seed: int,
    ) -> None:
        law = law_named(type(model).__name__)
        theta = np.array([0.0, -np.log(model._spread), model._location])
        quantity, bounding = BLife(law, np.array([percent])), Bounding(Level(confidence), "lr")
        self._large = math.ceil(_LARGE_SAMPLE / model.unreliability(duration))

        @cache
        def log_ratio(units: int) -> float:
            design = infer_design(np.array([duration]), np.array([np.inf]), np.array([float(units)]), None)
            logs = []
            for batch in simulate(law, theta, design, simulations, seed):
                bounds = answer(maximum_likelihood(law, batch.sample), quantity, bounding)
                logs.append(np.nan_to_num(np.log(bounds.high / bounds.low), nan=np.inf, posinf=np.inf))
            return np.quantile(np.concatenate(logs), assurance, method="inverted_cdf")

        self._log_ratio = log_ratio

    def ratio(self, units: int) -> float:
        with np.errstate(all="ignore"):
            simulated = min(units, self._large)
            return float(np.exp(self._log_ratio(simulated) * math.sqrt(simulated / units)))

    def units_for(self, ratio: float) -> int:
        """Bracket from the square-root law, then bisect to one unit or half a percent."""
        pilot = self._large // 10
        high = max(math.ceil(pilot * (math.log(self.ratio(pilot)) / math.log(ratio)) ** 2), 2)
        while self.ratio(high) > ratio:
            high = math.ceil(high * 1.2)
        low = int(high / 1.2)
        while low > 1 and self.ratio(low) <= ratio:
            low, high = int(low / 1.2), low
        while high - low > max(1, high / 200):
            middle = (low + high) // 2
            low, high = (low, middle) if self.ratio(middle) <= ratio else (middle, high)
        return high
