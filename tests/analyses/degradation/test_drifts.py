"""Each way of drifting against scipy, algebra and simulated units, and the average over them."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import integrate, optimize, special, stats

import lifedata

AGES = np.linspace(0, 10_000, 9)
ANSWER = ["estimate", "conf_low", "conf_high"]
LIMIT = 312.5


def table(values, ages=AGES):
    units = np.arange(len(values)).repeat(values.shape[1])
    return pd.DataFrame({"unit": units, "hours": (ages + 0 * values).ravel(), "k": values.ravel()})


def read(drift, units, seed=0, noise=2.0, ages=AGES):
    """Simulated: the readings, and the noise-free values."""
    random = np.random.default_rng(seed)
    clean = random.normal(250, 10, (units, 1)) + drift(random, units, ages)
    return table(random.normal(clean, noise), ages), clean


def steps(ages, units):
    return np.diff(ages, prepend=0) + np.zeros((units, 1))


DRIFTS = {
    "linear": lambda r, n, t: r.normal(2e-3, 4e-4, (n, 1)) * t,
    "logarithmic": lambda r, n, t: r.normal(12, 2, (n, 1)) * np.log1p(t / 500),
    "saturating": lambda r, n, t: r.normal(25, 5, (n, 1)) * -np.expm1(-t / 2000),
    "settling": lambda r, n, t: (
        r.normal(25, 5, (n, 1)) * -np.expm1(-t / 1500) + r.normal(1e-3, 3e-4, (n, 1)) * t
    ),
    "lognormal": lambda r, n, t: 2e-3 * r.lognormal(0, 0.8, (n, 1)) * t,
    "wiener": lambda r, n, t: r.normal(2e-3 * steps(t, n), 0.08 * steps(t, n) ** 0.5).cumsum(axis=1),
    "both": lambda r, n, t: DRIFTS["lognormal"](r, n, t) + DRIFTS["wiener"](r, n, t) - 2e-3 * t,
    "gamma": lambda r, n, t: r.gamma(2e-3 * steps(t, n) / 5, 5).cumsum(axis=1),
}
NAMED = {
    "logarithmic": {"path": "logarithmic"},
    "settling": {"path": "settling"},
    "lognormal": {"path": "linear", "rates": "lognormal"},
    "wiener": {"path": "linear", "process": "wiener"},
    "both": {"path": "linear", "rates": "lognormal", "process": "wiener"},
    "gamma": {"path": "linear", "process": "gamma"},
}
TERMS = {
    "logarithmic": {"rate_mean": 12, "rate_sd": 2, "time_constant": 500},
    "settling": {
        "change_mean": 25,
        "change_sd": 5,
        "rate_mean": 1e-3,
        "rate_sd": 3e-4,
        "time_constant": 1500,
    },
    "lognormal": {"rate_mean": 2e-3 * np.exp(0.32), "rate_sd": 2e-3 * np.exp(0.32) * np.expm1(0.64) ** 0.5},
    "wiener": {"rate_mean": 2e-3, "process_sd": 0.08},
    "both": {"rate_mean": 2e-3 * np.exp(0.32), "process_sd": 0.08},
    "gamma": {"rate_mean": 2e-3, "process_sd": 0.1},
}


def estimates(result):
    return result.set_index("term")["estimate"]


def saved(path="linear", first_time=0, **terms):
    labels = {key: terms.pop(key) for key in ("rates", "process") if key in terms}
    terms = {"start_mean": 255, "start_sd": 0, "rate_sd": 0, "correlation": 0, "residual_sd": 1} | terms
    return pd.DataFrame(
        {"path": path, "term": list(terms), "estimate": terms.values(), "first_time": first_time, **labels}
    )


@pytest.mark.parametrize("name", NAMED)
def test_a_named_drift_is_recovered_and_forecasts_its_units(name):
    frame, options = read(DRIFTS[name], 4000, noise=1)[0], NAMED[name] | {"simulations": 200}
    result = frame.life.degradation(**options)
    truth = TERMS[name] | {"start_mean": 250, "start_sd": 10, "residual_sd": 1}
    rows = result.set_index("term").loc[list(truth)]
    assert ((rows["estimate"] - list(truth.values())).abs() < 3 * rows["std_error"]).all()
    assert (rows["std_error"] < 0.1 * rows["estimate"]).all()
    assert np.isnan(result["loglik"][0]) == (name in ("lognormal", "both", "gamma"))
    ages = np.linspace(0, 40_000, 401)
    alive = (np.maximum.accumulate(read(DRIFTS[name], 8000, 1, ages=ages)[1], axis=1) < LIMIT).mean(axis=0)
    found = frame.life.degradation_forecast(limit=LIMIT, percent=10, at=[15_000, 30_000], **options)
    assert [np.interp(found["estimate"][0], ages, alive), *alive[[150, 300]]] == approx(
        [0.9, *found["estimate"][1:]], abs=0.025
    )
    life = lifedata.model(result, limit=LIMIT)
    assert [life.b_life(10), *life.reliability([15_000, 30_000])] == approx(
        found["estimate"].tolist(), rel=1e-6
    )
    assert integrate.quad(life.density, 15_000, 30_000)[0] == approx(
        -np.diff(found["estimate"][1:])[0], rel=1e-5
    )


@pytest.mark.parametrize("name", NAMED)
def test_remaining_lives_hold_the_units_own_crossings(name):
    ages = np.linspace(0, 200_000, 1601)
    frame, clean = read(DRIFTS[name], 2000, ages=ages)
    frame = frame[frame["hours"].isin(AGES)]
    crossed = clean >= LIMIT
    lives = np.where(crossed.any(axis=1), np.maximum(ages[crossed.argmax(axis=1)] - 62.5 - 10_000, 0), np.inf)
    found = frame.life.remaining_life(limit=LIMIT, horizon=20_000, simulations=400, **NAMED[name])
    seen = found[found["conf_high"].between(1, 190_000)]
    assert (
        (seen["conf_low"] <= lives[seen.index]) & (lives[seen.index] <= seen["conf_high"])
    ).mean() == approx(0.9, abs=0.06)
    assert found["crossing_probability"].mean() == approx((lives <= 20_000).mean(), abs=0.04)


@pytest.mark.parametrize("options", [NAMED["settling"], NAMED["wiener"]], ids=["settling", "wiener"])
def test_the_estimates_maximise_the_restricted_likelihood(options):
    ages = np.sort(np.random.default_rng(2).uniform(0, 10_000, (25, 8))) * (np.arange(8) > 0)
    drift = (
        DRIFTS["settling"]
        if "process" not in options
        else lambda *own: DRIFTS["wiener"](*own) + DRIFTS["linear"](*own)
    )
    frame = read(drift, 25, noise=0.7, ages=ages)[0]
    terms, values = (
        estimates(frame.life.degradation(**options, simulations=100)),
        frame["k"].to_numpy().reshape(25, 8),
    )
    names = ["start", "rate"] if "process" in options else ["start", "change", "rate"]

    def restricted(terms):
        columns, spread = [ages * 0 + 1, ages], np.eye(len(names))
        spread[np.tril_indices(len(names), -1)] = terms.filter(like="correlation")
        sds = terms[[f"{name}_sd" for name in names]].to_numpy()
        spread = (spread + np.tril(spread, -1).T) * np.outer(sds, sds)
        if "time_constant" in terms:  # scaled to 1 at the oldest reading, since REML depends on the scale
            size = -np.expm1(-ages.max() / terms["time_constant"])
            columns.insert(1, -np.expm1(-ages / terms["time_constant"]))
        design = np.stack(columns, axis=-1)
        covariance = design @ spread @ design.swapaxes(1, 2) + terms["residual_sd"] ** 2 * np.eye(8)
        covariance += terms.get("process_sd", 0) ** 2 * np.minimum(ages[:, None], ages[..., None])
        weighted = np.linalg.solve(covariance, design)
        information = np.einsum("uta,utb->ab", design, weighted)
        mean = np.linalg.solve(information, np.einsum("uta,ut->a", weighted, values))
        errors = (values - design @ mean)[..., None]
        deviance = (
            np.linalg.slogdet(covariance)[1].sum() + (errors * np.linalg.solve(covariance, errors)).sum()
        )
        return deviance + np.linalg.slogdet(information)[1] - (
            2 * np.log(size) if "time_constant" in terms else 0
        ), mean

    least, mean = restricted(terms)
    assert terms.filter(like="_mean").to_numpy() == approx(mean, rel=1e-6)
    free = terms.index[~terms.index.str.endswith("_mean")]
    assert all(
        restricted(terms * np.where(terms.index == name, by, 1))[0] > least
        for name in free
        for by in (0.98, 1.02)
    )


def test_wiener_first_passage_is_inverse_gaussian():
    terms = {"rate_mean": 1e-3, "process_sd": 0.08, "process": "wiener"}
    assert lifedata.model(saved(**terms), limit=LIMIT).reliability(40_000) == approx(0.827872, abs=1e-6)
    falling = saved(**terms | {"rate_mean": -1e-3})
    assert lifedata.model(falling, limit=197.5).reliability(40_000) == approx(0.827872, abs=1e-6)
    nodes, weights = special.roots_hermitenorm(60)
    margins, rates = 57.5 - 6 * nodes[:, None], 1e-3 + 2e-4 * (0.5 * nodes[:, None] + 0.75**0.5 * nodes)
    spread, weights = 0.08 * 30_000**0.5, np.outer(weights, weights) / (2 * np.pi) * (margins > 0)
    back = 2 * rates * margins / 0.08**2 + stats.norm.logcdf(-(margins + rates * 30_000) / spread)
    failed = stats.norm.sf((margins - rates * 30_000) / spread) + np.exp(np.minimum(back, 0))
    unlike = saved(**terms, start_sd=6, rate_sd=2e-4, correlation=0.5)
    assert lifedata.model(unlike, limit=LIMIT).unreliability(30_000) == approx(
        (weights * failed).sum(), rel=1e-6
    )


def test_gamma_first_passage_of_like_units():
    life, ages = (
        lifedata.model(saved(rate_mean=2e-3, process_sd=0.1, process="gamma"), limit=LIMIT),
        np.array([5e3, 2e4, 5e4]),
    )
    assert life.unreliability(ages) == approx(stats.gamma.sf(57.5, 2e-3 * ages / 5, scale=5), rel=1e-6)


@pytest.mark.parametrize(("start_sd", "sigma"), [(0, 0.8), (10, 0.8), (10, 0.05), (10, 0.2)])
@pytest.mark.parametrize("sign", [1, -1])
def test_lognormal_rates_against_quadrature(start_sd, sigma, sign):
    law = stats.lognorm(sigma, scale=2e-3)
    frame = saved(start_sd=start_sd, rate_mean=sign * law.mean(), rate_sd=law.std(), rates="lognormal")
    life = lifedata.model(frame, limit=255 + sign * 57.5)
    for age in life.b_life([0.1, 10, 80]):
        failed = integrate.quad(
            lambda z, age=age: stats.norm.pdf(z) * law.sf((57.5 - start_sd * z) / age), -9, 9
        )[0]
        assert life.unreliability(age) == approx(failed, rel=2e-3)


def test_a_path_that_settles_past_the_limit_and_returns_has_failed():
    terms = {"change_mean": 60, "change_sd": 0, "rate_mean": -1e-3, "time_constant": 1000, "start_sd": 5}
    life = lifedata.model(
        saved("settling", **terms, correlation_start_rate=0, correlation_change_rate=0), limit=LIMIT
    )
    highest = -optimize.minimize_scalar(lambda t: 60 * np.expm1(-t / 1000) + 1e-3 * t, (1000, 5000)).fun
    assert life.reliability([1e5, np.inf]) == approx(stats.norm.cdf((57.5 - highest) / 5), rel=2e-3)


@pytest.mark.parametrize(
    ("name", "column", "word"),
    [
        ("logarithmic", "path", "logarithmic"),
        ("settling", "path", "settling"),
        ("lognormal", "rates", "lognormal"),
        ("wiener", "process", "wiener"),
        ("gamma", "process", "gamma"),
    ],
)
def test_the_weights_find_the_drift(name, column, word):
    weights = read(DRIFTS[name], 600, noise=1)[0].life.degradation_weights()
    assert (weights["weight"].sum(), weights["weight"].is_monotonic_decreasing) == (approx(1), True)
    assert weights.loc[weights[column] == word, "weight"].sum() > 0.95


def test_the_average_is_the_mixture_of_its_drifts():
    life, options = read(DRIFTS["wiener"], 12, 3)[0].life, {"path": "linear", "limit": LIMIT, "at": 25_000}
    weights = life.degradation_weights(path="linear", process="auto").set_index("process")["weight"]
    low = life.degradation_forecast(process="auto", simulations=20_000, **options)["conf_low"][0]
    own = [life.degradation_forecast(process=name, **options)["conf_low"][0] for name in weights.index]
    assert low == approx(weights @ own, abs=0.02)


@pytest.mark.parametrize("units", [12, 300])
def test_a_plateau_never_rules_out_slow_drift(units):
    life = read(DRIFTS["saturating"], units)[0].life
    weights = life.degradation_weights().groupby("path")["weight"].sum()
    assert weights["settling"] >= 0.89 * weights["saturating"]
    b10, never = life.degradation_forecast(limit=LIMIT).itertuples()
    assert (b10.conf_low < np.inf, b10.conf_high, never.conf_low < 0.9) == (True, np.inf, True)
    assert "claim about all time" in never.note
    named = life.degradation_forecast(path="saturating", limit=LIMIT).iloc[0]
    assert (named.conf_low, "claim about all time" in named.note) == (np.inf, True)


def test_settling_and_then_ageing_is_not_immortality():
    def drift(random, units, ages):
        return DRIFTS["saturating"](random, units, ages) + random.normal(5e-4, 1e-4, (units, 1)) * ages

    b10 = read(drift, 12)[0].life.degradation_forecast(limit=LIMIT).iloc[0]
    assert 15_000 < b10.conf_low < 44_300 < b10.conf_high


def test_doubt_costs_a_straight_path_little():
    life = read(DRIFTS["linear"], 12)[0].life
    averaged, named = (
        life.degradation_forecast(limit=LIMIT, path=own)["conf_low"][0] for own in ("auto", "linear")
    )
    assert 0.75 * named < averaged < 1.1 * named


@pytest.mark.parametrize("verb", ["degradation_forecast", "remaining_life"])
def test_the_average_ignores_order_and_the_unit_of_time(verb):
    frame = read(DRIFTS["gamma"], 6)[0]
    seconds = frame.assign(hours=frame["hours"] * 3600).sample(frac=1, random_state=0)
    first, second = (
        getattr(own.life, verb)(limit=LIMIT, simulations=500)[ANSWER] for own in (frame, seconds)
    )
    assert_frame_equal(second / 3600, first, rtol=1e-3)


def test_a_percent_limit_carries_the_noise_of_the_first_reading():
    frame = read(DRIFTS["linear"], 400, 1, noise=5)[0]
    truth = optimize.brentq(
        lambda t: (25 - 2e-3 * t) / np.sqrt(1 + 5.5**2 + (4e-4 * t) ** 2) - stats.norm.ppf(0.9), 1, 2e4
    )
    assert frame.life.degradation_forecast(limit="+10%", path="linear")["estimate"][0] == approx(
        truth, rel=0.05
    )


@pytest.mark.parametrize("options", [{"path": "linear"}, NAMED["lognormal"], NAMED["wiener"], NAMED["gamma"]])
def test_a_limit_that_was_left_behind_ends_no_life(options):
    frame = read(DRIFTS["linear"], 30)[0].assign(hours=lambda df: df["hours"] + 50_000)
    one, pair = (
        frame.life.degradation_forecast(limit=own, **options)["estimate"][0] for own in (LIMIT, (190, LIMIT))
    )
    assert pair == approx(one, rel=1e-3) and 65_000 < pair < 80_000


@pytest.mark.parametrize(("rows", "past"), [([2], False), ([2, 5], False), ([2, 3], True), ([8], True)])
def test_only_a_confirmed_reading_ends_a_life(rows, past):
    frame = read(DRIFTS["linear"], 8, 1)[0]
    frame.loc[rows, "k"] = 315
    found = frame.life.remaining_life(limit=LIMIT, path="linear").iloc[0]
    assert (found.past_limit, found.conf_high == 0, "One earlier reading" in found.note) == (
        past,
        past,
        not past,
    )


FINDINGS = {"bend away": "logarithmic", "follows the one before": "wiener", "skewed": "lognormal"}


@pytest.mark.parametrize("words", FINDINGS)
def test_a_check_names_the_option_that_mends_it(words):
    life = read(DRIFTS[FINDINGS[words]], 60, noise=1)[0].life
    note = life.degradation(path="linear", simulations=100)["note"][0]
    advice = note.partition(words)[2].partition("Try ")[2].partition(".")[0]
    mended = life.degradation(**{"path": "linear"} | eval(f"dict({advice})"), simulations=100)["note"][0]
    assert not any(own in mended for own in FINDINGS)


def test_the_checks_are_mostly_quiet_on_a_true_path_and_name_an_outlier():
    frames = [read(DRIFTS["linear"], 10, seed)[0] for seed in range(60)]
    notes = (
        pd.concat(frames, keys=range(60), names=["lot", None])
        .reset_index(0)
        .life.degradation(path="linear", by="lot", simulations=100)
    )
    assert notes.groupby("lot")["note"].first().str.contains("Try|try").sum() <= 6
    frames[0].loc[31, "k"] += 25
    assert "unit 3 at 5000 lies far off" in frames[0].life.degradation(path="linear")["note"][0]


@pytest.mark.parametrize("path", ["auto", "linear"])
def test_pseudo_lives_from_pure_noise_are_noted(path):
    found = read(lambda random, units, ages: 0 * ages, 12)[0].life.pseudo_lives(limit=LIMIT, path=path)
    assert found["failed"].any() and found["note"].str.contains("no drift beyond their noise").all()


def test_pseudo_lives_of_unlike_forms_are_announced():
    frame = pd.concat([read(DRIFTS[own], 12)[0].assign(process=own) for own in ("linear", "saturating")])
    with pytest.warns(lifedata.FitWarning, match="different paths"):
        assert frame.life.pseudo_lives(limit=LIMIT, by="process")["note"].str.contains("another form").all()
    found = frame.life.degradation(by="process", path="linear", simulations=100)
    assert found["result_process"].eq("none").all()
    assert lifedata.model(found[found["process"] == "linear"], limit=LIMIT).b_life(50) == approx(
        31_250, rel=0.2
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rates": "lognormal", "process": "gamma"}, "do not go with"),
        ({"path": "settling", "process": "wiener"}, "no process"),
        ({"path": "settling", "rates": "lognormal"}, "normal rates"),
        ({"process": "weiner"}, "Did you mean"),
        ({"rates": "log"}, "rates"),
        ({"rates": "auto"}, "degradation_weights"),
        ({"use": {"celsius": 5}}, "go with stress="),
        ({"temperature_unit": "kelvin"}, "go with stress="),
        ({"rates": "lognormal"}, "one way"),
        ({"process": "gamma"}, "one way"),
    ],
)
def test_refusals(options, words):
    frame = read(lambda random, units, ages: random.normal(0, 2e-3, (units, 1)) * ages, 30)[0]
    with pytest.raises(ValueError, match=words):
        frame.life.degradation(**{"path": "linear"} | options)


@pytest.mark.parametrize(("rate", "rate_sd", "start_sd"), [(0, 0, 0), (2e-3, 0, 0), (1e-3, 1.5e-3, 1.2)])
def test_a_wiener_path_between_two_limits(rate, rate_sd, start_sd):
    terms = {"rate_mean": rate, "rate_sd": rate_sd, "start_sd": start_sd, "process_sd": 0.016**0.5}
    life, ages = (
        lifedata.model(saved(**terms, process="wiener"), limit=(250, 261)),
        np.array([300, 2000, 4000, 9000]),
    )
    nodes, weights = special.roots_hermitenorm(30)
    starts, pull = 5 + start_sd * nodes[:, None, None], (rate + rate_sd * nodes[:, None]) / 0.016
    k = np.arange(1, 200) * np.pi / 11  # the eigenfunctions of the band
    shapes = 2 / 11 * np.sin(k * starts) * k * (1 - np.cos(11 * k) * np.exp(11 * pull)) / (k**2 + pull**2)
    inside = (starts > 0) & (starts < 11)
    alive = [
        (shapes * inside * np.exp(-pull * starts - (k**2 + pull**2) * 0.008 * age)).sum(axis=2)
        for age in ages
    ]
    assert life.reliability(ages) == approx(weights @ alive @ weights / (2 * np.pi), abs=2e-4)
    assert life.reliability([1e5, np.inf]).tolist() == [0, 0]


def test_a_limit_behind_a_wiener_drift_is_met_by_chance():
    frame = read(
        lambda r, n, t: r.normal(1e-3 * steps(t, n), 0.2 * steps(t, n) ** 0.5).cumsum(axis=1), 1500, noise=0.5
    )[0]
    found = frame.life.degradation_forecast(
        path="linear", process="wiener", limit="-8%", at=1e4, simulations=200
    )
    spread = 0.2 * 100
    assert 1 - found["estimate"][0] == approx(
        stats.norm.sf(30 / spread) + np.exp(-1) * stats.norm.sf(10 / spread), abs=0.02
    )


def unlike(random, units, ages):
    return DRIFTS["linear"](random, units, ages) * np.where(np.arange(units) < 6, 5, 1)[:, None]


@pytest.mark.parametrize(
    ("drift", "words"),
    [
        (lambda r, n, t: r.normal(1, 0.1, (n, 1)) * np.expm1(t / 2000), "No form fits well"),
        (unlike, "neither normal nor lognormal"),
        (lambda r, n, t: r.lognormal(2.5, 1, (n, 1)) + 1e-2 * t, "first readings are not normal"),
        (
            lambda r, n, t: DRIFTS["linear"](r, n, t) + 15 * (np.arange(n)[:, None] == 4) * (t == 1e4),
            "unit 4 at 10000",
        ),
    ],
)
def test_what_no_drift_allows_for_is_noted_in_the_average(drift, words):
    found = read(drift, 40, noise=0.5)[0].life.degradation_forecast(limit=600, simulations=200).iloc[0]
    assert words in found.note
    assert found.status == "boundary" or "No form" not in words


def test_readings_that_hardly_pass_the_gauges_step():
    frame = read(lambda *own: DRIFTS["linear"](*own) / 30, 12, noise=0)[0].round()
    found = frame.life.degradation_forecast(limit="+5%", simulations=200).iloc[0]
    assert (found.status, "rounding passes for drift" in found.note) == ("boundary", True)


def test_a_percent_of_readings_of_both_signs_is_refused():
    frame = read(DRIFTS["linear"], 12)[0].assign(k=lambda df: df["k"] - 250)
    with pytest.raises(lifedata.DataError, match="some below"):
        frame.life.remaining_life(limit="+200%")
