"""Unused columns that plainly part repaired or drifting units, by a rank test of each unit's own pace."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Level
from lifedata.analyses.checking.splits import FALSE_ALARM, MOST_LEVELS, Split
from lifedata.analyses.repairs.counts import mcf_table
from lifedata.records import assumptions
from lifedata.records.readings import Readings
from lifedata.records.repairs import Histories

_Units = TypeVar("_Units", Histories, Readings)


def plain_unit_split(
    whole: _Units, frame: pd.DataFrame, unused: Sequence[Hashable], read_by: Callable[[Hashable], _Units]
) -> Split | None:
    """The plainest. `whole` has no groups, and `read_by` reads the frame again in those of a column."""
    from scipy import stats

    found, size = [], len(whole.unit_offsets) - 1
    tried = [own for own in unused if 1 < frame[own].nunique() <= min(MOST_LEVELS, size / 2)]
    for label in tried if frame.columns.is_unique else ():
        try:
            with assumptions.collecting():
                parted: _Units = read_by(label)
        except ValueError:
            continue
        if len(parted.unit_offsets) - 1 != size:  # it changes within a unit, so it describes no unit
            continue
        with np.errstate(all="ignore"):
            paces = _repair_paces(parted) if isinstance(parted, Histories) else _slopes(parted)
        groups = [own[np.isfinite(own)] for own in np.split(paces, parted.group_offsets[1:-1])]
        if all(map(len, groups)) and np.ptp(np.concatenate(groups)):
            found.append(Split(label, float(stats.kruskal(*groups).pvalue), len(groups), measured=False))
    return min(
        (own for own in found if own.p_value * len(found) < FALSE_ALARM),
        key=lambda own: own.p_value,
        default=None,
    )


def _repair_paces(histories: Histories) -> Floats:
    """Each unit's repairs less those that all the units had at the same ages, over the root of the latter."""
    units = len(histories.ends)
    pooled = replace(histories, cost=None, group_offsets=np.array([0, units]), keys=pd.DataFrame(index=[0]))
    ages = np.quantile(histories.time, np.linspace(0, 1, 200))
    curve = np.append(0.0, np.nan_to_num(mcf_table(pooled, ages, Level(0.9))["estimate"]))
    begun, ended = (np.interp(own, np.append(0.0, ages), curve) for own in (histories.begin, histories.time))
    observed, expected = (np.bincount(histories.unit, own) for own in (histories.events, ended - begun))
    return (observed - expected) / np.sqrt(expected)


def _slopes(readings: Readings) -> Floats:
    """From each unit's first reading to its last."""
    first, last = readings.unit_offsets[:-1], readings.unit_offsets[1:] - 1
    return (readings.value[last] - readings.value[first]) / (readings.time[last] - readings.time[first])
