"""Life models made of other life models: mixed populations and competing causes."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats
from lifedata._help import public_model
from lifedata._labels import in_order_of
from lifedata.models.base import LifeModel
from lifedata.models.checks import as_floats
from lifedata.models.stand_ins import as_life_model


@public_model
@dataclass(frozen=True)
class Mixture(LifeModel):
    """A population in which each unit follows one component: R is the weighted sum of theirs.

    Parameters
    ----------
    components
        The life models of the kinds of unit.
    weights
        Their shares, which add up to 1.

    Examples
    --------
    >>> import lifedata
    >>> weak = lifedata.Weibull(scale=30, shape=0.5)
    >>> batch = lifedata.Mixture([weak, lifedata.Never()], weights=[0.02, 0.98])
    >>> round(batch.b_life(1), 2), batch.b_life(10)
    (14.41, inf)
    """

    components: Sequence[LifeModel]
    weights: Sequence[float]

    def __post_init__(self) -> None:
        components = as_models("components", self.components)
        weights = as_floats("weights", in_order_of("weights", self.weights, self.components))
        if weights.shape != (len(components),):
            raise ValueError(
                f"weights must be a list with one number for each of {len(components)} components."
            )
        if ((weights < 0) | (weights > 1 + 1e-9)).any() or abs(math.fsum(weights) - 1) > 1e-9:
            raise ValueError(f"weights must be shares from 0 to 1 that add up to 1, not {weights.tolist()}.")
        object.__setattr__(self, "components", components)
        object.__setattr__(self, "weights", tuple(weights.tolist()))

    @property
    def _parts(self) -> list[LifeModel]:
        """The components that have any weight."""
        return [part for part, weight in zip(self.components, self.weights, strict=True) if weight > 0]

    @property
    def _shares(self) -> Floats:
        """Their weights, as a column."""
        return np.array([[weight] for weight in self.weights if weight > 0]) / math.fsum(self.weights)

    @property
    def _start(self) -> float:
        return min(part._start for part in self._parts)

    def _log_shares_among_survivors(self, t: Floats) -> Floats:
        logs = np.array([part._log_reliability_at(t) for part in self._parts])
        # Where even the logs overflow, the component with the least hazard outlasts the others.
        lost = logs.max(axis=0) == -np.inf
        if lost.any():
            hazards = np.array([part._log_hazard_at(t[lost]) for part in self._parts])
            logs[:, lost] = np.where(hazards == hazards.min(axis=0), 0.0, -np.inf)
        logs = logs - logs.max(axis=0) + np.log(self._shares)
        return logs - np.logaddexp.reduce(logs)

    def _log_reliability(self, t: Floats) -> Floats:
        logs = np.array([part._log_reliability_at(t) for part in self._parts])
        failed = -(self._shares * np.expm1(logs)).sum(axis=0)
        return np.where(failed < 0.5, np.log1p(-failed), _log_average(np.log(self._shares), logs))

    def _log_density(self, t: Floats) -> Floats:
        return _log_average(np.log(self._shares), [part._log_density_at(t) for part in self._parts])

    def _log_hazard(self, t: Floats) -> Floats:
        hazards = [part._log_hazard_at(t) for part in self._parts]
        return _log_average(self._log_shares_among_survivors(t), hazards)

    def _log_survival(self, given: Floats, extra: Floats) -> Floats:
        survivals = [part._log_survival_at(given, extra) for part in self._parts]
        return _log_average(self._log_shares_among_survivors(given), survivals)

    def _log_never(self) -> float:
        return float(self._log_reliability(np.array([np.inf]))[0])

    def _final_hazard(self) -> float:
        return min(part._final_hazard() for part in self._parts)

    def _mean(self) -> float:
        return float(self._shares.ravel() @ [part._mean() for part in self._parts])

    def _sd(self) -> float:
        mean = self._mean()
        if not np.isfinite(mean):
            return np.inf
        spreads = np.array([[part._sd(), part._mean() - mean] for part in self._parts])
        return math.hypot(*(np.sqrt(self._shares) * spreads).ravel())

    def _remaining(self, given: Floats) -> Floats:
        remaining = np.log([part._remaining_at(given) for part in self._parts])
        return np.exp(_log_average(self._log_shares_among_survivors(given), remaining))

    def _draw(self, n: int, random: np.random.Generator) -> Floats:
        chosen = random.choice(len(self._parts), size=n, p=self._shares.ravel())
        lives = np.empty(n)
        for index, part in enumerate(self._parts):
            lives[chosen == index] = part._draw(int(np.sum(chosen == index)), random)
        return lives


@public_model
@dataclass(frozen=True)
class CompetingCauses(LifeModel):
    """A unit that fails from the first of several independent causes: R is the product of theirs.

    Parameters
    ----------
    causes
        The life model of each cause, acting alone.

    Examples
    --------
    >>> import lifedata
    >>> sudden, wear = lifedata.Exponential(rate=1e-4), lifedata.Weibull(scale=1000, shape=3)
    >>> round(lifedata.CompetingCauses([sudden, wear]).reliability(500), 4)
    0.8395
    """

    causes: Sequence[LifeModel]

    def __post_init__(self) -> None:
        object.__setattr__(self, "causes", as_models("causes", self.causes))

    @property
    def _start(self) -> float:
        return min(cause._start for cause in self.causes)

    def _log_reliability(self, t: Floats) -> Floats:
        return np.sum([cause._log_reliability_at(t) for cause in self.causes], axis=0)

    def _log_density(self, t: Floats) -> Floats:
        log_reliability = self._log_reliability(t)
        return np.where(log_reliability == -np.inf, -np.inf, log_reliability + self._log_hazard(t))

    def _log_hazard(self, t: Floats) -> Floats:
        return np.logaddexp.reduce([cause._log_hazard_at(t) for cause in self.causes])

    def _log_survival(self, given: Floats, extra: Floats) -> Floats:
        return np.sum([cause._log_survival_at(given, extra) for cause in self.causes], axis=0)

    def _log_never(self) -> float:
        return sum(cause._log_never() for cause in self.causes)

    def _final_hazard(self) -> float:
        return sum(cause._final_hazard() for cause in self.causes)

    def _draw(self, n: int, random: np.random.Generator) -> Floats:
        return np.min([cause._draw(n, random) for cause in self.causes], axis=0)


def as_models(name: str, values: object) -> tuple[LifeModel, ...]:
    example = "such as [lifedata.Exponential(rate=1e-4), lifedata.Weibull(scale=1000, shape=3)]"
    # A set has no order to match weights to, and would already have lost repeated parts.
    unsuited = isinstance(values, str | Set | Mapping)
    models = tuple(map(as_life_model, values)) if isinstance(values, Iterable) and not unsuited else ()
    if not models:
        raise ValueError(f"{name} must be a list of one or more life models, {example}.")
    for model in models:
        if not isinstance(model, LifeModel):
            raise ValueError(
                f"{name} must be life models, {example}, but one is a {type(model).__name__}. "
                "lifedata.model(frame) turns a fit into a model."
            )
    return models


def _log_average(log_shares: Floats, logs: Sequence[Floats] | Floats) -> Floats:
    """The log of a weighted mean down the rows. A row with no share counts for nothing, even if infinite."""
    return np.logaddexp.reduce(np.where(log_shares == -np.inf, -np.inf, log_shares + np.asarray(logs)))
