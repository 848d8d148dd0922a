import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from lifedata import DataError, FitError, FitWarning, datasets

TOTALS = {"exposure": "hours", "failures": "failures"}
BOUNDED = ["estimate", "conf_low", "conf_high"]
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]
INF = np.inf


def from_totals(hours, failures, **options):
    """One group for each pair of totals."""
    frame = pd.DataFrame({"hours": hours, "failures": failures})
    return frame.reset_index(names="test").life.chi2_bounds(by="test", **TOTALS, **options)


def rows(result, term, columns=BOUNDED):
    return result.loc[result["term"] == term, columns].to_numpy().squeeze()


def test_worked_examples():
    assert_allclose(
        rows(from_totals([1800], [4], confidence=0.8, sides="lower"), "mtbf"), [450, 267.818, INF], atol=5e-4
    )
    _, low, high = rows(from_totals([800], [2]), "mtbf")
    assert (round(low, 2), round(high, 1)) == (127.07, 2251.2)


def test_rail_vehicles():
    result = datasets.load("rail_vehicles").life.chi2_bounds(at=400, percent=10)
    assert result["term"].tolist() == ["rate", "mtbf", "reliability", "b_life"]
    assert_allclose(result[["time", "percent"]].T, [[np.nan, np.nan, 400, np.nan], [np.nan] * 3 + [10]])
    assert_allclose(result[["exposure", "failures"]], [[3735.2, 10]] * 4)
    assert_allclose(rows(result, "rate"), [2.677233e-3, 1.452507e-3, 4.541181e-3], atol=5e-10, rtol=0)
    assert_allclose(rows(result, "mtbf"), [373.52, 220.207, 688.465], atol=5e-4)
    assert rows(result, "reliability")[0] == pytest.approx(0.342702, abs=5e-7)
    assert rows(result, "b_life")[0] == pytest.approx(39.3543, abs=5e-5)


@pytest.mark.parametrize("sides", ["two", "lower", "upper"])
@pytest.mark.parametrize(("terminated", "extra"), [("time", 2), ("failure", 0)])
def test_every_term_against_scipy(terminated, extra, sides):
    failures, hours = np.array([7, 1, 250_000, 7]), np.array([900, 30, 4e8, 2000])
    result = from_totals(hours, failures, terminated=terminated, sides=sides, at=20, percent=[1e-12])
    tail = 0.05 if sides == "two" else 0.1
    rate = failures / hours
    least = stats.chi2.ppf(tail, 2 * failures) / (2 * hours)
    most = stats.chi2.isf(tail, 2 * failures + extra) / (2 * hours)
    for term, quantity, limit in [
        ("rate", lambda rate: rate, INF),
        ("mtbf", lambda rate: 1 / rate, INF),
        ("reliability", lambda rate: stats.expon.sf(20, scale=1 / rate), 1),
        ("b_life", lambda rate: stats.expon.ppf(1e-14, scale=1 / rate), INF),
    ]:
        low, high = np.sort([quantity(least), quantity(most)], axis=0)
        slope = abs(quantity(rate * (1 + 1e-5)) - quantity(rate * (1 - 1e-5))) / 2e-5
        estimate, error, conf_low, conf_high = rows(result, term, NUMBERS).T
        assert_allclose(estimate, quantity(rate), rtol=1e-12)
        assert_allclose(error, slope / np.sqrt(failures), rtol=1e-7)
        assert_allclose(conf_low, 0 if sides == "upper" else low, rtol=1e-12)
        assert_allclose(conf_high, limit if sides == "lower" else high, rtol=1e-12)


@pytest.mark.parametrize("confidence", [0.6, 0.9, 0.99])
def test_stopped_at_a_time_the_exact_coverage_touches_the_confidence_and_never_falls_below(confidence):
    counts = np.arange(150)
    _, low, _ = rows(from_totals(1.0, counts, confidence=confidence, sides="lower"), "rate").T
    _, _, high = rows(from_totals(1.0, counts, confidence=confidence, sides="upper"), "rate").T
    # Coverage is at its worst where the true rate lies just outside one of the bounds.
    rates = np.concatenate([np.geomspace(0.01, 50, 200), low[1:30] * (1 - 1e-12), high[:30] * (1 + 1e-12)])
    chance = stats.poisson.pmf(counts, rates[:, None])
    for covers in (low <= rates[:, None], high >= rates[:, None]):
        assert (chance * covers).sum(axis=1).min() == pytest.approx(confidence, abs=1e-9)


def test_stopped_at_a_failure_each_side_misses_at_its_stated_rate():
    tests, units, stop = 20_000, 8, 3
    lives = np.sort(np.random.default_rng(1).exponential(500, (tests, units)), axis=1)
    frame = pd.DataFrame(
        {
            "test": np.repeat(np.arange(tests), units),
            "hours": np.minimum(lives, lives[:, [stop - 1]]).ravel(),
            "failed": np.tile(np.arange(units) < stop, tests),
        }
    )
    _, low, high = rows(frame.life.chi2_bounds("failure", by="test"), "mtbf").T
    assert_allclose([np.mean(low > 500), np.mean(high < 500)], 0.05, atol=3 * np.sqrt(0.05 * 0.95 / tests))


def test_no_failures_still_bound_the_mtbf():
    frame = pd.DataFrame({"hours": [100], "failed": [0], "count": [20]})
    result = frame.life.chi2_bounds(sides="two", confidence=0.8, at=100, percent=10)
    most = np.log(10) / 2000  # the rate at which no failure in 2000 hours has a chance of 0.1
    expected = [[0, 0, most], [INF, 1 / most, INF], [1, 0.1**0.05, 1], [INF, -np.log(0.9) / most, INF]]
    assert_allclose(result[BOUNDED], expected)
    assert result["std_error"].isna().all()
    assert set(result["status"]) == {"ok"}


@pytest.mark.parametrize("sides", ["two", "lower", "upper"])
@pytest.mark.parametrize("failures", [0, 1, 40])
def test_reliability_at_any_age_is_in_order(failures, sides):
    result = from_totals([100], [failures], at=[0, 1e-300, 1e4, 1e308, INF], sides=sides)
    estimate, low, high = rows(result, "reliability").T
    assert ((low >= 0) & (low <= estimate) & (estimate <= high) & (high <= 1)).all()
    assert (estimate[0], low[0], high[0]) == (1, 1, 1)
    assert (estimate[-1], low[-1]) == (0 if failures else 1, 0)
    assert result["std_error"].notna().all() == (failures > 0)


@pytest.mark.parametrize(
    ("hours", "failures", "terminated", "status", "cause"),
    [
        (50, 0, "failure", "no_failures", "terminated='time'"),
        (0, 0, "time", "no_failures", "no exposure"),
        (0, 0, "failure", "no_failures", "no exposure"),
        (0, 2, "time", "no_maximum", "no exposure"),
    ],
)
def test_a_sample_with_no_answer(hours, failures, terminated, status, cause):
    with pytest.raises(FitError, match=cause) as raised:
        pd.DataFrame({"hours": [hours], "failures": [failures]}).life.chi2_bounds(terminated, **TOTALS)
    assert raised.value.status == status

    options = {"terminated": terminated, "at": [0, 5], "percent": 10, "sides": "lower"}
    with pytest.warns(FitWarning, match=f"1 of 2 groups .1 {status}") as caught:
        result = from_totals([800, hours], [2, failures], **options)
    assert len(caught) == 1
    assert_frame_equal(result[:5], from_totals([800], [2], **options))
    assert result[NUMBERS][5:].isna().all(axis=None)
    assert (
        result[["status", "exposure", "failures"]][5:].to_numpy().tolist() == [[status, hours, failures]] * 5
    )


def test_columns_do_not_depend_on_the_options():
    plain = datasets.load("rail_vehicles").life.chi2_bounds()
    assert " ".join(plain.columns) == (
        "distribution time percent term estimate std_error conf_low conf_high confidence bounds status note "
        "exposure failures"
    )
    assert plain["failures"].dtype == np.int64
    assert plain.loc[0, ["distribution", "confidence", "bounds", "note"]].tolist() == [
        "exponential",
        0.9,
        "chi2",
        "",
    ]
    assert from_totals([5], [0], at=1, percent=[1, 2]).drop(columns="test").dtypes.equals(plain.dtypes)


def test_exposure_starts_at_entry_and_a_failure_at_zero_counts():
    frame = pd.DataFrame(
        {"hours": [100, 70, 0], "entry": [40, 70, 0], "failed": [1, 0, 1], "count": [2, 5, 1]}
    )
    assert rows(frame.life.chi2_bounds(), "mtbf", ["exposure", "failures", "estimate"]).tolist() == [
        120,
        3,
        40,
    ]


@pytest.mark.parametrize("lower", [0, 5])
def test_intervals_are_refused_unless_they_hold_no_unit(lower):
    frame = pd.DataFrame(
        {"lower": [10, lower, 30], "upper": [10, 9, INF], "count": [1, 1, 2], "lot": [3, 2, 2]},
        index=list("abc"),
    )
    with pytest.raises(DataError, match=r"row 'b'.*fit\(\"exponential\"\)"):
        frame.life.chi2_bounds(by="lot")
    assert_frame_equal(frame.assign(count=[1, 0, 2]).life.chi2_bounds(), frame.drop("b").life.chi2_bounds())


@given(
    st.lists(
        st.tuples(st.sampled_from("abc"), st.floats(0.01, 1e4), st.booleans(), st.integers(1, 4)),
        min_size=1,
        max_size=12,
    ),
    st.sampled_from([1e-9, 1e9]),
)
def test_the_same_data_in_any_form_give_the_same_answer(records, factor):
    frame = pd.DataFrame(records, columns=["lot", "hours", "failed", "count"])
    options = {"by": "lot", "at": 50, "percent": 10}
    result = frame.life.chi2_bounds(**options)
    repeated = frame.loc[frame.index.repeat(frame["count"])].drop(columns="count")
    totals = frame.assign(hours=frame["hours"] * frame["count"], failures=frame["failed"] * frame["count"])
    for other in (
        repeated[::-1].life.chi2_bounds(**options),
        totals.life.chi2_bounds(**options, **TOTALS),
        frame.life.records().life.chi2_bounds(**options),
        pd.concat([part.life.chi2_bounds(**options) for _, part in frame.groupby("lot")], ignore_index=True),
    ):
        assert_frame_equal(other, result, rtol=1e-10, atol=1e-300)

    scaled = frame.assign(hours=frame["hours"] * factor).life.chi2_bounds(**options | {"at": 50 * factor})
    for term, power in {"rate": -1, "mtbf": 1, "reliability": 0, "b_life": 1}.items():
        expected = rows(result, term, NUMBERS) * factor**power
        assert_allclose(rows(scaled, term, NUMBERS), expected, rtol=1e-10, atol=1e-300)


@pytest.mark.parametrize("dtype", ["Int64", "int64[pyarrow]", "float32", "str", "category"])
def test_totals_in_any_dtype_with_a_missing_key(dtype):
    frame = pd.DataFrame(
        {"hours": [500, 70, 300], "failures": [2, 0, 1], "lot": ["a", None, "a"]}, index=[0, 0, 1]
    )
    result = frame.astype({"hours": dtype, "failures": dtype}).life.chi2_bounds(by="lot", **TOTALS)
    assert rows(result, "rate", ["exposure", "failures"]).tolist() == [[800, 3], [70, 0]]


@pytest.mark.parametrize("roles", [{"failed": "n"}, {"exposure": "age", "failures": "n"}])
@pytest.mark.parametrize(("unit", "length"), [(None, 24), ("days", 1)])
def test_timedeltas(roles, unit, length):
    frame = pd.DataFrame({"age": pd.to_timedelta([3, 7], unit="D"), "n": [1, 0]})
    result = frame.life.chi2_bounds(at=pd.Timedelta(days=5), time_unit=unit, **roles)
    assert_allclose(result["estimate"], [0.1 / length, 10 * length, np.exp(-0.5)])


@pytest.mark.parametrize(
    "columns",
    [
        {"hours": [1800, 800], "failures": [4, 2]},
        {"hours": [1800, 800], "failures": [1, 0], "qty": [20, 10]},
        {"hours": [1800, 800], "failed": [4, 2]},
        {"exposure": [1800, 800], "failures": [4, 2]},
        {"total_hours": [1800, 800], "total_failures": [4, 2]},
        {"Hours": [1800, 800], "Unscheduled removals": [4, 0]},
        {"T": [1800], "r": [4]},
    ],
)
def test_totals_without_keywords_are_told_the_keywords(columns):
    with pytest.raises(DataError, match="exposure=.*failures="):
        pd.DataFrame(columns).life.chi2_bounds()


@pytest.mark.parametrize(("other", "roles"), [("aircraft", {}), ("repairs", {"failed": True})])
def test_rows_that_are_all_failures_may_carry_other_numbers(other, roles):
    result = pd.DataFrame({"hours": [30, 50], other: [7, 9]}).life.chi2_bounds(**roles)
    assert rows(result, "mtbf")[0] == 40


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"hours": [5, -1]}, {}, "'hours' has a negative .* row 1"),
        ({"hours": [5, None]}, {}, "'hours' has a missing .* row 1"),
        ({"hours": [1e308, 1e308]}, {}, "too large"),
        ({"failures": [1e19, 1]}, {}, "too large"),
        ({"failures": [0.5, 1]}, {}, "'failures' has a fractional .* row 0"),
        ({"failures": [-1, 1]}, {}, "'failures' has a negative .* row 0"),
        ({}, {"failures": None}, "need both"),
        ({}, {"exposure": None}, "need both"),
        ({}, {"exposure": "hour"}, "exposure='hour' is not a column"),
        ({}, {"exposure": 1800}, "not the number 1800"),
        ({}, {"failures": "hours"}, "both name"),
        ({"units": 3}, {"count": "units"}, "count= describes records"),
        ({}, {"time_unit": "days"}, "seems to be in hours"),
        ({}, {"by": "failures"}, "name of a result column"),
    ],
)
def test_bad_totals(change, options, message):
    with pytest.raises(DataError, match=message):
        pd.DataFrame({"hours": [5, 8], "failures": [1, 2]} | change).life.chi2_bounds(**TOTALS | options)


@pytest.mark.parametrize(
    "options", [{"terminated": "failures"}, {"at": -1}, {"at": np.nan}, {"percent": 100}]
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} "):
        from_totals([5], [1], **options)


def test_drive_models(public_data):
    drives = public_data("backblaze_models")
    with pytest.raises(DataError, match="exposure=.*failures="):
        drives.life.chi2_bounds(by="model")
    result = drives.life.chi2_bounds(by="model", exposure="drive_days", failures="failures")
    mtbf = result[result["term"] == "mtbf"]
    assert (len(mtbf), (mtbf["failures"] == 0).sum(), set(mtbf["status"])) == (81, 12, {"ok"})
    drives = drives.set_index("model").loc[mtbf["model"]]
    assert_allclose(
        mtbf["conf_low"], 2 * drives["drive_days"] / stats.chi2.ppf(0.95, 2 * drives["failures"] + 2)
    )
