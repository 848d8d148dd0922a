"""The result frames with a row for each unit that was read."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata.analyses.common.tidy import warn
from lifedata.analyses.degradation import notes
from lifedata.analyses.degradation.fits import GroupPath, fit_groups
from lifedata.analyses.degradation.options import Columns, Drawing, DriftModel
from lifedata.analyses.degradation.tables import stacked
from lifedata.analyses.regression.covariates import condition_labels, conditions_of
from lifedata.errors import DataError
from lifedata.inference.degradation import checks, crossing, units
from lifedata.inference.degradation.averaging import AUTO
from lifedata.records.columns import list_labels
from lifedata.records.readings import Readings

_FEW_UNITS, _FEW_READINGS = 10, 8
_SPARSE = "With few units and few readings of each, this interval is somewhat too narrow."
_ONE_AGE = "This unit was read at one age only, so it shows no path of its own."
_CELLS_AT_ONCE = 200_000  # draws times units


def _check_one_use(model: DriftModel) -> None:
    model.require_limit()
    if model.use is not None and len(conditions_of(model.stresses, model.use)) > 1:
        raise ValueError("A unit's life is at one condition. Give use= one value for each stress.")


def _use(group: GroupPath) -> Floats | None:
    return None if group.model.use is None else group.conditions().stress


def remaining_table(readings: Readings, model: DriftModel, horizon: object, drawing: Drawing) -> pd.DataFrame:
    _check_one_use(model)
    horizons = np.array([np.nan]) if horizon is None else readings.ages("horizon", horizon)
    if len(horizons) != 1:
        raise ValueError("horizon must be one running time, counted from each unit's last reading.")

    def tables(group: GroupPath) -> Iterator[Columns]:
        fit, series, use = group.fit, group.series, _use(group)
        size, last = series.units, series.time[series.lasts]
        figures, past, spiked = np.full((5, size), np.nan), np.zeros(size, bool), np.zeros(size, bool)
        unknown, note = (
            ~series.sloped & series.too_few,
            notes.group_note(group, readings, averaged=model.choice.averages),
        )
        if fit:
            past, spiked = crossing.read_beyond(fit, group.limits)
            figures = np.hstack(list(_remaining(group, past, horizons[0], drawing)))
            figures[:, unknown & ~past] = np.nan
            if fit.noise_unknown and series.too_few:
                figures[1:, ~past & ~unknown] = [[np.nan], [0.0], [np.inf], [np.nan]]
                note = notes.joined(note, "It takes a third reading to bound the life.")
            elif not series.too_few and size < _FEW_UNITS and len(series.time) < _FEW_READINGS * size:
                note = notes.joined(note, _SPARSE * (not model.choice.averages))
            note = notes.joined(note, "" if use is None else notes.outside_the_stresses(group, use[:, 0]))
        states = np.select(
            [past, unknown & bool(fit), spiked],
            [
                "A reading is already past the limit.",
                _ONE_AGE,
                "One earlier reading was past the limit, and the next was not.",
            ],
            "",
        )
        far = notes.beyond(group, last + figures[0], series.time.max())
        far = [
            own or "This lies beyond the unit's last reading." * bool(left > 0)
            for own, left in zip(far, figures[0], strict=True)
        ]
        yield {
            "term": ["remaining_life"] * size,
            **drawing.columns(figures[:4]),
            "horizon": horizons[0],
            "crossing_probability": figures[4],
            "past_limit": past,
            "status": np.where(unknown & ~past & bool(fit), "no_maximum", notes.status_of(group, note)),
            "note": [notes.joined(state, note, own) for state, own in zip(states, far, strict=True)],
            "last_time": last,
            "last_value": series.value[series.lasts],
            **group.labels(),
            "condition": group.conditions().labels[0]
            if use is not None or not series.laws
            else condition_labels(group.tested),
        }

    return stacked(readings, fit_groups(readings, model, needs="units"), tables, unit=readings.units.array)


def _remaining(group: GroupPath, past: Bools, horizon: float, drawing: Drawing) -> Iterator[Floats]:
    """For some units at a time: the four figures of their remaining life, and the chance of crossing."""
    drawn, use = group.drifts.drawn(drawing.simulations, drawing.seed, for_units=True), _use(group)
    random, step = np.random.default_rng([drawing.seed, 1]), max(_CELLS_AT_ONCE // drawing.simulations, 1)
    scores = [random.standard_normal((units.SCORES, len(own.design))) for own in drawn]
    for some in (slice(begin, begin + step) for begin in range(0, len(past), step)):
        lives = [
            units.remaining_lives(own, group.limits, some, use, own_scores)
            for own, own_scores in zip(drawn, scores, strict=True)
        ]
        left = np.where(past[some], 0.0, np.vstack(lives)).T
        chance = np.where(np.isnan(horizon), np.nan, ((left <= horizon) & (left < np.inf)).mean(axis=1))
        yield np.vstack([drawing.figures(None, left, 0.0, np.inf), chance])


def pseudo_lives_table(readings: Readings, model: DriftModel) -> pd.DataFrame:
    _check_one_use(model)
    groups, grouped = fit_groups(readings, model, needs="units"), bool(readings.keys.shape[1])
    if len(forms := {group.path for group in groups if group.fit}) > 1:
        warn(
            f"The groups' pseudo lives come from different paths ({list_labels(sorted(forms))}), so they "
            "cannot be compared. Name one in path=; for the levels of an accelerated test, use stress=."
        )

    def tables(group: GroupPath) -> Iterator[Columns]:
        fit, series, use = group.fit, group.series, _use(group)
        ages, last = np.full(series.units, np.nan), series.time[series.lasts]
        note = notes.group_note(group, readings, averaged=False)
        if fit and grouped and model.path == AUTO:
            note = notes.joined(
                note, "Other groups may have another form: to compare them, name one in path=."
            )
        states, far = [""] * series.units, [""] * series.units
        if fit:
            own = fit.designs.paces(series, series.stress)[0]
            pace = own if use is None else fit.designs.paces(series, use)[0]
            reached = units.own_lives(fit, group.limits)
            ages, last = reached / pace, last * (own / pace)
            far = notes.beyond(group, np.where(ages < np.inf, ages, 0.0), last)
            note = notes.joined(note, "" if use is None else notes.outside_the_stresses(group, use[:, 0]))
            states = np.select(
                [~series.sloped, np.isinf(ages), (ages > last) & ~checks.clear_rates(fit)],
                [
                    _ONE_AGE,
                    "Its path never meets the limit, so it is a run-out at its last reading.",
                    "This unit's drift is hardly more than noise, so this life may be far off.",
                ],
                "",
            ).tolist()
        if (ages == 0).any():
            unit = readings.units[group.units][ages == 0].tolist()[0]
            raise DataError(
                f"Unit {unit!r} starts beyond the limit, so it has no life. Check the limit, or drop it."
            )
        # A group with no answer keeps its rows, which count for nothing and so leave other groups usable.
        yield {
            "time": np.where(ages < np.inf, ages, last),
            "failed": ages < np.inf,
            "count": int(fit is not None),
            "note": [notes.joined(state, note, own) for state, own in zip(states, far, strict=True)],
        }

    records = stacked(readings, groups, tables, unit=readings.units.array)
    stresses = (
        readings.conditions
        if model.use is None
        else conditions_of(model.stresses, model.use).iloc[[0] * len(records)]
    )
    for name in stresses.columns.difference(records.columns, sort=False):
        records[name] = stresses[name].array
    return records
