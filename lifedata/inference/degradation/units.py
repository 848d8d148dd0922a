"""When the units that were read will cross a limit."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.inference.degradation import matrices as small
from lifedata.inference.degradation.crossing import Limit, barriers
from lifedata.inference.degradation.draws import Draws
from lifedata.inference.degradation.fitting import PathFit
from lifedata.inference.degradation.skewed import likeliest_score
from lifedata.models.paths import Path

SCORES = 6  # normal scores that a draw needs: three for coefficients, and three for a process
_LOG_JUMPS, _PASSAGE_SCORES = np.linspace(-12, 8, 161), np.linspace(-5, 5, 81)


def own_lives(fit: PathFit, limits: Sequence[Limit]) -> Floats:
    """The path's own age at which each unit's least-squares path meets a limit; 0 if it starts beyond it."""
    series, path, bend, own = fit.series, fit.path, fit.designs.bend[0], fit.lines.coefficients[:, 0]
    begin, lives = fit.designs.take(slice(1)).ages(series)[0, series.firsts], np.full(series.units, np.inf)
    for barrier in barriers(fit, limits):
        level = barrier.level(path.on_scale(series.value[series.firsts]))
        # A limit that the path had left behind by its first reading is met only by extrapolating backwards.
        since = begin * (barrier.side * (level - (own * path.columns(begin, bend)).sum(axis=0)) > 0)
        distance = barrier.side * (level - (own * path.columns(since, bend)).sum(axis=0))
        lives = np.minimum(lives, _first_crossing(path, bend, since, distance, barrier.side * own[1:]))
    return lives


def _first_crossing(path: Path, bend: Floats, since: Floats, distance: Floats, speeds: Floats) -> Floats:
    """The age at which a path that has this `distance` to go at the age `since` first covers it."""
    if not path.settles:
        ages = path.age_at(
            path.progress(since, bend) + np.where(speeds[0] > 0, distance / speeds[0], np.inf), bend
        )
        return np.where(distance > 0, ages, since)
    # Newton's method runs one way: up from the start on a concave path, and down from beyond on a convex one.
    to_settle, rate = speeds[0] * np.exp(-since / bend) / -np.expm1(-1 / bend), speeds[1]
    run = np.where(
        rate > 0, np.maximum((distance - to_settle) / rate, 0.0), np.where(to_settle > 0, 0.0, np.inf)
    )
    for _ in range(60):
        left = np.exp(-run / bend)
        slope = to_settle * left / bend + rate
        step = np.where(slope > 0, (distance - to_settle * (1 - left) - rate * run) / slope, np.inf)
        step = np.where((run < np.inf) & (distance > 0), step, 0.0)
        run = run + step
        if not (np.abs(step) > 1e-9 * run).any():
            break
    return since + np.where(distance > 0, run, 0.0)


def remaining_lives(
    draws: Draws, limits: Sequence[Limit], units: slice, use: Floats | None, scores: Floats
) -> Floats:
    """(draws, units), from the last reading. Each goes on at its own stress, or at that of `use`."""
    fit, of, design = draws.fit, draws.populations, draws.design
    series, path, bend, scores = fit.series, fit.path, of.bend[:, None], scores[..., None]
    own, paces = _coefficients(draws, units, scores), draws.paces(series.stress[:, units]).T
    now = paces * series.time[series.lasts[units]]
    level = (own * path.columns(now, bend)).sum(axis=0)
    if fit.form.wanders:
        *columns, value = fit.lines.slack[..., units][:, design]
        level = path.on_scale(series.value[series.lasts[units]]) - value + (own * columns).sum(axis=0)
        level += np.sqrt(of.noise[:, None] * fit.lines.doubt[:, units][design]) * scores[3]
    ages = np.full(now.shape, np.inf)
    for barrier in barriers(fit, limits):
        distance = barrier.side * (barrier.level(path.on_scale(series.value[series.firsts[units]])) - level)
        speeds, scatter = barrier.side * own[1:], of.scatter[:, None]
        if fit.form.wanders:
            ahead = np.maximum(distance, 1e-300)
            if of.process == "gamma":
                jump = scatter / (barrier.side * of.mean[1][:, None])
                run = np.where(
                    (jump > 0) & (speeds[0] > 0),
                    _gamma_passage(ahead / jump, scores[4]) * jump / speeds[0],
                    np.inf,
                )
            else:
                run = _wiener_passage(
                    ahead, speeds[0], scatter, scores[4], special.ndtr(barrier.side * scores[5])
                )
            distance, speeds = np.where(distance > 0, run, 0.0), np.ones((1, 1, 1))
        ages = np.minimum(ages, _first_crossing(path, bend, now, distance, speeds))
    return np.maximum(ages - now, 0.0) / (paces if use is None else draws.paces(use).T)


def _coefficients(draws: Draws, units: slice, scores: Floats) -> Floats:
    """(terms, draws, units), given each unit's readings."""
    of, lines = draws.populations, draws.fit.lines
    triangle, vector = (part[..., units][..., draws.design, :] for part in (lines.triangle, lines.vector))
    sd, scores, mean = np.sqrt(of.noise)[:, None], scores[: len(vector)], of.mean[..., None]
    if draws.fit.series.too_few:
        return small.solved_upper(triangle, vector + sd * scores)
    between = small.cholesky(of.covariance)[..., None]
    seen = small.turned(small.product(triangle, between) / sd)
    root = small.root_of_one_plus_square(seen)
    pull = small.solved(root, small.applied(seen, (vector - small.applied(triangle, mean)) / sd))
    spread = small.turned(small.solved(root, small.turned(between)))
    centre, errors = mean + small.applied(spread, pull), small.applied(spread, scores)
    if of.rates != "lognormal":
        return centre + errors
    # What the readings say of the rate is put to the lognormal law in place of the normal one.
    direction, prior = np.sign(mean[1]), of.covariance[1, 1][:, None]
    variance = (spread[1] ** 2).sum(axis=0)
    precision = np.maximum(1 / variance - 1 / prior, 1e-9 / prior)
    reading = direction * (mean[1] + (centre[1] - mean[1]) / (variance * precision))
    sigma = np.sqrt(np.log1p(prior / mean[1] ** 2))
    log_median = np.log(np.abs(mean[1])) - sigma**2 / 2
    mode, width = likeliest_score(reading, precision, log_median, sigma)
    rate = direction * np.exp(log_median + sigma * (mode + width * errors[1] / np.sqrt(variance)))
    own = centre + errors
    return np.stack([own[0] + (rate - own[1]) * (spread[0] * spread[1]).sum(axis=0) / variance, rate])


def _wiener_passage(
    distance: Floats, speed: Floats, scatter: Floats, score: Floats, uniform: Floats
) -> Floats:
    """Inverse Gaussian, by Michael, Schucany and Haas. A path that drifts away gets there only by chance."""
    chance = np.exp(2 * np.minimum(speed, 0.0) * distance / scatter)
    size, half = np.abs(speed), scatter * score**2 / (2 * distance)
    sooner = distance / (size + half + np.sqrt(half * (half + 2 * size)))
    run = np.where(
        uniform / chance * (distance + size * sooner) <= distance, sooner, (distance / size) ** 2 / sooner
    )
    return np.where(uniform <= chance, run, np.inf)


@cache
def _passage_table() -> Floats:
    """The log of the shape at which a standard gamma process passes each height with each chance."""
    low, width = np.full((len(_LOG_JUMPS), len(_PASSAGE_SCORES)), -25.0), 35.0
    for _ in range(24):
        width /= 2
        passed = special.gammaincc(np.exp(low + width), np.exp(_LOG_JUMPS)[:, None])
        low += width * (passed < special.ndtr(_PASSAGE_SCORES))
    return low


def _gamma_passage(height: Floats, score: Floats) -> Floats:
    """The shape at which a standard gamma process passes this height, at a normal score of its chance."""
    from scipy.ndimage import map_coordinates

    places = [
        np.interp(np.nan_to_num(own), grid, np.arange(len(grid)))
        for own, grid in zip(
            np.broadcast_arrays(np.log(height), score), (_LOG_JUMPS, _PASSAGE_SCORES), strict=True
        )
    ]
    near = np.exp(map_coordinates(_passage_table(), places, order=1, mode="nearest"))
    return np.where(np.log(height) < _LOG_JUMPS[-1], near, height + score * np.sqrt(height))
