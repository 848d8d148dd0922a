"""The service life of a whole machine whose upkeep rises with age."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import MOST_SEARCHES, Numbers, as_numbers
from lifedata._special import special
from lifedata.plan._grid import combinations, not_negative, positive, table, whole


@public(texts.PLANS)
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

    At age t the machine costs `running_cost + upkeep * t**exponent` a unit of time.

    Parameters
    ----------
    price
        Of a new machine, net of resale.
    upkeep
        The coefficient of the rising cost. For a polynomial, a mapping from each exponent to its coefficient.
    exponent
        The power of age in that cost.
    running_cost
        The cost that does not change with age.
    overhauls
        How many there are. Each sets the age back to 0, and each period gets its best length.
    overhaul_cost
        The cost of one.
    overhaul_factor
        By which each multiplies the upkeep.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with the `life`, its `cost_rate`, and its `first_period`
        and `last_period`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.economic_life(price=5000, upkeep=100)[["life", "cost_rate"]].round(3)
       life  cost_rate
    0  10.0     1000.0
    """
    from scipy import optimize

    terms = upkeep if isinstance(upkeep, Mapping) else None
    grid = combinations(
        locals() | ({} if terms is None else {"upkeep": None, "exponent": None}),
        MOST_SEARCHES,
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
