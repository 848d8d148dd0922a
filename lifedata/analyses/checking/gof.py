"""Goodness-of-fit tests as a tidy frame."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifedata._options import check_choice
from lifedata._progress import progress
from lifedata.analyses.common import notes
from lifedata.analyses.common.samples import units_of
from lifedata.analyses.common.tidy import Column, Text, row_frame
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.inference.checking.distances import DISTANCES
from lifedata.inference.checking.goodness import TESTS, simulated_tally
from lifedata.inference.checking.pearson import choose_classes
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.ties import merge_equal
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.simulation.design import FailureStopped
from lifedata.inference.simulation.plan import Simulation
from lifedata.inference.simulation.replicates import Replicates
from lifedata.records import Records

NOT_APPLICABLE = "not_applicable"
TOO_FEW_SIMULATED = "Too few simulated samples had an estimate to give a p-value; raise simulations=."

_WEAK_BELOW = 20
_NEEDS_EXACT = "This test needs exact failure ages, and some are intervals; use 'chi_square'."
_SATURATED = (
    "The model has as many parameters as these data can show, so no degree of freedom is left to test it."
)
_PROVES_LITTLE = (
    f"With under {_WEAK_BELOW} failures a large p-value proves little: most wrong models would pass too."
)
_TIED = (
    "Many failures share an age, which counts against any model. If these are the ages of inspections, or "
    "are rounded, enter the failures as intervals with lower= and upper=."
)


class _Row(NamedTuple):
    test: str
    status: str
    note: str
    statistic: float = np.nan
    p_value: float = np.nan
    simulations: int = 0


def gof_table(fitted: FamilyFit, tests: Sequence[str] | str | None, simulation: Simulation) -> pd.DataFrame:
    asked = None if tests is None else checked_names("tests", tests, "anderson_darling")
    for test in asked or ():
        check_choice("A test", test, TESTS)
    rows: list[_Row] = []
    sizes = []
    with np.errstate(all="ignore"):
        records, law, fit = fitted.records, fitted.law, fitted.fit
        status, note = fitted.verdict.status, why_no_estimate(fit)
        fitted.announce(fit.ok, note)
        with progress(fit.ok.sum() * simulation.replicates, "Simulating") as advance:
            for group in range(records.n_groups):
                own = _rows_of(records, group)
                chosen = asked or _suited(own.sample)
                if fit.ok[group]:
                    one = slice(group, group + 1)
                    alone = Fit(
                        law,
                        own.sample,
                        fit.theta[one],
                        fit.loglik[one],
                        fit.covariance[one],
                        fit.diagnosis[one],
                    )
                    rows += _tested(alone, own, chosen, simulation, group, advance)
                else:
                    word, why = status.of(group), note.of(group)
                    rows += [_Row(test, word, why) for test in chosen]
                sizes.append(len(chosen))
    groups = np.arange(records.n_groups).repeat(sizes)
    columns: dict[str, Column] = {
        "distribution": law.name,
        "test": Text.each([row.test for row in rows]),
        "statistic": np.array([row.statistic for row in rows]),
        "p_value": np.array([row.p_value for row in rows]),
        "status": Text.each([row.status for row in rows]),
        "note": Text.each([row.note for row in rows]),
        "n": units_of(records).astype(np.int64)[groups],
        "failures": fit.sample.failures.astype(np.int64)[groups],
        "simulations": np.array([row.simulations for row in rows], dtype=np.int64),
    }
    return row_frame(records.keys, groups, columns)


def checked_names(option: str, names: Sequence[str] | str, example: str) -> list[str]:
    """One name or several as a list, in order and without repeats."""
    listed = [names] if isinstance(names, str) or not np.iterable(names) else list(names)
    if not listed or not all(isinstance(name, str) for name in listed):
        raise ValueError(f"{option} must be a name such as {example!r}, or a list of names, not {names!r}.")
    return list(dict.fromkeys(listed))


def _rows_of(records: Records, group: int) -> Replicates:
    """The group's informative rows, sorted and with ties merged."""
    rows = slice(records.offsets[group], records.offsets[group + 1])
    lower, upper = records.lower[rows], records.upper[rows]
    count = np.ones(len(lower)) if records.count is None else records.count[rows]
    entry = np.zeros(len(lower)) if records.entry is None else records.entry[rows]
    kept = (count > 0) & ((upper < np.inf) | (lower > entry))
    (lower, upper, entry), count = merge_equal([lower[kept], upper[kept], entry[kept]], count[kept])
    return Replicates(lower, upper, count, entry if entry.any() else None, np.array([0, len(lower)]))


def _suited(sample: Sample) -> list[str]:
    if len(sample.left) or len(sample.interval):
        return ["chi_square"]
    if len(sample.entry):
        return [*DISTANCES, "chi_square"]
    among_failures = sample.right.ages.time.min(initial=np.inf) < sample.exact.ages.time.max(initial=0.0)
    return [*DISTANCES, "uniformity"] if among_failures else list(DISTANCES)


def _tested(
    fit: Fit,
    own: Replicates,
    tests: Sequence[str],
    simulation: Simulation,
    group: int,
    advance: Callable[[float], object],
) -> list[_Row]:
    sample, design, parameters = fit.sample, simulation.design_of(group), len(fit.law.free)
    failures = sample.failures[0]
    classes = choose_classes(fit, own, design) if "chi_square" in tests else None
    rows = {}
    for test in tests:
        if test != "chi_square" and failures > sample.exact.units[0]:
            rows[test] = _Row(test, NOT_APPLICABLE, _NEEDS_EXACT)
        elif failures == 0 and test != "chi_square":
            rows[test] = _Row(test, NOT_APPLICABLE, "This test needs at least one failure.")
        elif (isinstance(design, FailureStopped) and failures <= parameters) or (
            test == "chi_square" and classes is not None and classes.cells <= parameters
        ):
            rows[test] = _Row(test, NOT_APPLICABLE, _SATURATED)
    runnable = [test for test in tests if test not in rows]
    if not runnable:
        advance(simulation.replicates)
        return list(rows.values())

    observed, tally = simulated_tally(
        fit,
        own,
        runnable,
        classes,
        design=design,
        simulations=simulation.replicates,
        seed=simulation.seed,
        advance=advance,
    )
    tied = _heavily_tied(sample)
    for test, statistic, p_value, valid in zip(runnable, observed, tally.p_value, tally.valid, strict=True):
        remarks = {
            TOO_FEW_SIMULATED: np.isnan(p_value),
            _TIED: tied,
            _PROVES_LITTLE: failures < _WEAK_BELOW and p_value > 0.05,
        }
        note = " ".join(sentence for sentence, applies in remarks.items() if applies)
        status = "not_converged" if np.isnan(p_value) else "ok"
        rows[test] = _Row(test, status, note, statistic, p_value, int(valid))
    return [rows[test] for test in tests]


def _heavily_tied(sample: Sample) -> bool:
    """A step of the order of sqrt(failures) is as large as the distances that the tests look for."""
    ties = merge_equal([sample.exact.ages.time], sample.exact.weights)[1]
    return bool(ties.max(initial=0) >= max(3, 0.4 * np.sqrt(ties.sum())))


def why_no_estimate(fit: Fit) -> Text:
    """As `diagnosis_note`, but with no word of bounds, which tests do not report."""
    note, no_failures = notes.diagnosis_note(fit), ~fit.ok & (fit.sample.failures == 0)
    return note.replaced(no_failures[:, None], "No unit failed.")
