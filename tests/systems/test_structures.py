"""Block diagrams and standby against checked answers, enumeration and an independent simulation."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import lifedata
from lifedata.systems import allocate, importance, k_out_of_n, network, parallel, series, standby

BRIDGE = [("in", 1, "a"), ("in", 2, "b"), (1, 2, "c"), (1, "out", "d"), (2, "out", "e")]


def E(rate):
    return lifedata.Exponential(rate=rate)


@pytest.mark.parametrize(
    ("system", "age", "reliability", "mean"),
    [
        (series([E(1 / 160), E(1 / 320), E(1 / 600)]), 0, 1, 90.5660),
        (series([E(3.2e-7)] * 12_600), 50, 0.817422, 248.016),
        (parallel([E(0.01)] * 2), 50, 0.845182, 150),
        (standby(E(0.01)), 50, 0.909796, 200),
        (standby(E(4e-4), dormant_rate=6e-5), 100, 0.999106, 4673.91),
        (series([parallel([E(2.3e-4)] * 2), E(5e-5), parallel([E(4e-4)] * 2)]), 1000, 0.812049, 2596.06),
        (k_out_of_n(2, [E(1.5e-4)] * 4), 600, 0.997614, 7222.22),
        (k_out_of_n(3, [E(4e-4)] * 5), 0, 1, 1958.33),
        (standby(E(1.2e-7), spares=3, active=1024), 10_000, 0.963679, 32552.1),
        (standby(lifedata.Weibull(scale=1000, shape=2)), 1500, 0.634187, 1000 * np.pi**0.5),
        (network(dict.fromkeys("abcde", 0.9), edges=BRIDGE), 7, 0.978480, np.inf),
        (
            network(dict.fromkeys("AaBbX", 0.9), paths=map(list, ["Aa", "Bb", "Xa", "Xb"])),
            7,
            0.987390,
            np.inf,
        ),
    ],
)
def test_checked_answers(system, age, reliability, mean):
    assert system.reliability(age) == approx(reliability, abs=5e-7)
    assert system.mean_life() == approx(mean, rel=2e-6)


def test_checked_densities_and_allocations():
    hot, cold = parallel([E(0.01)] * 2), standby(E(0.01))
    found = [hot.density(50), hot.hazard(50), cold.density(50), cold.hazard(50)]
    assert found == approx([4.773024e-3, 5.647334e-3, 3.032653e-3, 3.333333e-3], rel=3e-7)
    builds = (lambda p: parallel([series([p] * 5000)] * 2), lambda p: series([parallel([p] * 2)] * 5000))
    assert [allocate(build, reliability=0.9, at=10)["rate"][0] for build in builds] == approx(
        [7.60261e-6, 4.60098e-4], rel=2e-6
    )


def test_small_probabilities_keep_their_digits():
    parts = {"a": E(1e-8), "b": E(2e-8), "c": E(3e-8)}
    for system, expected in [
        (parallel([E(1e-8)] * 3), 1e-24),
        (parallel(parts), 6e-24),
        (network(parts, paths=[["a"], ["b"], ["c"]]), 6e-24),
        (series([parallel(parts)] * 2), 12e-24),
        (standby(E(1e-8), spares=2), 1e-24 / 6),
        (standby(lifedata.Weibull(scale=1e4, shape=2)), 1e-16 / 6),
    ]:
        assert system.unreliability(1) == approx(expected, rel=1e-6, abs=0)


def random_system(rng, depth, size):
    """A system, and lives simulated for it by sorting and adding."""
    kind = rng.integers(4) if depth else 4 + rng.integers(2)
    if kind >= 4:
        scale, shape = rng.uniform(50, 200), rng.uniform(0.7, 4)
        unit = lifedata.Weibull(scale=scale, shape=shape)
        lives = scale * rng.weibull(shape, (2, size))
        return (unit, lives[0]) if kind == 4 else (standby(unit), lives.sum(axis=0))
    blocks, lives = zip(
        *(random_system(rng, depth - 1, size) for _ in range(5 if kind == 3 else 3)), strict=True
    )
    if kind == 3:
        paths = [np.min([lives[k] for k in path], axis=0) for path in ([0, 3], [1, 4], [0, 2, 4], [1, 2, 3])]
        return network(dict(zip("abcde", blocks, strict=True)), edges=BRIDGE), np.max(paths, axis=0)
    return (series(blocks) if kind == 2 else k_out_of_n(kind + 1, blocks)), np.sort(lives, axis=0)[2 - kind]


@pytest.mark.parametrize("seed", range(5))
def test_random_nested_systems_against_simulation(seed):
    system, lives = random_system(np.random.default_rng(seed), 2, 100_000)
    ages = np.quantile(lives, [0.05, 0.5, 0.95])
    assert system.unreliability(ages) == approx([0.05, 0.5, 0.95], abs=0.006)
    slope = (system.unreliability(ages * 1.0001) - system.unreliability(ages * 0.9999)) / (2e-4 * ages)
    assert system.density(ages) == approx(slope, rel=1e-4)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_random_networks_against_enumeration(seed, directed):
    rng = np.random.default_rng(seed)
    pairs = [(0, 1), (1, 2), (2, 5), *(rng.choice(6, 2, replace=False).tolist() for _ in range(8))]
    edges, chances = [(*pair, k % 9) for k, pair in enumerate(pairs)], rng.uniform(0.3, 0.9, 9)
    total, birnbaum = 0.0, np.zeros(9)
    for works in map(np.array, product([False, True], repeat=9)):
        reached = {0}
        for _, (a, b, name) in product(range(5), edges):
            if works[name] and (a in reached or (b in reached and not directed)):
                reached |= {a, b}
        own = np.where(works, chances, 1 - chances)
        total += own.prod() * (5 in reached)
        birnbaum += np.where(works, 1, -1) * own.prod() / own * (5 in reached)
    system = network(dict(enumerate(chances)), edges=edges, source=0, sink=5, directed=directed)
    assert system.reliability(0) == approx(total)
    assert importance(system, 0).sort_values("part")["birnbaum"].tolist() == approx(birnbaum)


def test_large_systems():
    rates = np.random.default_rng(0).uniform(1e-9, 2e-9, 100_000)
    assert series(pd.DataFrame({"rate": rates, "Qty": 2})).b_life(50) == approx(np.log(2) / (2 * rates.sum()))
    assert k_out_of_n(500, [E(1)] * 1000).mean_life() == approx((1 / np.arange(500, 1001)).sum())
    unlike = k_out_of_n(500, [E(1)] * 500 + [E(2)] * 500)
    for age in (0.3, 0.5, 1.0):
        both = np.convolve(*(stats.binom.pmf(np.arange(501), 500, np.exp(-rate * age)) for rate in (1, 2)))
        assert [unlike.reliability(age), unlike.unreliability(age)] == approx(
            [both[500:].sum(), both[:500].sum()], abs=0, rel=1e-9
        )


@pytest.mark.parametrize(("active", "dormant_rate", "switch"), [(1, 0, 1), (1, 0.004, 0.9), (3, 0, 0.8)])
def test_convolution_agrees_with_the_closed_form(active, dormant_rate, switch):
    closed, convolved = (
        standby(unit, 3, active, dormant_rate, switch)
        for unit in (E(0.01), lifedata.Weibull(scale=100, shape=1))
    )
    ages = closed.b_life([1e-6, 10, 50, 99.99])
    assert convolved.unreliability(ages) == approx(closed.unreliability(ages), rel=1e-6, abs=0)
    assert convolved.hazard(ages) == approx(closed.hazard(ages), rel=1e-6, abs=0)
    assert closed.mean_life() == approx(integrate.quad(closed.reliability, 0, 5000)[0])


@pytest.mark.parametrize(
    ("unit", "total"),
    [
        (lifedata.Gamma(shape=0.5, scale=10), stats.gamma(2.5, scale=10)),
        (lifedata.Normal(mean=100, sd=8), stats.norm(500, 8 * 5**0.5)),
        (lifedata.Weibull3(scale=10, shape=1, threshold=30), stats.gamma(5, 150, 10)),
    ],
)
def test_sums_with_known_laws(unit, total):
    shares = [0.001, 0.3, 0.9]
    assert standby(unit, spares=4).unreliability(total.ppf(shares)) == approx(shares, abs=1e-6)


def test_a_parts_list_and_its_importance():
    parts = pd.DataFrame(
        {"Part": ["relay", "diode", "case"], "Quantity": [2, 30, 1], "Failure rate": [5e-6, 1e-6, 0]}
    )
    table = importance(series(parts), 1)
    assert table["part"].tolist() == ["relay", "diode", "case"]
    assert table["criticality"].tolist() == approx([0.25, 0.75, 0], abs=1e-4)
    nested = importance(series({"valve": 0.99, "pumps": parallel([0.9, 0.8])}), 0)
    assert dict(zip(nested["part"], nested["birnbaum"], strict=True)) == approx(
        {"valve": 0.98, "pumps/1": 0.198, "pumps/2": 0.099}
    )


CLIQUE = [(*pair, k) for k, pair in enumerate(combinations(range(14), 2))]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: k_out_of_n(3, [0.9, 0.9]), "at most 2"),
        (lambda: series([]), "at least one"),
        (lambda: parallel([1.5]), "from 0 to 1"),
        (lambda: series(pd.DataFrame({"rate": [-1.0]})), "negative"),
        (lambda: series(pd.DataFrame({"rate (FIT)": [5.0]})), "rescale"),
        (lambda: series(pd.DataFrame({"rate": [5.0], "off": [3]})), "pass quantity="),
        (lambda: network({"a": 0.9}, edges=[("in", 1, "a")]), "No chain"),
        (lambda: network({"a": 0.9, "b": 0.9}, paths=[["a"]]), "used nowhere"),
        (lambda: network(dict.fromkeys(range(91), 0.9), edges=CLIQUE, source=0, sink=13), "too tangled"),
        (lambda: standby(E(1), dormant_rate=-1), "at least 0"),
        (lambda: standby(0.9), "needs a life"),
        (lambda: allocate(lambda part: series([part, 0.8]), reliability=0.9, at=1), "perfect parts"),
    ],
)
def test_bad_systems(call, message):
    with pytest.raises(ValueError, match=message):
        call()
