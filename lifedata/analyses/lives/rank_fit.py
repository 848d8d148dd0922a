"""Any quantity of a law fitted by rank regression, with bounds simulated for that estimator."""

import math
from dataclasses import replace

import numpy as np

from lifedata._arrays import Floats
from lifedata._options import Level
from lifedata._progress import progress
from lifedata.analyses.common.samples import sample_of
from lifedata.errors import DataError
from lifedata.inference.bounds.answers import METHODS, Answers, Bounding, answer
from lifedata.inference.bounds.quantities import Quantity
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.rank_regression import RankRegression, fit_ranks
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.models.registry import location_scale_names
from lifedata.records import Records

_MOST_POINTS = 20_000_000
_ONE_SIGMA = math.erfc(0.5**0.5) / 2


def rank_fit(records: Records, law: Law, method: str) -> tuple[Fit, RankRegression]:
    if not isinstance(law, LocationScale):
        raise ValueError(
            f"method={method!r} needs a family that is a straight line on probability paper "
            f"({', '.join(location_scale_names())}), which {law.name!r} is not. Use method='mle'."
        )
    return fit_ranks(law, _rankable_sample(records, law, method), method)


def rank_answers(
    fit: Fit, regression: RankRegression, quantity: Quantity, level: Level | None, simulations: int, seed: int
) -> Answers:
    """Without a `level` nothing is simulated, so there are neither bounds nor standard errors."""
    # With no failures, or nothing to estimate, the answer is the same for every estimator.
    lined = fit.ok & bool(fit.law.free)
    rest = replace(fit, diagnosis=np.where(lined, Diagnosis.TOO_FEW_POINTS, fit.diagnosis))
    answers = answer(rest, quantity, Bounding(level or Level(0.9), "wald" if level else "none"))
    if level:
        answers.method[answers.method == METHODS.index("wald")] = METHODS.index("calibrated")
    if lined.any():
        _fill(answers, fit, regression, quantity, level, simulations, seed)
    return answers


def _rankable_sample(records: Records, law: Law, method: str) -> Sample:
    present = np.ones(len(records.lower), bool) if records.count is None else records.count > 0
    unranked = {
        "failures known only to an interval": (records.lower < records.upper) & (records.upper < np.inf)
    }
    if records.entry is not None:
        unranked["units that entered late"] = records.entry > 0
    if law.on_log_time:
        unranked["failures at age 0"] = records.upper == 0
    for kind, chosen in unranked.items():
        if (chosen & present).any():
            raise DataError(
                f"method={method!r} cannot rank {kind} ({records.name_rows(chosen & present)}). "
                "Use method='mle', which takes such rows as they are."
            )
    sample = sample_of(records, law)
    if sample.failures.sum() > _MOST_POINTS:
        raise DataError(
            f"method={method!r} needs a point for each failure and takes at most {_MOST_POINTS:,}. "
            "Use method='mle', which works on the counts."
        )
    return sample


def _fill(
    out: Answers,
    fit: Fit,
    regression: RankRegression,
    quantity: Quantity,
    level: Level | None,
    simulations: int,
    seed: int,
) -> None:
    fitted = fit.ok.nonzero()[0]
    centres = np.empty(out.estimate.shape)
    for question, scale in enumerate(quantity.scales):
        centres[fitted, question] = _evaluate(quantity, question, fit.theta[fitted])
        out.estimate[fitted, question] = scale.natural(centres[fitted, question])
    if level is None:
        return
    with progress(len(fitted) * simulations, "Simulating bounds") as advance:
        for groups in regression.batches(fitted, simulations):
            parts = []
            for part in regression.pivotal_draws(groups, simulations, seed):
                parts.append(part)
                advance(part.shape[0] * part.shape[1])
            theta = np.concatenate(parts, axis=1)
            lined = np.isfinite(theta).all(axis=-1)
            for question, scale in enumerate(quantity.scales):
                draws = np.full(lined.shape, np.nan)
                draws[lined] = _evaluate(quantity, question, theta[lined])
                draws.sort(axis=1)
                rising = 1 if scale.increasing else -1
                low, high = _percentiles(draws, level.tail)[::rising]
                if not quantity.certain[question]:
                    low = low if level.has_lower else np.full(len(groups), -rising * np.inf)
                    high = high if level.has_upper else np.full(len(groups), rising * np.inf)
                out.low[groups, question], out.high[groups, question] = (
                    scale.natural(low),
                    scale.natural(high),
                )
                # With few failures the draws have no finite variance, but their middle has a width.
                below, above = _percentiles(draws, _ONE_SIGMA)
                error = np.where(
                    below == above, 0.0, (above - below) / 2 * scale.slope(centres[groups, question])
                )
                out.std_error[groups, question] = np.where(
                    np.isinf(out.estimate[groups, question]), np.nan, error
                )


def _evaluate(quantity: Quantity, question: int, theta: Floats) -> Floats:
    return quantity.value_at(theta, np.full(len(theta), question))


def _percentiles(draws: Floats, tail: float) -> tuple[Floats, Floats]:
    """The sorted draws (NaN last) that one more draw would fall below, and above, with the chance `tail`."""
    size, rows = (~np.isnan(draws)).sum(axis=1), np.arange(len(draws))
    rank = np.floor(tail * (size + 1) + 1e-9).astype(np.intp)
    low, high = draws[rows, rank - 1], draws[rows, np.minimum(size - rank, size - 1)]
    return np.where(rank > 0, low, -np.inf), np.where(rank > 0, high, np.inf)
