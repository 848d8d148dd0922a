"""A location-scale family whose location is linear in the covariates."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata._lazy import cached_property
from lifedata._options import check_choice
from lifedata.analyses.common import notes
from lifedata.analyses.common.fit import Conditions, LifeFit, Piece, Verdict
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.simulating import Observation
from lifedata.analyses.regression.covariates import Covariates, condition_labels, conditions_of, covariates_of
from lifedata.analyses.regression.faults import fault_notes
from lifedata.analyses.regression.table import regression_table
from lifedata.inference.core.sample import Ages
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit, fit_from, screen
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.names import law_named
from lifedata.inference.laws.regression import RegressionLaw, conditioned_sample
from lifedata.inference.posterior.base import Posterior
from lifedata.inference.posterior.weighted import MOST_PARAMETERS, WeightedPosterior
from lifedata.inference.simulation.schemes import AtConditions
from lifedata.models.registry import location_scale_names
from lifedata.records import Records, read_records

COX = "cox"
_WIDEST_LOG_LIFE = 150.0  # lives that differ by more have run off to zero or infinity
# A test at a few levels, each with some units, may have stopped each level in its own way.
_MOST_LEVELS_APART, _LEAST_UNITS_AT_A_LEVEL = 20, 3


@dataclass(frozen=True)
class Scaling:
    """From the terms as they are reported to the engine's standardised columns and offset."""

    carried: Floats  # each effect's known value, or a start that its free part adds to; 1 for the offset
    centre: Floats
    unit: Floats

    def columns(self, matrix: Floats, level: Floats | float = 1.0) -> Floats:
        moved = np.vstack([matrix[:-1], self.carried @ matrix]) - self.centre[:, None] * level
        return moved / self.unit[:, None]


def regression_name(dist: object) -> str:
    name = dist.lower().replace(" ", "") if isinstance(dist, str) else dist
    check_choice("dist", name, [*location_scale_names(), COX])
    return str(name)


def read_regression(
    frame: pd.DataFrame,
    roles: Mapping[str, object],
    dist: str,
    formula: str | None,
    stress: Mapping[Hashable, str] | None,
    temperature_unit: str | None,
) -> tuple[Records, Covariates]:
    given = covariates_of(frame, formula, stress, temperature_unit, law_named(dist).on_log_time)
    return read_records(frame, roles, reserved=given.basis.variables), given


class RegressionFit(LifeFit):
    few_note = 'With so few failures, bounds are too narrow and p-values too small: bounds="auto" is safer.'

    def __init__(self, records: Records, given: Covariates, dist: str, fixed: object) -> None:
        super().__init__(records)
        self.given, self.terms = given, given.basis.terms
        self.known = _known_terms(dist, self.terms, fixed)
        self.free_effects = [place for place, term in enumerate(self.terms) if term not in self.known]
        self._matrix = records.in_order(given.matrix)
        spread = {term: self.known[term] for term in self.known.keys() - {"intercept", *self.terms}}
        plain = law_named(dist, spread)
        sample_of(records, plain)
        self.scaling = _scaling(records, plain, self.terms, self._matrix, self.known)
        self.law = RegressionLaw(
            dist,
            plain.fixed,
            len(self.terms),
            held=[place for place, term in enumerate(self.terms) if term in self.known],
            location=self.known["intercept"] + self.scaling.centre[-1] if "intercept" in self.known else None,
        )
        # Each effect uses up about two failures' worth of what is known of the spread.
        self.few_failures = (notes.FEW_FAILURES + 2 * len(self.free_effects)) * bool(self.law.free)

    @property
    def unit_law(self) -> Law:
        return self.law.view.law

    @cached_property
    def covariates(self) -> Floats:
        return self.scaling.columns(self._matrix)

    @cached_property
    def fit(self) -> Fit:
        return self.by_likelihood

    @cached_property
    def posterior(self) -> Posterior | None:
        fit = self.by_likelihood
        start = np.where(fit.ok[:, None], fit.theta, np.nan)
        return WeightedPosterior(fit, start, None, {}) if len(self.law.free) <= MOST_PARAMETERS else None

    @cached_property
    def by_likelihood(self) -> Fit:
        records, law, columns = self.records, self.law, self.covariates
        with np.errstate(all="ignore"):
            sample = conditioned_sample(
                records.lower, records.upper, records.count, records.entry, records.offsets, columns
            )
            fit = fit_from(law, sample, law.start(sample), screen(sample, law.screened))
            apart = np.abs(fit.theta[:, 3:] * np.ptp(columns[:-1], axis=1)).max(axis=1) * np.exp(
                -fit.theta[:, 1]
            )
        if law.on_log_time and law.free and records.upper.min() == 0:
            instant = (sample.last_seen_working == 0) | (apart > _WIDEST_LOG_LIFE)
            fit.diagnosis[fit.ok & instant] = Diagnosis.RUNS_AWAY
        return fit

    @property
    def pieces(self) -> list[Piece]:
        return [Piece(np.arange(self.records.n_groups), self.fit, self.law.view)]

    @cached_property
    def verdict(self) -> Verdict:
        ok, free = self.fit.ok, self.free_effects
        with np.errstate(all="ignore"):
            note = fault_notes(
                self.records, self.given.values, [self.terms[k] for k in free], self._matrix[free], ~ok
            )
        return Verdict(notes.status_of(self.fit), note, ok, ok)

    def on_rows(self, records: Records, rows: slice) -> Self:
        return type(self)(records, self.covariates_in(rows), self.name, self.known)

    def refitted(self, records: Records) -> Self:
        return type(self)(records, self.given, self.name, self.known)

    def covariates_in(self, rows: slice) -> Covariates:
        positions = self.records.positions(np.arange(rows.start, rows.stop))
        values = self.given.values.iloc[positions].reset_index(drop=True)
        return Covariates(self.given.basis, values, self._matrix[:, rows])

    def conditions(self, use: object) -> Conditions:
        variables = self.given.basis.variables
        if use is None:
            example = ", ".join(f"{name!r}: ..." for name in variables)
            raise ValueError(
                f"Life depends on the covariates here. Say at which conditions, as in use={{{example}}}."
            )
        table = conditions_of(variables, use)
        return Conditions(condition_labels(table), self.columns_at(table))

    def columns_at(self, conditions: pd.DataFrame) -> Floats:
        return self.scaling.columns(self.given.basis.columns(conditions))

    def average_conditions(self) -> Conditions:
        return Conditions(["average conditions"], self.covariates.mean(axis=1, keepdims=True))

    def lives_at(self, conditions: Conditions) -> Records:
        """Each age is carried to where it has the same reliability. A group with no fit stays as it is."""
        records, law, groups = self.records, self.law.view.law, self.records.group_of_row
        with np.errstate(all="ignore"):
            own, there = (
                law.typical_life(self.law.view.at_conditions(columns).values(self.fit.theta[groups]))[0]
                for columns in (self.covariates, conditions.covariates)
            )
        move = np.where(self.fit.ok[groups], there - own, 0.0)

        def carried(ages: Floats) -> Floats:
            moved = ages * np.exp(move) if law.on_log_time else np.maximum(ages + move, 1e-9 * ages)
            return np.where(ages > 0, moved, 0.0)

        entry = None if records.entry is None else carried(records.entry)
        return replace(records, lower=carried(records.lower), upper=carried(records.upper), entry=entry)

    def design(self, observation: Observation, rows: Ints) -> AtConditions:
        records = self.records
        count = np.ones(len(rows)) if records.count is None else records.count[rows]
        begun = 0.0 if records.entry is None else records.entry[rows]
        telling = (count > 0) & ((records.upper[rows] < np.inf) | (records.lower[rows] > begun))
        rows, count = rows[telling], count[telling]
        levels, level = np.unique(self.covariates[:, rows], axis=1, return_inverse=True)
        level, lower, upper = level.ravel(), records.lower[rows], records.upper[rows]
        # A level with no failure would not show when it was inspected.
        inspected = ((lower < upper) & (upper < np.inf)).any()
        if (
            inspected
            or levels.shape[1] > _MOST_LEVELS_APART
            or np.bincount(level, count).min() < _LEAST_UNITS_AT_A_LEVEL
        ):
            return AtConditions([(observation.design(rows, level.astype(float)), levels)])
        return AtConditions(
            [(observation.design(rows[level == k]), levels[:, [k]]) for k in range(levels.shape[1])]
        )

    def parameters(self, request: Request) -> pd.DataFrame:
        return regression_table(self, None, None, None, request)


def _known_terms(dist: str, terms: list[str], fixed: object) -> dict[str, float]:
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping | pd.Series):
        raise ValueError(f"fixed must map terms to values, such as {{{terms[0]!r}: 0.7}}, not {fixed!r}.")
    location, *spread = law_named(dist).terms
    for term, value in fixed.items():
        if term == location and term not in terms:
            raise ValueError(
                f"The {location} depends on the covariates, so it cannot be fixed. Fix 'intercept' instead."
            )
        check_choice("A fixed term", term, ["intercept", *terms, *spread])
        if ["intercept", *terms, *spread].count(term) > 1:
            raise ValueError(
                f"Both a column and the model have a term {term!r}. Rename the column to fix either."
            )
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise ValueError(f"The fixed {term} must be a finite number, not {value!r}.")
    return {term: float(value) for term, value in fixed.items()}


def _scaling(
    records: Records, law: Law, terms: list[str], matrix: Floats, known: Mapping[str, float]
) -> Scaling:
    carried = np.array([*(known.get(term, 0.0) for term in terms), 1.0])
    free, centre, unit = [term not in known for term in terms], matrix.mean(axis=1), matrix.std(axis=1)
    if "intercept" in known:
        # Centring would move a known intercept. The free effects start from least squares through it.
        ages = np.where(records.upper < np.inf, records.upper, records.lower)
        rest = law.axis(Ages(ages[ages > 0])) - known["intercept"] - carried @ matrix[:, ages > 0]
        carried[:-1][free] = np.linalg.lstsq(matrix[:-1][free][:, ages > 0].T, rest, rcond=None)[0]
        centre, unit = 0 * centre, np.hypot(centre, unit)
    unit[unit < 1e-12 * np.abs(centre) + 1e-300] = 1.0
    centre[-1], unit[-1] = (carried @ matrix).mean(), 1.0
    return Scaling(carried, centre, unit)
