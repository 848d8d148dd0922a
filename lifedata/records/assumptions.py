"""Assumptions on their way from the readers to a result's note and to one warning."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from lifedata._warnings import warn
from lifedata.errors import AssumptionWarning

if TYPE_CHECKING:
    from lifedata.records.account import Account

# Calls that return records have no note column, so they leave their assumptions in `DataFrame.attrs`.
_NOTES = "lifedata_notes"
_OPEN: ContextVar["list[Account] | None"] = ContextVar("accounts", default=None)


class Assumption(NamedTuple):
    sentence: str
    warns: bool = False


def register(account: "Account") -> None:
    if (accounts := _OPEN.get()) is not None:
        accounts.append(account)


@contextmanager
def collecting() -> Iterator[list["Account"]]:
    """The accounts that are opened within. An enclosing `collecting` does not see them."""
    accounts: list[Account] = []
    token = _OPEN.set(accounts)
    try:
        yield accounts
    finally:
        _OPEN.reset(token)


def is_collecting() -> bool:
    return _OPEN.get() is not None


def gathered(accounts: Iterable["Account"]) -> list[Assumption]:
    return list(dict.fromkeys(own for account in accounts for own in account.assumptions))


def state(account: "Account") -> None:
    """For a reader that is called directly, and so gives the warning itself, unless its caller will."""
    if not is_collecting():
        warn_of(account.assumptions)


def warn_of(assumptions: Iterable[Assumption]) -> None:
    if doubtful := [own.sentence for own in assumptions if own.warns]:
        warn(" ".join(dict.fromkeys(doubtful)), AssumptionWarning)


def noted(result: pd.DataFrame, assumptions: Iterable[Assumption], column: str = "note") -> pd.DataFrame:
    """The result, changed in place, with the assumptions at the head of every note."""
    if stated := " ".join(dict.fromkeys(own.sentence for own in assumptions)):
        cells = result[column].array
        codes, notes = cells.factorize()
        longer = np.array([f"{stated} {note}".strip() for note in notes.tolist()], dtype=object)
        result.isetitem(result.columns.get_loc(column), pd.array(longer, dtype=cells.dtype).take(codes))
    return result


def carrying(records: pd.DataFrame, assumptions: Iterable[Assumption]) -> pd.DataFrame:
    """The records, marked so that every result from them states these assumptions too."""
    if sentences := list(dict.fromkeys(own.sentence for own in assumptions)):
        records.attrs[_NOTES] = sentences
    return records


def carried_by(frame: pd.DataFrame) -> list[Assumption]:
    """The warning for these has been given already."""
    return [Assumption(str(sentence)) for sentence in frame.attrs.get(_NOTES, ())]
