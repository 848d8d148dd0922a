"""The result frame that every kind of regression shares."""

from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.analyses.common.samples import units_of
from lifedata.analyses.common.tidy import Text, grid_frame
from lifedata.records import Records


def summary_columns(
    records: Records, failures: Floats, loglik: Floats, parameters: int, evidence: Floats
) -> dict[str, Floats]:
    """`evidence` is the size of sample that BIC counts."""
    columns = {
        "n": units_of(records).astype(np.int64),
        "failures": failures.astype(np.int64),
        "loglik": loglik,
        "aic": 2 * parameters - 2 * loglik,
        "bic": parameters * np.log(np.maximum(evidence, 1)) - 2 * loglik,
    }
    return {name: values[:, None] for name, values in columns.items()}


def regression_frame(
    records: Records,
    dist: str,
    rows: pd.DataFrame,
    answers: dict[str, Any],
    statistic: Floats,
    p_value: Floats,
    status: Text,
    note: Text,
    summary: dict[str, Any],
) -> pd.DataFrame:
    asked = {
        name: rows[name].to_numpy(float) if name in ("percent", "time") else Text.each(rows[name].tolist())
        for name in ("condition", "tested", "percent", "time", "term")
    }
    tests = {"statistic": statistic, "p_value": p_value, "status": status, "note": note}
    return grid_frame(records.keys, len(rows), {"distribution": dist, **asked, **answers, **tests, **summary})
