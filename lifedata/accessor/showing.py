"""Verbs that draw and report."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from lifedata._help import texts
from lifedata._options import DEFAULT_SEED, Level
from lifedata._types import (
    Fixed,
    Pool,
)
from lifedata.accessor.base import Verbs
from lifedata.analyses.common.priors import Beliefs
from lifedata.analyses.common.request import Request
from lifedata.output.keywords import PlotOptions, ReportOptions
from lifedata.output.plots import kinds as plots
from lifedata.output.plots.style import titled
from lifedata.output.reports import kinds as reports

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ShowingVerbs(Verbs):
    _texts = texts.SHOWING

    def plot(
        self,
        kind: plots.Kind | None = None,
        ax: "Axes | None" = None,
        *,
        title: str | None = None,
        **options: Unpack[PlotOptions],
    ) -> "Axes":
        """Draw the records, a fit, a forecast or a ranking.

        Each kind takes the keywords of the verb behind it:

        - "probability": probability paper, with the parameters and a B-life marked.
        - "modes": each labelled failure mode, and their combined line.
        - "accelerated": each tested level on common-slope paper, and the line at `use`.
        - "stress": life against one stress, on its law's own axis.
        - "reliability", "hazard", "contour", "mixture": the fit's curves, likelihood region and parts.
        - "residuals": on paper, or `against` a column.
        - "forecast", "backtest": failures to come, cumulative or `per_period`, with their cost.
        - "ranking", "funnel": the worst groups of `by`, or all of them.
        - "mcf", "duane", "crow_amsaa": repairs.
        - "degradation": repeated readings, their mean path and the `limit`.

        Parameters
        ----------
        kind
            By default "probability"; or "modes" with `mode`, or "accelerated" with `stress`.

        Returns
        -------
        Axes
            Change it as any other. On probability paper the line, band and ticks follow `set_xlim` and
            `set_ylim`.

        Examples
        --------
        >>> import lifedata
        >>> from matplotlib.figure import Figure
        >>> lifedata.datasets.load("vibration_isolators").life.plot(ax=Figure().subplots()).get_xlabel()
        'Age (hours)'
        """
        return titled(plots.plot_frame(self._frame, kind, ax, options), title)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        kind: reports.Kind | None = None,
        title: str | None = None,
        source: str | None = None,
        dist: str | None = None,
        fixed: Fixed = None,
        confidence: float = 0.90,
        seed: int = DEFAULT_SEED,
        prior: Beliefs = None,
        pool: Pool = None,
        **options: Unpack[ReportOptions],
    ) -> Path:
        """Write one self-contained HTML file: the data as understood, the findings, plots and tables.

        Parameters
        ----------
        path
            The file to write.
        kind
            The kind of study. By default it is picked from the other keywords and from the data.
        dist
            The model, as for `fit`. By default Weibull, unless a mixture or another family is clearly better.
        percent
            The B-life that the findings lead with, by default 10.
        horizon
            For a forecast, the time ahead. By default a year, where the records have a calendar.

        Returns
        -------
        Path
            Of the file.

        Examples
        --------
        >>> import tempfile, pandas as pd, lifedata
        >>> df = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900]})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     "B10" in df.life.report(f"{folder}/seals.html").read_text(encoding="utf-8")
        True
        """
        asked = {"dist": dist, "fixed": fixed, "prior": prior, "pool": pool, **options}
        page = reports.report_on_frame(
            self._frame, kind, Request(Level(confidence), "auto", seed=seed), asked
        )
        return page.write(path, title, source)
