"""The likelihood of one slope for all groups, with each group's shift at its best."""

import copy
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property
from lifedata.inference.core.roots import solve_increasing
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import fit_from, screen
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.posterior.shifts import Shifts

_LEAST_INFORMATION = 1e-6  # on the log slope; with less, the likelihood has only levelled off
_NEAR = 0.3


@dataclass(frozen=True)
class AtSlope:
    """For each group. One that has no failure, or no survivor, has 0: the limit of its log-likelihood."""

    theta: Floats
    diagnosis: Ints
    loglik: Floats
    score: Floats  # the derivative of `loglik` in the log slope
    information: Floats  # minus the second
    along: Floats  # the derivative of the best shift

    @property
    def ok(self) -> Bools:
        return self.diagnosis == Diagnosis.OK


class Profile:
    def __init__(self, shifts: Shifts) -> None:
        self.shifts = shifts
        self._last: AtSlope | None = None  # searches mostly come back to it, or near it

    @cached_property
    def _screened(self) -> Ints:
        diagnosis = screen(self.shifts.sample, 1)
        diagnosis[(diagnosis == Diagnosis.OK) & (self.shifts.sample.last_seen_working == 0)] = (
            Diagnosis.NO_SURVIVAL
        )
        return diagnosis

    def loglik(self, log_slope: float) -> Floats:
        shifts, sample = self.shifts, self.shifts.sample
        if not shifts.in_closed_form.all():
            return self.at(log_slope).loglik
        groups, failures = np.arange(sample.n_groups), sample.failures
        exposure = shifts.exposure(np.full(len(groups), log_slope), groups)[0]
        loglik = (
            failures * (log_slope + np.log(failures / exposure) - 1)
            + np.exp(log_slope) * shifts.failure_total
        )
        loglik -= sample.exact.total(sample.exact.ages.log) if shifts.law.on_log_time else 0.0
        return np.where(self._screened == Diagnosis.OK, loglik, 0.0)

    def at(self, log_slope: float) -> AtSlope:
        shifts, sample, last = self.shifts, self.shifts.sample, self._last
        moved = np.inf if last is None else log_slope - last.theta[0, 1]
        if last is not None and not moved:
            return last
        groups, slopes = np.arange(sample.n_groups), np.full(sample.n_groups, log_slope)
        held = copy.copy(shifts.law)
        held.free = (0,)
        if last is not None and abs(moved) < _NEAR and (last.diagnosis == self._screened).all():
            start = last.theta[:, 0] + last.along * np.expm1(moved)
        else:
            start = shifts.guess(slopes, groups)[0]
        fit = fit_from(held, sample, shifts.theta(start, slopes, groups), self._screened)
        loglik, score, information, along = np.zeros((4, len(groups)))
        # A shift that runs away does so towards the highest likelihood that there is.
        loglik[self._screened == Diagnosis.OK] = fit.loglik[self._screened == Diagnosis.OK]
        if fit.ok.any():
            found = log_likelihood(shifts.law, sample, fit.theta[fit.ok], groups[fit.ok])
            gradient, hessian = found.dense((0, 1), int(fit.ok.sum()))
            carried = hessian[:, 0, 1] / hessian[:, 0, 0]
            loglik[fit.ok], score[fit.ok] = found.value, gradient[:, 1] - carried * gradient[:, 0]
            information[fit.ok] = carried * hessian[:, 0, 1] - hessian[:, 1, 1]
            along[fit.ok] = -carried
        self._last = AtSlope(fit.theta, fit.diagnosis, loglik, score, information, along)
        return self._last

    def maximum(self, start: float, tilt: float = 0.0) -> tuple[float, float]:
        """The log slope at which the score is `tilt`, and its standard error; NaN if there is none."""

        def descent(x: Floats, _: object) -> tuple[Floats, Floats]:
            found = self.at(x[0])
            gap, information = tilt - found.score.sum(), found.information.sum()
            return np.array([gap * (gap**2 > 1e-16 * information)]), np.array([information])

        root = solve_increasing(descent, np.array([start]))[0]
        information = self.at(root).information.sum() if abs(root - start) < 50 else 0.0
        return (root, information**-0.5) if information > _LEAST_INFORMATION else (np.nan, np.nan)

    def start(self) -> float:
        """The median of the groups' own starts; NaN if no unit outlived a failure of its own group."""
        sample = self.shifts.sample
        telling = screen(sample, 2) == Diagnosis.OK
        return float(np.median(self.shifts.law.start(sample)[telling, 1])) if telling.any() else np.nan
