"""Verbs for field returns and stresses."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, Unpack

import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, Numbers, Sides
from lifedata.accessor.base import Bounds, Fixed, Pool, Verbs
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
        horizon: object,
        dist: str = "weibull",
        *,
        warranty: object = None,
        shipments: object = None,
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
        breakdown: Hashable | Sequence[Hashable] = None,
        usage: float | Hashable = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """Further failures if every survivor runs `horizon` more, with a prediction interval.

        Parameters
        ----------
        horizon
            A further running time or a list; for dated or Nevada records, also a date or a period.
        dist, fixed, prior, pool
            The model, as for `fitted`.
        warranty
            The age past which failures do not count, or two limits, as in `{"age": 36, "usage": 60000}`. By
            default that of a Nevada chart; False for none.
        shipments
            New units for each group, by date, period or time from now, as in `{"2025-03": 500}`.
        unit_cost
            The cost of a failure.
        per_period
            Give each period's own count. A list of horizons has their ends; one horizon is cut into steps
            of 1, or for dated records into calendar months.
        total
            Add the sum over all the rows of each period.
        breakdown
            Columns by which to part the forecast, though not the fit.
        usage
            The hours or km that a unit runs in a unit of calendar time: a number, or a column. The horizon
            is then calendar time.
        confidence, sides, simulations, seed
            Of the interval, which mixes the count's law over so many parameter values.
        **roles
            The columns, such as `time=`, `failed=` and `by=`.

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
        horizon: object,
        dist: str = "weibull",
        *,
        cutoffs: object = None,
        warranty: object = None,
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
        breakdown: Hashable | Sequence[Hashable] = None,
        usage: float | Hashable = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """What `forecast` would have said at earlier dates, beside the `actual` failures.

        The records must be dated, or come from `from_nevada`. Later shipments are taken as known.

        Parameters
        ----------
        horizon
            The time ahead from each cutoff, or a list.
        cutoffs
            The dates or periods at which to cut the records. By default, one, two and three horizons ago.
        dist, warranty, unit_cost, fixed, prior, pool, per_period, total, breakdown, usage
            As for `forecast`.
        confidence, sides, simulations, seed, **roles
            The same.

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
        stress: Mapping[Any, str] | None = None,
        dist: str = "weibull",
        use: object = None,
        percent: Numbers | None = None,
        at: object = None,
        temperature_unit: str | None = None,
        fixed: Fixed = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "lr",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: object = None,
        strata: Hashable | Sequence[Hashable] = None,
        cluster: Hashable | Sequence[Hashable] = None,
        prior: Beliefs = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """Log life as a linear function of a `formula`'s covariates, or of each `stress` by its named law.

        The laws are "arrhenius", "eyring", "inverse_power" and "exponential". `use` gives conditions at which
        to add B-life, reliability and acceleration factors. `dist="cox"` fits a Cox model instead.
        `fixed` gives known terms, such as `{"activation_ev": 0.7}`, and `prior` their 95% ranges.
        A Cox model takes `strata`, columns whose groups each have their own baseline, and `cluster`, for
        errors that allow for related rows.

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
        use: object = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        by: object = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """The log of a constant failure rate as a linear function of covariates, from totals.

        Each term's `ratio` is the factor on the rate for one unit of its covariate.

        Parameters
        ----------
        formula
            The covariates, as in "log(load) + supplier".
        exposure, failures
            The columns of each row's whole time in operation, and of its failures.
        dist
            "negative_binomial" lets rates differ between rows beyond what the covariates explain, and is the
            Poisson model if they do not. "poisson" takes it that they do not.
        use
            Conditions at which to add the rate, as in `{"load": 2, "supplier": "A"}`.
        confidence, sides
            Of the Wald bounds.
        by, time_unit
            Groups to fit apart, and the unit for an exposure that is a length of time.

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
