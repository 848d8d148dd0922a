"""The place in the calendar of each cell of a Nevada chart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.errors import DataError
from lifedata.records.headers import header_words
from lifedata.records.periods import Axis, Period, periods_of

_AGE_WORDS = frozenset({"age", "mis", "wis", "yis", "service", "after", "since", "lag", "alter", "old"})
_UNEVEN = "The periods must be evenly spaced, and alike in rows and columns."
_CYCLES = (4, 12, 52, 53)  # quarters, months and weeks that are numbered anew each year


@dataclass(frozen=True)
class Grid:
    """Periods are counted from `origin`."""

    origin: Period
    sent: Floats  # for each row
    when: Floats  # (rows, columns)
    by_age: bool = False


def grid_of(
    rows: Sequence[object],
    headers: Sequence[object],
    groups: Ints,
    layout: str | None,
    returned: Bools,
    filled: Bools,
) -> Grid:
    """`returned` marks the cells with returns, and `filled` those that are not blank."""
    labels = [*rows, *headers]
    found = periods_of(labels)
    if None in found:
        raise DataError(
            f"{labels[found.index(None)]!r} is not a period. Write periods as numbers, or as in 2023-11, "
            "Nov-23, 2023Q4 or 2024-W05."
        )
    periods = [own for own in found if own is not None]
    sent, back = periods[: len(rows)], periods[len(rows) :]
    numbers = np.array([own.place for own in back])
    from_new = (
        all(own.axis is Axis.NUMBER for own in back) and numbers.min() in (0, 1) and not _cycle_of(numbers)
    )
    if layout is None and from_new:
        unlike = any(own.axis is not Axis.NUMBER or own.place >= 1900 for own in sent)
        worded = all(header_words(own) & _AGE_WORDS for own in headers)
        order = numbers.argsort()
        shortens = len(set(back)) == len(back) and _shortens(sent, returned[:, order], filled[:, order])
        layout = "age" if unlike or worded or shortens else None
    if layout == "age":
        ages = numbers
        if not from_new or (np.diff(np.sort(ages)) != 1).any():
            raise DataError("Columns of ages must count the rows' periods from 0 or 1, without a gap.")
        origin, places, _ = _counted(sent, [], groups)
        return Grid(origin, places, places[:, None] + ages - ages.min(), by_age=True)
    origin, places, columns = _counted(sent, back, groups)
    if (np.diff(np.sort(columns)) != 1).any() or columns.min() - places.min() > 1:
        raise DataError(
            "The columns of returns must run without a gap from the first shipment's period, or the next."
            + ' If they are ages, pass columns="age".' * from_new
        )
    return Grid(origin, places, np.broadcast_to(columns, filled.shape))


def _shortens(sent: list[Period], returned: Bools, filled: Bools) -> bool:
    """Later shipments have returns in the first columns, and fewer columns filled."""
    places = np.array([own.place for own in sent])
    reach = (filled * np.arange(1, filled.shape[1] + 1)).max(axis=1)
    late = places > places.min()
    return bool(returned[late, 0].any()) and reach[places == places.max()].max() < reach.max()


def _counted(sent: list[Period], back: list[Period], groups: Ints) -> tuple[Period, Floats, Floats]:
    """The first shipment's period, and the rows and columns as whole periods since."""
    axis = _common_axis(sent, back)
    periods = [own.on(axis) for own in (*sent, *back)]
    lengths = {own.length for own in periods} - {0}
    if len(lengths) > 1 or any(own.axis is not axis for own in periods):
        raise DataError(f"{_UNEVEN} If the columns are ages, number them from 1.")
    rows, columns = np.split(np.array([own.place for own in periods], float), [len(sent)])
    cycle = 12 if axis is Axis.MONTH_OF_YEAR else 0
    cycle = _cycle_of(columns) if axis is Axis.NUMBER and len(columns) else cycle
    if cycle:
        rows, columns = _unwound(rows, columns, groups, cycle, max(lengths, default=1))
    steps = np.diff(np.unique(np.append(rows, columns)))
    length = max(lengths, default=steps.min() if len(steps) else 1.0)
    counted = (np.append(rows, columns) - rows.min()) / length
    if not np.allclose(counted, counted.round()):
        raise DataError(_UNEVEN)
    origin = replace(periods[0], place=rows.min(), length=length)
    if axis is Axis.NUMBER and cycle in (4, 12):
        origin = Period(Axis.MONTH_OF_YEAR, (rows.min() - 1) * 12 / cycle, 12 / cycle)
    return origin, counted.round()[: len(rows)], counted.round()[len(rows) :]


def _common_axis(sent: list[Period], back: list[Period]) -> Axis:
    axes = {own.axis for own in (*sent, *back)}
    if axes == {Axis.DAY}:
        gaps = np.concatenate([np.diff(np.unique([own.place for own in side])) for side in (sent, back)])
        monthly = len(gaps) and gaps.min() >= 28 and not (len(gaps) > 2 and (gaps == 28).all())
        both = np.ptp([own.place for own in (*sent, *back)])
        return Axis.MONTH if monthly or (not len(gaps) and both >= 28) else Axis.DAY
    return next(own for own in (Axis.MONTH_OF_YEAR, Axis.MONTH, Axis.NUMBER) if own in axes)


def _cycle_of(columns: Floats) -> int:
    wraps = (columns[1:] == 1) & (columns[:-1] == columns.max())
    return int(columns.max()) if wraps.any() and columns.max() in _CYCLES else 0


def _unwound(rows: Floats, columns: Floats, groups: Ints, cycle: int, length: float) -> tuple[Floats, Floats]:
    """Periods with no year run forwards, and each group's rows begin no sooner than they must."""

    def forwards(places: Floats, earliest: float) -> Floats:
        return earliest + (np.diff(places, prepend=earliest) % cycle).cumsum()

    earliest = columns[0] - length if len(columns) else rows[0]
    rows = rows.copy()
    for group in np.unique(groups):
        rows[groups == group] = forwards(rows[groups == group], earliest)
    return rows, forwards(columns, earliest)
