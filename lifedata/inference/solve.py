"""Fitting any law."""

from lifedata.inference.fitting import Fit, fit_simple
from lifedata.inference.laws.base import Law, SimpleLaw
from lifedata.inference.laws.mixture import MixtureLaw
from lifedata.inference.mixtures.search import fit_mixture
from lifedata.inference.sample import Sample


def maximum_likelihood(law: Law, sample: Sample) -> Fit:
    if isinstance(law, MixtureLaw):
        return fit_mixture(law, sample)
    assert isinstance(law, SimpleLaw)
    return fit_simple(law, sample)
