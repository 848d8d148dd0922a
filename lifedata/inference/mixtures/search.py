"""Many starts as one batch: rounds of EM, then Newton, then the best interior maximum of each group."""

from dataclasses import replace

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata.inference.fitting import Fit, climb, fit_from, fit_simple, screen
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.inference.mixtures.interior import NARROW, judge, narrowness
from lifedata.inference.mixtures.starts import failure_spread, starting_points
from lifedata.inference.sample import Sample
from lifedata.inference.status import Finding
from lifedata.inference.ties import FailureLadder, merge_ties

_EM_ROUNDS = 6
_GROUPS_AT_ONCE = 400
_COLLAPSED = 1e5  # a component this much narrower than the failures is not coming back


def fit_mixture(law: MixtureLaw, sample: Sample) -> Fit:
    sample = merge_ties(sample)
    ladder = FailureLadder(sample)
    finding = screen(sample, len(law.free))
    theta = np.zeros((sample.n_groups, law.width))
    simpler = _best_single_family(law, sample)
    candidates = (finding == Finding.OK).nonzero()[0]
    for begin in range(0, len(candidates), _GROUPS_AT_ONCE):
        groups = candidates[begin : begin + _GROUPS_AT_ONCE]
        theta[groups], finding[groups] = _search(law, sample, ladder, groups, simpler[groups])
    fit = fit_from(law, sample, theta, finding)
    return replace(fit, ceiling=_ceiling(law, ladder, fit))


def _ceiling(law: MixtureLaw, ladder: FailureLadder, fit: Fit) -> Floats:
    """Each log slope may rise until its component is narrow, and at least until it has trebled."""
    ceiling = np.full(fit.theta.shape, np.inf)
    groups = fit.ok.nonzero()[0]
    room = np.maximum(NARROW / narrowness(law, fit.theta[groups], _spreads(law, ladder, groups)), 3.0)
    ceiling[groups, law.log_slopes] = fit.theta[groups, law.log_slopes] + np.log(room)
    return ceiling[:, list(law.free)]


def _spreads(law: MixtureLaw, ladder: FailureLadder, groups: Ints) -> Floats:
    return np.stack([failure_spread(component, ladder, groups) for component in law.components], axis=1)


def _search(
    law: MixtureLaw, sample: Sample, ladder: FailureLadder, groups: Ints, simpler: Floats
) -> tuple[Floats, Ints]:
    starts = starting_points(law, sample, ladder, groups)
    shape = starts.shape[:2]
    tasks = groups.repeat(shape[1])
    spreads = _spreads(law, ladder, groups).repeat(shape[1], axis=0)

    def collapsed(theta: Floats, members: Ints) -> Bools:
        return (narrowness(law, theta, spreads[members]) > _COLLAPSED).any(axis=1)

    settled = climb(law.for_em(), sample, starts.reshape(-1, law.width), tasks, iterations=_EM_ROUNDS)
    summit = climb(law, sample, settled.theta, tasks, hopeless=collapsed)
    findings = judge(law, sample, summit, tasks, spreads).reshape(shape)
    loglik = np.nan_to_num(summit.value, nan=-np.inf).reshape(shape)

    # A peak no higher than one family alone loses to the boundary where the other weight is zero.
    gains = loglik > simpler[:, None] + 1e-6
    findings[~gains & np.isin(findings, (Finding.OK, Finding.INDISTINCT))] = Finding.WEIGHT_VANISHES
    rank = np.select(
        [findings == Finding.OK, findings == Finding.NOT_CONVERGED, findings == Finding.SPIKE], [3, 0, 1], 2
    )
    best = np.where(rank == rank.max(axis=1, keepdims=True), loglik, -np.inf).argmax(axis=1)
    chosen = np.arange(len(groups)), best
    return summit.theta.reshape(*shape, -1)[chosen], findings[chosen]


def _best_single_family(law: MixtureLaw, sample: Sample) -> Floats:
    best = np.full(sample.n_groups, -np.inf)
    if not any(law.known_weights):
        for component in law.components:
            fit = fit_simple(component, sample)
            best = np.where(fit.ok, np.maximum(best, fit.loglik), best)
    return best
