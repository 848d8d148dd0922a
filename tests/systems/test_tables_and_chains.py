"""The tables of densities and the solvers of chains, against laws that have closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import linalg, sparse, special, stats

from lifedata import Gamma, Lognormal, Mixture, Weibull3
from lifedata.systems import _chains, _densities
from lifedata.systems._densities import TooRough, density_of, edges_for, log_sum_density, tabulate


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def tent(rise, fall, edges):
    """The density whose log age has an exponential tail on each side of 0."""
    peak = np.log(rise * fall / (rise + fall))
    return tabulate(lambda u: peak + np.minimum(rise * u, -fall * u), np.array(edges, float))


@pytest.mark.parametrize(("rise", "fall", "end"), [(0.004, 0.002, 650), (2, 2.5, 250)])
def test_a_table_goes_on_past_its_edges_as_a_power_of_age(rise, fall, end):
    table, u = tent(rise, fall, [-end, 0, end]), end * np.array([-1.5, -1.01, -1, -0.3, 0, 0.2, 1, 1.01, 1.5])
    early, late = np.log(fall / (rise + fall)) + rise * u, np.log(rise / (rise + fall)) - fall * u
    hazard = -late[6]
    power = fall / hazard
    late = np.where(u > end, -hazard * np.exp(power * (u - end)), late)
    assert table.log_mass == approx(0, abs=1e-9)
    assert table.log_below(u) == approx(np.where(u < 0, early, np.log1p(-np.exp(late))), abs=1e-8)
    assert table.log_above(u) == approx(np.where(u < 0, np.log1p(-np.exp(early)), late), abs=1e-8)
    slope = np.where(u > end, -power * late, fall)
    assert table(u) == approx(np.where(u < 0, early + np.log(rise), late + np.log(slope)), abs=1e-8)


def test_a_table_that_ends_while_it_is_large_has_nothing_beyond():
    table, ages = tabulate(lambda u: u - np.log(8), np.log([1, 4, 9])), np.array([0.5, 2, 4, 7, 10])
    law = stats.uniform(1, 8)
    assert np.exp(table(np.log(ages))) == approx(ages * law.pdf(ages))
    assert np.exp(table.log_below(np.log(ages))) == approx(law.cdf(ages))
    assert np.exp(table.log_above(np.log(ages))) == approx(law.sf(ages))
    assert np.exp(table.features) == approx(np.array([[2, 6], [3, 5], [3 / 8, 5 / 8]]))


def test_a_jump_keeps_the_mass_on_each_side():
    table = tabulate(lambda u: np.where(u < 0.3, 0.0, np.log(3)), np.array([0.0, 1]))
    assert np.exp(table.log_below(np.array([0.2, 0.3, 0.5, 1]))) == approx([0.2, 0.3, 0.9, 2.4], rel=1e-8)
    assert 0 < table(np.array([0.3]))[0] < np.log(3)


def test_a_spike_too_narrow_to_see_keeps_its_known_mass():
    def masses(left, right):
        return np.log((right - left) / 2 + ((left <= 0.3) & (right > 0.3)) / 2)

    table = tabulate(lambda u: np.full(u.shape, np.log(0.5)), np.array([0.0, 1]), masses)
    assert np.exp(table.log_below(np.array([0.29, 0.31, 1]))) == approx([0.145, 0.655, 1])
    spike = table.edges.searchsorted(0.3)
    assert set(table.edges[spike - 1 : spike + 1]) <= set(edges_for([table], []))


def test_a_curve_with_no_mass_gives_an_empty_table_over_the_same_ages():
    table = tabulate(lambda u: np.full(u.shape, -np.inf), np.array([-2.0, 1, 5]))
    assert table.edges.tolist() == [-2, 5] and np.exp(table.log_mass) == 0


def test_panels_that_are_done_count_towards_the_most_in_a_table(monkeypatch):
    monkeypatch.setattr(_densities, "_MOST_PANELS", 4)
    assert tent(1, 2, [-1, 1, 2, 3]).edges.tolist() == [-1, 0, 1, 2, 3]
    with pytest.raises(TooRough):
        tent(1, 2, [-1, 1, 2, 3, 4])


def test_each_panel_is_held_against_the_lesser_tail_that_it_is_in():
    left, masses = np.array([3.0, 0, 4, 1, 2]), np.array([2.0, 1, 5, 7, 3])
    lesser = [min(masses[left <= own].sum(), masses[left >= own].sum()) for own in left]
    assert np.exp(_densities._lesser_tails(left, np.log(masses))) == approx(lesser)


@pytest.mark.parametrize("shape", [0.5, 1, 3])
def test_a_table_counts_age_from_the_end_of_a_failure_free_life(shape):
    table, ages = density_of(Weibull3(scale=2, shape=shape, threshold=5), 5), np.array([1e-20, 1e-4, 1, 9])
    law = stats.weibull_min(shape, scale=2)
    assert table(np.log(ages)) == approx(law.logpdf(ages) + np.log(ages), abs=1e-4)
    assert table.log_below(np.log(ages)) == approx(law.logcdf(ages), abs=1e-4)
    assert table.log_above(np.log(ages)) == approx(law.logsf(ages), abs=1e-6)


@pytest.mark.parametrize("far", [-30, 30])
def test_a_rare_population_is_found_far_out_on_either_side(far):
    model = Mixture([Lognormal(mu=1, sigma=0.05), Lognormal(mu=far, sigma=0.05)], [1, 1e-18])
    table, u = density_of(model, 0), np.array([far / 2, far])
    assert (table.log_below if far < 0 else table.log_above)(u) == approx(np.log([1e-18, 5e-19]), abs=1e-4)


@pytest.mark.parametrize(("first", "second"), [(0.3, 0.5), (2, 900), (4000, 5000)])
def test_gamma_ages_add_their_shapes_far_into_both_tails(first, second):
    parts, law = (
        [density_of(Gamma(shape=k, scale=2), 0) for k in (first, second)],
        stats.gamma(first + second),
    )
    ages = np.r_[law.ppf([1e-40, 1e-5, 0.5]), law.isf([1e-5, 1e-40])]
    assert log_sum_density(*parts, np.log(2 * ages)) == approx(law.logpdf(ages) + np.log(ages), abs=1e-6)


def test_first_panels_are_fine_only_about_a_narrow_peak_that_has_weight():
    def flat(left, width, log_mass=0.0):
        return tabulate(lambda u: np.full(u.shape, log_mass - np.log(width)), np.array([left, left + width]))

    edges = edges_for([flat(0, 64), flat(20.3, 0.1), flat(41.3, 0.1, -24), flat(55.3, 0.1, -26)], [])
    # Quarters of the range are halved until they are within three widths of the peak.
    widths = np.diff(edges)[edges.searchsorted([5, 20.35, 41.35, 55.35]) - 1]
    assert widths.tolist() == [16, 0.25, 0.25, 16]
    edges = edges_for([flat(0, 64)], [(flat(20, 0.2), flat(20, 0.002))])
    assert np.diff(edges)[edges.searchsorted(np.logaddexp(20.1, 20.001)) - 1] == 0.25


def chain(seed, size=7):
    random = np.random.default_rng(seed)
    rates = random.random((size, size)) * (random.random((size, size)) < 0.4) + np.eye(size, k=1)
    np.fill_diagonal(rates, 0)
    exits, start = random.random(size) / 5, 0.9 * random.dirichlet(np.ones(size))
    return (sparse.csr_matrix(rates), exits, start), rates - np.diag(rates.sum(axis=1) + exits)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_both_ways_of_solving_a_chain_agree_with_linear_algebra(monkeypatch, seed, large):
    if large:
        monkeypatch.setattr(_chains, "MOST_DENSE", 0)
        monkeypatch.setattr(_chains, "_MOST_BAND_WORK", 0)
    given, generator = chain(seed)
    start, ages = given[2], np.array([0, 1e-6, 1, 20, 35, 60, 100, 150, 250, 600, 2000])
    alive = np.array([start @ linalg.expm(generator * age) for age in ages])
    found = _chains.transient(*given, ages)
    for row, chances in zip(found, alive, strict=True):
        assert row == approx([*chances, 1 - chances.sum()], rel=1e-8, abs=1e-50 * chances.sum())
    assert _chains.occupancy(*given) == approx(np.linalg.solve(-generator.T, start), rel=1e-9)
    decay, ages = -np.linalg.eigvals(generator).real.max(), np.array([601, 5000, 1e6])
    logs, hazard = _chains.far_transient(*given, ages, 600)
    assert logs == approx(np.log(alive[-2].sum()) - decay * (ages - 600), rel=1e-9)
    assert hazard == approx([decay] * 3, rel=1e-9)


def test_a_large_chain_keeps_decaying_once_its_first_states_are_empty(monkeypatch):
    monkeypatch.setattr(_chains, "MOST_DENSE", 0)
    rates, ages = sparse.csr_matrix([[0, 1.0], [0, 0]]), np.array([3, 500, 5000, 50_000])
    found = _chains.transient(rates, np.array([0, 1e-3]), np.array([1.0, 0]), ages)
    assert found[:, 1] == approx((np.exp(-ages / 1000) - np.exp(-ages)) / 0.999, rel=1e-9, abs=0)
    assert found.sum(axis=1) == approx(1)


def test_a_long_line_of_states_has_poisson_chances():
    rates, ages = sparse.csr_matrix(np.eye(400, k=1)), np.array([0.5, 120, 130, 250, 390])
    found = _chains.transient(rates, np.eye(400)[-1], np.eye(400)[0], ages)
    chances = np.c_[stats.poisson.pmf(np.arange(400), ages[:, None]), special.gammainc(400, ages)]
    assert found == approx(chances, rel=1e-9, abs=1e-30)


def test_the_long_run_is_shared_among_the_classes_that_cannot_be_left():
    rates = np.zeros((6, 6))
    rates[[0, 0, 1, 1, 2, 3, 4], [1, 2, 0, 5, 3, 4, 2]] = [1, 1, 3, 1, 1, 2, 4]
    cycle = 0.5 / (1 - 0.5 * 0.75)
    found = _chains.long_run(sparse.csr_matrix(rates), np.eye(6)[0])
    assert found == approx([0, 0, *(cycle * np.array([4, 2, 1]) / 7), 1 - cycle])
