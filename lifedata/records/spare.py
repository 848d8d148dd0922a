"""The columns that have no role yet."""

from collections.abc import Hashable, Iterable, Iterator

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.errors import DataError
from lifedata.records.columns import as_floats, find_column, list_labels, parse_numbers, value_kind
from lifedata.records.headers import Kind, header_kind
from lifedata.records.units import DEFAULT_TIME_UNIT


class Spare:
    """Unassigned columns with what their headers say. A column is looked at only on request."""

    def __init__(self, frame: pd.DataFrame, taken: Iterable[Hashable]) -> None:
        self.frame = frame
        excluded = set(taken)
        self._columns = [
            (position, label, header_kind(label))
            for position, label in enumerate(frame.columns.tolist())
            if label not in excluded
        ]

    def labels(self, *kinds: Kind) -> list[Hashable]:
        return [label for _, label, kind in self._columns if kind in kinds]

    def items(self, *kinds: Kind) -> Iterator[tuple[Hashable, pd.Series]]:
        for position, label, kind in self._columns:
            if kind in kinds:
                yield label, self.frame.iloc[:, position]

    def numeric(self, *kinds: Kind) -> list[Hashable]:
        return [label for label, column in self.items(*kinds) if numbers_in(column) is not None]

    def column(self, label: Hashable, role: str) -> pd.Series:
        return find_column(self.frame, label, role)

    def take(self, label: Hashable, role: str) -> pd.Series:
        column = self.column(label, role)
        self._columns = [entry for entry in self._columns if entry[1] not in {label}]
        return column

    def take_only(self, role: str, kind: Kind) -> pd.Series | None:
        """The column of this kind, if there is one; two are an error."""
        labels = self.labels(kind)
        if len(set(labels)) > 1:
            raise DataError(
                f"More than one column could be the {role}: {list_labels(labels)}. "
                f"Choose one, as in {role}={labels[0]!r}."
            )
        return self.take(labels[0], role) if labels else None


def numbers_in(column: pd.Series) -> Floats | None:
    """The numbers of a column that is mostly numbers or timedeltas; None for any other."""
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
    values = values[~np.isnan(values)]
    return values if len(values) else None
