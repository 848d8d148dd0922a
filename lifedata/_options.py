"""Checks on the options that many calls share."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lifedata._arrays import Floats

Sides: TypeAlias = Literal["two", "lower", "upper"]
Numbers: TypeAlias = float | Sequence[float] | ArrayLike

DEFAULT_SEED = 0
MOST_SIMULATIONS = 1_000_000
MOST_DRAWS_AT_ONCE = 100_000  # where every simulation is held in memory with its curves
MOST_LISTED = 1_000_000  # values in one option
MOST_SEARCHES = 10_000  # where each value takes a search or a simulation of its own
_MOST_CLASSES = 5_000_000
_MOST_RESULT_ROWS = 20_000_000


@dataclass(frozen=True)
class Level:
    """A confidence level and the sides that it bounds."""

    confidence: float
    sides: str = "two"

    def __post_init__(self) -> None:
        check_probability("confidence", self.confidence)
        check_choice("sides", self.sides, ("two", "lower", "upper"))

    @property
    def tail(self) -> float:
        """The chance of missing on each bounded side."""
        return (1 - float(self.confidence)) / (2 if self.sides == "two" else 1)

    @property
    def has_lower(self) -> bool:
        return self.sides != "upper"

    @property
    def has_upper(self) -> bool:
        return self.sides != "lower"


def check_probability(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} must be one number between 0 and 1, such as 0.9, not {value!r}.")
    number = float(value)
    if not 0 < number < 1:
        remedy = f" For {number:g}%, write {name}={number / 100:g}." if 1 < number < 100 else ""
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {number:g}.{remedy}")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if isinstance(value, str) and value in choices:
        return
    near = get_close_matches(str(value).lower(), list(choices), n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.{hint}")


def check_whole(name: str, value: object, *, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise ValueError(f"{name} may be at most {most:,}, not {int(value):,}. Lower it.")
    return int(value)


def check_classes(bins: object, groups: int) -> int:
    classes = check_whole("bins", bins, least=1)
    check_whole("bins times the number of groups", classes * groups, least=1, most=_MOST_CLASSES)
    return classes


def check_result_rows(groups: int, questions: int) -> None:
    check_whole(
        "The number of groups times that of questions", groups * questions, least=0, most=_MOST_RESULT_ROWS
    )


def as_numbers(name: str, values: object, most: int = MOST_LISTED) -> Floats:
    """One number or a list of them as a flat array with no NaN."""
    raw = np.atleast_1d(np.asarray(values))
    if raw.dtype.kind not in "iuf":
        try:
            if raw.dtype.kind != "O":
                raise TypeError
            raw = raw.astype(float)
        except (TypeError, ValueError):
            raise ValueError(f"{name} must be a number or a list of numbers, not {values!r}.") from None
    if raw.ndim != 1 or raw.size == 0 or np.isnan(raw).any():
        raise ValueError(f"{name} must be a number or a flat list of numbers, none of them missing.")
    if raw.size > most:
        raise ValueError(
            f"{name} may hold at most {most:,} values, not {raw.size:,}. Ask for fewer at a time."
        )
    return raw.astype(float)


def as_percents(values: Numbers, most: int = MOST_LISTED) -> Floats:
    percents = as_numbers("percent", values, most)
    if ((percents <= 0) | (percents >= 100)).any():
        raise ValueError("percent is the percentage failed, strictly between 0 and 100: 10 asks for B10.")
    return percents
