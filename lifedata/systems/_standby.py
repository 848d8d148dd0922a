"""Active units that share spares, which wait cold or warm behind a switch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifedata._arrays import Floats
from lifedata._options import check_whole
from lifedata._special import special
from lifedata.models import Exponential, LifeModel
from lifedata.models.kernels import log1mexp
from lifedata.systems._blocks import Block, as_block, check_number, from_both_tails
from lifedata.systems._densities import Density, TooRough, density_of, edges_for, log_sum_density, tabulate

MOST_CONVOLVED_SPARES, MOST_SPARES, ACCURACY = 30, 100_000, 1e-6
_CELLS_AT_ONCE = 10**6


def standby(
    unit: Block, spares: int = 1, active: int = 1, dormant_rate: float = 0, switch: float = 1
) -> LifeModel:
    """`active` units that are all needed, and `spares` that replace them as they fail.

    A waiting spare fails at the constant `dormant_rate` and is otherwise as new. Each changeover succeeds
    with the chance `switch`; if it does not, the system fails. A unit that fails at age 0 has failed to
    start, and the next is tried.

    >>> import lifedata
    >>> round(lifedata.systems.standby(lifedata.Weibull(scale=1000, shape=2)).reliability(1500), 6)
    0.634187
    """
    options = (
        check_whole("spares", spares, least=0, most=MOST_SPARES),
        check_whole("active", active, least=1, most=10**9),
        check_number("dormant_rate", dormant_rate),
        check_number("switch", switch, most=1),
    )
    model = as_block(unit)
    if isinstance(model, Exponential):
        return ExponentialStandby(model, *options)
    if model.unreliability(np.inf) == model.unreliability(0):
        raise ValueError(
            "A standby unit needs a life: some must fail after age 0. For a bare chance, use parallel()."
        )
    if dormant_rate and active > 1:
        raise ValueError("Warm spares shared by several active units need an exponential unit.")
    if model._start > 0 and (dormant_rate or active > 1 or switch < 1):
        raise ValueError("A unit with a failure-free life needs cold spares, a sure switch and active=1.")
    if spares > MOST_CONVOLVED_SPARES:
        raise ValueError(
            f"Units that are not exponential may have at most {MOST_CONVOLVED_SPARES} spares: see spares()."
        )
    system = ConvolvedStandby(model, *options)
    try:
        with np.errstate(all="ignore"):
            error = abs(np.expm1(np.logaddexp.reduce(system._log_shares)))
    except TooRough:
        error = np.inf
    if not error < ACCURACY:
        raise ValueError(
            f"The density of {model!r} is too rough to convolve accurately. Use a smoother model."
        )
    return system


@dataclass(frozen=True)
class Standby(LifeModel):
    unit: LifeModel
    spares: int
    active: int
    dormant_rate: float
    switch: float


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
    def _start(self) -> float:
        return max(self.unit._start, 0.0) * (self.spares + 1)

    @cached_property
    def _calls(self) -> list[_Calls]:
        """For the first spare and so on, to the one that is not there; with failure-free lives left out."""
        free = max(self.unit._start, 0.0)
        first = _Calls(
            log1mexp(self.unit._log_reliability_at(np.array([free])))[0], density_of(self.unit, free)
        )
        calls = [first]
        for _ in range(self.spares):
            calls.append(self._next(calls[-1], first))
        return calls

    def _log_dormancy(self, u: Floats) -> Floats:
        """The log chance that a waiting spare is still sound."""
        return -self.dormant_rate * np.exp(u) if self.dormant_rate else np.zeros(u.shape)

    def _next(self, calls: _Calls, life: _Calls) -> _Calls:
        """The spare is found dead, or it is switched in and fails, at once or later."""
        switch, sound = np.log(self.switch), self._finding_it_sound(calls)

        def curve(u: Floats) -> Floats:
            ways = [
                log_sum_density(sound, life.later, u),
                sound(u) + life.at_once,
                life.later(u) + calls.at_once,
            ]
            return np.logaddexp(
                switch + np.logaddexp.reduce(ways), calls.later(u) + log1mexp(self._log_dormancy(u))
            )

        parts = [life.later] * bool(calls.at_once > -np.inf) + [calls.later] * bool(
            self.dormant_rate or life.at_once > -np.inf
        )
        return _Calls(
            calls.at_once + switch + life.at_once, tabulate(curve, edges_for(parts, [(sound, life.later)]))
        )

    def _finding_it_sound(self, calls: _Calls) -> Density:
        if not self.dormant_rate:
            return calls.later
        return tabulate(lambda u: calls.later(u) + self._log_dormancy(u), calls.later.edges)

    @cached_property
    def _log_kept_for_ever(self) -> Floats:
        """For each number of spares, the log chance that a position draws so many and then never fails."""
        never = self.unit._log_never()
        if never == -np.inf:
            return np.full(self.spares + 1, never)
        sound = [np.logaddexp(own.at_once, self._finding_it_sound(own).log_mass) for own in self._calls[:-1]]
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
            return self._log_fatal(calls, self._log_dormancy(u)) + np.log(self.active)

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
        return self.active * self.unit._final_hazard()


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
