"""From a frame and its keywords to checked records."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.errors import DataError
from lifedata.records import dates
from lifedata.records.columns import as_floats, checked_numbers, refuse_rows, require_rows, value_kind
from lifedata.records.detect import STANDARD_COLUMNS, Layout, find_layout
from lifedata.records.groups import group_rows
from lifedata.records.headers import header_unit
from lifedata.records.roles import given_roles
from lifedata.records.status_search import read_by_header
from lifedata.records.table import Records
from lifedata.records.units import DEFAULT_TIME_UNIT, check_time_unit


def read_records(
    frame: pd.DataFrame, roles: Mapping[str, Any], *, reserved: Iterable[Hashable] = ()
) -> Records:
    """Check every row and sort by group. `reserved` columns are never given a role unasked.

    >>> read_records(pd.DataFrame({"Hours": [5, 8], "Status": ["F", "S"]}), {}).upper
    array([ 5., inf])
    """
    return _read(frame, roles, reserved)[0]


def records_frame(frame: pd.DataFrame, roles: Mapping[str, Any]) -> pd.DataFrame:
    """The frame as understood, in its own order: lower, upper, count, entry, then the unused columns.

    >>> records_frame(pd.DataFrame({"km": [5, 8], "failed": [1, 0], "lot": ["a", "b"]}), {})
       lower  upper  count  entry lot
    0    5.0    5.0      1    0.0   a
    1    8.0    inf      1    0.0   b
    """
    keys = group_rows(frame, roles.get("by"))[2].columns.tolist()
    records, layout = _read(frame, roles, (), sort=False)
    used = {column.name for column in layout.columns.values()}.difference(keys)
    labels = frame.columns.tolist()
    kept = [position for position, label in enumerate(labels) if label not in used]
    standard = records.as_frame()
    result = pd.concat([standard, frame.iloc[:, kept].reset_index(drop=True)], axis=1, ignore_index=True)
    names = [*STANDARD_COLUMNS, *(_free_name(labels[position], labels) for position in kept)]
    result.columns = pd.Index(names, tupleize_cols=False)
    result.index = frame.index.copy()
    return result


def _free_name(label: Hashable, labels: list[Hashable]) -> Hashable:
    if not isinstance(label, str) or label not in STANDARD_COLUMNS:
        return label
    while label in labels:
        label += "_original"
    return label


def _read(
    frame: pd.DataFrame, roles: Mapping[str, Any], reserved: Iterable[Hashable], *, sort: bool = True
) -> tuple[Records, Layout]:
    given = given_roles(roles)
    require_rows(frame)
    order, offsets, keys = group_rows(frame, given.get("by") if sort else None)
    reserved, undated = list(reserved), None
    if dated := dates.date_columns(frame, given, reserved):
        frame, given, undated, one_day = dates.with_ages(frame, given, dated)
    layout = find_layout(frame, given, reserved)
    columns = layout.columns
    unit = _time_unit(columns, given.get("time_unit"))
    if layout.failed is None:
        lower, upper = _intervals(columns["lower"], columns["upper"], unit)
        _check_stated_status(layout, upper)
    else:
        lower = checked_numbers(columns["time"], "age", time_unit=unit)
        upper = lower if layout.failed is True else np.where(layout.failed, lower, np.inf)
    if undated is not None:
        fault, remedy = "a failure with no end date", "Fill in the date on which it failed."
        refuse_rows(columns["time"], undated & (upper < np.inf), fault, remedy)
        upper = np.where(upper == 0, one_day, upper)
    count = _counts(columns["count"]) if "count" in columns else None
    entry = _entries(columns["entry"], lower, upper, unit) if "entry" in columns else None
    if order is not None:
        lower, upper = lower[order], upper[order]
        count, entry = (None if values is None else values[order] for values in (count, entry))
    names = {role: column.name for role, column in columns.items()}
    if dated:
        derived = (dates.AGE, dates.FAILED)
        names = {"start": dated[0], "end": dated[1]} | {k: v for k, v in names.items() if v not in derived}
    return Records(lower, upper, count, entry, offsets, keys, order, frame.index, unit, names), layout


def _time_unit(columns: dict[str, pd.Series], asked: object) -> str | None:
    ages = [columns[role] for role in ("time", "lower", "upper", "entry") if role in columns]
    timed = [column for column in ages if value_kind(column) == "m"]
    if asked is None and not timed:
        if len(ages) > 1:
            _check_same_unit(ages)
        return None
    plain = [column for column in ages if value_kind(column) in "fO" and column.notna().any()]
    if asked is None:
        if plain:
            raise DataError(
                f"Column {timed[0].name!r} holds timedeltas but {plain[0].name!r} does not. Say what unit "
                "its numbers are in, as in time_unit='hours'."
            )
        return DEFAULT_TIME_UNIT
    unit = check_time_unit(asked)
    for column in plain:
        if header_unit(column.name) not in (None, unit):
            raise DataError(
                f"time_unit={asked!r} says what plain numbers are and does not convert them, but column "
                f"{column.name!r} seems to be in {header_unit(column.name)}. Convert or rename the column, "
                "or change time_unit."
            )
    return unit


def _check_same_unit(ages: list[pd.Series]) -> None:
    units = {header_unit(column.name): column.name for column in ages}
    units.pop(None, None)
    if len(units) > 1:
        (unit, name), (other_unit, other_name) = list(units.items())[:2]
        raise DataError(
            f"Column {name!r} seems to be in {unit} and {other_name!r} in {other_unit}. "
            "Convert them to one unit, and name them to match."
        )


def _intervals(starts: pd.Series, ends: pd.Series, unit: str | None) -> tuple[Floats, Floats]:
    lower, upper = as_floats(starts, unit), as_floats(ends, unit)
    if lower.min() >= 0 and lower.max() < np.inf and (lower <= upper).all():
        return lower, upper
    refuse_rows(starts, lower < 0, "a negative age", "For a unit found failed, write 0 or leave it blank.")
    refuse_rows(ends, upper < 0, "a negative age", "For a run-out, write inf or leave it blank.")
    refuse_rows(starts, np.isinf(lower), "an infinite age", "Give the age at which the unit last worked.")
    upper = np.where(np.isnan(upper), np.inf, upper)
    refuse_rows(
        starts,
        np.isnan(lower) & np.isinf(upper),
        f"a missing age, with none in {ends.name!r} either,",
        "Give at least one end of the interval, or drop the row.",
    )
    refuse_rows(
        starts,
        lower > upper,
        f"an age above that in {ends.name!r}",
        "A failure lies in (lower, upper]; for a run-out, make upper inf or leave it blank.",
    )
    return np.where(np.isnan(lower), 0.0, lower), upper


def _check_stated_status(layout: Layout, upper: Floats) -> None:
    status = layout.stated_status
    if status is None:
        return
    lower_name, upper_name = layout.columns["lower"].name, layout.columns["upper"].name
    remedy = (
        f"A run-out needs a missing or infinite {upper_name!r}. To go by the intervals alone, pass "
        f"lower={lower_name!r}, upper={upper_name!r}."
    )
    try:
        failed = read_by_header(status)
    except DataError:
        raise DataError(f"Column {status.name!r} looks like a status beside intervals. {remedy}") from None
    refuse_rows(status, failed != np.isfinite(upper), "a status that contradicts the interval", remedy)


def _counts(column: pd.Series) -> Floats | None:
    counts = checked_numbers(column, "count", whole=True)
    refuse_rows(column, counts > 2**53, "a count too large to be exact", "Check that this is the count.")
    return None if (counts == 1).all() else counts


def _entries(column: pd.Series, lower: Floats, upper: Floats, unit: str | None) -> Floats | None:
    entry = checked_numbers(column, "entry age", time_unit=unit)
    if not entry.any():
        return None
    # An interval may open before the entry, but must leave some time after it in which to fail.
    refuse_rows(
        column,
        (entry > lower) & ((entry >= upper) | np.isinf(upper)),
        "an entry age that is not before the unit's failure or last age",
        "Entry is the age at which observation began, and ages count from new, not from entry.",
    )
    return entry
