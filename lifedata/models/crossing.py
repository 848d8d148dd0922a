"""The share of a population of degradation paths that has crossed no limit, as a normal score."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from lifedata._arrays import Floats
from lifedata._special import special
from lifedata.models.paths import Path

_TINY = 1e-200  # a variance that stands for none
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(20)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_LOOKOUTS = np.geomspace(0.02, 1e6, 128)  # in time constants: where a settling path is watched for a turn
# As shares of the band between two limits: a Wiener spread too small to cross it, and one that none survives.
_TOO_CALM, _TOO_WILD = 0.15, 1.6
_IMAGES = 8  # enough up to that spread
_LEAST_SKEW = 1e-4  # below which a gamma law is normal
_REACH, _HALVINGS = 6.0, 20  # lives are sought as exp(sinh(u)) for u within the reach: about 1e-88 to 1e88


@dataclass(frozen=True)
class Barrier:
    """On the path's scale the limit is offset + gain * (the first reading), and lies above if `side` is 1."""

    side: float
    offset: float | Floats
    gain: float

    def level(self, first: Floats) -> Floats:
        return self.offset + self.gain * first


@dataclass(frozen=True)
class Populations:
    """Populations of one kind. The last axis of each array runs over them, and ages are the path's own."""

    path: Path
    bend: Floats
    mean: Floats  # (coefficients, populations)
    covariance: Floats  # between units
    noise: Floats  # the variance of a reading
    scatter: Floats  # the variance that the process adds in a unit of progress
    first: Floats  # the age at the first reading
    rates: str = "normal"
    process: str = "none"


class Survival:
    def __init__(self, populations: Populations, barriers: Sequence[Barrier]) -> None:
        kind: type[_Margin | _SettlingMargin] = _SettlingMargin if populations.path.settles else _Margin
        self._margins, self._size = [kind(populations, own) for own in barriers], len(populations.bend)
        self._wanders = populations.process == "wiener"  # other paths hardly ever cross both of two limits

    def score(self, ages: Floats) -> Floats:
        first, *others = self._margins
        if not others:
            return first.score(ages)
        crossed = special.ndtr(-first.score(ages)) + special.ndtr(-others[0].score(ages))
        if isinstance(first, _Margin) and isinstance(others[0], _Margin) and self._wanders:
            crossed = first.either_crossed(others[0], ages, crossed)
        return -special.ndtri(np.clip(crossed, 0.0, 1.0))

    def b_life(self, percents: Floats) -> Floats:
        """(percents, populations), by bisection and one last secant."""
        wanted = -special.ndtri(percents[:, None] / 100) + np.zeros(self._size)
        low, width = np.full(wanted.shape, -_REACH), 2 * _REACH
        above, below = (self.score(np.exp(np.sinh(end))) - wanted for end in (low, low + width))
        at_once, never = ~(above > 0), below > 0
        for _ in range(_HALVINGS):
            width /= 2
            excess = self.score(np.exp(np.sinh(low + width))) - wanted
            alive = excess > 0
            low, above, below = (
                low + width * alive,
                np.where(alive, excess, above),
                np.where(alive, below, excess),
            )
        share = np.nan_to_num(above / (above - below), nan=0.5).clip(0, 1)
        return np.where(at_once, 0.0, np.where(never, np.inf, np.exp(np.sinh(low + width * share))))


def _quadratic(left: Floats, matrix: Floats, right: Floats) -> Floats:
    return np.einsum("a...,ab...,b...->...", left, matrix, right)


class _Margin:
    """The distance to a barrier at the progress x: mean - speed * x, if both are normal.

    A unit fails at its first crossing after the first reading. Before that reading, it has failed only if it
    is still beyond the limit then, so that a limit which the paths leave behind ends no life.
    """

    def __init__(self, populations: Populations, barrier: Barrier) -> None:
        self._of, covariance = populations, populations.covariance
        self._begin = populations.path.progress(populations.first, populations.bend)
        lever = np.stack([barrier.gain - 1 + 0 * self._begin, barrier.gain * self._begin])
        self._mean = barrier.side * (barrier.offset + (lever * populations.mean).sum(axis=0))
        self._speed, self._var_speed = barrier.side * populations.mean[1], covariance[1, 1]
        self._variance = _quadratic(lever, covariance, lever) + barrier.gain**2 * populations.noise
        self._shared = (lever * covariance[1]).sum(axis=0)  # the covariance of distance and speed
        self._early = (barrier.gain - 1) ** 2  # how much the process counts before the first reading
        self._at_first = self._marginal(self._begin)

    def score(self, ages: Floats) -> Floats:
        x = self._of.path.progress(ages, self._of.bend)
        later = np.maximum(x, self._begin)
        if self._of.process == "wiener" and self._of.rates == "normal":
            so_far = np.minimum(self._with_returns(later), self._least_normal(later))
        elif self._of.process == "gamma" or self._of.rates == "lognormal":
            so_far = np.minimum(self._marginal(later), self._at_first)
        else:
            so_far = self._least_normal(later)
        early = x < self._begin
        return (
            np.where(early, np.maximum(self._marginal(x), self._at_first), so_far) if early.any() else so_far
        )

    def _marginal(self, x: Floats) -> Floats:
        """Of being within the limit at x."""
        if self._of.process == "gamma":
            return self._of_gamma(x)
        return self._of_lognormal(x) if self._of.rates == "lognormal" else self._normal(x)

    def _clock(self, x: Floats) -> Floats:
        return self._early * np.minimum(x, self._begin) + np.maximum(x - self._begin, 0.0)

    def _spread(self, x: Floats) -> Floats:
        between = self._variance - 2 * self._shared * x + self._var_speed * x * x
        return np.sqrt(np.maximum(between + self._of.scatter * self._clock(x), _TINY))

    def _normal(self, x: Floats) -> Floats:
        return (self._mean - self._speed * x) / self._spread(x)

    def _least_normal(self, x: Floats) -> Floats:
        """So far. The score has at most one turning point, so its least value is at one of three places."""
        mean, speed = self._mean, self._speed
        turn = (speed * self._variance - mean * self._shared) / (
            speed * self._shared - mean * self._var_speed
        )
        places = np.broadcast_arrays(self._begin, x, np.clip(np.nan_to_num(turn), self._begin, x))
        return self._normal(np.stack(places)).min(axis=0)

    def _of_gamma(self, x: Floats) -> Floats:
        """By the gamma law with the same three moments, which is exact for units that are all alike."""
        jump, clock = self._of.scatter / np.abs(self._speed), self._clock(x)
        third = jump * clock * (2 * self._of.scatter + 3 * (self._var_speed * x - self._shared))
        skew = np.nan_to_num(third / self._spread(x) ** 3)
        score = np.where(x > self._begin, self._least_normal(np.maximum(x, self._begin)), self._normal(x))
        shape = 4 / np.maximum(skew, _LEAST_SKEW) ** 2
        skewed = (skew > _LEAST_SKEW) & (self._speed > 0)
        reach = np.where(skewed, np.maximum(shape + score * np.sqrt(shape), 0.0), 0.0)
        return np.where(skewed, -special.ndtri(special.gammaincc(shape, reach)), score)

    def _of_lognormal(self, x: Floats) -> Floats:
        """The distance is normal given the speed. Quadrature runs over whichever of the two varies less."""
        sigma = np.sqrt(np.log1p(self._var_speed / self._speed**2) + _TINY)
        tie = np.where(self._var_speed > 0, self._shared / self._var_speed, 0.0)
        rest = self._mean - tie * self._speed
        wander, median = self._of.scatter * self._clock(x), self._speed * np.exp(-(sigma**2) / 2)
        spread = np.sqrt(np.maximum(self._variance - tie * self._shared + wander, _TINY))
        covered = (x - tie) * median
        if self._of.process == "wiener":  # paths that cross and come back count as if the limit were nearer
            rest = (
                rest
                - np.minimum(wander / np.abs(self._mean), self._of.scatter * np.exp(sigma) / np.abs(median))
                / 2
            )
        nodes = _NODES.reshape(-1, *[1] * covered.ndim)
        needed = np.log(np.maximum(rest + spread * nodes, _TINY)) - np.log(np.abs(covered) + _TINY)
        backwards = np.log(np.maximum(-rest - spread * nodes, _TINY)) - np.log(np.abs(covered) + _TINY)
        over_distance = np.where(covered >= 0, -needed, backwards) / sigma
        over_speed = (covered * np.exp(sigma * nodes) - rest) / spread
        crossed = special.ndtr(np.where(spread < sigma * np.abs(rest), over_distance, over_speed))
        return -special.ndtri(np.minimum(np.tensordot(_WEIGHTS, crossed, 1), 1.0))

    def _with_returns(self, x: Floats) -> Floats:
        """Counts the Wiener paths that crossed and came back: a closed form, given the first distance."""
        run, scatter, spread = np.maximum(x - self._begin, 1e-100), self._of.scatter, self._spread(x)
        score, at_first = self._normal(x), self._spread(self._begin)
        tie = (self._shared - self._var_speed * self._begin) / at_first
        var_speed = np.maximum(self._var_speed - tie**2, 0.0)
        # The nodes lie where the paths are that end at the limit, since those are the ones that come back.
        lean = np.where(self._speed > 0, (at_first - tie * run) / spread, 0.0).clip(-1 + 1e-12, 1 - 1e-12)
        nodes, shrink = _NODES.reshape(-1, *[1] * score.ndim), np.sqrt(1 - lean**2)
        z = shrink * nodes - lean * score
        distance, speed = self._mean - self._speed * self._begin + at_first * z, self._speed + tie * z
        sd = np.sqrt(var_speed * run**2 + scatter * run)
        back = (2 * var_speed * distance * run / scatter + speed * run + distance) / sd
        log_returned = np.where(
            back > 0,
            np.log(special.erfcx(np.abs(back) / 2**0.5) / 2) - ((distance - speed * run) / sd) ** 2 / 2,
            2 * distance / scatter * (speed + var_speed * distance / scatter)
            + special.log_ndtr(-np.minimum(back, 0)),
        )
        terms = np.where(distance > 0, shrink * np.exp(log_returned + (nodes**2 - z**2) / 2), 0.0)
        returned = np.tensordot(_WEIGHTS, np.nan_to_num(terms), 1)
        from_above = special.ndtri(np.maximum(special.ndtr(score) - returned, 0.0))
        return np.where(
            score > 0, -special.ndtri(np.minimum(special.ndtr(-score) + returned, 1.0)), from_above
        )

    def either_crossed(self, other: Self, ages: Floats, added: Floats) -> Floats:
        """The sum of two limits' shares, less the Wiener paths that crossed both: by the method of images."""
        run = np.maximum(self._of.path.progress(ages, self._of.bend) - self._begin, 0.0)
        width, scatter = self._mean + other._mean, self._of.scatter
        share = np.sqrt(scatter * run) / width
        if not ((share > _TOO_CALM) & (share < _TOO_WILD)).any():
            return np.where(share >= _TOO_WILD, 1.0, added)
        at_first, nodes = self._spread(self._begin), _NODES.reshape(-1, *[1] * added.ndim)
        tie = (self._shared - self._var_speed * self._begin) / at_first
        variance, speed = np.maximum(self._var_speed - tie**2, 0.0), self._speed + tie * nodes
        distance, spread = (
            self._mean - self._speed * self._begin + at_first * nodes,
            np.sqrt(scatter * run + variance * run**2),
        )
        both = np.zeros((len(nodes), *added.shape))
        for near, towards in ((distance, speed), (width - distance, -speed)):
            for k in range(1, _IMAGES + 1):
                image = (k + 1) * width - near if k % 2 else k * width + near
                for sign in (1, -1):
                    tilt = (near - sign * image) / scatter
                    logs = tilt * (towards + tilt * variance / 2)
                    logs = logs + special.log_ndtr(
                        (sign * (towards + tilt * variance) * run - image) / spread
                    )
                    both -= (-1) ** k * np.where(
                        tilt**2 * variance < 1e10, np.exp(np.minimum(logs, 0.0)), 0.0
                    )
        both = np.tensordot(
            _WEIGHTS, np.where((distance > 0) & (distance < width), np.nan_to_num(both), 0.0), 1
        )
        return np.where(share >= _TOO_WILD, 1.0, added - both * (share > _TOO_CALM))


class _SettlingMargin:
    """The score may turn more than once, so its least value so far is looked up along the way."""

    def __init__(self, populations: Populations, barrier: Barrier) -> None:
        self._of, self._barrier = populations, barrier
        self._base = barrier.gain * populations.path.columns(populations.first, populations.bend)
        ages = populations.first + populations.bend * np.append(0.0, _LOOKOUTS)[:, None]
        self._least = np.minimum.accumulate(self._normal(ages))

    def _normal(self, ages: Floats) -> Floats:
        of, barrier = self._of, self._barrier
        lever = self._base[:, None] - of.path.columns(ages, of.bend)
        variance = _quadratic(lever, of.covariance[:, :, None], lever) + barrier.gain**2 * of.noise
        mean = barrier.offset + (lever * of.mean[:, None]).sum(axis=0)
        return barrier.side * mean / np.sqrt(np.maximum(variance, _TINY))

    def score(self, ages: Floats) -> Floats:
        since, now = (ages - self._of.first) / self._of.bend, self._normal(ages)
        least = np.take_along_axis(self._least, _LOOKOUTS.searchsorted(since), axis=0)
        return np.where(since < 0, np.maximum(now, least), np.minimum(now, least))
