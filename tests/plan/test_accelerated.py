"""Plans for accelerated tests, against quadrature in scipy and simulated tests."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import lifedata
from lifedata import plan

each = pytest.mark.parametrize
ADHESIVE = {"law": "arrhenius", "use": 50, "highest": 120, "duration": 183}
ADHESIVE |= {"fail_at_use": 0.001, "fail_at_highest": 0.9, "shape": 1 / 0.6}
AXES = {
    "arrhenius": lambda own: (11604.518 / (own + 273.15), 0),
    "eyring": lambda own: (11604.518 / (own + 273.15), -np.log(own + 273.15)),
    "inverse_power": lambda own: (-np.log(own), 0),
    "exponential": lambda own: (own, 0),
}


def test_the_textbook_plans():
    best = plan.accelerated_test(**ADHESIVE, units=300)
    assert [*best["stress"], best["share"][0], best["std_error"][0]] == approx(
        [94.65, 120, 0.706, 0.379395], rel=3e-4
    )
    own = plan.accelerated_test(**ADHESIVE, units=300, levels=[78, 98, 120], shares=[52, 20, 28])
    assert (own["units"].tolist(), own["std_error"][0]) == ([156, 60, 84], approx(0.437520, abs=1e-6))


def std_error(kernel, sigma, location, stress, units, law):
    """From the expected outer product of the scores, in the location at use, the effect and sigma."""
    total, slope = np.zeros((3, 3)), (lambda z: 1 - np.exp(z)) if kernel is stats.gumbel_l else (lambda z: -z)
    for own, count in zip(stress, units, strict=True):
        x, stop = AXES[law](own)[0] - AXES[law](40)[0], (np.log(500) - location(own)) / sigma

        def failed(z, x=x):
            score = np.array([-slope(z), -x * slope(z), -1 - z * slope(z)])
            return np.outer(score, score) * kernel.pdf(z)

        running = np.array([1, x, stop]) * np.exp(kernel.logpdf(stop) - kernel.logsf(stop))
        total += count * (
            integrate.quad_vec(failed, -30, min(stop, 6))[0] + kernel.sf(stop) * np.outer(running, running)
        )
    along = np.array([1, 0, kernel.ppf(0.05)])
    return sigma * np.sqrt(along @ np.linalg.solve(total, along))


@each("levels", [2, 3])
@each("kernel", [stats.gumbel_l, stats.norm])
@each(("law", "effect"), [("arrhenius", 0.6), ("eyring", 0.6), ("inverse_power", 4), ("exponential", -0.06)])
def test_every_law(law, effect, kernel, levels):
    model = (
        lifedata.Lognormal(mu=10, sigma=0.7)
        if kernel is stats.norm
        else lifedata.Weibull(scale=np.exp(10), shape=1 / 0.7)
    )

    def location(own):
        return 10 + np.subtract(AXES[law](own), AXES[law](40)) @ [effect, 1]

    given = {"law": law, "effect": effect, "use": 40, "highest": 110, "duration": 500, "percent": 5}
    found = plan.accelerated_test(model, **given, levels=levels, units=2000, simulations=400)
    stress, units = found["stress"].to_numpy(), found["units"].to_numpy()
    error = std_error(kernel, 0.7, location, stress, units, law)
    assert found["std_error"][0] == approx(error, rel=1e-5) and found["simulated_std_error"][0] == approx(
        error, rel=0.12
    )
    assert found["failure_probability"].tolist() == approx(
        [kernel.cdf((np.log(500) - location(own)) / 0.7) for own in stress]
    )
    if levels == 3:
        assert (
            AXES[law](stress[1])[0] == approx((AXES[law](stress[0])[0] + AXES[law](110)[0]) / 2)
            and units[1] == 400
        )
    for step, moved in ((3, 0), (-3, 0), (0, 60), (0, -60)) * (levels == 2):
        assert std_error(kernel, 0.7, location, stress + [step, 0], units + [moved, -moved], law) > error


def test_the_units_for_a_wanted_precision():
    found = plan.accelerated_test(**ADHESIVE, ratio=2, simulations=0)
    fewer = plan.accelerated_test(**ADHESIVE, units=found["total_units"][0] - 1, simulations=0)
    assert found["ratio"][0] <= 2 < fewer["ratio"][0] and np.isnan(found["simulated_std_error"][0])


def test_a_small_test_may_give_no_estimate():
    found = plan.accelerated_test(**ADHESIVE, units=20, simulations=4000)
    none = stats.binom.pmf(0, found["units"], found["failure_probability"])
    assert (
        found["no_estimate_probability"][0] == approx(none.sum(), abs=0.012)
        and "too few failures" in found["note"][0]
    )


def test_a_fit_supplies_the_planning_values():
    oven = lifedata.datasets.load("simulated_oven_test")
    fit = oven.assign(kelvin=oven.pop("celsius") + 273.15).life.fitted(stress={"kelvin": "eyring"})
    given = {"duration": 3000, "units": 100, "simulations": 0}
    found = plan.accelerated_test(fit, use=328.15, highest=398.15, **given)
    effect = fit.parameters(bounds=None)["estimate"][1]
    expected = plan.accelerated_test(
        fit.model(use={"kelvin": 328.15}), law="eyring", effect=effect, use=55, highest=125, **given
    )
    pd.testing.assert_frame_equal(found, expected.assign(stress=expected["stress"] + 273.15), rtol=1e-5)


def test_where_enough_fail_in_use_little_is_gained():
    found = plan.accelerated_test(**ADHESIVE | {"fail_at_use": 0.8}, units=100, simulations=0)
    assert found["stress"][0] == 50 and found["share"][0] > 0.9 and "Testing at use" in found["note"][0]


@each(
    ("options", "words"),
    [
        ({"fail_at_highest": 0.0001}, "no shorter at the highest"),
        ({"highest": 50}, "no shorter at the highest"),
        ({"fail_at_use": 1e-30, "fail_at_highest": 1e-20}, "Next to no unit"),
        ({"effect": 0.7}, "either its effect="),
        ({"sigma": 1}, "Give the life in use"),
        ({"law": "linear"}, "stress law"),
        ({"levels": 4}, "levels=2 or 3"),
        ({"levels": [80, 130]}, "beyond highest"),
        ({"levels": [80, 120], "shares": [1]}, "one value for each"),
        ({"duration": [1, 2]}, "one number here"),
        ({"ratio": 2}, "exactly one"),
        ({"units": 2}, "number of units"),
        ({"units": None, "ratio": 1.000001}, "number of units"),
        ({"simulations": 10**6}, "simulations"),
        ({"model": lifedata.datasets.load("rubber_mounts").life.fitted()}, "A fit supplies"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        plan.accelerated_test(**ADHESIVE | {"units": 100} | options)


def test_a_level_that_is_pushed_down_to_use_is_not_said_to_have_enough_failures():
    values = {"duration": 100, "sigma": 0.5, "use": 50, "highest": 120, "fail_at_use": 0.001}
    found = plan.accelerated_test(
        law="arrhenius", fail_at_highest=0.9, units=300, levels=3, middle_share=0.9, simulations=0, **values
    ).iloc[0]
    assert found["stress"] == 50 and found["expected_failures"] < 1 and "enough units" not in found["note"]
