"""The verb for labelled failure modes."""

from collections.abc import Hashable, Mapping
from typing import Any, Unpack

import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, Numbers, Sides
from lifedata.accessor.base import Bounds, Verbs
from lifedata.analyses.common.request import Request
from lifedata.analyses.modes.fit import ModesFit
from lifedata.analyses.modes.table import modes_table
from lifedata.records import Roles


class ModeVerbs(Verbs):
    def failure_modes(
        self,
        mode: Hashable = None,
        *,
        dist: str | Mapping[Any, str] = "weibull",
        percent: Numbers | None = 10,
        at: object = None,
        fixed: Mapping[str, float] | Mapping[Any, Mapping[str, float]] | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "lr",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: object = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """A family for each failure mode labelled in the column `mode`, and the unit as a whole.

        Each mode has its parameters, its own `b_life`, and `b_life_without`: the unit's, were that mode
        designed out. Ages in `at` add `reliability`, `reliability_without` and `incidence`, the share of
        units that the mode has claimed. The unit's rows have the mode "all". `dist` and `fixed` hold for
        every mode, or are mappings by mode. The modes are assumed to be independent.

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
