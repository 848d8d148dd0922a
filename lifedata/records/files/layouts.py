"""What surrounds a table, and layouts of records other than a row for each."""

import numpy as np
import pandas as pd

from lifedata.errors import DataError
from lifedata.records import vocabulary as known
from lifedata.records.columns import value_kind
from lifedata.records.headers import Kind, header_kind, split_words


def without_furniture(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out blank rows, blank unnamed columns, repeats of the header, and totals at the foot."""
    blank, repeats = np.empty(table.shape, dtype=bool), np.ones(len(table), dtype=bool)
    for place, (name, column) in enumerate(table.items()):
        text = (
            column.map(lambda cell: "" if pd.isna(cell) else str(cell)) if column.dtype == object else column
        )
        text = text.fillna("").str.strip() if len(text) else text
        blank[:, place], repeats = text == "", repeats & (text == name).to_numpy(bool)
    rows = (~blank.all(axis=1) & ~repeats).nonzero()[0]
    while len(rows):
        words = split_words(str(table.iloc[rows[-1], blank[rows[-1]].argmin()]))
        if not (
            words and words[0] in known.TOTAL_WORDS and set(words) <= known.TOTAL_WORDS | {"units", "hours"}
        ):
            break
        rows = rows[:-1]
    if not len(rows):
        raise DataError(
            "The file has no rows under its header. Check that it is the right one, or pass header=."
        )
    table = table.iloc[rows, (table.columns != "") | ~blank.all(axis=0)]
    names = [name or f"column {place + 1}" for place, name in enumerate(table.columns)]
    return table.set_axis(names, axis=1).reset_index(drop=True)


def as_records(frame: pd.DataFrame) -> pd.DataFrame:
    if frame.columns.has_duplicates:
        return frame
    numbers = {"".join(split_words(str(name))): name for name, own in frame.items() if value_kind(own) == "f"}
    kinds = {header_kind(name) for name in frame.columns}
    ends = [next((numbers[word] for word in words if word in numbers), None) for words in known.INTERVAL_ENDS]
    statuses = {Kind.FAILED, Kind.CENSORED, Kind.STATUS}
    if None not in ends and not kinds & {Kind.TIME, Kind.LOWER, Kind.UPPER, *statuses}:
        return frame.rename(columns=dict(zip(ends, ("lower", "upper"), strict=True)))
    pair = [[name for word, name in numbers.items() if word in words] for words in known.OUTCOME_COLUMNS]
    if [len(names) for names in pair] != [1, 1] or Kind.COUNT in kinds:
        return frame
    failures, run_outs = (frame[names[0]] for names in pair)
    rest = frame.drop(columns=[failures.name, run_outs.name])
    if (failures + run_outs == 1).all():
        return frame
    # Beside an age these two columns count units; by themselves they list ages.
    aged = any(header_kind(name) in (Kind.TIME, Kind.POSSIBLE_TIME) for name in rest.columns)
    if not aged and len(rest.select_dtypes("number").columns):
        return frame
    parts = [
        rest.assign(**{"count" if aged else "time": column, "failed": column is failures})[column.notna()]
        for column in (failures, run_outs)
    ]
    return pd.concat(parts, ignore_index=True)
