"""Prediction intervals for a number of future failures."""

from collections.abc import Sequence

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
_FARTHEST, _CLOSE = 3.0, 0.01  # in the logs of a ray's length, and of the fall in the log-likelihood
_MOST_TERMS = 100
_NEARLY_NORMAL = 50  # a count's variance, from which a correction for skew leaves errors of 1e-3 at most


def plausible_thetas(fit: Fit, groups: Ints, size: int, seed: int) -> Floats:
    """(groups, size, width). A group with no failure has the thetas of its exact bounds at even levels."""
    thetas, ok = fit.theta[groups, None].repeat(size, axis=1), fit.ok[groups]
    if ok.any() and fit.law.free:
        thetas[ok] += _rays(fit, groups[ok], size, seed)
    if not ok.all():
        thetas[~ok, :, 0] = _shifts_without_failures(fit, groups[~ok], size)
    return thetas


def _rays(fit: Fit, groups: Ints, size: int, seed: int) -> Floats:
    """Normal draws, each moved along its ray until the likelihood has fallen as far as the normal density.

    They follow the likelihood's own skew, which matters with few failures.
    """
    free, random = list(fit.law.free), np.random.default_rng(seed)
    scores = special.ndtri(np.array([random.permutation(size) + 0.5 for _ in free]).T / size)
    rays = np.zeros((len(groups), size, fit.law.width))
    rays[..., free] = scores @ np.linalg.cholesky(fit.covariance[groups]).swapaxes(1, 2)
    skewed = fit.sample.failures[groups] < _ENOUGH_FOR_NORMAL
    owners, steps = groups[skewed].repeat(size), rays[skewed].reshape(-1, fit.law.width)
    wanted = np.tile(np.log(np.maximum((scores**2).sum(axis=1) / 2, 1e-6)), skewed.sum())
    last_reach, last_gap = np.full((2, len(owners)), np.nan)

    def excess(log_reach: Floats, members: Ints) -> tuple[Floats, Floats]:
        own = owners[members]
        theta = fit.theta[own] + steps[members] * np.exp(log_reach)[:, None]
        drop = fit.loglik[own] - log_likelihood(fit.law, fit.sample, theta, own, derivatives=False).value
        gap = np.nan_to_num(np.log(np.maximum(drop, 1e-300)) - wanted[members], nan=50.0, posinf=50.0)
        # A secant costs a third of a derivative. The first is that of a parabola.
        slope = (gap - last_gap[members]) / (log_reach - last_reach[members])
        last_reach[members], last_gap[members] = log_reach, gap
        settled = (np.abs(gap) < _CLOSE) | ((log_reach > _FARTHEST) & (gap < 0))
        return np.where(settled, 0.0, gap), np.where(slope > 0, slope, 2.0)

    log_reach = np.minimum(solve_increasing(excess, np.zeros(len(owners)), 0.5), _FARTHEST)
    rays[skewed] *= np.exp(log_reach).reshape(-1, size, 1)
    return rays


def _shifts_without_failures(fit: Fit, groups: Ints, size: int) -> Floats:
    owners = groups.repeat(size)
    wanted = np.tile(np.log(-np.log((np.arange(size) + 0.5) / size)), len(groups))

    def excess(shift: Floats, members: Ints) -> tuple[Floats, Floats]:
        theta = fit.theta[owners[members]]
        theta[:, 0] = shift
        log_hazard = (-log_likelihood(fit.law, fit.sample, theta, owners[members])).log()
        return wanted[members] - log_hazard.value, -log_hazard.grad[0]

    return solve_increasing(excess, fit.theta[owners, 0]).reshape(-1, size)


def failed_by(view: View, thetas: Floats, seen: Floats, ages: Floats) -> Floats:
    """(thetas, ages, units): the chance of failing by each age, for units that worked at the ages `seen`.

    The view has one condition for all the units, or one for each.
    """
    whole = view.whole.coefficients(thetas, derivatives=False)
    coefs = view.coefficients([Jet(np.reshape(part.value, (-1, 1, 1))) for part in whole])
    fall = log_survival(view.law, coefs, ages[None]) - log_survival(view.law, coefs, seen[None, None])
    chances = np.negative(np.expm1(fall, out=fall), out=fall)
    if np.isnan(chances.sum()):  # past the end of every life
        return np.where(np.isnan(chances), ages > seen, chances)
    return chances


def count_quantiles(means: Floats, squares: Floats, shares: Sequence[float], most: Floats) -> Floats:
    """(shares, rows). A row is the even mixture of the binomial laws that have its moments.

    `means` and `squares` are sums over the units: of their chances of failing, and of the squares of those.
    """
    chance = np.where(means > 0, squares / means, 0.0).clip(1e-100, 1 - 1e-12)
    trials, wanted = means / chance, np.array(shares)[:, None]
    found = np.full((len(shares), len(means)), np.nan)
    # A small count is reached sooner by adding up its terms than by a search.
    rows = np.flatnonzero((means < _MOST_TERMS / 2).mean(axis=1) > 0.5)
    own, odds = trials[rows], (chance / (1 - chance))[rows]
    below = term = np.exp(own * np.log1p(-chance[rows]))
    for count in range(_MOST_TERMS):
        reached = (np.where(own > count, below, 1.0).mean(axis=1) >= wanted) | (most[rows] <= count)
        found[:, rows] = np.fmin(found[:, rows], np.where(reached, count, np.nan))
        if (done := reached.all(axis=0)).all():
            break
        if done.mean() > 0.3:
            rows, own, odds, term, below = (part[~done] for part in (rows, own, odds, term, below))
        term = term * np.maximum(own - count, 0) * (odds / (count + 1))
        below = below + term
    places, rows = np.isnan(found).nonzero()
    low, high = np.full(len(rows), -1.0), np.floor(most[rows])
    while len(open_ := np.flatnonzero(high - low > np.maximum(1, 1e-15 * high))):
        middle = np.floor((low + high)[open_] / 2)
        enough = _share_up_to(middle, trials[rows[open_]], chance[rows[open_]]) >= wanted[places[open_], 0]
        low[open_[~enough]], high[open_[enough]] = middle[~enough], middle[enough]
    found[places, rows] = high
    return found


def _share_up_to(count: Floats, trials: Floats, chance: Floats) -> Floats:
    counts, variance = np.broadcast_to(count[:, None], trials.shape), trials * chance * (1 - chance)
    score = ((counts + 0.5 - trials * chance) / np.sqrt(variance)).clip(-30, 30)
    skew = (1 - 2 * chance) / np.sqrt(np.maximum(variance, _NEARLY_NORMAL))
    shares = special.ndtr(score - skew * (score.clip(-6, 6) ** 2 - 1) / 6)
    exact = (variance < _NEARLY_NORMAL) & (trials > counts) & (np.abs(score) < 12)
    shares[exact] = special.betaincc(counts[exact] + 1, (trials - counts)[exact], chance[exact])
    return np.where(trials > counts, shares, 1.0).mean(axis=1)
