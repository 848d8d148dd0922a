"""Fitting any law."""

import numpy as np

from lifedata._arrays import Floats
from lifedata.inference.fitting import Fit, fit_from, fit_simple, screen
from lifedata.inference.laws.base import Law, SimpleLaw
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.inference.mixtures.search import fit_mixture
from lifedata.inference.sample import Sample


def maximum_likelihood(law: Law, sample: Sample) -> Fit:
    if isinstance(law, MixtureLaw):
        return fit_mixture(law, sample)
    assert isinstance(law, SimpleLaw)
    return fit_simple(law, sample)


def refit(law: Law, sample: Sample, truth: Floats) -> Fit:
    """Fit samples simulated at the theta `truth`. A law with many peaks climbs the one nearest the truth."""
    if isinstance(law, SimpleLaw):
        return maximum_likelihood(law, sample)
    return fit_from(law, sample, np.tile(truth, (sample.n_groups, 1)), screen(sample, len(law.free)))
