"""Bands, marks, limits and words of the plots, read back from their Axes. The records are made up."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from oracle import series
from pytest import approx
from scipy import stats

import lifedata
from lifedata import plan
from lifedata.datasets import load
from lifedata.output.plots.ranking import _ratio_ticks

SOME = series([410, 620, 700, 1130, 1900], [800, 2000])
LOTS = pd.concat([SOME.assign(lot="a"), SOME.assign(lot="b", hours=2 * SOME["hours"])], ignore_index=True)
WALD = {"confidence": 0.8, "bounds": "wald"}


def draw(call, *arguments, **options):
    return call(*arguments, ax=Figure().subplots(), **options)


def band(ax, number=0):
    """The ages, and the lower and upper edge of a band."""
    corners = pd.DataFrame(ax.collections[number].get_paths()[0].vertices).groupby(0)[1]
    return corners.min().index.to_numpy(), corners.min().to_numpy(), corners.max().to_numpy()


def words(ax):
    legend = (
        [text.get_text().splitlines()[0].strip() for text in ax.get_legend().get_texts()]
        if ax.get_legend()
        else []
    )
    return [ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel(), *legend]


def shows(ax, lines):
    x, y = np.vstack([line.get_xydata() for line in lines]).T
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    return left <= x.min() and x.max() <= right and bottom <= np.nanmin(y) and np.nanmax(y) <= top


@pytest.mark.parametrize("kind", ["probability", "reliability", "hazard"])
def test_each_group_has_its_curve_and_its_whole_band(kind):
    ax = draw(LOTS.life.plot, kind, by="lot", **WALD)
    for number, (_, rows) in enumerate(LOTS.groupby("lot")):
        ages, low, high = band(ax, number)
        result = getattr(rows.life, "hazard" if kind == "hazard" else "reliability")(ages, **WALD)
        expected = result[["estimate", "conf_low", "conf_high"]].to_numpy().T
        expected = 100 * (1 - expected[[0, 2, 1]]) if kind == "probability" else expected
        np.testing.assert_allclose([ax.lines[number].get_ydata(), low, high], expected, rtol=1e-6, atol=1e-9)
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert words(ax)[0].endswith("with 80% Wald bounds")
    assert words(ax)[1:2] + words(ax)[3:5] == ["Age (hours)", "a: 5 of 7 failed", "b: 5 of 7 failed"]
    assert ax.get_xlim()[0] < 410 < 4000 <= ax.get_xlim()[1] < 8000


@pytest.mark.parametrize(("groups", "bands"), [(4, 4), (5, 0)])
def test_many_groups_have_no_bands(groups, bands):
    ax = draw(pd.concat([SOME.assign(lot=lot) for lot in range(groups)]).life.plot, "hazard", by="lot")
    assert (len(ax.collections), "posterior" in words(ax)[0]) == (bands, bool(bands))
    assert ax.get_ylim()[0] == 0 and shows(ax, ax.lines)


@pytest.mark.parametrize(("dist", "scale"), [("weibull", "log"), ("normal", "linear"), ("gamma", "log")])
def test_probability_paper(dist, scale):
    ax = draw(SOME.life.plot, dist=dist, bounds=None, percent=None)
    _, points, run_outs = ax.lines
    assert (points.get_xdata().tolist(), run_outs.get_xdata().tolist()) == (
        [410, 620, 700, 1130, 1900],
        [800, 2000],
    )
    assert (ax.get_xscale(), words(ax)[-1], len(ax.collections), shows(ax, [points])) == (
        scale,
        "run-outs (suspensions)",
        0,
        True,
    )
    assert 100 < ax.get_xlim()[0] < 400 < 2020 < ax.get_xlim()[1] < 2600
    assert 1 < ax.get_ylim()[0] < 8 < 80 < ax.get_ylim()[1] < 99
    assert [float(label.get_text()) for label in ax.get_yticklabels()] == list(ax.get_yticks())
    assert {10, 20, 50} <= set(ax.get_yticks())
    assert ax.transData.inverted().transform(ax.transData.transform([700, 30])) == approx([700, 30])
    assert ("on Weibull paper" in words(ax)[0]) == (dist == "gamma")


def test_the_steps_beside_a_reliability_curve():
    ax = draw(SOME.life.plot, "reliability")
    ages, steps = ax.lines[1].get_data()
    assert np.interp([300, 500, 1000, 1500], ages, steps) == approx([1, 6 / 7, 4 / 7, 4 / 7 * 2 / 3])
    assert shows(ax, ax.lines) and 0 <= ax.get_ylim()[0] < 1 < ax.get_ylim()[1] < 1.1


def test_contours_of_one_sample_and_of_groups():
    ax = draw(SOME.life.plot, "contour", confidence=0.8)
    assert [text.get_text() for text in ax.texts] == ["50%", "80%", "99%"]
    assert ax.texts[1].xy[1] == ax.lines[1].get_ydata().max()
    assert ax.lines[3].get_xydata()[0] == approx(SOME.life.fit()["estimate"].tolist())
    assert ax.lines[0].get_xydata()[0] == approx(ax.lines[0].get_xydata()[-1])
    assert (words(ax), ax.get_xscale()) == (
        ["Joint 80% likelihood region, Weibull", "Scale η (hours)", "Shape β"],
        "log",
    )
    ax = draw(LOTS.life.plot, "contour", by="lot")
    assert (len(ax.lines), words(ax)[3:]) == (4, ["a", "b"])
    assert ax.lines[2].get_xydata() == approx(ax.lines[0].get_xydata() * [2, 1], rel=1e-5)


def test_a_mixture():
    ranks = (np.arange(30) + 0.5) / 30
    frame = series(np.r_[-5 * np.log(ranks[1::3]), 300 * (-np.log(ranks)) ** 0.2])
    ax, fit = draw(frame.life.plot, "mixture", **WALD), frame.life.mixture(bounds=None)["estimate"]
    ages, low, high = band(ax)
    alive = frame.life.reliability(ages, dist="exponential+weibull", **WALD)
    np.testing.assert_allclose([low, high], 100 * (1 - alive[["conf_high", "conf_low"]].T), rtol=1e-6)
    assert ax.lines[1].get_ydata() == approx(100 * (np.arange(1, 41) - 0.3) / 40.4, abs=0.1)
    assert ax.lines[2].get_ydata() == approx(100 * fit[0] * stats.expon.cdf(ages * fit[1]))
    assert words(ax)[4:] == [f"1: exponential, {fit[0]:.1%} of units", f"2: Weibull, {fit[2]:.1%} of units"]


def test_repairs_and_forecasts():
    pumps = load("simulated_repairs").assign(site=lambda df: df["unit"] % 2)
    ax = draw(pumps.life.plot, "mcf", by="site", at=[200, 500], confidence=0.8)
    result = pumps.life.mcf(by="site", at=[200, 500], confidence=0.8)
    assert ax.lines[1].get_xydata().T.tolist() == [[0, 200, 500], [0, *result["estimate"][2:]]]
    assert band(ax, 1)[2][1:] == approx(result["conf_high"][2:].tolist())
    counts = [
        f"{site}: {own} repairs of 10 units" for site, own in pumps.groupby("site")["repairs"].sum().items()
    ]
    assert words(ax) == [
        "Mean cumulative function, with 80% bounds",
        "Age (days)",
        "Repairs per unit",
        *counts,
    ]
    assert (ax.lines[0].get_drawstyle(), ax.get_xlim()[0], ax.get_ylim()[0]) == ("steps-post", 0, 0)
    assert draw(pumps.life.plot, "mcf").lines[0].get_xdata()[-1] == pumps["days"].max()
    mounts, options = load("rubber_mounts"), {"simulations": 50, "confidence": 0.8}
    ax = draw(mounts.life.plot, "forecast", **options)
    ages, low, high = band(ax)
    result = mounts.life.forecast(ages[1:], **options)
    assert [low[1:].tolist(), high[1:].tolist()] == result[["conf_low", "conf_high"]].T.to_numpy().tolist()
    assert (ages[-1], words(ax)[0]) == (
        mounts["hours"].max(),
        "Forecast of failures, with 80% prediction intervals",
    )


def test_readings_and_the_band_for_a_new_unit():
    random, ages = np.random.default_rng(0), np.arange(4.0)
    starts, rates = random.normal(10, 1, (30, 1)), random.normal(2, 0.3, (30, 1))
    values = starts + rates * ages + random.normal(0, 0.001, (30, 4))
    frame = pd.DataFrame(
        {"unit": np.arange(30).repeat(4), "hours": np.tile(ages, 30), "wear": values.ravel()}
    )
    ax = draw(frame.life.plot, "degradation", path="linear", limit=15, confidence=0.8)
    *units, mean, limit = ax.lines
    np.testing.assert_allclose([line.get_ydata() for line in units], values)
    last = (starts + 4.5 * rates).ravel()
    reach = stats.t.ppf(0.9, 29) * last.std(ddof=1) * np.sqrt(31 / 30)
    assert mean.get_xydata()[-1] == approx([4.5, last.mean()], rel=1e-3)
    assert [edge[-1] - last.mean() for edge in band(ax)[1:]] == approx([-reach, reach], rel=0.08)
    assert (limit.get_ydata()[0], ax.get_xlim()) == (15, (0, 4.5))
    assert words(ax)[1:] == ["Age (hours)", "wear", "mean linear path", "limit"]
    assert "80% prediction band" in words(ax)[0]

    ax = draw(frame.life.plot, "degradation", path="linear", limit="+50%", confidence=0.8)
    *units, mean, limit = ax.lines
    np.testing.assert_allclose(
        [line.get_ydata() for line in units], 100 * (values / values[:, :1] - 1), atol=1e-9
    )
    assert (limit.get_ydata()[0], mean.get_ydata()[-1]) == (
        50,
        approx(450 * rates.mean() / starts.mean(), rel=1e-3),
    )
    changes = 450 * (rates / starts).ravel()
    assert [edge[-1] for edge in band(ax)[1:]] == approx(
        changes.mean() + np.array([-1.33, 1.33]) * changes.std(ddof=1), rel=0.05
    )
    ax = draw(frame.life.plot, "degradation", path="linear", limit=[2, "+50%"])
    assert [line.get_ydata()[0] for line in ax.lines[1:60:2]] == approx(1.5 * values[:, 0])


def test_life_against_stress():
    oven, options = load("simulated_oven_test"), {"stress": {"celsius": "inverse_power"}, **WALD}
    ax = draw(oven.life.plot, "stress", use={"celsius": 55}, **options)
    failures, run_outs, b10, b50, use = ax.lines
    for line, failed in ((failures, 1), (run_outs, 0)):
        assert (
            line.get_xydata().tolist()
            == oven.loc[oven["failed"] == failed, ["celsius", "hours"]]
            .pipe(lambda own, failed=failed: own if failed else own.drop_duplicates())
            .to_numpy()
            .tolist()
        )
    left = oven.query("failed == 0").groupby("celsius").size()
    assert [text.get_text() for text in ax.texts] == [f"{own} suspended" for own in left]
    grid, low, high = band(ax)
    lives = oven.life.regression(use={"celsius": grid}, percent=[10, 50], **options).query("term == 'b_life'")
    np.testing.assert_allclose(
        [b10.get_ydata(), low, high], lives[::2][["estimate", "conf_low", "conf_high"]].T
    )
    np.testing.assert_allclose(b50.get_ydata(), lives["estimate"][1::2])
    assert (grid[0], grid[-1], use.get_xdata()[0], ax.get_xscale(), ax.get_yscale()) == (
        55,
        125,
        55,
        "log",
        "log",
    )
    assert words(ax)[1:] == [
        "celsius, on a log scale",
        "Life (hours)",
        "B10",
        "B50",
        "in use",
        "failures",
        "run-outs: life is longer",
    ]


def test_a_model_is_drawn_until_nearly_all_that_fail_have():
    model = lifedata.Mixture([lifedata.Exponential(rate=1), lifedata.Never()], [0.6, 0.4])
    ax = draw(lifedata.plot, model, label="seal")
    assert ax.lines[0].get_xydata()[[0, -1]].ravel() == approx([0, 1, np.log(100), 0.406])
    assert (ax.get_xlim(), ax.get_ylim()[0] <= 0, words(ax)[2:]) == (
        approx((0, np.log(100))),
        True,
        ["Reliability", "seal"],
    )


def test_operating_characteristics():
    test = plan.mtbf_acceptance(good=400, bad=200)
    ax, risks = draw(lifedata.plot, test), test.iloc[0]
    marks = [[400, 1 - risks["true_producer_risk"]], [200, risks["true_consumer_risk"]]]
    np.testing.assert_allclose(ax.lines[1].get_xydata(), marks)
    assert [text.get_text() for text in ax.texts] == [f"good 400: {marks[0][1]:.1%}", "bad 200: 10.0%"]
    assert (words(ax)[1:], shows(ax, ax.lines), ax.get_ylim()[1] < 1.1) == (
        ["True MTBF", "Chance of acceptance"],
        True,
        True,
    )
    ax = draw(lifedata.plot, plan.acceptance(good=0.95, bad=[0.8, 0.5]))
    assert words(ax)[1::2] + words(ax)[4:] == [
        "True reliability",
        "units 32, allowed failures 3",
        "units 7, allowed failures 1",
    ]
    assert words(draw(lifedata.plot, plan.repair_acceptance(good=1, bad=2)))[1] == "True mean repair time"


def test_a_decision_chart():
    test = plan.sequential_mtbf(good=400, bad=100, max_time=700)
    ax, table = draw(lifedata.plot, test, "sequential", failures_at=[90, 250]), plan.decision_table(test)
    end = ax.get_xlim()[1]
    accept, reject = (patch.get_data() for patch in ax.patches)
    assert accept.values == approx(table["accept_at"].fillna(end).tolist())
    assert reject.values == approx(table["reject_by"].fillna(0).clip(upper=end).tolist())
    assert accept.edges.tolist() == reject.edges.tolist() == [*(table["failures"] - 0.5), len(table) - 0.5]
    assert (700 < end < 900, ax.get_ylim()) == (True, (-0.5, len(table) - 0.5))
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [90, 1], [250, 2], [250, 2]]
    assert words(ax)[1:] == ["Total time on test", "Failures", "accept", "reject", "this test: continue"]


@pytest.mark.parametrize("options", [{"rates": "lognormal"}, {"process": "wiener"}, {"process": "gamma"}])
def test_the_band_of_a_skewed_or_wandering_drift(options):
    random, ages = np.random.default_rng(0), np.arange(7.0)
    drift = {
        "lognormal": random.lognormal(0, 0.5, (1500, 1)) + 0 * ages,
        "wiener": random.normal(1, 1, (1500, 7)),
        "gamma": random.gamma(0.5, 2, (1500, 7)),
    }[next(iter(options.values()))]
    values = random.normal(10, 0.3, (1500, 1)) + (drift * (ages > 0)).cumsum(axis=1)
    frame = pd.DataFrame(random.normal(values[:, :5], 0.05), columns=ages[:5])
    ax = draw(frame.life.plot, "degradation", path="linear", confidence=0.8, **options)
    law = {
        "lognormal": stats.lognorm(0.5, scale=6),
        "wiener": stats.norm(6, 6**0.5),
        "gamma": stats.gamma(3, scale=2),
    }
    last = random.normal(10, 0.3, 10**5) + law[next(iter(options.values()))].rvs(10**5, random_state=random)
    assert [edge[-1] for edge in band(ax)[1:]] == approx(np.quantile(last, [0.1, 0.9]), abs=0.35)


def test_readings_at_each_stress_and_the_path_at_use():
    volts, ages = np.repeat([1, 2], 3), np.array([0.0, 10, 20])
    values = 5 + np.outer(volts**2 * np.tile([0.09, 0.1, 0.11], 2), ages)
    options = {"stress": {"volts": "inverse_power"}, "use": {"volts": 0.5}, "path": "linear"}
    ax = draw(pd.DataFrame(values, columns=ages).assign(volts=volts).life.plot, "degradation", **options)
    assert [ax.lines[k].get_ydata()[-1] for k in (3, 7, 8)] == approx([8, 17, 5.75], rel=1e-3)
    assert words(ax)[-3:] == [f"volts = {own} mean linear path" for own in (1, 2, 0.5)]


def test_a_wide_band_does_not_crush_the_curve_of_repairs():
    log = pd.DataFrame({"unit": [1, 1, 2, 2], "days": [50, 90, 70, 400], "repairs": [1, 0, 1, 0]})
    top = draw(log.life.plot, "mcf", confidence=0.99).get_ylim()[1]
    curve = log.life.mcf(confidence=0.99)
    assert top == approx(2 * curve["estimate"].max()) and top < curve["conf_high"].max()


@pytest.mark.parametrize(("end", "ticks"), [(3, [0, 0.5, 1, 2]), (60, [0, 0.5, 1, 2, 5, 10, 20, 50])])
def test_ratios_in_a_ranking_are_marked_at_round_numbers(end, ticks):
    assert _ratio_ticks(end) == (ticks, [f"{own:g}" for own in ticks])
