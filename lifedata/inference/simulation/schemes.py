"""Simulated samples with more to them than ages: covariates, failure modes, or several parts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.core.sample import Ages
from lifedata.inference.fitting.fit import Fit, fit_from, screen
from lifedata.inference.fitting.joint import joint_fit
from lifedata.inference.laws.base import Coefficients, Law
from lifedata.inference.laws.joint import JointLaw
from lifedata.inference.laws.regression import RegressionLaw, conditioned_sample
from lifedata.inference.modes.fitting import NO_MODE, LabelledRows, labelled_sample
from lifedata.inference.modes.law import ModesLaw
from lifedata.inference.simulation.design import Design
from lifedata.inference.simulation.replicates import (
    Batch,
    Replicates,
    Scheme,
    Seed,
    batches_of,
    join,
    simulate,
)


class _Conditioned(Replicates):
    """`marks` are the covariates."""

    def refit(self, law: Law, truth: Floats) -> Fit:
        assert isinstance(law, RegressionLaw) and self.marks is not None
        sample = conditioned_sample(self.lower, self.upper, self.count, self.entry, self.offsets, self.marks)
        return fit_from(law, sample, law.for_each_group(truth, sample), screen(sample, law.screened))


@dataclass(frozen=True)
class AtConditions(Scheme):
    """Sets of units, each with its design and the covariates (columns, conditions) that it numbers."""

    sets: Sequence[tuple[Design, Floats]]

    def batches(self, law: Law, theta: Floats, total: int, seed: Seed, at_once: int) -> Iterator[Batch]:
        assert isinstance(law, RegressionLaw)
        streams = []
        for number, (design, covariates) in enumerate(self.sets, 1):
            shift, log_slope, _, anchor = law.view.at_conditions(covariates).values(theta[None])
            thetas = np.stack(np.broadcast_arrays(shift.value, log_slope.value, anchor.value), axis=1)
            streams.append(simulate(law.view.law, thetas, design, total, (*seed, number), at_once=at_once))
        for drawn in zip(*streams, strict=False):
            size = min(map(len, drawn))
            pairs = zip(drawn, self.sets, strict=True)
            yield _together([_with_covariates(own.head(size), covariates) for own, (_, covariates) in pairs])


def _with_covariates(drawn: Replicates, covariates: Floats) -> Replicates:
    conditions = (
        np.zeros(drawn.rows, dtype=np.intp) if drawn.marks is None else drawn.marks[0].astype(np.intp)
    )
    return replace(drawn, marks=covariates[:, conditions])


def _together(sets: list[Replicates]) -> _Conditioned:
    """Replicate k of the result holds replicate k of every set."""
    owners = np.concatenate([own.replicate_of_row for own in sets])
    rows = join(sets).pick(owners.argsort(kind="stable"), np.sum([own.offsets for own in sets], axis=0))
    return _Conditioned(rows.lower, rows.upper, rows.count, rows.entry, rows.offsets, rows.marks)


class _Labelled(Replicates):
    """`marks` are the numbers of the modes."""

    def refit(self, law: Law, truth: Floats) -> Fit:
        assert isinstance(law, ModesLaw) and self.count is not None and self.marks is not None
        entry = np.zeros(self.rows) if self.entry is None else self.entry
        modes = self.marks[0].astype(np.intp)
        rows = LabelledRows(
            self.lower, self.upper, self.count, entry, self.replicate_of_row, modes, len(self)
        )
        sample = labelled_sample(rows, len(law.components))
        screened = [screen(rows.sample(mode), len(own.free)) for mode, own in enumerate(law.components)]
        return fit_from(law, sample, law.for_each_group(truth, sample), np.max(screened, axis=0))


@dataclass(frozen=True)
class WithModes(Scheme):
    """Units fail as the whole law says, and each failure then falls to a mode by its share of the hazard."""

    design: Design

    def batches(self, law: Law, theta: Floats, total: int, seed: Seed, at_once: int) -> Iterator[Batch]:
        assert isinstance(law, ModesLaw)
        coefs, size = law.coefficients(theta[None], derivatives=False), len(law.components)
        for number, drawn in enumerate(simulate(law, theta, self.design, total, (*seed, 1), at_once=at_once)):
            failed = drawn.upper < np.inf
            count = np.ones(drawn.rows, np.int64) if drawn.count is None else drawn.count.astype(np.int64)
            shares = _shares(law, coefs, drawn.lower[failed], drawn.upper[failed])
            counts = np.zeros((drawn.rows, size + 1))  # the last column holds the run-outs
            counts[failed, :size] = np.random.default_rng([*seed, 2, number]).multinomial(
                count[failed], shares
            )
            counts[~failed, size] = count[~failed]
            rows, modes = counts.nonzero()
            own = drawn.pick(rows, rows.searchsorted(drawn.offsets))
            marks = np.where(modes == size, NO_MODE, modes)[None].astype(float)
            yield _Labelled(own.lower, own.upper, counts[rows, modes], own.entry, own.offsets, marks)


def _shares(law: ModesLaw, coefs: Coefficients, lower: Floats, upper: Floats) -> Floats:
    """(failures, modes)."""
    ages = Ages(upper)
    logs = np.stack([own.value + 0 * upper for own in law.blame(coefs, ages, ages)], axis=1)
    if (inexact := lower < upper).any():
        ends, place = np.unique(np.stack([lower[inexact], upper[inexact]]), axis=1, return_inverse=True)
        for mode, chosen in enumerate(np.eye(len(law.components), dtype=bool)):
            logs[inexact, mode] = law.log_incidence(coefs, chosen[:, None], *ends).value[place.ravel()]
    shares = np.nan_to_num(np.exp(logs - logs.max(axis=1, keepdims=True)), nan=1.0)
    return shares / shares.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class _Joint(Batch):
    parts: Sequence[Batch]

    def __len__(self) -> int:
        return len(self.parts[0])

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)

    def head(self, size: int) -> "_Joint":
        return _Joint([part.head(size) for part in self.parts])

    @classmethod
    def joined(cls, batches: Sequence["_Joint"]) -> "_Joint":
        return cls([join(own) for own in zip(*(batch.parts for batch in batches), strict=True)])

    def refit(self, law: Law, truth: Floats) -> Fit:
        assert isinstance(law, JointLaw)
        parts = zip(self.parts, law.laws, law.columns, strict=True)
        return joint_fit(law, [batch.refit(own, truth[:, run]) for batch, own, run in parts])


@dataclass(frozen=True)
class SideBySide(Scheme):
    """The independent studies of a `JointLaw`."""

    designs: Sequence[Design | Scheme]

    def batches(self, law: Law, theta: Floats, total: int, seed: Seed, at_once: int) -> Iterator[Batch]:
        assert isinstance(law, JointLaw)
        parts = enumerate(zip(self.designs, law.laws, law.columns, strict=True), 1)
        streams = [
            batches_of(own, theta[run], design, total, (*seed, k), at_once) for k, (design, own, run) in parts
        ]
        for drawn in zip(*streams, strict=False):
            size = min(map(len, drawn))
            yield _Joint([own.head(size) for own in drawn])
