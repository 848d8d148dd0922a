"""Building result frames, and reporting the groups that have no answer."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from lifedata import _warnings
from lifedata._arrays import Bools, Ints
from lifedata.errors import DataError, FitError, FitWarning

try:
    from pandas.api.internals import create_dataframe_from_blocks as _from_blocks
except ImportError:  # before pandas 3
    _from_blocks = None

_TEXT_DTYPE = pd.Series(["text"]).dtype
# Likely names of a by column. The result's own then takes the prefix "result_".
_YIELDING = frozenset({"condition", "design", "first_time", "period", "process", "rates", "since"})
_FEW_ROWS = 32


@dataclass(frozen=True)
class Text:
    """A text column as codes into a short list of words, so that many rows cost no string work."""

    words: Sequence[str]
    codes: Ints

    @staticmethod
    def each(words: Sequence[str]) -> "Text":
        """One word for each question, the same in every group."""
        return Text(words, np.arange(len(words)))

    @staticmethod
    def where(chosen: Bools, sentence: str) -> "Text":
        return Text(["", sentence], np.asarray(chosen, dtype=np.intp))

    def __add__(self, other: "Text") -> "Text":
        """The two texts joined by a space, cell by cell."""
        if not other.words[0] and not other.codes.any():
            return self
        pairs = self.codes * len(other.words) + other.codes
        used, codes = np.unique(pairs, return_inverse=True)
        parts = (divmod(pair, len(other.words)) for pair in used.tolist())
        words = [f"{self.words[first]} {other.words[second]}".strip() for first, second in parts]
        return Text(words, codes.reshape(np.shape(pairs)))

    def first(self) -> str:
        return self.of(0)

    def of(self, group: int) -> str:
        """Of a text with a cell for each group."""
        return self.words[int(np.ravel(self.codes)[group])]

    def by_row(self, groups: Ints) -> "Text":
        """The same, with a cell for each of these groups."""
        return Text(self.words, np.ravel(self.codes)[groups])

    def replaced(self, chosen: Bools, word: str) -> "Text":
        return Text([*self.words, word], np.where(chosen, len(self.words), self.codes))


Column: TypeAlias = Text | np.ndarray | str | float


def grid_frame(keys: pd.DataFrame, questions: int, columns: Mapping[str, Column]) -> pd.DataFrame:
    """A row for each group and question. Every column broadcasts to (groups, questions)."""
    shape = (len(keys), questions)

    def flatten(values: np.ndarray | float) -> np.ndarray:
        values = np.asarray(values)
        if values.shape == shape:
            return values.flatten()
        cells = np.empty(shape, values.dtype)
        cells[...] = values
        return cells.ravel()

    flat: dict[str, Column] = {}
    for name, values in columns.items():
        if isinstance(values, Text):
            flat[name] = Text(values.words, flatten(values.codes))
        else:
            flat[name] = values if isinstance(values, str) else flatten(values)
    return row_frame(keys, np.arange(shape[0]).repeat(questions), flat)


def row_frame(keys: pd.DataFrame, groups: Ints, columns: Mapping[str, Column]) -> pd.DataFrame:
    """A row for each entry of `groups`. A column is an array of that length, a `Text` or one string."""
    labels = keys.columns.tolist()
    columns = {
        f"result_{name}" if name in _YIELDING and name in labels else name: own
        for name, own in columns.items()
    }
    clashes = [name for name in labels if name in columns]
    if clashes:
        raise DataError(
            f"The by column {clashes[0]!r} has the name of a result column. Rename it first, as in "
            f"df.rename(columns={{{clashes[0]!r}: '{clashes[0]}_group'}})."
        )
    data = {name: column.array.take(groups) for name, column in keys.items()} if labels else {}
    for name, values in columns.items():
        if isinstance(values, str):
            values = Text([values], np.zeros(len(groups), dtype=np.intp))
        data[name] = _text_array(values) if isinstance(values, Text) else values
    if not labels and len(groups) <= _FEW_ROWS and _from_blocks is not None:
        return _small_frame(data, len(groups))
    return pd.DataFrame(data, index=pd.RangeIndex(len(groups)), copy=False)


def _small_frame(columns: Mapping[Hashable, np.ndarray | ExtensionArray], rows: int) -> pd.DataFrame:
    """For one small sample, pandas's own constructor would take a quarter of the whole call."""
    plain: dict[np.dtype, list[int]] = {}
    blocks, arrays = [], list(columns.values())
    for place, array in enumerate(arrays):
        if isinstance(array, np.ndarray):
            plain.setdefault(array.dtype, []).append(place)
        else:
            blocks.append((array, np.array([place])))
    blocks += [(np.array([arrays[place] for place in places]), np.array(places)) for places in plain.values()]
    return _from_blocks(blocks, pd.RangeIndex(rows), _header(tuple(columns)).copy(deep=True))


@lru_cache(maxsize=256)
def _header(names: tuple[Hashable, ...]) -> pd.Index:
    return pd.Index(names)


@lru_cache(maxsize=256)
def _few_words(cells: tuple[str, ...]) -> ExtensionArray:
    return pd.array(cells, dtype=_TEXT_DTYPE)


def stacked_frame(keys: pd.DataFrame, tables: Sequence[Mapping[str, Any]], **whole: Any) -> pd.DataFrame:
    """From each group's own columns, which broadcast together. `whole` columns follow the first of them."""
    sizes = [np.broadcast_shapes(*map(np.shape, table.values()))[0] for table in tables]
    columns: dict[str, Column] = {}
    for name in tables[0]:
        cells = np.concatenate(
            [np.broadcast_to(table[name], size) for table, size in zip(tables, sizes, strict=True)]
        )
        if cells.dtype.kind in "UO":
            codes, words = pd.factorize(cells)
            columns[name] = Text(words.tolist(), codes)
        else:
            columns[name] = cells
        columns |= whole
    return row_frame(keys, np.arange(len(tables)).repeat(sizes), columns)


def if_answered(table: Callable[[], pd.DataFrame]) -> pd.DataFrame | None:
    try:
        return table()
    except FitError:
        return None


def beside(frame: pd.DataFrame, columns: Mapping[str, Column]) -> pd.DataFrame:
    """The caller's rows and index with these columns added.

    As in `records()`, a result column keeps its name, so that it never reads as a stale one.
    """
    labels, taken = frame.columns.tolist(), list(columns)

    def free_name(label: Hashable) -> Hashable:
        if isinstance(label, str) and label in taken:
            while label in labels:
                label += "_original"
        return label

    added = row_frame(pd.DataFrame(), np.zeros(len(frame), np.intp), columns)
    result = pd.concat([frame.reset_index(drop=True), added], axis=1, ignore_index=True)
    result.columns = pd.Index([*map(free_name, labels), *taken], tupleize_cols=False)
    result.index = frame.index.copy()
    return result


def _text_array(text: Text) -> np.ndarray | ExtensionArray:
    if isinstance(_TEXT_DTYPE, np.dtype):
        return np.array(text.words, dtype=object)[text.codes]
    if len(text.codes) <= _FEW_ROWS:
        return _few_words(tuple(text.words[code] for code in text.codes.tolist())).copy()
    return pd.array(list(text.words), dtype=_TEXT_DTYPE).take(text.codes)


def report_unanswered(keys: pd.DataFrame, unanswered: Bools, status: Text, note: Text) -> None:
    """Raise for a lone sample with no answer; warn once for groups. Each argument has a cell a group."""
    if not unanswered.any():
        return
    if keys.shape[1] == 0:
        raise FitError(f"No estimate ({status.first()}). {note.first()}", status.first())
    codes, counts = np.unique(np.ravel(status.codes)[np.ravel(unanswered)], return_counts=True)
    causes = ", ".join(f"{count:,} {status.words[code]}" for code, count in zip(codes, counts, strict=True))
    warn(
        f"No estimate for {counts.sum():,} of {len(keys):,} groups ({causes}). "
        "Their rows hold NaN; the status and note columns say why."
    )


def warn(message: str) -> None:
    _warnings.warn(message, FitWarning)
