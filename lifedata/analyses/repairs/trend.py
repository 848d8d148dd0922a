"""Tests that repairs come at a constant rate. Each of a unit's repairs then falls anywhere in its watch."""

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.analyses.repairs.counts import caveat, each_group
from lifedata.inference.nonparametric.cumulative import FEW_UNITS
from lifedata.records.repairs import Histories

_LEVEL = 1e-9  # a standard score that is only rounding


def trend_table(histories: Histories) -> pd.DataFrame:
    return each_group(histories, _rows)


def _rows(own: Histories) -> dict[str, object]:
    # A repair that ends the watch is not a random age within it.
    events = own.events.copy()
    events[own.unit_offsets[1:] - 1] -= own.ends_on_event
    count, lengths, middle = events.sum(), own.time - own.begin, own.begin / 2 + own.time / 2
    scale = own.time.max()
    place, within = (middle, 0 * lengths) if own.grouped else (own.time, lengths**2 / 12)
    leads, variance = _leads(own, events, place / scale, middle / scale, within / scale**2)
    laplace = leads.sum() / np.sqrt(variance)
    robust = leads.sum() / np.sqrt(leads @ leads) if np.count_nonzero(leads) >= FEW_UNITS else np.nan
    chi2, power = _power_law(own, events) if count else (np.nan, np.nan)
    scores = np.array([laplace, robust, power])
    notes = [caveat(own)] * 3
    if np.isnan(robust):
        centred = bool(np.count_nonzero(np.bincount(own.unit, events)) >= FEW_UNITS)
        notes[1] = f"This needs {FEW_UNITS} units with repairs{' that lean early or late' * centred}."
    if count and not variance:
        notes = ["Each unit's repairs are of one period, which shows no trend."] * 3
    return {
        "test": ["laplace", "robust_laplace", "power_law"],
        "statistic": [laplace, robust, np.nan if np.isnan(power) else chi2],
        "p_value": 2 * special.ndtr(-np.abs(scores)),
        "direction": np.select([scores > _LEVEL, scores < -_LEVEL], ["worsening", "improving"], ""),
        "status": np.where(np.isnan(scores), "not_applicable" if count else "no_failures", "ok"),
        "note": notes,
        "repairs": int(own.events.sum()),
    }


def _leads(
    own: Histories, events: Floats, place: Floats, mean: Floats, within: Floats
) -> tuple[Floats, float]:
    """For each unit, the sum of its repairs' places less the mean of its watch; and the variance of them all.

    `mean` and `within` are the mean and the variance of a place in each row.
    """
    lengths, unit = own.time - own.begin, own.unit
    shares = np.nan_to_num(lengths / np.bincount(unit, lengths)[unit])
    centre = np.bincount(unit, shares * mean)[unit]
    variance = np.bincount(unit, shares * (within + (mean - centre) ** 2))[unit]
    leads = np.bincount(unit, events * (place - centre))
    return np.where(np.abs(leads) > _LEVEL, leads, 0.0), float(events @ variance)


def _power_law(own: Histories, events: Floats) -> tuple[float, float]:
    """Twice the sum of -log(share of its unit's watch that a repair came after), and its standard score."""
    lengths = own.time - own.begin
    before, whole = own.before(lengths), np.bincount(own.unit, lengths)[own.unit]
    first, last = (np.nan_to_num(part / whole, nan=1.0).clip(0, 1) for part in (before, before + lengths))
    if not own.grouped:
        chi2, freedom = abs(2 * special.xlogy(events, last).sum()), 2 * events.sum()
        below, above = special.chdtr(freedom, chi2), special.chdtrc(freedom, chi2)
        return chi2, -special.ndtri(below) if below < above else special.ndtri(above)
    logs = (special.xlogy(last, last) - special.xlogy(first, first)) / (last - first) - 1  # a period's mean
    leads, variance = _leads(own, events, logs, logs, 0 * logs)
    return -2 * events @ logs, leads.sum() / np.sqrt(variance)
