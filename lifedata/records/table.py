"""Checked records as arrays sorted by group."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata.records.advice import FILE_LINE
from lifedata.records.units import as_ages

if TYPE_CHECKING:
    from lifedata.inference.core.sample import Sample
    from lifedata.records.timeline import Timeline


@dataclass(frozen=True)
class Records:
    """Every row of the caller's frame, sorted by group and otherwise in the caller's order.

    A unit failed in (lower, upper]: the two are equal for an exact failure, upper is inf for a run-out,
    and lower is 0 for a unit found failed. The arrays may share memory with the frame: never write to them.
    """

    lower: Floats
    upper: Floats
    count: Floats | None  # None: one unit a row
    entry: Floats | None  # None: every unit was observed from new
    offsets: Ints  # group g is rows offsets[g]:offsets[g + 1]; no group is empty
    keys: pd.DataFrame  # a row for each group; one row and no columns without `by`
    order: Ints | None  # each sorted row's position in the frame; None: the same order
    index: pd.Index  # the frame's own row labels, in the frame's order
    time_unit: str | None = None  # None: the ages were plain numbers and nobody named their unit
    columns: Mapping[str, Hashable] = field(default_factory=dict)  # the caller's column in each role
    timeline: "Timeline | None" = None  # for dated records and Nevada charts
    sample: "Sample | None" = None  # the engine's sample, where the rows themselves are elsewhere

    @property
    def age_name(self) -> str:
        return self.time_unit or str(self.columns.get("time", "age"))

    def as_frame(self) -> pd.DataFrame:
        """The sorted rows in the standard form."""
        count = 1 if self.count is None else self.count.astype(np.int64)
        entry = 0.0 if self.entry is None else self.entry
        return pd.DataFrame({"lower": self.lower, "upper": self.upper, "count": count, "entry": entry})

    @property
    def n_groups(self) -> int:
        return len(self.offsets) - 1

    @property
    def group_of_row(self) -> Ints:
        return np.arange(self.n_groups).repeat(np.diff(self.offsets))

    def rows_of(self, group: int) -> Ints:
        return np.arange(self.offsets[group], self.offsets[group + 1])

    def positions(self, rows: Ints) -> Ints:
        """Of sorted rows, in the frame."""
        return rows if self.order is None else self.order[rows]

    def of_group(self, group: int, *, keyed: bool = True) -> "Records":
        """As if the frame had held only this group's rows. Without `keyed`, as if there were no `by`."""
        rows, keys = (
            self.rows_of(group),
            self.keys.iloc[[group], : None if keyed else 0].reset_index(drop=True),
        )
        count, entry = (None if own is None else own[rows] for own in (self.count, self.entry))
        return replace(
            self,
            lower=self.lower[rows],
            upper=self.upper[rows],
            count=count,
            entry=entry,
            offsets=np.array([0, len(rows)]),
            keys=keys,
            order=None,
            index=self.index[self.positions(rows)],
            timeline=self.timeline and self.timeline.take(rows),
        )

    def regrouped(self, group_of_row: Ints, keys: pd.DataFrame) -> "Records":
        """The same rows in other groups, none of which may be empty."""
        rows = np.argsort(group_of_row, kind="stable")
        count, entry = (None if own is None else own[rows] for own in (self.count, self.entry))
        offsets = group_of_row[rows].searchsorted(np.arange(len(keys) + 1))
        ages = self.lower[rows], self.upper[rows], count, entry
        return Records(*ages, offsets, keys, self.positions(rows), self.index, self.time_unit, self.columns)

    def in_frame_order(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `in_order`."""
        if self.order is None:
            return values
        result = np.empty_like(values)
        result[..., self.order] = values
        return result

    def ages(self, name: str, values: object) -> Floats:
        """The option `name` (numbers or timedeltas) as a flat array of ages in the records' unit."""
        return as_ages(name, values, self.time_unit)

    def in_order(self, values: Any) -> np.ndarray:
        """Values for the frame's rows, along the last axis, in the order of these records."""
        return values if self.order is None else values[..., self.order]

    def name_rows(self, chosen: Bools) -> str:
        """The caller's labels of the first few chosen (sorted) rows, for an error message."""
        positions = np.flatnonzero(chosen) if self.order is None else np.sort(self.order[chosen])
        return name_rows(self.index, positions)


def name_rows(index: pd.Index, positions: Ints) -> str:
    labels = ", ".join(dict.fromkeys(map(repr, index[positions[:5]].tolist())))
    more = f" and {len(positions) - 5:,} more" if len(positions) > 5 else ""
    noun = "line" if index.name == FILE_LINE else "row"
    return f"{noun}{'s' * (len(positions) > 1)} {labels}{more}"
