import numpy as np
import pandas as pd
import pytest
from oracle import series, weibull_records
from scipy import stats

import lifedata


def lots(*frames):
    return pd.concat([frame.assign(lot=lot) for lot, frame in zip("ABCDE", frames, strict=False)])


@pytest.mark.parametrize("criterion", ["aicc", "aic", "bic"])
def test_ranking_agrees_with_fit(criterion):
    frame = weibull_records(1)
    result = frame.life.compare(criterion=criterion)
    for row in result.itertuples():
        fit = frame.life.fit(row.distribution, bounds=None)
        size = len(fit)
        assert (row.loglik, row.aic, row.bic) == pytest.approx(tuple(fit.loc[0, ["loglik", "aic", "bic"]]))
        assert row.aicc == pytest.approx(-2 * row.loglik + 2 * size * 40 / (40 - size - 1))
    assert result[criterion].is_monotonic_increasing
    evidence = np.exp((result[criterion][0] - result[criterion]) / 2)
    np.testing.assert_allclose(result["weight"], evidence / evidence.sum())


def test_a_failure_at_age_zero_rules_out_log_families_in_its_group_only():
    clean = series([1, 3, 4, 8, 9])
    result = lots(series([0, 3, 4, 8, 9]), clean).life.compare(["weibull", "normal"], by="lot")
    assert result.loc[:1, ["distribution", "status"]].values.tolist() == [
        ["normal", "ok"],
        ["weibull", "not_applicable"],
    ]
    alone = clean.life.compare(["weibull", "normal"])
    pd.testing.assert_frame_equal(result[2:].drop(columns="lot").reset_index(drop=True), alone)


def test_candidates_with_no_estimate_come_last():
    result = series([(10, 5)]).life.compare(["weibull", "exponential"])
    assert list(result["status"]) == ["ok", "no_maximum"] and result["weight"][0] == 1
    with pytest.raises(lifedata.FitError, match="no_failures"):
        series([], [5, 6]).life.compare()


def test_notes_on_too_few_units_and_on_close_leaders():
    result = series([1, 2, 4]).life.compare(["weibull", "exponential"])
    assert "overstated" in result["note"][0] and "AICc needs" in result["note"][1]
    result = series([20, 24, 27, 31, 38]).life.compare(["weibull", "lognormal", "exponential"])
    assert list(result["note"].str.contains("cannot tell")) == [True, True, False]


def test_criteria_match_scipys_fits():
    lives = np.random.default_rng(4).lognormal(3, 0.5, 25)
    laws = {"lognormal": (stats.lognorm, 2), "gamma": (stats.gamma, 2), "exponential": (stats.expon, 1)}
    result = series(lives).life.compare(list(laws)).set_index("distribution")
    for name, (law, size) in laws.items():
        deviance = -2 * law.logpdf(lives, *law.fit(lives, floc=0)).sum()
        expected = deviance + np.array([2 * size + 2 * size * (size + 1) / (24 - size), size * np.log(25)])
        np.testing.assert_allclose(result.loc[name, ["aicc", "bic"]].astype(float), expected, rtol=1e-8)


def test_a_mixture_wins_where_it_is_true():
    random = np.random.default_rng(0)
    lives = np.append(random.exponential(0.3, 40), 2 * random.weibull(5, 80))
    best = series(lives).life.compare(["weibull", "exponential+weibull"]).iloc[0]
    assert (best["distribution"], best["parameters"]) == ("exponential+weibull", 4) and best["weight"] > 0.99


def test_a_mixture_on_ties_leaves_the_rest_ranked():
    frame = series([2, (8, 9), (9, 5), (20, 10)], [(20, 75)])
    result = frame.life.compare(["exponential+weibull", "weibull", "lognormal"]).set_index("distribution")
    assert (result["status"][["weibull", "lognormal"]] == "ok").all()
    assert result["weight"].sum() == pytest.approx(1)
