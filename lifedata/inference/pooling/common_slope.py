"""One slope for all groups, and each its own shift.

A group's likelihood is its own plus the other groups' profile in the slope. That is a two-parameter
likelihood like any other, so the ordinary engine bounds it, at a cost that is linear in the groups.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.polynomial import chebyshev

from lifedata._arrays import Floats, Ints
from lifedata.inference.core import jet as jets
from lifedata.inference.core.jet import Jet
from lifedata.inference.core.newton import covariance_at
from lifedata.inference.core.sample import Sample
from lifedata.inference.core.status import Diagnosis
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.likelihood import SummedSample, log_likelihood
from lifedata.inference.laws.base import Law
from lifedata.inference.pooling.base import SharedSlopes
from lifedata.inference.pooling.bias import Bias
from lifedata.inference.pooling.profile import Profile
from lifedata.inference.posterior import grids
from lifedata.inference.posterior.base import SlicedPosterior
from lifedata.inference.posterior.shifts import Shifts
from lifedata.inference.posterior.slices import Slices
from lifedata.inference.posterior.slopes import Slopes
from lifedata.inference.posterior.windows import Peak, Window


@dataclass(frozen=True)
class Others:
    """For each group, the log-likelihood of the others, as a Chebyshev series in the log slope."""

    own: Sample
    window: Window
    series: Floats  # (degrees, groups)

    def __call__(self, law: Law, theta: Floats, groups: Ints, derivatives: bool) -> Jet:
        window, log_slope = self.window, theta[:, 1]
        place = window.place_of(log_slope[None])[0].clip(-1, 1)
        value, first, second = (
            chebyshev.chebval(place, chebyshev.chebder(self.series[:, groups], order), tensor=False)
            for order in range(3)
        )
        inside, stretch = window.at(place)[0], np.exp(window.log_stretch(place)[0])
        turn = (inside - window.centre) * ((window.end - window.begin) / 2) ** 2  # the stretch's derivative
        first, second = first / stretch, (second - first * turn / stretch) / stretch**2
        # Beyond the window, which no bound reaches, a parabola leads a search back.
        past = np.where(np.abs(place) < 1, 0.0, log_slope - inside)
        second = np.where(past == 0, second, np.minimum(second, 0))
        value, first = value + past * (first + past * second / 2), first + past * second
        rest = jets.variable(log_slope, 1).chain(value, first, second) if derivatives else Jet(value)
        return log_likelihood(law, self.own, theta, groups, derivatives=derivatives) + rest


def joined(sample: Sample, others: Others) -> SummedSample:
    return SummedSample(*(getattr(sample, field.name) for field in fields(Sample)), others)  # type: ignore[call-arg]


class CommonSlopePosterior(SlicedPosterior):
    """The slope's law is its profile likelihood less its bias. Given the slope, each group is on its own."""

    shares_slope = True

    def __init__(self, shifts: Shifts, slopes: SharedSlopes) -> None:
        super().__init__()
        self._shifts, self._slopes = shifts, slopes

    @property
    def n_groups(self) -> int:
        return self._shifts.sample.n_groups

    def slices(self, groups: Ints, *, even: bool) -> Slices:
        slopes = self._slopes.evenly() if even else self._slopes
        nodes = slopes.log_slope
        table = self._shifts.table(np.tile(nodes, len(groups)), groups.repeat(len(nodes)), flat_slope=True)[1]
        return slopes.with_shifts(self._shifts.anchor[groups], table.reshape(len(groups), len(nodes), -1))


def sliced_profile(
    profile: Profile, start: float, width: float, bias: Bias
) -> tuple[Window, SharedSlopes, Floats]:
    """The slope's window, its nodes with their weights, and the (nodes, groups) profiles there.

    If the posterior is not proper, the weights are NaN and the window is that of a normal law.
    """
    prior = profile.shifts.priors.log_slope
    power = profile.shifts.matching.blind_of_all * (prior is None)

    def log_mass(log_slopes: Floats, _: object) -> Floats:
        return (
            np.array([profile.loglik(own).sum() for own in log_slopes])
            + power * log_slopes
            - bias(log_slopes)
        )

    slopes = Slopes.found(log_mass, np.array([start]), np.array([width]), prior, shared=True)
    if not (proper := slopes.window.found[0]):
        slopes = Slopes(Window.of_normal(Peak(np.array([start]), np.array([width]), np.zeros(1))), None)
    log_slope, log_weight = (own[0] for own in slopes.at(grids.nodes(slopes.nodes_needed)))
    logliks = np.array([profile.loglik(own) for own in log_slope])
    log_weight = log_weight + logliks.sum(axis=1) + power * log_slope - bias(log_slope)
    return slopes.window, SharedSlopes(log_slope, log_weight if proper else np.nan * log_weight), logliks


def common_fit(profile: Profile, log_slope: float, window: Window, rest: Floats) -> Fit:
    """At the common maximum `log_slope`. `rest` is the others' (nodes, groups) profile across the window."""
    law, own, found = profile.shifts.law, profile.shifts.sample, profile.at(log_slope)
    sample = joined(own, Others(own, window, grids.series_matrix(len(rest)) @ (rest - rest[len(rest) // 2])))
    loglik, covariance = np.full(own.n_groups, np.nan), np.full((own.n_groups, 2, 2), np.nan)
    diagnosis, groups = found.diagnosis.copy(), found.ok.nonzero()[0]
    whole = log_likelihood(law, sample, found.theta[groups], groups)
    loglik[groups] = whole.value
    covariance[groups], definite = covariance_at(whole.dense(law.free, len(groups))[1])
    diagnosis[groups[~definite]] = Diagnosis.NOT_CONVERGED
    return Fit(law, sample, found.theta, loglik, covariance, diagnosis)


def fit_of_group(fit: Fit, group: int, sample: Sample) -> Fit:
    """One group of a pooled fit. `sample` has its rows alone."""
    if isinstance(fit.sample, SummedSample) and isinstance(others := fit.sample.likelihood, Others):
        sample = joined(sample, replace(others, own=sample, series=others.series[:, [group]]))
    own = [group]
    return Fit(fit.law, sample, fit.theta[own], fit.loglik[own], fit.covariance[own], fit.diagnosis[own])
