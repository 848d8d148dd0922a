"""Maximum likelihood for one family in every group, with the checks that earn the status ok."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.core.newton import Evaluation, Outcome, Summit, covariance_at, maximise
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.status import Finding
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.base import Law, SimpleLaw


@dataclass(frozen=True)
class Fit:
    """A row for each group. Where `finding` is not OK the numbers mean nothing."""

    law: Law
    sample: Sample
    theta: Floats
    loglik: Floats
    covariance: Floats  # of the free columns of theta
    finding: Ints
    ceiling: Floats | None = None  # for each free column; profiles stay below it, clear of spikes
    doubtful: Bools | None = None  # a simpler law fits about as well, or better

    @property
    def ok(self) -> Bools:
        return self.finding == Finding.OK


def climb(
    law: Law,
    sample: Sample,
    start: Floats,
    groups: Ints,
    *,
    iterations: int = 200,
    hopeless: Callable[[Floats, Ints], Bools] | None = None,
) -> Summit:
    """Maximise the likelihood of group `groups[task]` from `start[task]`."""

    def objective(theta: Floats, members: Ints) -> Evaluation:
        loglik = log_likelihood(law, sample, theta, groups[members])
        return Evaluation(theta, loglik.value, *loglik.dense(law.free, len(members)))

    return maximise(objective, start, law.free, iterations=iterations, hopeless=hopeless)


def fit_from(law: Law, sample: Sample, start: Floats, finding: Ints) -> Fit:
    """Climb in the groups whose `finding` is still OK, and keep that word only for a verified peak."""
    size = len(law.free)
    theta, finding = start.copy(), finding.copy()
    loglik, covariance = np.full(len(theta), np.nan), np.full((len(theta), size, size), np.nan)
    groups = (finding == Finding.OK).nonzero()[0]
    if len(groups):
        summit = climb(law, sample, start[groups], groups)
        covariance[groups], definite = covariance_at(summit.hessian)
        theta[groups], loglik[groups] = summit.theta, summit.value
        travelled = np.abs(summit.theta - start[groups]).max(axis=1)
        lost = (summit.outcome == Outcome.INVALID) | (
            (summit.outcome == Outcome.UNFINISHED) & (travelled < 10)
        )
        verified = (summit.outcome == Outcome.PEAK) & definite
        finding[groups] = np.where(
            verified, Finding.OK, np.where(lost, Finding.NOT_CONVERGED, Finding.RUNS_AWAY)
        )
    return Fit(law, sample, theta, loglik, covariance, finding)


def fit_simple(law: SimpleLaw, sample: Sample) -> Fit:
    finding = screen(sample, len(law.free))
    if law.on_log_time and law.free:  # with no exposure at all, even one rate has no maximum
        finding[(sample.last_seen_working == 0) & (finding == Finding.OK) & (sample.exact.sizes > 0)] = (
            Finding.ONE_AGE
        )
    return fit_from(law, sample, law.start(sample), finding)


def screen(sample: Sample, parameters: int) -> Ints:
    """The cases in which the layout of the rows alone proves that there is no maximum."""
    finding = np.full(sample.n_groups, Finding.OK)
    if parameters >= 2:
        finding[sample.last_seen_working <= sample.first_seen_failed] = Finding.ONE_AGE
        finding[sample.last_seen_working == 0] = Finding.NO_SURVIVAL
    if parameters:
        finding[sample.failures == 0] = Finding.NO_FAILURES
    return finding
