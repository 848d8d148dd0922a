"""Maximum likelihood for one family in every group, with the checks that earn the status ok."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.core.newton import Evaluation, Optimum, Outcome, covariance_at, maximise
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.base import Law, SimpleLaw
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.weibull_start import lone_maximum
from lifedata.models.kernels import EXTREME_VALUE

_OK = int(Diagnosis.OK)  # NumPy compares with a plain int several times faster
_FAR = 10.0  # on the working scale; an unfinished search that has come this far is on its way to infinity


@dataclass(frozen=True)
class Fit:
    """A row for each group. Where `diagnosis` is not OK the numbers mean nothing."""

    law: Law
    sample: Sample
    theta: Floats
    loglik: Floats
    covariance: Floats  # of the free columns of theta
    diagnosis: Ints
    ceiling: Floats | None = None  # for each free column; profiles stay below it, clear of spikes
    doubtful: Bools | None = None  # a simpler law fits about as well, or better

    @property
    def ok(self) -> Bools:
        return self.diagnosis == _OK

    def is_of(self, law: Law) -> bool:
        return (self.law.name, self.law.fixed) == (law.name, law.fixed)


def maximise_likelihood(
    law: Law,
    sample: Sample,
    start: Floats,
    groups: Ints,
    *,
    iterations: int = 200,
    give_up: Callable[[Floats, Ints], Bools] | None = None,
) -> Optimum:
    """Maximise the likelihood of group `groups[task]` from `start[task]`."""

    def objective(theta: Floats, members: Ints) -> Evaluation:
        loglik = log_likelihood(law, sample, theta, groups[members])
        return Evaluation(theta, loglik.value, *loglik.dense(law.free, len(members)))

    return maximise(objective, start, law.free, iterations=iterations, give_up=give_up)


def fit_from(law: Law, sample: Sample, start: Floats, diagnosis: Ints) -> Fit:
    """Fit the groups whose `diagnosis` is OK. It stays so only if the gradient ends at zero and the
    Hessian negative definite.
    """
    size = len(law.free)
    theta, diagnosis = start.copy(), diagnosis.copy()
    loglik, covariance = np.full(len(theta), np.nan), np.full((len(theta), size, size), np.nan)
    groups = (diagnosis == Diagnosis.OK).nonzero()[0]
    if len(groups):
        optimum = maximise_likelihood(law, sample, start[groups], groups)
        covariance[groups], definite = covariance_at(optimum.hessian)
        theta[groups], loglik[groups] = optimum.theta, optimum.value
        travelled = np.abs(optimum.theta - start[groups]).max(axis=1)
        lost = (optimum.outcome == Outcome.INVALID) | (
            (optimum.outcome == Outcome.UNFINISHED) & (travelled < _FAR)
        )
        verified = (optimum.outcome == Outcome.CONVERGED) & definite
        diagnosis[groups] = np.where(
            verified, Diagnosis.OK, np.where(lost, Diagnosis.NOT_CONVERGED, Diagnosis.RUNS_AWAY)
        )
    return Fit(law, sample, theta, loglik, covariance, diagnosis)


def fit_simple(law: SimpleLaw, sample: Sample) -> Fit:
    weibull = isinstance(law, LocationScale) and law.link is EXTREME_VALUE and law.free == (0, 1)
    if weibull and type(sample) is Sample and (found := lone_maximum(sample, law.on_log_time)):
        theta, loglik = np.array([found[:3]]), np.array([found.loglik])
        return Fit(law, sample, theta, loglik, found.covariance[None], np.zeros(1, np.intp))
    diagnosis = screen(sample, len(law.free))
    if law.on_log_time and law.free:  # with no exposure at all, even one rate has no maximum
        diagnosis[
            (sample.last_seen_working == 0) & (diagnosis == Diagnosis.OK) & (sample.exact.sizes > 0)
        ] = Diagnosis.ONE_AGE
    return fit_from(law, sample, law.start(sample), diagnosis)


def screen(sample: Sample, parameters: int) -> Ints:
    """The cases in which the layout of the rows alone proves that there is no maximum."""
    diagnosis = np.full(sample.n_groups, Diagnosis.OK)
    if parameters >= 2:
        diagnosis[sample.last_seen_working <= sample.first_seen_failed] = Diagnosis.ONE_AGE
        diagnosis[sample.last_seen_working == 0] = Diagnosis.NO_SURVIVAL
    if parameters:
        diagnosis[sample.failures == 0] = Diagnosis.NO_FAILURES
    return diagnosis
