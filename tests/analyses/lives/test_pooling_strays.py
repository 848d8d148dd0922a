"""Partial pooling of fleets in which a group is nothing like the rest. All the records are made up."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import lifedata

FIGURES = ["conf_low", "estimate", "conf_high"]
STRAY = "This group is too unlike the others"
LAWS = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}


def inspected_lots(lots, units, ratio):
    """Exponential lives with a mean of a million, but `ratio` times that in lot 0."""
    random, ages = np.random.default_rng(0), np.array([0, 0.15, 0.4, 1, 2.5, np.inf])
    counts = random.multinomial(units, np.diff(-np.exp(-ages)), lots)
    ages = 1e6 * np.outer([ratio, *[1] * (lots - 1)], ages)
    columns = {"lower": ages[:, :-1], "upper": ages[:, 1:], "count": counts}
    return pd.DataFrame(
        {"lot": np.arange(lots).repeat(5)} | {name: own.ravel() for name, own in columns.items()}
    )


def like_lots_and(lot, lots, dist):
    """Each like lot has 100 units, and those that fail by 1,000 hours do so at their quantiles."""
    scores = LAWS[dist].ppf((np.arange(100) + 0.5) / 100)
    like = pd.DataFrame({"hours": 1000 * np.exp(0.5 * np.minimum(scores, 0)), "failed": scores < 0})
    return pd.concat(
        [lot.assign(lot=0), *(like.assign(lot=own) for own in range(1, lots))], ignore_index=True
    )


@pytest.mark.parametrize(
    ("lots", "units", "ratio"), [(400, 20_000, 0.05), (400, 5000, 400), (300, 10**6, 0.05), (8, 10_000, 1e-5)]
)
def test_a_lot_with_thousands_of_failures_keeps_its_own_life(lots, units, ratio):
    frame = inspected_lots(lots, units, ratio)
    fit = frame.life.fitted(by="lot", pool="partial")
    found = fit.b_life(10)
    truth = -1e6 * np.log(0.9) * np.array([ratio, *[1] * (lots - 1)])
    assert found[FIGURES].to_numpy() == approx(truth[:, None] * np.ones(3), rel=0.05)
    assert found[FIGURES].to_numpy()[0] == approx(
        frame.life.b_life(10, by="lot", pool="shape")[FIGURES].to_numpy()[0], rel=0.002
    )
    assert set(found["status"]) == {"ok"}
    assert found["note"].str.startswith(STRAY).tolist() == [True] + [False] * (lots - 1)
    assert f"without 1 of {lots} groups" in found["note"][1] and "its shape" in found["note"][0]
    assert fit.parameters().query("term == 'spread'")["conf_high"].max() < 4 / np.sqrt(units)


@pytest.mark.parametrize(("lots", "units", "score"), [(200, 3, -4), (200, 1, -8), (20, 1, -7)])
def test_a_small_lot_that_failed_early_has_the_bounds_of_a_known_sigma(lots, units, score):
    early = pd.DataFrame({"hours": [1000 * np.exp(0.5 * score)] * units, "failed": True})
    life = like_lots_and(early, lots, "lognormal").life
    own = stats.lognorm(0.5 / np.sqrt(units), scale=early["hours"][0]).ppf([0.05, 0.5, 0.95])
    for fixed, within in ({"sigma": 0.5}, 0.002), (None, 0.02):
        found = life.b_life(50, "lognormal", by="lot", pool="partial", fixed=fixed)[FIGURES].to_numpy()
        assert found[0] == approx(own, rel=within)
        assert found[1:, 1] == approx(1000, rel=0.01)


@pytest.mark.parametrize("dist", LAWS)
def test_a_stray_leaves_the_answers_of_the_others_as_they_were(dist):
    frame = like_lots_and(pd.DataFrame({"hours": [6.0, 9, 11, 12, 17], "failed": True}), 50, dist)
    options = {
        "by": "lot",
        "pool": "partial",
        "fixed": {"sigma": 0.5} if dist == "lognormal" else {"shape": 2},
    }
    found, without = (own.life.b_life(50, dist, **options) for own in (frame, frame.query("lot > 0")))
    assert found[FIGURES].to_numpy()[1:] == approx(without[FIGURES].to_numpy(), rel=1e-4)
    assert 5 < found["conf_low"][0] < 11 < found["conf_high"][0] < 25


@pytest.mark.parametrize(("usual", "count"), [(20_000, 400_000), (20_000, 1000), (2, 400), (60, 0)])
def test_a_stray_rate_has_the_gamma_law_of_its_own_count(usual, count):
    counts = [count, *np.random.default_rng(1).poisson(usual, 399)]
    totals = pd.DataFrame({"lot": range(400), "hours": 1e6, "removals": counts})
    found = totals.life.chi2_bounds(exposure="hours", failures="removals", by="lot", pool="partial")
    rates = found.query("term == 'rate'")
    # With no failure, the upper bound is the exact one.
    own = stats.gamma(max(count, 1), scale=1e-6).ppf([0.05, 0.5, 0.95])
    assert rates[FIGURES].to_numpy()[0] == approx(own, rel=0.02)
    assert rates["estimate"].to_numpy()[1:] == approx(usual / 1e6, rel=0.3 if usual < 100 else 0.01)
    assert rates["status"].tolist() == ["ok" if count else "no_failures"] + ["ok"] * 399
    assert "so it stands alone" in rates["note"].iloc[0]
    assert ("No unit failed" in rates["note"].iloc[0]) == (count == 0)


def test_a_stray_that_was_never_seen_working_has_no_answer():
    frame = inspected_lots(60, 500, 1).query("lot > 0")
    dead = pd.DataFrame({"lot": [0], "lower": 0.0, "upper": 1000.0, "count": 20})
    with pytest.warns(lifedata.FitWarning, match="1 of 60 groups"):
        found = pd.concat([dead, frame]).life.b_life(10, by="lot", pool="partial")
    assert found["status"].tolist() == ["no_maximum"] + ["ok"] * 59
    assert found.loc[0, FIGURES].isna().all() and STRAY in found["note"][0]
    assert found["estimate"].to_numpy()[1:] == approx(-1e6 * np.log(0.9), rel=0.05)


def test_a_stray_is_forecast_and_stored_by_its_own_life(tmp_path):
    fit = inspected_lots(100, 5000, 0.05).life.fitted(by="lot", pool="partial")
    found = fit.forecast(5e4, simulations=200)
    running = 5000 * np.exp(-2.5)
    assert found["estimate"].to_numpy()[:2] == approx(running * -np.expm1([-1, -0.05]), rel=0.12)
    assert_frame_equal(lifedata.Fitted.load(fit.save(tmp_path / "fit.parquet")).b_life(10), fit.b_life(10))


@pytest.mark.parametrize("tail", [stats.norm(), stats.expon(-1), stats.gumbel_l()])
def test_fleets_that_follow_one_law_have_no_strays(tail):
    random = np.random.default_rng(2)
    for lots, usual in (4, 500), (12, 3), (40, 10_000), (1000, 30):
        counts = random.poisson(usual * np.exp(0.7 * tail.rvs(lots, random_state=random)))
        totals = pd.DataFrame({"lot": range(lots), "hours": 1e4, "removals": counts})
        found = totals.life.chi2_bounds(exposure="hours", failures="removals", by="lot", pool="partial")
        assert not found["note"].str.contains("too unlike").any()


@pytest.mark.parametrize(("dist", "law"), [("normal", stats.norm), ("gumbel", stats.gumbel_l)])
@pytest.mark.parametrize("seed", range(2))
def test_row_order_is_nothing_to_a_fleet_with_a_lot_that_was_all_found_failed(dist, law, seed):
    random, lot = np.random.default_rng(seed), np.arange(12).repeat(40)
    lives = 1000 + 12 * (np.linspace(-3.5, 2, 12)[lot] + law.rvs(size=480, random_state=random))
    ages = random.uniform(980, 1020, 480)
    failed = (lives < ages) | (lot == 0)
    frame = pd.DataFrame(
        {"lot": lot, "lower": np.where(failed, 0, ages), "upper": np.where(failed, ages, np.inf)}
    )
    found, shuffled = (
        own.life.b_life(50, dist, by="lot", pool="partial")
        for own in (frame, frame.sample(frac=1, random_state=0))
    )
    assert set(found["status"]) == {"ok"}
    assert shuffled[FIGURES].to_numpy() == approx(found[FIGURES].to_numpy(), abs=0.1)
    truth = 1000 + 12 * (np.linspace(-3.5, 2, 12) + law.median())
    assert found["estimate"].to_numpy()[3:] == approx(truth[3:], abs=12)


def test_a_strays_many_failures_do_not_narrow_the_total_of_the_others():
    fleet = pd.DataFrame({"lot": np.arange(1, 101).repeat(2), "hours": [50.0, 100] * 100})
    fleet = fleet.assign(
        failed=[True, False] * 100, count=np.ravel([[lot % 4 == 0, 1000] for lot in range(100)])
    )
    stray = pd.DataFrame({"lot": [0], "hours": 1.0, "failed": True, "count": 5000})
    options = {"dist": "exponential", "by": "lot", "pool": "partial", "total": True}
    found = pd.concat([stray, fleet]).life.forecast(10_000, **options).iloc[-1]
    # 25 failures in ten million hours, and 100,000 units that run for 10,000 more.
    rate = stats.gamma(25, scale=1e-7).ppf([0.05, 0.95])
    assert found[["conf_low", "conf_high"]].tolist() == approx(-1e5 * np.expm1(-1e4 * rate), rel=0.06)


@pytest.mark.parametrize("failed", [500, 900])
def test_strays_that_cannot_tell_the_shape_leave_its_prior_as_it_was(failed):
    counts = np.ravel([[own, 1000 - own] for own in [failed] * 5 + [100] * 95])
    frame = pd.DataFrame(
        {"lot": np.arange(200) // 2, "lower": [0, 1000] * 100, "upper": [1000, np.inf] * 100, "count": counts}
    )
    found = frame.life.fit(by="lot", pool="partial", prior={"shape": (1, 4)})
    assert "without 5 of 100" in found["note"].iloc[-1] and "contradict" not in found["note"].iloc[-1]
    prior = (
        frame.tail(190).life.fit(by="lot", pool="partial", prior={"shape": (1, 4)}).loc[1, FIGURES].tolist()
    )
    assert found.loc[1, FIGURES].tolist() == approx(prior, rel=0.01)
    assert found["estimate"][1] == approx(2, rel=0.01)


def test_a_late_stray_with_no_proper_law_leaves_the_others_their_answers():
    random, lot = np.random.default_rng(3), np.arange(20).repeat(100)
    scales = np.where(lot == 0, 10, 1000)
    lives, entry = scales * np.exp(random.logistic(size=2000) / 2), scales * random.uniform(0.2, 0.5, 2000)
    frame = pd.DataFrame({"lot": lot, "hours": lives, "entry": entry})[lives > entry]
    frame = frame.drop(frame.query("lot == 0").index[8:])
    with pytest.warns(lifedata.FitWarning, match="1 of 20 groups"):
        found = frame.life.b_life(50, "loglogistic", by="lot", pool="partial")
    assert found["estimate"].to_numpy()[1:] == approx(1000, rel=0.15)
    assert np.isnan(found["estimate"][0]) and 'pass pool="shape"' in found["note"][0]
    assert frame.life.b_life(50, "loglogistic", by="lot", pool="shape")["estimate"][0] == approx(10, rel=0.5)
