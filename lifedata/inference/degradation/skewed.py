"""Lognormal rates and gamma processes, each judged against the normal fit that has the same covariance."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.inference.degradation.draws import Draws
from lifedata.inference.degradation.fitting import PathFit, own_rates

_CLEAR = 3.0  # standard errors
_WIDEST_SIGMA = 2.5  # of log rates: a tenth of such units drift 600 times as fast as another tenth
_CELLS, _PLAUSIBLE = 16, 9.0  # a grid's side, and the log densities below the peak that it spans
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_LEAST_ERROR = 1e-4  # as a share of the typical rate; a smaller one only stretches the grid
_BINS = np.linspace(-5, 5, 21)  # of the noise on a step, in standard deviations
_MOST_STEPS = 20_000  # that are judged; the evidence of any more is taken in proportion


def drift_direction(fit: PathFit) -> float:
    """1 or -1 if the units clearly drift one way and none clearly the other; else 0."""
    rates, errors = own_rates(fit)
    weights = 1 / (errors**2 + fit.mixed.covariance[-1, -1, 0])
    direction = np.sign(rates @ weights)
    clear = direction * (rates / errors).sum() > _CLEAR * np.sqrt(len(rates))
    against = direction * rates / errors < special.stdtrit(fit.lines.residual_dof, 1e-3 / len(rates))
    return float(direction) if clear and not against.any() else 0.0


def likeliest_score(
    seen: Floats, precision: Floats, log_median: Floats, sigma: Floats
) -> tuple[Floats, Floats]:
    """The mode and spread of a lognormal rate's normal score, given a reading of it: by Gauss-Newton."""
    floor = np.minimum(precision**-0.5, np.exp(log_median))
    near = np.maximum(seen, floor)
    sharpness = precision * (near * sigma) ** 2
    score = (np.log(near) - log_median) / sigma * sharpness / (1 + sharpness)
    for _ in range(6):
        rate = np.exp(log_median + sigma * score)
        slope, miss = rate * sigma * precision, seen - rate
        curvature = 1 + slope * sigma * (rate + np.maximum(-miss, 0.0))
        score = score + np.clip((slope * miss - score) / curvature, -1 / sigma, 1 / sigma)
    return score, curvature**-0.5


@dataclass(frozen=True)
class _Grid:
    corner: Floats  # of its first cell
    steps: Floats
    log_masses: Floats  # (cells, cells)

    def place(self, axis: int, shares: Floats) -> Floats:
        """Quantiles along one axis."""
        total = np.append(0.0, special.softmax(self.log_masses).sum(axis=1 - axis).cumsum())
        return self.corner[axis] + self.steps[axis] * np.interp(shares, total, np.arange(_CELLS + 1))

    def drawn(self, size: int, random: np.random.Generator) -> Floats:
        total = special.softmax(self.log_masses).cumsum()
        cells = np.divmod(total.searchsorted(random.random(size) * total[-1], side="right"), _CELLS)
        return self.corner[:, None] + self.steps[:, None] * (cells + random.random((2, size)))


def _closed_in(log_density: Callable[[Floats, Floats], Floats], low: Floats, high: Floats) -> _Grid:
    for _ in range(12):
        steps = (high - low) / _CELLS
        first, second = low[:, None] + steps[:, None] * (np.arange(_CELLS) + 0.5)
        heights = np.nan_to_num(log_density(first[:, None, None], second[:, None]), nan=-np.inf)
        grid = _Grid(low, steps, heights + np.log(steps).sum())
        kept = np.array((heights >= heights.max() - _PLAUSIBLE).nonzero())
        begin, end = np.maximum(kept.min(axis=1) - 1, 0), np.minimum(kept.max(axis=1) + 2, _CELLS)
        if (end - begin > 0.7 * _CELLS).all():
            break
        low, high = low + steps * begin, low + steps * end
    return grid


class LognormalRates:
    """The posterior of the rates' law, from the units' own rates and errors.

    Its axes are the log median and asinh(sigma / error), with flat priors. The second is Jeffreys's prior for
    a spread that is seen through noise, and the normal law gets the same.
    """

    def __init__(self, fit: PathFit, direction: float) -> None:
        rates, errors = own_rates(fit)
        self._size = direction * np.median(np.maximum(direction * rates, errors))
        rates, errors = rates / self._size, np.maximum(errors / abs(self._size), _LEAST_ERROR)
        self._error = np.mean(errors**-2.0) ** -0.5

        def of_normal(mean: Floats, spread: Floats) -> Floats:
            variance = (self._error * np.sinh(spread)) ** 2 + errors**2
            return -(np.log(2 * np.pi * variance) + (rates - mean) ** 2 / variance).sum(axis=-1) / 2

        def of_lognormal(log_median: Floats, spread: Floats) -> Floats:
            sigma = self._error * np.sinh(spread)
            mode, width = likeliest_score(rates, errors**-2.0, log_median, sigma)
            scores = mode + width * _NODES[:, None, None, None]
            misses = (rates - np.exp(log_median + sigma * scores)) / errors
            logs = (_NODES[:, None, None, None] ** 2 - scores**2 - misses**2) / 2
            sums = np.log(np.tensordot(_WEIGHTS, np.exp(logs - (top := logs.max(axis=0))), 1)) + top
            return (sums + np.log(width / errors / (2 * np.pi))).sum(axis=-1)

        reach = 12 * np.hypot(rates.std(), self._error)
        width = min(reach / np.sqrt(len(rates)), 6.0)
        ends = np.array([[-width, 0.0], [width, np.arcsinh(_WIDEST_SIGMA / self._error)]])
        self._grid = _closed_in(of_lognormal, *ends)
        half = reach / np.sqrt(len(rates))
        ends = np.array([[rates.mean() - half, 0.0], [rates.mean() + half, np.arcsinh(reach / self._error)]])
        normal = _closed_in(of_normal, *ends)
        self.log_evidence = special.logsumexp(self._grid.log_masses) - special.logsumexp(normal.log_masses)

    def estimated(self, draws: Draws) -> Draws:
        """At the posterior medians."""
        return self._replacing(draws, *(self._grid.place(axis, np.array([0.5])) for axis in (0, 1)))

    def drawn(self, draws: Draws, random: np.random.Generator) -> Draws:
        return self._replacing(draws, *self._grid.drawn(len(draws.design), random))

    def _replacing(self, draws: Draws, log_median: Floats, spread: Floats) -> Draws:
        """The value at the first reading keeps its mean, its variance and its correlation with the rate."""
        old, slopes = draws.populations, draws.fit.mixed.mean[1]
        sigma, first = self._error * np.sinh(spread), old.path.progress(old.first, old.bend)
        # The rates were judged under design 0. Under another they are all larger or smaller.
        mean = self._size * np.exp(log_median + sigma**2 / 2) * np.abs(slopes[draws.design] / slopes[0])
        variance = mean**2 * np.expm1(sigma**2)
        (top, corner), (_, bottom) = old.covariance
        level, var_level = old.mean[0] + first * old.mean[1], top + 2 * first * corner + first**2 * bottom
        shared = np.where(bottom > 0, (corner + first * bottom) * np.sqrt(variance / bottom), 0.0)
        corner = shared - first * variance
        covariance = np.array([[var_level - first * (shared + corner), corner], [corner, variance]])
        new = replace(old, mean=np.array([level - first * mean, mean]), covariance=covariance)
        return replace(draws, populations=new)


def gamma_evidence(fit: PathFit, direction: float) -> float:
    """The log of the likelihood ratio of a gamma to a Wiener process, from the steps one at a time."""
    series, designs, noise = fit.series, fit.designs.take(slice(1)), fit.mixed.noise[0]
    progress = fit.path.progress(designs.ages(series)[0], designs.bend)
    runs, steps = np.diff(progress), direction * np.diff(fit.path.on_scale(series.value))
    rows = np.setdiff1d((runs > 0).nonzero()[0], series.lasts)
    chosen = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_STEPS)).astype(np.intp)]
    runs, steps = runs[chosen], steps[chosen]
    speed, scatter = abs(fit.mixed.mean[1, 0]), noise * designs.ratio[0] ** 2
    blur = np.sqrt(2 * noise + fit.mixed.covariance[1, 1, 0] * runs**2)
    jump, shape = scatter / speed, speed**2 * runs / scatter
    edges = np.maximum(np.maximum(steps, 0.0) + blur * _BINS[:, None], 0.0) / jump

    def masses(shape: Floats) -> Floats:
        below, above = special.gammainc(shape, edges), special.gammaincc(shape, edges)
        return np.where(edges[:-1] < shape, np.diff(below, axis=0), -np.diff(above, axis=0))

    chances = masses(shape)
    middles = np.nan_to_num(jump * shape * masses(shape + 1) / chances)
    density = (chances * np.exp(-(((steps - middles) / blur) ** 2) / 2)).sum(axis=0) / blur
    total = blur**2 + scatter * runs
    normal = -(np.log(total) + (steps - speed * runs) ** 2 / total) / 2
    return float((np.log(np.maximum(density, 1e-300)) - normal).sum() * len(rows) / len(chosen))
