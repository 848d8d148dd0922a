"""Remedies, worded for Python or for the command line."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, TypeAlias

from lifedata.errors import DataError

OtherTable: TypeAlias = Literal["readings", "repairs", "chart"]

ALL_FAILED = "If every row is a failure, pass failed=True."
FILE_LINE = "line of the file"  # the name of an index that holds each row's line

_IN_SHELL: ContextVar[bool] = ContextVar("in_shell", default=False)


@contextmanager
def for_shell() -> Iterator[None]:
    """Within this, remedies that would need pandas say what to change in the file."""
    token = _IN_SHELL.set(True)
    try:
        yield
    finally:
        _IN_SHELL.reset(token)


def in_shell() -> bool:
    return _IN_SHELL.get()


def either(python: str, shell: str) -> str:
    return shell if in_shell() else python


def nevada_reader() -> str:
    return either("lifedata.from_nevada(df)", "--nevada")


def other_table(table: OtherTable | None, message: str) -> DataError:
    """The refusal of a table that holds no lives, marked with what it seems to hold instead."""
    error = DataError(message)
    vars(error)["_table"] = table
    return error


def table_refused(error: DataError) -> OtherTable | None:
    return vars(error).get("_table")


def drop_column(label: Hashable) -> str:
    return either(f"use df.drop(columns=[{label!r}])", "delete that column")


def failed_where_filled(label: Hashable, fillers: Sequence[object] = ()) -> str:
    """`fillers` are the values that stand for a blank, such as "-"."""
    others = f" & ~df[{label!r}].isin({list(fillers)!r})" if fillers else ""
    return either(
        f"use df.assign(failed=df[{label!r}].notna(){others})",
        "add a column 'failed' with 0 in those lines and 1 in the others",
    )
