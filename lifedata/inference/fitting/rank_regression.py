"""Least-squares lines on probability paper, and pivotal draws of their parameters.

The line is y = location + spread * score, with y the age on the family's axis. If y = mu + sigma * z, the
line through the y is the line through the standard z, shifted by mu and stretched by sigma. So each
simulated standard sample says which mu and sigma would have turned it into the line that was observed.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Ages, Sample
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.nonparametric.plotting_positions import Positions, median_ranks

_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class RankRegression:
    law: LocationScale
    method: str  # "rrx" minimises the errors in age, "rry" those in score
    points: Positions

    def lines(self, groups: Ints) -> tuple[Floats, Floats]:
        """The location and spread of groups that have the same number of points."""
        places = self._places(groups)
        heights = self.law.axis(Ages(self.points.age[places]))
        scores = self.law.link.quantile(self.points.unreliability[places])
        slope = self.law.known_log_slope
        return self._line(heights, scores, self.law.known_location, None if slope is None else np.exp(-slope))

    def batches(self, groups: Ints, cells_per_point: int = 1) -> Iterator[Ints]:
        """The groups in sets of equal numbers of points, small enough to work on at once."""
        sizes = np.diff(self.points.offsets)[groups]
        for size in np.unique(sizes):
            members = groups[sizes == size]
            step = max(_CELLS_AT_ONCE // (max(size, 1) * cells_per_point), 1)
            for begin in range(0, len(members), step):
                yield members[begin : begin + step]

    def pivotal_draws(self, groups: Ints, simulations: int, seed: int) -> Iterator[Floats]:
        """Theta as (groups, draws, 3), some draws at a time; NaN where a simulated sample has no line.

        Each simulated sample has its group's own order of failures and run-outs.
        """
        law, places = self.law, self._places(groups)
        location, spread = (part[:, None] for part in self.lines(groups))
        patterns, first, pattern = np.unique(
            self.points.at_risk[places], axis=0, return_index=True, return_inverse=True
        )
        scores = law.link.quantile(self.points.unreliability[places[first]])[:, None]
        known = (None if law.known_location is None else 0.0, None if law.known_log_slope is None else 1.0)
        random, size = np.random.default_rng(seed), places.shape[1]
        step = max(_CELLS_AT_ONCE // size, 1)
        for begin in range(0, simulations, step):
            # Among k units, the cumulative hazard up to the next failure is exponential with mean 1 / k.
            waits = random.standard_exponential((min(step, simulations - begin), size)) / patterns[:, None]
            standard = self._line(law.link.from_log_sf(-waits.cumsum(axis=-1)), scores, *known)
            shift, stretch = (part[pattern.ravel()] for part in standard)
            sigma = np.where(stretch > 0, spread / stretch, np.nan)
            yield law.placed(np.zeros_like(sigma), -np.log(sigma), location - sigma * shift)

    def _places(self, groups: Ints) -> Ints:
        offsets = self.points.offsets
        return offsets[groups, None] + np.arange(offsets[groups[0] + 1] - offsets[groups[0]])

    def _line(
        self, heights: Floats, scores: Floats, location: float | None, spread: float | None
    ) -> tuple[Floats, Floats]:
        """Least squares along the last axis, with the location or the spread perhaps known."""
        if location is None:
            height, score = heights.mean(axis=-1), scores.mean(axis=-1)
        else:
            height, score = np.full(heights.shape[:-1], location), np.zeros(scores.shape[:-1])
        if spread is None:
            rise, run = heights - height[..., None], scores - score[..., None]
            cross = (rise * run).sum(axis=-1)
            if self.method == "rrx":
                slope = cross / (run * run).sum(axis=-1)
            else:
                slope = (rise * rise).sum(axis=-1) / cross
        else:
            slope = np.full(height.shape, spread)
        return height - slope * score, slope


def fit_ranks(law: LocationScale, sample: Sample, method: str) -> tuple[Fit, RankRegression]:
    points = median_ranks(sample)
    regression = RankRegression(law, method, points)
    theta, diagnosis = law.start(sample), np.full(sample.n_groups, Diagnosis.OK)
    if law.free:
        diagnosis[sample.failures == 0] = Diagnosis.NO_FAILURES
        for groups in regression.batches(sample.failures.nonzero()[0]):
            location, spread = regression.lines(groups)
            theta[groups] = law.placed(np.zeros(len(groups)), -np.log(spread), location)
            lined = np.isfinite(location) & np.isfinite(spread) & (spread > 0)
            first, last = points.offsets[groups], points.offsets[groups + 1] - 1
            if len(law.free) == 2:
                lined &= points.age[first] < points.age[last]
            elif law.known_log_slope is None:
                # A lone point at the score zero, give or take rounding, fixes no slope through the location.
                lined &= (first < last) | (np.abs(law.link.quantile(points.unreliability[first])) > 1e-12)
            diagnosis[groups[~lined]] = Diagnosis.TOO_FEW_POINTS
    fitted = (diagnosis == Diagnosis.OK).nonzero()[0]
    loglik = np.full(sample.n_groups, np.nan)
    if len(fitted):
        loglik[fitted] = log_likelihood(law, sample, theta[fitted], fitted, derivatives=False).value
    covariance = np.full((sample.n_groups, len(law.free), len(law.free)), np.nan)
    return Fit(law, sample, theta, loglik, covariance, diagnosis), regression
