"""The likelihood of labelled failures, and its maximum.

With exact ages it is a product of one ordinary likelihood a mode, in which the other modes' failures are
run-outs. A failure in an interval ties the modes together, since it had to come before any of the others.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages, Block, Rows, Sample, build_sample
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit, fit_from, fit_simple, screen
from lifedata.inference.laws.base import Coefficients, RowTerm
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.modes.law import ModesLaw

_AtAges: TypeAlias = Callable[[LocationScale, Coefficients, Ages], Jet]

NO_MODE = -1


@dataclass(frozen=True)
class LabelledRows:
    """Rows sorted by group, each with the number of its mode."""

    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats
    group: Ints
    mode: Ints
    n_groups: int

    @property
    def inexact(self) -> Bools:
        return (self.lower < self.upper) & (self.upper < np.inf)

    def merged(self) -> "LabelledRows":
        """Equal rows as one, so that an inspection interval is integrated once."""
        table = np.stack([self.group, self.mode, self.lower, self.upper, self.entry])
        order = np.lexsort(table[::-1])
        table = table[:, order]
        firsts = np.append(True, (table[:, 1:] != table[:, :-1]).any(axis=0)).nonzero()[0]
        group, mode, lower, upper, entry = table[:, firsts]
        count = np.add.reduceat(self.count[order], firsts)
        return LabelledRows(lower, upper, count, entry, group.astype(int), mode.astype(int), self.n_groups)

    def narrowed(self, groups: Ints, kept: Bools) -> "LabelledRows":
        """These groups, each with its `kept` modes numbered from 0; other failures become run-outs."""
        rows = np.isin(self.group, groups)
        group, mode = groups.searchsorted(self.group[rows]), self.mode[rows]
        stays = (mode != NO_MODE) & kept[group, mode]
        mode = np.where(stays, kept.cumsum(axis=1)[group, mode] - 1, NO_MODE)
        upper = np.where(stays, self.upper[rows], np.inf)
        return LabelledRows(
            self.lower[rows], upper, self.count[rows], self.entry[rows], group, mode, len(groups)
        )

    def sample(self, mode: int | None = None, chosen: Bools | bool = True) -> Sample:
        """The chosen rows; with `mode`, the others' failures are run-outs when last seen working."""
        upper = self.upper if mode is None else np.where(self.mode == mode, self.upper, np.inf)
        offsets = self.group.searchsorted(np.arange(self.n_groups + 1))
        return build_sample(self.lower, upper, self.count * chosen, self.entry, offsets)


@dataclass(frozen=True)
class LabelledSample(Sample):
    timed: Sequence[Sample]  # for each mode, the exact failures and run-outs as it sees them
    inspected: Sequence[Sample]  # for each mode, its failures in intervals

    def own_terms(self, law: Any) -> list[tuple[Rows, RowTerm]]:
        def own(method: _AtAges, place: int, coefs: Coefficients, block: Block) -> Jet:
            part, coefficients = list(law.parts(coefs))[place]
            return method(part, coefficients, block.ages)

        def within(place: int, from_new: bool, coefs: Coefficients, block: Block) -> Jet:
            chosen = np.arange(len(self.timed))[:, None] == place
            return law.log_incidence(coefs, chosen, None if from_new else block.ages.time, block.upper.time)

        terms: list[tuple[Rows, RowTerm]] = []
        for place, (timed, inspected) in enumerate(zip(self.timed, self.inspected, strict=True)):
            terms += [
                (timed.exact, partial(own, LocationScale.log_density, place)),
                (timed.right, partial(own, LocationScale.log_reliability, place)),
                (inspected.left, partial(within, place, True)),
                (inspected.interval, partial(within, place, False)),
            ]
        return terms


def fit_each(laws: Sequence[LocationScale], rows: LabelledRows, tied: Bools) -> tuple[list[Floats], Ints]:
    """Each mode's theta by itself, and the diagnoses (groups, modes). In `tied` groups it is only a start."""
    thetas, diagnoses = [], []
    for mode, law in enumerate(laws):
        sample = rows.sample(mode)
        fit = fit_simple(law, sample)
        thetas.append(fit.theta if fit.ok.all() else np.where(fit.ok[:, None], fit.theta, law.start(sample)))
        diagnoses.append(np.where(tied, screen(sample, len(law.free)), fit.diagnosis))
    return thetas, np.stack(diagnoses, axis=1)


def labelled_sample(rows: LabelledRows, modes: int) -> LabelledSample:
    whole, inexact = rows.sample(), rows.inexact
    timed = [rows.sample(mode, ~inexact) for mode in range(modes)]
    inspected = [rows.sample(mode, inexact & (rows.mode == mode)) for mode in range(modes)]
    return LabelledSample(whole.exact, whole.right, whole.left, whole.interval, whole.entry, timed, inspected)


def fit_together(law: ModesLaw, rows: LabelledRows, start: Floats) -> Fit:
    return fit_from(
        law, labelled_sample(rows, len(law.components)), start, np.full(rows.n_groups, Diagnosis.OK)
    )
