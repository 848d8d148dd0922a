"""Labels, keys and options as JSON that keeps their types, and in which nothing runs."""

import datetime
import decimal
import math
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

Json: TypeAlias = "None | bool | int | float | str | list[Json] | dict[str, Json]"

_TAG = "$"
# Those that come back from their text. A subclass stands before its base.
_TEXTUAL: dict[str, tuple[type, Callable[[str], object]]] = {
    "float": (float, float),
    "timestamp": (pd.Timestamp, pd.Timestamp),
    "datetime": (datetime.datetime, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.fromisoformat),
    "decimal": (decimal.Decimal, decimal.Decimal),
}
_MISSING = {"NA": pd.NA, "NaT": pd.NaT}
_BUILDERS: dict[str, Callable[..., object]] = {
    "tuple": lambda *parts: parts,
    "dict": lambda *pairs: dict(pairs),
    "missing": _MISSING.__getitem__,
    "timedelta": pd.Timedelta,
    "period": pd.Period,
    "interval": pd.Interval,
    "bytes": bytes.fromhex,
    **{name: build for name, (_, build) in _TEXTUAL.items()},
}


def encode(value: object, *, or_text: bool = False) -> Json:
    """A value of an unknown type is a `TypeError`, or with `or_text` becomes its text."""

    def tagged(name: str, *parts: object) -> Json:
        return {_TAG: [name, *(encode(part, or_text=or_text) for part in parts)]}

    if isinstance(value, np.datetime64 | np.timedelta64):
        value = pd.Timestamp(value) if isinstance(value, np.datetime64) else pd.Timedelta(value)
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if (
        value is None
        or isinstance(value, bool | int | str)
        or (isinstance(value, float) and math.isfinite(value))
    ):
        return value
    if value is pd.NA or value is pd.NaT:
        return tagged("missing", "NA" if value is pd.NA else "NaT")
    if isinstance(value, list | range | np.ndarray | pd.Index | pd.Series):
        return [encode(part, or_text=or_text) for part in value]
    if isinstance(value, tuple | set | frozenset):
        return tagged("tuple", *value)
    if isinstance(value, Mapping):
        if all(isinstance(key, str) and key != _TAG for key in value):
            return {key: encode(part, or_text=or_text) for key, part in value.items()}
        return tagged("dict", *map(list, value.items()))
    if isinstance(value, datetime.timedelta):
        return tagged("timedelta", str(pd.Timedelta(value)))
    if isinstance(value, pd.Period):
        return tagged("period", str(value), value.freqstr)
    if isinstance(value, pd.Interval):
        return tagged("interval", value.left, value.right, value.closed)
    if isinstance(value, bytes):
        return tagged("bytes", value.hex())
    for name, (kind, _) in _TEXTUAL.items():
        if isinstance(value, kind):
            return tagged(name, str(value))
    if or_text:
        return str(value)
    raise TypeError(f"a {type(value).__name__}")


def decode(value: Json) -> object:
    if isinstance(value, list):
        return [decode(part) for part in value]
    if not isinstance(value, dict):
        return value
    if isinstance(tagged := value.get(_TAG), list):
        name, *parts = map(decode, tagged)
        return _BUILDERS[str(name)](*parts)
    return {key: decode(part) for key, part in value.items()}
