"""Systems at the edges of their arguments and ages, against algebra and brute force."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, special, stats

from lifedata import Exponential, Gamma, LifeModel, Weibull, Weibull3, systems
from lifedata.systems import _analysis, _cuts, _standby, _structures

UNIT = Exponential(rate=1)


@pytest.mark.parametrize(
    ("chances", "birnbaum"),
    [([0.9, 0.8, 0.5], [0.4, 0.45, 0.72]), ([0.9, 0, 0.5], [0, 0.45, 0]), ([0, 0.8, 0], [0, 0, 0])],
)
def test_beside_a_dead_part_in_series_no_other_matters(chances, birnbaum):
    found, failed = systems.importance(systems.series(chances), at=0), 1 - np.array(chances)
    assert found["birnbaum"].tolist() == approx(birnbaum)
    assert found["criticality"].tolist() == approx(birnbaum * failed / (1 - np.prod(chances)))
    assert found["fussell_vesely"].tolist() == approx(failed / (1 - np.prod(chances)))


def test_a_row_of_a_parts_list_matters_by_its_quantity_even_if_that_is_none():
    parts = pd.DataFrame({"part": list("abc"), "quantity": [3, 0, 1], "rate": [0.1, 0.5, 0.2]})
    found, whole = systems.importance(systems.series(parts), at=2), -np.expm1(-1)
    birnbaum, failed = np.exp([-0.8, -np.inf, -0.6]), -np.expm1([-0.2, -1, -0.4])
    assert found["birnbaum"].tolist() == approx(birnbaum)
    assert found["criticality"].tolist() == approx([3, 0, 1] * birnbaum * failed / whole)
    assert found["fussell_vesely"].tolist() == approx(-np.expm1([-0.6, 0, -0.4]) / whole)


def test_an_allocation_has_a_row_for_each_target_and_age_up_to_a_limit(monkeypatch):
    monkeypatch.setattr(_analysis, "MOST_SEARCHES", 6)
    found = systems.allocate(lambda part: part, reliability=[0.2, 0.9], at=[1e-3, 5, 1e4])
    rates = np.outer(-np.log([0.2, 0.9]), [1e3, 0.2, 1e-4]).ravel()
    assert found["rate"].tolist() == approx(rates) and found["mtbf"].tolist() == approx(1 / rates)
    for targets, ages in [([0.9], range(1, 8)), ([0.9] * 7, [1]), ([0.9] * 3, [1, 2, 3])]:
        with pytest.raises(ValueError, match="targets times"):
            systems.allocate(lambda part: part, reliability=targets, at=list(ages))


def test_other_blocks_may_make_a_target_certain_or_impossible():
    found = systems.allocate(lambda part: systems.parallel([part, 0.9]), reliability=[0.89, 0.91], at=2)
    assert found["rate"].tolist() == approx([np.inf, np.log(10) / 2])
    with pytest.raises(ValueError, match="Even perfect parts"):
        systems.allocate(lambda part: systems.series([part, 0.9]), reliability=0.91, at=2)


@pytest.mark.parametrize(("n", "k"), [(5, 1), (5, 2), (5, 3), (5, 4), (5, 5), (45, 12), (45, 34)])
def test_unlike_blocks_are_counted_as_a_product_of_polynomials(n, k):
    rates, ages = np.linspace(0.5, 2, n), [1e-3, 0.4, 3]
    system = systems.k_out_of_n(k, [Exponential(rate=rate) for rate in rates])

    def working(rates, age):
        return reduce(np.convolve, np.c_[-np.expm1(-rates * age), np.exp(-rates * age)])

    counts = np.array([working(rates, age) for age in ages])
    assert system.reliability(ages) == approx(counts[:, k:].sum(axis=1), rel=1e-9, abs=0)
    assert system.unreliability(ages) == approx(counts[:, :k].sum(axis=1), rel=1e-9, abs=0)
    density = sum(r * np.exp(-r * 0.4) * working(rates[rates != r], 0.4)[k - 1] for r in rates)
    assert system.density(0.4) == approx(density, rel=1e-9, abs=0)


def test_the_limit_on_unlike_blocks_counts_from_the_nearer_end(monkeypatch):
    monkeypatch.setattr(_structures, "_MOST_STEPS", 12)
    chances = [0.5] * 5 + [1]
    for k in (1, 2, 5, 6):
        assert systems.k_out_of_n(k, chances).reliability(0) == approx(stats.binom.sf(k - 2, 5, 0.5))
    for k in (3, 4):
        with pytest.raises(ValueError, match="With unlike blocks"):
            systems.k_out_of_n(k, chances)
        assert systems.k_out_of_n(k, [UNIT] * 6).reliability(np.log(2)) == approx(
            stats.binom.sf(k - 1, 6, 0.5)
        )


@pytest.mark.parametrize("share", [0.25, 1])
@pytest.mark.parametrize("rates", [(2, 2), (3, 2)])
def test_a_common_cause_takes_its_share_of_the_lowest_rate(rates, share):
    pair = systems.parallel([Exponential(rate=rate) for rate in rates], common_cause=share)
    alone = np.expm1(2 * share - np.array(rates)).prod()
    assert pair.reliability(1) == approx(np.exp(-2 * share) * (1 - alone))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: systems.parallel([UNIT] * 2, common_cause=1.001), "common_cause"),
        (lambda: systems.repairable(failure_rate=1, repair_rate=1, common_cause=1.001), "common_cause"),
        (lambda: systems.standby(UNIT, active=10**9 + 1), "active"),
        (lambda: systems.standby(UNIT, switch=1.001), "switch"),
        (lambda: systems.standby(UNIT, spares=2, start=[1, 1.001]), "start is a chance"),
        (lambda: systems.standby(UNIT, spares=2, start=[1, 0]), "start is a chance"),
        (lambda: systems.standby([UNIT] * 3, spares=3), "Leave spares="),
        (lambda: systems.standby([UNIT] * 3, active=2), "Leave spares="),
        (lambda: systems.standby([UNIT, 0.9]), "needs a life"),
        (lambda: systems.standby(UNIT, active=2, start=0.9), "several active units"),
        (lambda: systems.standby(Gamma(shape=2, scale=1), active=2, dormant_rate=1), "several active units"),
        (lambda: systems.standby(Weibull3(scale=1, shape=2, threshold=1), active=2), "failure-free"),
        (lambda: systems.standby(Weibull3(scale=1, shape=2, threshold=1), switch=0.9), "failure-free"),
        (lambda: systems.standby(Weibull3(scale=1, shape=2, threshold=1), dormant_rate=1), "failure-free"),
        (lambda: systems.spares(UNIT, 1, confidence=1 - 0.9e-7), "beyond the accuracy"),
        (lambda: systems.spares(UNIT, 1.001, units=10**9), "nearly normal"),
    ],
)
def test_an_argument_just_past_its_limit_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_the_density_has_its_limit_at_age_zero_and_is_zero_once_all_have_failed():
    pair = systems.parallel([Weibull(scale=1, shape=0.5), Weibull(scale=4, shape=0.5)])
    first, second = stats.weibull_min(0.5), stats.weibull_min(0.5, scale=4)
    assert pair.density([0, 2]) == approx([0.5, first.pdf(2) * second.cdf(2) + first.cdf(2) * second.pdf(2)])
    line = systems.series([Weibull(scale=1, shape=50), UNIT])
    assert line.density([1, 1e10]) == approx([51 * np.exp(-2), 0])


def test_the_most_spares_that_are_convolved_start_after_all_their_failure_free_lives(monkeypatch):
    monkeypatch.setattr(_standby, "MOST_CONVOLVED_SPARES", 2)
    unit, ages = Weibull3(scale=2, shape=1, threshold=5), np.array([14, 15, 15.01, 18, 60])
    system, law = systems.standby(unit, spares=2), stats.gamma(3, loc=15, scale=2)
    assert system.density(ages) == approx(law.pdf(ages), rel=1e-5, abs=0)
    assert system.unreliability(ages) == approx(law.cdf(ages), rel=1e-5, abs=0)
    with pytest.raises(ValueError, match="at most 2 spares"):
        systems.standby(unit, spares=3)
    assert systems.standby(UNIT, spares=3, active=10**9).mean_life() == approx(4e-9, rel=1e-9, abs=0)


@pytest.mark.parametrize(("lines", "most"), [([2, 2, 2], 8), ([3, 4], 12)])
def test_a_network_lists_as_many_cut_sets_as_the_limit_and_no_more(monkeypatch, lines, most):
    paths = [[f"{line}.{place}" for place in range(size)] for line, size in enumerate(lines)]
    system = systems.network({name: 0.9 for path in paths for name in path}, paths=paths)
    assert len(system._cuts(9, most)) == most
    with pytest.raises(_cuts.TooManyCuts):
        system._cuts(9, most - 1)
    monkeypatch.setattr(_cuts, "MOST_CUTS", most)
    assert systems.cut_sets(system, at=0)["probability"].tolist() == approx([0.1 ** len(lines)] * most)
    assert systems.cut_sets(system, at=0, order=len(lines) - 1).empty


@pytest.mark.parametrize("every", [0.3, 4])
def test_the_moments_of_an_inspected_life_are_sums_over_its_intervals(every):
    checked = systems.inspected(Weibull(scale=1, shape=2), every, as_new=True)
    passed, checks = np.exp(-(every**2)), np.arange(500)

    def area(power, begin=0):
        return integrate.quad(lambda t: t**power * np.exp(-(t**2)), begin, every)[0]

    mean = area(0) * (passed**checks).sum()
    square = 2 * passed**checks @ (area(1) + checks * every * area(0))
    assert [checked.mean_life(), checked.sd_life()] == approx([mean, np.sqrt(square - mean**2)])
    assert checked.mean_life(given=2 * every + 0.1) == approx((area(0, 0.1) + passed * mean) * np.exp(0.01))
    assert checked.density(2 * every + 0.1) == approx(passed**2 * 0.2 * np.exp(-0.01), rel=1e-9, abs=0)
    assert checked.hazard([every + 0.1, np.inf]) == approx([0.2, every])
    assert [checked.availability(), checked.availability(every + 0.1)] == approx(
        [area(0) / every, np.exp(-0.01)]
    )


@pytest.mark.parametrize(("shape", "time", "units"), [(3, 0.5, 40), (3, 20, 1), (0.7, 4, 6), (40, 100, 25)])
def test_spares_of_gamma_lives_are_quantiles_of_the_convolved_counts(shape, time, units):
    at_least = np.append(1, special.gammainc(shape * np.arange(1, 50), time))
    enough, levels = reduce(np.convolve, [-np.diff(at_least)] * units).cumsum(), [0.02, 0.5, 0.9, 0.9999]
    found = systems.spares(Gamma(shape=shape, scale=1), time, units=units, confidence=levels)
    assert found["spares"].tolist() == enough.searchsorted(levels).tolist()
    assert found["true_confidence"].tolist() == approx(enough[found["spares"]], abs=1e-5)
    assert found["expected_failures"][0] == approx(units * at_least[1:].sum(), rel=1e-5)


class Lomax(LifeModel):
    def _log_reliability(self, t):
        return -np.log1p(t)

    def _log_density(self, t):
        return -2 * np.log1p(t)


def test_a_model_of_your_own_is_a_known_block_in_bounds():
    fit = pd.DataFrame({"hours": [1.0, 2, 4, 9]}).life.fitted("exponential")
    both, alone = (
        systems.bounds(systems.series(blocks), at=1, bounds="lr")[["estimate", "conf_low", "conf_high"]]
        for blocks in ([fit, Lomax()], [fit])
    )
    assert both["estimate"][0] == approx(np.exp(-0.25) / 2)
    assert both.to_numpy() == approx(alone.to_numpy() / 2, rel=1e-5)
