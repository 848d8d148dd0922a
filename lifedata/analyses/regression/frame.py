"""The columns that parametric and Cox regressions share."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifedata.analyses.common.request import Request
from lifedata.analyses.common.table import answer_frame
from lifedata.analyses.common.tidy import Column, Text
from lifedata.inference.bounds.answers import Answers


class Row(NamedTuple):
    term: str
    condition: str = ""
    tested: str = ""
    percent: float = np.nan
    time: float = np.nan


def regression_frame(
    keys: pd.DataFrame,
    dist: str,
    rows: Sequence[Row],
    answers: Answers,
    request: Request,
    tests: Mapping[str, Column],
    status: Text,
    note: Text,
    summary: Mapping[str, Column],
) -> pd.DataFrame:
    term, condition, tested, percent, time = zip(*rows, strict=True)
    asked: dict[str, Column] = {
        "distribution": dist,
        "condition": Text.each(condition),
        "tested": Text.each(tested),
        "percent": np.array(percent, dtype=float),
        "time": np.array(time, dtype=float),
        "term": Text.each(term),
    }
    own: dict[str, Column] = {"proportional_p_value": np.nan, "design": ""}  # each kind fills one of these
    last = {name: column for name, column in summary.items() if name not in own}
    last |= {name: summary.get(name, blank) for name, blank in own.items()}
    return answer_frame(keys, asked, answers, request, status, note, beside=tests, summary=last)
