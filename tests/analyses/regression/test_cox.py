"""Cox models against R's coxph and a plain partial likelihood, on made-up records."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special

import lifedata

N = np.arange(48)
TIED = pd.DataFrame(
    {"load": N * 7 % 11 / 4, "lot": N % 2, "site": N % 3, "rig": N // 4, "count": 1 + 2 * (N % 5 == 0)}
)
TIED["hours"] = np.ceil((N * 13 % 17 + 2) * np.exp(-0.4 * TIED["load"]) + TIED["site"])
TIED["failed"], TIED["entry"] = N % 4 != 3, np.where(N % 6 == 0, np.floor(TIED["hours"] / 2), 0)

# From coxph, with the p-values worked from its Schoenfeld residuals.
TOGETHER = [0.8633804482, -0.745172658], -159.3834513, [0.04247907523, 0.5754595267]
APART = [0.7023335555, -1.256941062], -102.1125318, [0.1318592699, 0.8751098588]


@pytest.mark.parametrize(
    ("options", "fit", "errors"),
    [
        ({}, TOGETHER, [0.233520751, 0.3005452974]),
        ({"cluster": "rig"}, TOGETHER, [0.2989524171, 0.2317589443]),
        ({"strata": "site"}, APART, [0.2495132892, 0.3356538816]),
        ({"strata": ["site"], "cluster": "rig"}, APART, [0.3379953612, 0.3265434588]),
    ],
)
def test_with_ties_counts_and_late_entry(options, fit, errors):
    twice = pd.concat([TIED.assign(year=1), TIED.assign(year=2)]).sample(frac=1, random_state=0)
    found = twice.life.regression("load + lot", dist="cox", by="year", **options).query("year == 2")
    assert found["estimate"].tolist() == approx(fit[0])
    assert found["std_error"].tolist() == approx(errors)
    assert found["loglik"].tolist() == approx([fit[1]] * 2)
    assert found["proportional_p_value"].tolist() == approx(fit[2])
    assert ["under 30 clusters" in note for note in found["note"]] == ["cluster" in options] * 2
    assert not found["note"].str.contains("change with age").any()


@pytest.mark.parametrize("kind", ["skewed", "outlier", "strong"])
def test_the_maximum_is_reached_where_lifelines_stops_short(kind):
    random = np.random.default_rng(1)
    load = random.lognormal(0, 2, 200) if kind == "skewed" else random.normal(size=200)
    load = load[np.argsort(np.log(random.exponential(size=200)) - load * (30 if kind == "strong" else 1))]
    load[0] = 999 if kind == "outlier" else load[0]

    def loglik(effect):
        return sum(effect * load[k] - special.logsumexp(effect * load[k:]) for k in range(200))

    best = optimize.minimize_scalar(lambda effect: -loglik(effect), bounds=(0, 60), options={"xatol": 1e-8})
    found = pd.DataFrame({"hours": np.arange(1, 201), "load": load}).life.regression(
        "load", dist="cox", failed=True
    )
    assert (found["estimate"][0], found["loglik"][0]) == approx((best.x, -best.fun), rel=1e-5)


@pytest.mark.parametrize("size", [6, 30, 300])
def test_a_covariate_that_orders_the_failures_has_no_estimate(size):
    frame = pd.DataFrame({"hours": np.arange(size) + 1.5, "load": -np.arange(size)})
    with pytest.raises(lifedata.FitError, match="no finite estimate"):
        frame.life.regression("load", dist="cox", failed=True)


def test_hazards_that_cross_are_noted():
    ranks = -np.log((np.arange(60) + 0.5) / 60)
    frame = pd.DataFrame({"hours": np.append(ranks**2, ranks**0.3), "lot": np.repeat(["a", "b"], 60)})
    found = frame.life.regression("lot", dist="cox").iloc[0]
    assert found.proportional_p_value < 1e-6 and "change with age" in found.note


def test_too_few_clusters_give_no_error():
    found = TIED.life.regression("load + site", dist="cox", cluster="lot")
    assert found[["std_error", "conf_low", "p_value"]].isna().all(axis=None)
    assert "no more clusters than terms" in found["note"][0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"strata": "load"}, "both a stratum and a covariate"),
        ({"strata": "copy"}, "vary within strata"),
        ({"cluster": "gappy"}, "missing value"),
        ({"cluster": "rigg"}, "Did you mean 'rig'"),
        ({"bounds": "calibrated"}, "Wald bounds only"),
        ({"strata": "site", "dist": "weibull"}, "are for dist='cox'"),
    ],
)
def test_refusals(options, words):
    frame = TIED.assign(copy=TIED["load"], gappy=TIED["rig"].where(N > 0))
    with pytest.raises(ValueError, match=words):
        frame.life.regression("load", **{"dist": "cox"} | options)


def test_strata_of_two_columns_are_their_pairs():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"hours": random.exponential(size=120), "x": random.normal(size=120)})
    frame = frame.assign(lot=np.arange(120) % 5, site=np.arange(120) % 2, pair=np.arange(120) % 10)
    two, one = (frame.life.regression("x", dist="cox", strata=own) for own in (["lot", "site"], "pair"))
    assert two["estimate"][0] == approx(one["estimate"][0])
    with pytest.raises(lifedata.FitError) as refusal:
        frame.assign(y=frame["lot"] ** 2).life.regression("y", dist="cox", strata="lot")
    assert "vary within strata" in str(refusal.value) and "fixed=" not in str(refusal.value)
