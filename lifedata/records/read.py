"""From a frame and its keywords to checked records."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.errors import DataError
from lifedata.records import assumptions, counts, detect
from lifedata.records.account import Account
from lifedata.records.ages import as_plain_ages
from lifedata.records.checks import calendar, studies, tallies
from lifedata.records.checks.likeness import Rows
from lifedata.records.columns import checked_numbers, refuse_rows, require_rows, value_kind
from lifedata.records.dated import read_dates
from lifedata.records.detect import STANDARD_COLUMNS
from lifedata.records.groups import by_names, group_rows
from lifedata.records.headers import header_unit
from lifedata.records.lives import Lives
from lifedata.records.roles import given_roles
from lifedata.records.table import Records
from lifedata.records.timeline import chart_columns, chart_timeline, dated_timeline
from lifedata.records.units import DEFAULT_TIME_UNIT, check_time_unit


def read_records(
    frame: pd.DataFrame, roles: Mapping[str, object], *, reserved: Iterable[Hashable] = ()
) -> Records:
    """Check every row and sort by group. `reserved` columns are covariates, unless they map to another role.

    >>> read_records(pd.DataFrame({"Hours": [5, 8], "Status": ["F", "S"]}), {}).upper
    array([ 5., inf])
    """
    return _read(frame, roles, reserved)[0]


def read_units(frame: pd.DataFrame, roles: Mapping[str, object], reserved: Iterable[Hashable]) -> Records:
    """As `read_records` for a fleet, whose rows are in service unless they say otherwise."""
    return _read(frame, roles, reserved, sort=False, in_service=True)[0]


def records_frame(frame: pd.DataFrame, roles: Mapping[str, object]) -> pd.DataFrame:
    """The frame as understood, in its own order: lower, upper, count, entry, then the unused columns.

    >>> records_frame(pd.DataFrame({"km": [5, 8], "failed": [1, 0], "lot": ["a", "b"]}), {})
       lower  upper  count  entry lot
    0    5.0    5.0      1    0.0   a
    1    8.0    inf      1    0.0   b
    """
    keys = group_rows(frame, roles.get("by"))[2].columns.tolist()
    records, account = _read(frame, roles, (), sort=False)
    used = {label for role, label in records.columns.items() if role not in ("start", "end")}.difference(keys)
    labels = frame.columns.tolist()
    kept = [position for position, label in enumerate(labels) if label not in used]
    standard = records.as_frame()
    result = pd.concat([standard, frame.iloc[:, kept].reset_index(drop=True)], axis=1, ignore_index=True)
    names = [*STANDARD_COLUMNS, *(_free_name(labels[position], labels) for position in kept)]
    result.columns = pd.Index(names, tupleize_cols=False)
    result.index = frame.index.copy()
    if records.timeline is not None and records.timeline.gone.any():
        account.assume(
            "Run-outs that had left service are no longer told from the others, as a forecast needs."
        )
    return assumptions.carrying(result, account.assumptions)


def _free_name(label: Hashable, labels: list[Hashable]) -> Hashable:
    if not isinstance(label, str) or label not in STANDARD_COLUMNS:
        return label
    while label in labels:
        label += "_original"
    return label


def _read(
    frame: pd.DataFrame,
    roles: Mapping[str, object],
    reserved: Iterable[Hashable],
    *,
    sort: bool = True,
    in_service: bool = False,
) -> tuple[Records, Account]:
    given = given_roles(roles)
    require_rows(frame)
    order, offsets, keys = group_rows(frame, given.get("by") if sort else None)
    account, grouping = Account(frame), by_names(frame, given.get("by"))
    columns = detect.named_columns(account, given)
    account.reserve(grouping, "by", "Named by by=.")
    for label, role in (
        reserved if isinstance(reserved, Mapping) else dict.fromkeys(reserved, "covariate")
    ).items():
        account.reserve([label], role, "The call uses it.")
    charted, timeline = chart_columns(account, given), None
    lives, standard = Lives(account, given, columns, in_service=in_service), False
    if dated := read_dates(account, given):
        lower, upper = lives.from_dates(dated)
        given = {**given, "time_unit": dated.unit}
        ended = (upper == np.inf) & ~dated.running & dated.running.any()
        timeline = dated_timeline(dated.now, dated.as_of, ended, lower, dated.unit)
    else:
        standard = detect.take_standard(account, given, columns)
        detect.find_ages(account, given, columns)
        unit = _time_unit(columns, given.get("time_unit"))
        lower, upper = (
            lives.from_ages(unit) if "time" in columns else lives.from_intervals(unit, standard=standard)
        )
        timeline = chart_timeline(account, lower, upper) if charted else None

    rows = Rows.of(account, lower, upper)
    for role, find in (("count", counts.find_count), ("entry", counts.find_entry)):
        if role not in given and not standard and (column := find(account, rows)) is not None:
            columns[role] = column
    unit = _time_unit(columns, given.get("time_unit"))
    count = _counts(columns["count"]) if "count" in columns else None
    entry = _entries(as_plain_ages(columns["entry"]), lower, upper, unit) if "entry" in columns else None
    if "count" in columns and not standard:
        counts.check_other_tallies(account)
        if count is not None:
            tallies.check_counted_survivors(account, lower, upper, count, "count" in given)
    if "time" in columns and "count" not in given and count is None and entry is None and not in_service:
        studies.check_repairs(account, lower, upper)
    if dated and not in_service:
        calendar.doubt_claims_that_stop(account, lower, upper, count, dated.unit)
    if sort and grouping:
        studies.check_keys(account, grouping, upper, vouched=given.get("failed") is True)

    if order is not None:
        lower, upper = lower[order], upper[order]
        count, entry = (None if values is None else values[order] for values in (count, entry))
        timeline = timeline and timeline.take(order)
    names = {field.role: field.label for field in account.having("start") + account.having("end")}
    names |= {role: column.name for role, column in columns.items()}
    return Records(
        lower, upper, count, entry, offsets, keys, order, frame.index, unit, names, timeline
    ), account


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
