"""Units at risk, ranked draws and likelihood contours, against counting and scipy. All are made up."""

import numpy as np
import pandas as pd
import pytest
from oracle import series
from pytest import approx
from scipy import stats

from lifedata.analyses.lives.curves import contours
from lifedata.analyses.lives.rank_fit import _percentiles


def test_a_unit_is_at_risk_only_after_it_has_entered():
    frame = series([10, 20, (30, 2)], [(25, 3), (50, 4)]).assign(entry=[0, 5, 15, 0, 22])
    ages = [40, 4, 15, 21, 30]
    found = frame.life.kaplan_meier(at=ages).set_index("time").loc[ages]
    at_risk = [frame["count"] @ ((frame["entry"] < age) & (age <= frame["hours"])) for age in ages]
    assert found["at_risk"].tolist() == at_risk
    assert found["failures"].tolist() == [0, 0, 1, 1, 2]


@pytest.mark.parametrize(
    ("size", "ends"), [(18, [-np.inf, np.inf]), (19, [1, 19]), (38, [1, 38]), (39, [2, 38])]
)
def test_a_bound_is_the_draw_that_one_more_would_pass_with_the_chance_of_the_tail(size, ends):
    draws = np.append(np.arange(1.0, size + 1), [np.nan] * 3)
    assert np.ravel(_percentiles(draws[None], 0.05)).tolist() == ends


def test_a_group_with_no_line_leaves_the_rank_bounds_of_the_others_as_they_are():
    lives = pd.DataFrame({"hours": [20.0, 35, 60, 80, 130], "failed": True, "part": 0})
    both = pd.concat([lives, lives.assign(failed=False, part=1)], ignore_index=True)
    with pytest.warns(match="1 of 2"):
        found = both.life.b_life(50, "lognormal", method="rrx", by="part", simulations=200).iloc[0]
    assert found["estimate"] == approx(stats.gmean(lives["hours"]))
    assert 20 < found["conf_low"] < found["estimate"] < found["conf_high"] < 200


@pytest.mark.parametrize("level", [0.2, 0.9])
def test_a_contour_lies_where_the_likelihood_has_fallen_by_its_level(level):
    lives = stats.weibull_min(1.6, scale=100).ppf((np.arange(15) + 0.5) / 15)
    with np.errstate(all="ignore"):  # as in a plot
        ((scale, shape),) = contours(series(lives).life.fitted()._selection.fit, 0, [level])
    best = stats.weibull_min.logpdf(lives, *stats.weibull_min.fit(lives, floc=0)).sum()
    falls = best - stats.weibull_min.logpdf(lives[:, None], shape, scale=scale).sum(axis=0)
    assert falls == approx(stats.chi2.ppf(level, 2) / 2, rel=0.01)


def test_an_upper_bound_on_reliability_leaves_the_lower_at_zero_except_at_age_zero():
    found = series([10, 20], [(50, 4)]).life.kaplan_meier(at=[0, 5, 15], sides="upper")
    assert found["conf_low"].tolist() == [1, 0, 0]
    assert found["conf_high"].tolist() == approx([1, 1, stats.beta.ppf(0.9, 6, 1)])
