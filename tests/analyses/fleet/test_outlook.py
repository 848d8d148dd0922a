"""Periods, totals, usage and backtests, against algebra and the binomial law. All records are made up."""

import numpy as np
import pandas as pd
import pytest
from charts import chart, coming, labelled
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import lifedata
from lifedata import from_nevada

each = pytest.mark.parametrize
LAW = stats.weibull_min(2, scale=1000)
KNOWN = {"fixed": {"scale": 1000, "shape": 2}}
FIGURES = ["estimate", "std_error", "conf_low", "conf_high"]
MONTHS = pd.period_range("2023-11", periods=18, freq="M")
SALES, TODAY = lifedata.datasets.load("simulated_returns"), {"as_of": "2024-12-31"}


def between(age, first, last, limit=np.inf):
    return (LAW.sf(np.minimum(first, limit)) - LAW.sf(np.minimum(last, limit))) / LAW.sf(age)


def fleet(groups=4, units=60, seed=0):
    random, size = np.random.default_rng(seed), groups * units
    lives, ages = LAW.rvs(size, random_state=random), random.uniform(0, 1000, size)
    return pd.DataFrame(
        {"hours": np.minimum(lives, ages), "failed": lives < ages, "part": np.arange(size) // units}
    )


@each("units", [40, 4000, 10**9])
def test_each_period_has_its_own_binomial_law(units):
    life = pd.DataFrame({"hours": [300], "failed": [0], "count": [units]}).life
    found = life.forecast([100, 300, 900, 1000], per_period=True, warranty=1100, **KNOWN)
    law = stats.binom(units, between(300, [300, 400, 600, 1200], [400, 600, 1200, 1300], 1100))
    assert found[FIGURES].to_numpy() == approx(
        np.c_[law.mean(), law.std(), law.ppf(0.05), law.ppf(0.95)], abs=1e-6 + (units > 40)
    )
    assert found[["since", "horizon", "at_risk"]].to_numpy().T.tolist() == [
        [0, 100, 300, 900],
        [100, 300, 900, 1000],
        [units] * 3 + [0],
    ]


def test_one_horizon_is_cut_into_steps_that_add_up():
    life = fleet().life
    steps = life.forecast(3.5, per_period=True)
    assert steps["horizon"].tolist() == [1, 2, 3, 3.5]
    assert steps["estimate"].sum() == approx(life.forecast(3.5)["estimate"][0])


@each(
    ("as_of", "horizon", "unit", "labels"),
    [
        ("2024-12-31", 90, None, ["2025-01", "2025-02", "2025-03"]),
        ("2024-12-31", "2025Q1", None, ["2025-01", "2025-02", "2025-03"]),
        ("2024-12-31", 3, "months", ["2025-01", "2025-02", "2025-03"]),
        ("2024-12-31", ["2025Q1", "2025"], None, ["2025-01 to 2025-03", "2025-04 to 2025-12"]),
        ("2024-12-31", 2, "weeks", ["2025-01-01 to 2025-01-07", "2025-01-08 to 2025-01-14"]),
        (
            "2025-01-20",
            pd.Timestamp("2025-03-01"),
            "hours",
            ["2025-01-21 to 2025-01-31", "2025-02", "2025-03-01"],
        ),
    ],
)
def test_calendar_periods_of_dated_records(as_of, horizon, unit, labels):
    assert (
        SALES.life.forecast(horizon, per_period=True, as_of=as_of, time_unit=unit)["period"].tolist()
        == labels
    )


def test_dated_shipments():
    by_date = SALES.life.forecast(
        365, shipments={"2025-01-31": 50, pd.Period("2025-03-16"): 70, 100: 9}, **TODAY
    )
    assert_frame_equal(by_date, SALES.life.forecast(365, shipments={31: 50, 75: 70, 100: 9}, **TODAY))
    for spread, rule in enumerate(("start", "spread")):
        planned, past = (
            from_nevada(labelled(chart(6, shipments=own, spread=spread), MONTHS), in_service=rule)
            for own in (8, 6)
        )
        found = past.life.forecast(4, per_period=True, shipments={"May-24": 10**6, "2024-06": 10**6})
        assert_frame_equal(
            found.drop(columns="note"), planned.life.forecast(4, per_period=True).drop(columns="note")
        )


def test_units_that_were_scrapped_do_not_fail():
    frame = pd.DataFrame(
        {"start": "2024-01-01", "end": ["2024-03-01", "2024-04-01", None], "failed": [1, 0, 0]}
    )
    found = frame.life.forecast(100, **TODAY, **KNOWN).iloc[0]
    assert (
        found[["estimate", "at_risk"]].tolist() == approx([between(365, 365, 465), 1])
        and "left service" in found["note"]
    )


def test_failures_past_a_charts_warranty_go_by_the_units_true_ages():
    found = from_nevada(chart(12, warranty=3), warranty=3).life.forecast(6, warranty=False)
    assert found["estimate"][0] == approx(coming(12, 6).sum(), rel=2e-3)


def test_one_fit_broken_down_adds_up_to_its_own_forecast():
    records = from_nevada(labelled(chart(5, 1000), MONTHS.strftime("%b-%y")))
    found, whole = records.life.forecast(4, breakdown="shipment", total=True), records.life.forecast(4)
    assert found["shipment"][:5].tolist() == ["Nov-23", "Dec-23", "Jan-24", "Feb-24", "Mar-24"]
    assert found["estimate"][:5].tolist() == approx(coming(5, 4, 1000).sum(axis=1), rel=0.1)
    assert found[FIGURES].iloc[-1].tolist() == approx(whole[FIGURES].iloc[0].tolist())
    assert found["std_error"].iloc[-1] > 1.2 * np.hypot.reduce(found["std_error"][:5])


def test_keys_of_totals_and_of_shipments_are_missing():
    frame = fleet(2).assign(site=lambda own: own.index % 2 == 0)
    found = frame.life.forecast(100, by="part", breakdown="site", shipments={0: 7}, total=True)
    assert found["part"].tolist() == [0, 0, 1, 1, 0, 1, pd.NA]
    assert found["site"].tolist() == [False, True, False, True, pd.NA, pd.NA, pd.NA]
    assert found["term"].tolist() == ["failures"] * 6 + ["total"] and found["at_risk"][4:6].tolist() == [7, 7]
    assert ["shipments to come" in own for own in found["note"]] == [False] * 4 + [True] * 2 + [False]
    assert found["estimate"][6] == approx(found["estimate"][:6].sum())


def test_groups_that_were_fitted_apart_add_their_variances():
    found = fleet(4, 2000).life.forecast(300, by="part", total=True, simulations=4000)
    assert found["std_error"][4] == approx(np.hypot.reduce(found["std_error"][:4]), rel=0.03)


@each("pool", ["shape", "partial"])
def test_the_total_of_like_groups_that_are_pooled_is_that_of_one_fit(pool):
    frame = fleet(40, 100)
    total, one = (
        frame.life.forecast(600, by="part", pool=pool, total=True).iloc[-1],
        frame.life.forecast(600).iloc[0],
    )
    assert total["estimate"] == approx(one["estimate"], rel=0.02)
    assert total["std_error"] == approx(one["std_error"], rel=0.12)
    assert (
        total["conf_low"]
        < total["estimate"] - 1.4 * one["std_error"]
        < total["conf_high"] - 2.8 * one["std_error"]
    )


def test_there_is_no_total_without_every_group():
    frame = pd.concat([fleet(2), pd.DataFrame({"hours": [50], "failed": [False], "part": [9]})])
    with pytest.warns(lifedata.FitWarning):
        total = frame.life.forecast(100, by="part", total=True).iloc[-1]
    assert (total["status"], np.isnan(total["estimate"])) == ("incomplete", True)
    for options in ({"by": "part", "pool": "partial"}, {"breakdown": "part"}):
        assert frame.life.forecast(100, total=True, **options)["status"].iloc[-1] == "ok"


@each(("dist", "fixed", "power"), [("exponential", None, 1), ("weibull", {"shape": 2}, 2)])
def test_no_failures_give_an_upper_bound(dist, fixed, power):
    life = pd.DataFrame({"hours": [100], "failed": [0], "count": [10**6]}).life
    found = life.forecast(400, dist, fixed=fixed, simulations=5000).iloc[0]
    # With an exponential law of the hazard so far, the count is geometric.
    assert found["conf_high"] == approx(stats.geom(1 / 5**power, loc=-1).ppf(0.95), abs=1)
    assert found[["estimate", "conf_low", "status"]].tolist() == [0, 0, "no_failures"]
    assert life.forecast(400, prior={"shape": (1.9, 2.1)})["conf_high"][0] == approx(
        stats.nbinom(0.5, 1 / 25).ppf(0.95), rel=0.1
    )


CARS = pd.DataFrame({"km": [100, 400, 300, 200], "failed": [0, 0, 0, 1], "km a month": [10, 100, 0, np.nan]})


@each(
    ("warranty", "limits"),
    [(None, np.inf), (450, 450), ({"usage": 450}, 450), ({"age": 12, "usage": 650}, np.array([120, 650]))],
)
def test_usage_turns_months_into_km(warranty, limits):
    found = CARS.life.forecast(6, usage="km a month", warranty=warranty, **KNOWN).iloc[0]
    ages = np.array([100, 400])
    assert found["estimate"] == approx(between(ages, ages, ages + [60, 600], limits).sum())
    assert ("calendar age was taken" in found["note"]) == (np.ndim(limits) == 1)


def test_one_usage_is_a_longer_horizon_and_new_units_have_the_fleets():
    life = fleet().life
    assert life.forecast(6, usage=50, shipments={2: 90})[FIGURES].to_numpy() == approx(
        life.forecast(300, shipments={100: 90})[FIGURES].to_numpy()
    )
    two = CARS.iloc[:2].life
    added = (
        two.forecast(6, usage="km a month", shipments={1: 100}, **KNOWN)["estimate"]
        - two.forecast(6, usage="km a month", **KNOWN)["estimate"]
    )
    assert added[0] == approx(50 * LAW.cdf([50, 500]).sum())


def test_a_usage_ends_a_warranty_of_calendar_ages():
    life = from_nevada(chart(6)).life
    found = life.forecast(12, usage=2000, warranty={"age": 12, "usage": 16_000})
    assert found["estimate"][0] == approx(coming(6, 12, warranty=8).sum(), rel=1e-3)


def test_a_fit_in_hours_forecasts_dated_units():
    fit = fleet().life.fitted(**KNOWN)
    units = pd.DataFrame({"installed": ["2024-12-01", "2024-11-01"], "duty": [8, 2]})
    found = fit.forecast(
        "2025-01", units, usage="duty", start="installed", warranty={"age": 80}, **TODAY
    ).iloc[0]
    ages = np.array([240, 120])
    assert (
        found["estimate"] == approx(between(ages, ages, [8 * 61, 2 * 80]).sum())
        and found["period"] == "2025-01"
    )


@each("usage", [False, True])
def test_a_large_fleet_is_counted_exactly(usage):
    random = np.random.default_rng(0)
    ages, pace = random.uniform(0, 900, 5000), random.uniform(0.5, 2, 5000) if usage else np.ones(5000)
    life = pd.DataFrame({"hours": ages, "failed": 0, "duty": pace}).life
    found = life.forecast([100, 500], per_period=True, usage="duty", warranty=1000, **KNOWN)
    chances = np.array(
        [
            between(ages, ages + first * pace, ages + last * pace, 1000)
            for first, last in ((0, 100), (100, 500))
        ]
    )
    assert found["estimate"].tolist() == approx(chances.sum(axis=1))
    assert found["std_error"].tolist() == approx(np.sqrt((chances * (1 - chances)).sum(axis=1)), rel=2e-3)


@each("spread", [False, True])
@each("warranty", [None, 4])
def test_a_backtest_of_a_chart_is_the_forecast_from_its_first_columns(spread, warranty):
    law, rule = (
        {"spread": spread, "warranty": warranty or np.inf},
        {"warranty": warranty, "in_service": ("start", "spread")[spread]},
    )
    table = labelled(chart(10, 5000, **law), MONTHS)
    found = from_nevada(table, **rule).life.backtest(5, cutoffs="2024-04", per_period=True)
    then = from_nevada(table.iloc[:, :8], **rule).life.forecast(5, per_period=True)
    assert found[FIGURES].to_numpy() == approx(then[FIGURES].to_numpy(), rel=0.02 * spread, abs=1e-6)
    assert found["actual"].tolist() == approx([*table.iloc[:, 8:].sum(), np.nan], nan_ok=True)
    assert found["within"].tolist() == [True] * 4 + [pd.NA]
    assert found[["cutoff", "period"]].iloc[0].tolist() == ["2024-04", "2024-05"]


@each(
    "options",
    [
        {},
        {"by": "supplier", "pool": "shape", "total": True},
        {"breakdown": "supplier", "warranty": 400},
        {"prior": {"shape": (1, 3)}},
    ],
)
def test_a_backtest_of_dated_records(options):
    sold, back = (pd.to_datetime(SALES[own]) for own in ("sold", "returned"))
    found = SALES.life.backtest(184, cutoffs="2024-06-30", **TODAY, **options)
    happened = (back > "2024-06-30") & ((back - sold).dt.days <= options.get("warranty", np.inf))
    counts = happened.groupby(SALES["supplier"]).sum().tolist() if len(found) > 1 else []
    assert found["actual"].tolist() == counts + [happened.sum()] * (len(found) != 2)
    if len(found) == 1:
        earlier = SALES.assign(returned=back.where(back <= "2024-06-30"))[sold <= "2024-06-30"]
        shipments = sold[sold > "2024-06-30"].value_counts()
        then = earlier.life.forecast(184, as_of="2024-06-30", shipments=shipments, **options)
        assert found[FIGURES].to_numpy() == approx(then[FIGURES].to_numpy(), rel=0.01)


def test_every_kind_of_fit_is_backtested_and_early_cuts_get_a_status():
    frame = SALES.assign(
        cause=np.where(SALES["returned"].isna(), None, np.where(SALES.index % 2, "seal", "shaft"))
    )
    whole = SALES.life.backtest(100, **TODAY)
    assert whole["cutoff"].tolist() == ["2024-03-06", "2024-06-14", "2024-09-22"]
    assert_frame_equal(SALES.life.fitted(**TODAY).backtest(100), whole)
    modes = frame.life.fitted(mode="cause", **TODAY)
    for fit in (modes, SALES.life.fitted(formula="supplier", **TODAY)):
        found = fit.backtest(100)
        assert found["actual"].tolist() == whole["actual"].tolist()
        assert found["estimate"].tolist() == approx(whole["estimate"].tolist(), rel=0.15)
    assert (
        sum(modes.select(mode=own).backtest(100)["actual"] for own in ("seal", "shaft")).tolist()
        == whole["actual"].tolist()
    )
    with pytest.warns(lifedata.FitWarning, match="No forecast for 1 of 1"):
        early = SALES.life.backtest(
            30, cutoffs=pd.to_datetime(SALES["sold"]).min() + pd.Timedelta(days=2), **TODAY
        )
    assert early["status"][0] == "no_failures"


CHART = from_nevada(chart(6, 1000, warranty=3), warranty=3).life


@each(
    ("call", "words"),
    [
        (lambda: fleet().life.forecast("2025-01"), "A date needs records"),
        (lambda: fleet().life.forecast(5000, per_period=True), "List their ends"),
        (lambda: fleet().life.forecast([5, 3], per_period=True), "must rise"),
        (lambda: fleet().life.forecast(5, total="yes"), "True or False"),
        (lambda: fleet().life.forecast(5, usage=0), "usage must be above 0"),
        (lambda: fleet().life.forecast(5, usage=[1, 2]), "usage is one number"),
        (lambda: fleet().life.forecast(5, warranty={"usage": 9}), "needs usage="),
        (lambda: fleet().life.forecast(5, warranty={"km": 9}), "an age and a usage"),
        (lambda: fleet().life.forecast(5, breakdown="plant"), "plant"),
        (lambda: CARS.assign(failed=0).life.forecast(5, usage="km a month", **KNOWN), "usage"),
        (lambda: CHART.forecast(5, usage=9), "calendar time already"),
        (lambda: CHART.forecast("2025-01"), "a period of the chart"),
        (lambda: CHART.forecast(5, shipments={"Month 3": 9}), "must come after"),
        (lambda: SALES.life.forecast("soon", **TODAY), "must be a date"),
        (lambda: fleet().life.backtest(5), "when each unit entered service"),
        (lambda: CHART.backtest(9), "do not reach back"),
        (lambda: CHART.backtest("Month 9"), "Dates go in cutoffs="),
        (lambda: CHART.backtest(2, cutoffs=6), "before period 6"),
        (lambda: CHART.backtest(2, warranty=False), "no returns past its warranty"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_shipment_enters_all_through_its_period():
    life = from_nevada(labelled(chart(6, 1000), MONTHS)).life
    monthly = dict.fromkeys(["2024-07", "2024-08", 202409], 100)
    assert life.forecast(8, shipments={"2024Q3": 300})[FIGURES].to_numpy() == approx(
        life.forecast(8, shipments=monthly)[FIGURES].to_numpy()
    )
    days = dict.fromkeys(pd.date_range("2025-01-01", "2025-12-31"), 10)
    yearly, daily = (
        SALES.life.forecast("2025-06", shipments=own, **TODAY).iloc[0] for own in ({"2025": 3650}, days)
    )
    assert (
        yearly["estimate"] == approx(daily["estimate"], rel=0.002) and "after the horizon" in yearly["note"]
    )


def test_claims_that_end_with_the_warranty():
    random, today = np.random.default_rng(0), pd.Timestamp("2024-12-31")
    ages, lives = random.integers(1, 1100, 20_000), np.ceil(3000 * random.weibull(1.5, 20_000))
    sold = today - pd.to_timedelta(ages, "D")
    claims = pd.DataFrame(
        {"sold": sold, "returned": (sold + pd.to_timedelta(lives, "D")).where(lives <= np.minimum(ages, 365))}
    )
    found = claims.life.forecast(365, warranty=365, as_of=today).iloc[0]
    assert found["conf_low"] < ((lives > ages) & (lives <= 365)).sum() < found["conf_high"]
    assert (
        "only the ages within it" in found["note"]
        and "No failure is older" in claims.life.fit(as_of=today)["note"][0]
    )


def test_a_chart_and_a_fit_must_count_the_same_periods():
    monthly, quarterly = (
        from_nevada(labelled(chart(6, 1000), own))
        for own in (MONTHS, pd.period_range("2023Q1", periods=6, freq="Q"))
    )
    for fit, units in (
        (SALES.life.fitted(**TODAY), monthly),
        (monthly.life.fitted(), quarterly),
        (monthly.life.fitted(), pd.DataFrame({"days": [9]})),
    ):
        with pytest.raises(lifedata.DataError, match="seem to be in"):
            fit.forecast(3, units)
    assert (
        SALES.life.fitted(time_unit="months", **TODAY).forecast(3, monthly)["period"][0]
        == "2024-05 to 2024-07"
    )


def test_a_limit_of_usage_keeps_the_charts_own_and_a_backtest_keeps_to_its_cells():
    assert CHART.forecast(6, usage=1, warranty={"usage": 99})["estimate"][0] == approx(
        CHART.forecast(6)["estimate"][0]
    )
    assert CHART.forecast(np.inf)["estimate"][0] == approx(CHART.forecast(6)["estimate"][0])
    with pytest.raises(ValueError, match="within a cell"):
        from_nevada(chart(9, spread=True), in_service="spread").life.backtest(1, warranty=4)


def test_a_backtest_with_units_that_left():
    ends = ["2024-02-01", "2024-03-01", "2024-09-01", "2024-10-01", None]
    frame = pd.DataFrame({"start": "2024-01-01", "end": ends, "failed": [1, 0, 0, 1, 0]})
    found = frame.life.backtest(184, cutoffs="2024-06-30", **TODAY, **KNOWN).iloc[0]
    assert found[["at_risk", "actual"]].tolist() == [3, 1] and "leans high" in found["note"]
