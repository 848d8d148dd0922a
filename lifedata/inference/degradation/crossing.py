"""When paths first cross a limit."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata._special import special
from lifedata.inference.degradation.draws import Populations
from lifedata.inference.degradation.fitting import PathFit


@dataclass(frozen=True)
class Limit:
    level: float  # if `relative`, a signed share of each unit's first value
    relative: bool


@dataclass(frozen=True)
class Barrier:
    """On the path's scale the limit is offset + gain * (the first value), and lies above if `side` is 1."""

    side: float
    offset: float
    gain: float

    def level(self, first: Floats) -> Floats:
        return self.offset + self.gain * first


def barriers(fit: PathFit, limits: list[Limit]) -> list[Barrier]:
    start, found = float(np.median(fit.path.on_scale(fit.series.value[fit.series.firsts]))), []
    for limit in limits:
        if not limit.relative:
            offset, gain = float(fit.path.on_scale(np.array(limit.level))), 0.0
        elif fit.path.on_log_value:
            offset, gain = float(np.log1p(limit.level)), 1.0
        else:
            offset, gain = 0.0, 1 + limit.level * np.sign(start)
        offset = max(offset, -1e100) if not np.isnan(offset) else -1e100  # a positive path never gets to 0
        found.append(Barrier(1.0 if offset + gain * start > start else -1.0, offset, gain))
    return found


def typical_levels(fit: PathFit, found: list[Barrier]) -> Floats:
    first = np.median(fit.path.on_scale(fit.series.value[fit.series.firsts]))
    levels = np.array([barrier.level(first) for barrier in found])
    return np.exp(levels) if fit.path.on_log_value else levels


def is_misplaced(fit: PathFit, found: list[Barrier]) -> bool:
    """A pair that does not enclose the start, or a single limit that the paths clearly leave behind."""
    if len(found) == 2:
        return found[0].side == found[1].side
    slopes = fit.lines.slope[0, fit.series.sloped] * found[0].side
    return bool(slopes.max() < 0 or slopes.mean() < -3 * slopes.std(ddof=1) / np.sqrt(len(slopes)))


def reliability(fit: PathFit, populations: Populations, found: list[Barrier], progress: Floats) -> Floats:
    """The share of each population that has crossed no limit by this value of f."""
    first = fit.path.progress(
        np.median(fit.series.time[fit.series.firsts]) / fit.series.span, populations.bend
    )
    var_a, cov, var_g = populations.covariance
    crossed = np.zeros(np.broadcast_shapes(progress.shape, first.shape))
    for barrier in found:
        # The margin is m - s * f, where m = side * (offset + on_a * a + on_g * g) and s = side * g.
        on_a, on_g = barrier.gain - 1, barrier.gain * first
        margin = barrier.side * (barrier.offset + on_a * populations.intercept + on_g * populations.slope)
        speed = barrier.side * populations.slope
        var_m, shared = on_a**2 * var_a + 2 * on_a * on_g * cov + on_g**2 * var_g, on_a * cov + on_g * var_g
        # The score of the margin has at most one turning point, so its least value so far is at one of three.
        begin = first if barrier.gain else 0 * first
        end = np.clip(progress, begin, 1e100)
        turn = np.nan_to_num((speed * var_m - margin * shared) / (speed * shared - margin * var_g))
        x = np.stack(np.broadcast_arrays(begin, end, np.clip(turn, begin, end)))
        spread = np.sqrt(np.maximum(var_m - 2 * shared * x + var_g * x * x, 1e-300))
        crossed = crossed + special.ndtr(-((margin - speed * x) / spread).min(axis=0))
    return np.maximum(1 - crossed, 0.0)


def reliability_at(fit: PathFit, populations: Populations, found: list[Barrier], ages: Floats) -> Floats:
    """(ages, populations)."""
    return reliability(
        fit, populations, found, fit.path.progress(ages[:, None] / fit.series.span, populations.bend)
    )


def b_life(fit: PathFit, populations: Populations, found: list[Barrier], percents: Floats) -> Floats:
    """(percents, populations), by bisection on log f."""
    wanted = 1 - percents[:, None] / 100
    middle, step = np.zeros((len(percents), len(populations.bend))), 32.0
    for _ in range(45):
        middle += np.where(reliability(fit, populations, found, np.exp(middle)) > wanted, step, -step)
        step /= 2
    progress = np.where(np.abs(middle) > 63, np.exp(middle * np.inf), np.exp(middle))
    return fit.series.span * fit.path.age_at(progress, populations.bend)


def own_crossing(
    fit: PathFit, found: list[Barrier], units: slice, a: Floats, g: Floats, bend: Floats
) -> Floats:
    """The age at which each path a + g * f meets its unit's limit; 0 if it starts beyond it."""
    first = fit.path.on_scale(fit.series.value[fit.series.firsts[units]])
    begin = fit.path.progress(fit.series.time[fit.series.firsts[units]] / fit.series.span, bend)
    progress = np.full(a.shape, np.inf)
    for barrier in found:
        margin, speed = barrier.side * (barrier.level(first) - a), barrier.side * g
        # A limit that the path had left behind by its first reading is met only by extrapolating backwards.
        behind = np.where(margin - speed * begin > 0, np.inf, 0.0)
        progress = np.minimum(progress, np.where(speed > 0, np.maximum(margin / speed, 0.0), behind))
    return fit.series.span * fit.path.age_at(progress, bend)


def read_beyond(fit: PathFit, found: list[Barrier]) -> Bools:
    """The units with a reading at or beyond a limit."""
    series, values = fit.series, fit.path.on_scale(fit.series.value)
    first = values[series.firsts].repeat(np.diff(series.offsets))
    beyond = np.any([barrier.side * (values - barrier.level(first)) >= 0 for barrier in found], axis=0)
    return np.logical_or.reduceat(beyond, series.firsts)
