"""Readings in a column for each unit or for each age, stacked into a row for each reading."""

import re
from collections.abc import Hashable, Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from lifedata.errors import DataError
from lifedata.records import dates
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field, names
from lifedata.records.checks.summaries import label_of
from lifedata.records.columns import as_floats, is_blank, list_labels
from lifedata.records.headers import Kind, header_words

UNIT, AGE, VALUE = "unit of the reading", "age at the reading", "reading"  # labels of the stacked columns

_AGE_HEADER = re.compile(r"(?:([^\W\d_]+)[\s_=]*)?(\d+(?:[.,]\d+| \d{3})*)[\s_]*([^\W\d_]*)\.?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:([., ])\d{3})+")
_UNIT_HEADER = re.compile(r"(?i)[a-z]|([^\W\d_]*)[\s_#.-]*(?:\d+|(?<=[\s_-])[a-z])")
_AGE_WORDS = {"", "t", "at", "after", "age", "time", "cycle", "cycles", "km"}
_NEW_WORDS = {"initial", "unaged", "new", "baseline", "original", "start", "before"}
_UNIT_OF_WORD = {word: unit for unit, words in known.UNIT_SPELLINGS.items() for word in words}


def _age_in(label: Hashable) -> tuple[float | str, str | None] | None:
    """The age that a header gives, and its unit of time. It stays text if it may be parted in thousands."""
    if isinstance(label, timedelta):
        return label.total_seconds() / 3600, "hours"
    text = str(label).strip().casefold()
    if text in _NEW_WORDS:
        return 0.0, None
    if not (match := _AGE_HEADER.fullmatch(text)):
        return None
    # Before a number, S and D more likely stand for a sample or a device than for seconds or days.
    words = {match[1] or "", match[3]} - _AGE_WORDS
    if len(words) > 1 or not words <= _UNIT_OF_WORD.keys() or match[1] in ("s", "d", "m", "y", "w", "a"):
        return None
    unit = next((_UNIT_OF_WORD[word] for word in words), None)
    if isinstance(label, str) and _THOUSANDS.fullmatch(match[2]):
        return match[2], unit
    return (float(match[2].replace(",", ".")), unit) if re.fullmatch(r"\d+([.,]\d+)?", match[2]) else None


def _as_number(age: float | str, others: list[float]) -> float:
    """Beside 500, 1.000 is a thousand; beside 0.5, it is one."""
    if not isinstance(age, str):
        return age
    if not re.fullmatch(r"\d+[.,]\d+", age) or max(others, default=0) >= 100:
        return float(re.sub(r"\D", "", age))
    if any(own % 1 for own in others):
        return float(age.replace(",", "."))
    raise DataError(
        f"The age {age!r} in a header may be in thousands or have decimals. Write it as a plain number."
    )


def _is_date(label: Hashable) -> bool:
    return isinstance(label, date) or (isinstance(label, str) and dates.look_like_dates(pd.Series([label])))


def is_summary(field: Field) -> bool:
    """Such as "Mean" beside the units' columns."""
    label = label_of(field.label) if isinstance(field.label, str) else None
    return label is not None and not label[1]


def are_dates(columns: Sequence[Field]) -> bool:
    return all(_is_date(own.label) for own in columns)


def _holds_readings(field: Field) -> bool:
    return not field.in_index and (field.numbers is not None or bool(field.blank.all()))


def columns_of_ages(account: Account) -> list[Field]:
    """Those whose headers plainly are ages or dates, in a frame that has no column of ages."""
    headed = [
        own for own in account.spare() if not own.in_index and (_age_in(own.label) or _is_date(own.label))
    ]
    # Text under an age is refused later, by its cell. Under "start" it is a date.
    found = [own for own in headed if _holds_readings(own) or re.search(r"\d", str(own.label))]
    others = [own for own in account.spare() if own not in found]
    if sum(map(_holds_readings, found)) < 2 or any(
        own.kind is Kind.TIME or own.holds == "m" for own in others
    ):
        return []
    counting = [str(own.label) for own in found] in (
        [str(k + first) for k in range(len(found))] for first in (0, 1)
    )
    named = account.having("unit") or any(header_words(own.label) & known.EQUIPMENT_WORDS for own in others)
    return [] if counting and not named else found


def columns_of_units(account: Account) -> list[Field]:
    """Those that are headed alike but for a number or a letter, where nothing else could name the units."""
    matches = {
        own: match
        for own in account.spare()
        if _holds_readings(own) and (match := _UNIT_HEADER.fullmatch(str(own.label).strip()))
    }
    stems = {(match[1] or "").casefold() for match in matches.values()}
    others = [own for own in account.spare() if own not in matches and not is_summary(own)]
    rivals = any(not own.ordinary or header_words(own.label) & known.EQUIPMENT_WORDS for own in others)
    return list(matches) if len(matches) > 1 and len(stems) == 1 and not rivals else []


def stacked(account: Account, columns: Sequence[Field], *, of_ages: bool) -> tuple[pd.DataFrame, str | None]:
    """With the unit of time that the headers give. A blank is a reading that was not taken."""
    frame, labels, time_unit = account.frame, [own.label for own in columns], None
    cells = []
    for own in columns:
        column = account.take(
            own, "value", f"It holds the readings {'at one age' if of_ages else 'of one unit'}."
        )
        cells.append(as_floats(column.mask(is_blank(column.astype(object)))))
    values = np.column_stack(cells)
    rows, places = (~np.isnan(values)).nonzero()
    if empty := np.count_nonzero(np.isnan(values).all(axis=int(of_ages))):
        account.assume(
            f"{empty:,} of the units had no reading, and {'was' if empty == 1 else 'were'} left out."
        )
    if of_ages:
        ages, time_unit = _header_ages(labels)
        more = {
            AGE: ages.array.take(places),
            UNIT: frame.index.to_flat_index().take(rows) if frame.index.is_unique else rows,
        }
        numeric = [
            own for own in account.spare() if not own.in_index and own.holds == "f" and not own.ordinary
        ]
        remedy = "If {} holds readings too, head it with its age."
        account.set_aside(f"The readings are in {names(columns, 3)}", remedy, numeric, [])
    else:
        more = {UNIT: pd.Index(labels).take(places)}
        account.assume(f"Each of the columns {names(columns, 3)} was taken as a unit.")
    kept = [own.label for own in account.fields if own.role not in ("", "value") and not own.in_index]
    return frame[kept].iloc[rows].assign(**more, **{VALUE: values[rows, places]}), time_unit


def _header_ages(labels: list[Hashable]) -> tuple[pd.Series, str | None]:
    if all(map(_is_date, labels)):
        return dates.parse_dates(pd.Series(labels, name="the headers")), None
    written = [age for label in labels if (age := _age_in(label))]
    plain = [age for age, _ in written if not isinstance(age, str)]
    found = [(_as_number(age, plain), unit) for age, unit in written]
    if len(found) < len(labels):
        raise DataError(
            f"The headers {list_labels(own for own in labels if not _age_in(own))} give no age. Head each "
            "column of readings with its age, such as 500 or '500 h'; or if the columns are units, name the "
            "column of ages in time=."
        )
    units = {unit for _, unit in found if unit}
    if len(units) > 1 and any(age and not unit for age, unit in found):
        raise DataError(f"The headers {list_labels(labels)} mix units of time. Give each its unit.")
    common = min(units, key=known.SECONDS_IN.__getitem__, default=None)
    ages = [
        age * known.SECONDS_IN[unit] / known.SECONDS_IN[common] if unit and common else age
        for age, unit in found
    ]
    return pd.Series(ages), common
