"""Every column of every plan, and of the frames in `systems`, against scipy or algebra."""

import numpy as np
import pandas as pd
import pytest
from outside import INF, NAN, every_column
from scipy import integrate, optimize, stats

import lifedata
from lifedata import plan, systems

RISKS = {"producer_risk": 0.05, "consumer_risk": 0.2}


def test_no_call_is_left_out():
    with open(__file__, encoding="utf-8") as file:
        source = file.read()
    assert [name for name in plan.__all__ if f"plan.{name}(" not in source] == []


def test_demonstration():
    given = {
        "reliability": 0.9,
        "confidence": 0.8,
        "failures": 1,
        "shape": 2,
        "acceleration": 1.5,
        "life": 200,
    }
    given |= {"duration": 160, "true_reliability": 0.97}
    unused = dict.fromkeys(["log10_sd", "cv", "margin", "margin_sd"], NAN)
    unused |= dict.fromkeys(["true_life", "producer_risk", "service_scatter"], NAN)
    unused |= {"b_life": 200, "percent": 10, "mean_life": 100 * np.sqrt(np.pi / -np.log(0.9)), "note": ""}

    def passes(reliability, units):
        return stats.binom.cdf(1, units, 1 - reliability ** (1.2**2))

    units = next(units for units in range(2, 99) if passes(0.9, units) <= 0.2)
    found = {"units": units, "test_lives": 0.8, "true_consumer_risk": passes(0.9, units)}
    result = plan.demonstration(**given)
    every_column(
        result, **given, **unused, **found, pass_probability=passes(0.97, units), plan="demonstration"
    )
    every_column(
        plan.operating_characteristic(result, 0.95),
        truth=0.95,
        accept_probability=passes(0.95, units),
        expected_exposure=units,
        expected_failures=NAN,
    )


@pytest.mark.parametrize(
    ("given", "units", "duration", "total"),
    [
        ({"mtbf": 500, "duration": 300}, 4, 300, 1200),
        ({"mtbf": 500, "units": 5}, 5, stats.chi2.ppf(0.8, 6) * 25, stats.chi2.ppf(0.8, 6) * 125),
        ({"total_time": 1000, "duration": 900}, 2, 500, 1000),
        ({"units": 3, "duration": 100}, 3, 100, 300),
    ],
)
def test_mtbf_demonstration(given, units, duration, total):
    shared = {"confidence": 0.8, "failures": 2, "acceleration": 2, "true_mtbf": 900}
    mtbf = given.get("mtbf", 4 * total / stats.chi2.ppf(0.8, 6))
    every_column(
        plan.mtbf_demonstration(**given, **shared),
        total_time=total,
        units=units,
        duration=duration,
        mtbf=mtbf,
        true_consumer_risk=stats.poisson.cdf(2, 2 * total / mtbf),
        pass_probability=stats.poisson.cdf(2, 2 * total / 900),
        plan="mtbf_demonstration",
        **shared,
    )


@pytest.mark.parametrize("failures", [0, 1, 3, 11, 12])
@pytest.mark.parametrize(("sides", "way"), [("two", "two-sided"), ("lower", "greater"), ("upper", "less")])
def test_binomial_bounds(failures, sides, way):
    low, high = stats.binomtest(12 - failures, 12, alternative=way).proportion_ci(0.8)
    given = {"units": 12, "failures": failures, "confidence": 0.8}
    every_column(
        plan.binomial_bounds(**given, sides=sides),
        estimate=1 - failures / 12,
        conf_low=low,
        conf_high=high,
        **given,
    )


@pytest.mark.parametrize(("good", "bad"), [(0.95, 0.85), (0.5, 0.47)])
def test_acceptance(good, bad):
    sizes = np.arange(1, 3000)
    allowed = stats.binom.ppf(0.95, sizes, 1 - good)
    first = (stats.binom.cdf(allowed, sizes, 1 - bad) <= 0.2).argmax()
    units, allowed = sizes[first], int(allowed[first])
    every_column(
        plan.acceptance(good=good, bad=bad, **RISKS),
        units=units,
        allowed_failures=allowed,
        true_producer_risk=stats.binom.sf(allowed, units, 1 - good),
        true_consumer_risk=stats.binom.cdf(allowed, units, 1 - bad),
        good=good,
        bad=bad,
        **RISKS,
        plan="acceptance",
    )


def test_acceptance_of_many_failures_skips_no_shorter_plan():
    sizes = np.arange(1, 30_000)
    fair = stats.binom.cdf(stats.binom.ppf(0.95, sizes, 0.2), sizes, 0.207) <= 0.2
    assert plan.acceptance(good=0.8, bad=0.793, **RISKS)["units"].tolist() == [sizes[fair.argmax()]]


def test_acceptance_by_time():
    allowed = next(c for c in range(99) if stats.poisson.sf(c, stats.gamma.ppf(0.8, c + 1) / 2) <= 0.05)
    total = 100 * stats.gamma.ppf(0.8, allowed + 1)
    every_column(
        plan.mtbf_acceptance(good=200, bad=100, **RISKS),
        total_time=total,
        allowed_failures=allowed,
        true_producer_risk=stats.poisson.sf(allowed, total / 200),
        true_consumer_risk=0.2,
        good=200,
        bad=100,
        **RISKS,
        plan="mtbf_acceptance",
    )
    repairs = next(m for m in range(1, 99) if stats.gamma.sf(2 * stats.gamma.ppf(0.2, m), m) <= 0.05)
    total, result = 6 * stats.gamma.ppf(0.2, repairs), plan.repair_acceptance(good=3, bad=6, **RISKS)
    every_column(
        result,
        repairs=repairs,
        total_time=total,
        true_producer_risk=stats.gamma.sf(total / 3, repairs),
        true_consumer_risk=0.2,
        good=3,
        bad=6,
        **RISKS,
        plan="repair_acceptance",
    )
    law = stats.gamma(repairs, scale=4)
    spent = integrate.quad(law.sf, 0, total)[0]
    curve = plan.operating_characteristic(result, 4)
    every_column(
        curve, truth=4, accept_probability=law.cdf(total), expected_exposure=spent, expected_failures=NAN
    )


def test_a_sequential_pass_fail_test():
    per_unit = np.log(0.9 / 0.6)
    per_failure, accept, reject = np.log(4) + per_unit, np.log(0.95 / 0.2), -np.log(0.8 / 0.05)

    def outcome(reliability, units=0, failures=0):
        """The chance of acceptance and the further units, over every course of the test."""
        evidence = units * per_unit - failures * per_failure
        if failures > 3 or evidence <= reject:
            return np.zeros(2)
        if units == 14 or evidence >= accept:
            return np.array([1.0, 0])
        passed, failed = (outcome(reliability, units + 1, failures + k) for k in (0, 1))
        return reliability * passed + (1 - reliability) * failed + [0, 1]

    given = {"good": 0.9, "bad": 0.6, **RISKS, "max_units": 14, "allowed_failures": 3}
    result, good, bad = plan.sequential(**given), outcome(0.9), outcome(0.6)
    every_column(
        result,
        accept_intercept=accept / per_unit,
        reject_intercept=reject / per_unit,
        slope=per_failure / per_unit,
        true_producer_risk=1 - good[0],
        true_consumer_risk=bad[0],
        expected_if_good=good[1],
        expected_if_bad=bad[1],
        **given,
        plan="sequential",
    )
    chance, units = outcome(0.8)
    curve = plan.operating_characteristic(result, 0.8)
    every_column(
        curve, truth=0.8, accept_probability=chance, expected_exposure=units, expected_failures=0.2 * units
    )
    table = plan.decision_table(result)
    every_column(
        table, failures=[0, 1, 2, 3, 4], accept_at=[4, 9, 13, 14, NAN], reject_by=[NAN, NAN, 2, 6, INF]
    )
    log = plan.decide(result, [2, 5], now=20)
    every_column(
        log,
        exposure=[2, 5, 13],
        failures=[1, 2, 2],
        decision=["continue"] * 2 + ["accept"],
        accept_at=[9, 13, 13],
    )


def test_tests_of_mtbf_that_may_stop_early():
    def outcome(mtbf, first, second):
        """Accept with no failure by `first`, or with one by `second`."""
        early, late = np.exp(-first / mtbf), np.exp(-second / mtbf) * first / mtbf
        return early + late, mtbf * (1 - early + 1 - early - late)

    def columns(first, second):
        good, bad = outcome(400, first, second), outcome(100, first, second)
        risks = {"true_producer_risk": 1 - good[0], "true_consumer_risk": bad[0]}
        return risks | {"expected_if_good": good[1], "expected_if_bad": bad[1], "good": 400, "bad": 100}

    stages = {"first_time": 200, "second_time": 450, "first_allowed": 0, "allowed_failures": 1}
    every_column(
        plan.two_stage(**stages, good=400, bad=100),
        **stages,
        **columns(200, 450),
        first_reject=2,
        plan="two_stage",
    )
    accept, reject, slope = np.log([0.95 / 0.2, 0.05 / 0.8, 4]) / (1 / 100 - 1 / 400)
    lines = {"accept_intercept": accept, "reject_intercept": reject, "slope": slope}
    result = plan.sequential_mtbf(good=400, bad=100, **RISKS, max_time=250)
    every_column(
        result,
        **lines,
        **columns(accept, 250),
        **RISKS,
        max_time=250,
        allowed_failures=1,
        plan="sequential_mtbf",
    )
    assert len(plan.decision_table(plan.sequential_mtbf(good=400, bad=100))) == 21


def test_precision():
    def width(units):
        return stats.beta.ppf(0.9, 0.7 * units + 1, 0.3 * units) - stats.beta.ppf(
            0.1, 0.7 * units, 0.3 * units + 1
        )

    given, units = (
        {"reliability": 0.7, "width": 0.2, "confidence": 0.8},
        int(np.ceil(21 * stats.norm.ppf(0.9) ** 2)),
    )
    exact = next(units for units in range(1, 99) if width(units) <= 0.2)
    every_column(
        plan.proportion_precision(**given), units=units, exact_width=width(units), exact_units=exact, **given
    )
    # With every unit failed, the log of a lognormal median has the variance sigma**2 / units.
    given = {
        "duration": 1e6,
        "units": 40_000,
        "percent": 50,
        "confidence": 0.8,
        "assurance": 0.5,
        "least_failures": 3,
    }
    result = plan.life_test(lifedata.Lognormal(mu=0, sigma=0.5), **given, simulations=200)
    assert np.log(result.pop("true_ratio")[0]) == pytest.approx(stats.norm.ppf(0.9) / 200, rel=0.01)
    every_column(result, expected_failures=40_000, too_few_probability=0, ratio=NAN, **given)
    few = plan.life_test(lifedata.Weibull(scale=1, shape=1), duration=0.5, units=[2, 3, 9], simulations=20)
    assert few["too_few_probability"].tolist() == pytest.approx(
        stats.binom.cdf(2, [2, 3, 9], 1 - np.exp(-0.5))
    )


def test_acceleration():
    heat = {"test_celsius": 120, "use_celsius": 40}
    factor = np.exp(0.6 / 8.617333e-5 * (1 / 313.15 - 1 / 393.15))
    every_column(plan.arrhenius(**heat, activation_ev=0.6), acceleration=factor, **heat, activation_ev=0.6)
    every_column(plan.ten_degree_rule(**heat, halving=16), acceleration=32, **heat, halving=16)
    every_column(plan.inverse_power(test=6, use=4, exponent=2), acceleration=2.25, test=6, use=4, exponent=2)
    every_column(
        plan.mixed_duty(shares=[0.25, 0.75], severities=[5, 1], test=7),
        acceleration=3.5,
        mean_severity=2,
        test=7,
    )
    bound = plan.machine_bound(tested=[0.9, 0.8], calculated=[0.5, 0.9])
    every_column(
        bound,
        reliability=0.36,
        weakest_tested=0.8,
        calculated=0.45,
        estimate=0.45,
        weakest_times_estimates=0.36,
        note="no failure",
    )
    usual = plan.typical_scatter()
    assert usual.groupby("argument")[["low", "high"]].agg(list).to_dict("index") == {
        "log10_sd": dict.fromkeys(["low", "high"], [0.3, 0.3, 0.4, 0.33, 0.4]),
        "cv": dict.fromkeys(["low", "high"], [0.4, 0.3, 0.4]),
        "shape": dict.fromkeys(["low", "high"], [1.1, 1.5]),
        "exponent": {"low": [6, 9, 6, 1], "high": [6, 12, 6, 3]},
    }


def test_replacement():
    law = stats.weibull_min(3, scale=100)
    best = optimize.minimize_scalar(
        lambda age: (2 + 7 * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0],
        bounds=(1, 200),
        options={"xatol": 1e-6},
    )
    every_column(
        plan.replacement(lifedata.Weibull(scale=100, shape=3), planned_cost=[2, 9], failure_cost=9),
        age=[best.x, INF],
        cost_rate=[best.fun, 9 / law.mean()],
        saving=[1 - best.fun * law.mean() / 9, 0],
        run_to_failure_rate=9 / law.mean(),
        failure_probability=[law.cdf(best.x), 1],
        note=["", "Running to failure is best"],
        planned_cost=[2, 9],
        failure_cost=9,
        expected_failures=[law.cdf(best.x), 1],
        policy="age",
    )
    given = {
        "price": 800,
        "upkeep": 3,
        "exponent": 2,
        "running_cost": 5,
        "overhauls": 1,
        "overhaul_cost": 100,
        "overhaul_factor": 4,
    }
    best = optimize.minimize(
        lambda ages: (900 + ages**3 @ [1, 4]) / ages.sum(), [5, 3], method="Nelder-Mead", tol=1e-12
    )
    periods = {"first_period": best.x[0], "last_period": best.x[1]}
    every_column(plan.economic_life(**given), life=best.x.sum(), cost_rate=best.fun + 5, **periods, **given)


def test_frames_of_systems():
    parts = systems.series(pd.DataFrame({"part": ["a", "b"], "quantity": [2, 1], "rate": [0.1, 0.3]}))
    alive = np.exp([-0.2, -0.6])
    critical = np.exp(-1) / alive
    every_column(
        systems.importance(parts, 2),
        part=["a", "b"],
        time=2,
        birnbaum=critical,
        criticality=[2, 1] * critical * (1 - alive) / (1 - np.exp(-1)),
        unreliability=1 - alive,
        quantity=[2, 1],
        fussell_vesely=(1 - alive ** [2, 1]) / (1 - np.exp(-1)),
    )
    allowed = systems.allocate(lambda part: systems.parallel([part] * 2), reliability=0.96, at=5)
    every_column(
        allowed,
        rate=-np.log(0.8) / 5,
        mtbf=-5 / np.log(0.8),
        reliability=0.96,
        time=5,
        availability=NAN,
        mean_life=NAN,
    )
    two_stages = lifedata.Gamma(shape=2, scale=1)
    renewed = systems.renewal(two_stages, 1.5)
    every_column(
        renewed, 1e-5, time=1.5, expected_failures=0.5 + np.exp(-3) / 4, density=(1 - np.exp(-3)) / 2
    )
    # A part of two stages fails at every second event of a Poisson process.
    each = stats.poisson.pmf(np.arange(60), 1.5).reshape(-1, 2).sum(axis=1)
    enough = np.convolve(np.convolve(each, each), each).cumsum()
    needed = int((enough >= 0.95).argmax())
    asked = {"units": 3, "confidence": 0.95}
    stock = {
        "spares": needed,
        "true_confidence": enough[needed],
        "expected_failures": 3 * each @ np.arange(30),
    }
    every_column(systems.spares(two_stages, 1.5, **asked), 1e-5, **stock, time=1.5, **asked)
    safety = systems.stress_strength(lifedata.Normal(mean=10, sd=3), stats.norm(20, 4))
    every_column(safety, reliability=stats.norm.cdf(2), unreliability=stats.norm.sf(2), safety_index=2)
    down = (1 - np.exp(-2)) / 4
    states = systems.repairable(failure_rate=1, repair_rate=3).state_probabilities(0.5)
    every_column(states, time=0.5, state=[0, 1], probability=[1 - down, down], up=[True, False])


def test_assurance():
    given = {"reliability": 0.95, "confidence": 0.9}
    unused = dict.fromkeys(["life", "duration", "shape", "log10_sd", "cv"], NAN)
    every_column(
        plan.assurance(stats.beta(30, 1), **given),
        1e-4,
        units=15,
        consumer_risk=0.95**45,
        producer_risk=1 - 30 / 45 * (1 - 0.95**45) / (1 - 0.95**30),
        pass_probability=30 / 45,
        units_without_prior=45,
        risk_without_prior=0.95**15,
        prior_confidence=1 - 0.95**30,
        note="mostly on the prior",
        **given | unused,
        failures=0,
        test_lives=1,
        acceleration=1,
    )


def test_an_accelerated_test_in_which_all_fail_is_least_squares():
    model, options = lifedata.Lognormal(mu=5, sigma=0.5), {"law": "exponential", "effect": -1, "use": 0}
    found = plan.accelerated_test(
        model, **options, levels=[1, 3], shares=[3, 1], units=400, duration=1e9, percent=50
    )
    error = 0.5 * np.sqrt(1.5**2 / 300 + 0.5**2 / 100)
    assert found.pop("simulated_std_error").tolist() == pytest.approx([error] * 2, rel=0.07)
    every_column(
        found,
        stress=[1, 3],
        share=[0.75, 0.25],
        units=[300, 100],
        failure_probability=1,
        expected_failures=[300, 100],
        total_units=400,
        b_life=np.exp(5),
        std_error=error,
        ratio=np.exp(2 * stats.norm.ppf(0.95) * error),
        too_few_probability=0,
        no_estimate_probability=0,
        effect=-1,
        percent=50,
        confidence=0.9,
        note="cannot show whether the stress law holds",
    )
