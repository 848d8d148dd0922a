"""Calibrated bounds for regression and modes, where an exact answer or a simpler route exists."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats
from studies import stopped

from lifedata.analyses.common.simulating import Observation
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.regression.fit import RegressionFit, read_regression


@pytest.mark.parametrize(
    "load", [np.repeat([1.0, 2, 3], 3), np.linspace(1, 3, 9)], ids=["levels", "each its own"]
)
def test_a_complete_lognormal_regression_has_students_bounds(load):
    logs = 5 - load + np.random.default_rng(0).normal(0, 0.4, 9)
    fit = pd.DataFrame({"hours": np.exp(logs), "load": load}).life.fitted(
        "lognormal", formula="load", failed=True
    )
    line, terms = stats.linregress(load, logs), fit.parameters().set_index("term")
    assert terms["bounds"].tolist() == ["calibrated"] * 3 + ["none"]
    assert stats.t.cdf(
        (terms.loc["load", ["conf_low", "conf_high"]].to_numpy(float) - line.slope) / line.stderr, 7
    ) == approx([0.05, 0.95], abs=0.012)
    squares = np.sum((logs - line.intercept - line.slope * load) ** 2)
    assert stats.chi2.sf(
        squares / terms.loc["sigma", ["conf_low", "conf_high"]].to_numpy(float) ** 2, 7
    ) == approx([0.05, 0.95], abs=0.012)
    scores = (
        line.intercept - np.log(fit.b_life(10, use={"load": 0})[["conf_low", "conf_high"]].to_numpy()[0])
    ) / line.intercept_stderr
    offset = stats.norm.isf(0.1) * (squares / 7) ** 0.5 / line.intercept_stderr
    assert stats.nct.sf(scores, 7, offset) == approx([0.05, 0.95], abs=0.012)


def test_a_lone_mode_has_the_exact_bounds_of_its_family():
    frame = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900], "cause": "seal"})
    found = frame.life.failure_modes(dist="exponential", percent=None, bounds="calibrated").iloc[0]
    assert stats.gamma.cdf(4760 * np.array([found.conf_low, found.conf_high]), 5) == approx(
        [0.05, 0.95], abs=0.012
    )


def drawn(fit):
    (piece,) = fit.pieces
    design = fit.design(Observation.of(fit.records), fit.records.rows_of(0))
    batch = next(design.batches(piece.fit.law, piece.fit.theta[0], 2000, (0,), 2000))
    count = np.ones(batch.rows) if batch.count is None else batch.count
    return batch, count / len(batch), batch.upper < np.inf


@pytest.mark.parametrize("inspected", [False, True])
def test_each_mode_claims_its_incidence(inspected):
    random = np.random.default_rng(0)
    lives = pd.DataFrame({"a": 900 * random.weibull(0.8, 40), "b": 500 * random.weibull(4, 40)})
    frame = stopped(lives.min(axis=1), 450).assign(
        cause=lambda own: lives.idxmin(axis=1).where(own["failed"])
    )
    if inspected:
        hours, failed = frame.pop("hours"), frame.pop("failed")
        frame = frame.assign(lower=hours // 150 * 150, upper=(hours // 150 * 150 + 150).where(failed))
    with np.errstate(all="ignore"):
        fit = ModesFit.read(frame, "cause", {}, "weibull", None)
        batch, share, _ = drawn(fit)
    first, second = fit.model(0).causes
    assert share.sum() == approx(40)
    for mode, (own, other) in enumerate([(first, second), (second, first)]):
        for age in (300, 450):
            expected = 40 * integrate.quad(lambda t: own.density(t) * other.reliability(t), 0, age)[0]  # noqa: B023
            assert share[(batch.marks[0] == mode) & (batch.upper <= age)].sum() == approx(expected, abs=0.2)


@pytest.mark.parametrize("jitter", [0, 1e-6], ids=["levels", "each its own"])
def test_each_condition_keeps_its_units_and_its_stop(jitter):
    load = np.repeat([1.0, 2], 15)
    stops = np.repeat([150, 150 if jitter else 40], 15)
    frame = stopped(500 * np.exp(-load) * np.random.default_rng(1).weibull(2, 30), stops).assign(
        load=load + jitter * np.arange(30)
    )
    with np.errstate(all="ignore"):
        fit = RegressionFit(*read_regression(frame, {}, "weibull", "load", None, None), "weibull", None)
        batch, share, failed = drawn(fit)
    for level, chosen in ((0, batch.marks[0] < 0), (15, batch.marks[0] > 0)):
        assert share[chosen].sum() == approx(15)
        expected = 15 * fit.model(0, {"load": load[level]}).unreliability(stops[level])
        assert share[chosen & failed].sum() == approx(expected, abs=0.15)
