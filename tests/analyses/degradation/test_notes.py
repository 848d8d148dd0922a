"""What each degradation result says, and when it keeps quiet. All readings are simulated."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import lifedata
from lifedata.analyses.degradation import notes

QUICK = {"simulations": 100}
LINE = {"path": "linear", **QUICK}


def readings(units=6, ages=(0, 25, 50, 75, 100), noise=0.05, seed=0, **conditions):
    """From 10 at a rate of 0.1, times any `volts`."""
    random, ages = np.random.default_rng(seed), np.array(ages, dtype=float)
    rates = random.normal(0.1, 0.01, units) * conditions.get("volts", 1)
    values = random.normal(random.normal(10, 0.5, (units, 1)) + np.outer(rates, ages), noise)
    columns = {name: np.repeat(own, len(ages)) for name, own in {"unit": range(units), **conditions}.items()}
    return pd.DataFrame({**columns, "hours": np.tile(ages, units), "k": values.ravel()})


LIFE, VOLTS = readings().life, {"stress": {"volts": "inverse_power"}}
OVENS = readings(9, ages=(10, 25, 50, 75, 100), volts=np.repeat([4, 1, 2], 3)).life


def test_how_the_form_was_chosen():
    assert LIFE.degradation(**LINE)["note"][0] == ""
    assert LIFE.degradation(**QUICK)["note"][0] == "The linear path was chosen by BIC."
    weights, found = LIFE.degradation_weights(), LIFE.degradation_forecast(limit=15, **QUICK).iloc[0]
    listed, _, rest = found.note.partition("weights(): ")[2].partition(", and others. ")
    assert [own.split()[-1] for own in listed.split(", ")] == [f"{own:.0%}" for own in weights["weight"][:3]]
    for words, row in zip(listed.split(", "), weights.itertuples(), strict=False):
        assert (words.split()[0], "lognormal" in words) == (row.path, row.rates == "lognormal")
        assert (row.process in words.lower(), " with " in words) == (
            row.process != "none",
            (row.rates, row.process) != ("normal", "none"),
        )
    assert (rest, found.rates, found.process) == ("The linear path fits best by BIC.", "auto", "auto")
    only = LIFE.degradation_forecast(limit=15, rates="auto", **LINE)["note"][0]
    assert "Averaged" in only and "others" not in only and "BIC" not in only
    assert "too few to show a curve" in readings(ages=(0, 100)).life.degradation(**QUICK)["note"][0]


def test_how_far_beyond_the_readings():
    notes = LIFE.degradation_forecast(limit=15, at=[100, 100.1, 300, 301], **LINE)["note"]
    assert [own.partition(" the last")[0] for own in notes] == [
        "",
        *["This lies beyond"] * 2,
        "This lies far beyond",
    ]
    hot, mild = OVENS.degradation_forecast(limit=15, at=[40], use={"volts": [16, 2]}, **VOLTS, **LINE)["note"]
    assert ("beyond the last reading" in hot, "stress law" in hot, "No unit was tested" in hot) == (True,) * 3
    assert "beyond" not in mild and "No unit" not in mild


@pytest.mark.parametrize(("volts", "outside"), [(0.9, True), (1, False), (4, False), (4.1, True)])
@pytest.mark.parametrize("verb", ["degradation", "degradation_forecast", "remaining_life", "pseudo_lives"])
def test_a_stress_outside_those_tested(verb, volts, outside):
    options = {} if verb == "degradation" else {"limit": 70}
    found = getattr(OVENS, verb)(path="linear", use={"volts": volts}, **VOLTS, **options)
    assert found["note"].str.contains("No unit was tested").tolist() == [outside] * len(found)


def test_the_terms_at_each_tested_stress():
    found = OVENS.degradation(**VOLTS, **LINE)
    rates = found[found["term"] == "rate_mean"]
    assert rates["condition"].tolist() == ["volts=1", "volts=2", "volts=4"]
    assert rates["estimate"].tolist() == approx([0.1, 0.2, 0.4], rel=0.1)
    assert rates["first_time"].tolist() == approx([20, 10, 5], rel=0.1)
    assert found.loc[0, ["units", "readings"]].tolist() == [9, 45]
    assert found["aic"][0] == approx(14 - 2 * found["loglik"][0])
    with pytest.raises(ValueError, match="at most 100"):
        OVENS.degradation(**VOLTS, use={"volts": np.arange(1, 102)})
    with pytest.raises(ValueError, match="conditions times"):
        OVENS.degradation_forecast(limit=70, **VOLTS, use={"volts": np.arange(1, 101)}, at=np.arange(26))


def test_one_side_ends_at_the_natural_limit():
    options = {"path": "settling", **VOLTS, "use": {"volts": 1}, **QUICK}
    upper, lower = (OVENS.degradation(sides=own, **options) for own in ("upper", "lower"))
    assert upper["conf_low"].tolist() == [*[-np.inf, 0] * 3, -1, -1, -1, 0, 0, -np.inf]
    assert lower["conf_high"].tolist() == [*[np.inf] * 6, 1, 1, 1, *[np.inf] * 3]
    upper, lower = (
        LIFE.degradation_forecast(limit=15, at=50, percent=5, sides=own, **LINE) for own in ("upper", "lower")
    )
    assert (upper["conf_low"].tolist(), lower["conf_high"].tolist()) == ([0, 0], [np.inf, 1])
    assert LIFE.remaining_life(limit=30, sides="upper", **LINE)["conf_low"].eq(0).all()


def test_too_few_draws_for_the_confidence():
    assert len(LIFE.degradation(path="linear", simulations=100)) == 6
    for options in (
        {"simulations": 99},
        {"simulations": 100, "confidence": 0.04, "sides": "lower"},
        {"seed": -1},
    ):
        with pytest.raises(ValueError, match="at least"):
            LIFE.degradation(path="linear", **options)


@pytest.mark.parametrize("limit", [True, np.inf, "+0%", (5, 15, 20), (), ("±5%", 20), [15, "x"], None])
def test_what_is_no_limit(limit):
    with pytest.raises(ValueError, match=r"limit must be|Pass limit="):
        LIFE.pseudo_lives(limit=limit)


@pytest.mark.parametrize(
    ("units", "ages", "noted"), [(9, 7, True), (10, 7, False), (9, 8, False), (2, 7, False)]
)
def test_few_units_with_few_readings(units, ages, noted):
    life = readings(units, np.linspace(0, 100, ages)).life
    found = life.remaining_life(limit=30, **LINE).iloc[0]
    assert ("too narrow" in found.note, "only its own readings" in found.note) == (noted, units == 2)
    assert np.isnan([found.horizon, found.crossing_probability]).all()
    assert "too narrow" not in life.remaining_life(limit=30, rates="auto", **LINE)["note"][0]


def test_a_unit_that_stopped_early_or_is_past_the_limit():
    frame = readings().query("unit > 0 or hours < 60")
    early, *late = frame.life.remaining_life(limit=17, horizon=np.inf, **LINE).itertuples()
    assert (early.note.endswith("beyond the unit's last reading."), early.crossing_probability) == (True, 1)
    assert all(own.note.startswith("A reading is already past") and "beyond" not in own.note for own in late)
    with pytest.raises(ValueError, match="one running time"):
        LIFE.remaining_life(limit=17, horizon=[1, 2])


def test_the_state_of_each_pseudo_life():
    frame = readings(8, noise=0).query("unit > 0 or hours == 0")
    wiggle = np.array([0.1, -0.1, 0, -0.1, 0.1])
    for unit, rate in ((1, -0.1), (2, 1e-4)):
        frame.loc[frame["unit"] == unit, "k"] = 10 + rate * np.arange(0, 101, 25) + wiggle
    found = frame.life.pseudo_lives(path="linear", limit=15)
    for note, words in zip(
        found["note"], ("one age only", "never meets", "hardly more than noise"), strict=False
    ):
        assert words in note
    assert not found["note"][3:].str.contains("one age|never meets|hardly|beyond|another form").any()
    assert (found["time"][:3].tolist(), found["failed"][:3].tolist()) == (
        approx([0, 100, 5e4]),
        [False, False, True],
    )
    with pytest.raises(lifedata.DataError, match="Unit 5 starts beyond the limit"):
        frame.assign(k=frame["k"] + 8 * (frame["unit"] == 5)).life.pseudo_lives(path="linear", limit=15)


def test_a_run_out_is_carried_to_use_too():
    frame = readings(9, volts=np.repeat([4, 1, 2], 3))
    frame.loc[frame["unit"] == 3, "k"] = 10 - frame["hours"] / 1e4
    found = frame.life.pseudo_lives(path="linear", limit=70, use={"volts": 0.5}, **VOLTS).iloc[3]
    exponent = frame.life.degradation(**VOLTS, **LINE)["estimate"][6]
    assert (found["failed"], found["time"]) == (False, approx(100 * 2**exponent))


def test_a_group_with_no_answer_keeps_its_rows():
    life = pd.concat([readings().assign(lot="a"), readings().assign(lot="b", k=3.0)]).life
    with pytest.warns(lifedata.FitWarning, match="1 of 2"):
        weights = life.degradation_weights(by="lot").iloc[-1]
    assert weights[["lot", "path", "rates", "process", "status"]].tolist() == [
        "b",
        "auto",
        "auto",
        "auto",
        "no_maximum",
    ]
    assert np.isnan(weights["weight"]) and "ever changes" in weights["note"]
    with pytest.warns(lifedata.FitWarning):
        forecast = life.degradation_forecast(by="lot", limit=15, at=900, **LINE).iloc[-1]
    assert forecast["note"] == weights["note"]


def test_a_destructive_test_says_what_it_assumes():
    frame = readings(30).iloc[::6]
    found, percent = (frame.life.degradation_forecast(limit=own, **LINE)["note"][0] for own in (15, "+50%"))
    assert ("read at one age" in found, "percent" in found, "percent" in percent) == (True, False, True)
    twice = pd.concat([frame] * 2).life.degradation(**LINE)
    assert twice.loc[0, ["units", "readings", "first_time"]].tolist() == [25, 50, 0]
    assert twice["estimate"].tolist() == approx(frame.life.degradation(**LINE)["estimate"].tolist())
    late_zero = frame.assign(k=(20 - frame["k"]).clip(lower=0))
    assert late_zero.life.degradation_forecast(limit="-50%", percent=50, **LINE)["estimate"][0] == approx(
        50, rel=0.1
    )
    with pytest.raises(lifedata.FitError, match="without process="):
        frame.life.degradation(process="wiener")
    with pytest.raises(lifedata.FitError, match="pass unit=False"):
        readings(1)[["hours", "k"]].life.degradation()


def test_several_outliers_are_counted_and_each_has_its_advice():
    frame = readings(20)
    frame.loc[[12, 37], "k"] += [2, 1.5]
    named, averaged = (
        frame.life.degradation_forecast(limit=15, path=own, **QUICK)["note"][0] for own in ("linear", "auto")
    )
    assert "unit 2 at 50 lies far off the path, and so do 1 more" in named
    assert ("process='gamma'" in named, "process='gamma'" in averaged, "unit 2" in averaged) == (
        True,
        False,
        True,
    )


def test_a_saved_frame_of_an_unknown_drift_or_with_its_limit_behind():
    result = LIFE.degradation(**LINE)
    for change in ({"rates": "beta"}, {"process": "levy"}):
        with pytest.raises(lifedata.DataError, match="has no rates"):
            lifedata.model(result.assign(**change), limit=15)
    terms = result.set_index("term")["estimate"]
    for limit, spread in ((5, 0.2), (5, 0.05)):
        wide = result.assign(estimate=terms.where(terms.index != "rate_sd", spread).to_numpy())
        if spread > 0.1:
            assert lifedata.model(wide, limit=limit).reliability(np.inf) == approx(0.69, abs=0.02)
        else:
            with pytest.raises(lifedata.DataError, match="wrong side"):
                lifedata.model(wide, limit=limit)


@pytest.mark.parametrize(("volts", "load", "outside"), [(2, 2, False), (2, 9, True), (9, 2, True)])
def test_either_of_two_stresses_may_lie_outside(volts, load, outside):
    life = readings(12, volts=np.repeat([1, 4], 6), load=np.tile([1, 3], 6)).life
    stress = {"volts": "inverse_power", "load": "inverse_power"}
    note = life.degradation(stress=stress, use={"volts": volts, "load": load}, **LINE)["note"][0]
    assert ("No unit was tested" in note) == outside


def drift(name, weight, rates="normal", process="none"):
    path = SimpleNamespace(name=name, bend_term=None if name == "linear" else "bend")
    return SimpleNamespace(fit=SimpleNamespace(path=path), weight=weight, rates=rates, process=process)


@pytest.mark.parametrize(
    ("drifts", "listed"),
    [
        ([drift("linear", 1)], "linear 100%"),
        ([drift("linear", 0.996), drift("power", 0.004)], "linear 100%"),
        ([drift("linear", 0.994), drift("power", 0.006)], "linear 99%, and others"),
        (
            [drift("power", 0.95), drift("linear", 0.05, "lognormal")],
            "power 95%, linear with lognormal rates 5%",
        ),
        ([drift("power", 0.951), drift("settling", 0.049)], "power 95%, and others"),
        (
            [
                drift("linear", 0.4, process="gamma"),
                drift("linear", 0.3, "lognormal", "wiener"),
                drift("linear", 0.2),
                drift("linear", 0.1),
            ],
            "linear with a gamma process 40%, linear with lognormal rates and a Wiener process 30%, "
            "linear 20%, and others",
        ),
        ([drift("linear", 0.04)] * 25, ""),
    ],
)
def test_a_note_names_the_three_weightiest_drifts_and_whether_a_curve_was_tried(monkeypatch, drifts, listed):
    monkeypatch.setattr(notes, "doubts", lambda *_, **__: [])
    fits = [own.fit for own in drifts]
    group = SimpleNamespace(
        fit=fits[0],
        note="",
        series=SimpleNamespace(too_few=False, destructive=False),
        drifts=SimpleNamespace(fitted=fits, weighted=drifts),
        model=SimpleNamespace(path="auto"),
    )
    average = f"Averaged over the drifts in degradation_weights(): {listed}. " * bool(listed)
    straight = {own.path.name for own in fits} == {"linear"}
    end = " by BIC." + " The readings are too few to show a curve, so none was tried." * straight
    name = fits[0].path.name
    assert notes.group_note(group, None, averaged=True) == f"{average}The {name} path fits best{end}"
    assert notes.group_note(group, None, averaged=False) == f"The {name} path was chosen{end}"
    group.model.path = name
    assert notes.group_note(group, None, averaged=False) == ""


@pytest.mark.parametrize(
    ("rates", "process", "wanders", "odd", "skewed", "words"),
    [
        ("normal", "none", False, False, True, ["follows the one before", "are skewed"]),
        ("normal", "none", False, False, False, ["follows the one before"]),
        ("normal", "none", False, True, True, ["follows the one before", "neither normal"]),
        ("lognormal", "none", False, False, True, ["follows the one before"]),
        ("auto", "none", False, False, True, ["follows the one before"]),
        ("normal", "wiener", True, True, True, []),
    ],
)
def test_rates_and_residuals_are_doubted_only_where_the_model_ignores_the_fault(
    monkeypatch, rates, process, wanders, odd, skewed, words
):
    checks = SimpleNamespace(
        shows_drift=lambda _: True,
        residual_checks=lambda _, correlation: SimpleNamespace(
            lack_of_fit=False, correlated=correlation, outliers=[]
        ),
        has_odd_rates=lambda _: odd,
        has_skewed_rates=lambda _: skewed,
        has_odd_starts=lambda _: False,
        misses_a_level=lambda _: False,
    )
    monkeypatch.setattr(notes, "checks", checks)
    group = SimpleNamespace(
        fit=SimpleNamespace(form=SimpleNamespace(wanders=wanders)),
        series=SimpleNamespace(coarse=False),
        drifts=SimpleNamespace(choice=SimpleNamespace(rates=rates, process=process)),
    )
    found = notes.doubts(group, None, averaged=False)
    assert all(own in sentence for own, sentence in zip(words, found, strict=True))
