"""Independent causes that compete in every unit: R is the product of theirs, and their hazards add."""

from collections.abc import Mapping, Sequence

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.quadrature import integrate
from lifedata.inference.core.sample import Ages
from lifedata.inference.laws.base import Coefficients
from lifedata.inference.laws.composite import ComponentTerm, Composite

# The mean is integrated in panels that end wherever some cause's further log hazard reaches one of these.
_PANEL_SCORES = np.array(
    [-30, -22, -16, -11, -7.5, -5, -3.2, -1.8, -0.7, 0.2, 1, 1.7, 2.3, 2.9, 3.5, 4.2, 5, 5.8, 6.5]
)[:, None]


class CompetingLaw(Composite):
    joiner = "*"

    def __init__(self, families: Sequence[str], fixed: Mapping[str, float]) -> None:
        super().__init__(families, fixed)
        self.terms = tuple(f"{term}_{k}" for k, law in enumerate(self.components, 1) for term in law.terms)
        self.term_scales = tuple(scale for law in self.components for scale in law.term_scales)

    def assemble(self, components: Sequence[Floats], weights: Floats) -> Floats:
        return np.concatenate(components, axis=-1)

    def weights(self, theta: Floats) -> Floats:
        return np.ones((len(theta), len(self.components)))

    def can_vanish(self, place: int) -> bool:
        return 0 in self.components[place].free

    def parameters(self, coefs: Coefficients) -> list[Jet]:
        return [parameter for law, own in self.parts(coefs) for parameter in law.parameters(own)]

    def _each(self, coefs: Coefficients, term: ComponentTerm) -> list[Jet]:
        return [term(law, own) for law, own in self.parts(coefs)]

    def blame(self, coefs: Coefficients, lower: Ages | None, upper: Ages) -> list[Jet]:
        """Within an interval, by each cause's share of the cumulative hazard."""
        if lower is upper:
            return self._each(coefs, lambda law, own: law.log_hazard(own, upper))
        ends = self._each(coefs, lambda law, own: law.log_cumulative_hazard(own, upper))
        if lower is None:
            return ends
        starts = self._each(coefs, lambda law, own: law.log_cumulative_hazard(own, lower))
        return [jets.log_difference(end, start) for end, start in zip(ends, starts, strict=True)]

    def log_hazard(self, coefs: Coefficients, ages: Ages) -> Jet:
        hazards = self._each(coefs, lambda law, own: law.log_hazard(own, ages))
        return jets.log_sum(hazards, frozen_shares=self.frozen_shares)

    def log_reliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        first, *others = self._each(coefs, lambda law, own: law.log_reliability(own, ages))
        return sum(others, first)

    def log_density(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self.log_hazard(coefs, ages) + self.log_reliability(coefs, ages)

    def log_cumulative_hazard(self, coefs: Coefficients, ages: Ages) -> Jet:
        return jets.log_sum(self._each(coefs, lambda law, own: law.log_cumulative_hazard(own, ages)))

    def log_unreliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self.log_cumulative_hazard(coefs, ages).apply(self.link.log_cdf, self.link.log_cdf_slopes)

    def _panel_ends(self, coefs: Coefficients, given: Floats | None) -> Floats:
        """Sorted ages of shape (ends, tasks)."""
        ends = []
        for law, own in self.parts(coefs):
            so_far = 0.0 if given is None else law.log_reliability(_values(own), Ages(given)).value
            ends.append(law.ages_reaching(own, so_far - np.exp(_PANEL_SCORES)))
        return np.sort(np.clip(np.concatenate(ends), -1e300, 1e300), axis=0)

    def _area_beyond(self, coefs: Coefficients, given: Floats, so_far: Jet) -> Jet:
        """The integral of R / exp(so_far) from `given` on; over log time where the tail may be long."""
        if not self.on_log_time:
            ages = np.vstack([given, np.maximum(self._panel_ends(coefs, given), given)])
            return integrate(lambda time: _exp(self.log_reliability(coefs, Ages(time)) - so_far), ages)
        ends = np.log(np.maximum(self._panel_ends(coefs, given) - given, np.maximum(1e-15 * given, 1e-300)))

        def integrand(log_further: Floats) -> Jet:
            return _exp(self.log_reliability(coefs, Ages(given + np.exp(log_further))) - so_far + log_further)

        area = integrate(integrand, ends) + integrand(ends[0])
        # Where R falls as a power of age, a mean needs a power above 1.
        power = sum(law.link.final_hazard * own[2].value for law, own in self.parts(coefs))
        return area.replaced(np.asarray(power) <= 1, np.inf)

    def log_remaining_life(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self._area_beyond(coefs, ages.time, self.log_reliability(coefs, ages)).log()

    def mean_life(self, coefs: Coefficients) -> Jet:
        above_zero = self._area_beyond(coefs, np.zeros(np.shape(coefs[0].value)), Jet(0.0))
        if self.on_log_time:
            return above_zero.log()
        ends = np.minimum(self._panel_ends(coefs, None), 0.0)
        return above_zero - integrate(lambda time: 1 - self.log_reliability(coefs, Ages(time)).exp(), ends)


def _exp(log_value: Jet) -> Jet:
    return log_value.replaced(~(log_value.value > -1500), -np.inf).exp()


def _values(coefs: Coefficients) -> Coefficients:
    return [Jet(coefficient.value) for coefficient in coefs]
