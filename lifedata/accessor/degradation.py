"""Verbs for repeated readings of a value that drifts towards a limit."""

from collections.abc import Hashable

import pandas as pd

from lifedata._options import DEFAULT_SEED, Level, Numbers, Sides
from lifedata.accessor.base import Verbs
from lifedata.analyses.degradation import tables as degradation
from lifedata.records.readings import read_readings


class DegradationVerbs(Verbs):
    def degradation(
        self,
        unit: Hashable = None,
        time: Hashable = None,
        value: Hashable = None,
        path: str = "auto",
        *,
        confidence: float = 0.90,
        sides: Sides = "two",
        simulations: int = 4000,
        seed: int = DEFAULT_SEED,
        by: object = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """The population's path: its mean, the spread between units, and the noise of a reading.

        `path` is "linear", "power", "exponential", "saturating", or "auto" to choose by BIC.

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
        drawing = degradation.Drawing(Level(confidence, sides), simulations, seed)
        return degradation.path_table(
            read_readings(self._frame, unit, time, value, by, time_unit), path, drawing
        )

    def degradation_forecast(
        self,
        unit: Hashable = None,
        time: Hashable = None,
        value: Hashable = None,
        path: str = "auto",
        *,
        limit: object,
        at: object = None,
        percent: Numbers | None = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        simulations: int = 4000,
        seed: int = DEFAULT_SEED,
        by: object = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """Reliability `at` given ages and B-life at each `percent` (by default B10), from readings.

        `limit` is a value, a change from each unit's first reading such as "+25%", or a pair (low, high).
        A path that levels off adds a row with the share that never fails.

        >>> import lifedata
        >>> mounts = lifedata.datasets.load("mount_stiffness")
        >>> mounts.life.degradation_forecast(limit=312.5, percent=50)[["term", "estimate"]].round(2)
                  term  estimate
        0       b_life       inf
        1  never_fails      0.91
        """
        drawing = degradation.Drawing(Level(confidence, sides), simulations, seed)
        readings = read_readings(self._frame, unit, time, value, by, time_unit)
        return degradation.forecast_table(readings, path, limit, at, percent, drawing)

    def remaining_life(
        self,
        unit: Hashable = None,
        time: Hashable = None,
        value: Hashable = None,
        path: str = "auto",
        *,
        limit: object,
        horizon: object = None,
        confidence: float = 0.90,
        sides: Sides = "two",
        simulations: int = 4000,
        seed: int = DEFAULT_SEED,
        by: object = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """Each unit's median time from its last reading to the `limit`, with a prediction interval.

        `crossing_probability` is its chance of crossing within a further `horizon`.

        >>> import lifedata
        >>> mounts = lifedata.datasets.load("mount_stiffness")
        >>> mounts.life.remaining_life(limit=290)[["unit", "estimate", "past_limit"]]
           unit  estimate  past_limit
        0     1       inf       False
        1     2       0.0        True
        2     3       inf       False
        """
        drawing = degradation.Drawing(Level(confidence, sides), simulations, seed)
        readings = read_readings(self._frame, unit, time, value, by, time_unit)
        return degradation.remaining_table(readings, path, limit, horizon, drawing)

    def pseudo_lives(
        self,
        unit: Hashable = None,
        time: Hashable = None,
        value: Hashable = None,
        path: str = "auto",
        *,
        limit: object,
        by: object = None,
        time_unit: str | None = None,
    ) -> pd.DataFrame:
        """The age at which each unit's own fitted path meets the `limit`, as records for any other verb.

        A unit whose path never does is a run-out at its last reading. A group with no path has `count` 0.

        >>> import lifedata
        >>> lifedata.datasets.load("mount_stiffness").life.pseudo_lives(limit=270).iloc[:, :4].round()
                 path  unit     time  failed
        0  saturating     1  24000.0   False
        1  saturating     2    990.0    True
        2  saturating     3   3366.0    True
        """
        return degradation.pseudo_lives_table(
            read_readings(self._frame, unit, time, value, by, time_unit), path, limit
        )
