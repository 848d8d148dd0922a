"""The result frames about a population of paths."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Numbers, as_percents, check_whole
from lifedata._progress import progress
from lifedata.analyses.common.tidy import stacked_frame
from lifedata.analyses.degradation import notes
from lifedata.analyses.degradation.fits import GroupPath, fit_groups
from lifedata.analyses.degradation.options import Columns, Drawing, DriftModel
from lifedata.analyses.degradation.terms import parameters, path_terms, stress_terms
from lifedata.inference.degradation import crossing
from lifedata.inference.degradation.averaging import AUTO
from lifedata.records.readings import Readings

_MOST_CELLS = 10_000_000


def stacked(
    readings: Readings,
    groups: list[GroupPath],
    tables: Callable[[GroupPath], Iterator[Columns]],
    **whole: object,
) -> pd.DataFrame:
    """Each group gives a table for each condition."""
    found, owners = [], []
    with np.errstate(all="ignore"), progress(len(groups), "Forecasting") as advance:
        for place, group in enumerate(groups):
            for table in tables(group):
                found.append({"path": group.path} | table)
                owners.append(place)
            advance(1)
    return stacked_frame(readings.keys.iloc[owners], found, **whole)


def path_table(readings: Readings, model: DriftModel, drawing: Drawing) -> pd.DataFrame:
    if AUTO in (model.rates, model.process):
        raise ValueError(
            "The terms are those of one drift, so name rates= and process=. degradation_weights() ranks them."
        )

    def tables(group: GroupPath) -> Iterator[Columns]:
        fit, series, conditions = group.fit, group.series, group.conditions()
        terms = path_terms(group.path, model.choice.process)
        least = [-np.inf if "mean" in term else -1.0 if "correlation" in term else 0.0 for term in terms]
        terms += stress_terms(model.laws.terms) if model.laws else []
        limits = (
            np.append(least, [-np.inf] * series.laws),
            np.where(["correlation" in own for own in terms], 1.0, np.inf),
        )
        figures, first_time = np.full((4, len(terms)), np.nan), np.median(series.time[series.firsts])
        note, scores = (
            notes.group_note(group, readings, averaged=False),
            dict.fromkeys(("loglik", "aic", "bic"), np.nan),
        )
        if fit:
            drift = group.drifts.named
            best = drift.estimated()
            drawn = drift.drawn(
                drawing.simulations, np.random.default_rng(drawing.seed), averaged=False, for_units=False
            )
            if (
                drift.rates == "normal" and drift.process != "gamma"
            ):  # the others rest on a normal fit's moments
                scores = {"loglik": fit.loglik, "aic": 2 * fit.parameters - 2 * fit.loglik, "bic": fit.bic}
        for label, stress in zip(conditions.labels, conditions.stress.T[..., None], strict=True):
            if fit:
                figures = drawing.figures(parameters(best, stress)[:, 0], parameters(drawn, stress), *limits)
                if series.laws or series.destructive:
                    first_time = fit.first_ages[0] / best.paces(stress)[0, 0]
            yield {
                "term": terms,
                **drawing.columns(figures),
                "status": group.status,
                "note": notes.joined(note, notes.outside_the_stresses(group, stress[:, 0])),
                "units": series.units,
                "readings": np.ptp(readings.unit_offsets[[group.units.start, group.units.stop]]),
                **scores,
                "first_time": first_time,
                **group.labels(),
                "condition": label,
            }

    return stacked(readings, fit_groups(readings, model, needs="population"), tables)


def weights_table(readings: Readings, model: DriftModel) -> pd.DataFrame:
    def tables(group: GroupPath) -> Iterator[Columns]:
        drifts = group.drifts.weighted if group.fit else []
        yield {
            "path": [own.fit.path.name for own in drifts] or [group.path],
            "rates": [own.rates for own in drifts] or [group.drifts.choice.rates],
            "process": [own.process for own in drifts] or [group.drifts.choice.process],
            "weight": [own.weight for own in drifts] or [np.nan],
            "status": group.status,
            "note": group.note,
        }

    return stacked(readings, fit_groups(readings, model, needs=None), tables)


def forecast_table(
    readings: Readings, model: DriftModel, at: object, percent: Numbers | None, drawing: Drawing
) -> pd.DataFrame:
    model.require_limit()
    asked_ages = np.empty(0) if at is None else readings.ages("at", at)
    percents = (
        np.empty(0) if percent is None and at is not None else as_percents(10 if percent is None else percent)
    )
    asked = (len(asked_ages) + len(percents)) * drawing.simulations
    check_whole("The number of ages and percents times simulations", asked, least=1, most=_MOST_CELLS)

    def tables(group: GroupPath) -> Iterator[Columns]:
        drifts, conditions, averaged = group.drifts, group.conditions(), model.choice.averages
        check_whole(
            "The number of conditions times that", asked * len(conditions.labels), least=1, most=_MOST_CELLS
        )
        ages = np.append(asked_ages, [np.inf] * drifts.levels_off)
        terms = (
            ["b_life"] * len(percents)
            + ["reliability"] * len(asked_ages)
            + ["never_fails"] * drifts.levels_off
        )
        most = np.append(np.full(len(percents), np.inf), np.ones(len(ages)))
        figures: Floats = np.full((len(conditions.labels), 4, len(terms)), np.nan)
        oldest, note = np.ones(len(figures)), notes.group_note(group, readings, averaged=averaged)
        if group.fit:
            question = group.limits, conditions.stress, percents, ages
            drawn = drifts.drawn(drawing.simulations, drawing.seed)
            values = np.concatenate([crossing.lives(own, *question) for own in drawn], axis=2)
            estimates = (
                [None] * len(values)
                if averaged
                else crossing.lives(drifts.named.estimated(), *question)[..., 0]
            )
            figures = np.array(
                [drawing.figures(*own, 0.0, most) for own in zip(estimates, values, strict=True)]
            )
            oldest = 1 / group.fit.designs.paces(group.series, conditions.stress)[0]
        for label, stress, own, reach in zip(
            conditions.labels, conditions.stress.T, figures, oldest, strict=True
        ):
            far = notes.beyond(
                group, np.append(own[0, : len(percents)], ages), min(reach, group.series.time.max())
            )
            outside = notes.outside_the_stresses(group, stress)
            yield {
                "percent": np.append(percents, ages * np.nan),
                "time": np.append(percents * np.nan, ages),
                "term": terms,
                **drawing.columns(own),
                "status": notes.status_of(group, note),
                "note": [notes.joined(note, outside, sentence) for sentence in far],
                **group.labels(),
                "condition": label,
            }

    return stacked(readings, fit_groups(readings, model, needs="population"), tables)
