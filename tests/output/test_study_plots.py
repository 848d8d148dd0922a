"""The plots of each kind of study, read back from their Axes. The records are made up."""

import io
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from oracle import series
from pytest import approx
from scipy import stats

import lifedata
from lifedata.datasets import load
from lifedata.output.plots.kinds import Kind

SOME = series([410, 620, 700, 1130, 1900], [800, 2000])
OVEN, SALES, PUMPS = map(load, ("simulated_oven_test", "simulated_returns", "simulated_repairs"))
HEAT, AS_OF = {"stress": {"celsius": "arrhenius"}, "bounds": "wald"}, {"as_of": "2024-12-31"}
CAUSES = pd.DataFrame(
    {"km": [100, 200, 300, 400, 500, 500], "failed": [1] * 5 + [0], "cause": [*"ababa", ""]}
)
TOTALS = pd.DataFrame({"lot": list("ABCD"), "hours": [9000, 400, 5000, 5600], "removals": [6, 0, 15, 3]})
BY_LOT = {"by": "lot", "exposure": "hours", "failures": "removals"}
EVERY_KIND = {
    **dict.fromkeys(("probability", "reliability", "hazard", "contour", "residuals", "forecast"), (SOME, {})),
    "mixture": (series([1, 2, 4, 9, 300, 340, 380, 400, 430, 470]), {"bounds": None}),
    "modes": (CAUSES, {"bounds": None}),
    "accelerated": (OVEN, HEAT),
    "stress": (OVEN, HEAT),
    "backtest": (SALES, {"horizon": 90, **AS_OF}),
    **dict.fromkeys(("ranking", "funnel"), (TOTALS, BY_LOT)),
    **dict.fromkeys(("mcf", "duane", "crow_amsaa"), (PUMPS, {})),
    "degradation": (load("mount_stiffness"), {"path": "linear"}),
}


def draw(frame, kind=None, **options):
    return frame.life.plot(kind, Figure().subplots(), **options)


def legend(ax):
    return " ".join(" ".join(text.get_text().split()) for text in ax.get_legend().get_texts())


def straight(ax, line):
    return abs(np.corrcoef(ax.transData.transform(line.get_xydata()).T)[0, 1]) == approx(1, abs=1e-9)


@pytest.mark.parametrize("kind", get_args(Kind))
def test_every_kind_takes_a_title_and_refuses_the_options_of_another(kind):
    frame, options = EVERY_KIND[kind]
    ax = draw(frame, kind, title=r"From $5 to $\oops{", **options)
    ax.figure.savefig(io.BytesIO(), format="png", dpi=20)
    assert ax.get_title("left") == r"From \$5 to \$\oops{"
    with pytest.raises(TypeError, match=f"for kind='{kind}', which takes"):
        draw(frame, kind, **options, **{"against" if kind == "ranking" else "top": 3})


def test_paper_carries_the_parameters_and_marks_a_b_life():
    ax = draw(SOME, percent=5)
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData([410, 620, 700, 1130, 1900], right=[800, 2000]), floc=0
    )
    low, life, high = SOME.life.b_life(5, bounds="auto").loc[0, ["conf_low", "estimate", "conf_high"]]
    assert life == approx(stats.weibull_min.ppf(0.05, shape, scale=scale), rel=1e-3)
    assert (
        f"5 of 7 failed scale η {round(scale, -1):,.0f}, shape β {shape:.3g} B5 {life:.3g} ({low:.3g} to "
        f"{high:.3g})" in legend(ax)
    )
    np.testing.assert_allclose(ax.lines[3].get_xydata(), [[low, 5], [life, 5], [high, 5]])
    assert ax.get_xlim()[0] < low and ax.get_ylim()[0] < 5


@pytest.mark.parametrize("dist", ["weibull", "normal"])
def test_the_line_band_and_ticks_follow_the_axes(dist):
    ax = draw(SOME, dist=dist, bounds="wald")
    ax.set(xlim=(1, 9000), ylim=(0.001, 99.9))
    (ages, percents), (band,) = ax.lines[0].get_data(), ax.collections
    alive = SOME.life.reliability(ages, dist=dist, bounds="wald")
    assert ages[[0, -1]] == approx([1, 9000]) and percents == approx(100 * (1 - alive["estimate"].to_numpy()))
    x, y = band.get_paths()[0].vertices.T
    assert y[x == 1].max() == approx(100 * (1 - alive["conf_low"][0]))
    assert {0.001, 0.01, 0.1, 1, 10, 50} <= set(np.round(ax.get_yticks(), 9))
    assert dist == "normal" or {1, 10, 100, 1000} <= set(ax.get_xticks())


def test_with_no_failure_the_line_is_the_weibayes_bound():
    ax = draw(series([], [(100, 20)]), fixed={"shape": 2}, sides="lower")
    ages, percents = ax.lines[0].get_data()
    assert percents == approx(100 * -np.expm1(np.log(0.1) * ages**2 / (20 * 100**2)))
    assert "only a bound shape β 2 B10 at least 95.6 (90%)" in legend(ax)


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("Hours to failure", "Age (hours)"),
        ("Time (min)", "Age (minutes)"),
        ("thousand_km", "Age (thousand km)"),
        ("Laufzeit", "Age (Laufzeit)"),
        ("time", "Age"),
    ],
)
def test_the_axis_names_its_unit(header, label):
    assert draw(SOME.rename(columns={"hours": header}), bounds=None).get_xlabel() == label


def test_modes_and_their_combined_line():
    ax = draw(CAUSES, mode="cause", dist="exponential", bounds=None)
    for line, failures in zip(ax.lines[:5:2], (3, 2, 5), strict=True):
        assert line.get_ydata() == approx(100 * stats.expon.cdf(line.get_xdata() * failures / 2000))
    assert (ax.lines[1].get_xdata().tolist(), ax.lines[3].get_xdata().tolist()) == (
        [100, 300, 500],
        [200, 400],
    )
    assert "a: 3 failed rate 0.0015 b: 2 failed rate 0.001 all modes: 5 of 6 failed B10 42.1" in legend(ax)


def test_an_accelerated_test_has_one_slope_and_a_line_at_use():
    ax = draw(OVEN, use={"celsius": 55}, **HEAT)
    intercept, energy, shape = OVEN.life.regression(**HEAT)["estimate"][:3]
    for line, celsius in zip(ax.lines[:10:3], (85, 105, 125, 55), strict=True):
        scale = np.exp(intercept + energy * 11604.518 / (celsius + 273.15))
        assert line.get_ydata() == approx(100 * stats.weibull_min.cdf(line.get_xdata(), shape, scale=scale))
    hottest = OVEN.query("celsius == 125")["hours"]
    np.testing.assert_allclose(
        ax.lines[7].get_data(), [np.sort(hottest), (np.arange(10) + 0.7) / 0.104], rtol=0.01
    )
    assert ax.get_legend().get_title().get_text() == f"common shape β {shape:.3g}"


@pytest.mark.parametrize(
    "degrees", [{"celsius": OVEN["celsius"]}, {"fahrenheit": OVEN["celsius"] * 1.8 + 32}]
)
def test_the_arrhenius_law_is_straight_on_its_axis(degrees):
    ax = draw(
        OVEN.drop(columns="celsius").assign(**degrees), "stress", stress=dict.fromkeys(degrees, "arrhenius")
    )
    assert straight(ax, ax.lines[2]) and ax.get_xlabel().startswith(
        f"Temperature (°{[*degrees][0][0].upper()})"
    )


def test_residuals():
    frame = series([100, 300, 600]).assign(rig=["b", "a", "b"])
    line, points = draw(frame, "residuals", dist="exponential").lines
    assert points.get_xdata() == approx([0.3, 0.9, 1.8]) and line.get_ydata() == approx(
        100 * stats.expon.cdf(line.get_xdata())
    )
    np.testing.assert_allclose(
        draw(frame, "residuals", dist="exponential", against="rig").lines[0].get_data(),
        [[1, 0, 1], np.log([0.3, 0.9, 1.8])],
    )
    fit, failed = OVEN.life.fitted(**HEAT), OVEN.query("failed == 1")
    medians = {own: fit.model(use={"celsius": own}).b_life(50) for own in (85, 105, 125)}
    drawn = fit.plot("residuals", Figure().subplots(), against="fitted").lines[0].get_xdata()
    assert drawn == approx(failed["celsius"].map(medians).tolist())


def test_duane_and_crow_amsaa():
    ages = np.array([5, 20, 61, 150, 330, 700])
    test = pd.DataFrame({"hours": [*ages, 1000], "failed": [1] * 6 + [0]})
    shape = 6 / np.log(1000 / ages).sum()
    points, cumulative, instant, _ = draw(test, "duane").lines
    assert points.get_ydata() == approx(ages / np.arange(1, 7))
    assert (cumulative.get_ydata()[-1], instant.get_ydata()[-1]) == approx((1000 / 6, 1000 / 6 / shape))
    for curve in (draw(test, "crow_amsaa").lines[1], draw(test, "mcf", fitted=True).lines[1]):
        assert curve.get_ydata() == approx(6 * (curve.get_xdata() / 1000) ** shape)


def test_a_ranking_and_a_funnel():
    ax = draw(TOTALS, "ranking", top=2, **BY_LOT)
    assert [own.get_text() for own in ax.get_yticklabels()] == ["C (15)", "A (6)"]
    np.testing.assert_allclose(
        [*ax.lines[0].get_xydata(), *ax.lines[1].get_xydata()], [[15 / 6, 0], [6 / 10.8, 1]]
    )
    np.testing.assert_allclose(
        ax.collections[0].get_segments()[0][:, 0], np.array(stats.binomtest(15, 24).proportion_ci(0.9)) * 4
    )
    ax = draw(TOTALS, "funnel", **BY_LOT)
    assert (ax.lines[0].get_xydata().tolist(), ax.texts[0].get_text()) == ([[6, 2.5]], "C")
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert np.sort(y[x == x.max()])[[0, -1]] * x.max() == approx(
        stats.poisson.ppf([0.05, 0.95], x.max()), abs=0.5
    )


def test_a_forecast_by_period_with_its_cost_and_a_backtest():
    asked = {"horizon": 90, "per_period": True, "unit_cost": 50, **AS_OF}
    ax, table = draw(SALES, "forecast", **asked), SALES.life.forecast(**asked)
    assert [bar.get_height() for bar in ax.patches] == approx(table["estimate"].tolist())
    assert [own[:, 1].tolist() for own in ax.collections[0].get_segments()] == table[
        ["conf_low", "conf_high"]
    ].to_numpy().tolist()
    ax.figure.draw_without_rendering()
    assert ax.child_axes[0].get_ylim()[1] == approx(50 * ax.get_ylim()[1])
    assert [own.get_text() for own in ax.get_xticklabels()] == ["2025-01", "2025-02", "2025-03"]
    ax = draw(SALES, "backtest", horizon=92, cutoffs="2024-09-30", by="supplier", total=True, **AS_OF)
    assert ax.lines[0].get_ydata().tolist() == [(SALES["returned"] > "2024-09-30").sum()]


def test_a_model_and_a_plan_take_a_title_and_a_unit():
    for subject in (lifedata.Weibull(scale=9, shape=2), lifedata.plan.mtbf_acceptance(good=4, bad=2)):
        ax = lifedata.plot(subject, ax=Figure().subplots(), title="Seal", time_unit="km")
        assert (ax.get_title("left"), ax.get_xlabel()[-4:]) == ("Seal", "(km)")


def test_observed_reliability_follows_the_truth_with_late_entry_and_inspections():
    ages = stats.expon.ppf((np.arange(400) + 0.5) / 400, scale=1000)
    late = pd.DataFrame({"hours": 700 + ages, "entry": 700})
    inspected = pd.DataFrame({"lower": ages // 300 * 300, "upper": ages // 300 * 300 + 300})
    for frame in (late, inspected):
        x, y = draw(frame, "reliability", dist="exponential", bounds=None).lines[1].get_data()
        assert len(x) > 9 and y == approx(np.exp(-x / 1000), abs=0.01)


def test_one_of_two_bounds_is_given_its_own_level():
    assert "B10 at least 83.8 (95%)" in legend(draw(series([], [(100, 20)]), fixed={"shape": 2}))


@pytest.mark.parametrize("shared", [{"pool": "partial"}, {"pool": "shape"}, {"prior": {"shape": (1, 3)}}])
def test_the_lines_of_groups_that_share_knowledge_are_named_by_their_terms(shared):
    lives = np.outer([400, 500, 800], stats.weibull_min(2).ppf(np.linspace(0.05, 0.95, 10))).ravel()
    fit = pd.DataFrame({"lot": np.arange(30) // 10, "hours": lives}).life.fitted(by="lot", **shared)
    terms = fit.parameters().set_index(["lot", "term"])["estimate"]
    for lots, drawn in (range(3), fit), ([2], fit.select(2)):
        said = legend(drawn.plot(ax=Figure().subplots()))
        assert all(f"η {terms[lot, 'scale']:.3g}, shape β {terms[lot, 'shape']:.3g}" in said for lot in lots)
