"""A frame of any labels and dtypes as plain columns for Parquet, with a description that restores it."""

import json
from collections.abc import Collection, Hashable
from contextlib import suppress
from typing import TypedDict

import numpy as np
import pandas as pd

from lifedata.analyses.common.plain_json import Json, decode, encode
from lifedata.errors import DataError


class _Column(TypedDict, total=False):
    form: str  # "native", "codes" or "json"
    dtype: str
    categories: Json
    ordered: bool


class Description(TypedDict):
    labels: Json
    label_names: Json
    columns: list[_Column]
    index_names: Json
    index_range: list[int] | None
    levels: list[_Column]


def flattened(frame: pd.DataFrame, used: Collection[Hashable]) -> tuple[dict[str, pd.Series], Description]:
    """Cells of an unknown type become text, except in the columns that are `used`, where they are refused."""
    stored: dict[str, pd.Series] = {}

    def store(name: str, label: Hashable, column: pd.Series) -> _Column:
        try:
            stored[name], description = _flat(column.reset_index(drop=True), or_text=label not in used)
        except TypeError as error:
            raise DataError(
                f"Column {label!r} holds {error}, which cannot be saved. Convert it to text, and fit again."
            ) from None
        return description

    index = frame.index
    ranged = [index.start, index.stop, index.step] if isinstance(index, pd.RangeIndex) else None
    levels = [] if ranged else [index.get_level_values(place).to_series() for place in range(index.nlevels)]
    return stored, {
        "labels": encode(frame.columns.tolist(), or_text=True),
        "label_names": encode(list(frame.columns.names), or_text=True),
        "columns": [store(f"column_{k}", label, column) for k, (label, column) in enumerate(frame.items())],
        "index_names": encode(list(index.names), or_text=True),
        "index_range": ranged,
        "levels": [store(f"index_{k}", level.name, level) for k, level in enumerate(levels)],
    }


def _flat(column: pd.Series, *, or_text: bool) -> tuple[pd.Series, _Column]:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        categories = encode(dtype.categories.tolist(), or_text=or_text)
        own: _Column = {"form": "codes", "dtype": str(dtype.categories.dtype), "categories": categories}
        return column.cat.codes, own | {"ordered": bool(dtype.ordered)}
    numbers = dtype.kind in "biufmM" and not isinstance(dtype, pd.SparseDtype) and dtype != np.float16
    text = isinstance(dtype, pd.StringDtype) or pd.api.types.infer_dtype(column, skipna=False) == "string"
    if numbers or text:
        return column, {"form": "native", "dtype": str(dtype)}
    cells = [json.dumps(encode(cell, or_text=or_text)) for cell in column.tolist()]
    return pd.Series(cells, dtype=object), {"form": "json", "dtype": str(dtype)}


def restored(stored: pd.DataFrame, description: Description) -> pd.DataFrame:
    columns = [_full(stored[f"column_{k}"], own) for k, own in enumerate(description["columns"])]
    levels = [_full(stored[f"index_{k}"], own) for k, own in enumerate(description["levels"])]
    labels, label_names, index_names = (
        _listed(own)
        for own in (description["labels"], description["label_names"], description["index_names"])
    )
    frame = pd.DataFrame(dict(enumerate(columns)), index=pd.RangeIndex(len(stored)))
    if len(label_names) > 1:
        frame.columns = pd.MultiIndex.from_tuples(labels, names=label_names)
    else:
        frame.columns = pd.Index(labels, name=label_names[0], tupleize_cols=False)
    if description["index_range"]:
        frame.index = pd.RangeIndex(*description["index_range"])
    elif len(levels) > 1:
        frame.index = pd.MultiIndex.from_arrays(levels)
    else:
        frame.index = pd.Index(levels[0], dtype=levels[0].dtype, tupleize_cols=False)
    frame.index.names = index_names
    return frame


def _listed(value: Json) -> list[object]:
    cells = decode(value)
    if not isinstance(cells, list):
        raise TypeError("a list was expected")
    return cells


def _full(column: pd.Series, description: _Column) -> pd.Series:
    if description["form"] == "codes":
        categories = _typed(pd.Series(_listed(description["categories"]), dtype=object), description["dtype"])
        index = pd.Index(categories, dtype=categories.dtype, tupleize_cols=False)
        return pd.Series(pd.Categorical.from_codes(column, index, description["ordered"]))
    if description["form"] == "json":
        column = pd.Series([decode(json.loads(cell)) for cell in column.tolist()], dtype=object)
    return _typed(column, description["dtype"])


def _typed(column: pd.Series, dtype: str) -> pd.Series:
    # Before pandas 3, "str" would turn a missing value into the word.
    if str(column.dtype) != dtype and (dtype != "str" or pd.Series([""]).dtype != object):
        with suppress(TypeError, ValueError, NotImplementedError):  # a dtype that this pandas does not have
            return column.astype(dtype)
    return column
