"""Weighted sums of repairs over age, such as the mean cumulative function, with their robust variance."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property
from lifedata._special import special

FEW_UNITS = 5  # fewer cannot show their own scatter
_ENOUGH_UNITS = 15  # with so many at risk, those that have left do not change the degrees of freedom
_MOST_FRAILTY = 1.0  # that doubt alone may suggest: an exponential law of rates
_RECENT_REPAIRS, _MOST_RISE = 10, 5.0  # an idle stretch may hide so many times the rate of the last repairs


@dataclass(frozen=True)
class Spells:
    """One group's rows, by unit and age. A unit was watched over (begin, end], and had `events` then.

    Step k of the ages is (ages[k - 1], ages[k]]; step 0 is empty.
    """

    begin: Floats
    end: Floats
    events: Floats
    value: Floats  # the events themselves, or their cost
    unit: Ints
    grouped: bool  # the events lie evenly within their spell, and not at its end
    ages: Floats  # rising, with 0 and every beginning and end among them

    @cached_property
    def _first(self) -> Ints:
        return self.ages.searchsorted(self.begin)

    @cached_property
    def _last(self) -> Ints:
        return self.ages.searchsorted(self.end)

    @cached_property
    def lengths(self) -> Floats:
        return np.diff(self.ages, prepend=0.0)

    def _over(self, values: Floats, *, whole: bool = True) -> Floats:
        """For each step, the sum over the spells that cover it; without `whole`, that also go beyond it."""
        stop, size = np.maximum(self._last + whole, self._first + 1), len(self.ages) + 1
        return (np.bincount(self._first + 1, values, size) - np.bincount(stop, values, size)).cumsum()[:-1]

    @cached_property
    def watched(self) -> Floats:
        return self._over(np.ones(len(self.end)))

    def in_steps(self, values: Floats) -> Floats:
        if not self.grouped:
            return np.bincount(self._last, values, len(self.ages))
        covered = self._over(1.0 * (values > 0)) > 0
        return self._over(values / (self.end - self.begin)).clip(0) * self.lengths * covered

    @cached_property
    def rises(self) -> Floats:
        """Of the mean cumulative function."""
        return self.in_steps(self.value) / self.watched.clip(1)

    @cached_property
    def squares(self) -> Floats:
        """The sum of the squares of the single repairs' values, for each step."""
        return self.in_steps(self.value**2 / self.events.clip(1))

    def deviations(self, weight: Floats) -> tuple[Floats, Floats]:
        """A unit's deviation is the weighted sum of its values less those expected of it.

        For each step, the sum over the units of its square so far; and for each unit, the whole of it.
        """
        span, due = (weight * self.lengths).cumsum(), (weight * self.rises).cumsum()
        first, last = self._first, self._last
        rate = self.value / (self.end - self.begin) if self.grouped else 0 * self.value
        own = rate * (span[last] - span[first]) if self.grouped else self.value * weight[last]
        change = own - (due[last] - due[first])
        totals = np.bincount(self.unit, change)
        after = change.cumsum() - (totals.cumsum() - totals)[self.unit]
        before = after - change
        # Within a spell, the deviation is level + rate * span - due.
        level = before - rate * span[first] + due[first]
        parts = (level**2 - before**2, level * rate, rate**2, level, rate, np.ones(len(rate)))
        sums = (self._over(part, whole=False) for part in parts)
        factors = (1, 2 * span, span**2, -2 * due, -2 * span * due, due**2)
        within = sum(part * factor for part, factor in zip(sums, factors, strict=True))
        return (np.bincount(last, after**2 - before**2, len(self.ages)).cumsum() + within).clip(0), totals

    @property
    def units(self) -> int:
        return int(self.unit[-1]) + 1

    @cached_property
    def frailty(self) -> float:
        """The variance of the units' own rates, over the square of their mean; plus its standard error."""
        well = 1.0 * (self.watched >= FEW_UNITS)
        due = (well * self.rises).cumsum()
        expected = np.bincount(self.unit, due[self._last] - due[self._first])
        excess = self.deviations(well)[0][-1] - well @ self.squares
        if not (size := expected @ expected):
            return 0.0
        found = max(excess, 0.0) / size
        error = np.sqrt(2 * ((self.size * expected + found * expected**2) ** 2).sum()) / size
        return float(max(found, min(found + error, _MOST_FRAILTY)))

    @cached_property
    def size(self) -> float:
        """Of a typical repair, as a variance sees it. NaN for costs where there is none."""
        return 1.0 if self.value is self.events else float(self.squares.sum() / self.value.sum())

    @cached_property
    def recent_rate(self) -> float:
        """Of one unit, over the last repairs; inf if there are too few."""
        counts = self.in_steps(self.events)[::-1].cumsum()
        if counts[-1] < _RECENT_REPAIRS:
            return np.inf
        steps = slice(len(counts) - 1 - counts.searchsorted(_RECENT_REPAIRS - 1e-9), None)
        return float((self.rises * self.watched)[steps].sum() / (self.lengths * self.watched)[steps].sum())


@dataclass(frozen=True)
class Rise:
    """Of the mean cumulative function, up to each step that was asked for."""

    estimate: Floats
    variance: Floats
    low: Floats
    high: Floats
    thin: Bools  # in a part of it, a group that has enough units had few at risk


def rise_over(spells: Spells, counted: Bools, steps: Ints, tail: float) -> Rise:
    """Only the `counted` steps add to it. Each bound misses with the chance `tail`."""
    at_risk, units = spells.watched, spells.units
    thin = counted & (at_risk > 0) & (at_risk < FEW_UNITS) & (units >= FEW_UNITS)
    well, share = counted & (at_risk > 0) & ~thin, 1 / at_risk.clip(1)

    def until(values: Floats) -> Floats:
        return values.cumsum()[steps]

    rise, poisson = until(well * spells.rises), until(well * spells.squares * share**2)
    variance, score = poisson, -special.ndtri(tail) + 0 * rise
    if units >= FEW_UNITS:
        typical = np.nan_to_num(poisson / until(well * spells.squares * share**3), nan=units)
        depleted = typical < min(_ENOUGH_UNITS, 0.75 * units)
        variance = spells.deviations(well * share)[0][steps]
        score = -special.stdtrit(np.where(depleted, typical, units) - 1, tail)
        score *= np.where(depleted, np.sqrt(typical / (typical - 1)), 1)
    factor = np.exp(score * np.sqrt(variance) / rise)
    unseen = -np.log(tail) * spells.size * np.maximum.accumulate(well * share)[steps]
    low, high = np.where(rise > 0, rise / factor, 0.0), np.where(rise > 0, rise * factor, unseen)
    # Units that all had the same number show no scatter, but the next may have one more or less.
    alike = (rise > 0) & (variance < 1e-10 * poisson)
    low, high = np.where(alike, (rise - unseen).clip(0), low), np.where(alike, rise + unseen, high)
    if not thin.any():
        return Rise(rise, variance, low, high, np.zeros(len(steps), bool))
    few = _thin_rise(spells, thin, steps, tail)
    total = rise + few.estimate
    low, high = (
        total - np.hypot(rise - low, few.estimate - few.low),
        total + np.hypot(high - rise, few.high - few.estimate),
    )
    return Rise(total, variance + few.variance, low, high, few.thin)


def _thin_rise(spells: Spells, thin: Bools, steps: Ints, tail: float) -> Rise:
    """By Fay and Feuer's gamma bounds for a weighted Poisson sum, widened for units that differ."""
    share = thin / spells.watched.clip(1)
    rise, variance, length, reach = (
        own.cumsum()[steps]
        for own in (
            thin * spells.rises,
            spells.squares * share**2,
            thin * spells.lengths,
            share * spells.lengths,
        )
    )
    weight = spells.size * np.nan_to_num(reach / length)  # of one more repair
    more, wider = rise + weight, variance + weight**2
    low = np.nan_to_num(special.gammaincinv(rise**2 / variance, tail) * variance / rise)
    high = np.nan_to_num(special.gammainccinv(more**2 / wider, tail) * wider / more)
    high = np.where(rise > 0, high, np.fmin(high, _MOST_RISE * spells.recent_rate * length))
    # The few that are left may be better or worse than the rest.
    scatter = spells.frailty * np.nan_to_num(reach / length)
    shape, centre = 1 / scatter.clip(1e-12), np.where(rise > 0, rise, high)
    lucky, unlucky = (np.log(own(shape, tail) / shape) for own in (special.gammaincinv, special.gammainccinv))
    high = np.where(high > 0, centre * np.exp(np.hypot(np.log(high / centre), lucky)), 0.0)
    low = np.where(low > 0, rise * np.exp(-np.hypot(np.log(rise / low), unlucky)), 0.0)
    return Rise(rise, variance + scatter * rise**2, low, high, length > 0)
