"""Residuals against the algebra of the fitted model, on simulated records."""

import numpy as np
import pandas as pd
import pytest
from oracle import weibull_records
from outside import INF, every_column
from pytest import approx
from scipy import stats
from studies import STUDIES, fitted

import lifedata


def test_every_column_under_every_censoring():
    frame = pd.DataFrame(
        {
            "lower": [200, 300, 0, 100, 400, 0],
            "upper": [200, INF, 500, 400, 400, INF],
            "entry": [0, 0, 0, 200, 100, 0],
        },
        index=list("fedcba"),
    )
    found = frame.life.fitted(fixed={"scale": 100, "shape": 2}).residuals()
    assert found.index.equals(frame.index)
    every_column(
        found,
        **frame.to_dict("list"),
        standardised=[*2 * np.log([2, 3]), -INF, *2 * np.log([2, 4]), -INF],
        standardised_upper=2 * np.log([2, INF, 5, 4, 4, INF]),
        cox_snell=[4, 9, 0, 0, 15, 0],
        cox_snell_upper=[4, INF, 25, 12, 15, INF],
        censoring=["exact", "right", "left", "interval", "exact", "right"],
        status="ok",
        note="",
    )


@pytest.mark.parametrize("kind", STUDIES)
def test_each_row_is_held_against_its_own_model(kind):
    fit = fitted(kind)
    found = fit.residuals()
    pd.testing.assert_frame_equal(found[STUDIES[kind][0].columns], STUDIES[kind][0])
    for row in found.iloc[::9].itertuples():
        life = fit.model(row.lot, use={"celsius": row.celsius} if STUDIES[kind][2] else None)
        kernel = {"family": stats.norm, "formula": stats.logistic}.get(kind, stats.gumbel_l)
        assert row.cox_snell == approx(-np.log(life.reliability(row.hours)))
        assert row.standardised == approx(kernel.isf(life.reliability(row.hours)))
        assert row.censoring == ("exact" if row.failed else "right")
    pd.testing.assert_frame_equal(fit.select("a").residuals(), found[found["lot"] == "a"], rtol=1e-5)


def test_under_a_weibull_they_add_up_to_the_failures():
    found = weibull_records(0, "truncated").life.fitted().residuals()
    assert found["cox_snell"].sum() == approx(found["censoring"].eq("exact").sum())
    one = fitted("modes", None).select(mode="seal").residuals()
    assert one["censoring"].eq("exact").tolist() == one["cause"].eq("seal").tolist()
    assert one["cox_snell"].sum() == approx(one["cause"].eq("seal").sum())


def test_a_group_with_no_estimate_has_a_status():
    frame = pd.DataFrame({"hours": [5, 9, 7, 8], "failed": [1, 0, 1, 1], "lot": list("abaa")})
    with pytest.warns(lifedata.FitWarning):
        found = frame.life.fitted(by="lot").residuals()
    assert (
        found["cox_snell"].isna().tolist()
        == found["status"].eq("no_failures").tolist()
        == [False, True, False, False]
    )


def test_small_ages_and_an_interval_from_new():
    frame = pd.DataFrame({"lower": [0, 1, 0.5, 0], "upper": [0.5, 1, 0.5, 2]})
    fit = frame.life.fitted("normal", fixed={"mean": 1, "sd": 2})
    found = fit.residuals()
    assert found["standardised"].tolist() == approx([-np.inf, 0, -0.25, -np.inf])
    assert found["standardised_upper"].tolist() == approx([-0.25, 0, -0.25, 0.5])
