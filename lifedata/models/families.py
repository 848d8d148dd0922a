"""The named families of life distributions."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lifedata._arrays import Floats
from lifedata._help import public_model
from lifedata._special import special
from lifedata.models.base import LifeModel
from lifedata.models.checks import store_parameters
from lifedata.models.data_sheet import FromDataSheet
from lifedata.models.incomplete_gamma import is_far_right, log_upper, log_x_density, log_x_hazard
from lifedata.models.kernels import EXTREME_VALUE, LARGEST_VALUE, LOGISTIC, NORMAL
from lifedata.models.location_scale import Form, OnLogTime, OnTime, Term
from lifedata.models.registry import family
from lifedata.models.remaining import log_remaining_gamma


@family()
@public_model
@dataclass(frozen=True, kw_only=True)
class Weibull(OnLogTime):
    """R(t) = exp(-(t / scale)**shape).

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.Weibull(scale=1000, shape=2).reliability(500), 4)
    0.7788
    """

    scale: float
    shape: float
    _form = Form(EXTREME_VALUE, Term("scale"), Term("shape"))


@family()
@public_model
@dataclass(frozen=True, kw_only=True)
class Exponential(OnLogTime):
    """R(t) = exp(-rate * t): a constant hazard. For a rate of 0, use `Never()`.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.Exponential(rate=2.5e-5).reliability(1000), 6)
    0.97531
    """

    rate: float
    _form = Form(EXTREME_VALUE, Term("rate", sign=-1), 1.0)

    def _log_reliability(self, t: Floats) -> Floats:
        return -self.rate * t

    def _mean(self) -> float:
        return 1 / self.rate

    def _sd(self) -> float:
        return 1 / self.rate

    def _remaining(self, given: Floats) -> Floats:
        return np.full(given.shape, 1 / self.rate)


@family()
@public_model
@dataclass(frozen=True, kw_only=True)
class Rayleigh(OnLogTime):
    """R(t) = exp(-t**2 / (2 * sigma**2)): a hazard that rises in proportion to age.

    Parameters
    ----------
    sigma
        The age at which the density peaks.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.Rayleigh(sigma=1000).mean_life(), 3)
    1253.314
    """

    sigma: float
    _form = Form(EXTREME_VALUE, Term("sigma", offset=-np.log(2) / 2), 2.0)


@family()
@public_model
@dataclass(frozen=True, kw_only=True)
class Lognormal(OnLogTime):
    """The natural log of life is normal, with mean `mu` and standard deviation `sigma`.

    Parameters
    ----------
    mu
        The mean of the natural log of life.
    sigma
        Its standard deviation.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.Lognormal(mu=7, sigma=0.5).b_life(50), 1)
    1096.6
    """

    mu: float
    sigma: float
    _form = Form(NORMAL, Term("mu", positive=False), Term("sigma", sign=-1))


@family()
@public_model
@dataclass(frozen=True, kw_only=True)
class Loglogistic(OnLogTime):
    """R(t) = 1 / (1 + (t / scale)**shape). The mean needs shape > 1, and the standard deviation shape > 2.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.Loglogistic(scale=1000, shape=2).reliability(2000), 4)
    0.2
    """

    scale: float
    shape: float
    _form = Form(LOGISTIC, Term("scale"), Term("shape"))


@family()
@public_model
@dataclass(frozen=True, kw_only=True)
class Normal(OnTime):
    """A normal life. It is not cut off at age 0.

    Parameters
    ----------
    mean
        The mean life.
    sd
        Its standard deviation.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.Normal(mean=8000, sd=2000).reliability(10000), 6)
    0.158655
    """

    mean: float
    sd: float
    _form = Form(NORMAL, Term("mean", positive=False), Term("sd", sign=-1))


@family()
@public_model
@dataclass(frozen=True, kw_only=True)
class Gumbel(OnTime):
    """The smallest extreme value: R(t) = exp(-exp((t - location) / scale)). It is not cut off at age 0.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.Gumbel(location=1000, scale=100).reliability(1000), 4)
    0.3679
    """

    location: float
    scale: float
    _form = Form(EXTREME_VALUE, Term("location", positive=False), Term("scale", sign=-1))


@family()
@public_model
@dataclass(frozen=True, kw_only=True)
class Logistic(OnTime):
    """R(t) = 1 / (1 + exp((t - location) / scale)). It is not cut off at age 0.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.Logistic(location=1000, scale=100).reliability(900), 4)
    0.7311
    """

    location: float
    scale: float
    _form = Form(LOGISTIC, Term("location", positive=False), Term("scale", sign=-1))


@family()
@public_model
@dataclass(frozen=True, kw_only=True)
class Frechet(OnLogTime):
    """The inverse Weibull: F(t) = exp(-(t / scale)**-shape). The mean needs shape > 1.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.Frechet(scale=1000, shape=2).unreliability(1000), 4)
    0.3679
    """

    scale: float
    shape: float
    _form = Form(LARGEST_VALUE, Term("scale"), Term("shape"))


@family("gamma")
@public_model
@dataclass(frozen=True, kw_only=True)
class Gamma(FromDataSheet):
    """A gamma life, with mean shape * scale.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.Gamma(shape=2, scale=100).reliability(50), 6)
    0.909796
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        store_parameters(self, positive=("shape", "scale"))

    @classmethod
    def _terms(cls) -> tuple[str, str]:
        return "scale", "shape"

    @classmethod
    def _placed(cls, location: float, spread: float) -> Self:
        return cls(scale=np.exp(location), shape=spread)

    @classmethod
    def _location_of(cls, value: float) -> float:
        return np.log(value)

    def _x(self, t: Floats) -> Floats:
        return np.minimum(t / self.scale, 1e300)

    def _per_time(self, log_x_curve: Floats, t: Floats) -> Floats:
        near_zero = special.xlogy(self.shape - 1, t) - self.shape * np.log(self.scale)
        log_unit_curve = log_x_curve - np.log(self._x(t))
        return np.where(
            self._x(t) < 1e-300, near_zero - special.gammaln(self.shape), log_unit_curve - np.log(self.scale)
        )

    def _log_reliability(self, t: Floats) -> Floats:
        return log_upper(self.shape, t / self.scale)

    def _log_density(self, t: Floats) -> Floats:
        return self._per_time(log_x_density(self.shape, self._x(t)), t)

    def _log_hazard(self, t: Floats) -> Floats:
        return self._per_time(log_x_hazard(self.shape, self._x(t)), t)

    def _log_survival(self, given: Floats, extra: Floats) -> Floats:
        x, step = self._x(given), self._x(extra)
        hazard_change = log_x_hazard(self.shape, x + step) - log_x_hazard(self.shape, x)
        far = self.shape * np.log1p(step / x) - step - hazard_change
        return np.where(is_far_right(np.array(self.shape), x), far, super()._log_survival(given, extra))

    def _log_never(self) -> float:
        return -np.inf

    def _final_hazard(self) -> float:
        return 1 / self.scale

    def _mean(self) -> float:
        return self.shape * self.scale

    def _sd(self) -> float:
        return self.shape**0.5 * self.scale

    def _remaining(self, given: Floats) -> Floats:
        return self.scale * np.exp(log_remaining_gamma(self.shape, self._x(given)))

    def _draw(self, n: int, random: np.random.Generator) -> Floats:
        return random.gamma(self.shape, self.scale, n)


@family("weibull3")
@public_model
@dataclass(frozen=True, kw_only=True)
class Weibull3(OnLogTime):
    """A Weibull life that begins at `threshold`, which may be negative.

    Parameters
    ----------
    threshold
        The age before which nothing fails (γ).

    Examples
    --------
    >>> import lifedata
    >>> lifedata.Weibull3(scale=1000, shape=2, threshold=200).reliability([200, 700]).round(4).tolist()
    [1.0, 0.7788]
    """

    scale: float
    shape: float
    threshold: float
    _form = Form(EXTREME_VALUE, Term("scale"), Term("shape"))

    @property
    def _start(self) -> float:
        return self.threshold


@family("never")
@dataclass(frozen=True)
class Never(LifeModel):
    """A unit that never fails: the sound part of a population with a defective share.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.Never().reliability(1e9), lifedata.Never().mean_life()
    (1.0, inf)
    """

    def _log_reliability(self, t: Floats) -> Floats:
        return np.zeros(t.shape)

    def _log_density(self, t: Floats) -> Floats:
        return np.full(t.shape, -np.inf)
