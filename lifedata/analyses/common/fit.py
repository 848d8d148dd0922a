"""The fit behind every estimating verb: it can be asked any quantity, simulated and refitted.

A kind of fit says how its groups are fitted and how their samples are simulated. Bounds, notes and tables
are written here, once.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property
from lifedata._options import check_result_rows
from lifedata.analyses.common import notes
from lifedata.analyses.common.life_models import model_of_law
from lifedata.analyses.common.questions import Question
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.simulating import Observation, simulation_for, simulation_of
from lifedata.analyses.common.table import answer_frame
from lifedata.analyses.common.tidy import Column, Text, report_unanswered, warn
from lifedata.errors import FitError
from lifedata.inference.bounds.answers import METHODS, Answers, Bounding, answer_pairs
from lifedata.inference.bounds.prediction import plausible_thetas
from lifedata.inference.bounds.quantities import Quantity, asked_of
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.view import View
from lifedata.inference.posterior.base import Posterior
from lifedata.inference.posterior.grids import LEAST_TAIL
from lifedata.inference.posterior.weighted import MOST_PARAMETERS
from lifedata.inference.simulation.design import Design
from lifedata.inference.simulation.replicates import Scheme
from lifedata.models import LifeModel
from lifedata.records import Records
from lifedata.records.advice import in_shell

# With fewer failures, likelihood-ratio bounds miss their level by more than a point or two: see
# docs/methods/coverage.md.
CALIBRATED_BELOW = 20
# Posterior bounds cost little, so they serve until likelihood-ratio bounds are within a point of their level.
POSTERIOR_BELOW = 100
# A rare mode may stand beside a common one, all of whose failures would have to be simulated too.
_MOST_FAILURES_TO_CALIBRATE = 300


@dataclass(frozen=True)
class Piece:
    """Groups that share one law. Group `groups[k]` of the records is group k of `fit`."""

    groups: Ints
    fit: Fit
    view: View  # the life that questions are about


@dataclass(frozen=True)
class Verdict:
    """For each group. The texts have the shape (groups, 1)."""

    status: Text
    note: Text
    estimated: Bools
    answered: Bools  # estimated, or at least bounded although no unit failed


@dataclass(frozen=True)
class Conditions:
    """Where a regression is asked. Other fits have one condition, with no label and no covariates."""

    labels: Sequence[str] = ()
    covariates: Floats | None = None  # (columns, conditions)


class LifeFit(ABC):
    """The fitting is left until it is needed, so that a bad question is refused first."""

    few_failures = notes.FEW_FAILURES
    few_note = f'With under {notes.FEW_FAILURES} failures, bounds="auto" is the safer choice.'
    method = "mle"
    calibrated_below: float = CALIBRATED_BELOW
    sources = ""  # the options, if any, by which a group draws on more than its own records
    pool: str | None = None
    silent = False  # a lone sample with no estimate gets a status, as a group does

    def __init__(self, records: Records) -> None:
        self.records, self.warned = records, False

    @property
    @abstractmethod
    def unit_law(self) -> Law:
        """Of the life that questions are about."""

    @property
    def name(self) -> str:
        return self.unit_law.name

    @property
    @abstractmethod
    def pieces(self) -> Sequence[Piece]: ...

    @property
    @abstractmethod
    def verdict(self) -> Verdict: ...

    @abstractmethod
    def parameters(self, request: Request) -> pd.DataFrame: ...

    @abstractmethod
    def on_rows(self, records: Records, rows: slice) -> Self:
        """The same model for `records`, which are these rows of its own."""

    @property
    def is_part(self) -> bool:
        """It rests on groups that its records do not hold, and so cannot be refitted."""
        return False

    def refitted(self, records: Records) -> Self:
        """The same model for the same rows, in which some failures have become run-outs."""
        return self.on_rows(records, slice(0, len(records.lower)))

    def design(self, observation: Observation, rows: Ints) -> Design | Scheme:
        """How to simulate samples like the one in these rows."""
        return observation.design(rows)

    def conditions(self, use: object) -> Conditions:
        if use is not None:
            raise ValueError("use= gives the conditions of a regression. Fit with stress= or formula= first.")
        return Conditions()

    @property
    def covariates(self) -> Floats | None:
        """(columns, rows) of the records."""
        return None

    @property
    def labels(self) -> dict[str, Column]:
        """The columns that say which life a table is about."""
        return {"distribution": self.name}

    @property
    def lives(self) -> Records:
        """The records, with only the failures that end the life in question."""
        return self.records

    def lives_at(self, conditions: Conditions) -> Records:
        """The same, as they would have been at one condition."""
        return self.lives

    @cached_property
    def failures(self) -> Floats:
        records = self.records
        failed = (records.upper < np.inf) * (1.0 if records.count is None else records.count)
        return np.add.reduceat(failed, records.offsets[:-1])

    @property
    def evidence(self) -> Floats:
        """For each group, the failures on which the least known part of its answers rests."""
        return self.failures

    def of_group(self, group: int, *, keyed: bool = True) -> Self:
        """One group alone. Its answers are the same, and any warning has been given."""
        if self.records.n_groups == 1 and (keyed or not self.records.keys.shape[1]):
            return self
        rows = slice(*self.records.offsets[group : group + 2])
        alone = self.on_rows(self.records.of_group(group, keyed=keyed), rows)
        alone.warned = True
        return alone

    def announce(self, answered: Bools | None = None, note: Text | None = None) -> None:
        """Raise for a lone sample with no answer. For groups, warn once in the life of the fit."""
        verdict, keys = self.verdict, self.records.keys
        unanswered = ~(verdict.answered if answered is None else answered)
        if unanswered.any() and not self.silent and not (self.warned and keys.shape[1]):
            report_unanswered(keys, unanswered, verdict.status, note or verdict.note)
            self.warned = True

    def tell_shell(self) -> None:
        """A picture shows the groups with no fit. The command says so too: a script cannot look."""
        if in_shell() and not self.verdict.answered.all() and not self.warned:
            self.warned = True
            warn(f"No estimate for {(~self.verdict.answered).sum():,} of {self.records.n_groups:,} groups.")

    def check(self, request: Request) -> None:
        """Fit now, and refuse now whatever would otherwise be refused only at the first question."""
        self.check_bounds(request)
        if request.may_simulate:
            simulation_for(self.records, request.replicates, request.seed, request.inspections)
        self.announce()

    @property
    def posterior(self) -> Posterior | None:
        return None

    @property
    def medians(self) -> bool:
        """The estimates are posterior medians."""
        return False

    @property
    def suits_posterior(self) -> Bools:
        """The groups whose posterior bounds are known to hold their level."""
        return np.zeros(self.records.n_groups, bool)

    def check_bounds(self, request: Request) -> None:
        if request.bounds == "posterior" and not self.sources and self.posterior is None:
            raise ValueError(
                "Posterior bounds are for one location-scale family, such as 'weibull', fitted by "
                f"likelihood, with up to {MOST_PARAMETERS} parameters and no failure modes. "
                'Pass bounds="auto".'
            )
        if request.bounds == "wald" and self.medians:
            raise ValueError(f"With {self.sources}, the bounds are posterior ones. Leave bounds= out.")
        posterior = request.bounds == "posterior" or (request.bounds and self.sources)
        if posterior and not request.within_posterior:
            raise ValueError(
                f"A posterior bound may miss no less than {LEAST_TAIL:.3%} of the time. Lower confidence=."
            )

    def methods(self, request: Request) -> Ints:
        """For each group, the place of its bounds in `METHODS`."""
        if request.bounds != "auto":
            return np.full(self.records.n_groups, METHODS.index(request.method))
        posterior = self.suits_posterior & (self.evidence < POSTERIOR_BELOW) & request.within_posterior
        calibrated = (self.evidence < self.calibrated_below) & self.quick_to_simulate & request.simulate
        chosen = map(METHODS.index, ("posterior", "calibrated"))
        return np.select([posterior, calibrated], list(chosen), METHODS.index("lr"))

    def plausible_thetas(self, piece: Piece, numbers: Ints, size: int, seed: int) -> Floats:
        """(groups, size, width), for a forecast."""
        if self.sources and (posterior := self.posterior) is not None:
            return np.array([posterior.draws(int(number), size, seed) for number in numbers])
        return plausible_thetas(piece.fit, numbers, size, seed)

    @property
    def quick_to_simulate(self) -> Bools:
        return self.failures <= _MOST_FAILURES_TO_CALIBRATE

    def caveat(self) -> str:
        """What any answer that rests on this fit of one group should say of it."""
        return self.verdict.note.first()

    def bounding(self, piece: Piece, request: Request) -> Bounding:
        self.check_bounds(request)
        if not request.may_simulate:
            return Bounding(
                request.level,
                request.method,
                posterior=self.posterior if request.bounds == "posterior" else None,
            )
        observation = Observation.of(self.records, request.inspections, thinned=request.bounds == "auto")

        def design_of(group: int) -> Design | Scheme:
            return self.design(observation, self.records.rows_of(piece.groups[group]))

        simulation = simulation_of(design_of, request.replicates, request.seed)
        return Bounding(
            request.level, "calibrated", simulation, self.methods(request)[piece.groups], self.posterior
        )

    def answer_pairs(
        self,
        quantity_of: Callable[[Law], Quantity],
        request: Request,
        groups: Ints,
        asked: Ints,
        covariates: Floats | None = None,
    ) -> Answers:
        """Question `asked[task]` for group `groups[task]`. `covariates` has a column for each question."""
        answers = Answers.blank(groups.shape, request.method)
        for piece, tasks, own in self.by_piece(groups):
            quantity = asked_of(piece.view.at_conditions(covariates), quantity_of)
            bounding = self.bounding(piece, request)
            answers.put(tasks, answer_pairs(piece.fit, quantity, bounding, own, asked[tasks]))
        return answers

    def by_piece(self, groups: Ints) -> list[tuple[Piece, Ints, Ints]]:
        """Each piece with the tasks that it answers, and their groups as it numbers them."""
        found = []
        for piece in self.pieces:
            numbers = np.full(self.records.n_groups, -1)
            numbers[piece.groups] = np.arange(len(piece.groups))
            own = np.where(self.verdict.answered, numbers, -1)[groups]
            if len(tasks := (own >= 0).nonzero()[0]):
                found.append((piece, tasks, own[tasks]))
        return found

    def answers(self, question: Question, request: Request, conditions: Conditions) -> Answers:
        """(groups, conditions times values)."""
        values, covariates = np.tile(question.values, len(conditions.labels) or 1), conditions.covariates
        if covariates is not None:
            covariates = covariates.repeat(len(question.values), axis=1)
        shape = self.records.n_groups, len(values)
        groups, asked = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
        found = self.answer_pairs(
            lambda law: question.quantity(law, values), request, groups, asked, covariates
        )
        return found.map(lambda own: own.reshape(shape))

    def remarks(self, groups: Ints, answers: Answers) -> Text:
        """What to say of these answers, each of which is about the group in the same place."""
        few = self.verdict.estimated & (self.evidence < self.few_failures)
        return Text.where(answers.approximate & few[groups], self.few_note) + notes.lost_note(answers)

    def note_on(self, answers: Answers) -> Text:
        """For a table."""
        return self.verdict.note + self.remarks(np.arange(self.records.n_groups)[:, None], answers)

    def table(self, question: Question, request: Request, use: object = None) -> pd.DataFrame:
        conditions = self.conditions(use)
        self.check_bounds(request)
        size = len(conditions.labels) or 1
        check_result_rows(self.records.n_groups, size * len(question.values))
        asked, columns = self.labels, {name: np.tile(own, size) for name, own in question.columns.items()}
        if conditions.labels:
            asked["condition"] = Text(conditions.labels, np.arange(size).repeat(len(question.values)))
        # The engine meets overflow and 0 * inf on rejected trial points by design, and checks what it keeps.
        with np.errstate(all="ignore"):
            self.announce()
            answers = self.answers(question, request, conditions)
        note = self.note_on(answers) + notes.negative_life_note(question.is_life, answers, request.level)
        if question.term == "reliability":
            sentence = "This age is below `given`: `at` is an age, not a further running time."
            note += Text.where(columns["time"] < columns["given"], sentence)
        asked |= columns | {"term": question.term}
        return answer_frame(self.records.keys, asked, answers, request, self.verdict.status, note)

    def piece_of(self, group: int) -> tuple[Piece, int]:
        """The piece that holds this group's estimate, and the group's number in it."""
        if not self.verdict.estimated[group]:
            status, note = (own.of(group) for own in (self.verdict.status, self.verdict.note))
            raise FitError(f"There is no estimate to build a life model from ({status}). {note}", status)
        ((piece, _, own),) = self.by_piece(np.array([group]))
        return piece, int(own[0])

    def model(self, group: int, use: object = None) -> LifeModel:
        conditions = self.conditions(use)
        if len(conditions.labels) > 1:
            raise ValueError("A life model is at one condition. Give use= one value for each covariate.")
        with np.errstate(all="ignore"):
            piece, own = self.piece_of(group)
            view = piece.view.at_conditions(conditions.covariates)
            return model_of_law(view.law, view.values(piece.fit.theta[[own]]))
