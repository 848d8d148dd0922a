"""Ticks that follow the range of an axis. This module loads matplotlib, so it is imported when needed."""

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis

from lifedata._arrays import Floats
from lifedata.models.kernels import Kernel

_PERCENTS = (1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9, 99.99, 99.999)
_SMALL_PERCENTS = tuple(step * 10.0**power for power in range(-12, 0) for step in (1, 2, 5))
_MOST_PERCENTS = 22


class _OfTheView(ticker.Locator):
    def __call__(self) -> list[float]:
        assert self.axis is not None
        return list(self.tick_values(*sorted(self.axis.get_view_interval())))


class Decades(_OfTheView):
    """Round numbers on a log axis, however many decades it spans."""

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        decades = np.log10(vmax / vmin)
        finder = ticker.LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,), numticks=9)
        found = (finder if decades > 0.8 else ticker.MaxNLocator(4 if decades > 0.5 else 6)).tick_values(
            vmin, vmax
        )
        return [own for own in found if own > 0]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        low, high = sorted((v0, v1))
        if not 0 < high < np.inf:
            return 1.0, 10.0
        return (high / 2, high * 2) if low == high else (low if low > 0 else high / 1000, high)


class Percents(_OfTheView):
    """The scale of probability paper, whose coordinates are true percentages."""

    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel

    @np.errstate(all="ignore")
    def score(self, percent: Floats) -> Floats:
        return self._kernel.quantile(np.clip(np.asarray(percent, dtype=float) / 100, 1e-30, 1 - 1e-15))

    @np.errstate(all="ignore")
    def percent(self, score: Floats) -> Floats:
        return -100 * np.expm1(self._kernel.log_sf(np.asarray(score, dtype=float)))

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        """Powers of ten and 50 come first, and the others where there is room."""
        ticks: list[float] = []
        room = np.ptp(self.score(np.array([vmin, vmax]))) / _MOST_PERCENTS
        for tick in sorted(
            (*_SMALL_PERCENTS, *_PERCENTS), key=lambda own: (own != 50 and np.log10(own) % 1 > 1e-9, own)
        ):
            apart = np.abs(self.score(np.array(ticks)) - self.score(np.array(tick))) > room
            if vmin <= tick <= vmax and apart.all():
                ticks.append(tick)
        return sorted(ticks) if len(ticks) > 2 else list(ticker.MaxNLocator(6).tick_values(vmin, vmax))


def put(axis: Axis, locator: ticker.Locator) -> None:
    axis.set_major_locator(locator)
    axis.set_major_formatter(lambda value, _: f"{value:,.{9 if abs(value) < 1e7 else 6}g}")
    axis.set_minor_formatter(ticker.NullFormatter())
