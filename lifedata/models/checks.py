"""Checks on the parameters of life models and on the ages they are asked about."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from lifedata._arrays import Floats


def store_parameters(model: object, *, positive: tuple[str, ...] = (), real: tuple[str, ...] = ()) -> None:
    """Check the named fields of a frozen dataclass, and store them as Python floats."""
    for name in (*positive, *real):
        value = getattr(model, name)
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not is_number or not math.isfinite(value) or (name in positive and value <= 0):
            wanted = "one finite number" + (" above 0" if name in positive else "")
            shown = float(value) if is_number else value
            raise ValueError(f"{type(model).__name__}: {name} must be {wanted}, not {shown!r}.")
        object.__setattr__(model, name, float(value))


def as_floats(name: str, values: ArrayLike) -> Floats:
    """Numbers of any shape as a float array with no NaN."""
    problem = f"{name} must be a number or an array of numbers"
    try:
        raw = np.asarray(values)
    except ValueError:
        raise ValueError(f"{problem} with rows of equal length.") from None
    if raw.dtype.kind in "mM":
        raise ValueError(
            f"{problem} in the model's own unit of time, not dates or durations. "
            "Divide a duration by that unit, as in age / pd.Timedelta(hours=1)."
        )
    if raw.dtype.kind == "O":
        for value in raw.flat:
            if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
                raise ValueError(f"{problem}, none of them missing, not {value!r}.")
    elif raw.dtype.kind not in "iuf":
        raise ValueError(f"{problem}, not {values!r}.")
    numbers = raw.astype(float)
    if np.isnan(numbers).any():
        raise ValueError(f"{name} holds a missing value (NaN). Drop or fill it first.")
    return numbers


def as_given(values: ArrayLike) -> Floats:
    given = as_floats("given", values)
    if ((given < 0) | (given == np.inf)).any():
        raise ValueError("given is the age already reached: it must be finite and at least 0.")
    return given
