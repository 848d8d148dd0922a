"""Newton-Raphson on many problems at once, with step-halving and a shrinking active set.

Working parameters are unbounded and of order one (logs, logits, standard scores), so the tolerances and the
trust radius below mean the same for every model and every unit of time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from lifedata._arrays import Bools, Floats, Ints

_FIRST_RADIUS = 2.0  # a factor of e**2 in a scale: a good start is nearer than that
# A standard error above 150 on a working scale is a plateau, not a peak.
_LEAST_CURVATURE = 4e-5
_NO_GAIN = 1e-7  # in log-likelihood; with no more than this to gain, a long step is along a plateau
_NO_STEP = 1e-7  # a step this short has converged, whatever rounding makes of the gain
_SMALL_RADIUS = 0.1  # below this, the steps have been cut too short to show that the surface is flat
_BLOCKED = 100  # when the step is this many radii long, the search has met a wall that the derivatives miss
_LITTLE_GAIN = 1e-3  # at such a wall, less than this moves no bound
# Next to a peak the gain is smaller than the rounding of a sum over many rows, so it cannot be demanded.
_NEAR_GAIN, _NEAR_STEP, _ROUNDING_OF_A_SUM = 1e-5, 1e-2, 1e-4
_SINGULAR = 1e-13  # the ratio of two curvatures, below which the smaller is rounding


class Outcome(IntEnum):
    CONVERGED = 0  # zero gradient and negative definite Hessian
    PLATEAU = 1  # no more height to gain, yet no peak: the supremum lies at infinity or along a ridge
    UNFINISHED = 2
    INVALID = 3  # the objective is not finite at the start


class Evaluation(NamedTuple):
    """An objective may move the points it was given, as a constrained one does."""

    theta: Floats
    value: Floats
    gradient: Floats
    hessian: Floats


Objective = Callable[[Floats, Ints], Evaluation]


@dataclass(frozen=True)
class Optimum:
    theta: Floats
    value: Floats
    hessian: Floats
    outcome: Ints


def maximise(
    objective: Objective,
    start: Floats,
    free: Sequence[int],
    *,
    tolerance: float = 1e-12,
    iterations: int = 200,
    floor: Floats | float = -np.inf,
    give_up: Callable[[Floats, Ints], Bools] | None = None,
) -> Optimum:
    """Maximise from each row of `start`, moving its columns `free`.

    `objective(theta, members)` evaluates the problems numbered `members`. `tolerance` bounds the Newton
    decrement, twice the height still to gain. A start whose value is below `floor` is given up at once,
    and so is a search as soon as `give_up(theta, members)` says so.
    """
    columns = list(free)
    here = objective(start.copy(), np.arange(len(start)))
    optimum = Optimum(here.theta, here.value, here.hessian, np.full(len(start), Outcome.INVALID))
    members = (_is_finite(here) & (here.value > floor)).nonzero()[0]
    here = _take(here, members)
    radius = np.full(len(members), _FIRST_RADIUS)
    step_tolerance = 10 * tolerance**0.5

    for remaining in range(iterations, -1, -1):
        if not len(members):
            break
        step, concave = _ascent_step(here.gradient, here.hessian, radius)
        decrement = (step * here.gradient).sum(axis=1)
        length = np.abs(step).max(axis=1, initial=0.0)
        flat = (decrement < _NO_GAIN) & np.where(
            concave, decrement < _LEAST_CURVATURE * length**2, radius > _SMALL_RADIUS
        )
        peak = concave & ~flat & (length < np.where(decrement < tolerance, step_tolerance, _NO_STEP))
        blocked = (radius < length / _BLOCKED) & (decrement * radius < 10 * tolerance * length)
        flat |= blocked & (decrement < _LITTLE_GAIN)
        done = peak | flat | blocked | (remaining == 0)
        if give_up is not None:
            done |= give_up(here.theta, members)
        if done.any():
            leaving, last_step = members[done], (step * peak[:, None])[done]
            optimum.theta[leaving] = _moved(here.theta[done], columns, last_step)
            optimum.value[leaving] = (here.value + np.where(peak, decrement / 2, 0.0))[done]
            optimum.hessian[leaving] = here.hessian[done]
            outcome = np.where(peak, Outcome.CONVERGED, np.where(flat, Outcome.PLATEAU, Outcome.UNFINISHED))
            optimum.outcome[leaving] = outcome[done]
            if done.all():
                break
            staying = ~done
            members, here, radius = members[staying], _take(here, staying), radius[staying]
            step, concave, decrement, length = (part[staying] for part in (step, concave, decrement, length))

        taken = np.minimum(length, radius)
        trial = objective(_moved(here.theta, columns, step * (taken / length)[:, None]), members)
        slack = np.where(concave & (decrement < _NEAR_GAIN) & (length < _NEAR_STEP), _ROUNDING_OF_A_SUM, 0.0)
        better = _is_finite(trial) & (trial.value >= here.value - slack)
        radius = np.where(better, np.maximum(radius, 2 * taken), taken / 3)
        if not better.all():
            for new, old in zip(trial, here, strict=True):
                new[~better] = old[~better]
        here = trial
    return optimum


def covariance_at(hessian: Floats) -> tuple[Floats, Bools]:
    """The inverse of the observed information, and whether the Hessian is clearly negative definite."""
    if hessian.shape[1] <= 2:
        inverse, definite = _invert_small(-hessian)
    else:
        finite: Bools = np.isfinite(hessian).all(axis=(1, 2))
        curvature, axes = np.linalg.eigh(np.where(finite[:, None, None], -hessian, 0.0))
        inverse = (axes / curvature[:, None, :]) @ axes.transpose(0, 2, 1)
        definite = curvature[:, 0] > _SINGULAR * curvature[:, -1]
    variances = np.diagonal(inverse, axis1=1, axis2=2)
    return inverse, definite & (variances < 1 / _LEAST_CURVATURE).all(axis=1)


def _ascent_step(gradient: Floats, hessian: Floats, radius: Floats) -> tuple[Floats, Bools]:
    """Newton's step where the Hessian is negative definite, and a step uphill on each axis elsewhere."""
    if gradient.shape[1] > 2:
        return _eigen_step(gradient, hessian, radius)
    inverse, concave = _invert_small(-hessian)
    step = np.einsum("tij,tj->ti", inverse, gradient)
    if not concave.all():
        rest = ~concave
        step[rest] = _eigen_step(gradient[rest], hessian[rest], radius[rest])[0]
    return step, concave


def _eigen_step(gradient: Floats, hessian: Floats, radius: Floats) -> tuple[Floats, Bools]:
    curvature, axes = np.linalg.eigh(-hessian)
    concave = curvature[:, 0] > _SINGULAR * curvature[:, -1]
    slope = np.einsum("tij,ti->tj", axes, gradient)
    # Capping each axis apart keeps one flat direction from shrinking the step along all the others.
    reach = np.maximum(radius, 1e-3)[:, None]
    damped = np.maximum(np.maximum(np.abs(curvature), np.abs(slope) / reach), 1e-12)
    return np.einsum("tij,tj->ti", axes, slope / damped), concave


def _invert_small(matrix: Floats) -> tuple[Floats, Bools]:
    """Symmetric matrices of size 0, 1 or 2 in closed form: LAPACK's cost per matrix would dominate a fit."""
    if matrix.shape[1] < 2:
        return 1 / matrix, (matrix > 1e-300).all(axis=(1, 2))
    top, corner, bottom = matrix[:, 0, 0], matrix[:, 0, 1], matrix[:, 1, 1]
    determinant = top * bottom - corner * corner
    inverse = matrix[:, ::-1, ::-1] * _COFACTOR_SIGNS / determinant[:, None, None]
    return inverse, (top > 0) & (determinant > _SINGULAR * top * np.abs(bottom) + 1e-300)


_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


def _moved(theta: Floats, columns: list[int], step: Floats) -> Floats:
    moved = theta.copy()
    moved[:, columns] += step
    return moved


def _take(evaluation: Evaluation, chosen: Ints | Bools) -> Evaluation:
    return Evaluation(*(part[chosen] for part in evaluation))


def _is_finite(evaluation: Evaluation) -> Bools:
    total = evaluation.value + evaluation.gradient.sum(axis=1) + evaluation.hessian.sum(axis=(1, 2))
    return np.isfinite(total)
