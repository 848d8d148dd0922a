"""Residuals: on probability paper, or against the fitted life or a column."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifedata.analyses.checking.residuals import median_lives, residual_points, residuals
from lifedata.analyses.common.fit import LifeFit
from lifedata.models.kernels import EXTREME_VALUE
from lifedata.output import words
from lifedata.output.plots import style
from lifedata.output.plots.paper import Paper
from lifedata.records import find_column

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS, _MOST_LEVELS = 3000, 30
_FITTED = "fitted"


def residual_plot(fit: LifeFit, frame: pd.DataFrame, ax: "Axes", against: Hashable = None) -> "Axes":
    names, heading = style.group_names(fit.records.keys), words.key_names(fit.records.keys)
    fit.announce(fit.verdict.estimated)
    if against is not None:
        return _scatter(fit, frame, ax, against)
    points, look = residual_points(fit), style.line(style.BLACK) | {"linewidth": 1}
    paper = Paper(ax, EXTREME_VALUE, True, np.concatenate([own for own, _ in points]), np.empty(0))
    paper.lines(lambda hazard: np.tile(-np.expm1(-hazard), (3, 1, 1)), {0: look}, {})
    for group, own in enumerate(points):
        paper.points(group, *own)
    paper.close()
    legend = [(name or "failures", style.points(group, 0)) for group, name in enumerate(names)]
    title = f"Residuals of the {words.model_name(fit.name)} model"
    legend.append(("if the model is right", look))
    return style.finish(ax, title, "Cox–Snell residual", "Percent failed", legend, heading, "upper left")


def _scatter(fit: LifeFit, frame: pd.DataFrame, ax: "Axes", against: Hashable) -> "Axes":
    """A failure within an interval is drawn at its middle, or at its end if it has no beginning."""
    found, records = residuals(fit), fit.records
    low, high = (np.asarray(found[name]) for name in ("standardised", "standardised_upper"))
    height = np.select([high == np.inf, low == -np.inf], [low, high], (low + high) / 2)
    present = np.isfinite(height) & (
        True if records.count is None else records.in_frame_order(records.count) > 0
    )
    if against == _FITTED and against not in frame:
        x, label = median_lives(fit), words.Clock.of(records).label("Fitted median life")
    else:
        x, label = _places(ax, find_column(frame, against, "against")), str(against)
    groups, legend = records.in_frame_order(records.group_of_row), list[style.Entry]()
    for group, name in enumerate(style.group_names(records.keys)):
        rows = np.flatnonzero(present & (groups == group))
        rows = rows[:: 1 + len(rows) // _MOST_POINTS]
        failed, running = rows[high[rows] < np.inf], rows[high[rows] == np.inf]
        ax.plot(x[failed], height[failed], **style.points(group, len(failed)))
        ax.plot(x[running], height[running], "^", color=style.colour(group), markersize=5)
        legend.append((name or "failures", style.points(group, 0)))
    if against == _FITTED and against not in frame and fit.unit_law.on_log_time:
        style.log_axis(ax, "x")
    ax.axhline(fit.unit_law.link.quantile(np.array(0.5)).item(), **style.GUIDE)
    legend += [("run-outs: it is higher", {"marker": "^", "linestyle": "", "color": "0.3"})] * bool(
        (high[present] == np.inf).any()
    )
    title = f"Residuals of the {words.model_name(fit.name)} model"
    legend.append(("the model's median", style.GUIDE))
    return style.finish(ax, title, label, "Standardised residual", legend, words.key_names(records.keys))


def _places(ax: "Axes", column: pd.Series) -> np.ndarray:
    """Along the axis. Text has a place for each value."""
    if column.dtype.kind in "iufM":
        return column.to_numpy() if column.dtype.kind == "M" else column.to_numpy(float, na_value=np.nan)
    codes, cells = pd.factorize(column.astype(object).fillna("(blank)").astype(str), sort=True)
    if len(cells) > _MOST_LEVELS:
        raise ValueError(f"against= takes numbers, dates, or text with at most {_MOST_LEVELS} values.")
    ax.set_xticks(range(len(cells)), [style.plain(own, 20) for own in cells])
    ax.set_xlim(-0.5, len(cells) - 0.5)
    return codes
