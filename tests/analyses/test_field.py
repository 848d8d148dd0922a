"""Forecasts, regression and repairable units against published figures, algebra and other libraries."""

import warnings

import numpy as np
import pandas as pd
import pytest
from oracle import CENSORINGS, family_loglik, observe, series, weibull_records
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import optimize, stats

import lifedata

OVEN, REPAIRS = (lifedata.datasets.load(f"simulated_{name}") for name in ("oven_test", "repairs"))


def test_published_figures(public_data):
    assert public_data("bearing_cage").life.forecast(300)["estimate"][0] == approx(5.058, abs=5e-4)
    fit = public_data("device_a").life.regression(
        stress={"celsius": "arrhenius"}, dist="lognormal", use={"celsius": 10}
    )
    assert fit["estimate"][[0, 1, 2, 4]].tolist() == approx(
        [-13.468649, 0.627879, 0.977823, 60535.7], rel=1e-6
    )
    assert fit["loglik"][0] == approx(-321.70278, abs=1e-5)
    assert public_data("valve_seat").life.mcf(at=[377, 586, 653])["estimate"].tolist() == approx(
        [0.659, 1.014, 1.543], abs=5e-4
    )


def test_a_forecast_with_known_parameters_is_binomial():
    known = {"fixed": {"scale": 1000, "shape": 2}, "unit_cost": 3}
    row = series([50], [(300, 400)]).life.forecast(200, **known).iloc[0]
    count = stats.binom(400, -np.expm1(0.09 - 0.25))
    assert [row.estimate, row.std_error, row.conf_low, row.cost_high] == approx(
        [count.mean(), count.std(), count.ppf(0.05), 3 * count.ppf(0.95)]
    )
    row = (
        series([50], [(300, 400), (450, 9)])
        .life.forecast(200, warranty=400, shipments={100: 50, 900: 7}, **known)
        .iloc[0]
    )
    assert [row.estimate, row.at_risk] == approx([-400 * np.expm1(0.09 - 0.16) - 50 * np.expm1(-0.01), 450])


def test_a_forecast_carries_the_uncertainty_of_the_rate():
    row = series(np.arange(1, 13), [(100, 10**6)]).life.forecast(300, "exponential").iloc[0]
    assert [row.conf_low, row.conf_high] == approx(stats.nbinom.interval(0.9, 12.33, 0.25), abs=1)


def test_forecasts_from_dates_by_group_equal_separate_ones():
    sales, options = lifedata.datasets.load("simulated_returns"), {"as_of": "2024-12-31"}
    apart = [part.life.forecast([90, 365], **options) for _, part in sales.groupby("supplier")]
    together = sales.life.forecast([90, 365], by="supplier", **options).drop(columns="supplier")
    assert_frame_equal(together, pd.concat(apart, ignore_index=True), rtol=1e-3)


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
    assert_frame_equal(named.drop(columns="term"), written.drop(columns="term"))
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
        (OVEN, {"formula": "C(celsius)", "use": {"celsius": 40}}, "cannot be evaluated"),
        (OVEN, {"formula": "hours ~ celsius"}, "only the covariates"),
    ],
)
def test_bad_regressions(frame, options, message):
    with pytest.raises(ValueError, match=message):
        frame.life.regression(**options)


def test_mcf_and_its_robust_variance_by_the_definition():
    ages, ends = np.unique(REPAIRS.query("repairs > 0")["days"]), REPAIRS.groupby("unit")["days"].max()
    counts = REPAIRS.pivot_table("repairs", "unit", "days", "sum", fill_value=0)[ages].to_numpy()
    watched = ends.to_numpy()[:, None] >= ages
    steps = counts.sum(axis=0) / watched.sum(axis=0)
    deviations = (watched * (counts - steps) / watched.sum(axis=0)).cumsum(axis=1)
    result = REPAIRS.sample(frac=1, random_state=0).life.mcf()
    assert result["estimate"].tolist() == approx(steps.cumsum())
    assert result["std_error"].tolist() == approx(np.sqrt((deviations**2).sum(axis=0)))
    flow = REPAIRS.life.failure_flow(bins=[0, 200, 450, 5000, 6000])
    assert flow["estimate"][1] == approx(steps[(ages > 200) & (ages <= 450)].sum() / 250)
    assert np.isnan(flow["estimate"][3])


def test_growth_and_trend_of_one_system_in_closed_form():
    times = np.array([5, 20, 61, 150, 330, 700.0])
    life, shape = series(times, [1000]).drop(columns="count").life, 6 / np.log(1000 / times).sum()
    growth = life.growth()
    assert growth["estimate"].tolist() == approx([1000 / 6 ** (1 / shape), shape, 1000 / (6 * shape)])
    ratios = growth.loc[1, ["conf_low", "conf_high"]].to_numpy(float) / shape
    assert 12 * (ratios - 1 - np.log(ratios)) == approx([stats.chi2.ppf(0.9, 1)] * 2, abs=1e-4)
    assert life.growth(confidence=0.95, sides="lower")["conf_low"].tolist() == approx(
        growth["conf_low"].tolist()
    )
    assert life.trend_test()["statistic"][[0, 2]].tolist() == approx(
        [(times.mean() - 500) / (1000 / 72**0.5), 12 / shape]
    )


def test_trend_tests_hold_their_level():
    rng = np.random.default_rng(0)
    days = np.c_[rng.uniform(0, 100, (8000, 3)), np.full(8000, 100)].ravel()
    frame = pd.DataFrame({"days": days, "repairs": 1 * (days < 100), "unit": np.arange(32_000) // 4})
    result = frame.assign(fleet=frame["unit"] // 10).life.trend_test(by="fleet")
    assert (result["p_value"] < 0.1).groupby(result["test"]).mean().tolist() == approx([0.1] * 3, abs=0.03)
