"""The sum of the groups' forecasts.

Rows that rest on one group of the fit are added at the same thetas, and so are pooled groups, whose
draws share their slope. Groups that were fitted apart are added at unrelated thetas.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from lifedata._arrays import Bools, Floats
from lifedata._options import Level
from lifedata._special import special
from lifedata.analyses.common.fit import LifeFit
from lifedata.analyses.fleet.counting import Counts
from lifedata.analyses.lives.fit import FamilyFit
from lifedata.analyses.lives.shared import SharedFit
from lifedata.inference.posterior.matching import totals

_WIDENED = (
    "The small biases of many groups' forecasts add up, and the total's interval allows for that only "
    'roughly. pool="partial" gives a better one.'
)
_GROUPS_AT_ONCE = 100


@dataclass
class Total:
    fit: LifeFit
    seed: int
    per_period: bool
    counts: Counts | None = None
    _square_sum: Floats = field(default_factory=lambda: np.zeros(1))  # of the groups' mean forecasts
    _shortfall: Floats = field(default_factory=lambda: np.zeros(1))
    _of_strays: Floats | float = 0.0  # their part in the means of `counts`

    @property
    def _strays(self) -> Bools:
        """The groups that partial pooling leaves out of the fleet's law."""
        strays = self.fit.solution.strays if isinstance(self.fit, SharedFit) else None
        return np.zeros(len(self.fit.failures), bool) if strays is None else strays

    def add(self, group: int, counts: Counts) -> None:
        """Each group of the fit is added once."""
        if self.counts is not None and self.fit.pool is None:
            order = np.random.default_rng([self.seed, group]).permutation(counts.means.shape[1])
            counts = replace(counts, means=counts.means[:, order], squares=counts.squares[:, order])
        self._square_sum = self._square_sum + counts.means.mean(axis=1) ** 2
        # A count cannot pass the units, so a hazard that is too high adds less than one too low takes away.
        shares = counts.means.mean(axis=1) / max(counts.at_risk.max(), 1)
        failed = shares.cumsum() - shares / 2 if self.per_period else shares / 2
        bend = 2 * failed.clip(0, 0.5) / (self.fit.failures[group] + 1)
        self._shortfall = self._shortfall + counts.means.mean(axis=1) * bend
        if self._strays[group]:
            self._of_strays = self._of_strays + counts.means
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
        one_shape = fit.pool is not None or all(len(own.fit.law.free) <= 1 for own in fit.pieces)
        # With one shape for all, the estimates do not lean high, and the draws are centred on them.
        down, up = (lean, lean) if one_shape and not fit.medians else (2 * lean, 0 * lean)
        expected, spread, low, _ = counts.figures(level)
        lower = counts.with_means(counts.means - (many * down)[:, None]).figures(level)[2]
        high = counts.with_means(counts.means + (many * (self._shortfall - up))[:, None]).figures(level)[3]
        notes = [_WIDENED * bool(own) for own in np.abs(low - lower) > np.maximum(spread, 1)]
        return (expected, spread, lower, high), notes

    def _with_shared_level(self, counts: Counts) -> Counts:
        """The groups' draws lack the doubt about the fleet's mean, which moves them all together.

        Given the rest, the hazard that the whole fleet has met follows the gamma law of its failures.
        """
        fit, size = self.fit, counts.means.shape[1]
        assert isinstance(fit, FamilyFit)
        groups, met = np.flatnonzero(fit.verdict.estimated & ~self._strays), np.zeros(size)
        if fit.records.n_groups == 1:
            return counts
        for some in np.array_split(groups, len(groups) // _GROUPS_AT_ONCE + 1):
            thetas = fit.plausible_thetas(fit.pieces[0], some, size, self.seed)
            hazards = totals(
                fit.law, fit.fit.sample, thetas.reshape(-1, fit.law.width), some.repeat(size)
            ).hazard
            met += hazards.reshape(-1, size).sum(axis=0)
        failures = fit.failures[~self._strays].sum()
        shares = (np.random.default_rng([self.seed, 1, 1]).permutation(size) + 0.5) / size
        factor = special.gammaincinv(failures, shares) / failures * met.mean() / met
        # A count that nears all the units responds less.
        response = np.sqrt(np.nan_to_num(1 - counts.squares / counts.means).clip(0, 1))
        return counts.with_means((counts.means - self._of_strays) * factor**response + self._of_strays)
