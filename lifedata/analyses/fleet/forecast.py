"""Further failures among the survivors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata._options import MOST_DRAWS_AT_ONCE, Level, check_result_rows, check_whole
from lifedata._progress import progress
from lifedata.analyses.common import notes
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.table import answer_frame
from lifedata.analyses.common.tidy import Column, Text
from lifedata.analyses.fleet.counting import Counts, counted
from lifedata.analyses.fleet.outlook import Outlook, Periods, periods_of
from lifedata.analyses.fleet.service import Service, service_of, warranty_limits
from lifedata.analyses.fleet.total import Total
from lifedata.analyses.fleet.units import UNKNOWN_GROUP, UNKNOWN_NOTE, Units, blanked
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.inference.bounds.answers import Answers

SIMULATIONS = 500  # thetas, by default
_THETAS_AT_ONCE, _MOST_COUNTS = 50_000, 20_000_000
_FAR_BEYOND = 3  # times the oldest age in the data
_CLAIMS_MISSED = 3  # that the mean rate within the warranty would have brought after it
_CLAIMS_STOP = (
    "No failure is recorded past the warranty, so the fit for this forecast uses only the ages within it."
)
_NOISY = 0.1  # the relative error of a mean over the thetas
_LONG_TAIL = (
    "The estimate is a mean that rests on a long tail, and is rough. Go by the interval, or raise "
    "simulations=."
)
_NONE_FAILED = "No unit failed, so the data set only an upper bound on further failures."
_INCOMPLETE = (
    "Some groups have no forecast, so there is no total. Fit them together without by= (breakdown= then "
    'parts the fleet), or, if there are three or more, with pool="partial"; or leave them out.'
)


def forecast_table(
    fit: LifeFit,
    units: Units,
    outlook: Outlook,
    level: Level,
    simulations: int,
    seed: int,
    time_unit: str | None = None,
) -> pd.DataFrame:
    """`time_unit` is that of the fit's ages, where its records do not say."""
    if fit.method != "mle":
        raise ValueError("A forecast's interval comes from the likelihood. Fit with method='mle'.")
    check_whole("simulations", simulations, least=50, most=MOST_DRAWS_AT_ONCE)
    check_whole("seed", seed, least=0)
    cost, units = outlook.cost, units.broken_down(outlook.breakdown)
    units = units if outlook.shipments is None else units.with_new_units(fit.records.keys)
    # Under usage= the horizon is calendar time, which only dated units have a unit for.
    unit = (fit.records.time_unit or time_unit) if outlook.usage is None else units.calendar_unit
    periods = periods_of(outlook, units, unit)
    check_result_rows(len(units.keys), len(periods.end))
    check_whole(
        "The horizons times the simulations", len(periods.end) * simulations, least=1, most=_MOST_COUNTS
    )
    with np.errstate(all="ignore"):
        service, said = service_of(outlook, units, fit.records, unit)
        fit.announce()
        if (within := within_warranty(fit, outlook, unit)) is not fit:
            fit, said = within, [*said, _CLAIMS_STOP]
        if (
            outlook.shipments is not None
            and (late := service.now + service.pace * periods.end.max() < 0).any()
        ):
            said.append(f"{service.count[late].sum():,.0f} units enter service after the horizon.")
        total = Total(fit, seed, outlook.per_period) if outlook.total else None
        answers, at_risk, far = _answers(fit, units, service, periods, level, simulations, seed, total)

    verdict, groups = fit.verdict, units.group_of_key[:, None]
    note = notes.diagnosis_note(fit.fit, bounded=False) if type(fit) is FamilyFit else verdict.note
    note = note.replaced((verdict.answered & ~verdict.estimated)[:, None], _NONE_FAILED)
    note = note.by_row(groups).replaced(groups < 0, UNKNOWN_NOTE)
    if fit.medians:  # the estimate is then a mean over the thetas
        noisy = answers.std_error**2 - answers.estimate > simulations * (_NOISY * answers.estimate) ** 2
        note += Text.where(noisy & (answers.estimate > 0), _LONG_TAIL)
    if units.keys.shape[1] > fit.records.keys.shape[1]:
        note += Text.where(
            np.isin(np.arange(len(groups)), units.shipping)[:, None], "These are the shipments to come."
        )
    status = verdict.status.by_row(groups).replaced(groups < 0, UNKNOWN_GROUP)
    labels = {name: own.by_row(groups) if isinstance(own, Text) else own for name, own in fit.labels.items()}

    def frame(
        keys: pd.DataFrame, term: str, answers: Answers, at_risk: Floats, far: Bools, status: Text, note: Text
    ) -> pd.DataFrame:
        asked: dict[str, Column] = {**labels, "period": Text.each(periods.labels), "since": periods.begin}
        asked |= {"horizon": periods.end, "term": term}
        costs = {"cost": answers.estimate, "cost_low": answers.low, "cost_high": answers.high}
        note = Text.where(np.array([[bool(said)]]), " ".join(said)) + note
        note += Text.where(
            far, "This reaches far beyond the oldest unit, so it rests on the choice of distribution."
        )
        beside = {name: own * cost for name, own in costs.items()}
        return answer_frame(
            keys,
            asked,
            answers,
            Request(level, "lr"),
            status,
            note,
            beside=beside,
            summary={"at_risk": at_risk},
        )

    table = frame(units.keys, "failures", answers, at_risk, far, status, note)
    if total is None:
        return table
    labels = {name: _shared(own) for name, own in labels.items()}
    missing = np.isnan(answers.estimate[:, 0]) & (at_risk > 0).any(axis=1)
    summed, status, note = _total(total, periods, level, bool(missing.any()), table["status"])
    last = frame(units.keys.iloc[:1], "total", summed, at_risk.sum(axis=0), far.any(axis=0), status, note)
    return blanked(pd.concat([table, last], ignore_index=True), units.keys.columns, len(table))


def within_warranty(fit: LifeFit, outlook: Outlook, unit: str | None) -> LifeFit:
    """Claims often end with the warranty. Older units are then known to have survived only until its end."""
    records, (plain, age, usage) = fit.records, warranty_limits(outlook.warranty, unit)
    limit = plain or (age if outlook.usage is None or records.timeline is not None else usage)
    count, failed = 1.0 if records.count is None else records.count, records.upper < np.inf
    if (
        (count * failed * (records.upper > limit)).any()
        or not (~failed & (records.lower > limit)).any()
        or fit.is_part
    ):
        return fit
    entry = 0.0 if records.entry is None else records.entry
    watched, beyond = (
        np.sum(count * own.clip(0))
        for own in (np.minimum(records.lower, limit) - entry, records.lower - np.maximum(limit, entry))
    )
    if fit.failures.sum() * beyond < _CLAIMS_MISSED * watched:
        return fit
    earlier = fit.refitted(
        replace(
            records,
            lower=np.where(failed, records.lower, np.maximum(np.minimum(records.lower, limit), entry)),
        )
    )
    earlier.warned, earlier.silent = True, fit.silent
    return earlier


def _answers(
    fit: LifeFit,
    units: Units,
    service: Service,
    periods: Periods,
    level: Level,
    simulations: int,
    seed: int,
    total: Total | None,
) -> tuple[Answers, Floats, Bools]:
    """For each key and period; with the units at risk, and whether they run far beyond the data."""
    shape, verdict = (len(units.keys), len(periods.end)), fit.verdict
    answers, at_risk, far = Answers.blank(shape, "prediction"), np.zeros(shape), np.zeros(shape, bool)
    offsets = service.key.searchsorted(np.arange(shape[0] + 1))
    keys_of = pd.Series(units.group_of_key).groupby(units.group_of_key).indices
    groups = np.array([own for own in keys_of if own >= 0 and verdict.answered[own]], np.intp)
    for key in np.flatnonzero(~np.isin(units.group_of_key, groups)):
        at_risk[key] = service.take(slice(offsets[key], offsets[key + 1])).at_risk(periods)
    with progress(len(groups), "Forecasting") as advance:
        for piece, tasks, numbers in fit.by_piece(groups):
            for some in np.array_split(
                np.arange(len(tasks)), -(-len(tasks) // (_THETAS_AT_ONCE // simulations + 1))
            ):
                drawn = fit.plausible_thetas(piece, numbers[some], simulations, seed)
                for group, number, thetas in zip(groups[tasks[some]], numbers[some], drawn, strict=True):
                    estimated, together = verdict.estimated[group], list[Counts]()
                    estimate = piece.fit.theta[number] if estimated and not fit.medians else None
                    for key in keys_of[group]:
                        fleet = service.take(slice(offsets[key], offsets[key + 1]))
                        counts = counted(piece.view, estimate, thetas, fleet, periods)
                        counts = counts if estimated else replace(counts, expected=0 * counts.expected)
                        for figure, own in zip(answers.figures, counts.figures(level), strict=True):
                            figure[key] = own
                        answers.low[key] *= estimated
                        at_risk[key], together = counts.at_risk, [sum(together, counts)]
                        if fleet.covariates is None:  # at other conditions, ages are not to be compared
                            far[key] = _far(fleet, periods, piece.fit.sample.last_seen_working[number])
                    if total is not None:
                        total.add(int(group), together[0])
                advance(len(some))
    return answers, at_risk, far & (at_risk > 0)


def _far(fleet: Service, periods: Periods, oldest: float) -> Bools:
    pace = fleet.pace[fleet.limit > _FAR_BEYOND * oldest].max(initial=0)
    return pace * periods.end > (_FAR_BEYOND - 1) * oldest


def _shared(label: Column) -> Column:
    if not isinstance(label, Text):
        return label
    return label.first() if len(np.unique(label.codes)) == 1 else ""


def _total(
    total: Total, periods: Periods, level: Level, incomplete: bool, statuses: pd.Series
) -> tuple[Answers, Text, Text]:
    answers, everywhere = Answers.blank((1, len(periods.end)), "prediction"), np.zeros((1, 1), np.intp)
    if incomplete or total.counts is None:
        return answers, Text(["incomplete"], everywhere), Text([_INCOMPLETE], everywhere)
    with np.errstate(all="ignore"):
        figures, sentences = total.figures(level)
    for figure, own in zip(answers.figures, figures, strict=True):
        figure[0] = own
    if (statuses == "no_failures").all():
        answers.low[0] *= total.fit.medians
        return answers, Text(["no_failures"], everywhere), Text([_NONE_FAILED], everywhere)
    return answers, Text(["ok"], everywhere), Text.each(sentences)
