"""What a fit refuses to combine or to select. All the records are made up."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lifedata import Fitted
from lifedata._options import Level
from lifedata.analyses.common.request import Request
from lifedata.analyses.common.study import Specification

LOTS = pd.DataFrame({"lot": list("aaabbbccc"), "site": 1, "hours": [3.0, 5, 9, 4, 6, 7, 2, 8, 11]})


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ({"method": "rrx", "formula": "load"}, "by maximum likelihood"),
        ({"method": "rrx", "stress": {"load": "linear"}}, "by maximum likelihood"),
        ({"method": "rrx", "mode": "cause"}, "by maximum likelihood"),
        ({"formula": "load", "mode": "cause"}, "mode= does not go with covariates"),
        ({"mode": "cause", "prior": {"shape": [1, 2]}}, "do not go with mode="),
        ({"mode": "cause", "pool": "shape"}, "do not go with mode="),
        ({"formula": "load", "pool": "shape"}, "pool= does not go with covariates"),
        ({"formula": "load", "dist": "cox"}, "A Cox model"),
        ({"formula": "load", "temperature_unit": "C"}, "goes with stress="),
    ],
)
def test_options_that_do_not_go_together(options, refusal):
    with pytest.raises(ValueError, match=refusal):
        Specification(**{"dist": "weibull"} | options)


@pytest.mark.parametrize("group", [("b", [1]), (["b"], [1]), ("b", 2), "b", {"lot": "b"}])
def test_a_key_that_is_not_a_group_is_refused(group):
    fit = LOTS.life.fitted(by=["lot", "site"], bounds=None)
    with pytest.raises(ValueError, match="There is no group"):
        fit.select(group=group)


def test_ages_under_one_and_an_interval_from_zero_survive_saving(tmp_path):
    rows = {"lower": [0, 0.2, 0.4, 0.6], "upper": [0.2, 0.2, 0.7, np.inf], "count": [2, 1, 0, 3]}
    fit = pd.DataFrame(rows | {"entry": [0, 0.1, 0, 0]}).life.fitted("exponential", bounds="wald")
    assert_frame_equal(Fitted.load(fit.save(tmp_path / "fit.parquet")).parameters(), fit.parameters())


@pytest.mark.parametrize(
    ("confidence", "sides", "least", "usual"),
    [
        (0.9, "two", 19, 4000),
        (0.9, "lower", 9, 4000),
        (0.97, "upper", 33, 4000),
        (0.994, "two", 333, 13_334),
        (0.003, "lower", 333, 13_334),
        (1 - 3e-5, "lower", 33_333, 1_000_000),
    ],
)
def test_the_simulations_leave_one_beyond_a_bound_at_least_and_forty_by_default(
    confidence, sides, least, usual
):
    level = Level(confidence, sides)
    assert [Request(level, "calibrated", own).replicates for own in (None, least)] == [usual, least]
    with pytest.raises(ValueError, match="At this confidence"):
        assert Request(level, "calibrated", least - 1).replicates


@pytest.mark.parametrize(("tail", "within"), [(1e-5, True), (0.999e-5, False)])
def test_a_posterior_reaches_one_in_a_hundred_thousand_on_either_side(tail, within):
    for confidence in (tail, 1 - tail):
        assert Request(Level(confidence, "lower"), "posterior").within_posterior == within
