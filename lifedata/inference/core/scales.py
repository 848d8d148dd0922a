"""Unbounded working scales for quantities whose range is bounded."""

from abc import ABC, abstractmethod
from functools import cache

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.models.kernels import Kernel

_LOG_OF_ZERO, _LOG_OF_INFINITY = -746.0, 710.0  # exp() rounds to those beyond these
_LOG_OF_ONE = -1e-17  # and to 1 above this


class Scale(ABC):
    increasing = True
    # Beyond these working values the natural value rounds to the end of its range.
    low, high = -np.inf, np.inf

    @abstractmethod
    def natural(self, working: Floats) -> Floats: ...

    @abstractmethod
    def working(self, natural: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, working: Floats) -> Floats:
        """The absolute derivative of `natural`."""


class _Named(Scale):
    """Compared by identity, so a pickle holds only the name."""

    def __init__(self, name: str, low: float = -np.inf, high: float = np.inf) -> None:
        self._name, self.low, self.high = name, low, high

    def __reduce__(self) -> str:
        return self._name


class _Identity(_Named):
    def natural(self, working: Floats) -> Floats:
        return working

    def working(self, natural: Floats) -> Floats:
        return natural

    def slope(self, working: Floats) -> Floats:
        return np.ones_like(working)


class _Log(_Named):
    def natural(self, working: Floats) -> Floats:
        return np.exp(working)

    def working(self, natural: Floats) -> Floats:
        return np.log(natural)

    slope = natural


class _Logit(_Named):
    def natural(self, working: Floats) -> Floats:
        return special.expit(working)

    def working(self, natural: Floats) -> Floats:
        return special.logit(natural)

    def slope(self, working: Floats) -> Floats:
        return special.expit(working) * special.expit(-working)


class _Score(Scale):
    """The share that survives, or that has failed, as a kernel's standard score."""

    def __init__(self, kernel: Kernel, failed: bool) -> None:
        self._kernel, self.increasing = kernel, failed
        with np.errstate(all="ignore"):
            ends = (-1e-300, -40.0) if failed else (_LOG_OF_ONE, _LOG_OF_ZERO)
            self.low, self.high = kernel.from_log_sf(np.array(ends))

    def natural(self, working: Floats) -> Floats:
        log_sf = self._kernel.log_sf(working)
        return 0.0 - np.expm1(log_sf) if self.increasing else np.exp(log_sf)

    def working(self, natural: Floats) -> Floats:
        return self._kernel.from_log_sf(np.log1p(-natural) if self.increasing else np.log(natural))

    def slope(self, working: Floats) -> Floats:
        return np.nan_to_num(np.exp(self._kernel.log_pdf(working)))


IDENTITY: Scale = _Identity("IDENTITY")
LOG: Scale = _Log("LOG", _LOG_OF_ZERO, _LOG_OF_INFINITY)
LOGIT: Scale = _Logit("LOGIT", -40.0, 40.0)
SMALL_LOGIT: Scale = _Logit("SMALL_LOGIT", -700.0, 40.0)  # for a share that is of interest however small


@cache
def reliability_scale(kernel: Kernel, *, failed: bool = False) -> Scale:
    return _Score(kernel, failed)
