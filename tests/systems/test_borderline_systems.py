"""Systems at the edges of their arguments and ages, against algebra and brute force."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, linalg, special, stats

from lifedata import Exponential, Gamma, LifeModel, Weibull, Weibull3, systems
from lifedata.systems import _analysis, _cuts, _redundancy, _standby, _structures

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


@pytest.mark.parametrize(("shock", "switched_off"), [(0, False), (0.2, False), (0, True), (0.2, True)])
def test_a_repairable_group_follows_its_generator_written_out(shock, switched_off):
    rates = np.zeros((5, 5))
    for failed in range(4):
        rates[failed + 1, failed] = 3 * min(failed + 1, 2)
        if failed < 3 or not switched_off:
            running = min(4 - failed, 2)
            rates[failed, failed + 1] = (1 - shock) * (0.5 * running + 0.1 * (4 - failed - running))
            rates[failed, 4] += 0.5 * shock
    options = {"units": 4, "required": 2, "crews": 2, "dormant_rate": 0.1, "common_cause": shock}
    system = systems.repairable(failure_rate=0.5, repair_rate=3, fail_while_down=not switched_off, **options)
    generator = rates - np.diag(rates.sum(axis=1))
    found, size = system.state_probabilities(2), 4 if switched_off and not shock else 5
    assert found["state"].tolist() == list(range(size))
    assert found["probability"].to_numpy() == approx(linalg.expm(2 * generator)[0, :size])
    assert system.mean_life() == approx(np.linalg.solve(-generator[:3, :3], np.ones(3))[0])
    assert system.hazard(np.inf) == approx(-np.linalg.eigvals(generator[:3, :3]).real.max())


def test_a_chain_keeps_its_hazard_far_beyond_underflow_beside_early_ages():
    chain, ages = systems.markov([(0, 1, 2.0), (1, 2, 2.0)], down=[2]), np.array([0.5, 300, 1000, 1e5])
    assert chain.hazard(ages) == approx(4 * ages / (1 + 2 * ages), rel=1e-7)


def test_a_chain_that_may_reach_safety_has_no_mean_life_and_no_final_hazard():
    chain = systems.markov([("new", "safe", 1.0), ("new", "down", 3.0)], down=["down"])
    assert (chain.reliability(np.inf), chain.mean_life(), chain.hazard(np.inf)) == (approx(0.25), np.inf, 0)


@pytest.mark.parametrize("rates", [[1, np.inf], [np.inf, 1], [1, 0], [-1, 1]])
def test_each_rate_of_a_shared_load_is_finite_and_above_zero(rates):
    with pytest.raises(ValueError, match="Each of rates"):
        systems.load_sharing(rates)


def test_a_shared_load_may_have_one_rate_fewer_than_the_most_states(monkeypatch):
    monkeypatch.setattr(_redundancy, "MOST_STATES", 4)
    assert systems.load_sharing([1, 2, 5], required=2).mean_life() == approx(1 / 4 + 1 / 6 + 1 / 10)
    with pytest.raises(ValueError, match="rates"):
        systems.load_sharing([1, 2, 5, 6])


@pytest.mark.parametrize("repair_time", [0, 1, 2])
def test_a_spared_row_never_fails_only_if_it_is_mended_at_once(repair_time):
    parts = pd.DataFrame(
        {"part": ["pump"], "failure_rate": 0.1, "quantity": 2, "required": 1, "repair_time": repair_time}
    )
    system, down = systems.series(parts), 0.1 * repair_time / (1 + 0.1 * repair_time)
    assert system.unavailability() == approx(down**2)
    assert system.mean_life() == approx((0.3 + 1 / repair_time) / 0.02 if repair_time else np.inf)


def test_the_downtime_of_each_part_follows_from_its_own_unavailability():
    failing, mending = np.array([1, 2, 0.5]), np.array([9, 3, 7])
    a, b, c = (
        systems.repairable(failure_rate=own, repair_rate=back)
        for own, back in zip(failing.tolist(), mending.tolist(), strict=True)
    )
    found = systems.series({"a": a, "pair": systems.parallel({"b": b, "c": c})}).downtime()
    found, down = found.sort_values("part"), failing / (failing + mending)
    critical = np.array([1 - down[1] * down[2], (1 - down[0]) * down[2], (1 - down[0]) * down[1]])
    failures = critical * failing * (1 - down)
    assert found["unavailability"].to_numpy() == approx(down)
    assert found["birnbaum"].to_numpy() == approx(critical)
    assert found["downtime_share"].to_numpy() == approx(critical * down / (critical @ down))
    assert found["failure_share"].to_numpy() == approx(failures / failures.sum())


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_density_of_unlike_blocks_holds_at_zero_and_infinity_beside_other_ages(k):
    ages, rates = np.array([0, 0.3, 2, np.inf]), np.array([[1.0], [2], [4]])
    system = systems.k_out_of_n(k, [Weibull(scale=1 / rate, shape=1) for rate in rates.ravel()])
    alive = np.exp(-rates * ages)
    first, second = np.roll(alive, 1, axis=0), np.roll(alive, 2, axis=0)
    others = [(1 - first) * (1 - second), first + second - 2 * first * second, first * second][k - 1]
    assert system.density(ages) == approx((rates * alive * others).sum(axis=0))


def test_many_unlike_blocks_keep_a_vanishing_reliability_beside_an_ordinary_one():
    system = systems.k_out_of_n(20, [Exponential(rate=1 + place * 1e-12) for place in range(40)])
    # At a great age only the last 20 are left, and any of them ends it.
    early = 40 * np.exp(-0.7) * stats.binom.pmf(19, 39, np.exp(-0.7)) / stats.binom.sf(19, 40, np.exp(-0.7))
    assert system.hazard([0.7, 100]) == approx([early, 20])


@pytest.mark.parametrize("strength", [-20, 0, 9, 11, 40])
def test_both_chances_of_stress_and_strength_keep_their_digits(strength):
    found = systems.stress_strength(stats.norm(10, 3), stats.norm(strength, 4)).iloc[0]
    index = (strength - 10) / 5
    assert found.tolist() == approx([stats.norm.cdf(index), stats.norm.sf(index), index], rel=1e-7, abs=0)
