"""Bounds on systems against algebra and a search of the likelihood region. The records are made up."""

import numpy as np
import pandas as pd
import pytest
from outside import NAN, Likelihood, every_column, from_log_hazard
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats
from studies import STUDIES, fitted, stopped

import lifedata
from lifedata import systems

FIGURES = ["estimate", "std_error", "conf_low", "conf_high"]
TOTALS = [(3, 4000), (5, 20_000), (2, 1500)]


def constant(failures, hours):
    return pd.DataFrame({"hours": [hours / failures], "count": failures}).life.fitted("exponential")


A, B, C = (constant(*own) for own in TOTALS)


def lr(system, **options):
    return systems.bounds(system, bounds="lr", **options)


def test_two_exponential_parts_in_series():
    found = lr(systems.series({"pump": A, "seal": B}), at=100, percent=10)
    b10 = -np.log(0.9) / 1e-3
    spread = np.hypot(3**0.5 / 4000, 5**0.5 / 20_000)
    every_column(
        found,
        1e-5,
        percent=[10, NAN],
        time=[NAN, 100],
        term=["b_life", "reliability"],
        estimate=[b10, 0.904837],
        std_error=[b10 * spread / 1e-3, 0.904837 * 100 * spread],
        conf_low=[100 * np.log(0.9) / np.log(0.821313), 0.821313],
        conf_high=[100 * np.log(0.9) / np.log(0.955551), 0.955551],
        confidence=0.9,
        bounds="lr",
        status="ok",
        note="under 10 failures of a part",
        fits=2,
        failures=8,
    )


def region(confidence=0.9):
    """The three rates, all over the edge of their joint region."""
    cut, turns = stats.chi2.ppf(confidence, 1) / 2, np.linspace(0, np.pi / 2, 90)
    shares = np.array(
        [(np.cos(a), np.sin(a) * np.cos(b), np.sin(a) * np.sin(b)) for a in turns for b in turns]
    ).T
    for side in (-1, 1):
        rates = []
        for (failures, hours), share in zip(TOTALS, shares, strict=True):
            logs = side * np.linspace(0, 4, 4001)
            roots = np.sqrt(failures * (np.expm1(logs) - logs))
            rates.append(failures / hours * np.exp(np.interp(share * cut**0.5, roots, logs)))
        yield np.array(rates)


BRIDGE = [("in", 1, "a"), ("in", 2, "b"), (1, 2, "c"), (1, "out", "d"), (2, "out", "e")]
WEAR = lifedata.Weibull(scale=3000, shape=2)
SYSTEMS = {
    "series": (systems.series([A, B, C, B]), lambda a, b, c, t: a * b * b * c),
    "parallel": (systems.parallel([A, B, C]), lambda a, b, c, t: 1 - (1 - a) * (1 - b) * (1 - c)),
    "two of three": (
        systems.k_out_of_n(2, [A, B, C]),
        lambda a, b, c, t: a * b + a * c + b * c - 2 * a * b * c,
    ),
    "with known blocks": (
        systems.series([systems.parallel([A, A, WEAR]), B, 0.98]),
        lambda a, b, c, t: (1 - (1 - a) ** 2 * WEAR.unreliability(t)) * b * 0.98,
    ),
    "bridge": (
        systems.network({"a": A, "b": B, "c": C, "d": A, "e": B}, edges=BRIDGE),
        lambda a, b, c, t: c * (a + b - a * b) ** 2 + (1 - c) * (1 - (1 - a * a) * (1 - b * b)),
    ),
    "standby": (
        systems.series([systems.standby(A, switch=0.9), C]),
        lambda a, b, c, t: a * (1 - 0.9 * np.log(a)) * c,
    ),
    "mixture": (
        lifedata.Mixture([lifedata.CompetingCauses([A, C]), B], [0.3, 0.7]),
        lambda a, b, c, t: 0.3 * a * c + 0.7 * b,
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_bounds_are_the_extremes_of_the_joint_region(name):
    system, alive = SYSTEMS[name]
    slow, fast = region()

    def ends(age):
        return alive(*np.exp(-fast * age), age).min(), alive(*np.exp(-slow * age), age).max()

    life, *rows = lr(system, at=[3, 500, 9000], percent=10).itertuples()
    assert life.estimate == approx(system.b_life(10))
    assert [ends(life.conf_low)[0], ends(life.conf_high)[1]] == approx([0.9, 0.9], abs=1e-4)
    for row in rows:
        assert row.estimate == approx(system.reliability(row.time))
        assert np.log([row.conf_low, row.conf_high]) == approx(np.log(ends(row.time)), rel=2e-3)


@pytest.mark.parametrize("bounds", ["wald", "lr"])
def test_two_weibull_parts(bounds):
    random = np.random.default_rng(2)
    tests = [stopped(1000 * random.weibull(shape, 30), 900) for shape in (1.2, 3)]

    def scores(at, ages, part):
        return np.exp(at[2 * part + 1]) * (np.log(ages) - at[2 * part])

    def loglik(at):
        parts = (
            (scores(at, own["hours"].to_numpy(), k), own["failed"].to_numpy(), k)
            for k, own in enumerate(tests)
        )
        return sum(np.sum(failed * (z + at[2 * k + 1]) - np.exp(z)) for z, failed, k in parts)

    def either(at):
        return np.log(-np.log1p(-np.prod([-np.expm1(-np.exp(scores(at, 600, k))) for k in (0, 1)])))

    expected = Likelihood(loglik, [7, 0, 7, 1]).columns([(either, from_log_hazard)], 0.8, bounds)
    found = systems.bounds(
        systems.parallel([own.life.fitted() for own in tests]), at=600, confidence=0.8, bounds=bounds
    )
    np.testing.assert_allclose(found[FIGURES].T, [expected[name] for name in FIGURES], rtol=2e-4)


def test_one_fit_in_several_blocks_is_one_uncertainty():
    one, four = A.reliability(100, bounds="lr"), lr(systems.series([A] * 4), at=100)
    assert four[["conf_low", "conf_high"]].to_numpy() == approx(
        one[["conf_low", "conf_high"]].to_numpy() ** 4
    )
    apart = lr(systems.series([constant(3, 4000) for _ in range(4)]), at=100)
    pooled = constant(12, 16_000).reliability(400, bounds="lr")
    assert_frame_equal(apart[FIGURES], pooled[FIGURES], rtol=1e-5)
    assert "count as independent" in apart["note"][0] and "independent" not in four["note"][0]


@pytest.mark.parametrize("kind", STUDIES)
def test_a_system_of_one_part_has_that_parts_bounds(kind):
    part = fitted(kind).select("a", **STUDIES[kind][2])
    own = pd.concat([part.b_life(5), part.reliability(700)], ignore_index=True)
    assert_frame_equal(lr(systems.series([part]), at=700, percent=5)[FIGURES], own[FIGURES], rtol=1e-4)


def test_selections_of_one_fit_share_its_uncertainty():
    modes = fitted("modes").select("a")
    joined = lr(systems.series([modes.select(mode=own) for own in ("seal", "wear")]), percent=10)
    assert_frame_equal(joined[FIGURES], modes.b_life(10)[FIGURES], rtol=1e-4)
    oven = fitted("stress")
    parts = [oven.select(lot, use={"celsius": own}) for lot, own in (("a", 70), ("a", 70.0001), ("b", -100))]
    found, alone = lr(systems.series(parts), at=2000), parts[0].reliability(2000)
    assert (found["conf_low"][0], found["fits"][0]) == approx((alone["conf_low"][0] ** 2, 2), rel=1e-4)


def test_calibrated_bounds_on_like_parts_are_exact():
    found = systems.bounds(systems.series([A] * 2), at=100).iloc[0]
    assert found.bounds == "calibrated"
    assert stats.gamma.cdf(-np.log([found.conf_high, found.conf_low]) / 200 * 4000, 3) == approx(
        [0.05, 0.95], abs=0.012
    )


@pytest.mark.parametrize(
    ("failures", "bounds"), [((19, 30), "calibrated"), ((20, 30), "lr"), ((5, 301), "lr")]
)
def test_auto_goes_by_the_part_with_fewest_failures(failures, bounds):
    system = systems.series([constant(own, 1000) for own in failures])
    assert systems.bounds(system, at=1, simulations=19)["bounds"][0] == bounds


def test_known_blocks_are_named_and_set_limits():
    system = systems.series({"pumps": systems.parallel([A, WEAR]), "pipe": 0.99})
    found = lr(system, at=[0, 1e-4], percent=0.5)
    assert found["note"][0].startswith("These blocks count as known, with no uncertainty: 'pumps/2', 'pipe'.")
    assert found[["estimate", "conf_low", "conf_high"]].to_numpy() == approx(
        np.outer([0, 0.99, 0.99], [1, 1, 1])
    )
    known = systems.bounds(systems.series([A.model(), WEAR]), at=100).iloc[0]
    assert known.estimate == known.conf_low == known.conf_high == approx(np.exp(-0.075 - 1 / 900))
    assert (known.bounds, known.fits, "all count as known" in known.note) == ("fixed", 0, True)


def test_one_side_and_another_unit_of_time():
    both, lower = (
        lr(systems.parallel([A, B]), at=900, **own) for own in ({"confidence": 0.8}, {"sides": "lower"})
    )
    assert (lower["conf_low"][0], lower["conf_high"][0]) == approx((both["conf_low"][0], 1))
    scaled = systems.parallel([constant(failures, hours * 1e-9) for failures, hours in TOTALS[:2]])
    assert_frame_equal(lr(scaled, at=9e-7, confidence=0.8)[FIGURES], both[FIGURES], rtol=1e-5)


def test_a_team_of_parts_may_reach_farthest():
    """Far beyond the tests, two of three Weibull parts must both outlast their estimates."""
    tests = [stopped(1000 * np.random.default_rng(seed).weibull(2.5, 20), 450) for seed in (0, 1, 2)]
    fits, halved = (
        [own.life.fitted(bounds="lr") for own in tests],
        stats.chi2.cdf(stats.chi2.ppf(0.9, 1) / 2, 1),
    )
    best = np.sort([own.reliability(2500, confidence=halved)["conf_high"][0] for own in fits])
    assert lr(systems.k_out_of_n(2, fits), at=2500)["conf_high"][0] >= best[1] * best[2] * (1 - 1e-4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lr(systems.standby(fitted("family", None))), "shape in fixed="),
        (lambda: lr(systems.standby(A, dormant_rate=1e-4)), "must be cold"),
        (lambda: lr(systems.series([fitted("family", None, method="rrx")])), "method='mle'"),
        (lambda: systems.series([A, pd.DataFrame({"km": [5, 9]}).life.fitted()]), "in hours and km"),
        (lambda: lr(A, at=np.inf), "finite"),
        (lambda: lr(systems.series([constant(3, 10 + own) for own in range(31)])), "at most 30 fits"),
        (lambda: lr(systems.parallel([constant(3, 10 + own) for own in range(13)])), "at most 12 unlike"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()


FIVE = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900.0]})
ENDS = ["estimate", "conf_low", "conf_high"]


@pytest.mark.parametrize("dist", ["gamma", "lognormal", "frechet", "logistic", "weibull3", "exponential"])
@pytest.mark.parametrize("structure", [systems.series, systems.parallel])
def test_the_order_of_the_parts_does_not_matter(dist, structure):
    lives = pd.DataFrame({"hours": 300 + 1000 * np.random.default_rng(4).weibull(2, 25)})
    parts = [FIVE.life.fitted("gamma"), lives.life.fitted(dist)]
    forth, back = (lr(structure(own), at=800)[FIGURES] for own in (parts, parts[::-1]))
    assert_frame_equal(forth, back, rtol=1e-4)


@pytest.mark.parametrize("share", [0.9, 0.8, 0.5])
def test_a_percent_at_the_limit_that_known_blocks_set(share):
    part, percent = FIVE.life.fitted(), round(100 * (1 - share))
    immune = lifedata.Mixture([part, lifedata.Never()], [percent / 100, share])
    for system, life in (
        (systems.parallel([part, share]), np.inf),
        (immune, np.inf),
        (systems.series([part, share]), 0),
    ):
        assert lr(system, percent=percent).loc[0, ENDS].tolist() == [life] * 3


@pytest.mark.parametrize("dist", ["normal", "lognormal", "weibull"])
def test_a_very_narrow_life_keeps_its_bounds(dist):
    part = (FIVE / 1000 + 1e6).life.fitted(dist, bounds="lr")
    found, own = (table[ENDS].to_numpy() - 1e6 for table in (lr(systems.series([part])), part.b_life(10)))
    assert found == approx(own, abs=1e-4)


def test_a_life_below_zero_is_said_to_be():
    found = lr(systems.series([FIVE.life.fitted("gumbel")]), percent=[10, 80])
    assert found["estimate"][0] == 0
    assert ["0 or less" in own for own in found["note"]] == [True, False]


def test_cold_gamma_spares_add_their_shapes():
    part = FIVE.life.fitted("gamma", fixed={"shape": 3}, bounds="lr")
    scales = part.parameters().set_index("term").loc["scale", ENDS].to_numpy(float)
    found = lr(systems.standby(part), at=1500).loc[0, ENDS].to_numpy(float)
    assert found == approx(stats.gamma.sf(1500 / scales, 6), rel=1e-4)


@pytest.mark.parametrize(
    ("failures", "bounds", "warned"), [(9, "wald", True), (10, "wald", False), (9, None, False)]
)
def test_large_sample_bounds_are_questioned_under_ten_failures_of_any_part(failures, bounds, warned):
    system = systems.series([constant(30, 9000), constant(failures, 4000)])
    note = systems.bounds(system, at=10, bounds=bounds)["note"].item()
    assert ("safer choice" in note) == warned


@pytest.mark.parametrize(
    ("change", "twins"),
    [({}, True), ({"low": [1, 2, 3.5]}, False), ({"high": [2, 4, 7]}, False), ({"count": [2, 3, 5]}, False)],
)
def test_two_fits_are_noted_as_twins_only_if_both_ends_and_the_counts_agree(change, twins):
    records = pd.DataFrame({"low": [1, 2, 3], "high": [2, 4, 6], "count": [2, 3, 4]})
    fits = [
        own.life.fitted("exponential", lower="low", upper="high", count="count")
        for own in (records, records.assign(**change))
    ]
    note = systems.bounds(systems.series(fits), at=1, bounds="wald")["note"].item()
    assert ("same records" in note) == twins
