"""The log slopes at which a posterior is sliced."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.posterior import grids
from lifedata.inference.posterior.priors import Prior
from lifedata.inference.posterior.windows import Window, find_peak, find_window

# The nodes that keep five digits across a window of log slopes up to this wide.
_NODES_BY_WIDTH = ((0.3, 5), (1.0, 9), (2.5, 17), (np.inf, 33))
_NORMAL_BELOW = 0.015  # a standard error that takes thousands of failures


@dataclass(frozen=True)
class Slopes:
    """A window for each member: of the log slope, or of its score under a prior."""

    window: Window
    prior: Prior | None

    @staticmethod
    def found(
        log_mass: Callable[[Floats, Ints], Floats],
        start: Floats,
        width: Floats,
        prior: Prior | None,
        *,
        shared: bool = False,
    ) -> "Slopes":
        """`log_mass` is that of a member's slice at a log slope, without `prior`.

        A slope that is `shared` by many groups is dear to evaluate, and is taken as normal if it is narrow.
        """

        def density(x: Floats, members: Ints) -> Floats:
            return log_mass(x, members) if prior is None else log_mass(prior.value(x), members) - x**2 / 2

        if prior is None and shared and width[0] < _NORMAL_BELOW:
            return Slopes(Window.of_normal(find_peak(density, start, width, within=5.0)), None)
        peak = find_peak(density, *((start, width) if prior is None else prior.met_with(start, width)))
        return Slopes(find_window(density, peak), prior)

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """(members, places): the log slopes, and what turns a slice's log mass into its log weight."""
        x, stretch = self.window.at(places), self.window.log_stretch(places)
        return (x, stretch) if self.prior is None else (self.prior.value(x), stretch - x**2 / 2)

    @property
    def nodes_needed(self) -> int:
        """For the first member."""
        curved = self.prior is not None and len(self.prior.values) > 2
        width = np.inf if curved else np.ptp(self.at(grids.nodes(2))[0][0])
        width = width if self.window.straight[0] else max(width, 2.0)
        return next((size for widest, size in _NODES_BY_WIDTH if width <= widest), 1)
