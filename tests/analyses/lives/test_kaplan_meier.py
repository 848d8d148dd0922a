import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lifedata

NUMBERS = ["time", "estimate", "std_error", "conf_low", "conf_high", "at_risk", "failures"]


def field_data(seed, size=60, late=False):
    random = np.random.default_rng(seed)
    life, stop = np.ceil(30 * random.weibull(1.5, size)), np.ceil(random.uniform(0, 60, size))
    frame = pd.DataFrame({"time": np.minimum(life, stop), "failed": life <= stop})
    frame["count"] = random.integers(1, 4, size)
    frame["entry"] = np.floor(frame["time"] * random.uniform(-1, 1, size).clip(0)) if late else 0.0
    return frame


def inspected(seed, size, late=False):
    random = np.random.default_rng(seed)
    life, first = random.weibull(2, size), random.uniform(0.01, 1.2, size)
    second = first + random.uniform(0.05, 0.8, size)
    lower = np.select([life <= first, life <= second], [0, first], second)
    upper = np.select([life <= first, life <= second], [first, second], np.inf)
    entry = first * random.uniform(-1, 1, size).clip(0) if late else np.zeros(size)
    exact = random.random(size) < 0.1
    lower, upper = np.where(exact, life, np.maximum(lower, entry)), np.where(exact, life, upper)
    frame = pd.DataFrame(
        {"lower": lower, "upper": upper, "entry": entry, "count": random.integers(1, 5, size)}
    )
    return frame[life > entry]


def assert_same(first, second):
    np.testing.assert_allclose(first[NUMBERS], second[NUMBERS], rtol=1e-7, atol=1e-12)


@pytest.mark.filterwarnings("ignore:::lifelines")
@pytest.mark.parametrize("late", [False, True])
def test_agrees_with_lifelines(late):
    from lifelines import KaplanMeierFitter

    frame = field_data(1, late=late)
    ours = frame.life.kaplan_meier(bounds="wald").query("estimate > 0")
    theirs = KaplanMeierFitter(alpha=0.1).fit(
        frame["time"], frame["failed"], entry=frame["entry"], weights=frame["count"]
    )
    np.testing.assert_allclose(ours["estimate"], theirs.survival_function_.loc[ours["time"]].iloc[:, 0])
    np.testing.assert_allclose(ours[["conf_low", "conf_high"]], theirs.confidence_interval_.loc[ours["time"]])


@pytest.mark.parametrize("grouped_into_classes", [False, True])
def test_without_run_outs_the_bounds_are_clopper_pearson(grouped_into_classes):
    upper = np.array([1.0, 2, 2, 3, 4, 4, 4, 5])
    frame = pd.DataFrame({"lower": upper - 0.5 * grouped_into_classes, "upper": upper})
    for row in frame.life.kaplan_meier([0.25, 1, 2, 3.2, 4, 5, 9]).itertuples():
        survivors = int((upper > row.time).sum())
        assert row.estimate == pytest.approx(survivors / 8)
        assert (row.conf_low, row.conf_high) == pytest.approx(
            stats.binomtest(survivors, 8).proportion_ci(0.9)
        )


def test_ages_without_an_answer():
    frame = pd.DataFrame({"time": [4, 6, 12, 14], "failed": [1, 0, 1, 0], "entry": [2, 2, 10, 10]})
    result = frame.life.kaplan_meier([1, 2, 6, 7, 13])
    np.testing.assert_array_equal(result["estimate"], [np.nan, 1, 0.5, np.nan, np.nan])
    assert result["status"].tolist() == ["no_maximum", "ok", "ok", "no_maximum", "no_maximum"]
    assert result["note"].str.contains("Conditional on reaching age 2,").all()
    assert result["conf_low"].tolist()[3:] == [0, 0]
    assert result["conf_high"][3] == pytest.approx(0.95**0.5)
    assert "gap" in result["note"][4]


def test_a_zero_that_later_entrants_contradict_is_flagged():
    frame = pd.DataFrame({"time": [1, 8, 9], "failed": 1, "entry": [0, 5, 5]})
    result = frame.life.kaplan_meier([1, 3, 8])
    assert result["status"].tolist() == ["boundary", "boundary", "no_maximum"]
    np.testing.assert_array_equal(result["estimate"], [0, 0, np.nan])


def test_late_entrants_say_nothing_about_early_ages():
    frame = pd.DataFrame({"time": [20, 20], "failed": 0, "entry": [0, 10], "count": [1, 500]})
    assert frame.life.kaplan_meier()[["time", "estimate", "conf_low"]].iloc[0].tolist() == pytest.approx(
        [20, 1, 0.05]
    )


def test_a_unit_that_fails_at_its_entry_was_at_risk():
    frame = pd.DataFrame({"time": [1, 2, 3], "failed": 1, "entry": [1, 0, 0]})
    assert frame.life.kaplan_meier()["estimate"].tolist() == pytest.approx([2 / 3, 1 / 3, 0])


def test_counts_at_asked_ages():
    frame = pd.DataFrame({"time": [1, 2, 3, 4, 5], "failed": [1, 1, 0, 1, 0]})
    result = frame.life.kaplan_meier([4.5, 0, 2], sides="lower")
    assert result[["at_risk", "failures", "conf_high"]].to_numpy().tolist() == [
        [1, 1, 1],
        [5, 0, 1],
        [4, 2, 1],
    ]


@given(st.integers(0, 10_000), st.booleans(), st.booleans())
def test_counts_groups_and_units_change_nothing(seed, late, intervals):
    frame = inspected(seed, 15, late) if intervals else field_data(seed, 15, late)
    alone = frame.life.kaplan_meier()
    assert_same(alone, frame.loc[frame.index.repeat(frame["count"])].assign(count=1).life.kaplan_meier())
    both = pd.concat([frame.assign(lot="a", count=10**13), frame[::-1].assign(lot="b")])
    assert_same(alone, both.life.kaplan_meier(by="lot").query("lot == 'b'"))
    ages = frame.columns.intersection(["time", "lower", "upper", "entry"])
    scaled = frame.assign(**{name: frame[name] * 1e9 for name in ages}).life.kaplan_meier()
    assert_same(alone, scaled.assign(time=scaled["time"] / 1e9))
    known = alone.dropna(subset="estimate")
    assert ((known["conf_low"] <= known["estimate"]) & (known["estimate"] <= known["conf_high"])).all()


def test_narrow_intervals_give_kaplan_meier_and_greenwood():
    frame = field_data(3, late=True)
    narrow = frame[["count", "entry"]].assign(
        lower=frame["time"] - 0.5 * frame["failed"], upper=frame["time"].where(frame["failed"])
    )
    assert_same(frame.life.kaplan_meier(bounds="wald")[:-1], narrow.life.kaplan_meier(bounds="wald")[:-1])


def test_single_inspections_give_the_isotonic_regression(public_data):
    from scipy.optimize import isotonic_regression

    wheels = public_data("turbine_wheel")
    cracked = np.isfinite(wheels["upper"])
    age = wheels["upper"].where(cracked, wheels["lower"])
    seen, found = wheels["count"].groupby(age).sum(), (wheels["count"] * cracked).groupby(age).sum()
    expected = 1 - isotonic_regression(found / seen, weights=seen).x
    np.testing.assert_allclose(wheels.life.kaplan_meier(seen.index)["estimate"], expected)


@pytest.mark.parametrize(("size", "late"), [(40, False), (300, True), (1500, False)])
def test_turnbull_meets_the_optimality_conditions(size, late):
    frame = inspected(size, size, late)
    lower, upper, entry, count = frame[["lower", "upper", "entry", "count"]].to_numpy().T
    lower = np.where(lower == upper, lower - 1e-10, lower)
    ages = np.unique(np.r_[lower, upper[upper < np.inf], entry])
    # Reliability changes only at these ages; the instant before an exact failure may lie inside no step.
    curve = frame.life.kaplan_meier(ages)["estimate"].ffill().to_numpy()
    masses, places = -np.diff(np.append(curve, 0)), np.append(ages[1:], np.inf)
    fits, entered = (lower[:, None] < places) & (places <= upper[:, None]), entry[:, None] < places
    slope = (count / (fits @ masses)) @ fits / ((count / (entered @ masses)) @ entered)
    assert slope.max() < 1 + 1e-7
    np.testing.assert_allclose(slope[masses > 0], 1, atol=1e-7)


def test_inside_an_interval_the_bounds_span_the_step():
    result = lifedata.datasets.load("radio_units").life.kaplan_meier([10, 12, 15])
    assert result["distribution"].eq("turnbull").all()
    np.testing.assert_allclose(result["estimate"], [39 / 45, np.nan, 31 / 45])
    assert (result["conf_low"][1], result["conf_high"][1]) == (result["conf_low"][2], result["conf_high"][0])


def test_default_bounds_hold_their_level_on_ten_units():
    random = np.random.default_rng(0)
    life, stop = random.exponential(1, 20_000), random.uniform(0, 3, 20_000)
    frame = pd.DataFrame(
        {"time": np.minimum(life, stop), "failed": life <= stop, "lot": np.arange(20_000) // 10}
    )
    result = frame.life.kaplan_meier([0.1, 0.7, 2], by="lot")
    truth = np.exp(-result["time"])
    for covered in (result["conf_low"] <= truth, truth <= result["conf_high"]):
        assert covered.groupby(result["time"]).mean().min() >= 0.95


@pytest.mark.parametrize("confidence", [0.9, 0.9999])
@pytest.mark.parametrize(("failed", "running"), [(10_010, 10_010), (10_010, 10**9), (10**7, 10_010)])
def test_large_samples_keep_the_clopper_pearson_bounds(failed, running, confidence):
    frame = pd.DataFrame({"time": [1, 2], "failed": [1, 0], "count": [failed, running]})
    bounds = frame.life.kaplan_meier(confidence=confidence)[["conf_low", "conf_high"]].iloc[0]
    tail = (1 - confidence) / 2
    exact = np.array([stats.beta.ppf(tail, running, failed + 1), stats.beta.isf(tail, running + 1, failed)])
    np.testing.assert_allclose([bounds, 1 - bounds], [exact, 1 - exact], rtol=2e-8)
