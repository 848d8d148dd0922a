"""Lower bounds on a unit of several modes.

Any one mode can be the cause of a short life, so the profile has a ridge for each, and the one that leads
from the estimate need not reach farthest. The search therefore resumes from each mode's own bound.
"""

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata._options import Level
from lifedata._special import special
from lifedata.inference.bounds.answers import Answers
from lifedata.inference.bounds.profile import Departure, depart, profile_crossing
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.modes.law import ModesLaw
from lifedata.inference.modes.quantities import LifeUnder, ReliabilityUnder

_GROUPS_AT_ONCE = 2_000


def follow_every_ridge(
    answers: Answers,
    fit: Fit,
    kind: type[LifeUnder] | type[ReliabilityUnder],
    chosen: Bools,
    values: Floats,
    level: Level,
) -> None:
    """Lower `answers.low` wherever another mode's ridge leads farther out."""
    law = fit.law
    assert isinstance(law, ModesLaw)
    if not level.has_lower or level.tail >= 0.5:
        return
    quantity = kind(law, chosen, values)
    side = -1.0 if quantity.scales[0].increasing else 1.0
    several = (chosen.sum(axis=0) > 1) & ~quantity.certain
    distinct, value_of = np.unique(values, return_inverse=True)
    for mode, part in enumerate(law.components):
        questions = (several & chosen[mode]).nonzero()[0]
        if not (len(questions) and part.free):
            continue
        alone = kind(law, (np.arange(len(chosen)) == mode)[:, None].repeat(len(distinct), axis=1), distinct)
        needed, place = np.unique(value_of[questions], return_inverse=True)
        fitted = fit.ok.nonzero()[0]
        for begin in range(0, len(fitted), _GROUPS_AT_ONCE):
            batch = fitted[begin : begin + _GROUPS_AT_ONCE]
            groups, root = batch.repeat(len(needed)), -side * special.ndtri(level.tail)
            origin = depart(fit, alone, groups, np.tile(needed, len(batch)), fit.theta[groups])
            corners = profile_crossing(fit, alone, origin, np.full(len(groups), root)).theta
            corners = corners.reshape(len(batch), len(needed), -1)[:, place].reshape(-1, law.width)

            groups, asked = batch.repeat(len(questions)), np.tile(questions, len(batch))
            there = depart(fit, quantity, groups, asked, corners)
            spread = depart(fit, quantity, groups, asked, fit.theta[groups]).std_error
            stride = np.fmin(there.std_error, spread) / 10
            restart = Departure(groups, asked, there.value, corners, stride, np.zeros_like(corners))
            # A corner well inside the bound lies on no rival ridge.
            near = _natural(quantity, restart, there.value + side * spread / 2) < answers.low[groups, asked]
            restart = restart.take(near)
            if near.any():
                crossing = profile_crossing(fit, quantity, restart, np.full(near.sum(), root))
                reached = np.where(crossing.lost, restart.value, crossing.value)
                cells = restart.groups, restart.asked
                answers.low[cells] = np.fmin(answers.low[cells], _natural(quantity, restart, reached))


def _natural(quantity: LifeUnder | ReliabilityUnder, tasks: Departure, working: Floats) -> Floats:
    natural = np.empty(len(working))
    for question, scale in enumerate(quantity.scales):
        natural[tasks.asked == question] = scale.natural(working[tasks.asked == question])
    return natural
