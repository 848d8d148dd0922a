"""The verb for labelled failure modes."""

from collections.abc import Hashable, Mapping
from typing import Unpack

import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, Numbers, Sides
from lifedata._types import (
    Ages,
    Bounds,
)
from lifedata.accessor.base import Verbs
from lifedata.analyses.common.request import Request
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.modes.table import modes_table
from lifedata.records import Roles


class ModeVerbs(Verbs):
    def failure_modes(
        self,
        mode: Hashable = None,
        *,
        dist: str | Mapping[Hashable, str] = "weibull",
        percent: Numbers | None = 10,
        at: Ages | None = None,
        fixed: Mapping[str, float] | Mapping[Hashable, Mapping[str, float]] | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "lr",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """A family for each labelled failure mode, and the unit as a whole.

        Each mode has its parameters, its own `b_life`, and `b_life_without`: the unit's, were that mode
        designed out. The unit's rows have the mode "all". The modes are assumed to be independent.

        Parameters
        ----------
        dist
            One family for every mode, or a mapping by mode.
        at
            Ages at which to add `reliability`, `reliability_without` and `incidence`, the share of units that
            the mode has claimed.
        fixed
            Known parameters of every mode, or a mapping of them by mode.

        Returns
        -------
        DataFrame
            A row for each group, `mode` and `term`, with `estimate`, `std_error`, `conf_low`, `conf_high`,
            `status` and `note`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> df = pd.DataFrame({"hours": [100, 200, 300, 400], "cause": ["seal", "seal", "seal", "shaft"]})
        >>> df.life.failure_modes(dist="exponential")[["mode", "term", "estimate"]].round(3)
            mode            term  estimate
        0   seal            rate     0.003
        1   seal          b_life    35.120
        2   seal  b_life_without   105.361
        3  shaft            rate     0.001
        4  shaft          b_life   105.361
        5  shaft  b_life_without    35.120
        6    all          b_life    26.340
        """
        request = Request(Level(confidence, sides), bounds, simulations, seed, inspections)
        return modes_table(ModesFit.read(self._frame, mode, roles, dist, fixed), percent, at, request)
