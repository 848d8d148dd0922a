"""Ranking models by an information criterion."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lifedata._arrays import Bools, Floats, Ints
from lifedata._options import check_choice
from lifedata.analyses.checking.gof import NOT_APPLICABLE, checked_names, why_no_estimate
from lifedata.analyses.common import notes
from lifedata.analyses.common.samples import sample_of, units_of
from lifedata.analyses.common.tidy import Column, Text, grid_frame, report_unanswered
from lifedata.inference.core.sample import Sample
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.solve import maximum_likelihood
from lifedata.inference.laws import names
from lifedata.inference.laws.base import Law
from lifedata.inference.nonparametric.product_limit import groups_of
from lifedata.records import Records

# A fixed list, so that a new family does not move the weights that users' programs get.
USUAL_FAMILIES = (
    "weibull",
    "exponential",
    "rayleigh",
    "lognormal",
    "loglogistic",
    "normal",
    "gumbel",
    "gamma",
    "weibull3",
)
_CLOSE = 2.0
_AGE_ZERO = "A failure at age 0 is impossible under this model. Enter it as an interval from lower=0."


def compare_table(
    records: Records, dists: Sequence[str] | str | None, criterion: str, known: Fit | None = None
) -> pd.DataFrame:
    """A `known` fit of these records is used in place of fitting its law again."""
    check_choice("criterion", criterion, ("aicc", "aic", "bic"))
    asked = list(USUAL_FAMILIES) if dists is None else checked_names("dists", dists, "weibull")
    laws = list({law.name: law for law in map(names.law_named, asked)}.values())
    with np.errstate(all="ignore"):
        sample = sample_of(records)
        logliks, statuses, remarks = zip(
            *(_candidate(records, sample, law, known) for law in laws), strict=True
        )
        loglik, status, note = np.column_stack(logliks), _side_by_side(statuses), _side_by_side(remarks)
        fitted = ~np.isnan(loglik)
        report_unanswered(records.keys, ~fitted.any(axis=1), statuses[0], remarks[0])

        size, units = np.array([len(law.free) for law in laws]), sample.informative_units[:, None]
        aic = 2 * size - 2 * loglik
        criteria = {
            "aicc": np.where(units > size + 1, aic + 2 * size * (size + 1) / (units - size - 1), np.nan),
            "aic": aic,
            "bic": size * np.log(units) - 2 * loglik,
        }
        delta = criteria[criterion] - np.fmin.reduce(criteria[criterion], axis=1, keepdims=True)
        weight = np.exp(-delta / 2) / np.nansum(np.exp(-delta / 2), axis=1, keepdims=True)

    unranked, close = fitted & np.isnan(delta), delta < _CLOSE
    note += Text.where(unranked, "AICc needs two units more than parameters; criterion='aic' ranks this too.")
    note += Text.where(
        unranked.any(axis=1, keepdims=True) & ~np.isnan(delta),
        "Too few units to rank every model, so this weight is overstated.",
    )
    note += Text.where(
        close & (close.sum(axis=1, keepdims=True) > 1),
        f"The data cannot tell apart models with delta under {_CLOSE:g}: check that their answers agree.",
    )
    # Rounded, so that models that fit equally well keep the caller's order in any unit of time.
    order = np.lexsort((delta.round(7), ~fitted), axis=1)

    def ranked(values: Floats | Ints) -> Floats:
        return np.take_along_axis(np.broadcast_to(values, order.shape), order, axis=1)

    columns: dict[str, Column] = {
        "distribution": Text([law.name for law in laws], order),
        "weight": ranked(weight),
        "delta": ranked(delta),
        **{name: ranked(values) for name, values in criteria.items()},
        "loglik": ranked(loglik),
        "parameters": ranked(size.astype(np.int64)),
        "status": Text(status.words, ranked(status.codes)),
        "note": Text(note.words, ranked(note.codes)),
        "n": units_of(records).astype(np.int64)[:, None],
        "failures": sample.failures.astype(np.int64)[:, None],
    }
    return grid_frame(records.keys, len(laws), columns)


def _candidate(records: Records, sample: Sample, law: Law, known: Fit | None) -> tuple[Floats, Text, Text]:
    """Each group's log-likelihood, or NaN, with its status and note."""
    count = np.ones(len(records.lower)) if records.count is None else records.count
    at_zero = (records.upper == 0) & (count > 0) & law.refuses_age_zero
    refused: Bools = np.logical_or.reduceat(at_zero, records.offsets[:-1])
    if refused.any():
        sample = sample_of(replace(records, count=count * ~refused[groups_of(records.offsets)]))
    fit = known if known and known.is_of(law) else maximum_likelihood(law, sample)

    return (
        np.where(fit.ok, fit.loglik, np.nan),
        notes.status_of(fit).replaced(refused[:, None], NOT_APPLICABLE),
        why_no_estimate(fit).replaced(refused[:, None], _AGE_ZERO),
    )


def _side_by_side(texts: Sequence[Text]) -> Text:
    starts = np.cumsum([0, *(len(text.words) for text in texts[:-1])])
    return Text([word for text in texts for word in text.words], np.hstack([t.codes for t in texts]) + starts)
