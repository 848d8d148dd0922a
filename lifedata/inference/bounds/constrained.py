"""The highest likelihood at which a quantity has a given value: a point of its profile."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.bounds.quantities import Quantity
from lifedata.inference.core import jet as jets
from lifedata.inference.core.newton import Evaluation, maximise
from lifedata.inference.core.sample import Sample
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.base import AGE_KEY

_STIFFNESS = 100.0  # of the cubic penalty above a ceiling: a tenth too high costs 0.1 in log-likelihood
_TOLERANCE = 1e-7  # a profile point needs fewer digits than an estimate
_ON_THE_SURFACE = 1e-7  # the last step of a projection
_PROJECTION_STEPS = 15  # with a reach that doubles, enough for any distance within the floats


@dataclass(frozen=True)
class ProfilePoint:
    theta: Floats
    loglik: Floats
    slope: Floats  # of the profile, in the quantity's working value
    outcome: Ints


@dataclass(frozen=True)
class Constraint:
    """A quantity's residual at some thetas, with its derivatives in the free columns and in the value."""

    residual: Floats
    normal: Floats
    curvature: Floats
    value_slope: Floats


def constraint_at(quantity: Quantity, theta: Floats, asked: Ints, value: Floats) -> Constraint:
    law = quantity.law
    residual = quantity.residual(law.coefficients(theta), asked, jets.variable(value, AGE_KEY))
    value_slope = residual.grad.get(AGE_KEY, 0.0) + np.zeros(len(theta))
    return Constraint(residual.value, *residual.dense(law.free, len(theta)), value_slope)


def constrained_maximum(
    quantity: Quantity,
    sample: Sample,
    start: Floats,
    groups: Ints,
    asked: Ints,
    value: Floats,
    *,
    floor: Floats | float = -np.inf,
    ceiling: Floats | None = None,
) -> ProfilePoint:
    """Newton's method along the surface on which the quantity equals `value`.

    Every trial point is first moved onto the surface, which touches no rows. Gradient and Hessian are those
    of the Lagrangian within the surface, so the ordinary engine does the search.
    """
    law = quantity.law
    slope = np.full(len(start), np.nan)
    best = np.full(len(start), -np.inf)
    identity = np.eye(len(law.free))

    def objective(theta: Floats, members: Ints) -> Evaluation:
        theta, constraint = _project(quantity, theta, asked[members], value[members])
        loglik = log_likelihood(law, sample, theta, groups[members])
        gradient, hessian = loglik.dense(law.free, len(members))
        size = np.sqrt(np.einsum("ti,ti->t", constraint.normal, constraint.normal))
        normal = constraint.normal / size[:, None]
        if ceiling is not None:
            excess = np.maximum(theta[:, list(law.free)] - ceiling[members], 0.0)
            loglik.value = loglik.value - _STIFFNESS * (excess**3).sum(axis=1)
            gradient -= 3 * _STIFFNESS * excess**2
            hessian -= 6 * _STIFFNESS * excess[:, None, :] * identity
        pull = np.einsum("ti,ti->t", gradient, normal)
        multiplier = pull / size
        across = normal[:, :, None] * normal[:, None, :]
        along = identity - across
        lagrangian = hessian - multiplier[:, None, None] * constraint.curvature

        highest = loglik.value >= best[members] - 1e-4
        best[members[highest]] = loglik.value[highest]
        slope[members[highest]] = -(multiplier * constraint.value_slope)[highest]
        return Evaluation(
            theta, loglik.value, gradient - pull[:, None] * normal, along @ lagrangian @ along - across
        )

    optimum = maximise(objective, start, law.free, tolerance=_TOLERANCE, iterations=60, floor=floor)
    return ProfilePoint(optimum.theta, optimum.value, slope, optimum.outcome)


def _project(quantity: Quantity, theta: Floats, asked: Ints, value: Floats) -> tuple[Floats, Constraint]:
    """Move each theta onto its surface by shortest Newton steps; NaN where that fails."""
    free = list(quantity.law.free)
    found = current = constraint_at(quantity, theta, asked, value)
    members = np.arange(len(theta))
    reach = np.full(len(theta), 2.0)
    for _ in range(_PROJECTION_STEPS):
        size = np.einsum("ti,ti->t", current.normal, current.normal)
        step = current.normal * (-current.residual / size)[:, None]
        length = np.abs(step).max(axis=1)
        theta[members[:, None], free] += step * np.minimum(1.0, reach / length)[:, None]
        moving = length > _ON_THE_SURFACE
        if not moving.any():
            return theta, found
        members, reach = members[moving], np.where(length > reach, 2 * reach, reach)[moving]
        current = constraint_at(quantity, theta[members], asked[members], value[members])
        found.normal[members], found.curvature[members] = current.normal, current.curvature
        found.value_slope[members] = current.value_slope
    theta[members] = np.nan
    return theta, found
