"""Kinds of input on which life-data software is known to go wrong."""

import numpy as np
import pandas as pd
import pytest
from oracle import family_loglik, series
from pytest import approx

import lifedata

VERBS = {
    "fit": lambda life, **options: life.fit(**options),
    "b_life": lambda life, **options: life.b_life(10, **options),
    "reliability": lambda life, **options: life.reliability(5, **options),
    "hazard": lambda life, **options: life.hazard(5, **options),
    "mean_life": lambda life, **options: life.mean_life(**options),
    "mixture": lambda life, **options: life.mixture(**options),
}


def intervals(*pairs):
    return pd.DataFrame(pairs, columns=["lower", "upper"], dtype=float)


HEAVILY_CENSORED = series([1, 2, 3, 4, 5], [(6, 100)])
NO_ANSWER = {
    "only failure is the oldest": (
        series([13760], [13467, 12011, 7798, 7928]),
        "no_maximum",
        "fixed={'shape'",
    ),
    "all tied": (series([(10, 3)]), "no_maximum", "fixed="),
    "tied with the run-outs": (series([(10, 3)], [(10, 5)]), "no_maximum", "fixed="),
    "no failures": (series([], [(100, 20)]), "no_failures", "chi2_bounds"),
    "no units": (series([(3, 0), (4, 0)]), "no_failures", "No unit failed"),
    "one interval": (intervals((1, 10)), "no_maximum", "fixed="),
    "touching intervals": (intervals((1, 2), (2, 3)), "no_maximum", "fixed="),
    "one inspection": (intervals((0, 5), (5, np.inf)), "no_maximum", "fixed="),
    "all found failed": (intervals((0, 5), (0, 9)), "no_maximum", "survivors"),
    "young failed, old working": (intervals((0, 1), (0, 4), (3, np.inf), (9, np.inf)), "no_maximum", "limit"),
    "failures hug their entries": (
        series([1.01, 10.1, 500], [5000]).assign(entry=[1, 10, 400, 450]),
        "no_maximum",
        "limit",
    ),
}


@pytest.mark.parametrize("case", NO_ANSWER)
def test_no_answer_is_said_plainly(case):
    records, status, remedy = NO_ANSWER[case]
    with pytest.raises(lifedata.FitError) as raised:
        records.life.fit_weibull()
    assert raised.value.status == status
    assert remedy in str(raised.value)


@pytest.mark.parametrize("verb", VERBS)
def test_one_group_without_an_answer_leaves_the_others_untouched(verb):
    ranks = (np.arange(40) + 0.5) / 40
    sound = series(np.append(-np.log(ranks[2::4]), 20 * (-np.log(ranks)) ** 0.25))
    parts = {"a": series([(10, 3)]), "b": sound, "c": series([], [7])}
    fleet = pd.concat([records.assign(part=name) for name, records in parts.items()])
    with pytest.warns(lifedata.FitWarning, match="2 of 3 groups") as caught:
        result = VERBS[verb](fleet.life, by="part")
    assert [warning.filename for warning in caught] == [__file__]
    assert result.groupby("part")["status"].first().tolist() == ["no_maximum", "ok", "no_failures"]
    assert (
        result.query("part != 'b'")[["estimate", "std_error", "conf_low", "conf_high"]].isna().all(axis=None)
    )
    alone = result.query("part == 'b'").drop(columns="part").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, VERBS[verb](sound.life), rtol=1e-9)


def test_known_shape_with_no_failures():
    life = series([], [(100, 20)]).life
    options = {"fixed": {"shape": 2}, "sides": "lower"}
    scale = life.fit_weibull(**options).iloc[0]
    assert (scale.estimate, scale.conf_high, scale.status, scale.bounds) == (
        np.inf,
        np.inf,
        "no_failures",
        "exact",
    )
    assert scale.conf_low == approx(294.718, rel=2e-6)
    worst = lifedata.Weibull(scale=(20 * 100**2 / np.log(10)) ** 0.5, shape=2)
    assert life.b_life(10, **options)["conf_low"][0] == approx(worst.b_life(10))
    assert life.mean_life(50, **options)["conf_low"][0] == approx(worst.mean_life(50))
    survival = life.reliability([0, 150, np.inf], **options)
    assert survival["estimate"].tolist() == [1, 1, 0]
    assert survival["conf_low"].tolist() == approx([1, worst.reliability(150), 0])
    hazard = life.hazard(80, fixed={"shape": 2}, sides="upper").iloc[0]
    assert (hazard.estimate, hazard.conf_low, hazard.conf_high) == (0, 0, approx(worst.hazard(80)))


def test_exponential_with_no_failures_agrees_with_chi_square():
    life = series([], [(100, 20), 70]).assign(entry=[30, 0]).life
    assert life.fit("exponential")["conf_high"][0] == approx(life.chi2_bounds()["conf_high"][0], rel=1e-10)


def test_known_shape_rescues_the_oldest_failure():
    ages = np.array([13760, 13467, 12011, 7798, 7928])
    fit = series(ages[:1], ages[1:]).life.fit_weibull(fixed={"shape": 2})
    assert fit["estimate"].tolist() == [approx((ages**2).sum() ** 0.5), 2]


def test_one_failure_with_older_survivors():
    assert series([50], [(100, 20)]).life.fit()["estimate"][1] == approx(1.469, abs=5e-4)


@pytest.mark.parametrize("unit", [1, 1e9, 1e-9, 1e200, 1e-200])
def test_heavy_censoring_in_any_unit(unit):
    fit = HEAVILY_CENSORED.assign(hours=lambda df: df["hours"] * unit).life.fit()
    assert (fit["estimate"] / [unit, 1]).tolist() == approx([71.83222, 1.21554], rel=5e-6)
    for column in ("std_error", "conf_low", "conf_high"):
        assert (fit[column] / [unit, 1]).tolist() == approx(
            HEAVILY_CENSORED.life.fit()[column].tolist(), rel=1e-7
        )


@pytest.mark.parametrize("bounds", ["lr", "wald"])
@pytest.mark.parametrize("records", [HEAVILY_CENSORED, series([50], [(100, 20)]), series([99, 100])])
def test_far_extrapolation(records, bounds):
    ages = [0, 1e-300, 1e-3, 100 * records["hours"].max(), 1e300, np.inf]
    table = records.life.reliability(ages, bounds=bounds)[["conf_low", "estimate", "conf_high"]].to_numpy()
    assert (np.diff(np.pad(table, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1)))) >= 0).all()
    assert (table[0].tolist(), table[-1].tolist()) == ([1, 1, 1], [0, 0, 0])


def test_intervals_over_decades():
    fit = intervals((1, 10), (10, 100), (100, 1000)).life.fit()
    assert fit["estimate"].tolist() == approx([73.39314, 0.653056], rel=1e-6)
    assert fit["loglik"][0] == approx(-3.7152, abs=5e-5)


def test_intervals_from_zero():
    life = intervals(*((k, k + 1) for k in range(11))).life
    assert life.fit()["estimate"].tolist() == approx([6.122978, 1.70117], rel=3e-6)


def test_hairline_intervals_give_the_exact_fit():
    ages = np.array([310.0, 520, 790, 1100, 1900])
    narrow = intervals(*zip(ages * (1 - 1e-8), ages, strict=True)).life.fit()
    assert narrow["conf_low"].tolist() == approx(series(ages).life.fit()["conf_low"].tolist(), rel=1e-5)


def test_left_censored_and_truncated():
    lives = 50 * np.random.default_rng(0).weibull(2.5, 4000)
    cut = np.quantile(lives, 0.85)
    records = pd.DataFrame(
        {"lower": np.where(lives < cut, 0, lives), "upper": np.maximum(lives, cut), "count": 1}
    )
    records["entry"] = lives.min() / 2
    fit = records.life.fit()
    assert fit["estimate"].tolist() == approx([50, 2.5], rel=0.1)
    assert fit["loglik"][0] == approx(family_loglik(records, "weibull", fit["estimate"]), rel=1e-10)


@pytest.mark.parametrize("verb", VERBS)
def test_negative_age_names_the_row(verb):
    with pytest.raises(lifedata.DataError, match="'first'"):
        VERBS[verb](series([-1, 2, 3]).set_axis(["first", "b", "c"]).life)


def test_age_zero():
    plain, padded = series([1, 2, 5], [7]).life.fit(), series([1, 2, 5], [0, 7]).life.fit()
    pd.testing.assert_frame_equal(plain.drop(columns="n"), padded.drop(columns="n"))
    with pytest.raises(lifedata.DataError, match=r"row 1\).*interval"):
        series([4, 0, 5]).life.fit()


def test_mixture_on_ties_is_no_spike():
    life = series([2, (8, 9), (9, 5), (20, 10)], [(20, 75)]).life
    assert life.fit()["estimate"].tolist() == approx([40.07245, 1.80936], rel=3e-6)
    with pytest.raises(lifedata.FitError) as raised:
        life.mixture()
    assert raised.value.status in ("boundary", "no_maximum")


def test_a_billion_units_in_a_row():
    fit = series([(1, 3), (2, 9), (3, 15)], [(3, 1e9)]).life.fit()
    records = series([(1, 3), (2, 9), (3, 15)], [(3, 1e9)]).life.records()
    shape = 27 / (3 * np.log(3) + 9 * np.log(1.5))  # the limit of the shape equation as survivors dominate
    assert fit["estimate"][1] == approx(shape, rel=1e-6)
    assert fit["loglik"][0] == approx(family_loglik(records, "weibull", fit["estimate"]), rel=1e-8)


@pytest.mark.parametrize("header", ["total_failures", "repairs", "r"])
def test_totals_are_not_read_as_single_failures(header):
    with pytest.raises(lifedata.DataError, match="chi2_bounds"):
        pd.DataFrame({"total_hours": [900, 4000, 2500], header: [0, 3, 2]}).life.fit_weibull()
