"""Verbs that assume no distribution."""

from typing import Literal, Unpack

import pandas as pd

from lifedata._options import Level, Numbers, Sides
from lifedata._types import (
    Ages,
)
from lifedata.accessor.base import Verbs
from lifedata.analyses.lives.kaplan_meier import kaplan_meier_table
from lifedata.analyses.lives.life_table import life_table
from lifedata.records import Roles, read_records


class ModelFreeVerbs(Verbs):
    def kaplan_meier(
        self,
        at: Ages | None = None,
        *,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Literal["beta", "wald"] | None = "beta",
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """Reliability with no distribution assumed.

        Where rows are intervals this is Turnbull's estimate. Where the data give no value, the estimate is
        NaN and `note` says why.

        Parameters
        ----------
        at
            Ages. By default, those of the failures.
        bounds
            "beta" holds its level on small samples; "wald" is Greenwood's formula on log(-log R).

        Returns
        -------
        DataFrame
            A row for each group and age, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status` and
            `note`; and `at_risk` and `failures`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> df = pd.DataFrame({"hours": [10, 20, 30, 40, 50], "failed": [1, 0, 1, 1, 0]})
        >>> df.life.kaplan_meier()[["time", "estimate", "conf_low", "conf_high", "at_risk"]].round(3)
           time  estimate  conf_low  conf_high  at_risk
        0  10.0     0.800     0.343      0.990        5
        1  30.0     0.533     0.107      0.914        3
        2  40.0     0.267     0.014      0.767        2
        """
        return kaplan_meier_table(read_records(self._frame, roles), at, Level(confidence, sides), bounds)

    def life_table(self, bins: Numbers | None = None, **roles: Unpack[Roles]) -> pd.DataFrame:
        """Units at risk, failed and withdrawn in each class (start, end], with R, density and hazard.

        Parameters
        ----------
        bins
            A number of equal classes, or a list of their edges. By default, the data's own intervals.

        Returns
        -------
        DataFrame
            A row for each group and class. `reliability` is at its end, and `hazard` is per unit at risk at
            its start.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> rows = [(0, 3000, 80), (3000, 4000, 50), (4000, None, 870)]
        >>> lamps = pd.DataFrame(rows, columns=["lower", "upper", "count"])
        >>> lamps.life.life_table()[["end", "at_risk", "failed", "reliability", "hazard"]]
              end  at_risk  failed  reliability    hazard
        0  3000.0     1000      80         0.92  0.000027
        1  4000.0      920      50         0.87  0.000054
        """
        return life_table(read_records(self._frame, roles), bins)
