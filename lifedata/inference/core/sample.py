"""Many groups' records, split by kind of censoring, and sums over their rows in bounded blocks."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property

if TYPE_CHECKING:
    from lifedata.inference.core.jet import Jet
    from lifedata.inference.laws.base import Law, RowTerm

Key = TypeVar("Key")

# Small enough for a block's temporaries to stay in the processor's cache.
BLOCK_ROWS = 16_000
_INSTANT = 1e-100  # a failure at age 0 on log time, where the exponential's density does not depend on it


class Ages:
    """Ages with their logarithms, as arrays or jets."""

    def __init__(self, time: "Floats | Jet", log: "Floats | Jet | None" = None) -> None:
        self.time: Any = time  # arrays in a sample's rows, and jets where a law is solved for an age
        self._log = log

    @property
    def log(self) -> Any:
        if self._log is None:
            self._log = np.log(self.time)
        return self._log

    def on_axis(self, log_time: bool) -> Any:
        return self.log if log_time else self.time

    def __getitem__(self, rows: Ints | slice) -> "Ages":
        return _PickedAges(self, rows)


class _PickedAges(Ages):
    """Gathers only the axis that a family reads."""

    def __init__(self, source: Ages, rows: Ints | slice) -> None:
        self._source, self._rows = source, rows

    @cached_property
    def time(self) -> Floats:
        return self._source.time[self._rows]

    @cached_property
    def log(self) -> Floats:
        return self._source.log[self._rows]


@dataclass(slots=True)
class Block:
    """Consecutive rows of a run of tasks. A task is one set of parameters applied to one group."""

    tasks: Ints
    sizes: Ints
    rows: Ints | slice
    ages: Ages
    upper: Ages  # the end of an interval; for other rows the same as `ages`

    def spread(self, per_task: Floats | float) -> Floats | float:
        """A value for each task as a value for each row."""
        if not isinstance(per_task, np.ndarray):
            return per_task
        if len(self.tasks) == 1:
            return per_task[self.tasks[0]]
        return per_task[self.tasks].repeat(self.sizes)


class Rows:
    """The rows of one kind, sorted by group."""

    def __init__(self, ages: Ages, upper: Ages | None, weight: Floats | None, offsets: Ints) -> None:
        self.ages = ages
        self.upper = ages if upper is None else upper
        self.weight = weight
        self.offsets = offsets
        self.sizes = offsets[1:] - offsets[:-1]

    def __len__(self) -> int:
        return int(self.offsets[-1])

    @property
    def weights(self) -> Floats:
        return np.ones(len(self)) if self.weight is None else self.weight

    @property
    def group_of_row(self) -> Ints:
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @cached_property
    def units(self) -> Floats:
        return self.sizes.astype(float) if self.weight is None else self.reduce(np.add, self.weight, 0.0)

    def reduce(self, ufunc: np.ufunc, values: Floats, empty: float) -> Floats:
        """The ufunc over each group's values; `empty` for a group with no such row."""
        result = np.full(len(self.sizes), empty)
        if len(self):
            filled = self.sizes > 0
            result[filled] = ufunc.reduceat(values, self.offsets[:-1][filled])
        return result

    def total(self, values: Floats) -> Floats:
        """Each group's sum of the values over its units."""
        return self.reduce(np.add, values if self.weight is None else values * self.weight, 0.0)

    def sums(self, groups: Ints, terms: Callable[[Block], Mapping[Key, Floats | float]]) -> dict[Key, Floats]:
        """For each task, the sum of each term over the units of group `groups[task]`."""
        totals: dict[Key, Floats] = {}
        for block in self.blocks(groups):
            named = terms(block)
            ends = block.sizes.cumsum()
            stack = np.empty((len(named), ends[-1]))
            for place, term in enumerate(named.values()):
                stack[place] = term
            if self.weight is not None:
                stack *= self.weight[block.rows]
            block_totals = np.add.reduceat(stack, ends - block.sizes, axis=1)
            if not totals and len(block.tasks) == len(groups):
                totals = dict(zip(named, block_totals, strict=True))
                continue
            for key, block_total in zip(named, block_totals, strict=True):
                if key not in totals:
                    totals[key] = np.zeros(len(groups))
                totals[key][block.tasks] += block_total
        return totals

    def blocks(self, groups: Ints) -> Iterator[Block]:
        """Lay the tasks' rows end to end, without copying them, and cut that line into blocks."""
        if len(groups) == len(self.sizes) == 1 and 0 < len(self) <= BLOCK_ROWS:
            yield Block(groups, self.sizes, slice(None), self.ages, self.upper)
            return
        sizes = self.sizes[groups]
        tasks = sizes.nonzero()[0]
        if not len(tasks):
            return
        if len(tasks) < len(groups):
            sizes, groups = sizes[tasks], groups[tasks]
        ends = sizes.cumsum()
        starts = ends - sizes
        shifts = self.offsets[groups] - starts
        length = int(ends[-1])
        if length <= BLOCK_ROWS:
            yield self._block(tasks, sizes, shifts, 0, length)
            return
        for begin in range(0, length, BLOCK_ROWS):
            end = min(begin + BLOCK_ROWS, length)
            run = slice(ends.searchsorted(begin, "right"), starts.searchsorted(end))
            clipped = np.minimum(ends[run], end) - np.maximum(starts[run], begin)
            yield self._block(tasks[run], clipped, shifts[run], begin, end)

    def _block(self, tasks: Ints, sizes: Ints, shifts: Ints, begin: int, end: int) -> Block:
        rows: Ints | slice
        if shifts[0] == shifts[-1] and (shifts == shifts[0]).all():
            rows = slice(begin + shifts[0], end + shifts[0])
        else:
            rows = shifts.repeat(sizes) + np.arange(begin, end)
        return Block(tasks, sizes, rows, self.ages[rows], self.upper[rows])


@dataclass(frozen=True)
class Sample:
    """The rows that carry information, by kind. `entry` has a row for each truncated row of the others."""

    exact: Rows
    right: Rows
    left: Rows
    interval: Rows
    entry: Rows

    @property
    def n_groups(self) -> int:
        return len(self.exact.sizes)

    @cached_property
    def failures(self) -> Floats:
        return self.exact.units + self.left.units + self.interval.units

    @cached_property
    def informative_units(self) -> Floats:
        return self.failures + self.right.units

    @cached_property
    def only_right_censored(self) -> Bools:
        return self.left.sizes + self.interval.sizes + self.entry.sizes == 0

    @cached_property
    def last_seen_working(self) -> Floats:
        """The oldest age that any unit of the group is known to have reached."""
        oldest = np.zeros(self.n_groups)
        for rows in (self.exact, self.right, self.interval):
            if len(rows):
                oldest = np.maximum(oldest, rows.reduce(np.maximum, rows.ages.time, 0.0))
        return oldest

    @cached_property
    def first_seen_failed(self) -> Floats:
        """The youngest age by which any unit of the group is known to have failed."""
        youngest = np.full(self.n_groups, np.inf)
        for rows in (self.exact, self.left, self.interval):
            if len(rows):
                youngest = np.minimum(youngest, rows.reduce(np.minimum, rows.upper.time, np.inf))
        return youngest

    def own_terms(self, law: "Law") -> list[tuple[Rows, "RowTerm"]]:
        """Rows with their log-probabilities, for a sample that knows more of its failures than their ages."""
        return []

    def failure_ages(self) -> list[tuple[Rows, Ages]]:
        """Each kind of failure with one typical age a row, for starting values."""
        kinds = [(self.exact, self.exact.ages)]
        if len(self.left):
            kinds.append((self.left, Ages(self.left.ages.time / 2)))
        if len(self.interval):
            kinds.append((self.interval, Ages(self.interval.ages.time / 2 + self.interval.upper.time / 2)))
        return kinds


def build_sample(
    lower: Floats, upper: Floats, count: Floats | None, entry: Floats | None, offsets: Ints
) -> Sample:
    """Split rows, sorted by group, that failed in (lower, upper]."""
    is_exact, is_open = lower == upper, upper == np.inf
    if entry is not None:
        lower = np.where(is_exact, lower, np.maximum(lower, entry))
    is_right = is_open & (lower > (0 if entry is None else entry))
    is_bounded = ~(is_exact | is_open)
    if count is not None:
        present = count > 0
        is_exact, is_right, is_bounded = is_exact & present, is_right & present, is_bounded & present
    no_rows = Rows(Ages(np.empty(0)), None, None, np.zeros_like(offsets))

    def pick(chosen: Bools, ages: Floats, ends: Floats | None = None) -> Rows:
        rows = chosen.nonzero()[0]
        if not len(rows):
            return no_rows
        end_ages = None if ends is None else Ages(ends[rows])
        weight = None if count is None else count[rows]
        return Rows(Ages(ages[rows]), end_ages, weight, rows.searchsorted(offsets))

    left = interval = entered = no_rows
    if is_bounded.any():
        from_new = lower == 0
        left, interval = pick(is_bounded & from_new, upper), pick(is_bounded & ~from_new, lower, upper)
    if entry is not None:
        entered = pick((entry > 0) & (is_exact | is_right | is_bounded), entry)
    exact = pick(is_exact, lower)
    if len(exact) and exact.ages.time.min() == 0:
        exact = Rows(
            Ages(exact.ages.time, np.log(np.maximum(exact.ages.time, _INSTANT))),
            None,
            exact.weight,
            exact.offsets,
        )
    return Sample(exact, pick(is_right, lower), left, interval, entered)
