"""Failures at age 0 under a constant hazard, and Turnbull's curve once every unit has failed."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import lifedata

ZEROS = pd.DataFrame({"hours": [0, 0, 10, 20, 30, 60], "failed": [1, 1, 1, 1, 1, 0], "lot": list("ababab")})


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_exponential_takes_failures_at_zero(unit):
    life, rate = ZEROS.assign(hours=ZEROS["hours"] * unit).life, 5 / 120 / unit
    fit = life.fit("exponential").iloc[0]
    assert [fit["estimate"], fit["std_error"], fit["loglik"]] == approx(
        [rate, rate / 5**0.5, 5 * np.log(rate) - 5]
    )
    ratios = fit[["conf_low", "conf_high"]].to_numpy(float) / rate
    assert 10 * (ratios - 1 - np.log(ratios)) == approx([stats.chi2.ppf(0.9, 1)] * 2)
    assert life.compare().set_index("distribution")["loglik"].dropna().index.sort_values().tolist() == [
        "exponential",
        "gumbel",
        "normal",
    ]
    assert life.fit("exponential", by="lot")["estimate"].tolist() == approx(np.array([3 / 40, 2 / 80]) / unit)
    assert life.regression("lot", dist="exponential")["estimate"][1] == approx(np.log(3))
    modes = ZEROS.assign(hours=ZEROS["hours"] * unit, mode=[*"aabab", None]).life.failure_modes(
        dist="exponential"
    )
    assert modes.query("term == 'rate'")["estimate"].tolist() == approx([3 * rate / 5, 2 * rate / 5])


def test_failures_at_zero_alone_have_no_rate():
    with pytest.raises(lifedata.FitError, match="no_maximum"):
        ZEROS.head(2).life.fit("exponential")
    with pytest.raises(lifedata.FitError, match="no_maximum"):
        ZEROS.assign(lot=list("aabbbb")).life.regression("lot", dist="exponential")


@pytest.mark.parametrize(
    "options", [{"dist": "rayleigh"}, {"dist": "exponential+never"}, {"dist": "exponential", "method": "rrx"}]
)
def test_other_laws_and_methods_still_refuse_them(options):
    with pytest.raises(lifedata.DataError, match="age 0"):
        ZEROS.life.fit(**options)


def test_turnbull_counts_the_units_known_to_have_failed():
    overlapping = pd.DataFrame({"lower": np.linspace(55, 65, 101), "upper": np.linspace(155, 165, 101)})
    early = pd.concat([overlapping, pd.DataFrame({"lower": [5.0] * 50 + [55.0] * 5})])
    for frame in (overlapping, early):
        result = frame.life.kaplan_meier([160.01, 170])
        assert result["conf_high"].tolist() == approx(stats.beta.ppf(0.95, [51, 1], [51, 101]))
    unsure = pd.concat([overlapping, pd.DataFrame({"lower": [60.0] * 9})])
    assert unsure.life.kaplan_meier(170)["conf_high"][0] == approx(stats.beta.ppf(0.95, 10, 101))


def test_a_failure_at_age_zero_counts_only_if_it_holds_a_unit():
    frame = pd.DataFrame({"hours": [0, 410, 620, 700], "count": [0, 1, 2, 1]})
    assert frame.life.fit()["estimate"].tolist() == frame.iloc[1:].life.fit()["estimate"].tolist()
    with pytest.raises(lifedata.DataError, match="failure at age 0"):
        frame.assign(count=[2, 1, 2, 1]).life.fit()


def test_rank_regressions_error_is_half_the_middle_of_its_draws():
    life = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900]}).life
    found = life.fit("normal", method="rrx", confidence=0.6826895).iloc[0]
    assert found.std_error == pytest.approx((found.conf_high - found.conf_low) / 2, rel=1e-3)
    known = life.b_life(50, "normal", method="rrx", fixed={"mean": 900, "sd": 100}).iloc[0]
    assert [known.estimate, known.std_error, known.conf_low] == pytest.approx([900, 0, 900])


def test_models_within_two_of_the_best_are_called_alike():
    found = lifedata.datasets.load("rubber_mounts").life.compare(["weibull", "lognormal", "exponential"])
    assert 2 < found["delta"][2] < 4
    assert found["note"].str.contains("cannot tell apart").tolist() == [True, True, False]


def test_a_test_names_five_of_the_groups_that_it_leaves_out():
    frame = pd.DataFrame({"lot": [*"aaaabbbb", *"cdefghi"], "hours": np.arange(15.0) * 7 % 15 + 1})
    found = frame.assign(failed=frame["lot"] < "c").life.compare_groups("lot", simulations=None)
    assert "g (" in found["note"][0] and "and 2 more" in found["note"][0]
