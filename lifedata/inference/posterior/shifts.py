"""The law of a group's shift at a given slope."""

from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Bools, Floats, Ints
from lifedata._lazy import cached_property
from lifedata._special import special
from lifedata.inference.core.sample import Ages, Block, Rows, Sample
from lifedata.inference.laws.location_scale import LocationScale
from lifedata.inference.posterior import grids
from lifedata.inference.posterior.gathering import gathered
from lifedata.inference.posterior.matching import MatchingPrior, totals
from lifedata.inference.posterior.priors import Priors
from lifedata.inference.posterior.windows import LogDensity, find_peak, find_window
from lifedata.models.kernels import EXTREME_VALUE

NODES = 17
_NUDGE = 1e-5  # of the shift, for the derivative of the hazard


@dataclass(frozen=True, eq=False)
class Shifts:
    """Task k is group `groups[k]` at `log_slope[k]`. Shifts are from the group's `anchor`.

    With `exact_if_none_failed`, such a group's law is that of the exact lower bound on its life.
    """

    law: LocationScale
    sample: Sample
    priors: Priors = Priors()
    exact_if_none_failed: bool = False

    @cached_property
    def matching(self) -> MatchingPrior:
        return MatchingPrior.of(self.sample)

    @cached_property
    def rows(self) -> Sample:
        return gathered(self.sample, self.law.on_log_time)

    @cached_property
    def oldest(self) -> Floats:
        """On the law's axis, the greatest age in each group's rows."""
        sample, oldest = self.sample, self.sample.last_seen_working
        for rows, ages in sample.failure_ages()[1:]:
            oldest = np.maximum(oldest, rows.reduce(np.maximum, ages.time, 0.0))
        return self.law.axis(Ages(oldest))

    @property
    def anchor(self) -> Floats:
        known = self.law.known_location
        return self.oldest if known is None else np.full(self.sample.n_groups, known)

    @cached_property
    def in_closed_form(self) -> Bools:
        """Where the whole cumulative hazard has a gamma law."""
        sample, law = self.sample, self.law
        possible = law.link is EXTREME_VALUE and law.known_location is None and self.priors.life is None
        return possible & (sample.left.sizes + sample.interval.sizes == 0)

    @cached_property
    def failure_total(self) -> Floats:
        exact = self.sample.exact
        return (
            exact.total(self.law.axis(exact.ages) - self.oldest[exact.group_of_row])
            if len(exact)
            else 0 * self.oldest
        )

    def theta(self, shift: Floats, log_slope: Floats, groups: Ints) -> Floats:
        return np.stack([shift, log_slope, self.anchor[groups]]).T

    def exposure(self, log_slope: Floats, groups: Ints) -> tuple[Floats, Floats]:
        """An extreme-value law's whole hazard at a shift of 0: while watched, and from new."""
        sample, slope, oldest = self.sample, np.exp(log_slope), self.oldest[groups]

        def less_units(rows: Rows) -> Floats:
            def terms(block: Block) -> dict[None, Floats]:
                return {
                    None: np.expm1(block.spread(slope) * (self.law.axis(block.ages) - block.spread(oldest)))
                }

            return (rows.sums(groups, terms) if len(rows) else {}).get(None, np.zeros(len(groups)))

        failed = [Rows(ages, None, rows.weight, rows.offsets) for rows, ages in sample.failure_ages()]
        whole, units = sum(map(less_units, [sample.right, *failed])), sample.informative_units[groups]
        return (whole - less_units(sample.entry)) + (units - sample.entry.units[groups]), whole + units

    def guess(self, log_slope: Floats, groups: Ints) -> tuple[Floats, Floats]:
        """A shift under which the group expects about as many failures as it had, and its spread."""
        failures = self.sample.failures[groups] + 0.5
        watched, whole = self.exposure(log_slope, groups)
        log_hazard = np.log(failures / np.where(watched > 0, watched, whole))  # at the oldest age
        score = self.law.link.from_log_sf(-np.exp(np.minimum(log_hazard, 0.0)))
        return -score - np.maximum(log_hazard, 0.0), 1 / np.sqrt(failures + 0.5)

    def log_density(self, shift: Floats, log_slope: Floats, groups: Ints, *, flat_slope: bool) -> Floats:
        """The likelihood times the default priors: of the location, and unless `flat_slope` of the slope."""
        law, found = self.law, totals(self.law, self.rows, self.theta(shift, log_slope, groups), groups)
        located = law.known_location is None and self.priors.life is None
        prior = self.matching.of_location(found.hazard, groups) if located else np.zeros(len(groups))
        if self.exact_if_none_failed and (none := self.sample.failures[groups] == 0).any():
            theta = self.theta(shift - _NUDGE, log_slope, groups)[none]
            prior[none] = np.log(totals(law, self.rows, theta, groups[none]).hazard - found.hazard[none])
        if not flat_slope:
            seen = np.where(self.sample.entry.sizes[groups] > 0, found.hazard / found.hazard_from_new, 1.0)
            prior += self.matching.of_slope(log_slope, seen, groups, int(located))
        return found.loglik + prior

    def log_mass(self, log_slope: Floats, groups: Ints, *, flat_slope: bool) -> Floats:
        """As that of `table`, but quicker and rough."""
        mass, closed = np.empty(len(groups)), self.in_closed_form[groups]
        if closed.any():
            mass[closed] = self._closed_mass(log_slope[closed], groups[closed], flat_slope)[0]
        if not closed.all():
            log_slope, groups = log_slope[~closed], groups[~closed]
            mass[~closed] = (
                find_peak(*self.search(log_slope, groups, flat_slope=flat_slope)).log_mass
                if self.law.known_location is None
                else self.log_density(0 * log_slope, log_slope, groups, flat_slope=flat_slope)
            )
        return mass

    def table(self, log_slope: Floats, groups: Ints, *, flat_slope: bool) -> tuple[Floats, Floats]:
        """The log of each task's mass, and the quantiles of its shift at the knots."""
        mass, table = np.empty(len(groups)), np.zeros((len(groups), len(grids.KNOTS)))
        if self.law.known_location is not None:
            return self.log_mass(log_slope, groups, flat_slope=flat_slope), table
        closed = self.in_closed_form[groups]
        if closed.any():
            mass[closed], log_exposure = self._closed_mass(log_slope[closed], groups[closed], flat_slope)
            table[closed] = log_exposure[:, None] - self._log_hazards(groups[closed])
        if not closed.all():
            log_slope, groups = log_slope[~closed], groups[~closed]
            density, start, width = self.search(log_slope, groups, flat_slope=flat_slope)
            window = find_window(density, find_peak(density, start, width))
            mass[~closed], found = grids.integrated_over(window, density, NODES)
            table[~closed] = self._shift(found, log_slope[:, None], groups[:, None])
        return mass, table

    def search(
        self, log_slope: Floats, groups: Ints, *, flat_slope: bool
    ) -> tuple[LogDensity, Floats, Floats]:
        """The density in the shift, or in the score of a prior on a life; a start; and a guessed width."""
        life, (start, width) = self.priors.life, self.guess(log_slope, groups)

        def density(x: Floats, members: Ints) -> Floats:
            own = log_slope[members], groups[members]
            found = self.log_density(self._shift(x, *own), *own, flat_slope=flat_slope)
            return found if life is None else found - x**2 / 2

        if life is None:
            return density, start, width
        spread, tasks = np.exp(-log_slope), np.arange(len(groups))
        own = self.anchor[groups] + (start + self.priors.life_score) * spread
        start, width = life.met_with(own, width * spread)
        return density, np.where(density(0 * start, tasks) > density(start, tasks), 0.0, start), width

    def _shift(self, x: Floats, log_slope: Floats, groups: Ints) -> Floats:
        if self.priors.life is None:
            return x
        return np.exp(log_slope) * (self.priors.life.value(x) - self.anchor[groups]) - self.priors.life_score

    def _closed_mass(self, log_slope: Floats, groups: Ints, flat_slope: bool) -> tuple[Floats, Floats]:
        watched, whole = self.exposure(log_slope, groups)
        log_exposure = np.log(watched)
        mass = self.sample.failures[groups] * (log_slope - log_exposure)
        mass += np.exp(log_slope) * self.failure_total[groups]
        return mass + (
            0.0 if flat_slope else self.matching.of_slope(log_slope, watched / whole, groups)
        ), log_exposure

    def _log_hazards(self, groups: Ints) -> Floats:
        """The quantiles of the log of the whole hazard, which falls as the shift rises."""
        failures = self.sample.failures[groups]
        shapes = failures + self.matching.censoring[groups] / 2
        shapes, place = np.unique(
            np.where(self.exact_if_none_failed & (failures == 0), 1.0, shapes), return_inverse=True
        )
        return np.log(special.gammainccinv(shapes[:, None], special.ndtr(grids.KNOTS)))[place]
