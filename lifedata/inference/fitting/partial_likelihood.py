"""Cox's partial likelihood, with Efron's rule for ties, to verify and finish a fit by lifelines.

lifelines may stop far from the maximum and not say so, as with a skewed covariate. Its residuals, behind its
robust errors and its test, allow for neither ties nor late entry. The sums here are in logs, so that they
hold for any spread of risks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.core.newton import Evaluation, Outcome, covariance_at, maximise
from lifedata.models.kernels import log1mexp


@dataclass(frozen=True)
class Stratum:
    """A unit is at risk in (entry, time]. Each failure has a row of its own, with the weight 1."""

    rows: Ints  # among those of all strata
    time: Floats
    entry: Floats | None
    failed: Bools
    weight: Floats
    covariates: Floats  # (rows, terms), each of order 1


@dataclass(frozen=True)
class CoxFit:
    effects: Floats
    covariance: Floats
    loglik: float
    scores: Floats  # (rows, terms): each row's share of the gradient
    schoenfeld: Floats  # the same shape, and zero for run-outs


def _log_less(larger: Floats, smaller: Floats) -> Floats:
    return np.where(smaller > -np.inf, larger + log1mexp(np.minimum(smaller - larger, 0.0)), larger)


def _running(logs: Floats) -> Floats:
    """Log sums of the first 0, 1, 2... rows."""
    return np.vstack([np.full(logs.shape[1], -np.inf), np.logaddexp.accumulate(logs)])


class _RiskSets:
    def __init__(self, stratum: Stratum) -> None:
        self.stratum, time = stratum, stratum.time
        self._x = stratum.covariates - stratum.covariates.min(axis=0)  # not negative, so that it has a log
        self._log_terms = np.log(np.c_[np.ones(len(time)), self._x])
        failures = stratum.failed.nonzero()[0]
        self.failures = failures[time[failures].argsort(kind="stable")]
        self._ages, self._firsts, self._tie, self._ties = np.unique(
            time[self.failures], return_index=True, return_inverse=True, return_counts=True
        )
        # The share of its tied failures that each one finds already gone.
        self._gone = ((np.arange(len(failures)) - self._firsts[self._tie]) / self._ties[self._tie])[:, None]
        self._ends = [self._by_age(own) for own in (time, stratum.entry) if own is not None]

    def _by_age(self, ages: Floats) -> tuple[Ints, Ints, Ints]:
        """The rows, oldest first; how many reach each failure age; and the failure ages that each reaches."""
        order = ages.argsort()
        return (
            order[::-1],
            len(ages) - ages[order].searchsorted(self._ages),
            self._ages.searchsorted(ages, "right"),
        )

    def terms(self, effects: Floats) -> tuple[float, Floats, Floats, Floats]:
        """The log-likelihood, the information, and each row's score and Schoenfeld residual."""
        x, failures, tie = self._x, self.failures, self._tie
        log_risk = x @ effects + np.log(self.stratum.weight)
        logs = log_risk[:, None] + self._log_terms
        at_risk, *not_yet = (_running(logs[order])[reaching] for order, reaching, _ in self._ends)
        at_risk = _log_less(at_risk, not_yet[0]) if not_yet else at_risk
        tied = np.logaddexp.reduceat(logs[failures], self._firsts)
        sums = _log_less(at_risk[tie], tied[tie] + np.log(self._gone))
        means = np.exp(sums[:, 1:] - sums[:, :1])

        # Each failure adds a step to the baseline hazard, and to that hazard weighted by the mean covariates.
        steps = sums - 2 * sums[:, :1]
        so_far = _running(np.logaddexp.reduceat(steps, self._firsts))
        met, *missed = (so_far[passed] for _, _, passed in self._ends)
        met = _log_less(met, missed[0]) if missed else met
        met[failures] = _log_less(
            met[failures], np.logaddexp.reduceat(steps + np.log(self._gone), self._firsts)[tie]
        )
        expected = np.exp(log_risk[:, None] + met)

        schoenfeld = np.zeros(x.shape)
        schoenfeld[failures] = x[failures] - (np.add.reduceat(means, self._firsts) / self._ties[:, None])[tie]
        information = (x * expected[:, :1]).T @ x - means.T @ means
        scores = schoenfeld - (x * expected[:, :1] - expected[:, 1:])
        return float(log_risk[failures].sum() - sums[:, 0].sum()), information, scores, schoenfeld


def verified_fit(strata: Sequence[Stratum], start: Floats) -> CoxFit | None:
    """The maximum, or None if the partial likelihood has none."""
    risk_sets = [_RiskSets(own) for own in strata if own.failed.any()]
    scores, schoenfeld = np.zeros((2, sum(len(own.rows) for own in strata), len(start)))

    def objective(theta: Floats, members: Ints) -> Evaluation:
        loglik, information = 0.0, np.zeros((len(start), len(start)))
        for own in risk_sets:
            height, curvature, scores[own.stratum.rows], schoenfeld[own.stratum.rows] = own.terms(theta[0])
            loglik, information = loglik + height, information + curvature
        return Evaluation(theta, np.array([loglik]), schoenfeld.sum(axis=0)[None], -information[None])

    optimum = maximise(objective, start[None], range(len(start)))
    if optimum.outcome[0] != Outcome.CONVERGED:
        return None
    covariance, definite = covariance_at(objective(optimum.theta, np.zeros(1, np.intp)).hessian)
    return (
        CoxFit(optimum.theta[0], covariance[0], optimum.value[0], scores, schoenfeld) if definite[0] else None
    )
