"""The conditions of a test one by one, and whether the law of stress joins them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifedata._arrays import Ints
from lifedata._special import special
from lifedata.analyses.regression.fit import RegressionFit
from lifedata.analyses.regression.table import tested_conditions
from lifedata.inference.fitting.fit import fit_from, screen
from lifedata.inference.laws.regression import RegressionLaw, conditioned_sample
from lifedata.records import Records


def _level_of_row(fit: RegressionFit, levels: pd.DataFrame) -> Ints:
    rows = pd.MultiIndex.from_frame(levels).get_indexer(pd.MultiIndex.from_frame(fit.given.values))
    return fit.records.in_order(rows)


def lives_by_level(fit: RegressionFit, levels: pd.DataFrame) -> Records:
    """The records of a fit of one group, with a group for each of the tested `levels`."""
    return fit.records.regrouped(_level_of_row(fit, levels), levels.reset_index(drop=True))


def law_p_value(fit: RegressionFit) -> float:
    """Of the likelihood ratio against a scale for each level, in a fit of one group; NaN if there is no test.

    A level with no failure adds nothing to the greatest likelihood of that freer model, so it is left out.
    """
    levels = tested_conditions(fit)
    spare = len(levels) - len(fit.free_effects) - ("intercept" not in fit.known)
    if spare < 1 or fit.medians or not fit.fit.ok[0]:
        return np.nan
    records, level = fit.records, _level_of_row(fit, levels)
    count = np.ones(len(level)) if records.count is None else records.count
    failing = np.flatnonzero(np.bincount(level, count * (records.upper < np.inf)))
    if len(failing) < 2:
        return np.nan
    kept = replace(records, count=count * np.isin(level, failing))
    columns = np.vstack([level == failing[1:, None], np.zeros(len(level))])
    law = RegressionLaw(fit.name, fit.unit_law.fixed, len(failing) - 1)
    with np.errstate(all="ignore"):
        sample = conditioned_sample(kept.lower, kept.upper, kept.count, kept.entry, kept.offsets, columns)
        free = fit_from(law, sample, law.start(sample), screen(sample, law.screened))
    statistic = max(2 * (free.loglik[0] - fit.fit.loglik[0]), 0)
    return float(special.chdtrc(spare, statistic)) if free.ok[0] else np.nan
