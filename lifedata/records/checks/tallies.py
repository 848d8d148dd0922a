"""Tables that count failures, survivors or units at risk in columns of their own, and running totals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field, names
from lifedata.records.advice import ALL_FAILED, drop_column, either
from lifedata.records.headers import Kind, header_words, joined_header
from lifedata.records.status import OUTCOME_OF_WORD, Outcome, as_word

_RUN_OUT_WORDS = (
    known.OUTCOME_COLUMNS[1] | known.SURVIVOR_WORDS | known.CENSORED_HEADERS | known.RUN_OUT_PHRASES
) | {"ncensored", "numbercensored", "nsuspended", "working", "intact", "active"}
_FAILURE_WORDS = known.OUTCOME_COLUMNS[0] | known.TALLY_WORDS | {"returned", "deaths"}
_OWN_LINES = "give the failures and the run-outs lines of their own, with a status and a count"
_LAST_SEEN_LINE = "put each unit in the one line at which it was last seen, with a status and a count"


def speaks_of_run_outs(label: object) -> bool:
    """Whether the header is about units that did not fail, so that 1 under it is no failure."""
    words = header_words(label)
    negated = "not" in words and not words.isdisjoint(known.FAILED_HEADERS)
    about = not _RUN_OUT_WORDS.isdisjoint([*words, joined_header(label)]) and words.isdisjoint(
        known.FAILED_HEADERS
    )
    return (negated or about) and not words & {"0", "1"}  # a legend may say anything


def is_tally(field: Field) -> bool:
    """Numbers under a header such as `failures`, `No. suspended`, `total_repairs` or `r`."""
    words = header_words(field.label)
    numbered = bool(words & (known.NUMBER_WORDS | known.POSSIBLE_COUNT_WORDS | {"units"}))
    headed = (
        field.kind is Kind.TALLY
        or words == {"r"}
        or bool(words & (known.TALLY_WORDS | known.OUTCOME_COLUMNS[1] - {"censored", "suspended"}))
        or (numbered and bool(words & (_FAILURE_WORDS | _RUN_OUT_WORDS)))
    )
    if not headed or words & {"0", "1"} or field.kind in (Kind.TIME, Kind.POSSIBLE_TIME, Kind.MODE):
        return False
    if field.holds == "b" or (values := field.numbers) is None:
        return field.kind is Kind.TALLY
    return bool((np.nan_to_num(values) % 1 == 0).all())


def is_running_total(label: object) -> bool:
    return bool(header_words(label) & (known.AT_RISK_WORDS | known.RUNNING_TOTAL_WORDS))


def fall_by_the_failures(failures: Floats, others: Floats) -> bool:
    """Whether `others` are the units left after each row's failures."""
    return len(others) > 1 and bool(failures[1:].any() and (-np.diff(others) == failures[1:]).all())


def fall_after_the_failures(failures: Floats, others: Floats) -> bool:
    """Whether `others` are the units at risk before each row's failures."""
    return fall_by_the_failures(np.roll(failures, 1), others)


def may_be_units_left(label: object, failures: Floats, others: Floats) -> bool:
    """Whether a column beside the failures, in order of age, may be a running total rather than removals."""
    if header_words(label) & known.SURVIVOR_WORDS and len(others) > 1:
        falls = (-np.diff(others) >= failures[1:]).all() and others[0] > failures.sum() - failures[0]
        return bool(
            falls
            or fall_after_the_failures(failures, others)
            or (np.ptp(failures + others) == 0 and (np.diff(failures) >= 0).all())
        )
    return (
        len(others) > 2
        and others[-1] > 2
        and (fall_by_the_failures(failures, others) or fall_after_the_failures(failures, others))
    )


def _counts(field: Field) -> Floats:
    return np.zeros(len(field.sample)) if field.numbers is None else np.nan_to_num(field.numbers)


def refuse_tallies(account: Account, tallies: list[Field]) -> None:
    """Where there is no status, say how a table of tallies becomes records without losing its survivors."""
    run_outs = next((field for field in tallies if speaks_of_run_outs(field.label)), None)
    failures = next((field for field in tallies if not speaks_of_run_outs(field.label)), None)
    start = f"Column {tallies[0].label!r} seems to count units, so a row is not simply one failure."
    if failures is None:
        name = tallies[0].label
        if _counts(tallies[0]).max() <= 1:
            raise DataError(f"{start} If 1 is a run-out and 0 a failure, pass censored={name!r}.")
        raise DataError(
            f"{start} To keep its run-outs, {_OWN_LINES.replace('lines', either('rows', 'lines'))}."
        )
    name, totals = failures.label, "For totals, use chi2_bounds(exposure=..., failures=...)."
    if header_words(name) & known.RUNNING_TOTAL_WORDS:
        raise DataError(
            f"Column {name!r} is a running total. Give each row its own failures, and add rows for the units "
            "that had not failed, with a status and a count."
        )
    flag = f"If 1 is a failure and 0 a run-out, pass failed={name!r}. " * bool(_counts(failures).max() <= 1)
    if run_outs is not None:
        if (_counts(failures) + _counts(run_outs) == 1).all():
            raise DataError(f"{start} {flag.strip()}")
        raise DataError(f"{start} {_beside_run_outs(account, failures, run_outs)}")
    sizes = [
        field
        for field in account.spare()
        if field not in tallies
        and (field.kind in (Kind.COUNT, Kind.POSSIBLE_COUNT) or header_words(field.label) & _SIZE_WORDS)
        and (_counts(field) >= _counts(failures)).all()
    ]
    if sizes:
        raise DataError(f"{start} {flag}{_beside_units(account, failures, sizes[0])} {totals}")
    raise DataError(
        f"{start} {flag}If each row is that many failures and no unit survived, pass failed=True, "
        f"count={name!r}. {totals}"
    )


_SIZE_WORDS = known.AT_RISK_WORDS | known.SHIPPED_WORDS | {"tested", "service", "population", "fleet"}


def refuse_crosstab(account: Account) -> None:
    """Columns headed by the statuses that they count, as `pd.crosstab` makes them."""
    headed = {
        outcome: field
        for field in account.spare()
        if (outcome := OUTCOME_OF_WORD.get(as_word(field.label))) is not None
        and field.holds == "f"
        and (_counts(field) % 1 == 0).all()
    }
    if Outcome.FAILED in headed and Outcome.RUNNING in headed:
        failures, run_outs = headed[Outcome.FAILED], headed[Outcome.RUNNING]
        raise DataError(
            f"Columns {names([failures, run_outs])} seem to count units, so a row is not simply one failure. "
            f"{_beside_run_outs(account, failures, run_outs)} {ALL_FAILED}"
        )


@dataclass(frozen=True)
class _Runs:
    """One way to part a table's rows into samples, each in order of age."""

    lot: Field | None
    rows: list[Ints]

    def all_show(self, sign: Callable[[Floats, Floats], bool], first: Field, second: Field) -> bool:
        return all(sign(_counts(first)[rows], _counts(second)[rows]) for rows in self.rows)

    def next_of(self, code: str) -> str:
        within = "" if self.lot is None else f".groupby(d[{self.lot.label!r}])"
        return f"{code}{within}.shift(-1, fill_value=0)"


def _partings(account: Account, tallies: list[Field]) -> list[_Runs]:
    """The table by each column that could name its lots, and then whole."""
    ages = next((own.numbers for own in account.having("time", "lower") if own.numbers is not None), None)
    order = np.arange(len(tallies[0].sample)) if ages is None else np.argsort(ages, kind="stable")
    found = []
    for field in account.having("by") + account.spare():
        codes, cells = field.distinct
        if field not in tallies and 1 < len(cells) <= len(codes) / 2:
            found.append(_Runs(field, [order[codes[order] == code] for code in range(len(cells))]))
    return [*found, _Runs(None, [order])]


def _stacking(account: Account, failures: Field, others: Field, run_outs: str | None = None) -> str:
    """How to turn two columns of counts into rows. `run_outs` is code for them, if `others` is not they."""
    pair = [failures.label, others.label]
    plain = frame = "df.reset_index()" if any(field.in_index for field in account.fields) else "df"
    if run_outs is not None:
        order = "".join(f".sort_values({own.label!r})" for own in account.having("time", "lower"))
        frame = f"{plain}{order}.assign(**{{{others.label!r}: lambda d: {run_outs}}})"
    code = (
        f"use {frame}.melt({plain}.columns.drop({pair!r}), var_name='outcome', value_name='count') and pass "
        f"status='outcome', failure_codes=[{failures.label!r}]"
    )
    return either(code, _OWN_LINES if run_outs is None else _LAST_SEEN_LINE)


def _beside_run_outs(account: Account, failures: Field, run_outs: Field) -> str:
    own, left = f"d[{failures.label!r}]", f"d[{run_outs.label!r}]"
    removed = (
        f"If {run_outs.label!r} are the units that left at that age, "
        f"{_stacking(account, failures, run_outs)}."
    )
    for runs in _partings(account, [failures, run_outs]):
        if not runs.all_show(partial(may_be_units_left, run_outs.label), failures, run_outs):
            continue
        if not runs.all_show(fall_by_the_failures, failures, run_outs) and runs.all_show(
            fall_after_the_failures, failures, run_outs
        ):
            return _beside_units(account, failures, run_outs)
        leaving = f"{left} - {runs.next_of(f'({left} + {own})')}"
        return (
            f"{run_outs.label!r} looks like a running total of the units left. If it is, "
            f"{_stacking(account, failures, run_outs, leaving)}. {removed}"
        )
    return removed


def _beside_units(account: Account, failures: Field, units: Field) -> str:
    def falls(failed: Floats, at_risk: Floats) -> bool:
        return len(at_risk) > 1 and bool((-np.diff(at_risk) >= failed[:-1]).all())

    partings = _partings(account, [failures, units])
    runs = next((own for own in partings if own.all_show(falls, failures, units)), None)
    size = f"d[{units.label!r}]"
    leaving, meaning = (
        f"{size} - d[{failures.label!r}]",
        "the units of that row alone, of which the rest still ran",
    )
    if runs is not None or header_words(units.label) & known.AT_RISK_WORDS:
        leaving, meaning = f"{leaving} - {(runs or partings[-1]).next_of(size)}", "the units still at risk"
    return f"If {units.label!r} is {meaning}, {_stacking(account, failures, units, leaving)}."


def check_counted_survivors(
    account: Account, lower: Floats, upper: Floats, count: Floats, named: bool
) -> None:
    """Rows of run-outs that fall by just the failures between them count the same units again and again."""
    (field,) = account.having("count")
    running = upper == np.inf
    if account.sampled is not None or not 1 < running.sum() < len(running):
        return
    order = np.lexsort((running, np.where(running, lower, upper)))
    failed_so_far = np.cumsum((count * ~running)[order])[running[order]]
    left, between = count[order][running[order]], np.diff(failed_so_far, prepend=0)
    # Small counts fall so by chance.
    if left[-1] < (20 if len(left) == 2 else 5) or not fall_by_the_failures(between, left):
        return
    fault = f"In {field.label!r} the run-outs fall by just the failures between them, like a running total."
    remedy = "If they are the same units, keep only the last row of run-outs."
    if not named:
        raise DataError(f"{fault} {remedy} If each row is other units, pass count={field.label!r}.")
    account.assume(f"{fault} Each row was taken as other units. {remedy}", [field])


def running_total_refusal(field: Field) -> DataError:
    return DataError(
        f"Column {field.label!r} looks like a running total, which counts units more than once. Give each "
        "row its own units, with a last row for those still running, and pass that column as count=. If "
        f"every unit has a row already, pass count=False or {drop_column(field.label)}."
    )
