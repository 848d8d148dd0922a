"""Fits against published figures, recomputed with scipy or R's survreg."""

import pandas as pd
import pytest
from pytest import approx

import lifedata
from lifedata.datasets import load

REFERENCE_SETS = [
    "shock_absorber",
    "fan",
    "alloy_t7987",
    "ic_lfp",
    "armature_bars",
    "ball_bearings",
    "nist_weibull",
    "bearing_cage",
    "device_g",
    "turbine_wheel",
    "turbine_cracks",
    "heat_exchanger",
    "rocket_motor",
]


def with_bounds(result):
    return result[["estimate", "conf_low", "conf_high"]].iloc[0].tolist()


def test_vibration_isolators():
    life = load("vibration_isolators").life
    fit = life.fit_weibull()
    assert fit["estimate"].tolist() == approx([81060.09, 2.408253], rel=1e-6)
    assert fit["std_error"].tolist() == approx([12157.1, 0.561368], rel=1e-5)
    assert fit["loglik"][0] == approx(-202.60385, abs=1e-5)
    assert (fit["n"][0], fit["failures"][0]) == (56, 16)
    assert with_bounds(life.b_life(10)) == approx([31840.87, 23278.82, 39327.51], rel=1e-6)
    assert life.reliability(29280)["estimate"][0] == approx(0.917506, abs=1e-6)
    b10 = life.b_life(10).iloc[0]
    assert [b10.estimate - 1.96 * b10.std_error, b10.estimate + 1.96 * b10.std_error] == approx(
        [22419, 41261], abs=2
    )


def test_rubber_mounts_as_printed():
    life = load("rubber_mounts").life
    assert life.fit()["estimate"].tolist() == approx([57542.61, 1.980862], rel=1e-6)
    assert with_bounds(life.b_life(10)) == approx([18475.97, 14487.75, 23398.34], rel=1e-6)


def test_rubber_mounts_with_the_inferred_sixteenth_failure():
    missing = pd.DataFrame({"hours": [17737], "failed": [1], "count": [1]})
    life = pd.concat([load("rubber_mounts"), missing]).life
    assert life.fit()["estimate"].tolist() == approx([53457, 2.0728], rel=3e-5)
    assert life.mean_life()["estimate"][0] == approx(47351, abs=1)
    assert life.b_life(10)["estimate"][0] == approx(18051, abs=1)
    assert life.reliability(21000)["estimate"][0] == approx(0.8657, abs=5e-5)


def test_bearing_cage(public_data):
    assert with_bounds(public_data("bearing_cage").life.b_life(10)) == approx(
        [3903.127, 2237.96, 14428.41], rel=1e-6
    )


@pytest.mark.parametrize("dist", ["weibull", "exponential", "lognormal", "loglogistic"])
@pytest.mark.parametrize("name", REFERENCE_SETS)
def test_survreg(public_data, name, dist):
    expected = public_data("reference_fits").query("dataset == @name and distribution == @dist")
    fit = public_data(name).life.fit(dist)
    assert fit["term"].tolist() == expected["term"].tolist()
    assert fit["estimate"].tolist() == approx(expected["estimate"].tolist(), rel=1e-6)
    assert fit["std_error"].tolist() == approx(expected["std_error"].tolist(), rel=1e-4)
    assert fit["loglik"].tolist() == approx(expected["loglik"].tolist(), abs=1e-5)
    assert ((fit["conf_low"] < fit["estimate"]) & (fit["estimate"] < fit["conf_high"])).all()


def test_truncated_inspection_data_by_vendor(public_data):
    fit = public_data("circuit_pack").life.fit_weibull(by="vendor")
    assert fit["estimate"].tolist()[1:] == approx([0.320666, 72547.2, 2.26392], rel=2e-6)
    assert fit["loglik"].tolist()[::2] == approx([-759.4673, -506.4514], abs=1e-4)


def test_insulating_fluid_by_voltage(public_data):
    fit = public_data("insulating_fluid").life.fit_weibull(by="kv")
    expected = [955.74665, 0.54519, 77.58159, 1.05881, 12.22222, 0.77082, 1.000927, 1.362999]
    assert fit["estimate"].tolist() == approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "weight", "mean", "scale", "shape", "loglik"),
    [
        ("armature_bars", 0.24131, 63.175, 329.697, 4.74798, -275.10295),
        ("device_g", 0.36384, 49.004, 314.287, 3.13634, -140.68373),
    ],
)
def test_exponential_and_weibull_mixture(public_data, name, weight, mean, scale, shape, loglik):
    result = public_data(name).life.mixture()
    assert result["estimate"].tolist() == approx([weight, 1 / mean, 1 - weight, scale, shape], rel=2e-5)
    assert result["loglik"][0] == approx(loglik, abs=1e-5)
    assert set(result["status"]) == {"ok"}
    assert lifedata.model(result).components[1].shape == approx(shape, rel=1e-5)


def test_posterior_bounds_of_the_bearing_cage(public_data):
    """The figures are from a separate sum of incomplete gamma functions."""
    life, bounds = public_data("bearing_cage").life, ["conf_low", "conf_high"]
    assert life.b_life(10, bounds="posterior").loc[0, bounds].tolist() == approx([2291.05, 17059.3], rel=1e-5)
    assert life.fit(bounds="posterior").loc[1, bounds].tolist() == approx([1.0423, 3.1843], abs=1e-4)
    informed, figures = life.fitted(prior={"shape": (1.5, 3)}), ["conf_low", "estimate", "conf_high"]
    assert informed.b_life(10).loc[0, figures].tolist() == approx([2526.1, 3707.4, 6470.2], abs=0.1)
    assert informed.parameters().loc[1, figures].tolist() == approx([1.6203, 2.0963, 2.6949], abs=1e-4)


def test_one_shape_for_every_voltage_of_the_insulating_fluid(public_data):
    shapes = public_data("insulating_fluid").life.fit(by="kv", pool="shape").query("term == 'shape'")
    assert shapes["estimate"].to_numpy() == approx(0.882643, abs=1e-6)
    assert shapes["loglik"].sum() == approx(-159.51145, abs=1e-5)
