"""The units that will run in a forecast: their ages, their pace, and the end of their warranty."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata._options import as_numbers
from lifedata.analyses.fleet.outlook import Outlook, Periods, times_from_now
from lifedata.analyses.fleet.units import Units
from lifedata.errors import DataError
from lifedata.records import Records, as_ages, find_column
from lifedata.records.columns import checked_numbers
from lifedata.records.measures import measure_of
from lifedata.records.timeline import CHART_SLACK

OWN_WARRANTY = "Only failures within the chart's warranty count. For all, pass warranty=False."
_CALENDAR_MEASURES = ("days", "weeks", "months", "years")
_SALE_PLACES, _SALE_WEIGHTS = np.polynomial.legendre.leggauss(6)
_USAGE_SHARES = (np.arange(10) + 0.5) / 10  # the quantiles of a group's usage that stand for its new units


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


def warranty_limits(warranty: object, unit: str | None) -> tuple[float | None, float, float]:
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
    outlook: Outlook, units: Units, records: Records, unit: str | None, *, spread: bool = True
) -> tuple[Service, list[str]]:
    """The units with those to be shipped, sorted by key; and what to say of them.

    Without `spread`, a cohort that entered service all through a period stays one row, at its mean age.
    """
    given, line, said = outlook.usage is not None, units.timeline, []
    plain, most_age, most_usage = warranty_limits(outlook.warranty, unit)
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
    if line is not None and line.calendar is None:
        said.append("The records have no one as_of, so each unit's horizon runs from its own.")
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
            said.append(OWN_WARRANTY)
    elif plain is not None:
        limit = np.full(len(usage), plain)
    elif by_calendar:
        limit = np.minimum(most_age if most_age < np.inf else recorded, most_usage / usage)
    else:
        limit = np.minimum(np.where(usage > 0, most_age * usage, np.inf), most_usage)
    if given and line is None and most_age < np.inf and not by_calendar:
        said.append("Each unit's calendar age was taken as its usage so far over usage=.")
    said += ["Life was taken not to depend on usage."] * (by_calendar and isinstance(outlook.usage, str))

    covariates = _covariates(units, rows, shipping=bool(len(sent)))
    seen, start = np.append(seen, 0 * sent), np.append(start, 0 * sent)
    now = np.append(now, -delays * pace[len(rows) :])
    whole = Service(np.append(key, owners), seen, now, start, pace, limit, np.append(count, sent), covariates)
    whole = _through_their_periods(whole) if line is not None and line.charted and spread else whole
    kept = np.flatnonzero((whole.start < whole.limit) & (whole.now < whole.limit))
    return whole.take(kept[whole.key[kept].argsort(kind="stable")]), said


def _through_their_periods(cohorts: Service) -> Service:
    """In a chart, a cohort whose age is a whole number and a half entered service all through a period."""
    spread = (cohorts.now % 1 == 0.5) & (cohorts.pace == 1)
    some, whole = spread.nonzero()[0], (~spread).nonzero()[0]
    parts = cohorts.take(np.append(whole, some.repeat(len(_SALE_PLACES))))
    offset = np.append(0.0 * whole, np.tile(_SALE_PLACES / 2, len(some)))
    share = np.append(np.ones(len(whole)), np.tile(_SALE_WEIGHTS / 2, len(some)))
    now, moved = parts.now + offset, offset != 0
    start = np.where(moved, now.clip(0), parts.start)
    seen = np.where(moved & (parts.seen == parts.start), start, np.minimum(parts.seen, start))
    return replace(parts, seen=seen, now=now, start=start, count=parts.count * share)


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
            f"{np.count_nonzero(unknown):,} rows of units have a covariate that is missing, or that the "
            "model does not take. Correct or drop them: predict() gives them the status 'unknown_condition'."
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
    parts = times_from_now("Each time in shipments", [own for own, _ in pairs], units, unit, entering=True)
    sizes = np.array([len(own) for own in parts])
    delays, sent = np.concatenate(parts), (sent / sizes).repeat(sizes)
    owners = np.array(units.shipping, np.intp)
    if isinstance(outlook.usage, Real | None):
        paces = np.full((len(owners), 1), 1.0 if outlook.usage is None else float(outlook.usage))
    elif not len(usage):
        raise ValueError("No unit in service shows the usage of new ones. Give usage= one number.")
    else:
        paces = _usage_quantiles(units.group_of_key, key, count, usage, owners)
    shape = (*paces.shape, len(sent))
    columns = owners[:, None, None], delays, sent / paces.shape[1], paces[..., None]
    keys, delays, sent, pace = (np.broadcast_to(own, shape).ravel() for own in columns)
    return keys, delays, sent, pace


def _usage_quantiles(group_of_key: Ints, key: Ints, count: Floats, usage: Floats, owners: Ints) -> Floats:
    """Of each owner's group, or of the whole fleet if it has no unit in service."""

    def quantiles(rows: Ints) -> Floats:
        rows = rows[usage[rows].argsort()]
        return usage[rows[count[rows].cumsum().searchsorted(_USAGE_SHARES * count[rows].sum())]]

    members, usual = pd.Series(key).groupby(group_of_key[key]).indices, quantiles(np.arange(len(key)))
    return np.array([quantiles(members[own]) if own in members else usual for own in group_of_key[owners]])
