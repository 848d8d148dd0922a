"""Precision, acceleration and replacement against checked answers, algebra and simulation."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import lifedata
from lifedata import plan
from lifedata.plan._precision import _Study


def test_width_of_a_proportion():
    row = plan.proportion_precision(reliability=0.8, width=0.132).iloc[0]
    assert (row.units, row.exact_width) == (100, approx(0.863339 - 0.722800, abs=1e-6))
    widths = [np.ptp(stats.binomtest(4 * n // 5, n).proportion_ci(0.9)) for n in (110, 115)]
    assert widths[0] > 0.132 > widths[1]
    assert 110 < row.exact_units <= 115


@pytest.mark.parametrize(
    "model", [lifedata.Weibull(scale=1000, shape=2), lifedata.Lognormal(mu=6.8, sigma=0.7)]
)
def test_planned_life_tests_give_the_wanted_ratio(model):
    row = plan.life_test(model, duration=500, ratio=1.8, assurance=0.8, least_failures=10).iloc[0]
    units = int(row.units)
    lives = model.sample(1000 * units, seed=5)
    frame = pd.DataFrame(
        {"hours": np.minimum(lives, 500), "failed": lives < 500, "g": np.arange(len(lives)) // units}
    )
    bounds = frame.life.b_life(10, type(model).__name__, by="g")
    assert (bounds["conf_high"] / bounds["conf_low"] <= 1.8).mean() == approx(0.8, abs=0.06)
    assert row.too_few_probability == approx(stats.binom.cdf(9, units, model.unreliability(500)))


def test_a_large_life_test_agrees_with_the_expected_information():
    z = np.log(-np.log(0.9))
    variance = (1 + 6 * (z - 1 + np.euler_gamma) ** 2 / np.pi**2) / 2**2
    expected = variance * (2 * stats.norm.ppf(0.95) / np.log(1.05)) ** 2
    row = plan.life_test(lifedata.Weibull(scale=1, shape=2), duration=99, ratio=1.05, simulations=200).iloc[0]
    assert row.units == approx(expected, rel=0.03)


def test_acceleration():
    assert plan.inverse_power(test=3, use=2, exponent=[3, 6])["acceleration"].tolist() == approx(
        [1.5**3, 1.5**6]
    )
    assert plan.ten_degree_rule(test_celsius=85, use_celsius=60)["acceleration"][0] == approx(2**2.5)
    expected = np.exp(0.7 / 8.617333e-5 * (1 / 328.15 - 1 / 398.15))
    assert plan.arrhenius(test_celsius=125, use_celsius=55, activation_ev=0.7)["acceleration"][0] == approx(
        expected
    )
    assert plan.mixed_duty(shares=[0.25, 0.75], severities=[1, 0.2], test=2)["acceleration"][0] == approx(5)
    scatter = plan.typical_scatter().set_index(["mechanism", "argument"])
    assert scatter.loc[("wear", "exponent")].tolist() == [1, 3]
    assert len(scatter) == 14


def test_age_replacement():
    row = plan.replacement(lifedata.Weibull(scale=1000, shape=2.5), planned_cost=1, failure_cost=5).iloc[0]
    assert [row.age, row.cost_rate] == approx([493.047, 3.462043e-3], rel=1e-6)


@pytest.mark.parametrize(
    "model",
    [
        lifedata.Normal(mean=100, sd=40),
        lifedata.Weibull3(scale=100, shape=0.9, threshold=80),
        lifedata.Mixture(
            [lifedata.Weibull(scale=20, shape=6), lifedata.Weibull(scale=150, shape=8)], [0.2, 0.8]
        ),
    ],
)
def test_replacement_beats_every_other_age(model):
    row = plan.replacement(model, planned_cost=1, failure_cost=5).iloc[0]
    ages = np.linspace(0, 400, 40_001)
    rates = (1 + 4 * model.unreliability(ages[1:])) / integrate.cumulative_trapezoid(
        model.reliability(ages), ages
    )
    assert [row.age, row.cost_rate] == approx([ages[1:][rates.argmin()], rates.min()], rel=1e-3)


@pytest.mark.parametrize(("shape", "planned"), [(1, 1), (0.7, 1), (3, 5), (3, 8)])
def test_running_to_failure_can_be_best(shape, planned):
    model = lifedata.Weibull(scale=10, shape=shape)
    row = plan.replacement(model, planned_cost=planned, failure_cost=5).iloc[0]
    assert (row.age, row.cost_rate, "Running to failure" in row.note) == (
        np.inf,
        approx(5 / model.mean_life()),
        True,
    )


def test_economic_life():
    row = plan.economic_life(price=5000, upkeep=40, exponent=1.5, running_cost=7).iloc[0]
    life = (2.5 * 5000 / (1.5 * 40)) ** 0.4
    assert [row.life, row.cost_rate] == approx([life, 5000 / life + 40 * life**1.5 / 2.5 + 7])

    def cost_rate(periods):
        return (5000 + 900 + ((30 * periods**2 / 2 + 2 * periods**3 / 3) * [1, 1.4]).sum()) / periods.sum()

    best = optimize.minimize(cost_rate, [10, 10], method="Nelder-Mead", options={"xatol": 1e-7})
    row = plan.economic_life(
        price=5000, upkeep={1: 30, 2: 2}, overhauls=1, overhaul_cost=900, overhaul_factor=1.4
    ).iloc[0]
    assert [row.first_period, row.last_period, row.cost_rate] == approx([*best.x, best.fun])


def test_the_regimes_of_a_duty_are_matched_by_label():
    shares, severities = pd.Series({"a": 0.1, "b": 0.9}), pd.Series({"b": 1 / 9, "a": 1})
    assert plan.mixed_duty(shares=shares, severities=severities)["acceleration"][0] == pytest.approx(5)
    with pytest.raises(ValueError, match="different labels"):
        plan.mixed_duty(shares=shares, severities=severities.rename({"b": "c"}))


@pytest.mark.parametrize("power", [0.2, 0.5, 1.5])
def test_the_least_units_are_found_when_the_square_root_law_misleads(power):
    class Known(_Study):
        def __init__(self):
            self._large = 100

        def ratio(self, units):
            return np.exp(5 / units**power)

    assert Known().units_for(np.exp(5 / 59.5**power)) == 60


def test_a_plan_may_be_for_a_percentile_under_one():
    model = lifedata.Weibull(scale=1000, shape=2)
    sized = plan.life_test(model, duration=500, units=200, percent=[0.1, 1, 10], simulations=200)
    assert sized["percent"].tolist() == [0.1, 1, 10] and sized["true_ratio"].is_monotonic_decreasing


@pytest.mark.parametrize("power", [0.3, 0.5, 1])
@pytest.mark.parametrize("least", [2, 3, 7, 40, 150, 5000])
def test_the_search_for_units_finds_the_least_however_the_ratio_falls(monkeypatch, power, least):
    monkeypatch.setattr(_Study, "ratio", lambda _, units: np.exp(3 / units**power))
    wanted = np.exp(3 / (least - 0.5) ** power)
    found = plan.life_test(lifedata.Weibull(scale=1, shape=2), duration=1, ratio=wanted)
    assert least <= found["units"].item() <= least * 1.005


def test_a_life_test_takes_a_thousand_combinations_at_most():
    with pytest.raises(ValueError, match="over 1,000 combinations"):
        plan.life_test(lifedata.Weibull(scale=1, shape=2), duration=1e-9, units=[10] * 1001)
