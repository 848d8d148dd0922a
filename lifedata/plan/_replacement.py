"""When to replace a part, or a whole machine."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Numbers, as_numbers
from lifedata._special import special
from lifedata.models import LifeModel
from lifedata.models.combined import as_models
from lifedata.plan._grid import combinations, not_negative, positive, table, whole

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_WORTH_DOING = 1e-9


def replacement(model: LifeModel, *, planned_cost: Numbers, failure_cost: Numbers) -> pd.DataFrame:
    """The age at which to replace a working part for the least cost a unit of time; inf to run to failure.

    `failure_cost` is the whole cost of a replacement on failure. `saving` is the share saved by the plan.

    >>> import lifedata
    >>> seal = lifedata.Weibull(scale=1000, shape=2.5)
    >>> lifedata.plan.replacement(seal, planned_cost=1, failure_cost=5)[["age", "saving"]].round(3)
           age  saving
    0  493.047   0.386
    """
    from scipy import optimize

    grid = combinations(locals(), planned_cost=positive, failure_cost=positive)
    as_models("model", [model])
    ages = np.unique(np.clip(model.b_life(100 * special.expit(np.linspace(-32, 28, 601))), 0, None))
    ages = np.append(0.0, ages[(ages > 0) & (ages < np.inf)])
    uptime = np.append(0.0, _uptime(model, ages[:-1], ages[1:]).cumsum())
    mean = model.mean_life()
    whole_life = uptime[-1] if ages[-1] > 0 and model.unreliability(0) > 0 and mean < np.inf else mean
    if not whole_life > 0:
        raise ValueError("Nearly every unit of this model fails at age 0, so there is nothing to plan.")

    def best(planned: float, failure: float) -> tuple[float, float]:
        def cost_rate(age: Floats, ran: Floats) -> Floats:
            return (planned + (failure - planned) * model.unreliability(age)) / ran

        rates = cost_rate(ages[1:], uptime[1:])
        if not len(rates) or rates.min() > failure / whole_life * (1 - _WORTH_DOING):
            return np.inf, failure / whole_life
        before = int(rates.argmin())
        begin, end = ages[before], ages[min(before + 2, len(ages) - 1)]
        found = optimize.minimize_scalar(
            lambda age: cost_rate(age, uptime[before] + _uptime(model, ages[[before]], np.array([age]))[0]),
            bounds=(begin, end),
            options={"xatol": 1e-12 * end},
        )
        return found.x, found.fun

    age, rate = np.array([best(*costs) for costs in zip(grid.planned_cost, grid.failure_cost, strict=True)]).T
    unplanned = grid.failure_cost / whole_life
    return table(
        None,
        grid,
        age=age,
        cost_rate=rate,
        saving=np.where(age < np.inf, 1 - rate / np.maximum(unplanned, 1e-300), 0.0),
        run_to_failure_rate=unplanned,
        failure_probability=model.unreliability(age),
        note=np.where(
            age < np.inf, "", "Running to failure is best: no planned replacement lowers the cost."
        ),
    )


def _uptime(model: LifeModel, begin: Floats, end: Floats) -> Floats:
    half = (end - begin)[:, None] / 2
    return (model.reliability(begin[:, None] + half * (1 + _NODES)) * half) @ _WEIGHTS


def economic_life(
    *,
    price: Numbers,
    upkeep: Numbers | Mapping[float, float],
    exponent: Numbers = 1,
    running_cost: Numbers = 0,
    overhauls: Numbers = 0,
    overhaul_cost: Numbers = 0,
    overhaul_factor: Numbers = 1,
) -> pd.DataFrame:
    """The service life of a machine with the least cost a unit of time.

    `price` is net of resale. At age t the machine costs `running_cost + upkeep * t**exponent` a unit of time;
    for a polynomial, `upkeep` maps each exponent to its coefficient. Each of the `overhauls` sets that age
    back to 0 and multiplies the upkeep by `overhaul_factor`, and each period gets its best length.

    >>> import lifedata
    >>> lifedata.plan.economic_life(price=5000, upkeep=100)[["life", "cost_rate"]].round(3)
       life  cost_rate
    0  10.0     1000.0
    """
    from scipy import optimize

    terms = upkeep if isinstance(upkeep, Mapping) else None
    grid = combinations(
        locals() | ({} if terms is None else {"upkeep": None, "exponent": None}),
        price=positive,
        upkeep=positive,
        exponent=positive,
        running_cost=not_negative,
        overhauls=whole,
        overhaul_cost=not_negative,
        overhaul_factor=positive,
    )
    if terms is not None:
        powers, amounts = as_numbers("upkeep", list(terms)), as_numbers("upkeep", list(terms.values()))
        positive("Each exponent in upkeep (a constant goes in running_cost)", powers)
        positive("Each coefficient in upkeep", amounts)
    if (grid.overhauls > 100).any():
        raise ValueError("overhauls must be at most 100.")

    def best(row: int) -> tuple[float, ...]:
        power, amount = (grid.exponent[[row]], grid.upkeep[[row]]) if terms is None else (powers, amounts)
        factors = grid.overhaul_factor[row] ** np.arange(grid.overhauls[row] + 1)
        capital = grid.price[row] + grid.overhauls[row] * grid.overhaul_cost[row]

        def periods(log_rate: float) -> Floats:
            """Each period ends when its upkeep has risen to the average cost."""

            def excess(log_age: float, factor: float) -> float:
                return special.logsumexp(np.log(factor * amount) + power * log_age) - log_rate

            return np.exp([optimize.brentq(excess, -1e6, 1e6, (factor,), xtol=1e-14) for factor in factors])

        def surplus(log_rate: float) -> float:
            ages = periods(log_rate)[:, None]
            return np.log(
                factors @ (amount * power / (power + 1) * ages ** (power + 1)).sum(axis=1) / capital
            )

        with np.errstate(all="ignore"):
            log_rate = optimize.bisect(surplus, -200, 200, xtol=1e-13)
        ages = periods(log_rate)
        return ages.sum(), np.exp(log_rate) + grid.running_cost[row], ages[0], ages[-1]

    life, rate, first, last = np.array([best(row) for row in range(len(grid.price))]).T
    return table(None, grid, ("overhauls",), life=life, cost_rate=rate, first_period=first, last_period=last)
