"""Redundant units that share their load, or that are checked only now and then."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import Numbers, as_numbers, check_whole
from lifedata.models import CompetingCauses, Exponential, LifeModel, Never, Weibull
from lifedata.models.kernels import log1mexp
from lifedata.models.numerics import Curve, integrate
from lifedata.systems._blocks import Block, Fixed, Share, Structure, as_block, check_number
from lifedata.systems._markov import MOST_STATES, Markov, markov
from lifedata.systems._repair import Repaired
from lifedata.systems._standby import Standby


@public(texts.SYSTEMS)
def load_sharing(rates: Numbers, *, required: int = 1, repair_rate: float = 0, crews: int = 1) -> Markov:
    """Like units that fail faster as fewer of them carry the load.

    Parameters
    ----------
    rates
        Each unit's constant failure rate while all work, after one has failed, and so on to the last number
        that is enough.
    required
        The units that must work. There are len(rates) + required - 1 in all.
    repair_rate
        As for `repairable`. While the system is down, the units left are switched off.

    Returns
    -------
    Markov
        A life model, with `availability()`, `mtbf()` and `state_probabilities()`.

    Examples
    --------
    >>> import lifedata
    >>> round(lifedata.systems.load_sharing([1e-4, 4e-4]).reliability(2000), 6)
    0.891311
    """
    each = as_numbers("rates", rates, MOST_STATES - 1)
    for rate in each.min(), each.max():
        check_number("Each of rates", float(rate), zero=False)
    failed = np.arange(len(each))
    working = len(each) + check_whole("required", required, least=1) - 1 - failed
    repairs = np.minimum(failed + 1, check_whole("crews", crews, least=1)) * check_number(
        "repair_rate", repair_rate
    )
    table = {
        "from": np.r_[failed, failed + 1],
        "to": np.r_[failed + 1, failed],
        "rate": np.r_[working * each, repairs],
    }
    return markov(pd.DataFrame(table), down=[len(each)])


class OutOfScale(ValueError):
    """The checks are so frequent, or so rare, that no digits are left of a chance between two of them."""

    def __init__(self, message: str, always_fails: bool = False) -> None:
        super().__init__(message)
        self.always_fails = always_fails


@public(texts.SYSTEMS)
def inspected(system: Block, every: float, *, as_new: bool = False) -> "Inspected":
    """A system whose failed blocks are found, and mended at once, only at regular checks.

    It is a life model up to its first failure. `unavailability()` is the mean share of the time that it is
    down, if its own failure also waits for the next check.

    Parameters
    ----------
    system
        Any block, such as a `parallel` pair.
    every
        The time between checks.
    as_new
        That each check also renews the blocks that still work. Blocks that age need it.

    Returns
    -------
    LifeModel
        With `availability()` and `unavailability()`.

    Examples
    --------
    >>> import lifedata
    >>> pair = lifedata.systems.parallel([lifedata.Exponential(rate=1e-4)] * 2)
    >>> checked = lifedata.systems.inspected(pair, every=1000)
    >>> round(checked.mean_life(), 1), round(checked.unavailability(), 6)
    (110083.3, 0.003095)
    """
    model, every = as_block(system), check_number("every", every, zero=False)
    if not as_new and isinstance(ageing := next(_ageing(model), None), Fixed):
        raise ValueError(
            "A bare chance would be drawn again at every check. Put it in series outside inspected(), or, if "
            "it is the chance of each interval, pass as_new=True."
        )
    if not as_new and ageing is not None:
        raise ValueError(
            f"{ageing!r} has no constant failure rate, so a check that mends only failures does not leave "
            "it as it was. If each check renews every block, pass as_new=True."
        )
    if not 0 < model.unreliability(every) < 1:
        raise OutOfScale(
            "Between two checks this system never fails, or always does. Check the unit of every=.",
            always_fails=model.unreliability(every) > 0,
        )
    return Inspected(model, every)


def _ageing(model: object) -> Iterator[LifeModel]:
    if isinstance(model, tuple):
        for own in {id(own): own for own in model}.values():
            yield from _ageing(own)
    elif isinstance(model, Structure | Standby | Share | CompetingCauses):
        found = _ageing(tuple(getattr(model, field.name) for field in dataclasses.fields(model)))
        # A spare's chance of starting is rightly drawn at each demand.
        yield from (own for own in found if not (isinstance(model, Standby) and isinstance(own, Fixed)))
    elif isinstance(model, LifeModel) and not isinstance(model, Exponential | Never | Markov):
        yield from [model] * (not (isinstance(model, Weibull) and model.shape == 1))


@dataclass(frozen=True)
class Inspected(LifeModel, Repaired):
    system: LifeModel
    every: float
    _timetables = 1

    @cached_property
    def _log_passed(self) -> float:
        """The chance of lasting from one check to the next."""
        return float(self.system._log_reliability_at(np.array([self.every]))[0])

    def _area(self, curve: Curve, begin: float = 0.0) -> float:
        """Up to the next check."""
        return integrate(curve, begin + (self.every - begin) * np.append(0, np.geomspace(1e-12, 1, 25)))

    def _log_reliability(self, t: Floats) -> Floats:
        checks, since = np.divmod(t, self.every)
        return checks * self._log_passed + self.system._log_reliability_at(since)

    def _log_density(self, t: Floats) -> Floats:
        checks, since = np.divmod(t, self.every)
        return checks * self._log_passed + self.system._log_density_at(since)

    def _log_hazard(self, t: Floats) -> Floats:
        return self.system._log_hazard_at(t % self.every)

    def _log_never(self) -> float:
        return -np.inf

    def _final_hazard(self) -> float:
        """Its mean from check to check, since it has no limit."""
        return -self._log_passed / self.every

    def _mean(self) -> float:
        return self._area(self.system.reliability) / -np.expm1(self._log_passed)

    def _sd(self) -> float:
        """The checks passed have a geometric law, and the rest of the life is independent of them."""
        failed = -np.expm1(self._log_passed)

        def later(t: Floats) -> Floats:
            return (1 - self.system.unreliability(t) / failed).clip(0)

        within = self._area(lambda t: 2 * t * later(t)) - self._area(later) ** 2
        return np.sqrt(self.every**2 * (1 - failed) / failed**2 + within)

    def _remaining(self, given: Floats) -> Floats:
        since = given % self.every
        ahead = np.array([self._area(self.system.reliability, own) for own in since])
        return (ahead + np.exp(self._log_passed) * self._mean()) / self.system.reliability(since)

    def _log_availability(self, times: Floats) -> Floats:
        logs = self.system._log_reliability_at(np.where(times < np.inf, times, 0.0) % self.every)
        down = self._area(self.system.unreliability) / self.every
        mean = np.log1p(-down) if down < 0.5 else np.log(self._area(self.system.reliability) / self.every)
        return np.where(times < np.inf, logs, mean)

    def _log_frequency(self) -> float:
        return float(log1mexp(np.array(self._log_passed)) - np.log(self.every))
