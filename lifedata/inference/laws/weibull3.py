"""The Weibull family with a threshold below which nothing fails.

Theta is (shift, shape column, log gap, anchor, first). The threshold lies `gap` below `first`, the first
failure, and z = shape * log((t - threshold) / (anchor - threshold)) - shift. With a free threshold the
likelihood is unbounded for shapes below 1 and no regular maximum lies there, so the shape column is then
log(shape - 1). A fixed threshold takes the place of `first`, with no gap.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages, Sample
from lifedata.inference.core.scales import IDENTITY, LOG
from lifedata.inference.laws.base import Coefficients, SimpleLaw
from lifedata.inference.laws.weibull_start import extreme_value_start
from lifedata.models import remaining
from lifedata.models.kernels import EXTREME_VALUE

GAP = 2


class Weibull3Law(SimpleLaw):
    name, terms, term_scales = "weibull3", ("scale", "shape", "threshold"), (LOG, LOG, IDENTITY)
    width, spread_term = 5, "shape"
    on_log_time = refuses_age_zero = False

    def __init__(self, fixed: Mapping[str, float]) -> None:
        self.fixed = fixed
        self.free = tuple(column for column, term in enumerate(self.terms) if term not in fixed)
        self.has_gap = "threshold" not in fixed
        self._least_shape = 1.0 if self.has_gap and "shape" not in fixed else 0.0

    def derive(self, columns: Sequence[Jet]) -> Coefficients:
        """(shift, shape, log of the unit in which distances are measured, the anchor's distance, first)."""
        shift, shape_column, log_gap, anchor, first = columns
        shape = shape_column.exp() + self._least_shape
        log_unit = log_gap if self.has_gap else (anchor - first).log()
        if "scale" in self.fixed:
            reference = np.log(self.fixed["scale"]) - log_unit
        else:
            reference = self._distance(log_unit, first, anchor.value)
        return shift, shape, log_unit, reference, first

    def _distance(self, log_unit: Jet, first: Jet, time: Floats | Jet) -> Jet:
        """log((t - threshold) / unit), which keeps its digits when the gap is tiny and when it is vast."""
        relative = (time - first) * (-log_unit).exp()
        distance = relative.log1p() if self.has_gap else relative.log()
        return distance.replaced(relative.value <= (-1 if self.has_gap else 0), -np.inf)

    def _threshold(self, coefs: Coefficients) -> Jet:
        return coefs[4] - coefs[2].exp() if self.has_gap else coefs[4]

    def _from_distance(self, coefs: Coefficients, distance: Jet) -> Jet:
        growth = distance.apply(np.expm1, lambda x, value: (value + 1, value + 1))
        return coefs[4] + coefs[2].exp() * (growth if self.has_gap else distance.exp())

    def parameters(self, coefs: Coefficients) -> list[Jet]:
        shift, shape, log_unit, reference, _ = coefs
        log_scale = log_unit + reference + shift / shape
        return [
            Jet(log_scale.value) if "scale" in self.fixed else log_scale,
            shape.log(),
            self._threshold(coefs),
        ]

    def term_limits(self, theta: Floats) -> tuple[Floats, Floats]:
        low, high = np.full((len(theta), 3), -np.inf), np.full((len(theta), 3), np.inf)
        low[:, 1] = np.log(self._least_shape)
        high[:, 2] = theta[:, 4]
        return low, high

    def score(self, coefs: Coefficients, ages: Ages) -> Jet:
        shift, shape, log_unit, reference, first = coefs
        distance = self._distance(log_unit, first, ages.time)
        return (shape * (distance - reference) - shift).replaced(distance.value == -np.inf, -np.inf)

    log_cumulative_hazard = score

    def log_reliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        return -self.score(coefs, ages).exp()

    def log_unreliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        score = self.score(coefs, ages)
        return score.apply(self.link.log_cdf, self.link.log_cdf_slopes).replaced(
            score.value == -np.inf, -np.inf
        )

    def log_hazard(self, coefs: Coefficients, ages: Ages) -> Jet:
        shift, shape, log_unit, reference, first = coefs
        distance = self._distance(log_unit, first, ages.time)
        log_hazard = shape * (distance - reference) - distance + (shape.log() - log_unit - shift)
        return log_hazard.replaced(distance.value == -np.inf, -np.inf)

    def log_density(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self.log_hazard(coefs, ages) + self.log_reliability(coefs, ages)

    def _life(self, coefs: Coefficients, score: Floats) -> Jet:
        return self._from_distance(coefs, (coefs[0] + score) / coefs[1] + coefs[3])

    def life_at(self, coefs: Coefficients, score: Floats) -> Floats:
        return self._life(coefs, score).value

    def life_residual(self, coefs: Coefficients, life: Jet, score: Floats) -> Jet:
        return life - self._life(coefs, score)

    def typical_life(self, coefs: Coefficients) -> tuple[Floats, Floats]:
        middle = self.life_at(coefs, np.zeros(1))
        return middle, middle - self.life_at(coefs, -np.ones(1))

    def mean_life(self, coefs: Coefficients) -> Jet:
        sigma = Jet(1.0) / coefs[1]
        moment = sigma.apply(self.link.log_moment, self.link.log_moment_slopes)
        return self._from_distance(coefs, coefs[0] * sigma + coefs[3] + moment)

    def log_remaining_life(self, coefs: Coefficients, ages: Ages) -> Jet:
        def relative(z: Floats, log_shape: Floats) -> Floats:
            return remaining.log_remaining_on_log_time(EXTREME_VALUE, z, np.exp(-log_shape))

        distance = self._distance(coefs[2], coefs[4], ages.time)
        later = jets.by_differences(relative, self.score(coefs, ages), coefs[1].log()) + distance + coefs[2]
        return jets.where(distance.value == -np.inf, (self.mean_life(coefs) - ages.time).log(), later)

    def start(self, sample: Sample) -> Floats:
        return self.starts(sample, np.zeros(1))[:, 0]

    def starts(self, sample: Sample, log_gaps: Floats) -> Floats:
        """Thetas (groups, gaps, width), the gaps being in units of the spread of the failures."""
        shift, log_slope, anchor = (
            part[:, None] for part in extreme_value_start(sample, False, None, refine=True)
        )
        if self.has_gap:
            first = sample.first_seen_failed[:, None]
            anchor = np.maximum(anchor, first)
            log_gap = np.log(anchor - first + np.exp(-log_slope)) + log_gaps
            reach = anchor - first + np.exp(log_gap)
        else:
            first, log_gap = np.full_like(anchor, self.fixed["threshold"]), np.zeros_like(anchor)
            anchor = np.where(anchor > first, anchor, first + np.exp(-log_slope))
            reach = anchor - first
        oldest = np.log1p(np.maximum(sample.last_seen_working[:, None] - anchor, 0) / reach)
        shape = np.exp(log_slope) * reach
        if "scale" in self.fixed:
            shape = np.minimum(shape, 1 / np.abs(oldest + np.log(reach / self.fixed["scale"])))
        shape = (
            np.full_like(reach, self.fixed["shape"])
            if "shape" in self.fixed
            else np.maximum(shape, self._least_shape + 0.2)
        )
        shift = np.zeros_like(reach) if "scale" in self.fixed else np.maximum(shift, shape * oldest - 2)
        columns = shift, np.log(shape - self._least_shape), log_gap, anchor, first
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def for_each_group(self, theta: Floats, sample: Sample) -> Floats:
        moved = super().for_each_group(theta, sample)
        if self.has_gap:
            first = sample.first_seen_failed
            moved[:, GAP], moved[:, 4] = np.log(first - theta[..., 4] + np.exp(theta[..., GAP])), first
        return moved
