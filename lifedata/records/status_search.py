"""Finding the status column, or making sure that there is none before a default takes its place."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Ints
from lifedata._lazy import cached_property
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field, names
from lifedata.records.advice import ALL_FAILED, either, failed_where_filled
from lifedata.records.checks import likeness, tallies
from lifedata.records.checks.likeness import Likeness, Rows
from lifedata.records.columns import list_labels, value_kind
from lifedata.records.headers import Kind, header_words, names_origin, split_words
from lifedata.records.status import (
    FLAG_WORDS,
    OUTCOME_OF_WORD,
    STATUS_WORDS,
    YES_BESIDE,
    Outcome,
    as_code,
    as_word,
    distinct_cells,
    mentions,
    read_outcomes,
    sense_of,
)

STATUS_KINDS = (Kind.FAILED, Kind.CENSORED, Kind.STATUS)
_NO_STATUS_KINDS = (Kind.COUNT, Kind.ENTRY, Kind.TIME, Kind.POSSIBLE_TIME)

# A "c" or an "s" among other letters is a lot or a size.
_TELLING_WORDS = (STATUS_WORDS | known.STATUS_HINTS) - {"c", "s"}
_PLAIN_RUN_OUTS = (known.RUN_OUT_STATUSES | known.PLANNED_REMOVALS) - known.INSPECTION_STATUSES - {"c", "s"}
_YES_NO_PAIRS = [set(pair) for pair in YES_BESIDE.items() if len(pair[0]) > 1]
_SIDES = {"left", "right"}  # of a vehicle, unless something else says that they are kinds of censoring
_NO_JOINERS = str.maketrans("", "", " _'’-")
_MOST_STATUSES = 50  # a column with more distinct values is names, remarks or measurements
_MOST_REMARKS = 3000  # distinct ones that are searched for word of a run-out


@dataclass(frozen=True)
class _Cells:
    """The distinct values of a spare field, in the rows that would otherwise count as failures."""

    field: Field
    ended: Bools | None  # None: every row

    @cached_property
    def distinct(self) -> tuple[list[object], bool]:
        """The values, and whether any cell is missing. In a large frame they may be those of its sample."""
        field = self.field
        if field.holds in "mM":
            return ["?"], field.column.hasnans
        positions, cells = field.distinct
        if field.is_sampled and not self._may_hide_status():
            if self.ended is not None:
                positions, cells = distinct_cells(field.sample[field.sample_of(self.ended)])
        elif self.ended is not None:
            positions, cells = distinct_cells(field.column[self.ended])
        elif field.is_sampled:
            positions, cells = distinct_cells(field.column)
        return cells, bool(positions.min(initial=0) < 0)

    def _may_hide_status(self) -> bool:
        """Whether the sample leaves room for a status whose rarer value it missed."""
        cells = self.field.distinct[1]
        if len(cells) > _MOST_STATUSES or self.field.ordinary:
            return False
        worded = self.field.holds == "O" and any(as_word(cell) in OUTCOME_OF_WORD for cell in cells)
        return worded or len(cells) < 2 or self.field.blank.any() or self.field.kind is not Kind.OTHER

    @cached_property
    def words(self) -> set[str]:
        """With "" for a blank, and "?" in place of very many."""
        cells, missing = self.distinct
        words = {as_word(cell) for cell in cells} if len(cells) <= _MOST_STATUSES else {"?"}
        return words | {""} if missing else words

    @property
    def filled(self) -> set[str]:
        return self.words - {""}

    @property
    def are_flags(self) -> bool:
        return bool(self.filled) and (self.filled <= FLAG_WORDS | {"-1", "x"} or self.filled in _YES_NO_PAIRS)

    def mentioning(self, phrases: frozenset[str]) -> list[object]:
        """The values that hold one of the phrases, in whatever sentence."""
        if self.field.holds != "O" or self.field.ordinary:
            return []
        return _mentioning(self.distinct[0], phrases)

    @cached_property
    def run_outs(self) -> list[object]:
        """The values that say in words that a unit had not failed."""
        few = self.distinct[0] if len(self.distinct[0]) <= _MOST_STATUSES and not self.field.ordinary else []
        plain = [cell for cell in few if as_word(cell) in _PLAIN_RUN_OUTS]
        if self.field.kind not in STATUS_KINDS and not self.words & known.FAILURE_STATUSES:
            plain = [
                cell for cell in plain if as_code(cell) != "suspension"
            ]  # it may be the part that failed
        return list(dict.fromkeys([*plain, *self.mentioning(known.RUN_OUT_PHRASES)]))


class StatusSearch:
    """`rows` are as the ages alone would have them; `running` marks those that they show to be run-outs.

    Dates and intervals say by themselves which units failed, so beside them it takes more to be refused.
    """

    def __init__(self, account: Account, rows: Rows, running: Bools | None) -> None:
        self._account, self._rows, self._running = account, rows, running
        self._ended = None if running is None or not running.any() else ~running
        self._seen: dict[Field, _Cells] = {}

    def find(self, *, intervals: bool, ends_named: bool) -> tuple[Field, Ints | Bools] | None:
        headed = self._account.spare(*STATUS_KINDS)
        first = [field for field in headed if not field.second_choice]
        if intervals:
            first = [field for field in first if not self._adds_nothing(field, ends_named)]
        if sensed := [field for field in first if field.kind is not Kind.STATUS]:
            # Beside "failed", a "state" may be a place and a "status" a workflow step: only words count.
            spelt = [field for field in first if field not in sensed and self._spells_out(field)]
            return self._read([*sensed, *spelt], "Its header says so.")
        if first:
            return self._read(
                [field for field in first if self._has_codes(field)] or first, "Its header says so."
            )
        if spelt := self._spelt_out(intervals):
            return self._read(spelt, "It holds nothing but status words.")
        if self._running is None or self._ended is None:
            others = [field for field in headed if field.second_choice]
        else:
            others = [field for field in headed if field.second_choice and self._says_running(field)]
        if others := [field for field in others if self._has_codes(field) or self._has_few_words(field)]:
            return self._read(others, "Its header says so.")
        return None

    def _cells(self, field: Field) -> _Cells:
        return self._seen.setdefault(field, _Cells(field, self._ended))

    def _all_words(self, field: Field) -> set[str]:
        return self._cells(field).words if self._ended is None else _Cells(field, None).words

    def _has_codes(self, field: Field) -> bool:
        cells = self._cells(field)
        lettered = field.kind is not Kind.STATUS and cells.filled in map(set, YES_BESIDE.items())
        return (
            cells.are_flags
            or lettered
            or any(word in OUTCOME_OF_WORD or word.isdigit() for word in cells.words - {"ok"})
        )

    def _has_few_words(self, field: Field) -> bool:
        return self._running is None and field.kind is Kind.STATUS and len(self._cells(field).filled) == 2

    def _says_running(self, field: Field) -> bool:
        return len(self._cells(field).words) > 1 or bool(self._cells(field).run_outs)

    def _adds_nothing(self, field: Field, ends_named: bool) -> bool:
        """Whether a status of unknown codes may be passed over, since the intervals tell the outcome."""
        try:
            read_outcomes(field.column, sense_of(field.label), self._running)
        except DataError:
            if self._ended is None or self._cells(field).run_outs:
                return ends_named and not self._cells(field).run_outs
            return ends_named or self._cells(field).words.isdisjoint(_Cells(field, self._running).words)
        return False

    def _spells_out(self, field: Field) -> bool:
        """Both outcomes must appear: a column of nothing but "S" or "OK" could be about anything."""
        if field.holds != "O" or len(field.distinct[1]) > _MOST_STATUSES:
            return False
        words = self._cells(field).words
        if not words <= OUTCOME_OF_WORD.keys() or (field.ordinary and max(map(len, words), default=0) <= 1):
            return False
        words = self._all_words(field) - {""}
        if not words <= OUTCOME_OF_WORD.keys() or words <= _SIDES:
            return False
        outcomes = {OUTCOME_OF_WORD[word] for word in words}
        return len(outcomes) > 1 and (Outcome.RUNNING in outcomes or Outcome.FAILED not in outcomes)

    def _spelt_out(self, intervals: bool) -> list[Field]:
        fields = [field for field in self._account.spare() if self._spells_out(field)]
        if self._running is not None:
            fields = [field for field in fields if self._fits_the_ends(field, intervals)]
        plain = [field for field in fields if self._cells(field).words <= STATUS_WORDS and not field.in_index]
        return plain or fields

    def _fits_the_ends(self, field: Field, intervals: bool) -> bool:
        """A column that calls a running unit failed, or says only pass and fail, is of some other test."""
        if self._all_words(field) - {""} <= known.INSPECTION_STATUSES:
            return False
        open_words = set() if self._ended is None else _Cells(field, self._running).filled
        allowed = (Outcome.RUNNING, Outcome.EXACT, Outcome.LEFT) if intervals else (Outcome.RUNNING,)
        return all(OUTCOME_OF_WORD[word] in allowed for word in open_words) or bool(
            self._cells(field).run_outs
        )

    def _read(self, fields: list[Field], why: str) -> tuple[Field, Ints | Bools]:
        """The first of the candidates, provided that no other tells a different story."""
        columns = [self._account.take(field, "status", why) for field in fields]
        try:
            first, *others = (read_outcomes(own, sense_of(own.name), self._running) for own in columns)
        except DataError as error:
            if len(fields) == 1:
                raise
            raise _rival_statuses(fields) from error
        if any(not np.array_equal(other != 0, first != 0) for other in others):
            raise _rival_statuses(fields)
        if value_kind(columns[0]) == "O" and self._cells(fields[0]).words & known.PLANNED_REMOVALS:
            sentence = (
                f"In {fields[0].label!r}, scheduled removals were taken as run-outs and the rest as failures."
            )
            self._account.assume(sentence, fields[:1])
        return fields[0], first

    def check_default(self, default: str) -> None:
        """No status was found. Refuse what plainly says that units survived, and name what may."""
        spare = [field for field in self._account.spare() if field.kind not in (Kind.COUNT, Kind.ENTRY)]
        if self._running is None:
            self._refuse_key()
            self.refuse_tallies()
        judged = {field: self._judge(field) for field in spare if field.label != "mixture_status"}
        self._account.set_aside(
            default,
            "If {} tells failures from run-outs, pass status={}, failure_codes=[...]; if not, failed=True.",
            *likeness.sorted_by_likeness(judged),
        )

    def doubt_in_service(self) -> None:
        """No status was found in a fleet. Name what may mark units that have failed."""
        judged = {}
        for field in (own for own in self._account.spare() if own.kind not in _NO_STATUS_KINDS):
            cells = self._cells(field)
            telling = cells.words & (known.FAILURE_STATUSES - {"f"}) or (
                cells.are_flags and len(cells.words) > 1
            )
            ended = field.kind is Kind.MODE or (field.holds == "M" and "" in cells.words)
            plain = not field.ordinary and (telling or (ended and bool(cells.filled)))
            judged[field] = (
                Likeness.LOOKS if plain else min(likeness.as_status(field, self._rows), Likeness.COULD)
            )
        self._account.set_aside(
            "Every unit was taken as in service",
            "If {} tells which have failed, pass status={}, failure_codes=[...]; if not, failed=False.",
            *likeness.sorted_by_likeness(judged),
        )

    def refuse_tallies(self) -> None:
        counted = [field for field in self._account.spare() if not field.in_index and tallies.is_tally(field)]
        if self._running is not None and not any(tallies.speaks_of_run_outs(own.label) for own in counted):
            return  # beside intervals, failures alone are the count, and are left to the search for that
        if counted:
            tallies.refuse_tallies(self._account, counted)
        if self._running is None:
            tallies.refuse_crosstab(self._account)

    def doubt_standard(self) -> None:
        """The form of `records()` is read as it stands, even beside a status that says otherwise."""
        self._account.set_aside(
            "The rows were read as lower and upper have them",
            "If {} is the status, pass status={}; if not, failed=True.",
            [],
            [own for own in self._account.spare(*STATUS_KINDS) if self._has_run_outs(own)],
        )

    def _has_run_outs(self, field: Field) -> bool:
        cells = self._cells(field)
        return bool(cells.run_outs or (self._spells_out(field) and cells.words & known.RUN_OUT_STATUSES))

    def _refuse_key(self) -> None:
        for field in self._account.having("by"):
            if (field.kind in STATUS_KINDS and not field.second_choice) or self._spells_out(field):
                raise DataError(
                    f"The by column {field.label!r} looks like the status, and there is no other. If it is, "
                    f"also pass it as failed=, censored= or status=. {ALL_FAILED}"
                )

    def _judge(self, field: Field) -> Likeness:
        if field.ordinary and self._running is None and (grade := _despite_header(field)):
            return grade
        if field.ordinary and (field.holds in "fb" or (field.holds == "O" and len(field.distinct[1]) > 2)):
            return Likeness.NONE
        cells = self._cells(field)
        if cells.run_outs:
            raise _worded_run_outs(cells)
        if self._running is None and not field.in_index:
            _refuse_lookalike(cells)
        if cells.words - known.FAILURE_STATUSES <= known.FORCED_REMOVALS:
            return Likeness.NONE
        mixed = len(cells.words) > 1
        if (
            cells.are_flags
            and (
                field.kind in (*STATUS_KINDS, Kind.POSSIBLE_STATUS) or (field.in_index and not field.ordinary)
            )
            and mixed
        ):
            return Likeness.LOOKS
        if cells.mentioning(known.NO_FAULT_PHRASES) or (field.ordinary and cells.words == {"f", "s"}):
            return Likeness.LOOKS
        if self._running is not None and not mixed:
            return Likeness.NONE
        if field.holds == "M":
            return Likeness.COULD if self._running is None and "" in cells.words else Likeness.NONE
        if field.kind in STATUS_KINDS and mixed:
            return Likeness.LOOKS if len(cells.words) <= 3 else Likeness.COULD
        by_content = likeness.as_status(field, self._rows)
        unseen = not field.ordinary and mixed and "?" not in cells.words and field.is_sampled
        return max(by_content, Likeness.COULD if unseen else Likeness.NONE)


def _despite_header(field: Field) -> Likeness:
    """Flags, or words for a run-out, under the header of a measurement or a name."""
    cells = field.distinct[1]
    if field.holds in "fb" and len(cells) == 2 and set(cells) == {0, 1} and not names_origin(field.label):
        return Likeness.LOOKS if header_words(field.label) & known.EVENT_WORDS else Likeness.COULD
    if field.holds != "O" or len(cells) < 2:
        return Likeness.NONE
    few = map(as_word, cells if len(cells) <= _MOST_STATUSES else [])
    if any(len(word) > 3 and word != "suspension" and word in _PLAIN_RUN_OUTS for word in few):
        return Likeness.LOOKS
    return Likeness.LOOKS if _mentioning(cells, known.RUN_OUT_PHRASES) else Likeness.NONE


def _mentioning(cells: list[object], phrases: frozenset[str]) -> list[object]:
    cells = cells[:_MOST_REMARKS]
    letters = "\n".join(map(str, cells)).casefold().translate(_NO_JOINERS)
    present = frozenset(phrase for phrase in phrases if phrase in letters)
    return [cell for cell in cells if mentions(cell, present)] if present else []


def _rival_statuses(fields: list[Field]) -> DataError:
    return DataError(
        f"More than one column could be the status, and they do not plainly agree: {names(fields)}. "
        "Choose one with failed=, censored= or status=, as in "
        f"{sense_of(fields[0].label).name.lower()}={fields[0].label!r}."
    )


def _worded_run_outs(cells: _Cells) -> DataError:
    name, shown = cells.field.label, cells.run_outs
    start = f"There is no clear status column, but {name!r} looks like one: it holds {list_labels(shown, 3)}."
    rest = [cell for cell in cells.distinct[0] if cell not in shown]
    if cells.field.in_index and name not in cells.field.column.index.names:
        remedy = "It is the index: call df.reset_index() first."
    elif len(shown) > 10:
        remedy = "Add a column 'failed' with 0 for those units and 1 for the others."
    elif "" in cells.words or len(rest) > 10 or not rest:
        remedy = "If only those are run-outs, " + either(
            f"use df.assign(censored=df[{name!r}].isin({shown!r})).",
            "add a column 'failed' with 0 in those lines and 1 in the others.",
        )
    else:
        remedy = (
            f"List the values that mean failure: if all the others do, pass status={name!r}, "
            f"failure_codes={rest!r}."
        )
    return DataError(f"{start} {remedy} Only if those units failed too, pass failed=True.")


def _refuse_lookalike(cells: _Cells) -> None:
    field, words, name = cells.field, cells.words, cells.field.label
    if field.holds == "M" and "" in words:
        raise DataError(
            f"There is no status column, and the rows with no date in {name!r} may be units still "
            f"running. If they are, {failed_where_filled(name)}. {ALL_FAILED}"
        )
    if field.kind is Kind.MODE:
        if words & known.NO_MODE_CELLS and cells.filled:
            fillers = [
                cell for cell in distinct_cells(field.column)[1] if as_word(cell) in known.NO_MODE_CELLS
            ]
            raise DataError(
                f"There is no status column, and {name!r} has rows with no failure mode, which may be "
                f"run-outs. If they are, {failed_where_filled(name, fillers)}; for codes, pass "
                f"status={name!r}, failure_codes=[...]. {ALL_FAILED}"
            )
        return
    if field.ordinary or not cells.filled or (words <= known.FAILURE_STATUSES and words != {"f"}):
        return
    written = {"".join(split_words(str(cell))) for cell in cells.distinct[0][:_MOST_STATUSES]} & words
    lettered = len(cells.filled) > 3 and max(map(len, words)) == 1
    statuses = cells.filled <= STATUS_WORDS or bool(written & _TELLING_WORDS and not lettered)
    if not (cells.are_flags or statuses or (field.kind is Kind.POSSIBLE_STATUS and not field.second_choice)):
        return
    flags = f"Pass failed={name!r} if 1 or true is a failure, censored={name!r} if it is a run-out, or"
    if tallies.speaks_of_run_outs(name):
        flags = f"Pass censored={name!r} if 1 or true is a run-out, or"
    elif not cells.are_flags:
        flags = "If it is, pass"
    blanks = " Fill its blanks first." if "" in words else ""
    raise DataError(
        f"There is no clear status column, but {name!r} looks like one. {flags} status={name!r} with "
        f"failure_codes=[...].{blanks} {ALL_FAILED}"
    )
