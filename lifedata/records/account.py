"""What became of each column and index level of a frame.

Every reader opens an `Account`. A column is then understood (`take`), refused (a `DataError`), or set aside;
and where the result rests on a default that a column set aside could have changed, `assume` records it.
"""

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import cast

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property
from lifedata.errors import DataError
from lifedata.records import assumptions
from lifedata.records.advice import FILE_LINE
from lifedata.records.assumptions import Assumption
from lifedata.records.columns import find_column, index_level, list_labels, numbers_in, value_kind
from lifedata.records.headers import Kind, header_kind, is_ordinary, is_translated
from lifedata.records.status import distinct_cells

# A large frame's spare columns are judged on this many rows from each end, and as many from between.
# What those rows suggest is confirmed on all of them before anything is refused.
SAMPLED_ROWS = 200
MOST_UNSAMPLED = 2000


class Field:
    """A column or a level of the index. Its cells are fetched only when asked for."""

    def __init__(self, account: "Account", label: Hashable, place: int, in_index: bool = False) -> None:
        self._frame, self._sampled, self._place = account.frame, account.sampled, place
        self.label, self.in_index, self.kind = label, in_index, header_kind(label)
        self.role = self.why = ""
        self.has_own_name = account.has_plain_names and isinstance(label, str)

    @property
    def second_choice(self) -> bool:
        """An index level yields to a column, and a translated header to one that is known as it stands."""
        return self.in_index or is_translated(self.label)

    @cached_property
    def ordinary(self) -> bool:
        return is_ordinary(self.label)

    @cached_property
    def column(self) -> pd.Series:
        if self.in_index:
            return index_level(self._frame, self._place).rename(self.label)
        return self._frame[self.label] if self.has_own_name else self._frame.iloc[:, self._place]

    @property
    def is_sampled(self) -> bool:
        return self._sampled is not None

    @cached_property
    def sample(self) -> pd.Series:
        if self._sampled is None:
            return self.column
        cells = self.column.array.take(self._sampled)
        return pd.Series(cells, dtype=self.column.dtype, name=self.label)

    @cached_property
    def _plain_numbers(self) -> np.ndarray | None:
        """The sample, if NumPy holds it as numbers. Building a Series would cost more than judging it."""
        dtype = self.column.dtype
        if isinstance(dtype, np.dtype) and dtype.kind in "iuf" and dtype.isnative:
            return self.sample_of(np.asarray(self.column.values))
        return None

    def sample_of(self, values: np.ndarray) -> np.ndarray:
        """Of values for every row, those that go with `sample`."""
        return values if self._sampled is None else values[self._sampled]

    @cached_property
    def holds(self) -> str:
        """The `value_kind` of the sample."""
        if isinstance(self.column.dtype, pd.StringDtype):
            return "O"
        return value_kind(self.sample if self.column.dtype.kind == "O" else self.column)

    @cached_property
    def distinct(self) -> tuple[Ints, list[object]]:
        """The `distinct_cells` of the sample."""
        if self._plain_numbers is not None:
            return distinct_cells(self._plain_numbers)
        if self._sampled is not None and isinstance(self.column.dtype, pd.StringDtype):
            return distinct_cells(self.column.array.take(self._sampled))
        return distinct_cells(self.sample)

    @cached_property
    def texts(self) -> list[str]:
        """The distinct cells of the sample that are text."""
        cells = self.distinct[1]
        if isinstance(self.column.dtype, pd.StringDtype):
            return cast("list[str]", cells)
        return [cell for cell in cells if isinstance(cell, str)]

    @cached_property
    def blank(self) -> Bools:
        """Which sampled cells are missing or empty."""
        if self._plain_numbers is not None:
            return np.isnan(self._plain_numbers)
        if self.holds != "O":
            return self.sample.isna().to_numpy()
        codes, cells = self.distinct
        if all(map(str.strip, self.texts)):
            return codes < 0
        return np.array([*(isinstance(cell, str) and not cell.strip() for cell in cells), True])[codes]

    @cached_property
    def numbers(self) -> Floats | None:
        """The sampled cells, NaN where blank, if they are mostly numbers."""
        if self._plain_numbers is not None:
            return None if self.blank.all() else self._plain_numbers.astype(float, copy=False)
        if self.holds == "O" and not any(map(_may_be_number, self.distinct[1][:20])):
            return None
        return numbers_in(self.sample)


class Account:
    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame, self.sampled = frame, _sampled_rows(len(frame))
        labels = frame.columns.tolist()
        self.has_plain_names = frame.columns.is_unique and frame.columns.nlevels == 1
        self.fields = [Field(self, label, place) for place, label in enumerate(labels)]
        self.fields += [Field(self, name, place, True) for place, name in _levels(frame.index, labels)]
        self.assumptions = assumptions.carried_by(frame)
        assumptions.register(self)

    def sample_of(self, values: np.ndarray) -> np.ndarray:
        """Of values for every row, those that go with `Field.sample`."""
        return values if self.sampled is None else values[self.sampled]

    def spare(self, *kinds: Kind) -> list[Field]:
        """The fields with no role yet; if kinds are given, those whose headers are of them."""
        return [field for field in self.fields if not field.role and (not kinds or field.kind in kinds)]

    def having(self, *roles: str) -> list[Field]:
        return [field for field in self.fields if field.role in roles]

    def named(self, label: Hashable, keyword: str) -> pd.Series:
        """The column that the caller gave this role."""
        column = find_column(self.frame, label, keyword)
        self.reserve([label], keyword, f"Named by {keyword}=.")
        return column

    def reserve(self, labels: Iterable[Hashable], role: str, why: str) -> None:
        wanted = set(labels)
        for field in self.fields:
            if not field.role and field.label in wanted:
                field.role, field.why = role, why

    def take(self, field: Field, role: str, why: str = "Its header says so.") -> pd.Series:
        field.role, field.why = role, why
        # By name, which refuses a name that two columns share.
        return (
            field.column
            if field.in_index or field.has_own_name
            else find_column(self.frame, field.label, role)
        )

    def take_only(self, role: str, candidates: Sequence[Field]) -> pd.Series | None:
        """The best candidate, if there is any; two equally good ones are an error."""
        best = first_choices(candidates)
        if len({field.label for field in best}) > 1:
            raise DataError(
                f"More than one column could be the {role}: {names(best)}. "
                f"Choose one, as in {role}={best[0].label!r}."
            )
        if passed_over := [field for field in candidates if field not in best]:
            self.assume(f"{best[0].label!r} was taken as {role}=, and not {names(passed_over)}.", passed_over)
        return self.take(best[0], role) if best else None

    def assume(self, sentence: str, fields: Iterable[Field] = (), *, warns: bool = False) -> None:
        """State a default in the result's note, and in a warning too if there is reason to doubt it."""
        self.assumptions.append(Assumption(sentence, warns))
        for field in fields:
            field.why = f"{field.why} {sentence}".strip()

    def set_aside(self, default: str, remedy: str, could: Sequence[Field], likely: Sequence[Field]) -> None:
        """State a default, and name the fields that could have said otherwise and that likely do.

        In `remedy`, "{}" stands for the label of the likeliest.
        """
        fields = [*likely, *(field for field in could if field not in likely)]
        if fields:
            unused = f"{names(fields, len(fields))} {'was' if len(fields) == 1 else 'were'} not used"
            sentence = f"{default}, and {unused}. {remedy.replace('{}', repr(fields[0].label))}"
            self.assume(sentence, fields, warns=bool(likely))


def _may_be_number(cell: object) -> bool:
    return not isinstance(cell, str) or not cell[:1].isalpha() or cell.casefold() == "inf"


def first_choices(fields: Sequence[Field]) -> list[Field]:
    return [field for field in fields if not field.second_choice] or list(fields)


def names(fields: Iterable[Field], most: int = 12) -> str:
    return list_labels((field.label for field in fields), most)


@lru_cache(maxsize=16)
def _sampled_rows(size: int) -> Ints | None:
    if size <= MOST_UNSAMPLED:
        return None
    # At random, since evenly spaced rows could keep step with a pattern in the frame.
    between = np.unique(np.random.default_rng(0).integers(SAMPLED_ROWS, size - SAMPLED_ROWS, SAMPLED_ROWS))
    rows = np.concatenate([np.arange(SAMPLED_ROWS), between, np.arange(size - SAMPLED_ROWS, size)])
    rows.flags.writeable = False  # frames of one size share it
    return rows


def _levels(index: pd.Index, columns: list[Hashable]) -> list[tuple[int, Hashable]]:
    """The levels that may hold data. Whole numbers with no name are just the numbers of the rows."""
    if isinstance(index, pd.RangeIndex) and index.name is None:
        return []
    dtypes = index.dtypes.tolist() if isinstance(index, pd.MultiIndex) else [index.dtype]
    levels: list[tuple[int, Hashable]] = []
    for place, (name, dtype) in enumerate(zip(index.names, dtypes, strict=True)):
        if name is None and dtype.kind not in "iu":
            name = "index" if index.nlevels == 1 else f"level_{place}"  # as reset_index() would call it
        if name not in (None, FILE_LINE) and name not in columns:
            levels.append((place, name))
    return levels
