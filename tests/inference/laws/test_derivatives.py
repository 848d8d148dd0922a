"""The likelihood of every law against scipy, and its derivatives against differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import CENSORINGS, loglik, numerical_hessian, weibull_records

from lifedata.analyses.common.samples import sample_of
from lifedata.inference.bounds import quantities
from lifedata.inference.bounds.constrained import constraint_at
from lifedata.inference.core import sample
from lifedata.inference.fitting.likelihood import log_likelihood
from lifedata.inference.laws.names import law_named
from lifedata.records import read_records

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the verbs silence these, not the engine

THETAS = {
    "weibull": [0.3, 0.5, 6.5],
    "exponential": [0.3, 0.0, 6.5],
    "rayleigh": [0.3, np.log(2), 6.5],
    "lognormal": [0.3, 0.5, 6.5],
    "loglogistic": [0.3, 1.0, 6.5],
    "normal": [0.3, -6.0, 700.0],
    "gumbel": [0.3, -6.0, 700.0],
    "logistic": [0.3, -5.5, 700.0],
    "frechet": [0.3, 0.8, 6.5],
    "gamma": [0.3, 0.9, 6.5],
    "weibull3": [0.3, 0.2, 4.0, 700.0, 60.0],
    "exponential+weibull": [-0.4, 0.0, 6.0, 0.2, 1.1, 7.0, -0.8, 0.0],
}
FIRST = np.zeros(1, dtype=int)


def parts_of(law, theta):
    values = law.parameters(law.coefficients(theta[None], derivatives=False))
    named = {t: s.natural(v.value)[0] for t, s, v in zip(law.terms, law.term_scales, values, strict=True)}
    if "+" not in law.name:
        return [(1.0, law.name, list(named.values()))]
    own = [[v for t, v in named.items() if t.endswith(f"_{k + 1}")] for k in range(len(law.families))]
    return [(values[0], family, values[1:]) for family, values in zip(law.families, own, strict=True)]


def assert_derivatives(function, law, theta, gradient, hessian):
    free = list(law.free)

    def along_free(point):
        moved = theta.copy()
        moved[free] = point
        return function(moved[None])[0]

    steps = 1e-5 * np.eye(len(free))
    differences = [(along_free(theta[free] + h) - along_free(theta[free] - h)) / 2e-5 for h in steps]
    assert_allclose(gradient[0], differences, rtol=1e-6, atol=1e-6)
    assert_allclose(
        hessian[0], numerical_hessian(along_free, theta[free], [3e-4] * len(free)), rtol=1e-4, atol=1e-4
    )


@pytest.mark.parametrize("censoring", CENSORINGS)
@pytest.mark.parametrize("dist", THETAS)
def test_likelihood_and_its_derivatives(dist, censoring):
    records = weibull_records(1, censoring).assign(count=lambda df: 1 + df.index % 3)
    law, theta = law_named(dist), np.array(THETAS[dist])
    rows = sample_of(read_records(records, {}))
    found = log_likelihood(law, rows, theta[None], FIRST)
    if "*" not in dist:
        assert_allclose(found.value, loglik(records, parts_of(law, theta)), rtol=1e-11)
    assert_derivatives(
        lambda t: log_likelihood(law, rows, t, FIRST).value, law, theta, *found.dense(law.free, 1)
    )


@pytest.mark.parametrize(
    "make",
    [
        quantities.Parameters,
        lambda law: quantities.BLife(law, np.array([10.0])),
        lambda law: quantities.Reliability(law, np.array([700.0]), 0),
        lambda law: quantities.Reliability(law, np.array([700.0]), 300),
        lambda law: quantities.Hazard(law, np.array([700.0])),
        lambda law: quantities.MeanLife(law, np.array([0.0])),
        lambda law: quantities.MeanLife(law, np.array([700.0])),
    ],
)
@pytest.mark.parametrize("dist", [dist for dist in THETAS if "never" not in dist])
def test_quantities_and_their_derivatives(dist, make):
    law, theta = law_named(dist), np.array(THETAS[dist])
    quantity = make(law)
    value = quantity.estimate(law.coefficients(theta[None], derivatives=False), FIRST)
    found = constraint_at(quantity, theta[None], FIRST, value)
    assert_allclose(found.residual, 0, atol=1e-10)
    assert_derivatives(
        lambda t: constraint_at(quantity, t, FIRST, value).residual, law, theta, found.normal, found.curvature
    )


def test_block_size_does_not_change_the_sums(monkeypatch):
    records = weibull_records(2, "mixed", size=300).assign(g=lambda df: (df.index**0.5).astype(int))
    rows, law = sample_of(read_records(records, {"by": "g"})), law_named("weibull")
    groups = np.array([3, 3, 0, 12, 11, 12, 5, 6, 7])
    theta = np.array(THETAS["weibull"]) + np.linspace(0, 0.3, len(groups))[:, None]
    whole = log_likelihood(law, rows, theta, groups)
    monkeypatch.setattr(sample, "BLOCK_ROWS", 4)
    cut = log_likelihood(law, rows, theta, groups)
    assert_allclose(cut.value, whole.value, rtol=1e-13)
    assert_allclose(cut.dense(law.free, 9)[1], whole.dense(law.free, 9)[1], rtol=1e-12)
