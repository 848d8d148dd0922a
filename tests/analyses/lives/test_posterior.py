"""Posterior bounds, and the choice that "auto" makes. All the records are made up."""

import numpy as np
import pandas as pd
import pytest
from brute_posterior import KERNELS, Posterior, matching
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import CENSORINGS, observe
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import special, stats

import lifedata

FIVE = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900]})
BOUNDS = ["conf_low", "conf_high"]


def stopped(hours, stop, survivors):
    return pd.DataFrame(
        {"hours": [*hours, stop], "failed": [1] * len(hours) + [0], "count": [1] * len(hours) + [survivors]}
    )


def assert_shares(truth, values, result):
    shares = [truth.share_below(values, bound) for bound in result[BOUNDS].iloc[0]]
    assert shares == approx([0.05, 0.95], abs=0.0015)
    assert (result["bounds"] == "posterior").all()


def test_five_failures_against_a_separate_quadrature():
    life, terms = FIVE.life.b_life(10, bounds="posterior"), FIVE.life.fit(bounds="posterior")
    assert life[BOUNDS].iloc[0].tolist() == approx([40.487, 610.115], rel=2e-5)
    assert terms[BOUNDS].iloc[1].tolist() == approx([0.7211, 2.7935], abs=1e-4)
    same = ["estimate", "std_error", "status", "loglik", "aic"]
    assert_frame_equal(terms[same], FIVE.life.fit()[same])
    assert set(terms["note"]) == {""}


@pytest.mark.parametrize(("units", "confidence"), [(2, 0.9), (3, 0.99), (8, 0.9), (8, 0.9999), (5000, 0.9)])
def test_complete_normal_samples_have_the_textbook_bounds(units, confidence):
    values = np.random.default_rng(units).normal(1e6, 2, units)
    life, options = pd.DataFrame({"hours": values}).life, {"bounds": "posterior", "confidence": confidence}
    mean, sd, tails = values.mean(), values.std(ddof=1), np.array([1 - confidence, 1 + confidence]) / 2
    terms, b10 = life.fit("normal", **options)[BOUNDS].to_numpy(), life.b_life(10, "normal", **options)
    error = sd / units**0.5
    assert (terms[0] - mean) / error == approx(stats.t.ppf(tails, units - 1), rel=1e-3)
    assert terms[1] == approx(sd * np.sqrt((units - 1) / stats.chi2.isf(tails, units - 1)), rel=1e-3)
    tolerance = stats.nct.ppf(tails, units - 1, stats.norm.ppf(0.1) * units**0.5)
    assert (b10[BOUNDS].to_numpy()[0] - mean) / error == approx(tolerance, rel=1e-3)


@pytest.mark.parametrize("censoring", CENSORINGS)
@pytest.mark.parametrize("family", KERNELS)
def test_every_family_and_censoring_against_brute_force(family, censoring):
    random = np.random.default_rng([list(KERNELS).index(family), CENSORINGS.index(censoring)])
    records = observe(100 * random.weibull(3, 24 if censoring == "current_status" else 14), censoring, random)
    failed = records[records["upper"] < np.inf]
    blind = failed["count"][(failed["lower"] == 0) & (failed["entry"] == 0)].sum() / failed["count"].sum()
    units = records["count"][(records["upper"] < np.inf) | (records["lower"] > records["entry"])].sum()
    truth = Posterior(records, family, matching(1 - failed["count"].sum() / units, blind))
    fit = records.life.fitted(family, bounds="posterior")
    if (family, censoring) == ("logistic", "truncated"):  # here the posterior never dies away
        assert_frame_equal(fit.b_life(), fit.b_life(bounds="lr"))
        return
    with np.errstate(all="ignore"):
        assert_shares(truth, truth.life(0.1), fit.b_life(0.1))
        assert_shares(truth, truth.hazard(60), fit.hazard(60))
        further = truth.cumulative_hazard(90) - truth.cumulative_hazard(50)
        assert_shares(truth, np.exp(-further), fit.reliability(90, given=50))
        spread = fit.parameters().iloc[[1]]
        assert_shares(truth, 1 / truth.sigma if spread["term"].item() == "shape" else truth.sigma, spread)


@pytest.mark.parametrize("survivors", [3, 1000, 10**9])
@pytest.mark.parametrize("hours", [[700], [990, 995], [3, 200, 420, 800]])
def test_heavy_censoring_against_a_sum_of_incomplete_gammas(hours, survivors):
    failures, share = len(hours), survivors / (survivors + len(hours))
    log_shape = np.linspace(-25, 12, 60_001)
    shape, ages = np.exp(log_shape), np.array(hours)[:, None] / 1000
    exposure = survivors + (ages**shape).sum(axis=0)
    weight = special.softmax(
        (failures - 1 + share) * log_shape + shape * np.log(ages).sum() - failures * np.log(exposure)
    )
    result = stopped(hours, 1000, survivors).life.reliability([1, 1000, 1100], bounds="posterior")
    for age, bounds in zip(result["time"] / 1000, result[BOUNDS].to_numpy(), strict=True):
        for bound, tail in zip(bounds, (0.95, 0.05), strict=True):
            if 1e-300 < bound < 1 - 1e-11:
                with np.errstate(over="ignore"):
                    hazard = -np.log(bound) * exposure * np.exp(-shape * np.log(age))
                assert weight @ special.gammainc(failures + share / 2, hazard) == approx(tail, abs=5e-4)


def test_mean_lives_and_those_that_may_be_endless():
    records = stopped([200, 350, 420, 800], 900, 3).life.records()
    truth = Posterior(records, "weibull", matching(3 / 7))
    with np.errstate(all="ignore"):
        mean, used = np.exp(truth.mu) * special.gamma(1 + truth.sigma), truth.cumulative_hazard(500)
        remaining = mean * special.gammaincc(truth.sigma, used) * np.exp(used)
    assert_shares(truth, mean, records.life.mean_life(bounds="posterior"))
    assert_shares(truth, remaining, records.life.mean_life(500, bounds="posterior"))
    # A loglogistic life has no mean once its shape is 1 or less.
    truth = Posterior(records, "loglogistic", matching(3 / 7))
    low, high = records.life.mean_life(dist="loglogistic", bounds="posterior")[BOUNDS].iloc[0]
    with np.errstate(all="ignore"):
        mean = np.where(truth.sigma < 1, np.exp(truth.mu) / np.sinc(truth.sigma), np.inf)
    assert truth.share_below(mean, low) == approx(0.05, abs=0.002)
    assert high == np.inf and truth.weight[truth.sigma >= 1].sum() > 0.05


def test_a_test_that_stopped_at_a_failure_has_the_exact_prior():
    at_failure, tied = stopped([200, 350, 420], 420, 9), stopped([200, 420, 420], 420, 9)
    for frame, censoring in ((at_failure, 0), (tied, 0.75), (stopped([200, 350, 420], 400, 9), 0.75)):
        truth = Posterior(frame.life.records(), "weibull", matching(censoring))
        assert_shares(truth, truth.life(10), frame.life.b_life(10, bounds="posterior"))


def test_known_terms():
    by_time, exposure = stopped([200, 350, 420], 500, 9), 970 + 9 * 500
    rate = by_time.life.fit("exponential", bounds="posterior")[BOUNDS].iloc[0]
    assert rate.tolist() == approx(stats.gamma.ppf([0.05, 0.95], 3 + 0.75 / 2) / exposure, rel=1e-4)
    sd = FIVE.life.fit("normal", fixed={"mean": 900}, bounds="posterior")
    squares = ((FIVE["hours"] - 900) ** 2).sum()
    assert sd[BOUNDS].iloc[1].tolist() == approx(np.sqrt(squares / stats.chi2.isf([0.05, 0.95], 5)), rel=1e-4)
    known = FIVE.life.b_life(fixed={"scale": 900, "shape": 2}, bounds="posterior").iloc[0]
    assert known["conf_low"] == known["estimate"] == known["conf_high"]
    unfailed = stopped([], 500, 9).life
    assert_frame_equal(*(unfailed.b_life(fixed={"shape": 2}, bounds=own) for own in ("posterior", "lr")))


def test_answers_that_no_parameter_moves_and_one_side():
    result = FIVE.life.reliability([0, 300, np.inf], bounds="posterior", sides="lower", confidence=0.95)
    both = FIVE.life.reliability(300, bounds="posterior")
    assert result[BOUNDS].to_numpy().tolist() == [[1, 1], [approx(both["conf_low"][0]), 1], [0, 0]]


def test_a_large_fleet_is_gathered_without_loss():
    random = np.random.default_rng(1)
    lives, stops = np.exp(random.normal(9.5, 1, 6000)), random.uniform(0, 1500, 6000).round(1)
    fleet = pd.DataFrame({"hours": np.minimum(lives, stops), "failed": lives < stops})
    whole = pd.concat(
        [fleet.assign(entry=0.0), pd.DataFrame({"hours": [2e-9], "failed": False, "entry": 1e-9})]
    )
    gathered, every_row = (own.life.b_life(1, "lognormal", bounds="posterior") for own in (fleet, whole))
    assert gathered[BOUNDS].to_numpy() == approx(every_row[BOUNDS].to_numpy(), rel=1e-5)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from(sorted(KERNELS)), st.sampled_from([1e-6, 3.0, 1e8]))
def test_groups_order_and_unit_do_not_matter(seed, family, stretch):
    random = np.random.default_rng(seed)
    lots = [
        observe(50 * random.weibull(2, 12), own, random).assign(lot=own) for own in ("right", "inspection")
    ]
    together = pd.concat(lots).sample(frac=1, random_state=seed)
    together[["lower", "upper", "entry"]] *= stretch
    grouped = together.life.b_life(5, family, by="lot", bounds="posterior")
    alone = pd.concat([own.life.b_life(5, family, bounds="posterior") for own in lots[::-1]])
    assert grouped[BOUNDS].to_numpy() / stretch == approx(alone[BOUNDS].to_numpy(), rel=2e-4, abs=2e-3)


def test_auto_chooses_for_each_group():
    random = np.random.default_rng(2)
    sizes = {"few": 8, "late": 8, "late, many": 60, "more": 99, "most": 100}
    lots = [
        pd.DataFrame({"lot": lot, "hours": 1 + random.weibull(2, size), "entry": 0.5 * ("late" in lot)})
        for lot, size in sizes.items()
    ]
    life, options = pd.concat(lots).life, {"by": "lot", "simulations": 199}
    result = life.b_life(bounds="auto", **options)
    assert result["bounds"].tolist() == ["posterior", "calibrated", "lr", "posterior", "lr"]
    assert set(result["note"]) == {""}
    for place, method in enumerate(result["bounds"]):
        assert result[BOUNDS].iloc[place].tolist() == approx(
            lots[place].life.b_life(bounds=method, simulations=199)[BOUNDS].iloc[0].tolist()
        )
    assert 'bounds="auto" is the safer' in life.b_life(by="lot")["note"][0]
    assert "With late entry" in life.b_life(by="lot", bounds="posterior")["note"][1]
    assert FIVE.life.b_life(10, "gamma", bounds="auto", simulations=199)["bounds"][0] == "calibrated"


def test_auto_calibrates_a_mixture_of_many_failures():
    random = np.random.default_rng(3)
    mixed = pd.DataFrame({"hours": np.append(random.exponential(5, 30), 100 * random.weibull(6, 50))})
    assert (
        mixed.life.b_life(50, "exponential+weibull", bounds="auto", simulations=39)["bounds"][0]
        == "calibrated"
    )


def test_bands_of_plots_are_those_of_auto():
    def band(ax):
        return (
            pd.DataFrame(ax.collections[0].get_paths()[0].vertices)
            .groupby(0)[1]
            .agg(["min", "max"])
            .iloc[5:-5]
        )

    from matplotlib.figure import Figure

    drawn = band(ax := FIVE.life.plot("reliability", Figure().subplots()))
    assert "posterior bounds" in ax.get_title("left") + ax.get_title()
    assert drawn.to_numpy() == approx(FIVE.life.reliability(drawn.index, bounds="auto")[BOUNDS].to_numpy())
    late = pd.DataFrame({"hours": [410, 620, 700, 850, 990, 1130, 1500, 1900], "entry": 100}).life
    drawn = band(ax := late.plot("reliability", Figure().subplots(), simulations=4000)).iloc[[15, 30, 45]]
    assert "calibrated bounds" in ax.get_title("left") + ax.get_title()
    exact, rough = (late.reliability(drawn.index, bounds=own)[BOUNDS].to_numpy() for own in ("auto", "lr"))
    assert np.abs(drawn.to_numpy() - exact).sum() < np.abs(rough - exact).sum() / 3


@pytest.mark.parametrize(
    "call",
    [
        lambda bounds: FIVE.life.b_life(10, "gamma", bounds=bounds, simulations=39),
        lambda bounds: FIVE.life.b_life(10, method="rrx", bounds=bounds, simulations=39),
        lambda bounds: FIVE.assign(mode=list("ababa")).life.failure_modes(
            "mode", bounds=bounds, simulations=39
        ),
        lambda bounds: lifedata.systems.bounds(
            lifedata.systems.series([FIVE.life.fitted()] * 2), bounds=bounds, simulations=39
        ),
    ],
)
def test_what_has_no_posterior_is_sent_to_auto(call):
    with pytest.raises(ValueError, match='Posterior bounds .* Pass bounds="auto"'):
        call("posterior")
    assert set(call("auto")["bounds"]) == {"calibrated"}


def test_a_level_beyond_the_quadrature_is_refused():
    with pytest.raises(ValueError, match="Lower confidence="):
        FIVE.life.b_life(bounds="posterior", confidence=0.999999)


def test_auto_calibrates_units_that_were_inspected_once():
    ages, failed = np.arange(200.0, 1500, 100), np.array([0, 0, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 1], bool)
    life = pd.DataFrame({"lower": ages * ~failed, "upper": np.where(failed, ages, np.inf)}).life
    assert life.b_life(bounds="auto", simulations=99)["bounds"][0] == "calibrated"
    assert "first inspection" in life.b_life(bounds="posterior")["note"][0]
