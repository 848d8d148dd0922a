"""Verbs for repeated readings of a value that drifts towards a limit."""

from collections.abc import Hashable
from datetime import date

import pandas as pd

from lifedata._help import texts
from lifedata._options import DEFAULT_SEED, Level, Numbers, Sides
from lifedata._types import (
    Ages,
    Columns,
    Limit,
    Stress,
    Use,
)
from lifedata.accessor.base import Verbs
from lifedata.analyses.degradation import tables, unit_tables
from lifedata.analyses.degradation.options import Drawing, DriftModel
from lifedata.records.readings import read_readings


class DegradationVerbs(Verbs):
    _texts = texts.READINGS

    def degradation(
        self,
        unit: Hashable | bool = None,
        time: Hashable = None,
        value: Hashable | list[Hashable] = None,
        path: str = "auto",
        *,
        rates: str = "normal",
        process: str = "none",
        stress: Stress = None,
        use: Use = None,
        temperature_unit: str | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        simulations: int = 4000,
        seed: int = DEFAULT_SEED,
        by: Columns = None,
        start: Hashable | date = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """The population's path: its mean, the spread between units, and the noise of a reading.

        Parameters
        ----------
        rates
            The law of the rate between units: "normal" or "lognormal".
        process
            "wiener" or "gamma" if each unit wanders about its path, else "none".
        use
            The conditions at which to give the terms. By default, each tested level.

        Returns
        -------
        DataFrame
            A row for each group, condition and `term`, with `estimate`, `std_error`, `conf_low`, `conf_high`,
            `status` and `note`.

        Examples
        --------
        >>> import lifedata
        >>> mounts = lifedata.datasets.load("mount_stiffness")
        >>> mounts.life.degradation()[["path", "term", "estimate"]].round(1)
                 path           term  estimate
        0  saturating     start_mean     231.4
        1  saturating       start_sd      28.9
        2  saturating    change_mean      40.3
        3  saturating      change_sd      11.2
        4  saturating    correlation      -0.1
        5  saturating  time_constant    1906.4
        6  saturating    residual_sd       1.8
        """
        drawing = Drawing(Level(confidence, sides), simulations, seed)
        model = DriftModel(path, rates or "normal", process or "none", stress, use, temperature_unit)
        readings = read_readings(self._frame, unit, time, value, by, time_unit, start, model.stresses)
        return tables.path_table(readings, model, drawing)

    def degradation_weights(
        self,
        unit: Hashable | bool = None,
        time: Hashable = None,
        value: Hashable | list[Hashable] = None,
        path: str = "auto",
        *,
        rates: str | None = None,
        process: str | None = None,
        stress: Stress = None,
        temperature_unit: str | None = None,
        by: Columns = None,
        start: Hashable | date = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """The drifts over which `degradation_forecast` and `remaining_life` average, heaviest first.

        Returns
        -------
        DataFrame
            A row for each group and drift, with its `path`, `rates`, `process` and `weight`.

        Examples
        --------
        >>> import lifedata
        >>> weights = lifedata.datasets.load("mount_stiffness").life.degradation_weights()
        >>> weights.groupby("path")["weight"].sum().nlargest(2).round(2).to_dict()
        {'saturating': 0.53, 'settling': 0.47}
        """
        model = DriftModel(path, rates, process, stress, None, temperature_unit)
        readings = read_readings(self._frame, unit, time, value, by, time_unit, start, model.stresses)
        return tables.weights_table(readings, model)

    def degradation_forecast(
        self,
        unit: Hashable | bool = None,
        time: Hashable = None,
        value: Hashable | list[Hashable] = None,
        path: str = "auto",
        *,
        limit: Limit,
        at: Ages | None = None,
        percent: Numbers | None = None,
        rates: str | None = None,
        process: str | None = None,
        stress: Stress = None,
        use: Use = None,
        temperature_unit: str | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        simulations: int = 4000,
        seed: int = DEFAULT_SEED,
        by: Columns = None,
        start: Hashable | date = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """Reliability `at` given ages and B-life at each `percent` (by default B10), from readings.

        Where the readings level off, a further row gives the share that never fails.

        Returns
        -------
        DataFrame
            A row for each group, condition and question, with `estimate`, `std_error`, `conf_low`,
            `conf_high`, `status` and `note`.

        Examples
        --------
        >>> import lifedata
        >>> mounts = lifedata.datasets.load("mount_stiffness")
        >>> mounts.life.degradation_forecast(limit=312.5, at=20000)[["term", "estimate"]].round(1)
                  term  estimate
        0  reliability       0.9
        1  never_fails       0.8
        """
        drawing = Drawing(Level(confidence, sides), simulations, seed)
        model = DriftModel(path, rates, process, stress, use, temperature_unit, limit)
        readings = read_readings(self._frame, unit, time, value, by, time_unit, start, model.stresses)
        return tables.forecast_table(readings, model, at, percent, drawing)

    def remaining_life(
        self,
        unit: Hashable | bool = None,
        time: Hashable = None,
        value: Hashable | list[Hashable] = None,
        path: str = "auto",
        *,
        limit: Limit,
        horizon: Ages | None = None,
        rates: str | None = None,
        process: str | None = None,
        stress: Stress = None,
        use: Use = None,
        temperature_unit: str | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        simulations: int = 4000,
        seed: int = DEFAULT_SEED,
        by: Columns = None,
        start: Hashable | date = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """Each unit's median time from its last reading to the `limit`, with a prediction interval.

        Parameters
        ----------
        horizon
            The further time within which `crossing_probability` counts a crossing.
        use
            The condition at which the units go on. By default each stays at its own stress.

        Returns
        -------
        DataFrame
            A row for each unit, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status` and `note`;
            and `crossing_probability` and `past_limit`.

        Examples
        --------
        >>> import lifedata
        >>> mounts = lifedata.datasets.load("mount_stiffness")
        >>> mounts.life.remaining_life(limit=290)[["unit", "estimate", "past_limit"]]
           unit  estimate  past_limit
        0     1       inf       False
        1     2       0.0        True
        2     3       inf       False
        """
        drawing = Drawing(Level(confidence, sides), simulations, seed)
        model = DriftModel(path, rates, process, stress, use, temperature_unit, limit)
        readings = read_readings(self._frame, unit, time, value, by, time_unit, start, model.stresses)
        return unit_tables.remaining_table(readings, model, horizon, drawing)

    def pseudo_lives(
        self,
        unit: Hashable | bool = None,
        time: Hashable = None,
        value: Hashable | list[Hashable] = None,
        path: str = "auto",
        *,
        limit: Limit,
        stress: Stress = None,
        use: Use = None,
        temperature_unit: str | None = None,
        by: Columns = None,
        start: Hashable | date = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """The age at which each unit's own fitted path meets the `limit`, as records for any other verb.

        A unit whose path never does is a run-out at its last reading. A group with no path has `count` 0.

        Parameters
        ----------
        use
            The condition at which to give each life. By default, the unit's own stress.

        Returns
        -------
        DataFrame
            A row for each unit, with `time`, `failed`, `count` and `note`.

        Examples
        --------
        >>> import lifedata
        >>> lifedata.datasets.load("mount_stiffness").life.pseudo_lives(limit=270).iloc[:, :4].round()
                 path  unit     time  failed
        0  saturating     1  24000.0   False
        1  saturating     2    990.0    True
        2  saturating     3   3366.0    True
        """
        model = DriftModel(path, "normal", "none", stress, use, temperature_unit, limit)
        readings = read_readings(self._frame, unit, time, value, by, time_unit, start, model.stresses)
        return unit_tables.pseudo_lives_table(readings, model)
