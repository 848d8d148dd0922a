"""Labels that travel with the data: the name of its source, and those that pair two options."""

from collections.abc import Mapping

import pandas as pd

from lifedata._options import Numbers

SOURCE = "lifedata_source"  # in `DataFrame.attrs`, for a report


def in_order_of(name: str, values: Numbers, other: object, *, spare: int = 0) -> Numbers:
    """Where both carry labels, the values are matched by them and not by their places.

    The first `spare` labels of `other` need no value.
    """
    if not isinstance(values, pd.Series | Mapping) or not isinstance(other, pd.Series | Mapping):
        return values
    own, wanted = list(values.keys()), list(other.keys())
    wanted = wanted[spare:] if len(own) < len(wanted) else wanted
    if own == wanted:
        return [value for _, value in values.items()]
    if set(own) != set(wanted) or len(set(own)) < len(own) or len(own) != len(wanted):
        raise ValueError(
            f"{name} and what it goes with have different labels: {own[:8]} and {wanted[:8]}. Give both the "
            "same labels, or pass plain lists in one order."
        )
    return [values[label] for label in wanted]
