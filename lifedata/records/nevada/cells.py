"""Which cells of a Nevada chart were observed, and the ages that they stand for."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._special import special
from lifedata.errors import DataError

# Cells are taken as unobserved when so many returns were expected in them: if they are blank, and if they
# hold zeros.
_MISSED_IN_BLANKS, _MISSED_IN_ZEROS = 5, 10
_SHORT, _STRAYS = 0.5, 0.05  # shares of the returns that were due: in the last periods, and past a warranty
_BY_CHANCE, _MOST_SHORT = 1e-4, 24
_POWERS = np.geomspace(0.3, 6, 120)
_USUAL_POWER, _POWER_SPREAD = 1.3, 0.5  # of its log; it matters only where returns are few
_EARLY_AGES, _EARLY_RETURNS = 4, 200


@dataclass(frozen=True)
class Cells:
    """(rows, columns). A cell of age 1 is the first period of life."""

    returns: Floats
    blank: Bools
    age: Floats
    when: Floats
    units: Floats

    def take(self, rows: Ints) -> "Cells":
        return Cells(self.returns[rows], self.blank[rows], self.age[rows], self.when[rows], self.units[rows])

    def expected(self, seen: Bools, doubted: Bools) -> float:
        """The returns in the `doubted` cells, at the rates of the same or the oldest ages `seen`."""
        ages, places = np.unique(self.age[seen], return_inverse=True)
        if not len(ages):
            return 0.0
        rates = np.bincount(places, self.returns[seen]) / np.bincount(places, self.units[seen]).clip(1)
        return float(self.units[doubted] @ np.interp(self.age[doubted], ages, rates))


@dataclass(frozen=True)
class Extent:
    last: float  # the last period that was observed
    doubt: str = ""  # a sentence, in which {} stands for the periods that it is about
    first_doubted: float = 0.0
    last_doubted: float = 0.0
    warns: bool = False


def observed_until(cells: Cells, live: Bools, end: float) -> Extent:
    """`live` marks the cells within service and warranty, and `end` is the last that the chart may reach."""
    live = live & (cells.when <= end)
    written = cells.when[live & ~cells.blank].max(initial=-np.inf)
    returned = cells.when[cells.returns > 0].max(initial=-np.inf)
    if returned == -np.inf:
        return Extent(end if written == -np.inf else written)
    seen, empty = live & (cells.when <= returned), live & (cells.when > returned)
    if (missed := cells.expected(seen, empty & (cells.when <= written))) >= _MISSED_IN_BLANKS:
        if missed >= _MISSED_IN_ZEROS:
            doubt = "The zeros of {} were taken as periods to come, since many returns were due in them."
            return Extent(returned, doubt, returned + 1, end, warns=True)
        return Extent(written, "The zeros of {} were taken as no returns.", returned + 1, written, warns=True)
    if not (after := live & (cells.when > written)).any():
        return Extent(end)
    if (cells.blank & live & ~after).any() and cells.expected(live & ~after, after) < _MISSED_IN_BLANKS:
        return Extent(end, "The blanks of {} were taken as no returns.", written + 1, end, warns=True)
    return Extent(written, "The blanks of {} were taken as periods to come.", written + 1, end)


def short_since(cells: Cells, seen: Bools) -> float | None:
    """The first of the last periods, if they have far fewer returns than the earlier ones promise."""
    periods, found = np.unique(cells.when[seen & (cells.returns.sum() >= _MISSED_IN_ZEROS)])[::-1], None
    for first in periods[: min(len(periods) // 2, _MOST_SHORT)]:
        earlier, own = seen & (cells.when < first), seen & (cells.when == first)
        if cells.returns[own].sum() < _SHORT * cells.expected(earlier, own):
            later = seen & ~earlier
            found = first if _far_fewer(cells.returns[later].sum(), cells.expected(earlier, later)) else found
        elif cells.returns[own].sum() >= _MISSED_IN_BLANKS:
            break
    return found


def _far_fewer(returns: float, expected: float) -> bool:
    return returns < _SHORT * expected and special.pdtr(returns, expected) < _BY_CHANCE


def has_blank_line(cells: Cells, seen: Bools) -> bool:
    """A whole shipment or period with nothing in it, where many returns were due."""
    rows = np.broadcast_to(np.arange(len(seen))[:, None], seen.shape)
    for lines in (rows, cells.when) * bool(cells.returns.sum() >= _MISSED_IN_ZEROS):
        for line in np.setdiff1d(lines[seen], lines[seen & ~cells.blank]):
            if cells.expected(seen & (lines != line), seen & (lines == line)) >= _MISSED_IN_ZEROS:
                return True
    return False


def _refuse_band_with_strays(cells: Cells, live: Bools, *, spread: bool) -> None:
    """A few goodwill claims may lie past the warranty."""
    places = cells.age[live].astype(np.intp)
    returns, units = (np.bincount(places, own[live]) for own in (cells.returns, cells.units))
    rates, later_returns, later_units = (
        returns / units.clip(1),
        *(own[::-1].cumsum()[::-1] - own for own in (returns, units)),
    )
    for last in np.flatnonzero((returns >= _MISSED_IN_ZEROS) & (later_returns > 0)):
        level = last > 2 and rates[last] > 0.3 * rates[last - 1] > 0.15 * rates[last - 2]
        due = rates[last] * later_units[last]
        if (
            level
            and later_returns[last] < _STRAYS * due
            and rates[last + 1] < _STRAYS * 2 * rates[last]
            and due > 30
        ):
            warranty = last - (spread and rates[last] < 0.75 * rates[last - 1])
            raise DataError(
                f"Returns all but stop at the age of {last} periods, as when a warranty ends there. If it "
                f"does, leave the {later_returns[last]:g} later ones out and pass warranty={warranty}. If "
                "not, pass warranty=False."
            )


def refuse_band(cells: Cells, live: Bools, *, spread: bool) -> None:
    """Returns that stop short at one age in every row were no longer recorded; they did not cease."""
    _refuse_band_with_strays(cells, live, spread=spread)
    last = cells.age[live & (cells.returns > 0)].max(initial=0)
    beyond = live & (cells.age > last)
    if not last or not beyond.any():
        return
    edge, before = (
        cells.returns[own].sum() / max(cells.units[own].sum(), 1)
        for own in (live & (cells.age == last), live & (cells.age == last - 1))
    )
    if all_blank := cells.blank[beyond].all():
        recent = live & ~beyond & (cells.age > last - 3)
        expected = cells.returns[recent].sum() / cells.units[recent].sum() * cells.units[beyond].sum()
        stops = expected >= _MISSED_IN_BLANKS or (beyond.sum() > 2 and not cells.blank[live & ~beyond].any())
    else:
        # Early failures die away by themselves, so the trend of the last two ages is carried on.
        steps = cells.age[beyond] - last
        trend = min(edge / before, 1.0) if before and not spread else 1.0
        stops = edge * cells.units[beyond] @ trend**steps >= _MISSED_IN_ZEROS and (
            edge * cells.units[live & (cells.age == last)].sum() >= _MISSED_IN_BLANKS
        )
    if stops:
        # Where units enter through a period, only half of them are under warranty in the last one.
        warranty = last - (spread and edge < 0.75 * before)
        raise DataError(
            f"Every cell past the age of {last:g} periods is {'blank' if all_blank else 'blank or 0'}, as "
            f"when a warranty ends there. If it does, pass warranty={warranty:g}. If those cells had no "
            "returns, pass warranty=False."
        )


def spread_ages(cells: Cells, live: Bools, oldest: int) -> Floats:
    """For k = 0 to `oldest`, one age for units whose ages lie evenly between k - 1 and k.

    By that age as many have failed as of those units, under the power of age that the early returns follow.
    The midpoint itself would be out by a tenth or more in the first period.
    """
    places = cells.age[live].astype(np.intp)
    returns, units = (np.bincount(places, own[live], oldest + 1) for own in (cells.returns, cells.units))
    at_risk = units * np.append(1, 1 - (returns / units.clip(1)).cumsum()[:-1]).clip(0)
    early = max(int(returns.cumsum().searchsorted(_EARLY_RETURNS)), _EARLY_AGES) + 1
    ages, powers = np.arange(oldest + 1.0), _POWERS[:, None]
    mean_power = (ages ** (powers + 1) - (ages - 1).clip(0) ** (powers + 1)) / (powers + 1)
    failed = mean_power[:, :early]
    # Where the first cell holds two periods, it begins at age 0.
    failed = np.where(units[:early].cumsum() > 0, failed, 0.0)
    means = np.diff(failed, axis=1, prepend=0) * at_risk[:early]
    shares = means / means.sum(axis=1, keepdims=True).clip(1e-300)
    loglik = special.xlogy(returns[:early], shares.clip(1e-300)).sum(axis=1)
    weight = special.softmax(loglik - (np.log(_POWERS / _USUAL_POWER) / _POWER_SPREAD) ** 2 / 2)
    return (weight @ mean_power ** (1 / powers)).round(3)
