"""One distribution, single or combined, for each group."""

from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property
from lifedata._options import check_choice, check_result_rows, check_whole
from lifedata.analyses.common import notes
from lifedata.analyses.common.fit import Conditions, LifeFit, Piece, Verdict
from lifedata.analyses.common.questions import Question
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.table import answer_frame, fit_summary
from lifedata.analyses.common.tidy import Column, Text
from lifedata.analyses.lives.rank_fit import rank_answers, rank_fit
from lifedata.inference.bounds.answers import Answers, answer
from lifedata.inference.bounds.quantities import Parameters, Quantity
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.rank_regression import RankRegression
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.composite import Composite
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.inference.laws.view import View
from lifedata.inference.posterior.base import Posterior
from lifedata.inference.posterior.priors import Priors
from lifedata.inference.posterior.separate import SeparatePosterior
from lifedata.records import Records

# One family is quick to simulate, and from here on its likelihood-ratio bounds are within two points.
_CALIBRATED_BELOW = 50


class FamilyFit(LifeFit):
    def __init__(self, records: Records, law: Law, method: str = "mle") -> None:
        check_choice("method", method, ("mle", "rrx", "rry"))
        super().__init__(records)
        self.law, self.method = law, method
        # What a mixture's failures say of any one part is a fraction of their number.
        self.calibrated_below = np.inf if isinstance(law, Composite) else _CALIBRATED_BELOW

    @property
    def unit_law(self) -> Law:
        return self.law

    @cached_property
    def _solved(self) -> tuple[Fit, RankRegression | None]:
        with np.errstate(all="ignore"):
            if self.method == "mle":
                return maximum_likelihood(self.law, sample_of(self.records, self.law)), None
            return rank_fit(self.records, self.law, self.method)

    @property
    def fit(self) -> Fit:
        return self._solved[0]

    @property
    def pieces(self) -> list[Piece]:
        return [Piece(np.arange(self.records.n_groups), self.fit, View.of(self.law))]

    @cached_property
    def verdict(self) -> Verdict:
        fit = self.fit
        return Verdict(notes.status_of(fit), notes.diagnosis_note(fit), fit.ok, ~notes.unanswered(fit))

    @property
    def failures(self) -> Floats:
        return self.fit.sample.failures

    @cached_property
    def posterior(self) -> Posterior | None:
        suits = isinstance(self.law, LocationScale) and self.method == "mle"
        return SeparatePosterior(self.fit, Priors()) if suits else None

    @property
    def suits_posterior(self) -> Bools:
        return (self.posterior is not None) & ~notes.unsuited_to_posterior(self.fit.sample)

    def on_rows(self, records: Records, rows: slice) -> Self:
        return type(self)(records, self.law, self.method)

    def _answer(self, quantity: Quantity, request: Request) -> Answers:
        fit, line = self._solved
        if line is None:
            return answer(fit, quantity, self.bounding(self.pieces[0], request))
        level, seed = request.level if request.bounds else None, check_whole("seed", request.seed, least=0)
        return rank_answers(fit, line, quantity, level, request.replicates, seed)

    def answers(self, question: Question, request: Request, conditions: Conditions) -> Answers:
        return self._answer(question.quantity(self.law, question.values), request)

    def remarks(self, groups: Ints, answers: Answers) -> Text:
        return (
            notes.doubtful_note(self.fit, groups)
            + super().remarks(groups, answers)
            + notes.posterior_note(self.fit, groups, answers, self.medians)
            + notes.threshold_note(self.fit, groups, answers)
            + notes.method_note(self.fit, groups, self.method)
        )

    def caveat(self) -> str:
        return notes.doubtful_note(self.fit, np.zeros(1, np.intp)).first()

    def parameters(self, request: Request) -> pd.DataFrame:
        return self._parameters(request, {"term": Text.each(self.law.terms)})

    def components(self, request: Request) -> pd.DataFrame:
        """A mixture's parameters, with the number of each component in a column of its own."""
        assert isinstance(self.law, MixtureLaw)
        names, _, numbers = zip(*(term.rpartition("_") for term in self.law.terms), strict=True)
        component = np.array(numbers, dtype=np.int64)
        family = Text(self.law.families, component - 1)
        return self._parameters(request, {"component": component, "family": family, "term": Text.each(names)})

    def _parameters(self, request: Request, asked: Mapping[str, Column]) -> pd.DataFrame:
        records, law = self.records, self.law
        check_result_rows(records.n_groups, len(law.terms))
        self.check_bounds(request)
        with np.errstate(all="ignore"):
            self.announce()
            verdict, answers = self.verdict, self.terms(request)
        for term, value in law.fixed.items():
            answers.mark_fixed(law.terms.index(term), verdict.answered, value, bounded=bool(request.bounds))
        asked = {**self.labels, **asked}
        return answer_frame(
            records.keys,
            asked,
            answers,
            request,
            verdict.status,
            self.note_on(answers),
            summary=self._summary(),
        )

    def terms(self, request: Request) -> Answers:
        return self._answer(Parameters(self.law), request)

    def _summary(self) -> Mapping[str, Column]:
        fit = self.fit
        loglik = np.where(fit.ok, fit.loglik, np.nan)
        return fit_summary(
            self.records, self.failures, loglik, len(self.law.free), fit.sample.informative_units
        )
