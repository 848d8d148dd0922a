"""The likeliest design, and the plausible ones with their weights."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._special import special
from lifedata.inference.core.newton import Evaluation, maximise

_GRID = 15
_PLAUSIBLE = 8.0  # a grid spans the log-likelihoods within this of the peak
_STEP = 5e-3  # of differences
_WIDENING = 1.4  # of the law from which designs are taken, so that it covers a lopsided peak
_LEAST_EFFICIENCY = 0.3  # of importance sampling; below it, the designs are taken again

# From points (axes, points) and a tolerance to the log-likelihoods there.
Height = Callable[[Floats, float], Floats]
_ROUGH, _FINE = 1e-3, 1e-9


@dataclass(frozen=True)
class Axis:
    """A shared parameter on its working scale: its range, and its normal prior where it needs one."""

    low: float
    high: float
    centre: float
    spread: float


@dataclass(frozen=True)
class Search:
    points: Floats  # (axes, points); the first is the peak
    log_cells: Floats  # the volume for which each of the others stands


def log_prior(axes: list[Axis], points: Floats) -> Floats:
    densities = [
        -(((own - axis.centre) / axis.spread) ** 2) / 2 - np.log(axis.spread * np.sqrt(2 * np.pi))
        for axis, own in zip(axes, points, strict=True)
    ]
    return sum(densities, np.zeros(points.shape[1]))


def within(axes: list[Axis], points: Floats) -> Floats:
    return np.array([own.clip(axis.low, axis.high) for axis, own in zip(axes, points, strict=True)]).reshape(
        points.shape
    )


def along_a_grid(axis: Axis, height: Height, *, refined: bool) -> Search:
    """The grid closes in until the plausible values fill half of it."""
    grid = np.linspace(axis.low, axis.high, _GRID)
    for _ in range(12):
        heights = height(grid[None], _ROUGH)
        plausible = (heights > heights.max() - _PLAUSIBLE).nonzero()[0]
        if not len(plausible) or np.ptp(plausible) >= _GRID // 2:
            break
        grid = np.linspace(grid[max(plausible[0] - 1, 0)], grid[min(plausible[-1] + 1, _GRID - 1)], _GRID)
    best = _peak(grid, heights)
    if refined and axis.low + 1e-9 < best < axis.high - 1e-9:
        near = best + (grid[1] - grid[0]) * np.array([-0.2, 0, 0.2])
        best = _peak(near, height(near[None], _FINE))
    return Search(np.append(best, grid)[None], np.full(_GRID, np.log(grid[1] - grid[0])))


def _peak(grid: Floats, heights: Floats) -> float:
    """By a parabola through the highest point and its neighbours."""
    top = int(heights.argmax())
    if top in (0, len(grid) - 1):
        return grid[top]
    before, here, after = heights[top - 1 : top + 2]
    return grid[top] + np.nan_to_num(
        (grid[1] - grid[0]) * (after - before) / (2 * (2 * here - before - after))
    )


def under_priors(axes: list[Axis], height: Height) -> Search:
    """For several axes, Newton's method and then importance sampling on even points."""

    def posterior(points: Floats, tolerance: float) -> Floats:
        return height(points, tolerance) + log_prior(axes, points)

    if len(axes) == 1:
        return along_a_grid(axes[0], posterior, refined=False)
    centres, spreads = np.array([[axis.centre, axis.spread] for axis in axes]).T
    scan = within(axes, centres[:, None] + spreads[:, None] * _even_scores(len(axes), 8 * len(axes)))
    peak, curvature = climb(posterior, scan[:, posterior(scan, _ROUGH).argmax()], tolerance=1e-2)
    # No direction is wider than the priors allow.
    sharpness, turn = np.linalg.eigh(-np.nan_to_num(curvature) * spreads * spreads[:, None])
    centre, root = peak, spreads[:, None] * turn / np.sqrt(np.maximum(sharpness, 1.0))
    root = np.linalg.cholesky(root @ root.T)
    scores = _even_scores(len(axes), min(12 * 2 ** len(axes), 256))
    for _ in range(3):
        points = centre[:, None] + _WIDENING * root @ scores
        log_cells = (scores**2).sum(axis=0) / 2 + np.log(np.diag(root) * _WIDENING * np.sqrt(2 * np.pi)).sum()
        weights = special.softmax(posterior(points, _ROUGH) + log_cells)
        if not 1 / (weights @ weights) < _LEAST_EFFICIENCY * len(weights):
            break
        centre = points @ weights
        root = np.linalg.cholesky(np.cov(points, aweights=weights, ddof=0) + root @ root.T / 4)
    return Search(np.column_stack([peak, points]), log_cells - np.log(len(log_cells)))


def climb(height: Height, start: Floats, *, tolerance: float) -> tuple[Floats, Floats]:
    """The peak and its Hessian, with derivatives by central differences."""
    size, steps = len(start), np.eye(len(start))
    pairs = list(combinations(range(size), 2))
    moves = np.array([*steps, *(steps[i] + steps[j] for i, j in pairs)])
    stencil = _STEP * np.vstack([np.zeros(size), moves, -moves])

    def objective(theta: Floats, _: Ints) -> Evaluation:
        heights = height((theta + stencil).T, _FINE)
        forth, back = np.split(heights[1:] - heights[0], 2)
        bends = (forth + back) / _STEP**2
        hessian = np.diag(bends[:size])
        for (i, j), both in zip(pairs, bends[size:], strict=True):
            hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
        return Evaluation(theta, heights[:1], (forth - back)[None, :size] / (2 * _STEP), hessian[None])

    optimum = maximise(objective, start[None], range(size), tolerance=tolerance, iterations=40)
    return optimum.theta[0], optimum.hessian[0]


def _even_scores(dimensions: int, size: int) -> Floats:
    """Normal scores (dimensions, size) on an additive lattice, in mirrored pairs and of unit covariance."""
    golden = 2.0
    for _ in range(40):
        golden = (1 + golden) ** (1 / (dimensions + 1))
    half = special.ndtri(
        (0.5 + golden ** -np.arange(1.0, dimensions + 1)[:, None] * np.arange(1, size // 2 + 1)) % 1
    )
    return np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), np.hstack([half, -half]))
