"""The one builder of frames of estimates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.samples import units_of
from lifedata.analyses.common.tidy import Column, Text, grid_frame
from lifedata.inference.bounds.answers import METHODS, Answers
from lifedata.records import Records


def answer_frame(
    keys: pd.DataFrame,
    asked: Mapping[str, Column],
    answers: Answers,
    request: Request,
    status: Text,
    note: Text,
    *,
    beside: Mapping[str, Column] | None = None,
    summary: Mapping[str, Column] | None = None,
) -> pd.DataFrame:
    """In order: keys, what was `asked`, the answers, figures `beside` them, status, note and `summary`."""
    columns: dict[str, Column] = {
        **asked,
        "estimate": answers.estimate,
        "std_error": answers.std_error,
        "conf_low": answers.low,
        "conf_high": answers.high,
        "confidence": float(request.level.confidence) if request.bounds else np.nan,
        "bounds": Text(METHODS, answers.method),
        **(beside or {}),
        "status": status,
        "note": note,
        **(summary or {}),
    }
    return grid_frame(keys, answers.estimate.shape[1], columns)


def fit_summary(
    records: Records, failures: Floats, loglik: Floats, parameters: float, evidence: Floats
) -> dict[str, Column]:
    """`evidence` is the size of sample that BIC counts."""
    columns = {
        "n": units_of(records).astype(np.int64),
        "failures": failures.astype(np.int64),
        "loglik": loglik,
        "aic": 2 * parameters - 2 * loglik,
        "bic": parameters * np.log(np.maximum(evidence, 1)) - 2 * loglik,
    }
    return {name: values[:, None] for name, values in columns.items()}
