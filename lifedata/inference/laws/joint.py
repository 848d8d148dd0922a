"""Independent fits side by side in one theta, and the life of a system that is built from them."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Self, TypeAlias

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages, Sample
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.laws.view import View

# Log cumulative hazards are kept within this, so that a block that is sure to work or to fail stays finite.
_WIDEST_SCORE = 700.0


@dataclass(frozen=True)
class Part:
    """A block whose life is this view of one of the fits."""

    fit: int
    view: View


@dataclass(frozen=True, eq=False)
class Assembly:
    """Either `copies` of each input in series, or any other structure.

    `combine` gives the log reliability of that from the ages and the log reliabilities (inputs, ages). It
    accounts for the blocks that are known, and with no inputs it is such a block.
    """

    inputs: Sequence["Node"]
    combine: Callable[[Floats, Floats], Floats] | None = None
    copies: Floats | None = None


Node: TypeAlias = Part | Assembly


class JointLaw(Law):
    """It answers reliability and B-life. Its likelihood is the sum of the fits' own: see `fitting.joint`."""

    name = "system"
    on_log_time, refuses_age_zero = True, False
    some_never_fail = True  # for all that is known, so the limit at great ages is worked out
    _parts_score: float | None = None

    def __init__(
        self, laws: Sequence[Law], thetas: Sequence[Floats], system: Node, typical_age: float
    ) -> None:
        self.laws, self._system, self._typical_age, self.fixed = laws, system, typical_age, {}
        self.columns = _runs([law.width for law in laws])
        self.width = self.columns[-1].stop
        self.free = tuple(
            run.start + own for law, run in zip(laws, self.columns, strict=True) for own in law.free
        )
        self.terms = tuple(f"{term}_{k}" for k, law in enumerate(laws, 1) for term in law.terms)
        self.term_scales = tuple(scale for law in laws for scale in law.term_scales)
        sizes = [
            len(law.coefficients(theta, derivatives=False)) for law, theta in zip(laws, thetas, strict=True)
        ]
        self._fits = [View(self, law, (span,)) for law, span in zip(laws, _runs(sizes), strict=True)]

    def with_parts(self, *, working: bool) -> Self:
        """The system whose fitted parts are all sure to work, or all sure to have failed."""
        law = copy.copy(self)
        law._parts_score = -_WIDEST_SCORE if working else _WIDEST_SCORE
        return law

    def _each(self) -> Iterator[tuple[Law, slice]]:
        return zip(self.laws, self.columns, strict=True)

    def derive(self, columns: Sequence[Jet]) -> Coefficients:
        return [part for law, run in self._each() for part in law.derive(columns[run])]

    def parameters(self, coefs: Coefficients) -> list[Jet]:
        return [own for view in self._fits for own in view.law.parameters(view.coefficients(coefs))]

    def term_limits(self, theta: Floats) -> tuple[Floats, Floats]:
        def limits(law: Law, own: Floats) -> tuple[Floats, Floats]:
            endless = np.full((len(own), len(law.terms)), np.inf)
            return law.term_limits(own) or (-endless, endless)

        low, high = zip(*(limits(law, theta[:, run]) for law, run in self._each()), strict=True)
        return np.hstack(low), np.hstack(high)

    def ridges(self) -> list[Bools]:
        owners = np.arange(len(self.laws)).repeat([len(law.terms) for law in self.laws])
        return [owners == place for place in range(len(self.laws))]

    def causes(self) -> list[View]:
        views = [part.view.within(self._fits[part.fit]) for part in _parts(self._system)]
        return [
            own for view in views for own in [cause.within(view) for cause in view.law.causes()] or [view]
        ]

    def for_each_group(self, theta: Floats, sample: Sample) -> Floats:
        samples = sample.parts  # type: ignore[attr-defined]
        pairs = zip(self._each(), samples, strict=True)
        return np.hstack([law.for_each_group(theta[..., run], own) for (law, run), own in pairs])

    def typical_life(self, coefs: Coefficients) -> tuple[Floats, Floats]:
        ones = np.ones(np.shape(coefs[0].value))
        return np.log(self._typical_age) * ones, ones / 2

    def log_cumulative_hazard(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self._score(self._system, coefs, ages)

    def _score(self, node: Node, coefs: Coefficients, ages: Ages) -> Jet:
        if isinstance(node, Part):
            if self._parts_score is not None:
                return Jet(np.full(np.shape(jets.lift(ages.log).value), self._parts_score))
            own = node.view.within(self._fits[node.fit]).coefficients(coefs)
            return _finite(node.view.law.log_cumulative_hazard(own, ages))
        scores = [self._score(own, coefs, ages) for own in node.inputs]
        if node.copies is not None:
            return jets.log_sum([own + np.log(count) for own, count in zip(scores, node.copies, strict=True)])

        def combined(log_ages: Floats, *inputs: Floats) -> Floats:
            assert node.combine is not None
            time, *hazards = np.exp(np.broadcast_arrays(log_ages, *inputs))
            alive = node.combine(time.ravel(), -np.reshape(hazards, (len(hazards), time.size)))
            return np.log(-np.minimum(alive, 0.0)).clip(-_WIDEST_SCORE, _WIDEST_SCORE).reshape(time.shape)

        return jets.by_differences(combined, _finite(jets.lift(ages.log)), *scores)

    def log_reliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        return -self.log_cumulative_hazard(coefs, ages).exp()

    def log_unreliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self.log_cumulative_hazard(coefs, ages).apply(self.link.log_cdf, self.link.log_cdf_slopes)

    def log_density(self, coefs: Coefficients, ages: Ages) -> Jet:
        raise NotImplementedError("No records are of the system itself, so it needs no density.")

    def log_remaining_life(self, coefs: Coefficients, ages: Ages) -> Jet:
        raise NotImplementedError("A system's mean life has no bounds.")

    def mean_life(self, coefs: Coefficients) -> Jet:
        raise NotImplementedError("A system's mean life has no bounds.")


def _runs(sizes: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def _parts(node: Node) -> list[Part]:
    found = [node] if isinstance(node, Part) else [part for own in node.inputs for part in _parts(own)]
    return list({id(part): part for part in found}.values())


def _finite(score: Jet) -> Jet:
    return score.replaced(np.abs(score.value) > _WIDEST_SCORE, np.sign(score.value) * _WIDEST_SCORE)
