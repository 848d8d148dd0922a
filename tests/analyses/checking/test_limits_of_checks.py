"""Where the checks of a fit change their method or their note. All the records are made up."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from oracle import series
from pytest import approx
from scipy import stats

from lifedata.analyses.checking import compare_groups, gof, mixture_test
from lifedata.analyses.checking.ranking import hazard_met_by_rows
from lifedata.analyses.checking.residuals import median_lives
from lifedata.analyses.common.samples import sample_of
from lifedata.inference.core.status import Diagnosis
from lifedata.records import read_records

each = pytest.mark.parametrize


def lots(*failures):
    """Each lot has two ages of failure and a run-out."""
    rows = [
        (lot, hours + lot, count, failed)
        for lot, own in enumerate(failures)
        for hours, count, failed in ((10, own // 2, 1), (20, own - own // 2, 1), (30, 5, 0))
    ]
    return pd.DataFrame(rows, columns=["lot", "hours", "count", "failed"])


@each(("groups", "shared", "least"), [(2, 1, 57), (2, 2, 81), (3, 1, 61), (5, 2, 101), (2, 3, 98)])
def test_chi_square_serves_while_its_bias_is_under_a_twentieth_of_its_spread(groups, shared, least):
    # 2 s g / r < sqrt(2 s (g - 1)) / 20, solved for the failures r of each group.
    assert least - 1 <= 20 * groups * (2 * shared / (groups - 1)) ** 0.5 < least
    holds = [compare_groups._chi_square_holds(np.full(groups, own), shared) for own in (least - 1.01, least)]
    assert holds == [False, True]


def test_units_found_failed_count_as_evidence_only_as_far_as_others_were_seen_working():
    rows = [("a", 0, 5, 9), ("a", 5, np.inf, 2), ("b", 0, 5, 3), ("b", 5, np.inf, 20)]
    frame = pd.DataFrame(rows, columns=["lot", "lower", "upper", "count"])
    assert compare_groups._evidence(sample_of(read_records(frame, {"by": "lot"}))).tolist() == [2, 3]


@each(
    ("failures", "simulations", "refused"),
    [((79, 79), 2_000_000, False), ((79, 79), 2_000_001, True), ((81, 81, 0), 2_000_001, False)],
)
def test_too_many_simulations_are_refused_only_where_they_are_needed(failures, simulations, refused):
    sample = sample_of(read_records(lots(*failures), {"by": "lot"}))
    if refused:
        with pytest.raises(ValueError, match="the 2 groups must be simulated"):
            compare_groups._check_size(sample, SimpleNamespace(replicates=simulations))
    else:
        assert compare_groups._check_size(sample, SimpleNamespace(replicates=simulations)) is None


@each(
    ("failures", "little", "small"),
    [((10, 10), False, False), ((10, 9), True, True), ((12, 9), True, False), ((11, 10, 9), True, False)],
)
def test_the_notes_on_few_failures_in_a_comparison(failures, little, small):
    found = lots(*failures).life.compare_groups("lot", simulations=None)
    assert found["note"].str.contains("proves little").tolist() == [little] * 3
    assert found["note"].str.contains("too small").tolist() == [True, True, small]
    assert found["dof"].tolist() == [own * (len(failures) - 1) for own in (1, 2, 1)]


@each(("left_out", "ending"), [(1, "2 (x)."), (5, "6 (x)."), (6, "6 (x) and 1 more.")])
def test_at_most_five_groups_left_out_are_named(left_out, ending):
    records, chosen = read_records(lots(*[2] * 8), {"by": "lot"}), np.arange(8) - 2
    note = compare_groups._left_out(records, (chosen >= 0) & (chosen < left_out), lambda group: "x")
    assert note.startswith("Left out of this test: 2 (x)") and note.endswith(ending)


@each(
    ("tied", "failures", "heavy"),
    [(2, 5, False), (3, 5, True), (3, 56, True), (3, 57, False), (8, 399, True)],
)
def test_ties_are_heavy_from_three_and_from_two_fifths_of_the_root_of_the_failures(tied, failures, heavy):
    frame = series([(0.5, tied), *range(1, failures - tied + 1)], [(999, 50)])
    assert gof._heavily_tied(sample_of(read_records(frame, {}))) is heavy


def test_a_test_tells_no_failure_from_one_failure():
    with pytest.warns(UserWarning, match="No estimate"):
        found = pd.concat([series([], [5, 6]).assign(lot=0), series([9], [5]).assign(lot=1)]).life.gof(
            tests="anderson_darling", by="lot", simulations=19
        )
    assert found["note"][0] == "No unit failed."
    assert found["note"][1].startswith("No unit is known to have outlived")


@each(
    ("statistic", "diagnosis", "failures", "p_value", "said"),
    [
        (0, Diagnosis.OK, 20, 1, ["No mixture fits"]),
        (0, Diagnosis.WEIGHT_VANISHES, 20, 1, ["No mixture fits"]),
        (0, Diagnosis.SPIKE, 20, 1, ["a spike"]),
        (0, Diagnosis.NOT_CONVERGED, 20, 1, ["verified no"]),
        (0, Diagnosis.RUNS_AWAY, 19, 1, ["verified no", "proves little"]),
        (0.5, Diagnosis.SPIKE, 20, 0.5, []),
        (0.5, Diagnosis.NOT_CONVERGED, 20, 0.5, []),
        (0.5, Diagnosis.COMPONENT_ESCAPES, 20, 0.5, ["a boundary"]),
        (3, Diagnosis.OK, 19, 0.05, []),
        (3, Diagnosis.OK, 19, 0.051, ["proves little"]),
    ],
)
def test_the_remarks_of_a_mixture_test(statistic, diagnosis, failures, p_value, said):
    ratio = SimpleNamespace(
        statistic=np.array([statistic]),
        mixed=SimpleNamespace(diagnosis=np.array([diagnosis])),
        single=SimpleNamespace(sample=SimpleNamespace(failures=np.array([failures]))),
    )
    note = mixture_test._remarks(ratio, np.array([p_value])).first()
    remarks = ["No mixture fits", "a spike", "verified no", "a boundary", "proves little"]
    assert [own for own in remarks if own in note] == said


def test_a_run_out_at_age_zero_meets_no_hazard_although_a_failure_there_does():
    frame = pd.DataFrame({"hours": [0, 0, 2, 5, 7], "failed": [1, 0, 1, 0, 1], "count": [1, 3, 1, 2, 1]})
    curve = np.cumsum([1 / 5, 1 / 4, 1])
    assert hazard_met_by_rows(read_records(frame, {})) == approx(
        [curve[0], 0, curve[1], 2 * curve[1], curve[2]]
    )


@np.errstate(all="ignore")
def test_a_unit_that_failed_in_an_interval_met_the_mean_hazard_within_it():
    frame = pd.DataFrame({"lower": [0, 1, 2], "upper": [1, 2, np.inf], "count": [2, 3, 5]})
    alive = np.array([1, 0.8, 0.5])
    integral = alive * (1 - np.log(alive))  # of -log(s) over the share s alive
    expected = [*(-10 * np.diff(integral)), 5 * np.log(2)]
    assert hazard_met_by_rows(read_records(frame, {})) == approx(expected, rel=1e-5)


def test_a_ranking_has_the_exact_binomial_test_and_bounds_of_each_share():
    frame = pd.DataFrame({"lot": list("abc"), "hours": [100.0, 300, 600], "failures": [7, 0, 5]})
    found = frame.life.rank_groups("lot", exposure="hours", failures="failures").set_index("lot").sort_index()
    shares = np.array([0.1, 0.3, 0.6])
    for own, share, row in zip(frame["failures"], shares, found.itertuples(), strict=True):
        bounds = stats.binomtest(own, 12).proportion_ci(row.confidence)
        assert np.multiply([row.estimate, row.conf_low, row.conf_high], share) == approx([own / 12, *bounds])
    p_values = stats.binom.sf(frame["failures"] - 1, 12, shares)
    assert found["p_value"].tolist() == approx(p_values)
    assert found["q_value"].tolist() == approx(stats.false_discovery_control(p_values))
    errors = stats.binom.std(12, [7 / 12, np.nan, 5 / 12]) / (12 * shares)
    assert found["std_error"].tolist() == approx(errors, nan_ok=True)
    assert (found["rank"].tolist(), found["worse"].tolist()) == ([1, 3, 2], [True, False, False])


@np.errstate(all="ignore")
def test_the_median_life_of_each_row_is_at_its_own_covariates():
    frame = pd.DataFrame({"hours": [40.0, 9, 25, 70, 12, 20], "load": [1, 3, 2, 1, 3, 2]})
    fit = frame.life.fitted("lognormal", formula="load", failed=True, bounds=None)._selection.fit
    line = np.polyfit(frame["load"], np.log(frame["hours"]), 1)
    assert median_lives(fit) == approx(np.exp(np.polyval(line, frame["load"])), rel=1e-5)


@each(
    ("lower", "upper", "entry", "suited"),
    [
        (9, np.inf, 0, []),
        (8, np.inf, 0, []),
        (7, np.inf, 0, ["uniformity"]),
        (7, np.inf, 1, ["chi_square"]),
        (0, 7, 0, None),
        (6, 7, 0, None),
    ],
)
def test_the_default_tests_of_fit_suit_the_censoring(lower, upper, entry, suited):
    frame = pd.DataFrame({"lower": [3, 8, lower], "upper": [3, 8, upper], "entry": [0, 0, entry]})
    expected = ["chi_square"] if suited is None else [*gof.DISTANCES, *suited]
    assert gof._suited(sample_of(read_records(frame, {}))) == expected
