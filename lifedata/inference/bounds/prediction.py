"""Prediction intervals for a number of future failures."""

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._special import special
from lifedata.inference.core.roots import solve_increasing
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.base import Law
from lifedata.inference.simulation.replicates import log_survival

_ENOUGH_FOR_NORMAL = 300  # failures


def plausible_thetas(fit: Fit, group: int, size: int, seed: int) -> Floats:
    """Normal draws, each moved along its ray until the likelihood has fallen as far as the normal density.

    They follow the likelihood's own skew, which matters with few failures.
    """
    free, random = list(fit.law.free), np.random.default_rng(seed)
    strata = np.array([random.permutation(size) + 0.5 for _ in free]).reshape(len(free), size).T
    scores = special.ndtri(strata / size)
    rays = np.zeros((size, fit.law.width))
    rays[:, free] = scores @ np.linalg.cholesky(fit.covariance[group]).T
    if not free or fit.sample.failures[group] >= _ENOUGH_FOR_NORMAL:
        return fit.theta[group] + rays
    wanted = np.log(np.maximum((scores**2).sum(axis=1) / 2, 1e-6))

    def excess(log_reach: Floats, members: Ints) -> tuple[Floats, Floats]:
        steps = rays[members] * np.exp(log_reach)[:, None]
        loglik = log_likelihood(fit.law, fit.sample, fit.theta[group] + steps, np.full(len(members), group))
        drop, gradient = fit.loglik[group] - loglik.value, loglik.dense(free, len(members))[0]
        gap = np.nan_to_num(np.log(np.maximum(drop, 1e-300)) - wanted[members], nan=50.0, posinf=50.0)
        settled = (np.abs(gap) < 1e-3) | ((log_reach > 3) & (gap < 0))
        return np.where(settled, 0.0, gap), -(gradient * steps[:, free]).sum(axis=1) / drop

    return (
        fit.theta[group]
        + rays * np.exp(np.minimum(solve_increasing(excess, np.zeros(size), 0.5), 3))[:, None]
    )


def count_moments(
    law: Law, thetas: Floats, now: Floats, later: Floats, units: Floats
) -> tuple[Floats, Floats]:
    """For each theta, the sums of the units' chances of failing between two ages, and of their squares."""
    at = [
        part.map(lambda value: np.reshape(value, (-1, 1)))
        for part in law.coefficients(thetas, derivatives=False)
    ]
    chances = -np.expm1(log_survival(law, at, later) - log_survival(law, at, now))
    chances = np.where(later > now, np.nan_to_num(chances, nan=1.0), 0.0).clip(0, 1)
    return chances @ units, chances**2 @ units


def count_quantile(means: Floats, squares: Floats, share: float, most: float) -> float:
    """Of the even mixture, over the thetas, of the binomial laws that have those moments."""
    chance = np.where(means > 0, squares / means, 0.0)
    trials = np.where(chance > 0, means / chance, 0.0)
    low, high = -1.0, most
    while high - low > 1:
        middle = (low + high) // 2
        below = np.where(trials > middle, special.betaincc(middle + 1, trials - middle, chance), 1.0).mean()
        low, high = (low, middle) if below >= share else (middle, high)
    return high
