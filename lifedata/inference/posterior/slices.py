"""A law of the shift and the log slope, cut into slices of equal slope.

Within a slice every quantity moves one way with the shift. Its distribution function is then a short
weighted sum of the slices' own.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._special import special
from lifedata.inference.core.roots import solve_increasing
from lifedata.inference.posterior.grids import (
    KNOT_STEP,
    KNOTS,
    cubic_matrix,
    interpolation_matrix,
    series_matrix,
)

# A quantity's working value for task `tasks[k]` at `theta[k]`.
Values: TypeAlias = Callable[[Floats, Ints], Floats]

# The slices in a sum. The next count is tried when neighbours differ by more than this in their shares below
# the answer; under it, the trapezoid rule is good to about 1e-4.
_SLICE_COUNTS, _STEEPEST = (13, 25, 49, 193, 769), 0.45
_FEW_NODES = (5, 9)  # so few hold a nearly normal law, for which the first counts can be enough
_POINTS_AT_ONCE = 250_000
_HUGE = 1e100  # stands for an infinite value, so that differences stay numbers
_MIDDLE = len(KNOTS) // 2


@dataclass(frozen=True)
class Slices:
    """A row for each group, at the Chebyshev nodes of its window. A group with no law has NaN."""

    anchor: Floats  # (groups,)
    log_slope: Floats  # (groups, nodes)
    log_weight: Floats  # (groups, nodes): the log density along the window
    shift: Floats  # (groups, nodes, knots): quantiles within each slice
    even: bool = False  # at `EVEN_PLACES` instead, for laws that no one polynomial follows

    @property
    def roughness(self) -> Floats:
        """About the error of the polynomials, in the log weight or in standard deviations of the shift."""
        size = self.log_slope.shape[1]
        if self.even or size <= _FEW_NODES[-1]:
            return np.zeros(len(self.anchor))
        last = series_matrix(size)[-2:]
        width = (self.shift[..., _MIDDLE + 1] - self.shift[..., _MIDDLE - 1]).min(axis=1)
        shifts = np.abs(last @ self.shift[..., _MIDDLE - 4 : _MIDDLE + 5 : 4]).max(axis=(1, 2))
        return np.fmax(np.abs(self.log_weight @ last.T).max(axis=1), shifts / width)

    @property
    def proper(self) -> Bools:
        return np.isfinite(self.log_weight.sum(axis=1) + self.shift.sum(axis=(1, 2)))

    def take(self, groups: Ints) -> "Slices":
        return Slices(
            self.anchor[groups],
            self.log_slope[groups],
            self.log_weight[groups],
            self.shift[groups],
            self.even,
        )

    def evenly(self, count: int, knots: slice = slice(None)) -> tuple[Floats, Floats]:
        """Thetas (groups, slices, knots, 3) at even places in the window, and each slice's share."""
        size = self.log_slope.shape[1]
        places = np.linspace(-1, 1, count if size > 1 else 1)
        matrix = cubic_matrix(places) if self.even else interpolation_matrix(size, places)
        log_weight = self.log_weight @ matrix.T
        weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
        columns = matrix @ self.shift[..., knots], (self.log_slope @ matrix.T)[..., None]
        theta = np.stack(np.broadcast_arrays(*columns, self.anchor[:, None, None]))
        return np.moveaxis(theta, 0, -1), weight / weight.sum(axis=1, keepdims=True)

    def quantiles(self, values: Values, groups: Ints, scores: Sequence[float]) -> tuple[Floats, Floats]:
        """(scores, tasks) at these normal scores; and each task's trend: the way it moves with the shift."""
        found, trend = np.full((len(scores), len(groups)), np.nan), np.zeros(len(groups))
        open_ = np.tile(self.proper[groups], (len(scores), 1))

        def tabulated(tasks: Ints, count: int, knots: slice = slice(None)) -> tuple[Floats, Floats]:
            theta, weight = self.take(groups[tasks]).evenly(count, knots)
            own = values(theta.reshape(-1, 3), tasks.repeat(theta[0, ..., 0].size))
            return own.reshape(theta.shape[:-1]).clip(-_HUGE, _HUGE), weight

        flat = np.zeros(len(groups), bool)
        for count in _SLICE_COUNTS[bisect_left(_FEW_NODES, self.log_slope.shape[1]) + self.even :]:
            for tasks in _batches(open_.any(axis=0), count * len(KNOTS)):
                table, weight = tabulated(tasks, count)
                trend[tasks] = np.sign(np.nansum(np.sign(table[..., -1] - table[..., 0]) * weight, axis=1))
                flat[tasks] = trend[tasks] == 0
                open_[:, tasks] &= ~flat[tasks]
                table *= trend[tasks, None, None]
                for place, score in enumerate(scores):
                    some = open_[place, tasks].nonzero()[0]
                    way = trend[tasks[some]]
                    root, steep = _mixed_quantile(table, weight, some, way * score)
                    found[place, tasks[some]], open_[place, tasks[some]] = way * root, steep
        for tasks in _batches(flat, _SLICE_COUNTS[-1]):
            table, weight = tabulated(tasks, _SLICE_COUNTS[-1], slice(_MIDDLE, _MIDDLE + 1))
            found[:, tasks] = weighted_quantiles(table[..., 0], weight, scores)
        return np.where(np.abs(found) >= _HUGE / 2, np.sign(found) * np.inf, found), trend

    def draws(self, group: int, shares: Floats) -> Floats:
        """The thetas that stand at these (2, draws) shares: of the slopes, and of the shifts in the slice."""
        theta, weight = (own[0] for own in self.take(np.array([group])).evenly(_SLICE_COUNTS[-2]))
        rows = weight.cumsum().searchsorted(shares[0]).clip(0, len(weight) - 1)
        place = special.ndtri(shares[1]) / KNOT_STEP + _MIDDLE
        knot = place.astype(np.intp).clip(0, len(KNOTS) - 2)
        return theta[rows, knot] + (place - knot)[:, None] * (theta[rows, knot + 1] - theta[rows, knot])


def _batches(chosen: Bools, points: int) -> list[Ints]:
    tasks, size = chosen.nonzero()[0], max(_POINTS_AT_ONCE // points, 1)
    return [tasks[begin : begin + size] for begin in range(0, len(tasks), size)]


def weighted_quantiles(values: Floats, weight: Floats, scores: Sequence[float]) -> Floats:
    """(scores, rows) of each row of values, whose weights add up to 1."""
    if values.shape[1] == 1:
        return np.tile(values[:, 0], (len(scores), 1))
    order, rows = values.argsort(axis=1), np.arange(len(values))
    values, weight = np.take_along_axis(values, order, 1), np.take_along_axis(weight, order, 1)
    shares, found = weight.cumsum(axis=1) - weight / 2, []
    for share in special.ndtr(scores):
        after = (shares < share).sum(axis=1).clip(1, values.shape[1] - 1)
        (low, high), (below, above) = ((own[rows, after - 1], own[rows, after]) for own in (values, shares))
        between = low + (high - low) * ((share - below) / (above - below)).clip(0, 1)
        found.append(np.where(np.abs(low) >= _HUGE, low, np.where(np.abs(high) >= _HUGE, high, between)))
    return np.array(found)


def _mixed_quantile(table: Floats, weight: Floats, rows: Ints, score: Floats) -> tuple[Floats, Bools]:
    """For these rows of a table that rises along its knots; and whether it needs more slices."""
    steep = np.zeros(len(rows), bool)

    def excess(value: Floats, members: Ints) -> tuple[Floats, Floats]:
        own, wanted = weight[rows[members]], score[members]
        scores, slopes = _scores_of(value, table, rows[members])
        shares = special.ndtr(scores)
        matters = own[:, 1:] > 1e-3 * special.ndtr(-np.abs(wanted))[:, None]
        steep[members] = ((np.abs(np.diff(shares, axis=1)) > _STEEPEST) & matters).any(axis=1)
        reached = special.ndtri((own * shares).sum(axis=1).clip(1e-300, 1 - 1e-16))
        slope = np.nansum(own * slopes * np.exp(-(scores**2) / 2), axis=1) * np.exp(reached**2 / 2)
        gap = reached - wanted
        return np.where(np.abs(gap) < 1e-9, 0.0, gap), slope

    # The search starts from the normal law that has the spread within the main slice and that across them.
    middles = table[rows, :, _MIDDLE]
    finite = np.abs(middles) < _HUGE
    main, own = (weight[rows] * finite).argmax(axis=1), np.arange(len(rows))
    within = (table[rows, main, _MIDDLE + 1] - table[rows, main, _MIDDLE - 1]) / (2 * KNOT_STEP)
    shares = weight[rows].cumsum(axis=1)
    low, high = (middles[own, (shares < share).sum(axis=1)] for share in special.ndtr([-1, 1]))
    reach = np.hypot(within, np.where(np.abs(low) + np.abs(high) < _HUGE, (high - low) / 2, 0.0))
    reach = np.where((reach > 0) & (reach < _HUGE / 10), reach, 1.0)
    start = np.where(finite.any(axis=1), middles[own, main], 0.0) + score * reach
    return solve_increasing(excess, start, reach), steep


def _scores_of(value: Floats, table: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """The normal score of each row's value within each of its slices, and its derivative."""
    slices, knots = table.shape[1:]
    value = value[:, None]
    below = (table[rows] < value[..., None]).sum(axis=2)
    cell = (below - 1).clip(0, knots - 2)
    first = (cell - 1).clip(0, knots - 4)
    flat, at = table.reshape(-1), (rows[:, None] * slices + np.arange(slices)) * knots
    low = flat[at + cell]
    rise = flat[at + cell + 1] - low
    straight = (value - low) / rise
    # Newton's steps on the cubic through four knots.
    y0, y1, y2, y3 = (flat[at + first + step] for step in range(4))
    line, bend, twist = y1 - y0, (y2 - 2 * y1 + y0) / 2, (y3 - y0) / 6 - (y2 - y1) / 2
    begin = cell - first
    place = begin + straight
    for _ in range(2):
        inner = bend + twist * (place - 2)
        outer = line + inner * (place - 1)
        slope = outer + place * (inner + twist * (place - 1))
        place = place - (y0 + outer * place - value) / slope
    curved = (below > 0) & (below < knots) & (np.abs(place - begin - straight) < 0.25) & (slope > 0)
    scores = KNOTS[0] + KNOT_STEP * np.where(curved, first + place, cell + straight)
    scores = np.where(rise > 0, scores, np.where(value >= low, np.inf, -np.inf))
    return scores, KNOT_STEP / np.where(curved, slope, rise)
