"""The analyses of one group of repairable units that a report shows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifedata._options import Level
from lifedata.analyses.common.tidy import if_answered
from lifedata.analyses.repairs.counts import mcf_table
from lifedata.analyses.repairs.growth import growth_table
from lifedata.analyses.repairs.trend import trend_table
from lifedata.records.repairs import Histories

_ENOUGH_UNITS = 5  # the table ends at the oldest age that so many reached, or all if there are fewer
_AGES = 5


@dataclass(frozen=True)
class RepairSummary:
    counts: pd.DataFrame
    costs: pd.DataFrame | None
    tests: pd.DataFrame | None
    growth: pd.DataFrame | None

    @property
    def deciding_test(self) -> pd.Series | None:
        """The one that allows for unlike units, where there are enough of them."""
        tests = (
            pd.DataFrame() if self.tests is None else self.tests.set_index("test").dropna(subset="p_value")
        )
        return next((tests.loc[name] for name in ("robust_laplace", "laplace") if name in tests.index), None)


def summary(histories: Histories, group: int, level: Level) -> RepairSummary:
    own = replace(histories.of_group(group), keys=pd.DataFrame(index=[0]))
    counts, oldest = replace(own, cost=None), np.sort(own.ends)[-min(_ENOUGH_UNITS, len(own.ends))]
    ages = np.linspace(0, oldest, _AGES + 1)[1:]
    if own.grouped:  # the count is known only at the ends of periods
        ends = np.unique(own.time[own.time <= oldest])
        ages = np.unique(ends[ends.searchsorted(ages).clip(0, len(ends) - 1)])
    return RepairSummary(
        mcf_table(counts, ages, level),
        None if own.cost is None else mcf_table(own, ages, level),
        if_answered(lambda: trend_table(counts)),
        if_answered(lambda: growth_table(counts, None, level, "lr")),
    )
