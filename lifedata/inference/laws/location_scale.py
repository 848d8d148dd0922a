"""Families that are one kernel, shifted and stretched, on time or on log time.

Theta is (shift, log slope, anchor), and an age y on the family's axis has the standard score
z = slope * (y - anchor) - shift. The anchor stays among the failures, which keeps the two free
parameters nearly uncorrelated however heavy the censoring. A fixed location becomes the anchor.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages, Sample
from lifedata.inference.core.scales import IDENTITY, LOG
from lifedata.inference.laws import weibull_start
from lifedata.inference.laws.base import Coefficients, SimpleLaw
from lifedata.models import remaining
from lifedata.models.kernels import EXTREME_VALUE
from lifedata.models.location_scale import OnLogTime, Term
from lifedata.models.registry import FAMILIES


class LocationScale(SimpleLaw):
    width = 3
    concave = True

    def __init__(self, name: str, fixed: Mapping[str, float]) -> None:
        family = FAMILIES[name]
        kernel, location, spread = family.form.kernel, family.form.location, family.form.spread
        self.name, self.link, self.on_log_time = name, kernel, issubclass(family.model, OnLogTime)
        # On log time, only a family whose own slope undoes the kernel's has a finite density above
        # 0 at age 0.
        starts_level = not isinstance(spread, Term) and spread * kernel.left_slope == 1
        self.fixed, self.refuses_age_zero = fixed, self.on_log_time and not starts_level
        self.known_location = location.inner(fixed[location.name]) if location.name in fixed else None
        self.known_log_slope: float | None
        if isinstance(spread, Term):
            self.own_terms: tuple[Term, ...] = (location, spread)
            self.spread_term = spread.name
            self.known_log_slope = spread.inner(fixed[spread.name]) if spread.name in fixed else None
        else:
            self.own_terms, self.spread_term, self.known_log_slope = (location,), None, np.log(spread)
        self.terms = tuple(term.name for term in self.own_terms)
        self.term_scales = tuple(LOG if term.positive else IDENTITY for term in self.own_terms)
        self.equivariant = self.known_location is None
        known = (self.known_location, self.known_log_slope)
        self.free = tuple(column for column, value in enumerate(known) if value is None)

    def derive(self, columns: Sequence[Jet]) -> Coefficients:
        shift, log_slope, anchor = columns
        return shift, log_slope, log_slope.exp(), anchor

    def score(self, coefs: Coefficients, ages: Ages) -> Jet:
        shift, _, slope, anchor = coefs
        return slope * (self.axis(ages) - anchor.value) - shift

    def location(self, coefs: Coefficients) -> Jet:
        shift, log_slope, _, anchor = coefs
        return shift * (-log_slope).exp() + anchor

    def parameters(self, coefs: Coefficients) -> list[Jet]:
        inner = (self.location(coefs), coefs[1])
        signed = [
            (term, part if term.sign > 0 else -part)
            for term, part in zip(self.own_terms, inner, strict=False)
        ]
        return [part + term.offset if term.offset else part for term, part in signed]

    def log_density(self, coefs: Coefficients, ages: Ages) -> Jet:
        standard = self.score(coefs, ages).apply(self.link.log_pdf, self.link.log_pdf_slopes)
        return self._per_unit_time(standard, coefs, ages)

    def log_hazard(self, coefs: Coefficients, ages: Ages) -> Jet:
        standard = self.score(coefs, ages).apply(self.link.log_hazard, self.link.log_hazard_slopes)
        return self._per_unit_time(standard, coefs, ages)

    def _per_unit_time(self, standard: Jet, coefs: Coefficients, ages: Ages) -> Jet:
        return standard + (coefs[1] - ages.log if self.on_log_time else coefs[1])

    def log_reliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self.score(coefs, ages).apply(self.link.log_sf, self.link.log_sf_slopes)

    def log_unreliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self.score(coefs, ages).apply(self.link.log_cdf, self.link.log_cdf_slopes)

    def log_cumulative_hazard(self, coefs: Coefficients, ages: Ages) -> Jet:
        if self.link is EXTREME_VALUE:
            return self.score(coefs, ages)
        return super().log_cumulative_hazard(coefs, ages)

    def life_at(self, coefs: Coefficients, score: Floats) -> Floats:
        shift, _, slope, anchor = coefs
        return anchor.value + (score + shift.value) / slope.value

    def typical_life(self, coefs: Coefficients) -> tuple[Floats, Floats]:
        return self.location(coefs).value, 1 / coefs[2].value

    def mean_life(self, coefs: Coefficients) -> Jet:
        sigma = (-coefs[1]).exp()
        if self.on_log_time:
            return self.location(coefs) + sigma.apply(self.link.log_moment, self.link.log_moment_slopes)
        return self.location(coefs) + sigma * self.link.mean

    def log_remaining_life(self, coefs: Coefficients, ages: Ages) -> Jet:
        def on_log_time(z: Floats, log_slope: Floats) -> Floats:
            return remaining.log_remaining_on_log_time(self.link, z, np.exp(-log_slope))

        def on_time(z: Floats, log_slope: Floats) -> Floats:
            return remaining.log_remaining_on_time(self.link, z) - log_slope

        if self.on_log_time:
            return jets.by_differences(on_log_time, self.score(coefs, ages), coefs[1]) + ages.log
        return jets.by_differences(on_time, self.score(coefs, ages), coefs[1])

    def start(self, sample: Sample) -> Floats:
        is_weibull = self.link is EXTREME_VALUE and self.known_location is None
        shift, log_slope, anchor = weibull_start.extreme_value_start(
            sample, self.on_log_time, self.known_log_slope, refine=is_weibull
        )
        if self.link is not EXTREME_VALUE:
            shift = -self.link.from_log_sf(-np.exp(np.clip(-shift, -700, 1)))
        if self.known_location is not None and self.known_log_slope is None:
            # Flatten the line until both the failures and the oldest unit are in sight of the location.
            oldest = self.axis(Ages(sample.last_seen_working)) - self.known_location
            reach = np.maximum(np.abs(anchor - self.known_location) / 5, oldest)
            log_slope = np.minimum(log_slope, -np.log(reach))
        return self.placed(shift, log_slope, anchor)

    def placed(self, shift: Floats, log_slope: Floats, anchor: Floats) -> Floats:
        """These columns as theta, with the fixed parameters put in their places."""
        theta = np.stack(np.broadcast_arrays(shift, log_slope, anchor), axis=-1)
        if self.known_log_slope is not None:
            theta[..., 1] = self.known_log_slope
        if self.known_location is not None:
            theta[..., 0], theta[..., 2] = 0.0, self.known_location
        return theta
