"""Starting points for a mixture: a fixed list of ways to share out the failures and the run-outs."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.inference.sample import Ages, Sample
from lifedata.inference.ties import FailureLadder


@dataclass(frozen=True)
class Share:
    """A component's part: `failures` of them all, from between two quantiles, and `run_outs` of those."""

    begin: float
    end: float
    failures: float
    run_outs: float


def _two_way_shares() -> list[tuple[Share, ...]]:
    shares: list[tuple[Share, ...]] = []
    for cut in (0.06, 0.15, 0.3, 0.5, 0.7, 0.88):
        shares.append((Share(0, cut, cut, 0), Share(cut, 1, 1 - cut, 1)))
    for begin, end in ((0, 0.3), (0.2, 0.5), (0.4, 0.7), (0.6, 0.9), (0.7, 1), (0.1, 0.9)):
        narrow = 0.7 * (end - begin)
        shares.append((Share(begin, end, narrow, 0), Share(0, 1, 1 - narrow, 1)))
    shares.append((Share(0, 1, 0.5, 0.5), Share(0.5, 1, 0.5, 0.5)))
    return shares


def starting_points(law: MixtureLaw, sample: Sample, ladder: FailureLadder, groups: Ints) -> Floats:
    """Thetas of shape (groups, starts, width)."""
    assignments = [order for shares in _two_way_shares() for order in permutations(shares)]
    failures, run_outs = sample.failures[groups, None], sample.right.units[groups, None]
    columns, units = [], []
    for place, component in enumerate(law.components):
        begin, end, failed, running = np.array(
            [list(vars(shares[place]).values()) for shares in assignments]
        ).T
        units.append(failed * failures + running * run_outs)
        columns.append(_component_start(component, ladder, groups, begin, end, failed * failures / units[-1]))
    return np.concatenate([*columns, law.logits(np.stack(units, axis=-1))], axis=-1)


def _component_start(
    law: LocationScale, ladder: FailureLadder, groups: Ints, begin: Floats, end: Floats, share_failed: Floats
) -> Floats:
    """The line on probability paper through the quartiles of the component's own failures."""
    early, middle, late = (
        law.axis(ladder.quantile(groups[:, None], begin + part * (end - begin))) for part in (0.25, 0.5, 0.75)
    )
    scores = [law.link.quantile(part * share_failed) for part in (0.25, 0.5, 0.75)]
    width = np.maximum(late - early, failure_spread(law, ladder, groups)[:, None] * (end - begin) / 4)
    return law.placed(-scores[1], np.log((scores[2] - scores[0]) / width), middle)


def failure_spread(law: LocationScale, ladder: FailureLadder, groups: Ints) -> Floats:
    """The interquartile range of each group's failure ages on the law's axis, kept above zero under ties."""
    first, early, late, last = (law.axis(ladder.quantile(groups, share)) for share in (0.0, 0.25, 0.75, 1.0))
    unit = 1.0 if law.on_log_time else law.axis(Ages(last))
    return np.maximum(np.maximum(late - early, (last - first) / 20), 1e-6 * unit)
