"""Targets, both risks, credit for a prior, machines and replacement policies, against scipy and algebra."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special, stats

import lifedata
from lifedata import plan

each = pytest.mark.parametrize
# Each law with a centre of 1, by its argument.
LAWS = {
    "shape": (2, 1.5, stats.weibull_min),
    "log10_sd": (0.2, 0.3, lambda own: stats.lognorm(own * np.log(10))),
    "cv": (0.2, 0.3, lambda own: stats.norm(1, own)),
}


def test_the_failures_allowed():
    found = plan.demonstration(reliability=0.8, confidence=0.9, units=[10, 20, 50], failures=None)
    assert found["failures"].tolist() == [pd.NA, 1, 5] and "Even with no failure" in found["note"][0]
    assert found["true_consumer_risk"][1:].tolist() == approx(stats.binom.cdf([1, 5], [20, 50], 0.2))


@each("name", LAWS)
@each("target", [{"mean_life": 500}, {"b_life": 500, "percent": 5}, {"b_life": 500}])
@each("differs", [False, True])
def test_a_life_as_the_target(name, target, differs):
    on_test, other, law = LAWS[name]
    service = law(other if differs else on_test)
    centre = 500 / (service.mean() if "mean_life" in target else service.ppf(target.get("percent", 10) / 100))
    given = {name: on_test, "confidence": 0.9, "failures": 1, "service_scatter": other if differs else None}
    found = plan.demonstration(**target, **given, duration=600, true_life=900).iloc[0]
    passes = [
        stats.binom.cdf(1, found["units"] - fewer, law(on_test).cdf(600 / centre / better))
        for fewer, better in ((0, 1), (1, 1), (0, 1.8))
    ]
    assert passes[0] <= 0.1 < passes[1]
    assert found[["true_consumer_risk", "pass_probability", "mean_life"]].tolist() == approx(
        [*passes[::2], centre * service.mean()]
    )
    assert plan.operating_characteristic(found.to_frame().T.infer_objects(), found["reliability"])[
        "accept_probability"
    ][0] == approx(passes[0])
    duration = plan.demonstration(**target, **given, units=12)["duration"][0]
    assert stats.binom.cdf(1, 12, law(on_test).cdf(duration / centre)) == approx(0.1)
    shown = plan.demonstration(
        **given,
        units=12,
        duration=duration,
        percent=None if "mean_life" in target else target.get("percent", 10),
    )
    assert shown[next(iter(target))][0] == approx(500)


def test_another_scatter_in_service():
    found = plan.demonstration(confidence=0.8, units=5, test_lives=3, log10_sd=0.2, service_scatter=0.3)
    assert found["reliability"][0] == approx(0.976620, abs=1e-6)


def test_both_risks():
    risks = {"reliability": 0.8, "true_reliability": 0.95, "confidence": 0.9, "producer_risk": 0.1}
    assert plan.demonstration(**risks)[["units", "failures"]].iloc[0].tolist() == [32, 3]
    longer = plan.demonstration(**risks, shape=2, test_lives=2).iloc[0]
    meets = [
        (n, c)
        for n in range(1, 40)
        for c in range(n)
        if stats.binom.cdf(c, n, 1 - 0.8**4) <= 0.1 <= 1 - stats.binom.sf(c, n, 1 - 0.95**4) - 0.8
    ]
    assert (longer["units"], longer["failures"]) == min(meets)
    timed = plan.demonstration(**risks, shape=2, units=10).iloc[0]
    assert timed["true_consumer_risk"] == approx(0.1) and timed["pass_probability"] >= 0.9
    assert (
        plan.demonstration(
            **risks | {"producer_risk": None}, shape=2, units=10, failures=timed["failures"] - 1
        )["pass_probability"][0]
        < 0.9
    )


@each("failures", [0, 2])
@each("reliability", [0.9, 0.999])
def test_a_beta_prior_is_conjugate(failures, reliability):
    found = plan.assurance(
        stats.beta(8, 0.5), reliability=reliability, confidence=0.95, failures=failures
    ).iloc[0]
    risks = stats.beta(8 + found["units"] - failures - np.arange(2), 0.5 + failures).cdf(reliability)
    assert risks[0] <= 0.05 < risks[1] and found["consumer_risk"] == approx(risks[0], rel=1e-4)
    assert found["pass_probability"] == approx(
        stats.betabinom.cdf(failures, found["units"], 0.5, 8), rel=1e-4
    )


def test_a_prior_range_with_a_longer_test():
    prior = stats.norm(special.logit([0.8, 0.99]).mean(), np.ptp(special.logit([0.8, 0.99])) / 2 / 1.959964)
    found = plan.assurance((0.8, 0.99), reliability=0.95, units=6, life=100, duration=200, shape=2).iloc[0]
    passing = [
        prior.expect(lambda x: special.expit(x) ** 24, lb=-10, ub=own) for own in (special.logit(0.95), 15)
    ]
    assert found["consumer_risk"] == approx(passing[0] / passing[1], rel=1e-4)
    assert found["risk_without_prior"] == approx(0.95**24)
    enough = plan.assurance((0.97, 0.99), reliability=0.95).iloc[0]
    assert enough[["units", "units_without_prior"]].tolist() == [0, 45] and "prior alone" in enough["note"]


def test_an_earlier_fit_as_the_prior():
    fit = pd.DataFrame({"hours": [500, 1500, 2000, 6000]}).life.fitted("exponential")
    found = plan.assurance(fit, reliability=np.exp(-0.04), life=100, duration=500).iloc[0]
    risks = stats.gamma(4, scale=1 / (10_000 + 500 * (found["units"] - np.arange(2)))).sf(4e-4)
    assert risks[0] <= 0.1 < risks[1] and found["consumer_risk"] == approx(risks[0], rel=0.01)
    assert found["units_without_prior"] == np.ceil(np.log(10) / 0.2)


def test_a_machine_whose_tests_had_failures():
    found = plan.machine_bound(units=10, failures=[0, 1, 2]).iloc[0]
    assert found[["reliability", "weakest_times_estimates", "weakest_tested"]].tolist() == approx(
        [0.467999, 0.495357, 0.550396], abs=1e-6
    )
    assert plan.machine_bound(units=[5, 9], confidence=0.8, calculated=0.5)["reliability"][0] == approx(
        0.2**0.2 / 2
    )
    bounds = plan.binomial_bounds(units=10, failures=[0, 1, 2], sides="lower")["conf_low"]
    for given in (
        {"tested": bounds},
        {"tested": bounds.tolist()},
        {"tested": [0.79, 0.55], "failures": [0, 2]},
    ):
        with pytest.raises(ValueError, match="Pass each test's units= and failures="):
            plan.machine_bound(**given)
    assert "If one had any" in plan.machine_bound(tested=bounds[:1])["note"][0]
    assert plan.machine_bound(tested=0.9, failures=0)["note"][0] == ""


def test_block_replacement_of_a_life_whose_renewals_are_known():
    def rate(age):
        return (1 + 12 * (age / 200 - (1 - np.exp(-age / 50)) / 4)) / age

    life, costs = (
        lifedata.Gamma(shape=2, scale=100),
        {"planned_cost": 1, "failure_cost": 12, "policy": "block"},
    )
    best = optimize.minimize_scalar(rate, bounds=(1, 900), options={"xatol": 1e-8})
    found = plan.replacement(life, **costs).iloc[0]
    assert found[["age", "cost_rate", "saving"]].tolist() == approx(
        [best.x, best.fun, 1 - best.fun / 0.06], rel=1e-4
    )
    assert plan.replacement(life, **costs, age=[10, 900])["cost_rate"].tolist() == approx(
        rate(np.array([10, 900])), rel=1e-5
    )
    assert plan.replacement(life, **costs | {"failure_cost": 3.9})["age"][0] == np.inf


def test_minimal_repair():
    costs = {"planned_cost": [1, 500], "failure_cost": 5, "policy": "minimal_repair"}
    found = plan.replacement(lifedata.Weibull(scale=1000, shape=2.5), **costs)
    assert found["age"].tolist() == approx(1000 * (np.array([1, 500]) / 7.5) ** 0.4, rel=1e-6)
    assert found["expected_failures"].tolist() == approx(np.array([1, 500]) / 7.5, rel=1e-5)
    level = plan.replacement(lifedata.Exponential(rate=0.01), **costs).iloc[0]
    assert level[["age", "cost_rate"]].tolist() == approx([np.inf, 0.05])
    fading = plan.replacement(lifedata.Lognormal(mu=7, sigma=0.3), **costs).iloc[0]
    assert 300 < fading["age"] < 1000 and "fades" in fading["note"]


def test_the_cost_at_a_chosen_age():
    ages = np.array([1, 300, 1e7])
    found = plan.replacement(lifedata.Weibull(scale=1000, shape=2), planned_cost=1, failure_cost=5, age=ages)
    assert found["cost_rate"].tolist() == approx(
        (5 - 4 * np.exp(-((ages / 1000) ** 2))) / (500 * np.sqrt(np.pi) * special.erf(ages / 1000))
    )
    assert found["saving"][0] < -100 and found["saving"][2] == approx(0, abs=1e-9)


RISKS = {"reliability": 0.9, "confidence": 0.9, "producer_risk": 0.1}


@each(
    ("call", "words"),
    [
        (lambda: plan.demonstration(mean_life=5, confidence=0.9), "needs the scatter"),
        (lambda: plan.demonstration(b_life=5, life=5, confidence=0.9), "in two ways"),
        (lambda: plan.demonstration(**RISKS), "needs the good design"),
        (lambda: plan.demonstration(**RISKS, true_reliability=0.8), "better than the target"),
        (lambda: plan.demonstration(**RISKS, true_reliability=0.9001), "too near the target"),
        (lambda: plan.demonstration(**RISKS, true_reliability=0.93, units=4, shape=2), "So few units"),
        (lambda: plan.demonstration(**RISKS, true_life=9, shape=2), "Give that too"),
        (lambda: plan.assurance((0.5, 0.6), reliability=0.9), "rules the target out"),
        (lambda: plan.assurance((90, 99), reliability=0.9), "95% range"),
        (lambda: plan.assurance(stats.norm(0.9, 0.2), reliability=0.9), "between 0 and 1"),
        (
            lambda: plan.assurance(lifedata.datasets.load("rubber_mounts").life.fitted(), reliability=0.9),
            "give life=",
        ),
        (lambda: plan.machine_bound(), "not both"),
        (lambda: plan.machine_bound(units=[5, 6], failures=[0, 1, 2]), "one value for every test"),
        (lambda: plan.machine_bound(units=5, failures=6), "more failures than units"),
        (
            lambda: plan.replacement(
                lifedata.Exponential(rate=1), planned_cost=1, failure_cost=2, policy="group"
            ),
            "policy",
        ),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@each("policy", ["block", "minimal_repair"])
@each(("scale", "shape", "threshold", "cost"), [(100, 1, 500, 20), (1e4, 1, 10, 1e4), (5000, 0.5, 50, 1000)])
def test_a_part_is_replaced_at_the_end_of_its_failure_free_life(policy, scale, shape, threshold, cost):
    part = lifedata.Weibull3(scale=scale, shape=shape, threshold=threshold)
    found = plan.replacement(part, planned_cost=1, failure_cost=cost, policy=policy).iloc[0]
    assert (found["age"], found["cost_rate"]) == approx((threshold, 1 / threshold), rel=1e-4)


def test_a_threshold_within_a_combined_life():
    causes = [lifedata.Exponential(rate=1e-5), lifedata.Weibull3(scale=100, shape=1, threshold=500)]
    found = plan.replacement(
        lifedata.CompetingCauses(causes), planned_cost=1, failure_cost=20, policy="minimal_repair"
    )
    assert (found["age"][0], found["cost_rate"][0]) == approx((500, 1 / 500 + 20e-5))


def test_labelled_tests_are_matched_by_label():
    units, failures = pd.Series({"a": 20, "b": 200}), pd.Series({"b": 0, "a": 5})
    assert plan.machine_bound(units=units, failures=failures)["reliability"][0] == approx(
        stats.beta.ppf(0.1, 15, 6)
    )
    with pytest.raises(ValueError, match="different labels"):
        plan.machine_bound(units=units, failures=failures.rename({"b": "c"}))


@each("length", [{"test_lives": 1.5}, {"duration": 600}])
def test_a_longer_and_faster_test_updates_a_beta_prior_by_bayes_rule(length):
    prior, power = stats.beta(12, 2), (1.5 * 1.2) ** 2
    found = plan.assurance(
        prior, reliability=0.85, units=6, failures=1, life=400, acceleration=1.2, shape=2, **length
    ).iloc[0]
    reliability = (np.arange(20_000) + 0.5) / 20_000
    weight, good = prior.pdf(reliability) / 20_000, reliability > 0.85
    after = weight * stats.binom.pmf(1, 6, 1 - reliability**power)
    passes = stats.binom.cdf(1, 6, 1 - reliability**power)
    expected = {
        "duration": 600,
        "test_lives": 1.5,
        "consumer_risk": after[~good].sum() / after.sum(),
        "producer_risk": np.average(1 - passes[good], weights=weight[good]),
        "pass_probability": weight @ passes,
        "prior_confidence": prior.sf(0.85),
        "risk_without_prior": stats.binom.cdf(1, 6, 1 - 0.85**power),
        "units_without_prior": 2 + stats.nbinom.isf(0.1, 2, 1 - 0.85**power),
    }
    assert found[list(expected)].to_dict() == approx(expected, rel=1e-4)


@each(
    ("passed", "failed", "known"),
    [(1, 1, True), (999, 20, True), (30, 19, True), (30, 21, False), (1000, 1, False), (30, 0, False)],
)
def test_a_bound_from_a_test_with_up_to_twenty_failures_is_recognised(passed, failed, known):
    bound = stats.beta.ppf(0.1, passed, failed + 1)
    if known:
        with pytest.raises(ValueError, match="a test had failures"):
            plan.machine_bound(tested=[0.9999, bound])
    else:
        assert plan.machine_bound(tested=[0.9999, bound])["reliability"].item() == bound


@each("planned", [0.05, 0.3])
def test_minimal_repair_of_parts_that_may_never_fail_takes_the_dip_before_the_hazard_fades(planned):
    model = lifedata.systems.parallel([lifedata.Weibull(scale=100, shape=3), 0.1])

    def cost(age):
        return (planned - np.log(0.1 + 0.9 * stats.weibull_min.sf(age, 3, scale=100))) / age

    best = optimize.minimize_scalar(cost, bounds=(1, 100))
    found = plan.replacement(model, planned_cost=planned, failure_cost=1, policy="minimal_repair").iloc[0]
    assert (found.age, found.cost_rate) == approx((best.x, best.fun), rel=1e-5)
