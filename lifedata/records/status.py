"""Reading a column of flags, words or codes as failed or not."""

import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.columns import list_labels, refuse_rows
from lifedata.records.headers import Kind, split_words

STATUS_WORDS = known.FAILURE_STATUSES | known.RUN_OUT_STATUSES
FLAG_WORDS = known.YES | known.NO


def as_code(cell: object) -> str:
    """A cell without its letter case and outer spaces. True, 1, 1.0 and "1" are all "1"."""
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    text = unicodedata.normalize("NFKC", str(cell)).strip().casefold()
    whole, point, decimals = text.partition(".")
    return whole if point and _is_number(text) and not decimals.strip("0") else text


def as_word(cell: object) -> str:
    """A cell as the vocabulary spells it: "Run-out" is "runout". Numbers keep their sign and point."""
    code = as_code(cell)
    return code if _is_number(code) else "".join(split_words(code))


def _is_number(code: str) -> bool:
    return code.lstrip("+-").replace(".", "", 1).isdigit()


def distinct_cells(column: pd.Series) -> tuple[Ints, list[Any]]:
    """Each row's position (-1 if missing) among the distinct cells, and those cells."""
    try:
        positions, cells = pd.factorize(column)
    except (TypeError, NotImplementedError):
        positions, cells = pd.factorize(column.astype(object).map(str, na_action="ignore"))
    return positions, cells.tolist()


def _present_cells(column: pd.Series) -> tuple[Ints, list[Any]]:
    positions, cells = distinct_cells(column)
    blank = np.array([as_code(cell) in ("", "nan") for cell in cells] + [True])
    if blank[:-1].any() or positions.min() < 0:
        refuse_rows(
            column,
            blank[positions],
            "a missing status",
            "Say whether each unit failed: fill the blanks with fillna(...), or drop the rows.",
        )
    return positions, cells


def read_failed(column: pd.Series, kind: Kind) -> Bools:
    """Which rows failed. `kind` says what true means: FAILED, CENSORED or, for STATUS, nothing."""
    if kind is not Kind.STATUS and isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        values = np.asarray(column.values)
        ones, zeros = values == 1, values == 0
        if np.count_nonzero(ones) + np.count_nonzero(zeros) == len(values):
            return ones if kind is Kind.FAILED else zeros

    name = column.name
    positions, cells = _present_cells(column)
    words = [as_word(cell) for cell in cells]
    if kind is Kind.STATUS and all(word in FLAG_WORDS or _is_number(word) for word in words):
        raise DataError(
            f"Column {name!r} holds {list_labels(cells, 5)}, and tools disagree on which of such codes is a "
            f"failure. Pass failed={name!r} if 1 or true is a failure, or censored={name!r} if it is a "
            f"run-out. For other codes pass status={name!r}, failure_codes=[...]."
        )
    meanings = _meanings(set(words), kind)
    unknown = np.array([word not in meanings for word in words])
    if unknown.any():
        remedy = f"Correct it, or list the values that mean failure: status={name!r}, failure_codes=[...]."
        if kind is not Kind.STATUS and all(map(_is_number, words)):
            remedy += " If these are numbers of units, give each outcome its own row and pass count=."
            refuse_rows(column, unknown[positions], "a value other than 0 and 1", remedy)
        refuse_rows(column, unknown[positions], "an unknown or ambiguous status", remedy)
    return np.array([meanings[word] for word in words])[positions]


def _meanings(words: set[str], kind: Kind) -> dict[str, bool]:
    meanings = {word: word in known.FAILURE_STATUSES for word in words & STATUS_WORDS}
    if kind is Kind.STATUS:
        return meanings
    meanings |= {word: (word in known.YES) == (kind is Kind.FAILED) for word in words & FLAG_WORDS}
    if kind is Kind.FAILED and "f" in words:
        # F is "false" beside T and "failed" beside S. Beside both or neither, it could be either.
        if ("t" in words) == bool(words & known.RUN_OUT_STATUSES):
            del meanings["f"]
        else:
            meanings["f"] = "t" not in words
    return meanings


def read_coded(column: pd.Series, failure_codes: Any) -> Bools:
    """Which rows hold one of `failure_codes`; every other value is a run-out."""
    several = isinstance(failure_codes, Iterable) and not isinstance(failure_codes, str | bytes)
    listed = list(failure_codes) if several else [failure_codes]
    if not listed:
        raise DataError(
            "failure_codes is empty. List the failure codes, or pass failed=False if none failed."
        )
    positions, cells = _present_cells(column)
    wanted = {as_code(code) for code in listed}
    codes = [as_code(cell) for cell in cells]
    others = [code for code in codes if code not in wanted]
    unmatched = wanted.difference(codes)
    if unmatched and _look_mistaken(unmatched, others, any_failed=len(others) < len(codes)):
        absent = [code for code in listed if as_code(code) in unmatched]
        raise DataError(
            f"failure_codes lists {list_labels(absent)}, which column {column.name!r} does not hold: it has "
            f"{list_labels(cells)}. Correct or remove the code, or pass failed=False if no unit failed."
        )
    return np.array([code in wanted for code in codes])[positions]


def _look_mistaken(unmatched: set[str], others: list[str], *, any_failed: bool) -> bool:
    """A code may be absent because no unit failed that way, but also because it is misspelt."""
    suspects = [code for code in others if as_word(code) not in known.RUN_OUT_STATUSES]
    if any_failed:
        return any(get_close_matches(code, suspects, n=1, cutoff=0.82) for code in unmatched)
    one_other_number = len(suspects) == 1 and all(map(_is_number, [*suspects, *unmatched]))
    return bool(suspects) and not one_other_number
