"""Verbs for repeated readings of a value that drifts towards a limit."""

from collections.abc import Hashable, Mapping
from typing import TypeAlias

import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, Numbers, Sides
from lifedata.accessor.base import Verbs
from lifedata.analyses.degradation import tables, unit_tables
from lifedata.analyses.degradation.options import Drawing, DriftModel
from lifedata.records.readings import read_readings

Values: TypeAlias = Hashable | list[Hashable]
Stress: TypeAlias = Mapping[Hashable, str] | None


class DegradationVerbs(Verbs):
    def degradation(
        self,
        unit: Hashable = None,
        time: Hashable = None,
        value: Values = None,
        path: str = "auto",
        *,
        rates: str = "normal",
        process: str = "none",
        stress: Stress = None,
        use: object = None,
        temperature_unit: str | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        simulations: int = 4000,
        seed: int = DEFAULT_SEED,
        by: object = None,
        start: object = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """The population's path: its mean, the spread between units, and the noise of a reading.

        Parameters
        ----------
        unit, time, value
            The columns of each reading's unit, its age or date, and its value. `unit=False` says that each
            row is another unit. For a wide table, `value` lists the columns of the units or of the ages.
        path
            "linear", "power", "exponential", "saturating", "logarithmic", "settling", or "auto" for the best.
        rates
            The law of the rate between units: "normal" or "lognormal".
        process
            "wiener" or "gamma" if each unit wanders about its path, else "none".
        stress, use, temperature_unit
            For an accelerated test, as in `regression`. Without `use`, the terms are at each tested level.
        confidence, sides, simulations, seed
            For the bounds.
        by
            Columns whose groups are analysed apart.
        start, time_unit
            For dates: when ageing began, as a date or a column, and the unit of the ages.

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
        unit: Hashable = None,
        time: Hashable = None,
        value: Values = None,
        path: str = "auto",
        *,
        rates: str | None = None,
        process: str | None = None,
        stress: Stress = None,
        temperature_unit: str | None = None,
        by: object = None,
        start: object = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """The drifts over which `degradation_forecast` and `remaining_life` average, heaviest first.

        Parameters
        ----------
        unit, time, value, path, rates, process, stress, temperature_unit, by, start, time_unit
            As for `degradation_forecast`.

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
        unit: Hashable = None,
        time: Hashable = None,
        value: Values = None,
        path: str = "auto",
        *,
        limit: object,
        at: object = None,
        percent: Numbers | None = None,
        rates: str | None = None,
        process: str | None = None,
        stress: Stress = None,
        use: object = None,
        temperature_unit: str | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        simulations: int = 4000,
        seed: int = DEFAULT_SEED,
        by: object = None,
        start: object = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """Reliability `at` given ages and B-life at each `percent` (by default B10), from readings.

        Where the readings level off, a further row gives the share that never fails.

        Parameters
        ----------
        limit
            A value, a change from each unit's first reading such as "+25%", or a pair (low, high).
        at, percent
            Ages and percents, each one number or a list.
        path, rates, process
            As for `degradation`, or "auto" to average over all that the readings leave plausible. Beside a
            named path, rates are normal and there is no process unless you say otherwise.
        unit, time, value, stress, use, temperature_unit, by, start, time_unit
            As for `degradation`.
        confidence, sides, simulations, seed
            For the bounds.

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
        unit: Hashable = None,
        time: Hashable = None,
        value: Values = None,
        path: str = "auto",
        *,
        limit: object,
        horizon: object = None,
        rates: str | None = None,
        process: str | None = None,
        stress: Stress = None,
        use: object = None,
        temperature_unit: str | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        simulations: int = 4000,
        seed: int = DEFAULT_SEED,
        by: object = None,
        start: object = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """Each unit's median time from its last reading to the `limit`, with a prediction interval.

        Parameters
        ----------
        horizon
            The further time within which `crossing_probability` counts a crossing.
        use
            The condition at which the units go on. By default each stays at its own stress.
        unit, time, value, path, limit, rates, process, stress, temperature_unit
            As for `degradation_forecast`.
        confidence, sides, simulations, seed, by, start, time_unit
            As for `degradation`.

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
        unit: Hashable = None,
        time: Hashable = None,
        value: Values = None,
        path: str = "auto",
        *,
        limit: object,
        stress: Stress = None,
        use: object = None,
        temperature_unit: str | None = None,
        by: object = None,
        start: object = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """The age at which each unit's own fitted path meets the `limit`, as records for any other verb.

        A unit whose path never does is a run-out at its last reading. A group with no path has `count` 0.

        Parameters
        ----------
        limit
            As for `degradation_forecast`.
        stress, use, temperature_unit
            One form serves all levels. Each life is at the unit's own stress, or at `use`.
        unit, time, value, path, by, start, time_unit
            As for `degradation`.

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
