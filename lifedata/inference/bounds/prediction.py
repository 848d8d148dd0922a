"""Prediction intervals for a number of future failures."""

from bisect import bisect_left

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata._special import special
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.roots import solve_increasing
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.view import View
from lifedata.inference.simulation.replicates import log_survival

_ENOUGH_FOR_NORMAL = 300  # failures
_MOST_TERMS = 100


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
    view: View, thetas: Floats, now: Floats, later: Floats, units: Floats
) -> tuple[Floats, Floats]:
    """For each theta, the sums of the units' chances of failing between two ages, and of their squares."""
    chances = failure_chances(view, thetas, now, later)
    return chances @ units, chances**2 @ units


def failure_chances(view: View, thetas: Floats, now: Floats, later: Floats) -> Floats:
    """(thetas, units). The view has one condition for all the units, or one for each."""
    whole = view.whole.coefficients(thetas, derivatives=False)
    coefs = view.coefficients([Jet(np.reshape(part.value, (-1, 1))) for part in whole])
    chances = -np.expm1(log_survival(view.law, coefs, later) - log_survival(view.law, coefs, now))
    return np.where(later > now, np.nan_to_num(chances, nan=1.0), 0.0).clip(0, 1)


def count_quantile(means: Floats, squares: Floats, share: float, most: float) -> float:
    """Of the even mixture, over the thetas, of the binomial laws that have those moments."""
    chance = np.where(means > 0, squares / means, 0.0)
    trials = np.where(chance > 0, means / chance, 0.0)
    # A small count is reached sooner by adding up its terms than by a search.
    log_term, log_odds, below = trials * np.log1p(-chance), special.logit(chance), np.zeros(len(means))
    for count in range(min(int(most), _MOST_TERMS) if np.median(means) < _MOST_TERMS / 2 else 0):
        below += np.fmax(np.exp(log_term), 0.0)
        if np.where(trials > count, below, 1.0).mean() >= share:
            return count
        log_term = log_term + np.log((trials - count) / (count + 1)) + log_odds

    def reached(count: int) -> bool:
        return (
            np.where(trials > count, special.betaincc(count + 1, trials - count, chance), 1.0).mean() >= share
        )

    return bisect_left(range(int(most)), True, key=reached)
