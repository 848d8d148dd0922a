"""Verbs that fit one distribution and answer questions from it."""

import copy
from collections.abc import Hashable, Mapping
from typing import Literal, Unpack

import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, Numbers, Sides
from lifedata._types import (
    Ages,
    Bounds,
    Fixed,
    Method,
    Pool,
    Stress,
)
from lifedata.accessor.base import Verbs
from lifedata.analyses.common import questions
from lifedata.analyses.common.priors import Beliefs, plain_priors
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.study import Selection, Specification, Study
from lifedata.analyses.lives import chi2
from lifedata.analyses.lives.choosing import family_fit
from lifedata.fitted import Fitted
from lifedata.inference.laws.names import law_named
from lifedata.records import Roles, read_records


class FittingVerbs(Verbs):
    def fitted(
        self,
        dist: str | Mapping[Hashable, str] = "weibull",
        *,
        formula: str | None = None,
        stress: Stress = None,
        temperature_unit: str | None = None,
        mode: Hashable = None,
        method: Method = "mle",
        fixed: Fixed | Mapping[Hashable, Mapping[str, float]] = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "auto",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        prior: Beliefs = None,
        pool: Pool = None,
        **roles: Unpack[Roles],
    ) -> Fitted:
        """A `lifedata.Fitted`: one fit to ask for lives, predictions, forecasts and plots, and to save.

        Parameters
        ----------
        dist
            A family or a combination, as for `fit`. With `mode`, also a mapping by mode.

        Returns
        -------
        Fitted
            It never changes, and keeps its own copy of the records.

        Examples
        --------
        >>> import lifedata
        >>> lifedata.datasets.load("rubber_mounts").life.fitted("weibull")
        Fitted weibull
        119 units, 15 failed; 90% two-sided bounds (auto)
         term estimate std_error status
        scale   57,540    16,780     ok
        shape    1.981    0.5024     ok
        """
        # The fit keeps these, so later changes to the caller's own must not reach it.
        dist, fixed, stress, inspections = map(_own_copy, (dist, fixed, stress, inspections))  # type: ignore[assignment]
        request = Request(Level(confidence, sides), bounds, simulations, seed, inspections)
        model = Specification(
            dist, method, fixed, formula, stress, temperature_unit, mode, plain_priors(prior), pool
        )
        study = Study.of(self._frame.copy(), model, roles)
        study.fit.check(request)
        return Fitted(Selection(study, request))

    def fit(
        self,
        dist: str = "weibull",
        method: Method = "mle",
        fixed: Fixed = None,
        *,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "lr",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        prior: Beliefs = None,
        pool: Pool = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """The parameters of a distribution. `lifedata.model` turns the result into a life model.

        Returns
        -------
        DataFrame
            A row for each group and `term`, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status`
            and `note`; and `n`, `failures`, `loglik`, `aic` and `bic`.

        Examples
        --------
        >>> import lifedata
        >>> vehicles = lifedata.datasets.load("rail_vehicles")
        >>> vehicles.life.fit("exponential")[["term", "estimate", "n", "failures"]]
           term  estimate   n  failures
        0  rate  0.002677  40        10
        """
        request = Request(Level(confidence, sides), bounds, simulations, seed, inspections)
        fit = family_fit(read_records(self._frame, roles), law_named(dist, fixed), method, prior, pool)
        return fit.parameters(request)

    def fit_weibull(
        self,
        method: Method = "mle",
        fixed: Fixed = None,
        *,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "lr",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        prior: Beliefs = None,
        pool: Pool = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """The Weibull scale η and shape β: `fit("weibull")`. With a fixed shape, even no failure gives a
        bound.

        Returns
        -------
        DataFrame
            A row for each group and `term`, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status`
            and `note`; and `n`, `failures`, `loglik`, `aic` and `bic`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> df = pd.DataFrame({"hours": [100], "failed": [0], "count": [20]})
        >>> df.life.fit_weibull(fixed={"shape": 2}, sides="lower")[["term", "conf_low", "status"]].round(1)
            term  conf_low       status
        0  scale     294.7  no_failures
        1  shape       2.0  no_failures
        """
        return self.fit(
            "weibull",
            method,
            fixed,
            confidence=confidence,
            sides=sides,
            bounds=bounds,
            simulations=simulations,
            seed=seed,
            inspections=inspections,
            prior=prior,
            pool=pool,
            **roles,
        )

    def b_life(
        self,
        percent: Numbers = 10,
        dist: str = "weibull",
        *,
        method: Method = "mle",
        fixed: Fixed = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "lr",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        prior: Beliefs = None,
        pool: Pool = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """The age by which `percent` of the units have failed.

        Returns
        -------
        DataFrame
            A row for each group and percent, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status`
            and `note`.

        Examples
        --------
        >>> import lifedata
        >>> isolators = lifedata.datasets.load("vibration_isolators")
        >>> isolators.life.b_life(10)[["percent", "estimate", "conf_low", "conf_high"]].round()
           percent  estimate  conf_low  conf_high
        0     10.0   31841.0   23279.0    39328.0
        """
        request = Request(Level(confidence, sides), bounds, simulations, seed, inspections)
        fit = family_fit(read_records(self._frame, roles), law_named(dist, fixed), method, prior, pool)
        return fit.table(questions.b_life(percent), request)

    def reliability(
        self,
        at: Ages,
        given: Ages = 0,
        dist: str = "weibull",
        *,
        method: Method = "mle",
        fixed: Fixed = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "lr",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        prior: Beliefs = None,
        pool: Pool = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """The chance of reaching each age in `at`, for a unit that has reached the age `given`.

        Returns
        -------
        DataFrame
            A row for each group and age, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status` and
            `note`.

        Examples
        --------
        >>> import lifedata
        >>> isolators = lifedata.datasets.load("vibration_isolators")
        >>> isolators.life.reliability(29280)[["time", "estimate"]].round(4)
              time  estimate
        0  29280.0    0.9175
        """
        request = Request(Level(confidence, sides), bounds, simulations, seed, inspections)
        fit = family_fit(read_records(self._frame, roles), law_named(dist, fixed), method, prior, pool)
        return fit.table(questions.reliability(fit.records, at, given), request)

    def hazard(
        self,
        at: Ages,
        dist: str = "weibull",
        *,
        method: Method = "mle",
        fixed: Fixed = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "lr",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        prior: Beliefs = None,
        pool: Pool = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """The failure rate, per unit of time, among the units that have reached each age in `at`.

        Returns
        -------
        DataFrame
            A row for each group and age, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status` and
            `note`.

        Examples
        --------
        >>> import lifedata
        >>> isolators = lifedata.datasets.load("vibration_isolators")
        >>> (isolators.life.hazard([20000, 40000])["estimate"] * 1e6).round(1).tolist()
        [4.1, 11.0]
        """
        request = Request(Level(confidence, sides), bounds, simulations, seed, inspections)
        fit = family_fit(read_records(self._frame, roles), law_named(dist, fixed), method, prior, pool)
        return fit.table(questions.hazard(fit.records, at), request)

    def mean_life(
        self,
        given: Ages = 0,
        dist: str = "weibull",
        *,
        method: Method = "mle",
        fixed: Fixed = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        bounds: Bounds = "lr",
        simulations: int | None = None,
        seed: int = DEFAULT_SEED,
        inspections: Ages | None = None,
        prior: Beliefs = None,
        pool: Pool = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """The mean life, or the mean remaining life of units that have reached each age in `given`.

        Returns
        -------
        DataFrame
            A row for each group and age in `given`, with `estimate`, `std_error`, `conf_low`, `conf_high`,
            `status` and `note`.

        Examples
        --------
        >>> import lifedata
        >>> isolators = lifedata.datasets.load("vibration_isolators")
        >>> isolators.life.mean_life([0, 54000])[["given", "estimate"]].round(-2)
             given  estimate
        0      0.0   71900.0
        1  54000.0   33800.0
        """
        request = Request(Level(confidence, sides), bounds, simulations, seed, inspections)
        fit = family_fit(read_records(self._frame, roles), law_named(dist, fixed), method, prior, pool)
        return fit.table(questions.mean_life(fit.records, given), request)

    def chi2_bounds(
        self,
        terminated: Literal["time", "failure"] = "time",
        at: Ages | None = None,
        percent: Numbers | None = None,
        *,
        exposure: Hashable = None,
        failures: Hashable = None,
        pool: Literal["partial"] | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """Chi-square bounds on a constant failure rate and on the MTBF, zero failures included.

        Parameters
        ----------
        terminated
            Whether observation stopped at a set time or at a failure.
        at
            Ages at which to add the reliability.
        percent
            Percents at which to add the B-life.
        pool
            With `by`, "partial" lets the groups' rates inform one another, with posterior bounds.

        Returns
        -------
        DataFrame
            For each group, rows for the rate, the MTBF and any further question, with `estimate`,
            `std_error`, `conf_low`, `conf_high`, `status` and `note`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> totals = pd.DataFrame({"hours": [800], "removals": [2]})
        >>> result = totals.life.chi2_bounds(exposure="hours", failures="removals")
        >>> result.loc[result["term"] == "mtbf", ["estimate", "conf_low", "conf_high"]].round(1)
           estimate  conf_low  conf_high
        1     400.0     127.1     2251.2
        """
        return chi2.chi2_bounds(
            self._frame,
            roles,
            terminated=terminated,
            at=at,
            percent=percent,
            exposure=exposure,
            failures=failures,
            pool=pool,
            level=Level(confidence, sides),
        )


def _own_copy(option: object) -> object:
    return (
        {key: _own_copy(own) for key, own in option.items()}
        if isinstance(option, Mapping)
        else copy.copy(option)
    )
