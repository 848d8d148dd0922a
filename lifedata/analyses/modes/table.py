"""A family for each labelled failure mode, and what they make of the unit."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._options import Level, Numbers, as_percents, check_choice
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.tidy import Text, grid_frame, report_unanswered, warn
from lifedata.analyses.lives.estimates import answer_columns
from lifedata.analyses.modes.labels import WHOLE_UNIT, laws_by_mode, read_modes
from lifedata.analyses.modes.verdicts import Standing, distributions, verdicts
from lifedata.errors import FitError
from lifedata.inference.bounds.answers import METHODS, Answers, Bounding, answer
from lifedata.inference.bounds.quantities import Parameters
from lifedata.inference.core.status import STATUS_WORDS, Finding
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.modes.fitting import LabelledRows, fit_each, fit_together
from lifedata.inference.modes.law import ModesLaw
from lifedata.inference.modes.quantities import Incidence, LifeUnder, ReliabilityUnder
from lifedata.inference.modes.ridges import follow_every_ridge

_QUANTITIES: dict[str, type[LifeUnder] | type[ReliabilityUnder]] = {
    "life": LifeUnder,
    "reliability": ReliabilityUnder,
    "incidence": Incidence,
}


@dataclass(frozen=True)
class _Question:
    mode: int  # one past the last mode for the whole unit
    term: str
    kind: str  # "parameter", or a key of _QUANTITIES
    chosen: Bools  # the modes that it is about
    value: float = np.nan  # the percent or the age


def failure_modes_table(
    frame: pd.DataFrame,
    mode: Hashable,
    roles: Mapping[str, Any],
    *,
    dist: Any,
    fixed: Any,
    percent: Numbers | None,
    at: Any,
    level: Level,
    bounds: str | None,
) -> pd.DataFrame:
    if bounds == "calibrated":
        raise ValueError(
            'failure_modes has no calibrated bounds: use bounds="lr". For one mode of exact ages, mark only '
            'its failures as failed and call fit, b_life or reliability with bounds="calibrated".'
        )
    if bounds is not None:
        check_choice("bounds", bounds, ("lr", "wald"))
    records, names, modes = read_modes(frame, mode, roles)
    if not names:
        message = "No unit failed, so there is no mode to fit. With a constant hazard, use chi2_bounds()."
        raise FitError(f"No estimate (no_failures). {message}", "no_failures")
    laws = laws_by_mode(names, dist, fixed)
    percents = np.empty(0) if percent is None else as_percents(percent)
    questions = list(_questions(laws, percents, np.empty(0) if at is None else records.ages("at", at)))
    size = len(modes)
    rows = LabelledRows(
        records.lower,
        np.where(modes < 0, np.inf, records.upper),
        np.ones(size) if records.count is None else records.count,
        np.zeros(size) if records.entry is None else records.entry,
        np.arange(records.n_groups).repeat(np.diff(records.offsets)),
        modes,
        records.n_groups,
    ).merged()
    chosen = np.stack([question.chosen for question in questions], axis=1)
    kinds = np.array([question.kind for question in questions])
    values = np.array([question.value for question in questions])
    needed = chosen | (kinds == "incidence")

    # The engine meets overflow and 0 * inf on rejected trial points by design, and checks what it keeps.
    with np.errstate(all="ignore"):
        sample_of(records, next((law for law in laws if law.refuses_age_zero), None))
        answers = Answers.blank((records.n_groups, len(questions)), bounds or "none")
        standing = _solve(rows, laws, questions, Bounding(level, bounds or "none"), answers)
    status, note, answered = verdicts(standing, names, chosen, needed, answers, kinds == "life", level)
    for field in (answers.estimate, answers.std_error, answers.low, answers.high):
        field[~answered] = np.nan
    for place, question in enumerate(questions):
        if question.kind == "parameter" and question.term in laws[question.mode].fixed:
            _mark_fixed(answers, place, answered[:, place], laws[question.mode].fixed[question.term], bounds)
    _report(records.keys, standing, names, answered)
    columns = {
        "distribution": distributions(standing, laws, needed),
        "mode": Text([*names, WHOLE_UNIT], np.array([question.mode for question in questions])),
        "percent": np.where(kinds == "life", values, np.nan),
        "time": np.where(kinds == "life", np.nan, values),
        "term": Text.each([question.term for question in questions]),
        **answer_columns(answers, level if bounds else None),
        "status": status,
        "note": note,
    }
    return grid_frame(records.keys, len(questions), columns)


def _questions(laws: list[LocationScale], percents: Floats, ages: Floats) -> Iterator[_Question]:
    alone, every = np.eye(len(laws), dtype=bool), np.ones(len(laws), dtype=bool)
    for mode, chosen in enumerate([*alone, every]):
        if mode < len(laws):
            yield from (_Question(mode, term, "parameter", chosen) for term in laws[mode].terms)
        yield from (_Question(mode, "b_life", "life", chosen, percent) for percent in percents)
        yield from (_Question(mode, "reliability", "reliability", chosen, age) for age in ages)
        if mode < len(laws):
            yield from (_Question(mode, "incidence", "incidence", chosen, age) for age in ages)
            yield from (_Question(mode, "b_life_without", "life", ~chosen, percent) for percent in percents)
            yield from (_Question(mode, "reliability_without", "reliability", ~chosen, age) for age in ages)


def _solve(
    rows: LabelledRows,
    laws: list[LocationScale],
    questions: list[_Question],
    bounding: Bounding,
    out: Answers,
) -> Standing:
    """Fill `out` from the modes that have an estimate. Groups with the same such modes are one batch."""
    tied = np.bincount(rows.group[rows.inexact], minlength=rows.n_groups) > 0
    thetas, findings = fit_each(laws, rows, tied)
    seen = findings != Finding.NO_FAILURES
    fitted = findings == Finding.OK
    fitted[tied & (seen & ~fitted).any(axis=1)] = False
    patterns, pattern_of = np.unique(fitted, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        if not pattern.any():
            continue
        groups, modes = (pattern_of.ravel() == number).nonzero()[0], pattern.nonzero()[0]
        start = np.concatenate([thetas[mode][groups] for mode in modes], axis=1)
        law = ModesLaw.of([laws[mode] for mode in modes])
        fit = fit_together(law, rows.narrowed(groups, fitted[groups]), start)
        findings[np.ix_(groups, modes)] = fit.finding[:, None]
        fitted[groups[~fit.ok]] = False
        _fill(out, groups, fit, law, modes, questions, bounding)
    failures = np.zeros(findings.shape)
    np.add.at(failures, (rows.group, rows.mode), rows.count * (rows.mode >= 0))
    return Standing(findings, fitted, np.where([bool(law.free) for law in laws], failures, np.inf))


def _fill(
    out: Answers,
    groups: Ints,
    fit: Fit,
    law: ModesLaw,
    modes: Ints,
    questions: list[_Question],
    bounding: Bounding,
) -> None:
    for kind in ("parameter", *_QUANTITIES):
        places = [k for k, one in enumerate(questions) if one.kind == kind and one.chosen[modes].any()]
        if not places:
            continue
        if kind == "parameter":
            found, which = answer(fit, Parameters(law), bounding), np.arange(len(places))
        else:
            # Of two modes, one alone is the unit without the other: ask once.
            asked = [[questions[place].value, *questions[place].chosen[modes]] for place in places]
            distinct, which = np.unique(asked, axis=0, return_inverse=True)
            chosen, values = distinct[:, 1:].T > 0, distinct[:, 0]
            found = answer(fit, _QUANTITIES[kind](law, chosen, values), bounding)
            if bounding.method == "lr":
                follow_every_ridge(found, fit, _QUANTITIES[kind], chosen, values, bounding.level)
        for field in fields(Answers):
            getattr(out, field.name)[groups[:, None], places] = getattr(found, field.name)[:, which.ravel()]


def _mark_fixed(answers: Answers, place: int, answered: Bools, value: float, bounds: str | None) -> None:
    answers.estimate[answered, place], answers.std_error[answered, place] = value, 0.0
    answers.method[:, place] = METHODS.index("fixed")
    if bounds:
        answers.low[answered, place] = answers.high[answered, place] = value


def _report(keys: pd.DataFrame, standing: Standing, names: list[str], answered: Bools) -> None:
    """A lone sample raises only if no row has an answer. A mode that a group never showed is no alarm."""
    codes, note = standing.of_unit(names)
    unanswered = codes != STATUS_WORDS.index("ok")
    if keys.shape[1] == 0 and answered.any():
        if unanswered.any():
            warn(f"No estimate for the unit as a whole. {note.first()}")
    else:
        report_unanswered(keys, unanswered, Text(STATUS_WORDS, codes), note)
