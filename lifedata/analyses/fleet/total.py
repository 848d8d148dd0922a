"""The sum of the groups' forecasts.

Rows that rest on one group of the fit are added at the same thetas, and so are pooled groups, whose draws share
their slope. Groups that were fitted apart are added at unrelated thetas.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from lifedata._arrays import Floats
from lifedata._options import Level
from lifedata._special import special
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.fleet.counting import Counts
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.inference.posterior.matching import totals

_WIDENED = (
    "Each group's forecast leans high by a little, and that adds up, so the total's interval was widened "
    'downwards. pool="partial" gives a better one.'
)
_GROUPS_AT_ONCE = 100


@dataclass
class Total:
    fit: LifeFit
    seed: int
    counts: Counts | None = None
    _square_sum: Floats = field(default_factory=lambda: np.zeros(1))  # of the groups' mean forecasts

    def add(self, group: int, counts: Counts) -> None:
        """Each group of the fit is added once."""
        if self.counts is not None and self.fit.pool is None:
            order = np.random.default_rng([self.seed, group]).permutation(counts.means.shape[1])
            counts = replace(counts, means=counts.means[:, order], squares=counts.squares[:, order])
        self._square_sum = self._square_sum + counts.means.mean(axis=1) ** 2
        self.counts = counts if self.counts is None else self.counts + counts

    def figures(self, level: Level) -> tuple[tuple[Floats, Floats, Floats, Floats], list[str]]:
        """As `Counts.figures`, with a note for each period."""
        counts, fit = self.counts, self.fit
        assert counts is not None
        quiet = [""] * len(counts.expected)
        if fit.pool == "partial":
            return self._with_shared_level(counts).figures(level), quiet
        # A group's draws lean high by about half a failure. In one group that is a fair part of its doubt,
        # but in a sum it grows faster than the doubt does. This is 0 for one group, and near 1 for many.
        many = np.nan_to_num(1 - self._square_sum / counts.means.mean(axis=1) ** 2).clip(0, 1)
        middle = np.median(counts.means, axis=1)
        if fit.medians:
            lean = middle * fit.failures.size / (2 * fit.failures.sum() + fit.failures.size)
        else:
            lean = np.where(counts.expected > 0, middle - counts.expected, 0.0)
        shift = (many * lean)[:, None]
        one_shape = fit.pool is not None or all(len(own.fit.law.free) <= 1 for own in fit.pieces)
        if one_shape and not fit.medians:  # the estimates themselves then do not lean
            return counts.with_means(counts.means - shift).figures(level), quiet
        expected, spread, low, high = counts.figures(level)
        _, _, lower, higher = counts.with_means(counts.means - 2 * shift).figures(level)
        notes = [_WIDENED * bool(own) for own in (low - lower > np.maximum(spread / 2, 1))]
        return (expected, spread, np.minimum(low, lower), np.maximum(high, higher)), notes

    def _with_shared_level(self, counts: Counts) -> Counts:
        """The groups' draws lack the doubt about the fleet's mean, which moves them all together.

        Given the rest, the hazard that the whole fleet has met follows the gamma law of its failures.
        """
        fit, size = self.fit, counts.means.shape[1]
        assert isinstance(fit, FamilyFit)
        groups, met = np.flatnonzero(fit.verdict.estimated), np.zeros(size)
        if fit.records.n_groups == 1:
            return counts
        for some in np.array_split(groups, len(groups) // _GROUPS_AT_ONCE + 1):
            thetas = fit.plausible_thetas(fit.pieces[0], some, size, self.seed)
            hazards = totals(fit.law, fit.fit.sample, np.vstack(thetas), some.repeat(size)).hazard
            met += hazards.reshape(-1, size).sum(axis=0)
        failures, shares = (
            fit.failures.sum(),
            (np.random.default_rng([self.seed, 1, 1]).permutation(size) + 0.5) / size,
        )
        factor = special.gammaincinv(failures, shares) / failures * met.mean() / met
        # A count that nears all the units responds less.
        response = np.sqrt(np.nan_to_num(1 - counts.squares / counts.means).clip(0, 1))
        return counts.with_means(counts.means * factor**response)
