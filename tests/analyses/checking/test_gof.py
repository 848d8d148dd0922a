import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import CENSORINGS, series, weibull_records
from scipy import integrate, stats

import lifedata
from lifedata.analyses.checking.gof import _TIED

TESTS = ["anderson_darling", "cramer_von_mises", "kolmogorov_smirnov", "chi_square", "uniformity"]


def gof(frame, *arguments, simulations=39, **options):
    return frame.life.gof(*arguments, simulations=simulations, **options).set_index("test")


def fitted_weibull(frame):
    scale, shape = frame.life.fit_weibull(bounds=None)["estimate"]
    return stats.weibull_min(shape, 0, scale)


@pytest.mark.parametrize("dist", ["weibull", "normal"])
def test_complete_samples_give_scipys_statistics(dist):
    lives = 100 * np.random.default_rng(1).weibull(1.5, 30)
    frame = pd.DataFrame({"hours": lives})
    law = fitted_weibull(frame) if dist == "weibull" else stats.norm(lives.mean(), lives.std())
    ordered, ranks = np.sort(lives), np.arange(1, 31)
    expected = [
        -30 - np.mean((2 * ranks - 1) * (law.logcdf(ordered) + law.logsf(ordered[::-1]))),
        stats.cramervonmises(lives, law.cdf).statistic,
        stats.kstest(lives, law.cdf).statistic,
        stats.chisquare(np.histogram(law.cdf(lives), 6, (0, 1))[0]).statistic,
    ]
    np.testing.assert_allclose(gof(frame, dist, TESTS[:4])["statistic"], expected, rtol=1e-7)


def test_p_value_of_a_known_model_is_the_tabulated_one():
    lives = np.random.default_rng(2).exponential(1.2, 25)
    result = gof(pd.DataFrame({"hours": lives}), "exponential", fixed={"rate": 1}, simulations=9999)
    assert result["p_value"]["kolmogorov_smirnov"] == pytest.approx(
        stats.kstest(lives, "expon").pvalue, abs=0.015
    )


@pytest.mark.parametrize("censoring", ["right", "truncated"])
@pytest.mark.parametrize("seed", range(4))
def test_censored_distances_match_quadrature(censoring, seed):
    frame = weibull_records(seed, censoring, size=25)
    law, ages, entry = fitted_weibull(frame), frame["lower"], frame["entry"]
    start = np.sort(entry)[int(np.ceil(np.sqrt(len(frame)))) - 1]
    failures = np.sort(ages[(frame["upper"] < np.inf) & (ages > start)])
    levels = np.append(0, 1 - np.cumprod([1 - 1 / ((ages >= t) & (entry < t)).sum() for t in failures]))
    thin = [
        t
        for t in ages[(frame["upper"] == np.inf) & (ages > start)]
        if (ages > t).sum() < np.sqrt(len(frame)) * (1 - levels[(failures <= t).sum()])
    ]
    stop = min(thin, default=np.inf if levels[-1] == 1 else ages.max())
    failures = failures[failures <= stop]
    levels, ends = levels[: len(failures) + 1], np.hstack([start, failures, stop])
    ends = 1 - law.sf(ends) / law.sf(start)
    pieces = list(zip(levels, ends[:-1], ends[1:], strict=True))
    expected = [
        len(frame)
        * sum(integrate.quad(lambda u, c=c: (u - c) ** 2 / (u - u * u), a, b)[0] for c, a, b in pieces),
        len(frame) * sum(integrate.quad(lambda u, c=c: (u - c) ** 2, a, b)[0] for c, a, b in pieces),
        max(max(abs(a - c), abs(b - c)) for c, a, b in pieces),
    ]
    np.testing.assert_allclose(gof(frame)["statistic"][:3], expected, rtol=1e-6)


def test_uniformity_of_the_rubber_mounts():
    result = gof(lifedata.datasets.load("rubber_mounts"), tests="uniformity")
    assert result["statistic"].item() == pytest.approx(0.03581, abs=5e-6)


def test_chi_square_of_one_inspected_cohort():
    counts = np.array([12, 25, 30, 14, 19])
    frame = pd.DataFrame({"lower": [0, 1, 2, 3, 4], "upper": [1, 2, 3, 4, np.inf], "count": counts})
    expected = stats.chisquare(
        counts, 100 * np.diff(fitted_weibull(frame).cdf([0, 1, 2, 3, 4, np.inf])), ddof=2
    )
    result = gof(frame, simulations=3999)
    assert result["statistic"].item() == pytest.approx(expected.statistic)
    assert result["p_value"].item() == pytest.approx(expected.pvalue, abs=0.03)


def binomial_chi_square(failed, trials, chance):
    return np.sum((failed - trials * chance) ** 2 / (trials * chance * (1 - chance)))


def test_chi_square_with_withdrawals_is_binomial_in_each_class():
    ages, failed, withdrawn = np.arange(1, 5), np.array([12, 25, 30, 14]), np.array([10, 20, 5, 30])
    frame = pd.DataFrame(
        {"lower": [*ages - 1, *ages], "upper": [*ages, *[np.inf] * 4], "count": [*failed, *withdrawn]}
    )
    law, at_risk = fitted_weibull(frame), (failed + withdrawn)[::-1].cumsum()[::-1]
    expected = binomial_chi_square(failed, at_risk, 1 - law.sf(ages) / law.sf(ages - 1))
    assert gof(frame)["statistic"].item() == pytest.approx(expected)


def test_chi_square_of_units_inspected_once():
    ages, failed = np.arange(1, 5), np.array([10, 15, 35, 38])
    frame = pd.DataFrame(
        {"lower": [0] * 4 + [*ages], "upper": [*ages, *[np.inf] * 4], "count": [*failed, *60 - failed]}
    )
    expected = binomial_chi_square(failed, 60, fitted_weibull(frame).cdf(ages))
    assert gof(frame)["statistic"].item() == pytest.approx(expected)


def test_equal_statistics_count_as_reached():
    frame = pd.DataFrame({"lower": [0, 1], "upper": [1, np.inf], "count": [8, 2]})
    result = gof(frame, "exponential", fixed={"rate": np.log(2)}, simulations=9999)
    assert result["p_value"].item() == pytest.approx(stats.binomtest(8, 10).pvalue, abs=0.01)


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from(CENSORINGS))
def test_counts_order_unit_and_other_groups_change_nothing(seed, censoring):
    frame = weibull_records(seed, censoring).assign(count=lambda rows: 1 + rows.index % 2, lot="b")
    other = frame.loc[frame.index.repeat(frame["count"])].assign(count=1).sample(frac=1, random_state=0)
    other[["lower", "upper", "entry"]] *= 1024
    both = pd.concat([other, weibull_records(1).assign(lot="a")])
    result = gof(both, tests=TESTS, by="lot").query("lot == 'b'")
    pd.testing.assert_frame_equal(result, gof(frame, tests=TESTS, by="lot"), rtol=1e-5)


@pytest.mark.parametrize("censoring", CENSORINGS)
def test_a_wrong_model_is_caught(censoring):
    frame = weibull_records(5, censoring, size=300, shape=3)
    assert gof(frame, "exponential", simulations=99)["p_value"].iloc[0] == 0.01


@pytest.mark.parametrize("seed, size", [(5, 300), (1, 15)])
def test_p_value_of_a_fitted_model_is_scipys(seed, size):
    # The first sample is a true Weibull that looks wrong by chance: p is about 0.007.
    frame = weibull_records(seed, "complete", size=size, shape=3)
    known = stats.goodness_of_fit(stats.gumbel_l, np.log(frame["lower"]), n_mc_samples=999, random_state=0)
    row = gof(frame, tests="anderson_darling", simulations=1999).iloc[0]
    assert row["statistic"] == pytest.approx(known.statistic)
    mean = (row["p_value"] + known.pvalue) / 2
    assert abs(row["p_value"] - known.pvalue) < 3.5 * np.sqrt(mean * (1 - mean) * (1 / 999 + 1 / 1999))


@pytest.mark.parametrize("censoring", CENSORINGS)
@pytest.mark.parametrize("samples", [25, pytest.param(1000, marks=pytest.mark.slow)])
def test_p_values_of_true_models_are_uniform(censoring, samples):
    # A p-value needs 19 replicates with an estimate, and an odd one has none.
    results = (
        gof(weibull_records(seed, censoring, 60), simulations=29, seed=seed) for seed in range(samples)
    )
    p_values = np.array([result["p_value"].iloc[0] for result in results])
    assert not np.isnan(p_values).any()
    for level in (0.1, 0.5):
        assert stats.binomtest(int((p_values <= level).sum()), samples, level).pvalue > 0.001


def test_a_mixture_is_measured_against_its_own_curve():
    random = np.random.default_rng(0)
    lives = np.append(random.exponential(0.3, 40), 2 * random.weibull(5, 80))
    model = lifedata.model(series(lives).life.fit("exponential+weibull", bounds=None))
    result = gof(series(lives), "exponential+weibull", TESTS)
    expected = [test(lives, model.unreliability).statistic for test in (stats.cramervonmises, stats.kstest)]
    np.testing.assert_allclose(result["statistic"][1:3], expected, rtol=1e-6)
    assert (result["status"] == "ok").all()


def test_default_tests_suit_the_data():
    assert list(gof(weibull_records(1, "complete")).index) == TESTS[:3]
    assert list(gof(weibull_records(1, "right")).index) == [*TESTS[:3], "uniformity"]
    assert list(gof(weibull_records(1, "inspection")).index) == ["chi_square"]
    unsuited = gof(weibull_records(1, "inspection"), tests="anderson_darling").iloc[0]
    assert unsuited["status"] == "not_applicable" and np.isnan(unsuited["p_value"])


@pytest.mark.parametrize(
    "frame",
    [series([3, 8]), pd.DataFrame({"lower": [0, 1, 2], "upper": [1, 2, np.inf], "count": [9, 20, 30]})],
)
def test_a_saturated_model_is_not_tested(frame):
    result = gof(frame)
    assert result["p_value"].isna().all() and result["note"].str.contains("no degree of freedom").all()


def test_notes():
    assert gof(series([30, 52, 70, 95], [(100, 6)]))["note"].str.contains("proves little").all()
    assert gof(lifedata.datasets.load("vibration_isolators"))["note"].str.contains("inspections").all()
    assert (gof(weibull_records(1, "complete"))["note"] == "").all()


def test_a_group_with_no_estimate_keeps_its_rows():
    empty = series([], [(100, 20)])
    with pytest.raises(lifedata.FitError, match="no_failures"):
        empty.life.gof()
    with pytest.warns(lifedata.FitWarning, match="1 of 2 groups"):
        result = gof(pd.concat([empty.assign(lot=1), series([1, 2, 4, 7]).assign(lot=2)]), by="lot")
    assert list(result["status"]) == ["no_failures"] * 3 + ["ok"] * 3


@pytest.mark.parametrize("tests", ["anderson", [], 3])
def test_unknown_tests_are_refused(tests):
    with pytest.raises(ValueError, match="anderson_darling"):
        series([1, 2, 4]).life.gof(tests=tests)


@pytest.mark.parametrize(
    ("size", "ties", "noted"),
    [(9, 2, False), (9, 3, True), (56, 3, True), (57, 3, False), (99, 4, True), (101, 4, False)],
)
def test_ties_are_heavy_from_three_and_two_fifths_of_the_root_of_the_failures(size, ties, noted):
    frame = pd.DataFrame({"hours": np.arange(1.0, size + 1).clip(ties)})
    assert {_TIED in note for note in gof(frame, "exponential").query("status == 'ok'")["note"]} == {noted}


def test_distances_need_a_failure_even_where_the_model_is_given():
    frame = pd.DataFrame({"hours": np.arange(1.0, 31), "failed": False})
    found = gof(frame, fixed={"scale": 20, "shape": 2})
    needs = found["note"].str.contains("needs at least one failure")
    assert needs.to_dict() == {test: test != "chi_square" for test in found.index}
    assert needs["anderson_darling"]
