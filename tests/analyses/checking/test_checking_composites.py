"""gof, compare and compare_groups with mixtures and competing causes, on simulated records."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifedata
from lifedata.inference.core.sample import build_sample
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws.names import law_named
from lifedata.inference.simulation.design import infer_design
from lifedata.inference.simulation.replicates import simulate

SIZE = 100
TRUTHS = {
    "exponential+weibull": lambda r: np.where(
        r.random(SIZE) < 0.3, r.exponential(0.1, SIZE), r.weibull(5, SIZE)
    ),
    "weibull+never": lambda r: np.where(r.random(SIZE) < 0.5, 0.3 * r.weibull(2, SIZE), np.inf),
    "exponential*weibull": lambda r: np.minimum(r.exponential(1.5, SIZE), r.weibull(8, SIZE)),
    # The normal part reaches below zero, so some replicates hold negative lives.
    "normal+weibull": lambda r: np.where(
        r.random(SIZE) < 0.4, abs(r.normal(0.1, 0.1, SIZE)), r.weibull(8, SIZE)
    ),
}


def records(dist, seed=0, stretch=1.0):
    lives = stretch * TRUTHS[dist](np.random.default_rng(seed))
    return pd.DataFrame({"hours": np.minimum(lives, 1.05), "failed": lives <= 1.05})


def loglik(frame, dist):
    return frame.life.fit(dist, bounds=None)["loglik"][0]


@pytest.mark.parametrize("dist", TRUTHS)
def test_gof_measures_the_gap_to_the_fitted_curve(dist):
    frame = records(dist)
    model = lifedata.model(frame.life.fit(dist, bounds=None))
    fitted = model.unreliability(np.append(np.sort(frame["hours"][frame["failed"]]), 1.05))
    steps = np.arange(len(fitted)) / SIZE
    widest = max(np.abs(fitted - steps).max(), np.abs(fitted[:-1] - steps[1:]).max())
    result = frame.life.gof(dist, ["kolmogorov_smirnov", "anderson_darling", "chi_square"], simulations=39)
    assert result["statistic"][0] == pytest.approx(widest)
    assert (result["status"] == "ok").all()
    assert (result["simulations"] >= 35).all()


def test_gof_rejects_a_wrong_mixture():
    result = records("weibull+never").life.gof("exponential+never", simulations=39)
    assert (result["p_value"] <= 0.05).all()


@pytest.mark.parametrize("dist", TRUTHS)
def test_compare_prefers_the_truth(dist):
    frame = records(dist)
    best = frame.life.compare(["weibull", "lognormal", dist]).iloc[0]
    assert best["distribution"] == dist
    assert best["loglik"] == pytest.approx(loglik(frame, dist))


@pytest.mark.parametrize("simulations", [None, pytest.param(19, marks=pytest.mark.slow)])
@pytest.mark.parametrize("dist", TRUTHS)
def test_compare_groups_finds_a_shorter_life(dist, simulations):
    lots = [records(dist).assign(lot=0), records(dist, 1, 0.6).assign(lot=1)]
    frame = pd.concat(lots)
    result = frame.life.compare_groups("lot", dist, simulations=simulations)
    gain = sum(loglik(lot, dist) for lot in lots) - loglik(frame, dist)
    assert result["status"].tolist() == ["not_applicable", "ok", "ok"]
    assert result["statistic"][1] == pytest.approx(2 * gain)
    assert result["p_value"][1] <= 0.05


def test_a_unit_that_never_fails_is_watched_no_longer_than_its_own_replicate():
    law = law_named("weibull+never", {"weight_1": 0.5})
    lower, upper = np.array([0.5, 1, 2, 3, 4]), np.array([np.inf, 1, 2, 3, 4])
    theta = maximum_likelihood(law, build_sample(lower, upper, None, None, np.array([0, 5]))).theta[0]
    with np.errstate(all="ignore"):
        sample = next(simulate(law, theta, infer_design(lower, upper, None, None), 200, 0)).sample
    last_failure = sample.exact.reduce(np.maximum, sample.exact.ages.time, 0.0)
    assert (sample.last_seen_working <= np.maximum(last_failure, 0.5)).all()


@pytest.mark.slow
def test_distances_hold_their_level_with_six_failures_by_a_set_time():
    rejected = []
    for seed in range(1000):
        lives = np.random.default_rng(seed).weibull(2, 12)
        frame = pd.DataFrame({"hours": np.minimum(lives, 0.83), "failed": lives <= 0.83})
        if frame["failed"].any():
            rejected.append(frame.life.gof(simulations=39, seed=seed)["p_value"] <= 0.1)
    for count in np.sum(rejected, axis=0):
        assert stats.binomtest(int(count), len(rejected), 0.1).pvalue > 0.001
