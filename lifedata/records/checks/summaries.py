"""Rows that sum up other rows: totals, subtotals, averages and their like, labelled or not."""

import re
from collections.abc import Iterable
from enum import Enum, auto
from functools import cache, lru_cache

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field
from lifedata.records.advice import either
from lifedata.records.columns import is_blank
from lifedata.records.glossary import english_words, spellings_of
from lifedata.records.headers import header_words, split_words
from lifedata.records.status import OUTCOME_OF_WORD, as_word, distinct_cells
from lifedata.records.table import name_rows

FOOT_ROWS = 8  # summaries of the whole table stand within this many rows of its end
MOST_CHECKED = 100  # labels, and rows with one label, whose figures are checked
_ROUNDING = 2e-3  # a summary is often shown to three or four figures
# An unlabelled match is no chance if the ages' scatter spans this many steps of their last digit.
_UNLIKELY, _POSSIBLE = 1000, 20
_ONLY_LETTERS = {code: " " for code in range(128) if not chr(code).isalpha()}


class Label(Enum):
    TOTAL = auto()
    STATISTIC = auto()
    VAGUE = auto()  # "Max" and "All" may be names


_LABELS = {
    Label.TOTAL: known.TOTAL_WORDS,
    Label.STATISTIC: known.MEAN_WORDS | known.STATISTIC_WORDS,
    Label.VAGUE: known.VAGUE_SUMMARY_WORDS,
}
_SUMMARY_WORDS = frozenset().union(*_LABELS.values())


@cache
def label_pattern() -> str:
    """Finds every cell that `label_of` may accept, among many, more quickly than it does."""
    words = {*_SUMMARY_WORDS, *spellings_of(_SUMMARY_WORDS)}
    short = "|".join(sorted(word for word in words if len(word) <= 3 and word.isascii()))
    long = "|".join(sorted(word for word in words if len(word) > 3 or not word.isascii()))
    return rf"(?i){long}|(?:^|[^a-z0-9])(?:{short})(?:[^a-z0-9]|$)"


@lru_cache(maxsize=4096)
def label_of(cell: str) -> tuple[Label, bool] | None:
    """What a cell such as "Std dev" or "Lot A total" labels, and whether it holds other words too."""
    words = split_words(cell)
    if not _SUMMARY_WORDS.issuperset(words):  # "eta" is Weibull's scale before it is Italian for age
        words = english_words(words)
    others = set(words) - _SUMMARY_WORDS - known.SUMMARY_QUALIFIERS
    for label, own in _LABELS.items():
        at_an_end = bool(words) and (words[0] in own or words[-1] in own)
        if not own.isdisjoint(words) and (
            not others or (at_an_end and label is not Label.VAGUE and len(words) <= 5)
        ):
            return label, bool(others)
    return None


def sums_up(values: Floats, row: int, summaries: Bools, label: Label) -> bool:
    """Whether a row holds a statistic of the other rows, or of the block of them just above or below it."""
    value, ordinary = values[row], ~summaries & np.isfinite(values)
    places = np.flatnonzero(summaries)
    blocks = [slice(None)]
    before, after = np.flatnonzero(ordinary[:row]), np.flatnonzero(ordinary[row:])
    if len(before):
        blocks.append(slice(places[places < before[-1]].max(initial=-1) + 1, row))
    if len(after):
        blocks.append(slice(row, places[places > row + after[0]].min(initial=len(values))))
    for block in blocks:
        own = values[block][ordinary[block]]
        if len(own) > (label is not Label.TOTAL or block.start == row):
            figures = [own.sum()]
            if label is not Label.TOTAL:
                figures = [own.mean(), np.median(own), own.std(), own.std(ddof=1), own.var(ddof=1)]
            if label is Label.VAGUE:
                figures += [own.sum(), own.min(), own.max(), len(own)]
            rounding = 0.5 if value == np.round(value) and value > 20 else 0.0
            if np.isclose(figures, value, rtol=_ROUNDING, atol=rounding).any():
                return True
    return False


def check_summaries(account: Account, figures: Floats | None) -> None:
    """Refuse rows that are labelled as summaries and sum up the `figures` (ages, say) of others."""
    if labelled := _labelled_rows(account):
        _check_labelled(account, labelled, figures)


def _labelled_rows(account: Account) -> dict[int, tuple[Field, str]]:
    """By position. A large frame is searched in full only if its sampled rows hold such a label."""
    found: dict[int, tuple[Field, str]] = {}
    for field in account.fields:
        if field.role in ("failed", "censored") or field.holds != "O":
            continue
        if _labels_among(field.texts):
            labels = _labels_among([own for own in distinct_cells(field.column)[1] if isinstance(own, str)])
            rows = np.flatnonzero(field.column.isin(labels).to_numpy(bool))
            # A value that fills much of its column is a name, as of the supplier Total.
            if len(rows) <= max(1, 0.6 * len(field.column)):
                found |= {
                    int(row): (field, cell) for row, cell in zip(rows, field.column.iloc[rows], strict=True)
                }
    return found


def _labels_among(cells: list[str]) -> list[str]:
    if not _may_hold_label("\n".join(cells)):
        return []
    pattern = re.compile(label_pattern())
    return [cell for cell in cells if pattern.search(cell) and label_of(cell)]


def _may_hold_label(text: str) -> bool:
    if not text.isascii():
        return True
    return not _ascii_words().isdisjoint(text.lower().translate(_ONLY_LETTERS).split())


@cache
def _ascii_words() -> frozenset[str]:
    return frozenset({*_SUMMARY_WORDS, *spellings_of(_SUMMARY_WORDS)})


def has_outcome(cells: Iterable[object]) -> bool:
    """Whether a row has a status in words, as only a record does."""
    return any(isinstance(cell, str) and as_word(cell) in OUTCOME_OF_WORD for cell in cells)


def _check_labelled(account: Account, labelled: dict[int, tuple[Field, str]], figures: Floats | None) -> None:
    summaries = np.isin(np.arange(len(account.frame)), list(labelled))
    rows_by_label: dict[tuple[Field, str], list[int]] = {}
    for row in sorted(labelled):
        rows_by_label.setdefault(labelled[row], []).append(row)
    for (field, cell), rows in list(rows_by_label.items())[-MOST_CHECKED:]:
        label, qualified = label_of(cell) or (Label.VAGUE, False)
        vouched = has_outcome(own.column.iloc[rows[0]] for own in account.fields)
        if (np.diff(rows) == 1).any() or (vouched and label is not Label.TOTAL):
            continue
        last = bool(summaries[rows[0] :].all())
        matches = figures is not None and all(
            sums_up(figures, row, summaries, label) for row in rows[:MOST_CHECKED]
        )
        if label is Label.VAGUE:
            matches = matches and last and (cell.casefold() == "all" or bool(summaries[-2:].all()))
        plain = label is not Label.VAGUE and not qualified and last and not vouched
        if matches or (plain and _has_gap(account, rows[0])):
            chosen = np.array([row for row in sorted(labelled) if labelled[row][0] is field])
            raise _refusal(
                account, chosen, f"Column {field.label!r} has {cell!r}, which labels a summary of other rows:"
            )
        if plain:
            where = name_rows(account.frame.index, np.array(rows))
            sentence = f"Although {field.label!r} says {cell!r} in {where}, that was taken as a record."
            account.assume(
                f"{sentence} If it is a summary, drop it.",
                [field],
                warns=not field.ordinary or label is Label.TOTAL,
            )


def _has_gap(account: Account, row: int) -> bool:
    """Whether the row is blank in a field that most rows fill."""
    return any(
        is_blank(field.column.iloc[[row]])[0] and field.blank.mean() <= 0.5
        for field in account.fields
        if field.role not in ("lower", "upper", "end")
    )


def check_unlabelled(account: Account, figures: Floats, settled: str | None) -> None:
    """The same with no label, where nothing vouches for each row as a status would.

    `settled` is the keyword by which the caller may vouch for them, or None if it has been given.
    """
    if len(figures) < 3:
        return
    if rows := _unlabelled_gaps(account, figures):
        raise _refusal(account, np.array(rows), "Blank cells stand beside figures that sum up others:")
    if account.sampled is not None and figures[-FOOT_ROWS:].max() < 100 * np.median(
        account.sample_of(figures)
    ):
        return  # among so many rows only a total would matter, and it would stand out
    match = _exact_summary(figures)
    if match is None:
        return
    row, name, steps = match
    where = name_rows(account.frame.index, np.array([row]))
    fault = f"The figure in {where} is just the {name} of the others."
    if steps >= _UNLIKELY and settled:
        raise DataError(
            f"{fault} If it is a summary, {_dropping(account, np.array([row]))}. If not, pass {settled}."
        )
    if steps >= _POSSIBLE:
        account.assume(f"{fault} It was taken as a record: if it is a summary, drop it.")


def _unlabelled_gaps(account: Account, figures: Floats) -> list[int]:
    """Rows that lack a name which the others have, and whose figures all sum up others."""
    for field in account.spare() + account.having("by", "unit", "part"):
        if header_words(field.label) & known.NOTE_WORDS or not 0 < field.blank.mean() <= 0.6:
            continue
        gaps = is_blank(field.column)
        rows = np.flatnonzero(gaps)
        if all(_sum_or_mean(figures, row, gaps) for row in rows[:MOST_CHECKED]) or (
            gaps[rows[0] :].all() and any(_sum_or_mean(figures, row, gaps) for row in rows[:FOOT_ROWS])
        ):
            return rows.tolist()
    return []


def _sum_or_mean(figures: Floats, row: int, gaps: Bools) -> bool:
    above = np.flatnonzero(~gaps[:row])
    start = np.flatnonzero(gaps[: above[-1]]).max(initial=-1) + 1 if len(above) else row
    for own in (figures[~gaps], figures[start:row][~gaps[start:row]]):
        # Among a few round numbers, one is the sum or the mean of two others by chance.
        if len(own) > 1 and np.ptp(own) > 0 and (len(own) > 2 or figures[row] >= 10 * _step(own)):
            step = _step(figures[[row]])
            if np.isclose(own.sum(), figures[row]) or abs(own.mean() - figures[row]) <= min(
                step / 2, own.std() / 50
            ):
                return True
    return False


def _step(values: Floats) -> float:
    """The place of the last digit that any of the values uses."""
    for power in range(6, -7, -1):
        scaled = values / 10.0**power
        if np.allclose(scaled, scaled.round(), rtol=0, atol=1e-7) and np.abs(scaled).max() >= 1:
            return 10.0**power
    return 1e-7


def _exact_summary(figures: Floats) -> tuple[int, str, float] | None:
    """A row that is the total or the mean of the others, and the odds against that being chance."""
    size = len(figures)
    for row in dict.fromkeys([int(figures.argmax()), *range(size - 1, max(size - FOOT_ROWS, 2), -1)]):
        value = figures[row]
        for others in (np.delete(figures, row), figures[:row])[: 1 + (2 < row < size - 1)]:
            total, mean = others.sum(), others.mean()
            if len(others) > 2 and value > others.max() and abs(total - value) <= 1e-9 * value:
                # A total so far above every other row is itself a sign.
                return row, "total", 5 * value / _step(figures) * (value / others.max() - 1)
            if row >= size - FOOT_ROWS and len(others) > 2 and abs(mean - value) <= others.std() / _POSSIBLE:
                step, usual = _step(figures[[row]]), _step(others)
                if abs(mean - value) <= min(step, usual) / 2 * (1 + 1e-9):
                    finer = step < usual
                    # Each row near the foot that is tried is another chance.
                    odds = others.std() / min(step, usual) / (size - row) ** 2
                    return row, "mean", odds if finer else odds / 5
    return None


def _dropping(account: Account, rows: Ints) -> str:
    index = account.frame.index
    if len(rows) > 20:
        python = "drop such rows, or let lifedata.read leave them out"
    elif index.is_unique:
        python = f"use df.drop(index={index[rows].tolist()!r})"
    else:
        python = f"use df.reset_index(drop=True).drop(index={rows.tolist()!r})"
    return either(python, "delete it")


def _refusal(account: Account, rows: Ints, fault: str) -> DataError:
    return DataError(
        f"{fault} see {name_rows(account.frame.index, rows)}. A summary is no record, so "
        f"{_dropping(account, rows)}."
    )
