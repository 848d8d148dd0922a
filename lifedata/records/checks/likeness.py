"""How much a column's content looks like a status, a count or an entry age, in whatever language."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property
from lifedata.records.account import Account, Field
from lifedata.records.columns import value_kind
from lifedata.records.headers import names_origin
from lifedata.records.status import as_word, distinct_cells

MOST_CODES = 10  # a column of numbers with more distinct values is no status
_LEAST_NUMBERED = 5  # fewer whole numbers in a row may be so by chance


class Likeness(IntEnum):
    NONE = 0
    COULD = 1  # named in the note
    LOOKS = 2  # warned of too


@dataclass(frozen=True)
class Rows:
    """The sampled rows of the records, as understood so far."""

    account: Account
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, account: Account, lower: Floats, upper: Floats) -> "Rows":
        return cls(account, account.sample_of(lower), account.sample_of(upper))

    @cached_property
    def failed(self) -> Bools:
        return self.upper < np.inf

    @cached_property
    def last_ages(self) -> Floats:
        return np.where(self.failed, self.upper, self.lower)

    def are_merged(self, but: Field) -> bool:
        """Whether no two rows are alike in all but one field, as when like units share a row."""
        others = [field.distinct[0] for field in self.account.fields if field is not but]
        return not pd.DataFrame(dict(enumerate([self.lower, self.upper, *others]))).duplicated().any()


def numbers_the_rows(values: Floats) -> bool:
    """Whether these are serial or row numbers: all different, with few missing between them."""
    distinct = np.unique(values)
    return (
        len(distinct) == len(values) >= _LEAST_NUMBERED
        and np.median(np.diff(distinct)) == 1
        and (np.ptp(distinct) < 2 * len(distinct) or len(distinct) > 1000)
    )


def as_status(field: Field, rows: Rows) -> Likeness:
    """Whether the field could tell run-outs from failures among the rows that are taken to have failed."""
    kind = field.holds
    if field.ordinary or kind in "mM" or not rows.failed.any():
        return Likeness.NONE
    ages, blank = rows.upper[rows.failed], field.blank[rows.failed]
    codes = np.where(blank, -1, field.distinct[0][rows.failed])
    distinct = field.distinct[1]
    cells = [distinct[code] for code in np.flatnonzero(np.bincount(codes[~blank])).tolist()]
    if not cells:
        return Likeness.NONE
    if kind == "f":
        values = np.asarray(field.numbers)[rows.failed][~blank]
        coded = len(cells) <= min(MOST_CODES, max(len(values) - 1, 3)) and (values == values.round()).all()
        if not (coded or blank.any()):
            return Likeness.NONE
        if not coded or np.abs(values).max() >= MOST_CODES:
            return Likeness.COULD
    elif len(cells) == len(codes) > MOST_CODES and not any(" " in str(cell) for cell in cells):
        return Likeness.NONE
    if len(cells) + blank.any() == 2 and kind == "O" and not any(as_word(cell).isalnum() for cell in cells):
        return Likeness.LOOKS  # such as ticks and crosses
    return Likeness.LOOKS if _marks_the_stops(codes, ages) else Likeness.COULD


def _marks_the_stops(codes: Ints, ages: Floats) -> bool:
    """Whether one value goes with the few ages at which a test was stopped, the oldest among them."""
    own = codes == codes[ages.argmax()]
    stops, others = ages[own], ages[~own]
    if not len(others) or others.max() == stops.max() or 2 * len(np.unique(stops)) > len(stops):
        return False
    return len(np.unique(codes)) <= MOST_CODES and 2 * len(np.unique(others)) > len(others)


def whole_numbers(field: Field) -> Floats | None:
    """The sampled values if they could be numbers of units, and are not all 1."""
    values = field.numbers
    if values is None or field.holds == "m":
        return None
    present = values[~np.isnan(values)]
    if present.min() < 0 or (present != np.floor(present)).any():
        return None
    if (present == 1).all():
        # The few rows that stand for many units may have escaped the sample.
        cells = distinct_cells(field.column)[1] if value_kind(field.column) != "f" else [field.column.max()]
        if {as_word(cell) for cell in cells} <= {"1", ""}:
            return None
    return np.where(np.isnan(values), 1.0, values)


def as_count(field: Field, rows: Rows) -> Likeness:
    if field.ordinary and not names_origin(field.label):
        return Likeness.NONE
    values = whole_numbers(field)
    if values is None or numbers_the_rows(values) or (values.min() == 0 and values.max() <= 1):
        return Likeness.NONE
    if field.ordinary:  # groupby().count() leaves its counts under the header of a serial number
        return (
            Likeness.COULD if _counts_by_content(values, rows) and rows.are_merged(field) else Likeness.NONE
        )
    distinct = np.unique(values)
    if (
        len(distinct) == 1
        or len(distinct) == np.ptp(distinct) + 1
        or (distinct[-1] <= 12 and 3 * len(distinct) > 2 * distinct[-1])
    ):
        return Likeness.COULD  # numbered rigs or positions leave few gaps
    return Likeness.LOOKS if _counts_by_content(values, rows) and rows.are_merged(field) else Likeness.COULD


def _counts_by_content(values: Floats, rows: Rows) -> bool:
    failures, run_outs = values[rows.failed], values[~rows.failed]
    mostly_single = (values == 1).mean() >= 0.5 or (len(failures) > 1 and (failures == 1).mean() >= 0.5)
    many_survive = (
        len(failures) > 0
        and len(run_outs) > 0
        and run_outs.max() >= 3 * failures.max()
        and np.median(failures) <= 20
    )
    inspected = rows.failed & (rows.lower < rows.upper)
    classes = (
        inspected.sum() >= 3
        and len(np.unique(rows.upper[inspected])) == inspected.sum()
        and np.isin(rows.lower[inspected], np.append(rows.upper, 0)).mean() >= 0.8
    )
    return bool((mostly_single and values.max() >= 5) or many_survive or classes)


def as_entry(field: Field, rows: Rows) -> Likeness:
    """Entry ages lie below the rows' own, and some of them not far below."""
    values = None if field.ordinary else field.numbers
    if values is None:
        return Likeness.NONE
    values = np.nan_to_num(values)
    possible = values.min() >= 0 and (values <= rows.last_ages).all()
    sizeable = (values > 0.05 * rows.last_ages).any() and not np.isin(values, (0, 1)).all()
    return Likeness.COULD if possible and sizeable and not numbers_the_rows(values) else Likeness.NONE


def sorted_by_likeness(judged: dict[Field, Likeness]) -> tuple[list[Field], list[Field]]:
    """The fields that could be it, and those that look like it, as `Account.set_aside` takes them."""
    could, looks = (
        [field for field, own in judged.items() if own is grade] for grade in (Likeness.COULD, Likeness.LOOKS)
    )
    return could, looks
