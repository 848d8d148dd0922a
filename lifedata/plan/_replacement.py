"""The age at which to replace a part before it fails."""

from typing import Literal

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata._help import public, texts
from lifedata._options import MOST_SEARCHES, Numbers, check_choice
from lifedata._special import special
from lifedata.models import LifeModel
from lifedata.models.combined import as_models
from lifedata.models.numerics import panel_areas
from lifedata.models.stand_ins import StandIn
from lifedata.plan._grid import Optional, combinations, positive, table
from lifedata.plan._intervals import WORTH_DOING, Intervals

_CLOSE = 1e-4  # of two minima that differ by less, either may be found
_RUN_TO_FAILURE = "Running to failure is best: no planned replacement lowers the cost."
_FADING = (
    "The hazard fades to 0 at great ages, so never replacing costs nothing in the very long run. This is "
    "the best finite interval."
)
_NEVER = "A share of {:.3g} never fails"
_NO_MEAN = "This life has no finite mean"


@public(texts.PLANS)
def replacement(
    model: LifeModel | StandIn,
    *,
    planned_cost: Numbers,
    failure_cost: Numbers,
    policy: Literal["age", "block", "minimal_repair"] = "age",
    age: Optional = None,
) -> pd.DataFrame:
    """The age at which to replace a working part for the least cost a unit of time; inf to run to failure.

    `saving` is the share saved by the plan. Where some units never fail, the answer is the best finite age,
    and `note` says so.

    Parameters
    ----------
    model
        The part's life.
    planned_cost
        The cost of a planned replacement.
    failure_cost
        The whole cost of a failure.
    policy
        "age": at that age, or on failure. "block": at fixed intervals, and on failure between them.
        "minimal_repair": at fixed intervals, while a failure is mended and leaves the part as old as it was.
    age
        An age or interval at which to give the cost, in the place of the best.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with `age`, `cost_rate`, `saving`, `run_to_failure_rate`
        and `note`.

    Examples
    --------
    >>> import lifedata
    >>> seal = lifedata.Weibull(scale=1000, shape=2.5)
    >>> lifedata.plan.replacement(seal, planned_cost=1, failure_cost=5)[["age", "saving"]].round(3)
           age  saving
    0  493.047   0.386
    """
    grid = combinations(locals(), MOST_SEARCHES, planned_cost=positive, failure_cost=positive, age=positive)
    check_choice("policy", policy, ("age", "block", "minimal_repair"))
    (life,), chosen = as_models("model", [model]), age is not None
    with np.errstate(all="ignore"):
        uptime = _Uptime(life)
        curve = uptime if policy == "age" else Intervals(life, uptime.whole_life, renews=policy == "block")
        unplanned = grid.failure_cost / curve.whole_life
        costs = zip(grid.planned_cost, grid.failure_cost, strict=True)
        ages = grid.age if chosen else np.array([curve.best(*own) for own in costs])
        planned = ages < np.inf
        rate, failures = (
            unplanned.copy(),
            np.full(len(ages), np.inf if policy != "age" else life.unreliability(np.inf)),
        )
        if planned.any():
            replaced, failures[planned], length = curve.cycle(ages[planned])
            rate[planned] = (
                grid.planned_cost[planned] * replaced + grid.failure_cost[planned] * failures[planned]
            ) / length
        saving = np.where(planned, np.where(unplanned > 0, 1 - rate / unplanned, np.nan), 0.0)
    planned_note, unplanned_note = uptime.notes()
    if policy == "minimal_repair":
        planned_note, unplanned_note = _FADING * bool(curve.whole_life == np.inf), _RUN_TO_FAILURE
    return table(
        None,
        grid,
        age=ages,
        cost_rate=rate,
        saving=saving,
        run_to_failure_rate=unplanned,
        failure_probability=life.unreliability(ages),
        note=np.where(
            planned, planned_note.partition(" This is")[0] if chosen else planned_note, unplanned_note
        ),
    ).assign(expected_failures=failures, policy=policy)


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

    def cycle(self, ages: Floats) -> tuple[Floats, Floats, Floats]:
        """From one new part to the next: the planned replacements, the failures and the mean length."""
        places, reliability = self._ages.searchsorted(ages, "right") - 1, self._model.reliability
        begin = self._ages[places]
        length = np.append(0.0, self._areas.cumsum())[places] + panel_areas(reliability, begin, ages - begin)
        beyond = np.minimum(length, self.whole_life) if self._log_never == -np.inf else length
        return reliability(ages), self._model.unreliability(ages), beyond

    def best(self, planned: float, failure: float) -> float:
        from scipy import optimize

        if planned >= failure or not len(self._areas):
            return np.inf
        while True:
            uptime, costs = self._areas.cumsum(), planned + (failure - planned) * self._failed
            rates, least = costs[1:] / uptime, costs[:-1] / uptime  # at the end of each panel, and within it
            if self.whole_life == np.inf:
                # In the end the cost falls for ever, so only a dip before its last rise is an optimum.
                end = np.flatnonzero(rates[1:] > rates[:-1] * (1 + 1e-12)).max(initial=-1) + 1
                if not end:
                    return np.inf
                rates[end:] = least[end + 1 :] = np.inf
            promising = least < rates.min() * (1 - _CLOSE)
            if not promising.any():
                break
            self._halve(promising)
        if rates.min() > failure / self.whole_life * (1 - WORTH_DOING) and self.whole_life < np.inf:
            return np.inf
        place = int(rates.argmin())
        begin, ran = self._ages[[place]], uptime[place] - self._areas[place]

        def cost_rate(further: float) -> float:
            cost = planned + (failure - planned) * self._model.unreliability(begin[0] + further)
            return cost / (ran + panel_areas(self._model.reliability, begin, np.array([further]))[0])

        reach = self._ages[min(place + 2, len(self._ages) - 1)] - begin[0]
        found = optimize.minimize_scalar(
            cost_rate, bounds=(0, reach), options={"xatol": 1e-10 * (begin[0] + reach)}
        )
        return begin[0] + found.x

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
