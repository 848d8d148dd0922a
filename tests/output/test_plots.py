"""What the plots draw, read back from their Axes."""

import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from oracle import CENSORINGS, series, weibull_records
from pytest import approx
from scipy import stats

import lifedata
from lifedata.datasets import load

FIVE = series([410, 620, 700, 1130, 1900])


def drawn(draw, *arguments, **options):
    ax, before = Figure().subplots(), dict(matplotlib.rcParams.find_all("^(?!backend)"))
    assert draw(*arguments, ax=ax, **options) is ax
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert dict(matplotlib.rcParams.find_all("^(?!backend)")) == before
    return ax


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "normal", "gumbel"])
def test_the_fit_is_straight_on_its_own_paper(dist):
    ax = drawn(FIVE.life.plot, dist=dist)
    curve, points = (line.get_xydata() for line in ax.lines[:2])
    assert curve[:, 1] == approx(100 * lifedata.model(FIVE.life.fit(dist)).unreliability(curve[:, 0]))
    assert np.corrcoef(ax.transData.transform(curve).T)[0, 1] == approx(1, abs=1e-9)
    assert points[:, 1] == approx(100 * stats.beta.median(np.arange(1, 6), np.arange(5, 0, -1)), abs=0.3)


@pytest.mark.parametrize("censoring", CENSORINGS)
def test_points_follow_the_truth_under_any_censoring(censoring):
    ages, percents = drawn(weibull_records(0, censoring, size=6000).life.plot).lines[1].get_data()
    assert len(ages) <= 250
    assert np.median(np.abs(percents - 100 * stats.weibull_min.cdf(ages, 1.8, scale=1000))) < 3


def test_contours_lie_at_the_joint_level():
    scale, shape = drawn(FIVE.life.plot, "contour").lines[1].get_data()
    heights = stats.weibull_min.logpdf(FIVE[["hours"]].to_numpy(), shape, scale=scale).sum(axis=0)
    assert 2 * (FIVE.life.fit()["loglik"][0] - heights) == approx(stats.chi2.ppf(0.9, 2), rel=0.02)


def test_labels_stay_text_and_a_group_may_have_no_fit():
    frame = pd.concat([FIVE.assign(lot=r"_$\oops{$"), series([], [50]).assign(lot="new")])
    labels = [
        text.get_text().splitlines()[0] for text in drawn(frame.life.plot, by="lot").get_legend().get_texts()
    ]
    assert labels[:2] == [r" _\$\oops{\$: 5 of 5 failed", " new: 0 of 1 failed, no fit"]


@pytest.mark.parametrize(
    ("name", "kind", "options", "last"),
    [
        ("rubber_mounts", "reliability", {}, lambda life, x: life.reliability(x)),
        ("radio_units", "hazard", {"dist": "gamma"}, lambda life, x: life.hazard(x, "gamma")),
        ("simulated_repairs", "mcf", {}, lambda life, x: life.mcf(at=x)),
        ("rubber_mounts", "forecast", {"horizon": 900}, lambda life, x: life.forecast(x)),
    ],
)
def test_curves_are_the_verbs_answers(name, kind, options, last):
    x, y = drawn(load(name).life.plot, kind, **options).lines[0].get_xydata()[-1]
    assert y == approx(last(load(name).life, x)["estimate"][0])


def test_mixture_degradation_and_stress():
    lives = lifedata.Mixture(
        [lifedata.Exponential(rate=0.1), lifedata.Weibull(scale=200, shape=4)], [0.3, 0.7]
    ).sample(150)
    total, _, first, second = drawn(series(lives).life.plot, "mixture", bounds="wald").lines
    assert first.get_ydata() + second.get_ydata() == approx(total.get_ydata())
    *_, mean, limit = drawn(load("mount_stiffness").life.plot, "degradation", limit=312.5).lines
    assert (mean.get_ydata()[-1], limit.get_ydata()[0]) == (approx(271.7, abs=0.3), 312.5)
    oven, options = (
        load("simulated_oven_test").life,
        {"stress": {"celsius": "arrhenius"}, "use": {"celsius": 55}},
    )
    assert drawn(oven.plot, "stress", **options).lines[2].get_ydata()[0] == approx(
        oven.regression(**options)["estimate"][4]
    )


def test_models_and_plans():
    ages, hazard = drawn(lifedata.plot, lifedata.Rayleigh(sigma=2), "hazard").lines[0].get_data()
    assert hazard == approx(ages / 4)
    truth, accepted = drawn(lifedata.plot, lifedata.plan.acceptance(good=0.95, bad=0.8)).lines[0].get_data()
    assert accepted == approx(stats.binom.cdf(3, 32, 1 - truth))
    chart = drawn(
        lifedata.plot,
        lifedata.plan.sequential_mtbf(good=400, bad=200),
        "sequential",
        failures_at=[90],
        now=300,
    )
    assert chart.lines[1].get_xydata().tolist() == [[300, 1]]
