"""From the records and the options of a simulating verb to what the engine needs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._options import MOST_SIMULATIONS, check_whole
from lifedata.errors import DataError
from lifedata.inference.simulation.design import Design, infer_design
from lifedata.inference.simulation.plan import Simulation
from lifedata.inference.simulation.replicates import Scheme
from lifedata.records import Records

_Design = TypeVar("_Design", bound=Design | Scheme)

# A fleet with more run-outs than this is simulated with them gathered at this many ages. The law of the
# likelihood ratio hardly depends on such detail, whereas the work grows with every row.
_MOST_RUN_OUTS, _THINNED_AGES = 1000, 200


@dataclass(frozen=True)
class Observation:
    """How the units of some records were watched."""

    records: Records
    schedule: Floats | None
    thinned: bool

    @staticmethod
    def of(records: Records, inspections: object = None, *, thinned: bool = False) -> "Observation":
        return Observation(
            records, None if inspections is None else _checked_schedule(records, inspections), thinned
        )

    def design(self, rows: Ints, condition: Floats | None = None) -> Design:
        """`condition` numbers each of these rows' covariates."""
        records = self.records
        count = np.ones(len(rows)) if records.count is None else records.count[rows]
        if self.thinned:
            kept, count = _thinned(records.lower[rows], records.upper[rows], count)
            rows, condition = rows[kept], None if condition is None else condition[kept]
        entry = None if records.entry is None else records.entry[rows]
        return infer_design(records.lower[rows], records.upper[rows], count, entry, self.schedule, condition)


def _thinned(lower: Floats, upper: Floats, count: Floats) -> tuple[Ints, Floats]:
    """The rows to keep and their counts: the middle run-out of each class of age stands for the class."""
    running = ((upper == np.inf) & (count > 0)).nonzero()[0]
    if len(np.unique(lower[running])) <= _MOST_RUN_OUTS:
        return np.arange(len(lower)), count
    running = running[lower[running].argsort(kind="stable")]
    # The classes narrow towards the oldest units, which have most of the hazard.
    edges = np.unique(
        (len(running) * np.sin(np.linspace(0, np.pi / 2, _THINNED_AGES + 1))).round().astype(np.intp)
    )
    failed = (upper < np.inf).nonzero()[0]
    kept = np.append(failed, running[(edges[:-1] + edges[1:]) // 2])
    return kept, np.append(count[failed], np.add.reduceat(count[running], edges[:-1]))


def simulation_of(design_of: Callable[[int], _Design], simulations: int, seed: int) -> Simulation[_Design]:
    """Every group uses the same seed, so that its answer does not depend on the other groups."""
    return Simulation(
        lru_cache(maxsize=1)(design_of),
        check_whole("simulations", simulations, least=19, most=MOST_SIMULATIONS),
        check_whole("seed", seed, least=0),
    )


def simulation_for(
    records: Records, simulations: int, seed: int, inspections: object = None
) -> Simulation[Design]:
    observation = Observation.of(records, inspections)
    return simulation_of(lambda group: observation.design(records.rows_of(group)), simulations, seed)


def _checked_schedule(records: Records, inspections: object) -> Floats:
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
