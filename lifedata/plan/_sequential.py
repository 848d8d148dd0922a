"""Plans that may stop early: Wald's sequential test, truncated or not, and two stages."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import MOST_SEARCHES, Numbers
from lifedata.plan._acceptance import risk_grid
from lifedata.plan._grid import (
    Optional,
    check_better,
    combinations,
    counting,
    positive,
    probability,
    table,
    whole,
)
from lifedata.plan._rules import Rule, check_work


@public(texts.PLANS)
def sequential_mtbf(
    *,
    good: Numbers,
    bad: Numbers,
    producer_risk: Numbers = 0.1,
    consumer_risk: Numbers = 0.1,
    max_time: Optional = None,
    allowed_failures: Optional = None,
) -> pd.DataFrame:
    """A sequential test of MTBF, with its exact risks and expected total time.

    With m failures, accept at the total time `accept_intercept + slope * m`, and reject if failure m comes by
    `reject_intercept + slope * m`. A truncated test also accepts at `max_time`, and rejects beyond
    `allowed_failures`, which by default lies midway between the lines there.

    Parameters
    ----------
    max_time
        The total time at which a truncated test ends.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with `accept_intercept`, `reject_intercept`, `slope`, the
        true risks, and the exposure expected of a good and a bad design.

    Examples
    --------
    >>> import lifedata
    >>> plan = lifedata.plan.sequential_mtbf(good=400, bad=200, producer_risk=0.2, consumer_risk=0.2)
    >>> plan.iloc[:, :3].round(3)
       accept_intercept  reject_intercept    slope
    0           554.518          -554.518  277.259
    """
    grid = risk_grid(locals(), positive, MOST_SEARCHES, max_time=positive, allowed_failures=whole)
    return _wald(
        "sequential_mtbf", grid, "max_time", np.log(grid.good / grid.bad), 1 / grid.bad - 1 / grid.good
    )


@public(texts.PLANS)
def sequential(
    *,
    good: Numbers,
    bad: Numbers,
    producer_risk: Numbers = 0.1,
    consumer_risk: Numbers = 0.1,
    max_units: Optional = None,
    allowed_failures: Optional = None,
) -> pd.DataFrame:
    """A sequential pass/fail test of reliability: as `sequential_mtbf`, with units tested for total time.

    Parameters
    ----------
    max_units
        The units at which a truncated test ends.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with `accept_intercept`, `reject_intercept`, `slope`, the
        true risks, and the exposure expected of a good and a bad design.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.sequential(good=0.95, bad=0.8)[["expected_if_good", "expected_if_bad"]].round(1)
       expected_if_good  expected_if_bad
    0              20.5             15.8
    """
    grid = risk_grid(locals(), probability, MOST_SEARCHES, max_units=counting, allowed_failures=whole)
    per_unit = np.log(grid.good / grid.bad)
    return _wald(
        "sequential", grid, "max_units", np.log((1 - grid.bad) / (1 - grid.good)) + per_unit, per_unit
    )


def _wald(
    name: str, grid: SimpleNamespace, limit: str, per_failure: Floats, per_exposure: Floats
) -> pd.DataFrame:
    """The log likelihood ratio of bad to good rises with each failure and falls with exposure."""
    accept = np.log((1 - grid.producer_risk) / grid.consumer_risk) / per_exposure
    reject = -np.log((1 - grid.consumer_risk) / grid.producer_risk) / per_exposure
    slope, longest = per_failure / per_exposure, np.nan_to_num(getattr(grid, limit), nan=np.inf)
    midway = np.maximum(np.floor((longest - (accept + reject) / 2) / slope), 0)
    grid.allowed_failures = np.where(np.isnan(grid.allowed_failures), midway, grid.allowed_failures)
    setattr(grid, limit, longest)
    return _with_outcomes(table(name, grid, accept_intercept=accept, reject_intercept=reject, slope=slope), 3)


@public(texts.PLANS)
def two_stage(
    *,
    first_time: Numbers,
    second_time: Numbers,
    first_allowed: Numbers = 0,
    allowed_failures: Numbers = 1,
    first_reject: Optional = None,
    good: Optional = None,
    bad: Optional = None,
) -> pd.DataFrame:
    """A test of MTBF in two stages, with its exact risks at a `good` and a `bad` MTBF.

    Parameters
    ----------
    first_time
        The total time at the end of the first stage.
    second_time
        The total time at the end of the second.
    first_allowed
        The most failures with which the first stage accepts.
    allowed_failures
        The most failures in all with which the second accepts. More reject.
    first_reject
        The failures that reject within the first stage.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with the true risks, and the total time expected of a
        good and a bad design.

    Examples
    --------
    >>> import lifedata
    >>> plan = lifedata.plan.two_stage(first_time=200, second_time=400, good=400, bad=100)
    >>> plan[["true_producer_risk", "true_consumer_risk"]].round(4)
       true_producer_risk  true_consumer_risk
    0              0.2095               0.172
    """
    grid = combinations(
        locals(),
        MOST_SEARCHES,
        first_time=positive,
        second_time=positive,
        first_allowed=whole,
        allowed_failures=whole,
        first_reject=counting,
        good=positive,
        bad=positive,
    )
    check_better(grid.good, grid.bad)
    grid.first_reject = np.fmin(grid.first_reject, grid.allowed_failures + 1)
    if (grid.second_time <= grid.first_time).any():
        raise ValueError("second_time counts from the start of the test, so it must be above first_time.")
    if (grid.first_reject <= grid.first_allowed).any():
        raise ValueError("first_allowed must be at most allowed_failures, and below first_reject.")
    return _with_outcomes(table("two_stage", grid, ("first_allowed", "allowed_failures", "first_reject")), 0)


def _with_outcomes(plans: pd.DataFrame, place: int) -> pd.DataFrame:
    check_work([Rule(plan) for plan in plans.to_dict("records")], 2)
    good, bad = (
        np.array(
            [
                Rule(plan).outcome(plan[side]) if plan[side] > 0 else [np.nan] * 3
                for plan in plans.to_dict("records")
            ]
        )
        for side in ("good", "bad")
    )
    outcomes = {
        "true_producer_risk": 1 - good[:, 0],
        "true_consumer_risk": bad[:, 0],
        "expected_if_good": good[:, 2],
        "expected_if_bad": bad[:, 2],
    }
    return pd.concat([plans.iloc[:, :place], pd.DataFrame(outcomes), plans.iloc[:, place:]], axis=1)
