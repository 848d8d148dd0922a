"""What a forecast is asked, and its periods."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from numbers import Real
from typing import cast

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import MOST_SEARCHES, Numbers, as_numbers, check_whole
from lifedata.analyses.fleet.units import Units
from lifedata.records import as_ages
from lifedata.records.timeline import ChartCalendar, DateCalendar, unit_steps

_FIRST_YEAR = 1900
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


def _is_label(value: object, calendar: ChartCalendar | DateCalendar | None) -> bool:
    """A number such as 2025 or 202503 is one in a chart, where it would be no sane time ahead."""
    if isinstance(value, Real):
        return (
            isinstance(calendar, ChartCalendar)
            and calendar.measure is not None
            and _FIRST_YEAR <= float(value) < np.inf
        )
    return isinstance(value, str | date | pd.Period | np.datetime64)


def times_from_now(
    name: str, values: object, units: Units, unit: str | None, *, entering: bool = False
) -> list[Floats]:
    """For numbers, timedeltas, dates and periods. Units `entering` all through a period have several."""
    several = isinstance(values, list | tuple | pd.Index | pd.Series | np.ndarray) and np.ndim(values)
    listed, calendar = list(cast(Sequence[object], values)) if several else [values], units.calendar
    if not (labels := [own for own in listed[:MOST_SEARCHES] if _is_label(own, calendar)]):
        return list(as_ages(name, values, unit)[:, None])
    if calendar is None:
        raise ValueError(
            f"{name} must be a number, not {labels[0]!r}. A date needs records with one as_of=: dated ones, "
            "or those of from_nevada."
        )
    until = calendar.until_service if entering else calendar.until_end_of
    times = [
        np.atleast_1d(until(name, own) if _is_label(own, calendar) else as_ages(name, own, unit))
        for own in listed
    ]
    if early := [label for label, own in zip(listed, times, strict=True) if own.min() < 0]:
        raise ValueError(f"{name} must come after {calendar.as_of}, and {early[0]!r} does not.")
    return times


def periods_of(outlook: Outlook, units: Units, unit: str | None) -> Periods:
    calendar = units.calendar
    timed = any(isinstance(own, timedelta | np.timedelta64) for own in np.array(outlook.horizon, object).flat)
    if timed and unit is None and outlook.usage is not None:
        raise ValueError("With usage=, give horizon as a number of the days or months that usage is for.")
    ends = np.concatenate(times_from_now("horizon", outlook.horizon, units, unit))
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
