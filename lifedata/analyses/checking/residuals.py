"""Standardised and Cox-Snell residuals, with their censoring."""

import numpy as np

from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.tidy import Column, Text
from lifedata.inference.core.sample import Ages
from lifedata.inference.simulation.replicates import log_survival

_CENSORINGS = ("exact", "right", "left", "interval")


def residuals(fit: LifeFit) -> dict[str, Column]:
    """In the frame's order. Like the records, each residual lies between a lower and an upper end."""
    records, verdict = fit.lives, fit.verdict
    entry = np.zeros(len(records.lower)) if records.entry is None else records.entry
    lower, upper, groups = np.maximum(records.lower, entry), records.upper, records.group_of_row
    found = np.full((4, len(lower)), np.nan)
    estimated = verdict.estimated[groups].nonzero()[0]
    with np.errstate(all="ignore"):
        for piece, tasks, own in fit.by_piece(groups[estimated]):
            rows, view = estimated[tasks], piece.view.at_conditions(fit.covariates)
            law, coefs = view.law, view.values(piece.fit.theta[own], rows)
            entered = log_survival(law, coefs, entry[rows])
            for end, ages in enumerate((lower[rows], upper[rows])):
                # A lower end of 0 stands for new, whatever the law puts below age 0.
                new = (ages == 0) & (upper[rows] > 0)
                found[end, rows] = np.select(
                    [new, ages == np.inf], [-np.inf, np.inf], law.score(coefs, Ages(ages)).value
                )
                hazard = entered - np.where(new, 0.0, law.log_reliability(coefs, Ages(ages)).value)
                found[2 + end, rows] = np.where(ages == np.inf, np.inf, hazard + 0.0)
    censoring = np.select([lower == upper, upper == np.inf, lower == 0], [0, 1, 2], 3)
    score, score_upper, hazard, hazard_upper = records.in_frame_order(found)
    groups = records.in_frame_order(groups)
    return {
        "standardised": score,
        "standardised_upper": score_upper,
        "cox_snell": hazard,
        "cox_snell_upper": hazard_upper,
        "censoring": Text(_CENSORINGS, records.in_frame_order(censoring)),
        "status": verdict.status.by_row(groups),
        "note": verdict.note.by_row(groups),
    }
