"""Rows that sum up other rows: totals, subtotals, averages and their like, labelled or not."""

import re
from enum import Enum, auto
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.account import Account, Field
from lifedata.records.advice import either
from lifedata.records.columns import is_blank, value_kind
from lifedata.records.glossary import english_words, spellings_of
from lifedata.records.headers import split_words
from lifedata.records.table import name_rows

FOOT_ROWS = 8  # summaries of the whole table stand within this many rows of its end
_ROUNDING = 2e-3  # a summary is often shown to three or four figures
# An unlabelled match is no chance if the ages' scatter spans this many steps of their last digit.
_UNLIKELY, _POSSIBLE = 1000, 20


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
    words = {*_SUMMARY_WORDS, *spellings_of(_SUMMARY_WORDS), "média", "media"}
    short = "|".join(sorted(word for word in words if len(word) <= 3 and word.isascii()))
    long = "|".join(sorted(word for word in words if len(word) > 3 or not word.isascii()))
    return rf"(?i){long}|(?:^|[^a-z0-9])(?:{short})(?:[^a-z0-9]|$)"


@lru_cache(maxsize=4096)
def label_of(cell: str) -> tuple[Label, bool] | None:
    """What a cell such as "Std dev" or "Lot A total" labels, and whether it holds other words too."""
    words = [{"média": "mean", "media": "mean"}.get(word, word) for word in english_words(split_words(cell))]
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
        if len(own):
            figures = [own.sum()]
            if label is not Label.TOTAL:
                figures = [own.mean(), np.median(own), own.std()]
                figures += [own.std(ddof=1), own.var(ddof=1)] if len(own) > 1 else []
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
        if field.role in ("failed", "censored") or value_kind(field.sample) != "O":
            continue
        if _labels_among(field.sample):
            labels = _labels_among(field.column)
            rows = np.flatnonzero(field.column.isin(labels).to_numpy(bool))
            # A value that fills much of its column is a name, as of the supplier Total.
            if len(rows) <= max(1, 0.6 * len(field.column)):
                found |= {
                    int(row): (field, cell) for row, cell in zip(rows, field.column.iloc[rows], strict=True)
                }
    return found


def _labels_among(column: pd.Series) -> list[str]:
    cells = [cell for cell in column.tolist() if isinstance(cell, str)]
    pattern = re.compile(label_pattern())
    text = "\n".join(distinct := dict.fromkeys(cells))
    if not _may_hold_label(text):
        return []
    return [cell for cell in distinct if pattern.search(cell) and label_of(cell)]


def _may_hold_label(text: str) -> bool:
    if not text.isascii():
        return True
    words = set(re.findall("[a-z]+", text.lower()))
    return not words.isdisjoint(_ascii_words())


@cache
def _ascii_words() -> frozenset[str]:
    return frozenset({*_SUMMARY_WORDS, *spellings_of(_SUMMARY_WORDS), "media"})


def _check_labelled(account: Account, labelled: dict[int, tuple[Field, str]], figures: Floats | None) -> None:
    size = len(account.frame)
    summaries = np.isin(np.arange(size), list(labelled))
    sure, doubtful = [], []
    for row in sorted(labelled)[-100:]:
        field, cell = labelled[row]
        label, qualified = label_of(cell) or (Label.VAGUE, False)
        repeated = int((field.column == cell).sum()) > 1
        last = summaries[row:].all()
        matches = figures is not None and size > 2 and sums_up(figures, row, summaries, label)
        if label is Label.VAGUE:
            matches = matches and last and (cell.casefold() == "all" or summaries[-2:].all()) and not repeated
        elif repeated and figures is not None:
            rows = np.flatnonzero((field.column == cell).to_numpy(bool, na_value=False))[:100]
            matches = (
                all(sums_up(figures, own, summaries, label) for own in rows)
                and not (np.diff(rows) == 1).any()
            )
        if matches or (label is not Label.VAGUE and not qualified and last and _has_gap(account, row)):
            sure.append(row)
        elif label is not Label.VAGUE and not repeated and last:
            doubtful.append(row)
    if sure:
        field, cell = labelled[sure[0]]
        rows = np.array(sorted(row for row in labelled if row in sure or labelled[row][0] is field))
        raise _refusal(
            account, rows, f"Column {field.label!r} has {cell!r}, and the figures beside it sum up others:"
        )
    if doubtful:
        field, cell = labelled[doubtful[0]]
        where = name_rows(account.frame.index, np.array(doubtful))
        sentence = f"Although {field.label!r} says {cell!r} in {where}, that was taken as a record. If it is a summary, drop it."
        account.assume(sentence, [field], warns=True)


def _has_gap(account: Account, row: int) -> bool:
    """Whether the row is blank in a field that most rows fill."""
    return any(
        is_blank(field.column.iloc[[row]])[0] and is_blank(field.sample).mean() <= 0.5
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
        if not 0 < is_blank(field.sample).mean() <= 0.5:
            continue
        gaps = is_blank(field.column)
        rows = np.flatnonzero(gaps)
        # One row repeats the greatest, the least and the middle of a block by being in it, or next to it.
        if all(_sum_or_mean(figures, row, gaps) for row in rows[:100]) or (
            gaps[rows[0] :].all() and any(_sum_or_mean(figures, row, gaps) for row in rows[:FOOT_ROWS])
        ):
            return rows.tolist()
    return []


def _sum_or_mean(figures: Floats, row: int, gaps: Bools) -> bool:
    above = np.flatnonzero(~gaps[:row])
    start = np.flatnonzero(gaps[: above[-1]]).max(initial=-1) + 1 if len(above) else row
    for own in (figures[~gaps], figures[start:row][~gaps[start:row]]):
        if len(own) > 1 and np.ptp(own) > 0:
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
        f"{fault} see {name_rows(account.frame.index, rows)}. A summary is no record, so {_dropping(account, rows)}."
    )
