"""Availability, renewal and stress-strength against checked answers, algebra and scipy."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import linalg, stats

import lifedata
from lifedata import systems


def pair(failure_rate, repair_rate, **options):
    return systems.repairable(failure_rate=failure_rate, repair_rate=repair_rate, **{"units": 2} | options)


def test_checked_answers():
    assert pair(1, 5, dormant_rate=0, crews=2).availability() == approx(0.983607, abs=5e-7)
    assert pair(0.01, 2, required=2).availability() == approx(0.990050, abs=5e-7)
    found = [
        pair(0.008, 0.8, dormant_rate=0).unavailability(),
        pair(0.008, 0.8, dormant_rate=0, crews=2).unavailability(),
        *pair(0.008, 0.2, crews=2).unavailability([3, np.inf]),
        pair(0.02, 2, dormant_rate=0).mean_life(),
        pair(0.002, 0.2).mean_life(),
        pair(0.005, 0.5, units=3, required=2, dormant_rate=0, fail_while_down=False).unavailability(),
    ]
    assert found == approx(
        [9.90001e-5, 4.95025e-5, 3.18764e-4, 1.479290e-3, 5100, 25750, 3.92003e-4], rel=2e-6
    )


@pytest.mark.parametrize("units", [3, 20])
def test_quick_repair_loses_no_accuracy(units):
    system, times = pair(1e-7, 1, units=units, crews=units), np.array([0.01, 3, 1e9, np.inf])
    each = 1e-7 / (1 + 1e-7) * -np.expm1(-(1 + 1e-7) * times)
    assert system.unavailability(times) == approx(each**units, rel=1e-9, abs=0)
    assert system.mean_down_time() == approx(1 / units)
    mean = (3e-7 + 1) / 2e-14
    assert pair(1e-7, 1).mean_life() == approx(mean, rel=1e-12)
    assert pair(1e-7, 1).reliability(mean) == approx(np.exp(-1), rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_chain_against_the_matrix_exponential(seed):
    rng = np.random.default_rng(seed)
    rates = rng.uniform(0, 1, (9, 9)) * (rng.random((9, 9)) < 0.5) * (1 - np.eye(9))
    rates[7:, :7], rates[6] = 0, 0
    table = pd.DataFrame(
        [(i, j, rates[i, j]) for i, j in np.ndindex(9, 9) if i != j], columns=["From", "To", "Rate"]
    )
    system, generator = systems.markov(table, down=[5, 8]), rates - np.diag(rates.sum(axis=1))
    expected = [linalg.expm(generator * time)[0] for time in (2, 1e4)]
    assert system.state_probabilities([2, np.inf])["probability"].tolist() == approx(
        np.ravel(expected), abs=1e-9
    )
    generator[[5, 8]] = 0
    expected = [linalg.expm(generator * time)[0, [5, 8]].sum() for time in (2, 1e4)]
    assert system.unreliability([2, np.inf]) == approx(expected, abs=1e-9)


def test_ten_thousand_states():
    system = pair(0.3, 1, units=9999, required=7600, crews=9999)
    for time in (None, 4):
        each = 0.3 / 1.3 * (1 if time is None else -np.expm1(-1.3 * time))
        assert system.unavailability(time) == approx(stats.binom.sf(2399, 9999, each), rel=1e-7)


def test_a_chain_too_wide_to_eliminate():
    moves = [(s, s ^ 1 << k, 1.0 if s >> k & 1 else 0.01) for s in range(4096) for k in range(12)]
    wide = systems.markov(moves, down=[s for s in range(4096) if s.bit_count() > 3])
    lumped = pair(0.01, 1, units=12, required=9, crews=12)
    for ask in (lambda s: s.unavailability(), lambda s: s.mean_life(), lambda s: s.unreliability(1e6)):
        assert ask(wide) == approx(ask(lumped), rel=1e-8)


def test_renewal_and_spares():
    times = np.array([0.01, 1, 30])
    result = systems.renewal(lifedata.Gamma(shape=2, scale=1), times)
    assert result["expected_failures"].tolist() == approx(times / 2 + np.expm1(-2 * times) / 4, rel=1e-5)
    assert result["density"].tolist() == approx(-np.expm1(-2 * times) / 2, rel=1e-5)
    wearing = lifedata.Weibull(scale=100, shape=5)
    peak, trough, settled = systems.renewal(wearing, [95, 135, 3000])["density"] * wearing.mean_life()
    assert (peak > 1.5, trough < 0.7, settled) == (True, True, approx(1))
    row = systems.spares(lifedata.Exponential(rate=0.01), 300, units=7, confidence=0.95).iloc[0]
    assert [row.spares, row.true_confidence] == approx(
        [stats.poisson.ppf(0.95, 21), stats.poisson.cdf(row.spares, 21)]
    )
    row = systems.spares(wearing, 250, units=4).iloc[0]
    used = (wearing.sample(40_000 * 32).reshape(-1, 4, 8).cumsum(axis=2) <= 250).sum(axis=(1, 2))
    assert (used <= row.spares - 1).mean() < 0.9
    assert (used <= row.spares).mean() == approx(row.true_confidence, abs=0.005)


def test_stress_and_strength():
    def reliability(*laws, **options):
        return systems.stress_strength(*laws, **options)["reliability"][0]

    load = lifedata.Normal(mean=1, sd=0.1)
    parts = [stats.norm(mean, mean / 10) for mean in (1.5, 1.4, 1.4, 1.6, 1.6, 2, 2)]
    found = [reliability(load, parts), reliability(1.3, parts), reliability(load, parts[0], links=10)]
    assert found == approx([0.977028, 0.496478, 0.975148], abs=5e-7)
    assert reliability(stats.uniform(0, 4), 1) == approx(0.25)
    assert systems.stress_strength(load, stats.norm(3, 0.15))["unreliability"][0] == approx(
        stats.norm.sf(2 / np.hypot(0.1, 0.15)), rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pair(-1, 1), "above 0"),
        (lambda: pair(1, 1, required=3), "at most units"),
        (lambda: systems.markov([("a", "b", -1)], down="b"), "negative"),
        (lambda: systems.markov([("a", "b", 1)], down="c"), "are not"),
        (lambda: systems.markov([("a", "b", 1)], down="b").mtbf(), "mean_life"),
        (lambda: systems.stress_strength("high", 2), "must be a number"),
        (lambda: systems.line_utilisation([90]), "at most 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_large_chain_far_in_its_tail_has_its_least_decay_rate():
    size = 400
    rows = [(k, (k + step) % size, 50.0) for k in range(size) for step in (1, 7, 61)]
    chain = systems.markov(rows + [(k, "down", 0.5) for k in range(size)], down="down")
    assert np.log(chain.reliability([20, 200])) == approx([-10, -100], rel=1e-8)
