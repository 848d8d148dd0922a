"""Many tiny matrices along the first two axes of an array. LAPACK's cost for each would dominate."""

import numpy as np

from lifedata._arrays import Floats


def product(left: Floats, right: Floats) -> Floats:
    return np.einsum("ab...,bc...->ac...", left, right)


def applied(matrix: Floats, vector: Floats) -> Floats:
    return np.einsum("ab...,b...->a...", matrix, vector)


def turned(matrix: Floats) -> Floats:
    return matrix.swapaxes(0, 1)


def diagonal(matrix: Floats) -> Floats:
    return np.einsum("aa...->a...", matrix)


def stacked(matrix: Floats) -> Floats:
    """As `numpy.linalg` takes them."""
    return np.moveaxis(matrix, (0, 1), (-2, -1))


def unstacked(matrix: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(matrix, (-2, -1), (0, 1)))


def cholesky(matrix: Floats) -> Floats:
    """The lower factor. Where a matrix is singular, a column is zero."""
    lower = np.zeros(matrix.shape)
    for j in range(len(matrix)):
        rest = matrix[j:, j] - (lower[j:, :j] * lower[j, :j]).sum(axis=1) if j else matrix[:, 0]
        lower[j:, j] = rest * np.where(rest[0] <= 1e-15 * matrix[j, j], 0.0, 1 / np.sqrt(rest[0]))
    return lower


def solved(lower: Floats, right: Floats) -> Floats:
    """By forward substitution along the first axis of `right`. A zero on the diagonal gives 0."""
    rows: list[Floats] = []
    for j in range(len(lower)):
        rest = right[j] - sum(lower[j, i] * rows[i] for i in range(j))
        rows.append(rest * np.where(lower[j, j] == 0, 0.0, 1 / lower[j, j]))
    return np.stack(rows)


def solved_upper(upper: Floats, right: Floats) -> Floats:
    return solved(upper[::-1, ::-1], right[::-1])[::-1]


def root_of_one_plus_square(matrix: Floats) -> Floats:
    """The Cholesky factor of I + M M'."""
    square = product(matrix, turned(matrix))
    diagonal(square)[...] += 1
    return cholesky(square)
