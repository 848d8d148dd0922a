"""A common shape, and partial pooling. All the records are made up."""

import pickle
import re
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracle import CENSORINGS, observe
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import special, stats

import lifedata
import lifedata.dask
from lifedata.inference.pooling import fleet_law

BOUNDS, FIGURES = ["conf_low", "conf_high"], ["estimate", "std_error", "conf_low", "conf_high"]
B10 = -np.log(0.9)


def fleet(groups, seed, units=30, spread=0.5, shape=1.8, oldest=1000):
    random = np.random.default_rng(seed)
    scales = 2500 * np.exp(spread * random.normal(size=groups))
    lives = scales.repeat(units) * random.weibull(np.broadcast_to(shape, groups).repeat(units))
    stops = random.uniform(0, oldest, groups * units)
    frame = pd.DataFrame(
        {"part": np.arange(groups).repeat(units), "hours": np.minimum(lives, stops), "failed": lives < stops}
    )
    return frame, scales


def held(result, truth):
    return ((result["conf_low"] <= truth) & (truth <= result["conf_high"])).mean()


@pytest.mark.filterwarnings("ignore:A common shape is untenable")  # some of the families are wrong
@pytest.mark.parametrize("bounds", ["lr", "wald"])
@pytest.mark.parametrize(
    ("family", "censoring"),
    [*zip(["weibull", "normal", "frechet"] * 2, CENSORINGS, strict=True), ("weibull", "truncated")],
)
def test_a_common_shape_is_a_regression_on_the_groups(family, censoring, bounds):
    random = np.random.default_rng(CENSORINGS.index(censoring))
    frame = pd.concat(
        [
            observe(scale * random.weibull(3, 25), censoring, random).assign(lot=lot)
            for lot, scale in zip("abc", (90, 100, 110), strict=True)
        ]
    )
    pooled, joint = (
        frame.life.fitted(family, by="lot", pool="shape", bounds=bounds),
        frame.life.fitted(family, formula="lot", bounds=bounds),
    )
    for ask in (lambda fit, **use: fit.b_life(5, **use), lambda fit, **use: fit.hazard(70, **use)):
        assert ask(pooled)[FIGURES].to_numpy() == approx(
            ask(joint, use={"lot": list("abc")})[FIGURES].to_numpy(), rel=2e-4
        )
    terms, whole = pooled.parameters().iloc[1::2], joint.parameters().iloc[3]
    assert terms[FIGURES].to_numpy() == approx(np.tile(whole[FIGURES].to_numpy(float), (3, 1)), rel=2e-4)
    assert terms[["loglik", "aic", "bic"]].sum().tolist() == approx(whole[["loglik", "aic", "bic"]].tolist())


def test_posterior_bounds_on_complete_normal_groups_are_those_of_the_analysis_of_variance():
    values = np.random.default_rng(0).normal([[50], [60], [55], [70]], 2, (4, 6))
    frame = pd.DataFrame({"lot": np.arange(4).repeat(6), "hours": values.ravel()})
    result = frame.life.fit("normal", by="lot", pool="shape", bounds="auto")[BOUNDS].to_numpy()
    variance = values.var(axis=1, ddof=1).mean()
    reach = stats.t.ppf([0.05, 0.95], 20) * np.sqrt(variance / 6)
    assert result[::2] - values.mean(axis=1, keepdims=True) == approx(np.tile(reach, (4, 1)), rel=1e-3)
    assert result[1] == approx(np.sqrt(20 * variance / stats.chi2.isf([0.05, 0.95], 20)), rel=1e-4)


def test_the_bias_of_many_small_groups_is_noted_and_then_corrected():
    values = np.random.default_rng(1).normal(50, 2, (300, 3))
    frame = pd.DataFrame({"lot": np.arange(300).repeat(3), "hours": values.ravel()})
    sd = frame.life.fit("normal", by="lot", pool="shape").iloc[1]
    assert sd["estimate"] == approx(np.sqrt(values.var(axis=1, ddof=1).mean()))
    assert "(by -18.4% here), so it has been corrected" in sd["note"]
    sd = frame.head(12).life.fit("normal", by="lot", pool="shape").iloc[1]
    assert sd["estimate"] == approx(np.sqrt(values[:4].var(axis=1).mean()))
    assert 'bounds="auto" allows for that' in sd["note"]


@pytest.mark.parametrize(("units", "oldest"), [(30, 1000), (6, 6000)])
def test_a_common_shape_of_thousands_of_groups_is_within_its_error(units, oldest):
    frame, _ = fleet(3000, 2, units=units, oldest=oldest)
    shape = frame.life.fit(by="part", pool="shape", bounds="wald").iloc[1]
    assert abs(shape["estimate"] - 1.8) < 3 * shape["std_error"] < 0.06


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_a_group_with_no_failure_has_the_exact_bound_under_a_well_known_shape(family):
    frame, _ = fleet(40, 3, units=200, oldest=4000)
    frame = pd.concat([frame, pd.DataFrame({"part": -1, "hours": [600.0] * 20, "failed": False})])
    fit = frame.life.fitted(family, by="part", pool="shape", bounds="lr")
    terms = fit.parameters()
    assert terms[FIGURES].iloc[1].tolist() == terms[FIGURES].iloc[3].tolist()
    assert_frame_equal(fit.select(-1).parameters(), terms.head(2))
    alone = frame.tail(20).life.fitted(family, fixed={terms["term"][1]: terms["estimate"][1]})
    for ask in (
        lambda own: own.b_life(10),
        lambda own: own.reliability([0, 500]),
        lambda own: own.hazard(500),
    ):
        mine, exact = ask(fit.select(-1)), ask(alone)
        assert mine[FIGURES].to_numpy() == approx(exact[FIGURES].to_numpy(), rel=5e-3, nan_ok=True)
        assert set(mine["status"]) == {"no_failures"}
    mine, exact = (own.forecast(5000).iloc[0] for own in (fit.select(-1), alone))
    assert (
        mine[FIGURES].tolist() == approx(exact[FIGURES].tolist(), abs=1) and mine["status"] == "no_failures"
    )


@pytest.mark.parametrize("pool", ["shape", "partial"])
@pytest.mark.parametrize(
    ("shapes", "units", "oldest"),
    [([1, 1, 4], 30, 6000), ([2] * 29 + [0.6], 40, 6000), (np.tile([0.9, 3.0], 150), 30, 1500)],
)
def test_an_untenable_common_shape_is_warned_of(pool, shapes, units, oldest):
    frame, _ = fleet(len(shapes), 4, units=units, shape=np.array(shapes), oldest=oldest)
    with pytest.warns(lifedata.FitWarning, match="A common shape is untenable") as caught:
        result = frame.life.b_life(by="part", pool=pool)
    assert len(caught) == 1 and result["note"].str.contains("untenable").all()


def test_partial_pooling_of_balanced_normal_groups_against_algebra(monkeypatch):
    monkeypatch.setattr(fleet_law, "SKEWS", (0.0,))  # the algebra is that of the normal law alone
    groups, units = 6, 4
    random = np.random.default_rng(5)
    values = random.normal(100, 3, (groups, 1)) + random.normal(0, 2, (groups, units))
    means, within = values.mean(axis=1), values.var(axis=1).sum() * units
    log_sd, log_ratio = np.meshgrid(np.linspace(-0.8, 2.2, 701), np.linspace(-9, 5, 1001))
    sd, ratio = np.exp(log_sd), np.exp(log_ratio)
    scatter = sd**2 * (ratio**2 + 1 / units)
    weight = -groups * (units - 1) * log_sd - within / (2 * sd**2) + log_ratio - 2.5 * np.log1p(ratio**2 / 25)
    weight = special.softmax(
        weight - (groups - 1) / 2 * np.log(scatter) - groups * means.var() / (2 * scatter)
    )
    shrink = sd**2 / units / scatter
    own = stats.norm(
        means[0] + shrink * (means.mean() - means[0]),
        np.sqrt((1 - shrink) * sd**2 / units + shrink**2 * scatter / groups),
    )
    frame = pd.DataFrame({"lot": np.arange(groups).repeat(units), "hours": values.ravel()})
    result = frame.life.fit("normal", by="lot", pool="partial").head(3).set_index("term")
    shares = {"mean": own.cdf, "sd": lambda limit: sd <= limit, "spread": lambda limit: sd * ratio <= limit}
    for term, below in shares.items():
        found = [
            (weight * below(limit)).sum() for limit in result.loc[term, ["conf_low", "estimate", "conf_high"]]
        ]
        assert found == approx([0.05, 0.5, 0.95], abs=0.005)
    assert f"between groups is {result['estimate']['spread']:.3g}" in result["note"]["mean"]


def fleet_laws(points, mean, spread):
    """The normal law and four log-gamma ones, each with every mean and spread."""
    scores = (points[:, None] - mean) / spread
    laws = [stats.norm.pdf(scores)]
    for law in stats.loggamma(1), stats.loggamma(0.25):
        with np.errstate(over="ignore"):
            laws += [law.pdf(law.mean() + side * law.std() * scores) * law.std() for side in (-1, 1)]
    return np.hstack(laws) / np.tile(spread, 5) + 1e-40


@pytest.mark.parametrize(
    ("hours", "removals"),
    [
        ([50, 900, 300, 4e4, 2000, 10, 700], [0, 2, 5, 160, 1, 0, 9]),
        ([9000, 4000, 8000], [40, 90, 15]),
        ([2000] * 12, [0, 1, 0, 2, 1, 1, 0, 25, 2, 1, 9, 0]),
    ],
)
def test_partial_pooling_of_rates_against_brute_force(hours, removals):
    totals = pd.DataFrame({"lot": range(len(hours)), "hours": hours, "removals": removals})
    log_rate = -6 + 2 * np.sinh(np.linspace(-4.2, 2.3, 700))
    likelihood = stats.poisson.pmf(totals[["removals"]], totals[["hours"]].to_numpy() * np.exp(log_rate))
    likelihood *= np.gradient(log_rate)
    means = -6 + 2 * np.sinh(np.linspace(-3, 3, 81))
    mean, spread = (own.ravel() for own in np.meshgrid(means, np.geomspace(0.06, 30, 50)))
    laws, spread = fleet_laws(log_rate, mean, spread), np.tile(spread, 5)
    masses = likelihood @ laws
    weight = masses.prod(axis=0) * spread * stats.t.pdf(spread / 2.5, 4) * np.tile(np.gradient(means), 250)
    density = likelihood * ((weight / masses) @ laws.T)
    shares = (density.cumsum(axis=1) - density / 2) / density.sum(axis=1, keepdims=True)
    truth = np.exp([np.interp([0.05, 0.5, 0.95], own, log_rate) for own in shares])
    result = totals.life.chi2_bounds(
        at=10, percent=10, exposure="hours", failures="removals", by="lot", pool="partial"
    )
    found = {
        term: rows[["conf_low", "estimate", "conf_high"]].to_numpy() for term, rows in result.groupby("term")
    }
    assert found["rate"] == approx(truth, rel=0.01)
    assert found["mtbf"] == approx(1 / found["rate"][:, ::-1], rel=1e-4)
    assert found["b_life"] == approx(B10 * found["mtbf"], rel=1e-4)
    assert found["reliability"] == approx(np.exp(-10 / found["mtbf"]), rel=1e-4)
    by_spread = pd.Series(weight / weight.sum()).groupby(np.log(spread)).sum()
    reached = np.interp(np.log(found["spread"][0]), by_spread.index, by_spread.cumsum() - by_spread / 2)
    assert reached == approx([0.05, 0.5, 0.95], abs=0.01)
    assert set(result["bounds"]) == {"posterior"} and set(result["status"]) == {"ok"}
    assert result["failures"][::5].tolist() == totals["removals"].tolist()


def test_rates_with_no_exposure_are_left_unanswered():
    totals = pd.DataFrame({"lot": range(5), "hours": [50, 900, 300, 0, 0], "removals": [1, 2, 5, 0, 3]})
    options = {"exposure": "hours", "failures": "removals", "by": "lot", "pool": "partial"}
    with pytest.warns(lifedata.FitWarning, match="2 of 5 groups"):
        result = totals.life.chi2_bounds(**options)
    assert result["estimate"].tail(6).isna().all()
    assert result[FIGURES].head(9).to_numpy() == approx(
        totals.head(3).life.chi2_bounds(**options)[FIGURES].to_numpy()
    )


@pytest.mark.parametrize("spread", [0.5, 0])
def test_partial_pooling_answers_every_part_and_better(spread):
    frame, scales = fleet(500, 6, spread=spread)
    truth, result = scales * B10 ** (1 / 1.8), frame.life.b_life(by="part", pool="partial")
    assert set(result["status"]) == {"ok"}
    assert np.sqrt((np.log(result["estimate"] / truth) ** 2).mean()) < (0.33 if spread else 0.06)
    assert 0.86 < held(result, truth) <= (0.94 if spread else 1)


@pytest.mark.parametrize("side", [1, -1], ids=["strong parts", "weak parts"])
def test_partial_pooling_follows_a_long_tail(side):
    """A normal law of the log scales holds 80% with strong parts, and hides the worst of the weak ones."""
    random = np.random.default_rng(12)
    scales = 2500 * np.exp(0.5 * side * (random.standard_exponential(1500) - 1))
    lives, stops = scales.repeat(30) * random.weibull(1.8, 45_000), random.uniform(0, 1000, 45_000)
    frame = pd.DataFrame({"part": np.arange(45_000) // 30, "hours": np.minimum(lives, stops)})
    result = frame.assign(failed=lives < stops).life.b_life(by="part", pool="partial")
    truth, worst = scales * B10 ** (1 / 1.8), scales.argsort()[:30]
    assert 0.87 < held(result, truth) < 0.95
    if side < 0:
        assert np.log(result["estimate"] / truth)[worst].mean() == approx(0, abs=0.1)


def test_partially_pooled_forecasts_add_up_to_the_fleet():
    frame, scales = fleet(150, 7, spread=0.7)
    running = frame[~frame["failed"]]
    ages, own = running["hours"], scales[running["part"]]
    expected = -np.expm1((ages / own) ** 1.8 - ((ages + 500) / own) ** 1.8).sum()
    result = frame.life.forecast(500, by="part", pool="partial", simulations=100)
    assert result["estimate"].sum() == approx(expected, rel=0.12) and set(result["status"]) == {"ok"}


def test_a_group_that_does_not_belong_is_named():
    frame, _ = fleet(1500, 8, spread=0)
    frame.loc[frame["part"] == 0, "failed"] = np.arange(30) < 11
    notes = frame.life.b_life(by="part", pool="partial", bounds=None)["note"]
    assert "may not belong" in notes[0] and notes.str.contains("may not belong").mean() < 0.005


@pytest.mark.parametrize(
    "options", [{"pool": "shape"}, {"pool": "partial"}, {"pool": "shape", "prior": {"shape": (1, 3)}}]
)
def test_a_pooled_fit_outlives_its_call(options, tmp_path):
    frame, _ = fleet(5, 9, oldest=2500)
    fit, expected = (
        frame.life.fitted(by="part", **options),
        frame.life.mean_life(by="part", bounds="auto", **options),
    )
    for same in (
        fit,
        lifedata.Fitted.load(fit.save(tmp_path / "fit.parquet")),
        pickle.loads(pickle.dumps(fit)),
    ):
        assert_frame_equal(same.mean_life(), expected)
        assert_frame_equal(same.select(4).mean_life(), expected.tail(1).reset_index(drop=True))
    assert_frame_equal(fit.select(4).forecast(300), fit.forecast(300).tail(1).reset_index(drop=True))
    assert fit.model(4).scale == approx(lifedata.model(fit.select(4).parameters()).scale, rel=1e-4)
    stretched = frame.assign(hours=frame["hours"] * 1e5).sample(frac=1, random_state=0)
    found = stretched.life.mean_life(by="part", bounds="auto", **options)
    assert found[FIGURES].to_numpy() / 1e5 == approx(expected[FIGURES].to_numpy(), rel=1e-3)


@pytest.mark.parametrize("pool", ["shape", "partial"])
def test_groups_that_cannot_show_a_shape_even_together(pool):
    frame = pd.DataFrame({"lot": list("aabbcc"), "hours": [5, 9, 4, 7, 8, 8], "failed": [0, 1, 0, 1, 0, 0]})
    with pytest.warns(lifedata.FitWarning, match="3 of 3 groups"):
        result = frame.life.fit(by="lot", pool=pool)
    assert result["estimate"].isna().all() and "Give the shape in prior=" in result["note"][0]
    assert frame.life.b_life(by="lot", pool=pool, prior={"shape": (1, 3)})["estimate"].between(1, 50).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pool": "shape", "by": None}, "Name them with by="),
        ({"pool": True}, "'shape', 'partial'"),
        ({"pool": "shape", "dist": "exponential"}, "nothing to share"),
        ({"pool": "partial", "by": "half"}, "at least 3 groups"),
        ({"pool": "partial", "prior": {"b10": (1, 2)}}, "neither fixed nor given a prior"),
        ({"pool": "shape", "dist": "weibull+weibull"}, "dist must be one of"),
        ({"pool": "shape", "bounds": "calibrated"}, "nothing is simulated"),
    ],
)
def test_refusals(options, words):
    frame, _ = fleet(4, 10, oldest=2500)
    with pytest.raises(ValueError, match=words):
        frame.assign(half=frame["part"] // 2).life.b_life(**{"by": "part"} | options)


def test_dask_never_pools_its_partitions_apart():
    frame, _ = fleet(6, 11, oldest=2500)
    life = dd.from_pandas(frame, npartitions=3).life
    for call in (
        life.b_life,
        life.fit_weibull,
        life.chi2_bounds,
        lambda **options: life.forecast(5, **options),
    ):
        with pytest.raises(NotImplementedError, match="pool= needs every group at once"):
            call(by="part", pool="partial")
    for options in ({"prior": {"shape": stats.uniform(1, 2)}}, {"bounds": "posterior"}):
        assert_frame_equal(
            life.b_life(by="part", **options).compute(),
            frame.life.b_life(by="part", **options),
            check_dtype=False,
        )
        with pytest.raises(NotImplementedError, match="Without by="):
            life.b_life(**options)


@pytest.mark.parametrize(("units", "late"), [(2, False), (3, False), (3, True)])
def test_many_tiny_groups_are_sent_to_partial_pooling(units, late):
    random, size = np.random.default_rng(1), 300 * units
    scales, entry = (
        1000 * np.exp(0.4 * random.normal(size=300)).repeat(units),
        late * random.uniform(0, 800, size),
    )
    lives = scales * np.sqrt((entry / scales) ** 2 + random.exponential(size=size))
    ages = np.inf if late else random.uniform(0, 1200, size)
    frame = pd.DataFrame({"hours": np.minimum(lives, ages), "failed": lives < ages, "entry": entry})
    life = frame.assign(part=np.arange(size) // units).life
    with pytest.warns(lifedata.FitWarning, match="300 of 300 groups"):
        assert life.fit(by="part", pool="shape")["note"].str.contains('Pass pool="partial"').all()
    shape = life.fit(by="part", pool="partial", confidence=0.99).iloc[1]
    assert shape["conf_low"] < 2 < shape["conf_high"] and "untenable" not in shape["note"]


def test_partial_pooling_where_one_group_has_all_the_failures():
    totals = pd.DataFrame({"part": range(3), "hours": 1000, "removals": [50, 0, 0]})
    found = totals.life.chi2_bounds(by="part", exposure="hours", failures="removals", pool="partial")
    rate = found.query("term == 'rate'")["estimate"].tolist()
    assert rate[0] == approx(0.05, rel=0.03) and 0 < rate[1] < 1e-3
    assert rate[1] == approx(rate[2], rel=1e-12)


@pytest.mark.parametrize("dist", ["loglogistic", "frechet"])
def test_partial_pooling_where_late_entry_levels_the_likelihood_off(dist):
    random = np.random.default_rng(0)
    lives, entry = 1000 * np.exp(random.logistic(size=300) / 2), random.uniform(10, 800, 300)
    frame = pd.DataFrame(
        {"part": np.arange(300) % 6, "entry": entry, "hours": np.minimum(lives, entry + 400)}
    )
    life = frame.assign(failed=lives < entry + 400)[lives > entry].life
    whole = life.b_life(50, dist)["estimate"][0]
    assert life.b_life(50, dist, by="part", pool="partial")["estimate"].tolist() == approx(
        [whole] * 6, rel=0.2
    )


def test_a_large_fleet_of_like_parts_whose_rough_density_is_uneven():
    random = np.random.default_rng(6)
    lives, stops = 2500 * random.weibull(1.8, 15_000), random.uniform(0, 1000, 15_000)
    frame = pd.DataFrame({"part": np.arange(15_000) // 30, "hours": np.minimum(lives, stops)})
    found = frame.assign(failed=lives < stops).life.b_life(10, by="part", pool="partial")
    assert found["estimate"].to_numpy() == approx(2500 * B10 ** (1 / 1.8), rel=0.1)


@pytest.mark.parametrize("dist", ["loglogistic", "frechet"])
@pytest.mark.parametrize("seed", range(3))
def test_late_entry_that_sees_only_the_tail_gives_no_scale(dist, seed):
    """Lives that are Pareto from their entry on fit as well under any scale that is small enough."""
    random = np.random.default_rng(seed)
    entry = random.uniform(100, 800, 120)
    lives = entry * (1 + random.pareto(0.8, 120))
    frame = pd.DataFrame({"part": np.arange(120) % 6, "entry": entry, "hours": np.minimum(lives, 2 * entry)})
    with pytest.warns(lifedata.FitWarning, match="6 of 6 groups"):
        found = frame.assign(failed=lives < 2 * entry).life.b_life(10, dist, by="part", pool="partial")
    assert found["estimate"].isna().all() and set(found["status"]) == {"no_maximum"}


def test_a_plateau_far_below_the_peak_does_not_outweigh_it():
    """With early failures after late entry, the log-logistic fits nearly as well at a scale of nothing."""
    estimates = []
    for seed in range(4):
        random = np.random.default_rng(seed)
        lives, stops = 1000 * random.weibull(0.7, 400), random.uniform(0, 1500, 400)
        entry = random.uniform(0, 0.8, 400) * stops
        frame = pd.DataFrame({"part": np.arange(400) % 8, "entry": entry, "hours": np.minimum(lives, stops)})
        life = frame.assign(failed=lives < stops)[lives > entry].life
        with warnings.catch_warnings(action="ignore", category=lifedata.FitWarning):
            estimates += (
                life.b_life(50, "loglogistic", by="part", pool="partial")["estimate"].dropna().tolist()
            )
    assert len(estimates) >= 16
    assert np.abs(np.log(np.array(estimates) / (1000 * np.log(2) ** (1 / 0.7)))).max() < np.log(3)


@pytest.mark.parametrize("seed", [0, 6])
def test_a_spread_far_wider_than_that_of_the_groups_that_failed(seed):
    """Half the parts are too strong to fail. Given the weak ones alone, the shape is known to about 4%."""
    random, part = np.random.default_rng(seed), np.arange(400).repeat(8)
    lives = 1000 * np.exp(np.where(part % 2, 1, -1)) * random.weibull(10, 3200)
    step = 250 * random.uniform(0.3, 1, 3200)
    lower = np.minimum(lives // step, 4) * step
    frame = pd.DataFrame(
        {"part": part, "lower": lower, "upper": np.where(lives < 4 * step, lower + step, np.inf)}
    )
    weak = frame[part % 2 == 0].life.fit().iloc[1]
    fit = frame.life.fitted(by="part", pool="partial")
    shape = fit.parameters().iloc[1]
    assert shape["estimate"] == approx(weak["estimate"], rel=0.05)
    assert np.log(shape["conf_high"] / shape["conf_low"]) == approx(
        np.log(weak["conf_high"] / weak["conf_low"]), rel=0.3
    )
    scaled = (frame * [1, 1e-4, 1e-4]).life.b_life(by="part", pool="partial")
    assert scaled[BOUNDS].to_numpy() * 1e4 == approx(fit.b_life()[BOUNDS].to_numpy(), rel=1e-3)


@pytest.mark.parametrize("first", [100_000, 1100])
def test_a_second_cluster_that_the_fitted_spread_belies_is_noted(first):
    failures = np.array([*[first] * 7, *np.tile([900, 950, 1000, 1050, 1100], 4)])
    totals = pd.DataFrame({"lot": range(27), "hours": 1e6, "removals": failures})
    found = totals.life.chi2_bounds(exposure="hours", failures="removals", by="lot", pool="partial")
    said = re.search(r"answers scatter by ([\d.]+),", found["note"][0])
    assert (said and float(said[1])) == (approx(np.log(failures).std(), rel=0.02) if first > 1e4 else None)


def test_three_failures_in_wide_intervals_leave_the_shape_in_great_doubt():
    lower = [400, 100, 300, 100, 100, 0, 100, 300, 0]
    upper = [np.inf, np.inf, np.inf, 200, np.inf, np.inf, 200, 400, np.inf]
    frame = pd.DataFrame({"part": np.arange(9) // 3, "lower": lower, "upper": upper})
    shape = frame.life.fit("frechet", by="part", pool="partial").iloc[1]
    # Even exact failures tell its log to no better than about 0.78 over the root of their number.
    assert np.log(shape["conf_high"] / shape["conf_low"]) > 2 * 1.645 * 0.78 / np.sqrt(3)


def test_many_failures_in_like_groups_tell_the_shape_as_one_sample_does():
    random = np.random.default_rng(0)
    lower = np.floor(10 * random.weibull(5, 6000)) * 100
    frame = pd.DataFrame({"part": np.arange(6000) % 80, "lower": lower, "upper": lower + 100})
    pooled, whole = frame.life.fit(by="part", pool="partial"), frame.drop(columns="part").life.fit()
    assert pooled.loc[1, BOUNDS].tolist() == approx(whole.loc[1, BOUNDS].tolist(), rel=0.003)
