"""Arrays that carry their exact first and second derivatives, by the chain rule.

A likelihood written in jets needs no hand-made gradient or Hessian. Derivatives are kept sparse, keyed by
parameter number, so a fixed parameter or another component's parameter costs nothing.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, TypeAlias, TypeVar

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata.models import kernels

Operand: TypeAlias = "Jet | Floats | float"
Part: TypeAlias = Floats | float  # a value or a derivative; one number where it is the same in every place
_Key = TypeVar("_Key", int, tuple[int, int])

# Below this log probability a term's derivatives may have overflowed, while the term itself is nothing.
_NEGLIGIBLE = -1e100
_DIFFERENCE_STEP = 1e-4  # at which rounding and truncation spoil a second difference about equally


class Jet:
    __slots__ = ("grad", "hess", "value")
    __array_ufunc__ = None  # so that array * jet comes here instead of making an object array

    def __init__(
        self,
        value: Part,
        grad: dict[int, Part] | None = None,
        hess: dict[tuple[int, int], Part] | None = None,
    ) -> None:
        # Whether a part is an array or one number is known only to whoever made the jet.
        self.value: Any = value
        self.grad: dict[int, Any] = grad or {}
        self.hess: dict[tuple[int, int], Any] = hess or {}  # keys (i, j) with i <= j

    def __neg__(self) -> "Jet":
        return Jet(-self.value, {k: -d for k, d in self.grad.items()}, {k: -d for k, d in self.hess.items()})

    def __add__(self, other: Operand) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.grad, self.hess)
        return Jet(self.value + other.value, _sum(self.grad, other.grad), _sum(self.hess, other.hess))

    __radd__ = __add__

    def __sub__(self, other: Operand) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value - other, self.grad, self.hess)
        grad, hess = _difference(self.grad, other.grad), _difference(self.hess, other.hess)
        return Jet(self.value - other.value, grad, hess)

    def __rsub__(self, other: Floats | float) -> "Jet":
        return Jet(other) - self

    def __mul__(self, other: Operand) -> "Jet":
        if not isinstance(other, Jet):
            return self.map(lambda part: part * other)
        if not other.grad:
            return self * other.value
        grad = _sum(_scaled(self.grad, other.value), _scaled(other.grad, self.value))
        hess = _sum(_scaled(self.hess, other.value), _scaled(other.hess, self.value))
        for i, mine in self.grad.items():
            for j, theirs in other.grad.items():
                _add_to(hess, (min(i, j), max(i, j)), mine * theirs * 2 if i == j else mine * theirs)
        return Jet(self.value * other.value, grad, hess)

    __rmul__ = __mul__

    def __truediv__(self, other: "Jet") -> "Jet":
        inverse = 1 / other.value
        return self * other.chain(inverse, -inverse * inverse, 2 * inverse**3)

    def map(self, function: Callable[[Floats], Part]) -> "Jet":
        """Apply a linear function to the value and every derivative, once for each distinct array."""
        value = function(self.value)
        if not self.grad:
            return Jet(value)
        done = {id(self.value): value}
        for part in (*self.grad.values(), *self.hess.values()):
            if id(part) not in done:
                done[id(part)] = function(part)
        grad = {k: done[id(d)] for k, d in self.grad.items()}
        return Jet(value, grad, {k: done[id(d)] for k, d in self.hess.items()})

    def chain(self, value: Part, first: Part, second: Part) -> "Jet":
        """f(self), given f and its two derivatives at self.value."""
        hess = _scaled(self.hess, first)
        _add_outer(hess, self.grad, second)
        return Jet(value, _scaled(self.grad, first), hess)

    def apply(
        self, function: Callable[[Floats], Floats], slopes: Callable[[Floats, Floats], kernels.Slopes]
    ) -> "Jet":
        value = function(self.value)
        return self.chain(value, *slopes(self.value, value)) if self.grad else Jet(value)

    def exp(self) -> "Jet":
        return self.apply(np.exp, lambda x, value: (value, value))

    def log(self) -> "Jet":
        return self.apply(np.log, lambda x, value: (1 / x, -1 / (x * x)))

    def log1p(self) -> "Jet":
        return self.apply(np.log1p, lambda x, value: (1 / (1 + x), -1 / (1 + x) ** 2))

    def log1mexp(self) -> "Jet":
        """log(1 - exp(self)), for self <= 0."""

        def slopes(x: Floats, value: Floats) -> kernels.Slopes:
            first = -np.exp(x - value)
            return first, first * (1 - first)

        return self.apply(kernels.log1mexp, slopes)

    def replaced(self, chosen: Bools, value: Floats | float) -> "Jet":
        """A constant in the chosen places."""
        return where(chosen, Jet(value), self) if np.any(chosen) else self

    def dense(self, keys: Sequence[int], size: int) -> tuple[Floats, Floats]:
        """The gradient (size, p) and Hessian (size, p, p) in the parameters `keys`."""
        gradient, hessian = np.zeros((size, len(keys))), np.zeros((size, len(keys), len(keys)))
        place = {key: position for position, key in enumerate(keys)}
        for key, part in self.grad.items():
            if key in place:
                gradient[:, place[key]] = part
        for (i, j), part in self.hess.items():
            if i in place and j in place:
                hessian[:, place[i], place[j]] = hessian[:, place[j], place[i]] = part
        return gradient, hessian


_ONE = 1.0


def variable(value: Floats, key: int) -> Jet:
    return Jet(value, {key: _ONE})


def lift(operand: Operand) -> Jet:
    return operand if isinstance(operand, Jet) else Jet(operand)


def where(chosen: Bools, yes: Jet, no: Jet) -> Jet:
    def pick(first: dict[_Key, Part], second: dict[_Key, Part]) -> dict[_Key, Part]:
        return {k: np.where(chosen, first.get(k, 0.0), second.get(k, 0.0)) for k in first | second}

    return Jet(np.where(chosen, yes.value, no.value), pick(yes.grad, no.grad), pick(yes.hess, no.hess))


def log_sum(terms: Sequence[Jet], *, frozen_shares: bool = False) -> Jet:
    """log(sum(exp(term))).

    With `frozen_shares` the Hessian treats each term's share as a constant: the Hessian of EM's M step.
    """
    total = terms[0]
    for term in terms[1:]:
        total = _log_add(total, term, frozen_shares)
    return total


def _log_add(x: Jet, y: Jet, frozen_shares: bool) -> Jet:
    gap = x.value - y.value
    larger = np.maximum(x.value, y.value)
    if not np.minimum(x.value, y.value).min(initial=0.0) > _NEGLIGIBLE:
        gap = np.where(larger == -np.inf, 0.0, gap)
        x, y = x.replaced(gap < -800, x.value), y.replaced(gap > 800, y.value)
    ratio = np.exp(-np.abs(gap))
    value = larger + np.log1p(ratio)
    if not (x.grad or y.grad):
        return Jet(value)
    major = 1 / (1 + ratio)
    minor = ratio * major
    x_leads = gap > 0
    x_share, y_share = np.where(x_leads, major, minor), np.where(x_leads, minor, major)
    hess = _sum(_scaled(x.hess, x_share), _scaled(y.hess, y_share))
    if not frozen_shares:
        _add_outer(hess, _difference(x.grad, y.grad), major * minor)
    return Jet(value, _sum(_scaled(x.grad, x_share), _scaled(y.grad, y_share)), hess)


def log_difference(larger: Jet, smaller: Jet) -> Jet:
    """log(exp(larger) - exp(smaller)). Subtracting first keeps the derivatives of a narrow interval."""
    gap = smaller - larger
    gap = gap.replaced(np.logical_not(gap.value > -700), -np.inf)
    return larger + gap.log1mexp()


def chain_two(x: Jet, y: Jet, value: Part, first: Sequence[Part], second: Sequence[Part]) -> Jet:
    """f(x, y), given f, (f_x, f_y) and (f_xx, f_xy, f_yy)."""
    result = x.chain(value, first[0], second[0]) + y.chain(0.0, first[1], second[2])
    cross = Jet(0.0, _scaled(x.grad, second[1])) * Jet(0.0, y.grad)
    return Jet(value, result.grad, _sum(result.hess, cross.hess))


def by_differences(function: Callable[..., Floats], *arguments: Jet) -> Jet:
    """By central differences, for a smooth function of arrays that vary on a unit scale."""
    values = np.broadcast_arrays(*(own.value for own in arguments))
    value = function(*values)
    moving = [place for place, own in enumerate(arguments) if own.grad]
    if not moving:
        return Jet(value)
    pairs = list(combinations(range(len(moving)), 2))
    axes = np.eye(len(arguments))[moving]
    moves = _DIFFERENCE_STEP * np.vstack([axes, *(axes[i] + axes[j] for i, j in pairs)])
    moves = np.vstack([moves, -moves]).T.reshape(len(arguments), -1, *[1] * value.ndim)
    up, down = np.split(function(*(own + move for own, move in zip(values, moves, strict=True))) - value, 2)
    slopes, bends = (up - down) / (2 * _DIFFERENCE_STEP), (up + down) / _DIFFERENCE_STEP**2
    result, inputs = Jet(value), [arguments[place] for place in moving]
    for own, slope, bend in zip(inputs, slopes, bends, strict=False):
        result = result + own.chain(0.0, slope, bend)
    for (i, j), both in zip(pairs, bends[len(moving) :], strict=True):
        cross = Jet(0.0, _scaled(inputs[i].grad, (both - bends[i] - bends[j]) / 2)) * Jet(0.0, inputs[j].grad)
        result = result + Jet(0.0, None, cross.hess)
    return result


def _sum(first: dict[_Key, Part], second: dict[_Key, Part]) -> dict[_Key, Part]:
    total = dict(first)
    for key, part in second.items():
        total[key] = total[key] + part if key in total else part
    return total


def _difference(first: dict[_Key, Part], second: dict[_Key, Part]) -> dict[_Key, Part]:
    total = dict(first)
    for key, part in second.items():
        total[key] = total[key] - part if key in total else -part
    return total


def _scaled(parts: dict[_Key, Part], factor: Part) -> dict[_Key, Part]:
    return {key: factor if part is _ONE else part * factor for key, part in parts.items()}


def _add_to(parts: dict[_Key, Part], key: _Key, part: Part) -> None:
    parts[key] = parts[key] + part if key in parts else part


def _add_outer(hess: dict[tuple[int, int], Part], grad: dict[int, Part], factor: Part) -> None:
    for i, scaled in _scaled(grad, factor).items():
        for j, part in grad.items():
            if i <= j:
                _add_to(hess, (i, j), scaled if part is _ONE else scaled * part)
