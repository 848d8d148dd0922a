"""The regular local maximum of a Weibull likelihood with a free threshold, if there is one."""

import copy

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit, fit_from, maximise_likelihood, screen
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.weibull3 import GAP, Weibull3Law

_LOG_GAPS = np.linspace(-10, 7, 29)
_GROUPS_AT_ONCE = 700


def fit_threshold(law: Weibull3Law, sample: Sample) -> Fit:
    """Scan the profile of the threshold for a rise followed by a fall, then climb to that peak."""
    diagnosis = screen(sample, len(law.free))
    starts = law.starts(sample, _LOG_GAPS)
    theta, otherwise = starts[:, 0].copy(), diagnosis.copy()
    candidates = (diagnosis == Diagnosis.OK).nonzero()[0]
    for begin in range(0, len(candidates), _GROUPS_AT_ONCE):
        groups = candidates[begin : begin + _GROUPS_AT_ONCE]
        theta[groups], diagnosis[groups], otherwise[groups] = _scan(law, sample, starts[groups], groups)
    fit = fit_from(law, sample, theta, diagnosis)
    ran_away = fit.diagnosis == Diagnosis.RUNS_AWAY
    fit.diagnosis[ran_away] = otherwise[ran_away]
    # At a shape of 1 the likelihood has a kink wherever the threshold meets the end of an interval.
    shape = law.coefficients(fit.theta, derivatives=False)[1].value
    fit.diagnosis[(fit.diagnosis == Diagnosis.NOT_CONVERGED) & (shape < 1.1)] = Diagnosis.THRESHOLD_AT_FAILURE
    return fit


def _scan(law: Weibull3Law, sample: Sample, starts: Floats, groups: Ints) -> tuple[Floats, Ints, Ints]:
    """A start beside the highest peak, whether there is one, and which end of the profile is the higher."""
    held = copy.copy(law)
    held.free = tuple(column for column in law.free if column != GAP)
    tasks, each = groups.repeat(len(_LOG_GAPS)), np.arange(len(groups))
    theta = maximise_likelihood(held, sample, starts.reshape(-1, law.width), tasks, iterations=40).theta
    loglik = log_likelihood(law, sample, theta, tasks)
    height, slope = (part.reshape(len(groups), -1) for part in (loglik.value, loglik.grad[GAP]))
    theta = theta.reshape(starts.shape)

    turns = (slope[:, :-1] > 1e-9) & (slope[:, 1:] < 0)
    before = np.where(turns, np.maximum(height[:, :-1], height[:, 1:]), -np.inf).argmax(axis=1)
    share = slope[each, before] / (slope[each, before] - slope[each, before + 1])
    start = theta[each, before] + share[:, None] * (theta[each, before + 1] - theta[each, before])
    end = np.where(slope[:, -1] > 0, Diagnosis.THRESHOLD_RUNS_OFF, Diagnosis.THRESHOLD_AT_FAILURE)
    return start, np.where(turns.any(axis=1), Diagnosis.OK, end), end
