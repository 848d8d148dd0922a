"""A reader's account of a frame, as a table."""

from collections.abc import Callable, Mapping

import pandas as pd

from lifedata._options import check_choice
from lifedata.errors import DataError
from lifedata.records import assumptions
from lifedata.records.account import Account, Field
from lifedata.records.columns import as_floats, is_blank, list_labels, value_kind
from lifedata.records.nevada import from_nevada
from lifedata.records.parts import read_parts
from lifedata.records.read import read_records
from lifedata.records.readings import read_readings
from lifedata.records.repairs import read_histories
from lifedata.records.status import distinct_cells

_MOST_LISTED = 5
_READERS: dict[str, Callable[..., object]] = {
    "lives": lambda frame, **roles: read_records(frame, roles),
    "repairs": lambda frame, **roles: read_histories(frame, roles),
    "readings": read_readings,
    "nevada": from_nevada,
    "parts": read_parts,
}


def explain_frame(frame: pd.DataFrame, kind: str, roles: Mapping[str, object]) -> pd.DataFrame:
    check_choice("kind", kind, _READERS)
    with assumptions.collecting() as accounts:
        try:
            _READERS[kind](frame, **roles)
        except DataError as error:
            if not accounts:
                raise
            return account_table(accounts[0], str(error))
    return account_table(accounts[0])


def account_table(account: Account, refusal: str = "") -> pd.DataFrame:
    """The fields that a `refusal` names are marked as its cause; if it names none, all that have no role."""
    cause = refusal.partition(" The columns are ")[0].partition("; the frame has ")[0]
    blamed = [field for field in account.fields if repr(field.label) in cause]
    rows = []
    for field in account.fields:
        role, why = field.role or "unused", field.why or _why_unused(field)
        if refusal and field in (blamed or account.spare() or account.fields):
            role, why = "refused", refusal
        elif refusal and not field.role:
            why = "The frame was refused before this was settled."
        rows.append(
            (str(field.label), role, f"{'An index level. ' * field.in_index}{why}", _held(field.column))
        )
    return pd.DataFrame(rows, columns=["column", "role", "why", "held"])


def _why_unused(field: Field) -> str:
    if field.ordinary:
        return "Its header is that of an ordinary column."
    return "No role that was still open fits its header or its content."


def _held(column: pd.Series) -> str:
    blank = is_blank(column)
    filled, kind = column[~blank], value_kind(column)
    blanks = f"; {blank.sum():,} blank" if blank.any() else ""
    if not len(filled):
        return "nothing"
    codes, cells = distinct_cells(filled)
    if len(cells) <= _MOST_LISTED and kind not in "mM":
        sizes = pd.Series(codes).value_counts(sort=False).sort_index()
        return (
            ", ".join(f"{_short(cell)} × {size:,}" for cell, size in zip(cells, sizes, strict=True)) + blanks
        )
    if kind == "f":
        return f"numbers from {as_floats(filled).min():.12g} to {as_floats(filled).max():.12g}{blanks}"
    if kind in "mM":
        ordered = sorted(cells, key=None if kind == "m" else str)
        first, last = (str(own).removesuffix(" 00:00:00") for own in (ordered[0], ordered[-1]))
        return f"{'dates' if kind == 'M' else 'durations'} from {first} to {last}{blanks}"
    return f"{len(cells):,} different values, such as {', '.join(map(_short, cells[:3]))}{blanks}"


def _short(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.12g}"
    return (
        list_labels([cell[:37] + "..." if len(cell) > 40 else cell]) if isinstance(cell, str) else str(cell)
    )
