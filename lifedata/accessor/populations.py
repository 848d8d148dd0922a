"""Verbs for mixed populations."""

from collections.abc import Sequence
from typing import Unpack

import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, Sides
from lifedata._types import (
    Ages,
    Bounds,
    Fixed,
)
from lifedata.accessor.base import Verbs
from lifedata.analyses.checking.mixture_test import mixture_test_table
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.simulating import simulation_for
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.analyses.lives.membership import membership_table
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
        inspections: Ages | None = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """A population of several kinds of unit: each component's weight and parameters.

        Returns
        -------
        DataFrame
            A row for each group, `component` and `term`, with `estimate`, `std_error`, `conf_low`,
            `conf_high`, `status` and `note`.

        Examples
        --------
        The lives are simulated: a fifth of the units are weak, and the rest wear out.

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
        law = mixture_named(components, fixed)
        request = Request(Level(confidence, sides), bounds, simulations, seed, inspections)
        return FamilyFit(read_records(self._frame, roles), law).components(request)

    def membership(
        self,
        components: Sequence[str] | str = ("exponential", "weibull"),
        *,
        fixed: Fixed = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """The chance that each row is of each component. A run-out's allows for the age that it has survived.

        Returns
        -------
        DataFrame
            The frame's rows, in its order and with its index, and `probability_1`, `probability_2` and so on
            (numbered as in `mixture`), `mixture_status` and `mixture_note`.

        Examples
        --------
        The lives are simulated: a fifth of the units are weak, and the rest wear out.

        >>> import numpy as np, pandas as pd, lifedata
        >>> ranks = (np.arange(80) + 0.5) / 80
        >>> weak, sound = -100 * np.log(ranks[2::4]), 2000 * (-np.log(ranks)) ** 0.25
        >>> df = pd.DataFrame({"hours": np.concatenate([weak, sound])})
        >>> df.life.membership().loc[[0, 5, 50], ["hours", "probability_1", "probability_2"]].round(2)
              hours  probability_1  probability_2
        0    346.57           0.88           0.12
        5    126.85           1.00           0.00
        50  1981.91           0.00           1.00
        """
        law = mixture_named(components, fixed)
        return membership_table(self._frame, read_records(self._frame, roles), law)

    def mixture_test(
        self,
        components: Sequence[str] | str = ("exponential", "weibull"),
        *,
        null: str | None = None,
        fixed: Fixed = None,
        simulations: int = 199,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """One component against two. A small `p_value` is evidence against the single family `null`.

        Parameters
        ----------
        null
            One of `components`: by default the one with most free parameters, the later if equal.
        simulations
            The samples of the fitted `null`, censored as the data were and searched as fully.

        Returns
        -------
        DataFrame
            A row for each group, with `statistic`, `p_value`, `status` and `note`.

        Examples
        --------
        The lives are simulated: a fifth of the units are weak, and the rest wear out.

        >>> import numpy as np, pandas as pd, lifedata
        >>> ranks = (np.arange(80) + 0.5) / 80
        >>> weak, sound = -100 * np.log(ranks[2::4]), 2000 * (-np.log(ranks)) ** 0.25
        >>> df = pd.DataFrame({"hours": np.concatenate([weak, sound])})
        >>> df.life.mixture_test(simulations=99)[["null", "statistic", "p_value"]].round(2)
              null  statistic  p_value
        0  weibull     107.77     0.01
        """
        law, records = mixture_named(components, fixed), read_records(self._frame, roles)
        return mixture_test_table(records, law, null, simulation_for(records, simulations, seed, inspections))
