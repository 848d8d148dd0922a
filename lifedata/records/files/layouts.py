"""Layouts of records other than a row for each."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.ages import holds_classes
from lifedata.records.checks import tallies
from lifedata.records.checks.calendar import look_like_calendar
from lifedata.records.columns import as_floats, value_kind
from lifedata.records.files.log import Log
from lifedata.records.headers import Kind, header_kind, header_words, name_words, split_words
from lifedata.records.status import as_word, distinct_cells

_STATUS_KINDS = {Kind.FAILED, Kind.CENSORED, Kind.STATUS}
_CENSORING_WORDS = frozenset().union(*known.CENSORING_WORDS.values()) | {"rightcensored"}
_COUNTING_WORDS = known.NUMBER_WORDS | known.POSSIBLE_COUNT_WORDS | {"of", "units"}


def as_records(frame: pd.DataFrame, log: Log) -> pd.DataFrame:
    if frame.columns.has_duplicates:
        return frame
    return _with_outcomes_stacked(_with_ends_named(frame, log), log)


def _numeric(frame: pd.DataFrame) -> list[Hashable]:
    return [name for name, column in frame.items() if value_kind(column) == "f"]


def _with_ends_named(frame: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Minitab's Start and End. Beside a status they may be the ages between which a unit was watched."""
    numbers = {"".join(split_words(str(name))): name for name in _numeric(frame)}
    ends = [next((numbers[word] for word in words if word in numbers), None) for words in known.INTERVAL_ENDS]
    kinds = {name: header_kind(name) for name in frame.columns}
    if None in ends or {Kind.TIME, Kind.LOWER, Kind.UPPER} & set(kinds.values()):
        return frame
    for name in (name for name, kind in kinds.items() if kind in _STATUS_KINDS):
        if not {as_word(cell) for cell in distinct_cells(frame[name])[1]} <= _CENSORING_WORDS:
            return frame
    if look_like_calendar(list(ends), np.concatenate([as_floats(frame[name]) for name in ends])):
        return frame
    log.add(
        None,
        "layout",
        "They are the ends of an interval, and became lower and upper.",
        f"{ends[0]} | {ends[1]}",
    )
    return frame.rename(columns=dict(zip(ends, ("lower", "upper"), strict=True)))


def _outcome_columns(frame: pd.DataFrame) -> tuple[pd.Series, pd.Series, bool | None] | None:
    """The failures and the run-outs, and whether their headers say that they count units or list ages."""
    pair: list[pd.Series] = []
    for words, single in zip(known.OUTCOME_COLUMNS, ("failure", "suspension"), strict=True):
        found = []
        for name in _numeric(frame):
            own = name_words(name)
            core = own - _COUNTING_WORDS - known.AGE_WORDS - {"to", "at"}
            if "".join(split_words(str(name))) in words or (
                len(core) == 1 and (core <= words or (core == {single} and own != core))
            ):
                found.append(name)
        if len(found) != 1:
            return None
        pair.append(frame[found[0]])
    words = header_words(pair[0].name) | header_words(pair[1].name)
    return pair[0], pair[1], False if words & known.AGE_WORDS else True if words & _COUNTING_WORDS else None


def _with_outcomes_stacked(frame: pd.DataFrame, log: Log) -> pd.DataFrame:
    found = _outcome_columns(frame)
    if found is None or any(header_kind(name) is Kind.COUNT for name in frame.columns):
        return frame
    failures, run_outs, counting = found
    rest = frame.drop(columns=[failures.name, run_outs.name])
    if (failures + run_outs == 1).all():
        return frame
    # Beside an age these two columns count units; by themselves they list ages.
    aged = any(
        header_kind(name) in (Kind.TIME, Kind.POSSIBLE_TIME, Kind.LOWER) or holds_classes(column)
        for name, column in rest.items()
    )
    if counting not in (None, aged) or not (aged or _list_ages(failures, run_outs, rest)):
        return frame
    names = f"{failures.name} | {run_outs.name}"
    failed, left = (np.nan_to_num(as_floats(column)) for column in (failures, run_outs))
    if aged and tallies.may_be_units_left(run_outs.name, failed, left):
        survivors = header_words(run_outs.name) & known.SURVIVOR_WORDS
        if not (survivors and tallies.fall_by_the_failures(failed, left)):
            return frame  # the verbs refuse it, and say how to stack it either way
        run_outs = run_outs.where(np.arange(len(left)) == len(left) - 1)
        sentence = f"{run_outs.name!r} falls by just the failures, so it was read as a running total."
        log.add(None, "layout", sentence, str(run_outs.name))
        log.assume(sentence)
    elif aged and _may_be_grouped_totals(failures, run_outs, rest):
        return frame
    log.add(
        None,
        "layout",
        f"They {'count units' if aged else 'list ages'}, and were stacked with a status.",
        names,
    )
    parts = [
        rest.assign(**{"count" if aged else "time": column, "failed": column is failures})[column.notna()]
        for column in (failures, run_outs)
    ]
    return pd.concat(parts)


def _may_be_grouped_totals(failures: pd.Series, run_outs: pd.Series, rest: pd.DataFrame) -> bool:
    """Whether the run-outs are a running total within each group of some other column."""
    for _, column in rest.items():
        codes, cells = distinct_cells(column)
        if 1 < len(cells) <= min(len(codes) / 2, 1000) and all(
            tallies.may_be_units_left(
                run_outs.name, *(np.nan_to_num(as_floats(own))[codes == code] for own in (failures, run_outs))
            )
            for code in range(len(cells))
        ):
            return True
    return False


def _list_ages(failures: pd.Series, run_outs: pd.Series, rest: pd.DataFrame) -> bool:
    ages = np.column_stack([as_floats(failures), as_floats(run_outs)])
    if (
        len(_numeric(rest))
        or (ages[:, 0] == 0).any()
        or any(value_kind(own) == "M" for _, own in rest.items())
    ):
        return False
    if len(ages) > 2 and np.allclose(np.nansum(ages[:-1], axis=0), ages[-1]):
        raise DataError(
            f"Line {failures.index[-1]} is the total of the lines above it. Delete it, or label it Total."
        )
    labelled = any(len(distinct_cells(column)[1]) == len(column) > 1 for _, column in rest.items())
    return not (labelled and (ages == np.floor(ages)).all())
