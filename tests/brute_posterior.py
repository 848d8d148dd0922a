"""A location-scale posterior as many weighted points, written on scipy.stats alone."""

import numpy as np
from scipy import special, stats

# The kernel, and whether it is of log time.
KERNELS = {
    "weibull": (stats.gumbel_l, True),
    "lognormal": (stats.norm, True),
    "loglogistic": (stats.logistic, True),
    "frechet": (stats.gumbel_r, True),
    "normal": (stats.norm, False),
    "gumbel": (stats.gumbel_l, False),
    "logistic": (stats.logistic, False),
}
_POINTS = stats.qmc.Sobol(2, seed=0).random(2**16)


class Posterior:
    """`records` has lower, upper, count and entry. `log_prior(self)` is the density in (mu, log sigma)."""

    def __init__(self, records, family, log_prior):
        self.kernel, self.on_log_time = KERNELS[family]
        self.rows = records[["lower", "upper", "count", "entry"]].to_numpy(float)
        ages = self.axis(self.rows[:, :2][(self.rows[:, :2] > 0) & (self.rows[:, :2] < np.inf)])

        def density_at(score, log_sigma):
            """In the standard score of the middle age, and the log of sigma."""
            self.sigma = np.exp(log_sigma)
            self.mu = ages.mean() - score * self.sigma
            with np.errstate(all="ignore"):
                found = self._loglik() + log_prior(self) + log_sigma
            return np.where(np.isfinite(found), found, -np.inf)

        # At each of some sigmas, a grid closes in on the scores that matter.
        log_sigmas, steps = np.log(ages.std()) + np.linspace(-9, 16, 151)[:, None], np.linspace(0, 1, 41)
        low, high = np.full((151, 1), -11.0), np.full((151, 1), 11.0)
        for _ in range(4):
            grid = low + (high - low) * steps
            density, margin = density_at(np.sinh(grid), log_sigmas), (high - low) / 40
            inside = density >= density.max(axis=1, keepdims=True) - 14
            low = np.where(inside, grid, np.inf).min(axis=1, keepdims=True) - margin
            high = np.where(inside, grid, -np.inf).max(axis=1, keepdims=True) + margin
        mass = density.max(axis=1) + np.log(np.sinh(high) - np.sinh(low))[:, 0]
        first, last = log_sigmas[mass > mass.max() - 12][[0, -1], 0] + [-0.2, 0.2]
        log_sigma = first + (last - first) * _POINTS[:, 0]
        low, high = (np.interp(log_sigma, log_sigmas[:, 0], own[:, 0]) for own in (low, high))
        angle = low + (high - low) * _POINTS[:, 1]
        density = density_at(np.sinh(angle), log_sigma) + np.log((high - low) * np.cosh(angle))
        self.weight = special.softmax(density)

    def axis(self, age):
        with np.errstate(divide="ignore"):
            return np.log(age) if self.on_log_time else np.where(age > 0, age, -np.inf)

    def score(self, age):
        return (self.axis(age) - self.mu) / self.sigma

    def cumulative_hazard(self, age):
        with np.errstate(over="ignore"):
            return -self.kernel.logsf(self.score(age))

    def life(self, percent):
        life = self.mu + self.sigma * self.kernel.ppf(percent / 100)
        with np.errstate(over="ignore"):
            return np.exp(life) if self.on_log_time else life

    def hazard(self, age):
        z = self.score(age)
        return (
            np.exp(self.kernel.logpdf(z) - self.kernel.logsf(z))
            / self.sigma
            / (age if self.on_log_time else 1)
        )

    def _loglik(self):
        total = self.watched = self.from_new = 0.0
        for lower, upper, count, entry in self.rows:
            met, unseen = self.cumulative_hazard(max(lower, entry)), self.cumulative_hazard(entry)
            total = total + count * (unseen - met)
            if lower == upper:
                total = total + count * np.log(self.hazard(lower))
            elif upper < np.inf:
                step = self.cumulative_hazard(upper) - met
                total = total + count * np.log(-np.expm1(-step))
                met = met + 1 - np.nan_to_num(step / np.expm1(step))
            self.watched, self.from_new = self.watched + count * (met - unseen), self.from_new + count * met
        return total

    def share_below(self, values, limit):
        return self.weight[values <= limit].sum()


def matching(censoring, blind=0.0):
    """The default prior. `blind` is the share of failures that were found at the first inspection."""

    def log_prior(own):
        proper = (2 - censoring) * (np.log(own.watched / own.from_new) - blind**2 * np.log(own.sigma))
        return censoring * (np.log(own.watched) / 2 - np.log(own.sigma)) + proper

    return log_prior
