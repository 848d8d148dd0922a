"""Verbs for mixed populations."""

from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, Sides
from lifedata.accessor.base import Bounds, Fixed, Verbs
from lifedata.analyses import estimates
from lifedata.inference.laws.names import mixture_named
from lifedata.records import Roles, read_records


class PopulationVerbs(Verbs):
    def mixture(
        self,
        components: Sequence[str] | str = ("exponential", "weibull"),
        *,
        fixed: Fixed = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "lr",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: Any = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """A population of several kinds of unit: each component's weight and parameters.

        Simulated here: a fifth of the units are weak and the rest wear out.

        >>> import numpy as np, pandas as pd, lifedata
        >>> ranks = (np.arange(80) + 0.5) / 80
        >>> weak, sound = -100 * np.log(ranks[2::4]), 2000 * (-np.log(ranks)) ** 0.25
        >>> df = pd.DataFrame({"hours": np.concatenate([weak, sound])})
        >>> df.life.mixture()[["component", "family", "term", "estimate"]].round(2).head(3)
           component       family    term  estimate
        0          1  exponential  weight      0.20
        1          1  exponential    rate      0.01
        2          2      weibull  weight      0.80
        """
        request = estimates.Request(
            mixture_named(components, fixed),
            Level(confidence, sides),
            bounds,
            "mle",
            simulations,
            seed,
            inspections,
        )
        return estimates.mixture_table(read_records(self._frame, roles), request)
