"""Turnbull's estimate for one group whose failures are known to intervals, with late entry.

The unknowns are the jumps of the cumulative hazard in the innermost intervals, here called cells. A unit
seen to pass through a cell adds -jump to the log-likelihood, and a failure adds log(1 - exp(-its jumps)).
That is concave, truncation included, so zero slopes at the positive jumps and no upward slope at the
others prove the maximum. Newton's method finds it while cells join and leave the support.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Rows, Sample
from lifedata.inference.core.ties import merge_equal

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

_TOLERANCE = 1e-9  # of a cell's slope, relative to the units that pass through it
_ITERATIONS = 300
_COLUMNS_AT_ONCE = 256


@dataclass(frozen=True)
class Turnbull:
    """The cells (start, end] in which reliability falls. An exact age starts one float below its end."""

    start: Floats
    end: Floats
    cumulative_hazard: Floats
    variance: Floats  # of the cumulative hazard, from the observed information
    last_failures: float  # where reliability reaches zero: the units known to have failed in that very cell
    converged: bool


def turnbull(sample: Sample, group: int) -> Turnbull:
    def own(rows: Rows) -> tuple[Floats, Floats, Floats]:
        run = slice(rows.offsets[group], rows.offsets[group + 1])
        ages = rows.ages.time[run]
        return ages, rows.upper.time[run], np.ones(len(ages)) if rows.weight is None else rows.weight[run]

    exact, left, interval, right, entry = map(
        own, (sample.exact, sample.left, sample.interval, sample.right, sample.entry)
    )
    lower = np.concatenate([np.nextafter(exact[0], -np.inf), np.zeros(len(left[0])), interval[0]])
    upper, weight = (np.concatenate([kind[part] for kind in (exact, left, interval)]) for part in (1, 2))

    # The hazard is best spent just after a unit stops being seen and just before a deadline or an entry.
    opens, closes = np.append(lower, right[0]), np.append(upper, entry[0])
    ages = np.unique(np.append(opens, closes))
    innermost = np.isin(ages[:-1], opens) & np.isin(ages[1:], closes)
    start, end = ages[:-1][innermost], ages[1:][innermost]
    passing = _units_beyond(end, opens, np.append(weight, right[2])) - _units_beyond(end, entry[0], entry[2])
    first, stop = start.searchsorted(lower), end.searchsorted(upper, "right")

    # A cell that nobody is seen to pass takes all that is left, and fully explains the failures around it.
    final = (passing == 0) & (_over_cells(first, stop, np.ones(len(first)), len(end)) > 0)
    finals = np.append(0, final.cumsum())
    open_rows = finals[stop] == finals[first]
    spans, units = merge_equal([first[open_rows], stop[open_rows]], weight[open_rows])
    likelihood = _Likelihood(spans[0].astype(np.intp), spans[1].astype(np.intp), units, passing)
    jumps, converged = likelihood.maximise()
    variance = likelihood.variances(jumps)
    last_failures = 0.0
    if final.any():
        last = final.argmax()
        jumps[last], jumps[last + 1 :] = np.inf, 0.0
        last_failures = weight[(lower >= start[last]) & (upper <= end[last])].sum()
    kept = jumps > 0
    return Turnbull(start[kept], end[kept], jumps[kept].cumsum(), variance[kept], last_failures, converged)


def _units_beyond(ends: Floats, ages: Floats, weight: Floats) -> Floats:
    reached = np.bincount(ends.searchsorted(ages, "right"), weight, len(ends) + 1)
    return reached[::-1].cumsum()[::-1][1:].astype(float)


def _over_cells(first: Ints, stop: Ints, values: Floats, cells: int) -> Floats:
    """For each cell, the sum of the values of the rows that span it."""
    change = np.zeros(cells + 1, np.longdouble)  # a running sum, in which large early terms must cancel
    np.add.at(change, first, values.astype(np.longdouble))
    np.subtract.at(change, stop, values.astype(np.longdouble))
    return change.cumsum()[:-1].astype(float)


@dataclass(frozen=True)
class _Likelihood:
    """Row i holds `weight[i]` failures somewhere in the cells first[i]:stop[i]; sorted by `first`."""

    first: Ints
    stop: Ints
    weight: Floats
    passing: Floats

    def maximise(self) -> tuple[Floats, bool]:
        if not len(self.first):
            return np.zeros(len(self.passing)), True
        jumps = self._start()
        for _ in range(_ITERATIONS):
            spent = self._spent(jumps)
            slope = self._per_cell(self.weight / np.expm1(spent)) - self.passing
            excess = slope / np.maximum(self.passing, 1)
            if np.where(jumps > 0, np.abs(excess), excess).max() < _TOLERANCE:
                return jumps, True
            step = self._newton_step(jumps, spent, slope, _newcomers(jumps, excess))
            for _ in range(60):
                # The gain is summed from each row's own change, so that it keeps its digits near the peak.
                gain = self.weight @ np.log1p(-np.expm1(-self._spent(step)) / np.expm1(spent))
                if gain - self.passing @ step >= 0.25 * (slope @ step):
                    break
                step = step / 2
            else:
                break
            jumps = np.maximum(jumps + step, 0.0)
        return jumps, False

    def variances(self, jumps: Floats) -> Floats:
        support, variance = jumps.nonzero()[0], np.zeros(len(jumps))
        if len(support):
            factor = self._information(support, self._spent(jumps))[1]
            for begin in range(0, len(support), _COLUMNS_AT_ONCE):
                cells = support[begin : begin + _COLUMNS_AT_ONCE]
                variance[cells] = factor.solve(np.eye(len(support), len(cells), -begin)).diagonal(-begin)
        return variance

    def _start(self) -> Floats:
        """The fewest cells that give every failure a place, with the failures shared out among them."""
        deadline = np.minimum.accumulate(self.stop[::-1])[::-1] - 1
        following = self.first.searchsorted(deadline, "right")
        chosen, row = np.zeros(len(self.passing)), 0
        while row < len(deadline):
            chosen[deadline[row]], row = 1.0, following[row]
        failures = self._per_cell(self.weight / self._spent(chosen))
        return np.where(chosen > 0, np.log1p(failures / self.passing), 0.0)

    def _spent(self, jumps: Floats) -> Floats:
        total = np.append(0, jumps.astype(np.longdouble).cumsum())
        return (total[self.stop] - total[self.first]).astype(float)

    def _per_cell(self, values: Floats) -> Floats:
        return _over_cells(self.first, self.stop, values, len(self.passing))

    def _information(self, support: Ints, spent: Floats) -> tuple[Floats, "SuperLU"]:
        """Each row's curvature, and the factored information on the cumulative hazards, which is sparse."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        curvature = self.weight / (np.expm1(spent) * -np.expm1(-spent))
        size = len(support)
        before, after = support.searchsorted(self.first), support.searchsorted(self.stop)
        spans = before < after
        # A faint link between neighbours keeps cells that the same rows span from making it singular.
        links = np.append(curvature[spans], 1e-11 * np.abs(self._per_cell(curvature)[support]) + 1e-12)
        before, after = (
            np.append(before[spans], np.arange(size)),
            np.append(after[spans], np.arange(size) + 1),
        )
        rows, columns = np.r_[before, after, before, after] - 1, np.r_[before, after, after, before] - 1
        inside = (rows >= 0) & (columns >= 0)
        values = np.r_[links, links, -links, -links][inside]
        matrix = sparse.csc_array((values, (rows[inside], columns[inside])), shape=(size, size))
        return curvature, splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)

    def _newton_step(self, jumps: Floats, spent: Floats, slope: Floats, newcomers: Ints) -> Floats:
        """Climb the quadratic model, dropping each cell whose jump would turn negative."""
        support, step = np.union1d(jumps.nonzero()[0], newcomers), np.zeros(len(jumps))
        while len(support):
            curvature, factor = self._information(support, spent)
            pull = (slope - self._per_cell(curvature * self._spent(step)))[support]
            move = np.diff(factor.solve(pull - np.append(pull[1:], 0.0)), prepend=0.0)
            room = np.where(move < 0, np.maximum(jumps + step, 0.0)[support] / -move, np.inf)
            share = min(room.min(), 1.0)
            step[support] += share * move
            if share == 1:
                break
            dropped = support[room <= share]
            step[dropped], support = -jumps[dropped], support[room > share]
        return step


def _newcomers(jumps: Floats, excess: Floats) -> Ints:
    """In each gap of the support, the cell with the steepest upward slope."""
    rising = ((jumps == 0) & (excess >= _TOLERANCE)).nonzero()[0]
    rising = rising[np.argsort(-excess[rising], kind="stable")]
    return rising[np.unique((jumps > 0).cumsum()[rising], return_index=True)[1]]
