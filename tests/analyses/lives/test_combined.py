"""Mixtures of any components, and competing causes, against published fits and a likelihood on scipy."""

import io

import numpy as np
import pandas as pd
import pytest
from oracle import frozen, loglik, numerical_hessian, observe, series
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import integrate, optimize, stats

import lifedata

BOUNDS = ["conf_low", "conf_high"]
# The reported terms of each law, but that its last weight is left out.
TRUTHS = {
    "weibull+weibull": [0.3, 150, 1.5, 2000, 4],
    "lognormal+normal": [0.3, 5, 0.6, 1500, 250],
    "exponential+exponential": [0.4, 1 / 40, 1 / 1500],
    "weibull+never": [0.6, 300, 2],
    "exponential+lognormal+weibull": [0.2, 1 / 30, 0.3, 6, 0.2, 1500, 6],
    "exponential*weibull": [1 / 3000, 1500, 4],
    "weibull*weibull": [1200, 5, 5000, 0.7],
    "exponential*normal": [1 / 3000, 1500, 250],
}
SIZES = {"exponential": 1, "never": 0}


def parts_of(dist, values):
    values, parts = list(values), []
    families = dist.replace("*", "+").split("+")
    for number, family in enumerate(families, 1):
        weight = 1.0
        if "+" in dist:
            weight = values.pop(0) if number < len(families) else 1 - sum(part[0] for part in parts)
        parts.append((weight, family, [values.pop(0) for _ in range(SIZES.get(family, 2))]))
    return parts


def slow_loglik(records, dist, values):
    parts = parts_of(dist, values)
    if "+" in dist:
        return loglik(records, parts)
    laws = [frozen(family, parameters) for _, family, parameters in parts]

    def alive(ages):
        return np.where(ages > 0, np.prod([law.sf(ages) for law in laws], axis=0), 1.0)

    lower, upper, entry = records[["lower", "upper", "entry"]].to_numpy().T
    with np.errstate(all="ignore"):
        density = alive(lower) * sum(law.pdf(lower) / law.sf(lower) for law in laws)
        chance = np.where(lower == upper, density, alive(np.maximum(lower, entry)) - alive(upper))
        return np.log(chance / alive(entry)).sum()


def records_of(dist, censoring="right", size=500, seed=0):
    rng, parts = np.random.default_rng(seed), parts_of(dist, TRUTHS[dist])
    lives = np.array(
        [
            np.full(size, np.inf) if f == "never" else frozen(f, p).rvs(size, random_state=rng)
            for _, f, p in parts
        ]
    )
    if "*" in dist:
        return observe(lives.min(axis=0), censoring, rng)
    chosen = rng.choice(len(parts), size, p=[part[0] for part in parts])
    return observe(lives[chosen, np.arange(size)], censoring, rng)


def free_rows(fit):
    return fit.drop(fit.index[fit["term"].str.startswith("weight")][-1:])


@pytest.mark.parametrize("censoring", ["right", "mixed"])
@pytest.mark.parametrize("dist", TRUTHS)
def test_maximum_and_standard_errors(dist, censoring):
    records = records_of(dist, censoring, size=1500)
    fit = free_rows(records.life.fit(dist, bounds="wald"))
    estimate, error = fit["estimate"].to_numpy(), fit["std_error"].to_numpy()
    assert fit["loglik"].iloc[0] == approx(slow_loglik(records, dist, estimate), abs=1e-7)
    assert fit["loglik"].iloc[0] > slow_loglik(records, dist, TRUTHS[dist])
    assert np.abs((estimate - TRUTHS[dist]) / error).max() < 4
    hessian = numerical_hessian(lambda values: slow_loglik(records, dist, values), estimate, 3e-3 * error)
    assert error == approx(np.sqrt(np.diag(np.linalg.inv(-hessian))), rel=1e-3)


@pytest.mark.parametrize("dist", TRUTHS)
def test_the_verbs_agree_with_the_saved_model(dist):
    life = records_of(dist, size=300).life
    model = lifedata.model(pd.read_csv(io.StringIO(life.fit(dist, bounds=None).to_csv())))
    for result, expected in [
        (life.b_life([1, 30], dist), model.b_life([1, 30])),
        (life.reliability(400, 100, dist), [model.reliability(400, given=100)]),
        (life.hazard(400, dist), [model.hazard(400)]),
        (life.mean_life([0, 400], dist, bounds="wald"), model.mean_life([0, 400])),
    ]:
        assert result["estimate"].to_numpy() == approx(expected, rel=1e-7)
        assert (result["conf_low"] <= result["estimate"]).all()
        assert (result["estimate"] <= result["conf_high"]).all()


@pytest.mark.parametrize(
    ("dist", "values"),
    [
        ("normal*normal", [100, 80, 900, 20]),
        ("normal*gumbel", [1000, 10, 1100, 100]),
        ("lognormal*lognormal", [3, 3, 9, 4]),
        ("weibull*weibull", [1e6, 0.3, 100, 40]),
        ("loglogistic*loglogistic", [10, 0.8, 100, 0.9]),
    ],
)
def test_mean_life_of_competing_causes(dist, values):
    life = series([50, 80]).life
    terms = [f"{term}_{k}" for k, name in enumerate(dist.split("*"), 1) for term in life.fit(name)["term"]]
    laws = [frozen(family, parameters) for _, family, parameters in parts_of(dist, values)]

    def area(function):
        edges = np.concatenate([np.arange(-30, 4), np.arange(4, 7.5, 0.1), np.arange(7.5, 70)])
        return integrate.fixed_quad(
            lambda x: function(np.exp(u := edges[:-1, None] + x * np.diff(edges)[:, None])) * np.exp(u),
            0,
            1,
            n=30,
        )[0] @ np.diff(edges)

    with np.errstate(all="ignore"):
        expected = area(lambda t: laws[0].sf(t) * laws[1].sf(t)) - area(
            lambda t: 1 - laws[0].sf(-t) * laws[1].sf(-t)
        )
    mean = life.mean_life(dist=dist, fixed=dict(zip(terms, values, strict=True)))["estimate"][0]
    assert mean == approx(expected, rel=1e-6)


def test_a_cause_whose_rate_is_best_at_zero():
    dist = "exponential*weibull"
    records = records_of(dist, "complete", size=60, seed=2)
    weibull = records.life.fit()
    assert slow_loglik(records, dist, [1e-6, *weibull["estimate"]]) < weibull["loglik"][0]
    with pytest.raises(lifedata.FitError, match="boundary"):
        records.life.fit(dist)


@pytest.mark.parametrize("seed", range(2))
def test_b_life_bounds_are_the_extremes_of_the_region(seed):
    dist = "exponential*weibull"
    records = records_of(dist, "complete", size=60, seed=seed)
    fit = records.life.fit(dist, bounds=None)
    for bound in records.life.b_life(30, dist).loc[0, BOUNDS]:

        def misfit(free, b30=bound):
            share, shape = 1 / (1 + np.exp(-free[0])), np.exp(free[1])
            hazard = -np.log(0.7)
            return -slow_loglik(
                records, dist, [share * hazard / b30, b30 / ((1 - share) * hazard) ** (1 / shape), shape]
            )

        start = np.log(fit["estimate"][2])
        best = min(optimize.minimize(misfit, [logit, start], method="Nelder-Mead").fun for logit in (-1, 2))
        assert 2 * (fit["loglik"][0] + best) == approx(stats.chi2.ppf(0.9, 1), abs=1e-3)


def test_a_life_that_is_never_reached():
    life = records_of("weibull+never", size=200).life
    weight = life.fit("weibull+never").iloc[0]
    percents = 100 * np.array([weight.conf_low - 0.02, (weight.estimate + weight.conf_high) / 2, 0.999])
    sure, possible, beyond = life.b_life(percents, "weibull+never").itertuples()
    assert sure.conf_high < np.inf
    assert possible.conf_low < possible.estimate == possible.conf_high == np.inf
    assert beyond.conf_low == np.inf or weight.conf_high > 0.999
    final = life.reliability(np.inf, dist="weibull+never").iloc[0]
    assert [final.estimate, final.conf_low] == approx([1 - weight.estimate, 1 - weight.conf_high], abs=1e-5)


def test_components_keep_the_order_in_which_they_were_named():
    life = records_of("weibull+never").life
    usual, turned = life.mixture(["weibull", "never"]), life.mixture(["never", "weibull"])
    assert turned["family"].tolist() == ["never", "weibull", "weibull", "weibull"]
    assert turned[["estimate", *BOUNDS]].to_numpy() == approx(
        usual[["estimate", *BOUNDS]].to_numpy()[[3, 0, 1, 2]]
    )
    assert lifedata.model(turned).reliability(200) == approx(lifedata.model(usual).reliability(200))


def test_fixed_parameters_and_weights():
    life = records_of("weibull+weibull").life
    fit = life.fit("weibull+weibull", bounds=None).set_index("term")
    for term in ("shape_1", "scale_2", "weight_1"):
        held = life.fit("weibull+weibull", fixed={term: fit["estimate"][term]}, bounds="wald")
        assert held["estimate"].tolist() == approx(fit["estimate"].tolist(), rel=1e-5)


@pytest.mark.parametrize("dist", ["weibull+weibull", "exponential*normal"])
def test_counts_groups_row_order_and_unit_change_nothing(dist):
    counted = records_of(dist, size=400).assign(count=lambda df: 1 + df.index % 3)
    alone = counted.life.b_life(10, dist)[["estimate", *BOUNDS]]
    repeated = counted.loc[counted.index.repeat(counted["count"])].assign(count=1, g=1)
    repeated[["lower", "upper"]] *= 1e6
    frame = pd.concat([records_of(dist, size=90, seed=5).assign(g=0), repeated]).sample(
        frac=1, random_state=0
    )
    together = frame.life.b_life(10, dist, by="g")[["estimate", *BOUNDS]]
    assert_frame_equal(together[1:].reset_index(drop=True) / 1e6, alone, rtol=1e-5)


@pytest.mark.parametrize("dist", ["lognormal+normal", "weibull+never", "exponential*weibull"])
def test_calibrated_bounds_come_near_the_others_in_a_large_sample(dist):
    life = records_of(dist, size=200).life
    usual = life.reliability(300, dist=dist)
    calibrated = life.reliability(300, dist=dist, bounds="calibrated", simulations=299)
    assert calibrated[BOUNDS].to_numpy() == approx(usual[BOUNDS].to_numpy(), abs=0.5 * usual["std_error"][0])


ONE_WEIBULL = series(1000 * stats.weibull_min.ppf((np.arange(60) + 0.5) / 60, 2))
TIES = series([2, (8, 9), (9, 5), (20, 10)], [(20, 75)])


@pytest.mark.parametrize(
    ("records", "dist"),
    [
        (ONE_WEIBULL, "weibull+never"),
        (ONE_WEIBULL, "exponential+exponential"),
        (ONE_WEIBULL, "exponential*exponential"),
        (ONE_WEIBULL, "weibull*weibull"),
        (TIES, "weibull+weibull"),
        (TIES, "normal+lognormal"),
        (TIES, "weibull*weibull"),
        (series([5, 9, 30]), "weibull+weibull+weibull"),
    ],
)
def test_no_interior_maximum_is_never_ok(records, dist):
    with pytest.raises(lifedata.FitError) as raised:
        records.life.fit(dist)
    assert raised.value.status in ("boundary", "no_maximum")


def test_a_chance_cluster_is_called_doubtful(public_data):
    assert "may be chance" in public_data("nist_weibull").life.mixture()["note"][0]
    assert "may be chance" not in public_data("armature_bars").life.mixture()["note"][0]


@pytest.mark.parametrize(
    ("name", "dist", "expected", "height"),
    [
        ("armature_bars", "weibull+weibull", [0.25739, 69.660, 0.82342, 330.341, 4.80520], -274.77096),
        ("armature_bars", "exponential+normal", [0.26145, 1 / 72.423, 304.945], -275.54718),
        ("ic_lfp", "weibull+never", [0.00674445, 28.3672, 0.495976], -293.0329),
        ("aircon_proschan", "exponential+exponential", [0.4298, 1 / 46.51, 1 / 128.29], -1175.6123),
    ],
)
def test_published_mixtures(public_data, name, dist, expected, height):
    fit = free_rows(public_data(name).life.fit(dist, bounds=None))
    assert fit["estimate"].tolist()[: len(expected)] == approx(
        expected, rel=2e-4 if "aircon" in name else 3e-5
    )
    assert fit["loglik"].iloc[0] == approx(height, abs=5e-5)


@pytest.mark.parametrize(
    ("dist", "message"),
    [
        ("weibull+gamma", "Each part"),
        ("weibull*never", "Each part"),
        ("weibull+", "Each part"),
        ("never+never", "more than once"),
        ("weibull+weibull*normal", "Use one"),
        ("normal+normal+normal+normal", "two or three"),
    ],
)
def test_names_that_do_not_combine(dist, message):
    with pytest.raises(ValueError, match=message):
        ONE_WEIBULL.life.fit(dist)
