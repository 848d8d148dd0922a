"""Confidence bounds on a system, from the records of its parts."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._help import public, texts
from lifedata._options import DEFAULT_SEED, MOST_SEARCHES, Level, Numbers, Sides, as_percents, check_whole
from lifedata.analyses.common import notes
from lifedata.analyses.common.fit import CALIBRATED_BELOW
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.simulating import Observation, simulation_of
from lifedata.analyses.common.table import answer_frame
from lifedata.analyses.common.tidy import Column, Text
from lifedata.inference.bounds.answers import Answers, Bounding, answer
from lifedata.inference.bounds.quantities import BLife, Reliability
from lifedata.inference.bounds.system import system_quantity
from lifedata.inference.core.sample import Ages
from lifedata.inference.fitting.joint import joint_fit
from lifedata.inference.laws.joint import JointLaw
from lifedata.inference.simulation.schemes import SideBySide
from lifedata.models import LifeModel
from lifedata.records import assumptions
from lifedata.records.columns import list_labels
from lifedata.records.units import as_ages
from lifedata.systems._blocks import Block, as_block
from lifedata.systems._evidence import Evidence

_FIRST_INSTANT = 1e-300  # in place of age 0, at which a block that is a bare chance may already have failed
_ROUNDING = 1e-12


@public(texts.SYSTEMS)
def bounds(
    system: Block,
    *,
    at: object = None,
    percent: Numbers | None = None,
    confidence: float = 0.90,
    sides: Sides = "two",
    bounds: Literal["auto", "lr", "wald", "calibrated"] | None = "auto",
    simulations: int | None = None,
    seed: int = DEFAULT_SEED,
) -> pd.DataFrame:
    """A system's B-life and reliability, with bounds from the joint likelihood of its parts' records.

    Parameters
    ----------
    system
        Built from fits of `df.life.fitted`, and from plain models or numbers, which count as known. A fit
        that serves several blocks is one uncertainty.
    at
        Ages for the reliability.
    percent
        Percents for the B-life. With neither this nor `at`, B10.
    bounds
        "lr", "calibrated", "wald" or None. "auto" calibrates if any part has under 20 failures.

    Returns
    -------
    DataFrame
        A row for each age and percent, with `estimate`, `std_error`, `conf_low`, `conf_high`, `status` and
        `note`.

    Examples
    --------
    >>> import pandas as pd, lifedata
    >>> pump = pd.DataFrame({"hours": [500, 1500, 2000]}).life.fitted("exponential")
    >>> seal = pd.DataFrame({"hours": [1000, 2000, 4000, 6000, 7000]}).life.fitted("exponential")
    >>> station = lifedata.systems.series({"pump": pump, "seal": seal})
    >>> lifedata.systems.bounds(station, at=100, bounds="lr")[["estimate", "conf_low", "conf_high"]]
       estimate  conf_low  conf_high
    0  0.904837  0.821313   0.955551
    """
    request, model = Request(Level(confidence, sides), bounds, simulations, seed), as_block(system)
    if request.bounds == "posterior":
        raise ValueError('Posterior bounds do not hold their level in a system. Pass bounds="auto".')
    evidence = Evidence(model)
    ages = np.empty(0) if at is None else as_ages("at", at, evidence.time_unit)
    percents = (
        np.empty(0) if percent is None and at is not None else as_percents(10 if percent is None else percent)
    )
    check_whole("The number of ages and percents", len(ages) + len(percents), least=1, most=MOST_SEARCHES)
    if np.isinf(ages).any():
        raise ValueError("at must be a finite age.")
    with np.errstate(all="ignore"):
        answers = _answers(model, evidence, percents, np.maximum(ages, _FIRST_INSTANT), request)

    few = min((fit.evidence[0] for fit in evidence.fits), default=np.inf) < notes.FEW_FAILURES
    note = Text([" ".join(_remarks(evidence))], np.zeros(1, np.intp)) + notes.lost_note(answers)
    sentence = f'With under {notes.FEW_FAILURES} failures of a part, bounds="auto" is the safer choice.'
    note += Text.where(answers.approximate & few, sentence)
    if evidence.root is not None and evidence.reaches_below_zero:
        at_zero = (np.arange(answers.low.size) < len(percents)) & (
            (answers.estimate == 0) | ((answers.low == 0) & request.level.has_lower)
        )
        note += Text.where(at_zero, "A part's distribution reaches below age 0: here 0 stands for 0 or less.")
    asked: dict[str, Column] = {
        "percent": np.append(percents, ages * np.nan),
        "time": np.append(percents * np.nan, ages),
        "term": Text.each(["b_life"] * len(percents) + ["reliability"] * len(ages)),
    }
    summary = {"fits": len(evidence.fits), "failures": int(sum(fit.failures[0] for fit in evidence.fits))}
    table = answer_frame(
        pd.DataFrame(index=[0]), asked, answers, request, Text.each(["ok"]), note, summary=summary
    )
    return assumptions.noted(table, evidence.assumed)


def _answers(
    model: LifeModel, evidence: Evidence, percents: Floats, ages: Floats, request: Request
) -> Answers:
    if evidence.root is None:
        answers = Answers.blank((1, len(percents) + len(ages)), "fixed")
        for place, value in enumerate(np.append(model.b_life(percents), model.reliability(ages))):
            answers.mark_fixed(place, np.ones(1, bool), value, bounded=bool(request.bounds))
        return answers
    fits = [own.piece_of(0)[0].fit for own in evidence.fits]
    typical = np.median([own.sample.last_seen_working[0] for own in fits]) or 1.0
    law = JointLaw([own.law for own in fits], [own.theta for own in fits], evidence.root, typical)
    fit, bounding = joint_fit(law, fits), _bounding(evidence, request)
    asked = (
        (percents, partial(BLife, percents=_clear_of_limits(law, fit.theta, percents))),
        (ages, partial(Reliability, ages=ages, given=0.0)),
    )
    found = [
        answer(fit, system_quantity(law, quantity_of, redundant=evidence.redundant), bounding).arrays
        for values, quantity_of in asked
        if len(values)
    ]
    return Answers(*map(np.hstack, zip(*found, strict=True)))


def _clear_of_limits(law: JointLaw, theta: Floats, percents: Floats) -> Floats:
    """Known blocks may fail a share of the systems at once, and keep a share from ever failing.

    A percent that equals such a limit has the B-life of those beyond it, whatever rounding makes of the two.
    """
    coefs = law.coefficients(theta, derivatives=False)
    least, most = (
        -100 * np.expm1(law.with_parts(working=working).log_reliability(coefs, Ages(np.array([age]))).value)
        for working, age in ((True, _FIRST_INSTANT), (False, 1 / _FIRST_INSTANT))
    )
    percents = np.where(np.isclose(percents, least, rtol=_ROUNDING, atol=0), least / 2, percents)
    at_the_most = np.isclose(percents, most, rtol=_ROUNDING, atol=0) & (most < 100)
    return np.where(at_the_most, (most + 100) / 2, percents)


def _bounding(evidence: Evidence, request: Request) -> Bounding:
    fits, automatic = evidence.fits, request.bounds == "auto"
    worthwhile = min(fit.evidence[0] for fit in fits) < CALIBRATED_BELOW and all(
        fit.quick_to_simulate[0] for fit in fits
    )
    if not request.may_simulate or (automatic and not worthwhile):
        return Bounding(request.level, request.method)
    designs = SideBySide(
        [
            fit.design(Observation.of(fit.records, inspections, thinned=automatic), fit.records.rows_of(0))
            for fit, inspections in zip(fits, evidence.inspections, strict=True)
        ]
    )
    return Bounding(
        request.level, "calibrated", simulation_of(lambda _: designs, request.replicates, request.seed)
    )


def _remarks(evidence: Evidence) -> Iterator[str]:
    if evidence.root is None:
        yield "No block is a fit with anything to estimate, so all count as known."
    elif evidence.known:
        yield f"These blocks count as known, with no uncertainty: {list_labels(evidence.known)}."
    if evidence.has_twins:
        yield (
            "Two fits have the same records, and count as independent. "
            "If they are one study, pass one fit twice."
        )
    yield from dict.fromkeys(filter(None, (fit.caveat() for fit in evidence.fits)))
