"""Availability, unlike spares, checks, cut sets and common causes, against algebra and simulated events."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import lifedata
from lifedata import Exponential, Weibull, systems
from lifedata.systems import parallel, repairable, series

each = pytest.mark.parametrize
PAIR = parallel([Exponential(rate=1e-4)] * 2)


def test_textbook_answers():
    plant = series(
        [
            repairable(failure_rate=0.002, repair_rate=0.05, units=2),
            repairable(failure_rate=5e-4, repair_rate=0.1),
        ]
    )
    assert [plant.unavailability(), plant.mtbf()] == approx([1 - 1.08 / 1.0832 * 0.1 / 0.1005, 1542.857])
    assert systems.standby([Weibull(scale=1000, shape=2), Weibull(scale=500, shape=1.5)]).reliability(
        1000
    ) == approx(0.703040, abs=1e-6)
    assert systems.load_sharing([1e-4, 4e-4]).reliability(2000) == approx(0.891311)
    assert systems.inspected(PAIR, every=1000).mean_life() == approx(110083.3)
    assert series(
        [Exponential.matching(reliability={100: own}) for own in (0.95, 0.97)]
    ).mean_life() == approx(1223.2, abs=0.05)
    shaft = lifedata.Shock(strength=5, decay=0.04, frequency=0.4, load=lifedata.Normal(mean=1, sd=0.3))
    assert shaft.reliability(35) == approx(0.759810, abs=1e-6)


def diagram(random, parts):
    """A random system of the named parts, and a function that says from their states whether it works."""
    if len(parts) == 1:
        ((name, block),) = parts.items()
        return block, lambda up: up[name]
    names = list(parts)
    cuts = np.sort(
        random.choice(np.arange(1, len(names)), min(len(names) - 1, random.integers(1, 5)), replace=False)
    )
    blocks, rules = zip(
        *(diagram(random, {name: parts[name] for name in own}) for own in np.split(names, cuts)), strict=True
    )
    labels = [own[0] if len(own) == 1 else f"({own[0]})" for own in np.split(names, cuts)]
    named, k = dict(zip(map(str, labels), blocks, strict=True)), random.integers(1, len(blocks) + 1)
    if len(blocks) > 2 and random.random() < 0.6:
        paths = [[place, (place + 1) % len(blocks)] for place in range(len(blocks) - 1)]
        system = systems.network(named, paths=[[list(named)[own] for own in path] for path in paths])
        return system, lambda up: np.any([rules[a](up) & rules[b](up) for a, b in paths], axis=0)
    system = series(named) if k == len(blocks) else systems.k_out_of_n(k, named)
    return system, lambda up: np.sum([rule(up) for rule in rules], axis=0) >= k


@each("seed", range(8))
def test_random_diagrams_against_simulated_events(seed):
    random, span = np.random.default_rng(seed), 200_000
    rates = dict(zip("abcdef", random.uniform([0.1, 0.7], [0.5, 2], (6, 2)), strict=True))
    system, works = diagram(
        random, {name: repairable(failure_rate=own[0], repair_rate=own[1]) for name, own in rates.items()}
    )
    flips = {name: random.exponential(1 / own, (span // 2, 2)).cumsum() for name, own in rates.items()}
    times = np.sort(np.concatenate([own[own < span] for own in flips.values()]))
    up = works({name: own.searchsorted(times, "right") % 2 == 0 for name, own in flips.items()})
    running, failures = np.diff(times) @ up[:-1], np.count_nonzero(up[:-1] & ~up[1:])
    simulated = [1 - running / span, running / failures, (span - running) / failures]
    assert [system.unavailability(), system.mtbf(), system.mean_down_time()] == approx(
        simulated, rel=6 / np.sqrt(failures)
    )
    early = {
        name: (random.exponential(1 / own, (100_000, 6, 2)).reshape(-1, 12).cumsum(axis=1) < 0.8).sum(axis=1)
        % 2
        == 0
        for name, own in rates.items()
    }
    assert system.availability([0, 0.8]) == approx([1, works(early).mean()], abs=0.006)


@each("seed", range(12))
def test_cut_sets_and_importance_by_counting_every_state(seed):
    random = np.random.default_rng(seed)
    down = dict(zip("abcdefg", random.uniform(0.05, 0.4, 7), strict=True))
    system, works = diagram(
        random, {name: repairable(failure_rate=own, repair_rate=1 - own) for name, own in down.items()}
    )
    states = pd.DataFrame(product([False, True], repeat=7), columns=list(down))
    chance, failed = (
        np.where(states, 1 - pd.Series(down), pd.Series(down)).prod(axis=1),
        ~np.asarray(works(states)),
    )
    fatal = [set(row.index[~row]) for _, row in states[failed].iterrows()]
    minimal = [cut for cut in fatal if not any(other < cut for other in fatal)]
    found = systems.cut_sets(system)
    listed = [{part[-1] for part in own.split(", ")} for own in found["cut_set"]]
    assert sorted(map(sorted, listed)) == sorted(map(sorted, minimal))
    assert found["probability"].tolist() == approx([np.prod([down[own] for own in cut]) for cut in listed])
    assert len(systems.cut_sets(system, order=2)) == sum(len(cut) <= 2 for cut in minimal)
    table = system.downtime().set_index(system.downtime()["part"].str[-1]).loc[list(down)]
    some = [
        np.any([~states[list(cut)].any(axis=1) for cut in minimal if name in cut], axis=0) for name in down
    ]
    assert table["fussell_vesely"].tolist() == approx(
        [chance[own].sum() / chance[failed].sum() for own in some]
    )
    critical = np.array(
        [chance[failed & np.asarray(works(states.assign(**{name: True})))].sum() for name in down]
    )
    assert table["downtime_share"].tolist() == approx(critical / critical.sum())
    flows = critical * (1 - np.array(list(down.values())))
    assert table["failure_share"].tolist() == approx(flows / flows.sum())


def test_fussell_vesely_of_a_bridge():
    bridge = [("in", 1, "a"), ("in", 2, "b"), (1, 2, "c"), (1, "out", "d"), (2, "out", "e")]
    system = systems.network(dict.fromkeys("abcde", 0.9), edges=bridge)
    found = systems.importance(system, at=0).set_index("part")["fussell_vesely"]
    assert found[["a", "c"]].tolist() == approx(
        np.array([0.1 * (0.1 + 0.01 - 0.001), 0.1 * (0.02 - 1e-4)]) / 0.02152
    )
    assert systems.cut_sets(system)["order"].tolist() == [2, 2, 3, 3]


PARTS = pd.DataFrame(
    {
        "part": ["pump", "motor", "fan"],
        "quantity": [3, 2, 2],
        "required": [2, 2, None],
        "rate": [2e-3, 5e-4, 1e-4],
        "MTTR": [20, 10, 0],
    }
)


def test_a_parts_list_with_spares_and_repair():
    pumps, motor = (
        repairable(failure_rate=2e-3, repair_rate=0.05, units=3, required=2, crews=3),
        repairable(failure_rate=5e-4, repair_rate=0.1),
    )
    plant = series(PARTS)
    for own in (plant, series(PARTS[:2].assign(repair_rate=1 / PARTS["MTTR"]).drop(columns="MTTR"))):
        assert own.availability([7, np.inf]) == approx(
            series([pumps, motor, motor]).availability([7, np.inf])
        )
    assert 1 / plant.mtbf() == approx(1 / pumps.mtbf() + 1e-3 + 2e-4)
    assert plant.reliability(100) == approx(pumps.reliability(100) * np.exp(-0.12))
    assert plant.downtime()[["quantity", "downtime_share"]].sum().tolist() == approx([5, 1])
    bare = series(PARTS.drop(columns="MTTR"))
    assert bare.reliability(100) == approx(stats.binom.sf(1, 3, np.exp(-0.2)) * np.exp(-0.12))
    assert series(PARTS, required=False).mean_life() == approx(1 / 7.2e-3)
    assert series(
        pd.DataFrame({"part": ["a"], "Qty required": [4], "rate": [0.5]}), quantity="Qty required"
    ).mean_life() == approx(0.5)


def test_a_common_cause():
    shared, alone = np.exp(-0.1 * 0.25), np.exp(-0.9 * 0.25)
    assert parallel([Weibull(scale=1000, shape=2)] * 2, common_cause=0.1).reliability(500) == approx(
        shared * (1 - (1 - alone) ** 2)
    )
    unlike = parallel([Exponential(rate=1), Exponential(rate=3)], common_cause=0.2)
    assert unlike.mean_life() == approx(1 + 1 / 3 - 1 / 3.8)
    assert parallel([0.9] * 3, common_cause=1).reliability(5) == approx(0.9)
    assert "common cause" in systems.cut_sets(unlike, at=1)["cut_set"].tolist()
    rows = [(0, 1, 0.018), (1, 2, 0.01), (0, 2, 0.001), (1, 0, 0.5), (2, 1, 0.5)]
    pair, chain = (
        repairable(failure_rate=0.01, repair_rate=0.5, units=2, common_cause=0.1),
        systems.markov(rows, down=[2]),
    )
    assert [pair.unavailability(), pair.mean_life()] == approx([chain.unavailability(), chain.mean_life()])
    listed = pd.DataFrame({"rate": [0.01], "quantity": 2, "required": 1})
    assert series(listed.assign(mttr=2), common_cause=0.1).mean_life() == approx(chain.mean_life())
    assert series(listed, common_cause=0.1).mean_life() == approx(200 - 1 / 0.019)


def test_bounds_follow_a_fit_through_a_common_cause():
    fit = pd.DataFrame({"hours": [500, 1500, 2000]}).life.fitted("exponential")
    found = systems.bounds(parallel([fit] * 2, common_cause=0.1), at=100, bounds="lr").query(
        "term == 'reliability'"
    )
    rates = fit.parameters(bounds="lr")[["estimate", "conf_high", "conf_low"]].to_numpy()[0]
    assert found[["estimate", "conf_low", "conf_high"]].to_numpy()[0] == approx(
        2 * np.exp(-100 * rates) - np.exp(-190 * rates), rel=1e-5
    )


@each("seed", range(8))
def test_random_standby_sets_against_simulated_events(seed):
    random, size = np.random.default_rng(seed), 200_000
    makers = [
        lambda scale, shape: (Weibull(scale=scale, shape=shape), stats.weibull_min(shape, scale=scale)),
        lambda scale, shape: (
            lifedata.Lognormal(mu=np.log(scale), sigma=1 / shape),
            stats.lognorm(1 / shape, scale=scale),
        ),
        lambda scale, shape: (Exponential(rate=1 / scale), stats.expon(scale=scale)),
        lambda scale, shape: (
            lifedata.Weibull3(scale=scale, shape=1 + shape, threshold=30),
            stats.weibull_min(1 + shape, 30, scale),
        ),
    ]
    models, laws = zip(
        *(
            makers[own](*random.uniform([50, 0.7], [400, 5]))
            for own in random.integers(0, 4, random.integers(2, 5))
        ),
        strict=True,
    )
    start, dormant = (
        random.uniform(0.6, 1.2, len(laws)).clip(0, 1),
        random.uniform(0, 3e-3, len(laws)) * (seed % 2),
    )
    switch, lives, alive = 1.0 if seed < 4 else 0.9, np.zeros(size), np.ones(size, bool)
    for place, law in enumerate(laws):
        sound = random.random(size) < np.exp(-dormant[place] * lives)
        alive &= ~sound | (random.random(size) < switch) | (place == 0)
        lives += alive * sound * (random.random(size) < start[place]) * law.rvs(size, random_state=random)
    system = systems.standby(list(models), start=start, dormant_rate=dormant[1:], switch=switch)
    ages = np.append(0, np.quantile(lives, [0.2, 0.5, 0.9]))
    assert system.reliability(ages) == approx((lives[:, None] > ages).mean(axis=0), abs=0.005)
    assert system.mean_life() == approx(lives.mean(), rel=0.01)


def test_unlike_rates_and_a_spare_that_may_not_start():
    pair = systems.standby({"mains": Exponential(rate=1e-3), "generator": Exponential(rate=5e-3)}, start=0.9)
    ages = np.array([1e-3, 400, 30_000])
    assert pair.reliability(ages) == approx(
        np.exp(-1e-3 * ages) + 0.9 / 4 * (np.exp(-1e-3 * ages) - np.exp(-5e-3 * ages)), rel=1e-6, abs=0
    )
    assert systems.standby(Exponential(rate=1), spares=2, start=0.5).mean_life() == approx(2)
    assert systems.standby([Exponential(rate=1)] * 3) == systems.standby(Exponential(rate=1), spares=2)


def test_load_sharing_with_repair_is_a_chain():
    three = systems.load_sharing([1, 2], required=2, repair_rate=10)
    assert three.mean_life() == approx(1 / 3 + (1 + 10 / 3) / 4)
    assert three.unavailability() == approx(0.12 / 1.42)


def test_periodic_checks():
    checked = systems.inspected(PAIR, every=1000)
    down = integrate.quad(PAIR.unreliability, 0, 1000)[0]
    assert [checked.unavailability(), checked.mean_down_time()] == approx(
        [down / 1000, down / PAIR.unreliability(1000)]
    )
    assert checked.reliability(2500) == approx(PAIR.reliability([1000, 1000, 500]).prod())
    assert checked.availability(2500) == approx(PAIR.reliability(500))
    lives = checked.sample(20_000)
    assert [checked.sd_life(), checked.mean_life(given=700)] == approx(
        [lives.std(), (lives[lives > 700] - 700).mean()], rel=0.03
    )
    motor = repairable(failure_rate=1e-5, repair_rate=0.1)
    plant = series([checked, motor])
    assert plant.availability() == approx(checked.availability() * motor.availability())
    period = integrate.quad(lambda age: PAIR.reliability(age) * np.exp(-1e-5 * age), 0, 1000)[0]
    assert plant.mean_life() == approx(period / (1 - PAIR.reliability(1000) * np.exp(-0.01)), rel=1e-5)
    assert systems.inspected(Weibull(scale=9, shape=2), 3, as_new=True).reliability(6) == approx(
        np.exp(-2 / 9)
    )


def test_allocating_an_availability_or_a_mean_life():
    def pair(part):
        return repairable(failure_rate=part.rate, repair_rate=2, units=2)

    assert systems.allocate(pair, availability=1 - 2e-4)["rate"][0] == approx(0.020203, abs=1e-6)
    assert systems.allocate(lambda part: parallel([part] * 2), mean_life=[3, 3e9])["rate"].tolist() == approx(
        [0.5, 5e-10]
    )
    found = systems.allocate(pair, availability=0.99, at=0.5)
    assert pair(Exponential(rate=found["rate"][0])).availability(0.5) == approx(0.99)


MENDED = repairable(failure_rate=1, repair_rate=9)


@each(
    ("call", "words"),
    [
        (
            lambda: series({"a": MENDED, "b": parallel([MENDED, Weibull(scale=1, shape=2)])}).availability(),
            "'b/2' is not repaired",
        ),
        (lambda: series([MENDED, 0.9]).mtbf(), "bare chance"),
        (lambda: parallel([systems.inspected(PAIR, 9)] * 2).availability(), "timetables"),
        (lambda: systems.inspected(parallel([Weibull(scale=9, shape=2)] * 2), 3), "as_new=True"),
        (lambda: systems.inspected(PAIR, 1e9), "or always does"),
        (lambda: parallel([MENDED] * 2, common_cause=0.1), "one chain"),
        (lambda: parallel([0.9, 0.8], common_cause=0.1), "like blocks"),
        (lambda: parallel([0.9] * 2, common_cause=10), "common_cause must be"),
        (lambda: series(PARTS.assign(required=9)), "more than the quantity"),
        (lambda: series(PARTS.drop(columns="required"), common_cause=0.1), "rows with spares"),
        (lambda: series(PARTS.assign(quantity=10**6)), "at most 100,000 units"),
        (lambda: systems.standby([PAIR, PAIR], spares=3), "Leave spares="),
        (lambda: systems.standby([PAIR, PAIR], start=[1, 1, 1]), "one for each"),
        (lambda: systems.standby([PAIR, 0.9]), "use start="),
        (lambda: systems.standby([Exponential(rate=own) for own in range(1, 40)]), "at most 30 spares"),
        (lambda: systems.load_sharing([1, 0]), "Each of rates"),
        (lambda: systems.cut_sets(systems.k_out_of_n(20, [0.9] * 40)), "order=2"),
        (lambda: systems.cut_sets(MENDED), "takes a system"),
        (lambda: systems.allocate(lambda part: part, availability=0.9), "repairable"),
        (lambda: systems.allocate(lambda part: part, reliability=0.9), "Give one target"),
        (
            lambda: systems.allocate(lambda part: series([part, Exponential(rate=1)]), mean_life=2),
            "Even perfect parts",
        ),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()


PUMP = pd.DataFrame({"part": ["p", "q"], "quantity": 2, "required": 1, "rate": 1e-3})


def test_labelled_chances_and_weights_are_matched_by_label():
    units = {name: Exponential(rate=1 / mean) for name, mean in {"a": 1000, "b": 500, "c": 250}.items()}
    assert systems.standby(units, start=pd.Series({"c": 0.5, "b": 0.9})).mean_life() == approx(1575, rel=1e-5)
    mixed = lifedata.Mixture(pd.Series(units), pd.Series({"c": 0.8, "b": 0.2, "a": 0.0}))
    assert mixed.mean_life() == approx(300)


@pytest.mark.parametrize("header", ["repair_rate", "mu"])
def test_a_named_column_of_repair_rates_is_no_repair_time(header):
    part = pd.DataFrame({"rate": [1e-3], header: [0.05]})
    assert series(part, repair_time=header).unavailability() == approx(1 / 51)


@pytest.mark.parametrize(
    "columns",
    [{"MTTR": ["20", "10 h"]}, {"MTTR": pd.to_timedelta([20, 10], "h")}, {"required": ["1", "1oo2"]}],
)
def test_a_column_with_a_slip_is_refused_and_not_passed_over(columns):
    with pytest.raises(lifedata.DataError, match=next(iter(columns))):
        series(PUMP.assign(**columns))


def test_columns_of_redundancy_that_are_not_used_are_warned_of():
    with pytest.warns(lifedata.AssumptionWarning, match="Pass common_cause="):
        series(PUMP.assign(common_cause=0.1))
    priced = series(PUMP.assign(**{"Repair rate ($/h)": 85.5}))
    assert priced.mean_life() == approx(series(PUMP).mean_life())


def test_checks_do_not_draw_a_bare_chance_again_and_can_be_allocated():
    with pytest.raises(ValueError, match="drawn again"):
        systems.inspected(series([0.99, Exponential(rate=1e-6)]), every=100)
    hazard = (
        8760
        * systems.allocate(lambda part: systems.inspected(part, every=8760), availability=0.99)["rate"][0]
    )
    assert -np.expm1(-hazard) / hazard == approx(0.99)
