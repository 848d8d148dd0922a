"""Active units that share spares, which wait cold or warm behind a switch."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._labels import in_order_of
from lifedata._options import Numbers, as_numbers, check_whole
from lifedata._special import special
from lifedata.models import Exponential, LifeModel
from lifedata.models.kernels import log1mexp
from lifedata.systems._blocks import Block, Blocks, as_block, check_number, from_both_tails, named_blocks
from lifedata.systems._densities import Density, TooRough, density_of, edges_for, log_sum_density, tabulate
from lifedata.systems._structures import series

MOST_CONVOLVED_SPARES, MOST_SPARES, ACCURACY = 30, 100_000, 1e-6
_CELLS_AT_ONCE = 10**6


@public(texts.SYSTEMS)
def standby(
    unit: Block | Blocks,
    spares: int = 1,
    active: int = 1,
    dormant_rate: Numbers = 0,
    switch: float = 1,
    *,
    start: Numbers = 1,
) -> LifeModel:
    """`active` units that are all needed, and `spares` that replace them as they fail.

    Parameters
    ----------
    unit
        One block; or a list of unlike ones, which take over in that order. Then leave `spares` out.
    spares
        The number of waiting units.
    active
        The number of running units.
    dormant_rate
        The constant rate at which a waiting spare fails. It is otherwise as new.
    switch
        The chance that a changeover succeeds. If it does not, the system fails.
    start
        The chance that a spare starts. If it does not, or fails at age 0, the next is tried. This and
        `dormant_rate` may be lists, with a value for each spare, or for each unit with the first.

    Returns
    -------
    LifeModel
        It can be a block of another system.

    Examples
    --------
    >>> import lifedata
    >>> mains, generator = lifedata.Weibull(scale=1000, shape=2), lifedata.Weibull(scale=500, shape=1.5)
    >>> round(lifedata.systems.standby(mains).reliability(1500), 6)
    0.634187
    >>> round(lifedata.systems.standby([mains, generator]).reliability(1000), 6)
    0.70304
    """
    spares, active = (
        check_whole("spares", spares, least=0, most=MOST_SPARES),
        check_whole("active", active, least=1, most=10**9),
    )
    switch = check_number("switch", switch, most=1)
    if isinstance(unit, list | tuple | Mapping | pd.Series):
        models = named_blocks(unit)[1]
        if active != 1 or spares not in (1, len(models) - 1):
            raise ValueError(
                "A list of units is one that runs and its spares. Leave spares= and active= out."
            )
    else:
        models = (as_block(unit),) * (spares + 1)
    rates, chances = (
        _for_each("dormant_rate", in_order_of("dormant_rate", dormant_rate, unit, spare=1), len(models), 0),
        _for_each("start", in_order_of("start", start, unit, spare=1), len(models), 1),
    )
    if chances.max() > 1 or not chances.all():
        raise ValueError("start is a chance above 0 and at most 1.")
    model, waiting = models[0], float(rates[-1])
    alike = (
        all(own is model or own == model for own in models)
        and (chances == 1).all()
        and (rates[1:] == waiting).all()
    )
    if alike and isinstance(model, Exponential):
        return ExponentialStandby(model, len(models) - 1, active, waiting, switch)
    if len(models) - 1 > MOST_CONVOLVED_SPARES:
        raise ValueError(
            f"Units that are not exponential and alike may have at most {MOST_CONVOLVED_SPARES} spares: see "
            "spares()."
        )
    if any(own.unreliability(np.inf) == own.unreliability(0) for own in models):
        raise ValueError(
            "A standby unit needs a life: some must fail after age 0. For a bare chance, use start= or "
            "parallel()."
        )
    if active > 1 and (waiting or not alike):
        raise ValueError(
            "With several active units, start= is not available, and warm spares need an exponential unit. "
            "Give each active unit its own spares, in a series."
        )
    if alike:
        if model._start > 0 and (waiting or active > 1 or switch < 1):
            raise ValueError("A unit with a failure-free life needs cold spares, a sure switch and active=1.")
        return _checked(ConvolvedStandby(model, len(models) - 1, active, waiting, switch))
    first, *later = (
        own if chance == 1 else series([chance, own])
        for own, chance in zip(models, chances.tolist(), strict=True)
    )
    return _checked(
        ConvolvedStandby(
            first,
            len(later),
            1,
            float(rates[1:].max(initial=0)),
            switch,
            tuple(later),
            tuple(rates[1:].tolist()),
        )
    )


def _for_each(name: str, values: Numbers, units: int, first: float) -> Floats:
    """A value for each unit. That of the `first`, which does not wait, may be left out."""
    if np.array(values, object).ndim == 0:
        return np.append(first, np.full(units - 1, check_number(name, values)))
    numbers = np.array([check_number(name, own) for own in as_numbers(name, values).tolist()])
    if len(numbers) not in (units - 1, units):
        raise ValueError(f"{name} must be one number, or have one for each of the {units - 1} spares.")
    return numbers if len(numbers) == units else np.append(first, numbers)


def _checked(system: "ConvolvedStandby") -> LifeModel:
    try:
        with np.errstate(all="ignore"):
            error = abs(np.expm1(np.logaddexp.reduce(system._log_shares)))
    except TooRough:
        error = np.inf
    if not error < ACCURACY:
        raise ValueError(
            f"The density of {system.unit!r}{', or of a spare,' * bool(system.unlike)} is too rough to "
            "convolve accurately. Use a smoother model."
        )
    return system


@dataclass(frozen=True)
class Standby(LifeModel):
    unit: LifeModel
    spares: int
    active: int
    dormant_rate: float
    switch: float
    # Each spare and its dormant rate, if they are not all like the unit.
    unlike: tuple[LifeModel, ...] = field(default=(), repr=False)
    dormant_rates: tuple[float, ...] = field(default=(), repr=False)

    @property
    def is_cold_and_alike(self) -> bool:
        return not self.dormant_rate and not self.unlike


@dataclass(frozen=True)
class ExponentialStandby(Standby):
    unit: Exponential

    def _curves(self, t: Floats) -> tuple[Floats, Floats]:
        """The logs of reliability and density."""
        chunks = np.array_split(t, 1 + len(t) * (self.spares + 1) // _CELLS_AT_ONCE)
        alive, density = np.hstack([self._by_states(ages) for ages in chunks])
        return alive, density

    def _by_states(self, t: Floats) -> tuple[Floats, Floats]:
        load, gone = self.active * self.unit.rate, np.arange(self.spares + 1.0)[:, None]
        waiting = (self.spares - gone) * self.dormant_rate
        ways = np.vstack([[0.0], np.log((load * self.switch + waiting[:-1]) / gone[1:]).cumsum(axis=0)])
        elapsed = -np.expm1(-self.dormant_rate * t) / self.dormant_rate if self.dormant_rate else t
        states = ways + special.xlogy(gone, elapsed) - (load + waiting) * t
        fatal = np.log(load * np.where(gone == self.spares, 1.0, 1 - self.switch))
        return np.logaddexp.reduce(states), np.logaddexp.reduce(states + fatal)

    @cached_property
    def _early(self) -> Density:
        """The density up to the mean life and beyond, whose integral keeps the digits that 1 - R loses."""
        edges = np.log(self._mean()) + np.array([-690, -200, -60, -20, -6, -2, -0.5, 0, 0.5, 2])
        return tabulate(lambda u: self._log_density(np.exp(u)) + u, np.unique(edges.clip(-700)))

    def _log_reliability(self, t: Floats) -> Floats:
        alive = self._curves(t)[0]
        early = alive > -0.01
        if early.any():
            alive[early] = from_both_tails(alive[early], self._early.log_below(np.log(t[early])))
        return alive

    def _log_density(self, t: Floats) -> Floats:
        return self._curves(t)[1]

    def _draw(self, n: int, random: np.random.Generator) -> Floats:
        load, lives, running = self.active * self.unit.rate, np.zeros(n), np.ones(n, dtype=bool)
        for waiting in np.arange(self.spares, -1, -1) * self.dormant_rate:
            lives += running * random.exponential(1 / (load + waiting), n)
            running &= random.random(n) * (load + waiting) < load * self.switch + waiting
        return lives

    def _log_never(self) -> float:
        return -np.inf

    def _final_hazard(self) -> float:
        return self.active * self.unit.rate

    def _mean(self) -> float:
        load, waiting = self.active * self.unit.rate, np.arange(self.spares, -1, -1) * self.dormant_rate
        onward = (load * self.switch + waiting) / (load + waiting)
        return float(np.append(1.0, onward[:-1].cumprod()) @ (1 / (load + waiting)))


@dataclass(frozen=True)
class _Calls:
    """When a position calls for a given spare: at once, with a log chance, or later, with a density."""

    at_once: float
    later: Density

    @property
    def log_chance(self) -> float:
        return np.logaddexp(self.at_once, self.later.log_mass)


@dataclass(frozen=True)
class ConvolvedStandby(Standby):
    """Each position's calls for spares are convolved in turn.

    Reliability is the integral of the fatal ones.
    """

    @property
    def _units(self) -> tuple[LifeModel, ...]:
        return self.unit, *(self.unlike or [self.unit] * self.spares)

    def _free_life(self, unit: LifeModel) -> float:
        """It is left out of the tables where it only delays every later event."""
        return max(unit._start, 0.0) * (not self.dormant_rate and self.switch == 1)

    @property
    def _start(self) -> float:
        return sum(map(self._free_life, self._units))

    @cached_property
    def _calls(self) -> list[_Calls]:
        """For the first spare and so on, to the one that is not there."""
        lives = {
            key: _Calls(log1mexp(own._log_reliability_at(np.array([free])))[0], density_of(own, free))
            for key, own in {id(own): own for own in self._units}.items()
            for free in [self._free_life(own)]
        }
        calls = [lives[id(self.unit)]]
        for spare, unit in enumerate(self._units[1:]):
            calls.append(self._next(calls[-1], lives[id(unit)], spare))
        return calls

    def _dormant(self, spare: int) -> float:
        return self.dormant_rates[spare] if self.unlike else self.dormant_rate

    def _log_dormancy(self, u: Floats, spare: int) -> Floats:
        """The log chance that a waiting spare is still sound."""
        return -rate * np.exp(u) if (rate := self._dormant(spare)) else np.zeros(u.shape)

    def _next(self, calls: _Calls, life: _Calls, spare: int) -> _Calls:
        """The spare is found dead, or it is switched in and fails, at once or later."""
        switch, sound = np.log(self.switch), self._finding_it_sound(calls, spare)

        def curve(u: Floats) -> Floats:
            ways = [
                log_sum_density(sound, life.later, u),
                sound(u) + life.at_once,
                life.later(u) + calls.at_once,
            ]
            return np.logaddexp(
                switch + np.logaddexp.reduce(ways), calls.later(u) + log1mexp(self._log_dormancy(u, spare))
            )

        parts = [life.later] * bool(calls.at_once > -np.inf) + [calls.later] * bool(
            self._dormant(spare) or life.at_once > -np.inf
        )
        return _Calls(
            calls.at_once + switch + life.at_once, tabulate(curve, edges_for(parts, [(sound, life.later)]))
        )

    def _finding_it_sound(self, calls: _Calls, spare: int) -> Density:
        if not self._dormant(spare):
            return calls.later
        return tabulate(lambda u: calls.later(u) + self._log_dormancy(u, spare), calls.later.edges)

    @cached_property
    def _log_kept_for_ever(self) -> Floats:
        """For each number of spares, the log chance that a position draws so many and then never fails."""
        never = np.array([own._log_never() for own in self._units])
        if (never == -np.inf).all():
            return never
        sound = [
            np.logaddexp(own.at_once, self._finding_it_sound(own, spare).log_mass)
            for spare, own in enumerate(self._calls[:-1])
        ]
        return never + np.append(0.0, np.log(self.switch) + np.array(sound))

    def _log_running(self, u: Floats) -> Floats:
        """For each number of cold spares, the log chance that a position runs on having drawn so many."""
        below = np.array([np.logaddexp(own.at_once, own.later.log_below(u)) for own in self._calls])
        above = np.array([own.later.log_above(u) for own in self._calls])
        switch = np.log(self.switch)
        # Those switched in so far less those failed so far, or the same of those to come if fewer.
        early = _log_difference(below[:-1] + switch, below[1:])
        to_come = np.logaddexp(above[1:], self._log_kept_for_ever[1:, None])
        late = _log_difference(to_come, above[:-1] + switch)
        return np.vstack(
            [self.unit._log_reliability_at(np.exp(u)), np.where(below[:-1] + switch < to_come, early, late)]
        )

    def _log_fatal(self, calls: Floats, dormancy: Floats | float) -> Floats:
        """Of calls by the number of spares gone: those that meet a failed switch or find none."""
        return np.logaddexp.reduce([*(calls[:-1] + np.log1p(-self.switch) + dormancy), calls[-1]])

    @cached_property
    def _failures(self) -> Density:
        parts = [own.later for own in self._calls]
        if self.active == 1 and self.switch == 1:
            return parts[-1]

        def curve(u: Floats) -> Floats:
            calls = np.array([part(u) for part in parts])
            if self.active > 1:
                calls = _log_product(_log_powers(self._log_running(u), self.active - 1)[0], calls)
            dormancy = np.array([self._log_dormancy(u, spare) for spare in range(self.spares)]).reshape(
                -1, len(u)
            )
            return self._log_fatal(calls, dormancy) + np.log(self.active)

        return tabulate(curve, edges_for(parts, []))

    @cached_property
    def _log_shares(self) -> tuple[float, float, float]:
        """The systems that fail at once, later and never, which must add up to 1."""
        at_once = np.array([[own.at_once] for own in self._calls])
        if self.active > 1:  # as if the positions were started one after another
            at_once = _log_product(
                _log_powers(self._log_running(np.array([-np.inf])), self.active)[1], at_once
            )
        never = np.logaddexp.reduce(_log_powers(self._log_kept_for_ever[:, None], self.active)[0])
        return self._log_fatal(at_once, 0.0)[0], self._failures.log_mass, never[0]

    def _log_reliability(self, t: Floats) -> Floats:
        u, (at_once, _, never) = np.log(t - self._start), self._log_shares
        failed = np.logaddexp(at_once, self._failures.log_below(u))
        return -np.logaddexp(0.0, failed - np.logaddexp(never, self._failures.log_above(u)))

    def _log_density(self, t: Floats) -> Floats:
        # At the very start, the limit is read off two ages just after it.
        u = np.append(np.log(t - self._start), [-700, -690])
        logs = self._failures(u) - u
        rising = logs[-1] - logs[-2]
        limit = logs[-1] if abs(rising) < 1e-4 else np.inf if rising < 0 else -np.inf
        return np.where(t > self._start, logs[:-2], limit)

    def _log_never(self) -> float:
        at_once, later, never = self._log_shares
        return -np.logaddexp(0.0, np.logaddexp(at_once, later) - never)

    def _final_hazard(self) -> float:
        return self.active * min(own._final_hazard() for own in self._units)


def _log_difference(larger: Floats, smaller: Floats) -> Floats:
    return np.where(larger > smaller, larger + log1mexp(np.minimum(smaller - larger, 0.0)), -np.inf)


def _log_powers(polynomial: Floats, exponent: int) -> tuple[Floats, Floats]:
    """A polynomial to a power, and the sum of its lower powers, by repeated squaring."""
    power, lower = np.full((2, *polynomial.shape), -np.inf)
    power[0] = 0.0
    for bit in f"{exponent:b}":
        power, lower = _log_product(power, power), np.logaddexp(lower, _log_product(lower, power))
        if bit == "1":
            power, lower = _log_product(power, polynomial), np.logaddexp(lower, power)
    return power, lower


def _log_product(first: Floats, second: Floats) -> Floats:
    """Of two polynomials, given and cut off as the logs of their coefficients."""
    return np.array([np.logaddexp.reduce(first[: j + 1] + second[j::-1]) for j in range(len(first))])
