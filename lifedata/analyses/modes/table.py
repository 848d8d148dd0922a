"""The table of every failure mode, and of what they make of the unit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._options import Numbers, as_percents, check_result_rows
from lifedata.analyses.common import notes
from lifedata.analyses.common.fit import Piece
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.table import answer_frame
from lifedata.analyses.common.tidy import Column, Text
from lifedata.analyses.modes.labels import WHOLE_UNIT
from lifedata.analyses.modes.verdicts import distributions, verdicts
from lifedata.inference.bounds.answers import Answers, Bounding, answer
from lifedata.inference.bounds.quantities import Parameters
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.modes.law import ModesLaw
from lifedata.inference.modes.quantities import Incidence, LifeUnder, ReliabilityUnder, with_rivals

if TYPE_CHECKING:
    from lifedata.analyses.modes.fit import ModesFit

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


def modes_table(fit: "ModesFit", percent: Numbers | None, at: object, request: Request) -> pd.DataFrame:
    records, laws = fit.records, fit.laws
    percents = np.empty(0) if percent is None else as_percents(percent)
    ages = np.empty(0) if at is None else records.ages("at", at)
    check_result_rows(records.n_groups, 3 * (len(laws) + 1) * (len(percents) + len(ages)))
    questions = [own for own in _questions(laws, percents, ages) if fit.only in (None, own.mode)]
    chosen = np.stack([question.chosen for question in questions], axis=1)
    kinds = np.array([question.kind for question in questions])
    values = np.array([question.value for question in questions])
    needed = chosen | (kinds == "incidence")

    fit.announce_modes()
    standing, answers = (
        fit.solution.standing,
        Answers.blank((records.n_groups, len(questions)), request.method),
    )
    with np.errstate(all="ignore"):
        for piece, modes in fit.solution.pieces:
            _fill(answers, piece, modes, questions, fit.bounding(piece, request))
    status, note, answered = verdicts(standing, fit.names, chosen, needed)
    answers.erase(~answered)
    answers.lost[~answered] = False
    for place, question in enumerate(questions):
        if question.kind == "parameter" and question.term in (known := laws[question.mode].fixed):
            answers.mark_fixed(place, answered[:, place], known[question.term], bounded=bool(request.bounds))
    few = answered & answers.approximate & ((standing.seen & (standing.failures < fit.few_failures)) @ needed)
    note += Text.where(few, fit.few_note) + notes.negative_life_note(kinds == "life", answers, request.level)
    asked: dict[str, Column] = {
        "distribution": distributions(standing, laws, needed),
        "mode": Text([*fit.names, WHOLE_UNIT], np.array([question.mode for question in questions])),
        "percent": np.where(kinds == "life", values, np.nan),
        "time": np.where(kinds == "life", np.nan, values),
        "term": Text.each([question.term for question in questions]),
    }
    return answer_frame(records.keys, asked, answers, request, status, note + notes.lost_note(answers))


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


def _fill(out: Answers, piece: Piece, modes: Ints, questions: list[_Question], bounding: Bounding) -> None:
    """From a piece whose law holds these `modes`."""
    law = piece.fit.law
    assert isinstance(law, ModesLaw)
    for kind in ("parameter", *_QUANTITIES):
        places = [k for k, one in enumerate(questions) if one.kind == kind and one.chosen[modes].any()]
        if not places:
            continue
        if kind == "parameter":
            terms = [f"{questions[k].term}_{modes.searchsorted(questions[k].mode) + 1}" for k in places]
            found, which = (
                answer(piece.fit, Parameters(law), bounding),
                np.array([*map(law.terms.index, terms)]),
            )
        else:
            # Of two modes, one alone is the unit without the other: ask once.
            asked = [[questions[place].value, *questions[place].chosen[modes]] for place in places]
            distinct, which = np.unique(asked, axis=0, return_inverse=True)
            quantity = with_rivals(_QUANTITIES[kind], law, distinct[:, 1:].T > 0, distinct[:, 0])
            found = answer(piece.fit, quantity, bounding)
        out.put(
            np.ix_(piece.groups, np.array(places)), Answers(*(own[:, which.ravel()] for own in found.arrays))
        )
