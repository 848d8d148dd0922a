"""Unused columns that part lives, repairs or drifts. All the records are made up."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from lifedata.analyses.checking import splits, unit_splits
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.inference.laws.names import law_named
from lifedata.records import read_records
from lifedata.records.readings import read_readings
from lifedata.records.repairs import read_histories

each = pytest.mark.parametrize


def records_of(hours, failed=1):
    return read_records(pd.DataFrame({"hours": np.array(hours, float), "failed": failed}), {})


@each(
    ("observed", "expected", "statistic", "dof"),
    [
        ([59, 41], [50, 50], None, 1),  # 3.24 - 1 is just under 0.15**2 * 100
        ([59.1, 40.9], [50, 50], 9.1**2 / 25, 1),
        ([30], [10], None, 0),
        ([5, 9, 3], [0.5, 0, 7.5], 4.5**2 + 4.5**2 / 7.5, 1),
        ([14, 10, 6], [10, 10, 10], 3.2, 2),
        ([13.5, 10, 6.5], [10, 10, 10], None, 2),
    ],
)
def test_only_a_spread_that_matters_has_a_chi_square_p_value(observed, expected, statistic, dof):
    found = splits._p_value(np.array(observed, float), np.array(expected, float))
    assert found == approx(1 if statistic is None else stats.chi2.sf(statistic, dof))


@each(
    ("label", "cells", "failed", "expected"),
    [
        ("load", [1.0, 2] * 2, 1, (2, True)),
        ("load", [1.0, 2, 1], 1, None),
        ("load", [1.0, 2, 3, 1, 2], 1, None),
        ("load", [1.0] * 4, 1, None),
        ("load", list("abab"), 1, (2, False)),
        ("lot", [1.0, 2] * 2, 1, (2, False)),
        ("lot", [*range(25)] * 2, 1, (25, False)),
        ("xyz", [1.0, 2] * 2, 1, (2, False)),
        ("xyz", [*range(24)] * 2, 1, (24, False)),
        ("xyz", [*range(25)] * 2, 1, None),
        ("xyz", [f"k{k}" for k in range(25)] * 2, 1, (25, False)),
        ("status", list("abab"), 1, None),
        ("xyz", pd.to_datetime(["2020-01-01", "2021-01-01"] * 2), 1, None),
        # Blanks that follow the outcome, and blanks that do not.
        ("load", [None, None, None, 1, 1, 1], [1, 1, 0, 0, 0, 0], None),
        ("load", [None, None, None, 1, 1, 1], [0, 0, 1, 1, 1, 1], None),
        ("load", [None, None, None, 1, 1, 1], [1, 1, 0, 1, 0, 0], (2, True)),
        ("load", [None, None, None, 1, 1, 1], 1, (2, True)),
        # One value for every run-out and several for the failures, as with a repair code.
        ("lot", list("abcdabcd"), [1, 1, 1, 0] * 2, None),
        ("lot", list("abdabd"), [1, 1, 0] * 2, (3, False)),
        ("lot", list("abcdeabcde"), [1, 1, 1, 0, 0] * 2, (5, False)),
        ("lot", list("abcabc"), [1, 1, 1, 1, 1, 0], (3, False)),
        ("load", [1.0, 2, 3, 4] * 2, [1, 1, 1, 0] * 2, (4, True)),
        ("xyz", list("abcabc"), [1, 1, 1, 1, 1, 0], None),
        ("xyz", [1, 2, 1, 2], [1, 0, 1, 0], None),
        ("xyz", list("abcabc"), [1, 0, 1, 1, 0, 0], None),
        ("xyz", [1, 2, 3] * 2, [1, 0, 1, 1, 0, 0], (3, False)),
        ("xyz", list("abab"), [1, 1, 1, 0], (2, False)),
        ("xyz", list("abab"), [1, 0, 0, 0], (2, False)),
        # Bands of the ages themselves.
        ("xyz", list("bbbaaa"), [1, 0, 1, 1, 0, 1], None),
        ("xyz", list("aabbcc"), 1, None),
        ("xyz", list("aabcbc"), 1, (3, False)),
        ("lot", list("bbbaaa"), [1, 0, 1, 1, 0, 1], (2, False)),
    ],
)
def test_which_columns_count_as_conditions(label, cells, failed, expected):
    records = records_of(1 + np.arange(len(cells)), failed)
    found = splits._levels(pd.Series(cells, name=label), records, np.ones(len(cells)))
    assert (found and found[1:]) == expected


def test_bands_of_age_may_touch():
    column = pd.Series(list("aabb"), name="xyz")
    assert splits._levels(column, records_of([1, 2, 2, 3]), np.ones(4)) is None


@each(("values", "codes"), [(24, [*range(24)] * 2), (28, [*np.repeat([1, 2, 3, 4], 7)] * 2)])
def test_a_measure_with_over_24_values_is_cut_into_quarters(values, codes):
    column = pd.Series([*range(values)] * 2, name="load", dtype=float)
    found = splits._levels(column, records_of(1 + np.arange(2 * values)), np.ones(2 * values))
    assert (found[0].tolist(), *found[1:]) == (codes, values, True)


def log_rank(frame, column, within):
    """The sum of (O - E)**2 / E, for complete lives without ties."""
    hazard = frame.groupby(within)["hours"].transform(
        lambda own: (1 / np.arange(len(own), 0, -1)).cumsum()[own.rank().astype(int) - 1]
    )
    sums = hazard.groupby(frame[column]).agg(["size", "sum"])
    return stats.chisquare(sums["size"], sums["sum"]).pvalue


def test_each_split_is_tested_within_the_levels_of_those_before_it():
    rows = np.arange(480)
    frame = pd.DataFrame({"lot": rows % 3, "load": rows // 3 % 2, "site": rows // 6 % 2, "all": 0})
    frame = frame.assign(line=rows // 12 % 2, oven=np.array(["a", "b"])[frame["load"]])
    pace = 9.0 ** frame["lot"] * 5.0 ** frame["load"] * 3.0 ** frame["site"] * 1.9 ** frame["line"]
    frame["hours"] = np.random.default_rng(0).exponential(1000 / pace)
    fit = FamilyFit(records_of(frame["hours"]), law_named("weibull"))
    found = splits.plain_splits(fit, frame, ["line", "oven", "site", "load", "lot"])
    assert [(own.column, own.levels, own.measured) for own in found] == [
        ("lot", 3, False),
        ("load", 2, True),
        ("site", 2, False),
    ]
    order = ["all", "lot", "load", "site"]
    expected = [log_rank(frame, order[k], order[:k]) for k in (1, 2, 3)]
    assert np.log([own.p_value for own in found]) == approx(np.log(expected))


@each(
    ("unused", "p_value", "kept"),
    [
        (["lot"], 0.0099, True),
        (["lot"], 0.0101, False),
        (["load"], 0.049, True),
        (["load"], 0.051, False),
        (["lot", "site"], 0.0049, True),
        (["lot", "site"], 0.0051, False),
    ],
)
def test_the_chance_of_a_false_alarm_is_shared_among_the_columns(monkeypatch, unused, p_value, kept):
    monkeypatch.setattr(splits, "_p_value", lambda observed, expected: p_value)
    fit = FamilyFit(records_of(1 + np.arange(8)), law_named("weibull"))
    found = splits.plain_splits(fit, pd.DataFrame(dict.fromkeys(unused, [1.0, 2] * 4)), unused)
    assert [own.column for own in found] == unused * kept


def drift_split(slopes, **columns):
    """Each unit is read three times, from a start and an age of its own."""
    units = np.arange(len(slopes)).repeat(3)
    hours = np.tile([1.0, 2, 4], len(slopes)) * (1 + units % 5)
    frame = pd.DataFrame({"unit": units, "hours": hours, "k": units % 7 + np.repeat(slopes, 3) * hours})
    frame = frame.assign(**{name: np.repeat(own, 3) for name, own in columns.items()})
    asked = []

    def read_by(by):
        asked.append(by)
        return read_readings(frame, "unit", "hours", "k", by)

    return unit_splits.plain_unit_split(read_by(None), frame, list(columns), read_by), asked[1:]


@each(("units", "levels", "tried"), [(8, 1, 0), (8, 2, 1), (8, 4, 1), (9, 5, 0), (60, 24, 1), (60, 25, 0)])
def test_a_column_of_units_needs_two_units_to_a_level_and_at_most_24_levels(units, levels, tried):
    assert drift_split(1.0 + np.arange(units), lot=np.arange(units) % levels)[1] == ["lot"] * tried


def test_drifting_units_are_parted_by_the_kruskal_wallis_test_of_their_slopes():
    slopes = 1.0 + np.arange(20)
    lot, site = slopes > 10, np.isin(slopes, [10, *range(12, 21)])
    found = drift_split(slopes, site=site, lot=lot)[0]
    assert (found.column, found.levels, found.measured) == ("lot", 2, False)
    assert found.p_value == approx(stats.kruskal(slopes[:10], slopes[10:]).pvalue)
    # Five against five give 0.009, which is plain only if no other column was tried.
    assert drift_split(slopes[:10], lot=slopes[:10] > 5)[0].column == "lot"
    assert drift_split(slopes[:10], lot=slopes[:10] > 5, site=slopes[:10] % 2)[0] is None
    assert drift_split(np.ones(20), lot=lot)[0] is None


def test_the_pace_of_a_repaired_unit_is_its_pearson_residual():
    counts = np.array([1, 2, 9])
    rows = [(unit, 10 * k + unit + 1, 1) for unit, own in enumerate(counts) for k in range(own)]
    frame = pd.DataFrame(rows + [(unit, 100, 0) for unit in range(3)], columns=["unit", "days", "repairs"])
    assert unit_splits._repair_paces(read_histories(frame, {})) == approx((counts - 4) / 2)
