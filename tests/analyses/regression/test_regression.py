"""Formulas, known terms and refusals of `regression`, on simulated records."""

import numpy as np
import pandas as pd
import pytest
from outside import Likelihood, same
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import lifedata

OVEN = lifedata.datasets.load("simulated_oven_test")
HEAT = {"stress": {"celsius": "arrhenius"}}
RANDOM = np.random.default_rng(0)
VOLTS = pd.DataFrame(
    {"volts": np.repeat([100, 200, 300], 8), "lot": list("12") * 12, "load": RANDOM.uniform(1, 2, 24)}
)
VOLTS["hours"] = 3000 * np.exp(-VOLTS["volts"] / 150 + RANDOM.normal(0, 0.3, 24))
FIGURES = ["estimate", "std_error", "conf_low", "conf_high"]


def median(frame, formula, **use):
    result = frame.life.regression(formula, dist="lognormal", use=use, percent=50, bounds=None)
    return result.query("term == 'b_life'")["estimate"].tolist()


def by_least_squares(columns, at):
    design = np.column_stack([np.ones(24), *columns])
    return np.exp(np.array([1, *at]) @ np.linalg.lstsq(design, np.log(VOLTS["hours"]), rcond=None)[0])


V, LOAD, SECOND = VOLTS["volts"].to_numpy(float), VOLTS["load"].to_numpy(), VOLTS["lot"] == "2"


@pytest.mark.parametrize(
    "dtype", ["int16", "uint16", "Int16", "int16[pyarrow]", "float16", "object", "int64"]
)
@pytest.mark.parametrize(
    ("formula", "transform"),
    [
        ("I(volts**2)", np.square),
        ("I(volts**8)", lambda v: (v / 100) ** 8),
        ("I((volts - 250)**2)", lambda v: (v - 250) ** 2),
        ("I(volts**-1)", np.reciprocal),
    ],
)
def test_numbers_of_any_dtype(dtype, formula, transform):
    expected = by_least_squares([transform(V)], [transform(50.5)])
    assert median(VOLTS.astype({"volts": dtype}), formula, volts=50.5) == approx([expected])


@pytest.mark.parametrize(
    "formula",
    [
        "center(volts)",
        "scale(volts)",
        "I(volts / volts.max())",
        "poly(volts, 1)",
        "1 + volts",
        "~ `volts`",
        "{volts / 2}",
    ],
)
def test_statistics_are_those_of_the_data(formula):
    expected = [by_least_squares([V], [own]) for own in (50, 80)]
    assert median(VOLTS, formula, volts=[50, 80]) == approx(expected)


@pytest.mark.parametrize(
    "formula",
    ["I(volts - volts.mean())", "I(volts / np.std(volts))", "I(volts - volts.min())", "I(volts.rank())"],
)
def test_a_statistic_that_use_would_change_is_refused(formula):
    with pytest.raises(ValueError, match="center"):
        median(VOLTS, formula, volts=50)
    assert VOLTS.life.regression(formula, bounds=None)["status"][0] == "ok"


@pytest.mark.parametrize(
    "formula",
    [
        "1/volts",
        "volts**2",
        "volts^2",
        "volts + volts**2",
        "log(volts)**2",
        "2*volts",
        "volts - 100",
        "volts/load",
        "volts - load",
        "log(volts) - log(load)",
        "(volts + 273)/load",
        "-volts + load",
        "volts - 1",
    ],
)
def test_arithmetic_between_terms_is_refused(formula):
    with pytest.raises(ValueError, match=r"I\("):
        VOLTS.life.regression(formula)


@pytest.mark.parametrize(
    ("formula", "columns", "at"),
    [
        ("volts * load", [V, LOAD, V * LOAD], [50, 1, 50]),
        ("(volts + load)**2", [V, LOAD, V * LOAD], [50, 1, 50]),
        ("volts * load - volts:load", [V, LOAD], [50, 1]),
        ("load + lot/volts", [LOAD, SECOND, V, SECOND * V], [1, 1, 50, 50]),
    ],
)
def test_the_algebra_of_terms_still_serves(formula, columns, at):
    use = {name: value for name, value in {"volts": 50, "load": 1, "lot": "2"}.items() if name in formula}
    assert median(VOLTS, formula, **use) == approx([by_least_squares(columns, at)])


@pytest.mark.parametrize(
    ("column", "value"),
    [
        (VOLTS["lot"].astype("string[pyarrow]"), "2"),
        (VOLTS["lot"].convert_dtypes(dtype_backend="pyarrow"), "2"),
        (pd.Categorical(VOLTS["lot"], ["3", "2", "1"]), "2"),
        (pd.Categorical(VOLTS["lot"].astype(int)), 2),
        (pd.Categorical(VOLTS["lot"].astype(float)), 2),
        (SECOND.astype("boolean"), True),
    ],
)
def test_categories_of_any_dtype(column, value):
    frame, expected = VOLTS.assign(lot=column), [by_least_squares([V, SECOND], [50, 1])]
    assert median(frame, "volts + lot", volts=50, lot=value) == approx(expected)
    assert median(frame.set_index("lot"), "volts + lot", volts=50, lot=value) == approx(expected)
    with pytest.raises(lifedata.DataError, match="do not hold"):
        median(frame, "volts + lot", volts=50, lot="9")


def test_whole_numbers_as_levels_keep_their_names():
    result = VOLTS.life.regression("C(volts)", dist="lognormal", use={"volts": 200}, percent=50)
    assert result["term"][1:3].tolist() == ["C(volts)[T.200]", "C(volts)[T.300]"]
    assert result["estimate"][5] == approx(stats.gmean(VOLTS["hours"][8:16]))


@pytest.mark.parametrize(
    ("name", "convert"),
    [("Temp (F)", lambda c: 1.8 * c + 32), ("Temp (K)", lambda c: c + 273.15), ("degC", same)],
)
def test_scales_of_temperature(name, convert):
    frame = OVEN.assign(**{name: convert(OVEN["celsius"])}).drop(columns="celsius")
    assert frame.life.regression(stress={name: "arrhenius"})["estimate"][:2].tolist() == approx(
        [-19.3869701382, 0.8932402057]
    )


def test_a_known_activation_energy():
    """From R's survreg with an offset."""
    result = OVEN.life.regression(**HEAT, fixed={"activation_ev": 0.7}, use={"celsius": 55}, bounds="wald")
    assert result["estimate"][:3].tolist() == approx([-13.48788331479, 0.7, 2.02596314809])
    assert result["std_error"][:3].tolist() == approx([0.09066653811, 0, 2.02596314809 * 0.13445030622])
    assert result.loc[0, ["loglik", "aic"]].tolist() == approx([-260.10308667554, 524.20617335108])
    assert result.loc[1, ["conf_low", "conf_high", "bounds"]].tolist() == [0.7, 0.7, "fixed"]
    assert result["p_value"][:3].isna().all()
    factor = np.exp(0.7 * 11604.518 * (1 / 328.15 - 1 / 398.15))
    assert result.iloc[-1][FIGURES].tolist() == approx([factor, 0, factor, factor])


def test_one_temperature_serves_when_the_energy_is_known():
    hottest, factor = OVEN.query("celsius == 125"), np.exp(0.7 * 11604.518 * (1 / 328.15 - 1 / 398.15))
    result = hottest.life.regression(**HEAT, fixed={"activation_ev": 0.7}, use={"celsius": 55})
    assert result.loc[4, FIGURES].tolist() == approx(
        (factor * hottest.life.b_life(10).loc[0, FIGURES]).tolist()
    )
    assert "cannot show a change of shape" in result["note"][3]


@pytest.mark.parametrize(
    "known", ["intercept", "volts", "sigma", "intercept load", "intercept volts load", "volts load sigma"]
)
def test_any_terms_may_be_known(known):
    values = {"intercept": 8.2, "volts": -0.006, "load": -0.1, "sigma": 0.4}
    fixed = {term: values[term] for term in known.split()}
    free = [term for term in values if term not in fixed]
    # The search is on terms of order 1.
    backs = {"intercept": same, "volts": lambda own: own / 100, "load": same, "sigma": np.exp}

    def loglik(at):
        own = fixed | {term: backs[term](value) for term, value in zip(free, at, strict=True)}
        mu = own["intercept"] + own["volts"] * V + own["load"] * LOAD
        return stats.lognorm.logpdf(VOLTS["hours"], own["sigma"], scale=np.exp(mu)).sum()

    outside = Likelihood(
        loglik, [{"intercept": 8, "volts": -0.6, "load": 0, "sigma": -1}[term] for term in free]
    )
    expected = outside.columns(
        [(lambda at, k=k: at[k], backs[term]) for k, term in enumerate(free)], 0.9, "lr"
    )
    result = VOLTS.life.regression("volts + load", dist="lognormal", fixed=fixed).set_index("term")
    np.testing.assert_allclose(result.loc[free, FIGURES].T, [expected[name] for name in FIGURES], rtol=2e-4)
    assert result.loc[list(fixed), "estimate"].to_dict() == fixed
    assert result.iloc[0][["loglik", "aic", "bic"]].to_dict() == approx(outside.criteria(24))


def test_many_terms_against_least_squares():
    frame = VOLTS.assign(rig=list("abcdefgh") * 3, count=[1, 2] * 12)
    design = np.column_stack([np.ones(24), pd.get_dummies(frame["rig"]).iloc[:, 1:], V]).astype(float)
    weighted, logs = design.T * frame["count"].to_numpy(), np.log(frame["hours"].to_numpy())
    effects = np.linalg.solve(weighted @ design, weighted @ logs)
    variance = np.average((logs - design @ effects) ** 2, weights=frame["count"])
    errors = np.sqrt(variance * np.diag(np.linalg.inv(weighted @ design)))
    reach = errors * np.sqrt(36 * np.expm1(stats.chi2.ppf(0.9, 1) / 36))
    result = pd.concat([frame.assign(site=1), frame.assign(site=2)]).life.regression(
        "rig + volts", dist="lognormal", by="site"
    )
    np.testing.assert_allclose(
        result[FIGURES][11:20].T, [effects, errors, effects - reach, effects + reach], rtol=1e-5
    )


def test_many_terms_and_few_share_the_test_of_shape(monkeypatch):
    frame = pd.concat([VOLTS, VOLTS.assign(hours=VOLTS["hours"][::-1].to_numpy())]).assign(
        rig=list("abcdefgh") * 6
    )
    many = frame.life.regression("rig", bounds="wald")
    monkeypatch.setattr("lifedata.inference.laws.regression._FEW_TERMS", 99)
    assert_frame_equal(many, frame.life.regression("rig", bounds="wald"), rtol=1e-6)
    assert many["p_value"].iloc[-1] > 0


@pytest.mark.parametrize("dist", ["weibull", "cox"])
@pytest.mark.parametrize(
    ("frame", "formula", "words"),
    [
        (VOLTS.assign(failed=VOLTS["lot"] == "1"), "volts + lot", "No unit failed at lot=2, so"),
        (VOLTS.assign(failed=VOLTS["lot"] == "2"), "volts + lot", "No unit failed at lot=1, so"),
        (VOLTS.assign(failed=V == 200), "C(volts)", "at volts=100; volts=300, so"),
        (VOLTS.assign(failed=(V > 100) | SECOND), "C(volts) * lot", "at volts=100, lot=1, so"),
        (VOLTS.assign(kv=V / 1000), "volts + load + kv", "columns of 'volts', 'kv' are collinear"),
        (
            VOLTS.assign(both=V + LOAD),
            "volts + lot + load + both",
            "of 'volts', 'load', 'both' are collinear",
        ),
        (VOLTS.assign(load=3.0), "volts + load", "'load' is the same in every row"),
        (VOLTS.assign(failed=False), "volts", "No unit failed."),
    ],
)
def test_refusals_name_the_cause(frame, formula, words, dist):
    with pytest.raises(lifedata.FitError) as caught:
        frame.life.regression(formula, dist=dist)
    assert words in str(caught.value)


def test_each_group_has_its_own_cause_and_no_numbers():
    sites = [VOLTS.assign(failed=True), VOLTS.assign(failed=~SECOND), VOLTS.assign(failed=False)]
    with pytest.warns(lifedata.FitWarning):
        result = pd.concat(sites, keys=list("abc"), names=["site", None]).life.regression(
            "lot", by="site", fixed={"shape": 2}
        )
    assert [note[:24] for note in result["note"][::3]] == ["", "No unit failed at lot=2,", "No unit failed."]
    assert result[FIGURES][3:].isna().all(axis=None)


@pytest.mark.parametrize(
    ("fixed", "words"),
    [
        ({"scale": 1}, "'intercept'"),
        ({"activation": 1}, "Did you mean 'activation_ev'"),
        ({"activation_ev": np.nan}, "finite"),
        (0.7, "must map"),
    ],
)
def test_bad_known_terms(fixed, words):
    with pytest.raises(ValueError, match=words):
        OVEN.life.regression(**HEAT, fixed=fixed)


def test_a_factor_is_blamed_before_a_measurement():
    frame = pd.DataFrame({"hours": [10, 20, 30, 40, 50, 60, 60, 60], "failed": [1] * 5 + [0] * 3})
    frame = frame.assign(load=[1, 4, 2, 5, 3, 1.5, 2.5, 3.5], supplier=list("aaaaabbb"))
    with pytest.raises(lifedata.FitError, match="No unit failed at supplier=b,"):
        frame.life.regression("load + supplier")


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("volts", {"percent": 5}, "need use="),
        ("volts", {"at": 5}, "need use="),
        ("I(volts.clip(upper=volts.max()))", {"use": {"volts": 400}}, "statistic of a column"),
        ("I(volts.clip(lower=volts.min()))", {"use": {"volts": 50}}, "statistic of a column"),
        ("volts + log(load) + volts / load", {}, "do no arithmetic"),
        ("volts + log(load) - lot", {}, "do no arithmetic"),
        (None, {"stress": {"volts": "eyring"}, "dist": "normal"}, "for log life"),
    ],
)
def test_options_that_would_be_passed_over_are_refused(formula, options, words):
    with pytest.raises(ValueError, match=words):
        VOLTS.life.regression(formula, **options)


def test_a_series_serves_as_use_and_as_fixed():
    plain = OVEN.life.regression(**HEAT, use={"celsius": 50}, fixed={"shape": 2})
    assert_frame_equal(
        OVEN.life.regression(**HEAT, use=pd.Series({"celsius": 50}), fixed=pd.Series({"shape": 2})), plain
    )
    assert set(plain["note"]) == {""}


def test_bic_of_a_single_unit():
    found = pd.DataFrame({"hours": [50.0], "load": [2]}).life.regression(
        "load", dist="exponential", fixed={"load": 0}, count=False
    )
    assert found["bic"][0] == approx(2 * (np.log(50) + 1))
