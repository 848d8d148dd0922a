"""Where the limits lie, and when the populations cross them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata._special import special
from lifedata.inference.degradation import matrices as small
from lifedata.inference.degradation.draws import Draws
from lifedata.inference.degradation.fitting import PathFit
from lifedata.models.crossing import Barrier, Populations, Survival
from lifedata.models.paths import Path

_CLEAR = 3.0  # standard errors
_CELLS_AT_ONCE = 100_000  # questions times draws


@dataclass(frozen=True)
class Limit:
    level: float  # if `relative`, a signed share of each unit's first value
    relative: bool


def _typical_start(fit: PathFit) -> float:
    """On the path's scale."""
    series = fit.series
    return (
        fit.mixed.mean[0, 0]
        if series.destructive
        else np.median(fit.path.on_scale(series.value[series.firsts]))
    )


def barriers(fit: PathFit, limits: Sequence[Limit]) -> list[Barrier]:
    return barriers_from(fit.path, _typical_start(fit), limits)


def barriers_from(path: Path, start: float, limits: Sequence[Limit]) -> list[Barrier]:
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


def of_the_mean_start(found: Sequence[Barrier], populations: Populations) -> list[Barrier]:
    """For a destructive test, where no unit has a first reading."""
    return [Barrier(own.side, own.level(populations.mean[0]), 0.0) for own in found]


def typical_levels(fit: PathFit, limits: Sequence[Limit]) -> Floats:
    first = np.array(_typical_start(fit))
    return fit.path.as_read(np.array([barrier.level(first) for barrier in barriers(fit, limits)]))


def is_misplaced(fit: PathFit, limits: Sequence[Limit]) -> bool:
    """A pair that does not enclose the start, or a single limit that the paths clearly leave behind."""
    found, triangle = barriers(fit, limits), fit.lines.triangle[:, :, 0]
    if len(found) == 2:
        return found[0].side == found[1].side
    told = small.diagonal(triangle)[-1] > 0
    slopes = fit.lines.coefficients[1:, 0, told] * found[0].side
    if fit.series.too_few or fit.series.destructive:
        roots = small.solved_upper(triangle[..., told], np.eye(len(triangle))[..., None])
        errors = np.sqrt((roots[1:] ** 2).sum(axis=1) * fit.mixed.noise[0])
        return bool((slopes < -_CLEAR * errors).all())
    errors = slopes.std(axis=1, ddof=1) / np.sqrt(slopes.shape[1])
    return bool(((slopes.max(axis=1) < 0) | (slopes.mean(axis=1) < -_CLEAR * errors)).all())


def is_seen_crossed(fit: PathFit, limits: Sequence[Limit]) -> bool:
    """By a unit that began within the one limit."""
    (barrier,), first = barriers(fit, limits), fit.path.on_scale(fit.series.value[fit.series.firsts])
    return bool((read_beyond(fit, limits)[0] & (barrier.side * (barrier.level(first) - first) > 0)).any())


def lives(draws: Draws, limits: Sequence[Limit], stress: Floats, percents: Floats, ages: Floats) -> Floats:
    """(conditions, percents and then ages, draws): B-lives, and reliabilities."""
    found, paces = barriers(draws.fit, limits), draws.paces(stress)
    found = of_the_mean_start(found, draws.populations) if draws.fit.series.destructive else found
    survival, step = Survival(draws.populations, found), max(_CELLS_AT_ONCE // len(draws.design), 1)
    answers = np.empty((len(paces), len(percents) + len(ages), len(draws.design)))
    b_lives, alive = answers[:, : len(percents)], answers[:, len(percents) :]
    for rows in (slice(begin, begin + step) for begin in range(0, max(len(percents), len(ages)), step)):
        if len(percents[rows]):
            b_lives[:, rows] = survival.b_life(percents[rows]) / paces[:, None]
        for own, pace in zip(alive, paces, strict=True) if len(ages[rows]) else ():
            own[rows] = special.ndtr(survival.score(ages[rows, None] * pace))
    return answers


def new_units(draws: Draws, stress: Floats, ages: Floats, random: np.random.Generator) -> Floats:
    """The noise-free values (ages, draws) of one new unit from each population, under one condition."""
    of = draws.populations
    scores = random.standard_normal(of.mean.shape)
    if of.rates == "lognormal":
        sigma = np.sqrt(np.log1p(of.covariance[1, 1] / of.mean[1] ** 2) + 1e-200)
        skewed = np.expm1(sigma * scores[1] - sigma**2 / 2) / np.sqrt(np.expm1(sigma**2))
        scores[1] = np.sign(of.mean[1]) * skewed
    # In reverse order, the rate rests on its own score alone.
    own = of.mean + small.applied(small.cholesky(of.covariance[::-1, ::-1]), scores[::-1])[::-1]
    columns = of.path.columns(ages[:, None] * draws.paces(stress), of.bend)
    values, wander = (columns * own[:, None]).sum(axis=0), np.sqrt(of.scatter * columns[1])
    if of.process == "gamma":
        jump = of.scatter / of.mean[1]
        shape = np.maximum(own[1] * columns[1] / jump, 1e-12)
        return of.path.as_read(own[0] + jump * special.gammaincinv(shape, random.random(len(jump))))
    return of.path.as_read(values + wander * random.standard_normal(len(of.bend)))


def read_beyond(fit: PathFit, limits: Sequence[Limit]) -> tuple[Bools, Bools]:
    """The units whose last reading or two running are past a limit; and those with only a spike there."""
    series, values = fit.series, fit.path.on_scale(fit.series.value)
    first = values[series.firsts].repeat(series.sizes)
    beyond = np.any([own.side * (values - own.level(first)) >= 0 for own in barriers(fit, limits)], axis=0)
    confirmed = beyond & np.roll(beyond, -1)
    confirmed[series.lasts] = beyond[series.lasts]
    past = np.logical_or.reduceat(confirmed, series.firsts)
    return past, np.logical_or.reduceat(beyond, series.firsts) & ~past
