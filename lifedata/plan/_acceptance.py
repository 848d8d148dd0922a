"""Plans of fixed size that pass a good product and refuse a bad one, each but for a stated risk."""

from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import MOST_SEARCHES, Numbers
from lifedata._special import special
from lifedata.plan._counts import SLACK, binomial_pass, poisson_pass
from lifedata.plan._grid import (
    MOST_ROWS,
    Check,
    check_better,
    check_risks,
    combinations,
    least_whole,
    positive,
    probability,
    table,
)

_MOST_FAILURES = 130_000


def risk_grid(
    arguments: Mapping[str, object],
    quality: Check,
    most: int = MOST_ROWS,
    /,
    *,
    higher: bool = True,
    **more: Check,
) -> SimpleNamespace:
    grid = combinations(
        arguments,
        most,
        good=quality,
        bad=quality,
        producer_risk=probability,
        consumer_risk=probability,
        **more,
    )
    check_better(grid.good, grid.bad, higher=higher)
    check_risks(grid)
    return grid


@public(texts.PLANS)
def acceptance(
    *, good: Numbers, bad: Numbers, producer_risk: Numbers = 0.1, consumer_risk: Numbers = 0.1
) -> pd.DataFrame:
    """The fewest units, and the failures allowed among them, that tell a `good` reliability from a `bad` one.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with `units`, `allowed_failures`, `true_producer_risk`
        and `true_consumer_risk`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.acceptance(good=0.95, bad=0.8).iloc[:, :4].round(4)
       units  allowed_failures  true_producer_risk  true_consumer_risk
    0     32                 3              0.0738              0.0931
    """
    grid = risk_grid(locals(), probability, MOST_SEARCHES)
    rows = zip(grid.good, grid.bad, grid.producer_risk, grid.consumer_risk, strict=True)
    units, allowed = np.array([_smallest_plan(*row) for row in rows]).T
    return table(
        "acceptance",
        grid,
        ("units", "allowed_failures"),
        units=units,
        allowed_failures=allowed,
        true_producer_risk=1 - binomial_pass(allowed, units, 1 - grid.good),
        true_consumer_risk=binomial_pass(allowed, units, 1 - grid.bad),
    )


def _smallest_plan(
    good: Floats, bad: Floats, producer_risk: float, consumer_risk: float
) -> tuple[float, float]:
    """Rounding the units makes the producer's risk uneven, so each number of failures is tried in turn."""
    begin = 0
    # A test that may toss a coin at its limit is the best there is, and gains with every unit.
    # While even that is unfair to the producer, so is every plan with as few failures.
    for skipped in np.geomspace(1000, _MOST_FAILURES, 25).round()[:, None]:
        units = least_whole(lambda n, c=skipped: binomial_pass(c, n, 1 - bad) <= consumer_risk, skipped + 1)  # type: ignore[misc]
        if 1 - binomial_pass(skipped + 1, units, 1 - good) <= producer_risk * SLACK:
            break
        begin = int(skipped[0])
    while begin < _MOST_FAILURES:
        allowed = np.arange(begin, begin + 32 + begin // 8, dtype=float)
        units = least_whole(
            lambda n, c=allowed: binomial_pass(c, n, 1 - bad) <= consumer_risk * SLACK,  # type: ignore[misc]
            allowed + 1,
        )
        fair = 1 - binomial_pass(allowed, units, 1 - good) <= producer_risk * SLACK
        if fair.any():
            return units[fair.argmax()], allowed[fair.argmax()]
        begin += len(allowed)
    raise ValueError(
        f"good and bad are so close that over {_MOST_FAILURES:,} failures are needed. Part them further."
    )


@public(texts.PLANS)
def mtbf_acceptance(
    *, good: Numbers, bad: Numbers, producer_risk: Numbers = 0.1, consumer_risk: Numbers = 0.1
) -> pd.DataFrame:
    """The shortest total time, and the failures allowed in it, that tell a `good` MTBF from a `bad` one.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with `total_time`, `allowed_failures`,
        `true_producer_risk` and `true_consumer_risk`.

    Examples
    --------
    >>> import lifedata
    >>> plan = lifedata.plan.mtbf_acceptance(good=400, bad=200, producer_risk=0.2, consumer_risk=0.2)
    >>> plan.iloc[:, :2].round()
       total_time  allowed_failures
    0      1815.0                 6
    """
    grid = risk_grid(locals(), positive)

    def time_for(allowed: Floats) -> Floats:
        return grid.bad * special.gammainccinv(allowed + 1, grid.consumer_risk)

    def producer_risk_for(allowed: Floats) -> Floats:
        return 1 - poisson_pass(allowed, time_for(allowed) / grid.good)

    allowed = least_whole(lambda c: producer_risk_for(c) <= grid.producer_risk * SLACK, 0 * grid.good)
    return table(
        "mtbf_acceptance",
        grid,
        ("allowed_failures",),
        total_time=time_for(allowed),
        allowed_failures=allowed,
        true_producer_risk=producer_risk_for(allowed),
        true_consumer_risk=poisson_pass(allowed, time_for(allowed) / grid.bad),
    )


@public(texts.PLANS)
def repair_acceptance(
    *, good: Numbers, bad: Numbers, producer_risk: Numbers = 0.1, consumer_risk: Numbers = 0.1
) -> pd.DataFrame:
    """The repairs to time, and the total allowed, that tell a `good` (short) mean repair from a `bad` one.

    Repair times are taken as exponential.

    Returns
    -------
    DataFrame
        A row for each combination of the arguments, with `repairs`, `total_time`, `true_producer_risk` and
        `true_consumer_risk`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.plan.repair_acceptance(good=1, bad=2).iloc[:, :2].round(2)
       repairs  total_time
    0       15        20.6
    """
    grid = risk_grid(locals(), positive, higher=False)

    def time_for(repairs: Floats) -> Floats:
        return grid.bad * special.gammaincinv(repairs, grid.consumer_risk)

    def producer_risk_for(repairs: Floats) -> Floats:
        return special.gammaincc(repairs, time_for(repairs) / grid.good)

    repairs = least_whole(
        lambda m: producer_risk_for(m) <= grid.producer_risk * SLACK, np.ones(len(grid.good))
    )
    return table(
        "repair_acceptance",
        grid,
        ("repairs",),
        repairs=repairs,
        total_time=time_for(repairs),
        true_producer_risk=producer_risk_for(repairs),
        true_consumer_risk=special.gammainc(repairs, time_for(repairs) / grid.bad),
    )
