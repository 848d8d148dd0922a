"""Repairable systems as Markov chains."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifedata._arrays import Bools, Floats
from lifedata._help import public, texts
from lifedata._options import check_whole
from lifedata.models import LifeModel
from lifedata.models.numerics import Curve, first_age
from lifedata.records.columns import checked_numbers
from lifedata.systems._blocks import check_number, from_both_tails
from lifedata.systems._repair import Repaired, times_since_start

if TYPE_CHECKING:
    from lifedata.systems._chains import SparseRows

MOST_STATES = 200_000


def _chains() -> ModuleType:
    """Loaded on first use, since sparse linear algebra is slow to import."""
    import lifedata.systems._chains as chains

    return chains


_LOG_NEAR_UNDERFLOW = -500.0


@public(texts.SYSTEMS)
def markov(
    transitions: pd.DataFrame | Iterable[tuple[Hashable, Hashable, float]],
    *,
    down: Iterable[Hashable],
    start: Hashable = None,
) -> "Markov":
    """A system from its transitions.

    Parameters
    ----------
    transitions
        Rows of (from, to, rate), or a frame with columns of those names.
    down
        The states in which it does not work.
    start
        The state in which it begins. By default, the first that is named.

    Returns
    -------
    Markov
        A life model, with `availability()`, `mtbf()` and `state_probabilities()`.

    Examples
    --------
    >>> import lifedata
    >>> pump = lifedata.systems.markov([("up", "failed", 0.01), ("failed", "up", 0.99)], down=["failed"])
    >>> round(pump.availability(), 6), round(pump.mean_life(), 6)
    (0.99, 100.0)
    """
    from scipy import sparse

    names = ["from", "to", "rate"]
    try:
        if isinstance(transitions, pd.DataFrame):
            table = transitions.rename(columns=lambda label: str(label).strip().lower())[names]
        else:
            table = pd.DataFrame(list(transitions), columns=names, dtype=object)
    except (KeyError, ValueError, TypeError):
        raise ValueError(
            "transitions must be rows of (from, to, rate), or a frame with those columns."
        ) from None
    rates = checked_numbers(table["rate"], "rate")
    codes, labels = pd.factorize(table[names[:2]].to_numpy(dtype=object).ravel())
    begin, end, states = codes[::2], codes[1::2], tuple(labels)
    if not 0 < len(states) <= MOST_STATES or (codes < 0).any() or (begin == end).any():
        raise ValueError(
            f"Each transition must join two different states, of which there may be {MOST_STATES:,}."
        )
    number, failed = (
        {state: k for k, state in enumerate(states)},
        [down] if isinstance(down, str) or not isinstance(down, Iterable) else list(down),
    )
    first = states[0] if start is None else start
    unknown = [state for state in (*failed, first) if state not in number]
    if unknown or not failed:
        raise ValueError(f"down and start must name states of the transitions; these are not: {unknown}.")
    matrix = sparse.csr_matrix((rates, (begin, end)), shape=(len(states),) * 2)
    matrix.eliminate_zeros()
    up = ~np.isin(np.arange(len(states)), [number[state] for state in failed])
    return Markov(states, matrix, up, (np.arange(len(states)) == number[first]).astype(float))


@public(texts.SYSTEMS)
def repairable(
    *,
    failure_rate: float,
    repair_rate: float,
    units: int = 1,
    required: int = 1,
    dormant_rate: float | None = None,
    crews: int = 1,
    fail_while_down: bool = True,
    common_cause: float = 0,
) -> "Markov":
    """Like units, of which `required` must work, mended by `crews`. A state is the number of failed units.

    Parameters
    ----------
    failure_rate
        The constant failure rate of a running unit.
    units
        The units in all.
    dormant_rate
        The failure rate of a waiting spare: 0 is cold. By default spares are hot.
    fail_while_down
        False switches off the units that are left while the system is down.

    Returns
    -------
    Markov
        A life model, with `availability()`, `mtbf()` and `state_probabilities()`.

    Examples
    --------
    >>> import lifedata
    >>> pair = lifedata.systems.repairable(failure_rate=0.002, repair_rate=0.2, units=2)
    >>> round(pair.mean_life()), round(pair.unavailability(), 6)
    (25750, 0.000196)
    """
    running, mending = (
        check_number("failure_rate", failure_rate, zero=False),
        check_number("repair_rate", repair_rate),
    )
    waiting = running if dormant_rate is None else check_number("dormant_rate", dormant_rate)
    if not check_whole("required", required, least=1) <= check_whole("units", units, least=1) < MOST_STATES:
        raise ValueError(f"required must be at most units, and units below {MOST_STATES:,}.")
    share, fatal = check_number("common_cause", common_cause, most=1), units - required + 1
    failed = np.arange(units if fail_while_down or share else fatal)
    needed, exposed = np.minimum(units - failed, required), fail_while_down | (failed < fatal)
    failing = (1 - share) * exposed * (needed * running + (units - failed - needed) * waiting)
    repairs = np.minimum(failed + 1, check_whole("crews", crews, least=1)) * mending
    struck = failed[exposed & (share > 0)]
    table = {
        "from": np.r_[failed, failed + 1, struck],
        "to": np.r_[failed + 1, failed, 0 * struck + units],
        "rate": np.r_[failing, repairs, 0 * struck + share * running],
    }
    return markov(pd.DataFrame(table), down=range(fatal, len(failed) + 1))


@dataclass(frozen=True, eq=False, repr=False)
class Markov(LifeModel, Repaired):
    """What `markov` and `repairable` return. As a life model it lasts until the first system failure.

    >>> import lifedata
    >>> unit = lifedata.systems.repairable(failure_rate=0.01, repair_rate=0.09)
    >>> round(unit.availability(10), 4), round(unit.reliability(10), 4)
    (0.9368, 0.9048)
    """

    _states: tuple[Hashable, ...]
    _rates: "SparseRows"
    _up: Bools
    _first: Floats

    def __repr__(self) -> str:
        return f"<Markov chain of {len(self._states):,} states>"

    @public(texts.SYSTEMS)
    def state_probabilities(self, t: ArrayLike | None = None) -> pd.DataFrame:
        """A row for each time and state; the long run has the time inf.

        Parameters
        ----------
        t
            Times since the start. By default, the long run.

        Returns
        -------
        DataFrame
            With `time`, `state` and `probability`.

        Examples
        --------
        >>> import lifedata
        >>> lifedata.systems.repairable(failure_rate=1, repair_rate=9).state_probabilities()
           time  state  probability     up
        0   inf      0          0.9   True
        1   inf      1          0.1  False
        """
        times = times_since_start(t).ravel()
        return pd.DataFrame(
            {
                "time": times.repeat(len(self._up)),
                "state": list(self._states) * len(times),
                "probability": self._chances(times).ravel(),
                "up": np.tile(self._up, len(times)),
            }
        )

    def _log_availability(self, times: Floats) -> Floats:
        chances = self._chances(times)
        return from_both_tails(np.log(chances @ self._up), np.log(chances @ ~self._up))

    def _log_frequency(self) -> float:
        return float(np.log(self._long_run[self._up] @ _chains().restricted(self._rates, self._up)[1]))

    def _chances(self, times: Floats) -> Floats:
        result, finite = np.empty((len(times), len(self._up))), times < np.inf
        if not finite.all():
            result[~finite] = self._long_run
        if finite.any():
            with np.errstate(all="ignore"):
                result[finite] = _chains().transient(
                    self._rates, 0 * self._first, self._first, times[finite]
                )[:, :-1]
        return result

    @cached_property
    def _long_run(self) -> Floats:
        with np.errstate(all="ignore"):
            return _chains().long_run(self._rates, self._first)

    @cached_property
    def _while_up(self) -> tuple["SparseRows", Floats, Floats]:
        """The rates, exits and start among the up states that are reached before the first failure."""
        rates, exits = _chains().restricted(self._rates, self._up)
        seen = _chains().reachable(rates, self._first[self._up] > 0)
        return _chains().restricted(rates, seen)[0], exits[seen], self._first[self._up][seen]

    def _near_tail(self, t: Floats) -> tuple[Floats, Floats]:
        """The log reliability and the hazard, until the reliability underflows."""
        chances = _chains().transient(*self._while_up, t)
        alive = chances[:, :-1].sum(axis=1)
        log_alive = np.where(chances[:, -1] < 0.5, np.log1p(-chances[:, -1]), np.log(alive))
        return log_alive, chances[:, :-1] @ self._while_up[1] / alive

    def _tail(self, t: Floats) -> tuple[Floats, Floats]:
        log_alive, hazard = self._near_tail(t)
        far = log_alive < _LOG_NEAR_UNDERFLOW - 1
        if far.any() and self._while_up[2].any():
            log_alive[far], hazard[far] = _chains().far_transient(*self._while_up, t[far], self._reach)
        return log_alive, np.nan_to_num(hazard)

    @cached_property
    def _reach(self) -> float:
        return first_age(lambda t: self._near_tail(t)[0], np.array([_LOG_NEAR_UNDERFLOW]))[0]

    def _curve_down_to(self, least: float) -> Curve:
        if least < _LOG_NEAR_UNDERFLOW:
            return self._log_reliability_at
        return partial(self._at_any_age, lambda t: self._near_tail(t)[0])

    def _log_reliability(self, t: Floats) -> Floats:
        return self._tail(t)[0]

    def _log_density(self, t: Floats) -> Floats:
        log_alive, hazard = self._tail(t)
        return log_alive + np.log(hazard)

    def _log_hazard(self, t: Floats) -> Floats:
        return np.log(self._tail(t)[1])

    def _log_survival(self, given: Floats, extra: Floats) -> Floats:
        """Once the hazard has settled, it keeps the digits that a difference of two logs loses."""
        starts, rows = np.unique(given, return_inverse=True)
        (so_far, hazard), (later, last) = (own[rows] for own in self._tail(starts)), self._tail(given + extra)
        settled = (so_far < _LOG_NEAR_UNDERFLOW) & (np.abs(last - hazard) <= 1e-9 * hazard)
        return np.where(
            so_far == -np.inf, -np.inf, np.where(settled, -extra * (hazard + last) / 2, later - so_far)
        )

    def _log_never(self) -> float:
        rates, exits, first = self._while_up
        mortal = _chains().reachable(rates.T.tocsr(), exits > 0)
        if mortal.all():
            return -np.inf
        among, to_safety = _chains().restricted(rates, mortal)
        return np.log(
            first[~mortal].sum()
            + _chains().occupancy(among, exits[mortal] + to_safety, first[mortal]) @ to_safety
        )

    def _final_hazard(self) -> float:
        age = self._age_at(np.array([-1e9]))
        return float(np.exp(self._log_hazard(age))[0]) if age[0] < np.inf else 0.0

    def _mean(self) -> float:
        if self._log_never() > -np.inf:
            return np.inf
        return float(np.nan_to_num(_chains().occupancy(*self._while_up).sum(), nan=np.inf, posinf=np.inf))
