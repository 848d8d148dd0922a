"""Which parts matter, and how good they must be."""

from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd

from lifedata._help import public, texts
from lifedata._options import MOST_SEARCHES, Numbers, as_numbers, check_probability, check_whole
from lifedata.models import Exponential, LifeModel
from lifedata.systems._blocks import Structure, as_block, check_number
from lifedata.systems._redundancy import OutOfScale
from lifedata.systems._repair import Repaired

_SEARCHED = (3, 8, 20, 45, 90)  # in the log of the rate


@public(texts.SYSTEMS)
def importance(system: LifeModel, at: Numbers) -> pd.DataFrame:
    """Each part's importance at each age. Nested parts are named by their path, as in "pumps/2".

    `birnbaum` is the gain in system reliability for a unit gain in one such part's. `criticality` is the
    chance that a part of the row is failed and critical, given a failed system, and `fussell_vesely` that
    all of some minimal cut set with it are failed.

    Parameters
    ----------
    at
        The ages.

    Returns
    -------
    DataFrame
        A row for each `part` and age, with `birnbaum`, `criticality` and `fussell_vesely`.

    Examples
    --------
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
            names, _, *figures = zip(*system._leaves(age), strict=True)
            alive, critical, completing, quantity = np.array(figures)
            birnbaum, failed, whole = np.exp(critical), 0.0 - np.expm1(alive), system.unreliability(age)
            columns = {
                "part": names,
                "time": age,
                "birnbaum": birnbaum,
                "criticality": quantity * birnbaum * failed / whole,
            }
            columns |= {"unreliability": failed, "quantity": quantity.astype(np.int64)}
            some_failed = np.where(quantity > 0, 0.0 - np.expm1(quantity * alive), 0.0)
            tables.append(
                pd.DataFrame(columns | {"fussell_vesely": some_failed * np.exp(completing) / whole})
            )
    return pd.concat(tables, ignore_index=True)


@public(texts.SYSTEMS)
def allocate(
    build: Callable[[Exponential], LifeModel],
    *,
    reliability: Numbers | None = None,
    at: Numbers | None = None,
    availability: Numbers | None = None,
    mean_life: Numbers | None = None,
) -> pd.DataFrame:
    """The highest constant failure rate of a part for which the system `build(part)` meets a target.

    Parameters
    ----------
    build
        A function from an `Exponential` part to the system. For a repaired one, use its `part.rate`.
    reliability
        The target as a reliability `at` an age.
    at
        The age for a reliability. An availability is at that time, or without it in the long run.
    availability
        Or as an availability.
    mean_life
        Or as a mean life.

    Returns
    -------
    DataFrame
        A row for each target, with the part's `rate` and `mtbf`.

    Examples
    --------
    >>> from lifedata.systems import allocate, parallel, repairable, series
    >>> doubled = allocate(lambda part: series([parallel([part] * 2)] * 5000), reliability=0.9, at=10)
    >>> doubled["rate"].round(9).tolist()
    [0.000460098]
    >>> pair = lambda part: repairable(failure_rate=part.rate, repair_rate=2, units=2)
    >>> allocate(pair, availability=0.9998)["rate"].round(6).tolist()
    [0.020203]
    """
    if not callable(build):
        raise ValueError(
            "build must be a function from a part to the system, such as lambda p: parallel([p, p])."
        )
    asked = {"reliability": reliability, "availability": availability, "mean_life": mean_life}
    given = [(name, own) for name, own in asked.items() if own is not None]
    if (
        len(given) != 1
        or (reliability is not None and at is None)
        or (mean_life is not None and at is not None)
    ):
        raise ValueError("Give one target: reliability= with at=, availability=, or mean_life=.")
    ((name, values),) = given
    lists = as_numbers(name, values), np.array([np.nan]) if at is None else as_numbers("at", at)
    check_whole(
        "The number of targets times that of ages", len(lists[0]) * len(lists[1]), least=1, most=MOST_SEARCHES
    )
    targets, ages = np.array(list(product(*lists))).T
    rates = np.array([_rate_for(build, name, *row) for row in zip(targets, ages, strict=True)])
    columns = {"rate": rates, "mtbf": 1 / rates, "reliability": np.nan, "time": ages}
    return pd.DataFrame(columns | {"availability": np.nan, "mean_life": np.nan} | {name: targets})


def _rate_for(build: Callable[[Exponential], LifeModel], name: str, target: float, age: float) -> float:
    from scipy import optimize

    if name == "mean_life":
        check_number(name, target, zero=False)
    else:
        check_probability(name, target)
    time = None if np.isnan(age) else check_number("at", age, zero=False)
    unit = target if name == "mean_life" else time or 1.0

    def excess(log_hazard: float) -> float:
        try:
            system = as_block(build(Exponential(rate=np.exp(log_hazard) / unit)))
        except OutOfScale as error:  # a trial rate that is absurd for the checks
            return 1.0 if error.always_fails else -1.0
        if name == "mean_life":
            return target / max(system.mean_life(), 1e-300 * target) - 1
        if name == "reliability":  # from the smaller of the two chances, which has kept its digits
            return (
                system.unreliability(age) - (1 - target) if target > 0.5 else target - system.reliability(age)
            )
        if not isinstance(system, Repaired):
            raise ValueError(
                "For an availability, build the system from repairable(failure_rate=part.rate, ...)."
            )
        return system.unavailability(time) - (1 - target)

    # Outwards from a rate of 1 in the target's own time, since a chain is slow to solve at absurd rates.
    short, last = excess(0.0) > 0, 0.0
    for step in _SEARCHED:
        if (excess(own := -step if short else step) > 0) != short:
            return float(np.exp(optimize.brentq(excess, last, own, xtol=1e-13)) / unit)
        last = own
    if short:
        raise ValueError(
            f"Even perfect parts do not give the {name.replace('_', ' ')} {target}: improve the other blocks."
        )
    return np.inf
