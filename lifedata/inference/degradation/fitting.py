"""One group's path: the bend by profile, the choice between forms, and whether there is an answer."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property
from lifedata.inference.degradation.mixed import Lines, Mixed, fit_mixed, own_lines
from lifedata.inference.degradation.paths import PATHS, Path

LEAST_UNITS = 3
_STRONG = 6.0  # the lead in BIC that a curve needs over a straight line
_LATEST_PLATEAU = 2.0  # the longest time constant that "auto" takes, in ages of the last reading
_LEAST_WINDOW = 1e-4  # of the last age; with readings closer together, rounding spoils the fit
_GRID = 15
_PLAUSIBLE = 8.0  # the grid of bends spans the log-likelihoods within this of the peak


class Trouble(Enum):
    FEW_UNITS = auto()
    FEW_READINGS = auto()
    CONSTANT = auto()
    FAR_FROM_ZERO = auto()
    NOT_POSITIVE = auto()
    NOT_CONVERGED = auto()
    WRONG_SIDE = auto()
    # These three still give an answer.
    SINGULAR = auto()
    BEND_AT_LIMIT = auto()
    NOISE_UNKNOWN = auto()


@dataclass(frozen=True)
class Series:
    """Rows sorted by unit and age."""

    time: Floats
    value: Floats
    offsets: Ints

    @property
    def span(self) -> float:
        return self.time.max()

    @property
    def firsts(self) -> Ints:
        return self.offsets[:-1]

    @property
    def lasts(self) -> Ints:
        return self.offsets[1:] - 1

    @cached_property
    def sloped(self) -> Bools:
        return self.time[self.lasts] > self.time[self.firsts]


@dataclass(frozen=True)
class PathFit:
    """Design 0 is the estimate. The others are the plausible bends, on an even grid of their logs."""

    series: Series
    path: Path
    bends: Floats
    lines: Lines
    mixed: Mixed
    loglik: float  # by maximum likelihood, of the values as they were read
    trouble: Trouble | None

    @property
    def parameters(self) -> int:
        return 6 + (self.path.bend_term is not None)

    def mean_path(self, time: Floats) -> Floats:
        intercept, slope = self.mixed.intercept[0], self.mixed.slope[0]
        values = intercept + slope * self.path.progress(time / self.series.span, self.bends[0])
        return np.exp(values) if self.path.on_log_value else values


def fit_path(series: Series, name: str) -> PathFit | Trouble:
    """With "auto", the form with the least BIC."""
    if series.sloped.sum() < LEAST_UNITS:
        return Trouble.FEW_UNITS if len(series.sloped) < LEAST_UNITS else Trouble.FEW_READINGS
    if np.array_equal(series.value, series.value[series.firsts].repeat(np.diff(series.offsets))):
        return Trouble.CONSTANT
    if np.ptp(series.time) < _LEAST_WINDOW * series.span:
        return Trouble.FAR_FROM_ZERO
    if name != "auto":
        return _fit(series, PATHS[name])
    can_bend = _can_bend(series)
    found = [_fit(series, path) for path in PATHS.values() if can_bend or path.name == "linear"]
    fits = [fit for fit in found if isinstance(fit, PathFit) and _is_credible(fit)]
    return min(fits, key=lambda fit: bic(fit) + _STRONG * (fit.path.name != "linear"), default=found[0])


def _is_credible(fit: PathFit) -> bool:
    """A slight bend is no evidence of a plateau far beyond the readings."""
    unseen_plateau = fit.path.name == "saturating" and fit.bends[0] > _LATEST_PLATEAU
    return not unseen_plateau and fit.trouble is not Trouble.BEND_AT_LIMIT


def bic(fit: PathFit) -> float:
    return fit.parameters * np.log(len(fit.series.time)) - 2 * fit.loglik


def _can_bend(series: Series) -> bool:
    later = np.diff(series.time, prepend=0.0) > 0
    later[series.firsts] = False
    return later.sum() - series.sloped.sum() >= 2


def _fit(series: Series, path: Path) -> PathFit | Trouble:
    if path.on_log_value and series.value.min() <= 0:
        return Trouble.NOT_POSITIVE
    if path.bend_term and not _can_bend(series):
        return Trouble.FEW_READINGS
    values = path.on_scale(series.value)

    def lines_at(bends: Floats) -> Lines:
        return own_lines(
            path.progress(series.time / series.span, bends[:, None]), values, series.offsets, series.sloped
        )

    bends, trouble = np.ones(1), None
    if path.bend_term:
        grid = np.log(np.geomspace(path.bends[0], path.bends[1], _GRID))
        for _ in range(12):
            rough = fit_mixed(lines_at(np.exp(grid)), restricted=True, iterations=15)
            heights = np.nan_to_num(rough.loglik, nan=-np.inf)
            plausible = (heights > heights.max() - _PLAUSIBLE).nonzero()[0]
            if not len(plausible) or np.ptp(plausible) >= _GRID // 2:
                break
            grid = np.linspace(grid[max(plausible[0] - 1, 0)], grid[min(plausible[-1] + 1, _GRID - 1)], _GRID)
        best = _peak(grid, heights)
        if np.abs(best - np.log(path.bends)).min() < 1e-9:
            trouble = Trouble.BEND_AT_LIMIT
        else:
            near = best + (grid[1] - grid[0]) * np.array([-0.2, 0, 0.2])
            best = _peak(near, fit_mixed(lines_at(np.exp(near)), restricted=True).loglik)
        bends = np.exp(np.append(best, grid))

    lines = lines_at(bends)
    mixed = fit_mixed(lines, restricted=True)
    if not (mixed.converged[0] and np.isfinite(mixed.loglik[0])):
        return Trouble.NOT_CONVERGED
    loglik = fit_mixed(lines_at(bends[:1]), restricted=False).loglik[0] - path.on_log_value * values.sum()
    top, corner, bottom = (part[0] for part in mixed.covariance)
    if lines.readings > len(values):
        trouble, loglik = Trouble.NOISE_UNKNOWN, np.nan
    elif top * bottom - corner**2 < 1e-7 * (top + 1e-3 * mixed.noise[0]) * (bottom + 1e-3 * mixed.noise[0]):
        trouble = trouble or Trouble.SINGULAR
    return PathFit(series, path, bends, lines, mixed, loglik, trouble)


def _peak(grid: Floats, heights: Floats) -> float:
    """By a parabola through the highest point and its neighbours."""
    top = int(heights.argmax())
    if top in (0, len(grid) - 1):
        return grid[top]
    before, here, after = heights[top - 1 : top + 2]
    return grid[top] + np.nan_to_num(
        (grid[1] - grid[0]) * (after - before) / (2 * (2 * here - before - after))
    )
