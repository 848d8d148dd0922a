"""The ranges, ticks, points and legends of the plots at their thresholds. The records are made up."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from oracle import series
from pytest import approx
from scipy import stats

import lifedata
from lifedata import plan
from lifedata._options import Level
from lifedata.analyses.checking.ranking import Ranking
from lifedata.inference.laws.names import law_named
from lifedata.models.kernels import EXTREME_VALUE
from lifedata.output import words
from lifedata.output.plots import forecasts, probability, ranking, style, ticks
from lifedata.output.plots.fitted import Shown
from lifedata.output.plots.paper import Paper

SOME = series([410, 620, 700, 1130, 1900], [800, 2000])
BY_LOT = {"by": "lot", "exposure": "hours", "failures": "removals"}
VOLTS = {"stress": {"volts": "inverse_power"}, "dist": "exponential", "bounds": None}
INF = np.inf


def axes():
    return Figure().subplots()


def draw(frame, kind=None, **options):
    return frame.life.plot(kind, axes(), **options)


def legend(ax):
    return [" ".join(text.get_text().split()) for text in ax.get_legend().get_texts()]


def edges(ax):
    corners = pd.DataFrame(ax.collections[0].get_paths()[0].vertices).groupby(0)[1]
    return corners.min().index.to_numpy(), corners.min().to_numpy(), corners.max().to_numpy()


def lots(hours, removals):
    return pd.DataFrame({"lot": [f"L{k}" for k in range(len(hours))], "hours": hours, "removals": removals})


def paper(seen=(10, 1000), wanted=(), on_log=True, ax=None):
    return Paper(ax or axes(), EXTREME_VALUE, on_log, np.array(seen, float), np.array(wanted, float))


@pytest.mark.parametrize(
    ("frame", "lowest"),
    [
        (series([100], [(100, 9)]), 0.9),
        (series([10], [(100, 9)]), np.exp(-105 / 910)),
        (series([100], [(100, 9999)]), 0.999),
        (series([50, 100]), 0),
    ],
)
def test_reliability_is_shown_half_as_far_again_as_it_falls(frame, lowest):
    ax = draw(frame, "reliability", dist="exponential", bounds=None)
    assert ax.get_xlim() == approx((0, 105)) and ax.lines[1].get_xdata()[[0, -1]] == approx([0, 100])
    assert ax.get_ylim() == approx((max(1.5 * lowest - 0.5, 0), 1.02 - 0.02 * lowest))
    assert legend(ax)[1:] == ["no model (Kaplan–Meier)"]


@pytest.mark.parametrize(
    ("sides", "confidence"), [("two", 0.8), ("two", 0.9999), ("lower", 0.8), ("upper", 0.8)]
)
def test_the_hazard_is_shown_up_to_its_bound_or_three_times_its_peak(sides, confidence):
    ax = draw(SOME, "hazard", dist="exponential", bounds="wald", sides=sides, confidence=confidence)
    rate, z = 5 / 7560, stats.norm.ppf((1 + confidence) / 2 if sides == "two" else confidence)
    low, high = rate * np.exp(z / 5**0.5 * np.array([-int(sides != "upper"), sides != "lower"]))
    ages, *band = edges(ax)
    assert [*ages[[0, -1]], band[0][0], band[1][0]] == approx([20, 2000, low, high], rel=1e-4)
    assert (*ax.get_xlim(), *ax.get_ylim()) == approx((0, 2000, 0, 1.1 * min(high, 3 * rate)), rel=1e-4)


def test_competing_causes_start_at_the_origin_and_have_no_share_of_units():
    ranks = (np.arange(40) + 0.5) / 40
    frame = series(np.minimum(-600 * np.log(ranks[np.arange(40) * 7 % 40]), 300 * (-np.log(ranks)) ** 0.1))
    ax = draw(frame, "mixture", dist="exponential*weibull", bounds=None)
    assert (*ax.get_xlim(), ax.get_ylim()[0]) == (0, frame["hours"].max(), 0)
    assert legend(ax)[1:] == ["1: exponential", "2: Weibull"]
    whole, _, one, other = (1 - line.get_ydata() / 100 for line in ax.lines)
    assert whole == approx(one * other)


@pytest.mark.parametrize(
    ("seen", "wanted", "on_log", "ends"),
    [
        ([0, 1, 256, INF], [], True, (0.5, 512)),
        ([], [], True, np.exp([-0.05, 0.05])),
        ([1, 2], [0.00099, 256, 2001, np.nan], True, (0.5, 512)),
        ([1, 128], [2**-9], True, (2**-11, 512)),
        ([100, 700], [], False, (0.0007, 800)),
        ([400, 700], [100.6, 700.6], False, (0.6, 800.6)),
        ([600], [], False, (590, 610)),
    ],
)
def test_paper_spans_the_records_and_the_marks_that_are_near(seen, wanted, on_log, ends):
    assert paper(seen, wanted, on_log).ax.get_xlim() == approx(ends)


def test_lines_on_paper_grow_with_either_end_of_the_axis_and_never_shrink():
    sheet = paper([1, 256])
    sheet.lines(lambda ages: np.tile(ages / (1 + ages), (3, 1, 1)), {0: {}}, {0: 0})
    for view, drawn in [((2, 9), (0.5, 512)), ((2, 900), (0.5, 900)), ((9, 0.1), (0.1, 900))]:
        sheet.ax.set_xlim(view)
        ages, percents = sheet.ax.lines[0].get_data()
        assert ages[[0, -1]] == approx(drawn) and percents == approx(100 * ages / (1 + ages))
        assert len(sheet.ax.collections) == 1


def test_paper_shows_the_points_and_bounds_that_have_a_place_on_it():
    sheet = paper()
    sheet.points(0, np.array([10.0, 20, 30, 40]), np.array([0, 0.2, 0.6, 1]))
    sheet.mark(0, 1, 15, 0, INF)
    sheet.mark(0, 5, 15, 0.5, 30)
    sheet.run_outs("0.3", np.array([0, 0.5, 50, 50]))
    sheet.close()
    points, bare, _, bar, life, run_outs = (line.get_xydata().tolist() for line in sheet.ax.lines)
    assert (points, bare, life) == ([[20, 20], [30, 60]], [[15, 1]], [[15, 5]])
    assert (bar, [age for age, _ in run_outs]) == ([[0.5, 5], [15, 5], [30, 5]], [0.5, 50])
    ends = 100 * stats.gumbel_l.cdf(stats.gumbel_l.ppf([0.01, 0.6]) + np.array([-0.9, 0.9]))
    assert sheet.ax.get_ylim() == approx(ends)
    before = sheet.ax.get_xlim()
    paper([100], ax=sheet.ax).close()
    assert (*sheet.ax.get_xlim(), *sheet.ax.get_ylim()) == approx((*before, *ends))


def test_many_points_are_thinned_evenly_over_their_range():
    assert style.thinned(np.arange(250.0) ** 3).tolist() == list(range(250))
    assert style.thinned(np.arange(499.0)).tolist() == list(range(0, 499, 2))
    assert style.thinned(np.append(np.linspace(0, 1, 250), 1000)).tolist() == [0, 250]


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ((0.5, 0.25, 2), "B5 0.5 (0.25 to 2)"),
        ((0.5, 0.2569, INF), "B5 0.5, at least 0.256 (90%)"),
        ((0.5, 0, 2), "B5 0.5, at most 2 (90%)"),
        ((0.5, 0, INF), "B5 0.5"),
        ((INF, 7, INF), "B5 at least 7 (90%)"),
        ((INF, 0, INF), "B5 ∞"),
        ((INF, INF, INF), "B5 is never reached"),
        ((np.nan, 1, 2), ""),
    ],
)
def test_a_b_life_is_worded_by_the_bounds_that_it_has(figures, text):
    chosen = SOME.life.fitted(confidence=0.8, bounds="wald")._selection
    assert Shown(chosen.fit, chosen.request, None).b_life_words(5, *figures) == [text] * bool(text)


def test_black_is_kept_for_all_the_modes_together():
    frame = pd.DataFrame({"km": np.arange(1, 17) * 10, "failed": 1, "cause": [f"m{k}" for k in range(8)] * 2})
    ax = draw(frame, "modes", mode="cause", dist="exponential", bounds=None)
    looks = [(own.get_color(), own.get_linestyle()) for own in ax.get_legend().get_lines()]
    assert [colour == "#000000" for colour, _ in looks] == [False] * 8 + [True] and len(set(looks)) == 9
    assert legend(ax)[-1].startswith("all modes: 16 of 16 failed")


@pytest.mark.parametrize(
    ("causes", "dist", "name"),
    [
        ("aaaaaa", "lognormal", "lognormal"),
        ("ababab", "lognormal", "lognormal"),
        ("ababab", {"a": "lognormal", "b": "normal"}, "Weibull"),
    ],
)
def test_modes_are_drawn_on_the_paper_that_they_share(causes, dist, name):
    frame = pd.DataFrame({"km": [10, 25, 30, 45, 70, 80], "failed": 1, "cause": list(causes)})
    ax = draw(frame, "modes", mode="cause", dist=dist, bounds=None)
    assert ax.get_title("left") == f"Failure modes on {name} paper"


@pytest.mark.parametrize(
    ("end", "marks"),
    [
        (0.5, [0, 0.5]),
        (999, [0, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500]),
        (1000, [0, 1, 10, 100, 1000]),
    ],
)
def test_a_long_axis_of_ratios_keeps_only_the_powers_of_ten(end, marks):
    assert ranking._ratio_ticks(end) == (marks, [f"{own:,}" for own in marks])


@pytest.mark.parametrize(
    ("hours", "removals"),
    [([100, 900], [40, 60]), ([100, 300], [1, 2]), ([10, 990], [0, 9]), ([500, 500], [500, 500])],
)
def test_a_ranking_ends_at_twice_the_worst_ratio_or_at_its_bounds_up_to_five(hours, removals):
    frame = lots(hours, removals)
    ax, table = draw(frame, "ranking", **BY_LOT), frame.life.rank_groups(**BY_LOT)
    end = max(2 * table["estimate"].max(), min(table["conf_high"].max(), 5))
    assert ax.get_xlim()[1] == approx(end) and ax.get_xlim()[0] < 0
    assert ax.get_ylim()[1] < 0 < 1 < ax.get_ylim()[0] < 2 and list(ax.lines[2].get_xdata()) == [1, 1]
    bars = sorted((own[0, 1], *own[:, 0]) for lines in ax.collections[::2] for own in lines.get_segments())
    np.testing.assert_allclose(bars, np.c_[[0, 1], table["conf_low"], table["conf_high"].clip(upper=end)])
    arrows = [own for marks in ax.collections[1::2] for own in marks.get_offsets().tolist()]
    assert arrows == [approx([end, row]) for row in np.flatnonzero(table["conf_high"] > end)]
    worse = table["worse"].sum()
    assert [ax.get_title("left"), *legend(ax)] == [
        "2 groups, with 90% bounds",
        f"worse than the fleet: {worse} (false discovery rate 5%)",
        f"not shown to be worse: {2 - worse}",
    ]


@pytest.mark.parametrize(("removals", "top"), [([40, 60], 6), ([11, 89], 2)])
def test_a_funnel_holds_every_group_and_a_guide_at_the_fleet(removals, top):
    ax = draw(lots([100, 900], removals), "funnel", **BY_LOT)
    assert (*ax.get_xlim(), ax.get_ylim()[1]) == approx((10 / 1.3, 90 * 1.3, top))
    assert list(ax.lines[2].get_ydata()) == [1, 1] and ax.get_ylim()[0] < 0
    assert edges(ax)[0][[0, -1]] == approx(ax.get_xlim())
    assert [own.xy for own in ax.texts] == [approx((10, 4))] * (top > 2)


@pytest.mark.parametrize(
    ("hours", "ratios", "named"),
    [
        ([100, 101, 100, 5000], [9, 8.9, 4, 8.8], ["L0", "L2", "L3"]),
        ([100] * 9, 2 ** np.arange(10, 1, -1), [f"L{k}" for k in range(8)]),
    ],
)
def test_a_funnel_names_up_to_eight_groups_whose_names_do_not_overlap(hours, ratios, named):
    frame = lots([*hours, 10**7], [*np.round(np.multiply(hours, ratios)), 10**7])
    ranked = Ranking.read(frame, {"by": "lot"}, Level(0.9), exposure="hours", failures="removals")
    assert sorted(own.get_text() for own in ranking.funnel(ranked, axes()).texts) == named


@pytest.mark.parametrize(
    ("low", "high", "marks"),
    [
        (1, 300, [1, 2, 5, 10, 20, 50, 100, 200]),
        (1, 330, [1, 10, 100]),
        (10, 65, [10, 20, 50]),
        (10, 60, [15, 30, 45, 60]),
        (10, 33, [12, 18, 24, 30]),
        (12, 36, [12, 16, 20, 24, 28, 32, 36]),
    ],
)
def test_a_log_axis_has_round_ticks_whatever_its_span(low, high, marks):
    assert [own for own in ticks.Decades().tick_values(low, high) if low <= own <= high] == approx(marks)


@pytest.mark.parametrize(
    ("asked", "given"),
    [
        ((4, 4), (2, 8)),
        ((0.5, 0.2), (0.2, 0.5)),
        ((0, 50), (0.05, 50)),
        ((-1, 0), (1, 10)),
        ((2, INF), (1, 10)),
    ],
)
def test_a_log_axis_always_has_a_positive_range(asked, given):
    assert ticks.Decades().nonsingular(*asked) == given


def test_percent_ticks_thin_out_as_the_range_grows():
    scale = ticks.Percents(EXTREME_VALUE)
    assert scale.tick_values(1, 99) == [1, 2, 5, 10, 20, 30, 50, 70, 90, 99]
    assert scale.tick_values(1e-9, 60) == approx([10.0**power for power in range(-9, 2)] + [50])
    assert scale.tick_values(20, 50) == [20, 30, 50] and len(scale.tick_values(20, 32)) > 5


@pytest.mark.parametrize("kind", ["crow_amsaa", "duane"])
def test_the_power_law_supplies_the_repairs_from_before_the_watch_began(kind):
    ages = np.array([120, 250, 430, 600, 800])
    log = pd.DataFrame({"unit": 1, "hours": [*ages, 1000], "repairs": [1] * 5 + [0], "entry": 100})
    ax, table = draw(log, kind, entry="entry"), log.life.growth(entry="entry")
    (scale, shape, _), now = table["estimate"], table.loc[2, ["conf_low", "estimate", "conf_high"]].tolist()
    seen = np.arange(1, 6) + (100 / scale) ** shape
    assert ax.lines[0].get_ydata() == approx(ages / seen if kind == "duane" else seen)
    assert ax.lines[1].get_xdata() == approx([120 / 1.3, 1000])
    assert (f"growth rate {1 - shape:.2g} MTBF" in legend(ax)[0]) == (kind == "duane")
    assert legend(ax)[0].endswith("MTBF now {1} ({0} to {2})".format(*map(words.number, now)))
    if kind == "duane":
        np.testing.assert_allclose(ax.lines[3].get_data(), [[1000] * 3, now])


@pytest.mark.parametrize("sides", ["two", "lower", "upper"])
def test_a_narrow_band_of_repairs_fills_the_picture(sides):
    rows = [(unit, age, age < 90) for unit in range(20) for age in [*range(10, 40 + unit, 10), 90]]
    log = pd.DataFrame(rows, columns=["unit", "days", "repairs"]).astype(int)
    ax, table = draw(log, "mcf", sides=sides), log.life.mcf(at=90, sides=sides).iloc[0]
    low = table["estimate" if sides == "upper" else "conf_low"]
    high = table["estimate" if sides == "lower" else "conf_high"]
    ages, *band = edges(ax)
    assert (ages[-1], band[0][-1], band[1][-1]) == approx((90, low, high))
    assert ax.get_ylim() == approx((0, 1.05 * high)) and ages[1] < 0.1


def test_residuals_of_intervals_and_run_outs():
    frame = pd.DataFrame(
        {"lower": [100, 100, 0, 300, 50], "upper": [100, 400, 80, INF, 50], "count": [1, 1, 1, 1, 0]}
    ).assign(volts=[1, 2, 3, 4, 5])
    options = {"dist": "exponential", "against": "volts"}
    ax, rate = draw(frame, "residuals", **options), frame.life.fit(dist="exponential")["estimate"][0]
    failed, running, median = ax.lines
    np.testing.assert_allclose(failed.get_data(), [[1, 2, 3], np.log(rate * np.array([100, 200, 80]))])
    np.testing.assert_allclose(running.get_data(), [[4], [np.log(300 * rate)]])
    assert median.get_ydata()[0] == approx(np.log(np.log(2))) and ax.get_xscale() == "linear"
    assert legend(ax) == ["failures", "run-outs: it is higher", "the model's median"]
    assert legend(draw(frame.head(3), "residuals", **options)) == ["failures", "the model's median"]


@pytest.mark.parametrize(("size", "step"), [(2999, 1), (3000, 2)])
def test_thousands_of_residuals_are_thinned(size, step):
    frame = pd.DataFrame({"hours": np.arange(size) + 1.0, "failed": 1, "serial": np.arange(size)})
    ax = draw(frame, "residuals", dist="exponential", against="serial")
    assert ax.lines[0].get_xdata().tolist() == list(range(0, size, step))


def test_residuals_against_text_have_a_place_for_each_of_thirty_values():
    frame = pd.DataFrame({"hours": np.arange(31) + 1.0, "failed": 1, "rig": [f"r{k:02}" for k in range(31)]})
    ax = draw(frame.head(30), "residuals", against="rig")
    assert [own.get_text() for own in ax.get_xticklabels()] == frame["rig"].tolist()[:30]
    assert ax.get_xlim() == (-0.5, 29.5)
    with pytest.raises(ValueError, match="at most 30 values"):
        draw(frame, "residuals", against="rig")


def test_life_against_stress_draws_the_middle_of_an_interval_and_counts_the_run_outs():
    rows = [(1, 100, 300, 1), (1, 500, INF, 2), (1, 700, INF, 3), (2, 40, 40, 2), (2, 90, 90, 0)]
    frame = pd.DataFrame(rows, columns=["volts", "lower", "upper", "count"])
    ax = draw(frame, "stress", percent=[50, 5], **VOLTS)
    assert [line.get_xydata().tolist() for line in ax.lines[:2]] == [
        [[1, 200], [2, 40]],
        [[1, 500], [1, 700]],
    ]
    assert [(own.get_text(), own.xy) for own in ax.texts] == [("5 suspended", (1, 700))]
    assert legend(ax)[:3] == ["B5", "B50", "failures"] and "bounds" not in ax.get_title("left")


@pytest.mark.parametrize(("size", "step", "levels"), [(1999, 1, 12), (2000, 2, 13)])
def test_life_against_stress_thins_thousands_of_records_and_counts_few_levels(size, step, levels):
    own = pd.DataFrame({"volts": 1 + np.arange(size) % levels, "hours": np.arange(size) + 1.0})
    ax = draw(pd.concat([own.assign(failed=1), own.assign(failed=0)], ignore_index=True), "stress", **VOLTS)
    assert [len(line.get_xdata()) for line in ax.lines[:2]] == [size // step] * 2
    assert len(ax.texts) == (12 if levels == 12 else 0)


def test_the_arrhenius_axis_is_the_reciprocal_of_the_absolute_temperature():
    frame = pd.DataFrame({"celsius": [80, 80, 120, 120], "hours": [900, 700, 90, 150], "failed": 1})
    scale = draw(frame, "stress", stress={"celsius": "arrhenius"}, bounds=None).xaxis.get_transform()
    degrees = np.array([-272.9, 20, 900])
    assert scale.transform(degrees) == approx(-1 / (degrees + 273.15))
    assert scale.inverted().transform(-1 / (degrees + 273.15)) == approx(degrees)


def test_a_cumulative_forecast_rises_from_now_in_even_steps():
    ax = draw(SOME, "forecast", horizon=[120, 480], dist="exponential", simulations=50)
    assert ax.lines[0].get_xdata() == approx(np.arange(0, 481, 20))
    assert (ax.get_xlim()[0], ax.get_ylim()[0], ax.get_legend(), ax.child_axes) == (0, 0, None, [])


def forecast_of(groups, periods):
    rows = [(lot, "weibull", "failures", "", k + 1.0) for lot in range(groups) for k in range(periods)]
    table = pd.DataFrame(rows, columns=["lot", "distribution", "term", "period", "horizon"])
    estimate = table["horizon"].where(table["lot"] != 1)
    return table.assign(estimate=estimate, conf_low=estimate / 2, conf_high=INF, confidence=0.8)


@pytest.mark.parametrize(("groups", "bands"), [(4, 4), (5, 0)])
def test_a_forecast_of_groups_names_those_with_none(groups, bands):
    ax = forecasts.cumulative(forecast_of(groups, 1), axes(), words.Clock(), 0.5)
    assert legend(ax)[:3] == ["0", "1: no forecast", "2"]
    assert (len(ax.collections), "80%" in ax.get_title("left")) == (bands, bool(bands))
    assert ax.child_axes[0].get_ylabel() == "Cost, at 0.5 a failure"


@pytest.mark.parametrize(("periods", "step"), [(24, 1), (25, 2)])
def test_the_bars_of_a_period_stand_side_by_side_over_its_label(periods, step):
    ax = forecasts.by_period(forecast_of(2, periods), axes(), words.Clock(), 0)
    middles = [bar.get_x() + bar.get_width() / 2 for bar in ax.patches]
    assert middles == approx(np.r_[np.arange(periods) - 0.2, np.arange(periods) + 0.2])
    assert ax.collections[0].get_segments()[3][:, 1].tolist() == [2, 4]
    labels = [(own.get_position()[0], own.get_text()) for own in ax.get_xticklabels()]
    assert labels == [(k, str(k + 1)) for k in range(0, periods, step)]
    assert legend(ax) == ["0", "1: no forecast"]


def test_a_backtest_marks_the_periods_that_it_missed():
    table = forecast_of(1, 3).drop(columns="lot")
    table = table.assign(cutoff=["May", "May", "June"], actual=[1, 9, 3], within=[True, False, True])
    ax = forecasts.by_period(table, axes(), words.Clock(), 0)
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[0, 1], [2.7, 3]], [[1, 9]]]
    assert legend(ax) == ["expected", "actual", "actual, outside its interval"]
    assert ax.get_xlabel().endswith(", forecast from May and June")


def test_a_mean_path_runs_from_age_0_to_the_farthest_horizon():
    values = (
        5 + np.outer(np.linspace(1, 2, 70), [1, 2, 3]) + np.random.default_rng(0).normal(0, 0.01, (70, 3))
    )
    ax = draw(pd.DataFrame(values, columns=[1.0, 2, 3]), "degradation", path="linear", horizon=[4, 8])
    *units, mean = ax.lines
    assert mean.get_xydata()[[0, -1]].ravel() == approx([0, 5, 8, 17], abs=0.02)
    assert len(units) < 70 and legend(ax) == ["mean linear path"]
    np.testing.assert_allclose([units[0].get_ydata(), units[-1].get_ydata()], values[[0, -1]])


@pytest.mark.parametrize(("failures", "most"), [(0, 10), (9, 12)])
def test_the_chart_of_an_open_ended_test_has_room_for_its_failures(failures, most):
    test = plan.sequential_mtbf(good=400, bad=100)
    logged = {"failures_at": 185 * np.arange(1, failures + 1)} if failures else {}
    ax = lifedata.plot(test, "sequential", ax=axes(), **logged)
    accept, reject = ax.patches
    assert (ax.get_xlim()[0], ax.get_ylim()) == (0, (-0.5, most + 0.5))
    assert (accept.get_data().baseline, reject.get_data().baseline) == (ax.get_xlim()[1], 0)
    assert accept.get_fill() and reject.get_fill() and len(ax.lines) == 2 * bool(failures)


@pytest.mark.parametrize(
    ("life", "first", "last"),
    [
        ((200, 50, 599), 50, 599),
        ((200, 50, 601), 50, 600),
        ((200, 150, INF), 100, 600),
        ((20, 5, 70), 5, 120),
    ],
)
@pytest.mark.parametrize("dist", ["weibull", "normal", "weibull+weibull"])
def test_paper_widens_to_an_upper_bound_of_at_most_three_times_the_life(dist, life, first, last):
    ages = [np.array([100.0])], np.array([120.0])
    ax = probability._paper(axes(), law_named(dist, None), *ages, np.array(life, float)[:, None]).ax
    reach, margin = (last / first) ** (1 / 8), (last - first) / 6
    ends = (
        (max(first - margin, last / 1e6), last + margin)
        if dist == "normal"
        else (first / reach, last * reach)
    )
    assert ax.get_xlim() == approx(ends)


def test_a_mark_far_off_the_paper_does_not_move_it():
    sheet = paper([1, 256])
    sheet.mark(0, 10, 1e6, 1e-6, 1e9)
    assert sheet.ax.get_xlim() == approx((0.5, 512))


@pytest.mark.parametrize(("longest", "across"), [(1, 4), (26, 4), (27, 3), (37, 3), (38, 2), (70, 2)])
def test_a_legend_below_has_as_many_columns_as_its_longest_entry_allows(longest, across):
    entries = [("x" * longest, {}), *[(["y", "z" * 60], {})] * 5]
    assert style.finish(axes(), "", "", "", entries, place="below").get_legend()._ncols == across


@pytest.mark.parametrize(
    ("lines", "place", "outside"),
    [(6, "best", False), (7, "best", True), (7, "upper left", True), (2, "outside", True)],
)
def test_a_legend_of_over_six_lines_stands_beside_the_plot(lines, place, outside):
    ax = style.finish(axes(), "", "", "", [("one", {}), (["more"] * (lines - 1), {})], place=place)
    assert (ax.get_legend().get_bbox_to_anchor().x0 > ax.bbox.x1) == outside


@pytest.mark.parametrize(
    ("call", "most"), [(style.plain, 70), (style.short, 28), (lambda own: style.plain(own, 5), 5)]
)
def test_a_long_name_is_cut_to_its_room(call, most):
    assert [call("x" * most), call("x" * (most + 1))] == ["x" * most, "x" * (most - 1) + "…"]


@pytest.mark.parametrize(
    ("low", "high", "step"), [(10, 23, 2.5), (10, 22, 2), (10, 24, 2.5), (10, 31, 4), (10, 32, 6)]
)
def test_a_short_log_axis_has_at_most_six_even_steps(low, high, step):
    marks = ticks.Decades().tick_values(low, high)
    assert np.diff(marks) == approx(step) and marks[0] <= low < high <= marks[-1]


def test_a_funnel_shows_groups_that_expect_under_one_failure_and_none_without_exposure():
    frame = lots([0, 50, 150, 800], [0, 1, 1, 3])
    with pytest.warns(lifedata.FitWarning, match="1 of 4 groups"):
        ax = draw(frame, "funnel", **BY_LOT)
    np.testing.assert_allclose(
        ax.lines[1].get_xydata()[np.argsort(ax.lines[1].get_xdata())], [[0.25, 4], [0.75, 4 / 3], [4, 0.75]]
    )
    assert ax.get_xlim() == approx((0.25 / 1.3, 4 * 1.3))


@pytest.mark.parametrize(("kind", "which"), [("ranking", "xaxis"), ("funnel", "yaxis")])
def test_an_axis_of_ratios_is_linear_up_to_the_fleet_and_logarithmic_beyond(kind, which):
    ax = draw(lots([100, 900], [40, 60]), kind, **BY_LOT)
    steps = np.diff(getattr(ax, which).get_transform().transform(np.array([0, 0.5, 1, 2, 4])))
    assert steps[[0, 2]] == approx(steps[[1, 3]])
    for points, key in zip(ax.lines, ax.get_legend().get_lines()[:2], strict=False):
        assert points.get_markerfacecolor() == key.get_markerfacecolor() in (points.get_color(), "white")


@pytest.mark.parametrize("entry", [0, 0.1])
def test_the_repairs_that_went_unseen_are_those_before_the_earliest_entry(entry):
    rows = [
        (1, 0.3, 1, entry),
        (1, 0.5, 1, entry),
        (1, 0.8, 1, entry),
        (1, 1, 0, entry),
        (2, 0.7, 1, 0.2),
        (2, 1, 0, 0.2),
    ]
    log = pd.DataFrame(rows, columns=["unit", "years", "repairs", "entry"])
    scale, shape, _ = log.life.growth(entry="entry")["estimate"]
    points, line = draw(log, "crow_amsaa", entry="entry").lines
    assert points.get_ydata() == approx(np.arange(1, 5) / 2 + (entry / scale) ** shape)
    assert line.get_ydata() == approx((np.array([0.3 / 1.3, 1]) / scale) ** shape)


@pytest.mark.parametrize(("kind", "options"), [("duane", {}), ("crow_amsaa", {}), ("mcf", {"fitted": True})])
def test_counts_for_periods_have_a_mean_curve_but_no_power_law(kind, options):
    log = pd.DataFrame({"unit": 1, "days": np.arange(1, 9) * 30, "repairs": [3, 2, 4, 2, 3, 2, 2, 0]})
    assert draw(log, "mcf").lines[0].get_ydata()[-1] == 18
    with pytest.raises(lifedata.DataError, match="look like counts for periods"):
        draw(log, kind, **options)


@pytest.mark.parametrize(("now", "end"), [(None, 300), (350, 350)])
def test_a_decision_chart_follows_the_test_to_where_it_stands(now, end):
    test = plan.sequential_mtbf(good=400, bad=100)
    steps, last = lifedata.plot(test, "sequential", ax=axes(), failures_at=[150, 300], now=now).lines
    assert steps.get_xydata().tolist()[:3] == [[0, 0], [150, 1], [300, 2]]
    assert last.get_xydata().tolist() == [[end, 2]] == steps.get_xydata().tolist()[-1:]


def test_a_units_own_limit_runs_from_its_first_reading_to_its_last():
    values = np.c_[[10, 11, 12, 13]] + np.outer([1, 1.2, 0.9, 1.1], range(4))
    values += np.random.default_rng(0).normal(0, 0.01, (4, 4))
    ax = draw(pd.DataFrame(values, columns=[1.0, 2, 3, 4]), "degradation", path="linear", limit=(2, "+50%"))
    np.testing.assert_allclose(
        [own.get_data() for own in ax.lines[1:8:2]], [[[1, 4], [1.5 * own] * 2] for own in values[:, 0]]
    )
    assert list(ax.lines[-1].get_ydata()) == [2, 2] and ax.get_xlim() == (0, 6)
    assert legend(ax) == ["mean linear path", "limit", "each unit's own limit"]
