"""Far tails, bounded laws, huge fleets, and arguments that are pandas objects."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, linalg, special, stats

import lifedata
from lifedata import Exponential, Weibull, systems


@pytest.mark.parametrize("age", [1e5, 1e9])
def test_a_chain_past_underflow(age):
    unit = systems.repairable(failure_rate=0.01, repair_rate=0.1)
    assert [unit.hazard(age), unit.mean_life(given=age)] == approx([0.01, 100])
    pair = systems.repairable(failure_rate=0.01, repair_rate=0.1, units=2)
    slowest = -np.linalg.eigvals([[-0.02, 0.02], [0.1, -0.11]]).max()
    assert pair.hazard([10 * age, np.inf]) == approx([slowest] * 2)


def test_a_line_of_stages_past_underflow():
    stages, law = (
        systems.markov([(k, k + 1, 1.0) for k in range(4)], down=4),
        lifedata.Gamma(shape=4, scale=1),
    )
    assert stages.hazard([600, 2000, 1e5]) == approx(law.hazard([600, 2000, 1e5]), rel=1e-9)
    assert stages.reliability(2003, given=2000) == approx(law.reliability(2003, given=2000), rel=1e-9)


def test_a_large_chain_past_underflow():
    ring = [(k, (k + step) % 300, 0.5) for k in range(300) for step in (1, 17, 101)]
    chain = systems.markov([*ring, *((k, "down", 0.5) for k in range(300))], down="down")
    assert chain.hazard([10, 5000]) == approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("stress", "strength"),
    [
        (stats.beta(2, 5), stats.beta(5, 2)),
        (stats.beta(0.5, 0.5), stats.beta(3, 1)),
        (stats.uniform(0, 1), stats.uniform(0.999, 1)),
        (stats.triang(0.3, 0, 2), stats.triang(0.5, 1, 3)),
        (stats.truncnorm(-2, 2, 10, 1), stats.truncnorm(-3, 3, 14, 1)),
        (stats.norm(0, 1), stats.uniform(4, 1)),
        (stats.beta(30, 40), stats.norm(0.9, 0.05)),
    ],
)
def test_bounded_stress_and_strength(stress, strength):
    low, high = max(stress.ppf(1e-16), strength.support()[0]), min(stress.support()[1], 12)
    expected = integrate.quad(
        lambda load: stress.pdf(load) * strength.cdf(load), low, high, epsabs=0, epsrel=1e-9, limit=200
    )[0]
    assert systems.stress_strength(stress, strength)["unreliability"][0] == approx(expected, rel=1e-6)


def test_stress_and_strength_that_never_meet():
    assert systems.stress_strength(stats.uniform(0, 1), stats.beta(2, 2, 2)).to_numpy().tolist() == [
        [1, 0, np.inf]
    ]


def test_pandas_arguments():
    blocks = pd.Series({"pump": 0.9, "valve": 0.8, "pipe": 0.7})
    for build in (systems.series, systems.parallel, lambda own: systems.k_out_of_n(2, own)):
        pd.testing.assert_frame_equal(
            systems.importance(build(blocks), 0), systems.importance(build(dict(blocks)), 0)
        )
    paths = [["pump", "valve"], ["pipe"]]
    edges = [("in", "x", "pump"), ("x", "out", "valve"), ("in", "out", "pipe")]
    for layout in (
        {"paths": pd.Series(paths)},
        {"paths": pd.DataFrame([paths[0], ["pipe", None]])},
        {"edges": pd.DataFrame(edges)},
        {"edges": np.array(edges)},
    ):
        assert systems.network(blocks, **layout).reliability(0) == approx(1 - 0.28 * 0.3)
    strengths = pd.Series([stats.norm(2, 1), 99.0])
    assert systems.stress_strength(0, strengths)["safety_index"][0] == approx(2)
    with pytest.raises(ValueError, match="same name"):
        systems.network(blocks.set_axis(["a", "a", "b"]), paths=[["a"], ["b"]])
    with pytest.raises(ValueError, match="must be a list"):
        systems.parallel(blocks.to_frame())


@pytest.mark.parametrize(
    ("rate", "time", "units"), [(1e-12, 1, 10**12), (1e-9, 1, 10**11), (1, 10_000, 1), (1, 0.01, 10**8)]
)
@pytest.mark.parametrize("closed_form", [True, False])
def test_spares_are_poisson_at_any_size(rate, time, units, closed_form):
    model, law = (
        Exponential(rate=rate) if closed_form else Weibull(scale=1 / rate, shape=1),
        stats.poisson(rate * time * units),
    )
    result = systems.spares(model, time, units=units, confidence=[0.05, 0.95])
    assert result["spares"].tolist() == law.ppf([0.05, 0.95]).tolist()
    assert result["true_confidence"].tolist() == approx(law.cdf(result["spares"]), abs=1e-4)
    assert result["expected_failures"][0] == approx(law.mean(), rel=1e-6)


def test_spares_of_narrow_lives_in_a_huge_fleet():
    """Every position has had two failures, and a few a third."""
    third = stats.binom(10**8, special.ndtr(-4))
    result = systems.spares(lifedata.Normal(mean=100, sd=5), 300 - 4 * 5 * 3**0.5, units=10**8)
    assert result["spares"][0] - 2 * 10**8 == approx(third.ppf(0.9), rel=1e-3)


def test_standby_keeps_a_rare_component_far_out():
    unit = lifedata.Mixture(
        [lifedata.Weibull(scale=1, shape=2), lifedata.Gamma(shape=1e4, scale=0.1)], [1 - 1e-20, 1e-20]
    )
    assert systems.standby(unit).reliability(500) == pytest.approx(2e-20, rel=1e-5, abs=0)


@pytest.mark.parametrize("active", [1, 2, 3])
def test_standby_units_that_may_fail_to_start(active):
    """With one spare the system starts if at most one unit fails to, and lasts by the Poisson law."""
    unit, t = systems.series([0.8, lifedata.Weibull(scale=1, shape=1)]), np.array([0, 0.3, 2])
    spent = active * 0.2 * 0.8**active
    expected = np.exp(-active * t) * (0.8**active * (1 + 0.8 * active * t) + spent)
    assert systems.standby(unit, active=active).reliability(t) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("target", [1e-17, 0.3, 1 - 1e-12])
def test_allocate_keeps_its_digits_at_both_ends(target):
    found = systems.allocate(lambda part: systems.series([part] * 10), reliability=target, at=5)
    assert found["rate"][0] == pytest.approx(-np.log(target) / 50, rel=1e-9, abs=0)


def test_k_out_of_n_past_underflow():
    system, working = systems.k_out_of_n(600, [lifedata.Exponential(rate=1)] * 1000), np.arange(600, 1001)
    logs = [np.logaddexp.reduce(stats.binom.logpmf(working, 1000, np.exp(-age))) for age in (2.5, 2.6)]
    with np.errstate(all="ignore"):
        assert system._log_reliability(np.array([2.5, 2.6])) == pytest.approx(logs, abs=1e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: systems.network({"a": 0.9}, edges=[("in", "out")]), "edge"),
        (lambda: systems.renewal(lifedata.Weibull(scale=1, shape=2), 20_000), "too many lives"),
        (lambda: systems.stress_strength(1, [2] * 1001), "at most 1,000"),
        (lambda: systems.stress_strength(1, np.ones((2, 2))), "Each strength"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize("age", [1e-12, 1e-6, 1.0, 30.0, 300.0])
def test_the_hazard_of_a_bridge_keeps_its_digits_in_both_tails(age):
    edges = [("in", "a", 0), ("in", "b", 1), ("a", "b", 2), ("a", "out", 3), ("b", "out", 4)]
    blocks = dict.fromkeys(range(5), Exponential(rate=1))
    bridge = systems.network(blocks, edges=edges, source="in", sink="out")
    works, fails = np.exp(-age), -np.expm1(-age)
    # A bridge is its own dual, so one polynomial gives its reliability and its unreliability.
    curve, small = np.polynomial.Polynomial([0, 0, 2, 2, -5, 2]), min(works, fails)
    reliability = curve(works) if works < fails else 1 - curve(fails)
    assert bridge.hazard(age) == approx(curve.deriv()(small) * works / reliability, rel=1e-9, abs=0)


def test_a_chain_and_an_inspected_pair_against_the_matrix_exponential():
    rates = np.array([[-0.4, 0.4], [3.0, -3.2]])
    chain = systems.markov([(0, 1, 0.4), (1, 0, 3.0), (1, 2, 0.2)], down=2)
    for age, extra in [(0.1, 0.3), (2.0, 50.0), (40.0, 1.0)]:
        now, later = (linalg.expm(rates * own)[0] for own in (age, age + extra))
        assert chain.hazard(age) == approx(0.2 * now[1] / now.sum())
        assert chain.density(age) == approx(0.2 * now[1])
        assert chain.reliability(age + extra, given=age) == approx(later.sum() / now.sum())
    pair = systems.inspected(systems.parallel([Exponential(rate=0.1)] * 2), every=4)
    passed, failed = 1 - np.expm1(-0.4) ** 2, -np.expm1(-0.1)
    assert pair.density(9) == approx(passed**2 * 0.2 * failed * (1 - failed))
    assert pair.hazard(9) == approx(0.2 * failed / (1 + failed))
