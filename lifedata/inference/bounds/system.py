"""A quantity of a system, which its known blocks may hold within limits."""

from collections.abc import Callable

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.bounds.quantities import Quantity, asked_of
from lifedata.inference.core.jet import Jet
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.laws.joint import JointLaw
from lifedata.inference.laws.view import View


class _Limited(Quantity):
    straight = False

    def __init__(self, inner: Quantity, limits: Floats) -> None:
        self.law, self.scales, self.shorter_side, self.rivals = (
            inner.law,
            inner.scales,
            inner.shorter_side,
            inner.rivals,
        )
        self._inner, self._limits = inner, limits

    def limits(self, theta: Floats, asked: Ints) -> tuple[Floats, Floats]:
        return self._limits[0, asked], self._limits[1, asked]

    def estimate(self, coefs: Coefficients, asked: Ints) -> Floats:
        return self._inner.estimate(coefs, asked)

    def residual(self, coefs: Coefficients, asked: Ints, value: Jet) -> Jet:
        return self._inner.residual(coefs, asked, value)


def system_quantity(law: JointLaw, quantity_of: Callable[[Law], Quantity], *, redundant: bool) -> Quantity:
    """The limits are its values when every fitted part is sure to work, and sure to have failed."""
    inner = asked_of(View.of(law), quantity_of, redundant=redundant)
    asked = np.arange(len(inner.scales))
    theta = np.zeros((len(asked), law.width))
    ends = [quantity_of(law.with_parts(working=working)).value_at(theta, asked) for working in (True, False)]
    return _Limited(inner, np.sort(ends, axis=0))
