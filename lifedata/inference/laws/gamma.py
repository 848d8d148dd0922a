"""The gamma family.

Theta is (shift, log shape, anchor). With k the shape, an age t has the gamma variate x = k * e^u, where
u = log t - anchor - shift * (1/k + 1/sqrt(k)). That factor is about the spread of log life, so the shift
acts as a standard score. A fixed scale becomes the anchor, and then x = t / scale.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages, Sample
from lifedata.inference.core.scales import LOG
from lifedata.inference.laws.base import Coefficients, SimpleLaw
from lifedata.inference.laws.weibull_start import extreme_value_start
from lifedata.models import incomplete_gamma, remaining
from lifedata.models.kernels import EXTREME_VALUE, Slopes, log1mexp

# The incomplete gamma function has no closed derivative in its shape, so that one direction is differenced.
_STEP = 2e-3
_STENCIL = _STEP * np.array([-2.0, -1.0, 1.0, 2.0])[:, None]
_FIRST = np.array([1, -8, 8, -1]) / (12 * _STEP)
_SECOND = np.array([-1, 16, 16, -1]) / (12 * _STEP**2)
# Below this log x, P(k, x) is x^k / Gamma(k + 1) to the last digit, and x itself may underflow.
_TINY_LOG_X = -40.0


class GammaLaw(SimpleLaw):
    name, terms, term_scales = "gamma", ("shape", "scale"), (LOG, LOG)
    width, spread_term = 3, "shape"
    on_log_time = refuses_age_zero = True

    def __init__(self, fixed: Mapping[str, float]) -> None:
        self.fixed = fixed
        self.free = tuple(column for column, term in enumerate(("scale", "shape")) if term not in fixed)

    def derive(self, columns: Sequence[Jet]) -> Coefficients:
        shift, log_shape, anchor = columns
        if "scale" in self.fixed:
            beyond_anchor = log_shape
        else:
            beyond_anchor = shift * ((-log_shape).exp() + (log_shape * -0.5).exp())
        return (
            beyond_anchor + anchor,
            log_shape,
            log_shape.exp(),
            log_shape.apply(_log_peak, _log_peak_slopes),
        )

    def parameters(self, coefs: Coefficients) -> list[Jet]:
        log_scale = coefs[0] - coefs[1]
        return [coefs[1], Jet(log_scale.value) if "scale" in self.fixed else log_scale]

    def _log_x_density(self, coefs: Coefficients, u: Jet) -> Jet:
        deviance = u.apply(lambda u: u - np.expm1(u), lambda u, value: (-np.expm1(u), -np.exp(u)))
        return coefs[2] * deviance + coefs[3]

    def log_density(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self._log_x_density(coefs, ages.log - coefs[0]) - ages.log

    def log_reliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self._log_tail(coefs, ages, _log_upper, -1.0)

    def log_unreliability(self, coefs: Coefficients, ages: Ages) -> Jet:
        return self._log_tail(coefs, ages, _log_lower, 1.0)

    def _log_tail(
        self, coefs: Coefficients, ages: Ages, tail: Callable[[Floats, Floats], Floats], sign: float
    ) -> Jet:
        u, log_shape = ages.log - coefs[0], coefs[1]
        value = tail(u.value, log_shape.value)
        if not (u.grad or log_shape.grad):
            return Jet(value)
        shape, growth = coefs[2].value, np.expm1(u.value)
        log_x_density = shape * (u.value - growth) + coefs[3].value
        along_u = sign * np.exp(log_x_density - value)
        twice_u = along_u * (-shape * growth - along_u)
        if not log_shape.grad:
            return u.chain(value, along_u, twice_u)
        changes = tail(u.value, log_shape.value + _STENCIL) - value
        along_shape = _FIRST @ changes
        (peak_slope,) = coefs[3].grad.values()  # the shape's own column, wherever it lies in a system's theta
        mixed = along_u * (shape * (u.value - growth) + peak_slope - along_shape)
        return jets.chain_two(
            u, log_shape, value, (along_u, along_shape), (twice_u, mixed, _SECOND @ changes)
        )

    def life_at(self, coefs: Coefficients, score: Floats) -> Floats:
        return coefs[0].value - coefs[1].value + _log_x_at(coefs[2].value, score)

    def typical_life(self, coefs: Coefficients) -> tuple[Floats, Floats]:
        return coefs[0].value, _log_spread(coefs[2].value)

    def mean_life(self, coefs: Coefficients) -> Jet:
        return coefs[0]

    def log_remaining_life(self, coefs: Coefficients, ages: Ages) -> Jet:
        def over_mean(score: Floats, log_shape: Floats) -> Floats:
            shape = np.exp(log_shape)
            return (
                remaining.log_remaining_gamma(shape, shape * np.exp(score / np.sqrt(1 + shape))) - log_shape
            )

        score = (ages.log - coefs[0]) * (coefs[2].log1p() * 0.5).exp()
        return jets.by_differences(over_mean, score, coefs[1]) + coefs[0]

    def start(self, sample: Sample) -> Floats:
        weibull_shift, log_slope, anchor = extreme_value_start(sample, True, None, refine=True)
        # Early failures follow t^shape in both families; over a whole life the gamma's is nearer its square.
        log_shape = log_slope * (
            1 + np.nan_to_num(sample.failures / sample.informative_units) * (log_slope > 0)
        )
        if "shape" in self.fixed:
            log_shape = np.full_like(anchor, np.log(self.fixed["shape"]))
        shape = np.exp(log_shape)
        log_x = _log_x_at(shape, -weibull_shift)
        if "scale" not in self.fixed:
            return np.stack([(log_shape - log_x) / _log_spread(shape), log_shape, anchor], axis=1)
        log_scale = np.full_like(anchor, np.log(self.fixed["scale"]))
        if "shape" not in self.fixed:
            log_shape = np.maximum(anchor - log_scale, 0.0)
        return np.stack([np.zeros_like(anchor), log_shape, log_scale], axis=1)


def _log_spread(shape: Floats) -> Floats:
    return 1 / shape + 1 / np.sqrt(shape)


def _log_peak(log_shape: Floats) -> Floats:
    shape = np.exp(log_shape)
    return incomplete_gamma.log_x_density(shape, shape)


def _log_peak_slopes(log_shape: Floats, value: Floats) -> Slopes:
    shape = np.exp(log_shape)
    large = shape > 1e4
    first = np.where(large, 0.5 + 1 / (12 * shape), shape * (log_shape - special.digamma(shape)))
    return first, np.where(large, -1 / (12 * shape), first + shape * (1 - shape * special.zeta(2, shape)))


def _log_lower(u: Floats, log_shape: Floats) -> Floats:
    shape, log_x = np.exp(log_shape), u + log_shape
    series = shape * log_x - special.gammaln(shape + 1)
    return np.where(log_x < _TINY_LOG_X, series, incomplete_gamma.log_lower(shape, shape * np.exp(u)))


def _log_upper(u: Floats, log_shape: Floats) -> Floats:
    shape = np.exp(log_shape)
    value, tiny = incomplete_gamma.log_upper(shape, shape * np.exp(u)), u + log_shape < _TINY_LOG_X
    return np.where(tiny, log1mexp(_log_lower(u, log_shape)), value) if tiny.any() else value


def _log_x_at(shape: Floats, score: Floats) -> Floats:
    """The log of the gamma variate whose log cumulative hazard is `score`."""
    shape, score = np.broadcast_arrays(shape, score)
    log_failed, late = EXTREME_VALUE.log_cdf(score), score > 0
    x = np.empty(score.shape)
    x[~late] = special.gammaincinv(shape[~late], np.exp(log_failed[~late]))
    x[late] = special.gammainccinv(shape[late], np.exp(-np.exp(score[late])))
    series = (log_failed + special.gammaln(shape + 1)) / shape
    return np.where(series < _TINY_LOG_X, series, np.log(x))
