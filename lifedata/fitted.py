"""`Fitted`: signatures and docstrings. The arithmetic is in `analyses`."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, Self, Unpack

import pandas as pd

from lifedata._help import public, texts
from lifedata._options import Level, Numbers, Sides
from lifedata._types import (
    Ages,
    Bounds,
    Columns,
    Group,
    Moments,
    Shipments,
    Use,
    Warranty,
)
from lifedata.analyses.checking.residuals import residuals
from lifedata.analyses.common import questions, saving
from lifedata.analyses.common.questions import Question
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.study import Selection
from lifedata.analyses.common.tidy import beside
from lifedata.analyses.fleet.backtest import backtest_table
from lifedata.analyses.fleet.forecast import forecast_table
from lifedata.analyses.fleet.outlook import Outlook
from lifedata.analyses.fleet.predict import no_predictions, predictions
from lifedata.analyses.fleet.units import Units, other_units, own_units
from lifedata.models import LifeModel
from lifedata.models.stand_ins import StandIn
from lifedata.output import summary
from lifedata.output.files import write_whole
from lifedata.output.keywords import BoundOptions, FitPlotOptions, FitReportOptions
from lifedata.output.plots import kinds as plots
from lifedata.output.plots.style import titled
from lifedata.output.reports import kinds as reports
from lifedata.records import Roles, assumptions
from lifedata.records.assumptions import Assumption

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fitted(StandIn):
    """A fit that every question can be put to. `df.life.fitted` makes one, and it never changes.

    The methods that give bounds take `confidence`, `sides`, `bounds`, `simulations` and `seed`, which are
    by default those of the fit. A fit of one group serves wherever a life model does.

    >>> import lifedata
    >>> fit = lifedata.datasets.load("vibration_isolators").life.fitted("weibull", bounds="lr")
    >>> fit.b_life(10)[["estimate", "conf_low", "conf_high"]].round()
       estimate  conf_low  conf_high
    0   31841.0   23279.0    39328.0
    >>> round(lifedata.systems.series([fit] * 4).b_life(10))
    17905
    """

    __slots__ = ("_selection",)
    _selection: Selection

    def __init__(self, selection: Selection) -> None:
        if not isinstance(selection, Selection):
            raise TypeError("A Fitted is made by df.life.fitted(), or by Fitted.load(path).")
        object.__setattr__(self, "_selection", selection)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A Fitted does not change. Pass options to its methods, or fit again.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[type[Self], tuple[Selection]]:
        return type(self), (self._selection,)

    def __repr__(self) -> str:
        return summary.as_text(self._selection)

    def _repr_html_(self) -> str:
        return summary.as_html(self._selection)

    def _life_model(self) -> LifeModel:
        model = self._selection.model()
        object.__setattr__(model, "_source", self._selection)
        return model

    def _request(self, options: BoundOptions) -> Request:
        own = self._selection.request
        level = Level(options.get("confidence", own.level.confidence), options.get("sides", own.level.sides))
        simulations, seed = options.get("simulations", own.simulations), options.get("seed", own.seed)
        request = Request(level, options.get("bounds", own.bounds), simulations, seed)
        return replace(request, inspections=own.inspections) if request.may_simulate else request

    def _shown(self, use: Use, options: Mapping[str, object]) -> tuple[Selection, dict[str, object]]:
        """With the bounds that the options ask for; and the other options."""
        bounding = BoundOptions(**plots.among(options, BoundOptions.__annotations__))  # type: ignore[typeddict-item]
        others = {name: value for name, value in options.items() if name not in bounding}
        return self._selection.asking(self._request(bounding)).narrowed(use=use), others

    def _stated(self, table: pd.DataFrame, more: list[Assumption] | None = None) -> pd.DataFrame:
        return assumptions.noted(table, [*self._selection.study.assumed, *(more or ())])

    def _use(self, use: Use) -> object:
        return self._selection.use if use is None else use

    def _table(self, question: Question, use: Use, options: BoundOptions) -> pd.DataFrame:
        return self._stated(self._selection.fit.table(question, self._request(options), self._use(use)))

    def _units(
        self,
        frame: pd.DataFrame | None,
        use: Use,
        roles: Roles,
        reserved: Iterable[Hashable],
        *,
        by_usage: bool = False,
    ) -> tuple[Units, list[Assumption]]:
        chosen = self._selection
        if frame is None:
            if named := [key for key in roles if key != "time_unit"]:
                raise TypeError(f"Unexpected keyword {named[0]!r}. Keywords for columns go with units=.")
            return own_units(chosen.fit, chosen.frame, self._use(use)), []
        quiet = assumptions.is_collecting()
        with assumptions.collecting() as accounts:
            units = other_units(
                chosen.fit,
                frame,
                roles,
                chosen.study.layout,
                self._use(use),
                reserved,
                by_usage=by_usage,
            )
        if not quiet:
            assumptions.warn_of(assumptions.gathered(accounts))
        return units, assumptions.gathered(accounts)

    @public(texts.OF_A_FIT)
    def select(self, group: Group = None, *, use: Use = None, mode: float | str | None = None) -> "Fitted":
        """The same fit for one group, at conditions of use, or for one failure mode acting alone.

        Unlike `model`, it keeps its uncertainty, so that `systems.bounds` can use it.

        Returns
        -------
        Fitted
            It shares the records and their fit.

        Examples
        --------
        >>> import lifedata
        >>> oven = lifedata.datasets.load("simulated_oven_test").life.fitted(stress={"celsius": "arrhenius"})
        >>> oven.select(use={"celsius": 55}).b_life(10)[["condition", "estimate"]].round(-2)
            condition  estimate
        0  celsius=55   60400.0
        """
        return Fitted(self._selection.narrowed(group, use, mode))

    @public(texts.OF_A_FIT)
    def parameters(self, **options: Unpack[BoundOptions]) -> pd.DataFrame:
        """The frame of `df.life.fit`, of `regression`, or of `failure_modes(percent=None)`.

        Returns
        -------
        DataFrame
            A row for each group and `term`, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status`
            and `note`; and `n`, `failures`, `loglik`, `aic` and `bic`.

        Examples
        --------
        >>> import lifedata
        >>> lifedata.datasets.load("rubber_mounts").life.fitted().parameters()[["term", "estimate"]].round(2)
            term  estimate
        0  scale  57542.61
        1  shape      1.98
        """
        return self._stated(self._selection.fit.parameters(self._request(options)))

    @public(texts.OF_A_FIT)
    def b_life(
        self, percent: Numbers = 10, *, use: Use = None, **options: Unpack[BoundOptions]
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
        >>> lifedata.datasets.load("rubber_mounts").life.fitted().b_life([1, 10])["estimate"].round().tolist()
        [5642.0, 18476.0]
        """
        return self._table(questions.b_life(percent), use, options)

    @public(texts.OF_A_FIT)
    def reliability(
        self, at: Ages, given: Ages = 0, *, use: Use = None, **options: Unpack[BoundOptions]
    ) -> pd.DataFrame:
        """The chance of reaching each age in `at`.

        Returns
        -------
        DataFrame
            A row for each group and age, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status` and
            `note`.

        Examples
        --------
        >>> import lifedata
        >>> fit = lifedata.datasets.load("vibration_isolators").life.fitted()
        >>> fit.reliability(29280, bounds="lr")["estimate"].round(4).tolist()
        [0.9175]
        """
        return self._table(questions.reliability(self._selection.fit.records, at, given), use, options)

    @public(texts.OF_A_FIT)
    def hazard(self, at: Ages, *, use: Use = None, **options: Unpack[BoundOptions]) -> pd.DataFrame:
        """The failure rate among the units that have reached each age in `at`.

        Returns
        -------
        DataFrame
            A row for each group and age, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status` and
            `note`.

        Examples
        --------
        >>> import lifedata
        >>> fit = lifedata.datasets.load("vibration_isolators").life.fitted()
        >>> (fit.hazard([20000, 40000], bounds="lr")["estimate"] * 1e6).round(1).tolist()
        [4.1, 11.0]
        """
        return self._table(questions.hazard(self._selection.fit.records, at), use, options)

    @public(texts.OF_A_FIT)
    def mean_life(self, given: Ages = 0, *, use: Use = None, **options: Unpack[BoundOptions]) -> pd.DataFrame:
        """The mean life, or the mean life that remains.

        Returns
        -------
        DataFrame
            A row for each group and age in `given`, with `estimate`, `std_error`, `conf_low`, `conf_high`,
            `status` and `note`.

        Examples
        --------
        >>> import lifedata
        >>> fit = lifedata.datasets.load("vibration_isolators").life.fitted()
        >>> fit.mean_life([0, 54000], bounds="lr")["estimate"].round(-2).tolist()
        [71900.0, 33800.0]
        """
        return self._table(questions.mean_life(self._selection.fit.records, given), use, options)

    @public(texts.OF_A_FIT)
    def forecast(
        self,
        horizon: Moments,
        units: pd.DataFrame | None = None,
        *,
        use: Use = None,
        warranty: Warranty = None,
        shipments: Shipments = None,
        unit_cost: float | None = None,
        confidence: float | None = None,
        sides: Sides | None = None,
        simulations: int = 500,
        seed: int | None = None,
        per_period: bool = False,
        total: bool = False,
        breakdown: Columns = None,
        usage: float | Hashable = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """Further failures if every unit in service runs `horizon` more, with a prediction interval.

        Parameters
        ----------
        units
            Another fleet, read as for `predict`. By default, the fit's own survivors.
        use
            For a regression, one condition for all units. By default each has its own.
        simulations
            The number of parameter values over which the count's law is mixed.

        Returns
        -------
        DataFrame
            A row for each group and horizon or period, with `estimate`, `std_error`, `conf_low`, `conf_high`,
            `status` and `note`; and `cost`, `cost_low`, `cost_high` and `at_risk`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> oven = lifedata.datasets.load("simulated_oven_test").life.fitted(stress={"celsius": "arrhenius"})
        >>> fleet = pd.DataFrame({"hours": [0, 20000], "count": [500, 300], "celsius": [55, 60]})
        >>> oven.forecast(8760, units=fleet)[["estimate", "at_risk"]].round(1)
           estimate  at_risk
        0      10.7    800.0
        """
        chosen, (level, seed) = self._selection, self._level_and_seed(confidence, sides, seed)
        outlook = Outlook(horizon, warranty, shipments, unit_cost, per_period, total, breakdown, usage)
        fleet, assumed = self._units(units, use, roles, outlook.columns, by_usage=usage is not None)
        unit = chosen.study.layout.time_unit(roles)
        return self._stated(
            forecast_table(chosen.fit, fleet, outlook, level, simulations, seed, unit), assumed
        )

    def _level_and_seed(
        self, confidence: float | None, sides: Sides | None, seed: int | None
    ) -> tuple[Level, int]:
        own = self._selection.request
        level = Level(own.level.confidence if confidence is None else confidence, sides or own.level.sides)
        return level, own.seed if seed is None else seed

    @public(texts.OF_A_FIT)
    def backtest(
        self,
        horizon: Moments,
        *,
        cutoffs: Moments | None = None,
        warranty: Warranty = None,
        unit_cost: float | None = None,
        confidence: float | None = None,
        sides: Sides | None = None,
        simulations: int = 500,
        seed: int | None = None,
        per_period: bool = False,
        total: bool = False,
        breakdown: Columns = None,
        usage: float | Hashable = None,
    ) -> pd.DataFrame:
        """The same model fitted to the records of earlier dates, with its forecasts beside what happened.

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
        >>> fit = sales.life.fitted(formula="supplier", as_of="2024-12-31")
        >>> fit.backtest(184, cutoffs="2024-06-30")[["period", "estimate", "actual"]].round(1)
                       period  estimate  actual
        0  2024-07 to 2024-12      21.0    29.0
        """
        chosen, (level, seed) = self._selection, self._level_and_seed(confidence, sides, seed)
        outlook = Outlook(horizon, warranty, None, unit_cost, per_period, total, breakdown, usage)
        return self._stated(
            backtest_table(chosen.fit, chosen.frame, cutoffs, outlook, level, simulations, seed)
        )

    @public(texts.OF_A_FIT)
    def predict(
        self,
        units: pd.DataFrame | None = None,
        horizon: Hashable | float | timedelta = None,
        *,
        use: Use = None,
        confidence: float | None = None,
        sides: Sides | None = None,
        bounds: Bounds = "wald",
        simulations: int | None = None,
        seed: int | None = None,
        **roles: Unpack[Roles],
    ) -> pd.DataFrame:
        """Each unit's chance of failing within `horizon`, and its median remaining life.

        A unit that has failed, or whose group or condition the fit cannot answer, has NaN and a status.

        Parameters
        ----------
        units
            A pandas or Dask frame with each unit's age, group and covariates. Without a status, all are in
            service. By default, the fit's own rows.
        horizon
            The further running time, or the name of a column that has one for each unit.
        use
            For a regression, one condition for all units. By default each has its own.
        bounds
            "wald" is quick enough for millions of units; the others search for each, and so does a fit with a
            prior or partial pooling, whose bounds are always posterior ones.

        Returns
        -------
        DataFrame
            The units' rows and index, with `failure_probability`, `conf_low`, `conf_high`, `remaining_life`,
            `status` and `note`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> fit = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900]}).life.fitted()
        >>> fit.predict(pd.DataFrame({"hours": [100, 900]}), horizon=200).iloc[:, :5].round(2)
           hours  failure_probability  conf_low  conf_high  remaining_life
        0    100                 0.07      0.01       0.32          802.69
        1    900                 0.28      0.14       0.51          382.14
        """
        if horizon is None:
            raise TypeError("Pass horizon=, the further running time within which a failure counts.")
        given = {"confidence": confidence, "sides": sides, "simulations": simulations, "seed": seed}
        options = BoundOptions(bounds=bounds, **{key: own for key, own in given.items() if own is not None})  # type: ignore[typeddict-item]
        request = self._request(options)
        if units is not None and type(units).__module__.startswith("dask"):
            from lifedata.accessor.partitioned import predict_partitions

            return predict_partitions(
                self.predict,
                self._selection.study.layout,
                units,
                {"horizon": horizon, "use": use, **options},
                dict(roles),
            )
        frame, fit = self._selection.frame if units is None else units, self._selection.fit
        if isinstance(frame, pd.DataFrame) and not len(frame):
            return beside(frame, no_predictions())
        fleet, assumed = self._units(
            units,
            use,
            roles if units is None else {"count": False, **roles},
            [horizon] * isinstance(horizon, str),
        )
        horizons = self._selection.study.layout.horizons(frame, horizon, roles)
        return self._stated(beside(frame, predictions(fit, fleet, horizons, request)), assumed)

    @public(texts.OF_A_FIT)
    def residuals(self) -> pd.DataFrame:
        """The fit's own rows, with `standardised` and `cox_snell` residuals and their `censoring`.

        If the model is right, Cox-Snell residuals are a censored sample of the exponential with mean 1. A
        censored residual lies between that value and the one in the column that ends in `_upper`.

        Returns
        -------
        DataFrame
            The rows, with `standardised`, `cox_snell`, their upper ends, `censoring`, `status` and `note`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> df = pd.DataFrame({"hours": [100, 300, 400], "failed": [1, 1, 0]})
        >>> df.life.fitted("exponential").residuals()[["hours", "cox_snell", "censoring"]]
           hours  cox_snell censoring
        0    100       0.25     exact
        1    300       0.75     exact
        2    400       1.00     right
        """
        return self._stated(beside(self._selection.frame, residuals(self._selection.fit)))

    @public(texts.OF_A_FIT)
    def model(self, group: Group = None, *, use: Use = None, mode: float | str | None = None) -> LifeModel:
        """The life model at the estimates, with no uncertainty.

        Returns
        -------
        LifeModel
            Such as a `Weibull`.

        Examples
        --------
        >>> import pandas as pd, lifedata
        >>> df = pd.DataFrame({"part": ["pump", "pump", "seal"], "hours": [100, 300, 800]})
        >>> round(df.life.fitted("exponential", by="part").model("pump").mean_life())
        200
        """
        return self._selection.narrowed(group, use, mode).model()

    @public(texts.OF_A_FIT, texts.SHOWING)
    def plot(
        self,
        kind: plots.KindOfFit | None = None,
        ax: "Axes | None" = None,
        *,
        use: Use = None,
        title: str | None = None,
        **options: Unpack[FitPlotOptions],
    ) -> "Axes":
        """Draw the fit, as `df.life.plot` does.

        Parameters
        ----------
        kind
            By default "probability", "modes" or "accelerated", as suits the fit.
        use
            For a regression, the condition of use, to which some kinds carry the records.

        Returns
        -------
        Axes
            The one that was drawn on.

        Examples
        --------
        >>> import lifedata
        >>> from matplotlib.figure import Figure
        >>> lifedata.datasets.load("rubber_mounts").life.fitted().plot(ax=Figure().subplots()).get_ylabel()
        'Percent failed'
        """
        chosen, own = self._shown(use, options)
        return titled(plots.plot_fit(chosen, kind, ax, own), title)

    @public(texts.OF_A_FIT, texts.SHOWING)
    def report(
        self,
        path: str | os.PathLike[str],
        *,
        kind: reports.KindOfFit | None = None,
        title: str | None = None,
        source: str | None = None,
        use: Use = None,
        **options: Unpack[FitReportOptions],
    ) -> Path:
        """Write one self-contained HTML file on this very model, with any doubts about it first.

        Parameters
        ----------
        path
            The file to write.
        use
            For a regression, the conditions at which to give lives. By default, those that were tested.
        kind
            By default "lives", which covers mixtures, modes and regression too; "forecast" with a `horizon`;
            and "ranking" beyond 24 groups.
        percent
            The B-life that the findings lead with, by default 10.

        Returns
        -------
        Path
            Of the file.

        Examples
        --------
        >>> import tempfile, lifedata
        >>> fit = lifedata.datasets.load("simulated_oven_test").life.fitted(stress={"celsius": "arrhenius"})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     "celsius = 55" in fit.report(f"{folder}/oven.html", use={"celsius": 55}).read_text("utf-8")
        True
        """
        chosen, own = self._shown(use, options)
        return reports.report_on_fit(chosen, kind, own).write(path, title, source)

    @public(texts.OF_A_FIT)
    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the fit to a Parquet file, and return its path. If that fails, what was there stays.

        The file holds the options and every column of the frame, and nothing that runs.

        Parameters
        ----------
        path
            The file to write or replace.

        Returns
        -------
        Path
            Of the file.

        Examples
        --------
        >>> import tempfile, lifedata
        >>> fit = lifedata.datasets.load("rubber_mounts").life.fitted()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     lifedata.Fitted.load(fit.save(f"{folder}/mounts.parquet")).model() == fit.model()
        True
        """
        return write_whole(path, saving.file_content(self._selection))

    @classmethod
    @public(texts.OF_A_FIT)
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The fit that `save` wrote. A damaged file, or one of a newer format, is a `DataError`.

        Parameters
        ----------
        path
            The file to read.

        Returns
        -------
        Fitted
            With the same answers as the one that was saved.

        Examples
        --------
        >>> import tempfile, lifedata
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = lifedata.datasets.load("rubber_mounts").life.fitted().save(f"{folder}/mounts.parquet")
        ...     round(lifedata.Fitted.load(file).model().shape, 2)
        1.98
        """
        return cls(saving.load(Path(path).expanduser()))
