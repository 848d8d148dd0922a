"""When paths first cross a limit."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata._special import special
from lifedata.inference.degradation.draws import Populations
from lifedata.inference.degradation.fitting import PathFit
from lifedata.inference.degradation.paths import Path
from lifedata.models.path_drift import Barrier, Margin


@dataclass(frozen=True)
class Limit:
    level: float  # if `relative`, a signed share of each unit's first value
    relative: bool


def barriers(fit: PathFit, limits: list[Limit]) -> list[Barrier]:
    return barriers_from(
        fit.path, float(np.median(fit.path.on_scale(fit.series.value[fit.series.firsts]))), limits
    )


def barriers_from(path: Path, start: float, limits: list[Limit]) -> list[Barrier]:
    """`start` is a typical first value, on the path's scale."""
    found = []
    for limit in limits:
        if not limit.relative:
            offset, gain = float(path.on_scale(np.array(limit.level))), 0.0
        elif path.on_log_value:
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
    lines = populations.intercept, populations.slope, np.array(populations.covariance)
    crossed = sum(special.ndtr(-Margin(barrier, *lines, first).least_score(progress)) for barrier in found)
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
