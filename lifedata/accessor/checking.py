"""Verbs that test and compare models."""

from collections.abc import Hashable, Sequence
from typing import Literal, Unpack

import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, Sides
from lifedata._types import (
    Ages,
    Columns,
    Fixed,
)
from lifedata.accessor.base import Verbs
from lifedata.analyses.checking.compare import compare_table
from lifedata.analyses.checking.compare_groups import compare_groups_table
from lifedata.analyses.checking.gof import gof_table
from lifedata.analyses.checking.ranking import Ranking
from lifedata.analyses.common.simulating import simulation_for
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.inference.laws.names import law_named
from lifedata.records import Roles, read_records
from lifedata.records.roles import ColumnRoles


class CheckingVerbs(Verbs):
    def gof(
        self,
        dist: str = "weibull",
        tests: Sequence[str] | str | None = None,
        *,
        fixed: Fixed = None,
        simulations: int = 1999,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """Goodness-of-fit tests of `dist`. A small `p_value` is evidence against the model.

        Parameters
        ----------
        tests
            Among "anderson_darling", "cramer_von_mises", "kolmogorov_smirnov", "chi_square" and "uniformity".
            By default, those that suit each group's data.
        simulations
            The refitted samples, censored as the data were, from which the p-values come.

        Returns
        -------
        DataFrame
            A row for each group and `test`, with `statistic`, `p_value`, `status` and `note`.

        Examples
        --------
        >>> import lifedata
        >>> radios = lifedata.datasets.load("radio_units")
        >>> radios.life.gof("exponential")[["test", "statistic", "p_value"]].round(2)
                 test  statistic  p_value
        0  chi_square        8.6     0.12
        """
        law, records = law_named(dist, fixed), read_records(self._frame, roles)
        return gof_table(
            FamilyFit(records, law), tests, simulation_for(records, simulations, seed, inspections)
        )

    def compare(
        self,
        dists: Sequence[str] | str | None = None,
        *,
        criterion: Literal["aicc", "aic", "bic"] = "aicc",
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """Several models, ranked by how well they fit.

        Parameters
        ----------
        dists
            The models, each as `dist` names it. By default, nine usual families.
        criterion
            By which they are ranked.

        Returns
        -------
        DataFrame
            A row for each model, the best first within each group. `delta` is its distance from the best, and
            `weight` its share of the evidence. One that cannot be fitted comes last, with its status.

        Examples
        --------
        >>> import lifedata
        >>> mounts = lifedata.datasets.load("rubber_mounts")
        >>> mounts.life.compare(["weibull", "lognormal", "exponential"]).iloc[:, :3].round(2)
          distribution  weight  delta
        0    lognormal    0.47   0.00
        1      weibull    0.46   0.06
        2  exponential    0.07   3.82
        """
        return compare_table(read_records(self._frame, roles), dists, criterion)

    def compare_groups(
        self,
        by: Columns,
        dist: str = "weibull",
        *,
        fixed: Fixed = None,
        simulations: int | None = 1999,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        **roles: Unpack[ColumnRoles],
    ) -> pd.DataFrame:
        """Whether the groups of `by` differ: tests of a common shape, a common distribution, and log-rank.

        The first two are likelihood-ratio tests under `dist`. A group that a test cannot use is named in its
        `note`.

        Parameters
        ----------
        by
            The column or columns of the groups.
        simulations
            With few failures the p-values are simulated. None always uses the chi-square law.

        Returns
        -------
        DataFrame
            A row for each `test`, with `statistic`, `p_value`, `status` and `note`, and the `method` of the
            p-value.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> hours = [410, 520, 660, 790, 930, 880, 1150, 1400, 1720, 2100]
        >>> df = pd.DataFrame({"supplier": list("AAAAABBBBB"), "hours": hours})
        >>> df.life.compare_groups("supplier")[["test", "statistic", "p_value", "method"]].round(2)
                          test  statistic  p_value      method
        0         common_shape       0.02     0.90  simulation
        1  common_distribution      10.84     0.02  simulation
        2             log_rank       7.43     0.01  chi_square
        """
        law, records = law_named(dist, fixed), read_records(self._frame, {**roles, "by": by})
        simulation = None if simulations is None else simulation_for(records, simulations, seed, inspections)
        return compare_groups_table(records, law, simulation)

    def rank_groups(
        self,
        by: Columns,
        *,
        exposure: Hashable = None,
        failures: Hashable = None,
        fdr: float = 0.05,
        confidence: float = 0.90,
        sides: Sides = "two",
        **roles: Unpack[ColumnRoles],
    ) -> pd.DataFrame:
        """Which groups fail more than the fleet does at the same ages: a row for each, the worst first.

        The estimate is the group's failures over those `expected` of it. `worse` marks the groups that stand
        out once the number of groups is allowed for.

        Parameters
        ----------
        by
            The column or columns of the groups.

        Returns
        -------
        DataFrame
            A row for each group, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status` and `note`;
            and `rank`, `p_value`, `q_value`, `worse`, `failures` and `expected`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> df = pd.DataFrame({"lot": list("ABCD"), "hours": [9000, 400, 5000, 5600]})
        >>> df["removals"] = [6, 1, 14, 3]
        >>> ranking = df.life.rank_groups("lot", exposure="hours", failures="removals")
        >>> ranking[["lot", "estimate", "q_value", "worse"]].round(3)
          lot  estimate  q_value  worse
        0   C     2.333    0.002   True
        1   A     0.556    0.987  False
        2   D     0.446    0.987  False
        3   B     2.083    0.768  False
        """
        level = Level(confidence, sides)
        return Ranking.read(self._frame, {**roles, "by": by}, level, exposure, failures, fdr).table
