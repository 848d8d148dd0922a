"""What a forecast is asked: its periods, and the units that will run in them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Real

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata._options import MOST_SEARCHES, Numbers, as_numbers, check_whole
from lifedata.analyses.fleet.units import Units
from lifedata.errors import DataError
from lifedata.records import Records, as_ages, find_column
from lifedata.records.columns import checked_numbers
from lifedata.records.measures import measure_of
from lifedata.records.timeline import CHART_SLACK, unit_steps

_MOST_STEPS = 1000  # into which one horizon is cut
_CALENDAR_MEASURES = ("days", "weeks", "months", "years")
_USAGE_SHARES = (np.arange(10) + 0.5) / 10  # the quantiles of a group's usage that stand for its new units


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


@dataclass(frozen=True)
class Service:
    """Rows of units that run, or will."""

    key: Ints
    seen: Floats  # the age at which they are known to have worked
    now: Floats  # below 0 if they are still to enter service
    start: Floats  # the age from which failures count; not below `seen`
    pace: Floats  # the age that they gain in a unit of the horizon
    limit: Floats  # the age at which their warranty ends
    count: Floats
    covariates: Floats | None  # a column for each row, or one for all

    @property
    def arrays(self) -> tuple[Floats, ...]:
        return self.seen, self.now, self.start, self.pace, self.limit

    @property
    def unlike(self) -> bool:
        return self.covariates is not None and self.covariates.shape[1] > 1

    def take(self, rows: Ints | slice) -> "Service":
        covariates = (
            self.covariates[:, rows] if self.covariates is not None and self.unlike else self.covariates
        )
        seen, now, start, pace, limit = (own[rows] for own in self.arrays)
        return Service(self.key[rows], seen, now, start, pace, limit, self.count[rows], covariates)

    def ages_at(self, times: Floats) -> Floats:
        """(times, rows), held within the ages at which failures count."""
        later = self.now + np.where(self.pace > 0, self.pace * times[:, None], 0.0)
        return np.where(times[:, None] > 0, np.minimum(np.maximum(later, self.start), self.limit), self.start)

    def at_risk(self, periods: Periods) -> Floats:
        entered = np.where(self.now < 0, -self.now / self.pace, -np.inf)
        left = np.where(self.pace > 0, (self.limit - self.now) / self.pace, np.inf)

        def before(times: Floats, limits: Floats, side: str) -> Floats:
            order = times.argsort()
            places = times[order].searchsorted(limits, "left" if side == "left" else "right")
            return np.append(0.0, self.count[order].cumsum())[places]

        return (before(entered, periods.end, "left") - before(left, periods.begin, "right")).round(6)


def _is_label(value: object) -> bool:
    return isinstance(value, str | date | pd.Period | np.datetime64)


def _times(name: str, values: object, units: Units, unit: str | None, *, entering: bool = False) -> Floats:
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
    ends = _times("horizon", outlook.horizon, units, unit)
    check_whole("The number of horizons", len(ends), least=1, most=MOST_SEARCHES)
    begins = np.zeros(len(ends))
    if outlook.per_period:
        if np.ndim(outlook.horizon) == 0:
            if not ends[0] <= _MOST_STEPS * (calendar.step if calendar else 1):
                raise ValueError(
                    f"per_period=True would cut this horizon into over {_MOST_STEPS:,} periods. List their ends "
                    "instead, as in horizon=[500, 1000, 1500]."
                )
            ends = unit_steps(ends[0]) if calendar is None else calendar.period_ends(ends[0])
        if (np.diff(ends) <= 0).any():
            raise ValueError("With per_period=True, the horizons are the ends of the periods, and must rise.")
        begins = np.append(0.0, ends[:-1])
    labels = [calendar.label(*own) if calendar else "" for own in zip(begins, ends, strict=True)]
    return Periods(begins, ends, labels)


def _limits(warranty: object, unit: str | None) -> tuple[float | None, float, float]:
    """In the records' ages; or else in calendar age and in usage."""
    if warranty is None or warranty is False:
        return None if warranty is None else np.inf, np.inf, np.inf
    given = dict(warranty) if isinstance(warranty, Mapping) else {"age": warranty}
    ages = {name: as_ages("warranty", own, unit if name == "age" else None) for name, own in given.items()}
    if not given or given.keys() - {"age", "usage"} or any(len(own) != 1 for own in ages.values()):
        raise ValueError("warranty is one age, or an age and a usage, as in {'age': 36, 'usage': 60000}.")
    age, usage = (float(ages[name][0]) if name in ages else np.inf for name in ("age", "usage"))
    return (None, age, usage) if isinstance(warranty, Mapping) else (age, np.inf, np.inf)


def _usage(usage: object, units: Units) -> Floats:
    """For each row. Those that do not run may be blank."""
    if isinstance(usage, Real) and not isinstance(usage, bool):
        if not 0 < float(usage) < np.inf:
            raise ValueError(f"usage must be above 0, not {usage!r}.")
        return np.full(len(units.age), float(usage))
    if not isinstance(usage, Hashable):
        raise ValueError("usage is one number, or the name of a column that has one for each unit.")
    column = find_column(units.frame, usage, "usage")
    return checked_numbers(column.astype(object).where(units.running & (units.count > 0), 0), "usage")


def service_of(
    outlook: Outlook, units: Units, records: Records, unit: str | None
) -> tuple[Service, list[str]]:
    """The units with those to be shipped, sorted by key; and what to say of them."""
    given, line, said = outlook.usage is not None, units.timeline, []
    plain, most_age, most_usage = _limits(outlook.warranty, unit)
    if most_usage < np.inf and not given:
        raise ValueError("A warranty that ends at a usage needs usage=, the usage in a unit of time.")
    by_calendar = records.timeline is not None or (
        most_usage < np.inf and measure_of(records) in _CALENDAR_MEASURES
    )
    if given and by_calendar and most_usage == np.inf:
        raise ValueError(
            "These ages are calendar time already, so usage= serves only a warranty such as "
            "{'age': 36, 'usage': 60000}. For lives in hours or km, fit those and pass them as time=."
        )
    running = units.running & (units.count > 0)
    if line is not None and (gone := running & line.gone).any():
        said.append(
            f"{units.count[gone].sum():,.0f} run-outs with an end date were taken to have left service."
        )
        running &= ~gone
    rows = running.nonzero()[0]
    usage = _usage(outlook.usage, units)[rows] if given else np.ones(len(rows))
    seen = units.age[rows]
    now = seen if line is None else np.where(line.charted | (line.now[rows] < 0), line.now[rows], seen)
    recorded = np.full(len(rows), np.inf) if line is None else line.warranty[rows]
    if line is not None and given and not by_calendar:  # the units are dated, and the fit's ages are usage
        seen, now, recorded = seen * usage, now * usage, np.where(usage > 0, recorded * usage, np.inf)
    start = np.where(now - seen > CHART_SLACK, now, seen)

    key, count = units.key[rows], units.count[rows]
    owners, delays, sent, new_usage = _shipments(outlook, units, unit, key, count, usage)
    usage, recorded = np.append(usage, new_usage), np.append(recorded, _newest_warranty(units, owners))
    pace = np.ones(len(usage)) if by_calendar else usage
    if outlook.warranty is None:
        limit = recorded
        if len(limit) and limit.min() < np.inf:
            said.append("Only failures within the chart's warranty count. For all, pass warranty=False.")
    elif plain is not None:
        limit = np.full(len(usage), plain)
    elif by_calendar:
        limit = np.minimum(most_age, most_usage / usage)
    else:
        limit = np.minimum(np.where(usage > 0, most_age * usage, np.inf), most_usage)
    if given and line is None and most_age < np.inf and not by_calendar:
        said.append("Each unit's calendar age was taken as its usage so far over usage=.")
    said += ["Life was taken not to depend on usage."] * (by_calendar and isinstance(outlook.usage, str))

    covariates = _covariates(units, rows, shipping=bool(len(sent)))
    seen, start = np.append(seen, 0 * sent), np.append(start, 0 * sent)
    now = np.append(now, -delays * pace[len(rows) :])
    whole = Service(np.append(key, owners), seen, now, start, pace, limit, np.append(count, sent), covariates)
    kept = np.flatnonzero((start < limit) & (now < limit))
    return whole.take(kept[whole.key[kept].argsort(kind="stable")]), said


def _newest_warranty(units: Units, owners: Ints) -> Floats:
    """That of the youngest units in each owner's group."""
    line, latest = units.timeline, np.full(units.group_of_key.max() + 2, np.inf)
    if line is not None and len(owners):
        order = (-line.now).argsort()
        latest[units.group[order]] = line.warranty[order]
    return latest[units.group_of_key[owners]] if len(owners) else np.empty(0)


def _covariates(units: Units, rows: Ints, *, shipping: bool) -> Floats | None:
    if units.covariates is None or units.covariates.shape[1] == 1:
        covariates = units.covariates
    elif shipping:
        raise ValueError("Shipments need a condition. Give use=, or add them to units= as rows of age 0.")
    else:
        covariates = units.covariates[:, rows]
    if covariates is not None and (unknown := np.isnan(covariates).any(axis=0)).any():
        raise DataError(
            f"{np.count_nonzero(unknown):,} rows of units have a covariate that is missing, or that the model "
            "does not take. Correct or drop them: predict() gives them the status 'unknown_condition'."
        )
    return covariates


def _shipments(
    outlook: Outlook, units: Units, unit: str | None, key: Ints, count: Floats, usage: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """Rows of new units for each group: their keys, delays, numbers and usage."""
    if outlook.shipments is None:
        return np.empty(0, np.intp), np.empty(0), np.empty(0), np.empty(0)
    if not isinstance(outlook.shipments, Mapping | pd.Series):
        raise ValueError(
            "shipments maps a date, or a time from now, to the units that enter service then, as in "
            "{0: 500, 30: 450}."
        )
    pairs = list(outlook.shipments.items())
    sent = as_numbers("shipments", [own for _, own in pairs])
    if ((sent < 0) | (sent != np.floor(sent)) | np.isinf(sent)).any():
        raise ValueError("shipments must be whole numbers of units.")
    delays = _times("Each time in shipments", [own for own, _ in pairs], units, unit, entering=True)
    owners = np.array(units.shipping, np.intp)
    if isinstance(outlook.usage, Real | None):
        paces = np.full((len(owners), 1), 1.0 if outlook.usage is None else float(outlook.usage))
    elif not len(usage):
        raise ValueError("No unit in service shows the usage of new ones. Give usage= one number.")
    else:
        paces = _usage_quantiles(units.group_of_key, key, count, usage, owners)
    shape = (*paces.shape, len(sent))
    columns = owners[:, None, None], delays, sent / paces.shape[1], paces[..., None]
    keys, delays, sent, paces = (np.broadcast_to(own, shape).ravel() for own in columns)
    return keys, delays, sent, paces


def _usage_quantiles(group_of_key: Ints, key: Ints, count: Floats, usage: Floats, owners: Ints) -> Floats:
    """Of each owner's group, or of the whole fleet if it has no unit in service."""

    def quantiles(rows: Ints) -> Floats:
        rows = rows[usage[rows].argsort()]
        return usage[rows[count[rows].cumsum().searchsorted(_USAGE_SHARES * count[rows].sum())]]

    members, usual = pd.Series(key).groupby(group_of_key[key]).indices, quantiles(np.arange(len(key)))
    return np.array([quantiles(members[own]) if own in members else usual for own in group_of_key[owners]])
