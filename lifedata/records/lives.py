"""Each row's interval of failure, from single ages, intervals or dates, and any status beside them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata.errors import DataError
from lifedata.records import detect, spans
from lifedata.records import vocabulary as known
from lifedata.records.account import Account
from lifedata.records.ages import TypedAges, as_plain_ages, typed_ages
from lifedata.records.checks import calendar, studies, tallies
from lifedata.records.checks.likeness import Rows
from lifedata.records.checks.summaries import FOOT_ROWS, check_summaries, check_unlabelled
from lifedata.records.columns import (
    as_floats,
    checked_numbers,
    is_blank,
    list_labels,
    refuse_rows,
    value_kind,
)
from lifedata.records.dated import Dated
from lifedata.records.headers import Kind
from lifedata.records.roles import is_switch
from lifedata.records.spans import Outcomes
from lifedata.records.status import as_code, as_word, distinct_cells, listed_codes, read_coded, read_outcomes
from lifedata.records.status_search import StatusSearch

_SENSES = {"failed": Kind.FAILED, "censored": Kind.CENSORED, "status": Kind.STATUS}
_END_OF_CLASS = "Run-outs that are given for a class of ages were taken to have reached its end."
_LEAST_TIES = 3  # at the oldest age, for them to suggest the end of a test
_MOST_DEAD_ON_ARRIVAL = 0.2  # of the failures, before it is remarked on


class Lives:
    """`columns` are those with a role so far, and gain the status if one is found.

    Single ages with no status are failures, or with `in_service` units that still run.
    """

    def __init__(
        self,
        account: Account,
        given: Mapping[str, object],
        columns: dict[str, pd.Series],
        *,
        in_service: bool = False,
    ) -> None:
        self._account, self._given, self._columns, self._in_service = account, given, columns, in_service
        self._switch = bool(given["failed"]) if is_switch(given.get("failed")) else None

    def from_ages(self, unit: str | None) -> tuple[Floats, Floats]:
        account, column, named = self._account, self._columns["time"], "time" in self._given
        typed = typed_ages(column)
        plain = column if typed is None else pd.Series(typed.lower, column.index, name=column.name)
        ages = checked_numbers(plain, "age", time_unit=unit)
        check_summaries(account, ages)
        calendar.check_not_dates(account, account.having("time"), named=named)
        detect.check_inexact(account)
        detect.refuse_mixed_units(account)
        if typed is not None and (typed.lower < typed.upper).any():
            return self._from_typed(typed)
        rows = Rows.of(account, ages, ages)
        search = StatusSearch(account, rows, None)
        if self._in_service:
            return self._of_fleet(search, ages)
        settled = None if named or self._switch is not None else f"time={column.name!r}"
        try:
            status = self._status(search, None)
            if status is None and self._switch is None:
                self._assume_all_failed(search, rows)
        except DataError:
            # The fault with the status may be only a sign of something else.
            check_unlabelled(account, ages, settled)
            if "count" not in self._given:
                studies.refuse_log(account, ages)
            raise
        if status is None or (value_kind(status[1]) == "O" and is_blank(status[1].iloc[-FOOT_ROWS:]).any()):
            check_unlabelled(account, ages, settled)
        if status is not None:
            lower, upper = spans.at_single_ages(ages, *status)
        else:
            lower, upper = ages, np.full(len(ages), np.inf) if self._switch is False else ages
        (field,) = account.having("time")
        calendar.check_placeholder(account, field, ages, open_end=False, refuse=not named, failed=upper)
        return lower, upper

    def _of_fleet(self, search: StatusSearch, ages: Floats) -> tuple[Floats, Floats]:
        if (status := self._status(search, None)) is not None:
            return spans.at_single_ages(ages, *status)
        if self._switch is None:
            search.doubt_in_service()
        return ages, ages if self._switch else np.full(len(ages), np.inf)

    def _assume_all_failed(self, search: StatusSearch, rows: Rows) -> None:
        account = self._account
        studies.refuse_other_tables(account, rows)
        search.check_default("Every row was taken as a failure")
        oldest = rows.lower == rows.lower.max()
        others = rows.lower[~oldest]
        if oldest.sum() >= _LEAST_TIES and 0 < len(others) < 1.25 * len(np.unique(others)):
            account.assume(
                "There is no status, so the rows that share the oldest age were taken as failures. If the "
                "test stopped there, add a status; if not, pass failed=True."
            )

    def _from_typed(self, typed: TypedAges) -> tuple[Floats, Floats]:
        account, column, running = self._account, self._columns["time"], typed.upper == np.inf
        if self._switch is not None:
            fault = f"a mark that contradicts failed={self._switch}"
            refuse_rows(
                column, running == self._switch, fault, "Leave failed= out: 1500+ and >1500 are run-outs."
            )
        rows = Rows.of(account, typed.lower, typed.upper)
        search = StatusSearch(account, rows, running)
        status = self._status(search, running)
        if status is None:
            if self._switch is None:
                search.refuse_tallies()
                search.check_default("Every row with no + or > was taken as a failure")
            return typed.lower, typed.upper
        outcomes, stated = status
        found_failed = (typed.lower == 0) & (typed.upper > 0) & (outcomes == 0) & ~running
        marked = column.astype(str).str.contains("[<≤＜]").to_numpy(bool)
        fault, remedy = f"a status that contradicts the mark in {column.name!r}", "Correct one of them."
        refuse_rows(stated, (running & (outcomes != 0)) | (found_failed & marked), fault, remedy)
        if ((outcomes == 0) & (typed.lower < typed.upper) & ~running).any():
            account.assume(_END_OF_CLASS, account.having("time"))
        return spans.with_outcomes(typed.lower, typed.upper, outcomes, stated, runs_to_upper=True)

    def from_intervals(self, unit: str | None, *, standard: bool) -> tuple[Floats, Floats]:
        account, starts, ends = self._account, self._columns["lower"], self._columns["upper"]
        lower, upper = (as_floats(as_plain_ages(column), unit) for column in (starts, ends))
        if self._switch is False:
            raise DataError("failed=False does not go with lower= and upper=. If none failed, pass time=.")
        check_summaries(account, lower)
        named = "lower" in self._given or "upper" in self._given
        if not standard:
            calendar.check_not_dates(account, account.having("lower") + account.having("upper"), named=named)
        if self._switch is None and (not standard or account.spare(*_SENSES.values())):
            running = ~(upper < np.inf)
            sampled = np.where(account.sample_of(running), np.inf, account.sample_of(upper))
            search = StatusSearch(account, Rows(account, account.sample_of(lower), sampled), running)
            if standard:
                search.doubt_standard()
            elif (status := self._status(search, running, intervals=True, ends_named=named)) is not None:
                classes = spans.run_outs_share_classes(lower, upper, status[0])
                if classes and not detect.is_last_seen(starts.name):
                    account.assume(_END_OF_CLASS, account.having("upper"))
                runs_to_upper = classes or detect.is_last_seen(starts.name)
                lower, upper = spans.with_outcomes(lower, upper, *status, runs_to_upper=runs_to_upper)
            elif not running.any():
                search.refuse_tallies()
                search.check_default("Every interval was taken as a failure")
        lower, upper = spans.checked_intervals(lower, upper, starts, ends)
        for field in [] if standard else account.having("upper"):
            calendar.check_placeholder(account, field, upper, open_end=True, refuse=not named, failed=upper)
        return lower, upper

    def from_dates(self, dated: Dated) -> tuple[Floats, Floats]:
        account, ages, running = self._account, dated.ages, dated.running
        lower, upper = ages, np.where(running | (self._switch is False), np.inf, ages)
        search = StatusSearch(account, Rows.of(account, lower, upper), running)
        status = self._status(search, running)
        if status is not None:
            lower, upper = spans.at_single_ages(ages, *status)
            fault, remedy = "no end date for a failure", "Fill in the date on which it failed."
            refuse_rows(dated.end, running & (upper < np.inf), fault, remedy)
        elif self._switch is None:
            search.check_default(f"Every date in {dated.end.name!r} was taken as a failure")
            self._doubt_last_date(dated)
        self._doubt_first_day(dated, upper)
        return lower, np.where(upper == 0, dated.resolution, upper)

    def _doubt_first_day(self, dated: Dated, upper: Floats) -> None:
        """An export may fill an empty end date with the start."""
        at_once, failures = np.count_nonzero(upper == 0), np.count_nonzero(upper < np.inf)
        if at_once >= _LEAST_TIES and at_once >= _MOST_DEAD_ON_ARRIVAL * failures:
            self._account.assume(
                f"The {at_once:,} rows whose {dated.end.name!r} is their start date were taken to have "
                "failed at once. If that date is only a filler, leave it blank and pass as_of=.",
                self._account.having("end"),
            )

    def _doubt_last_date(self, dated: Dated) -> None:
        """An export may give running units the day on which it was made."""
        if dated.running.any():
            return
        last = (dated.end == dated.end.max()).to_numpy()
        others = dated.end[~last].value_counts()
        if last.sum() >= _LEAST_TIES and len(others) and last.sum() >= 3 * others.max():
            self._account.assume(
                f"The {last.sum():,} rows that share the last date in {dated.end.name!r} were taken as "
                "failures. If they still ran then, leave that date blank and pass as_of=; if not, pass "
                "failed=True.",
                self._account.having("end"),
                warns=True,
            )

    def _status(
        self,
        search: StatusSearch,
        running: Bools | None,
        *,
        intervals: bool = False,
        ends_named: bool = False,
    ) -> tuple[Outcomes, pd.Series] | None:
        """The outcomes and their column, whether named or found; None if there is none."""
        if self._switch is not None:
            return None
        for role, kind in _SENSES.items():
            if role in self._columns:
                column = self._columns[role]
                if "failure_codes" in self._given:
                    self._doubt_codes(column)
                    return read_coded(column, self._given["failure_codes"], running), column
                self._doubt_sense(role, column)
                return read_outcomes(column, kind, running), column
        found = search.find(intervals=intervals, ends_named=ends_named)
        if found is None:
            return None
        self._columns["status"] = found[0].column
        return found[1], found[0].column

    def _doubt_sense(self, role: str, column: pd.Series) -> None:
        if role == "failed" and tallies.speaks_of_run_outs(column.name) and column.dtype.kind in "biuf":
            sentence = (
                f"1 under {column.name!r} was taken as a failure, though its header speaks of run-outs."
            )
            self._account.assume(
                f"{sentence} If 1 is a run-out, pass censored={column.name!r}.", self._account.having(role)
            )

    def _doubt_codes(self, column: pd.Series) -> None:
        listed = {as_code(code) for code in listed_codes(self._given["failure_codes"])}
        cells = distinct_cells(self._account.having("status")[0].sample)[1]
        failures = known.FAILURE_STATUSES - {"f"}
        if left_out := [own for own in cells if as_word(own) in failures and as_code(own) not in listed]:
            sentence = (
                f"In {column.name!r}, {list_labels(left_out)} is not among failure_codes=, so it is a "
                "run-out."
            )
            self._account.assume(sentence, self._account.having("status"))
