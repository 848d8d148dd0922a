import warnings

import numpy as np
import pandas as pd
import pytest
from oracle import CENSORINGS, family_loglik, highest, series, weibull_records
from scipy import optimize, stats

import lifedata
from lifedata.inference.checking.common import Null


def lots(*frames):
    return pd.concat([frame.assign(lot=lot) for lot, frame in zip("ABCDE", frames, strict=False)])


def compare_groups(frame, *arguments, **options):
    return frame.life.compare_groups("lot", *arguments, **options).set_index("test")


def loglik(frame, **options):
    return frame.life.fit(bounds=None, **options)["loglik"][0]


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


@pytest.mark.parametrize("dist, term", [("gamma", "shape"), ("lognormal", "sigma"), ("weibull3", "shape")])
def test_common_shape_in_other_families(dist, term):
    random = np.random.default_rng(3)
    parts = [series(1 + scale * random.weibull(2, 60)) for scale in (1, 2)]
    frame = lots(*parts)
    own = frame.life.fit(dist, bounds=None, by="lot").query("term == @term")

    def with_shape(log_shape):
        return sum(loglik(part, dist=dist, fixed={term: np.exp(log_shape)}) for part in parts)

    ends = np.sort(np.log(own["estimate"]))
    shared = -optimize.minimize_scalar(lambda value: -with_shape(value), bounds=ends).fun
    statistic = compare_groups(frame, dist, simulations=None)["statistic"]["common_shape"]
    assert statistic == pytest.approx(2 * (own["loglik"].sum() - shared), abs=1e-6)


def test_mixtures_are_compared_as_a_whole():
    random, dist = np.random.default_rng(0), "exponential+weibull"
    parts = [series(np.append(random.exponential(0.3, 15), s * random.weibull(5, 25))) for s in (2, 3)]
    result = compare_groups(lots(*parts), dist, simulations=24)
    expected = 2 * (sum(loglik(part, dist=dist) for part in parts) - loglik(pd.concat(parts), dist=dist))
    row = result.loc["common_distribution"]
    assert row["statistic"] == pytest.approx(expected) and row["dof"] == 4 and row["p_value"] <= 0.05
    assert result["status"]["common_shape"] == "not_applicable"


def test_groups_with_hardly_a_survivor_are_simulated():
    frame = pd.DataFrame({"lower": [0, 1], "upper": [1, np.inf]})
    both = lots(frame.assign(count=[500, 1]), frame.assign(count=[500, 4]))
    assert (
        compare_groups(both, "exponential", simulations=99)["method"]["common_distribution"] == "simulation"
    )


def test_a_large_p_value_from_few_failures_proves_little():
    result = compare_groups(lots(series([3, 5, 8, 9]), series([4, 6, 7, 10])), simulations=99)
    assert result["note"].str.contains("proves little").all()


@pytest.mark.parametrize("units, failures", [(3, 3), (10, 5)])
def test_simulated_p_value_is_the_share_of_true_pairs_that_differ_more(units, failures):
    # Stopped at a failure, the ratio has one null distribution whatever the scale and shape.
    pairs = 8000
    lives = np.sort(np.random.default_rng(0).weibull(2, (2 * pairs, units)))
    stop, lot = lives[:, [failures - 1]], np.arange(2 * pairs).repeat(units)
    frame = pd.DataFrame(
        {"hours": np.minimum(lives, stop).ravel(), "failed": (lives <= stop).ravel(), "lot": lot}
    )
    apart, together = (
        frame.assign(lot=key).life.fit(by="lot", bounds=None)["loglik"][::2].to_numpy()
        for key in (lot, lot // 2)
    )
    ratios = 2 * (apart[::2] + apart[1::2] - together)
    chosen = ratios.argsort()[int(0.9 * pairs)]
    result = compare_groups(frame[lot // 2 == chosen], simulations=7999)
    assert result["p_value"]["common_distribution"] == pytest.approx(0.1, abs=0.015)


@pytest.mark.parametrize(
    ("failed", "options", "words"),
    [
        ([0] * 6, {}, "No unit failed"),
        ([0] * 5 + [1], {}, "No failure sets one group against another"),
        ([1] * 6, {"fixed": {"shape": 2, "scale": 5}}, "Every parameter is fixed"),
    ],
)
def test_groups_that_cannot_be_compared(failed, options, words):
    frame = pd.DataFrame({"hours": [3, 5, 6, 4, 7, 9], "failed": failed, "lot": list("aaabbb")})
    with warnings.catch_warnings(action="ignore", category=lifedata.FitWarning):
        found = frame.life.compare_groups(by="lot", simulations=19, **options)
    assert found.loc[found["note"].str.contains(words), "p_value"].isna().tolist()[0]


def test_five_groups_that_are_left_out_are_named_and_the_rest_counted():
    random = np.random.default_rng(0)
    fitted = pd.DataFrame(
        {"lot": np.repeat(["x", "y"], 12), "hours": 100 * random.weibull(2, 24), "failed": 1}
    )
    unfailed = pd.DataFrame({"lot": list("abcdefg"), "hours": 50, "failed": 0})
    with warnings.catch_warnings(action="ignore", category=lifedata.FitWarning):
        notes = pd.concat([fitted, unfailed]).life.compare_groups("lot")["note"]
    note = notes[notes.str.contains("Left out")].iloc[0]
    assert [f"{lot} (" in note for lot in "abcdefg"] == [True] * 5 + [False] * 2 and "and 2 more" in note


def test_simulated_groups_may_lack_failures_only_where_the_test_takes_such_groups(monkeypatch):
    draw, fewest = Null._draw, []

    def watched(self, *arguments):
        drawn = draw(self, *arguments)
        fewest.append(drawn.rows.sample.failures[drawn.members].min())
        return drawn

    monkeypatch.setattr(Null, "_draw", watched)
    parts = [
        pd.DataFrame({"hours": [age, 100.0], "failed": [True, False], "count": [1, 9]}) for age in (40, 70)
    ]
    found = compare_groups(lots(*parts), simulations=19)
    assert found["method"].tolist() == ["simulation", "simulation", "chi_square"]
    assert fewest == [1, 0]


@pytest.mark.parametrize(("stop", "applies"), [(4.0, False), (5.0, True), (6.0, True)])
def test_log_rank_at_one_failure_age_needs_a_unit_that_survived_it(stop, applies):
    first = pd.DataFrame({"hours": [5.0, 5], "failed": True})
    second = pd.DataFrame({"hours": [5.0, stop, stop], "failed": [True, False, False]})
    row = compare_groups(lots(first, second), "exponential", simulations=None).loc["log_rank"]
    assert ("No failure sets one group" in row.note) != applies
    law = stats.hypergeom(5, 3, 2)
    expected = (2 - law.mean()) ** 2 / law.var() if applies else np.nan
    assert row.statistic == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("sizes", "weak", "rough"),
    [
        ([30, 9], True, False),
        ([30, 10], False, False),
        ([10, 9], True, True),
        ([10, 10], False, False),
        ([11, 10, 9], True, False),
        ([10, 10, 10], False, False),
        ([10, 10, 9], True, True),
    ],
)
def test_few_failures_are_counted_for_each_group(sizes, weak, rough):
    parts = [pd.DataFrame({"hours": stats.expon.ppf((np.arange(size) + 0.5) / size)}) for size in sizes]
    note = compare_groups(lots(*parts), "exponential", simulations=None)["note"]["log_rank"]
    assert ("proves little" in note, "only approximate" in note) == (weak, rough)
