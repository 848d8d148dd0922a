"""`lifedata.model` on the results of regression and degradation. The records are simulated."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate
from studies import STUDIES

import lifedata

OVEN = STUDIES["stress"][0].assign(volts=np.tile([10, 20, 40], 30), wet=np.tile([True, False], 45))
OVEN["temp"] = OVEN["celsius"] * 1.8 + 32


def through_csv(result):
    return pd.read_csv(io.StringIO(result.to_csv()))


@pytest.mark.parametrize(
    ("options", "use"),
    [
        ({"stress": {"celsius": "eyring", "volts": "inverse_power"}}, {"celsius": 50, "volts": 5}),
        (
            {"stress": {"temp": "arrhenius"}, "temperature_unit": "fahrenheit", "dist": "exponential"},
            {"temp": 99},
        ),
        (
            {"stress": {"celsius": "exponential"}, "dist": "rayleigh", "fixed": {"slope": -0.05}},
            {"celsius": 50},
        ),
        ({"formula": "scale(celsius) * lot", "dist": "lognormal"}, {"celsius": 50, "lot": "b"}),
        (
            {"formula": "poly(celsius, 2) + C(volts) + wet", "dist": "frechet"},
            {"celsius": 90, "volts": 20, "wet": True},
        ),
        ({"formula": "celsius + C(wet)"}, {"celsius": 90, "wet": True}),
        ({"formula": "C(celsius > 100) + lot"}, {"celsius": 90, "lot": "b"}),
        ({"formula": "C(volts) + volts:celsius"}, {"celsius": 90, "volts": 20}),
        ({"formula": "C(volts):celsius + log(volts)"}, {"celsius": 90, "volts": 20}),
        ({"formula": "log(celsius) + C(lot, contr.sum)", "dist": "logistic"}, {"celsius": 90, "lot": "a"}),
    ],
)
def test_a_regression_opens_at_any_condition(options, use):
    asked = OVEN.life.regression(use=use, percent=[5, 60], bounds=None, **options)
    expected = asked.query("term == 'b_life'")["estimate"].tolist()
    for result in (
        asked,
        through_csv(OVEN.life.regression(bounds=None, **options)),
        asked.drop(columns="design"),
    ):
        assert lifedata.model(result, use=use).b_life([5, 60]).tolist() == approx(expected)


BY_LOT = OVEN.life.regression("celsius + lot", bounds=None)
HERE = {"use": {"celsius": 50, "lot": "a"}}
READINGS = lifedata.datasets.load("mount_stiffness")
PATH = READINGS.life.degradation(path="linear", simulations=100)


@pytest.mark.parametrize(
    ("result", "options", "words"),
    [
        (BY_LOT, {}, "use="),
        (BY_LOT, {"use": {"celsius": 50, "lot": "c"}}, "do not hold"),
        (BY_LOT, {"use": {"celsius": [50, 60], "lot": "a"}}, "one condition"),
        (BY_LOT, {"limit": 5}, "Leave it out"),
        (BY_LOT.drop(index=2), HERE, "keep every row"),
        (BY_LOT.iloc[[0, 2, 1, 3]], HERE, "keep every row"),
        (BY_LOT.drop(index=3), HERE, "lacks the intercept or the spread"),
        (pd.concat([BY_LOT] * 2), HERE, "several groups"),
        (BY_LOT.drop(columns="design"), HERE, "no design column"),
        (BY_LOT.assign(design="{"), HERE, "damaged"),
        (
            BY_LOT.assign(design=BY_LOT["design"].str.replace("celsius +", "{print(1)} +")),
            HERE,
            "not run from a file",
        ),
        (OVEN.life.regression("celsius", dist="cox"), HERE, "no life distribution"),
        (OVEN.life.fit(bounds=None), HERE, "Leave it out"),
        (PATH, {}, "Pass limit="),
        (PATH, {"limit": 100}, "wrong side"),
        (PATH, {"limit": (300, 400)}, "wrong side"),
        (PATH.drop(columns="first_time"), {"limit": "+20%"}, "first_time=0"),
        (PATH.iloc[1:], {"limit": 300}, "no row for 'start_mean'"),
    ],
)
def test_refusals(result, options, words):
    with pytest.raises(ValueError, match=words):
        lifedata.model(result, **options)


@pytest.mark.parametrize("limit", [135, "+25%", (80, 135), "±25%"], ids=str)
@pytest.mark.parametrize("path", ["linear", "power", "exponential", "saturating"])
def test_a_degradation_opens_at_any_limit(path, limit):
    random, ages = np.random.default_rng(0), np.array([50.0, 200, 400, 700, 1000])
    values = random.normal(100, 4, (12, 1)) + random.normal(40, 9, (12, 1)) * -np.expm1(-ages / 600)
    readings = pd.DataFrame(
        {"unit": np.arange(12).repeat(5), "hours": np.tile(ages, 12), "value": values.ravel()}
    )
    readings["value"] += random.normal(0, 0.3, 60)
    life = lifedata.model(through_csv(readings.life.degradation(path=path, simulations=100)), limit=limit)
    forecast = readings.life.degradation_forecast(
        path=path, limit=limit, percent=[1, 30], at=900, simulations=100
    )
    assert [*life.b_life([1, 30]), life.reliability(900)] == approx(
        forecast["estimate"][:3].tolist(), rel=1e-6
    )
    assert integrate.quad(life.density, 300, 1500)[0] == approx(
        life.reliability(300) - life.reliability(1500), rel=1e-6
    )
    assert life.reliability(np.inf) == approx(life.reliability(1e30), abs=1e-9)
    assert isinstance(life, lifedata.LinearDrift) == (limit == 135 and path in ("linear", "power"))
