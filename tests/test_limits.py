"""Sizes past the stated limits are refused before any memory is set aside for them."""

import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pytest

import lifedata
from lifedata import plan, systems
from lifedata.datasets import load

HUGE = 10**9
MOUNTS, WORN = load("rubber_mounts").life, lifedata.Weibull(scale=1, shape=2)
COUNTED = pd.DataFrame({"hours": np.arange(1, 21.0), "failed": [1] * 19 + [0], "count": 5 * 10**10})
WITHDRAWN = COUNTED.assign(failed=[1, 0] * 10)
MANY = np.linspace(1, 2, 20_000)


@cache
def lots():
    return pd.DataFrame(
        {"hours": np.random.default_rng(0).weibull(2, 80_000), "lot": np.arange(80_000) % 40_000}
    ).life


CALLS = {
    "calibrated": lambda: MOUNTS.fit(bounds="calibrated", simulations=HUGE),
    "confidence": lambda: MOUNTS.fit(bounds="calibrated", confidence=1 - 1e-9),
    "ranks": lambda: MOUNTS.fit(method="rrx", simulations=HUGE),
    "gof": lambda: MOUNTS.gof(simulations=HUGE),
    "mixture_test": lambda: MOUNTS.mixture_test(simulations=HUGE),
    "forecast": lambda: MOUNTS.forecast(10, simulations=HUGE),
    "horizons": lambda: MOUNTS.forecast(MANY),
    "list": lambda: MOUNTS.b_life(np.linspace(1, 2, 1_000_001)),
    "groups by ages": lambda: lots().reliability(MANY, by="lot"),
    "groups by ages, model-free": lambda: lots().kaplan_meier(MANY, by="lot"),
    "groups by ages, chi-square": lambda: lots().chi2_bounds(at=MANY, by="lot"),
    "groups by horizons": lambda: lots().forecast(MANY[:9000], by="lot"),
    "degradation": lambda: load("mount_stiffness").life.degradation(simulations=HUGE),
    "ages by draws": lambda: load("mount_stiffness").life.degradation_forecast(limit=312, at=MANY),
    "life_table": lambda: MOUNTS.life_table(bins=HUGE),
    "classes by groups": lambda: lots().life_table(bins=MANY, by="lot"),
    "failure_flow": lambda: load("simulated_repairs").life.failure_flow(bins=HUGE),
    "failures": lambda: COUNTED.life.gof(),
    "failures among run-outs": lambda: WITHDRAWN.life.gof(),
    "failures by simulations": lambda: COUNTED.assign(count=50_000).life.fit(bounds="calibrated"),
    "factor": lambda: lots().regression("C(lot)"),
    "computed factor": lambda: lots().regression("C(lot // 2)", dist="cox"),
    "interaction": lambda: lots().regression("C(lot % 90):C(lot % 89)"),
    "polynomial": lambda: lots().regression("poly(lot, 5000)"),
    "conditions": lambda: load("simulated_oven_test").life.regression(
        "celsius", use={"celsius": MANY}, at=MANY
    ),
    "compare_groups": lambda: lots().compare_groups("lot"),
    "sequential_mtbf": lambda: plan.sequential_mtbf(good=1.005, bad=1),
    "sequential": lambda: plan.sequential(good=0.9, bad=0.8999),
    "two_stage": lambda: plan.two_stage(first_time=1, second_time=2, allowed_failures=HUGE, good=2, bad=1),
    "acceptance": lambda: plan.acceptance(good=0.9, bad=0.8999),
    "decision_table": lambda: plan.decision_table(plan.sequential_mtbf(good=2, bad=1, max_time=1e9)),
    "decision rows": lambda: plan.decision_table(plan.sequential_mtbf(good=2, bad=1), failures=HUGE),
    "truths": lambda: plan.operating_characteristic(plan.sequential_mtbf(good=2, bad=1), MANY),
    "life_test": lambda: plan.life_test(WORN, duration=1, units=30, simulations=HUGE),
    "replacement": lambda: plan.replacement(WORN, planned_cost=1, failure_cost=MANY),
    "combinations": lambda: plan.inverse_power(test=MANY, use=MANY, exponent=1),
    "lives": lambda: systems.spares(WORN, 1e9),
    "fleet": lambda: systems.spares(WORN, 100, units=HUGE),
    "standby": lambda: systems.standby(lifedata.Exponential(rate=1), spares=HUGE),
    "allocate": lambda: systems.allocate(lambda part: part, reliability=0.9, at=MANY),
    "importance": lambda: systems.importance(systems.series([WORN]), MANY),
    "sample": lambda: WORN.sample(10 * HUGE),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_clear_refusal(name):
    import formulaic  # noqa: F401  (its import is no part of the call)

    lots()
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"(most|over).*\d|\d.*most"):
            CALLS[name]()
        assert tracemalloc.get_traced_memory()[1] < 200 * 10**6
    finally:
        tracemalloc.stop()


def test_a_report_on_a_trillion_failures(tmp_path):
    page = COUNTED.life.report(tmp_path / "a.html").read_text(encoding="utf-8")
    assert ["950,000,000,000 of 1,000,000,000,000 units failed" in page, "not tested" in page] == [True, True]


def test_huge_counts_on_a_schedule_are_still_simulated():
    edges = np.array([0, 1, 2, 3, np.inf])
    frame = pd.DataFrame(
        {"lower": edges[:-1], "upper": edges[1:], "count": np.round(-np.diff(np.exp(-edges)) * 1e12)}
    )
    assert frame.life.gof("exponential", simulations=19)["p_value"][0] == 1
