"""The caller's rows, with the probability that each belongs to each component of a mixture."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats
from lifedata.analyses.checking.gof import why_no_estimate
from lifedata.analyses.common import notes
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.tidy import Column, Text, beside, report_unanswered
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Ages
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws.base import Coefficients
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.inference.nonparametric.product_limit import groups_of
from lifedata.records import Records

_DOUBTFUL = "A model with fewer parts fits about as well, so these may be chance: see mixture_test()."


def membership_table(frame: pd.DataFrame, records: Records, law: MixtureLaw) -> pd.DataFrame:
    groups = groups_of(records.offsets)
    with np.errstate(all="ignore"):
        fit = maximum_likelihood(law, sample_of(records, law))
        status, note = notes.status_of(fit), why_no_estimate(fit)
        report_unanswered(records.keys, ~fit.ok, status, note)
        probability = _probabilities(law, fit.theta, records, fit.ok[groups])
    if fit.doubtful is not None:
        note += Text.where(fit.doubtful[:, None], _DOUBTFUL)
    if records.order is not None:
        back = records.order.argsort()
        probability, groups = probability[back], groups[back]
    columns: dict[str, Column] = {
        **{f"probability_{number}": probability[:, place] for number, place in enumerate(law.places, 1)},
        "mixture_status": Text(status.words, status.codes[groups, 0]),
        "mixture_note": Text(note.words, note.codes[groups, 0]),
    }
    return beside(frame, columns)


def _probabilities(law: MixtureLaw, theta: Floats, records: Records, fitted: Bools) -> Floats:
    """Bayes' rule for each row and place. Truncation divides every component's term alike, so it cancels."""
    groups = groups_of(records.offsets)
    lower = records.lower if records.entry is None else np.maximum(records.lower, records.entry)
    upper = records.upper
    exact, running, from_new = lower == upper, upper == np.inf, lower == 0

    def survived(coefs: Coefficients, start: Ages, end: Ages) -> list[Jet]:
        return law.weighted(coefs, lambda part, own: part.log_reliability(own, start), survives=True)

    kinds: list[tuple[Bools, Callable[[Coefficients, Ages, Ages], Coefficients]]] = [
        (exact, lambda coefs, start, end: law.blame(coefs, end, end)),
        (~exact & ~running & from_new, lambda coefs, start, end: law.blame(coefs, None, end)),
        (~exact & ~running & ~from_new, law.blame),
        (running & ~from_new, survived),
        (running & from_new, lambda coefs, start, end: law.log_weights(coefs)),
    ]
    logs = np.full((len(lower), len(law.families)), -np.inf)
    for chosen, terms in kinds:
        rows = (chosen & fitted).nonzero()[0]
        if len(rows):
            coefs = law.coefficients(theta[groups[rows]], derivatives=False)
            for place, term in enumerate(terms(coefs, Ages(lower[rows]), Ages(upper[rows]))):
                logs[rows, place] = term.value
    shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    return shares / shares.sum(axis=1, keepdims=True)
