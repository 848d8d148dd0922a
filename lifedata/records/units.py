"""Timedeltas as numbers in a unit of time."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import as_numbers, check_choice
from lifedata.records.vocabulary import SECONDS_IN, UNIT_SPELLINGS

DEFAULT_TIME_UNIT = "hours"


def check_time_unit(unit: object) -> str:
    """The full name of a unit of time."""
    for name, spellings in UNIT_SPELLINGS.items():
        if isinstance(unit, str) and unit.lower() in spellings:
            return name
    check_choice("time_unit", unit, SECONDS_IN)
    return str(unit)


def timedeltas_as_numbers(values: Sequence[object] | np.ndarray | pd.Series, unit: str) -> Floats:
    """NaT becomes NaN."""
    return pd.to_timedelta(values).to_numpy() / np.timedelta64(SECONDS_IN[unit], "s")


def as_ages(name: str, values: Any, unit: str | None) -> Floats:
    """An option that holds ages, as a flat array in `unit`."""
    cells = np.atleast_1d(np.asarray(values))
    if cells.dtype.kind == "m" or (cells.dtype.kind == "O" and any(map(_is_timedelta, cells.flat))):
        if unit is None:
            raise ValueError(
                f"{name} is a timedelta, but the ages are plain numbers. Give {name} as a number in their "
                "unit, or say what that unit is, as in time_unit='hours'."
            )
        # NumPy would take a plain number in a list of timedelta64 for one of them.
        mixed = isinstance(values, list | tuple) and cells.ndim == 1
        numbers = [
            timedeltas_as_numbers([cell], unit)[0] if _is_timedelta(cell) else cell
            for cell in (values if mixed else cells.flat)
        ]
        values = np.reshape(numbers, cells.shape)
    ages = as_numbers(name, values)
    if (ages < 0).any():
        raise ValueError(f"{name} is an age, so it cannot be negative: got {ages.min():g}.")
    return ages


def _is_timedelta(value: object) -> bool:
    return isinstance(value, timedelta | np.timedelta64)
