"""Bounds along a whole curve."""

from dataclasses import replace

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.analyses.common.fit import Conditions, LifeFit
from lifedata.analyses.common.questions import Question
from lifedata.analyses.common.request import Request
from lifedata.inference.bounds.answers import METHODS, Answers

# Unasked, a band is calibrated at so many of its points, with so many samples for each beyond a bound.
_CALIBRATED_POINTS, _BEYOND_A_BOUND = 4, 25
_MOST_ROWS_FOR_LR = 5000


def band(fit: LifeFit, question: Question, request: Request, conditions: Conditions) -> Answers:
    """The curve runs along the question's values, or along the conditions for one value.

    A band has too many points for "auto" to calibrate each. It is the likelihood-ratio band, stretched as
    calibration stretches it at a few of them.
    """
    fit.check_bounds(request)
    if request.bounds != "auto" or fit.method != "mle":
        return fit.answers(question, request, conditions)
    methods = fit.methods(request)
    if (methods == METHODS.index("lr")).all() and len(fit.records.lower) > _MOST_ROWS_FOR_LR:
        return fit.answers(question, replace(request, bounds="wald", inspections=None), conditions)
    answers = fit.answers(question, replace(request, simulate=False), conditions)
    size = answers.estimate.shape[1]
    values = np.broadcast_to(question.values, size)
    scale = question.quantity(fit.unit_law, values).scales[0]
    few = replace(
        request, simulations=request.simulations or int(_BEYOND_A_BOUND / min(request.level.tail, 0.5))
    )
    for group in np.flatnonzero((methods == METHODS.index("calibrated")) & fit.verdict.estimated):
        middle = scale.working(answers.estimate[group])
        if not len(places := np.isfinite(middle).nonzero()[0]):
            continue
        some = np.unique(
            places[np.linspace(0, len(places) - 1, 2 * _CALIBRATED_POINTS + 1).astype(int)[1::2]]
        )
        exact = fit.answer_pairs(
            lambda law: question.quantity(law, values),
            few,
            np.full(len(some), group),
            some,
            conditions.covariates,
        )
        for own, calibrated in ((answers.low, exact.low), (answers.high, exact.high)):
            reach = scale.working(own[group]) - middle
            stretch = _between(some, (scale.working(calibrated) - middle[some]) / reach[some], size)
            own[group] = np.where(np.isfinite(reach), scale.natural(middle + reach * stretch), own[group])
        answers.method[group] = METHODS.index("calibrated")
    return answers


def _between(places: Ints, stretch: Floats, size: int) -> Floats:
    """An endless bound stretches its neighbours to the edge of any plot."""
    return np.interp(np.arange(size), places, np.nan_to_num(stretch, nan=1.0, posinf=100.0).clip(0, 100))
