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
