"""Verbs for repairable units."""

from collections.abc import Hashable, Mapping
from typing import Literal, Unpack

import pandas as pd

from lifedata._help import texts
from lifedata._options import Level, Numbers, Sides
from lifedata._types import (
    Ages,
    Columns,
    Group,
)
from lifedata.accessor.base import Verbs
from lifedata.analyses.repairs.comparison import difference_table
from lifedata.analyses.repairs.counts import flow_table, mcf_table
from lifedata.analyses.repairs.growth import growth_table
from lifedata.analyses.repairs.trend import trend_table
from lifedata.records.repairs import Histories, LogRoles, read_histories


class RepairVerbs(Verbs):
    _texts = texts.REPAIRS

    def _histories(
        self,
        unit: Hashable,
        time: Hashable,
        events: Hashable,
        by: Columns,
        time_unit: str | None,
        log: Mapping[str, object],
        *,
        by_age: bool = False,
    ) -> Histories:
        if by_age and "cost" in log:
            raise TypeError("Unexpected keyword 'cost'. It is for mcf, compare_mcf and failure_flow.")
        roles = {"unit": unit, "time": time, "events": events, "by": by, "time_unit": time_unit, **log}
        return read_histories(self._frame, roles, by_age=by_age)

    def mcf(
        self,
        unit: Hashable | bool = None,
        *,
        time: Hashable = None,
        events: Hashable | bool = None,
        at: Ages | None = None,
        cost: Hashable = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        by: Columns = None,
        time_unit: str | None = None,
        **log: Unpack[LogRoles],
    ) -> pd.DataFrame:
        """The mean cumulative number of repairs of a unit, at each repair's age or `at` given ages.

        Parameters
        ----------
        at
            Ages. By default, those of the repairs.

        Returns
        -------
        DataFrame
            A row for each group and age, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status` and
            `note`; and the units `at_risk`.

        Examples
        --------
        >>> import lifedata
        >>> pumps = lifedata.datasets.load("simulated_repairs")
        >>> pumps.life.mcf(at=[300, 600])[["time", "estimate", "conf_low", "conf_high"]].round(2)
            time  estimate  conf_low  conf_high
        0  300.0      1.30      0.98       1.73
        1  600.0      3.56      2.88       4.39
        """
        histories = self._histories(unit, time, events, by, time_unit, {**log, "cost": cost})
        return mcf_table(histories, at, Level(confidence, sides))

    def compare_mcf(
        self,
        by: Columns,
        *,
        unit: Hashable | bool = None,
        time: Hashable = None,
        events: Hashable | bool = None,
        at: Ages | None = None,
        cost: Hashable = None,
        reference: Group = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        time_unit: str | None = None,
        **log: Unpack[LogRoles],
    ) -> pd.DataFrame:
        """Each group's `mcf` less a reference group's, with a test that they are the same at all ages.

        Parameters
        ----------
        by
            The column or columns of the groups.
        at
            Ages. By default, the oldest to which both groups have five units, or all that they have.
        reference
            The group that the others are held against. By default, the first in order.

        Returns
        -------
        DataFrame
            A row for each other group and age, with `estimate`, `std_error`, `conf_low`, `conf_high`,
            `status` and `note`; and `p_value`.

        Examples
        --------
        >>> import lifedata
        >>> pumps = lifedata.datasets.load("simulated_repairs")
        >>> pumps["site"] = pumps["unit"].factorize()[0] % 2
        >>> found = pumps.life.compare_mcf("site", at=500)
        >>> found[["site", "estimate", "conf_low", "conf_high", "p_value"]].round(2)
           site  estimate  conf_low  conf_high  p_value
        0     1       0.5     -1.08       1.85     0.82
        """
        histories = self._histories(unit, time, events, by, time_unit, {**log, "cost": cost})
        return difference_table(histories, at, reference, Level(confidence, sides))

    def failure_flow(
        self,
        unit: Hashable | bool = None,
        *,
        time: Hashable = None,
        events: Hashable | bool = None,
        bins: Numbers = 5,
        cost: Hashable = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        by: Columns = None,
        time_unit: str | None = None,
        **log: Unpack[LogRoles],
    ) -> pd.DataFrame:
        """Repairs of one unit in a unit of time, in classes of age: the slope of `mcf`.

        Parameters
        ----------
        bins
            A number of equal classes, or a list of their edges.

        Returns
        -------
        DataFrame
            A row for each group and class from `start` to `end`, with `estimate`, `std_error`, `conf_low`,
            `conf_high`, `status` and `note`.

        Examples
        --------
        >>> import lifedata
        >>> pumps = lifedata.datasets.load("simulated_repairs")
        >>> pumps.life.failure_flow(bins=2)["estimate"].round(4).tolist()
        [0.0058, 0.008]
        """
        histories = self._histories(unit, time, events, by, time_unit, {**log, "cost": cost})
        return flow_table(histories, bins, Level(confidence, sides))

    def trend_test(
        self,
        unit: Hashable | bool = None,
        *,
        time: Hashable = None,
        events: Hashable | bool = None,
        by: Columns = None,
        time_unit: str | None = None,
        **log: Unpack[LogRoles],
    ) -> pd.DataFrame:
        """Two-sided tests that repairs come at a constant rate.

        Returns
        -------
        DataFrame
            A row for each group and `test`, with `direction`, `statistic`, `p_value`, `status` and `note`.

        Examples
        --------
        >>> import lifedata
        >>> lifedata.datasets.load("simulated_repairs").life.trend_test().iloc[:, :4].round(3)
                     test  statistic  p_value  direction
        0         laplace      3.057    0.002  worsening
        1  robust_laplace      2.693    0.007  worsening
        2       power_law    126.590    0.000  worsening
        """
        return trend_table(self._histories(unit, time, events, by, time_unit, log, by_age=True))

    def growth(
        self,
        unit: Hashable | bool = None,
        *,
        time: Hashable = None,
        events: Hashable | bool = None,
        at: Ages | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Literal["lr", "wald"] | None = "lr",
        by: Columns = None,
        time_unit: str | None = None,
        **log: Unpack[LogRoles],
    ) -> pd.DataFrame:
        """The power-law (Crow-AMSAA) process, with `(t / scale)**shape` repairs by age t. A shape below 1 is
        growth.

        Parameters
        ----------
        at
            The age for the MTBF. By default, the oldest.

        Returns
        -------
        DataFrame
            A row for each group's `scale`, `shape` and current `mtbf`, with `estimate`, `std_error`,
            `conf_low`, `conf_high`, `status` and `note`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> test = pd.DataFrame({"hours": [5, 20, 61, 150, 330, 700, 1000], "failed": [1] * 6 + [0]})
        >>> test.life.growth()[["term", "estimate"]].round(2)
            term  estimate
        0  scale     10.15
        1  shape      0.39
        2   mtbf    426.94
        """
        histories = self._histories(unit, time, events, by, time_unit, log, by_age=True)
        return growth_table(histories, at, Level(confidence, sides), bounds)
