"""Predictions and forecasts for other fleets, against algebra and the fit's own life models. All made up."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from outside import INF, NAN, every_column
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import optimize, stats
from studies import STUDIES, USE, fitted

import lifedata
import lifedata.dask

ADDED = ["failure_probability", "conf_low", "conf_high", "remaining_life", "status", "note"]
TOTALS = pd.DataFrame({"hours": [100.0, 1000], "failed": [1, 0], "count": [25, 10]})
RATE = 25 / 12_500
CONSTANT = TOTALS.life.fitted("exponential")
FLEET = pd.DataFrame(
    {"lot": list("babab"), "hours": [0, 150, 600.5, 900, 150], "celsius": [60, 70, 80, 90, 70]},
    index=pd.Index(list("vwxyy"), name="tag"),
)


def test_every_column_under_a_constant_rate():
    fit = pd.concat([TOTALS.assign(lot="a"), TOTALS.assign(lot="b", failed=0)]).life.fitted(
        "exponential", by="lot"
    )
    units = pd.DataFrame(
        {"lot": list("abac"), "hours": [50, 70, 20, 5], "status": list("SSFS")}, index=[7, 7, 2, 0]
    )
    rates = RATE * np.exp(stats.norm.ppf([0.5, 0.1, 0.9]) / 5)
    chance, low, high = -np.expm1(-rates * 30)
    found = fit.predict(units, 30, confidence=0.8)
    assert found.index.equals(units.index)
    every_column(
        found,
        lot=list("abac"),
        hours=[50, 70, 20, 5],
        status_original=list("SSFS"),
        failure_probability=[chance, 0, NAN, NAN],
        conf_low=[low, 0, NAN, NAN],
        conf_high=[high, 1 - 0.1 ** (30 / 12_500), NAN, NAN],
        remaining_life=[np.log(2) / RATE, INF, NAN, NAN],
        status=["ok", "no_failures", "failed", "unknown_group"],
        note=["", "No unit failed", "already failed", "no such group"],
    )


@pytest.mark.parametrize("bounds", ["wald", "lr"])
@pytest.mark.parametrize("kind", STUDIES)
def test_each_unit_has_its_own_conditional_reliability(kind, bounds):
    fit = fitted(kind, bounds=bounds)
    found = fit.predict(FLEET, horizon=200, bounds=bounds)
    assert found.columns.tolist() == [*FLEET.columns, *ADDED]
    for row in found.itertuples():
        own = fit.select(row.lot, use={"celsius": row.celsius} if STUDIES[kind][2] else None)
        alive = own.reliability(row.hours + 200, row.hours).iloc[0]
        expected = 1 - alive.estimate, 1 - alive.conf_high, 1 - alive.conf_low
        assert (row.failure_probability, row.conf_low, row.conf_high) == approx(expected, rel=1e-4)
        assert own.model().reliability(row.hours + row.remaining_life, row.hours) == approx(0.5)


def test_calibrated_bounds_and_one_side():
    fit = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900]}).life.fitted(simulations=99, sides="upper")
    found = fit.predict(pd.DataFrame({"hours": [300, 300]}), 100, bounds="auto")
    assert found["conf_high"].tolist() == approx(
        [1 - fit.reliability(400, 300, sides="lower")["conf_low"][0]] * 2
    )
    assert found["conf_low"].tolist() == [0, 0]
    assert "safer" in fit.predict(pd.DataFrame({"hours": [300]}), 100)["note"][0]


@given(st.floats(0, 1e4), st.floats(1e-5, 1e4), st.sampled_from(["family", "mixture", "modes"]))
def test_two_steps_make_one(age, step, kind):
    units = pd.DataFrame({"hours": [age, age + step, age], "run": [step, step, 2 * step]})
    first, second, both = ALONE[kind].predict(units, "run", failed=False, time="hours")["failure_probability"]
    assert both == approx(first + second - first * second, rel=1e-6, abs=1e-10)


ALONE = {kind: fitted(kind, None) for kind in ("family", "mixture", "modes")}


def test_a_tiny_chance_keeps_its_digits_and_a_far_horizon_is_noted():
    found = CONSTANT.predict(pd.DataFrame({"hours": [0, 0, 0, 0], "run": [1e-15, 0, 2999, 3001]}), "run")
    assert found["failure_probability"][:2].tolist() == approx([RATE * 1e-15, 0], rel=1e-9, abs=0)
    assert ["far beyond" in note for note in found["note"]] == [False, False, False, True]


@pytest.mark.parametrize(
    ("units", "roles", "statuses"),
    [
        ({"age": [48.0, 24]}, {}, "ok ok"),
        ({"x": [48.0, 24]}, {"time": "x"}, "ok ok"),
        ({"Hours": [48.0, 24], "Result": ["running", "broken"]}, {}, "ok failed"),
        ({"hours": [48.0, 24], "censored": [1, 0]}, {}, "ok failed"),
        ({"hours": ["48+", "24"]}, {}, "ok failed"),
        ({"lower": [48.0, 24], "upper": [NAN, 30]}, {}, "ok failed"),
        ({"age": pd.to_timedelta([2, 1], "D")}, {}, "ok ok"),
        ({"installed": pd.to_datetime(["2024-01-01", "2024-01-02"])}, {"as_of": "2024-01-03"}, "ok ok"),
        (
            {"installed": ["2024-01-01"] * 2, "failed on": [None, "2024-01-02"]},
            {"as_of": "2024-01-03"},
            "ok failed",
        ),
    ],
)
def test_fleets_as_people_keep_them(units, roles, statuses):
    fit = TOTALS.life.fitted(fixed={"shape": 2})
    found = fit.predict(pd.DataFrame(units), 10, **roles)
    assert found["status"].tolist() == statuses.split()
    assert found["failure_probability"][0] == approx(1 - fit.model().reliability(58, 48))


def test_the_fits_own_roles_serve_its_fleet():
    frame = pd.DataFrame({"x": [5.0, 9, 20, 7], "y": [3, 3, 4, 4]})
    fit = frame.life.fitted(time="x", status="y", failure_codes=[3])
    assert fit.predict(frame, 5)["status"].tolist() == ["failed", "failed", "ok", "ok"]
    assert_frame_equal(fit.predict(frame, 5), fit.predict(horizon=5))
    assert fit.predict(frame[["x"]], 5)["status"].tolist() == ["ok"] * 4


def test_a_column_that_may_mark_failed_units_is_named():
    with pytest.warns(lifedata.AssumptionWarning, match="in service, and 'Zyx' was not used"):
        found = CONSTANT.predict(pd.DataFrame({"hours": [5, 9], "Zyx": [1, 0]}), 5)
    assert "failed=False" in found["note"][0]
    assert CONSTANT.predict(pd.DataFrame({"hours": [5, 9], "Zyx": [1, 0]}), 5, failed=False)["note"][0] == ""


def test_conditions_that_the_model_cannot_take_get_a_status():
    frame = STUDIES["stress"][0]
    units = pd.DataFrame({"hours": 10, "lot": ["a", "c", None, "b", "b"], "celsius": [80, 80, 80, NAN, -300]})
    by_formula = frame.life.fitted(formula="log(celsius) + lot").predict(units, 100)
    assert by_formula["status"].tolist() == ["ok"] + ["unknown_condition"] * 4
    by_law = fitted("stress").predict(units, 100)
    assert by_law["status"].tolist() == ["ok"] + ["unknown_group"] * 2 + ["unknown_condition"] * 2
    assert by_law["failure_probability"].isna().tolist() == [False] + [True] * 4


def test_one_condition_for_all_and_one_selected_group():
    fit = fitted("stress")
    expected = fit.predict(FLEET.assign(celsius=70), 200)[ADDED]
    assert_frame_equal(fit.predict(FLEET, 200, use=USE)[ADDED], expected)
    one = fit.select("b", use=USE)
    assert one.predict(FLEET, 200)["status"].tolist() == ["ok", "unknown_group"] * 2 + ["ok"]
    assert one.predict(FLEET[["hours"]], 200).iloc[2, 1] == approx(expected.iloc[2, 0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: CONSTANT.predict(pd.DataFrame({"days": [5]}), 1), "in days, and the fit's ages in hours"),
        (lambda: CONSTANT.predict(pd.DataFrame({"ageDays": [5]}), 1, time="ageDays"), "in days"),
        (
            lambda: CONSTANT.predict(pd.DataFrame({"Hours x1000": [5]}), 1, time="Hours x1000"),
            "thousand hours",
        ),
        (lambda: CONSTANT.predict(pd.DataFrame({"age": [5], "unit": ["days"]}), 1), "in days"),
        (lambda: CONSTANT.predict(pd.DataFrame({"hours": [5], "plan_days": 3}), "plan_days"), "in days"),
        (lambda: CONSTANT.predict(pd.DataFrame({"a": ["2024-01-01"]}), 1, start="a"), "as_of="),
        (lambda: CONSTANT.predict(pd.DataFrame({"km": [5]}), 1), "in km"),
        (
            lambda: (
                TOTALS.rename(columns={"hours": "age"})
                .life.fitted()
                .predict(pd.DataFrame({"age": pd.to_timedelta([1], "D")}), 1)
            ),
            "time_unit=",
        ),
        (lambda: CONSTANT.predict(FLEET), "horizon="),
        (lambda: CONSTANT.predict(FLEET, [1, 2]), "one running time"),
        (lambda: CONSTANT.predict([5], 1), "must be a DataFrame"),
        (lambda: CONSTANT.predict(FLEET, 1, by="lot"), "Leave by= out"),
        (lambda: fitted("family").predict(FLEET[["hours"]], 1), "no column 'lot'"),
        (lambda: fitted("stress").predict(FLEET[["lot", "hours"]], 1), "no column 'celsius'"),
        (lambda: fitted("stress").predict(FLEET, 1, use={"celsius": [1, 2]}), "one value"),
        (lambda: fitted("stress").forecast(1, FLEET.assign(celsius=NAN)), "5 rows of units"),
        (lambda: fitted("stress").forecast(1, shipments={0: 5}), "need a condition"),
        (lambda: fitted("family", method="rrx").forecast(1), "method='mle'"),
        (
            lambda: CONSTANT.predict(
                pd.DataFrame({"hours": np.arange(10_001) + 0.5}), 1, bounds="calibrated"
            ),
            "at most 10,000",
        ),
    ],
)
def test_refusals(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


def test_rank_regression_predicts_without_bounds():
    fit = fitted("family", None, method="rry")
    found = fit.predict(FLEET, 100).iloc[1]
    assert found.failure_probability == approx(1 - fit.model().reliability(250, 150))
    assert np.isnan(found.conf_low) and "need method='mle'" in found.note


@pytest.mark.parametrize("kind", STUDIES)
def test_dask_equals_pandas(kind):
    units = pd.concat([FLEET] * 2, ignore_index=True).assign(Zyx=["running"] * 3 + ["failed"] * 7)
    units = units.iloc[[0, 3, 1, 2, 4, 5, 6, 7, 8, 9]].reset_index(drop=True).assign(row=range(10))
    options, fit = {"horizon": 200, "confidence": 0.7, "bounds": "lr"}, fitted(kind)
    parts = dd.from_pandas(units, npartitions=4)
    found = fit.predict(parts[~parts["row"].isin([6, 7])], **options).compute()
    assert_frame_equal(found, fit.predict(units.drop(index=[6, 7]), **options), check_dtype=False, rtol=1e-5)


@pytest.mark.parametrize("kind", STUDIES)
def test_a_forecast_is_the_sum_of_its_units_chances(kind):
    fleet = pd.concat([FLEET, FLEET.head(1).assign(lot="z")]).assign(count=[10, 20, 30, 40, 50, 60])
    fit = fitted(kind)
    for units in (fleet, None):
        each, found = fit.predict(units, 300), fit.forecast(300, units, simulations=50).set_index("lot")
        count = each.get("count", 1) * each["status"].eq("ok")
        expected = (each["failure_probability"] * count).groupby(each["lot"]).sum()
        assert found.loc[["a", "b"], "estimate"].tolist() == approx(expected[["a", "b"]].tolist())
        assert (
            found.loc[["a", "b"], "at_risk"].tolist() == count.groupby(each["lot"]).sum()[["a", "b"]].tolist()
        )
    unknown = fit.forecast(300, fleet, simulations=50).iloc[2]
    assert (unknown.lot, unknown.status, np.isnan(unknown.estimate)) == ("z", "unknown_group", True)


def test_the_interval_of_a_large_fleet_follows_the_rates_own():
    """The count's own noise is nothing here, so the interval is that of the likelihood ratio."""
    found = CONSTANT.forecast(1, pd.DataFrame({"hours": [0], "count": [10**9]}), simulations=2000).iloc[0]

    def excess(ratio):
        return 50 * (ratio - 1 - np.log(ratio)) - stats.chi2.ppf(0.9, 1)

    ends = [-1e9 * np.expm1(-RATE * optimize.brentq(excess, *own)) for own in ((0.1, 1), (1, 3))]
    assert [found.conf_low, found.conf_high] == approx(ends, rel=3e-3)


def test_many_unlike_units_have_the_interval_of_a_few_that_stand_for_them():
    fit, celsius = fitted("stress", None), np.repeat([50.0, 80], 3000)
    few = pd.DataFrame({"hours": 100, "celsius": [50, 80], "count": 3000})
    many = pd.DataFrame({"hours": 100 + np.arange(6000) * 1e-6, "celsius": celsius})
    assert_frame_equal(fit.forecast(900, many), fit.forecast(900, few), rtol=0.01)


@pytest.mark.parametrize(
    ("records", "roles", "units"),
    [
        ({"hours": [5, 9, 20]}, {}, {"hours": ["5", "6", "7+", "8+", "9", "10"]}),
        (
            {"hours": [5, 9, 20], "code": [3, 3, 4]},
            {"status": "code", "failure_codes": [3]},
            {"hours": range(5, 11), "code": [3, 3, 4, 4, 3, 3]},
        ),
        (
            {"hours": [5, 9, 20]},
            {},
            {"hours": range(5, 11), "Zyx": ["failed"] * 2 + ["running"] * 2 + ["failed"] * 2},
        ),
    ],
)
def test_a_partition_means_what_the_whole_frame_means(records, roles, units):
    fit, units = pd.DataFrame(records).life.fitted(**roles), pd.DataFrame(units)
    whole = fit.predict(units, 5)
    assert whole["status"].tolist() == ["failed", "failed", "ok", "ok", "failed", "failed"]
    found = fit.predict(dd.from_pandas(units, npartitions=3), 5).compute()
    assert found["status"].tolist() == whole["status"].tolist()
    assert found["failure_probability"].tolist() == approx(whole["failure_probability"].tolist(), nan_ok=True)


def test_a_day_with_no_failure_and_a_day_with_no_units():
    frame = pd.DataFrame({"hours": [5.0, 9, 20], "code": [3, 3, 4]})
    fit = frame.life.fitted(status="code", failure_codes=[3])
    assert fit.predict(frame.assign(code=4), 5)["status"].tolist() == ["ok"] * 3
    empty = fit.predict(frame.iloc[:0], 5)
    assert (len(empty), empty.columns.tolist()) == (0, [*frame.columns, *ADDED])


def test_a_fit_with_no_counts_still_counts_a_fleet():
    fit = TOTALS[["hours", "failed"]].life.fitted("exponential", count=False)
    found = fit.forecast(10, pd.DataFrame({"hours": [5], "count": [300]}))
    assert (found["at_risk"][0], found["estimate"][0]) == approx((300, -300 * np.expm1(-10 / 1100)))


def test_shipments_reach_a_group_that_has_no_units_yet():
    fit = pd.concat([TOTALS.assign(lot=own) for own in "ab"]).life.fitted("exponential", by="lot")
    found = fit.forecast(10, pd.DataFrame({"lot": ["a"], "hours": [5]}), shipments={0: 100})
    assert found["estimate"].tolist() == approx(-np.expm1(-10 * RATE) * np.array([101, 100]))


def test_a_fit_from_dates_reads_a_fleet_by_dates_or_by_ages():
    dates = {"sold": "2024-01-01", "returned": ["2024-01-11", None], "seen": "2024-01-31"}
    frame = pd.DataFrame(dates).apply(pd.to_datetime)
    fit = frame.life.fitted(start="sold", end="returned", as_of="seen", fixed={"shape": 2})
    expected = -np.expm1(-(35**2 - 30**2) / (10**2 + 30**2))
    for units in (frame, frame[["sold"]].assign(days=30)):
        assert fit.predict(units, 5)["failure_probability"][1] == approx(expected)


def test_horizons_as_timedeltas_are_in_the_fits_unit():
    units, day = pd.DataFrame({"hours": [5.0], "plan": pd.to_timedelta([1], "D")}), pd.Timedelta(days=1)
    for horizon in (day, "plan"):
        assert CONSTANT.predict(units, horizon)["failure_probability"][0] == approx(-np.expm1(-24 * RATE))
    assert CONSTANT.forecast(day)["estimate"][0] == approx(-10 * np.expm1(-24 * RATE))


def test_ages_far_in_the_tail():
    fit = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900]}).life.fitted("gamma")
    found = fit.predict(pd.DataFrame({"hours": [5e6, 1.7e18]}), 100)
    assert found["status"].tolist() == ["ok", "not_applicable"]
    assert found["remaining_life"][0] == approx(np.log(2) * fit.model().scale, rel=1e-3)


def test_a_spline_ends_at_its_knots():
    fit = STUDIES["stress"][0].life.fitted(formula="bs(celsius, df=1, degree=1)")
    units = pd.DataFrame({"hours": 10, "celsius": [STUDIES["stress"][0]["celsius"].mean(), 900]})
    assert fit.predict(units, 100)["status"].tolist() == ["ok", "unknown_condition"]


@pytest.mark.parametrize("size", [1, 2, 3])
def test_each_of_a_few_units_has_its_own_covariates(size):
    fit, units = fitted("stress", by=None), FLEET.iloc[1 : 1 + size].drop(columns="lot")
    models = [fit.model(use={"celsius": own}) for own in units["celsius"]]
    chances = [
        1 - own.reliability(age + 9000, given=age) for own, age in zip(models, units["hours"], strict=True)
    ]
    assert fit.predict(units, 9000)["failure_probability"].tolist() == approx(chances)
    assert fit.forecast(9000, units=units)["estimate"][0] == approx(sum(chances))
