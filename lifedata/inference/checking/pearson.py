"""Pearson's chi-square under any censoring: classes chosen from one group, then applied to its replicates.

Ages are turned into cumulative hazard under each replicate's own fit, where every law is a unit exponential.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.checking.distances import cumulative_hazard
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.nonparametric.product_limit import groups_of
from lifedata.inference.simulation.design import Design, TimeStopped
from lifedata.inference.simulation.replicates import Replicates

_MOST_CLASSES = 30
# Classes are pooled to the first of these expected counts that leaves a degree of freedom.
_LEAST_EXPECTED = (5.0, 2.0, 1.0, 0.0)
_CERTAIN = 1e6  # a cumulative hazard that nothing survives


class Form(Enum):
    COHORT = auto()  # all units watched alike: one multinomial, survivors included
    LIFE_TABLE = auto()  # withdrawals or late entry: each class is a trial of the units at risk in it
    SEEN_ONCE = auto()  # each class of inspection ages is a trial of the units inspected in it


@dataclass(frozen=True)
class Classes:
    form: Form
    ages: Floats | None  # the upper ends; None: classes that are equally likely under each fit
    cells: int  # the number of counts that are free to vary
    open_ended: bool = False  # equally likely classes cover every age, not just those observed


class _OnHazard:
    """The rows' ages as cumulative hazards."""

    def __init__(self, fit: Fit, rows: Replicates) -> None:
        self.fit, self.groups = fit, groups_of(rows.offsets)
        self.count = np.ones(len(rows.lower)) if rows.count is None else rows.count
        self.entry = np.zeros(len(rows.lower)) if rows.entry is None else self._at(rows.entry)
        self.running = rows.upper == np.inf
        self.upper = self._at(rows.upper)
        self.lower = np.where(
            rows.lower == rows.upper, self.upper, np.maximum(self._at(rows.lower), self.entry)
        )
        self.seen_age = np.where(self.running, rows.lower, rows.upper)
        self.seen = np.where(self.running, self.lower, self.upper)
        self._width = np.maximum(self.upper - self.lower, 1e-300)

    def _at(self, ages: Floats) -> Floats:
        hazard = np.clip(cumulative_hazard(self.fit, self.groups, ages), 1e-300, _CERTAIN)
        return np.select([ages <= 0, ages == np.inf], [0.0, 2 * _CERTAIN], hazard)

    def total(self, values: Floats) -> Floats:
        return np.bincount(self.groups, np.where(self.count > 0, values * self.count, 0), len(self.fit.theta))

    def beyond(self, edge: Floats) -> Floats:
        """The chance that a row's life exceeds the edge: an interval that spans it is shared by the model."""
        share = np.exp(self.lower - edge) * np.expm1(edge - self.upper) / np.expm1(-self._width)
        return np.select([edge == 0, edge >= self.upper, edge <= self.lower], [1.0, 0.0, 1.0], share)

    def exposure(self, edge: Floats) -> Floats:
        """The hazard that each row is expected to have met, under observation, up to the edge."""
        inside = np.clip(edge - self.lower, 0.0, self._width)
        unseen = (np.expm1(-inside) + inside * np.exp(-self._width)) / np.expm1(-self._width)
        return np.clip(edge, self.entry, self.lower) - self.entry + np.where(self.running, 0.0, unseen)

    def edges(self, classes: Classes) -> Floats:
        """The upper end of each class (first axis) in each replicate."""
        size = len(self.fit.theta)
        if classes.ages is not None:
            hazard = cumulative_hazard(
                self.fit, np.tile(np.arange(size), len(classes.ages)), classes.ages.repeat(size)
            )
            return np.clip(hazard, 1e-300, _CERTAIN).reshape(-1, size)
        first, last = np.full(size, np.inf), np.zeros(size)
        watched = (self.count > 0) & (self.seen > self.entry)
        np.minimum.at(first, self.groups[watched], self.entry[watched])
        np.maximum.at(last, self.groups[watched], self.seen[watched])
        steps = np.arange(1, classes.cells + 1)[:, None]
        if classes.open_ended:
            return first - np.log1p(-steps / (classes.cells + 1))
        edges = first - np.log1p(steps / classes.cells * np.expm1(first - last))
        edges[-1] = last
        return edges


def chi_square(fit: Fit, rows: Replicates, classes: Classes) -> Floats:
    on_hazard, statistic = _OnHazard(fit, rows), np.zeros(len(fit.theta))
    for residual, variance in _CELLS[classes.form](on_hazard, classes):
        statistic += residual**2 / np.maximum(variance, 1e-12)
    return statistic


def _cohort_cells(rows: _OnHazard, classes: Classes) -> list[tuple[Floats, Floats]]:
    edges = rows.edges(classes)
    units = rows.total(~rows.running | (rows.lower > 0))
    alive = [units, *(rows.total(rows.beyond(edge[rows.groups]) * (rows.seen > 0)) for edge in edges)]
    observed = -np.diff(alive, axis=0, append=0.0)
    expected = -units * np.diff(np.exp(-edges), axis=0, prepend=1.0, append=0.0)
    return list(zip(observed - expected, expected, strict=True))


def _life_table_cells(rows: _OnHazard, classes: Classes) -> list[tuple[Floats, Floats]]:
    """Failures less the hazard met. For whole classes this gives the binomial (d - nq)^2 / nq(1 - q)."""
    cells, begin = [], np.zeros(len(rows.groups))
    alive, exposure = rows.beyond(begin), rows.exposure(begin)
    for edge in rows.edges(classes):
        end = edge[rows.groups]
        still_alive, more_exposure = rows.beyond(end), rows.exposure(end)
        residual = np.where(rows.running, 0.0, alive - still_alive) - (more_exposure - exposure)
        window = np.where(rows.running, np.minimum(end, rows.lower), end) - np.maximum(begin, rows.entry)
        variance = np.where(window > 0, alive * window**2 / np.expm1(window), 0.0)
        cells.append((rows.total(residual), rows.total(variance)))
        begin, alive, exposure = end, still_alive, more_exposure
    return cells


def _seen_once_cells(rows: _OnHazard, classes: Classes) -> list[tuple[Floats, Floats]]:
    assert classes.ages is not None
    place = classes.ages[:-1].searchsorted(rows.seen_age)
    chance = -np.expm1(np.minimum(rows.entry - rows.seen, 0.0))
    residual, variance = ~rows.running - chance, chance * (1 - chance)
    return [
        (rows.total(residual * (place == own)), rows.total(variance * (place == own)))
        for own in range(len(classes.ages))
    ]


_CELLS = {Form.COHORT: _cohort_cells, Form.LIFE_TABLE: _life_table_cells, Form.SEEN_ONCE: _seen_once_cells}


def choose_classes(fit: Fit, rows: Replicates, design: Design) -> Classes:
    """For a fit of one group, whose `rows` all carry information."""
    on_hazard, parameters = _OnHazard(fit, rows), len(fit.law.free)
    running, entry = on_hazard.running, np.zeros(len(rows.lower)) if rows.entry is None else rows.entry
    schedule = design.schedule if isinstance(design, TimeStopped) else None
    has_exact = len(fit.sample.exact) > 0

    if not has_exact and schedule is None and (running | (rows.lower <= entry)).all():
        ages, place = np.unique(on_hazard.seen_age, return_inverse=True)
        chance = -np.expm1(on_hazard.entry - on_hazard.seen)
        ages = _pooled(ages, np.bincount(place, on_hazard.count * chance * (1 - chance)), parameters)
        return Classes(Form.SEEN_ONCE, ages, len(ages))

    oldest = on_hazard.seen_age.max()
    alike = not entry.any() and (rows.lower[running] == oldest).all()
    form = Form.COHORT if alike else Form.LIFE_TABLE
    if has_exact or schedule is None:
        failures, open_ended = fit.sample.failures[0], not running.any()
        wanted = int(min(failures / _LEAST_EXPECTED[0], 2 * failures**0.4, _MOST_CLASSES)) - open_ended
        cells = max(wanted, parameters + 1)
        if not has_exact:
            ends = np.unique(np.append(rows.lower[rows.lower > entry], on_hazard.seen_age))
            cells = min(cells, len(ends))
        return Classes(form, None, cells, open_ended)

    ages = schedule.edges[(schedule.edges > entry.min()) & (schedule.edges < np.inf)]
    if not alike or running.any():
        ages = np.append(ages[ages < oldest * (1 - 1e-9)], oldest)
    hazard = on_hazard.edges(Classes(form, ages, len(ages)))[:, 0]
    if alike:
        # The survivors are a class too, pooled with the last failures if too few are expected.
        expected = -on_hazard.count.sum() * np.diff(np.exp(-hazard), prepend=1.0, append=0.0)
        ages = _pooled(np.append(ages, np.inf), expected, parameters + 1)[:-1]
    else:
        expected = np.diff([on_hazard.total(on_hazard.exposure(edge))[0] for edge in hazard], prepend=0.0)
        ages = _pooled(ages, expected, parameters)
    return Classes(form, ages, len(ages))


def _pooled(ages: Floats, expected: Floats, more_than: int) -> Floats:
    """The upper ends of runs of neighbouring classes; a short last run joins the one before."""
    reached = np.maximum(expected, 0.0).cumsum()
    for least in _LEAST_EXPECTED:
        size = max(least, 1e-9 if not least else reached[-1] / _MOST_CLASSES)
        ends, done = [], 0.0
        while (end := reached.searchsorted(done + size * (1 - 1e-9))) < len(ages):
            ends.append(end)
            done = np.nextafter(reached[end], np.inf)
        if len(ends) > more_than:
            break
    return np.append(ages[ends[:-1]], ages[-1])
