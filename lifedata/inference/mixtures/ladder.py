"""Each group's failures in order of age, from which starting points are read."""

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.core.sample import Ages, Sample
from lifedata.inference.core.ties import sort_order
from lifedata.inference.laws.location_scale import LocationScale


class FailureLadder:
    """Intervals stand at a typical age, and late entry is ignored: good enough to start from."""

    def __init__(self, sample: Sample) -> None:
        kinds = [*sample.failure_ages(), (sample.right, sample.right.ages)]
        groups = np.concatenate([rows.group_of_row for rows, _ in kinds])
        ages = np.concatenate([typical.time for _, typical in kinds])
        running = np.arange(len(ages)) >= len(ages) - len(sample.right)
        order = sort_order([groups, np.where(running, np.nextafter(ages, np.inf), ages)])
        units = np.concatenate([rows.weights for rows, _ in kinds])[order]
        groups, failed = groups[order], ~running[order]
        at_risk = (sample.informative_units.cumsum()[groups] - units.cumsum() + units)[failed]
        self._ages, self._rank = ages[order][failed], units[failed].cumsum()
        self._hazard = np.append(0.0, -np.log1p(-units[failed] / (at_risk + 1)).cumsum())
        self.failures = sample.failures
        self._before = sample.failures.cumsum() - sample.failures

    def quantile(self, groups: Ints, share: Floats | float) -> Ages:
        """The age by which `share` of each group's failures had happened."""
        rank = np.maximum(np.ceil(share * self.failures[groups] - 1e-9), 1)
        return Ages(self._ages[self._rank.searchsorted(self._before[groups] + rank)])

    def cumulative_hazard(self, groups: Ints, share: Floats | float) -> Floats:
        """The product-limit estimate at that age, rising evenly from one failure to the next."""
        ranks, before = np.append(0.0, self._rank), self._before[groups]
        reached = np.interp(before + share * self.failures[groups], ranks, self._hazard)
        return reached - np.interp(before, ranks, self._hazard)

    def spread(self, law: LocationScale, groups: Ints) -> Floats:
        """The interquartile range of the failure ages on the law's axis, kept above zero under ties."""
        first, early, late, last = (self.on_axis(law, groups, share) for share in (0.0, 0.25, 0.75, 1.0))
        unit = 1.0 if law.on_log_time else np.abs(last)
        return np.maximum(np.maximum(late - early, (last - first) / 20), 1e-6 * unit)

    def on_axis(self, law: LocationScale, groups: Ints, share: Floats | float) -> Floats:
        ages = self.quantile(groups, share)
        if law.on_log_time and (ages.time <= 0).any():
            # Only a simulated normal component gives such ages.
            return np.log(np.maximum(ages.time, 1e-3 * np.abs(self.quantile(groups, 1.0).time)))
        return law.axis(ages)
