"""From the records and the options of a simulating verb to what the engine needs."""

from functools import lru_cache
from typing import Any

import numpy as np

from lifedata._arrays import Floats
from lifedata._options import MOST_SIMULATIONS, check_whole
from lifedata.errors import DataError
from lifedata.inference.simulation.design import Design, infer_design
from lifedata.inference.simulation.plan import Simulation
from lifedata.records import Records


def simulation_for(records: Records, simulations: int, seed: int, inspections: Any = None) -> Simulation:
    """Every group uses the same seed, so that its answer does not depend on the other groups."""
    schedule = None if inspections is None else _checked_schedule(records, inspections)

    @lru_cache(maxsize=1)
    def design_of(group: int) -> Design:
        rows = slice(records.offsets[group], records.offsets[group + 1])
        count, entry = (None if column is None else column[rows] for column in (records.count, records.entry))
        return infer_design(records.lower[rows], records.upper[rows], count, entry, schedule)

    return Simulation(
        design_of,
        check_whole("simulations", simulations, least=19, most=MOST_SIMULATIONS),
        check_whole("seed", seed, least=0),
    )


def _checked_schedule(records: Records, inspections: Any) -> Floats:
    schedule = np.unique(records.ages("inspections", inspections))
    inexact = (records.lower < records.upper) & (records.upper < np.inf)
    if not inexact.any():
        raise DataError("inspections= is for failures that lie in intervals, and these records have none.")
    begins = records.lower if records.entry is None else np.maximum(records.lower, records.entry)
    spanning = schedule.searchsorted(records.upper * (1 - 1e-9)) > schedule.searchsorted(
        begins * (1 + 1e-9), "right"
    )
    if records.count is not None:
        spanning &= records.count > 0
    if (inexact & spanning).any():
        raise DataError(
            f"An interval spans one of the ages in inspections= ({records.name_rows(inexact & spanning)}). "
            "List only the ages at which every unit was inspected, or leave it out to have them inferred."
        )
    return schedule
