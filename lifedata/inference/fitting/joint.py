"""Independent fits as one, whose log-likelihood is the sum of theirs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.sample import Sample
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import SummedSample, log_likelihood
from lifedata.inference.laws.base import Law
from lifedata.inference.laws.joint import JointLaw


@dataclass(frozen=True)
class JointSample(SummedSample):
    """Its own rows are those of the first part, and serve only to count the groups."""

    parts: Sequence[Sample]


def joint_fit(law: JointLaw, fits: Sequence[Fit]) -> Fit:
    """Group g of the result holds group g of every fit."""
    samples, size = [fit.sample for fit in fits], len(fits[0].theta)
    first = samples[0]
    rows = first.exact, first.right, first.left, first.interval, first.entry
    covariance, ceiling = (
        np.zeros((size, len(law.free), len(law.free))),
        np.full((size, len(law.free)), np.inf),
    )
    begin = 0
    for fit in fits:
        run = slice(begin, begin := begin + len(fit.law.free))
        covariance[:, run, run] = fit.covariance
        if fit.ceiling is not None:
            ceiling[:, run] = fit.ceiling
    return Fit(
        law,
        JointSample(*rows, partial(_summed, samples), samples),
        np.hstack([fit.theta for fit in fits]),
        np.sum([fit.loglik for fit in fits], axis=0),
        covariance,
        np.max([fit.diagnosis for fit in fits], axis=0),
        None if np.isinf(ceiling).all() else ceiling,
    )


def _summed(samples: Sequence[Sample], law: Law, theta: Floats, groups: Ints, derivatives: bool) -> Jet:
    assert isinstance(law, JointLaw)
    total = Jet(np.zeros(len(groups)))
    for part, sample, run in zip(law.laws, samples, law.columns, strict=True):
        own = log_likelihood(part, sample, theta[:, run], groups, derivatives=derivatives)
        grad = {key + run.start: slope for key, slope in own.grad.items()}
        hess = {(i + run.start, j + run.start): bend for (i, j), bend in own.hess.items()}
        total = total + Jet(own.value, grad, hess)
    return total
