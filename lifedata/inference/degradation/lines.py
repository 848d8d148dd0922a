"""Each unit's own least-squares path, for many values at once of the parameters that all units share.

One set of those values is a design. Given a design the path is linear in its coefficients, and a unit's
readings reduce to a triangle R and a vector z: z is R times its coefficients, plus independent noise.
"""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.degradation.matrices import solved_upper
from lifedata.inference.degradation.series import Series
from lifedata.models.paths import Path

LEAST_NOISE = 1e-12  # as a share of the values' variance, so that exact readings keep a finite likelihood
_AS_IF_EXACT = 1000  # residual degrees of freedom that pin the noise there when the readings have none
_COLLINEAR = 1e-24  # the share of a column's square below which nothing of it is new


@dataclass(frozen=True)
class Form:
    path: Path
    wanders: bool = False  # a Wiener or gamma process adds to it; they have the same covariance


@dataclass(frozen=True)
class Designs:
    """The last axis runs over them."""

    bend: Floats
    # Over the noise's standard deviation, that of the process at the oldest reading. In a destructive test,
    # that of the units' drift.
    ratio: Floats
    effects: Floats  # (laws, designs), on log life

    def take(self, chosen: Ints | slice) -> "Designs":
        return Designs(self.bend[chosen], self.ratio[chosen], self.effects[:, chosen])

    def paces(self, series: Series, stress: Floats) -> Floats:
        """(designs, conditions): the path's own age for a unit of time under these columns of stress."""

        def relative(columns: Floats) -> Floats:
            centred = columns - series.stress.mean(axis=1, keepdims=True)
            return np.exp(-self.effects.T @ centred[:-1] - centred[-1])

        oldest = (relative(series.stress) * series.time[series.lasts]).max(axis=1, keepdims=True)
        return relative(stress) / oldest

    def ages(self, series: Series) -> Floats:
        """(designs, rows)."""
        return self.paces(series, series.stress).repeat(series.sizes, axis=1) * series.time


@dataclass(frozen=True)
class Lines:
    """The last two axes are (designs, units). A destructive test counts as one unit."""

    triangle: Floats  # with a row of zeros for each coefficient that the unit's ages cannot tell
    vector: Floats
    residual: Floats  # (designs, 1): the sum of squares about the units' own paths
    log_volume: Floats  # (designs, 1): the log determinant of the readings' covariance, over the noise's
    # For a process: the part of the last row that is put down to noise, for each column and for the value;
    # and the variance that is left of the true level then, over the noise's.
    slack: Floats
    doubt: Floats
    residual_dof: int
    readings: int

    @property
    def coefficients(self) -> Floats:
        return solved_upper(self.triangle, self.vector)

    @property
    def noise(self) -> Floats:
        return self.residual[:, 0] / self.residual_dof


@dataclass(frozen=True)
class Projection:
    """Orthonormal columns within each unit, as (designs, rows)."""

    axes: list[Floats]
    offsets: Ints

    def total(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.offsets[:-1], axis=-1)

    def spread(self, values: Floats) -> Floats:
        return values.repeat(np.diff(self.offsets), axis=-1)

    def split(self, column: Floats) -> tuple[list[Floats], Floats]:
        """Its parts along the axes, and what is left."""
        parts = []
        for axis in self.axes:
            parts.append(self.total(axis * column))
            column = column - self.spread(parts[-1]) * axis
        return parts, column


def residual_dof(series: Series, path: Path) -> int:
    terms = len(path.coefficients)
    return len(series.time) - int(terms if series.destructive else np.minimum(series.ages, terms).sum())


def own_lines(series: Series, form: Form, designs: Designs) -> tuple[Lines, Projection, Floats]:
    """Also the projection, and the residuals (designs, rows), which a process leaves independent."""
    path, values = form.path, form.path.on_scale(series.value)
    columns = path.columns(designs.ages(series), designs.bend[:, None])
    columns = np.concatenate([columns, np.broadcast_to(values, columns.shape[1:])[None]])
    terms, offsets, ranks = len(columns) - 1, series.offsets, series.ages
    variances, ratio = np.ones((len(designs.bend), 1)), designs.ratio[:, None]
    if series.destructive:
        variances = 1 + (ratio * columns[1:-1].mean(axis=0)) ** 2
        columns, offsets, ranks = columns / np.sqrt(variances), offsets[[0, -1]], np.array([terms])
    elif form.wanders:
        columns, variances = _innovations(columns, ratio**2 * columns[1], series.firsts)
    at_last = variances[:, offsets[1:] - 1] if form.wanders else np.ones((len(ratio), len(ranks)))

    projection, triangle = Projection([], offsets), np.zeros((terms, terms, *at_last.shape))
    for j, column in enumerate(columns[:-1]):
        parts, rest = projection.split(column)
        square = projection.total(rest * rest)
        new = (ranks > j) & (square > _COLLINEAR * sum((part**2 for part in parts), square))
        triangle[: j + 1, j] = [*parts, np.sqrt(square) * new]
        projection.axes.append(rest * projection.spread(np.where(new, square**-0.5, 0.0)))
    vector, residuals = projection.split(columns[-1])
    dof = residual_dof(series, path)
    added = 0 if dof else _AS_IF_EXACT
    least = LEAST_NOISE * values.var()
    if form.wanders:  # a process could explain equal readings exactly, where they are only rounded
        least = max(least, (series.resolution / (series.value.mean() if path.on_log_value else 1)) ** 2 / 12)
    residual = np.maximum((residuals**2).sum(axis=1, keepdims=True), least * (dof + added))
    log_volume = np.log(variances).sum(axis=1, keepdims=True)
    slack = columns[..., offsets[1:] - 1] / np.sqrt(at_last)
    lines = Lines(
        triangle,
        np.array(vector),
        residual,
        log_volume,
        slack,
        1 - 1 / at_last,
        dof + added,
        len(values) + added,
    )
    return lines, projection, residuals


def _innovations(columns: Floats, clock: Floats, firsts: Ints) -> tuple[Floats, Floats]:
    """What each row adds to those before it, over its standard deviation; and its variance over the noise's.

    `clock` is the variance of the process so far. The steps between readings have a tridiagonal covariance,
    so one LAPACK call serves every unit and design.
    """
    from scipy.linalg import lapack

    steps, diagonal = np.diff(columns, prepend=0.0), np.maximum(np.diff(clock, prepend=0.0), 0.0) + 2
    beside = np.full(clock.shape, -1.0)
    steps[..., firsts], diagonal[:, firsts], beside[:, firsts] = (
        columns[..., firsts],
        clock[:, firsts] + 1,
        0.0,
    )
    variances, factor, _ = lapack.dpttrf(diagonal.ravel(), beside.ravel()[1:])
    bands = np.stack([np.ones(len(variances)), np.append(factor, 0.0)], axis=1).T
    new = lapack.dtbtrs(bands, steps.reshape(len(steps), -1).T, uplo="L", diag="U")[0]
    variances = variances.reshape(clock.shape)
    return new.T.reshape(steps.shape) / np.sqrt(variances), variances
