"""The counts behind a forecast, and their sums, against brute force and the binomial law. All are made up."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from oracle import series
from pytest import approx
from scipy import stats

from lifedata import DataError
from lifedata._options import Level
from lifedata.analyses.fleet import service
from lifedata.analyses.fleet.budget import _fleet
from lifedata.analyses.fleet.counting import Counts, counted
from lifedata.analyses.fleet.outlook import Periods
from lifedata.analyses.fleet.service import Service, _covariates, _through_their_periods, service_of
from lifedata.analyses.fleet.total import Total
from lifedata.analyses.lives.curves import natural_terms

each = pytest.mark.parametrize
LEVEL = Level(0.9)


def alike(units, chances, expected):
    """`chances` has a row for each period and a column for each theta."""
    chances = np.array(chances, float)
    at_risk = np.full(len(chances), float(units))
    return Counts(units * np.array(expected), at_risk, units * chances, units * chances**2)


def total_of(groups, failures, *, pool="shape", medians=False, free=(0, 1), per_period=False):
    pieces = [SimpleNamespace(fit=SimpleNamespace(law=SimpleNamespace(free=own))) for own in (free, (0,))]
    fit = SimpleNamespace(pool=pool, medians=medians, failures=np.array(failures), pieces=pieces)
    total = Total(fit, 0, per_period)
    for group, counts in enumerate(groups):
        total.add(group, counts)
    return total


@each("per_period", [False, True])
@each(
    ("units", "failures"),
    [([1000, 3000, 6000], [4, 9, 19]), ([1] * 90, [2] * 90), ([5000], [4])],
    ids=["unequal groups", "single units", "one group"],
)
@each(
    ("options", "falls"),
    [
        ({"pool": "shape"}, (1, 1)),
        ({"pool": None, "free": (0,)}, (1, 1)),
        ({"pool": None}, (2, 0)),
        ({"pool": "shape", "medians": True}, (2, 0)),
    ],
)
def test_the_ends_of_a_total_allow_for_the_lean_of_its_groups(units, failures, options, falls, per_period):
    chance, units, failures = np.array([0.2, 0.5, 0.1]), np.array(units), np.array(failures)
    groups = [alike(own, np.c_[chance, chance], chance * [0.9, 0.95, 0]) for own in units]
    total = total_of(groups, failures, per_period=per_period, **options)
    (expected, spread, low, high), _ = total.figures(LEVEL)
    size, shares = units.sum(), units / units.sum()
    many = 1 - shares @ shares
    lean = chance * (0.5 / (failures.mean() + 0.5) if "medians" in options else np.array([0.1, 0.05, 0]))
    halfway = np.array([0.1, 0.45, 0.5]) if per_period else chance / 2
    shortfall = 2 * chance * halfway * (shares @ (1 / (failures + 1)))
    assert expected == approx(size * chance * [0.9, 0.95, 0])
    assert spread == approx(stats.binom.std(size, chance))
    assert low == approx(stats.binom.ppf(0.05, size, chance - many * falls[0] * lean), abs=int(size > 100))
    assert high == approx(
        stats.binom.ppf(0.95, size, chance + many * (shortfall - falls[1] * lean)), abs=int(size > 100)
    )


def test_a_total_is_centred_by_the_median_of_its_draws():
    chances = np.array([0.2, 0.22, 0.4])
    (*_, low, _), _ = total_of([alike(500, [chances], [0.18])] * 2, [5, 5]).figures(LEVEL)
    below = stats.binom.cdf(np.arange(1001)[:, None], 1000, chances - (0.22 - 0.18) / 2).mean(axis=1)
    assert low[0] == below.searchsorted(0.05)


@each(("lean", "noted"), [(0.009, False), (0.011, True), (-0.009, False), (-0.011, True)])
def test_a_total_says_so_when_its_lower_end_moves_by_over_a_standard_deviation(lean, noted):
    """The standard deviation is 50, and two equal groups move the end by half of the lean."""
    _, notes = total_of([alike(5000, [[0.5] * 2], [0.5 - lean])] * 2, [5, 5]).figures(LEVEL)
    assert ["small biases" in own for own in notes] == [noted]


@each(("pool", "variance"), [("shape", 400**2), (None, 2 * 200**2)])
def test_only_pooled_groups_are_added_at_the_same_draws(pool, variance):
    counts = total_of([alike(1000, [[0.1, 0.5] * 1000], [0.3])] * 2, [5, 5], pool=pool).counts
    assert counts.means.var() == approx(variance, rel=0.08)
    assert counts.squares.mean() == approx(2000 * (0.1**2 + 0.5**2) / 2)


def test_a_partly_pooled_total_takes_the_fleets_hazard_from_the_gamma_law_of_its_failures():
    lives = np.random.default_rng(0).weibull(2, 36) * np.repeat([700, 1000, 1400], 12)
    frame = pd.DataFrame({"hours": lives.clip(0, 900), "failed": lives < 900, "part": np.arange(36) // 12})
    fit = frame.life.fitted(by="part", pool="partial", fixed={"shape": 2})._selection.fit
    thetas = fit.plausible_thetas(fit.pieces[0], np.arange(3), 50, 0)
    scales = natural_terms(fit, thetas.reshape(150, -1))[0].reshape(3, 50)
    met = ((frame["hours"].to_numpy()[:, None] / scales[frame["part"]]) ** 2).sum(axis=0)
    failures, chances = frame["failed"].sum(), np.array([[0.001], [0.19]])
    counts = alike(1000, chances.repeat(50, axis=1), chances[:, 0])
    moved = Total(fit, 0, False)._with_shared_level(counts)
    factors = (moved.means / counts.means) ** (1 / np.sqrt(1 - chances)) * met / met.mean()
    quantiles = stats.gamma.ppf(np.linspace(0.01, 0.99, 50), failures) / failures
    assert np.sort(factors) == approx(np.tile(quantiles, (2, 1)))
    figures, notes = Total(fit, 0, False, counts).figures(LEVEL)
    assert figures[1] ** 2 == approx(moved.means.var(axis=1) + (moved.means - moved.squares).mean(axis=1))
    assert notes == ["", ""]


@each(("sides", "shares"), [("two", [0.05, 0.95]), ("lower", [0.1, 1]), ("upper", [0, 0.9])])
def test_a_count_is_the_even_mixture_of_its_binomial_laws(sides, shares):
    chances, counts = np.array([0.2, 0.3, 0.6]), np.arange(61)
    mass = stats.binom.pmf(counts[:, None], 60, chances).mean(axis=1)
    _, spread, low, high = alike(60, [chances], [0.3]).figures(Level(0.9, sides))
    assert spread[0] ** 2 == approx(mass @ counts**2 - (mass @ counts) ** 2)
    assert [low[0], high[0]] == [60 if own == 1 else mass.cumsum().searchsorted(own) for own in shares]


def test_a_moved_count_stays_between_none_and_all_of_its_units():
    moved = alike(40, [[0.25, 0.25, 0.25]], [0.25]).with_means(np.array([[-3.0, 30, 55]]))
    assert moved.means[0] == approx([0, 30, 40])
    assert moved.squares[0] == approx([0, 40 * 0.75**2, 40])


@each("weight", [1, 1e-5])
@each("by_estimate", [True, False])
@each(
    ("rows", "ages", "paces", "error"),
    [
        (20, 20, 1, 1e-9),
        (900, 290, 1, 1e-9),
        (3000, 3000, 1, 1e-3),
        (1900, 1900, 7, 1e-9),
        (6000, 6000, 7, 1e-2),
    ],
)
def test_a_gathered_fleet_has_the_moments_of_all_its_units(rows, ages, paces, error, by_estimate, weight):
    fit = series([300, 500, 800], [(900, 4)]).life.fitted()._selection.fit
    shifts = np.array([[0.3, -0.4, 0.1, 0.5, -0.2, 0, -0.1], [0, 0.2, -0.3, 0.1, 0.3, -0.1, -0.2], [0] * 7])
    thetas, places = fit.fit.theta[0] + shifts.T, np.arange(rows)
    age, pace = np.sort(places % ages) * 900 / ages, 1 + places * 3 % paces / 5
    count, limit = weight * (1.0 + places % 5), np.full(rows, 1100.0)
    fleet = Service(0 * places, age, age, age, pace, limit, count, None)
    periods = Periods(np.array([0.0, 100]), np.array([100.0, 400]), ["", ""])
    with np.errstate(divide="ignore"):  # the log of age 0
        found = counted(fit.pieces[0].view, thetas[1] if by_estimate else None, thetas, fleet, periods)

    scale, shape = natural_terms(fit, thetas)
    hazards = (np.minimum(age + pace * np.c_[[0, 100, 400]], 1100)[..., None] / scale) ** shape
    chances = -np.diff(np.exp(hazards[0] - hazards), axis=0)
    assert found.means == approx(count @ chances, rel=error)
    assert found.squares == approx(count @ chances**2, rel=3 * error)
    centre = 1 if by_estimate else 5  # or else the theta in the middle
    assert found.means[:, centre] == approx((count @ chances)[:, centre], rel=1e-9)
    assert found.expected == approx(found.means[:, 1] if by_estimate else found.means.mean(axis=1))


@each(("seen", "now"), [(2.5, 2.5), (1.0, 4.5), (2.4, 2.5), (0.0, -1.5)])
def test_a_cohort_sold_all_through_a_period_is_spread_evenly_over_it(seen, now):
    """A second cohort, of a whole age, stays as it is."""
    columns = np.array([[seen, now, max(now, 0), 1, np.inf, 60], [2, 3, 3, 1, np.inf, 7]]).T
    found = _through_their_periods(Service(np.arange(2), *columns, None))
    assert [own[0] for own in (found.seen, found.now, found.start, found.count)] == [2, 3, 3, 7]
    parts = found.take(slice(1, None))
    assert [parts.count @ (parts.now - now) ** power for power in range(3)] == approx([60, 0, 60 / 12])
    assert parts.start == approx(parts.now.clip(0))
    assert parts.seen == approx(parts.start if seen == now else np.minimum(seen, parts.start))


@each("usage", [0.5, 3.0])
def test_dated_units_age_by_their_usage_and_leave_when_their_warranty_ends(monkeypatch, usage):
    # In service, yet to start, at the warranty's end, and past it.
    age, now, warranty = np.array([[4, 0, 10, 12], [6, -2, 13, 12], [10, 10, 10, 10]], float)
    line = SimpleNamespace(now=now, warranty=warranty, gone=np.zeros(4, bool), charted=False, calendar="days")
    key = np.zeros(4, np.intp)
    units = SimpleNamespace(
        timeline=line,
        running=key == 0,
        count=np.arange(1.0, 5),
        age=age,
        key=key,
        group_of_key=key[:1],
        covariates=None,
    )
    monkeypatch.setattr(service, "_usage", lambda *_: np.full(4, usage))
    monkeypatch.setattr(service, "_shipments", lambda *_: (key[:0], *np.empty((3, 0))))
    outlook = SimpleNamespace(usage=usage, warranty=None)
    found, _ = service_of(outlook, units, SimpleNamespace(timeline=None), None)
    assert found.count.tolist() == [1, 2]
    assert np.array(found.arrays) == approx(usage * np.array([[4, 0], [4, -2], [4, 0], [1, 1], [10, 10]]))


def test_covariates_serve_every_row_only_if_there_is_one_condition():
    one, two = (SimpleNamespace(covariates=np.array(own)) for own in ([[1.0], [0]], [[1.0, 2], [0, 0]]))
    assert _covariates(one, np.array([3, 4]), shipping=True).tolist() == [[1], [0]]
    assert _covariates(two, np.array([1]), shipping=False).tolist() == [[2], [0]]
    with pytest.raises(ValueError, match="Shipments need a condition"):
        _covariates(two, np.array([1]), shipping=True)
    two.covariates[0, 0] = np.nan
    assert _covariates(two, np.array([1]), shipping=False).tolist() == [[2], [0]]
    with pytest.raises(DataError, match=r"^1 rows of units have a covariate"):
        _covariates(two, np.array([0, 1]), shipping=False)


def test_the_budget_of_several_groups_is_their_total():
    table = pd.DataFrame({"term": ["failures", "failures", "total"], "estimate": [1, 2, 3]})
    assert _fleet(table, 1)["estimate"].tolist() == [3]
    assert _fleet(table[:2], 0)["estimate"].tolist() == [1, 2]


@each("expected", [0.0, 0.002, 0.02])
def test_the_draws_of_a_total_are_centred_on_any_expected_count_above_zero(monkeypatch, expected):
    moved, with_means = [], Counts.with_means
    monkeypatch.setattr(
        Counts, "with_means", lambda self, means: moved.append(means) or with_means(self, means)
    )
    total_of([alike(100, [[0.02, 0.03, 0.08]], [expected])] * 2, [4, 4]).figures(LEVEL)
    lean = 6 - 200 * expected if expected else 0
    assert moved[0][0] == approx(np.array([4, 6, 16]) - lean / 2)  # two like groups take half of the lean
