"""Which parts matter, and how good they must be."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd

from lifedata._options import MOST_SEARCHES, Numbers, as_numbers, check_probability, check_whole
from lifedata.models import Exponential, LifeModel
from lifedata.systems._blocks import Structure, as_block, check_number


def importance(system: LifeModel, at: Numbers) -> pd.DataFrame:
    """Each part's importance at each age. Nested parts are named by their path, as in "pumps/2".

    `birnbaum` is the gain in system reliability for a unit gain in one such part's. `criticality` is the
    chance that a part of the row is failed and critical, given a failed system.

    >>> import lifedata
    >>> from lifedata.systems import importance, parallel, series
    >>> importance(series({"valve": 0.99, "pumps": parallel([0.9, 0.9])}), at=0).iloc[:, :4].round(3)
          part  time  birnbaum  criticality
    0    valve   0.0     0.990        0.497
    1  pumps/1   0.0     0.099        0.497
    2  pumps/2   0.0     0.099        0.497
    """
    if not isinstance(system, Structure):
        raise ValueError("importance() takes a system made by series, parallel, k_out_of_n or network.")
    tables = []
    with np.errstate(all="ignore"):
        for age in as_numbers("at", at, MOST_SEARCHES):
            names, critical, alive, quantity = map(np.array, zip(*_leaves(system, age, "", 0.0), strict=True))
            birnbaum, failed = np.exp(critical), 0.0 - np.expm1(alive)
            columns = {"part": names, "time": age, "birnbaum": birnbaum}
            columns["criticality"] = quantity * birnbaum * failed / system.unreliability(age)
            tables.append(
                pd.DataFrame(columns | {"unreliability": failed, "quantity": quantity.astype(np.int64)})
            )
    return pd.concat(tables, ignore_index=True)


def _leaves(
    system: Structure, age: float, path: str, outer: float
) -> Iterator[tuple[str, float, float, float]]:
    alive = system._bank.curve("reliability", np.array([age]))[system._bank.rows, 0]
    quantities = getattr(system, "quantities", np.ones(len(alive)))
    rows = zip(
        system.names, system.blocks, system._log_birnbaum(alive) + outer, alive, quantities, strict=True
    )
    for name, block, critical, own, quantity in rows:
        if isinstance(block, Structure):
            yield from _leaves(block, age, f"{path}{name}/", critical)
        else:
            yield f"{path}{name}", critical, own, quantity


def allocate(build: Callable[[Exponential], LifeModel], *, reliability: Numbers, at: Numbers) -> pd.DataFrame:
    """The highest constant failure rate of a part for which the system `build(part)` meets a target.

    >>> import lifedata
    >>> from lifedata.systems import allocate, parallel, series
    >>> doubled = allocate(lambda part: series([parallel([part] * 2)] * 5000), reliability=0.9, at=10)
    >>> doubled["rate"].round(9).tolist()
    [0.000460098]
    """
    from scipy import optimize

    if not callable(build):
        raise ValueError(
            "build must be a function from a part to the system, such as lambda p: parallel([p, p])."
        )

    def rate_for(target: float, age: float) -> float:
        check_probability("reliability", target)
        check_number("at", age, zero=False)

        def excess(log_hazard: float) -> float:
            system = as_block(build(Exponential(rate=np.exp(log_hazard) / age)))
            # From the smaller of the two chances, which has kept its digits.
            return (
                system.unreliability(age) - (1 - target) if target > 0.5 else target - system.reliability(age)
            )

        if excess(-90) >= 0:
            raise ValueError(
                f"Even perfect parts do not give the reliability {target}: improve the other blocks."
            )
        return np.inf if excess(20) <= 0 else np.exp(optimize.brentq(excess, -90, 20, xtol=1e-13)) / age

    lists = as_numbers("reliability", reliability), as_numbers("at", at)
    check_whole(
        "The number of targets times that of ages", len(lists[0]) * len(lists[1]), least=1, most=MOST_SEARCHES
    )
    targets, ages = np.array(list(product(*lists))).T
    rates = np.array([rate_for(*row) for row in zip(targets, ages, strict=True)])
    return pd.DataFrame({"rate": rates, "mtbf": 1 / rates, "reliability": targets, "time": ages})
