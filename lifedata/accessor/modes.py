"""The verb for labelled failure modes."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal, Unpack

import pandas as pd

from lifedata._options import Level, Numbers, Sides
from lifedata.accessor.base import Verbs
from lifedata.analyses.modes.table import failure_modes_table
from lifedata.records import Roles


class ModeVerbs(Verbs):
    def failure_modes(
        self,
        mode: Hashable = None,
        *,
        dist: str | Mapping[Any, str] = "weibull",
        percent: Numbers | None = 10,
        at: Any = None,
        fixed: Mapping[str, float] | Mapping[Any, Mapping[str, float]] | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Literal["lr", "wald"] | None = "lr",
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
        level = Level(confidence, sides)
        return failure_modes_table(
            self._frame,
            mode,
            roles,
            dist=dist,
            fixed=fixed,
            percent=percent,
            at=at,
            level=level,
            bounds=bounds,
        )
