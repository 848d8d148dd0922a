"""Constant failure rates that come from one law."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifedata._arrays import Floats, Ints
from lifedata._options import Level
from lifedata.analyses.common import questions
from lifedata.analyses.common.fit import Conditions, Verdict
from lifedata.analyses.common.request import Request
from lifedata.analyses.lives.choosing import family_fit
from lifedata.inference.laws.names import law_named
from lifedata.records import Records

_FIGURES = ("estimate", "std_error", "conf_low", "conf_high")


def pooled_rates(
    records: Records, total: Floats, failed: Ints, pool: str, level: Level, ages: Floats, percents: Floats
) -> tuple[dict[str, Floats], Verdict]:
    """For each group's totals, which are columns: the rate, MTBF, reliabilities, B-lives and the spread."""
    if pool != "partial":
        raise ValueError(
            f'A constant rate has no shape to share. pool must be "partial" or None, not {pool!r}.'
        )
    # The failures and one run-out, all at one age, have the likelihood of the totals.
    age, size = total / (failed + 1), 2 * records.n_groups
    alike = replace(
        records,
        lower=age.repeat(2),
        upper=np.hstack([age, np.inf + age]).ravel(),
        count=np.hstack([failed, 0 * age + 1]).ravel(),
        entry=None,
        offsets=np.arange(0, size + 1, 2),
        order=None,
        index=pd.RangeIndex(size),
    )
    fit, request = family_fit(alike, law_named("exponential"), pool=pool), Request(level, "posterior")
    asked = [questions.mean_life(alike, 0)]
    asked += [questions.reliability(alike, ages)] if len(ages) else []
    asked += [questions.b_life(percents)] if len(percents) else []
    terms = fit.terms(request).figures
    others = [fit.answers(question, request, Conditions()).figures for question in asked]
    figures = {
        name: np.hstack([terms[place][:, :1], *(own[place] for own in others), terms[place][:, -1:]])
        for place, name in enumerate(_FIGURES)
    }
    return figures, fit.verdict
