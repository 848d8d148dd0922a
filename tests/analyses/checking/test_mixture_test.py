from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import lifedata
from lifedata.analyses.checking import mixture_test
from lifedata.inference.checking import components
from lifedata.inference.core.status import Diagnosis


def run(frame, *arguments, **options):
    return frame.life.mixture_test(*arguments, simulations=19, **options)


def weak_units(seed=0, size=50, weak=0.3):
    random = np.random.default_rng(seed)
    lives = np.where(random.random(size) < weak, random.exponential(15, size), 100 * random.weibull(5, size))
    stop = random.uniform(60, 200, size)
    return pd.DataFrame({"hours": np.minimum(lives, stop), "failed": lives <= stop})


def test_statistic_is_twice_scipys_gain():
    frame = weak_units()
    hours, failed = frame["hours"].to_numpy(), frame["failed"].to_numpy()

    def deviance(scale, shape, weight=0.0, mean=1.0):
        def terms(law):
            return np.where(failed, law.pdf(hours), law.sf(hours))

        sound, weak = terms(stats.weibull_min(shape, scale=scale)), terms(stats.expon(scale=mean))
        return -2 * np.log(weight * weak + (1 - weight) * sound).sum()

    one, two = (
        optimize.minimize(lambda x: deviance(*x), start, method="Nelder-Mead").fun
        for start in ([80, 1.2], [100, 5, 0.3, 15])
    )
    row = run(frame).iloc[0]
    assert row["statistic"] == pytest.approx(one - two, abs=1e-3)
    assert row[["null", "p_value", "status", "simulations"]].tolist() == ["weibull", 0.05, "ok", 19]


@pytest.mark.parametrize(
    ("components", "options", "null", "fixed"),
    [
        ("weibull+exponential", {}, "weibull", None),
        ("exponential+weibull", {"null": "exponential"}, "exponential", None),
        ("lognormal+normal", {}, "normal", None),
        ("exponential+weibull", {"fixed": {"shape_2": 4}}, "weibull", {"shape": 4}),
    ],
)
def test_choice_of_null(components, options, null, fixed):
    frame = weak_units()
    one = frame.life.fit(null, fixed=fixed, bounds=None)["loglik"][0]
    two = frame.life.fit(components, fixed=options.get("fixed"), bounds=None)["loglik"][0]
    row = run(frame, components, **options).iloc[0]
    assert (row["null"], row["simulations"]) == (null, 19)
    assert row["statistic"] == pytest.approx(2 * (two - one))


def test_no_interior_maximum_is_no_evidence():
    row = run(weak_units()[["hours"]], "weibull+never").iloc[0]
    assert row[["statistic", "p_value", "status", "simulations"]].tolist() == [0, 1, "ok", 0]
    row = run(pd.DataFrame({"hours": [3, 5, 9]}), "weibull+weibull").iloc[0]
    assert row[["statistic", "p_value", "status"]].tolist() == [0, 1, "ok"]
    assert "proves little" in row["note"]


def test_a_component_beyond_the_data_is_still_evidence():
    ages = -10 * np.log((np.arange(20) + 0.5) / 20)
    frame = pd.DataFrame({"hours": [*ages, 1000], "failed": [1] * 20 + [0], "count": [1] * 20 + [30]})
    one, two = (frame.life.fit(d, bounds=None)["loglik"][0] for d in ("exponential", "exponential+never"))
    row = run(frame, "exponential+exponential").iloc[0]
    assert row["statistic"] == pytest.approx(2 * (two - one), abs=1e-3)
    assert row["p_value"] == 0.05


def test_groups_order_and_unit_change_nothing():
    lots = [weak_units(seed, 30, weak=0.05).assign(lot=seed) for seed in range(3)]
    frame = pd.concat([*lots, lots[0].assign(lot=9, failed=False)]).sample(frac=1, random_state=0)
    with pytest.warns(lifedata.FitWarning, match="1 of 4"):
        together = run(frame.assign(hours=frame["hours"] * 60), by="lot")
    alone = pd.concat(map(run, lots))
    np.testing.assert_allclose(together["statistic"][:3], alone["statistic"], atol=1e-4)
    assert together["p_value"][:3].tolist() == alone["p_value"].tolist()
    assert together["status"][3] == "no_failures"
    assert np.isnan(together["p_value"][3])


def test_inspected_counts_with_late_entry():
    rows = weak_units(size=300).query("failed")
    lower = np.floor(rows["hours"] / 10) * 10
    frame = pd.DataFrame({"lower": lower, "upper": lower + 10, "entry": 10.0 * (rows.index % 4 == 0)})
    frame = frame.query("lower >= entry")
    counted = run(frame.value_counts().reset_index())
    pd.testing.assert_frame_equal(counted, run(frame))
    assert counted["p_value"][0] == 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"components": "weibull+weibull+never"}, "has three"),
        ({"components": "weibull*weibull"}, "must name a mixture"),
        ({"components": "weibull+never", "null": "never"}, "null"),
        ({"null": "gamma"}, "null"),
        ({"fixed": {"weight_1": 0.1}}, "Leave it free"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        run(weak_units(), **options)


@pytest.mark.parametrize(
    ("gain", "diagnosis", "failures", "simulated", "words"),
    [
        (-3, "INDISTINCT", 20, None, ["No mixture fits"]),
        (0.9e-4, "INDISTINCT", 19, None, ["No mixture fits", "proves little"]),
        (0, "SPIKE", 20, None, ["is a spike"]),
        (0, "NOT_CONVERGED", 20, None, ["verified no mixture"]),
        (0, "RUNS_AWAY", 20, None, ["verified no mixture"]),
        (1.1e-4, "INDISTINCT", 20, 0.9, ["on a boundary"]),
        (0.5, "WEIGHT_VANISHES", 19, 0.051, ["on a boundary", "proves little"]),
        (1, "COMPONENT_ESCAPES", 19, 0.05, ["on a boundary"]),
        (0.5, None, 20, 0.4, []),
        (0.5, None, 19, np.nan, [mixture_test.TOO_FEW_SIMULATED]),
    ],
)
def test_only_a_gain_beyond_rounding_is_simulated(monkeypatch, gain, diagnosis, failures, simulated, words):
    search, tried, hours = components.maximum_likelihood, [], np.arange(1.0, failures + 1)
    height = stats.expon.logpdf(hours, scale=hours.mean()).sum(keepdims=True) + gain / 2

    def found(law, sample):
        if not isinstance(law, mixture_test.MixtureLaw):
            return search(law, sample)
        return SimpleNamespace(
            ok=np.array([diagnosis not in ("SPIKE", "NOT_CONVERGED", "RUNS_AWAY")]),
            loglik=height,
            diagnosis=np.array([Diagnosis[diagnosis] if diagnosis else 0]),
            theta=np.zeros((1, 1)),
        )

    def tally(single, law, observed, trials, *_):
        tried.extend(trial.group for trial in trials)
        return SimpleNamespace(p_value=np.array([simulated or np.nan]), valid=np.array([19]))

    monkeypatch.setattr(components, "maximum_likelihood", found)
    monkeypatch.setattr(components, "log_likelihood", lambda *_, **__: SimpleNamespace(value=height))
    monkeypatch.setattr(mixture_test, "simulated_ratios", tally)
    row = run(pd.DataFrame({"hours": hours}), "exponential+exponential").iloc[0]
    assert tried == [0] * bool(simulated)
    expected = [gain, simulated] if simulated else [0, 1]
    assert [row.statistic, row.p_value] == pytest.approx(expected, nan_ok=True)
    assert row.status == ("not_converged" if np.isnan(expected[1]) else "ok")
    every = ["No mixture fits", "is a spike", "verified no mixture", "on a boundary", "proves little"]
    assert [own for own in [*every, mixture_test.TOO_FEW_SIMULATED] if own in row.note] == words
