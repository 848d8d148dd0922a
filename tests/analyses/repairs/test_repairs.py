"""Repairable units against published figures and algebra."""

import numpy as np
import pandas as pd
from oracle import series
from pytest import approx
from scipy import stats

import lifedata

REPAIRS = lifedata.datasets.load("simulated_repairs")


def test_published_figures(public_data):
    assert public_data("valve_seat").life.mcf(at=[377, 586, 653])["estimate"].tolist() == approx(
        [0.659, 1.014, 1.543], abs=5e-4
    )


def test_mcf_and_its_robust_variance_by_the_definition():
    ages, ends = np.unique(REPAIRS.query("repairs > 0")["days"]), REPAIRS.groupby("unit")["days"].max()
    counts = REPAIRS.pivot_table("repairs", "unit", "days", "sum", fill_value=0)[ages].to_numpy()
    watched = ends.to_numpy()[:, None] >= ages
    steps = counts.sum(axis=0) / watched.sum(axis=0)
    deviations = (watched * (counts - steps) / watched.sum(axis=0)).cumsum(axis=1)
    result = REPAIRS.sample(frac=1, random_state=0).life.mcf()
    assert result["estimate"].tolist() == approx(steps.cumsum())
    assert result["std_error"].tolist() == approx(np.sqrt((deviations**2).sum(axis=0)))
    flow = REPAIRS.life.failure_flow(bins=[0, 200, 450, 5000, 6000])
    assert flow["estimate"][1] == approx(steps[(ages > 200) & (ages <= 450)].sum() / 250)
    assert np.isnan(flow["estimate"][3])


def test_growth_and_trend_of_one_system_in_closed_form():
    times = np.array([5, 20, 61, 150, 330, 700.0])
    life, shape = series(times, [1000]).drop(columns="count").life, 6 / np.log(1000 / times).sum()
    growth = life.growth()
    assert growth["estimate"].tolist() == approx([1000 / 6 ** (1 / shape), shape, 1000 / (6 * shape)])
    ratios = growth.loc[1, ["conf_low", "conf_high"]].to_numpy(float) / shape
    assert 12 * (ratios - 1 - np.log(ratios)) == approx([stats.chi2.ppf(0.9, 1)] * 2, abs=1e-4)
    assert life.growth(confidence=0.95, sides="lower")["conf_low"].tolist() == approx(
        growth["conf_low"].tolist()
    )
    assert life.trend_test()["statistic"][[0, 2]].tolist() == approx(
        [(times.mean() - 500) / (1000 / 72**0.5), 12 / shape]
    )


def test_trend_tests_hold_their_level():
    rng = np.random.default_rng(0)
    days = np.c_[rng.uniform(0, 100, (8000, 3)), np.full(8000, 100)].ravel()
    frame = pd.DataFrame({"days": days, "repairs": 1 * (days < 100), "unit": np.arange(32_000) // 4})
    result = frame.assign(fleet=frame["unit"] // 10).life.trend_test(by="fleet")
    assert (result["p_value"] < 0.1).groupby(result["test"]).mean().tolist() == approx([0.1] * 3, abs=0.03)


def test_a_class_with_no_repair_has_the_poisson_bound():
    log = pd.DataFrame({"unit": [1, 1, 2, 3], "days": [5, 30, 30, 30], "repairs": [1, 0, 0, 0]})
    flow = log.life.failure_flow(bins=[10, 30], confidence=0.8)
    assert flow.loc[0, ["estimate", "conf_low", "conf_high"]].tolist() == approx([0, 0, np.log(10) / 60])
