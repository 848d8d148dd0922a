"""A family for each labelled failure mode, fitted together."""

import copy
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata._lazy import cached_property
from lifedata._options import check_choice
from lifedata.analyses.common.fit import LifeFit, Piece, Verdict
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.simulating import Observation
from lifedata.analyses.common.tidy import Column, Text, warn
from lifedata.analyses.modes.labels import WHOLE_UNIT, label_text, laws_by_mode, read_modes
from lifedata.analyses.modes.table import modes_table
from lifedata.analyses.modes.verdicts import FEW_NOTE, Standing, distributions, verdicts
from lifedata.errors import FitError
from lifedata.inference.core.status import STATUS_WORDS, Diagnosis
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.view import View
from lifedata.inference.modes.fitting import LabelledRows, fit_each, fit_together
from lifedata.inference.modes.law import ModesLaw
from lifedata.inference.simulation.schemes import WithModes
from lifedata.records import Records


@dataclass(frozen=True)
class Solution:
    standing: Standing
    pieces: list[tuple[Piece, Ints]]  # each with the modes that its law holds


class ModesFit(LifeFit):
    """`modes` has the number of each row's mode. Questions are about the unit, or `only` one mode."""

    few_note = FEW_NOTE

    def __init__(self, records: Records, names: list[str], modes: Ints, laws: list[LocationScale]) -> None:
        super().__init__(records)
        self.names, self.modes, self.laws = names, modes, laws
        self.only: int | None = None

    @classmethod
    def read(
        cls, frame: pd.DataFrame, mode: Hashable, roles: Mapping[str, object], dist: object, fixed: object
    ) -> Self:
        records, names, modes = read_modes(frame, mode, roles)
        if not names:
            message = "No unit failed, so there is no mode to fit. With a constant hazard, use chi2_bounds()."
            raise FitError(f"No estimate (no_failures). {message}", "no_failures")
        return cls(records, names, modes, laws_by_mode(names, dist, fixed))

    def of_mode(self, mode: object) -> Self:
        check_choice("mode", label_text(mode), [*self.names, WHOLE_UNIT])
        alone = copy.copy(self)
        vars(alone).pop("verdict", None)
        alone.only = None if label_text(mode) == WHOLE_UNIT else self.names.index(label_text(mode))
        return alone

    def on_rows(self, records: Records, rows: slice) -> Self:
        part = type(self)(records, self.names, self.modes[rows], self.laws)
        part.only = self.only
        return part

    def refitted(self, records: Records) -> Self:
        earlier = super().refitted(records)
        earlier.modes = np.where(records.upper < np.inf, self.modes, -1)
        return earlier

    @cached_property
    def solution(self) -> Solution:
        """Groups in which the same modes have an estimate are one piece."""
        rows, laws, pieces = self._rows(), self.laws, []
        with np.errstate(all="ignore"):
            sample_of(self.records, next((law for law in laws if law.refuses_age_zero), None))
            tied = np.bincount(rows.group[rows.inexact], minlength=rows.n_groups) > 0
            thetas, diagnoses = fit_each(laws, rows, tied)
            seen, fitted = diagnoses != Diagnosis.NO_FAILURES, diagnoses == Diagnosis.OK
            fitted[tied & (seen & ~fitted).any(axis=1)] = False
            patterns, pattern_of = np.unique(fitted, axis=0, return_inverse=True)
            for number in np.flatnonzero(patterns.any(axis=1)):
                groups, modes = (pattern_of.ravel() == number).nonzero()[0], patterns[number].nonzero()[0]
                start = np.concatenate([thetas[mode][groups] for mode in modes], axis=1)
                law = ModesLaw.of([laws[mode] for mode in modes])
                fit = fit_together(law, rows.narrowed(groups, fitted[groups]), start)
                diagnoses[np.ix_(groups, modes)] = fit.diagnosis[:, None]
                fitted[groups[~fit.ok]] = False
                pieces.append((Piece(groups, fit, View.of(law)), modes))
        failures = np.zeros(diagnoses.shape)
        np.add.at(failures, (rows.group, rows.mode), rows.count * (rows.mode >= 0))
        failures = np.where([bool(law.free) for law in laws], failures, np.inf)
        return Solution(Standing(diagnoses, fitted, failures), pieces)

    def _rows(self) -> LabelledRows:
        records, size = self.records, len(self.modes)
        return LabelledRows(
            records.lower,
            np.where(self.modes < 0, np.inf, records.upper),
            np.ones(size) if records.count is None else records.count,
            np.zeros(size) if records.entry is None else records.entry,
            records.group_of_row,
            self.modes,
            records.n_groups,
        ).merged()

    @property
    def _chosen(self) -> np.ndarray:
        """The modes that questions are about, as one column."""
        return (np.arange(len(self.names))[:, None] == self.only) | (self.only is None)

    @property
    def unit_law(self) -> Law:
        return ModesLaw.of(self.laws) if self.only is None else self.laws[self.only]

    @property
    def labels(self) -> dict[str, Column]:
        return {
            "distribution": distributions(self.solution.standing, self.laws, self._chosen),
            "mode": WHOLE_UNIT if self.only is None else self.names[self.only],
        }

    @property
    def pieces(self) -> list[Piece]:
        if self.only is None:
            return [piece for piece, _ in self.solution.pieces]
        return [
            replace(piece, view=view)
            for piece, modes in self.solution.pieces
            if isinstance(law := piece.fit.law, ModesLaw)
            for mode, view in zip(modes, law.part_views(), strict=True)
            if mode == self.only
        ]

    @cached_property
    def verdict(self) -> Verdict:
        status, note, answered = verdicts(self.solution.standing, self.names, self._chosen, self._chosen)
        if self.only is not None:
            note += Text.where(answered, f"This is for mode {self.names[self.only]!r} acting alone.")
        return Verdict(status, note, answered[:, 0], answered[:, 0])

    @property
    def evidence(self) -> Floats:
        standing = self.solution.standing
        return np.where(standing.seen & self._chosen.T, standing.failures, np.inf).min(axis=1)

    @property
    def lives(self) -> Records:
        if self.only is None:
            return self.records
        return replace(self.records, upper=np.where(self.modes == self.only, self.records.upper, np.inf))

    def mode_failures(self) -> Floats:
        """Of each mode, in all the groups."""
        count, failed = self.records.count, self.modes >= 0
        return np.bincount(self.modes[failed], None if count is None else count[failed], len(self.names))

    def design(self, observation: Observation, rows: Ints) -> WithModes:
        return WithModes(observation.design(rows))

    def announce_modes(self) -> None:
        """A lone sample raises only if no mode has an answer. A mode that a group lacks is no alarm."""
        standing = self.solution.standing
        codes, note = standing.of_unit(self.names)
        if self.records.keys.shape[1] or not standing.fitted.any():
            self.announce(codes == STATUS_WORDS.index("ok"), note)
        elif codes.any() and not self.warned:
            self.warned = True
            warn(f"No estimate for the unit as a whole. {note.first()}")

    def check(self, request: Request) -> None:
        """Modes that have an estimate can still be selected, although the unit has none."""
        try:
            self.announce_modes()
            super().check(request)
        except FitError:
            if not self.solution.standing.fitted.any():
                raise

    def parameters(self, request: Request) -> pd.DataFrame:
        return modes_table(self, None, None, request)
