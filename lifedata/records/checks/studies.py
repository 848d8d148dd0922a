"""Tables of other kinds, which would pass for lives: repairs, readings, returns by period, modes."""

import re
from collections.abc import Hashable
from enum import Enum, auto

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field, names
from lifedata.records.advice import ALL_FAILED, either, nevada_reader, other_table
from lifedata.records.checks.likeness import MOST_CODES, Rows
from lifedata.records.headers import Kind, header_words, joined_header, name_words
from lifedata.records.status import as_word, distinct_cells

_PERIOD = re.compile(
    r"(?i)\d+(\.0)?|\d{4}-?q\d|[\d/.-]{5,10}( 00:00:00)?"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*[ '-]*\d*"
)
_LEAST_UNNAMED_UNITS = 4  # under an unknown header, fewer histories may be chance


def names_period(label: object) -> bool:
    return bool(_PERIOD.fullmatch(str(label)))


def refuse_other_tables(account: Account, rows: Rows) -> None:
    """For a frame with no status, whose rows would all be failures."""
    numeric = [field for field in account.spare(Kind.OTHER, Kind.UNIT) if field.numbers is not None]
    _refuse_long_readings(account, numeric)
    numeric = [field for field in numeric if not field.in_index]
    if len(numeric) < 2:
        return
    periods = [field for field in numeric if names_period(field.label)]
    if len(periods) > 1 and any(np.isnan(np.asarray(field.numbers)).any() for field in periods):
        raise other_table(
            "chart",
            f"The columns {names(periods, 3)} look like periods of a table of returns, not like records of "
            f"units. Convert it with {nevada_reader()}. {ALL_FAILED}",
        )
    if paths := wide_readings(numeric, rows.lower):
        raise other_table(
            "readings",
            f"The columns {names(paths, 3)} look like repeated readings, one column a unit, rather than ages "
            f"at failure. For those, use degradation(). {ALL_FAILED}",
        )


def wide_readings(fields: list[Field], ages: Floats) -> list[Field]:
    """Columns that are headed as units, or that all drift one way together, beside ages in order."""
    if len(ages) < 2 or not (np.diff(ages) > 0).all():
        return []
    stems = [name_words(field.label) - set("abcdefghijklmnopqrstuvwxyz") for field in fields]
    numbered = [
        field
        for field, stem in zip(fields, stems, strict=True)
        if stem and stem <= known.EQUIPMENT_WORDS and stems.count(stem) > 1
    ]
    if numbered or len(ages) < 3:
        return numbered
    for direction in (1, -1):
        drifting = [
            field for field in fields if not field.ordinary and _drifts(direction * np.asarray(field.numbers))
        ]
        sizes = [np.nanmax(np.abs(np.asarray(field.numbers))) for field in drifting]
        if len(drifting) * (len(ages) - 1) >= 6 and len(drifting) > 1 and max(sizes) < 5 * min(sizes):
            return drifting
    return []


def _drifts(values: Floats) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return len(steps) > 1 and bool((steps > 0).mean() >= 0.8 and steps.any() and (steps != 1).any())


def _refuse_long_readings(account: Account, numeric: list[Field]) -> None:
    """Several rows for one unit, each with a measurement, are a degradation test rather than lives."""
    for unit in account.spare(Kind.UNIT):
        others = [field for field in numeric if field.kind is Kind.OTHER]
        units, cells = unit.distinct if others else (np.empty(0, np.intp), [])
        if len(cells) == np.count_nonzero(units >= 0) or (unit.second_choice and len(cells) < 2):
            continue
        for field in others:
            values = field.distinct[0]
            if varies_within(values, units) and not (field.ordinary and _numbered_anew(units, values)):
                if header_words(field.label) & {"repair", "repairs", "replaced", "replacements"}:
                    fault = f"Each {unit.label!r} has several rows of {field.label!r}, like a log of repairs."
                    raise other_table(
                        "repairs", f"{fault} For that, use mcf(unit={unit.label!r}). {ALL_FAILED}"
                    )
                raise other_table(
                    "readings",
                    f"Each {unit.label!r} has several rows with a value of {field.label!r}, so these look "
                    "like repeated readings rather than ages at failure. For those, use degradation(). "
                    f"{ALL_FAILED}",
                )


def varies_within(values: Ints, units: Ints) -> bool:
    last = np.empty(units.max() + 2, dtype=values.dtype)  # the extra cell answers a missing unit's -1
    last[units] = values
    return bool((last[units] != values).any())


def _numbered_anew(units: Ints, lots: Ints) -> bool:
    """Whether the units' numbers start again in each lot, so that a number and a lot make one unit."""
    if np.count_nonzero(np.bincount(units + 1)) * np.count_nonzero(np.bincount(lots + 1)) > 1.5 * len(units):
        return False
    return len(np.unique((units + 1) * (lots.max() + 2) + lots + 1)) == len(units)


class _Shape(Enum):
    """How the rows of each unit lie."""

    CLOSED = auto()  # failures, and then one run-out
    RISING = auto()  # at rising ages, with no run-out but perhaps the last
    OTHER = auto()


def check_repairs(account: Account, ages: Floats, upper: Floats) -> None:
    """Rows of one unit at rising ages are its repairs. `upper` is infinite for a run-out."""
    for field in account.spare():
        headed = _names_units(field)
        if not headed and (field.ordinary or field.kind is not Kind.OTHER or account.sampled is not None):
            continue
        units, cells = field.distinct
        if not 1 < len(cells) < np.count_nonzero(units >= 0):
            continue
        shape = _Shape.OTHER
        if _may_be_histories(units, account.sample_of(ages), account.sample_of(upper) < np.inf):
            shape = _shape(distinct_cells(field.column)[0], ages, upper < np.inf)
        if (headed or shape is _Shape.CLOSED) and not _in_lots(account, field):
            _report_repeats(account, field, shape, headed, len(cells))


def _names_units(field: Field) -> bool:
    words = name_words(field.label)
    nouns = words - known.NAME_WORDS
    if joined_header(field.label) in known.IDENTITY_WORDS:
        return True
    if nouns == {"part"}:  # a part number is of a kind of part
        return False
    return nouns - known.EQUIPMENT_WORDS <= known.IDENTITY_WORDS and bool(nouns or "id" in words)


def _is_identity(field: Field) -> bool:
    """A serial number or a "Pump ID" is of one unit, while a "machine" or a "part" may be many."""
    words = name_words(field.label)
    numbered = bool(words & {"id", "no", "number"}) and len(words) > 1
    return (
        not known.IDENTITY_WORDS.isdisjoint([*words, joined_header(field.label)]) or numbered
    ) and not words & {
        "specimen",
        "sample",
        "part",
        "item",
    }


def _may_be_histories(units: Ints, ages: Floats, failed: Bools | None) -> bool:
    """What holds for any choice of a log's rows: a run-out is a unit's last row, or else its ages rise."""
    named = units >= 0
    units, ages = units[named], ages[named]
    if failed is None or failed.all():
        order = np.argsort(units, kind="stable")
        steps = np.diff(ages[order])[np.diff(units[order]) == 0]
        return bool((steps >= 0).all() if failed is None else (steps > 0).all())
    failed = failed[named]
    order = np.lexsort((~failed, ages, units))
    return bool(failed[order][:-1][np.diff(units[order]) == 0].all())


def _shape(units: Ints, ages: Floats, failed: Bools) -> _Shape:
    if not _may_be_histories(units, ages, failed):
        return _Shape.OTHER
    named = units >= 0
    size = len(np.unique(units[named]))
    repeats = np.count_nonzero(named) - size
    if np.count_nonzero(~failed[named]) >= 0.75 * size and repeats >= 2:
        return _Shape.CLOSED
    return _Shape.RISING if repeats >= max(2, np.count_nonzero(named) / 4) else _Shape.OTHER


def _in_lots(account: Account, unit: Field) -> bool:
    units = unit.distinct[0]
    return any(
        _numbered_anew(units, field.distinct[0])
        for field in account.fields
        if field is not unit
        and (field.role in ("by", "covariate", "mode") or (not field.role and field.ordinary))
    )


def _report_repeats(account: Account, field: Field, shape: _Shape, headed: bool, units: int) -> None:
    repairs = f"If they are repairs of one unit, use mcf(unit={field.label!r})."
    settle = "If each row is a unit of its own, pass count=False."
    # Two types of pump on one test, each with a survivor, look like two pumps' repairs in order of age.
    closed = shape is _Shape.CLOSED and (units > 2 or np.count_nonzero(np.diff(field.distinct[0])) == 1)
    if headed and (closed or (shape is not _Shape.OTHER and _is_identity(field))):
        fault = f"Each {field.label!r} has several rows at rising ages, like a log of repairs."
        raise other_table("repairs", f"{fault} {repairs} {settle}")
    sentence = f"Every row was taken as a unit of its own, though some share a {field.label!r}."
    warns = shape is _Shape.CLOSED and units >= _LEAST_UNNAMED_UNITS
    if headed or units > 2:
        account.assume(f"{sentence} {repairs} {settle}", [field], warns=warns)


def refuse_log(account: Account, ages: Floats) -> None:
    """Before a refusal of the status: each unit's rows may end in one that differs from all before it."""
    for unit in filter(_names_units, account.spare()):
        units, cells = distinct_cells(unit.column)
        if not 1 < len(cells) < len(units) - 1 or not _may_be_histories(units, ages, None):
            continue
        for field in account.fields:
            codes, words = field.distinct
            if field is unit or field.role == "time" or len(words) > MOST_CODES:
                continue
            codes = distinct_cells(field.column)[0]
            closing = codes[np.flatnonzero(units == units[-1])[-1]]
            if _shape(units, ages, codes != closing) is _Shape.CLOSED:
                _report_repeats(account, unit, _Shape.CLOSED, True, len(cells))


def check_keys(account: Account, keys: list[Hashable], upper: Floats, *, vouched: bool) -> None:
    """`by` on the failure mode parts the failures from the units that outlived them."""
    for field in account.fields:
        if field.label not in keys or (field.ordinary and not field.sample.hasnans):
            continue
        codes, cells = field.distinct
        if len(cells) > 200:
            continue
        failed = account.sample_of(upper) < np.inf
        unlabelled = np.array(
            [as_word(cell) in known.NO_MODE_CELLS and len(as_word(cell)) != 1 for cell in cells] + [True]
        )
        if field.kind is Kind.MODE:
            unlabelled |= np.array(
                [as_word(cell) in known.NO_MODE_CELLS for cell in cells] + [True]
            ) & ~np.isin(np.append(np.arange(len(cells)), -1), codes[failed])
        remedy = (
            f"Use failure_modes(mode={field.label!r}), for which the other units are run-outs of each mode."
        )
        if failed.any() and not failed.all():
            apart = not np.isin(codes[~failed], codes[failed]).any()
            as_status = field.role != "by" and len(np.unique(codes[failed])) == 1
            if apart and not as_status and (field.kind is Kind.MODE or unlabelled[codes[~failed]].all()):
                raise DataError(
                    f"No run-out shares a group of by={field.label!r} with a failure, as when that is the "
                    f"failure mode, so each group would lose the units that outlived it. {remedy}"
                )
        if field.kind is Kind.MODE and len(cells) > 1 and (failed.all() or unlabelled[codes[~failed]].any()):
            _doubt_mode(account, field, remedy, vouched or not failed.all())
        elif account.sampled is None:
            _doubt_blank_keys(account, field, codes, len(cells))


def _doubt_mode(account: Account, field: Field, remedy: str, vouched: bool) -> None:
    words = header_words(field.label) if not field.second_choice else name_words(field.label)
    if not words <= known.FAILURE_MODE_WORDS | known.NAME_WORDS:
        return
    fault = f"With by={field.label!r}, each failure mode is fitted without the units that outlived it."
    if not vouched and not words <= {"mode", "modes"}:
        raise DataError(
            f"{fault} {remedy} If the groups are separate samples in which all failed, pass failed=True."
        )
    account.assume(f"{fault} If all modes were at work in every unit: {remedy}", [field], warns=not vouched)


def _doubt_blank_keys(account: Account, field: Field, codes: Ints, groups: int) -> None:
    """A name that is written once and then left blank below, as people do in a sheet."""
    blank = field.blank
    if groups > 1 and not blank[0] and blank.sum() >= (~blank).sum() == len(np.unique(codes[~blank])):
        filling = either(f"use df.fillna({{{field.label!r}: df[{field.label!r}].ffill()}})", "fill them in")
        sentence = f"The rows with no {field.label!r} were taken as a group of their own."
        account.assume(f"{sentence} If a blank means 'as above', {filling}.", [field], warns=True)
