"""Priors on one family's terms. All the records are made up."""

import pickle

import numpy as np
import pandas as pd
import pytest
from brute_posterior import Posterior
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import lifedata

FIGURES = ["conf_low", "estimate", "conf_high"]
Z = stats.norm.ppf(0.975)


def stopped(hours, survivors=12):
    return pd.DataFrame(
        {"hours": [*hours, 1000], "failed": [1] * len(hours) + [0], "count": [1] * len(hours) + [survivors]}
    )


def log_range(low, high):
    return stats.norm(np.log(low * high) / 2, np.log(high / low) / (2 * Z))


def assert_shares(truth, values, row):
    assert [truth.share_below(values, own) for own in row[FIGURES]] == approx([0.05, 0.5, 0.95], abs=0.003)
    assert row["bounds"] == "posterior"


@pytest.mark.parametrize("hours", [[], [400], [1000], [150, 400, 700]])
@pytest.mark.parametrize("family", ["weibull", "loglogistic"])
def test_a_range_on_the_shape_answers_with_one_failure_or_none(family, hours):
    frame, censoring = stopped(hours), 0 if hours == [1000] else 12 / (12 + len(hours))

    def log_prior(own):
        return (
            log_range(1.5, 3).logpdf(-np.log(own.sigma))
            - np.log(own.sigma)
            + censoring / 2 * np.log(own.watched)
        )

    records = frame.life.records()
    truth = Posterior(pd.concat([records, records.tail(1).assign(lower=500, count=0)]), family, log_prior)
    fit = frame.life.fitted(family, prior={"shape": (1.5, 3)})
    b10, terms = fit.b_life(10).iloc[0], fit.parameters()
    assert_shares(truth, truth.life(10), b10)
    assert_shares(truth, np.exp(truth.mu), terms.iloc[0])
    assert_shares(truth, 1 / truth.sigma, terms.iloc[1])
    assert b10["status"] == ("ok" if hours else "no_failures")
    assert ("No unit failed" in b10["note"]) == (not hours)
    assert terms[["aic", "bic"]].isna().all(axis=None)
    assert fit.model().scale == approx(lifedata.model(terms).scale) == approx(terms["estimate"][0])


@pytest.mark.parametrize(
    ("family", "prior", "log_prior"),
    [
        (
            "weibull",
            {"shape": stats.uniform(1, 2), "b10": (300, 900)},
            lambda own: (
                stats.uniform(1, 2).logpdf(1 / own.sigma)
                - np.log(own.sigma)
                + log_range(300, 900).logpdf(np.log(own.life(10)))
            ),
        ),
        (
            "weibull",
            {"scale": stats.gamma(9, scale=250)},
            lambda own: stats.gamma(9, scale=250).logpdf(np.exp(own.mu)) + own.mu,
        ),
        (
            "lognormal",
            {"mu": (7, 8.5), "sigma": stats.triang(0.3, 0.5, 1)},
            lambda own: (
                stats.norm(7.75, 0.75 / Z).logpdf(own.mu)
                + stats.triang(0.3, 0.5, 1).logpdf(own.sigma)
                + np.log(own.sigma)
            ),
        ),
        (
            "normal",
            {"B0.5": stats.logistic(-200, 100)},
            lambda own: stats.logistic(-200, 100).logpdf(own.life(0.5)),
        ),
    ],
)
def test_any_term_or_b_life_with_any_law(family, prior, log_prior):
    frame = stopped([150, 400, 700, 820])
    truth, fit = Posterior(frame.life.records(), family, log_prior), frame.life.fitted(family, prior=prior)
    assert_shares(truth, truth.life(10), fit.b_life(10).iloc[0])
    assert_shares(truth, np.exp(-truth.cumulative_hazard(600)), fit.reliability(600).iloc[0])


@pytest.mark.parametrize("hours", [[], [150, 400]])
def test_a_gamma_prior_on_a_rate_is_conjugate(hours):
    result = stopped(hours).life.fit("exponential", prior={"rate": stats.gamma(3, scale=1e-4)}).iloc[0]
    truth = stats.gamma(3 + len(hours), scale=1 / (1e4 + 12_000 + sum(hours)))
    assert result[FIGURES].tolist() == approx(truth.ppf([0.05, 0.5, 0.95]), rel=2e-4)
    spread = np.diff(np.log(truth.ppf(stats.norm.cdf([-1, 1]))))[0] / 2
    assert (result["std_error"], result["status"]) == (approx(spread * truth.median(), rel=1e-3), "ok")


def test_a_mean_that_rests_on_a_long_tail_says_so():
    life = pd.DataFrame({"hours": [50, 80, 100], "failed": [1, 1, 0], "count": [1, 1, 10**6]}).life
    notes = [life.forecast(300, prior={"shape": own})["note"][0] for own in ((0.5, 8), (1.9, 2.1))]
    assert ["long tail" in own for own in notes] == [True, False]


def test_priors_that_cannot_serve():
    with pytest.raises(ValueError, match="gap between its peaks"):
        stopped([150]).life.fit(
            prior={"shape": stats.rv_histogram(([1, 0, 1], [1, 1.5, 2.5, 3]), density=True)()}
        )
    late = pd.DataFrame(
        {"hours": [900, 1100, 1500], "failed": [1, 1, 0], "count": [1, 1, 30], "entry": [800, 500, 1000]}
    )
    with pytest.raises(lifedata.FitError, match="Give both the life and its spread a prior"):
        late.life.b_life(10, "loglogistic", prior={"shape": (1.5, 3)})
    for options in (
        {"dist": "loglogistic", "prior": {"shape": (1.5, 3), "scale": (1e3, 1e4)}},
        {"prior": {"shape": (1.5, 3)}},
    ):
        assert late.life.b_life(10, **options)["status"][0] == "ok"


def test_a_forecast_is_the_predictive_law():
    result = (
        stopped([150, 400], 5000)
        .life.forecast(2000, "exponential", prior={"rate": stats.gamma(3, scale=1e-6)})
        .iloc[0]
    )
    truth = stats.nbinom(5, 1 / (1 + 5000 * 2000 / (1e6 + 5_000_550)))
    assert result["estimate"] == approx(truth.mean(), rel=0.01)
    assert result[["conf_low", "conf_high"]].tolist() == approx(truth.ppf([0.05, 0.95]), abs=1)


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ({"shape": (0.8, 1.2)}, "contradict the prior on shape"),
        ({"shape": stats.uniform(0.5, 1.5)}, "contradict the prior on shape"),
        ({"shape": (2, 9), "b10": (4000, 6000)}, "contradict the prior on b10"),
        ({"shape": (4.95, 5.05)}, "little of shape: what rests on it is nearly all prior"),
        ({"shape": (2, 9), "b10": (300, 3000)}, ""),
    ],
)
def test_notes_on_a_prior(prior, words):
    frame = pd.DataFrame({"hours": stats.weibull_min(5, scale=1000).ppf((np.arange(30) + 0.5) / 30)})
    result = frame.life.b_life(prior=prior).iloc[0]
    assert words in result["note"] and bool(words) == bool(result["note"]) and result["status"] == "ok"


def test_a_right_prior_is_seldom_called_wrong_and_its_intervals_hold():
    random = np.random.default_rng(4)
    shapes = np.exp(log_range(1.5, 3).rvs(600, random_state=random))
    frame = pd.DataFrame({"lot": np.arange(600).repeat(6), "hours": random.weibull(shapes.repeat(6))})
    result = frame.life.fit(by="lot", prior={"shape": (1.5, 3)}).query("term == 'shape'")
    assert ((result["conf_low"] < shapes) & (shapes < result["conf_high"])).mean() == approx(0.9, abs=0.035)
    assert result["note"].str.contains("contradict").mean() < 0.03


def test_groups_that_even_the_prior_cannot_answer():
    frame = pd.DataFrame(
        {"lot": list("aabbc"), "lower": [300, 900, 0, 0, 800], "upper": [300, np.inf, 500, 700, np.inf]}
    )
    with pytest.warns(lifedata.FitWarning, match="1 of 3 groups"):
        result = frame.life.b_life(by="lot", prior={"shape": (1.5, 3)})
    assert result["status"].tolist() == ["ok", "no_maximum", "no_failures"]
    assert result["estimate"].isna().tolist() == [False, True, False]
    with pytest.raises(lifedata.FitError, match="give that in prior="):
        stopped([]).life.b_life(prior={"b10": (300, 900)})


def test_a_fit_with_a_prior_outlives_its_call(tmp_path):
    frame = pd.concat([stopped([150, 400]).assign(lot="a"), stopped([]).assign(lot="b")])
    prior = {"shape": stats.uniform(1, 2), "b10": (300, 3000)}
    fit, expected = frame.life.fitted(by="lot", prior=prior), frame.life.hazard(500, by="lot", prior=prior)
    for same in (
        fit,
        lifedata.Fitted.load(fit.save(tmp_path / "fit.parquet")),
        pickle.loads(pickle.dumps(fit)),
    ):
        assert_frame_equal(same.hazard(500), expected)
        assert_frame_equal(same.select("b").hazard(500), expected.tail(1).reset_index(drop=True))
    chance = fit.predict(pd.DataFrame({"hours": [600], "lot": "b"}), 300).iloc[0]
    alive = fit.reliability(900, given=600).iloc[1]
    assert chance[["conf_high", "failure_probability", "conf_low"]].tolist() == approx(
        (1 - alive[FIGURES]).tolist()
    )
    page = fit.report(tmp_path / "fit.html").read_text(encoding="utf-8")
    assert "b10 between 300 and 3000" in page and "posterior medians" in page
    with pytest.raises(ValueError, match="cannot follow prior="):
        lifedata.systems.bounds(lifedata.systems.series([fit.select("a")] * 2))


def test_a_range_may_be_lengths_of_time():
    frame = stopped([150, 400])
    spans = frame.assign(age=pd.to_timedelta(frame.pop("hours"), unit="h"))
    result = spans.life.b_life(
        prior={"b10": (pd.Timedelta(days=10), pd.Timedelta(days=50))}, time_unit="hours"
    )
    assert_frame_equal(result, stopped([150, 400]).life.b_life(prior={"b10": (240, 1200)}))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prior": (1.5, 3)}, "must map terms"),
        ({"prior": {"beta": (1.5, 3)}}, "'scale', 'shape'.* not on 'beta'"),
        ({"prior": {"b100": (1.5, 3)}}, "not on 'b100'"),
        ({"prior": {"shape": 2}}, "fixed={'shape': 2}"),
        ({"prior": {"shape": (2, 2)}}, "fixed={'shape': 2}"),
        ({"prior": {"shape": (3, 1.5)}}, "the lesser first"),
        ({"prior": {"shape": (0, 3)}}, "above 0"),
        ({"prior": {"shape": (1, np.nan)}}, "finite"),
        ({"prior": {"shape": ("1", "3")}}, "two numbers"),
        ({"prior": {"shape": stats.norm(2, 1)}}, "2.3% of its weight at 0 or below"),
        ({"prior": {"shape": stats.norm}}, "with its parameters"),
        ({"prior": {"shape": stats.poisson(3)}}, "continuous"),
        ({"prior": {"shape": stats.norm(2, -1)}}, "Check its parameters"),
        ({"prior": {"shape": (1, 3)}, "fixed": {"shape": 2}}, "Keep it in one"),
        ({"prior": {"scale": (1, 3), "b10": (1, 2)}}, "Keep one"),
        ({"prior": {"b10": (1, 2)}, "fixed": {"scale": 2}}, "Keep one"),
        ({"prior": {"shape": (1, 3)}, "dist": "gamma"}, "can go in fixed="),
        ({"prior": {"shape": (1, 3)}, "method": "rrx"}, "Leave method= out"),
        ({"prior": {"shape": (1, 3)}, "bounds": "wald"}, "Leave bounds= out"),
        ({"prior": {"shape": (1, 3)}, "bounds": "calibrated"}, "nothing is simulated"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        stopped([150, 400]).life.b_life(**options)


@pytest.mark.parametrize(("apart", "noted"), [(2.6, False), (3.0, True)])
def test_a_conflict_is_noted_from_about_2_8_standard_errors(apart, noted):
    """Four normal lives with a known sd of 20 give the mean to 10, as the prior does."""
    frame, middle = pd.DataFrame({"hours": [480, 490, 510, 520]}), 500 + apart * np.hypot(10, 10)
    found = frame.life.fit("normal", fixed={"sd": 20}, prior={"mean": stats.norm(middle, 10)}).iloc[0]
    assert found["estimate"] == approx((500 + middle) / 2, rel=1e-4)
    assert ("contradict" in found["note"]) == noted
