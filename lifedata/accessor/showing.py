"""Verbs that draw and report."""

import os
from pathlib import Path
from typing import Any, Unpack

from lifedata._options import DEFAULT_SEED
from lifedata.accessor.base import Fixed, Verbs
from lifedata.output.plots import plot_frame
from lifedata.output.report import write_report
from lifedata.records import Roles


class ShowingVerbs(Verbs):
    def plot(self, kind: str = "probability", ax: Any = None, **options: Any) -> Any:
        """Draw on a matplotlib Axes, a new one by default, and return it.

        `kind` is "probability", "reliability", "hazard", "contour" or "mixture", with the options of `fit`;
        or "degradation", "stress", "mcf" or "forecast", with those of the verb behind it.

        >>> import lifedata
        >>> from matplotlib.figure import Figure
        >>> lifedata.datasets.load("vibration_isolators").life.plot(ax=Figure().subplots()).get_ylabel()
        'Percent failed'
        """
        return plot_frame(self, kind, ax, options)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str = "Life-data report",
        dist: str = "weibull",
        fixed: Fixed = None,
        confidence: float = 0.90,
        seed: int = DEFAULT_SEED,
        **roles: Unpack[Roles],
    ) -> Path:
        """Write one self-contained HTML file that leads with the findings, and return its path.

        >>> import tempfile, pandas as pd, lifedata
        >>> df = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900]})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     "B10" in df.life.report(f"{folder}/seals.html").read_text(encoding="utf-8")
        True
        """
        return write_report(
            self, path, str(title), dist, confidence, {"fixed": fixed, "seed": seed}, dict(roles)
        )
