"""Probability paper, with lines and bands that follow when its axis of age is widened."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from lifedata._arrays import Floats
from lifedata.models.kernels import Kernel
from lifedata.output.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

# From ages to the shares failed, as (estimate or low or high, curves, ages).
Curves: TypeAlias = Callable[[Floats], Floats]

_AGES, _AGES_WHEN_WIDENED = 60, 150
_FARTHEST = 1000  # times beyond the records: a mark that is farther would squeeze them into a corner


class Paper:
    """`seen` are the ages of the records, and `wanted` others that it should show if it can."""

    def __init__(self, ax: "Axes", kernel: Kernel, on_log: bool, seen: Floats, wanted: Floats) -> None:
        from lifedata.output.plots import ticks

        self.ax, self._on_log, self._scale, self._percents = ax, on_log, ticks.Percents(kernel), [10.0]
        self._earlier = ax.get_ylim() if ax.get_yscale() == "function" else ()  # a plot that it is drawn over
        seen = seen[(seen > 0) & (seen < np.inf)]
        seen = seen if len(seen) else np.ones(1)
        near = wanted[(wanted > seen.min() / _FARTHEST) & (wanted < seen.max() * _FARTHEST)]
        first, last = np.append(seen, near).min(), np.append(seen, near).max()
        reach, margin = np.exp(max(np.log(last / first) / 8, 0.05)), max(last - first, 0.1 * last) / 6
        self._least = 1e-6 * last
        ends = (first / reach, last * reach) if on_log else (max(first - margin, self._least), last + margin)
        shown = [*ends, *(ax.get_xlim() if self._earlier else ())]
        if on_log:
            style.log_axis(ax, "x")
        else:
            style.plain_axis(ax, "x")
        ax.set_xlim(min(shown), max(shown))
        ax.set_yscale("function", functions=(self._scale.score, self._scale.percent))
        ticks.put(ax.yaxis, self._scale)

    def _ages(self, first: float, last: float, size: int) -> Floats:
        if self._on_log:
            return np.geomspace(first, last, size)
        return np.linspace(max(first, self._least), last, size)

    def lines(self, curves: Curves, looks: Mapping[int, style.Look], bands: Mapping[int, int]) -> None:
        """Both mappings are by the number of the curve; `bands` gives each one's colour."""
        lines = {place: self.ax.plot([], [], **look)[0] for place, look in looks.items()}
        shaded: list[Collection] = []
        drawn = sorted(self.ax.get_xlim())

        def draw(size: int) -> None:
            with np.errstate(all="ignore"):
                middle, low, high = 100 * curves(ages := self._ages(drawn[0], drawn[1], size))
            for place, line in lines.items():
                line.set_data(ages, middle[place])
            while shaded:
                shaded.pop().remove()
            shaded.extend(style.band(self.ax, own, ages, low[k], high[k]) for k, own in bands.items())

        def follow(ax: "Axes") -> None:
            first, last = sorted(ax.get_xlim())
            if first < drawn[0] or last > drawn[1]:
                drawn[:] = min(first, drawn[0]), max(last, drawn[1])
                draw(_AGES_WHEN_WIDENED)

        draw(_AGES)
        self.ax.callbacks.connect("xlim_changed", follow)

    def points(self, colour: int, ages: Floats, failed: Floats) -> None:
        inside = (failed > 0) & (failed < 1)
        kept = style.thinned(self._scale.score(100 * failed[inside]))
        self._percents += list(100 * failed[inside][kept])
        self.ax.plot(ages[inside][kept], 100 * failed[inside][kept], **style.points(colour, len(kept)))

    def run_outs(self, colour: str, ages: Floats, height: float = 0.0) -> None:
        """As ticks at the foot; `height` is from 0 to 1."""
        ages = np.unique(ages[ages > 0])
        ages = ages[style.thinned(np.log(ages) if self._on_log else ages)]
        foot = np.full(len(ages), 0.015 + 0.03 * height)
        self.ax.plot(ages, foot, "|", color=colour, alpha=0.7, transform=self.ax.get_xaxis_transform())

    def mark(self, colour: int, percent: float, life: float, low: float, high: float) -> None:
        """A B-life, with a bar to each bound that it has."""
        look: style.Look = {"color": style.colour(colour), "zorder": 4, "scalex": False, "scaley": False}
        ends = [own for own in (low, life, high) if 0 < own < np.inf]
        self._percents.append(percent)
        self.ax.plot(ends, [percent] * len(ends), marker="|", markersize=9, linewidth=1.4, **look)
        self.ax.plot([life], [percent], "D", markersize=5, **look)

    def close(self) -> None:
        """Shows every point and mark."""
        scores = self._scale.score(np.array(self._percents))
        low, high = self._scale.percent(np.array([scores.min() - 0.9, scores.max() + 0.9]))
        self.ax.set_ylim(min([low, *self._earlier]), max([min(high, 99.9999), *self._earlier]))
