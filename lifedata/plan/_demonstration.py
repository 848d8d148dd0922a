"""Tests that demonstrate a reliability or an MTBF, and what a finished test has shown."""

import numpy as np
import pandas as pd

from lifedata._options import Level, Numbers, Sides, as_numbers
from lifedata._special import special
from lifedata.plan._counts import SLACK, binomial_pass, poisson_pass
from lifedata.plan._grid import (
    Optional,
    combinations,
    counting,
    least_whole,
    not_negative,
    only_unknown,
    positive,
    probability,
    table,
    whole,
)
from lifedata.plan._scatter import Scatter


def demonstration(
    *,
    reliability: Optional = None,
    confidence: Optional = None,
    units: Optional = None,
    test_lives: Optional = None,
    failures: Numbers = 0,
    shape: Optional = None,
    log10_sd: Optional = None,
    cv: Optional = None,
    acceleration: Numbers = 1,
    margin: Optional = None,
    margin_sd: Optional = None,
    life: Optional = None,
    duration: Optional = None,
    true_reliability: Optional = None,
) -> pd.DataFrame:
    """A pass/fail test with at most `failures`, solved for the one thing left out.

    That is `units`, `reliability` (over one life) or `confidence`; or, if all three are given, the test's
    length. The length is `test_lives` (by default 1), or `duration` with `life`. Another length or an
    `acceleration` needs a law: `shape`, `log10_sd` or `cv`. A harsher test is `margin` beyond the rating, for
    a normal strength with `margin_sd`. `pass_probability` is that of a design with `true_reliability`.

    >>> import lifedata
    >>> lifedata.plan.demonstration(reliability=[0.9, 0.95, 0.99], confidence=0.9)["units"].tolist()
    [22, 45, 230]
    """
    grid = combinations(
        locals(),
        reliability=probability,
        confidence=probability,
        units=counting,
        test_lives=positive,
        failures=whole,
        shape=positive,
        log10_sd=positive,
        cv=positive,
        acceleration=positive,
        margin=not_negative,
        margin_sd=positive,
        life=positive,
        duration=positive,
        true_reliability=probability,
    )
    if duration is not None and (life is None or test_lives is not None):
        raise ValueError("Give the test's length as test_lives, or as duration together with life.")
    if (margin is None) != (margin_sd is None):
        raise ValueError("A harsher test needs both margin and margin_sd.")
    length: object = duration if test_lives is None else test_lives
    if length is None and any(value is None for value in (units, reliability, confidence)):
        length = 1
    unknown = only_unknown(units=units, reliability=reliability, confidence=confidence, test_lives=length)
    _check_some_survive(grid.units, grid.failures)
    scatter, harsher = Scatter(grid), np.nan_to_num(grid.margin / grid.margin_sd)
    lives = np.where(
        np.isnan(grid.duration), np.nan_to_num(grid.test_lives, nan=1), grid.duration / grid.life
    )
    count, shown, risk = grid.units, grid.reliability, 1 - grid.confidence

    def fails_in_test(reliability: np.ndarray) -> np.ndarray:
        return special.ndtr(-scatter.after(special.ndtri(reliability) - harsher, lives * grid.acceleration))

    if unknown == "units":
        chance = fails_in_test(shown)
        count = least_whole(
            lambda n: binomial_pass(grid.failures, n, chance) <= risk * SLACK, grid.failures + 1
        )
    elif unknown != "confidence":
        in_test = -special.ndtri(special.betainccinv(grid.failures + 1, count - grid.failures, risk))
        if unknown == "reliability":
            shown = special.ndtr(scatter.after(in_test, 1 / (lives * grid.acceleration)) + harsher)
        else:
            lives = scatter.lives_between(special.ndtri(shown) - harsher, in_test) / grid.acceleration
    true_risk = (
        risk if unknown == "reliability" else binomial_pass(grid.failures, count, fails_in_test(shown))
    )
    return table(
        "demonstration",
        grid,
        ("units", "failures"),
        units=count,
        failures=grid.failures,
        test_lives=lives,
        duration=lives * grid.life,
        reliability=shown,
        confidence=1 - true_risk if unknown == "confidence" else grid.confidence,
        true_consumer_risk=true_risk,
        pass_probability=binomial_pass(grid.failures, count, fails_in_test(grid.true_reliability)),
    )


def mtbf_demonstration(
    *,
    mtbf: Optional = None,
    confidence: Optional = None,
    total_time: Optional = None,
    failures: Numbers = 0,
    units: Optional = None,
    duration: Optional = None,
    acceleration: Numbers = 1,
    true_mtbf: Optional = None,
) -> pd.DataFrame:
    """A fixed-time test of a constant failure rate, solved for `mtbf`, `confidence` or `total_time`.

    `total_time` is `units` times `duration`, failed units being replaced. Give both in its place, or one to
    have the other solved. `pass_probability` is that of a design with `true_mtbf`.

    >>> import lifedata
    >>> lifedata.plan.mtbf_demonstration(mtbf=200, confidence=0.8)["total_time"].round(3).tolist()
    [321.888]
    """
    grid = combinations(
        locals(),
        mtbf=positive,
        confidence=probability,
        total_time=positive,
        failures=whole,
        units=counting,
        duration=positive,
        acceleration=positive,
        true_mtbf=positive,
    )
    time, spelt_out = grid.total_time, units is not None and duration is not None
    if spelt_out:
        if total_time is not None:
            raise ValueError("total_time is units times duration. Give at most two of the three.")
        time = grid.units * grid.duration
    unknown = only_unknown(mtbf=mtbf, confidence=confidence, total_time=time if spelt_out else total_time)
    expected = special.gammaincinv(grid.failures + 1, grid.confidence)
    if unknown == "total_time":
        time = expected * grid.mtbf / grid.acceleration
    count = grid.units
    if units is None:
        count = np.ones(len(time)) if duration is None else np.ceil(time / grid.duration / SLACK)
    if duration is not None and total_time is None:  # a time that was given is not rounded up to whole units
        time = count * grid.duration
    exposure = time * grid.acceleration
    shown = exposure / expected if unknown == "mtbf" else grid.mtbf
    risk = poisson_pass(grid.failures, exposure / shown)
    return table(
        "mtbf_demonstration",
        grid,
        ("units", "failures"),
        total_time=time,
        units=count,
        duration=time / count,
        failures=grid.failures,
        mtbf=shown,
        confidence=1 - risk if unknown == "confidence" else grid.confidence,
        true_consumer_risk=risk,
        pass_probability=poisson_pass(grid.failures, exposure / grid.true_mtbf),
    )


def binomial_bounds(
    *, units: Numbers, failures: Numbers = 0, confidence: Numbers = 0.90, sides: Sides = "two"
) -> pd.DataFrame:
    """Exact (Clopper-Pearson) bounds on reliability from a finished pass/fail test.

    >>> import lifedata
    >>> lifedata.plan.binomial_bounds(units=3, failures=1, sides="lower")["conf_low"].round(4).tolist()
    [0.1958]
    """
    grid = combinations(locals(), units=counting, failures=whole, confidence=probability)
    _check_some_survive(grid.units + 1, grid.failures)
    level, passed = Level(0.9, sides), grid.units - grid.failures
    tail = (1 - grid.confidence) / (2 if sides == "two" else 1)
    return table(
        None,
        grid,
        ("units", "failures"),
        estimate=passed / grid.units,
        conf_low=np.where(
            level.has_lower & (passed > 0), special.betaincinv(passed, grid.failures + 1, tail), 0.0
        ),
        conf_high=np.where(
            level.has_upper & (grid.failures > 0), special.betainccinv(passed + 1, grid.failures, tail), 1.0
        ),
    )


def machine_bound(*, tested: Numbers, calculated: Numbers = 1) -> pd.DataFrame:
    """A machine's lower bound on reliability: its smallest `tested` bound times the `calculated` ones.

    That holds when all the tested criteria passed with no failure, at one confidence. Here the lists are
    the criteria of one machine, so the frame has one row.

    >>> import lifedata
    >>> lifedata.plan.machine_bound(tested=[0.963, 0.956], calculated=0.999)["reliability"].round(4).tolist()
    [0.955]
    """
    bounds, others = as_numbers("tested", tested), as_numbers("calculated", calculated)
    for name, values in (("tested", bounds), ("calculated", others)):
        probability(name, values[values != 1])
    return pd.DataFrame(
        {
            "reliability": [bounds.min() * others.prod()],
            "weakest_tested": bounds.min(),
            "calculated": others.prod(),
        }
    )


def _check_some_survive(units: np.ndarray, failures: np.ndarray) -> None:
    if (failures >= units).any():
        raise ValueError(
            "There are too many failures for the number of units. Lower failures, or raise units."
        )
