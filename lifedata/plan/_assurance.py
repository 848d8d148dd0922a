"""A demonstration that takes credit for what is known already."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata._help import public, texts
from lifedata._options import DEFAULT_SEED, MOST_SEARCHES, Numbers, check_whole
from lifedata._special import special
from lifedata.analyses.common.priors import FrozenLaw
from lifedata.analyses.common.study import Selection
from lifedata.inference.bounds.prediction import failed_by
from lifedata.models.stand_ins import StandIn
from lifedata.plan._counts import SLACK, binomial_pass
from lifedata.plan._grid import (
    Optional,
    combinations,
    counting,
    least_whole,
    positive,
    probability,
    table,
    whole,
)
from lifedata.plan._scatter import Scatter

_DRAWS = 50_000
_FARTHEST, _PLACES = 8.0, np.linspace(0, 1, 2001) ** 3  # scores, crowded towards the target's
_LEAST_CHANCE = 1e-4  # that the prior gives the target; a test would otherwise only refute it
_MOSTLY_PRIOR = 0.5


@public(texts.PLANS)
def assurance(
    prior: Sequence[float] | FrozenLaw | StandIn,
    *,
    reliability: Numbers,
    confidence: Numbers = 0.90,
    units: Optional = None,
    failures: Numbers = 0,
    life: Optional = None,
    duration: Optional = None,
    test_lives: Optional = None,
    acceleration: Numbers = 1,
    shape: Optional = None,
    log10_sd: Optional = None,
    cv: Optional = None,
    seed: int = DEFAULT_SEED,
) -> pd.DataFrame:
    """The `units` whose passing leaves the chance `confidence` that `reliability` is met, given a prior.

    `consumer_risk` is the chance that a design falls short although it passed with all its `failures`.
    `risk_without_prior` is the usual one: that a design just at the target passes.

    Parameters
    ----------
    prior
        Of the reliability over one life: a central 95% range, or a scipy law such as a beta. Or an earlier
        `Fitted`, which also says how life is scattered, and needs `life`.
    units
        Give them to learn the risks of that test.
    seed
        For the draws from a fit.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with `units`, `consumer_risk`, `producer_risk`,
        `units_without_prior` and `risk_without_prior`.

    Examples
    --------
    >>> import lifedata
    >>> found = lifedata.plan.assurance((0.88, 0.99), reliability=0.95, confidence=0.9)
    >>> found[["units", "consumer_risk", "units_without_prior", "risk_without_prior"]].round(3)
       units  consumer_risk  units_without_prior  risk_without_prior
    0     30          0.099                   45               0.215
    """
    grid = combinations(
        locals(),
        MOST_SEARCHES // 10,
        reliability=probability,
        confidence=probability,
        units=counting,
        failures=whole,
        life=positive,
        duration=positive,
        test_lives=positive,
        acceleration=positive,
        shape=positive,
        log10_sd=positive,
        cv=positive,
    )
    if duration is not None and (life is None or test_lives is not None):
        raise ValueError("Give the test's length as test_lives, or as duration together with life.")
    if (grid.failures >= grid.units).any():
        raise ValueError(
            "There are too many failures for the number of units. Lower failures, or raise units."
        )
    grid.test_lives = np.nan_to_num(np.fmax(grid.test_lives, grid.duration / grid.life), nan=1.0)
    grid.duration = grid.test_lives * grid.life
    belief = _Earlier(prior, grid, seed) if isinstance(prior, StandIn) else _Stated(prior)
    rows = (
        SimpleNamespace(**{name: own[[row]] for name, own in vars(grid).items()})
        for row in range(len(grid.life))
    )
    with np.errstate(all="ignore"):
        found = pd.DataFrame([_plan(belief.designs(row), row) for row in rows])
    return table(None, grid, ("units", "failures", "units_without_prior"), **found)


@dataclass(frozen=True)
class _Designs:
    """Those that the prior holds possible."""

    weight: Floats
    fails: Floats  # a unit's chance of failing the test
    good: Bools
    at_target: Floats  # that chance for a design that is just good enough


class _Stated:
    def __init__(self, prior: Sequence[float] | FrozenLaw) -> None:
        if isinstance(prior, FrozenLaw) and not callable(prior):
            self._law: FrozenLaw | None = prior
            ends = prior.ppf(np.array([1e-4, 1 - 1e-4]))
            if not 0 <= ends[0] < ends[1] <= 1:
                raise ValueError(
                    "The prior is of a reliability, so its law must lie between 0 and 1, as a beta does."
                )
            return
        ends = np.array(prior, float) if isinstance(prior, list | tuple) else np.empty(0)
        if ends.shape != (2,) or not 0 < ends[0] < ends[1] < 1:
            raise ValueError(
                "prior must be a 95% range of the reliability, such as (0.9, 0.99), a scipy law such as "
                "scipy.stats.beta(20, 1), or a fit from df.life.fitted()."
            )
        self._law, self._logits = None, special.logit(ends)

    def _reliability(self, scores: Floats) -> Floats:
        if self._law is None:
            return special.expit(
                self._logits.mean() + scores * np.diff(self._logits) / (2 * special.ndtri(0.975))
            )
        return np.where(scores < 0, self._law.ppf(special.ndtr(scores)), self._law.isf(special.ndtr(-scores)))

    def designs(self, row: SimpleNamespace) -> _Designs:
        from scipy import optimize

        target, (least, most) = row.reliability, self._reliability(np.array([-_FARTHEST, _FARTHEST]))
        split = -_FARTHEST if least >= target else _FARTHEST
        if least < target < most:
            split = optimize.brentq(
                lambda own: (self._reliability(np.array([own])) - target)[0], -_FARTHEST, _FARTHEST
            )
        edges = np.append(
            (split - (split + _FARTHEST) * _PLACES)[::-1], split + (_FARTHEST - split) * _PLACES[1:]
        )
        scores, scatter, lives = (edges[1:] + edges[:-1]) / 2, Scatter(row), row.test_lives * row.acceleration
        own = special.ndtri(np.append(self._reliability(scores).clip(0, 1), target))
        # Under a normal law, no design has fewer failures than those that it puts at age 0.
        own[:-1] = (
            np.minimum(own[:-1], 0.999 / row.cv) if scatter.law == "cv" and (lives != 1).any() else own[:-1]
        )
        fails = special.ndtr(-scatter.in_test(own, lives))
        return _Designs(np.diff(edges) * np.exp(-(scores**2) / 2), fails[:-1], scores > split, fails[-1:])


class _Earlier:
    def __init__(self, prior: StandIn, grid: SimpleNamespace, seed: int) -> None:
        self._model = prior._life_model()
        chosen = self._model._source
        assert isinstance(chosen, Selection)
        if np.isnan(grid.life).any() or Scatter(grid).law is not None or chosen.fit.method != "mle":
            raise ValueError(
                "With a fit as the prior, give life=, the age at which the reliability is wanted. The fit "
                "must be by likelihood, and says how life is scattered, so leave shape, log10_sd and cv out."
            )
        fit, seed = chosen.fit, check_whole("seed", seed, least=0)
        piece, number = fit.piece_of(0)
        with np.errstate(all="ignore"):
            thetas = (
                fit.posterior.draws(number, _DRAWS, seed)
                if fit.posterior and fit.suits_posterior[0]
                else None
            )
            self._thetas = (
                fit.plausible_thetas(piece, np.array([number]), _DRAWS, seed)[0] if thetas is None else thetas
            )
        self._view = piece.view.at_conditions(fit.conditions(chosen.use).covariates)

    def designs(self, row: SimpleNamespace) -> _Designs:
        lives = row.test_lives * row.acceleration
        by_life, in_test = failed_by(
            self._view, self._thetas, np.zeros(1), row.life * np.array([[1], lives])
        )[..., 0].T
        at_target = self._model.unreliability(lives * self._model.b_life(100 * (1 - row.reliability)))
        return _Designs(np.ones(_DRAWS), in_test, by_life <= 1 - row.reliability, at_target)


def _plan(designs: _Designs, row: SimpleNamespace) -> dict[str, object]:
    weight, good, fails = designs.weight / designs.weight.sum(), designs.good, designs.fails
    allowed, risk, before = row.failures, (1 - row.confidence) * SLACK, weight[good].sum()
    if before < _LEAST_CHANCE:
        raise ValueError("This prior all but rules the target out. Lower the target, or use demonstration().")

    def shortfall(units: Floats) -> Floats:
        after = special.softmax(
            np.log(weight) + special.xlogy(allowed, fails) + special.xlog1py(units - allowed, -fails)
        )
        return after[~good].sum(keepdims=True)

    units, no_test = row.units, bool(np.isnan(row.units[0]) and 1 - before <= risk[0])
    if np.isnan(units[0]):
        units = 0 * allowed if no_test else least_whole(lambda n: shortfall(n) <= risk, allowed + 1)
    plain = least_whole(lambda n: binomial_pass(allowed, n, designs.at_target) <= risk, allowed + 1)[0]
    passes = np.ones(len(fails)) if no_test else binomial_pass(allowed, units, fails)
    note = "This rests mostly on the prior, and holds only if the design is like what that was drawn from."
    return {
        "units": units[0],
        "consumer_risk": 1 - before if no_test else shortfall(units)[0],
        "producer_risk": weight[good] @ (1 - passes[good]) / before,
        "pass_probability": weight @ passes,
        "units_without_prior": plain,
        "risk_without_prior": 1.0 if no_test else binomial_pass(allowed, units, designs.at_target)[0],
        "prior_confidence": before,
        "note": "The prior alone shows this, with no test. " * no_test
        + note * bool(units[0] < _MOSTLY_PRIOR * plain),
    }
