"""The power-law process. It has a Weibull likelihood: a hazard at each repair, and a run-out at each end."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import Level, check_choice
from lifedata.analyses.common import notes
from lifedata.analyses.common.fit import Conditions
from lifedata.analyses.common.questions import Question
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.table import answer_frame
from lifedata.analyses.common.tidy import Column, Text
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.analyses.repairs.counts import OPEN_ENDED
from lifedata.inference.bounds.answers import Answers
from lifedata.inference.bounds.quantities import Parameters, TimeBetweenFailures
from lifedata.inference.core.jet import log_difference
from lifedata.inference.core.sample import Rows, Sample
from lifedata.inference.laws.base import Law, RowTerm
from lifedata.inference.laws.names import law_named
from lifedata.records import Records
from lifedata.records.repairs import Histories
from lifedata.records.units import as_ages

_FAULTS = [
    "",
    "There are no repairs.",
    "A growth curve needs repairs before the last age watched, and in more than one period. After late "
    "entry, they must not die away faster than a power law can.",
]
_TERMS = Question("", np.empty(0), lambda law, _: Parameters(law), {})
_MTBF_NOW = Question("mtbf", np.ones(1), TimeBetweenFailures, {})


class _Counted(Sample):
    """The repairs of a period have the Poisson likelihood of the cumulative hazard within it."""

    def own_terms(self, law: Law) -> list[tuple[Rows, RowTerm]]:
        hazard = law.log_cumulative_hazard
        return [
            (self.right, lambda coefs, block: law.log_reliability(coefs, block.ages)),
            (self.left, lambda coefs, block: hazard(coefs, block.ages)),
            (
                self.interval,
                lambda coefs, block: log_difference(hazard(coefs, block.upper), hazard(coefs, block.ages)),
            ),
        ]


def _as_records(histories: Histories, unit: Floats) -> Records:
    """Two for each row: its repairs, and a run-out for the unbroken watch that it may end."""
    begin, time, rows = (
        histories.begin / unit,
        histories.time / unit,
        histories.unit_offsets[histories.group_offsets],
    )
    opens = np.isin(np.arange(len(time)), histories.unit_offsets) | (begin > np.roll(time, 1))
    entered, closes = begin[opens][opens.cumsum() - 1], np.roll(opens, -1)
    first, seen_from = (begin, 0 * time) if histories.grouped else (time, time)
    pairs = ((first, time), (time, np.inf + time), (histories.events, closes), (seen_from, entered))
    lower, upper, count, entry = (np.stack(pair, axis=1).ravel() for pair in pairs)
    records = Records(lower, upper, count, entry, 2 * rows, histories.keys, None, pd.RangeIndex(len(lower)))
    return replace(records, sample=_Counted(**vars(sample_of(records)))) if histories.grouped else records


def growth_table(histories: Histories, at: object, level: Level, bounds: str | None) -> pd.DataFrame:
    if bounds is not None:
        check_choice("bounds", bounds, ("lr", "wald"))
    size, rows = len(histories.keys), histories.unit_offsets[histories.group_offsets]
    oldest = np.maximum.reduceat(histories.time, rows[:-1])
    ages = None if at is None else as_ages("at", at, histories.time_unit)
    if ages is not None and (len(ages) != 1 or not 0 < ages[0] < np.inf):
        raise ValueError("at must be one finite age above 0.")
    now = np.where(oldest > 0, oldest, 1.0) if ages is None else ages.repeat(size)
    # Ages are measured in each group's own `now`, so that one question serves every group.
    records = _as_records(histories, now.repeat(np.diff(rows)))
    fit, request = FamilyFit(records, law_named("weibull")), Request(level, bounds)
    note = Text(_FAULTS, np.minimum(fit.fit.diagnosis, 2)[:, None])
    fit.announce(note=note)
    with np.errstate(all="ignore"):
        terms, mtbf = (fit.answers(question, request, Conditions()) for question in (_TERMS, _MTBF_NOW))
    answers = Answers(*map(np.hstack, zip(terms.arrays, mtbf.arrays, strict=True)))
    for figure in answers.figures:
        figure *= np.c_[now, np.ones(size), now]

    units = np.diff(histories.group_offsets)
    open_ended = (units > 1) & np.logical_and.reduceat(histories.ends_on_event, histories.group_offsets[:-1])
    few = fit.verdict.estimated & (fit.failures < notes.FEW_FAILURES)
    note += Text.where(open_ended[:, None], OPEN_ENDED)
    note += Text.where(
        few[:, None], f"With under {notes.FEW_FAILURES} repairs the bounds are only approximate."
    )
    asked: dict[str, Column] = {
        "distribution": "power_law",
        "time": now[:, None] * np.array([np.nan, np.nan, 1]),
        "term": Text.each(["scale", "shape", "mtbf"]),
    }
    summary = {"units": units[:, None], "repairs": fit.failures.astype(np.int64)[:, None]}
    note += notes.lost_note(answers)
    return answer_frame(histories.keys, asked, answers, request, fit.verdict.status, note, summary=summary)
