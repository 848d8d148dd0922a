"""Roles that mean the same in every partition of a Dask frame, and predictions for such a frame."""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

import pandas as pd

from lifedata._arrays import Bools, Ints
from lifedata.errors import DataError
from lifedata.records import assumptions, read_records, value_kind
from lifedata.records.ages import typed_ages
from lifedata.records.assumptions import Assumption
from lifedata.records.fleet import Layout, fleet_roles, read_fleet
from lifedata.records.roles import STATUS_KEYWORDS
from lifedata.records.status import (
    OUTCOME_OF_WORD,
    Outcome,
    as_code,
    as_word,
    read_coded,
    read_outcomes,
    sense_of,
)

if TYPE_CHECKING:
    import dask.dataframe as dd

_Answer = TypeVar("_Answer")

_OUTCOME = "outcome, as settled for all partitions"
_OUTCOME_WORDS = {
    Outcome.RUNNING: "running",
    Outcome.FAILED: "failed",
    Outcome.EXACT: "exact",
    Outcome.LEFT: "left censored",
    Outcome.INTERVAL: "interval censored",
}


@dataclass(frozen=True)
class Settled:
    """Roles that mean the same in every partition."""

    roles: dict[str, object]
    words: dict[object, str] | None = None  # what each value of a column of words or codes means
    found: dict[str, Hashable] | None = None  # what a partition must also find, where no column is the status
    assumed: tuple[Assumption, ...] = ()  # on the evidence of the first rows

    def outcomes(self, part: pd.DataFrame) -> pd.Series:
        """The key None of `words` stands for the blanks among ticks."""
        assert self.words is not None
        found = part[self.roles["status"]].astype(object).map(self.words).astype(object)
        return found.where(found.notna(), self.words[None]) if None in self.words else found

    def prepared(self, part: pd.DataFrame) -> pd.DataFrame:
        if self.words is not None:
            part = part.copy(deep=False)
            part[self.roles["status"]] = self.outcomes(part)
        if self.found is not None:
            with assumptions.collecting():
                if read_records(part, self.roles).columns != self.found:
                    raise DataError(
                        "Partitions differ in what their columns seem to mean. Name the status column by "
                        "keyword."
                    )
        return part


def settle(frame: "dd.DataFrame", sample: pd.DataFrame, roles: dict[str, object]) -> Settled:
    roles = {key: value for key, value in roles.items() if value is not None}
    named = next((key for key in STATUS_KEYWORDS if key in roles and not isinstance(roles[key], bool)), None)
    settled = Settled(roles)
    if named and (named == "status" or value_kind(sample[roles[named]]) == "O"):
        settled = in_words(frame, roles[named], named, roles)
    with assumptions.collecting() as accounts:
        found = dict(read_records(settled.prepared(sample), settled.roles).columns)
    assumed = tuple(assumptions.gathered(accounts))
    if named:
        return Settled(found | settled.roles, settled.words, assumed=assumed)
    if "status" not in found:
        return Settled(roles, found=None if "failed" in roles else found, assumed=assumed)
    status = found.pop("status")
    keyword = sense_of(status).name.lower()
    if status not in sample.columns or value_kind(sample[status]) in "fb":
        return Settled(found | roles | {keyword: status}, assumed=assumed)
    settled = in_words(frame, status, keyword, found | roles)
    return Settled(settled.roles, settled.words, assumed=assumed)


def in_words(frame: "dd.DataFrame", status: object, keyword: str, roles: dict[str, object]) -> Settled:
    """Some words have their meaning only beside others, which a partition may lack."""
    values = frame[status].drop_duplicates().compute().reset_index(drop=True)
    blank = (values.isna() | values.astype(object).map(as_code).eq("")).to_numpy(bool)
    outcomes: Ints | Bools
    if "failure_codes" in roles:
        outcomes = read_coded(values, roles["failure_codes"], blank)
    else:
        outcomes = read_outcomes(values, sense_of(keyword), blank)
    words = {
        value: _OUTCOME_WORDS[Outcome(int(own))]
        for value, own in zip(values[~blank], outcomes[~blank], strict=True)
    }
    others = {key: value for key, value in roles.items() if key not in (*STATUS_KEYWORDS, "failure_codes")}
    if keyword != "status" and blank.any() and len(words) == 1:  # ticks, whose blanks have a meaning
        words[None] = _OUTCOME_WORDS[Outcome(int(read_outcomes(values, sense_of(keyword))[blank][0]))]
    return Settled(others | {"status": status}, words)


def first_rows(frame: "dd.DataFrame") -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Insufficient elements")
        for number in range(frame.npartitions):
            if len(rows := frame.partitions[number].head(1000, npartitions=-1, compute=False).compute()):
                return rows
    raise DataError("The frame has no rows. Check the filter or the files that it came from.")


class Call(Generic[_Answer]):
    """A call for each partition, whose arguments are hidden so that Dask does not take them for tasks."""

    def __init__(self, function: Callable[..., _Answer], *arguments: object) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self, part: pd.DataFrame) -> _Answer:
        return self._function(part, *self._arguments)


def predict_partitions(
    predict: Callable[..., pd.DataFrame],
    layout: Layout,
    frame: "dd.DataFrame",
    options: dict[str, object],
    roles: dict[str, object],
) -> "dd.DataFrame":
    """Each partition is scored where it lies, lazily."""
    import dask

    sample = _telling_rows(frame, roles, layout)
    empty = predict(sample, **options | roles | {"bounds": None}).iloc[:0]
    with assumptions.collecting():
        found = read_fleet(sample, roles | {"count": False}, layout, ()).columns
    named, settled, marked = fleet_roles(sample, roles, layout), Settled(roles), None
    keyword = next((key for key in STATUS_KEYWORDS if key in found), None)
    if (
        keyword
        and found[keyword] in sample.columns
        and (value_kind(sample[found[keyword]]) == "O" or "failure_codes" in named)
    ):
        codes = {key: named[key] for key in named.keys() & {"failure_codes"}}
        sense = keyword if keyword in named else sense_of(found[keyword]).name.lower()
        settled = in_words(frame, found[keyword], sense, roles | codes)
    elif (
        not keyword
        and "failed" not in named
        and found.get("time") in sample.columns
        and _has_marks(sample[found["time"]])
    ):
        marked = found["time"]
    task = dask.delayed(Call(_predict, predict, settled, options, marked), traverse=False)
    return frame.map_partitions(_apply, task, meta=empty, enforce_metadata=False)


def _telling_rows(frame: "dd.DataFrame", roles: dict[str, object], layout: Layout) -> pd.DataFrame:
    """The first rows, and one for each value of a possible status or kind of age that they may lack."""
    first = first_rows(frame)
    statuses, parts = (
        [own for key in STATUS_KEYWORDS for own in (roles.get(key), layout.roles.get(key))],
        [first],
    )
    for label, column in first.items():
        text = value_kind(column) == "O"
        words = set(map(as_word, column.dropna().unique())) if text else set()
        if label in statuses or (words and words <= OUTCOME_OF_WORD.keys()):
            parts.append(frame.drop_duplicates(subset=[label]).compute())
        elif (
            text and column.dropna().astype(str).str.fullmatch(r"[\d.,]+").all()
        ):  # ages, with no mark so far
            parts += [frame.map_partitions(_first_marked, label, meta=frame._meta).compute()]
    return pd.concat([own for own in parts if len(own)])


def _first_marked(part: pd.DataFrame, label: Hashable) -> pd.DataFrame:
    return part[part[label].astype(str).str.contains("[-+<>≤≥]").fillna(False).astype(bool)].head(1)


def _has_marks(ages: pd.Series) -> bool:
    typed = typed_ages(ages)
    return typed is not None and bool((typed.lower < typed.upper).any())


def _apply(part: pd.DataFrame, task: Call[pd.DataFrame]) -> pd.DataFrame:
    return task(part)


def _predict(
    part: pd.DataFrame,
    predict: Callable[..., pd.DataFrame],
    settled: Settled,
    options: dict[str, object],
    marked: Hashable,
) -> pd.DataFrame:
    """In the column `marked`, some ages have a mark such as +, so that the plain ones are failures."""
    options = options | settled.roles
    with assumptions.collecting():  # the first rows have given any warning
        if settled.words is not None:
            scored = predict(
                part.assign(**{_OUTCOME: settled.outcomes(part)}), **options | {"status": _OUTCOME}
            )
            return scored.drop(columns=_OUTCOME)
        if marked is not None and len(part) and not _has_marks(part[marked]):
            options |= {"failed": True}
        return predict(part, **options)
