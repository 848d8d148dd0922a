"""Finding a column and reading it as numbers, whatever its dtype."""

from collections.abc import Hashable, Iterable
from difflib import get_close_matches

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from lifedata._arrays import Bools, Floats
from lifedata.errors import DataError
from lifedata.records.advice import either
from lifedata.records.table import name_rows
from lifedata.records.units import DEFAULT_TIME_UNIT, timedeltas_as_numbers

_KINDS_OF_OBJECT = {
    "timedelta": "m",
    "timedelta64": "m",
    "datetime": "M",
    "datetime64": "M",
    "date": "M",
    "time": "M",
    "period": "M",
    "boolean": "b",
    "integer": "f",
    "floating": "f",
    "mixed-integer-float": "f",
    "decimal": "f",
}


def list_labels(labels: Iterable[object], most: int = 12) -> str:
    shown = [repr(label) for label in labels]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def require_rows(frame: pd.DataFrame) -> None:
    if len(frame) == 0:
        raise DataError("The frame has no rows. Check the filter or the file that it came from.")


def find_column(frame: pd.DataFrame, name: Hashable, keyword: str = "column") -> pd.Series:
    """The one column or index level called `name`.

    `keyword` is the option that named it, for the error message.
    """
    try:
        hash(name)
    except TypeError:
        raise DataError(
            f"{keyword}= takes the name of one column, not a {type(name).__name__}. "
            "Put the values in the frame with df.assign(...) and pass their name."
        ) from None
    if name not in frame.columns:
        if name is not None and list(frame.index.names).count(name) == 1:
            return index_level(frame, list(frame.index.names).index(name))
        labels = {str(label).casefold(): label for label in frame.columns}
        near = get_close_matches(str(name).casefold(), labels, n=1)
        hint = f" Did you mean {labels[near[0]]!r}?" if near else ""
        raise DataError(
            f"{keyword}={name!r} is not a column.{hint} The columns are {list_labels(frame.columns)}."
        )
    column = frame[name]
    if isinstance(column, pd.DataFrame):
        raise DataError(
            f"{name!r} names {column.shape[1]} columns, or a level of the headers, so it cannot serve as "
            f"{keyword}=. Give each column a name of its own."
        )
    return column


def index_level(frame: pd.DataFrame, place: int) -> pd.Series:
    index = frame.index
    # A whole number is taken for a level's name before its place.
    level = index.set_names([None] * index.nlevels).get_level_values(place) if index.nlevels > 1 else index
    return pd.Series(level.array, index, level.dtype, index.names[place])


def refuse_rows(column: pd.Series, bad: Bools, fault: str, remedy: str) -> None:
    """Raise a DataError with the column, the first few bad rows and their values, if there are any."""
    if bad.any():
        positions = np.flatnonzero(bad)
        values = list_labels(dict.fromkeys(map(_plain, column.iloc[positions[:5]].tolist())))
        rows = name_rows(column.index, positions)
        raise DataError(f"Column {_plain(column.name)!r} has {fault} in {rows} ({values}). {remedy}")


def _plain(value: object) -> Hashable:
    if isinstance(value, np.number | np.bool_ | np.str_):
        return value.item()
    return value if isinstance(value, Hashable) else str(value)


def value_kind(column: pd.Series) -> str:
    """One letter: "f" numbers, "b" booleans, "m" timedeltas, "M" dates, "O" text and the rest."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return value_kind(dtype.categories.to_series())
    if dtype.kind in "iuf":
        return "f"
    if dtype.kind in "bmM":
        return str(dtype.kind)
    return _KINDS_OF_OBJECT.get(infer_dtype(column, skipna=True), "O")


def as_floats(column: pd.Series, time_unit: str | None = None) -> Floats:
    """The column as float64, NaN where missing or blank. Timedeltas are allowed if given a unit."""
    kind = value_kind(column)
    if kind == "f" and isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        return np.asarray(column.values, dtype=float)
    if kind == "f":
        # Categories and decimals convert only by way of Python objects.
        numbers = column.astype(object) if column.dtype.kind == "O" else column
        return numbers.to_numpy(dtype=float, na_value=np.nan)
    if kind == "m" and time_unit is not None:
        native = isinstance(column.dtype, np.dtype)
        return timedeltas_as_numbers(column if native else column.to_numpy(object, na_value=None), time_unit)
    if kind == "M":
        raise DataError(
            f"Column {column.name!r} holds dates or clock times, not ages or numbers. For the age between "
            "two "
            "dates, pass start= and end=" + either(", or subtract one from the other.", ".")
        )
    if kind != "O":
        held = "true/false values" if kind == "b" else "timedeltas"
        raise DataError(f"Column {column.name!r} holds {held} where numbers are needed. Name another column.")
    numbers, unreadable = parse_numbers(column)
    refuse_rows(
        column,
        unreadable,
        "a value that is not a number",
        "Write plain numbers, with a decimal point and no unit or thousands separator.",
    )
    return numbers


def parse_numbers(column: pd.Series) -> tuple[Floats, Bools]:
    """Text or mixed cells as numbers, and which cells are neither a number nor blank."""
    cells = column.to_numpy(dtype=object, na_value=np.nan)
    if infer_dtype(cells, skipna=True) == "string":
        try:
            return cells.astype(float), np.zeros(len(cells), dtype=bool)
        except ValueError:
            pass
    numbers = np.full(len(cells), np.nan)
    unreadable = np.zeros(len(cells), dtype=bool)
    for row, cell in enumerate(cells):
        try:
            # Through text, so that a stray boolean or timedelta64 is not taken for a number.
            numbers[row] = float(str(cell).strip() or "nan")
        except ValueError:
            unreadable[row] = True
    return numbers, unreadable


def numbers_in(column: pd.Series) -> Floats | None:
    """The cells of a column that is mostly numbers or timedeltas, NaN for the rest; None for any other."""
    kind = value_kind(column)
    if kind in "fm":
        values = as_floats(column, DEFAULT_TIME_UNIT)
    elif kind == "O":
        # The first cells are enough to tell a column of names, which is slow to parse in full.
        if parse_numbers(column.iloc[:100])[1].mean() > 0.5:
            return None
        values = parse_numbers(column)[0]
    else:
        return None
    return None if np.isnan(values).all() else values


def is_blank(column: pd.Series) -> Bools:
    missing = column.isna().to_numpy()
    if value_kind(column) != "O":
        return missing
    return missing | np.array([isinstance(cell, str) and not cell.strip() for cell in column.tolist()], bool)


def checked_numbers(
    column: pd.Series, noun: str, *, whole: bool = False, signed: bool = False, time_unit: str | None = None
) -> Floats:
    """The column as finite numbers with none missing. `noun` is what the error calls one of them."""
    values = as_floats(column, time_unit)
    least, most = values.min(initial=0), values.max(initial=0)
    if not (least >= 0 and most < np.inf):
        refuse_rows(column, np.isnan(values), f"a missing {noun}", "Fill it in, or drop the row.")
        refuse_rows(column, np.isinf(values), f"an infinite {noun}", "Give the value that was last observed.")
        if not signed:
            refuse_rows(column, values < 0, f"a negative {noun}", "Correct it, or drop the row.")
    if whole and column.dtype.kind not in "iu":
        refuse_rows(column, values != np.floor(values), f"a fractional {noun}", "Give whole numbers.")
    return values


def numeric_column(
    frame: pd.DataFrame,
    name: Hashable,
    keyword: str = "column",
    *,
    whole: bool = False,
    signed: bool = False,
    time_unit: str | None = None,
) -> Floats:
    """A named column as finite floats in the frame's order, which may share the frame's memory.

    Negative values need `signed`, and timedeltas a `time_unit` (a full name, from `check_time_unit`).
    """
    column = find_column(frame, name, keyword)
    return checked_numbers(column, "value", whole=whole, signed=signed, time_unit=time_unit)
