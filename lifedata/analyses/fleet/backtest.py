"""Forecasts from the records as they stood at earlier dates, beside what then happened."""

import warnings
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata._options import Level, check_whole
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.tidy import warn
from lifedata.analyses.fleet.forecast import forecast_table
from lifedata.analyses.fleet.outlook import Outlook, periods_of
from lifedata.analyses.fleet.service import service_of
from lifedata.analyses.fleet.units import Units, own_units
from lifedata.errors import DataError, FitWarning
from lifedata.records import Records
from lifedata.records.assumptions import Assumption, noted
from lifedata.records.timeline import CHART_SLACK, ChartCalendar, DateCalendar, Timeline

_USUAL_CUTS, _MOST_CUTS = 3, 200
_ROUNDING = 1e-9  # of ages
_LEFT_EARLY = (
    "Some units left or were last seen within the horizon. The forecast has them run on, so it leans high."
)


def backtest_table(
    fit: LifeFit,
    frame: pd.DataFrame,
    cutoffs: object,
    outlook: Outlook,
    level: Level,
    simulations: int,
    seed: int,
) -> pd.DataFrame:
    records, line = fit.records, fit.records.timeline
    if line is None or line.calendar is None:
        raise DataError(
            "A backtest needs to know when each unit entered service: records from from_nevada, or dated "
            "ones (start= and end=) with one as_of=."
        )
    units = own_units(fit, frame).broken_down(outlook.breakdown)
    if any(isinstance(own, str | date | pd.Period) for own in np.ravel(np.array(outlook.horizon, object))):
        raise ValueError("In a backtest, horizon is the time ahead from each cutoff. Dates go in cutoffs=.")
    with np.errstate(all="ignore"):
        everyone = replace(units, key=np.arange(len(units.age)))
        counted = service_of(outlook, everyone, records, records.time_unit)[0]
    if (counted.limit > records.in_frame_order(line.warranty)[counted.key]).any():
        raise ValueError(
            "The chart shows no returns past its warranty, so a backtest cannot go beyond it. Leave "
            "warranty= out."
        )
    inside = (records.lower + CHART_SLACK)[:, None], (records.upper - CHART_SLACK)[:, None]
    limits = np.unique(counted.limit)[: _MOST_CUTS * line.charted]
    if (
        (inside[0] < limits) & (limits < inside[1]) & (inside[1] < line.warranty[:, None] - CHART_SLACK * 2)
    ).any():
        raise ValueError(
            "This warranty ends within a cell of the chart, so the actual returns are not known. Leave it "
            "out."
        )
    reach = float(records.ages("horizon", outlook.horizon).max())
    tables = [
        _one_cut(fit, frame, units, line, back, outlook, level, simulations, seed)
        for back in _times_back(line, line.calendar, cutoffs, reach)
    ]
    table = pd.concat(tables, ignore_index=True)
    if unanswered := table["estimate"].isna().sum():
        warn(f"No forecast for {unanswered:,} of {len(table):,} rows. The status and note columns say why.")
    return table


def _times_back(
    line: Timeline, calendar: ChartCalendar | DateCalendar, cutoffs: object, reach: float
) -> Floats:
    """From the earliest cut to the latest."""
    if cutoffs is None:
        backs = np.array([calendar.whole(own * reach) for own in range(_USUAL_CUTS, 0, -1) if reach < np.inf])
        if not len(backs := np.unique(backs[(backs > 0) & (backs < line.now.max() - CHART_SLACK)])[::-1]):
            raise ValueError("The records do not reach back by this horizon. Shorten it, or give cutoffs=.")
        return backs
    listed = (
        list(cutoffs)
        if isinstance(cutoffs, list | tuple | range | pd.Index | pd.Series | np.ndarray)
        else [cutoffs]
    )
    check_whole("The number of cutoffs", len(listed), least=1, most=_MOST_CUTS)
    backs = np.array([-calendar.until_end_of("Each cutoff", own, past=True) for own in listed])
    if len(wrong := np.flatnonzero((backs <= 0) | (backs >= line.now.max()))):
        raise ValueError(
            f"Each cutoff must lie after the first unit entered service and before {calendar.as_of}, and "
            f"{listed[wrong[0]]!r} does not."
        )
    return backs


def _cut(records: Records, line: Timeline, back: float) -> tuple[Records, Bools]:
    """The records as they stood then, and the rows that were not yet watched."""
    assert line.calendar is not None
    then, slack = line.now - back, CHART_SLACK if line.charted else _ROUNDING
    failed, age = records.upper <= then + slack, then.clip(0)
    if line.charted:
        age = _nearest_ends(records, np.minimum(age, line.warranty))
    age = np.where(records.upper < np.inf, age, np.minimum(age, records.lower))
    unwatched = np.zeros(len(age), bool) if records.entry is None else records.entry > age
    age = age if records.entry is None else np.maximum(age, records.entry)
    gone = unwatched | ((records.upper == np.inf) & line.gone & (records.lower <= then))
    earlier = Timeline(then, line.warranty, gone, line.calendar.moved(-back), line.charted)
    lower, upper = np.where(failed, records.lower, age), np.where(failed, records.upper, np.inf)
    return replace(records, lower=lower, upper=upper, timeline=earlier), unwatched


def _nearest_ends(records: Records, ages: Floats) -> Floats:
    """Where sales are spread, a chart's ages are not quite whole or half periods."""
    ages = ages.copy()
    for rows in map(records.rows_of, range(records.n_groups)):
        ends = np.unique(np.append(records.lower[rows], records.upper[rows]))
        nearest = ends[ends.searchsorted(ages[rows] - CHART_SLACK).clip(0, len(ends) - 1)]
        ages[rows] = np.where(np.abs(nearest - ages[rows]) <= CHART_SLACK, nearest, ages[rows])
    return ages


def _one_cut(
    fit: LifeFit,
    frame: pd.DataFrame,
    now: Units,
    line: Timeline,
    back: float,
    outlook: Outlook,
    level: Level,
    simulations: int,
    seed: int,
) -> pd.DataFrame:
    records, unwatched = _cut(fit.records, line, back)
    earlier = fit.refitted(records)
    earlier.silent, units = True, own_units(earlier, frame)
    units = replace(units, count=units.count * ~records.in_frame_order(unwatched))
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        table = forecast_table(earlier, units, outlook, level, simulations, seed)
    periods, slack = periods_of(outlook, units, records.time_unit), CHART_SLACK if line.charted else _ROUNDING
    # The units that failed since are passed off as the only ones in service, with their ages at failure.
    ended = fit.records.in_frame_order(np.where(fit.lives.upper < np.inf, fit.records.upper, np.inf))
    later = replace(units, running=units.running & (ended < np.inf), keys=now.keys, key=np.arange(len(ended)))
    with np.errstate(all="ignore"):
        service = service_of(outlook, later, records, records.time_unit, spread=False)[0]
    when = np.where(ended[service.key] <= service.limit + slack, ended[service.key] - service.now, np.inf)
    if line.charted:
        when = np.ceil(when - slack)
    keys = now.key[service.key]
    actual = np.array(
        [
            np.bincount(keys, service.count * ((when > begin + slack) & (when <= end + slack)), len(now.keys))
            for begin, end in zip(periods.begin, periods.end, strict=True)
        ],
        float,
    ).T
    actual[:, periods.end > back + slack] = np.nan
    actual = np.vstack([actual, *[actual.sum(axis=0)] * outlook.total]).ravel()
    last_seen = np.where(fit.records.upper == np.inf, fit.records.lower, np.inf) - (line.now - back)
    if not line.charted and ((last_seen > 0) & (last_seen < min(periods.end.max(), back) - slack)).any():
        noted(table, [Assumption(_LEFT_EARLY)])
    assert units.calendar is not None
    table.insert(now.keys.shape[1], _free("cutoff", table), units.calendar.as_of)
    place, held = (
        table.columns.get_loc("status"),
        (table["conf_low"] <= actual) & (actual <= table["conf_high"]),
    )
    table.insert(
        place, _free("within", table), held.astype("boolean").mask(np.isnan(actual + table["estimate"]))
    )
    table.insert(place, _free("actual", table), actual)
    return table


def _free(name: str, table: pd.DataFrame) -> str:
    return f"result_{name}" if name in table else name
