"""Regression against published figures, a slow likelihood and statsmodels."""

import warnings

import numpy as np
import pandas as pd
import pytest
from oracle import CENSORINGS, family_loglik, observe, weibull_records
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import optimize, stats

import lifedata

OVEN = lifedata.datasets.load("simulated_oven_test")


def test_published_figures(public_data):
    fit = public_data("device_a").life.regression(
        stress={"celsius": "arrhenius"}, dist="lognormal", use={"celsius": 10}
    )
    assert fit["estimate"][[0, 1, 2, 4]].tolist() == approx(
        [-13.468649, 0.627879, 0.977823, 60535.7], rel=1e-6
    )
    assert fit["loglik"][0] == approx(-321.70278, abs=1e-5)


@pytest.mark.parametrize("censoring", CENSORINGS)
def test_regression_against_a_slow_likelihood(censoring):
    rng = np.random.default_rng(1)
    parts = {
        load: observe(8000 / load**2 * rng.weibull(2, 50), censoring, rng).assign(load=load)
        for load in (1, 2, 3)
    }
    result = pd.concat(parts.values()).life.regression(
        stress={"load": "inverse_power"}, use={"load": 0.5}, percent=10, at=9000
    )
    (intercept, exponent, shape), rows = result["estimate"][:3], result.set_index("term")

    def misfit(intercept, exponent, shape):
        return -sum(
            family_loglik(own, "weibull", [np.exp(intercept) / load**exponent, shape])
            for load, own in parts.items()
        )

    assert misfit(intercept, exponent, shape) == approx(-result["loglik"][0], abs=1e-7)
    use = stats.weibull_min(shape, scale=np.exp(intercept) * 2**exponent)
    assert result["estimate"][4:].tolist() == approx(
        [use.ppf(0.1), use.sf(9000), *(np.array([2, 4, 6]) ** exponent)]
    )
    b10 = np.log(rows["conf_low"]["b_life"])
    profile = optimize.minimize(
        lambda p: misfit(b10 - np.log(-np.log(0.9)) / p[1] - p[0] * np.log(2), *p),
        [exponent, shape],
        method="Nelder-Mead",
    )
    assert 2 * (profile.fun + result["loglik"][0]) == approx(stats.chi2.ppf(0.9, 1), abs=1e-3)


def test_formulas_laws_and_the_test_of_common_shape():
    frame = pd.concat([weibull_records(1).assign(lot="a"), weibull_records(2, shape=4).assign(lot="b")])
    result, apart = frame.life.regression("lot").set_index("term"), frame.life.fit(by="lot")
    assert result["statistic"]["common_shape"] == approx(apart["loglik"].sum() - 2 * result["loglik"].iloc[0])
    named = OVEN.life.regression(stress={"celsius": "arrhenius"}, use={"celsius": 40})
    written = OVEN.life.regression("{11604.518 / (celsius + 273.15)}", use={"celsius": 40})
    assert_frame_equal(named.drop(columns=["term", "design"]), written.drop(columns=["term", "design"]))
    eyring = OVEN.life.regression(stress={"celsius": "eyring"})
    stretched = OVEN.assign(hours=OVEN["hours"] * (OVEN["celsius"] + 273.15)).life.regression(
        stress={"celsius": "arrhenius"}
    )
    assert eyring["conf_low"][:3].tolist() == approx(stretched["conf_low"][:3].tolist(), rel=1e-5)


def test_cox_agrees_with_statsmodels():
    from statsmodels.duration.hazard_regression import PHReg

    counted = OVEN.assign(count=1 + OVEN.index % 3)
    rows = counted.loc[counted.index.repeat(counted["count"])]
    with warnings.catch_warnings(action="ignore"):
        other = PHReg(
            rows["hours"].to_numpy(),
            rows[["celsius"]].to_numpy(float),
            rows["failed"].to_numpy(),
            ties="efron",
        ).fit()
    result = counted.life.regression("celsius", dist="cox")
    assert [result["estimate"][0], result["std_error"][0]] == approx(
        [other.params[0], other.bse[0]], rel=1e-4
    )
    assert result.dtypes.equals(OVEN.life.regression("celsius").dtypes)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (OVEN.query("celsius == 125"), {"stress": {"celsius": "arrhenius"}}, "same in every row"),
        (OVEN.assign(failed=OVEN["celsius"] == 125), {"formula": "celsius"}, "No unit failed at celsius=85"),
        (OVEN.rename(columns={"celsius": "temp"}), {"stress": {"temp": "arrhenius"}}, "temperature_unit"),
        (OVEN.assign(load=np.nan), {"formula": "load"}, "missing value"),
        (OVEN, {"formula": "C(celsius)", "use": {"celsius": 40}}, "do not hold"),
        (OVEN, {"formula": "hours ~ celsius"}, "only the covariates"),
    ],
)
def test_bad_regressions(frame, options, message):
    with pytest.raises(ValueError, match=message):
        frame.life.regression(**options)
