"""Degradation against statsmodels, published figures, normal theory and simulated units."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import lifedata
from lifedata.analyses.degradation.fits import fit_groups
from lifedata.analyses.degradation.options import DriftModel
from lifedata.records.readings import read_readings

ANSWER = ["estimate", "conf_low", "conf_high"]
SHAPES = {
    "linear": lambda a, g, t: a + g * t / 1000,
    "power": lambda a, g, t: a + g * (t / 1000) ** 0.5,
    "saturating": lambda a, g, t: a + g * -np.expm1(-t / 300),
    "exponential": lambda a, g, t: a * np.exp(g * t / 3000),
}


def readings(path="linear", units=12, seed=0, noise=0.01, uneven=False):
    """Simulated, with each unit's true a and g beside its readings."""
    rng = np.random.default_rng(seed)
    a, g = rng.normal(10, 0.5, (units, 1)), rng.normal(5, 1, (units, 1))
    hours = (
        np.sort(rng.uniform(0, 1000, (units, 9))) if uneven else np.tile(np.linspace(0, 1000, 9), (units, 1))
    )
    clean = SHAPES[path](a, g, hours)
    values = clean + rng.normal(0, noise, hours.shape) * (clean if path == "exponential" else 10)
    frame = pd.DataFrame({"unit": np.arange(units).repeat(9), "hours": hours.ravel(), "wear": values.ravel()})
    return frame[rng.random(len(frame)) < (0.55 if uneven else 1)], a.ravel(), g.ravel()


def estimates(result):
    return result.set_index("term")["estimate"]


@pytest.mark.parametrize("uneven", [False, True])
def test_reml_agrees_with_statsmodels(uneven):
    from statsmodels.regression.mixed_linear_model import MixedLM

    frame = readings(units=25, noise=0.03, uneven=uneven)[0].assign(hours=lambda df: df["hours"] / 1000)
    design = np.c_[np.ones(len(frame)), frame["hours"]]
    with warnings.catch_warnings(action="ignore"):
        model = MixedLM(frame["wear"].to_numpy(), design, frame["unit"].to_numpy(), design)
        reml, ml = model.fit(gtol=1e-8), model.fit(reml=False, gtol=1e-8)
    sds = np.sqrt(np.diag(reml.cov_re))
    expected = [
        reml.fe_params[0],
        sds[0],
        reml.fe_params[1],
        sds[1],
        reml.cov_re[0, 1] / sds.prod(),
        reml.scale**0.5,
    ]
    result = frame.life.degradation(path="linear")
    assert result["estimate"].tolist() == approx(expected, rel=1e-3)
    assert result["loglik"][0] == approx(ml.llf, abs=1e-4)


def test_lasers(public_data):
    life = public_data("gaas_laser").life
    expected = [0.009494, 0.15888, 2.0432e-3, 4.7959e-4, -0.355, 0.18124]
    assert life.degradation()["estimate"].tolist() == approx(expected, rel=1e-4)
    forecast = life.degradation_forecast(path="linear", limit=10, percent=10, at=[4000, 5000])
    assert forecast["estimate"].tolist() == approx([3783.08, 0.83476, 0.46172], rel=1e-5)


def test_cracks_agree_with_the_observed_crossings(public_data):
    cracks = public_data("alloy_a_crack")
    crossed = [
        np.interp(1.6, u["inches"], u["megacycles"], right=np.inf) for _, u in cracks.groupby("specimen")
    ]
    b50 = cracks.life.degradation_forecast(limit=1.6, percent=50).iloc[0]
    assert b50.conf_low < np.median(crossed) < b50.conf_high
    assert b50.estimate == approx(np.median(crossed), rel=0.05)
    curve = cracks.life.degradation_forecast(limit=1.6, at=[0.09, 0.1, 0.11, 0.12])
    for row in curve.itertuples():
        assert row.conf_low < np.mean(np.array(crossed) > row.time) < row.conf_high


def test_mounts_level_off_below_the_limit():
    life = lifedata.datasets.load("mount_stiffness").life
    straight = life.degradation(path="linear")
    assert estimates(straight)[["start_mean", "rate_mean"]].tolist() == approx([255.011, 9.6677e-4], rel=1e-5)
    assert (straight["status"][0], "singular" in straight["note"][0]) == ("boundary", True)
    chosen = life.degradation()
    assert chosen["path"][0] == "saturating"
    assert 1558 < estimates(chosen)["time_constant"] < 2383
    b50, never = life.degradation_forecast(path="saturating", limit=312.5, percent=50).itertuples()
    levels = [239.3, 300.4, 275.5]
    assert never.estimate == approx(stats.norm.cdf(312.5, np.mean(levels), np.std(levels, ddof=1)), abs=0.01)
    assert (b50.estimate, never.conf_low < 0.6) == (np.inf, True)
    b50, never = life.degradation_forecast(limit=312.5, percent=50).itertuples()
    assert (b50.estimate, b50.conf_low < np.inf, never.conf_low < 0.6 < never.estimate) == (
        np.inf,
        True,
        True,
    )
    assert (life.remaining_life(limit=312.5)["estimate"] == np.inf).all()
    assert not life.pseudo_lives(limit=312.5)["failed"].any()


@pytest.mark.parametrize("path", SHAPES)
def test_auto_finds_the_path_and_forecasts_the_units(path):
    frame, a, g = readings(path, units=300, noise=0.003)
    limit = np.median(SHAPES[path](a, g, 1200.0))
    result = frame.life.degradation_forecast(limit=limit, at=[900, 1200], percent=20)
    assert set(result["path"]) == {path}
    ages = [result["estimate"][0], 900, 1200]
    alive = [(SHAPES[path](a, g, age) < limit).mean() for age in ages]
    assert alive == approx([0.8, *result["estimate"][1:3]], abs=0.04)


@pytest.mark.parametrize("limit", ["+40%", (9, 15), "±30%"])
def test_relative_and_two_sided_limits(limit):
    rng = np.random.default_rng(3)
    a, g = rng.normal(12, 0.8, 3000), rng.normal(1, 3, 3000)
    frame = pd.DataFrame({"unit": np.arange(3000).repeat(3), "hours": np.tile([0, 1, 2], 3000)})
    frame["wear"] = a[frame["unit"]] + g[frame["unit"]] * frame["hours"] + rng.normal(0, 0.02, 9000)
    low, high = {"+40%": (-np.inf, 1.4 * a), (9, 15): (9, 15), "±30%": (0.7 * a, 1.3 * a)}[limit]
    lives = np.where(g > 0, (high - a) / g, (low - a) / g)
    result = frame.life.degradation_forecast(path="linear", limit=limit, at=[0.8, 2])
    assert result["estimate"].tolist() == approx([(lives > 0.8).mean(), (lives > 2).mean()], abs=0.02)


def test_bounds_with_exact_readings_are_the_normal_tolerance_bounds():
    frame, a, g = readings(units=5, noise=0)
    values = a + g * 1.2
    result = frame.life.degradation_forecast(path="linear", limit=18, at=1200, simulations=40_000)
    scores = stats.norm.ppf(result[["conf_low", "conf_high"]].to_numpy()[0])
    tails = stats.nct.sf((18 - values.mean()) / values.std(ddof=1) * 5**0.5, 4, scores * 5**0.5)
    assert tails == approx([0.05, 0.95], abs=0.005)


def test_remaining_life_against_each_units_true_path():
    frame, a, g = readings(units=400, noise=0.03, uneven=True)
    result = frame.life.remaining_life(path="linear", limit=16, horizon=400, simulations=1000)
    truth = np.maximum(((16 - a) / g * 1000)[result["unit"]] - result["last_time"], 0)
    beyond = (frame["wear"] >= 16).groupby(frame["unit"])
    assert (
        result["past_limit"].tolist()
        == beyond.agg(lambda own: own.iloc[-1] or (own & own.shift()).any()).tolist()
    )
    assert ((result["conf_low"] <= truth) & (truth <= result["conf_high"])).mean() == approx(0.9, abs=0.045)
    assert result["crossing_probability"].mean() == approx((truth <= 400).mean(), abs=0.03)


def test_posterior_of_exact_uneven_readings_is_the_inverse_wishart():
    frame, _, g = readings(units=8, noise=1e-5, uneven=True)
    (group,) = fit_groups(read_readings(frame), DriftModel("linear"), needs=None)
    with np.errstate(all="ignore"):
        variances = group.drifts.drawn(10_000, 0, for_units=True)[0].populations.covariance[1, 1]
    squares = len(g) * (g * frame["hours"].max() / 1000).var()
    shares = [0.1, 0.5, 0.9]
    assert stats.chi2.cdf(np.quantile(squares / variances, shares), len(g) - 3) == approx(shares, abs=0.02)


@pytest.mark.parametrize("units", [3, 5])
def test_remaining_life_of_few_uneven_units_ignores_order_and_time_unit(units):
    frame = readings(units=units, noise=0.03, uneven=True)[0]
    seconds = frame.assign(hours=frame["hours"] * 3600).sample(frac=1, random_state=0)
    first, second = (df.life.remaining_life(path="linear", limit=18)[ANSWER] for df in (frame, seconds))
    assert (first["conf_low"] < first["conf_high"]).all()
    assert_frame_equal(second / 3600, first, rtol=1e-3)


def test_pseudo_lives_are_records():
    frame, a, g = readings(noise=0)
    frame.loc[frame["unit"] == 3, "wear"] = 10 - frame["hours"] / 1000
    records = frame.life.pseudo_lives(path="linear", limit=16)
    assert records["time"].tolist() == approx(np.where(np.arange(12) == 3, 1000, (16 - a) / g * 1000))
    assert records.life.fit_weibull()[["n", "failures"]].iloc[0].tolist() == [12, 11]


def test_two_readings_a_unit():
    frame, a, g = readings(noise=0)
    life = frame[frame["hours"].isin([0, 500])].life
    result = life.degradation()
    assert estimates(result)[["start_sd", "rate_sd"]].tolist() == approx(
        [a.std(ddof=1), g.std(ddof=1) / 1000], rel=1e-3
    )
    assert "cannot show noise" in result["note"][0]


@settings(max_examples=4)
@given(st.integers(0, 1000), st.sampled_from(["linear", "power"]))
def test_order_other_groups_units_and_direction_change_nothing(seed, path):
    frame = readings(path, seed=seed, uneven=True)[0]
    alone = frame.life.degradation_forecast(path=path, limit=16)[ANSWER]
    changed = frame.assign(hours=frame["hours"] * 3600, wear=frame["wear"] * 1e-3 + 15.984, lot="b")
    both = pd.concat([readings(seed=seed + 1)[0].assign(lot="a"), changed]).sample(frac=1, random_state=0)
    together = both.life.degradation_forecast(path=path, limit=16, by="lot")[ANSWER]
    assert_frame_equal(together[1:].reset_index(drop=True) / 3600, alone, rtol=1e-3)
    falling = frame.assign(wear=-frame["wear"]).life.degradation_forecast(path=path, limit=-16)
    assert falling["estimate"][0] == approx(alone["estimate"][0], rel=1e-4)


def test_answers_beyond_the_readings_say_so():
    within, near, far, ever = readings()[0].life.degradation_forecast(
        path="linear", limit=16, at=[1000, 1200, 9000, np.inf]
    )["note"]
    assert (within, "lies beyond" in near, "far beyond" in far, "all time" in ever) == ("", True, True, True)


def test_a_group_without_an_answer_leaves_the_others():
    frame = pd.concat([readings()[0].assign(lot="a"), readings(units=4)[0].assign(lot="b", wear=3.0)])
    for verb in (frame.life.degradation_forecast, frame.life.remaining_life):
        with pytest.warns(lifedata.FitWarning, match="1 of 2"):
            result = verb(limit=16, path="linear", by="lot")
        assert result["estimate"].isna().tolist() == (result["lot"] == "b").tolist()
    with pytest.warns(lifedata.FitWarning):
        fit = frame.life.pseudo_lives(limit=16, path="linear", by="lot").life.b_life(by="lot")
    assert fit[["lot", "status"]].to_numpy().tolist() == [["a", "ok"], ["b", "no_failures"]]


def test_sparse_readings_of_few_units_get_a_note():
    result = readings(units=6, uneven=True)[0].life.remaining_life(path="linear", limit=18)
    assert result["note"].str.contains("too narrow").all()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda df: df[df["unit"] < 2], {}, "at least 3"),
        (lambda df: df[df["hours"] == 500], {}, "Too few readings"),
        (lambda df: df[df["hours"] < 200], {"path": "power"}, "Too few readings"),
        (lambda df: df.assign(wear=df["wear"].mask(df.index == 4)), {}, "row 4"),
        (lambda df: df.assign(wear=3.0), {}, "ever changes"),
        (lambda df: df.assign(wear=df["wear"] - 11), {"path": "exponential"}, "above zero"),
        (lambda df: df.assign(wear=df["hours"]), {"limit": "+25%"}, "first read as 0"),
        (lambda df: df.assign(load=1.5), {}, "Pass value="),
        (lambda df: df, {"limit": 5}, "wrong side"),
        (lambda df: df, {"limit": "-25%"}, "wrong side"),
        (lambda df: df, {"limit": (16, 18)}, "wrong side"),
        (lambda df: df, {"limit": "25%"}, "signed change"),
        (lambda df: df, {"path": "liner"}, "Did you mean"),
    ],
)
def test_bad_input_says_what_is_wrong(change, options, message):
    with pytest.raises(ValueError, match=message):
        change(readings()[0]).life.degradation_forecast(**{"limit": 16, "path": "linear"} | options)


@pytest.mark.parametrize("limit", ["±90%", (7, 20)])
@pytest.mark.parametrize(("verb", "shift"), [("remaining_life", 0), ("pseudo_lives", 3000)])
def test_late_readings_do_not_fail_at_a_limit_behind_them(limit, verb, shift):
    frame = readings()[0]
    early, late = (
        getattr(frame.assign(hours=frame.hours + start).life, verb)(limit=limit, path="linear")
        for start in (0, 3000)
    )
    column = "time" if shift else "estimate"
    assert late[column].to_numpy() - shift == approx(early[column].to_numpy(), rel=0.02)


def test_clock_times_are_refused_before_rounding_spoils_the_fit():
    frame = readings()[0]
    near, far = (frame.assign(hours=frame.hours + start) for start in (5e6, 1.7e9))
    rates = [own.life.degradation(path="linear").estimate[2:4].to_numpy() for own in (frame, near)]
    assert rates[1] == approx(rates[0], rel=1e-4)
    with pytest.raises(lifedata.FitError, match="Subtract the time of the start"):
        far.life.degradation()


def test_identical_units_have_no_correlation():
    frame = readings()[0]
    table = frame.assign(wear=10 + frame.hours / 100).life.degradation().set_index("term")
    assert table.estimate["correlation"] == 0
