"""Shorthand for the tests of reading. All their records are made up."""

import io
import warnings

import numpy as np
import pandas as pd

import lifedata

INF = np.inf


def frame(text):
    """As pandas reads it. A bar stands for a new line."""
    return pd.read_csv(io.StringIO(text.replace("|", "\n")))


def file(text, encoding="utf-8", **options):
    return lifedata.read(io.BytesIO((text.replace("|", "\n") + "\n").encode(encoding)), **options)


def rows(records, **roles):
    """The sorted (lower, upper, count) of the rows that hold any unit."""
    found = records.life.records(**roles)
    return sorted(map(tuple, found.loc[found["count"] > 0, ["lower", "upper", "count"]].to_numpy().tolist()))


def stated(call):
    """The note of a call's first row, and its assumption warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call()
    messages = [str(own.message) for own in caught if own.category is lifedata.AssumptionWarning]
    return result["note"].iloc[0], messages
