"""The shock model and its estimators, against published figures and quadrature of its hazard."""

import numpy as np
import pandas as pd
import pytest
from oracle import highest, numerical_hessian
from pytest import approx
from scipy import integrate, stats

import lifedata

LOADS = {"frequency": 0.36, "load_low": 2, "load_high": 2.5}
TRUTHS = [(2.559414, 2.566792e-4), (6.0, 0.03), (2.47, 1e-3)]


def test_the_published_estimate():
    model = lifedata.Shock.from_lives(units=30, smallest=100, mean=150, **LOADS)
    assert [model.decay, model.strength, model.failure_free_life] == approx(
        [2.566792e-4, 2.559414, 91.50609], rel=5e-7
    )


def test_load_limits_are_unbiased_and_not_negative():
    assert lifedata.Shock.load_limits([1, 5]) == {"load_low": 0, "load_high": 9}
    peaks = np.random.default_rng(0).uniform(2, 2.5, (3000, 5))
    assert pd.DataFrame(map(lifedata.Shock.load_limits, peaks)).mean().tolist() == approx([2, 2.5], abs=0.006)


@pytest.mark.parametrize(("strength", "decay"), TRUTHS)
def test_reliability_is_the_integral_of_the_chance_that_a_pulse_is_fatal(strength, decay):
    model = lifedata.Shock(strength=strength, decay=decay, **LOADS)
    for age in model.b_life([1, 50, 99.99]):
        bends = np.clip(np.log(strength / np.array([2.5, 2])) / decay, 0, age)
        fatal = integrate.quad(
            lambda t: stats.uniform.sf(strength * np.exp(-decay * t), 2, 0.5), 0, age, points=bends
        )
        assert model.reliability(age) == approx(np.exp(-0.36 * fatal[0]), rel=1e-8)


def stopped(strength, decay, size=80):
    truth = lifedata.Shock(strength=strength, decay=decay, **LOADS)
    lives, stop = truth.sample(size, seed=2), truth.b_life(80)
    return pd.DataFrame({"hours": np.minimum(lives, stop), "failed": lives < stop})


def slow_loglik(records, strength, decay):
    model = lifedata.Shock(strength=strength, decay=decay, **LOADS)
    chances = np.where(
        records["failed"], model.density(records["hours"]), model.reliability(records["hours"])
    )
    return np.log(np.maximum(chances, 1e-300)).sum()


def test_a_peak_on_a_corner_of_the_likelihood_is_not_called_ok():
    with pytest.raises(lifedata.FitError, match="no smooth peak"):
        stopped(*TRUTHS[1]).life.fit("shock", fixed=LOADS)


@pytest.mark.parametrize("truth", TRUTHS[::2])
def test_maximum_likelihood(truth):
    records = stopped(*truth)
    fit = records.life.fit("shock", fixed=LOADS)
    estimate, error = fit["estimate"].to_numpy()[:2], fit["std_error"].to_numpy()[:2]
    assert slow_loglik(records, *estimate) == approx(fit["loglik"][0], abs=1e-8)
    assert fit["loglik"][0] > slow_loglik(records, *truth)
    hessian = numerical_hessian(lambda p: slow_loglik(records, *p), estimate, 1e-4 * error)
    assert error == approx(np.sqrt(np.diag(np.linalg.inv(-hessian))), rel=2e-3)

    model, options = lifedata.model(fit), {"dist": "shock", "fixed": LOADS}
    age = model.b_life(30)
    for result, expected in [
        (records.life.b_life([1, 60], **options), model.b_life([1, 60])),
        (records.life.reliability(age, **options), [0.7]),
        (records.life.hazard(age, **options), [model.hazard(age)]),
        (records.life.mean_life([0, age], **options), model.mean_life([0, age])),
    ]:
        assert result["estimate"].to_numpy() == approx(expected, rel=1e-7)
        assert ((result["conf_low"] < result["estimate"]) & (result["estimate"] < result["conf_high"])).all()
        assert np.isfinite(result[["conf_low", "conf_high"]]).all(axis=None)


def test_profile_and_calibrated_bounds():
    records = stopped(*TRUTHS[0])
    fit = records.life.fit("shock", fixed=LOADS)
    for decay in fit.loc[1, ["conf_low", "conf_high"]]:
        profile = highest(lambda onset, d=decay: slow_loglik(records, 2.5 * np.exp(d * onset), d), 90, 16)
        assert 2 * (fit["loglik"][0] - profile) == approx(stats.chi2.ppf(0.9, 1), abs=1e-4)
    usual, calibrated = (
        records.life.b_life(50, "shock", fixed=LOADS, bounds=bounds, simulations=399)
        for bounds in ("lr", "calibrated")
    )
    assert calibrated["conf_low"][0] == approx(usual["conf_low"][0], abs=0.4 * usual["std_error"][0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stopped(*TRUTHS[0]).life.fit("shock"), "needs fixed="),
        (lambda: stopped(*TRUTHS[0]).life.fit("shock", fixed=LOADS | {"load_low": 3}), "below load_high"),
        (lambda: lifedata.Shock.from_lives(units=30, smallest=100, mean=90, **LOADS), "must exceed"),
        (lambda: lifedata.Shock.load_limits([2.0]), "two or more"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()
