"""A slow likelihood written on scipy.stats alone, and simulated records, to check the engine against."""

import numpy as np
import pandas as pd
from scipy import optimize, stats

# Each family as a scipy distribution and its arguments, from lifedata's parameters in their reported order.
SCIPY = {
    "weibull": lambda scale, shape: (stats.weibull_min, (shape, 0, scale)),
    "exponential": lambda rate: (stats.expon, (0, 1 / rate)),
    "rayleigh": lambda sigma: (stats.rayleigh, (0, sigma)),
    "lognormal": lambda mu, sigma: (stats.lognorm, (sigma, 0, np.exp(mu))),
    "loglogistic": lambda scale, shape: (stats.fisk, (shape, 0, scale)),
    "normal": lambda mean, sd: (stats.norm, (mean, sd)),
    "gumbel": lambda location, scale: (stats.gumbel_l, (location, scale)),
    "logistic": lambda location, scale: (stats.logistic, (location, scale)),
    "frechet": lambda scale, shape: (stats.invweibull, (shape, 0, scale)),
    "gamma": lambda shape, scale: (stats.gamma, (shape, 0, scale)),
    "weibull3": lambda scale, shape, threshold: (stats.weibull_min, (shape, threshold, scale)),
}

CENSORINGS = ["complete", "right", "inspection", "current_status", "truncated", "mixed"]


def frozen(family, parameters):
    distribution, arguments = SCIPY[family](*parameters)
    return distribution(*arguments)


def loglik(records, parts):
    """`parts` lists (weight, family, parameters); `records` has lower, upper, count and entry."""
    lower, upper, count, entry = (
        records[name].to_numpy(float) for name in ("lower", "upper", "count", "entry")
    )
    lower, exact = np.maximum(lower, entry), lower == upper
    chance = entered = 0.0
    with np.errstate(all="ignore"):
        for weight, family, parameters in parts:
            if family == "never":
                chance, entered = chance + weight * np.isinf(upper), entered + weight
                continue
            distribution, arguments = SCIPY[family](*parameters)
            beyond = distribution.sf([np.where(lower > 0, lower, -np.inf), upper], *arguments)
            before = distribution.cdf([np.where(lower > 0, lower, -np.inf), upper], *arguments)
            mass = np.where(before[1] < 0.5, before[1] - before[0], beyond[0] - beyond[1])
            chance = chance + weight * np.where(exact, distribution.pdf(lower, *arguments), mass)
            entered = entered + weight * np.where(entry > 0, distribution.sf(entry, *arguments), 1.0)
        total = np.sum(count * np.log(chance / entered))
    return total if np.isfinite(total) else -1e300


def family_loglik(records, family, parameters):
    return loglik(records, [(1.0, family, parameters)])


def highest(function, centre, reach=4.0):
    """The maximum of a function of one variable: a grid, then Brent's method."""
    grid = centre + np.linspace(-reach, reach, 17)
    best = grid[np.argmax([function(x) for x in grid])]
    bounds = (best - reach / 8, best + reach / 8)
    return -optimize.minimize_scalar(lambda x: -function(x), bounds=bounds, options={"xatol": 1e-7}).fun


def numerical_hessian(function, point, steps):
    """Central differences at two step sizes, extrapolated to a step of zero."""
    steps = np.asarray(steps)
    return (
        4 * _second_differences(function, point, steps) - _second_differences(function, point, 2 * steps)
    ) / 3


def _second_differences(function, point, steps):
    size = len(point)
    hessian = np.empty((size, size))
    for i, j in np.ndindex(size, size):
        across, along = np.eye(size)[i] * steps[i], np.eye(size)[j] * steps[j]
        corners = [s * t * function(point + s * across + t * along) for s in (1, -1) for t in (1, -1)]
        hessian[i, j] = sum(corners) / (4 * steps[i] * steps[j])
    return hessian


def observe(lives, censoring, rng):
    """Records of these lives under one of CENSORINGS, on a time scale set by their median."""
    size, typical = len(lives), np.median(lives[np.isfinite(lives)])
    lower, upper, entry = lives.copy(), lives.copy(), np.zeros(size)
    kind = rng.choice(CENSORINGS[:5], size) if censoring == "mixed" else np.full(size, censoring)
    stop = typical * rng.uniform(0.3, 2.2, size)

    late = kind == "truncated"
    entry[late] = stop[late] * rng.uniform(0, 0.6, late.sum())
    inspected = kind == "inspection"
    with np.errstate(invalid="ignore"):
        lower[inspected] = np.floor(lives[inspected] / typical * 3) * typical / 3
    upper[inspected] = lower[inspected] + typical / 3
    stop[inspected] = 2 * typical
    once = kind == "current_status"
    lower[once], upper[once] = 0.0, stop[once]
    running = (lives > stop) & ((kind != "complete") | np.isinf(lives))
    lower[running], upper[running] = stop[running], np.inf
    records = pd.DataFrame({"lower": lower, "upper": upper, "count": 1, "entry": entry})
    return records[lives > entry].reset_index(drop=True)


def weibull_records(seed, censoring="right", size=40, scale=1000.0, shape=1.8):
    rng = np.random.default_rng(seed)
    return observe(scale * rng.weibull(shape, size), censoring, rng)


def series(failed=(), running=()):
    """Right-censored records from ages, or from (age, count) pairs."""
    rows = [(*np.append(age, 1)[:2], flag) for ages, flag in ((failed, 1), (running, 0)) for age in ages]
    return pd.DataFrame(rows, columns=["hours", "count", "failed"])
