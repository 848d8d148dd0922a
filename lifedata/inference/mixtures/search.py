"""Many starts as one batch: rounds of EM, then Newton, then the best interior maximum of each group."""

from dataclasses import dataclass, replace

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.core.ties import merge_ties
from lifedata.inference.fitting.fit import Fit, fit_from, fit_simple, maximise_likelihood, screen
from lifedata.inference.laws.base import Law, SimpleLaw
from lifedata.inference.laws.composite import Composite
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.inference.mixtures import starts
from lifedata.inference.mixtures.coarse import coarsen, row_count
from lifedata.inference.mixtures.interior import NARROW, distinct_ages, judge, narrowness
from lifedata.inference.mixtures.ladder import FailureLadder

_EM_ROUNDS = 3
_GROUPS_AT_ONCE = 400
_COLLAPSED = 1e3  # a component this much narrower than the failures, and than its start, is not coming back
_FINALISTS = 3  # distinct peaks of a coarse sample that are climbed again on all the rows ...
_CONTENDING = 3.0  # ... if they lie within this log-likelihood of the best
# An interior peak gives way to a boundary that is decisively higher, by this log-likelihood.
_OUTCLASSED = 5.0


@dataclass(frozen=True)
class _Ends:
    """Where the climbs ended. Arrays are (groups, starts), or (groups,) for the best alone."""

    theta: Floats
    loglik: Floats
    diagnosis: Ints

    def pick(self, starts: Ints) -> "_Ends":
        chosen = np.arange(len(starts)), starts
        return _Ends(self.theta[chosen], self.loglik[chosen], self.diagnosis[chosen])

    @property
    def sound_loglik(self) -> Floats:
        """The height, unless it is a spike's."""
        return np.where(
            np.isin(self.diagnosis, (Diagnosis.SPIKE, Diagnosis.NOT_CONVERGED)), -np.inf, self.loglik
        )


def fit_composite(law: Composite, sample: Sample) -> Fit:
    search = _Search(merge_ties(sample))
    best = search.best(law)
    theta = best.theta.copy()
    found = best.diagnosis == Diagnosis.OK
    theta[found] = _like_components_by_median(law, theta[found])
    fit = fit_from(law, search.sample, theta, best.diagnosis)
    # BIC's price of a parameter, with a floor because a search finds chance clusters in small samples.
    price = np.maximum(np.log(sample.failures) / 2, 2.0)
    doubtful = best.sound_loglik < search.rival[search.key(law)]
    for simpler in search.boundaries(law):
        extra = len(law.free) - len(simpler.free)
        doubtful |= fit.loglik < search.best(simpler).sound_loglik + extra * price
    return replace(fit, ceiling=search.ceiling(law, fit), doubtful=doubtful & fit.ok)


class _Search:
    """One sample, and the best fit to it of a law and of each law with fewer of its parts."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self._ladder, self._coarse = sample, FailureLadder(sample), coarsen(sample)
        self._found: dict[object, _Ends] = {}
        self.rival: dict[object, Floats] = {}  # the highest boundary that any climb came to

    @staticmethod
    def key(law: Law) -> object:
        return law.name, tuple(sorted(law.fixed.items()))

    @staticmethod
    def boundaries(law: Composite) -> list[Law]:
        """The laws that are left when one part vanishes."""
        if any(term.startswith("weight") for term in law.fixed):
            return []
        laws = (law.without(place) for place in range(len(law.families)) if law.can_vanish(place))
        return [simpler for simpler in laws if simpler is not None]

    def best(self, law: Law) -> _Ends:
        if self.key(law) not in self._found:
            self._found[self.key(law)] = self._single(law) if isinstance(law, SimpleLaw) else self._many(law)
        return self._found[self.key(law)]

    def ceiling(self, law: Composite, fit: Fit) -> Floats:
        """Each log slope may rise until its component is narrow, and at least until it has trebled."""
        ceiling = np.full(fit.theta.shape, np.inf)
        groups = fit.ok.nonzero()[0]
        room = np.maximum(NARROW / narrowness(law, fit.theta[groups], self._spreads(law, groups)), 3.0)
        ceiling[groups, law.log_slopes] = fit.theta[groups, law.log_slopes] + np.log(room)
        return ceiling[:, list(law.free)]

    def _single(self, law: SimpleLaw) -> _Ends:
        fit = fit_simple(law, self.sample)
        return _Ends(fit.theta, np.where(fit.ok, fit.loglik, -np.inf), fit.diagnosis)

    def _many(self, law: Law) -> _Ends:
        assert isinstance(law, Composite)
        size = self.sample.n_groups
        best = _Ends(np.zeros((size, law.width)), np.full(size, -np.inf), screen(self.sample, len(law.free)))
        self.rival[self.key(law)] = rival = np.full(size, -np.inf)
        floor = np.max(
            [rival, *(self.best(simpler).sound_loglik for simpler in self.boundaries(law))], axis=0
        )
        limit = np.max([rival, *(self.best(other).sound_loglik for other in self._escapes(law))], axis=0)
        candidates = (best.diagnosis == Diagnosis.OK).nonzero()[0]
        for begin in range(0, len(candidates), _GROUPS_AT_ONCE):
            groups = candidates[begin : begin + _GROUPS_AT_ONCE]
            ends = self._climb(law, self._coarse, self._starts(law, groups), groups, _EM_ROUNDS)
            chosen, rival[groups] = _choose(
                self._on_all_rows(law, ends, groups), floor[groups], limit[groups]
            )
            best.theta[groups], best.loglik[groups], best.diagnosis[groups] = vars(chosen).values()
        return best

    def _escapes(self, law: Composite) -> list[Law]:
        """The laws that a mixture nears as one component's lives run beyond the data."""
        if not (isinstance(law, MixtureLaw) and len(self.sample.right)) or law.some_never_fail or law.fixed:
            return []
        laws = (law.without(place, never_instead=True) for place, *_ in law.alike())
        return [other for other in laws if other is not None]

    def _starts(self, law: Composite, groups: Ints) -> Floats:
        thetas = [starts.shared_out(law, self._ladder, groups)]
        for place, *_ in law.alike():
            if (simpler := law.without(place)) is not None:
                fitted = self.best(simpler).theta[groups]
                thetas.append(
                    starts.added_to(law, place, simpler, fitted, self._coarse, self._ladder, groups)
                )
        return np.concatenate(thetas, axis=1)

    def _spreads(self, law: Composite, groups: Ints) -> Floats:
        return np.stack([self._ladder.spread(component, groups) for component in law.components], axis=1)

    def _climb(self, law: Composite, sample: Sample, thetas: Floats, groups: Ints, em_rounds: int) -> _Ends:
        shape, theta = thetas.shape[:2], thetas.reshape(-1, law.width)
        tasks, spreads = groups.repeat(shape[1]), self._spreads(law, groups).repeat(shape[1], axis=0)
        limit = _COLLAPSED * np.fmax(narrowness(law, theta, spreads), 1.0)

        def collapsed(theta: Floats, members: Ints) -> Bools:
            return (narrowness(law, theta, spreads[members]) > limit[members]).any(axis=1)

        if em_rounds:
            theta = maximise_likelihood(law.for_em(), sample, theta, tasks, iterations=em_rounds).theta
        optimum = maximise_likelihood(law, sample, theta, tasks, iterations=100, give_up=collapsed)
        diagnosis = judge(law, sample, optimum, tasks, spreads, distinct_ages(self.sample)[tasks])
        loglik = np.where(np.isfinite(optimum.value), optimum.value, -np.inf)
        return _Ends(optimum.theta.reshape(thetas.shape), loglik.reshape(shape), diagnosis.reshape(shape))

    def _on_all_rows(self, law: Composite, ends: _Ends, groups: Ints) -> _Ends:
        """For groups that were coarsened: the best few peaks climbed again, and the other heights shifted."""
        pooled = (row_count(self._coarse) < row_count(self.sample))[groups]
        waiting = np.where(pooled[:, None] & (ends.diagnosis == Diagnosis.OK), ends.loglik, -np.inf)
        least = waiting.max(axis=1) - _CONTENDING
        shift, climbed = np.zeros(len(groups)), np.zeros(waiting.shape, dtype=bool)
        for turn in range(_FINALISTS):
            rows = (waiting.max(axis=1) > least).nonzero()[0]
            if not len(rows):
                break
            cells = rows, waiting[rows].argmax(axis=1)
            again = self._climb(law, self.sample, ends.theta[cells][:, None], groups[rows], 0)
            waiting[rows] = np.where(waiting[rows] > waiting[cells][:, None] - 1e-5, -np.inf, waiting[rows])
            if turn == 0:
                shift[rows] = again.loglik[:, 0] - ends.loglik[cells]
            least[rows[again.diagnosis[:, 0] != Diagnosis.OK]] = -np.inf
            ends.theta[cells], ends.loglik[cells], ends.diagnosis[cells] = (
                part[:, 0] for part in vars(again).values()
            )
            climbed[cells] = True
        passed_over = pooled[:, None] & ~climbed
        loglik = np.where(
            passed_over & (ends.diagnosis == Diagnosis.OK),
            -np.inf,
            ends.loglik + passed_over * shift[:, None],
        )
        return _Ends(ends.theta, loglik, ends.diagnosis)


def _choose(ends: _Ends, floor: Floats, limit: Floats) -> tuple[_Ends, Floats]:
    """Each group's answer, and the height of its best boundary.

    `floor` is the height of the laws with fewer parts, and `limit` of those in which one part never fails.
    """
    diagnosis = ends.diagnosis.copy()
    gains = ends.loglik > floor[:, None] + 1e-6
    diagnosis[~gains & np.isin(diagnosis, (Diagnosis.OK, Diagnosis.INDISTINCT))] = Diagnosis.WEIGHT_VANISHES
    ends = replace(ends, diagnosis=diagnosis)
    rival = np.maximum(np.where(diagnosis == Diagnosis.OK, -np.inf, ends.sound_loglik).max(axis=1), limit)
    diagnosis[(diagnosis == Diagnosis.OK) & ~(ends.loglik > rival[:, None] - _OUTCLASSED)] = (
        Diagnosis.COMPONENT_ESCAPES
    )
    rank = np.select(
        [diagnosis == Diagnosis.OK, diagnosis == Diagnosis.NOT_CONVERGED, diagnosis == Diagnosis.SPIKE],
        [3, 0, 1],
        2,
    )
    heights = np.where(rank == rank.max(axis=1, keepdims=True), np.maximum(ends.loglik, -1e300), -np.inf)
    return ends.pick(heights.argmax(axis=1)), rival


def _like_components_by_median(law: Composite, theta: Floats) -> Floats:
    tasks, medians = np.arange(len(theta))[:, None], law.medians(theta)
    order = np.tile(np.arange(len(law.families)), (len(theta), 1))
    for places in law.alike():
        order[:, places] = np.array(places)[medians[:, places].argsort(axis=1)]
    components = np.stack([theta[:, law.columns(place)] for place in range(len(law.components))], axis=1)
    ordered = components[tasks, order[:, : len(law.components)]]
    return law.assemble(list(ordered.swapaxes(0, 1)), law.weights(theta)[tasks, order])
