"""The product law with questions about some of its modes only."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.laws.competing import CompetingLaw
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.view import View

# Panels end where each mode has gathered these shares of its hazard over the range.
_SHARES = np.exp([-28, -18, -11, -6.5, -4, -2.4, -1.1, 0])[:, None]
_HAZARD_THAT_NONE_SURVIVE = 40.0
_NODES, _WEIGHTS = (part[:, None, None] for part in np.polynomial.legendre.leggauss(8))
_CELLS_AT_ONCE = 30_000


class ModesLaw(CompetingLaw):
    """`chosen` says which modes a question is about, with the shape (modes, tasks) or (modes, 1)."""

    @classmethod
    def of(cls, laws: Sequence[Law]) -> Self:
        fixed = {f"{term}_{k}": value for k, law in enumerate(laws, 1) for term, value in law.fixed.items()}
        return cls([law.name for law in laws], fixed)

    def causes(self) -> list[View]:
        return self.part_views() if len(self.components) > 1 else []

    def score_of(self, coefs: Coefficients, chosen: Bools, ages: Ages) -> Jet:
        """The log cumulative hazard of a unit that has only the chosen modes."""
        return _log_sum_of([law.log_cumulative_hazard(own, ages) for law, own in self.parts(coefs)], chosen)

    def log_incidence(self, coefs: Coefficients, chosen: Bools, lower: Floats | None, upper: Floats) -> Jet:
        """The log-probability of failing in (lower, upper] by a chosen mode: their hazard times the unit's R.

        Without `lower` it counts from new, and so takes in the negative lives of a family on plain time.
        """
        time, log_weight = self._nodes([Jet(part.value) for part in coefs], lower, upper)
        step, sums = max(1, _CELLS_AT_ONCE // len(upper)), []
        for begin in range(0, len(time), step):
            ages = Ages(time[begin : begin + step])
            hazards = [
                law.log_hazard(own, ages) if wanted.any() else Jet(np.full(ages.time.shape, -np.inf))
                for (law, own), wanted in zip(self.parts(coefs), chosen, strict=True)
            ]
            terms = _log_sum_of(hazards, chosen) + self.log_reliability(coefs, ages)
            sums.append(_log_total(terms + log_weight[begin : begin + step]))
        return jets.log_sum(sums)

    def _nodes(self, coefs: Coefficients, lower: Floats | None, upper: Floats) -> tuple[Floats, Floats]:
        """Ages and log weights, of shape (nodes, tasks). The integral does not depend on where they lie."""
        parts = list(self.parts(coefs))
        start = np.zeros(len(upper)) if lower is None else lower
        so_far = [law.log_reliability(own, Ages(start)).value for law, own in parts]
        stop = np.minimum(upper, 1e300)
        for (law, own), reached in zip(parts, so_far, strict=True):
            stop = np.fmin(stop, law.ages_reaching(own, reached - _HAZARD_THAT_NONE_SURVIVE))
        ends = [stop[None]] if lower is None else [start[None], stop[None]]
        for (law, own), reached in zip(parts, so_far, strict=True):
            ages = _panel_ends(law, own, reached, stop)
            ends.append(
                np.fmin(np.fmax(ages, np.maximum(start, 0 if law.on_log_time else 1e-13 * stop)), stop)
            )
        log_time, log_weight = _gauss(np.log(np.maximum(np.concatenate(ends), 1e-300)))
        time, log_weight = np.exp(log_time), log_weight + log_time
        if lower is not None or self.on_log_time:
            return time, log_weight
        ends = [_panel_ends(law, own, 0.0, start) for law, own in parts if not law.on_log_time]
        negative, its_weight = _gauss(np.clip(np.nan_to_num(np.vstack([start, *ends]), neginf=0), None, 0))
        return np.concatenate([negative, time]), np.concatenate([its_weight, log_weight])


def _panel_ends(law: LocationScale, own: Coefficients, reached: Floats | float, stop: Floats) -> Floats:
    gathered = reached - law.log_reliability(own, Ages(stop)).value
    return law.ages_reaching(own, reached - _SHARES * gathered)


def _gauss(ends: Floats) -> tuple[Floats, Floats]:
    ends = np.sort(ends, axis=0)
    half, tasks = np.diff(ends, axis=0) / 2, ends.shape[1]
    return (ends[:-1] + half * (1 + _NODES)).reshape(-1, tasks), np.log(half * _WEIGHTS).reshape(-1, tasks)


def _log_sum_of(terms: Sequence[Jet], chosen: Bools) -> Jet:
    return jets.log_sum([term.replaced(~own, -np.inf) for term, own in zip(terms, chosen, strict=True)])


def _log_total(terms: Jet) -> Jet:
    """log(sum(exp(terms))) down the first axis."""
    largest = terms.value.max(axis=0)
    nothing = largest < -1e100
    shifted = terms - np.where(nothing, 0.0, largest)
    shares = shifted.replaced(shifted.value < -700, -np.inf).exp()
    total = shares.map(lambda part: np.broadcast_to(part, terms.value.shape).sum(axis=0))
    return (total.log() + largest).replaced(nothing, -np.inf)
