"""Every column that each verb returns, against scipy, algebra or R. All the records are made up."""

import inspect

import numpy as np
import pandas as pd
import pytest
from outside import INF, NAN, Likelihood, every_column, from_log_hazard, same
from pytest import approx
from scipy import special, stats

import lifedata

LEVEL, Z = 0.8, stats.norm.ppf(0.9)
HOURS = np.array([4.1, 7.0, 9.8, 12.1, 13.0, 15.0, 6.0])
FAILED, COUNT = np.array([1, 1, 1, 1, 1, 0, 0]), np.array([1, 1, 2, 1, 1, 5, 2])
LIVES = pd.DataFrame({"hours": HOURS, "failed": FAILED, "count": COUNT})
SIZES = {"n": 13, "failures": 6}
FEW = {"status": "ok", "note": "under 10 failures"}


def weibull_loglik(scale, shape, hours=HOURS, failed=FAILED, count=COUNT):
    return np.sum(
        count * (failed * (np.log(shape / hours) + shape * np.log(hours / scale)) - (hours / scale) ** shape)
    )


def log_hazard(at, age):
    return np.exp(at[1]) * (np.log(age) - at[0])


def log_b_life(at, percent):
    return at[0] + np.log(-np.log1p(-percent / 100)) / np.exp(at[1])


WEIBULL = Likelihood(lambda at: weibull_loglik(*np.exp(at)), [2.5, 0.5])
TERMS = [(lambda at: at[0], np.exp), (lambda at: at[1], np.exp)]


def test_no_verb_is_left_out():
    verbs = {name for name, _ in inspect.getmembers(type(LIVES.life), callable) if name[0] != "_"}
    with open(__file__, encoding="utf-8") as file:
        source = file.read()
    assert {verb for verb in verbs if f".{verb}(" not in source} == {"explain", "fitted", "plot", "report"}


@pytest.mark.parametrize("bounds", ["wald", "lr"])
def test_one_distribution(bounds):
    life, options = LIVES.life, {"confidence": LEVEL, "bounds": bounds}

    def check(result, quantities, **asked):
        columns = WEIBULL.columns(quantities, LEVEL, bounds)
        every_column(result, 1e-4, distribution="weibull", **asked, **columns, **FEW)

    def log_remaining(at, age):
        scale, shape = np.exp(at)
        used = (age / scale) ** shape
        return np.log(scale * special.gamma(1 + 1 / shape) * special.gammaincc(1 / shape, used)) + used

    for result in (life.fit(**options), life.fit_weibull(**options)):
        check(result, TERMS, term=["scale", "shape"], **SIZES, **WEIBULL.criteria(13))
    check(life.b_life(5, **options), [(lambda at: log_b_life(at, 5), np.exp)], term="b_life", percent=5)
    further = (lambda at: np.log(np.exp(log_hazard(at, 9)) - np.exp(log_hazard(at, 3))), from_log_hazard)
    check(life.reliability(9, 3, **options), [further], term="reliability", time=9, given=3)
    check(
        life.hazard(9, **options),
        [(lambda at: at[1] + log_hazard(at, 9) - np.log(9), np.exp)],
        term="hazard",
        time=9,
    )
    means = [(lambda at, age=age: log_remaining(at, age), np.exp) for age in (0, 8)]
    check(life.mean_life([0, 8], **options), means, term="mean_life", given=[0, 8])


def test_records_and_tables():
    every_column(LIVES.life.records(), lower=HOURS, upper=np.where(FAILED, HOURS, INF), count=COUNT, entry=0)
    # Two of 13 leave within the first class, and count as half at risk in it.
    first, second = 4 / 12, 2 / 7
    every_column(
        LIVES.life.life_table([10, 15]),
        start=[0, 10],
        end=[10, 15],
        at_risk=[13, 7],
        failed=[4, 2],
        withdrawn=[2, 5],
        reliability=[1 - first, (1 - first) * (1 - second)],
        density=[first / 10, (1 - first) * second / 5],
        hazard=[first / 10, second / 5],
        note="",
    )
    alive, deviation = 12 / 13 * 9 / 10, np.sqrt(1 / (13 * 12) + 1 / (10 * 9))
    factor = np.exp(Z * deviation / -np.log(alive))
    every_column(
        LIVES.life.kaplan_meier(7, confidence=LEVEL, bounds="wald"),
        distribution="kaplan_meier",
        time=7,
        term="reliability",
        estimate=alive,
        std_error=alive * deviation,
        conf_low=alive**factor,
        conf_high=alive ** (1 / factor),
        confidence=LEVEL,
        bounds="wald",
        status="ok",
        note="",
        at_risk=10,
        failures=2,
    )


def test_chi_square_bounds():
    exposure = HOURS @ COUNT
    rate, least, most = 6 / exposure, *stats.chi2.ppf([0.1, 0.9], [12, 14]) / (2 * exposure)

    def falling(rate):
        return [1 / rate, np.exp(-3 * rate), -np.log(0.95) / rate]

    every_column(
        LIVES.life.chi2_bounds(at=3, percent=5, confidence=LEVEL),
        distribution="exponential",
        time=[NAN, NAN, 3, NAN],
        percent=[NAN, NAN, NAN, 5],
        term=["rate", "mtbf", "reliability", "b_life"],
        estimate=[rate, *falling(rate)],
        std_error=np.array([rate, *falling(rate)]) * [1, 1, 3 * rate, 1] / 6**0.5,
        conf_low=[least, *falling(most)],
        conf_high=[most, *falling(least)],
        confidence=LEVEL,
        bounds="chi2",
        status="ok",
        note="",
        exposure=exposure,
        failures=6,
    )


def test_comparing_models():
    logliks, sizes = np.array([WEIBULL.peak, 6 * np.log(6 / (HOURS @ COUNT)) - 6]), np.array([2, 1])
    aic = 2 * sizes - 2 * logliks
    aicc = aic + 2 * sizes * (sizes + 1) / (12 - sizes)
    order, weight = aicc.argsort(), np.exp(-aicc / 2) / np.exp(-aicc / 2).sum()
    criteria = {"aic": aic, "aicc": aicc, "bic": sizes * np.log(13) - 2 * logliks, "delta": aicc - aicc.min()}
    columns = criteria | {"weight": weight, "loglik": logliks, "parameters": sizes}
    every_column(
        LIVES.life.compare(["exponential", "weibull"]),
        distribution=np.array(["weibull", "exponential"])[order],
        **{name: values[order] for name, values in columns.items()},
        status="ok",
        note="cannot tell apart" if np.ptp(aicc) < 2 else "",
        **SIZES,
    )


def test_goodness_of_fit_of_a_known_law():
    ages, law = np.array([1.0, 3, 4, 8, 9, 12, 20, 31]), stats.expon(scale=8)
    result = pd.DataFrame({"hours": ages}).life.gof(
        "exponential", ["kolmogorov_smirnov", "cramer_von_mises"], fixed={"rate": 1 / 8}, simulations=19_999
    )
    tests = stats.kstest(ages, law.cdf), stats.cramervonmises(ages, law.cdf)
    assert result.pop("p_value").tolist() == approx([test.pvalue for test in tests], abs=0.012)
    every_column(
        result,
        distribution="exponential",
        test=["kolmogorov_smirnov", "cramer_von_mises"],
        statistic=[test.statistic for test in tests],
        status="ok",
        note="proves little",
        n=8,
        failures=8,
        simulations=19_999,
    )


LOADED = pd.DataFrame(
    {
        "hours": [900, 1300, 400, 500, 420, 950, 200, 610, 610, 1500],
        "failed": [1, 0, 1, 1, 1, 1, 1, 1, 1, 0],
        "count": [1, 3, 1, 2, 1, 1, 1, 1, 1, 2],
        "load": [1, 1, 1, 2, 2, 2, 3, 3, 2, 1],
    }
)


def test_comparing_groups():
    high, arrays = (LOADED["load"] > 1).to_numpy(), LOADED.iloc[:, :3].to_numpy(float).T

    def peak(scales, shapes):
        def loglik(at):
            return weibull_loglik(
                np.exp(at[np.where(high, *scales)]), np.exp(at[np.where(high, *shapes)]), *arrays
            )

        return Likelihood(loglik, [7.0] * (max(scales) + 1) + [0.5] * (max(shapes) - max(scales))).peak

    apart = peak((0, 1), (2, 3))
    # The log-rank statistic is from R's survdiff.
    statistic = [2 * (apart - peak((0, 1), (2, 2))), 2 * (apart - peak((0, 0), (1, 1))), 7.233343836]
    every_column(
        LOADED.assign(load=high).life.compare_groups("load", simulations=None),
        1e-5,
        distribution=["weibull", "weibull", "none"],
        test=["common_shape", "common_distribution", "log_rank"],
        statistic=statistic,
        p_value=stats.chi2.sf(statistic, [1, 2, 1]),
        status="ok",
        note="only approximate",
        method="chi_square",
        dof=[1, 2, 1],
        groups=2,
        simulations=0,
    )


def test_mixtures():
    ages = np.r_[
        stats.expon.ppf(np.arange(0.5, 12) / 12), 20 * stats.weibull_min.ppf(np.arange(0.5, 30) / 30, 5)
    ]
    life = pd.DataFrame({"hours": ages}).life

    def parts(at):
        weight = special.expit(at[0])
        late = stats.weibull_min.pdf(ages, np.exp(at[3]), scale=np.exp(at[2]))
        return weight * np.exp(at[1] - np.exp(at[1]) * ages), (1 - weight) * late

    mixed = Likelihood(lambda at: np.log(sum(parts(at))).sum(), [-1, 0, 3, 1.6])
    logs = [(lambda at, k=k: at[k], np.exp) for k in (1, 2, 3)]
    quantities = [(lambda at: at[0], special.expit), logs[0], (lambda at: -at[0], special.expit), *logs[1:]]
    named = {"distribution": "exponential+weibull", "status": "ok", "note": "", "n": 42, "failures": 42}
    every_column(
        life.mixture(confidence=LEVEL, bounds="wald"),
        1e-4,
        component=[1, 1, 2, 2, 2],
        family=["exponential"] * 2 + ["weibull"] * 3,
        term=["weight", "rate", "weight", "scale", "shape"],
        **mixed.columns(quantities, LEVEL, "wald"),
        **mixed.criteria(42),
        **named,
    )
    early, late = parts(mixed.best) / sum(parts(mixed.best))
    every_column(
        life.membership(),
        1e-3,
        hours=ages,
        probability_1=early,
        probability_2=late,
        mixture_status="ok",
        mixture_note="",
    )
    single = Likelihood(lambda at: weibull_loglik(*np.exp(at), ages, 1, 1), [2.5, 0])
    tested = {"null": "weibull", "test": "likelihood_ratio", "statistic": 2 * (mixed.peak - single.peak)}
    every_column(life.mixture_test(simulations=19), **tested, p_value=1 / 20, simulations=19, **named)


def test_failure_modes():
    modes, exposure = ["a", "b", "a", "b", "a", None, None], HOURS @ COUNT
    rates = Likelihood(lambda at: at @ [4, 2] - np.exp(at).sum() * exposure, [-3, -4])

    def rate(*chosen):
        return lambda at: special.logsumexp(at[list(chosen)])

    def about(*chosen):
        return [
            (lambda at: np.log(-np.log(0.95)) - rate(*chosen)(at), np.exp),
            (lambda at: rate(*chosen)(at) + np.log(3), from_log_hazard),
        ]

    def claimed(k):
        return lambda at: special.logit(
            np.exp(at[k] - rate(0, 1)(at)) * -np.expm1(-3 * np.exp(at).sum())
        ), special.expit

    quantities = [own for k in (0, 1) for own in ((rate(k), np.exp), *about(k), claimed(k), *about(1 - k))]
    terms = ["rate", "b_life", "reliability", "incidence", "b_life_without", "reliability_without"] * 2 + [
        "b_life",
        "reliability",
    ]
    every_column(
        LIVES.assign(mode=modes).life.failure_modes(dist="exponential", percent=5, at=3, confidence=LEVEL),
        1e-4,
        distribution=["exponential" + "*exponential" * (k in (3, 9, 12, 13)) for k in range(14)],
        mode=["a"] * 6 + ["b"] * 6 + ["all"] * 2,
        term=terms,
        percent=[5 if "b_life" in term else NAN for term in terms],
        time=[NAN if "b_life" in term or term == "rate" else 3 for term in terms],
        **rates.columns([*quantities, *about(0, 1)], LEVEL, "lr"),
        **FEW,
    )


def test_a_forecast_from_a_known_law():
    fleet = pd.DataFrame({"hours": [5.0, 1], "failed": [0, 1], "count": [400, 3]})
    options = {"fixed": {"rate": 0.1}, "confidence": LEVEL, "unit_cost": 7, "warranty": 7}
    # 400 units have two hours of warranty left, and so have 100 that come two hours before the horizon.
    law = stats.binom(500, -np.expm1(-0.2))
    every_column(
        fleet.life.forecast(6, "exponential", shipments={4: 100, 6: 999}, **options),
        distribution="exponential",
        period="",
        since=0,
        horizon=6,
        term="failures",
        estimate=law.mean(),
        std_error=law.std(),
        conf_low=law.ppf(0.1),
        conf_high=law.ppf(0.9),
        confidence=LEVEL,
        bounds="prediction",
        cost=7 * law.mean(),
        cost_low=7 * law.ppf(0.1),
        cost_high=7 * law.ppf(0.9),
        status="ok",
        note="",
        at_risk=500,
    )


OVEN = lifedata.datasets.load("simulated_oven_test")


@pytest.mark.parametrize("bounds", ["wald", "lr"])
def test_regression(bounds):
    def coolness(celsius):
        return 11604.518 / (celsius + 273.15)

    def at_celsius(at, celsius):
        return np.array([at[0] + at[2] * (coolness(celsius) - 30), at[1]])

    def loglik(at):
        location = at[0] + at[2] * (coolness(celsius) - 30)
        return weibull_loglik(np.exp(location), np.exp(at[1]), hours, failed, 1)

    def tilted(at):
        tilt = np.exp(at[3] * (coolness(celsius) - 30))
        return weibull_loglik(
            np.exp(at[0] + at[2] * (coolness(celsius) - 30)), np.exp(at[1]) * tilt, hours, failed, 1
        )

    celsius, hours, failed = OVEN.to_numpy(float).T
    common = Likelihood(loglik, [7.4, 0.6, 0.9])
    assert common.peak == approx(-258.5012548645)  # R's survreg
    quantities = [
        (lambda at: at[0] - 30 * at[2], same),
        (lambda at: at[2], same),
        *[(lambda at: at[1], np.exp)] * 2,
        (lambda at: log_b_life(at_celsius(at, 55), 5), np.exp),
        (lambda at: log_hazard(at_celsius(at, 55), 40_000), from_log_hazard),
        *((lambda at, own=own: at[2] * (coolness(55) - coolness(own)), np.exp) for own in (85, 105, 125)),
    ]
    columns = common.columns(quantities, LEVEL, bounds) | {"bounds": [bounds] * 3 + ["none"] + [bounds] * 5}
    for name in ("estimate", "std_error", "conf_low", "conf_high"):
        columns[name][3] = NAN
    statistic = np.full(9, NAN)
    statistic[[1, 3]] = (
        (0.8932402057 / 0.1153131891) ** 2,
        2 * (Likelihood(tilted, [*common.best, 0]).peak - common.peak),
    )
    options = {"use": {"celsius": 55}, "percent": 5, "at": 40_000, "confidence": LEVEL, "bounds": bounds}
    every_column(
        OVEN.life.regression(stress={"celsius": "arrhenius"}, dist="Weibull", **options),
        2e-4,
        distribution="weibull",
        condition=[""] * 4 + ["celsius=55"] * 5,
        tested=[""] * 6 + ["celsius=85", "celsius=105", "celsius=125"],
        percent=[NAN] * 4 + [5] + [NAN] * 4,
        time=[NAN] * 5 + [40_000] + [NAN] * 3,
        term=[
            "intercept",
            "activation_ev",
            "shape",
            "common_shape",
            "b_life",
            "reliability",
            *["acceleration"] * 3,
        ],
        **columns,
        statistic=statistic,
        p_value=stats.chi2.sf(statistic, 1),
        status="ok",
        note="",
        n=60,
        failures=int(failed.sum()),
        **common.criteria(60),
        proportional_p_value=NAN,
        design=['{"stress": {"celsius": "arrhenius"}}'] + [""] * 8,
    )


def test_cox():
    """From R's coxph, with the entry of the unit that failed at its own moved just before it."""
    effect, error = 1.3650874868, 0.5439101127
    late = LOADED.assign(entry=[0, 500, 0, 100, 420, 0, 0, 420, 0, 0])
    every_column(
        late.life.regression("load", dist="Cox", confidence=LEVEL),
        1e-5,
        distribution="cox",
        condition="",
        tested="",
        percent=NAN,
        time=NAN,
        term="load",
        estimate=effect,
        std_error=error,
        conf_low=effect - Z * error,
        conf_high=effect + Z * error,
        confidence=LEVEL,
        bounds="wald",
        statistic=(effect / error) ** 2,
        p_value=2 * stats.norm.sf(effect / error),
        status="ok",
        note="log hazard ratio",
        n=14,
        failures=9,
        loglik=-15.1234122529,
        aic=32.2468245059,
        bic=32.4440490832,
        proportional_p_value=0.7090880266,
        design="",
    )


REPAIRS = [[2, 7, 9], [4.5], [6, 8], [1, 4, 8.5, 9.5], [7.5], []]
LOG = pd.DataFrame(
    [(unit, age, int(age < 10)) for unit, ages in enumerate(REPAIRS) for age in [*ages, 10]],
    columns=["unit", "hours", "repairs"],
)


@pytest.mark.parametrize(("units", "bounds"), [(6, "robust"), (5, "robust"), (4, "poisson")])
def test_the_mean_of_repairs(units, bounds):
    """With every unit watched equally long, the MCF is a plain mean."""

    def columns(begin, end, per):
        counts = np.array([sum(begin < age <= end for age in ages) for ages in REPAIRS[:units]])
        error = np.sqrt((counts.var() if units > 4 else counts.mean()) / units)
        factor = np.exp((stats.t.ppf(0.9, units - 1) if units > 4 else Z) * error / counts.mean())
        figures = np.array([counts.mean(), error, counts.mean() / factor, counts.mean() * factor]) / per
        named = dict(zip(("estimate", "std_error", "conf_low", "conf_high"), figures, strict=True))
        note = "" if units > 4 else "Poisson process"
        return named | {"confidence": LEVEL, "bounds": bounds, "status": "ok", "note": note, "at_risk": units}

    life = LOG[LOG["unit"] < units].life
    every_column(life.mcf(at=8, confidence=LEVEL), time=8, term="mcf", **columns(0, 8, 1))
    flow = life.failure_flow(bins=[6, 12], confidence=LEVEL)
    every_column(flow, start=6, end=10, term="failure_flow", **columns(6, 10, 4))


def test_trend_and_growth():
    ages = np.concatenate(REPAIRS)
    leads = np.array([sum(age - 5 for age in own) for own in REPAIRS])
    scores, chi2 = (
        [leads.sum() / np.sqrt(11 * 100 / 12), leads.sum() / np.linalg.norm(leads)],
        2 * np.log(10 / ages).sum(),
    )
    every_column(
        LOG.life.trend_test(),
        test=["laplace", "robust_laplace", "power_law"],
        statistic=[*scores, chi2],
        p_value=[*2 * stats.norm.sf(scores), 2 * stats.chi2.cdf(chi2, 22)],
        direction="worsening",
        status="ok",
        note="",
        repairs=11,
    )
    process = Likelihood(
        lambda at: (at[1] + log_hazard(at, ages)).sum() - 6 * np.exp(log_hazard(at, 10)), [2, 0]
    )
    mtbf = (lambda at: np.log(8) - at[1] - log_hazard(at, 8), np.exp)
    for bounds in ("wald", "lr"):
        every_column(
            LOG.life.growth(at=8, confidence=LEVEL, bounds=bounds),
            1e-4,
            distribution="power_law",
            time=[NAN, NAN, 8],
            term=["scale", "shape", "mtbf"],
            **process.columns([*TERMS, mtbf], LEVEL, bounds),
            status="ok",
            note="",
            units=6,
            repairs=11,
        )


def drifting(noise):
    """Twelve units read at the same five ages, for which the estimates have closed forms."""
    random, ages = np.random.default_rng(3), np.arange(5.0)
    values = (
        random.normal(10, 1, (12, 1))
        + random.normal(2, 0.3, (12, 1)) * ages
        + random.normal(0, noise, (12, 5))
    )
    frame = pd.DataFrame(
        {"unit": np.arange(12).repeat(5), "hours": np.tile(ages, 12), "wear": values.ravel()}
    )
    design = np.c_[np.ones(5), ages]
    lines = np.linalg.lstsq(design, values.T, rcond=None)[0]
    return frame.life, values, design, lines, ((values.T - design @ lines) ** 2).sum() / 36


def test_the_path_of_a_degradation():
    life, values, design, lines, noise = drifting(0.05)
    result = life.degradation(path="linear", confidence=LEVEL, simulations=40_000)
    spread = np.cov(lines) - noise * np.linalg.inv(design.T @ design)
    sds = np.sqrt(np.diag(spread))
    # At so little noise, the means have Student's law and the spreads that of chi-square.
    shares = np.array([0.1, 0.9, *stats.norm.cdf([-1, 1])])
    means = [own.mean() + stats.sem(own) * stats.t.ppf(shares, 11) for own in lines]
    scatter = [
        sd * np.sqrt(dof / stats.chi2.isf(shares, dof))
        for sd, dof in zip([*sds, noise**0.5], (11, 11, 36), strict=True)
    ]
    low, high, below, above = np.array([means[0], scatter[0], means[1], scatter[1], scatter[2]]).T
    drawn = result[["conf_low", "conf_high", "std_error"]].drop(index=4).to_numpy().T
    np.testing.assert_allclose(drawn, [low, high, (above - below) / 2], rtol=0.03)
    likeliest = design @ (np.cov(lines, ddof=0) - noise * np.linalg.inv(design.T @ design)) @ design.T
    loglik = stats.multivariate_normal.logpdf(
        values, design @ lines.mean(axis=1), likeliest + noise * np.eye(5)
    ).sum()
    every_column(
        result.drop(columns=["conf_low", "conf_high", "std_error"]),
        1e-5,
        path="linear",
        term=["start_mean", "start_sd", "rate_mean", "rate_sd", "correlation", "residual_sd"],
        estimate=[lines[0].mean(), sds[0], lines[1].mean(), sds[1], spread[0, 1] / sds.prod(), noise**0.5],
        confidence=LEVEL,
        bounds="pivotal",
        status="ok",
        note="",
        units=12,
        readings=60,
        first_time=design[0, 1],
        rates="normal",
        process="none",
        condition="",
        loglik=loglik,
        aic=12 - 2 * loglik,
        bic=6 * np.log(60) - 2 * loglik,
    )


def test_lives_from_a_degradation():
    life, values, design, (starts, rates), noise = drifting(0.01)
    options = {"path": "linear", "limit": 25, "confidence": LEVEL, "simulations": 40_000}
    shared = {"path": "linear", "confidence": LEVEL, "bounds": "pivotal", "status": "ok"}
    shared |= {"rates": "normal", "process": "none", "condition": "", "note": "beyond the last reading"}
    shares = np.array([0.1, 0.9, *stats.norm.cdf([-1, 1])])
    # The normal tolerance bounds on the values at one age.
    score = (25 - (starts + 7 * rates).mean()) / (starts + 7 * rates).std(ddof=1)
    scores = np.linspace(-1, 3, 2001)
    low, high, below, above = stats.norm.cdf(
        np.interp(shares, stats.nct.sf(score * 12**0.5, 11, scores * 12**0.5), scores)
    )
    bounded = {"conf_low": low, "conf_high": high, "std_error": (above - below) / 2}
    result = life.degradation_forecast(at=7, **options)
    every_column(
        result,
        0.02,
        percent=NAN,
        time=7,
        term="reliability",
        estimate=stats.norm.cdf(score),
        **bounded,
        **shared,
    )
    median = life.degradation_forecast(percent=50, **options).iloc[0]
    assert [median["percent"], median["estimate"]] == approx([50, (25 - starts.mean()) / rates.mean()])

    # Each unit's own line, with the error of least squares where it meets the limit.
    lives = (25 - starts) / rates
    ends = np.c_[np.ones(12), lives]
    errors = np.sqrt(noise * (ends @ np.linalg.inv(design.T @ design) * ends).sum(axis=1)) / rates
    result = life.remaining_life(horizon=np.sort(lives)[5] - 4, **options)
    chance = stats.t.cdf((np.sort(lives)[5] - lives) / errors, 36)
    assert result.pop("crossing_probability").tolist() == approx(chance, abs=0.03)
    assert result.pop("std_error").tolist() == approx(errors, rel=0.05)
    for side, name in ((-1, "conf_low"), (1, "conf_high")):
        assert (result.pop(name) - result["estimate"]).tolist() == approx(
            side * stats.t.ppf(0.9, 36) * errors, rel=0.05
        )
    asked = {"unit": list(range(12)), "term": "remaining_life", "horizon": np.sort(lives)[5] - 4}
    every_column(
        result,
        1e-3,
        **asked,
        estimate=lives - 4,
        past_limit=False,
        last_time=4,
        last_value=values[:, -1],
        **shared,
    )
    pseudo = life.pseudo_lives(path="linear", limit=25)
    every_column(
        pseudo, path="linear", unit=list(range(12)), time=lives, failed=True, count=1, note="beyond the last"
    )


def test_the_weights_of_one_drift():
    found = drifting(0.05)[0].degradation_weights(path="linear", rates="lognormal")
    every_column(found, path="linear", rates="lognormal", process="none", weight=1, status="ok", note="")


SITES = pd.DataFrame({"make": list("AABB"), "hours": [400, 600, 200, 300], "removals": [7, 13, 15, 15]})
TOTALS = {"exposure": "hours", "failures": "removals", "confidence": LEVEL}


def test_a_ranking():
    failures, share = np.array([30, 20]), np.array([1, 2]) / 3
    tests = [
        stats.binomtest(*own, alternative="greater") for own in zip(failures, (50, 50), share, strict=True)
    ]
    low, high = np.transpose([stats.binomtest(own, 50).proportion_ci(LEVEL) for own in failures]) / share
    every_column(
        SITES.life.rank_groups("make", **TOTALS),
        make=["B", "A"],
        rank=[1, 2],
        term="failure_ratio",
        estimate=[1.8, 0.6],
        std_error=stats.binom.std(50, 0.6) / (50 * share),
        conf_low=low,
        conf_high=high,
        confidence=LEVEL,
        bounds="exact",
        p_value=[own.pvalue for own in tests],
        q_value=stats.false_discovery_control([own.pvalue for own in tests]),
        worse=[True, False],
        status="ok",
        note="",
        failures=failures,
        expected=50 * share,
    )


def test_a_regression_of_totals():
    logs, errors = np.log([0.02, 3, 0.06]), np.sqrt([1 / 20, 1 / 20 + 1 / 30, 1 / 30])
    ends = logs + np.outer([0, -Z, Z], errors)
    figures, ratios = np.c_[ends[:, :2], np.exp(ends[:, 2])], np.c_[np.exp(ends[:, :2]), [NAN] * 3]
    loglik, statistic = stats.poisson.logpmf([7, 13, 15, 15], [8, 12, 12, 18]).sum(), 12 * np.log(3) ** 2
    every_column(
        SITES.life.rate_regression("make", dist="poisson", use={"make": "B"}, **TOTALS),
        distribution="poisson",
        condition=["", "", "make=B"],
        term=["intercept", "make[T.B]", "rate"],
        **dict(zip(("estimate", "conf_low", "conf_high"), figures, strict=True)),
        **dict(zip(("ratio", "ratio_low", "ratio_high"), ratios, strict=True)),
        std_error=errors * [1, 1, 0.06],
        confidence=LEVEL,
        bounds="wald",
        statistic=[NAN, statistic, NAN],
        p_value=[NAN, stats.chi2.sf(statistic, 1), NAN],
        status="ok",
        note="",
        n=4,
        failures=50,
        loglik=loglik,
        aic=4 - 2 * loglik,
        bic=2 * np.log(4) - 2 * loglik,
    )


def test_a_backtest_under_a_known_law():
    chart = pd.DataFrame({"month": [1, 2], "shipped": [100, 50], 1: [9, None], 2: [8, 5]})
    law = stats.binom(141, -np.expm1(-0.1))
    every_column(
        lifedata.from_nevada(chart).life.backtest(
            1, "exponential", fixed={"rate": 0.1}, confidence=LEVEL, unit_cost=7
        ),
        cutoff="period 1",
        distribution="exponential",
        period="period 2",
        since=0,
        horizon=1,
        term="failures",
        estimate=law.mean(),
        std_error=law.std(),
        conf_low=law.ppf(0.1),
        conf_high=law.ppf(0.9),
        confidence=LEVEL,
        bounds="prediction",
        cost=7 * law.mean(),
        cost_low=7 * law.ppf(0.1),
        cost_high=7 * law.ppf(0.9),
        actual=13,
        within=True,
        status="ok",
        note="enter service at the start",
        at_risk=141,
    )


def test_a_comparison_of_repairs():
    counts = np.array([[1, 2, 0, 3, 4], [5, 3, 4, 8, 2]])
    log = pd.DataFrame(
        {"make": list("AAAAABBBBB"), "unit": range(10), "lower": 0, "upper": 9, "repairs": counts.ravel()}
    )
    means, errors, test = (
        counts.mean(axis=1),
        counts.std(axis=1) / np.sqrt(5),
        stats.ttest_ind(*counts[::-1], equal_var=False),
    )
    low, high = means * np.exp(np.outer([-1, 1], stats.t.ppf(0.9, 4) * errors / means)) - means
    every_column(
        log.life.compare_mcf("make", confidence=LEVEL),
        make="B",
        reference="A",
        time=9,
        term="mcf_difference",
        estimate=2.4,
        std_error=np.hypot(*errors),
        conf_low=2.4 - np.hypot(low[1], high[0]),
        conf_high=2.4 + np.hypot(high[1], low[0]),
        confidence=LEVEL,
        bounds="robust",
        statistic=test.statistic,
        p_value=test.pvalue,
        status="ok",
        note="",
        at_risk=5,
        reference_at_risk=5,
    )
