"""Models from a data sheet's figures, and shocks under any law of pulses."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import lifedata as m

each = pytest.mark.parametrize
MEMBERS = [
    (m.Weibull(scale=3e4, shape=2.5), stats.weibull_min(2.5, scale=3e4)),
    (m.Weibull(scale=1e-3, shape=0.4), stats.weibull_min(0.4, scale=1e-3)),
    (m.Lognormal(mu=-1, sigma=0.6), stats.lognorm(0.6, scale=np.exp(-1))),
    (m.Loglogistic(scale=70, shape=4), stats.fisk(4, scale=70)),
    (m.Frechet(scale=70, shape=4), stats.invweibull(4, scale=70)),
    (m.Gamma(scale=70, shape=3), stats.gamma(3, scale=70)),
    (m.Normal(mean=8e6, sd=1e6), stats.norm(8e6, 1e6)),
    (m.Gumbel(location=90, scale=7), stats.gumbel_l(90, 7)),
    (m.Logistic(location=90, scale=7), stats.logistic(90, 7)),
]


@each(("model", "law"), MEMBERS, ids=lambda own: type(own).__name__)
def test_any_two_figures_give_the_member(model, law):
    spread = model._terms()[1]
    for figures in (
        {"mean": law.mean(), "cv": law.std() / law.mean()},
        {"mean": law.mean(), "sd": law.std()},
        {"b10": law.ppf(0.1), spread: getattr(model, spread)},
        {"b0.5": law.ppf(0.005), "median": law.median()},
        {"b1": law.ppf(0.01), "cv": law.std() / law.mean()},
        {"reliability": {law.isf(own): own for own in (0.99, 0.6)}},
        {"reliability": {law.isf(own): own for own in (0.99, 0.9, 0.6)}},
    ):
        assert vars(type(model).matching(**figures)) == approx(vars(model), rel=1e-6)


def test_one_figure_for_one_term():
    assert m.Exponential.matching(mean=160).rate == approx(1 / 160)
    assert m.Rayleigh.matching(b50=100).reliability(100) == approx(0.5)
    with pytest.warns(m.FitWarning, match="misses an age by about"):
        m.Exponential.matching(reliability={100: 0.99, 200: 0.9})


@each(
    ("family", "figures", "words"),
    [
        (m.Weibull, {"mean": 5}, "a second one, cv= or shape="),
        (m.Weibull, {"shape": 2, "cv": 0.5, "mean": 5}, "given twice"),
        (m.Weibull, {"reliability": {1: 0.5, 2: 0.9}}, "later ages have lower"),
        (m.Weibull, {"reliability": {1: 95}, "shape": 2}, "between 0 and 1"),
        (m.Weibull, {"reliability": 0.9, "shape": 2}, "maps ages"),
        (m.Weibull, {"mean": -1, "shape": 2}, "above 0"),
        (m.Weibull, {"mtbf": 5, "shape": 2}, "Unexpected keyword 'mtbf'"),
        (m.Lognormal, {"mean": 100, "b90": 200}, "Give the one you mean"),
        (m.Loglogistic, {"mean": 100, "shape": 0.5}, "no such figure"),
        (m.Weibull3, {"mean": 100, "shape": 2}, "three terms"),
    ],
)
def test_refusals(family, figures, words):
    with pytest.raises((ValueError, TypeError), match=words):
        family.matching(**figures)


SHAFT = {"strength": 5, "decay": 0.04, "frequency": 0.4}


def test_uniform_pulses_as_a_law():
    general, closed = (
        m.Shock(**SHAFT, load=stats.uniform(2, 0.5)),
        m.Shock(**SHAFT, load_low=2, load_high=2.5),
    )
    ages = [5, 17.4, 20, 30, 900]
    assert general.table(ages).to_numpy() == approx(closed.table(ages).to_numpy(), rel=1e-9, abs=0)
    assert [general.failure_free_life, general.mean_life()] == approx(
        [closed.failure_free_life, closed.mean_life()]
    )


@each("load", [stats.norm(1, 0.01), stats.norm(0.1, 1), stats.lognorm(1), stats.gumbel_r(1, 0.2)])
def test_any_law_of_pulses_by_quadrature(load):
    shaft = m.Shock(**SHAFT, load=load)
    for age in shaft.b_life([1e-6, 10, 99.9]):
        hazard = (
            0.4
            * integrate.quad(
                lambda t: load.sf(5 * np.exp(-0.04 * t)), 0, age, epsabs=0, points=[0.97 * age], limit=200
            )[0]
        )
        assert shaft.unreliability(age) == approx(-np.expm1(-hazard), rel=1e-7, abs=0)
    with pytest.raises(ValueError, match="not both"):
        m.Shock(**SHAFT, load=load, load_low=1)
