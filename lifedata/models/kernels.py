"""The standard distributions behind the location-scale families.

Each function of z works in logs and keeps its digits far into both tails. A `*_slopes` method gives the
first and second derivative in z, reusing the function's value. Callers silence NumPy's overflow warnings.
"""

from abc import ABC, abstractmethod

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special

Slopes = tuple[Floats | float, Floats | float]

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_LEVEL_TAIL = 40.0  # beyond this, exp(-z) is lost beside 1
_LARGEST_EXPONENT = 690.0  # its exponential is still a float


def log1mexp(x: Floats) -> Floats:
    """log(1 - exp(x)) for x <= 0."""
    return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def log_expm1(x: Floats) -> Floats:
    """log(exp(x) - 1) for x >= 0."""
    return x + log1mexp(-x)


class Kernel(ABC):
    mean: float
    sd: float
    name: str  # of the one instance in this module
    # The tails, which give a family's limits at age 0 and at great ages.
    left_slope: float  # of the log density, far to the left
    final_hazard: float
    hazard_growth = 0.0  # the slope of the log hazard, far to the right

    def __reduce__(self) -> str:
        """Kernels are compared by identity, so a pickle holds only the name."""
        return self.name

    @abstractmethod
    def log_pdf(self, z: Floats) -> Floats: ...

    @abstractmethod
    def log_sf(self, z: Floats) -> Floats: ...

    @abstractmethod
    def log_hazard(self, z: Floats) -> Floats: ...

    @abstractmethod
    def from_log_sf(self, log_sf: Floats) -> Floats:
        """The z at which the log of the survival function is `log_sf`."""

    @abstractmethod
    def log_pdf_slopes(self, z: Floats, value: Floats) -> Slopes: ...

    @abstractmethod
    def log_sf_slopes(self, z: Floats, value: Floats) -> Slopes: ...

    @abstractmethod
    def log_hazard_slopes(self, z: Floats, value: Floats) -> Slopes: ...

    @abstractmethod
    def log_moment(self, power: Floats) -> Floats:
        """log E[exp(power * Z)] for power > 0; inf where it does not exist."""

    @abstractmethod
    def log_moment_slopes(self, power: Floats, value: Floats) -> Slopes: ...

    def log_cdf(self, z: Floats) -> Floats:
        """By symmetry; a skewed kernel overrides this and its slopes."""
        return self.log_sf(-z)

    def log_cdf_slopes(self, z: Floats, value: Floats) -> Slopes:
        first, second = self.log_sf_slopes(-z, value)
        return -first, second

    def quantile(self, probability: Floats) -> Floats:
        return self.from_log_sf(np.log1p(-probability))

    def log_sf_change(self, z: Floats, step: Floats) -> Floats:
        """log_sf(z + step) - log_sf(z), without subtracting two huge numbers in the right tail.

        This serves a kernel whose hazard levels off.
        """
        return np.where(z > _LEVEL_TAIL, -step * self.final_hazard, self.log_sf(z + step) - self.log_sf(z))


class _SmallestExtremeValue(Kernel):
    mean = -np.euler_gamma
    sd = np.pi / 6**0.5
    name, left_slope, final_hazard, hazard_growth = "EXTREME_VALUE", 1.0, np.inf, 1.0

    def log_sf_change(self, z: Floats, step: Floats) -> Floats:
        return -np.exp(z + log_expm1(step))

    def log_pdf(self, z: Floats) -> Floats:
        return z - np.exp(z)  # NaN at z = inf, which no caller passes

    def log_sf(self, z: Floats) -> Floats:
        return -np.exp(z)

    def log_cdf(self, z: Floats) -> Floats:
        return np.where(z < -40, z, log1mexp(-np.exp(z)))

    def log_hazard(self, z: Floats) -> Floats:
        return z

    def from_log_sf(self, log_sf: Floats) -> Floats:
        return np.log(-log_sf)

    def log_pdf_slopes(self, z: Floats, value: Floats) -> Slopes:
        second = value - z
        return 1 + second, second

    def log_sf_slopes(self, z: Floats, value: Floats) -> Slopes:
        return value, value

    def log_cdf_slopes(self, z: Floats, value: Floats) -> Slopes:
        hazard = np.exp(np.minimum(z, 10))
        first = np.exp(np.minimum(z, 10) - hazard - value)
        return first, first * (1 - hazard - first)

    def log_hazard_slopes(self, z: Floats, value: Floats) -> Slopes:
        return 1.0, 0.0

    def log_moment(self, power: Floats) -> Floats:
        return special.gammaln(1 + power)

    def log_moment_slopes(self, power: Floats, value: Floats) -> Slopes:
        return special.digamma(1 + power), special.zeta(2, 1 + power)


class _Normal(Kernel):
    mean = 0.0
    sd = 1.0
    name, left_slope, final_hazard = "NORMAL", np.inf, np.inf

    def log_sf_change(self, z: Floats, step: Floats) -> Floats:
        far_right = -step * (z + step / 2) - (self.log_hazard(z + step) - self.log_hazard(z))
        return np.where(z > 5, far_right, self.log_sf(z + step) - self.log_sf(z))

    def log_pdf(self, z: Floats) -> Floats:
        return -0.5 * z * z - _LOG_ROOT_TWO_PI

    def log_sf(self, z: Floats) -> Floats:
        return special.log_ndtr(-z)

    def log_hazard(self, z: Floats) -> Floats:
        right_tail = 0.5 * np.log(2 / np.pi) - np.log(special.erfcx(z / 2**0.5))
        return np.where(z > 0, right_tail, self.log_pdf(z) - self.log_sf(z))

    def from_log_sf(self, log_sf: Floats) -> Floats:
        return -special.ndtri_exp(log_sf)

    def log_pdf_slopes(self, z: Floats, value: Floats) -> Slopes:
        return -z, -1.0

    def log_sf_slopes(self, z: Floats, value: Floats) -> Slopes:
        hazard = np.exp(self.log_pdf(z) - value)
        if not np.any(z > 100):
            return -hazard, hazard * (z - hazard)
        excess = np.where(z > 100, self._far_excess(z), hazard - z)
        hazard = np.where(z > 100, z + excess, hazard)
        return -hazard, -hazard * excess

    def log_hazard_slopes(self, z: Floats, value: Floats) -> Slopes:
        hazard = np.exp(value)
        excess = np.where(z > 100, self._far_excess(z), hazard - z)
        return excess, np.where(z > 100, 6 / z**4 - 1 / z**2, hazard * excess - 1)

    @staticmethod
    def _far_excess(z: Floats) -> Floats:
        """hazard - z by its asymptotic series, where the subtraction would cancel."""
        return (1 - (2 - 10 / z**2) / z**2) / z

    def log_moment(self, power: Floats) -> Floats:
        return 0.5 * power * power

    def log_moment_slopes(self, power: Floats, value: Floats) -> Slopes:
        return power, 1.0


class _Logistic(Kernel):
    mean = 0.0
    sd = np.pi / 3**0.5
    name, left_slope, final_hazard = "LOGISTIC", 1.0, 1.0

    def log_pdf(self, z: Floats) -> Floats:
        return -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z)))

    def log_sf(self, z: Floats) -> Floats:
        return special.log_expit(-z)

    def log_hazard(self, z: Floats) -> Floats:
        return special.log_expit(z)

    def from_log_sf(self, log_sf: Floats) -> Floats:
        return log1mexp(log_sf) - log_sf

    def log_pdf_slopes(self, z: Floats, value: Floats) -> Slopes:
        return -np.tanh(z / 2), -2 * np.exp(value)

    def log_sf_slopes(self, z: Floats, value: Floats) -> Slopes:
        failed = special.expit(z)
        return -failed, -failed * np.exp(value)

    def log_hazard_slopes(self, z: Floats, value: Floats) -> Slopes:
        return self.log_cdf_slopes(z, value)

    def log_moment(self, power: Floats) -> Floats:
        return np.where(power < 1, special.gammaln(1 + power) + special.gammaln(1 - power), np.inf)

    def log_moment_slopes(self, power: Floats, value: Floats) -> Slopes:
        above, below = 1 + power, np.where(power < 1, 1 - power, np.nan)
        first = special.digamma(above) - special.digamma(below)
        return first, special.zeta(2, above) + special.zeta(2, below)


class _LargestExtremeValue(Kernel):
    """The mirror image of the smallest extreme value."""

    mean = np.euler_gamma
    sd = np.pi / 6**0.5
    name, left_slope, final_hazard = "LARGEST_VALUE", np.inf, 1.0

    @staticmethod
    def _mirrored(z: Floats) -> Floats:
        return np.minimum(-z, _LARGEST_EXPONENT)

    def log_pdf(self, z: Floats) -> Floats:
        return EXTREME_VALUE.log_pdf(self._mirrored(z))

    def log_sf(self, z: Floats) -> Floats:
        return EXTREME_VALUE.log_cdf(-z)

    def log_cdf(self, z: Floats) -> Floats:
        return EXTREME_VALUE.log_sf(self._mirrored(z))

    def log_hazard(self, z: Floats) -> Floats:
        return np.where(z > 0, -np.log(special.exprel(np.exp(-z))), self.log_pdf(z) - self.log_sf(z))

    def from_log_sf(self, log_sf: Floats) -> Floats:
        return np.where(log_sf < -_LEVEL_TAIL, -log_sf, -np.log(-log1mexp(log_sf)))

    def log_pdf_slopes(self, z: Floats, value: Floats) -> Slopes:
        power = np.exp(self._mirrored(z))
        return power - 1, -power

    def log_sf_slopes(self, z: Floats, value: Floats) -> Slopes:
        first, second = EXTREME_VALUE.log_cdf_slopes(-z, value)
        return -first, second

    def log_cdf_slopes(self, z: Floats, value: Floats) -> Slopes:
        return -value, value

    def log_hazard_slopes(self, z: Floats, value: Floats) -> Slopes:
        power = np.exp(self._mirrored(z))
        first = power + np.expm1(value)
        return first, np.exp(value) * first - power

    def log_moment(self, power: Floats) -> Floats:
        return np.where(power < 1, special.gammaln(1 - power), np.inf)

    def log_moment_slopes(self, power: Floats, value: Floats) -> Slopes:
        below = np.where(power < 1, 1 - power, np.nan)
        return -special.digamma(below), special.zeta(2, below)


EXTREME_VALUE: Kernel = _SmallestExtremeValue()
NORMAL: Kernel = _Normal()
LOGISTIC: Kernel = _Logistic()
LARGEST_VALUE: Kernel = _LargestExtremeValue()
