import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifedata
from lifedata.inference.core.sample import build_sample
from lifedata.inference.nonparametric.plotting_positions import plotting_positions

NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]
FRAME = pd.DataFrame({"time": [10.0, 20, 30, 30, 45, 60, 80], "failed": [1, 0, 1, 0, 1, 1, 0]})
# Johnson's recurrence on paper: each rank is the last plus (8 - last) / (1 + reverse rank).
RANKS = np.array([1, 13 / 6, 29 / 8, 61 / 12])
AGES, POSITIONS = np.array([10.0, 30, 45, 60]), (RANKS - 0.3) / 7.4


def test_shock_absorbers(public_data):
    scale, shape = public_data("shock_absorber")[["km", "failed"]].life.fit(method="rrx")["estimate"]
    assert (np.log(scale), 1 / shape) == pytest.approx((10.2596, 0.3632), abs=5e-5)


@pytest.mark.parametrize("method", ["rrx", "rry"])
@pytest.mark.parametrize(
    ("dist", "standard", "on_log"),
    [
        ("weibull", stats.gumbel_l, True),
        ("lognormal", stats.norm, True),
        ("loglogistic", stats.logistic, True),
        ("normal", stats.norm, False),
        ("gumbel", stats.gumbel_l, False),
    ],
)
def test_lines_are_least_squares(dist, standard, on_log, method):
    heights, scores, asked = (
        np.log(AGES) if on_log else AGES,
        standard.ppf(POSITIONS),
        standard.ppf([0.1, 0.5]),
    )
    if method == "rrx":
        expected = np.polyval(np.polyfit(scores, heights, 1), asked)
    else:
        slope, intercept = np.polyfit(heights, scores, 1)
        expected = (asked - intercept) / slope
    lives = FRAME.life.b_life([10, 50], dist, method=method)["estimate"]
    np.testing.assert_allclose(np.log(lives) if on_log else lives, expected)


def test_fixed_parameters_and_loglik():
    scores, heights = stats.gumbel_l.ppf(POSITIONS), np.log(AGES / 70)
    result = FRAME.life.fit(method="rrx", fixed={"scale": 70})
    assert result["estimate"][1] == pytest.approx(scores @ scores / (scores @ heights))
    law = stats.weibull_min(result["estimate"][1], scale=70)
    assert result["loglik"][0] == pytest.approx(law.logpdf(AGES).sum() + law.logsf([20, 30, 80]).sum())
    rate = FRAME.life.fit("exponential", "rry")["estimate"][0]
    assert rate == pytest.approx(np.exp(np.mean(scores - np.log(AGES))))


def test_one_failure_gives_the_chi_square_bounds():
    frame = pd.DataFrame({"time": 50, "failed": [1, 0], "count": [1, 9]})
    result = frame.life.fit("exponential", "rrx", simulations=200_000)
    np.testing.assert_allclose(
        result[["conf_low", "conf_high"]].iloc[0], stats.chi2.ppf([0.05, 0.95], 2) / 1000, 0.03
    )


def test_counts_groups_and_units_change_nothing():
    frame = FRAME.assign(count=[2, 1, 3, 0, 1, 2, 5])
    alone = frame.life.b_life(method="rry")[NUMBERS]
    repeated = FRAME.loc[FRAME.index.repeat(frame["count"])]
    np.testing.assert_allclose(repeated.life.b_life(method="rry")[NUMBERS], alone)
    both = pd.concat([frame.assign(lot=0, time=frame["time"].to_numpy()[::-1]), frame[::-1].assign(lot=1)])
    np.testing.assert_allclose(both.life.b_life(method="rry", by="lot")[NUMBERS][1:], alone)
    np.testing.assert_allclose(
        frame.assign(time=frame["time"] * 1e9).life.b_life(method="rry")[NUMBERS], alone * 1e9
    )


def test_every_verb_gives_ordered_bounds():
    life = FRAME.life
    reliability = life.reliability([0, 30, 8000, np.inf], method="rrx")
    assert reliability[["conf_low", "conf_high"]].iloc[[0, 3]].to_numpy().tolist() == [[1, 1], [0, 0]]
    for result in (reliability, life.hazard(30, method="rrx"), life.mean_life([0, 30], method="rrx")):
        assert (
            (result["conf_low"] <= result["estimate"]) & (result["estimate"] <= result["conf_high"])
        ).all()
        assert result["bounds"].eq("calibrated").all()
    bound = life.b_life(10, method="rrx", sides="lower").iloc[0]
    at_bound = life.reliability(bound["conf_low"], method="rrx", sides="lower").iloc[0]
    assert (bound["conf_high"], at_bound["conf_low"], at_bound["conf_high"]) == pytest.approx(
        (np.inf, 0.9, 1)
    )


@pytest.mark.filterwarnings("ignore::lifedata.FitWarning")
@pytest.mark.parametrize(("method", "fixed"), [("rrx", None), ("rry", {"scale": 1}), ("rrx", {"shape": 2})])
def test_bounds_are_exact_when_a_failure_stops_the_test(method, fixed):
    lives = np.sort(np.random.default_rng(1).weibull(2, (1500, 12)))[:, [0, 1, 2, 2]]
    frame = pd.DataFrame({"time": lives.ravel(), "lot": np.arange(6000) // 4})
    frame = frame.assign(failed=[1, 1, 1, 0] * 1500, count=[1, 1, 1, 9] * 1500)
    result = frame.life.b_life(10, method=method, fixed=fixed, by="lot").dropna()
    truth = (-np.log(0.9)) ** 0.5
    assert (result["conf_low"] <= truth).mean() == pytest.approx(0.95, abs=0.02)
    assert (result["conf_high"] >= truth).mean() == pytest.approx(0.95, abs=0.02)


def test_groups_without_a_line():
    frame = pd.DataFrame({"time": [5, 5, 9, 100], "failed": [1, 1, 0, 0], "lot": list("aaab"), "count": 20})
    with pytest.warns(lifedata.FitWarning, match="2 of 2"):
        result = frame.life.b_life(method="rrx", by="lot")
    assert result["status"].tolist() == ["no_maximum", "no_failures"]
    known_shape = frame[3:].life.fit(method="rrx", fixed={"shape": 2}, sides="lower")
    assert known_shape["conf_low"][0] == pytest.approx(294.718, abs=1e-3)


def test_refusals_point_to_maximum_likelihood():
    for dist in ("gamma", "weibull3", "exponential+weibull"):
        with pytest.raises(ValueError, match=r"straight line.*'mle'"):
            FRAME.life.fit(dist, "rrx")
    for frame in (FRAME.assign(entry=1), lifedata.datasets.load("radio_units")):
        with pytest.raises(lifedata.DataError, match=r"cannot rank.*'mle'"):
            frame.life.fit(method="rry")


def points_of(*groups):
    """Each group is a list of (lower, upper, count, entry)."""
    columns = np.array([row for group in groups for row in group], float).T
    return plotting_positions(build_sample(*columns, np.cumsum([0, *map(len, groups)])))


def test_plotting_positions_suit_each_group():
    points = points_of(
        [(0, 1, 1, 0), (1, 2, 2, 0), (2, 3, 1, 0)],
        [(age, age if failed else np.inf, 1, 0) for age, failed in FRAME.to_numpy()],
        [(5, np.inf, 3, 0)],
        [(4, 4, 1, 2), (6, np.inf, 1, 2), (12, 12, 1, 10)],  # nobody is watched from 6 to 10
        [(0, 1, 1, 0), (2, 2, 1, 0), (3, np.inf, 2, 0)],
    )
    assert points.offsets.tolist() == [0, 2, 6, 6, 7, 9]
    assert points.age.tolist() == [1, 2, *AGES, 4, 1, 2]
    np.testing.assert_allclose(points.unreliability, [0.25, 0.75, *POSITIONS, 0.25, 0.25, 0.375])
    assert points.given.tolist() == [0, 0, 0, 2, 0]


def test_long_ties_are_thinned_without_moving_any_rank():
    points = points_of([(1, 1, 10**9, 0), (2, 2, 2, 0), (3, np.inf, 10**9, 0)])
    ranks = points.unreliability * (2 * 10**9 + 2.4) + 0.3
    assert len(ranks) == 202
    np.testing.assert_allclose(ranks[[0, -3, -2, -1]], [1, 10**9, 10**9 + 1, 10**9 + 2], rtol=1e-12)
