"""How one group's units were observed, as far as its records show."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata.inference.core.ties import merge_equal

_MOST_INFERRED_INSPECTIONS = 2000
MOST_SIMULATED_FAILURES = 2_000_000  # in one sample, where each has a row
_MOST_SIMULATED_ROWS = 1_000_000_000  # in all the samples for one group


def check_size(rows: float, samples: int = 1) -> None:
    if rows > MOST_SIMULATED_FAILURES or rows * samples > _MOST_SIMULATED_ROWS:
        raise ValueError(
            f"A simulated sample may have at most {MOST_SIMULATED_FAILURES:,} failures, and all of a group's "
            f"together {_MOST_SIMULATED_ROWS:,}; here each has about {rows:,.0f}. Lower simulations=. With "
            "so "
            'many failures, bounds="lr" and compare() need no simulation.'
        )


@dataclass(frozen=True)
class FailureStopped:
    """Units were withdrawn only at failures, or not at all."""

    at_risk: Floats  # just before each failure
    withdrawn: Floats  # just after it


@dataclass(frozen=True)
class Strata:
    """Units that are watched alike: from `entry` to `stop`, and inspected every `period` around `phase`."""

    count: Floats
    entry: Floats
    stop: Floats
    period: Floats  # 0: watched all the time, or as the schedule says; inf: seen only at `stop`
    phase: Floats
    condition: Floats | None = None  # its number, where the units differ in their covariates


@dataclass(frozen=True)
class Schedule:
    """Cells of age shared by all units. A failure in a blind cell is known only to lie in it."""

    edges: Floats  # from 0 to inf
    blind: Bools


@dataclass(frozen=True)
class TimeStopped:
    """Each unit had its own last age of observation, which a failure hides."""

    units: Strata  # where `hidden`, `stop` is only the least that it can have been
    hidden: Bools
    stop_ages: Floats  # the reverse Kaplan-Meier estimate: ages at which observation stopped ...
    log_still_watched: Floats  # ... and the log of the chance that it went on beyond each
    last_stop: float
    schedule: Schedule | None

    def draw(self, random: np.random.Generator) -> Strata:
        """One possible design: a last age for each failed unit, beyond its failure."""
        units = self.units
        first = self.stop_ages.searchsorted(units.stop)
        ages = np.append(self.stop_ages, self.last_stop)
        before = np.append(0.0, self.log_still_watched)[first]
        ends_there = np.append(self.log_still_watched, -np.inf)[first] < before - 50
        random_rows = self.hidden & ~ends_there
        repeats = np.where(random_rows, units.count, 1)
        check_size(repeats.sum())
        rows = np.arange(len(first)).repeat(repeats.astype(np.intp))
        level = before[rows] - random.standard_exponential(len(rows)) * random_rows[rows] - 1e-300
        drawn = np.maximum((-self.log_still_watched).searchsorted(-level), first[rows])
        stop = np.where(self.hidden[rows], ages[drawn], units.stop[rows])

        period = units.period[rows]
        unknown = np.isnan(period)
        if unknown.any():
            # A run-out does not show how often it was inspected, so it borrows the habit of a failure.
            known = ~np.isnan(units.period)
            chances = units.count[known] / units.count[known].sum()
            period[unknown] = random.choice(units.period[known], unknown.sum(), p=chances)
        phase = np.where((period > 0) & (period < np.inf), units.phase[rows], 0.0)
        count = np.where(random_rows, 1.0, units.count)[rows]
        conditions = [] if units.condition is None else [units.condition[rows]]
        keys, count = merge_equal([units.entry[rows], stop, period, phase, *conditions], count)
        return Strata(count, *keys)


Design = FailureStopped | TimeStopped


def infer_design(
    lower: Floats,
    upper: Floats,
    count: Floats | None,
    entry: Floats | None,
    inspections: Floats | None = None,
    condition: Floats | None = None,
) -> Design:
    """The design behind one group's rows, whatever their order. `inspections` is a known common schedule."""
    count = np.ones(len(lower)) if count is None else count
    entry = np.zeros(len(lower)) if entry is None else entry
    informative = (count > 0) & ((upper < np.inf) | (lower > entry))
    keys = [
        key[informative] for key in (np.maximum(lower, entry), upper, entry, condition) if key is not None
    ]
    (lower, upper, entry, *conditions), count = merge_equal(keys, count[informative])
    exact, running = lower == upper, upper == np.inf
    inexact = ~exact & ~running

    plain = condition is None and not inexact.any() and not entry.any()
    if plain and np.isin(lower[running], lower[exact & (count == 1)]).all():
        return _failure_stopped(lower, exact, count)

    seen = np.where(running, lower, upper)
    period, hidden, schedule = np.zeros(len(lower)), ~running, None
    seen_once = inexact & (lower == entry)
    if inexact.any() and (inspections is not None or not (seen_once | running).all()):
        schedule = _schedule(lower, upper, entry, inspections)
    if inexact.any() and schedule is None:
        period = np.select([running, seen_once], [np.nan, np.inf], upper - lower)
        hidden &= ~seen_once
    stop_ages, log_still_watched = _reverse_kaplan_meier(seen, ~hidden, count, entry)
    last_stop = np.inf
    if inexact.any() and not exact.any():
        last_stop = seen.max() if schedule is None else max(seen.max(), schedule.edges[-2])
    units = Strata(count, entry, seen, period, seen, *conditions)
    return TimeStopped(units, hidden, stop_ages, log_still_watched, last_stop, schedule)


def _failure_stopped(ages: Floats, exact: Bools, count: Floats) -> FailureStopped:
    check_size(count[exact].sum())
    failures = ages[exact].repeat(count[exact].astype(np.intp))
    withdrawn = np.bincount(failures.searchsorted(ages[~exact]), count[~exact], len(failures))
    return FailureStopped((withdrawn + 1)[::-1].cumsum()[::-1], withdrawn)


def _reverse_kaplan_meier(
    seen: Floats, stopped: Bools, count: Floats, entry: Floats
) -> tuple[Floats, Floats]:
    (ages,), leaving = merge_equal([seen[stopped]], count[stopped])

    def units_below(values: Floats, weight: Floats, side: str) -> Floats:
        order = values.argsort()
        return np.append(0.0, weight[order].cumsum())[values[order].searchsorted(ages, side)]  # type: ignore[call-overload]

    # At a tie the failure comes first, so that unit is no longer at risk of being withdrawn.
    gone = units_below(seen[stopped], count[stopped], "left") + units_below(
        seen[~stopped], count[~stopped], "right"
    )
    at_risk = np.maximum(units_below(entry, count, "left") - gone, leaving)
    # A finite floor lets units that enter after the risk set has emptied start afresh.
    return ages, np.maximum(np.log1p(-leaving / at_risk), -100.0).cumsum()


def _schedule(lower: Floats, upper: Floats, entry: Floats, inspections: Floats | None) -> Schedule | None:
    """The common schedule, or None if the intervals overlap and so cannot have come from one."""
    exact = lower == upper
    inexact = ~exact & (upper < np.inf)
    starts, ends = lower[inexact], upper[inexact]
    if inspections is not None:
        edges = np.unique(np.concatenate([[0.0, np.inf], inspections]))
    else:
        late_entry = (starts == entry[inexact]) & (starts > 0)
        edges = _distinct(np.concatenate([[0.0], starts[~late_entry], ends]))
        marks = np.sort(np.concatenate([edges, lower[exact]]))
        if (marks.searchsorted(ends * (1 - 1e-9)) > marks.searchsorted(starts * (1 + 1e-9), "right")).any():
            return None
        if not exact.any():
            edges = _filled(edges, (ends - starts)[~late_entry], lower.max())
        edges = np.append(edges, np.inf)
    blind = np.full(len(edges) - 1, not exact.any())
    blind[edges.searchsorted((starts + ends) / 2) - 1] = True
    return Schedule(edges, blind)


def _filled(edges: Floats, widths: Floats, oldest: float) -> Floats:
    """Equal intervals on one grid show a regular schedule, including the inspections that found nothing."""
    if (
        not len(widths)
        or np.ptp(widths) > 1e-6 * widths[0]
        or oldest > _MOST_INFERRED_INSPECTIONS * widths[0]
    ):
        return edges
    steps = edges / widths[0]
    if np.abs(steps - steps.round()).max() > 1e-6:
        return edges
    grid = widths[0] * np.arange(max(np.floor(oldest / widths[0] + 1e-6), steps.round().max()) + 1)
    grid[steps.round().astype(np.intp)] = edges
    if abs(grid[-1] - oldest) < 1e-6 * widths[0]:
        grid[-1] = oldest
    return grid


def _distinct(ages: Floats) -> Floats:
    """Sorted, and without the near-duplicates that come from rounding."""
    ages = np.unique(ages)
    return ages[np.append(True, np.diff(ages) > 1e-9 * ages[1:])]
