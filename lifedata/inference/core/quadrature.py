"""Integrals that carry their derivatives."""

from collections.abc import Callable

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.core.jet import Jet

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def integrate(integrand: Callable[[Floats], Jet], ends: Floats) -> Jet:
    """Gauss-Legendre panels between `ends`, of shape (ends, tasks).

    The ends count as constants, since the integral does not depend on them.
    """
    half = np.diff(ends, axis=0) / 2
    total = Jet(0.0)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        total = total + integrand(ends[:-1] + half * (1 + node)) * (weight * half)
    return total.map(lambda part: part.sum(axis=0))
