"""Mixtures on simulated records, against a slow likelihood written on scipy."""

import io

import numpy as np
import pandas as pd
import pytest
from oracle import loglik, numerical_hessian, observe, series
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import optimize, stats

import lifedata


def weak_and_worn(seed, censoring="right", size=300):
    rng = np.random.default_rng(seed)
    lives = np.where(rng.random(size) < 0.2, rng.exponential(300, size), 2000 * rng.weibull(3.5, size))
    return observe(lives, censoring, rng)


def two_part_loglik(records, weight, rate, scale, shape):
    return loglik(records, [(weight, "exponential", [rate]), (1 - weight, "weibull", [scale, shape])])


@pytest.mark.parametrize("censoring", ["complete", "right", "inspection", "truncated", "mixed"])
def test_maximum_and_standard_errors(censoring):
    records = weak_and_worn(1, censoring, size=600)
    result = records.life.mixture(bounds="wald")
    estimate, std_error = (result[name].to_numpy()[[0, 1, 3, 4]] for name in ("estimate", "std_error"))
    assert result["loglik"][0] == approx(two_part_loglik(records, *estimate), abs=1e-8)
    from_truth = optimize.minimize(
        lambda x: -two_part_loglik(records, *np.exp(x)), np.log([0.2, 1 / 300, 2000, 3.5])
    )
    assert result["loglik"][0] >= -from_truth.fun - 1e-7
    hessian = numerical_hessian(lambda p: two_part_loglik(records, *p), estimate, 3e-4 * estimate)
    assert std_error == approx(np.sqrt(np.diag(np.linalg.inv(-hessian))), rel=1e-3)


def test_profile_bounds_on_the_weight():
    records = weak_and_worn(2)
    result = records.life.mixture()
    start = np.log(result["estimate"].to_numpy()[[1, 3, 4]])
    for weight in result.loc[0, ["conf_low", "conf_high"]]:
        profile = optimize.minimize(lambda x, w=weight: -two_part_loglik(records, w, *np.exp(x)), start)
        assert 2 * (result["loglik"][0] + profile.fun) == approx(stats.chi2.ppf(0.9, 1), abs=1e-5)


def test_counts_equal_repeated_rows_and_units_do_not_matter():
    lives = np.ceil(weak_and_worn(3, "complete")["upper"] / 50) * 50
    repeated = lives.to_frame("hours").life.mixture()
    assert_frame_equal(lives.value_counts().rename_axis("hours").reset_index().life.mixture(), repeated)
    in_seconds = (3600 * lives).to_frame("hours").life.mixture()
    assert (in_seconds["conf_low"] / [1, 1 / 3600, 1, 3600, 1]).tolist() == approx(
        repeated["conf_low"].tolist()
    )


def test_result_names_its_components_and_comes_back_as_a_model():
    life = weak_and_worn(4).life
    result = life.mixture()
    assert result.columns[:5].tolist() == ["distribution", "component", "family", "term", "estimate"]
    assert result["component"].tolist() == [1, 1, 2, 2, 2]
    assert result["term"].tolist() == ["weight", "rate", "weight", "scale", "shape"]
    model = lifedata.model(pd.read_csv(io.StringIO(result.to_csv())))
    assert life.b_life(10, "exponential+weibull")["estimate"][0] == approx(model.b_life(10), rel=1e-9)


def test_one_population_is_not_called_two():
    ranks = (np.arange(60) + 0.5) / 60
    with pytest.raises(lifedata.FitError, match="weight goes to zero") as raised:
        series(1000 * (-np.log(ranks)) ** 0.25).life.mixture()
    assert raised.value.status == "boundary"
