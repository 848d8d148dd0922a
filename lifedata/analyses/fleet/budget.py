"""A forecast as a report shows it: the whole, its periods, and the same method's earlier results."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.study import Selection
from lifedata.analyses.fleet.backtest import backtest_table
from lifedata.analyses.fleet.forecast import SIMULATIONS, forecast_table
from lifedata.analyses.fleet.outlook import Outlook
from lifedata.analyses.fleet.units import Units, own_units
from lifedata.errors import FitWarning
from lifedata.records.timeline import ChartCalendar
from lifedata.records.vocabulary import SECONDS_IN

_STEPS = 12  # into which a horizon is cut, where there is no calendar
_IN_A_YEAR = {"days": 365, "weeks": 52, "months": 12, "quarters": 4, "years": 1}
_BACKTEST_SHARE = 1 / 6  # of the records' span: three such steps back leave half of it to fit


@dataclass(frozen=True)
class Budget:
    whole: pd.DataFrame  # a row for each group; the last is the fleet's
    periods: pd.DataFrame  # the fleet's
    earlier: pd.DataFrame | None  # the fleet's backtest, in the rows that have an outcome
    keys: int  # the columns of groups
    calendar_unit: str | None


def budget(fit: LifeFit, chosen: Selection, outlook: Outlook, cutoffs: object) -> Budget:
    units, request = own_units(fit, chosen.frame, chosen.use), chosen.request
    drawing = request.level, request.simulations or SIMULATIONS, request.seed
    keys, horizon = units.broken_down(outlook.breakdown).keys.shape[1], outlook.horizon
    outlook = replace(outlook, horizon=_a_year(units) if horizon is None else horizon, total=bool(keys))
    several = np.array(outlook.horizon, object).ndim > 0
    last = np.array(outlook.horizon, object).ravel()[-1] if several else outlook.horizon
    whole = forecast_table(fit, units, replace(outlook, horizon=last), *drawing)
    if (reach := whole["horizon"].iloc[-1]) == np.inf:
        raise ValueError("A report lists the forecast by period, so it needs a finite horizon=.")
    stepped = outlook.horizon if several or units.calendar else np.linspace(0, reach, _STEPS + 1)[1:]
    periods = forecast_table(fit, units, replace(outlook, horizon=stepped, per_period=True), *drawing)
    earlier, line = None, fit.records.timeline
    if cutoffs is not None or (line is not None and line.calendar is not None):
        if cutoffs is None and line is not None:
            reach = min(reach, max(np.floor(line.now.max() * _BACKTEST_SHARE), 1))
        try:
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                asked = replace(outlook, horizon=reach, shipments=None)
                earlier = _fleet(backtest_table(fit, chosen.frame, cutoffs, asked, *drawing), keys)
            earlier = earlier[earlier["within"].notna()]
        except ValueError:  # the records are too short for one, or end with their warranty
            if cutoffs is not None:
                raise
    earlier = earlier if earlier is not None and len(earlier) else None
    return Budget(whole, _fleet(periods, keys), earlier, keys, units.calendar_unit)


def _fleet(table: pd.DataFrame, keys: int) -> pd.DataFrame:
    return table[table["term"] == "total"] if keys else table


def _a_year(units: Units) -> float:
    if units.calendar is None:
        raise ValueError(
            "Pass horizon=, the further running time that is forecast. These records have no calendar."
        )
    if isinstance(units.calendar, ChartCalendar):
        return _IN_A_YEAR.get(units.calendar.measure or "", _STEPS)
    return _IN_A_YEAR["days"] * SECONDS_IN["days"] / SECONDS_IN[units.calendar.unit]
