"""Reading the labels of failure modes, and the family that each mode is to have."""

from collections.abc import Hashable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Ints
from lifedata._options import check_choice
from lifedata.errors import DataError
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.names import law_named
from lifedata.inference.modes.fitting import NO_MODE
from lifedata.models.registry import location_scale_names
from lifedata.records import Records, by_names, find_column, read_records, vocabulary
from lifedata.records.columns import list_labels
from lifedata.records.headers import Kind, header_kind

_Choice = TypeVar("_Choice")

WHOLE_UNIT = "all"

_PLACEHOLDERS = vocabulary.NO_MODE | vocabulary.RUN_OUT_STATUSES


def read_modes(
    frame: pd.DataFrame, mode: Hashable, roles: Mapping[str, object]
) -> tuple[Records, list[str], Ints]:
    """The records, the modes' names, and the number of each sorted row's mode."""
    name = mode_header(frame, roles) if mode is None else mode
    column = find_column(frame, name, "mode")
    if name in by_names(frame, roles.get("by")):
        raise DataError(f"{name!r} cannot be both mode= and by=: every mode is at work in every unit.")
    records = read_records(frame, roles, reserved={name: "mode"})
    codes, cells = pd.factorize(column)
    texts, places = np.unique([*map(label_text, cells), ""], return_inverse=True)
    labels = texts.tolist()
    codes = places[records.in_order(codes)]
    present = np.ones(len(codes), dtype=bool) if records.count is None else records.count > 0
    failed, running = present & (records.upper < np.inf), present & (records.upper == np.inf)

    def refuse(rows: Bools, fault: str, remedy: str) -> None:
        if rows.any():
            raise DataError(f"Column {name!r} has {fault} ({records.name_rows(rows)}). {remedy}")

    # "C" or 0 may well name a mode, unless nothing else says which units are run-outs.
    stated = running.any() or any(roles.get(key) is not None for key in ("failed", "censored", "status"))
    blank = [
        label in ("", "-") or (label.casefold() in _PLACEHOLDERS and (len(label) > 1 or not stated))
        for label in labels
    ]
    refuse(
        failed & np.array(blank)[codes],
        "a failure with no mode",
        "Give it one, or a label such as 'unknown' that is then fitted as a mode of its own. If these rows "
        "are run-outs, say so in a column passed as failed=; if every row is a failure, pass failed=True.",
    )
    used = np.unique(codes[failed])
    refuse(
        running & np.isin(codes, used),
        "a run-out with the label of a failure mode",
        "Mark the unit as failed, or clear its label.",
    )
    refuse(failed & (texts == WHOLE_UNIT)[codes], f"a mode {WHOLE_UNIT!r}", "That names the unit: rename it.")
    return records, texts[used].tolist(), np.where(failed, used.searchsorted(codes), NO_MODE)


def laws_by_mode(names: list[str], dist: object, fixed: object) -> list[LocationScale]:
    if isinstance(dist, Mapping):
        families = _by_mode("dist", dist, names)
        if missing := [name for name in names if name not in families]:
            raise ValueError(f"dist names no family for {list_labels(missing)}. Give one for every mode.")
    else:
        families = dict.fromkeys(names, dist)
    if isinstance(fixed, Mapping) and any(isinstance(value, Mapping) for value in fixed.values()):
        known = _by_mode("fixed", fixed, names)
    else:
        known = dict.fromkeys(names, fixed)
    laws = []
    for name in names:
        check_choice(f"The dist of mode {name!r}", law_named(families[name]).name, location_scale_names())
        law = law_named(families[name], known.get(name))
        assert isinstance(law, LocationScale)
        laws.append(law)
    return laws


def _by_mode(option: str, values: Mapping[Hashable, _Choice], names: list[str]) -> dict[str, _Choice]:
    for key in values:
        check_choice(f"A mode in {option}", label_text(key), names)
    return {label_text(key): value for key, value in values.items()}


def mode_header(frame: pd.DataFrame, roles: Mapping[str, object]) -> Hashable:
    keys = by_names(frame, roles.get("by"))
    found = [label for label in frame.columns if header_kind(label) is Kind.MODE and label not in keys]
    if len(found) > 1:
        raise DataError(
            f"More than one column could be the mode: {list_labels(found)}. "
            f"Choose one, as in mode={found[0]!r}."
        )
    if not found:
        raise DataError(
            f"No header says 'mode' or 'cause': pass mode=, one of {list_labels(frame.columns)}. "
            "For causes that nobody labelled, use fit('weibull*weibull')."
        )
    return found[0]


def label_text(cell: object) -> str:
    """Blanks turn a column of codes into floats, yet 1.0 is still mode 1."""
    return (
        str(int(cell)) if isinstance(cell, float | np.floating) and cell.is_integer() else str(cell).strip()
    )
