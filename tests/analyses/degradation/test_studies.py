"""Accelerated, destructive and very small studies, dates and wide tables. All readings are simulated."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import lifedata

HOURS = np.arange(0, 2001, 250)
ARRHENIUS, USE = {"stress": {"celsius": "arrhenius"}}, {"celsius": 40}
ANSWER = ["estimate", "conf_low", "conf_high"]


def pace(celsius):
    return np.exp(0.7 * 11604.518 * (1 / 373.15 - 1 / (np.asarray(celsius) + 273.15)))


def aged(paces, noise=0.3, exponent=1.0, seed=0, **conditions):
    """The readings, and each unit's life at a pace of 1 against a limit of 312.5."""
    random, size = np.random.default_rng(seed), len(paces)
    starts, changes = random.normal(250, 5, size), random.normal(60, 6, size)
    values = random.normal(
        starts[:, None] + changes[:, None] * (np.outer(paces, HOURS) / 2000) ** exponent, noise
    )
    columns = {"unit": np.arange(size), **conditions}
    frame = pd.DataFrame({name: np.repeat(own, len(HOURS)) for name, own in columns.items()})
    return frame.assign(hours=np.tile(HOURS, size), k=values.ravel()), 2000 * (
        (312.5 - starts) / changes
    ) ** (1 / exponent)


CELSIUS = np.repeat([70, 85, 100], 60)
OVENS, LIVES = aged(pace(CELSIUS), exponent=0.6, celsius=CELSIUS)


def test_an_accelerated_test_gives_the_law_and_the_life_at_use():
    terms = OVENS.life.degradation(**ARRHENIUS, use=USE, simulations=400)
    truth = {"exponent": 0.6, "activation_ev": 0.7, "start_sd": 5, "residual_sd": 0.3}
    assert terms.set_index("term")["estimate"][list(truth)].to_dict() == approx(truth, rel=0.07)
    found = OVENS.life.degradation_forecast(
        path="power", limit=312.5, **ARRHENIUS, use={"celsius": [40, 100]}
    )
    assert found["condition"].tolist() == ["celsius=40", "celsius=100"]
    truths = np.quantile(LIVES, 0.1) / pace([40, 100])
    assert ((found["conf_low"] < truths) & (truths < found["conf_high"])).all()
    assert ["No unit was tested" in own for own in found["note"]] == [True, False]
    assert lifedata.model(terms, limit=312.5).b_life(10) == approx(found["estimate"][0], rel=1e-6)
    tested = OVENS.life.degradation(path="power", **ARRHENIUS, simulations=100)
    assert tested["condition"].unique().tolist() == ["celsius=70", "celsius=85", "celsius=100"]
    with pytest.raises(lifedata.DataError, match="several conditions"):
        lifedata.model(tested, limit=312.5)
    with pytest.raises(ValueError, match="Pass use= to degradation"):
        lifedata.model(tested, limit=312.5, use=USE)


def test_a_units_own_life_is_at_its_own_stress_or_at_use():
    options = {"path": "power", "limit": 312.5, **ARRHENIUS}
    own, at_use = (OVENS.life.pseudo_lives(**options, use=use) for use in (None, USE))
    assert own["time"].to_numpy() == approx(LIVES / pace(CELSIUS), rel=0.12)
    assert (own["celsius"].tolist(), set(at_use["celsius"])) == (CELSIUS.tolist(), {40})
    energy = own.life.regression(**ARRHENIUS, dist="lognormal").set_index("term")["estimate"]["activation_ev"]
    assert energy == approx(0.7, abs=0.04)
    here, there = (OVENS.life.remaining_life(**options, use=use, simulations=400) for use in (None, USE))
    alive = here["estimate"] > 0
    assert here["estimate"].to_numpy() == approx(np.maximum(own["time"] - 2000, 0), rel=0.05, abs=30)
    assert (there["estimate"] / here["estimate"])[alive].to_numpy() == approx(
        (at_use["time"] / own["time"])[alive], rel=0.05
    )
    assert (here["condition"][0], there["condition"][0]) == ("celsius=70", "celsius=40")


def test_two_stresses():
    celsius, volts = np.tile([70, 100], 60), np.repeat([10, 20], 60)
    frame = aged(pace(celsius) * (volts / 20) ** 2, celsius=celsius, volts=volts)[0]
    options = {
        "stress": {"celsius": "arrhenius", "volts": "inverse_power"},
        "use": {"celsius": 100, "volts": 20},
    }
    terms = frame.life.degradation(path="linear", **options).set_index("term")["estimate"]
    assert terms[["activation_ev[celsius]", "stress_exponent[volts]", "rate_mean"]].tolist() == approx(
        [0.7, 2, 0.03], rel=0.05
    )


def test_a_wrong_law_and_a_forgotten_stress_are_noted():
    frame = aged(pace(CELSIUS) * np.where(CELSIUS == 85, 1.5, 1), celsius=CELSIUS)[0]
    assert (
        "depart from the law"
        in frame.life.degradation(path="linear", **ARRHENIUS, simulations=100)["note"][0]
    )
    assert "depart" not in OVENS.life.degradation(path="power", **ARRHENIUS, simulations=100)["note"][0]
    assert (
        "'celsius' was not used"
        in frame.life.degradation(value="k", path="linear", simulations=100)["note"][0]
    )


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (OVENS.query("celsius == 70"), {}, "two of its levels"),
        (OVENS.assign(celsius=OVENS["celsius"].where(OVENS["hours"] > 0, 23)), {}, "the one stress"),
        (OVENS.query("unit in (0, 170)"), {}, "at least 3"),
        (OVENS, {"use": {"celsius": [40, 50]}}, "one condition"),
        (OVENS, {"use": {"volts": 4}}, "exactly these"),
        (OVENS, {"stress": dict.fromkeys("abcd", "exponential")}, "at most 3"),
        (OVENS, {"start": "2024-01-01"}, "readings with dates"),
    ],
)
def test_refusals(frame, options, words):
    with pytest.raises(ValueError, match=words):
        frame.life.remaining_life(path="linear", limit=312.5, **ARRHENIUS | options)


def destroyed(paces, seed=0, **conditions):
    frame, lives = aged(paces, seed=seed, **conditions)
    return frame[frame["hours"] == HOURS[frame["unit"] % len(HOURS)]], lives


@pytest.mark.parametrize("path", ["auto", "linear"])
def test_a_destructive_test(path):
    frame, lives = destroyed(np.ones(3000))
    found = frame.life.degradation_forecast(path=path, limit=312.5, percent=[10, 50])
    assert found["estimate"].to_numpy() == approx(np.quantile(lives, [0.1, 0.5]), rel=0.025)
    unnamed = frame[["hours", "k"]].life.degradation_forecast(
        unit=False, path=path, limit="+25%", percent=[10, 50]
    )
    assert unnamed["estimate"].tolist() == approx(found["estimate"].tolist(), rel=0.01)
    assert "of the mean value at age 0" in unnamed["note"][0]
    for verb in (frame.life.remaining_life, frame.life.pseudo_lives):
        with pytest.raises(lifedata.FitError, match="Use degradation_forecast"):
            verb(limit=312.5)


def test_an_accelerated_destructive_test_and_its_model():
    celsius = np.repeat([70, 85, 100], 900)
    frame, lives = destroyed(pace(celsius), celsius=celsius)
    options = {"path": "linear", "use": USE, **ARRHENIUS}
    b10 = frame.life.degradation_forecast(limit="+25%", confidence=0.99, **options).iloc[0]
    assert b10.conf_low < np.quantile(lives, 0.1) / pace(40) < b10.conf_high < 1.5 * b10.conf_low
    assert lifedata.model(frame.life.degradation(**options), limit="+25%").b_life(10) == approx(
        b10.estimate, rel=1e-6
    )


def test_one_unit_has_fiellers_interval_and_no_population():
    frame = aged([0.5], noise=2)[0][["hours", "k"]]
    line = stats.linregress(frame["hours"], frame["k"])
    assert frame.life.pseudo_lives(path="linear", limit=312.5)["time"][0] == approx(
        (312.5 - line.intercept) / line.slope
    )
    found = frame.life.remaining_life(path="linear", limit=312.5, simulations=40_000).iloc[0]
    ends = 2000 + found[["conf_low", "conf_high"]].to_numpy(float)
    errors = line.stderr * np.sqrt(HOURS.var() + (ends - 1000) ** 2)
    assert stats.t.cdf((line.intercept + line.slope * ends - 312.5) / errors, 7) == approx(
        [0.05, 0.95], abs=0.005
    )
    assert (found.status, "one unit's" in found.note) == ("ok", True)
    averaged = frame.life.remaining_life(limit=312.5).iloc[0]
    assert averaged.conf_low < found.estimate < found.conf_high < averaged.conf_high
    for verb, options in ((frame.life.degradation, {}), (frame.life.degradation_forecast, {"limit": 312.5})):
        with pytest.raises(lifedata.FitError, match="each unit alone"):
            verb(**options)


def test_two_units_read_twice_and_one_read_once():
    frame = pd.DataFrame(
        {"unit": [1, 1, 2, 2, 3], "hours": [0, 200, 0, 200, 0], "gap": [0.02, 0.03, 0.021, 0.034, 0.02]}
    )
    assert frame.life.pseudo_lives(limit=0.1)["time"].tolist() == approx([1600, 1215.385, 0])
    found = frame.life.remaining_life(limit=0.1, path="linear")
    np.testing.assert_allclose(
        found[ANSWER], [[1400, 0, np.inf], [1015.385, 0, np.inf], [np.nan] * 3], rtol=1e-5
    )
    assert found["status"].tolist() == ["boundary", "boundary", "no_maximum"]


LONG = aged(np.ones(5))[0].drop(index=[13, 44])
DAY_ONE = pd.Timestamp("2024-03-01")
DATED = LONG.assign(date=DAY_ONE + pd.to_timedelta(LONG["hours"] + 100 * LONG["unit"], "h")).drop(
    columns="hours"
)
BY_AGE = LONG.pivot(index="unit", columns="hours", values="k").rename_axis(columns=None)
BY_UNIT = LONG.pivot(index="hours", columns="unit", values="k").rename_axis(columns=None)
IN_HOURS = {"time_unit": "hours"}


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (DATED, IN_HOURS),
        (DATED.astype({"date": str}), IN_HOURS),
        (DATED.assign(date=DATED["date"].dt.tz_localize("Asia/Tokyo")), IN_HOURS),
        (DATED.assign(installed=DATED.groupby("unit")["date"].transform("min")), IN_HOURS),
        (
            DATED.assign(x=DATED.groupby("unit")["date"].transform("min")),
            {"time": "date", "start": "x", **IN_HOURS},
        ),
        (
            DATED.assign(date=DATED["date"] - pd.to_timedelta(100 * LONG["unit"], "h")),
            {"start": "2024-03-01", **IN_HOURS},
        ),
        (BY_AGE, {}),
        (BY_AGE.reset_index(), {}),
        (BY_AGE.reset_index(drop=True), {}),
        (BY_AGE.add_suffix(" h").rename(columns={"0 h": "initial"}).reset_index(), {}),
        (BY_AGE.rename(columns=lambda age: f"{age * 60} min" if age < 600 else f"{age}h"), IN_HOURS),
        (BY_AGE.rename(columns=lambda age: pd.Timedelta(hours=age)), {}),
        (BY_AGE.rename(columns=lambda age: DAY_ONE + pd.Timedelta(hours=age)), IN_HOURS),
        (BY_AGE.assign(mass=3.5).reset_index(), {"value": HOURS.tolist()}),
        (BY_AGE.rename(columns=lambda age: f"{age:,} h"), {}),
        (BY_AGE.rename(columns=lambda age: f"{age:,}".replace(",", ".")), {}),
        (BY_AGE.rename(columns=lambda age: f"{age:,} h".replace(",", " ")), {}),
        (BY_AGE.rename(columns=lambda age: f"{age / 24:.9f} days".replace(".", ",")), IN_HOURS),
        (BY_UNIT.add_prefix("S").assign(Mean=BY_UNIT.mean(axis=1)), {}),
        (BY_UNIT, {}),
        (BY_UNIT.add_prefix("Specimen ").reset_index(), {}),
        (BY_UNIT.add_prefix("S").reset_index().fillna(np.nan).astype(object), {}),
        (BY_UNIT.set_axis(list("ABCDE"), axis=1).reset_index(), {}),
        (
            BY_UNIT.set_axis(["aft", "fore", "left", "mid", "right"], axis=1).reset_index(),
            {"value": ["aft", "fore", "left", "mid", "right"]},
        ),
    ],
)
def test_every_layout_gives_the_same_lives(frame, options):
    expected = LONG.life.pseudo_lives(path="linear", limit="+30%")["time"].tolist()
    assert frame.life.pseudo_lives(path="linear", limit="+30%", **options)["time"].tolist() == approx(
        expected
    )


def test_dates_count_days_from_the_first_reading_unless_a_start_is_given():
    first, given = (
        DATED.life.pseudo_lives(path="linear", limit=320, start=own) for own in (None, "2024-02-20")
    )
    assert (given["time"] - first["time"]).tolist() == approx(10 + np.arange(5) * 100 / 24)
    assert "days since each unit's first reading" in first["note"][0]
    elapsed = LONG.assign(hours=pd.to_timedelta(LONG["hours"], "h")).rename(columns={"hours": "age"})
    assert "Ages are in hours" in elapsed.life.pseudo_lives(path="linear", limit=320)["note"][0]


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (DATED, {"start": "2024-03-05"}, "before the start"),
        (DATED.groupby("unit").tail(1), {}, "Pass start="),
        (LONG.drop(columns="unit"), {}, "unit=False"),
        (BY_AGE.assign(final=1.0), {"value": [0, 250, "final"]}, "give no age"),
        (BY_AGE[[0, 1000, 2000]].set_axis(["0", "1.000", "2.000"], axis=1), {}, "may be in thousands"),
        (BY_AGE.add_suffix(" h").assign(**{"0 h": "about 250"}), {}, "not a number"),
        (BY_AGE, {"value": [0, 251]}, "lists 251"),
        (BY_AGE.rename(columns={250: "250 h", 500: "21 days"}), {}, "mix units"),
        (LONG.assign(m=1.0), {"value": ["k", "m"], "unit": "unit"}, "several columns"),
    ],
)
def test_layouts_that_are_refused(frame, options, words):
    with pytest.raises(lifedata.DataError, match=words):
        frame.life.degradation(**options)


def test_what_a_wide_table_leaves_out_is_named():
    frame = BY_AGE.reindex(range(6)).assign(final=np.arange(6) + 320.5).reset_index()
    note = frame.life.degradation(path="linear")["note"][0]
    assert "1 of the units had no reading" in note and "'final' was not used" in note


def test_groups_of_a_wide_table():
    both = pd.concat([BY_UNIT.add_prefix("S").reset_index().assign(lot=own) for own in "ab"])
    found, alone = (own.life.degradation(path="linear", by=by) for own, by in ((both, "lot"), (LONG, None)))
    assert_frame_equal(found[ANSWER].tail(6).reset_index(drop=True), alone[ANSWER])
