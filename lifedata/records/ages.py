"""Ages as people type them: 1500+, >1500, <500, 100-200 and 1234:30."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.records.columns import parse_numbers, refuse_rows, value_kind
from lifedata.records.headers import header_unit
from lifedata.records.status import distinct_cells

_AGE = r"\d+(?::[0-5]\d){1,2}|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TYPED = re.compile(
    rf"(?:>=?|≥) *(?P<beyond>{_AGE})|(?P<plus>{_AGE}) *\+|(?:<=?|≤) *(?P<within>{_AGE})"
    rf"|(?P<age>{_AGE})(?: *(?:[-–—~〜]|to) *(?P<until>{_AGE}))?"
)
_HOURS_IN_A_DAY = 24


@dataclass(frozen=True)
class TypedAges:
    """Each cell as an interval (lower, upper], with NaN for a blank."""

    lower: Floats
    upper: Floats


def _number(text: str) -> float:
    return sum(float(part) / 60**place for place, part in enumerate(text.split(":")))


def _interval(cell: object) -> tuple[float, float] | None:
    # Plain forms serve for wide digits, but would turn a power or a footnote's mark into one more digit.
    if any(own.isnumeric() and not own.isdecimal() for own in str(cell)):
        return None
    match = _TYPED.fullmatch(unicodedata.normalize("NFKC", str(cell)).strip())
    if not match:
        return None
    if match["age"]:
        ends = _number(match["age"]), _number(match["until"] or match["age"])
        return ends if ends[0] <= ends[1] else None
    return (
        (0.0, _number(match["within"]))
        if match["within"]
        else (_number(match["beyond"] or match["plus"]), np.inf)
    )


def is_typed_age(cell: object) -> bool:
    return _interval(cell) is not None


def holds_classes(column: pd.Series) -> bool:
    """Whether the column is classes of age that follow each other, such as 0-100, 100-200 and >200."""
    if value_kind(column) != "O":
        return False
    classes = [_interval(cell) for cell in distinct_cells(column.iloc[:1000])[1]]
    ends = np.array(sorted(own for own in classes if own and own[0] < own[1])).reshape(-1, 2)
    steps = ends[1:, 0] - ends[:-1, 1]
    return len(ends) == len(classes) > 1 and bool(((steps >= 0) & (steps <= 1)).all())


def typed_ages(column: pd.Series) -> TypedAges | None:
    """The cells of a column of text; None if they are all plain numbers, or it is no text."""
    if value_kind(column) != "O":
        return None
    positions, cells = distinct_cells(column)
    numbers, unreadable = parse_numbers(pd.Series(cells, dtype=object))
    if not unreadable.any():
        return None
    ends = np.full((len(cells) + 1, 2), np.nan)  # the last row answers the position -1 of a blank
    ends[:-1] = numbers[:, None]
    clocks = np.zeros(len(cells) + 1, dtype=np.intp)
    for place in np.flatnonzero(unreadable):
        if interval := _interval(cells[place]):
            ends[place], unreadable[place], clocks[place] = interval, False, str(cells[place]).count(":")
    refuse_rows(
        column,
        np.append(unreadable, False)[positions],
        "a value that is not a number",
        "Write plain numbers, with a decimal point and no unit or thousands separator. A run-out may be "
        "written 1500+ or >1500.",
    )
    _check_clock(column, clocks[positions], ends[positions, 0])
    return TypedAges(ends[positions, 0], ends[positions, 1])


def _check_clock(column: pd.Series, colons: np.ndarray, ages: Floats) -> None:
    """A colon parts hours from minutes, or minutes from seconds where the header says minutes."""
    unit = header_unit(column.name)
    if unit is None and colons.any() and np.nanmax(ages) <= _HOURS_IN_A_DAY:
        remedy = "If these are ages, put (h) in the header for hours:minutes, or (min) for minutes:seconds."
        refuse_rows(column, colons > 0, "what may be a time of day", remedy)
    most = {None: 2, "hours": 2, "minutes": 1}.get(unit, 0)
    refuse_rows(column, colons > most, f"a clock reading among {unit}", "Write it as a plain number.")


def as_plain_ages(column: pd.Series) -> pd.Series:
    """The column with hours:minutes as numbers, where no run-out or interval has a meaning."""
    typed = typed_ages(column)
    if typed is None:
        return column
    refuse_rows(
        column, typed.lower < typed.upper, "a value that is not a single age", "Write a plain number."
    )
    return pd.Series(typed.lower, column.index, name=column.name)
