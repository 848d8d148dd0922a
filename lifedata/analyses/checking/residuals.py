"""Standardised and Cox-Snell residuals, with their censoring."""

from dataclasses import replace

import numpy as np

from lifedata._arrays import Floats
from lifedata.analyses.common import questions
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.common.request import NO_BOUNDS
from lifedata.analyses.common.samples import sample_of
from lifedata.analyses.common.tidy import Column, Text
from lifedata.inference.core.sample import Ages
from lifedata.inference.nonparametric.plotting_positions import plotting_positions
from lifedata.inference.simulation.replicates import log_survival
from lifedata.records import Records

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


def residual_records(fit: LifeFit) -> Records:
    """The Cox-Snell residuals as lives. A group with no fit has no units."""
    found, records = residuals(fit), fit.records
    lower, upper = (records.in_order(found[name]) for name in ("cox_snell", "cox_snell_upper"))
    count = ~np.isnan(lower) * (1.0 if records.count is None else records.count)
    lower, upper = np.nan_to_num(lower, nan=1.0), np.where(np.isnan(upper), np.inf, upper)
    return replace(records, lower=lower, upper=upper, count=count, entry=None)


def residual_points(fit: LifeFit) -> list[tuple[Floats, Floats]]:
    """For each group, the Cox-Snell residuals of its failures and their plotting positions."""
    points = plotting_positions(sample_of(residual_records(fit)))
    residual, failed = (np.split(own, points.offsets[1:-1]) for own in (points.age, points.unreliability))
    return list(zip(residual, failed, strict=True))


def median_lives(fit: LifeFit) -> Floats:
    """Of each row, at its own covariates, in the frame's order."""
    groups = fit.records.group_of_row
    halves, rows = np.full(len(groups), 50.0), np.arange(len(groups))
    found = fit.answer_pairs(
        lambda law: questions.b_life(50).quantity(law, halves), NO_BOUNDS, groups, rows, fit.covariates
    )
    return fit.records.in_frame_order(found.estimate)
