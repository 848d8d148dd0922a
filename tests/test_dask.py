"""Dask frames give the pandas answers, whatever the partitioning, in threads and on a real cluster."""

import os

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from oracle import series, weibull_records
from pandas.testing import assert_frame_equal

import lifedata.dask

pytestmark = pytest.mark.filterwarnings("ignore::lifedata.FitWarning")


def fleet(rows=600):
    rng = np.random.default_rng(0)
    lives, stops = 1000 * rng.weibull(1.8, rows), rng.uniform(0, 1500, rows)
    frame = pd.DataFrame({"hours": np.minimum(lives, stops), "state": np.where(lives < stops, "F", "S")})
    return frame.assign(lot=rng.choice([1.0, 2, 3, 4, np.nan], rows)).sort_values("state", ignore_index=True)


def spread(frame, parts=4):
    """With an empty partition first."""
    return dd.concat(
        [dd.from_pandas(frame.iloc[:0], npartitions=1), dd.from_pandas(frame, npartitions=parts)]
    )


def same(found, expected):
    found = found.compute() if dask.is_dask_collection(found) else found
    assert_frame_equal(found.astype(expected.dtypes), expected, rtol=1e-6)


@pytest.mark.parametrize("parts", [1, 7])
@pytest.mark.parametrize("by", [None, "lot"])
@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("fit_weibull", {}),
        ("b_life", {"percent": [1, 10], "dist": "lognormal", "status": "state", "failure_codes": ["F"]}),
        ("chi2_bounds", {"at": 100}),
    ],
)
def test_answers_equal_those_of_pandas(verb, options, by, parts):
    frame = fleet()
    found = getattr(spread(frame, parts).life, verb)(by=by, **options)
    assert dask.is_dask_collection(found) == (by is not None)
    same(found, getattr(frame.life, verb)(by=by, **options))


def test_other_records_and_verbs():
    mixed, none_failed = weibull_records(0, "mixed", size=2000), series([], [10, 20, 30, 40])
    same(spread(mixed).life.reliability(500, dist="gamma"), mixed.life.reliability(500, dist="gamma"))
    same(spread(none_failed).life.fit("exponential"), none_failed.life.fit("exponential"))
    same(spread(fleet()).life.kaplan_meier(by="lot"), fleet().life.kaplan_meier(by="lot"))
    sales, options = lifedata.datasets.load("simulated_returns"), {"as_of": "2024-12-31", "by": "supplier"}
    same(spread(sales).life.forecast(90, **options), sales.life.forecast(90, **options))
    repairs = lifedata.datasets.load("simulated_repairs").assign(site=lambda df: df["unit"] % 2)
    same(spread(repairs).life.mcf(by="site"), repairs.life.mcf(by="site"))


def test_a_status_that_shows_only_in_a_later_partition_is_not_missed():
    frame = pd.DataFrame({"hours": [1.0, 2, 3, 4], "remark": [None, None, "failed", "running"]})
    with pytest.raises(lifedata.DataError):
        spread(frame, 2).life.fit()


@pytest.mark.parametrize(
    "call",
    [
        lambda life: life.gof(),
        lambda life: life.fit(bounds="calibrated"),
        lambda life: life.compare_groups("lot"),
    ],
)
def test_what_cannot_be_distributed_says_so(call):
    with pytest.raises(NotImplementedError, match="compute"):
        call(spread(fleet()).life)


def _die_once(part, marker):
    try:
        os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
    except FileExistsError:
        return part
    os._exit(1)


# The cluster's own sockets and threads warn as a worker dies and as they close.
@pytest.mark.filterwarnings("ignore")
def test_a_cluster_that_loses_a_worker(tmp_path):
    import gc

    from distributed import Client, LocalCluster

    frame, marker = fleet(), str(tmp_path / "died")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        same(spread(frame).life.fit(by="lot"), frame.life.fit(by="lot"))
        # Sent by value, since the workers cannot import the tests.
        die = type(_die_once)(_die_once.__code__, {"os": os, "__name__": "__main__"})
        rows = spread(frame)
        same(rows.map_partitions(die, marker, meta=rows.head(0)).life.fit(), frame.life.fit())
    gc.collect()
    assert os.path.exists(marker)


def test_ticks_keep_their_meaning_in_a_partition_of_blanks():
    frame = pd.DataFrame(
        {"hours": [410.0, 620, 700, 900, 950, 990], "broke": ["x", "x", "x", None, None, None]}
    )
    found = dd.from_pandas(frame, npartitions=2).life.fit(failed="broke", bounds="wald")
    assert found["failures"].tolist() == [3, 3]


@pytest.mark.parametrize("options", [{"total": True}, {"breakdown": "lot"}])
def test_a_forecast_across_groups_cannot_be_distributed(options):
    with pytest.raises(NotImplementedError, match="total=, breakdown= and gaps="):
        spread(fleet()).life.forecast(90, by="lot", **options)


def test_gaps_between_repairs_cannot_be_distributed():
    with pytest.raises(NotImplementedError, match="total=, breakdown= and gaps="):
        spread(fleet()).life.mcf(by="lot", gaps=True)


@pytest.mark.parametrize("by", [None, "lot"])
def test_totals_of_exposure_and_failures_equal_those_of_pandas(by):
    frame = pd.DataFrame({"lot": [1, 2, 1, 2], "hours": [900.0, 400, 700, 50], "removals": [3, 0, 2, 4]})
    options = {"exposure": "hours", "failures": "removals", "by": by}
    same(spread(frame, 2).life.chi2_bounds(**options), frame.life.chi2_bounds(**options))
