"""What a forecast is asked, and its periods."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import MOST_SEARCHES, Numbers, as_numbers, check_whole
from lifedata.analyses.fleet.units import Units
from lifedata.records import as_ages
from lifedata.records.timeline import unit_steps

_MOST_STEPS = 1000  # into which one horizon is cut


@dataclass(frozen=True)
class Outlook:
    horizon: object
    warranty: object = None
    shipments: object = None
    unit_cost: Numbers | None = None
    per_period: bool = False
    total: bool = False
    breakdown: Hashable | Sequence[Hashable] = None
    usage: object = None

    def __post_init__(self) -> None:
        for name in ("per_period", "total"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} must be True or False, not {value!r}.")

    @property
    def columns(self) -> dict[Hashable, str]:
        """Those that are not to be taken for ages or counts, with their roles."""
        return {self.usage: "usage"} if isinstance(self.usage, str) else {}

    @property
    def cost(self) -> float:
        cost = np.array([np.nan]) if self.unit_cost is None else as_numbers("unit_cost", self.unit_cost)
        if len(cost) != 1 or cost[0] < 0:
            raise ValueError("unit_cost is one amount of at least 0.")
        return float(cost[0])


@dataclass(frozen=True)
class Periods:
    """In time from now."""

    begin: Floats
    end: Floats
    labels: list[str]


def _is_label(value: object) -> bool:
    return isinstance(value, str | date | pd.Period | np.datetime64)


def times_from_now(
    name: str, values: object, units: Units, unit: str | None, *, entering: bool = False
) -> Floats:
    """From now, for numbers, lengths of time, dates and labels of periods."""
    listed = (
        list(values)
        if isinstance(values, list | tuple | pd.Index | pd.Series | np.ndarray) and np.ndim(values)
        else [values]
    )
    if not any(map(_is_label, listed[:MOST_SEARCHES])):
        return as_ages(name, values, unit)
    if (calendar := units.calendar) is None:
        raise ValueError(
            f"{name} must be a number, not {next(filter(_is_label, listed))!r}. A date needs records from "
            "from_nevada, or dated ones with one as_of=."
        )
    until = calendar.until_service if entering else calendar.until_end_of
    times = np.array([until(name, own) if _is_label(own) else as_ages(name, own, unit)[0] for own in listed])
    if (times < 0).any():
        raise ValueError(f"{name} must come after {calendar.as_of}, and {listed[times.argmin()]!r} does not.")
    return times


def periods_of(outlook: Outlook, units: Units, unit: str | None) -> Periods:
    calendar = units.calendar
    ends = times_from_now("horizon", outlook.horizon, units, unit)
    check_whole("The number of horizons", len(ends), least=1, most=MOST_SEARCHES)
    begins = np.zeros(len(ends))
    if outlook.per_period:
        if np.array(outlook.horizon, object).ndim == 0:
            if not ends[0] <= _MOST_STEPS * (calendar.step if calendar else 1):
                raise ValueError(
                    f"per_period=True would cut this horizon into over {_MOST_STEPS:,} periods. List their "
                    "ends instead, as in horizon=[500, 1000, 1500]."
                )
            ends = unit_steps(ends[0]) if calendar is None else calendar.period_ends(ends[0])
        if (np.diff(ends) <= 0).any():
            raise ValueError("With per_period=True, the horizons are the ends of the periods, and must rise.")
        begins = np.append(0.0, ends[:-1])
    labels = [calendar.label(*own) if calendar else "" for own in zip(begins, ends, strict=True)]
    return Periods(begins, ends, labels)
