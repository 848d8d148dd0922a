"""The test of one component against two, as a tidy frame."""

import numpy as np
import pandas as pd

from lifedata._arrays import Floats
from lifedata._options import check_choice
from lifedata._progress import progress
from lifedata.analyses.checking.gof import TOO_FEW_SIMULATED, why_no_estimate
from lifedata.analyses.common import notes
from lifedata.analyses.common.samples import sample_of, units_of
from lifedata.analyses.common.tidy import Column, Text, grid_frame, report_unanswered
from lifedata.inference.checking.components import (
    BOUNDARIES,
    Ratio,
    Trial,
    likelihood_ratio,
    simulated_ratios,
)
from lifedata.inference.core.status import STATUS_WORDS, Diagnosis
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.inference.simulation.plan import Simulation
from lifedata.records import Records

_WEAK_BELOW = 20


def mixture_test_table(
    records: Records, law: MixtureLaw, null: str | None, simulation: Simulation, known: Fit | None = None
) -> pd.DataFrame:
    """A `known` fit of these records is used in place of fitting the single family again."""
    single = _null_law(law, null)
    with np.errstate(all="ignore"):
        ratio = likelihood_ratio(single, law, sample_of(records, law), known)
        fit = ratio.single
        status, note = notes.status_of(fit), why_no_estimate(fit)
        report_unanswered(records.keys, ~fit.ok, status, note)
        # Every replicate would reach a statistic of zero, so there is nothing to simulate.
        gained = (ratio.statistic > 0).nonzero()[0].tolist()
        trials = (Trial(own, fit.theta[own], simulation.design_of(own), simulation.seed) for own in gained)
        with progress(len(gained) * simulation.replicates, "Simulating") as advance:
            tally = simulated_ratios(single, law, ratio.statistic, trials, simulation.replicates, advance)
    p_value = np.where(ratio.statistic == 0, 1.0, tally.p_value)[:, None]
    lost = fit.ok[:, None] & np.isnan(p_value)
    columns: dict[str, Column] = {
        "distribution": law.name,
        "null": single.name,
        "test": "likelihood_ratio",
        "statistic": ratio.statistic[:, None],
        "p_value": p_value,
        "status": Text(status.words, np.where(lost, STATUS_WORDS.index("not_converged"), status.codes)),
        "note": note + Text.where(lost, TOO_FEW_SIMULATED) + _remarks(ratio, p_value[:, 0]),
        "n": units_of(records).astype(np.int64)[:, None],
        "failures": fit.sample.failures.astype(np.int64)[:, None],
        "simulations": tally.valid.astype(np.int64)[:, None],
    }
    return grid_frame(records.keys, 1, columns)


def _null_law(law: MixtureLaw, null: str | None) -> Law:
    """The named component on its own; by default the one with most free parameters, the later if equal."""
    if len(law.families) != 2:
        raise ValueError(
            f"mixture_test() tests one component against two, and {law.name!r} has three. "
            "Use compare() to rank larger mixtures."
        )
    if any(term.startswith("weight") for term in law.fixed):
        raise ValueError("A fixed weight assumes the second component that is being tested. Leave it free.")
    candidates = law.components[::-1]
    if null is not None:
        name = null.lower().strip() if isinstance(null, str) else null
        check_choice("null", name, tuple(dict.fromkeys(own.name for own in law.components)))
        candidates = [own for own in candidates if own.name == name]
    chosen = max(candidates, key=lambda own: len(own.free))
    return LocationScale(chosen.name, {term: v for term, v in chosen.fixed.items() if term != "weight"})


def _remarks(ratio: Ratio, p_value: Floats) -> Text:
    diagnosis, no_gain = ratio.mixed.diagnosis, ratio.statistic == 0
    spike = no_gain & (diagnosis == Diagnosis.SPIKE)
    lost = no_gain & np.isin(diagnosis, (Diagnosis.NOT_CONVERGED, Diagnosis.RUNS_AWAY))
    remarks = {
        "No mixture fits better than the single family.": no_gain & ~spike & ~lost,
        "Every mixture found is a spike, which counts as no evidence; check the fit with gof().": spike,
        "The search verified no mixture, which counts as no evidence; check the fit with gof().": lost,
        (
            "The best mixture lies on a boundary, so mixture() has no estimate: see whether compare() "
            "prefers another single family, or 'never' as a component."
        ): (ratio.statistic > 0) & np.isin(diagnosis, BOUNDARIES),
        f"With under {_WEAK_BELOW} failures a large p-value proves little: most mixtures would pass too.": (
            (ratio.single.sample.failures < _WEAK_BELOW) & (p_value > 0.05)
        ),
    }
    first, *others = (Text.where(applies[:, None], sentence) for sentence, applies in remarks.items())
    return sum(others, first)
