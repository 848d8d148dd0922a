"""What is asked of a posterior."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.posterior.slices import Slices, Values

_GROUPS_AT_ONCE, _BATCHES_KEPT = 500, 20  # a batch's slices take up to 3 MB
_ROUGHEST = 3e-3


class Posterior(ABC):
    @abstractmethod
    def quantiles(self, values: Values, groups: Ints, scores: Sequence[float]) -> tuple[Floats, Floats]:
        """(scores, tasks), with NaN where there is no proper law; and the way each moves with the shift."""

    @abstractmethod
    def draws(self, group: int, size: int, seed: int) -> Floats:
        """Thetas that stand for the group's law in equal shares."""


class OfGroup(Posterior):
    """One group of a posterior, as the only one."""

    def __init__(self, whole: Posterior, group: int) -> None:
        self._whole, self._group = whole, group

    def quantiles(self, values: Values, groups: Ints, scores: Sequence[float]) -> tuple[Floats, Floats]:
        return self._whole.quantiles(values, groups + self._group, scores)

    def draws(self, group: int, size: int, seed: int) -> Floats:
        return self._whole.draws(self._group, size, seed)


class SlicedPosterior(Posterior):
    """Slices are made for the groups that are asked about, and the latest are kept for the next question."""

    shares_slope = False

    def __init__(self) -> None:
        self._kept: dict[bytes, list[tuple[Ints, Slices]]] = {}

    @abstractmethod
    def slices(self, groups: Ints, *, even: bool) -> Slices: ...

    def _slices_of(self, groups: Ints) -> list[tuple[Ints, Slices]]:
        """One or two sets of slices, each with its row for every group, or -1."""
        found = self._kept.get(key := groups.tobytes())
        if found is None:
            slices = self.slices(groups, even=False)
            rough = slices.roughness > _ROUGHEST
            found = [(np.where(rough, -1, np.arange(len(groups))), slices)]
            if rough.any():
                found.append((np.where(rough, rough.cumsum() - 1, -1), self.slices(groups[rough], even=True)))
            self._kept = dict([*self._kept.items(), (key, found)][-_BATCHES_KEPT:])
        return found

    def quantiles(self, values: Values, groups: Ints, scores: Sequence[float]) -> tuple[Floats, Floats]:
        found, trend = np.empty((len(scores), len(groups))), np.empty(len(groups))
        distinct, place = np.unique(groups, return_inverse=True)
        for begin in range(0, len(distinct), _GROUPS_AT_ONCE):
            batch = ((place >= begin) & (place < begin + _GROUPS_AT_ONCE)).nonzero()[0]
            for row_of, slices in self._slices_of(distinct[begin : begin + _GROUPS_AT_ONCE]):
                rows = row_of[place[batch] - begin]
                tasks = batch[rows >= 0]

                def own(theta: Floats, members: Ints, tasks: Ints = tasks) -> Floats:
                    return values(theta, tasks[members])

                found[:, tasks], trend[tasks] = slices.quantiles(own, rows[rows >= 0], scores)
        return found, trend

    def draws(self, group: int, size: int, seed: int) -> Floats:
        random = np.random.default_rng(seed)
        shares = (np.array([random.permutation(size) for _ in range(2)]) + 0.5) / size
        if self.shares_slope:  # so that, in a sum over groups, only the slope moves them together
            shares[1] = np.random.default_rng([seed, group]).permutation(shares[1])
        begin, place = group - group % _GROUPS_AT_ONCE, group % _GROUPS_AT_ONCE
        sets = self._slices_of(np.arange(begin, min(begin + _GROUPS_AT_ONCE, self.n_groups)))
        return next(slices.draws(rows[place], shares) for rows, slices in sets if rows[place] >= 0)

    @property
    @abstractmethod
    def n_groups(self) -> int: ...
