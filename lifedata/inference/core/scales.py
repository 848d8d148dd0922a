"""Unbounded working scales for quantities whose range is bounded."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.models.kernels import Kernel


@dataclass(frozen=True)
class Scale:
    natural: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]  # the absolute derivative of `natural`
    increasing: bool
    # Beyond these working values the natural value rounds to the end of its range.
    low: float
    high: float


IDENTITY = Scale(lambda x: x, np.ones_like, True, -np.inf, np.inf)
LOG = Scale(np.exp, np.exp, True, -746.0, 710.0)
LOGIT = Scale(lambda x: special.expit(x), lambda x: special.expit(x) * special.expit(-x), True, -40.0, 40.0)


def reliability_scale(kernel: Kernel) -> Scale:
    """Reliability as the kernel's standard score."""
    with np.errstate(all="ignore"):
        low, high = kernel.from_log_sf(np.array([-1e-17, -746.0]))
    return Scale(
        lambda z: np.exp(kernel.log_sf(z)),
        lambda z: np.nan_to_num(np.exp(kernel.log_pdf(z))),
        False,
        low,
        high,
    )
