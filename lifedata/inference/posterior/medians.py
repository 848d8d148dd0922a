"""A fit whose estimates are posterior medians."""

from collections.abc import Sequence

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.base import Law
from lifedata.inference.posterior.base import Posterior

SPREAD_SCORES = (-1.0, 0.0, 1.0)


def location_of(theta: Floats, score: float = 0.0) -> Floats:
    """On the law's time axis, the life that has this standard score."""
    return theta[:, 2] + (theta[:, 0] + score) * np.exp(-theta[:, 1])


def log_slopes(posterior: Posterior, groups: Ints, scores: Sequence[float]) -> Floats:
    return posterior.quantiles(lambda theta, _: theta[:, 1], groups, scores)[0]


def lives(posterior: Posterior, groups: Ints, score: float, scores: Sequence[float]) -> Floats:
    return posterior.quantiles(lambda theta, _: location_of(theta, score), groups, scores)[0]


def fit_at(law: Law, sample: Sample, theta: Floats, diagnosis: Ints) -> Fit:
    """The groups whose theta is finite are OK. The others keep their `diagnosis`, unless that was OK."""
    ok, loglik = np.isfinite(theta).all(axis=1), np.full(len(theta), np.nan)
    if ok.any():
        loglik[ok] = log_likelihood(law, sample, theta[ok], np.flatnonzero(ok), derivatives=False).value
    unexplained = np.where(diagnosis == Diagnosis.OK, Diagnosis.RUNS_AWAY, diagnosis)
    covariance = np.full((len(theta), len(law.free), len(law.free)), np.nan)
    return Fit(law, sample, theta, loglik, covariance, np.where(ok, Diagnosis.OK, unexplained))
