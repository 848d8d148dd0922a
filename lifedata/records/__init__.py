"""Frames in, checked arrays sorted by group out."""

from lifedata.records.columns import find_column, numeric_column, refuse_rows, value_kind
from lifedata.records.groups import by_names, group_rows
from lifedata.records.read import read_records, records_frame
from lifedata.records.roles import Roles, given_roles
from lifedata.records.table import Records
from lifedata.records.units import DEFAULT_TIME_UNIT, as_ages, check_time_unit

__all__ = [
    "DEFAULT_TIME_UNIT",
    "Records",
    "Roles",
    "as_ages",
    "by_names",
    "check_time_unit",
    "find_column",
    "given_roles",
    "group_rows",
    "numeric_column",
    "read_records",
    "records_frame",
    "refuse_rows",
    "value_kind",
]
