"""Where the notes, defaults and refusals of forecasts begin. All records are made up."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from charts import chart, labelled
from oracle import series
from pytest import approx
from scipy import stats

from lifedata import from_nevada
from lifedata.analyses.fleet.backtest import _nearest_ends
from lifedata.analyses.fleet.budget import budget
from lifedata.analyses.fleet.forecast import within_warranty
from lifedata.analyses.fleet.outlook import Outlook
from lifedata.records.timeline import CHART_SLACK

each = pytest.mark.parametrize
KNOWN, FAR = {"fixed": {"scale": 1000, "shape": 2}}, "far beyond the oldest"
START, CUT, TODAY = map(pd.Timestamp, ["2023-01-01", "2024-06-30", "2024-12-31"])
DATED = {"start": "start", "end": "end", "as_of": TODAY, **KNOWN}


def dated(*rows):
    """Rows of (days from the cut to the end, failed, count), after one early failure."""
    frame = pd.DataFrame([(-300, 1, 1), *rows], columns=["end", "failed", "count"])
    return frame.assign(start=START, end=CUT + pd.to_timedelta(frame["end"], unit="D"))


def predicted(frame, horizon, **options):
    return frame.life.fitted(**options).predict(frame, horizon)


def budget_of(fitted, horizon=None, cutoffs=None):
    chosen = fitted._selection
    return budget(chosen.fit, chosen, Outlook(horizon), cutoffs)


@each(
    ("size", "frequency", "horizon", "ahead", "step"),
    [(17, "M", None, 12, 2), (18, "Q", None, 4, 3), (18, "M", 2, 2, 2), (5, "M", [1, 3], 3, 1)],
)
def test_a_budget_looks_a_year_ahead_and_back_by_sixths_of_the_records(size, frequency, horizon, ahead, step):
    table = labelled(chart(size, 1000), pd.period_range("2020-01", periods=size, freq=frequency))
    fitted = from_nevada(table, in_service="start").life.fitted(fixed={"scale": 60, "shape": 1.5})
    found = budget_of(fitted, horizon)
    assert found.whole["horizon"].tolist() == [ahead]
    assert found.periods["horizon"].tolist() == (horizon if size == 5 else [*range(1, ahead + 1)])
    assert found.periods["estimate"].sum() == approx(found.whole["estimate"][0])
    assert found.earlier["horizon"].tolist() == [step] * 3
    returns = table.iloc[:, -3 * step :].sum().to_numpy()
    assert found.earlier["actual"].tolist() == returns.reshape(3, step).sum(axis=1).tolist()


@each(("unit", "year"), [("days", 365), ("hours", 8760)])
def test_a_budget_of_dated_records_counts_its_year_in_their_unit(unit, year):
    found = budget_of(dated((None, 0, 50)).life.fitted(time_unit=unit, **DATED), cutoffs=CUT)
    assert (found.whole["horizon"].tolist(), found.calendar_unit) == ([year], unit)
    assert found.earlier is None  # a year from the cut has not yet passed


def test_a_budget_with_no_calendar_has_twelve_steps_and_no_backtest():
    fitted = series([50], [(300, 40)]).life.fitted(**KNOWN)
    found = budget_of(fitted, 600)
    assert found.periods["horizon"].tolist() == approx(range(50, 601, 50)) and found.earlier is None
    for arguments, words in [([], "Pass horizon="), ([np.inf], "finite"), ([600, 3], "entered service")]:
        with pytest.raises(ValueError, match=words):
            budget_of(fitted, *arguments)


@each(
    ("horizon", "left", "noted"),
    [(100, -5, 0), (100, 0, 0), (100, 1, 1), ([50, 100], 99, 1), (100, 100, 0), (300, 183, 1), (300, 184, 0)],
)
def test_a_backtest_says_if_a_unit_left_within_the_time_that_it_checks(horizon, left, noted):
    found = dated((None, 0, 50), (left, 0, 1)).life.backtest(horizon, cutoffs=CUT, **DATED)
    assert set(found["note"].str.contains("leans high")) == {noted}


@each(("end", "beyond"), [(0, -1), (0, 0), (1, 0), (1, 1)])
def test_an_outcome_on_an_end_of_the_interval_is_within_it(end, beyond):
    age = (CUT - START).days
    ends = stats.binom.interval(0.9, 200, -np.expm1((age**2 - (age + 100) ** 2) / 1e6))
    actual = int(ends[end] + beyond)
    frame = dated((0, 1, 3), (1, 1, 1), (100, 1, actual - 1), (101, 1, 2), (None, 0, 198 - actual))
    row = frame.life.backtest(100, cutoffs=CUT, **DATED).iloc[0]
    assert [row.conf_low, row.conf_high, row.actual, row.within] == [*ends, actual, not beyond]


def test_a_cut_moves_an_age_to_the_end_of_a_cell_only_if_it_is_close():
    lower, upper = np.tile([1.0, 2], 4), np.tile([2.0, 3], 4)
    records = SimpleNamespace(lower=lower, upper=upper, n_groups=1, rows_of=lambda group: slice(None))
    near, far = 0.9 * CHART_SLACK, 1.1 * CHART_SLACK
    ages = np.array([1 - near, 1 + near, 2 - near, 2 + near, 3 + near, 2 - far, 2 + far, 9])
    assert _nearest_ends(records, ages).tolist() == [1, 1, 2, 2, 3, 2 - far, 2 + far, 9]


@each(("horizon", "late"), [([50, 99], 57), ([50, 100], 7), ([50, 900], 0)])
def test_shipments_are_called_late_if_they_follow_the_last_horizon(horizon, late):
    found = series([50], [(900, 4)]).life.forecast(horizon, shipments={100: 50, 900: 7}, **KNOWN)
    assert set(found["note"]) == {f"{late} units enter service after the horizon." * bool(late)}


def test_a_forecast_is_far_once_it_adds_twice_the_oldest_age():
    parts = [series([50], [(age, 9)]).assign(part=age) for age in (100, 400)]
    life = pd.concat(parts, ignore_index=True).life
    found = life.forecast([200, 201, 801], by="part", total=True, **KNOWN)
    assert found["note"].str.contains(FAR).tolist() == [0, 1, 1, 0, 0, 1, 0, 1, 1]
    for warranty, far in [(300, [0, 0]), (301, [1, 0])]:  # no unit is at risk in the second period
        found = parts[0].life.forecast([250, 500], per_period=True, warranty=warranty, **KNOWN)
        assert found["note"].str.contains(FAR).tolist() == far


@each(
    ("failure", "entry", "age", "cut"),
    [(50, 0, 264, None), (50, 0, 265, 100), (50, 40, 204, None), (50, 40, 205, 100)]
    + [(50, 150, 164, None), (50, 150, 165, 150), (100, 0, 900, 100), (101, 0, 900, None)],
)
def test_claims_are_taken_to_stop_if_three_more_were_due_past_the_warranty(failure, entry, age, cut):
    """Two failures at 50 and ten units watched up to 100 make a rate of 2 in 1,100, or 3 in 1,650."""
    frame = series([(failure, 2)], [(age, 10)]).assign(entry=[0, entry])
    fit = frame.life.fitted(**KNOWN)._selection.fit
    found = within_warranty(fit, Outlook(10, warranty=100), None)
    assert found.records.lower.tolist() == [failure, cut or age]


def test_a_horizon_is_cut_into_at_most_a_thousand_periods():
    life = series([50], [(300, 4)]).life
    assert len(life.forecast(np.array(1000.0), per_period=True, simulations=50, **KNOWN)) == 1000
    with pytest.raises(ValueError, match="over 1,000 periods"):
        life.forecast(1000.5, per_period=True, **KNOWN)


@each(("horizon", "status"), [(0, "ok"), (0.09, "not_applicable"), (0.11, "ok")])
def test_a_horizon_under_a_ten_billionth_of_the_age_has_no_answer(horizon, status):
    found = predicted(series([50], [1e9]), horizon, fixed={"scale": 1e9, "shape": 2})
    assert found["status"].tolist() == ["failed", status]


def test_the_remaining_life_is_right_far_into_the_tail():
    ages, more = np.array([1, 300, 3e4, 1e6, 1e8, 1e9, 1e12]), 1e6 * np.log(2)
    found = predicted(series([50], ages), 1000, **KNOWN)["remaining_life"][1:]
    assert found.tolist() == approx(more / (np.sqrt(ages**2 + more) + ages), rel=1e-6, abs=0)


@each(("horizon", "far"), [(800, [0, 0, 0]), (801, [0, 0, 1]), (1101, [0, 1, 1])])
def test_a_prediction_is_far_beyond_three_times_the_oldest_age(horizon, far):
    found = predicted(series([50], [100, 400]), horizon, **KNOWN)
    assert found["note"].str.contains(FAR).tolist() == far
