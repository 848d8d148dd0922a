"""Roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from lifedata._arrays import Floats, Ints

_MOST_STEPS = 300  # enough to stride across the floats and then bisect to the last digit
# In units of `reach`. Newton's step squares its error, whereas a bisection only halves it.
_LAST_NEWTON_STEP, _LAST_BISECTION = 1e-9, 1e-13
_NO_ROOT = 1e12


def solve_increasing(
    function: Callable[[Floats, Ints], tuple[Floats, Floats]],
    start: Floats,
    reach: Floats | float = 1.0,
) -> Floats:
    """Newton's method inside a bracket that it finds itself; -inf or inf where there is no root.

    `function(x, members)` gives value and slope. `reach` is the natural size of a step in x.
    """
    root = np.full(len(start), np.nan)
    members = np.isfinite(start).nonzero()[0]
    x, unit = start[members], np.broadcast_to(reach, start.shape)[members]
    low, high, stride = np.full_like(x, -np.inf), np.full_like(x, np.inf), unit.copy()
    last_step = np.full_like(x, np.inf)
    for _ in range(_MOST_STEPS):
        if not len(members):
            break
        value, slope = function(x, members)
        low, high = np.where(value < 0, x, low), np.where(value > 0, x, high)
        newton = np.where(value == 0, 0.0, -value / slope)
        bracketed = np.isfinite(high - low)
        allowed = np.where(bracketed, np.abs(last_step) / 2, stride)
        trusted = (x + newton >= low) & (x + newton <= high) & (np.abs(newton) <= allowed)
        trusted &= np.isfinite(slope) | (value == 0)
        last_step = np.where(
            trusted, newton, np.where(bracketed, (low + high) / 2 - x, -np.sign(value) * stride)
        )
        stride = np.where(trusted, stride, 3 * stride)
        x = x + last_step
        close = np.abs(last_step) <= np.where(
            trusted, _LAST_NEWTON_STEP, _LAST_BISECTION
        ) * unit + 4e-16 * np.abs(x)
        runaway = ~bracketed & (stride > _NO_ROOT * unit)
        done = close | runaway | np.isnan(value)
        root[members[done]] = np.where(runaway, np.sign(last_step) * np.inf, x)[done]
        members, x, unit, low, high, stride, last_step = (
            part[~done] for part in (members, x, unit, low, high, stride, last_step)
        )
    return root
