"""The posterior of groups that have one law of the slope."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.posterior import grids
from lifedata.inference.posterior.base import SlicedPosterior
from lifedata.inference.posterior.slices import Slices


class Tabulated(SlicedPosterior):
    shares_slope = True

    def __init__(self, whole: Slices) -> None:
        super().__init__()
        self.whole = whole

    @property
    def n_groups(self) -> int:
        return len(self.whole.anchor)

    def slices(self, groups: Ints, *, even: bool) -> Slices:
        return self.whole.take(groups)


@dataclass(frozen=True)
class SharedSlopes:
    """The nodes at which every group is sliced."""

    log_slope: Floats
    log_weight: Floats
    even: bool = False

    def evenly(self) -> "SharedSlopes":
        matrix = grids.interpolation_matrix(len(self.log_slope), grids.EVEN_PLACES)
        return SharedSlopes(matrix @ self.log_slope, matrix @ self.log_weight, even=True)

    def with_shifts(self, anchor: Floats, shift: Floats) -> Slices:
        log_slope, log_weight = (
            np.broadcast_to(own, shift.shape[:2]) for own in (self.log_slope, self.log_weight)
        )
        return Slices(anchor, log_slope, log_weight, shift, self.even)
