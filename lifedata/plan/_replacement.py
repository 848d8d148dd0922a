"""The age at which to replace a part before it fails."""

import numpy as np
import pandas as pd

from lifedata._arrays import Bools
from lifedata._options import MOST_SEARCHES, Numbers
from lifedata._special import special
from lifedata.models import LifeModel
from lifedata.models.combined import as_models
from lifedata.models.numerics import panel_areas
from lifedata.models.stand_ins import StandIn
from lifedata.plan._grid import combinations, positive, table

_WORTH_DOING = 1e-9  # the least saving
_CLOSE = 1e-4  # of two minima that differ by less, either may be found
_RUN_TO_FAILURE = "Running to failure is best: no planned replacement lowers the cost."
_NEVER = "A share of {:.3g} never fails"
_NO_MEAN = "This life has no finite mean"


def replacement(model: LifeModel | StandIn, *, planned_cost: Numbers, failure_cost: Numbers) -> pd.DataFrame:
    """The age at which to replace a working part for the least cost a unit of time; inf to run to failure.

    `failure_cost` is the whole cost of a replacement on failure. `saving` is the share saved by the plan.
    Where some units never fail, the answer is the best finite age, and `note` says so.

    >>> import lifedata
    >>> seal = lifedata.Weibull(scale=1000, shape=2.5)
    >>> lifedata.plan.replacement(seal, planned_cost=1, failure_cost=5)[["age", "saving"]].round(3)
           age  saving
    0  493.047   0.386
    """
    grid = combinations(locals(), MOST_SEARCHES, planned_cost=positive, failure_cost=positive)
    (life,) = as_models("model", [model])
    with np.errstate(all="ignore"):
        curve = _Uptime(life)
        unplanned = grid.failure_cost / curve.whole_life
        age, rate = np.array(
            [curve.best(*costs) for costs in zip(grid.planned_cost, grid.failure_cost, strict=True)]
        ).T
        saving = np.where(age < np.inf, np.where(unplanned > 0, 1 - rate / unplanned, np.nan), 0.0)
    planned_note, unplanned_note = curve.notes()
    return table(
        None,
        grid,
        age=age,
        cost_rate=rate,
        saving=saving,
        run_to_failure_rate=unplanned,
        failure_probability=life.unreliability(age),
        note=np.where(age < np.inf, planned_note, unplanned_note),
    )


class _Uptime:
    """A part's chance of failing by each of many ages, and its mean time in service until then."""

    def __init__(self, model: LifeModel) -> None:
        self._model = model
        works, self._log_never = model._log_reliability_at(np.array([0.0, np.inf]))
        if works == -np.inf:
            raise ValueError("Nearly every unit of this model fails at age 0, so there is nothing to plan.")
        scores = np.linspace(-32, 28, 601)
        early = works + np.log1p(np.expm1(self._log_never - works) * special.expit(scores))
        late = np.logaddexp(self._log_never + special.log_expit(scores), works + special.log_expit(-scores))
        quantiles = model._age_at(np.where(scores < 0, early, late))
        self._ages = np.unique(np.append(0.0, quantiles[(quantiles > 0) & (quantiles < np.inf)]))
        self._failed = model.unreliability(self._ages)
        self._areas = panel_areas(model.reliability, self._ages[:-1], np.diff(self._ages))
        # Between two populations, reliability is level and then falls within a small part of a panel.
        rough = np.ones(len(self._areas), dtype=bool)
        while rough.any():
            before, places = self._areas[rough], np.flatnonzero(rough) + np.arange(rough.sum())
            self._halve(rough)
            halves = self._areas[places] + self._areas[places + 1]
            places = places[np.abs(halves - before) > 1e-11 * self._areas.cumsum()[places + 1]]
            rough = np.isin(np.arange(len(self._areas)), [places, places + 1]) & (len(self._areas) < 20_000)

        mean = model.mean_life(given=1e-300) * np.exp(works) if works < 0 else model.mean_life()
        self._endless, self.whole_life = mean == np.inf, mean
        if self._endless and len(self._areas):
            # A share too small ever to be met must not make running to failure free.
            uptime, last = self._areas.cumsum(), self._ages[1:].searchsorted(model.b_life(100 - 1e-7))
            if last < len(uptime) and uptime[-1] < 1.0001 * uptime[last]:
                self.whole_life = uptime[-1]

    def _halve(self, chosen: Bools) -> None:
        places = np.flatnonzero(chosen)
        left, width = self._ages[places], np.diff(self._ages)[places] / 2
        first, second = np.split(
            panel_areas(self._model.reliability, np.append(left, left + width), np.tile(width, 2)), 2
        )
        self._areas[places] = first
        self._areas = np.insert(self._areas, places + 1, second)
        self._ages = np.insert(self._ages, places + 1, left + width)
        self._failed = np.insert(self._failed, places + 1, self._model.unreliability(left + width))

    def best(self, planned: float, failure: float) -> tuple[float, float]:
        """The age and its cost rate."""
        from scipy import optimize

        unplanned = np.inf, failure / self.whole_life
        if planned >= failure or not len(self._areas):
            return unplanned
        while True:
            uptime, costs = self._areas.cumsum(), planned + (failure - planned) * self._failed
            rates, least = costs[1:] / uptime, costs[:-1] / uptime  # at the end of each panel, and within it
            if self.whole_life == np.inf:
                # In the end the cost falls for ever, so only a dip before its last rise is an optimum.
                end = np.flatnonzero(rates[1:] > rates[:-1] * (1 + 1e-12)).max(initial=-1) + 1
                if not end:
                    return unplanned
                rates[end:] = least[end + 1 :] = np.inf
            promising = least < rates.min() * (1 - _CLOSE)
            if not promising.any():
                break
            self._halve(promising)
        if rates.min() > unplanned[1] * (1 - _WORTH_DOING) and self.whole_life < np.inf:
            return unplanned
        place = int(rates.argmin())
        begin, ran = self._ages[[place]], uptime[place] - self._areas[place]

        def cost_rate(further: float) -> float:
            cost = planned + (failure - planned) * self._model.unreliability(begin[0] + further)
            return cost / (ran + panel_areas(self._model.reliability, begin, np.array([further]))[0])

        reach = self._ages[min(place + 2, len(self._ages) - 1)] - begin[0]
        found = optimize.minimize_scalar(
            cost_rate, bounds=(0, reach), options={"xatol": 1e-10 * (begin[0] + reach)}
        )
        return begin[0] + found.x, found.fun

    def notes(self) -> tuple[str, str]:
        """For a row with an age, and for one without."""
        if not self._endless:
            return "", _RUN_TO_FAILURE
        cause = _NO_MEAN
        if self._log_never > -np.inf:
            share = np.exp(self._log_never)
            cause = _NEVER.format(share) if share else "A vanishing share never fails"
        if self.whole_life < np.inf:
            sentence = (
                f"{cause}. It was left out of the cost of running to failure, since it would never be met."
            )
            return sentence, f"{_RUN_TO_FAILURE} {sentence}"
        sentence = f"{cause}, so running to failure costs nothing in the very long run"
        return (
            f"{sentence}. This is the best finite age: compare it over your own horizon with renewal().",
            f"{_RUN_TO_FAILURE} {sentence}, though not before then: see renewal().",
        )
