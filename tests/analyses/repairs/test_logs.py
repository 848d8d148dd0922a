"""Logs of repairs with late entry, dates, gaps, periods and costs. All are made up."""

import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from outside import Likelihood
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import optimize, stats

import lifedata
from lifedata.analyses.repairs.counts import _WITHIN

each = pytest.mark.parametrize
VERBS = ["mcf", "failure_flow", "trend_test", "growth"]
FIGURES = ["estimate", "std_error", "conf_low", "conf_high"]


def log(units=12, late=False, seed=0, shape=1.5):
    random, rows = np.random.default_rng(seed), []
    for unit in range(units):
        entry, end = int(random.integers(1, 200)) * late * (unit % 2), int(random.integers(500, 900))
        ages = np.ceil(end * random.random(random.poisson(8 * (end / 900) ** shape)) ** (1 / shape))
        rows += [(unit, entry, age, 1, random.lognormal()) for age in np.sort(ages[ages > entry])] + [
            (unit, entry, end, 0, 0)
        ]
    return pd.DataFrame(rows, columns=["unit", "entry", "days", "repairs", "cost"])


def same(first, second, verb, **options):
    found = getattr(first.life, verb)(**options).drop(columns="note")
    assert_frame_equal(found, getattr(second.life, verb)().drop(columns="note"), rtol=1e-6)


def definition(frame, age, column):
    """The estimate and Lawless and Nadeau's standard error, from a table of units by ages."""
    cells = frame.pivot_table(column, "unit", "days", "sum", fill_value=0).loc[:, :age]
    spans, ages = (
        frame.groupby("unit").agg({"entry": "min", "days": "max"}).to_numpy(),
        cells.columns.to_numpy(),
    )
    watched = (spans[:, :1] < ages) & (ages <= spans[:, 1:])
    rises = cells.sum().to_numpy() / watched.sum(axis=0)
    return rises.sum(), np.hypot.reduce(
        ((cells.to_numpy() - watched * rises) / watched.sum(axis=0)).sum(axis=1)
    )


@each("cost", [None, "cost"])
def test_late_entry_and_costs_by_the_definition(cost):
    frame = log(late=True)
    found = frame.life.mcf(at=[150, 333, 500], cost=cost)
    expected = [definition(frame, age, cost or "repairs") for age in (150, 333, 500)]
    assert found[["estimate", "std_error"]].to_numpy() == approx(np.array(expected))
    assert set(found["term"]) == {cost or "mcf"} and set(found["status"]) == {"ok"}
    flow = frame.life.failure_flow(bins=[150, 500], cost=cost)["estimate"][0]
    assert flow == approx((expected[2][0] - expected[0][0]) / 350)


def test_a_constant_cost_scales_every_figure():
    frame = log().assign(cost=lambda own: 70 * own["repairs"])
    assert frame.life.mcf(cost="cost")[FIGURES].to_numpy() == approx(
        70 * frame.life.mcf()[FIGURES].to_numpy()
    )
    assert_frame_equal(
        frame.drop(columns="repairs").life.mcf(cost="cost")[FIGURES], frame.life.mcf(cost="cost")[FIGURES]
    )


def test_ages_at_which_nobody_was_watched():
    frame = pd.DataFrame(
        {"unit": [1, 1, 2, 2], "entry": [10, 10, 60, 60], "days": [20, 50, 70, 100], "repairs": [1, 0] * 2}
    )
    found = frame.life.mcf(at=[5, 30, 55, 80])
    assert found["estimate"].tolist() == approx([np.nan, 1, np.nan, 2], nan_ok=True)
    assert found["status"][[1, 3]].tolist() == ["incomplete"] * 2 and "left out" in found["note"][1]
    assert frame.life.failure_flow(bins=[0, 100])["estimate"][0] == approx(2 / 80)


@each("verb", VERBS)
def test_other_forms_of_the_same_log(verb):
    frame = log(late=True).drop(columns="cost")
    previous = frame.groupby("unit")["days"].shift().fillna(frame["entry"])
    same(frame.assign(entry=previous), frame, verb)
    same(frame.assign(entry=frame["entry"].mask(frame["unit"].duplicated())), frame, verb)
    ends, repaired = frame.groupby("unit")["days"].transform("max"), frame["repairs"] > 0
    same(
        frame.assign(last=ends, days=frame["days"].where(repaired)).drop(columns="repairs"),
        frame,
        verb,
        end="last",
    )
    new = pd.Timestamp("2024-12-31") - pd.to_timedelta(ends, "D")
    dated = pd.DataFrame(
        {"unit": frame["unit"], "installed": new, "entry": new + pd.to_timedelta(frame["entry"], "D")}
    )
    dated["repair date"] = (new + pd.to_timedelta(frame["days"], "D")).dt.strftime("%Y-%m-%d").where(repaired)
    same(dated, frame, verb, as_of="2024-12-31")
    same(dated.assign(retired="2024-12-31"), frame, verb, as_of="2025-06-30", end="retired")
    plain = log().drop(columns=["cost", "entry"])
    gaps = plain.assign(days=plain.groupby("unit")["days"].diff().fillna(plain["days"]))
    same(gaps, plain, verb, gaps=True)
    with pytest.raises(lifedata.DataError, match="pass gaps=True"):
        getattr(gaps.life, verb)()
    with pytest.warns(lifedata.AssumptionWarning, match="pass gaps=True"):
        getattr(gaps.query("repairs > 0").life, verb)()


def test_one_date_for_the_start_and_one_for_the_entry():
    frame = pd.DataFrame({"date": ["2024-01-01", "2024-01-11", "2024-02-10"]})
    assert frame.life.mcf(start="2024-01-01", as_of="2024-03-01")["time"].tolist() == [0.5, 10, 40]
    late = frame[1:].life.failure_flow(start="2023-01-01", entry="2024-01-11", as_of="2024-03-01", bins=1)
    assert late[["start", "end", "estimate"]].iloc[0].tolist() == approx([375, 425, 2 / 50])


def test_growth_and_trend_with_late_entry():
    frame = log(late=True)
    ages, (entry, end) = (
        frame.query("repairs > 0")["days"],
        frame.groupby("unit").agg({"entry": "min", "days": "max"}).T.to_numpy(),
    )

    def loglik(at):
        scale, shape = np.exp(at)
        return (
            np.log(shape / ages * (ages / scale) ** shape).sum()
            - ((end / scale) ** shape - (entry / scale) ** shape).sum()
        )

    expected = Likelihood(loglik, [5.5, 0.4]).columns(
        [(lambda at: at[0], np.exp), (lambda at: at[1], np.exp)], 0.9, "lr"
    )
    assert (
        approx(np.array([expected[own] for own in FIGURES]), rel=1e-4)
        == frame.life.growth()[FIGURES][:2].to_numpy().T
    )
    unit = frame["unit"][ages.index]
    shares, spans = (ages - entry[unit]) / (end - entry)[unit], (end - entry)[unit]
    laplace, chi2 = ((shares - 0.5) * spans).sum() / np.sqrt((spans**2).sum() / 12), -2 * np.log(shares).sum()
    found = frame.life.trend_test().iloc[::2]
    assert found["statistic"].tolist() == approx([laplace, chi2])
    assert found["p_value"].tolist() == approx(
        [2 * stats.norm.sf(laplace), 2 * stats.chi2.cdf(chi2, 2 * len(ages))]
    )


PERIODS = pd.DataFrame(
    {"lower": [0, 20, 40, 60, 80], "upper": [20, 40, 60, 80, 100], "failures": [13, 16, 5, 8, 7]}
)


def test_growth_from_counts_for_each_period():
    def loglik(at):
        means = np.diff((np.arange(0, 101, 20) / np.exp(at[0])) ** np.exp(at[1]))
        return stats.poisson.logpmf(PERIODS["failures"], means).sum()

    expected = Likelihood(loglik, [-0.5, -0.3]).columns(
        [(lambda at: at[0], np.exp), (lambda at: at[1], np.exp)], 0.9, "lr"
    )
    assert (
        approx(np.array([expected[own] for own in FIGURES]), rel=1e-4)
        == PERIODS.life.growth()[FIGURES][:2].to_numpy().T
    )
    laplace = PERIODS["failures"] @ np.arange(-2, 3) / np.sqrt(2 * 49)
    assert PERIODS.life.trend_test()["statistic"][0] == approx(laplace)
    found = PERIODS.life.mcf(at=[20, 30])
    assert found["estimate"].tolist() == [13, 21] and ["evenly" in own for own in found["note"]] == [
        False,
        True,
    ]
    inclusive = PERIODS.assign(lower=PERIODS["lower"] + 1)
    days = {
        own: pd.Timestamp("2023-12-31") + pd.to_timedelta(inclusive[own], "D") for own in ("lower", "upper")
    }
    for verb in VERBS:
        same(inclusive, PERIODS, verb)
        same(inclusive.assign(**days), PERIODS, verb, start="2024-01-01")


def test_equal_counts_in_equal_periods_show_no_trend():
    even = PERIODS.assign(failures=20)
    found = even.life.trend_test().iloc[::2]
    assert found["p_value"].tolist() == approx([1, 1]) and set(found["direction"]) == {""}
    ends = even.drop(columns="lower").rename(columns={"upper": "hours"})
    for verb in ("trend_test", "growth"):
        with pytest.raises(lifedata.DataError, match="pass lower= and upper="):
            getattr(ends.life, verb)()
        with pytest.warns(lifedata.AssumptionWarning, match="taken as exact"):
            getattr(ends.life, verb)(time="hours")


def test_periods_on_one_grid_are_repairs_at_their_ends():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "unit": np.arange(8).repeat(5),
            "upper": np.tile(PERIODS["upper"], 8),
            "repairs": random.poisson(2, 40),
        }
    )[:-2]
    ends = frame.rename(columns={"upper": "hours"})
    assert_frame_equal(frame.assign(lower=frame["upper"] - 20).life.mcf()[FIGURES], ends.life.mcf()[FIGURES])


def test_the_tests_of_grouped_counts_hold_their_level():
    random, edges = np.random.default_rng(0), np.array([0, 5, 30, 40, 100])
    frame = pd.DataFrame(
        {
            "site": np.arange(1000).repeat(4),
            "lower": np.tile(edges[:-1], 1000),
            "upper": np.tile(edges[1:], 1000),
        }
    )
    found = frame.assign(repairs=random.poisson(0.4 * (frame["upper"] - frame["lower"]))).life.trend_test(
        by="site"
    )
    assert (found["p_value"] < 0.1).groupby(found["test"]).mean()[
        ["laplace", "power_law"]
    ].tolist() == approx([0.1, 0.1], abs=0.025)


def test_one_unit_left_has_the_exact_poisson_bounds_or_wider():
    rows = [(unit, 10 + 10 * unit, 1) for unit in range(1, 6)] + [(unit, 100, 0) for unit in range(1, 6)]
    frame = pd.DataFrame(
        [*rows, (0, 300, 1), (0, 700, 1), (0, 1000, 0)], columns=["unit", "hours", "repairs"]
    )
    found = frame.life.failure_flow(bins=[100, 1000]).iloc[0]
    assert (
        found["conf_low"] <= stats.gamma.ppf(0.05, 2) / 900
        and found["conf_high"] >= stats.gamma.ppf(0.95, 3) / 900
    )
    early, late = frame.life.mcf(at=[100, 299])["conf_high"]
    assert late > early + 2


def test_two_groups():
    frames = log(20, seed=1), log(20, seed=2, shape=3)
    both = pd.concat(frames, keys=["old", "new"], names=["design", None]).reset_index("design")
    found = both.life.compare_mcf("design", at=400, reference="old").iloc[0]
    (first, first_error), (second, second_error) = (definition(own, 400, "repairs") for own in frames)
    assert found[["design", "reference", "status"]].tolist() == ["new", "old", "ok"]
    assert found[["estimate", "std_error"]].tolist() == approx(
        [second - first, np.hypot(first_error, second_error)]
    )
    assert found["conf_high"] < 0 and found["p_value"] < 0.05 and found["statistic"] < 0
    default = both.life.compare_mcf("design").iloc[0]
    assert min(default["at_risk"], default["reference_at_risk"]) == 5 and default["statistic"] == approx(
        -found["statistic"]
    )


@each(
    ("columns", "options", "words"),
    [
        ({"entry": [20, 20]}, {}, "before its entry"),
        ({"entry": [5, 0]}, {}, "before that of an earlier row"),
        ({"cost": [3, 4]}, {"cost": "cost"}, "a cost but no repair"),
        ({"cost": [None, 0]}, {"cost": "cost"}, "cost"),
        ({"last": [20, 20]}, {"end": "last"}, "past the end"),
        ({}, {"as_of": "2024-01-01"}, "goes with dates"),
        ({}, {"gaps": "yes"}, "gaps= is True"),
        ({"entry": [5, 5]}, {"gaps": True}, "not for dates, periods or late entry"),
        ({"from": [0, 5]}, {"lower": "from", "upper": "days"}, "overlaps"),
        ({"from": [10, 10]}, {"lower": "from", "upper": "days"}, "no length"),
        ({"from": [0, 10]}, {"lower": "from", "time": "days"}, "does not go with"),
        ({"days": ["2024-01-05", "2024-02-05"]}, {}, "Pass start="),
        ({"days": ["2024-01-05", "2024-02-05"]}, {"start": "2024-02-01"}, "before the unit was new"),
        ({"days": ["2024-01-05", None]}, {"start": "2024-01-01"}, "pass as_of="),
        ({"tbf": [3, 4]}, {"time": "tbf"}, "headed as times between"),
    ],
)
def test_refusals(columns, options, words):
    frame = pd.DataFrame({"unit": 1, "days": [10, 30], "repairs": [1, 0]} | columns)
    with pytest.raises(lifedata.DataError, match=words), warnings.catch_warnings(action="ignore"):
        frame.life.mcf(**options)


def test_logs_that_seem_to_say_more_than_they_do():
    kinds = pd.DataFrame(
        {
            "unit": [*range(10), 0, 1],
            "hours": range(10, 130, 10),
            "until": 1000,
            "kind": ["seal"] * 10 + ["motor"] * 2,
        }
    )
    with pytest.warns(lifedata.AssumptionWarning, match="a kind of repair"):
        seals = kinds.life.mcf(at=1000, end="until", events=True, by="kind").iloc[1]
    assert seals[["conf_low", "conf_high"]].tolist() == approx(1 + np.log(0.05) / np.array([10, -10]))
    with pytest.raises(lifedata.DataError, match="give them rows with 0"):
        PERIODS.assign(failures=[1, 0, 2, 0, 1]).query("failures > 0").life.mcf()
    dated = pd.DataFrame(
        {
            "installed": "2020-01-01",
            "Contract start": "2023-01-01",
            "date": ["2023-06-01", "2024-03-01", "2024-09-01"],
        }
    )
    with pytest.warns(lifedata.AssumptionWarning, match="pass entry='Contract start'"):
        dated.life.growth(unit=False, start="installed", as_of="2024-12-31")


@each("closed", [[], [0], [1], [2], [0, 2]])
def test_laplace_leaves_out_each_repair_that_ends_a_watch(closed):
    repairs = {0: [30, 170, 260, 300], 1: [90, 220, 410], 2: [15, 75, 380, 520, 600]}
    rows, lead, variance = [], 0, 0
    for unit, ages in repairs.items():
        rows += [(unit, age, 1) for age in ages] + [(unit, 700, 0)] * (unit in closed)
        end, free = (700, ages) if unit in closed else (ages[-1], ages[:-1])
        lead, variance = lead + sum(free) - len(free) * end / 2, variance + len(free) * end**2 / 12
    life = pd.DataFrame(rows, columns=["unit", "days", "repairs"]).life
    assert life.trend_test()["statistic"][0] == approx(lead / np.sqrt(variance))


@each(("units", "noted"), [(1, False), (2, True), (3, True)])
def test_growth_doubts_only_several_units_that_all_end_on_a_repair(units, noted):
    frame = pd.DataFrame({"unit": np.arange(units).repeat(4), "repairs": 1})
    frame["days"] = np.tile([40, 150, 330, 600], units) + 7 * frame["unit"]
    assert ("No row closes" in frame.life.growth()["note"][0]) == noted


def test_growth_leaves_out_the_time_between_periods_that_was_not_watched():
    lower, upper = np.array([0, 20, 70, 90, 95, 200]), np.array([20, 40, 90, 93, 130, 260])
    counts = np.array([13, 9, 6, 0, 7, 8])

    def deviance(shape):
        exposure = upper**shape - lower**shape
        return -counts @ np.log(exposure / exposure.sum())

    shape = optimize.minimize_scalar(deviance, bounds=(0.1, 3), options={"xatol": 1e-10}).x
    scale = ((upper**shape - lower**shape).sum() / counts.sum()) ** (1 / shape)
    found = pd.DataFrame({"lower": lower, "upper": upper, "failures": counts}).life.growth()
    assert found["estimate"][:2].tolist() == approx([scale, shape], rel=1e-5)


@each("edges", [[0, 30, 60], [10, 40, 60], [0, 40, 70]])
def test_a_class_that_cuts_a_period_at_either_end_says_so(edges):
    notes = PERIODS.life.failure_flow(bins=edges)["note"]
    assert notes.str.contains(_WITHIN, regex=False).tolist() == [
        bool(begin % 20 or end % 20) for begin, end in pairwise(edges)
    ]


def test_repairs_at_the_middle_of_a_watch_are_not_called_missing():
    rows = [(unit, days, repairs) for unit in range(5) for days, repairs in ((unit + 1, 1), (10, 0))]
    notes = pd.DataFrame(rows, columns=["unit", "days", "repairs"]).life.trend_test()["note"]
    assert notes[1] == "This needs 5 units with repairs that lean early or late."


def test_repairs_that_die_away_after_late_entry_are_given_as_the_cause():
    frame = pd.DataFrame({"hours": [120, 150, 230, 400, 700, 1000], "repairs": [1] * 5 + [0], "entry": 100})
    with pytest.raises(lifedata.FitError, match="die away faster than a power law"):
        frame.life.growth(entry="entry")


def test_repairs_of_one_period_show_no_trend():
    found = PERIODS.head(1).life.trend_test()
    assert (
        found["status"].tolist() == ["not_applicable"] * 3 and found["note"].str.contains("one period").all()
    )
