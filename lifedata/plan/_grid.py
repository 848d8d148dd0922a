"""Checked arguments as a table with a row for each combination."""

import math
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifedata._arrays import Bools, Floats
from lifedata._options import Numbers, as_numbers, check_probability

Check: TypeAlias = Callable[[str, Floats], None]
Optional: TypeAlias = Numbers | None

MOST_ROWS = 1_000_000
_MOST_COUNT = 2.0**53


def probability(name: str, values: Floats) -> None:
    for value in values:
        check_probability(name, value)


def _rule(holds: Callable[[Floats], Bools], wanted: str) -> Check:
    def check(name: str, values: Floats) -> None:
        bad = ~(np.isfinite(values) & holds(values))
        if bad.any():
            raise ValueError(f"{name} must be {wanted}, not {values[bad][0]:g}.")

    return check


positive = _rule(lambda x: x > 0, "a finite number above 0")
not_negative = _rule(lambda x: x >= 0, "a finite number of at least 0")
whole = _rule(lambda x: (x >= 0) & (x == np.floor(x)) & (x < _MOST_COUNT), "a whole number of at least 0")
counting = _rule(lambda x: (x >= 1) & (x == np.floor(x)) & (x < _MOST_COUNT), "a whole number of at least 1")
finite = _rule(np.isfinite, "a finite number")
percentage = _rule(lambda x: (x > 0) & (x < 100), "a percentage between 0 and 100")
celsius = _rule(lambda x: x > -273.15, "a temperature in degrees Celsius, above -273.15")


def combinations(
    arguments: Mapping[str, object], most: int = MOST_ROWS, /, **checks: Check
) -> SimpleNamespace:
    """The named arguments as arrays of one length, the first varying slowest; NaN where not given."""
    lists = {}
    for name, check in checks.items():
        lists[name] = np.array([np.nan]) if arguments[name] is None else as_numbers(name, arguments[name])
        if arguments[name] is not None:
            check(name, lists[name])
    if math.prod(map(len, lists.values())) > most:
        raise ValueError(
            f"These lists make over {most:,} combinations, the most for this call. Shorten them."
        )
    arrays = np.meshgrid(*lists.values(), indexing="ij")
    return SimpleNamespace(**{name: array.ravel() for name, array in zip(lists, arrays, strict=True)})


def table(
    plan: str | None, grid: SimpleNamespace, counts: tuple[str, ...] = (), **answers: ArrayLike
) -> pd.DataFrame:
    """Answers first, then the arguments. `counts` names the columns of whole numbers."""
    given = {name: values for name, values in vars(grid).items() if name not in answers}
    frame = pd.DataFrame(answers | given | ({"plan": plan} if plan else {}))
    return frame.astype(dict.fromkeys(counts, np.int64))


def only_unknown(**arguments: object) -> str:
    missing = [name for name, value in arguments.items() if value is None]
    if len(missing) != 1:
        fault = f"{' and '.join(missing)} are missing" if missing else "all were given"
        raise ValueError(f"Leave out exactly one of {', '.join(arguments)}, to be solved for; {fault}.")
    return missing[0]


def check_better(good: Floats, bad: Floats, *, higher: bool = True) -> None:
    if (good <= bad if higher else good >= bad).any():
        raise ValueError(
            f"good must be {'above' if higher else 'below'} bad: good is the quality that should pass, and "
            "bad the one that should not."
        )


def check_risks(grid: SimpleNamespace) -> None:
    if (grid.producer_risk + grid.consumer_risk >= 1).any():
        raise ValueError(
            "producer_risk and consumer_risk are chances of a wrong decision, such as 0.1. Lower them."
        )


def least_whole(enough: Callable[[Floats], Bools], start: Floats) -> Floats:
    """The least whole number from `start` on that is `enough`, which must then stay true."""
    low, high = start - 1.0, start + 0.0
    while not (reached := enough(high)).all():
        if high.max() > _MOST_COUNT / 4:
            raise ValueError("No test of a practicable size does this. Ask for less.")
        low, high = np.where(reached, low, high), np.where(reached, high, 2 * high + 1)
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        reached = enough(middle)
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high
