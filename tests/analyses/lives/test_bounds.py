"""Standard errors and bounds against a slow likelihood that shares no code with the engine."""

import numpy as np
import pandas as pd
import pytest
from oracle import CENSORINGS, family_loglik, frozen, highest, numerical_hessian, series, weibull_records
from pytest import approx
from scipy import optimize, special, stats

DROP = stats.chi2.ppf(0.90, 1) / 2

# Each question, with the Weibull scale at which it has the answer v when the shape is k.
QUESTIONS = {
    "scale": (lambda life, **o: life.fit(**o).iloc[0], lambda v, k: v),
    "b_life": (lambda life, **o: life.b_life(5, **o).iloc[0], lambda v, k: v / (-np.log(0.95)) ** (1 / k)),
    "reliability": (
        lambda life, **o: life.reliability(600, **o).iloc[0],
        lambda v, k: 600 / (-np.log(v)) ** (1 / k),
    ),
    "conditional": (
        lambda life, **o: life.reliability(900, given=500, **o).iloc[0],
        lambda v, k: ((900**k - 500**k) / -np.log(v)) ** (1 / k),
    ),
    "hazard": (lambda life, **o: life.hazard(600, **o).iloc[0], lambda v, k: 600 * (k / 600 / v) ** (1 / k)),
    "mean": (lambda life, **o: life.mean_life(**o).iloc[0], lambda v, k: v / special.gamma(1 + 1 / k)),
}


@pytest.mark.parametrize("censoring", CENSORINGS)
@pytest.mark.parametrize("question", QUESTIONS)
def test_profile_has_dropped_by_the_right_amount_at_each_bound(question, censoring):
    ask, scale_for = QUESTIONS[question]
    records = weibull_records(3, censoring)
    fit, row = records.life.fit(bounds=None), ask(records.life)
    scale, shape = fit["estimate"]
    assert scale_for(row.estimate, shape) == approx(scale, rel=1e-9)
    assert row.conf_low < row.estimate < row.conf_high
    for bound in (row.conf_low, row.conf_high):
        profile = highest(
            lambda s, v=bound: family_loglik(records, "weibull", [scale_for(v, np.exp(s)), np.exp(s)]),
            np.log(shape),
            2,
        )
        assert fit["loglik"][0] - profile == approx(DROP, abs=1e-6)


def test_bounds_on_mean_remaining_life():
    records = weibull_records(4, size=20)
    fit, row = records.life.fit(), records.life.mean_life(800).iloc[0]

    def remaining(scale, shape):
        used = (800 / scale) ** shape
        return scale * special.gamma(1 + 1 / shape) * special.gammaincc(1 / shape, used) * np.exp(used)

    def at_shape(log_shape, bound):
        scale = optimize.brentq(lambda x: remaining(x, np.exp(log_shape)) - bound, 300, 1e5, xtol=1e-9)
        return family_loglik(records, "weibull", [scale, np.exp(log_shape)])

    assert row.estimate == approx(remaining(*fit["estimate"]), rel=1e-10)
    for bound in (row.conf_low, row.conf_high):
        profile = highest(lambda s, v=bound: at_shape(s, v), np.log(fit["estimate"][1]), 0.7)
        assert fit["loglik"][0] - profile == approx(DROP, abs=1e-6)


@pytest.mark.parametrize("censoring", CENSORINGS)
def test_standard_errors_are_the_observed_information(censoring):
    records = weibull_records(5, censoring)
    fit = records.life.fit(bounds="wald")
    estimate = fit["estimate"].to_numpy()
    hessian = numerical_hessian(lambda p: family_loglik(records, "weibull", p), estimate, 1e-4 * estimate)
    std_error = np.sqrt(np.diag(np.linalg.inv(-hessian)))
    assert fit["std_error"].tolist() == approx(std_error, rel=1e-5)
    assert fit["conf_high"].tolist() == approx(
        estimate * np.exp(stats.norm.ppf(0.95) * std_error / estimate), rel=1e-5
    )


@pytest.mark.parametrize("bounds", ["lr", "wald"])
@pytest.mark.parametrize("question", QUESTIONS)
def test_one_sided_bounds(question, bounds):
    ask, life = QUESTIONS[question][0], weibull_records(6).life
    both = ask(life, bounds=bounds, confidence=0.8)
    lower, upper = ask(life, bounds=bounds, sides="lower"), ask(life, bounds=bounds, sides="upper")
    assert (lower.conf_low, upper.conf_high) == approx((both.conf_low, both.conf_high), rel=1e-9)
    assert (upper.conf_low, lower.conf_high) == (0, 1 if lower.term == "reliability" else np.inf)
    assert ask(life, bounds=bounds, sides="lower", confidence=0.1).conf_low == approx(
        both.conf_high, rel=1e-7
    )
    assert ask(life, bounds=bounds, sides="lower", confidence=0.5).conf_low == approx(both.estimate, rel=1e-9)


def test_fixed_scale():
    records = weibull_records(7, "mixed")
    fit = records.life.fit(fixed={"scale": 1500})
    assert fit.loc[0, ["estimate", "std_error", "conf_low", "bounds"]].tolist() == [1500, 0, 1500, "fixed"]
    best = highest(lambda s: family_loglik(records, "weibull", [1500, np.exp(s)]), 0)
    assert (fit["loglik"][0], fit["aic"][0]) == approx((best, 2 - 2 * best), abs=1e-8)
    assert best - family_loglik(records, "weibull", [1500, fit["conf_low"][1]]) == approx(DROP, abs=1e-6)


def test_everything_fixed_evaluates_the_model():
    records, fixed = weibull_records(7, "mixed"), {"scale": 1500, "shape": 2}
    assert records.life.fit(fixed=fixed)["loglik"][0] == approx(family_loglik(records, "weibull", [1500, 2]))
    row = records.life.b_life(10, fixed=fixed).iloc[0]
    assert [row.estimate, row.conf_low, row.conf_high] == approx([frozen("weibull", [1500, 2]).ppf(0.1)] * 3)


def test_exponential_is_weibull_with_shape_one():
    life = weibull_records(8, "mixed").life
    rate, scale = life.fit("exponential").iloc[0], life.fit(fixed={"shape": 1}).iloc[0]
    assert [rate.estimate, rate.conf_low] == approx([1 / scale.estimate, 1 / scale.conf_high], rel=1e-8)


INSPECTED_ONCE = pd.DataFrame({"lower": [0, 0, 0, 0, 0.78], "upper": [1.09, 0.91, 0.72, 1.12, np.inf]})


def test_a_profile_that_never_crosses_gives_the_natural_limit():
    # With shape -> 0 the likelihood tends to that of a constant share failed, which is inside the region.
    fit = INSPECTED_ONCE.life.fit()
    assert fit["loglik"][0] - (4 * np.log(0.8) + np.log(0.2)) < DROP
    assert fit["conf_low"].tolist() == [0, 0]
    assert INSPECTED_ONCE.life.hazard(0.3)["conf_low"][0] == 0


@pytest.mark.parametrize("seed", range(12))
def test_bounds_hold_every_point_of_a_region_that_is_not_convex(seed):
    records = weibull_records(seed, "truncated", size=6)
    try:
        fit = records.life.fit()
    except ValueError as error:
        assert error.status in ("no_maximum", "no_failures")
        return
    rng = np.random.default_rng(seed)
    shapes = fit["estimate"][1] * np.exp(rng.uniform(-4, 1.5, 150))
    scales = 1000 * np.exp(rng.uniform(-4, 3, 150) / shapes)
    cut = fit["loglik"][0] - DROP
    inside = [p for p in zip(scales, shapes, strict=True) if family_loglik(records, "weibull", p) > cut]
    row = records.life.reliability(2000).iloc[0]
    assert all(row.conf_low <= np.exp(-((2000 / scale) ** shape)) <= row.conf_high for scale, shape in inside)


def test_hazard_at_age_zero_follows_the_bounds_on_the_shape():
    rising, unsure = weibull_records(1, shape=4).life, series([10, 50, 80, 200]).life
    assert rising.hazard(0)[["conf_low", "estimate", "conf_high"]].iloc[0].tolist() == [0, 0, 0]
    assert unsure.hazard(0)[["conf_low", "conf_high"]].iloc[0].tolist() == [0, np.inf]
    assert unsure.hazard(0, "exponential")["estimate"][0] == approx(4 / 340, rel=1e-9)


def test_few_failures_get_a_note():
    assert 'bounds="auto"' in series(range(1, 10)).life.b_life(10)["note"][0]
    assert series(range(1, 11)).life.b_life(10)["note"][0] == ""
