"""The failures that a set of units may have in each period, at each plausible theta."""

from dataclasses import dataclass, replace

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._options import Level
from lifedata.analyses.fleet.outlook import Periods
from lifedata.analyses.fleet.service import Service
from lifedata.inference.bounds import prediction
from lifedata.inference.core.ties import merge_equal
from lifedata.inference.laws.view import View

# For the interval, a fleet is gathered at this many ages, or where more than their ages differ, in this many
# units.
_MOST_AGES, _MOST_UNLIKE = 300, 2000
_POINTS_AT_ONCE = 60_000  # so few stay in the processor's cache


@dataclass(frozen=True)
class Counts:
    """A row for each period."""

    expected: Floats
    at_risk: Floats
    means: Floats  # (periods, thetas): the sum of the units' chances of failing
    squares: Floats  # and that of their squares

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.expected + other.expected,
            self.at_risk + other.at_risk,
            self.means + other.means,
            self.squares + other.squares,
        )

    def with_means(self, means: Floats) -> "Counts":
        means = means.clip(0, self.at_risk[:, None])
        squares = self.squares * np.nan_to_num(means / self.means, posinf=0.0) ** 2
        return replace(self, means=means, squares=np.minimum(squares, means))

    def figures(self, level: Level) -> tuple[Floats, Floats, Floats, Floats]:
        """The expected failures, their standard deviation, and the ends of the prediction interval."""
        means, squares, most = self.means, self.squares, np.ceil(self.at_risk)
        low, high = prediction.count_quantiles(means, squares, (level.tail, 1 - level.tail), most)
        spread = np.sqrt(means.var(axis=1) + (means - squares).mean(axis=1).clip(0))
        return self.expected, spread, low * level.has_lower, high if level.has_upper else most


def counted(view: View, estimate: Floats | None, thetas: Floats, fleet: Service, periods: Periods) -> Counts:
    """Failures are expected at the theta `estimate`, or without one on average over the thetas."""
    fleet = _merged(fleet) if len(fleet.count) > _MOST_AGES / 10 else fleet
    centre = thetas[[thetas[:, 0].argsort()[len(thetas) // 2]]] if estimate is None else estimate[None]
    few = _fewer(view, centre, fleet, periods)
    means, squares = _moments(view, np.vstack([centre, thetas]), few, periods)
    expected, means, squares = means[:, 0], means[:, 1:], squares[:, 1:]
    if few is not fleet:
        rough, expected = expected, _moments(view, centre, fleet, periods)[0][:, 0]
        ratio = np.where(rough > 0, expected / rough, 1.0)[:, None]
        means, squares = np.where(rough[:, None] > 0, means * ratio, expected[:, None]), squares * ratio
    return Counts(
        means.mean(axis=1) if estimate is None else expected, fleet.at_risk(periods), means, squares
    )


def _moments(view: View, thetas: Floats, fleet: Service, periods: Periods) -> tuple[Floats, Floats]:
    view, size = view.at_conditions(fleet.covariates), max(len(fleet.count), 1)
    means, squares = np.zeros((2, len(periods.end), len(thetas)))
    step = max(_POINTS_AT_ONCE // size, 1)
    for first in range(0, len(periods.end) * bool(len(fleet.count)), step):
        some = slice(first, first + step)
        ages = fleet.ages_at(np.append(periods.begin[first], periods.end[some]))
        at_once = max(_POINTS_AT_ONCE // ages.size, 1)
        for begin in range(0, len(thetas), at_once):
            own = slice(begin, begin + at_once)
            failed = prediction.failed_by(view, thetas[own], fleet.seen, ages)
            chances = failed[:, 1:] - (failed[:, :-1] if periods.begin.any() else failed[:, :1])
            flat = chances.reshape(-1, size)
            means[some, own] = (flat @ fleet.count).reshape(len(chances), -1).T
            squares[some, own] = (np.square(flat, out=flat) @ fleet.count).reshape(len(chances), -1).T
    return means.clip(0), squares


def _merged(fleet: Service) -> Service:
    own = fleet.covariates if fleet.covariates is not None and fleet.unlike else ()
    (seen, now, start, pace, limit, *columns), count = merge_equal([*fleet.arrays, *own], fleet.count)
    covariates = np.array(columns) if columns else fleet.covariates
    return Service(fleet.key[: len(count)], seen, now, start, pace, limit, count, covariates)


def _fewer(view: View, theta: Floats, fleet: Service, periods: Periods) -> Service:
    """Rows that stand for those of a large fleet, which is in order of age."""
    if len(fleet.count) <= _MOST_AGES:
        return fleet
    running = fleet.now == fleet.seen
    alike = not fleet.unlike and all((own == own[0]).all() for own in (fleet.pace, fleet.limit))
    if alike and running.sum() > max(_MOST_AGES, len(running) - _MOST_AGES):
        return _gathered(fleet, running.nonzero()[0], (~running).nonzero()[0])
    if len(fleet.count) <= _MOST_UNLIKE:
        return fleet
    # Units are taken at even steps of the root of their chance. The root gives a say to those whose chance
    # is small at this theta and may not be so at others.
    ages = fleet.ages_at(periods.end.max(keepdims=True))
    chance = prediction.failed_by(view.at_conditions(fleet.covariates), theta, fleet.seen, ages)[0, 0]
    order, size = chance.argsort(), np.sqrt(chance.clip(1e-300)) * fleet.count
    rows = order[
        size[order].cumsum().searchsorted((np.arange(_MOST_UNLIKE) + 0.5) / _MOST_UNLIKE * size.sum())
    ]
    return replace(fleet.take(rows), count=fleet.count[rows] / size[rows] * size.sum() / _MOST_UNLIKE)


def _gathered(fleet: Service, running: Ints, others: Ints) -> Service:
    """Classes of age, which narrow towards the youngest and the oldest."""
    places = np.sin(np.linspace(0, np.pi / 2, _MOST_AGES, endpoint=False)) ** 2
    firsts = np.unique((len(running) * places).astype(int))
    count = np.add.reduceat(fleet.count[running], firsts)
    ages = np.add.reduceat((fleet.seen * fleet.count)[running], firsts) / count
    seen, now, start = (np.append(ages, own[others]) for own in (fleet.seen, fleet.now, fleet.start))
    some = fleet.take(np.append(running[firsts], others))
    return replace(some, seen=seen, now=now, start=start, count=np.append(count, fleet.count[others]))
