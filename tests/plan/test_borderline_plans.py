"""Plans on either side of each limit, tie and note, against algebra and brute force."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, special, stats

import lifedata
from lifedata import Gamma, Mixture, Weibull3, plan
from lifedata.plan import _accelerated_test, _rules
from lifedata.plan._grid import least_whole

NAN = np.nan
STAGES = {"first_time": 100, "second_time": 300, "first_allowed": 1, "first_reject": 3, "allowed_failures": 4}
GUESS = {"law": "arrhenius", "duration": 100, "sigma": 0.5, "simulations": 0}
HOT = GUESS | {"use": 50, "fail_at_use": 0.001, "fail_at_highest": 0.9}


def test_a_running_pass_fail_test_follows_the_likelihood_ratio_unit_by_unit():
    test = plan.sequential(good=0.8, bad=0.4, producer_risk=0.1, consumer_risk=0.15)
    seen = set()
    for outcomes in product([0, 1], repeat=5):
        failed, tested = np.cumsum(outcomes), np.arange(1, 6)
        ratio = 3.0**failed * 0.5 ** (tested - failed)
        verdicts = np.select([ratio >= 0.85 / 0.1, ratio <= 0.15 / 0.9], ["reject", "accept"], "continue")
        end = next((k for k in range(5) if verdicts[k] != "continue"), 4)
        found = plan.decide(test, (np.flatnonzero(outcomes) + 1)[::-1], now=5).iloc[-1]
        assert found.iloc[:3].tolist() == [end + 1, failed[end], verdicts[end]]
        enough = next(n for n in range(99) if 6.0 ** failed[end] * 0.5**n <= 0.15 / 0.9)
        assert found["accept_at"] == approx(NAN if verdicts[end] == "reject" else enough, nan_ok=True)
        seen.add(verdicts[end])
    assert len(seen) == 3


@pytest.mark.parametrize(
    ("times", "now", "last"),
    [
        ([], 0, [0, 0, "continue", 100]),
        ([5], 99.9, [99.9, 1, "continue", 100]),
        ([5], 100, [100, 1, "accept", 100]),
        ([5, 100], 100, [100, 2, "continue", 300]),
        ([5, 100.1], 200, [100, 1, "accept", 100]),
        ([5, 5, 100], 500, [100, 3, "reject", NAN]),
        ([5, 5, 100.1], 500, [300, 3, "accept", 300]),
        ([5, 5, 101, 102, 300, 301], 500, [300, 5, "reject", NAN]),
    ],
)
def test_a_failure_at_the_very_end_of_a_stage_counts_within_it(times, now, last):
    found = plan.decide(plan.two_stage(**STAGES), times, now=now)
    assert found.iloc[-1].tolist() == approx(last, nan_ok=True)
    earlier = found.iloc[:-1, :3].to_numpy().tolist()
    assert earlier == [[time, k + 1, "continue"] for k, time in enumerate(times[: len(earlier)])]
    assert len(earlier) == last[1] - (last[2] == "reject")


@pytest.mark.parametrize(
    ("times", "now", "words"),
    [
        ([2, 2, 5], 9, "total units"),
        ([2, 10], 9, "no less than any"),
        ([2], [8, 9], "one such total"),
        ([0], 9, "failures_at must be a whole number of at least 1"),
        ([2.5], 9, "failures_at must be a whole"),
        ([2], 9.5, "now must be a whole"),
    ],
)
def test_an_impossible_history_of_units_is_refused(times, now, words):
    with pytest.raises(ValueError, match=words):
        plan.decide(plan.acceptance(good=0.9, bad=0.6), times, now=now)


def test_a_decision_table_shows_only_rejections_that_can_happen():
    stages = plan.decision_table(plan.two_stage(**STAGES))
    assert stages["accept_at"].tolist() == approx([100, 100, 300, 300, 300, NAN], nan_ok=True)
    assert stages["reject_by"].tolist() == approx([NAN, NAN, NAN, 100, 100, np.inf], nan_ok=True)
    assert len(plan.decision_table(plan.two_stage(**STAGES), failures=0)) == 1
    # Each failure doubles the ratio, so two at time 0 would only just reach its limit of 4.
    timed = plan.decision_table(plan.sequential_mtbf(good=2, bad=1, producer_risk=0.2, consumer_risk=0.2))
    counts = np.arange(21)
    assert timed["reject_by"].tolist() == approx(
        np.where(counts > 2, (counts - 2) * np.log(4), NAN), nan_ok=True
    )
    units = plan.decision_table(plan.sequential(good=0.8, bad=0.4, consumer_risk=0.15), failures=6)
    latest = [max((n for n in range(m, 99) if 6.0**m * 0.5**n >= 8.5), default=NAN) for m in range(7)]
    assert units["reject_by"].tolist() == approx(latest, nan_ok=True)


@pytest.mark.parametrize(
    "make",
    [
        lambda: plan.acceptance(good=0.95, bad=0.8),
        lambda: plan.acceptance(good=0.999, bad=0.99),
        lambda: plan.mtbf_acceptance(good=300, bad=100),
        lambda: plan.repair_acceptance(good=1, bad=3),
        lambda: plan.two_stage(first_time=200, second_time=400),
        lambda: plan.demonstration(reliability=0.9, confidence=0.9),
    ],
)
def test_the_default_truths_span_the_whole_curve(make):
    test = make()
    curve = plan.operating_characteristic(test)
    truth, accepted = curve["truth"].to_numpy(), curve["accept_probability"].to_numpy()
    assert (np.diff(truth) > 0).all() and np.abs(np.diff(accepted)).max() < 0.1
    assert accepted.min() < 0.04 and accepted.max() > 0.93
    named = test.filter(["good", "bad", "reliability"]).dropna(axis=1).to_numpy()
    assert ((truth[0] < named) & (named < truth[-1])).all()


@pytest.mark.parametrize(
    ("options", "best"),
    [({}, 2), ({"service_scatter": 0.55}, 1 / 0.55), ({"margin": 1, "margin_sd": 4}, 2.25)],
)
def test_the_default_truths_end_at_the_best_that_a_normal_law_allows(options, best):
    test = plan.demonstration(reliability=0.9, confidence=0.8, cv=0.5, test_lives=1.5, **options)
    assert plan.operating_characteristic(test)["truth"].iloc[-1] == approx(stats.norm.cdf(best), abs=1e-6)


@pytest.mark.parametrize(("reliability", "units"), [(0.5, 1), (0.5, 3), (0.9, 2), (0.8, 7), (0.7, 5)])
def test_a_confidence_that_is_met_exactly_needs_no_further_unit(reliability, units):
    exact = 1 - reliability**units
    found = plan.demonstration(reliability=reliability, confidence=[exact, exact + 1e-9])
    assert found["units"].tolist() == [units, units + 1]
    exact = stats.binom.sf(1, units + 2, 1 - reliability)
    found = plan.demonstration(
        reliability=reliability, confidence=[exact, exact + 1e-9], units=units + 2, failures=None
    )
    assert found["failures"].tolist() == [1, 0]


def test_a_mean_life_that_no_normal_law_gives_is_left_blank():
    found = plan.demonstration(reliability=[0.9, 0.99], confidence=0.9, cv=0.5, life=100)
    assert found["units"].tolist() == np.ceil(np.log(0.1) / np.log([0.9, 0.99])).tolist()
    assert found["mean_life"].tolist() == approx([100 / stats.norm.ppf(0.1, 1, 0.5), NAN], nan_ok=True)


def test_the_least_whole_number_is_never_below_its_start():
    start, needed = np.array(list(product([0.0, 1, 2, 7], [0, 1, 2, 3, 7, 8, 1000, 2**40 + 1]))).T
    assert least_whole(lambda n: n >= needed, start).tolist() == np.maximum(start, needed).tolist()


@pytest.mark.parametrize("prior", [0.9, (0.9,), (0.8, 0.9, 0.99), (0, 0.9), (0.9, 1), (0.9, 0.9), (0.9, 0.8)])
def test_a_prior_range_is_two_rising_chances(prior):
    with pytest.raises(ValueError, match="95% range"):
        plan.assurance(prior, reliability=0.9)


@pytest.mark.parametrize("dist", ["exponential", "gamma"])
def test_a_large_earlier_test_is_a_prior_about_its_own_estimate(dist):
    fit = pd.DataFrame({"hours": stats.expon.ppf((np.arange(400) + 0.5) / 400, scale=100)}).life.fitted(dist)
    found = plan.assurance(fit, reliability=np.exp([-1.25, -1.0]), life=100, units=1)
    assert found["prior_confidence"].tolist() == approx(stats.gamma.cdf([500, 400], 400), abs=0.05)


def accelerated(**options):
    return plan.accelerated_test(**HOT | options)


@pytest.mark.parametrize(
    ("use", "levels", "farthest"), [(50, [90, 120, 70], 1), (-60, [20, -40], 0), (50, [10, 30], 0)]
)
def test_the_highest_of_your_own_levels_is_the_farthest_from_use(use, levels, farthest):
    found = accelerated(use=use, levels=levels, units=90)
    x = 1 / (np.array(levels) + 273.15) - 1 / (use + 273.15)
    low, high = stats.norm.ppf([0.001, 0.9])
    assert found["failure_probability"].tolist() == approx(
        stats.norm.cdf(low + (high - low) * x / x[farthest])
    )


@pytest.mark.parametrize(
    ("shares", "units", "dealt"),
    [
        ([1, 1, 2], 8, [2, 2, 4]),
        ([14, 27, 59], 10, [1, 3, 6]),
        ([36, 33, 31], 10, [4, 3, 3]),
        ([1, 1, 98], 10, [1, 1, 8]),
        ([1, 1, 41, 57], 10, [1, 1, 3, 5]),
        ([1, 1, 1, 46, 51], 10, [1, 1, 1, 3, 4]),
    ],
)
def test_units_go_to_the_largest_remainders_and_every_level_gets_one(shares, units, dealt):
    found = accelerated(levels=np.linspace(90, 120, len(shares)), shares=shares, units=units)
    assert found["units"].tolist() == dealt
    assert found["share"].tolist() == approx(np.divide(shares, sum(shares)))


def test_each_note_of_an_accelerated_test_appears_only_where_it_holds(monkeypatch):
    certain = {"fail_at_use": 0.999, "fail_at_highest": 0.9999, "units": 500}
    two = "Two levels cannot show whether the stress law holds."
    best = accelerated(highest=120, **certain)
    assert best["stress"].tolist() == [50, 120] and best["share"].tolist() == approx([0.98, 0.02], abs=1e-6)
    assert best["note"][0] == f"Testing at use is nearly as good, since enough units fail there. {two}"
    assert accelerated(levels=[50, 120], **certain)["note"][0] == two
    assert accelerated(highest=120, units=500)["note"][0] == two
    assert accelerated(levels=[50, 80, 120], **certain)["note"][0] == ""
    for risk in (0.049, 0.051):
        low = optimize.brentq(
            lambda p, risk=risk: stats.binom.sf(2, 20, [p, 0.5]).prod() - (1 - risk), 0.1, 0.5
        )
        found = accelerated(levels=[50, 120], fail_at_use=low, fail_at_highest=0.5, units=40)
        assert found["too_few_probability"][0] == approx(risk)
        assert ("too few failures" in found["note"][0]) == (risk > 0.05)
    error = accelerated(levels=[90, 120], units=500)["std_error"][0]
    for factor in (1.149, 1.151):
        monkeypatch.setattr(_accelerated_test, "_simulated", lambda *_, own=factor * error: (own, 0.0))
        assert ("less precise" in accelerated(levels=[90, 120], units=500)["note"][0]) == (factor > 1.15)


@pytest.mark.parametrize(("units", "least"), [(6, 3), (6, 4), (6, 1)])
def test_a_level_with_fewer_units_than_wanted_failures_is_sure_to_have_too_few(units, least):
    found = accelerated(levels=[50, 120], fail_at_use=0.6, units=units, least_failures=least)
    assert found["too_few_probability"][0] == approx(1 - stats.binom.sf(least - 1, 3, [0.6, 0.9]).prod())


@pytest.mark.parametrize(("middle", "at_use"), [(0.2, 0.001), (0.9, 0.001), (0.5, 1e-9)])
def test_no_nearby_compromise_is_more_precise(middle, at_use):
    given = {"highest": 120, "units": 10**8, "fail_at_use": at_use}
    best = accelerated(levels=3, middle_share=middle, **given)
    (low, halfway, _), shares = best["stress"], best["share"].to_numpy()
    assert halfway + 273.15 == approx(stats.hmean([low + 273.15, 393.15]))
    assert shares[1] == middle and shares.sum() == approx(1) and shares.min() >= 0.02
    for step, moved in [(0.2, 0), (-0.2, 0), (0, 0.003), (0, -0.003)]:
        levels = [low + step, stats.hmean([low + step + 273.15, 393.15]) - 273.15, 120]
        if (others := shares + [moved, 0, -moved]).min() >= 0.02 and low + step >= 50:
            assert accelerated(levels=levels, shares=others, **given)["std_error"][0] > best["std_error"][0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"levels": 4}, "Give highest="),
        ({"highest": None}, "Give highest="),
        ({"shares": [1, 1]}, "Give highest="),
        ({"units": None, "ratio": 1}, "above 1"),
        ({"middle_share": 0.901}, "at most 0.9"),
        ({"levels": [90, 120.1]}, "beyond highest"),
        ({"levels": [90, 90, 120]}, "different stresses"),
        ({"levels": [90, 120], "shares": [1, 1, 1]}, "one value for each"),
        ({"levels": [90, 100, 120], "units": 3}, "number of units"),
        ({"fail_at_highest": 0.0009}, "no shorter"),
        ({"effect": 0.7}, "either its effect"),
        ({"shape": 2}, "with shape= or sigma="),
    ],
)
def test_an_accelerated_test_just_past_a_limit_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        accelerated(**{"highest": 120, "units": 50} | options)


def test_simulations_of_a_huge_test_are_scaled_to_its_size():
    found = accelerated(levels=[100, 120], units=10**6, simulations=260).iloc[0]
    assert found["simulated_std_error"] == approx(found["std_error"], rel=0.15)
    assert found["no_estimate_probability"] == 0


@pytest.mark.parametrize(("cost", "age"), [(3.99, np.inf), (4.01, 25)])
def test_a_jump_in_the_hazard_must_outweigh_the_planned_cost(cost, age):
    part = Weibull3(scale=100, shape=1, threshold=25)
    found = plan.replacement(part, planned_cost=1, failure_cost=cost, policy="minimal_repair").iloc[0]
    assert [found["age"], found["cost_rate"]] == approx([age, min(cost / 100, 1 / 25)])


def test_the_cheaper_of_two_jumps_in_the_hazard_is_chosen():
    causes = [Weibull3(scale=100, shape=1, threshold=10), Weibull3(scale=1, shape=1, threshold=40)]
    found = plan.replacement(
        lifedata.CompetingCauses(causes), planned_cost=1, failure_cost=[9.9, 10.1], policy="minimal_repair"
    )
    assert found["age"].tolist() == approx([40, 10])
    assert found["cost_rate"].tolist() == approx([(1 + 9.9 * 0.3) / 40, 0.1])


@pytest.mark.parametrize("policy", ["age", "block", "minimal_repair"])
def test_the_deeper_of_two_dips_is_chosen_under_each_policy(policy):
    part = Mixture([Gamma(shape=30, scale=1), Gamma(shape=120, scale=1)], [0.1, 0.9])
    ages, costs = np.linspace(0, 160, 1601), np.array([3, 20, 60, 200])
    failed = 0.1 * special.gammainc(30, ages) + 0.9 * special.gammainc(120, ages)
    planned, failures, length = 1, -np.log1p(-failed), ages
    if policy == "age":
        planned, failures = 1 - failed, failed
        length = integrate.cumulative_trapezoid(1 - failed, ages, initial=0)
    elif policy == "block":
        failures = sum(
            stats.binom.pmf(weak, n, 0.1) * special.gammainc(30 * weak + 120 * (n - weak), ages)
            for n in range(1, 7)
            for weak in range(n + 1)
        )
    rates = (planned + costs[:, None] * failures)[:, 1:] / length[1:]
    best = ages[1:][rates.argmin(axis=1)]
    assert best.min() < 30 and best.max() > 80
    found = plan.replacement(part, planned_cost=1, failure_cost=costs, policy=policy)
    assert found["age"].tolist() == approx(best, abs=0.1)
    assert found["cost_rate"].tolist() == approx(rates.min(axis=1), rel=2e-4)


def test_the_cost_at_any_age_allows_for_parts_that_are_dead_when_new():
    ages, law = np.array([1e-20, 0.01, 1, 3, 50]), stats.norm(1, 1)
    found = plan.replacement(lifedata.Normal(mean=1, sd=1), planned_cost=1, failure_cost=5, age=ages)
    uptime = np.array([integrate.quad(lambda t: special.ndtr(1 - t), 0, age)[0] for age in ages])
    assert found["cost_rate"].tolist() == approx((1 + 4 * law.cdf(ages)) / uptime)
    assert found["run_to_failure_rate"][0] == approx(5 / uptime[-1])


@pytest.mark.parametrize(("kind", "scatter"), [("sequential", 0.75), ("sequential_mtbf", 1)])
@pytest.mark.parametrize("allowed", [100, np.inf])
def test_the_work_of_a_call_counts_each_plan_and_truth_up_to_the_limit(kind, scatter, allowed):
    lines = {"accept_intercept": 28, "reject_intercept": -12, "slope": 4, "allowed_failures": allowed}
    sequential = _rules.Rule({"plan": kind} | lines)
    fixed = _rules.Rule({"plan": "acceptance", "allowed_failures": 900})
    # The lines are 10 failures apart, so the chance of going on falls to 1e-13 in 30 steps of about 20.
    longest = min(allowed, 13 * np.log(10) * 20 / scatter + 10)
    assert sequential.longest == approx(longest)
    for rules, work in ([sequential], longest), ([fixed], 10), ([fixed, sequential], longest + 10):
        _rules.check_work(rules, int(1e6 / work))
        with pytest.raises(ValueError, match="at most 1,000,000 failures"):
            _rules.check_work(rules, int(1e6 / work) + 1)
    _rules.check_work([fixed, _rules.Rule({"plan": "acceptance", "allowed_failures": 200_000})], 1)
    with pytest.raises(ValueError, match="over 200,000 failures"):
        _rules.check_work([fixed, _rules.Rule({"plan": "acceptance", "allowed_failures": 200_001})], 1)
