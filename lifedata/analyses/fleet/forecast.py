"""Further failures among the survivors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import (
    MOST_DRAWS_AT_ONCE,
    MOST_SEARCHES,
    Level,
    as_numbers,
    check_result_rows,
    check_whole,
)
from lifedata._progress import progress
from lifedata.analyses.common import notes
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.tidy import Text, grid_frame, report_unanswered
from lifedata.inference.bounds import prediction
from lifedata.inference.core.status import Finding
from lifedata.inference.core.ties import merge_equal
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws.base import Law
from lifedata.records import Records

_MOST_AGES = 300


@dataclass(frozen=True)
class Outlook:
    horizon: Any
    warranty: Any
    shipments: Any
    unit_cost: Any


def forecast_table(
    records: Records, law: Law, outlook: Outlook, level: Level, simulations: int, seed: int
) -> pd.DataFrame:
    horizons = records.ages("horizon", outlook.horizon)
    check_whole("The number of horizons", len(horizons), least=1, most=MOST_SEARCHES)
    check_result_rows(records.n_groups, len(horizons))
    warranty = records.ages("warranty", np.inf if outlook.warranty is None else outlook.warranty)
    cost = np.array([np.nan]) if outlook.unit_cost is None else as_numbers("unit_cost", outlook.unit_cost)
    if len(warranty) != 1 or len(cost) != 1 or cost[0] < 0:
        raise ValueError("warranty is one age, and unit_cost one amount of at least 0.")
    check_whole("simulations", simulations, least=50, most=MOST_DRAWS_AT_ONCE)
    check_whole("seed", seed, least=0)
    delays, shipped = _shipments(records, outlook.shipments)
    estimate, error, low, high, at_risk = np.full((5, records.n_groups, len(horizons)), np.nan)

    with np.errstate(all="ignore"), progress(records.n_groups, "Forecasting") as advance:
        fit = maximum_likelihood(law, sample_of(records, law))
        status = notes.status_of(fit)
        note = notes.finding_note(fit, bounded=False)
        report_unanswered(records.keys, ~fit.ok, status, note)
        for group in fit.ok.nonzero()[0]:
            thetas = prediction.plausible_thetas(fit, group, simulations, seed)
            ages, units = _survivors(records, group, warranty[0])
            pooled = _pooled(ages, units)
            for place, horizon in enumerate(horizons):
                cell, sent = (group, place), shipped * (delays < horizon)
                exact, rough = (
                    (
                        np.append(own, 0 * delays),
                        np.minimum(np.append(own + horizon, np.maximum(horizon - delays, 0)), warranty),
                        np.append(counts, sent),
                    )
                    for own, counts in ((ages, units), pooled)
                )
                at_risk[cell] = exact[2].sum()
                estimate[cell] = prediction.count_moments(law, fit.theta[[group]], *exact)[0][0]
                means, squares = prediction.count_moments(law, thetas, *rough)
                error[cell] = np.sqrt(means.var() + (means - squares).mean())
                low[cell], high[cell] = (
                    prediction.count_quantile(means, squares, share, at_risk[cell]) if wanted else end
                    for share, wanted, end in (
                        (level.tail, level.has_lower, 0),
                        (1 - level.tail, level.has_upper, at_risk[cell]),
                    )
                )
            advance(1)
    far = (
        (fit.finding == Finding.OK)[:, None]
        & (horizons > 2 * fit.sample.last_seen_working[:, None])
        & (at_risk > 0)
    )
    far &= warranty > 3 * fit.sample.last_seen_working[:, None]
    note += Text.where(
        far, "This reaches far beyond the oldest unit, so it rests on the choice of distribution."
    )
    columns = {
        "distribution": law.name,
        "horizon": horizons,
        "term": "failures",
        "estimate": estimate,
        "std_error": error,
        "conf_low": low,
        "conf_high": high,
        "confidence": float(level.confidence),
        "bounds": "prediction",
        "cost": estimate * cost,
        "cost_low": low * cost,
        "cost_high": high * cost,
        "status": status,
        "note": note,
        "at_risk": at_risk,
    }
    return grid_frame(records.keys, len(horizons), columns)


def _shipments(records: Records, shipments: Any) -> tuple[Floats, Floats]:
    if shipments is None:
        return np.empty(0), np.empty(0)
    if not isinstance(shipments, Mapping | pd.Series):
        raise ValueError(
            "shipments maps a time from now to the units that enter service then, as in {0: 500, 30: 450}."
        )
    pairs = dict(shipments)
    units = as_numbers("shipments", list(pairs.values()))
    if ((units < 0) | (units != np.floor(units)) | np.isinf(units)).any():
        raise ValueError("shipments must be whole numbers of units.")
    return records.ages("Each time in shipments", list(pairs)), units


def _survivors(records: Records, group: int, warranty: float) -> tuple[Floats, Floats]:
    rows = slice(records.offsets[group], records.offsets[group + 1])
    chosen = (records.upper[rows] == np.inf) & (records.lower[rows] < warranty)
    ages = records.lower[rows][chosen]
    (ages,), units = merge_equal(
        [ages], np.ones(len(ages)) if records.count is None else records.count[rows][chosen]
    )
    return ages[units > 0], units[units > 0]


def _pooled(ages: Floats, units: Floats) -> tuple[Floats, Floats]:
    if len(ages) <= _MOST_AGES:
        return ages, units
    firsts = np.unique(
        (len(ages) * np.sin(np.linspace(0, np.pi / 2, _MOST_AGES, endpoint=False)) ** 2).astype(int)
    )
    totals = np.add.reduceat(units, firsts)
    return np.add.reduceat(ages * units, firsts) / totals, totals
