"""Fitting any law."""

from lifedata._arrays import Floats
from lifedata.inference.core.sample import Sample
from lifedata.inference.fitting.fit import Fit, fit_from, fit_simple, screen
from lifedata.inference.fitting.threshold import fit_threshold
from lifedata.inference.laws.base import Law, SimpleLaw
from lifedata.inference.laws.composite import Composite
from lifedata.inference.laws.weibull3 import Weibull3Law
from lifedata.inference.mixtures.search import fit_composite


def maximum_likelihood(law: Law, sample: Sample) -> Fit:
    if isinstance(law, Composite):
        return fit_composite(law, sample)
    if isinstance(law, Weibull3Law) and law.has_gap:
        return fit_threshold(law, sample)
    assert isinstance(law, SimpleLaw)
    return fit_simple(law, sample)


def refit(law: Law, sample: Sample, truth: Floats) -> Fit:
    """Fit samples simulated at the theta `truth`. A law with many peaks climbs the one nearest the truth."""
    if isinstance(law, SimpleLaw) and len(law.terms) < 3:
        return fit_simple(law, sample)
    return fit_from(law, sample, law.for_each_group(truth, sample), screen(sample, len(law.free)))
