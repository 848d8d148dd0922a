"""Posterior bounds and priors in a regression. All the records are made up."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import lifedata

BOUNDS, FIGURES = ["conf_low", "conf_high"], ["conf_low", "estimate", "conf_high"]
Z, STRESS = stats.norm.ppf(0.975), {"stress": {"celsius": "arrhenius"}}
CELSIUS = np.repeat([80.0, 100, 120], 4)
DESIGN = np.c_[np.ones(12), 11604.518 / (CELSIUS + 273.15)]
LOG_LIVES = DESIGN @ [-14, 0.7] + np.random.default_rng(0).normal(0, 0.4, 12)
OVEN = pd.DataFrame({"celsius": CELSIUS, "hours": np.exp(LOG_LIVES)})


def test_complete_lognormal_lives_have_the_bounds_of_least_squares():
    result = OVEN.life.regression(dist="lognormal", bounds="posterior", **STRESS)[BOUNDS].to_numpy()
    best, (squares,) = np.linalg.lstsq(DESIGN, LOG_LIVES, rcond=None)[:2]
    errors = np.sqrt(squares / 10 * np.diag(np.linalg.inv(DESIGN.T @ DESIGN)))
    assert (result[:2] - best[:, None]) / errors[:, None] == approx(
        np.tile(stats.t.ppf([0.05, 0.95], 10), (2, 1)), rel=0.01
    )
    assert result[2] == approx(np.sqrt(squares / stats.chi2.isf([0.05, 0.95], 10)), rel=0.005)


@pytest.mark.parametrize("rows", [slice(None), slice(8, None)], ids=["three ovens", "one oven"])
@pytest.mark.parametrize(
    "prior", [{"activation_ev": (0.6, 0.9)}, {"activation_ev": (0.5, 0.9), "intercept": (-18, -12)}]
)
def test_normal_priors_with_a_known_sigma_are_conjugate(prior, rows, tmp_path):
    ranges = np.array([prior.get(name, (-1e5, 1e5)) for name in ("intercept", "activation_ev")])
    precision = np.diag((2 * Z / np.ptp(ranges, axis=1)) ** 2)
    covariance = np.linalg.inv(precision + DESIGN[rows].T @ DESIGN[rows] / 0.16)
    mean = covariance @ (precision @ ranges.mean(axis=1) + DESIGN[rows].T @ LOG_LIVES[rows] / 0.16)
    contrasts = np.array([[1, 0], [0, 1], [1, 11604.518 / 313.15]])
    errors = np.sqrt(np.diag(contrasts @ covariance @ contrasts.T))
    fit = OVEN[rows].life.fitted("lognormal", fixed={"sigma": 0.4}, prior=prior, **STRESS)
    terms, median = fit.parameters(), fit.b_life(50, use={"celsius": 40})
    found = np.vstack([terms[FIGURES][:2], np.log(median[FIGURES])])
    assert (found - (contrasts @ mean)[:, None]) / errors[:, None] == approx(
        np.tile(stats.norm.ppf([0.05, 0.5, 0.95]), (3, 1)), abs=0.015
    )
    assert terms["std_error"][:2].tolist() == approx(errors[:2], rel=0.01)
    assert terms[["p_value", "aic"]].isna().all(axis=None) and set(terms["status"]) == {"ok"}
    assert np.log(fit.model(use={"celsius": 40}).b_life(50)) == approx(contrasts[2] @ mean, abs=0.03)
    assert_frame_equal(lifedata.Fitted.load(fit.save(tmp_path / "fit.parquet")).parameters(), terms)


@pytest.mark.parametrize("stop", [1500, 100])
def test_a_narrow_prior_on_the_effect_leaves_one_sample(stop):
    frame = OVEN.assign(failed=OVEN["hours"] < stop, hours=OVEN["hours"].clip(upper=stop))
    prior = {"shape": (1.5, 3)}
    result = frame.life.regression(
        use={"celsius": 40}, prior=prior | {"activation_ev": (0.6999, 0.7001)}, **STRESS
    )
    carried = frame.assign(hours=frame["hours"] * np.exp(0.7 * (11604.518 / 313.15 - DESIGN[:, 1])))
    alone, b10 = carried.life.b_life(prior=prior).iloc[0], result.query("term == 'b_life'").iloc[0]
    assert b10[FIGURES].tolist() == approx(alone[FIGURES].tolist(), rel=0.02)
    assert b10["status"] == alone["status"] and "little of activation_ev" in b10["note"]


def test_a_prior_that_the_ovens_contradict():
    assert (
        "contradict the prior on activation_ev"
        in OVEN.life.regression(prior={"activation_ev": (1.5, 1.7)}, **STRESS)["note"][0]
    )


def test_a_level_with_no_failure_needs_its_own_prior():
    frame = OVEN.assign(make=list("ab") * 6, failed=[1, 0] * 6)
    with pytest.raises(lifedata.FitError, match="No unit failed at make=b"):
        frame.life.regression("make", prior={"shape": (1, 3)})
    assert frame.life.regression("make", prior={"make[T.b]": (-1, 2)})["conf_high"][1] < 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prior": {"b10": (1, 2)}}, "'intercept', 'activation_ev', 'shape'"),
        ({"prior": {"shape": (1, 2)}, "fixed": {"shape": 2}}, "Keep it in one"),
        ({"prior": {"shape": (1, 2)}, "dist": "cox"}, "choose dist='weibull'"),
        ({"prior": {"shape": (1, 2)}, "bounds": "calibrated"}, "nothing is simulated"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        OVEN.life.regression(**STRESS, **options)


def test_a_regression_with_two_spare_failures_keeps_its_long_tails():
    random = np.random.default_rng(3)
    frame = pd.DataFrame(random.normal(size=(6, 3)), columns=list("xyz"))
    logs = 7 + frame["x"] + 0.3 * random.normal(size=6)
    squares = np.linalg.lstsq(np.c_[np.ones(6), frame], logs, rcond=None)[1][0]
    found = frame.assign(hours=np.exp(logs)).life.regression(
        "x + y + z", dist="lognormal", bounds="posterior", confidence=0.99
    )
    sigma = found.set_index("term").loc["sigma", ["conf_low", "conf_high"]]
    assert sigma.tolist() == approx(np.sqrt(squares / stats.chi2.isf([0.005, 0.995], 2)), rel=0.03)
