"""Verbs for field returns and stresses."""

from collections.abc import Hashable
from typing import Literal, Unpack

import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, Numbers, Sides
from lifedata._types import (
    Ages,
    Bounds,
    Columns,
    Fixed,
    Moments,
    Pool,
    Shipments,
    Stress,
    Use,
    Warranty,
)
from lifedata.accessor.base import Verbs
from lifedata.analyses.common.priors import Beliefs
from lifedata.analyses.common.request import Request
from lifedata.analyses.fleet.backtest import backtest_table
from lifedata.analyses.fleet.forecast import forecast_table
from lifedata.analyses.fleet.outlook import Outlook
from lifedata.analyses.fleet.units import own_units
from lifedata.analyses.lives.choosing import family_fit
from lifedata.analyses.regression.covariates import covariates_of
from lifedata.analyses.regression.cox import cox_table, read_cox
from lifedata.analyses.regression.fit import COX, read_regression, regression_name
from lifedata.analyses.regression.informed import regression_fit
from lifedata.analyses.regression.rates import rate_table
from lifedata.analyses.regression.table import regression_table
from lifedata.inference.laws.names import law_named
from lifedata.records import Roles, read_records


class FieldVerbs(Verbs):
    def forecast(
        self,
        horizon: Moments,
        dist: str = "weibull",
        *,
        warranty: Warranty = None,
        shipments: Shipments = None,
        unit_cost: float | None = None,
        fixed: Fixed = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        simulations: int = 500,
        seed: int = DEFAULT_SEED,
        prior: Beliefs = None,
        pool: Pool = None,
        per_period: bool = False,
        total: bool = False,
        breakdown: Columns = None,
        usage: float | Hashable = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """Further failures if every survivor runs `horizon` more, with a prediction interval.

        Parameters
        ----------
        simulations
            The number of parameter values over which the count's law is mixed.

        Returns
        -------
        DataFrame
            A row for each group and horizon or period, with `estimate`, `std_error`, `conf_low`, `conf_high`,
            `status` and `note`; and `cost`, `cost_low`, `cost_high` and `at_risk`.

        Examples
        --------
        >>> import lifedata
        >>> mounts = lifedata.datasets.load("rubber_mounts")
        >>> mounts.life.forecast(5000)[["estimate", "conf_low", "conf_high"]].round(1)
           estimate  conf_low  conf_high
        0       7.2       2.0       16.0
        """
        outlook = Outlook(horizon, warranty, shipments, unit_cost, per_period, total, breakdown, usage)
        level, records = Level(confidence, sides), read_records(self._frame, roles, reserved=outlook.columns)
        fit = family_fit(records, law_named(dist, fixed), prior=prior, pool=pool)
        return forecast_table(fit, own_units(fit, self._frame), outlook, level, simulations, seed)

    def backtest(
        self,
        horizon: Moments,
        dist: str = "weibull",
        *,
        cutoffs: Moments | None = None,
        warranty: Warranty = None,
        unit_cost: float | None = None,
        fixed: Fixed = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        simulations: int = 500,
        seed: int = DEFAULT_SEED,
        prior: Beliefs = None,
        pool: Pool = None,
        per_period: bool = False,
        total: bool = False,
        breakdown: Columns = None,
        usage: float | Hashable = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """What `forecast` would have said at earlier dates, beside the `actual` failures.

        The records must be dated, or come from `from_nevada`. Later shipments are taken as known.

        Parameters
        ----------
        horizon
            The time ahead from each cutoff.
        simulations
            The number of parameter values over which the count's law is mixed.

        Returns
        -------
        DataFrame
            The columns of `forecast` for each `cutoff`, with the `actual` failures and whether they lay
            `within` the interval.

        Examples
        --------
        >>> import lifedata
        >>> sales = lifedata.datasets.load("simulated_returns")
        >>> sales.life.backtest(90, as_of="2024-12-31")[["cutoff", "estimate", "actual", "within"]].round(1)
               cutoff  estimate  actual  within
        0  2024-04-05       6.3    11.0    True
        1  2024-07-04       9.4    13.0    True
        2  2024-10-02      13.3    15.0    True
        """
        outlook = Outlook(horizon, warranty, None, unit_cost, per_period, total, breakdown, usage)
        level, records = Level(confidence, sides), read_records(self._frame, roles, reserved=outlook.columns)
        fit = family_fit(records, law_named(dist, fixed), prior=prior, pool=pool)
        return backtest_table(fit, self._frame, cutoffs, outlook, level, simulations, seed)

    def regression(
        self,
        formula: str | None = None,
        *,
        stress: Stress = None,
        dist: str = "weibull",
        use: Use = None,
        percent: Numbers | None = None,
        at: Ages | None = None,
        temperature_unit: str | None = None,
        fixed: Fixed = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "lr",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        strata: Columns = None,
        cluster: Columns = None,
        prior: Beliefs = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """Life as a function of a formula's covariates, or of each stress by its law: an accelerated life
        test.

        Parameters
        ----------
        dist
            A location-scale family such as "weibull" or "lognormal", or "cox" for a Cox model.
        use
            Conditions at which to add the B-life, reliability and acceleration factors, as in `{"celsius":
            55}`.
        percent
            The B-lives to give at `use`; by default B10.
        at
            Ages at which to give the reliability at `use`.
        fixed
            Known terms, such as `{"activation_ev": 0.7}`.
        strata
            For a Cox model: columns whose groups each have their own baseline.
        cluster
            For a Cox model: columns of related rows, for errors that allow for them.

        Returns
        -------
        DataFrame
            A row for each group and `term`, and for each answer at `use`, with `estimate`, `std_error`,
            `conf_low`, `conf_high`, `status` and `note`; and `p_value`.

        Examples
        --------
        >>> import lifedata
        >>> oven = lifedata.datasets.load("simulated_oven_test")
        >>> oven.life.regression(stress={"celsius": "arrhenius"})[["term", "estimate", "p_value"]].round(2)
                    term  estimate  p_value
        0      intercept    -19.39      NaN
        1  activation_ev      0.89     0.00
        2          shape      1.89      NaN
        3   common_shape       NaN     0.85
        """
        request, dist = (
            Request(Level(confidence, sides), bounds, simulations, seed, inspections),
            regression_name(dist),
        )
        if use is None and not (at is None and percent is None):
            raise ValueError("percent= and at= need use=, the conditions at which to answer.")
        if dist == COX:
            if (
                use is not None
                or fixed is not None
                and len(fixed)
                or prior
                or bounds in ("calibrated", "posterior")
            ):
                raise ValueError(
                    "A Cox model gives hazard ratios with Wald bounds only. For use=, fixed=, prior=, or "
                    "calibrated or posterior bounds, choose dist='weibull'."
                )
            covariates = covariates_of(self._frame, formula, stress, temperature_unit, on_log_time=True)
            return cox_table(
                read_cox(self._frame, roles, covariates.basis.variables, strata, cluster), covariates, request
            )
        if strata is not None or cluster is not None:
            raise ValueError(
                "strata= and cluster= are for dist='cox'. Here, put that column in the formula or in by=."
            )
        records, given = read_regression(self._frame, roles, dist, formula, stress, temperature_unit)
        fit = regression_fit(records, given, dist, fixed, prior)
        return regression_table(fit, use, percent, at, request)

    def rate_regression(
        self,
        formula: str,
        *,
        exposure: Hashable,
        failures: Hashable,
        dist: Literal["negative_binomial", "poisson"] = "negative_binomial",
        use: Use = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        by: Columns = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """The log of a constant failure rate as a linear function of covariates, from totals.

        Each term's `ratio` is the factor on the rate for one unit of its covariate.

        Parameters
        ----------
        dist
            "negative_binomial" lets rates differ between rows beyond what the covariates explain, and is the
            Poisson model if they do not. "poisson" takes it that they do not.
        use
            Conditions at which to add the rate, as in `{"load": 2, "supplier": "A"}`.

        Returns
        -------
        DataFrame
            A row for each group and `term`, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status`
            and `note`; and `ratio`, `ratio_low` and `ratio_high`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> df = pd.DataFrame({"make": list("AABB"), "hours": [400, 600, 200, 300]})
        >>> df["removals"] = [7, 13, 15, 15]
        >>> result = df.life.rate_regression("make", exposure="hours", failures="removals", dist="poisson")
        >>> result[["term", "ratio", "ratio_low", "ratio_high"]].round(3)
                term  ratio  ratio_low  ratio_high
        0  intercept   0.02      0.014       0.029
        1  make[T.B]   3.00      1.866       4.823
        """
        roles, level = {"by": by, "time_unit": time_unit}, Level(confidence, sides)
        return rate_table(self._frame, formula, exposure, failures, dist, use, level, roles)
