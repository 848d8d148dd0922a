"""Families that are one kernel, shifted and stretched, on time or on log time.

Theta is (shift, log slope, anchor), and an age y on the family's axis has the standard score
z = slope * (y - anchor) - shift. The anchor stays among the failures, which keeps the two free
parameters nearly uncorrelated however heavy the censoring. A fixed location becomes the anchor.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages, Sample
from lifedata.inference.core.scales import IDENTITY, LOG, Scale
from lifedata.inference.laws import weibull_start
from lifedata.inference.laws.base import Coefficients, SimpleLaw
from lifedata.models import remaining
from lifedata.models.kernels import EXTREME_VALUE, LOGISTIC, NORMAL, Kernel


@dataclass(frozen=True)
class Term:
    """A reported parameter: on its working scale it is sign * (location or log slope) + offset."""

    name: str
    scale: Scale = LOG
    sign: float = 1.0
    offset: float = 0.0

    def inner(self, value: float) -> float:
        return ((np.log(value) if self.scale is LOG else value) - self.offset) * self.sign


@dataclass(frozen=True)
class Family:
    kernel: Kernel
    on_log_time: bool
    location: Term
    spread: Term | float  # a number is the family's own slope


FAMILIES = {
    "weibull": Family(EXTREME_VALUE, True, Term("scale"), Term("shape")),
    "exponential": Family(EXTREME_VALUE, True, Term("rate", sign=-1), 1.0),
    "rayleigh": Family(EXTREME_VALUE, True, Term("sigma", offset=-np.log(2) / 2), 2.0),
    "lognormal": Family(NORMAL, True, Term("mu", IDENTITY), Term("sigma", sign=-1)),
    "loglogistic": Family(LOGISTIC, True, Term("scale"), Term("shape")),
    "normal": Family(NORMAL, False, Term("mean", IDENTITY), Term("sd", sign=-1)),
    "gumbel": Family(EXTREME_VALUE, False, Term("location", IDENTITY), Term("scale", sign=-1)),
}


class LocationScale(SimpleLaw):
    width = 3
    concave = True

    def __init__(self, name: str, fixed: Mapping[str, float]) -> None:
        family = FAMILIES[name]
        self.name, self.link, self.on_log_time = name, family.kernel, family.on_log_time
        self.fixed, self.refuses_age_zero = fixed, family.on_log_time and name != "exponential"
        location, spread = family.location, family.spread
        self.known_location = location.inner(fixed[location.name]) if location.name in fixed else None
        self.known_log_slope: float | None
        if isinstance(spread, Term):
            self._terms: tuple[Term, ...] = (location, spread)
            self.spread_term = spread.name
            self.known_log_slope = spread.inner(fixed[spread.name]) if spread.name in fixed else None
        else:
            self._terms, self.spread_term, self.known_log_slope = (location,), None, np.log(spread)
        self.terms = tuple(term.name for term in self._terms)
        self.term_scales = tuple(term.scale for term in self._terms)
        self.equivariant = self.known_location is None
        known = (self.known_location, self.known_log_slope)
        self.free = tuple(column for column, value in enumerate(known) if value is None)

    def derive(self, columns: Sequence[Jet]) -> Coefficients:
        shift, log_slope, anchor = columns
        return shift, log_slope, log_slope.exp(), anchor

    def score(self, at: Coefficients, ages: Ages) -> Jet:
        shift, _, slope, anchor = at
        return slope * (self.axis(ages) - anchor.value) - shift

    def location(self, at: Coefficients) -> Jet:
        shift, log_slope, _, anchor = at
        return shift * (-log_slope).exp() + anchor

    def parameters(self, at: Coefficients) -> list[Jet]:
        inner = (self.location(at), at[1])
        return [part * term.sign + term.offset for term, part in zip(self._terms, inner, strict=False)]

    def log_density(self, at: Coefficients, ages: Ages) -> Jet:
        standard = self.score(at, ages).apply(self.link.log_pdf, self.link.log_pdf_slopes)
        return self._per_unit_time(standard, at, ages)

    def log_hazard(self, at: Coefficients, ages: Ages) -> Jet:
        standard = self.score(at, ages).apply(self.link.log_hazard, self.link.log_hazard_slopes)
        return self._per_unit_time(standard, at, ages)

    def _per_unit_time(self, standard: Jet, at: Coefficients, ages: Ages) -> Jet:
        return standard + (at[1] - ages.log if self.on_log_time else at[1])

    def log_reliability(self, at: Coefficients, ages: Ages) -> Jet:
        return self.score(at, ages).apply(self.link.log_sf, self.link.log_sf_slopes)

    def log_unreliability(self, at: Coefficients, ages: Ages) -> Jet:
        return self.score(at, ages).apply(self.link.log_cdf, self.link.log_cdf_slopes)

    def log_cumulative_hazard(self, at: Coefficients, ages: Ages) -> Jet:
        if self.link is EXTREME_VALUE:
            return self.score(at, ages)
        return super().log_cumulative_hazard(at, ages)

    def life_at(self, at: Coefficients, score: Floats) -> Floats:
        shift, _, slope, anchor = at
        return anchor.value + (score + shift.value) / slope.value

    def typical_life(self, at: Coefficients) -> tuple[Floats, Floats]:
        return self.location(at).value, 1 / at[2].value

    def mean_life(self, at: Coefficients) -> Jet:
        sigma = (-at[1]).exp()
        if self.on_log_time:
            return self.location(at) + sigma.apply(self.link.log_moment, self.link.log_moment_slopes)
        return self.location(at) + sigma * self.link.mean

    def log_remaining_life(self, at: Coefficients, ages: Ages) -> Jet:
        def on_log_time(z: Floats, log_slope: Floats) -> Floats:
            return remaining.log_remaining_on_log_time(self.link, z, np.exp(-log_slope))

        def on_time(z: Floats, log_slope: Floats) -> Floats:
            return remaining.log_remaining_on_time(self.link, z) - log_slope

        if self.on_log_time:
            return jets.by_differences(on_log_time, self.score(at, ages), at[1]) + ages.log
        return jets.by_differences(on_time, self.score(at, ages), at[1])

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
