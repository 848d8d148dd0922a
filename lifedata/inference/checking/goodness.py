"""Goodness of fit for one group, with p-values from refitted simulations under its own design."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lifedata._arrays import Floats, Ints
from lifedata.inference.checking.distances import DISTANCES, distances, uniformity
from lifedata.inference.checking.pearson import Classes, chi_square
from lifedata.inference.fitting.fit import Fit
from lifedata.inference.fitting.solve import refit
from lifedata.inference.simulation.design import Design
from lifedata.inference.simulation.replicates import Replicates, simulate

TESTS = (*DISTANCES, "chi_square", "uniformity")
LEAST_SIMULATIONS = 19


@dataclass
class Tally:
    """How many simulated statistics there were, and how many reached the observed ones."""

    observed: Floats
    valid: Floats
    reached: Floats

    @staticmethod
    def of(observed: Floats) -> "Tally":
        return Tally(observed, np.zeros(len(observed)), np.zeros(len(observed)))

    def add(self, simulated: Floats) -> None:
        """A row for each replicate; NaN where it has no estimate."""
        self.valid += (~np.isnan(simulated)).sum(axis=0)
        self.reached += (simulated >= self._threshold).sum(axis=0)

    def add_each(self, cells: Ints, simulated: Floats) -> None:
        """One statistic for each entry of `cells`."""
        np.add.at(self.valid, cells, ~np.isnan(simulated))
        np.add.at(self.reached, cells, simulated >= self._threshold[cells])

    @property
    def _threshold(self) -> Floats:
        # Counts give equal statistics, which must count as reached whichever way their fits were rounded.
        return self.observed * (1 - 1e-6) - 1e-9

    @property
    def p_value(self) -> Floats:
        trusted = (self.valid >= LEAST_SIMULATIONS) & ~np.isnan(self.observed)
        return np.where(trusted, (1 + self.reached) / (1 + self.valid), np.nan)


def statistics(
    fit: Fit, rows: Replicates, tests: Sequence[str], classes: Classes | None
) -> tuple[Floats, Floats]:
    """As reported and as compared, each with a row for each group of the fit and a column for each test.

    A distance is compared in units of its natural size. Otherwise it would follow the number of failures,
    which the replicates scatter around the data's own, and the data would seldom look extreme.
    """
    found, sizes = distances(fit) if set(tests) & set(DISTANCES) else ({}, {})
    if "uniformity" in tests:
        found["uniformity"] = uniformity(fit)
    if "chi_square" in tests:
        assert classes is not None
        found["chi_square"] = chi_square(fit, rows, classes)
    reported = np.where(fit.ok[:, None], np.column_stack([found[test] for test in tests]), np.nan)
    return reported, reported / np.column_stack([sizes.get(test, np.ones(len(reported))) for test in tests])


def simulated_tally(
    fit: Fit,
    rows: Replicates,
    tests: Sequence[str],
    classes: Classes | None,
    *,
    design: Design,
    simulations: int,
    seed: int,
    advance: Callable[[float], object],
) -> tuple[Floats, Tally]:
    """The data's statistics and their tally. Replicates with no estimate are left out: the data have one."""
    reported, compared = statistics(fit, rows, tests, classes)
    tally, truth = Tally.of(compared[0]), fit.theta[0]
    for replicates in simulate(fit.law, truth, design, simulations, seed):
        refitted = refit(fit.law, replicates.sample, truth)
        if refitted.ok.any():
            tally.add(statistics(refitted, replicates, tests, classes)[1])
        advance(len(refitted.theta))
    return reported[0], tally
