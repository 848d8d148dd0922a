"""Regression of failure totals. All the records are made up."""

import numpy as np
import pandas as pd
import pytest
from oracle import numerical_hessian
from pytest import approx
from scipy import optimize, stats

import lifedata

TOTALS = {"exposure": "hours", "failures": "removals"}


def sites(dispersion, size=60, level=1e-3):
    random = np.random.default_rng(0)
    load, hours = random.uniform(0, 2, size), 10 ** random.uniform(2, 5, size)
    frailty = random.gamma(1 / dispersion, dispersion, size) if dispersion else 1
    return pd.DataFrame(
        {
            "load": load,
            "hours": hours,
            "removals": random.poisson(level * np.exp(0.7 * load) * hours * frailty),
        }
    )


@pytest.mark.parametrize(("dispersion", "level"), [(0.5, 1e-3), (4, 1e-3), (0.01, 10)])
def test_the_negative_binomial_against_scipy(dispersion, level):
    frame = sites(dispersion, level=level)

    def loglik(at):
        mean = frame["hours"].to_numpy() * np.exp(at[0] + at[1] * frame["load"].to_numpy())
        return stats.nbinom.logpmf(frame["removals"], np.exp(-at[2]), 1 / (1 + np.exp(at[2]) * mean)).sum()

    best = optimize.minimize(
        lambda at: -loglik(at),
        [np.log(level), 0.7, np.log(dispersion)],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-8},
    ).x
    covariance = np.linalg.inv(-numerical_hessian(loglik, best, [3e-3] * 3))
    contrasts = np.array([[1, 0, 0], [0, 1, 0], [1, 1.5, 0], [0, 0, 1]])
    values, errors = contrasts @ best, np.sqrt(np.diag(contrasts @ covariance @ contrasts.T))
    ends = values[:, None] + errors[:, None] * stats.norm.ppf([0.5, 0.05, 0.95])
    result = frame.life.rate_regression("load", use={"load": 1.5}, **TOTALS)
    assert result["term"].tolist() == ["intercept", "load", "rate", "dispersion"]
    assert result[["estimate", "conf_low", "conf_high"]].to_numpy() == approx(
        np.vstack([ends[:2], np.exp(ends[2:])]), rel=1e-3
    )
    assert result["aic"][0] == approx(6 - 2 * loglik(best)) and set(result["note"]) == {""}


def test_each_model_says_when_the_other_suits():
    scattered = sites(0.5).life.rate_regression("load", dist="poisson", **TOTALS)
    assert "Pass dist='negative_binomial'" in scattered["note"][0]
    even = sites(0).assign(removals=lambda own: (1e-3 * np.exp(0.7 * own["load"]) * own["hours"]).round())
    poisson, result = (
        even.life.rate_regression("load", dist=own, **TOTALS) for own in ("poisson", "negative_binomial")
    )
    assert (
        result["conf_low"][:2].tolist() == approx(poisson["conf_low"].tolist()) and poisson["note"][0] == ""
    )
    assert (
        result.loc[2, ["estimate", "status"]].tolist() == [0, "boundary"]
        and "the Poisson fit" in result["note"][0]
    )


def test_groups_with_no_estimate_say_why():
    frame = pd.DataFrame(
        {"site": list("aaaabbbbccccdddd"), "make": list("xxyy") * 3 + ["x"] * 4, "hours": 100}
    )
    frame["removals"] = [9, 8, 3, 4, 2, 1, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4]
    with pytest.warns(lifedata.FitWarning, match="3 of 4 groups"):
        result = frame.life.rate_regression("make", by="site", dist="poisson", **TOTALS).iloc[1::2]
    assert result["status"].tolist() == ["ok", "no_maximum", "no_failures", "no_maximum"]
    assert result["ratio"].tolist() == approx([7 / 17, np.nan, np.nan, np.nan], nan_ok=True)
    assert (
        "No unit failed at make=y" in result["note"].iloc[1] and "same in every row" in result["note"].iloc[3]
    )


def test_refusals():
    frame = sites(0, 8)
    with pytest.raises(lifedata.DataError, match="failures but no exposure"):
        frame.assign(hours=0).life.rate_regression("load", **TOTALS)
    with pytest.raises(ValueError, match="cannot be a covariate"):
        frame.life.rate_regression("load + removals", **TOTALS)
    with pytest.raises(lifedata.FitError, match="collinear"):
        frame.assign(twice=2 * frame["load"]).life.rate_regression("load + twice", **TOTALS)


@pytest.mark.parametrize("dist", ["poisson", "negative_binomial"])
def test_rows_with_no_exposure_count_for_nothing_and_may_hold_no_failure(dist):
    frame = pd.DataFrame(
        {"load": [0, 0, 1, 1, 5], "hours": [0.5, 0.5, 1, 1, 0], "removals": [4, 4, 24, 24, 0]}
    )
    found = frame.life.rate_regression("load", dist=dist, **TOTALS)
    assert found["estimate"][:2].tolist() == approx(np.log([8, 3]))
    assert found["std_error"][:2].tolist() == approx(np.sqrt([1 / 8, 1 / 8 + 1 / 48]))
    loglik, size = 2 * stats.poisson.logpmf([4, 24], [4, 24]).sum(), len(found)
    assert found.loc[0, ["n", "failures", "bic"]].tolist() == approx([4, 56, size * np.log(4) - 2 * loglik])
    if dist == "negative_binomial":
        assert found.loc[2, ["estimate", "conf_low", "conf_high", "status"]].tolist() == [
            0,
            0,
            np.inf,
            "boundary",
        ]
        assert found["status"][:2].tolist() == ["ok", "ok"]
    with pytest.raises(lifedata.DataError, match="failures but no exposure"):
        frame.assign(removals=[4, 4, 24, 24, 1]).life.rate_regression("load", dist=dist, **TOTALS)


@pytest.mark.parametrize(
    ("removals", "scattered", "few"),
    [
        ([9, 37, 63], True, False),
        ([9, 38, 62], False, False),
        ([9, 50], False, False),
        ([4, 4, 3], False, True),
        ([4, 4, 4], False, False),
    ],
)
def test_the_poisson_notes_with_one_spare_row_or_none(removals, scattered, few):
    assert scattered == (len(removals) > 2 and stats.chisquare(removals[1:]).pvalue < 0.01)
    frame = pd.DataFrame({"load": [0, 1, 1][: len(removals)], "hours": 10.0, "removals": removals})
    note = frame.life.rate_regression("load", dist="poisson", **TOTALS)["note"][0]
    assert ("rows differ more" in note, "so few failures" in note) == (scattered, few)


@pytest.mark.parametrize("size", [21, 22])
def test_the_dispersion_needs_twenty_spare_rows(size):
    note = sites(0.5, size).life.rate_regression("load", **TOTALS)["note"][0]
    assert ("So few rows" in note) == (size == 21)
