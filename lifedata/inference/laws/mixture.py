"""A population of several kinds of unit: R = sum of weight * R of each component."""

from collections.abc import Mapping, Sequence

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages
from lifedata.inference.core.scales import LOGIT
from lifedata.inference.laws.base import Coefficients
from lifedata.inference.laws.composite import ComponentTerm, Composite


class MixtureLaw(Composite):
    """After the components' columns comes a logit for each weight; the last weight not fixed is the base."""

    joiner = "+"

    def __init__(self, families: Sequence[str], fixed: Mapping[str, float]) -> None:
        super().__init__(families, fixed)
        self.known_weights = [fixed.get(f"weight_{number}") for number in self.numbers]
        self._open = [place for place, weight in enumerate(self.known_weights) if weight is None]
        self.first_logit = self.width
        self.width += len(families)
        self.free += tuple(self.first_logit + place for place in self._open[:-1])
        self.places = [self.numbers.index(number) for number in sorted(self.numbers)]
        terms, scales = [], []
        for number, place in enumerate(self.places, 1):
            own = self.components[place : place + 1]
            terms += [f"{term}_{number}" for term in ("weight", *(own[0].terms if own else ()))]
            scales += [LOGIT, *(own[0].term_scales if own else ())]
        self.terms, self.term_scales = tuple(terms), tuple(scales)

    def assemble(self, components: Sequence[Floats], weights: Floats) -> Floats:
        logs = np.log(weights)
        return np.concatenate([*components, logs - logs[..., self._open[-1:] or [0]]], axis=-1)

    def weights(self, theta: Floats) -> Floats:
        coefs = self.coefficients(theta, derivatives=False)
        return np.exp(np.stack([weight.value for weight in self.log_weights(coefs)], axis=1))

    def blame(self, coefs: Coefficients, lower: Ages | None, upper: Ages) -> list[Jet]:
        if lower is None:
            return self.weighted(coefs, lambda law, own: law.log_unreliability(own, upper))
        if lower is upper:
            return self.weighted(coefs, lambda law, own: law.log_density(own, upper))
        return self.weighted(coefs, lambda law, own: law.log_mass(own, lower, upper))

    def derive(self, columns: Sequence[Jet]) -> Coefficients:
        logits = columns[self.first_logit :]
        zero = np.zeros_like(logits[0].value)
        log_weights = [Jet(zero + np.log(weight or 1.0)) for weight in self.known_weights]
        if self._open:
            rest = 1 - sum(weight or 0.0 for weight in self.known_weights)
            total = jets.log_sum([logits[place] for place in self._open]) - np.log(rest)
            for place in self._open:
                log_weights[place] = logits[place] - total
        return [*super().derive(columns), *log_weights]

    def log_weights(self, coefs: Coefficients) -> Coefficients:
        return coefs[-len(self.families) :]

    def parameters(self, coefs: Coefficients) -> list[Jet]:
        log_weights = list(self.log_weights(coefs))
        own = [law.parameters(part) for law, part in self.parts(coefs)] + [[]]
        found = []
        for place in self.places:
            logit = log_weights[place] - jets.log_sum(log_weights[:place] + log_weights[place + 1 :])
            is_known = self.known_weights[place] is not None or len(self._open) == 1
            found += [Jet(logit.value) if is_known else logit, *own[place]]
        return found

    def weighted(self, coefs: Coefficients, term: ComponentTerm, *, survives: bool = False) -> list[Jet]:
        """log(weight) + term for each component that fails; with `survives`, log(weight) for `never` too."""
        log_weights = self.log_weights(coefs)
        terms = [
            term(law, own) + weight
            for (law, own), weight in zip(self.parts(coefs), log_weights, strict=False)
        ]
        return [*terms, log_weights[-1]] if survives and self.some_never_fail else terms

    def _mix(self, coefs: Coefficients, term: ComponentTerm, *, survives: bool = False) -> Jet:
        return jets.log_sum(self.weighted(coefs, term, survives=survives), frozen_shares=self.frozen_shares)

    def log_density(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self._mix(coefs, lambda law, own: law.log_density(own, ages))

    def log_reliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self._mix(coefs, lambda law, own: law.log_reliability(own, ages), survives=True)

    def log_unreliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self._mix(coefs, lambda law, own: law.log_unreliability(own, ages))

    def log_mass(self, coefs: Coefficients, lower: Ages, upper: Ages) -> Jet:
        return self._mix(coefs, lambda law, own: law.log_mass(own, lower, upper))

    def _among_survivors(self, coefs: Coefficients, ages: Ages, term: ComponentTerm) -> Jet:
        """The log of the mean of exp(term) over the units that reach these ages."""
        alive = self.weighted(coefs, lambda law, own: law.log_reliability(own, ages), survives=True)
        total = jets.log_sum(alive)
        terms = []
        for (law, own), log_alive in zip(self.parts(coefs), alive, strict=False):
            terms.append((log_alive - total + term(law, own)).replaced(log_alive.value == -np.inf, -np.inf))
        return jets.log_sum(terms)

    def log_hazard(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self._among_survivors(coefs, ages, lambda law, own: law.log_hazard(own, ages))

    def log_remaining_life(self, coefs: Coefficients, ages: Ages) -> Jet:
        if self.some_never_fail:
            return self.mean_life(coefs)
        return self._among_survivors(coefs, ages, lambda law, own: law.log_remaining_life(own, ages))

    def mean_life(self, coefs: Coefficients) -> Jet:
        if self.some_never_fail:
            return Jet(np.full(np.shape(coefs[0].value), np.inf))
        if self.on_log_time:
            return jets.log_sum(self.weighted(coefs, lambda law, own: law.mean_life(own)))
        total = Jet(0.0)
        for (law, own), log_weight in zip(self.parts(coefs), self.log_weights(coefs), strict=True):
            mean = law.mean_life(own)
            total = total + (mean.exp() if law.on_log_time else mean) * log_weight.exp()
        return total
