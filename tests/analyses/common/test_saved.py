"""Result frames opened as life models."""

import io

import numpy as np
import pandas as pd
import pytest

from lifedata import models as m
from lifedata.analyses.common.result_models import model
from lifedata.errors import DataError, FitError

PARTS = [m.Exponential(rate=0.02), m.Weibull(scale=330, shape=4.5)]


def result(distribution, **estimates):
    columns = {"term": list(estimates), "estimate": list(estimates.values()), "status": "ok", "note": ""}
    return pd.DataFrame({"supplier": "A", "distribution": distribution, **columns})


WEIBULL = result("weibull", scale=330, shape=4.5)
MIXED = result("exponential+weibull", weight_1=0.25, rate_1=0.02, weight_2=0.75, scale_2=330, shape_2=4.5)
BY_COMPONENT = MIXED.assign(
    term=["weight", "rate", "weight", "scale", "shape"],
    component=[1, 1, 2, 2, 2],
    family=["exponential"] * 2 + ["weibull"] * 3,
)


def through_parquet(frame):
    pytest.importorskip("pyarrow")
    return pd.read_parquet(io.BytesIO(frame.to_parquet()))


@pytest.mark.parametrize(
    "trip",
    [
        lambda frame: frame.iloc[::-1].reset_index(),
        lambda frame: pd.read_csv(io.StringIO(frame.to_csv())),
        lambda frame: frame.astype(str),
        lambda frame: frame.convert_dtypes().astype({"term": "category"}),
        lambda frame: frame.assign(supplier=np.nan).iloc[:, ::-1],
        through_parquet,
    ],
)
@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (WEIBULL, PARTS[1]),
        (result("weibull3", scale=2, shape=3, threshold=-4), m.Weibull3(scale=2, shape=3, threshold=-4)),
        (MIXED, m.Mixture(PARTS, [0.25, 0.75])),
        (BY_COMPONENT, m.Mixture(PARTS, [0.25, 0.75])),
        (result("exponential*weibull", rate_1=0.02, scale_2=330, shape_2=4.5), m.CompetingCauses(PARTS)),
    ],
)
def test_opens_after_a_trip(frame, expected, trip):
    assert model(trip(frame)) == expected


def test_rounded_weights_keep_a_small_share():
    batch = model(result("weibull+never", weight_1=0.006744, scale_1=28.37, shape_1=0.496, weight_2=0.9933))
    assert batch.unreliability(np.inf) == pytest.approx(0.006744, rel=1e-12)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.concat([WEIBULL, WEIBULL.assign(supplier="B")]), r"frame\['supplier'\] == 'A'"),
        (WEIBULL.assign(supplier=["A", None]), "several groups"),
        (WEIBULL.assign(loglik=[-1, -2]), "several groups"),
        (pd.concat([WEIBULL, WEIBULL]), "more than once"),
        (pd.concat([WEIBULL, MIXED]), "'distribution' has 2"),
        (WEIBULL.iloc[:1], "no row for 'shape'"),
        (WEIBULL.iloc[:0], "no rows"),
        (result("weibull", b_life=10), "holds 'b_life'"),
        (result("exponential", rate=0.1, mtbf=10), "holds 'mtbf'"),
        (result("lomax", scale=1), "not one of"),
        (pd.DataFrame({"hours": [1]}), "no column"),
        ("fit.csv", "Expected a DataFrame"),
        (WEIBULL.assign(estimate=["330,0", "4,5"]), "decimal commas"),
        (WEIBULL.assign(estimate=[330, -1]), "shape must be"),
        (WEIBULL.assign(estimate=[330, None]), "no finite estimate"),
        (MIXED.replace(0.75, 0.7), "add up to 1"),
        (BY_COMPONENT.assign(component=[0, 0, 1, 1, 1]), "from 1 to 2"),
        (BY_COMPONENT.assign(family="weibull"), "do not follow"),
    ],
)
def test_other_frames_are_refused(frame, message):
    with pytest.raises(DataError, match=message):
        model(frame)


@pytest.mark.parametrize("scale", [np.nan, np.inf])
def test_a_group_without_an_estimate_is_quoted(scale):
    frame = WEIBULL.assign(estimate=[scale, 2], status="no_failures", note="Nothing failed.")
    with pytest.raises(FitError, match="'no_failures'. Nothing failed.") as caught:
        model(frame)
    assert caught.value.status == "no_failures"
