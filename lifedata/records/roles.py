"""The keywords that say which column plays which role."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from datetime import date
from difflib import get_close_matches
from typing import Any, TypedDict

import numpy as np

from lifedata.errors import DataError


class ColumnRoles(TypedDict, total=False):
    """For the verbs that have `by` as an argument of its own."""

    time: Hashable
    failed: Hashable | bool
    censored: Hashable
    status: Hashable
    failure_codes: str | Sequence[Hashable]
    lower: Hashable
    upper: Hashable
    count: Hashable | bool
    entry: Hashable | bool
    start: Hashable
    end: Hashable
    as_of: Hashable | date
    time_unit: str | None


class Roles(ColumnRoles, total=False):
    """The keywords that every verb takes. None means not given."""

    by: Hashable | Sequence[Hashable]


COLUMN_KEYWORDS = ("time", "failed", "censored", "status", "lower", "upper", "count", "entry")
STATUS_KEYWORDS = ("failed", "censored", "status")
_KEYWORDS = tuple(Roles.__annotations__)


def is_switch(value: object) -> bool:
    return isinstance(value, bool | np.bool_)


def given_roles(roles: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that were given, checked against each other."""
    for keyword in roles:
        if keyword not in _KEYWORDS:
            near = get_close_matches(keyword, _KEYWORDS, n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            raise TypeError(
                f"Unexpected keyword {keyword!r}.{hint} The keywords for records are {', '.join(_KEYWORDS)}."
            )
    given = {keyword: value for keyword, value in roles.items() if value is not None}

    for keyword in COLUMN_KEYWORDS:
        value = given.get(keyword)
        if is_switch(value) and keyword != "failed" and (value or keyword not in ("count", "entry")):
            raise DataError(
                f"{keyword}= takes the name of a column, not {value}. The switches are failed=True (every "
                "row is a failure), failed=False (none is), count=False (each is one unit) and entry=False "
                "(all were seen from new)."
            )
    outcomes = [keyword for keyword in STATUS_KEYWORDS if keyword in given]
    if len(outcomes) > 1:
        raise DataError(f"{outcomes[0]}= and {outcomes[1]}= both say which units failed. Pass only one.")
    if "failure_codes" in given and outcomes != ["status"]:
        raise DataError("failure_codes= needs status=, the column that holds the codes.")
    ends = [keyword for keyword in ("lower", "upper") if keyword in given]
    if ends and "time" in given:
        raise DataError(
            f"time= does not go with {ends[0]}=. Pass either time= and a status, or lower= and upper=, where "
            "a run-out has a missing or infinite upper."
        )
    if isinstance(given.get("failure_codes"), Iterator):
        given["failure_codes"] = list(given["failure_codes"])
    return given
