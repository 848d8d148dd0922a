"""Reading a column of flags, words or codes as the outcome of each row."""

import unicodedata
from collections.abc import Hashable, Iterable
from difflib import get_close_matches
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from lifedata._arrays import Bools, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.advice import either
from lifedata.records.columns import list_labels, refuse_rows
from lifedata.records.glossary import english_cell
from lifedata.records.headers import Kind, header_kind, is_translated, split_words

STATUS_WORDS = known.FAILURE_STATUSES | known.RUN_OUT_STATUSES
FLAG_WORDS = known.YES | known.NO
_LONGEST_PHRASE = 3  # words


class Outcome(IntEnum):
    """An array of booleans serves as one of outcomes."""

    RUNNING = 0
    FAILED = 1
    EXACT = 2
    LEFT = 3  # found failed
    INTERVAL = 4


OUTCOME_OF_WORD = {
    word: outcome
    for outcome, words in {
        Outcome.RUNNING: known.RUN_OUT_STATUSES | known.PLANNED_REMOVALS | known.CENSORING_WORDS["right"],
        Outcome.FAILED: known.FAILURE_STATUSES | known.FORCED_REMOVALS,
        Outcome.EXACT: known.CENSORING_WORDS["exact"],
        Outcome.LEFT: known.CENSORING_WORDS["left"],
        Outcome.INTERVAL: known.CENSORING_WORDS["interval"],
    }.items()
    for word in words
}
# Sí and no, oui and non, vrai and faux: the letter for yes means something else in other company.
YES_BESIDE = {"s": "n", "si": "no", "sí": "no", "sì": "no", "o": "n", "v": "f"}


def as_code(cell: object) -> str:
    """A cell without its letter case and outer spaces. True, 1, 1.0 and "1" are all "1"."""
    if isinstance(cell, bool | np.bool_):
        return str(int(cell))
    text = unicodedata.normalize("NFKC", str(cell)).strip().casefold()
    whole, point, decimals = text.partition(".")
    return whole if point and _is_number(text) and not decimals.strip("0") else text


def as_word(cell: object) -> str:
    """A cell as the vocabulary spells it: "Run-out" is "runout". Numbers and signs stay as they are."""
    return _word_of(as_code(cell))


@lru_cache(maxsize=4096)
def _word_of(code: str) -> str:
    return code if _is_number(code) else english_cell("".join(split_words(code))) or code


def _is_number(code: str) -> bool:
    return code.lstrip("+-").replace(".", "", 1).isdigit()


def mentions(cell: object, phrases: frozenset[str]) -> bool:
    """Whether free text holds one of the phrases, which are written with no spaces."""
    words = split_words(str(cell))
    return any(
        "".join(words[start : start + size]) in phrases
        for start in range(len(words))
        for size in range(1, _LONGEST_PHRASE + 1)
    )


def distinct_cells(column: pd.Series | ExtensionArray | np.ndarray) -> tuple[Ints, list[Any]]:
    """Each row's position (-1 if missing) among the distinct cells, and those cells."""
    try:
        positions, cells = pd.factorize(column)
    except (TypeError, NotImplementedError):
        positions, cells = pd.factorize(pd.Series(column).astype(object).map(str, na_action="ignore"))
    return positions, cells.tolist()


def sense_of(label: object) -> Kind:
    """What true means under this header: FAILED, CENSORED or, for STATUS, nothing."""
    kind = header_kind(label)
    return kind if kind in (Kind.FAILED, Kind.CENSORED) else Kind.STATUS


def _present_cells(column: pd.Series, running: Bools | None) -> tuple[Ints, list[Hashable]]:
    """As `distinct_cells`, with -1 for any blank. Only rows that are known to be `running` may have one."""
    positions, cells = distinct_cells(column)
    blank = np.array([as_code(cell) in ("", "nan") for cell in cells] + [True])
    if not blank[:-1].any() and positions.min() >= 0:
        return positions, cells
    refuse_rows(
        column,
        blank[positions] if running is None else blank[positions] & ~running,
        "a missing status",
        "Say whether each unit failed: "
        + either(
            "fill the blanks with fillna(...), or drop the rows.", "fill the blanks, or delete the lines."
        ),
    )
    renumbered = np.where(blank, -1, np.cumsum(~blank) - 1)
    return renumbered[positions], [cell for cell, gone in zip(cells, blank, strict=False) if not gone]


def read_outcomes(column: pd.Series, kind: Kind, running: Bools | None = None) -> Ints | Bools:
    """Each row's `Outcome`. `kind` is as from `sense_of`, and rows that are `running` may be blank."""
    if kind is not Kind.STATUS and isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        values = np.asarray(column.values)
        ones, zeros = values == 1, values == 0
        if np.count_nonzero(ones) + np.count_nonzero(zeros) == len(values):
            return ones if kind is Kind.FAILED else zeros

    name = column.name
    if kind is not Kind.STATUS and (ticked := _ticked(column)) is not None:
        return ticked if kind is Kind.FAILED else ~ticked
    positions, cells = _present_cells(column, running)
    words = [as_word(cell) for cell in cells]
    if kind is Kind.STATUS and words and all(word in FLAG_WORDS or _is_number(word) for word in words):
        raise DataError(
            f"Column {name!r} holds {list_labels(cells, 5)}, and tools disagree on which of such codes is a "
            f"failure. Pass failed={name!r} if 1 or true is a failure, or censored={name!r} if it is a "
            f"run-out. For other codes pass status={name!r}, failure_codes=[...]."
        )
    meanings = _meanings(set(words), kind, is_translated(name))
    unknown = np.array([word not in meanings for word in words] + [False])
    if unknown.any():
        remedy = f"Correct it, or list the values that mean failure: status={name!r}, failure_codes=[...]."
        if kind is not Kind.STATUS and all(map(_is_number, words)):
            remedy += " If these are numbers of units, give each outcome its own row and pass count=."
            refuse_rows(column, unknown[positions], "a value other than 0 and 1", remedy)
        refuse_rows(column, unknown[positions], "an unknown or ambiguous status", remedy)
    return np.array([*(meanings[word] for word in words), Outcome.RUNNING], dtype=np.int8)[positions]


def _ticked(column: pd.Series) -> Bools | None:
    """The rows with a tick, if the column holds one kind of tick and otherwise blanks."""
    if not {as_code(cell) for cell in column.iloc[:100].dropna().unique()} <= known.TICKS | {""}:
        return None
    positions, cells = distinct_cells(column)
    codes = [as_code(cell) for cell in cells]
    marks = set(codes) - {""}
    return (
        np.array([*map(bool, codes), False])[positions] if len(marks) == 1 and marks <= known.TICKS else None
    )


def _meanings(words: set[str], kind: Kind, translated: bool) -> dict[str, int]:
    meanings: dict[str, int] = {word: OUTCOME_OF_WORD[word] for word in words & OUTCOME_OF_WORD.keys()}
    if kind is Kind.STATUS:
        return meanings
    yes, no = Outcome(kind is Kind.FAILED), Outcome(kind is not Kind.FAILED)
    for word, other in YES_BESIDE.items():
        if words == {word, other} or (words == {word} and len(word) > 1):
            return {word: yes, other: no}
    meanings |= {word: yes if word in known.YES else no for word in words & FLAG_WORDS}
    if kind is Kind.FAILED and translated and words == {"s"}:
        del meanings["s"]
    if kind is Kind.FAILED and "f" in words:
        # F is "false" beside T and "failed" beside S. Beside both or neither, it could be either.
        if ("t" in words) == bool(words & known.RUN_OUT_STATUSES):
            del meanings["f"]
        else:
            meanings["f"] = Outcome("t" not in words)
    return meanings


def listed_codes(failure_codes: object) -> list[object]:
    if isinstance(failure_codes, Iterable) and not isinstance(failure_codes, str | bytes):
        return list(failure_codes)
    return [failure_codes]


def read_coded(column: pd.Series, failure_codes: object, running: Bools | None = None) -> Bools:
    """Which rows hold one of `failure_codes`; every other value is a run-out."""
    listed = listed_codes(failure_codes)
    if not listed:
        raise DataError(
            "failure_codes is empty. List the failure codes, or pass failed=False if none failed."
        )
    positions, cells = _present_cells(column, running)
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
    return np.array([*(code in wanted for code in codes), False])[positions]


def _look_mistaken(unmatched: set[str], others: list[str], *, any_failed: bool) -> bool:
    """A code may be absent because no unit failed that way, but also because it is misspelt."""
    suspects = [code for code in others if as_word(code) not in known.RUN_OUT_STATUSES]
    if any_failed:
        return any(get_close_matches(code, suspects, n=1, cutoff=0.82) for code in unmatched)
    one_other_number = len(suspects) == 1 and all(map(_is_number, [*suspects, *unmatched]))
    return bool(suspects) and not one_other_number
