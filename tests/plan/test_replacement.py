"""Age replacement of lives with several minima or no end, against a plain sum over a fine grid."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import lifedata
from lifedata import Mixture, Never, Normal, Weibull, plan


def cost_rates(model, planned, failure, oldest):
    ages = np.linspace(0, oldest, 400_001)
    alive = model.reliability(ages)
    return ages[1:], (failure - (failure - planned) * alive[1:]) / integrate.cumulative_trapezoid(alive, ages)


@pytest.mark.parametrize("seed", range(8))
def test_the_lowest_of_several_minima(seed):
    random = np.random.default_rng(seed)
    means = np.sort(10 ** random.uniform(2, 4, 3))
    model = Mixture(
        [Normal(mean=own, sd=own * 10 ** random.uniform(-3, -1)) for own in means],
        random.dirichlet([1, 1, 1]),
    )
    for failure, row in zip(
        (3, 100), plan.replacement(model, planned_cost=1, failure_cost=[3, 100]).itertuples(), strict=True
    ):
        assert row.cost_rate == approx(cost_rates(model, 1, failure, 2 * means[-1])[1].min(), rel=1e-5)


def drift(rate_sd):
    return lifedata.LinearDrift(start_mean=0, start_sd=0.1, rate_mean=0.001, rate_sd=rate_sd, limit=10)


@pytest.mark.parametrize(
    ("model", "oldest", "words", "costless"),
    [
        (drift(1e-4), 12_000, "7.62e-24 never fails", False),
        (drift(2e-5), 12_000, "never fails", False),
        (drift(4e-4), 12_000, "0.00621 never fails", True),
        (Mixture([Weibull(scale=100, shape=4), Never()], [0.7, 0.3]), 100, "0.3 never fails", True),
        (
            Mixture([Weibull(scale=100, shape=4), lifedata.Loglogistic(scale=500, shape=0.9)], [0.99, 0.01]),
            100,
            "no finite mean",
            True,
        ),
    ],
)
def test_the_finite_optimum_of_an_endless_life(model, oldest, words, costless):
    ages, rates = cost_rates(model, 1, 20, oldest)
    row = plan.replacement(model, planned_cost=1, failure_cost=20).iloc[0]
    assert [row["age"], row["cost_rate"]] == approx([ages[rates.argmin()], rates.min()], rel=1e-4)
    assert words in row["note"]
    unplanned = 0 if costless else cost_rates(model, 1, 20, 40_000)[1][-1]
    assert row["run_to_failure_rate"] == approx(unplanned, rel=1e-5)
    assert row["saving"] == approx(np.nan if costless else 1 - rates.min() / unplanned, rel=1e-4, nan_ok=True)


@pytest.mark.parametrize("model", [Mixture([lifedata.Exponential(rate=1), Never()], [0.9, 0.1]), Never()])
def test_an_endless_life_with_no_wear(model):
    row = plan.replacement(model, planned_cost=1, failure_cost=20).iloc[0]
    assert [row["age"], row["cost_rate"], row["saving"], "never fails" in row["note"]] == [np.inf, 0, 0, True]


def test_negative_lives_count_as_none():
    law = stats.norm(1, 1)
    row = plan.replacement(Normal(mean=1, sd=1), planned_cost=5, failure_cost=5).iloc[0]
    assert row["run_to_failure_rate"] == approx(5 / (law.sf(0) + law.pdf(0)))


@pytest.mark.parametrize(
    "law", [{"cv": 0.4}, {"cv": 0.4, "margin": 1, "margin_sd": 2}, {"cv": 0.1}, {"log10_sd": 0.3}]
)
def test_the_default_range_of_a_demonstration_suits_its_law(law):
    test = plan.demonstration(reliability=0.9, confidence=0.9, test_lives=1.2, **law)
    accepted = plan.operating_characteristic(test)["accept_probability"]
    assert (accepted.is_monotonic_increasing, accepted.iloc[0] < 0.1, accepted.iloc[-1] > 0.4) == (
        True,
        True,
        True,
    )
