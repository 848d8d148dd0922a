import numpy as np
import pandas as pd
import pytest
from oracle import CENSORINGS, family_loglik, highest, series, weibull_records
from scipy import stats

import lifedata


def lots(*frames):
    return pd.concat([frame.assign(lot=lot) for lot, frame in zip("ABCDE", frames, strict=False)])


def compare_groups(frame, *arguments, **options):
    return frame.life.compare_groups("lot", *arguments, **options).set_index("test")


def loglik(frame, **options):
    return frame.life.fit(bounds=None, **options)["loglik"][0]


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


@pytest.mark.parametrize("censoring", CENSORINGS)
def test_likelihood_ratios_match_a_search_over_fixed_shapes(censoring):
    parts = [weibull_records(1, censoring), weibull_records(2, censoring, scale=1500, shape=3)]
    frame = lots(*parts)
    separate = sum(map(loglik, parts))

    def with_shape(log_shape):
        fits = frame.life.fit(fixed={"shape": np.exp(log_shape)}, bounds=None, by="lot")
        return fits["loglik"][::2].sum()

    pooled = family_loglik(frame, "weibull", frame.life.fit(bounds=None)["estimate"])
    expected = 2 * (separate - np.array([highest(with_shape, 0.8, 1.0), pooled]))
    result = compare_groups(frame, simulations=None)[:2]
    np.testing.assert_allclose(result["statistic"], expected, atol=1e-6)
    np.testing.assert_allclose(result["p_value"], stats.chi2.sf(expected, [1, 2]), atol=1e-5)


def test_simulated_p_values_match_exact_f_tests():
    first, second = np.array([9.0, 11, 12, 14, 15]), np.array([5.0, 11, 16, 22, 27])
    result = compare_groups(lots(series(first), series(second)), "normal", simulations=9999)
    exact = 2 * stats.f.sf(second.var() / first.var(), 4, 4)
    assert result["p_value"]["common_shape"] == pytest.approx(exact, abs=0.007)
    assert result["method"]["common_shape"] == "simulation"

    result = compare_groups(lots(series(first), series(3 * second)), "exponential", simulations=9999)
    exact = 2 * stats.f.sf(3 * second.sum() / first.sum(), 10, 10)
    assert result["p_value"]["common_distribution"] == pytest.approx(exact, abs=0.007)
    assert result["status"]["common_shape"] == "not_applicable"


def test_large_samples_are_not_simulated():
    result = compare_groups(lots(weibull_records(1, size=400), weibull_records(2, size=400)))
    assert (result["method"] == "chi_square").all() and (result["note"] == "").all()


def test_log_rank_with_counts_matches_scipy():
    first, second = series([(3, 2), 5, (9, 3)], [1, (5, 4), 12]), series([5, (11, 2), 20], [(9, 3), (25, 2)])
    units = [part.loc[part.index.repeat(part["count"])] for part in (first, second)]
    expected = stats.logrank(
        *(stats.CensoredData.right_censored(u["hours"], u["failed"] == 0) for u in units)
    )
    row = compare_groups(lots(first, second, series([], [2])), simulations=None).loc["log_rank"]
    assert (row["statistic"], row["p_value"]) == pytest.approx((expected.statistic**2, expected.pvalue))
    assert row["dof"] == 1 and "C (no unit at risk" in row["note"]


@pytest.mark.parametrize("censoring, reason", [("inspection", "intervals"), ("truncated", "late entry")])
def test_log_rank_says_why_it_cannot_run(censoring, reason):
    frame = lots(weibull_records(1, censoring), weibull_records(2, censoring))
    row = compare_groups(frame, simulations=19).loc["log_rank"]
    assert row["status"] == "not_applicable" and reason in row["note"]


def test_a_group_with_no_failures_is_evidence_and_one_with_no_maximum_is_named():
    failing, sound = series([20, 45, 60, 70, 90], [(100, 5)]), series([], [(100, 60)])
    result = compare_groups(lots(failing, sound, series([50], [10])), simulations=199)
    row = result.loc["common_distribution"]
    assert row["statistic"] == pytest.approx(2 * (loglik(failing) - loglik(pd.concat([failing, sound]))))
    assert row["p_value"] < 0.02 and row["note"] == "Left out of this test: C (no_maximum)."
    assert "B (no_failures), C (no_maximum)" in result["note"]["common_shape"]


def test_counts_order_and_unit_change_nothing():
    frame = lots(weibull_records(1, size=12), weibull_records(2, size=12)).assign(count=[1, 2] * 12)
    frame = frame.reset_index(drop=True)
    other = frame.loc[frame.index.repeat(frame["count"])].assign(count=1).sample(frac=1, random_state=0)
    other[["lower", "upper"]] *= 1e6
    pd.testing.assert_frame_equal(
        compare_groups(other, simulations=99), compare_groups(frame, simulations=99)
    )


def test_one_group_is_refused():
    with pytest.raises(lifedata.DataError, match="at least two groups"):
        compare_groups(lots(series([1, 2, 3])))
