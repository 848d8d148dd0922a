"""The shock model with known loads and frequency.

Theta is (-log gap, log decay, first). Failures can begin at `gap` before `first`, the first failure; that
onset is negative if the strength starts below the highest load.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.quadrature import integrate
from lifedata.inference.core.roots import solve_increasing
from lifedata.inference.core.sample import Ages, Sample
from lifedata.inference.core.scales import IDENTITY, LOG
from lifedata.inference.laws.base import Coefficients, SimpleLaw
from lifedata.inference.laws.weibull_start import extreme_value_start
from lifedata.models.shock import Shock, lag_integral

KNOWN_TERMS = ("frequency", "load_low", "load_high")

_PANEL_HAZARDS = np.array([0.02, 0.1, 0.25, 0.5, 1, 1.5, 2.2, 3, 4.5, 7, 11, 17, 26, 40])[:, None]


class ShockLaw(SimpleLaw):
    name, terms, term_scales = "shock", ("strength", "decay", *KNOWN_TERMS), (LOG, LOG, LOG, IDENTITY, LOG)
    width, spread_term = 3, "decay"
    on_log_time = refuses_age_zero = only_location_is_free = False

    def __init__(self, fixed: Mapping[str, float]) -> None:
        if not set(KNOWN_TERMS) <= set(fixed) or "strength" in fixed:
            raise ValueError(
                "Lives alone cannot tell the loads from the strength, so dist='shock' needs "
                "fixed={'frequency': ..., 'load_low': ..., 'load_high': ...}; only 'decay' may be added."
            )
        loads = Shock(strength=1, **{"decay": 1, **fixed})
        self.fixed, self.free = fixed, (0,) if "decay" in fixed else (0, 1)
        self._frequency, self._low, self._high = loads.frequency, loads.load_low, loads.load_high
        self._steepness = self._high / (self._high - self._low)
        # The fall in log strength after which every pulse is fatal.
        self._full_fade = np.log(self._high / self._low) if self._low else np.inf

    def derive(self, columns: Sequence[Jet]) -> Coefficients:
        """(onset, decay)."""
        return columns[2] - (-columns[0]).exp(), columns[1].exp()

    def parameters(self, coefs: Coefficients) -> list[Jet]:
        known = (np.log(self._frequency), self._low, np.log(self._high))
        return [
            coefs[0] * coefs[1] + known[2],
            coefs[1].log(),
            *(Jet(np.full(np.shape(coefs[0].value), k)) for k in known),
        ]

    def _fade(self, coefs: Coefficients, time: Floats | Jet) -> Jet:
        fade = (time - coefs[0]) * coefs[1]
        return fade.replaced(fade.value < 0, 0.0)

    def _fatal_share(self, fade: Jet) -> Jet:
        share = fade.apply(lambda x: -np.expm1(-x), lambda x, value: (1 - value, value - 1)) * self._steepness
        return share.replaced(fade.value > self._full_fade, 1.0)

    def _gathered(self, coefs: Coefficients, fade: Jet) -> Jet:
        """The cumulative hazard from the onset."""
        partly = fade.replaced(fade.value > self._full_fade, self._full_fade)
        area = partly.apply(lag_integral, lambda x, value: (-np.expm1(-x), np.exp(-x))) * self._steepness
        return (area + (fade - partly)) * self._frequency / coefs[1]

    def log_reliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self._gathered(coefs, self._fade(coefs, 0.0 * coefs[0].value)) - self._gathered(
            coefs, self._fade(coefs, ages.time)
        )

    def log_cumulative_hazard(self, coefs: Coefficients, ages: Ages) -> Jet:
        hazard = -self.log_reliability(coefs, ages)
        return hazard.log().replaced(hazard.value <= 0, -np.inf)

    def log_unreliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        alive = self.log_reliability(coefs, ages)
        return alive.log1mexp().replaced(alive.value >= 0, -np.inf)

    def log_hazard(self, coefs: Coefficients, ages: Ages) -> Jet:
        share = self._fatal_share(self._fade(coefs, ages.time))
        return (share * self._frequency).log().replaced(share.value <= 0, -np.inf)

    def log_density(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self.log_hazard(coefs, ages) + self.log_reliability(coefs, ages)

    def _fade_at(self, coefs: Coefficients, hazard: Floats) -> Floats:
        """The fade at which this much hazard has gathered since the onset."""
        wanted = np.ravel(hazard * coefs[1].value)
        unit_decay = (Jet(0.0), Jet(1.0))

        def excess(log_fade: Floats, members: Ints) -> tuple[Floats, Floats]:
            reached = self._gathered(unit_decay, jets.variable(log_fade, 0).exp()).log()
            return reached.value - np.log(wanted[members]), reached.grad[0]

        start = np.log(2 * wanted / self._frequency / self._steepness) / 2
        return np.exp(solve_increasing(excess, start)).reshape(np.shape(hazard * coefs[1].value))

    def _life(self, coefs: Coefficients, score: Floats) -> Jet:
        wanted = self._gathered(coefs, self._fade(coefs, 0.0 * coefs[0].value)) + np.exp(score)
        fade = Jet(self._fade_at(coefs, wanted.value))
        # Each Newton step from the root makes one more order of its derivatives exact.
        for _ in range(2):
            fade = fade - (self._gathered(coefs, fade) - wanted) * coefs[1] / (
                self._fatal_share(fade) * self._frequency
            )
        return coefs[0] + fade / coefs[1]

    def life_at(self, coefs: Coefficients, score: Floats) -> Floats:
        return self._life(coefs, score).value

    def life_residual(self, coefs: Coefficients, life: Jet, score: Floats) -> Jet:
        return life - self._life(coefs, score)

    def typical_life(self, coefs: Coefficients) -> tuple[Floats, Floats]:
        middle = self.life_at(coefs, np.zeros(1))
        return middle, middle - self.life_at(coefs, -np.ones(1))

    def log_remaining_life(self, coefs: Coefficients, ages: Ages) -> Jet:
        fade, waiting = self._fade(coefs, ages.time), coefs[0] - ages.time
        so_far = self._gathered(coefs, fade)
        further = self._fade_at(coefs, so_far.value + _PANEL_HAZARDS) - fade.value
        bend = np.clip(self._full_fade - fade.value, 0.0, further[-1])
        ends = np.sort(np.vstack([np.zeros_like(bend), bend, further]), axis=0)
        area = integrate(lambda step: (so_far - self._gathered(coefs, fade + step)).exp(), ends) / coefs[1]
        return (area + waiting.replaced(waiting.value < 0, 0.0)).log()

    def mean_life(self, coefs: Coefficients) -> Jet:
        return self.log_remaining_life(coefs, Ages(0.0 * coefs[0].value)).exp()

    def start(self, sample: Sample) -> Floats:
        shift, log_slope, anchor = extreme_value_start(sample, False, None, refine=True)
        first = sample.first_seen_failed
        gap = (np.maximum(anchor - first, 0.0) + np.exp(-log_slope)) / 3
        reach = np.maximum(anchor - first, 0.0) + gap
        decay = 2 * np.exp(-shift) / (self._frequency * self._steepness * reach**2)
        return np.stack(
            np.broadcast_arrays(-np.log(gap), np.log(self.fixed.get("decay", decay)), first), axis=1
        )

    def for_each_group(self, theta: Floats, sample: Sample) -> Floats:
        moved, first = super().for_each_group(theta, sample), sample.first_seen_failed
        moved[:, 0], moved[:, 2] = -np.log(first - theta[..., 2] + np.exp(-theta[..., 0])), first
        return moved
