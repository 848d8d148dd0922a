"""Every family through every verb, against a likelihood written on scipy.stats."""

import numpy as np
import pandas as pd
import pytest
from oracle import CENSORINGS, family_loglik, frozen, highest, numerical_hessian, observe, series
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import optimize, stats

import lifedata

TRUTHS = {
    "rayleigh": [700.0],
    "lognormal": [6.5, 0.6],
    "loglogistic": [800.0, 3.5],
    "normal": [1000.0, 200.0],
    "gumbel": [1500.0, 150.0],
    "logistic": [1200.0, 120.0],
    "frechet": [800.0, 3.0],
    "gamma": [3.0, 300.0],
    "weibull3": [800.0, 2.2, 400.0],
}
ANSWER = ["estimate", "std_error", "conf_low", "conf_high"]
DROP = stats.chi2.ppf(0.90, 1) / 2


def records_of(dist, censoring, size=60, seed=1):
    rng = np.random.default_rng(seed)
    return observe(frozen(dist, TRUTHS[dist]).rvs(size, random_state=rng), censoring, rng)


@pytest.mark.parametrize("censoring", CENSORINGS)
@pytest.mark.parametrize("dist", TRUTHS)
def test_the_fit_is_the_peak_and_its_errors_are_the_curvature(dist, censoring):
    records = records_of(dist, censoring, size=1500 if dist == "weibull3" else 60)
    fit = records.life.fit(dist, bounds="wald")
    estimate, error = fit["estimate"].to_numpy(), fit["std_error"].to_numpy()

    def loglik(parameters):
        return family_loglik(records, dist, parameters)

    assert loglik(estimate) == approx(fit["loglik"][0], abs=1e-7)
    for step in np.diag(1e-4 * error):
        assert (loglik(estimate + step) - loglik(estimate - step)) / 2e-4 == approx(0, abs=1e-3)
    hessian = numerical_hessian(loglik, estimate, 1e-3 * error)
    assert error == approx(np.sqrt(np.diag(np.linalg.inv(-hessian))), rel=1e-3)


@pytest.mark.parametrize("dist", TRUTHS)
def test_each_verb_agrees_with_scipy(dist):
    life = records_of(dist, "right").life
    law = frozen(dist, life.fit(dist, bounds=None)["estimate"])
    ages = law.ppf([0.2, 0.7])
    remaining = law.expect(lambda t: t - ages[0], lb=ages[0], ub=law.isf(1e-14), conditional=True, limit=200)
    for result, expected in [
        (life.b_life([1, 50], dist), law.ppf([0.01, 0.5])),
        (life.reliability(ages, dist=dist), [0.8, 0.3]),
        (life.reliability(ages[1], ages[0], dist), [0.3 / 0.8]),
        (life.hazard(ages, dist), law.pdf(ages) / law.sf(ages)),
        (life.mean_life([0, ages[0]], dist), [law.mean(), remaining]),
    ]:
        assert result["estimate"].to_numpy() == approx(expected, rel=1e-6)
        assert (result["conf_low"] < result["estimate"]).all()
        assert (result["estimate"] < result["conf_high"]).all()


# The parameters under which B10 is v, given the spread s; and the place of the spread among the terms.
WITH_B10 = {
    "lognormal": (lambda v, s: [np.log(v) - s * stats.norm.ppf(0.1), s], 1),
    "loglogistic": (lambda v, s: [v * 9 ** (1 / s), s], 1),
    "normal": (lambda v, s: [v - s * stats.norm.ppf(0.1), s], 1),
    "gumbel": (lambda v, s: [v - s * stats.gumbel_l.ppf(0.1), s], 1),
    "logistic": (lambda v, s: [v + s * np.log(9), s], 1),
    "frechet": (lambda v, s: [v * np.log(10) ** (1 / s), s], 1),
    "gamma": (lambda v, s: [s, v / stats.gamma.ppf(0.1, s)], 0),
}


@pytest.mark.parametrize("censoring", ["right", "mixed"])
@pytest.mark.parametrize("dist", WITH_B10)
def test_profile_bounds(dist, censoring):
    records, (parameters, spread) = records_of(dist, censoring, size=25), WITH_B10[dist]
    fit = records.life.fit(dist, bounds=None)
    for bound in records.life.b_life(10, dist).loc[0, ["conf_low", "conf_high"]]:
        profile = highest(
            lambda s, v=bound: family_loglik(records, dist, parameters(v, np.exp(s))),
            np.log(fit["estimate"][spread]),
            2,
        )
        assert fit["loglik"][0] - profile == approx(DROP, abs=1e-5)


def test_profile_bounds_with_a_threshold():
    records = records_of("weibull3", "right", size=150)
    fit = records.life.fit("weibull3", bounds=None)
    for bound in records.life.b_life(10, "weibull3").loc[0, ["conf_low", "conf_high"]]:

        def misfit(free, b10=bound):
            shape, threshold = free
            scale = (b10 - threshold) / (-np.log(0.9)) ** (1 / shape)
            return -family_loglik(records, "weibull3", [scale, shape, threshold])

        best = optimize.minimize(misfit, fit["estimate"][1:], method="Nelder-Mead", options={"fatol": 1e-9})
        assert fit["loglik"][0] + best.fun == approx(DROP, abs=1e-5)


@pytest.mark.parametrize("dist", [dist for dist in TRUTHS if dist != "rayleigh"])
def test_fixing_a_parameter_at_its_estimate_leaves_the_others(dist):
    life = records_of(dist, "mixed", size=200).life
    fit = life.fit(dist, bounds=None)
    for term, value in zip(fit["term"], fit["estimate"], strict=True):
        held = life.fit(dist, fixed={term: value})
        assert held["estimate"].to_numpy() == approx(fit["estimate"].to_numpy(), rel=1e-6)
        assert held["aic"][0] == approx(fit["aic"][0] - 2)


@pytest.mark.parametrize("dist", TRUTHS)
def test_counts_groups_and_the_unit_of_time_change_nothing(dist):
    counted = records_of(dist, "right").assign(count=lambda df: 1 + df.index % 3)
    expected = counted.life.b_life(10, dist)[ANSWER]
    repeated = (
        counted.loc[counted.index.repeat(counted["count"])].assign(count=1).sample(frac=1, random_state=0)
    )
    scaled = counted.assign(lower=counted["lower"] * 1e-9, upper=counted["upper"] * 1e-9)
    both = pd.concat([repeated.assign(g=0), scaled.assign(g=1)]).life.b_life(10, dist, by="g")[ANSWER]
    assert_frame_equal(both.mul([1, 1e9], axis=0), pd.concat([expected] * 2, ignore_index=True), rtol=1e-5)


def test_lognormal_on_intervals_from_zero():
    fit = pd.DataFrame({"lower": range(11), "upper": range(1, 12)}).life.fit("lognormal")
    assert fit["estimate"].tolist() == approx([1.45959, 0.807444], rel=5e-6)


def test_lognormal_left_censored_and_truncated():
    lives = np.random.default_rng(0).lognormal(0, 0.6, 20_000)
    limit = np.quantile(lives, 0.85)
    records = pd.DataFrame(
        {
            "lower": np.where(lives < limit, 0, lives),
            "upper": np.maximum(lives, limit),
            "entry": lives.min() / 2,
        }
    )
    assert records.life.fit("lognormal")["estimate"].tolist() == approx([0, 0.6], abs=0.03)


def test_a_threshold_that_runs_to_the_first_failure():
    with pytest.raises(lifedata.FitError, match="first failure") as error:
        series([500, 600, 700, 800]).life.fit("weibull3")
    assert error.value.status == "boundary"


def test_a_threshold_that_runs_to_minus_infinity():
    left_skewed = series(1000 - 50 * stats.expon.ppf((np.arange(30) + 0.5) / 30))
    with pytest.raises(lifedata.FitError, match="gumbel") as error:
        left_skewed.life.fit("weibull3")
    assert error.value.status == "no_maximum"


def test_a_regular_threshold(public_data):
    fit = public_data("alloy_t7987").life.fit("weibull3")
    assert fit["estimate"].tolist() == approx([93.2642, 1.3202, 92.9928], abs=6e-5)
    assert "rough guide" in fit["note"][0]


def test_reliability_below_the_threshold_has_a_real_lower_bound():
    life = records_of("weibull3", "complete").life
    threshold = life.fit("weibull3").iloc[2]
    age = (threshold.conf_low + threshold.estimate) / 2
    inside, below = life.reliability([age, threshold.conf_low - 1], dist="weibull3").itertuples()
    assert (inside.estimate, inside.conf_high, below.conf_low) == (1, 1, 1)
    percent = 100 * (1 - inside.conf_low)
    assert life.b_life(percent, "weibull3")["conf_low"][0] == approx(age, rel=1e-4)


def test_an_unbounded_mean_is_not_called_lost():
    row = series([100, 350, 900, 2000], [2500]).life.mean_life(dist="loglogistic").iloc[0]
    assert row.conf_high == np.inf
    assert "followed" not in row.note


def test_a_negative_life_is_pointed_out():
    life = series([10, 40, 300, 900]).life
    assert "negative lives" in life.b_life(1, "normal")["note"][0]
    assert "negative lives" not in life.b_life(90, "normal")["note"][0]
