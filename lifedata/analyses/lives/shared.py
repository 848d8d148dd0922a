"""A fit whose groups draw on more than their own records: on a prior, or on one another."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property
from lifedata.analyses.common.fit import POSTERIOR_BELOW, Piece, Verdict
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.table import fit_summary
from lifedata.analyses.common.tidy import Column, Text, warn
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.inference.bounds.answers import METHODS, Answers, Bounding, answer_pairs
from lifedata.inference.bounds.quantities import Parameters
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.pooling.common_slope import fit_of_group
from lifedata.inference.pooling.partial import Spread
from lifedata.inference.posterior.base import OfGroup, Posterior
from lifedata.records import Records

SPREAD = "spread"  # the term for the standard deviation of the groups' locations


@dataclass(frozen=True)
class Solution:
    """Arrays have a row for each group."""

    fit: Fit
    verdict: Verdict
    posterior: Posterior | None
    loglik: Floats  # of the group's own records
    medians: bool = True  # the estimates are those of the posterior
    # Under a common shape: the parameters that each group counts for, and the units of all the groups.
    parameters: float = np.nan
    units: float = np.nan
    large: bool = False  # every group that has a failure has enough for likelihood-ratio bounds
    shared: "Solution | None" = None  # the one that holds every group, if this does not
    spread: tuple[Spread, Posterior] | None = None
    strays: Bools | None = None  # under partial pooling: the groups that share only the shape
    warning: str = ""
    bias_note: str = ""  # for bounds that do not allow for the bias of a common shape

    def of_group(self, group: int, records: Records) -> "Solution":
        own, verdict = [group], self.verdict
        status, note = (Text(text.words, text.codes[own]) for text in (verdict.status, verdict.note))
        return replace(
            self,
            fit=fit_of_group(self.fit, group, sample_of(records)),
            verdict=Verdict(status, note, verdict.estimated[own], verdict.answered[own]),
            posterior=self.posterior and OfGroup(self.posterior, group),
            loglik=self.loglik[own],
            strays=None if self.strays is None else self.strays[own],
            shared=self.shared or self,
        )


def is_large(failures: Floats) -> bool:
    return bool((failures[failures > 0] >= POSTERIOR_BELOW).all())


class SharedFit(FamilyFit):
    """`sources` names the options behind it, as in "prior=". `solve` is left until it is needed."""

    def __init__(
        self,
        records: Records,
        law: LocationScale,
        sources: str,
        pool: str | None,
        solve: Callable[[Records], Solution],
    ) -> None:
        super().__init__(records, law)
        self.sources, self.pool, self._law, self._solve = sources, pool, law, solve

    @cached_property
    def solution(self) -> Solution:
        with np.errstate(all="ignore"):
            return self._solve(self.records)

    @cached_property
    def _solved(self) -> tuple[Fit, None]:
        return self.solution.fit, None

    @cached_property
    def verdict(self) -> Verdict:
        return self.solution.verdict

    @cached_property
    def posterior(self) -> Posterior | None:
        return self.solution.posterior

    @property
    def medians(self) -> bool:
        return self.solution.medians

    def on_rows(self, records: Records, rows: slice) -> Self:
        alone = type(self)(records, self._law, self.sources, self.pool, self._solve)
        vars(alone)["solution"] = self.solution.of_group(
            int(self.records.offsets.searchsorted(rows.start)), records
        )
        return alone

    @property
    def is_part(self) -> bool:
        return self.pool is not None and self.solution.shared is not None

    def refitted(self, records: Records) -> Self:
        if self.is_part:
            raise ValueError(
                "A pooled fit is refitted whole. Call this before select(), and pick out the group's rows."
            )
        return type(self)(records, self._law, self.sources, self.pool, self._solve)

    def announce(self, answered: Bools | None = None, note: Text | None = None) -> None:
        first = not self.warned
        super().announce(answered, note)
        if first and self.solution.warning:
            self.warned = True
            warn(self.solution.warning)

    def check_bounds(self, request: Request) -> None:
        if request.bounds == "calibrated" or request.inspections is not None:
            raise ValueError(
                f'With {self.sources}, nothing is simulated. Pass bounds="auto", without inspections=.'
            )
        super().check_bounds(request)

    def methods(self, request: Request) -> Ints:
        return np.full(self.records.n_groups, METHODS.index(self._method(request)))

    def _method(self, request: Request) -> str:
        if request.bounds and (self.medians or (request.bounds == "auto" and not self.solution.large)):
            return "posterior"
        return request.method

    def bounding(self, piece: Piece, request: Request) -> Bounding:
        return self._bounding(self.solution, request)

    def _bounding(self, solution: Solution, request: Request) -> Bounding:
        self.check_bounds(request)
        unfailed = solution.verdict.answered & ~solution.fit.ok
        method = self._method(request)
        return Bounding(
            request.level, method, posterior=solution.posterior, medians=self.medians, unfailed=unfailed
        )

    def remarks(self, groups: Ints, answers: Answers) -> Text:
        biased = answers.approximate & self.verdict.estimated[groups] & bool(self.solution.bias_note)
        return super().remarks(groups, answers) + Text.where(biased, self.solution.bias_note)

    def parameters(self, request: Request) -> pd.DataFrame:
        spread = [SPREAD] * (self.solution.spread is not None)
        return self._parameters(request, {"term": Text.each([*self.law.terms, *spread])})

    def terms(self, request: Request) -> Answers:
        """What the groups share is found once, and is the same in every group that has an answer."""
        whole, answered = self.solution.shared or self.solution, self.verdict.answered
        if self.pool is None or 1 not in self.law.free:
            answers, first = super().terms(request), whole.fit.ok.nonzero()[0][:1]
        else:
            terms, first = Parameters(self.law), whole.fit.ok.nonzero()[0][:1]
            groups, answers = (
                np.arange(len(answered)),
                Answers.blank((len(answered), 2), self._method(request)),
            )
            own = answer_pairs(self.fit, terms, self._bounding(self.solution, request), groups, 0 * groups)
            answers.put((groups, 0), own)
            if len(first):
                shape = answer_pairs(whole.fit, terms, self._bounding(whole, request), first, 0 * first + 1)
                answers.put((answered, 1), shape)
        if whole.spread is None:
            return answers
        quantity, posterior = whole.spread
        bounding = replace(self._bounding(whole, request), posterior=posterior, unfailed=None)
        spread = answer_pairs(
            replace(whole.fit, diagnosis=0 * first), quantity, bounding, 0 * first, 0 * first
        )
        spread = spread.map(lambda own: np.tile(own, (len(answered), 1)))
        spread.erase(~answered)
        return Answers(*map(np.hstack, zip(answers.arrays, spread.arrays, strict=True)))

    def _summary(self) -> Mapping[str, Column]:
        own = self.solution
        return fit_summary(
            self.records, self.failures, own.loglik, own.parameters, np.full(len(own.loglik), own.units)
        )
