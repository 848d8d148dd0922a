"""`df.life`: signatures and docstrings, a module for each group of verbs. The arithmetic is in `analyses`."""

from typing import Literal, Unpack

import pandas as pd

from lifedata.accessor.checking import CheckingVerbs
from lifedata.accessor.degradation import DegradationVerbs
from lifedata.accessor.field import FieldVerbs
from lifedata.accessor.fitting import FittingVerbs
from lifedata.accessor.model_free import ModelFreeVerbs
from lifedata.accessor.modes import ModeVerbs
from lifedata.accessor.populations import PopulationVerbs
from lifedata.accessor.repairs import RepairVerbs
from lifedata.accessor.showing import ShowingVerbs
from lifedata.records import Roles, records_frame
from lifedata.records.explain import explain_frame


@pd.api.extensions.register_dataframe_accessor("life")
class LifeAccessor(
    DegradationVerbs,
    FieldVerbs,
    RepairVerbs,
    ShowingVerbs,
    FittingVerbs,
    PopulationVerbs,
    ModeVerbs,
    CheckingVerbs,
    ModelFreeVerbs,
):
    """Life-data analysis of a frame of failure and run-out records.

    Every verb finds the columns from their headers, or takes them by keyword: `time`, `failed`, `censored`,
    `status` with `failure_codes`, `lower` and `upper`, `count`, `entry`; or the dates `start`, `end` and
    `as_of`; and `by` for one analysis a group. Where a default was used and a spare column could have said
    otherwise, `note` names it; `failed=True`, `count=False` and `entry=False` settle such doubts.

    A sample with no estimate raises `FitError`; with `by`, its rows hold NaN, a `status` and a `note`.

    >>> import pandas as pd, lifedata
    >>> df = pd.DataFrame({"hours": [410, 980, 1320, 1500, 1500], "failed": [1, 1, 1, 0, 0]})
    >>> df.life.fit_weibull()[["term", "estimate"]].round(1)
        term  estimate
    0  scale    1568.1
    1  shape       2.0
    """

    def records(self, **roles: Unpack[Roles]) -> pd.DataFrame:
        """The frame as understood. A unit failed in (lower, upper]. Every verb takes the result as it is.

        Returns
        -------
        DataFrame
            `lower`, `upper`, `count` and `entry`, and then the unused columns.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> pd.DataFrame({"km": [120, 300], "state": ["failed", "running"]}).life.records()
           lower  upper  count  entry
        0  120.0  120.0      1    0.0
        1  300.0    inf      1    0.0
        """
        return records_frame(self._frame, roles)

    def explain(
        self, kind: Literal["lives", "repairs", "readings", "nevada", "parts"] = "lives", **roles: object
    ) -> pd.DataFrame:
        """What is made of each column, and why.

        A frame that would be refused is explained too: the columns at fault have the role "refused".

        Parameters
        ----------
        kind
            What the frame holds.
        **roles
            The keywords of the calls that read such frames, such as `time=`.

        Returns
        -------
        DataFrame
            A row for each column and index level: its `role`, `why` it has that role, and what it `held`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> df = pd.DataFrame({"km": [120, 300, 300], "Zustand": ["F", "S", "S"], "lot": ["a", "a", "b"]})
        >>> df.life.explain()[["column", "role", "held"]]
            column    role              held
        0       km    time  120 × 1, 300 × 2
        1  Zustand  status  'F' × 1, 'S' × 2
        2      lot  unused  'a' × 2, 'b' × 1
        """
        return explain_frame(self._frame, kind, roles)
