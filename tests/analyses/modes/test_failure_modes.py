import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import lifedata

NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]


def simulated(n=80, seed=1):
    rng = np.random.default_rng(seed)
    lives = np.stack([900 * rng.weibull(0.8, n), 500 * rng.weibull(4, n), np.full(n, 550.0)])
    first = lives.argmin(axis=0)
    mode = np.array(["surge", "wear", None])[first]
    return pd.DataFrame({"hours": lives.min(axis=0), "failed": first < 2, "mode": mode})


def row(result, mode, term):
    return result[(result["mode"] == mode) & (result["term"] == term)].iloc[0]


def numbers(rows):
    return rows[NUMBERS].to_numpy(dtype=float)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("device_g", [449.4689, 0.670993, 340.3842, 4.33728]),
        ("armature_bars", [344.2966, 5.60201, 1170.183, 0.635369]),
    ],
)
def test_published_fits(public_data, name, expected):
    result = public_data(name).life.failure_modes()
    assert_allclose(result["estimate"][result["percent"].isna()], expected, rtol=2e-6)
    assert (result["status"] == "ok").all()


def test_a_mode_is_fitted_with_the_others_as_run_outs():
    df = simulated().assign(entry=lambda d: d["hours"] * (d.index % 3 == 0) / 2)
    families = {"surge": "lognormal", "wear": "normal"}
    result = df.life.failure_modes(dist=families)
    for mode, dist in families.items():
        alone = df.assign(failed=df["mode"] == mode).drop(columns="mode").life
        expected = pd.concat([alone.fit(dist), alone.b_life(10, dist=dist)])
        assert_allclose(numbers(result[result["mode"] == mode][:3]), numbers(expected), rtol=1e-4)


@pytest.mark.parametrize("bounds", ["lr", "wald"])
def test_exponential_modes_pool_into_one_rate(bounds):
    df = simulated()
    result = df.life.failure_modes(dist="exponential", at=200, bounds=bounds)
    options = {"dist": "exponential", "bounds": bounds}
    expected = pd.concat([df.life.b_life(10, **options), df.life.reliability(200, **options)])
    assert_allclose(numbers(result[result["mode"] == "all"]), numbers(expected), rtol=1e-5)


def test_the_eventual_share_of_exponential_modes_is_binomial():
    df = simulated()
    share = row(df.life.failure_modes(dist="exponential", at=np.inf), "wear", "incidence")
    k, n = (df["mode"] == "wear").sum(), df["failed"].sum()
    drop = stats.binom.logpmf(k, n, k / n) - stats.binom.logpmf(k, n, [share.conf_low, share.conf_high])
    assert_allclose([share.estimate, *(2 * drop)], [k / n, *[stats.chi2.ppf(0.9, 1)] * 2], rtol=1e-5)


def test_the_units_bound_lies_on_an_independent_profile():
    df = simulated()
    result = df.life.failure_modes(at=300)
    time, modes = df["hours"].to_numpy(), [(df["mode"] == mode).to_numpy() for mode in ("surge", "wear")]

    def deviance(x, hazard):
        parts = zip(hazard * stats.logistic.cdf([x[0], -x[0]]), np.exp(x[1:]), modes, strict=True)
        return -2 * sum(
            np.log(h * b * (time[own] / 300) ** b / time[own]).sum() - (h * (time / 300) ** b).sum()
            for h, b, own in parts
        )

    unit = row(result, "all", "reliability")
    best, *ends = (
        optimize.minimize(deviance, [1, 0, 1], args=(-np.log(value),)).fun
        for value in (unit.estimate, unit.conf_low, unit.conf_high)
    )
    assert_allclose(np.array(ends) - best, stats.chi2.ppf(0.9, 1), rtol=1e-4)


@pytest.mark.parametrize(
    "dist", ["weibull", "loglogistic", "gumbel", {"surge": "weibull", "wear": "normal"}], ids=str
)
def test_incidences_and_reliability_add_up_to_one(dist):
    result = simulated().life.failure_modes(dist=dist, at=[0, 1e-3, 300, 5000, np.inf], bounds="wald")
    failed = result[result["term"] == "incidence"].groupby("time")["estimate"].sum().to_numpy()
    working = result.query("mode == 'all' and term == 'reliability'")["estimate"].to_numpy()
    assert_allclose(failed + working, 1, atol=1e-7)
    assert not result[["conf_low", "conf_high"]].isna().any(axis=None)


@pytest.mark.filterwarnings("ignore:::lifelines")
def test_incidence_agrees_with_aalen_johansen():
    from lifelines import AalenJohansenFitter

    df = simulated(4000)
    events = df["mode"].map({"surge": 1, "wear": 2}).fillna(0).astype(int)
    result = df.life.failure_modes(at=450, bounds=None)
    for code, mode in enumerate(["surge", "wear"], 1):
        curve = AalenJohansenFitter(calculate_variance=False).fit(df["hours"], events, code)
        expected = curve.cumulative_density_.loc[:450].iloc[-1, 0]
        assert row(result, mode, "incidence").estimate == pytest.approx(expected, abs=0.01)


def test_intervals_get_the_exact_likelihood():
    df = simulated(200)
    lower = np.where(df["failed"], df["hours"] // 110 * 110, 550)
    df = pd.DataFrame(
        {"lower": lower, "upper": np.where(df["failed"], lower + 110, np.inf), "mode": df["mode"]}
    )
    result = df.life.failure_modes()
    cells = df.dropna().value_counts()

    def loglik(x):
        scale, shape = np.exp(x[::2]), np.exp(x[1::2])

        def density(t, k):
            return shape[k] / t * (t / scale[k]) ** shape[k] * np.exp(-((t / scale) ** shape).sum())

        return -df["mode"].isna().sum() * ((550 / scale) ** shape).sum() + sum(
            n * np.log(integrate.quad(density, a, b, args=(int(mode == "wear"),), epsabs=1e-12)[0])
            for (a, b, mode), n in cells.items()
        )

    peak = np.log(result["estimate"][result["percent"].isna()].to_numpy())
    assert_allclose([(loglik(peak + h) - loglik(peak - h)) / 2e-4 for h in 1e-4 * np.eye(4)], 0, atol=1e-3)
    assert np.isfinite(numbers(result)).all()


def test_counts_groups_and_time_units():
    a, b = simulated(40), simulated(40, 2).query("mode != 'wear'")
    both = pd.concat([a.assign(lot="a"), b.assign(lot="b")]).assign(count=2).sample(frac=1, random_state=0)
    result = both.life.failure_modes(by="lot", at=300, bounds="wald")
    for lot, df in (("a", a), ("b", b)):
        alone = pd.concat([df, df]).life.failure_modes(at=300, bounds="wald")
        own = result[(result["lot"] == lot) & result["mode"].isin(alone["mode"])]
        assert_allclose(numbers(own), numbers(alone), rtol=1e-6)
    assert row(own, "all", "b_life").note.startswith("Estimate and bounds leave out 'wear'")
    assert row(result[result["lot"] == "b"], "wear", "scale").status == "no_failures"
    assert isinstance(lifedata.model(result[result["lot"] == "b"]), lifedata.Weibull)
    lives = [row(a.assign(hours=a["hours"] * k).life.failure_modes(), "all", "b_life") for k in (1, 1e6)]
    assert_allclose(numbers(lives[0]) * 1e6, numbers(lives[1]), rtol=1e-5)


def test_the_units_lower_bound_is_below_every_modes():
    """In these two samples the profile that leads from the estimate is not the one that reaches farthest."""
    rng = np.random.default_rng(0)
    lives = np.stack([1500 * rng.weibull(1.2, 4500), 500 * rng.weibull(3, 4500), np.full(4500, 450)])
    first = lives.argmin(axis=0)
    df = pd.DataFrame({"lot": np.arange(4500) // 15, "hours": lives.min(axis=0), "failed": first < 2})
    df = df.assign(mode=np.array(["surge", "wear", None])[first]).query("lot in (230, 279)")
    result = df.life.failure_modes(by="lot", percent=1, at=[25, 90]).query(
        "term in ('b_life', 'reliability')"
    )
    low = result.fillna({"time": 0}).pivot(index=["lot", "time"], columns="mode", values="conf_low")
    assert (low["all"] <= low[["surge", "wear"]].min(axis=1) * (1 + 1e-6)).all()


def test_a_mode_with_no_estimate_blanks_the_unit():
    df = pd.concat([simulated(), pd.DataFrame({"hours": [600], "failed": [True], "mode": ["rust"]})])
    with pytest.warns(lifedata.FitWarning, match="'rust' has no estimate"):
        result = df.life.failure_modes()
    unit = row(result, "all", "b_life")
    assert np.isnan(unit.estimate)
    assert unit.status == row(result, "wear", "b_life_without").status == "no_maximum"
    assert row(result, "wear", "shape").status == row(result, "rust", "b_life_without").status == "ok"
    with pytest.raises(lifedata.FitError):
        lifedata.model(result)
    mended = df.life.failure_modes(fixed={"rust": {"shape": 2}})
    assert (mended["status"] == "ok").all()
    assert row(mended, "rust", "scale").estimate == pytest.approx(np.sqrt((df["hours"] ** 2).sum()))


def test_life_models_come_back_from_csv():
    result = simulated().life.failure_modes(at=100, bounds=None)
    saved = pd.read_csv(io.StringIO(result.to_csv()))
    assert lifedata.model(saved).b_life(10) == pytest.approx(row(result, "all", "b_life").estimate)
    redesigned = lifedata.model(saved[saved["mode"] != "surge"])
    assert redesigned.b_life(10) == pytest.approx(row(result, "surge", "b_life_without").estimate)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d.assign(failed=True), {}, "failure with no mode"),
        (lambda d: d.fillna({"mode": "censored"}).drop(columns="failed"), {}, "failure with no mode"),
        (lambda d: d.fillna({"mode": "wear"}), {}, "run-out with the label"),
        (lambda d: d.replace({"mode": {"wear": "all"}}), {}, "names the unit"),
        (lambda d: d.assign(cause="x"), {}, "More than one column"),
        (lambda d: d.drop(columns="mode"), {}, "pass mode="),
        (lambda d: d.assign(failed=False), {}, "No unit failed"),
        (lambda d: d, {"dist": {"wear": "normal"}}, "no family for 'surge'"),
        (lambda d: d, {"fixed": {"waer": {"shape": 2}}}, "Did you mean 'wear'"),
        (lambda d: d, {"dist": "gamma"}, "must be one of"),
        (lambda d: d, {"bounds": "calibrate"}, "Did you mean"),
    ],
)
def test_refusals(change, options, message):
    with pytest.raises(ValueError, match=message):
        change(simulated()).life.failure_modes(**options)


def test_only_a_negative_life_is_noted_as_one():
    frame = pd.DataFrame({"hours": [0.1, 0.2, 0.9, 0.15, 0.5, 0.95], "cause": list("aaabbb")})
    found = frame.life.failure_modes(mode="cause", dist="normal", percent=[1, 70], bounds="wald")
    lives = found["percent"].notna()
    assert found["note"].str.contains("negative lives").tolist() == (lives & (found["conf_low"] < 0)).tolist()
    plain = frame[["hours"]].life.b_life([1, 70], dist="normal", bounds=None)
    assert plain["note"].str.contains("negative lives").tolist() == [True, False]
