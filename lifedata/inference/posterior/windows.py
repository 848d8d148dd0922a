"""Where many one-peaked densities have their mass. The searches use values only, and are batched."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.core.roots import solve_increasing

# The log of density `members[k]` at `x[k]`, up to a constant. A member may be named several times.
LogDensity: TypeAlias = Callable[[Floats, Ints], Floats]

DEPTH = 20.0  # the fall in log density at a window's ends, which leaves out a share of about 1e-9
_DEPTH_SLACK = 0.2  # on the log of that fall
_NEAR_PEAK = 0.3  # in standard deviations
_PROBE = 0.3  # the step of the differences, in guessed standard deviations
_WALL = 4.0  # times narrower than was guessed
_NORMAL_REACH = 0.15  # a density whose ends are within this share of a normal law's has no long tail
_FARTHEST = 12.0  # the log of the reach, in standard deviations, beyond which a density has no end
_STRAIGHT = 1e3  # a unit this many times the reach leaves sinh a straight line


@dataclass(frozen=True)
class Peak:
    """The normal law that matches each density near its top. NaN where there is none."""

    centre: Floats
    width: Floats
    height: Floats

    @property
    def log_mass(self) -> Floats:
        return self.height + np.log(self.width)


@dataclass(frozen=True)
class Window:
    """Places from -1 to 1 stand for x = centre + unit * sinh(...), which draws in the long tails."""

    centre: Floats
    unit: Floats
    begin: Floats
    end: Floats

    @property
    def found(self) -> Bools:
        return np.isfinite(self.end - self.begin)

    @property
    def straight(self) -> Bools:
        return self.end - self.begin < 10 / _STRAIGHT

    def take(self, members: Ints) -> "Window":
        return Window(self.centre[members], self.unit[members], self.begin[members], self.end[members])

    @staticmethod
    def of_normal(peak: Peak) -> "Window":
        end = np.full(len(peak.centre), 1 / _STRAIGHT) + 0 * peak.centre
        return Window(peak.centre, _STRAIGHT * np.sqrt(2 * DEPTH) * peak.width, -end, end)

    def _angles(self, places: Floats) -> Floats:
        return self.begin[:, None] + (self.end - self.begin)[:, None] * (places + 1) / 2

    def at(self, places: Floats) -> Floats:
        """(members, places)."""
        return self.centre[:, None] + self.unit[:, None] * np.sinh(self._angles(places))

    def log_stretch(self, places: Floats) -> Floats:
        """The log of the derivative of `at`."""
        return np.log((self.unit * (self.end - self.begin) / 2)[:, None] * np.cosh(self._angles(places)))

    def place_of(self, x: Floats) -> Floats:
        """The inverse of `at`."""
        angles = np.arcsinh((x - self.centre[:, None]) / self.unit[:, None])
        return 2 * (angles - self.begin[:, None]) / (self.end - self.begin)[:, None] - 1


def values_at(density: LogDensity, x: Floats) -> Floats:
    """For `x` of the shape (members, points); NaN where x is."""
    values = np.full(x.shape, np.nan)
    members, points = np.isfinite(x).nonzero()
    if len(members):
        values[members, points] = density(x[members, points], members)
    return values


def find_peak(density: LogDensity, start: Floats, width: Floats, within: float = _NEAR_PEAK) -> Peak:
    """`width` is a guess at the standard deviation. A parabola is trusted `within` so many of them."""
    centre, spread, height = np.full((3, len(start)), np.nan)

    def descent(x: Floats, members: Ints) -> tuple[Floats, Floats]:
        step = _PROBE * width[members]
        points = x[:, None] + step[:, None] * np.array([-1, 0, 1])
        before, here, after = density(points.ravel(), members.repeat(3)).reshape(-1, 3).T
        fall, bend = (before - after) / 2, 2 * here - before - after
        near = (bend > 0) & (fall**2 < within**2 * bend)
        done = members[near]
        centre[done], spread[done] = (x - step * fall / bend)[near], (step / np.sqrt(bend))[near]
        height[done] = (here + fall**2 / (2 * bend))[near]
        # On the scale of asinh, one Newton step crosses a wall that falls as exp(-exp(x)).
        wall = bend > (_WALL * _PROBE) ** 2
        value = np.where(wall, np.arcsinh(fall / _PROBE), fall / _PROBE)
        slope = bend / step / np.hypot(_PROBE, fall * wall)
        overflow = ~np.isfinite(fall + bend)
        back = np.where(x == start[members], np.nan, np.sign(x - start[members]))
        return np.where(near, 0.0, np.where(overflow, back, value)), np.where(overflow, np.inf, slope)

    solve_increasing(descent, start, 3 * width)
    return Peak(centre, spread, height)


def find_window(density: LogDensity, peak: Peak, depth: float = DEPTH) -> Window:
    """Its ends are NaN where the density does not die away."""
    size = len(peak.centre)
    owner, side = np.tile(np.arange(size), 2), np.repeat([-1.0, 1.0], size)
    reach = np.full(2 * size, np.nan)
    last_try, last_gap = np.full((2, 2 * size), np.nan)

    def excess(log_reach: Floats, tasks: Ints) -> tuple[Floats, Floats]:
        own = owner[tasks]
        distance = peak.width[own] * np.exp(log_reach)
        fall = peak.height[own] - density(peak.centre[own] + side[tasks] * distance, own)
        gap = np.log(np.nan_to_num(fall, nan=np.inf).clip(1e-3, 1e30) / depth)
        near = np.abs(gap) < _DEPTH_SLACK
        reach[tasks[near]] = distance[near]
        # The fall grows as a power of the reach: the second for a normal law, or as the last two tries show.
        power = np.nan_to_num((gap - last_gap[tasks]) / (log_reach - last_try[tasks]), nan=2.0)
        last_try[tasks], last_gap[tasks] = log_reach, gap
        endless = (log_reach > _FARTHEST) & (gap < 0)
        return np.where(near | endless, 0.0, gap), np.maximum(power, 0.5)

    solve_increasing(excess, np.log(2 * depth) / 2 + 0 * peak.width[owner])
    before, after = reach.reshape(2, size)
    normal = (np.abs(reach / (np.sqrt(2 * depth) * peak.width[owner]) - 1) < _NORMAL_REACH).reshape(2, size)
    unit = np.minimum(before, after) * np.where(normal.all(axis=0), _STRAIGHT, 0.5)
    return Window(peak.centre, unit, -np.arcsinh(before / unit), np.arcsinh(after / unit))
