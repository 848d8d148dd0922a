"""Where records stand in the calendar: how old each unit is now, and what the coming periods are called."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata.records.account import Account
from lifedata.records.periods import Axis, Period, day_at, period_of, place_of
from lifedata.records.vocabulary import SECONDS_IN

# The columns in which `from_nevada` leaves the calendar, so that it survives filters, stacking and files.
CHART_COLUMNS = ["cohort_age", "warranty_age", "in_service", "as_of"]
# A shipment's age at the end of its own period, under each rule.
AGE_AT_PERIOD_END = {"start": 1.0, "spread": 0.5, "next": 0.0}
# Under "spread", the age that stands for a cohort lies within this of its mean age.
CHART_SLACK = 0.25
_MEASURES = {
    ("days", 1.0): "days",
    ("days", 7): "weeks",
    ("months", 1): "months",
    ("months", 3): "quarters",
    ("months", 12): "years",
}
_DAYS_A_PART = 8
_SLIVER = 2.0  # days by which so many mean months may miss the end of a calendar month


@dataclass(frozen=True)
class ChartCalendar:
    """Ages count periods, and now is the end of the period `as_of`."""

    as_of: str
    in_service: str
    step = 1.0  # of `period_ends`

    @property
    def _last(self) -> Period:
        period = period_of(self.as_of)
        assert period is not None
        return replace(period, length=period.length or 1)

    @property
    def measure(self) -> str | None:
        """What its ages count."""
        last = self._last
        if last.axis is Axis.NUMBER:
            return "years" if self.as_of.startswith("year") else None
        unit = "days" if last.axis is Axis.DAY else "months"
        return _MEASURES.get((unit, last.length), f"periods of {last.length:g} {unit}")

    def _ends(self, name: str, label: object, *, past: bool = False) -> Floats:
        """From now to the ends of its periods. A month with no year is the next, or the latest `past`."""
        last, period = self._last, period_of(label)
        period = period and (_as_months(period) if last.axis is Axis.MONTH else period).on(last.axis)
        if period is None or period.axis is not last.axis:
            raise ValueError(f"{name} must be a period of the chart, such as {self.as_of!r}, not {label!r}.")
        gap = period.place + max(period.length - 1, 0) - last.place
        if last.axis is Axis.MONTH_OF_YEAR:
            gap = (gap - last.length) % 12 + last.length - 12 * past
        return gap // last.length - np.arange(max(period.length // last.length, 1))

    def until_end_of(self, name: str, label: object, *, past: bool = False) -> float:
        return float(self._ends(name, label, past=past)[0])

    def until_service(self, name: str, label: object) -> Floats:
        """For equal parts of a shipment."""
        return self._ends(name, label) - AGE_AT_PERIOD_END[self.in_service]

    def moved(self, periods: float) -> "ChartCalendar":
        return replace(self, as_of=str(self._last.later(periods)))

    def whole(self, time: float) -> float:
        """The least time back from now to the end of a period."""
        return float(np.ceil(time))

    def period_ends(self, horizon: float) -> Floats:
        return unit_steps(horizon)

    def label(self, begin: float, end: float) -> str:
        if not begin < end < 10_000 or begin % 1 or end % 1:
            return ""
        first, last = (str(self._last.later(own)) for own in (begin + 1, end))
        return first if end == begin + 1 else f"{first} to {last}"


@dataclass(frozen=True)
class DateCalendar:
    """Ages count `unit`. The day `as_of` is the last that was seen."""

    as_of: str
    unit: str

    @property
    def _days(self) -> float:
        """In a unit of age."""
        return SECONDS_IN[self.unit] / SECONDS_IN["days"]

    @property
    def _today(self) -> int:
        return place_of(pd.Timestamp(self.as_of).date())

    def _first_and_last(self, name: str, label: object) -> Floats:
        period = period_of(label)
        period = period and _as_months(period)
        if period is None or period.axis not in (Axis.DAY, Axis.MONTH):
            raise ValueError(
                f"{name} must be a date, a month or a quarter, such as '2025-03', not {label!r}."
            )
        edges = np.array([period.place, period.place + (period.length or 1)]).astype(np.int64)
        if period.axis is Axis.MONTH:
            edges = (edges - 12 * 1970).astype("M8[M]").astype("M8[D]").astype(np.int64)
        return (edges - [0, 1] - self._today) / self._days

    def until_end_of(self, name: str, label: object, *, past: bool = False) -> float:
        return float(self._first_and_last(name, label)[1])

    def until_service(self, name: str, label: object) -> Floats:
        """For equal parts of a shipment, which enters service evenly through its period."""
        first, last = self._first_and_last(name, label)
        parts = int(np.ceil((last - first) * self._days / _DAYS_A_PART)) or 1
        return first + (last - first) * (np.arange(parts) + 0.5) / parts

    def moved(self, time: float) -> "DateCalendar":
        return replace(self, as_of=str(day_at(self._today + round(time * self._days))))

    def whole(self, time: float) -> float:
        return float(np.ceil(time * self._days - 1e-6)) / self._days

    @property
    def step(self) -> float:
        return 1.0 if self.unit in ("weeks", "years") else SECONDS_IN["months"] / SECONDS_IN[self.unit]

    def period_ends(self, horizon: float) -> Floats:
        """Those of calendar months, unless the ages count weeks or years."""
        if self.unit in ("weeks", "years"):
            return unit_steps(horizon)
        days = horizon * self._days
        months = np.datetime64(self.as_of[:7]) + np.arange(1, days // 28 + 3).astype(np.int64)
        ends = months.astype("M8[D]").astype(np.int64) - 1 - self._today
        return np.append(ends[(ends > 0) & (ends < days - _SLIVER * (self._days > 1))] / self._days, horizon)

    def label(self, begin: float, end: float) -> str:
        if not begin < end < 36_500 / self._days:
            return ""
        first, after = (self._today + 1 + round(own * self._days) for own in (begin, end))
        slack = int(_SLIVER) * (self.unit in ("months", "years"))
        opening, closing = (day_at(own + slack) for own in (first, after))
        if max(opening.day, closing.day) > 1 + 2 * slack or after - first < 25:
            first_text, last_text = str(day_at(first)), str(day_at(max(after - 1, first)))
        else:
            first_text, last_text = str(opening)[:7], str(np.datetime64(str(closing)[:7]) - 1)
        return first_text if first_text == last_text else f"{first_text} to {last_text}"


def _as_months(period: Period) -> Period:
    year = period.axis is Axis.NUMBER and 1900 <= period.place < 2100
    return Period(Axis.MONTH, 12 * period.place, 12) if year else period


def unit_steps(horizon: float) -> Floats:
    return np.append(np.arange(1, np.ceil(horizon - 1e-9)), horizon)


@dataclass(frozen=True)
class Timeline:
    """A value for each row of the records."""

    now: Floats  # the age that a unit has now, or would have; below 0 if it is still to enter service
    warranty: Floats  # the age past which failures were not recorded
    gone: Bools  # it left service without failing
    calendar: ChartCalendar | DateCalendar | None  # None if the rows do not share one
    charted: bool = False

    def take(self, rows: Ints) -> "Timeline":
        return replace(self, now=self.now[rows], warranty=self.warranty[rows], gone=self.gone[rows])


def dated_timeline(now: Floats, cut_off: pd.Series, ended: Bools, lower: Floats, unit: str) -> Timeline:
    """`ended` marks the run-outs that have an end date, where other units have none."""
    shared = cut_off.min() == cut_off.max()
    calendar = DateCalendar(str(cut_off.max().date()), unit) if shared else None
    return Timeline(now, np.full(len(now), np.inf), ended & (lower < now), calendar)


def chart_columns(account: Account, given: Mapping[str, object]) -> bool:
    """Whether the records are those of `from_nevada`, whose columns are then understood."""
    labels = account.frame.columns.tolist()
    if CHART_COLUMNS[0] not in labels or "lower" not in labels or given.keys() & {"time", "start", "end"}:
        return False
    account.reserve(CHART_COLUMNS, "calendar", "It is one of the columns of from_nevada.")
    return True


def chart_timeline(account: Account, lower: Floats, upper: Floats) -> Timeline | None:
    """None, with a note, if the ages were changed or the rows added up since."""
    frame = account.frame
    if all(frame.columns.tolist().count(name) == 1 for name in CHART_COLUMNS):
        now, warranty = (
            pd.to_numeric(frame[name], errors="coerce").to_numpy(float, na_value=np.nan)
            for name in CHART_COLUMNS[:2]
        )
        rules, lasts = (frame[name].astype(object).fillna("").unique().tolist() for name in CHART_COLUMNS[2:])
        seen = np.minimum(now.clip(0), warranty)
        fits = np.where(upper < np.inf, upper - seen, np.abs(lower - seen)) <= 0.5 + CHART_SLACK
        if fits.all() and set(rules) <= AGE_AT_PERIOD_END.keys():
            shared = len(lasts) == len(rules) == 1 and period_of(lasts[0]) is not None
            calendar = ChartCalendar(str(lasts[0]), rules[0]) if shared else None
            return Timeline(now, warranty, np.zeros(len(now), bool), calendar, charted=True)
    account.assume(
        "The calendar columns of from_nevada are incomplete or no longer fit the ages, so a forecast takes "
        "every run-out as in service at its age, with no warranty."
    )
    return None
