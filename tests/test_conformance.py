"""What must hold for every verb and every plan, on simulated records."""

import inspect
from dataclasses import dataclass, field
from functools import cache

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import lifedata
import lifedata.dask
from lifedata import plan

STRETCH = 1000.0  # the change of time unit
FIGURES = ["estimate", "std_error", "conf_low", "conf_high"]


@cache
def records(kind):
    random, lots = np.random.default_rng(5), []
    for lot in "ab":
        if kind == "readings":
            ages, units = np.tile(np.arange(5.0), 8), np.arange(8).repeat(5)
            wear = (
                random.normal(10, 1, 8)[units]
                + random.normal(2, 0.3, 8)[units] * ages
                + random.normal(0, 0.1, 40)
            )
            lots.append(pd.DataFrame({"unit": units, "age": ages, "wear": wear, "lot": lot}))
        elif kind == "totals":
            load, ages = np.tile([1.0, 2, 3], 10), random.uniform(5, 50, 30)
            removals = random.poisson(0.1 * ages * load * random.gamma(3, 1 / 3, 30))
            lots.append(pd.DataFrame({"age": ages, "removals": removals, "load": load, "lot": lot}))
        elif kind == "repairs":
            ages = np.c_[np.sort(9 * random.random((6, 3)) ** 0.7), random.uniform(9, 12, 6)].ravel()
            lots.append(
                pd.DataFrame(
                    {"unit": np.arange(6).repeat(4), "age": ages, "repairs": [1, 1, 1, 0] * 6, "lot": lot}
                )
            )
        else:
            load = np.tile([1.0, 2, 3], 20)
            lives, stops = 12 * random.weibull(5, 60) / load**0.1, random.uniform(8, 20, 60)
            if kind == "mixed":
                lives[:20] = random.exponential(0.5, 20)
            cause = np.where(lives < stops, random.choice(["seal", "shaft"], 60), "")
            lots.append(
                pd.DataFrame(
                    {
                        "age": np.minimum(lives, stops),
                        "failed": lives < stops,
                        "load": load,
                        "cause": cause,
                        "lot": lot,
                    }
                )
            )
    frame = pd.concat(lots, ignore_index=True)
    return frame.assign(site=frame["unit"] % 2) if kind == "repairs" else frame


@dataclass
class Case:
    verb: str
    options: dict = field(default_factory=dict)  # none of them the default
    ages: dict = field(default_factory=dict)  # the options that are ages
    kind: str = "lives"
    parameters: int = 0

    def __str__(self):
        return "-".join(
            [
                self.verb,
                *(
                    str(self.options[key])
                    for key in ("dist", "bounds", "method", "pool")
                    if key in self.options
                ),
                *["prior"] * ("prior" in self.options),
            ]
        )

    @property
    def keywords(self):
        return inspect.signature(getattr(records(self.kind).life, self.verb)).parameters

    def __call__(self, frame=None, stretch=1.0, **more):
        frame = records(self.kind).query("lot == 'a'") if frame is None else frame
        ages = {name: np.multiply(own, stretch).tolist() for name, own in self.ages.items()}
        return getattr(frame.assign(age=frame["age"] * stretch).life, self.verb)(**self.options | ages | more)


DRAWN = {"simulations": 400, "seed": 3}
DRIFT = {"path": "linear", "limit": 25}
TOTALS = {"exposure": "age", "failures": "removals"}
CASES = [
    Case("fit", {"dist": "lognormal"}, parameters=2),
    Case("fit", {"dist": "gamma", "bounds": "wald"}, parameters=2),
    Case("fit", {"method": "rrx", **DRAWN}),
    Case("fit_weibull", {"fixed": {"shape": 4}}, parameters=1),
    Case("b_life", {"percent": [1, 20], "bounds": "wald"}),
    Case("b_life", {"percent": 5, "bounds": "calibrated", **DRAWN}),
    Case("b_life", {"percent": [1, 20], "bounds": "posterior"}),
    Case("fit", {"dist": "lognormal", "bounds": "posterior"}, parameters=2),
    Case("fit", {"prior": {"shape": (2, 6)}}),
    Case("hazard", {"dist": "frechet", "bounds": "auto"}, {"at": [9]}),
    Case("fit", {"by": "load", "pool": "shape"}),
    Case("reliability", {"by": "load", "pool": "partial"}, {"at": 9}),
    Case("chi2_bounds", {"by": "load", "pool": "partial", **TOTALS}, kind="totals"),
    Case("rank_groups", {"by": "load", "fdr": 0.1}),
    Case("rate_regression", {"formula": "load", "use": {"load": 2}, **TOTALS}, kind="totals", parameters=3),
    Case("reliability", {"dist": "loglogistic"}, {"at": [8, 12], "given": 5}),
    Case("hazard", {"dist": "normal"}, {"at": [9]}),
    Case("mean_life", {"dist": "gumbel"}, {"given": [0, 7]}),
    Case("chi2_bounds", {"terminated": "failure", "percent": 5}, {"at": 3}),
    Case("kaplan_meier", {}, {"at": [8, 11]}),
    Case("kaplan_meier", {"bounds": "wald"}),
    Case("life_table", {}, {"bins": [8, 11, 20]}),
    Case("gof", {"dist": "lognormal", "simulations": 39, "seed": 3}),
    Case("compare", {"dists": ["lognormal", "weibull"], "criterion": "bic"}, parameters=2),
    Case("compare_groups", {"by": "load", "dist": "lognormal", "simulations": 39}),
    Case("mixture", {"bounds": "wald"}, kind="mixed", parameters=4),
    Case("membership", {"components": "lognormal+weibull"}, kind="mixed"),
    Case("mixture_test", {"null": "exponential", "simulations": 19}, kind="mixed"),
    Case("failure_modes", {"percent": 5, "bounds": "wald"}, {"at": 9}),
    Case("forecast", {"unit_cost": 3, **DRAWN}, {"horizon": [2, 4], "warranty": 15}),
    Case("regression", {"formula": "log(load)", "use": {"load": 0.5}}, {"at": 9}, parameters=3),
    Case(
        "regression",
        {"stress": {"load": "exponential"}, "fixed": {"slope": -0.1}, "bounds": "wald"},
        parameters=2,
    ),
    Case("regression", {"formula": "load", "prior": {"load": (-0.2, 0.1)}}),
    Case("regression", {"formula": "load", "dist": "cox"}, parameters=1),
    Case("records", {"count": False}),
    Case("mcf", {}, {"at": [4, 8]}, "repairs"),
    Case("failure_flow", {}, {"bins": [0, 5, 9]}, "repairs"),
    Case("compare_mcf", {"by": "site"}, {"at": [4, 8]}, "repairs"),
    Case("forecast", {"per_period": True, **DRAWN}, {"horizon": [2, 4]}),
    Case("trend_test", {"unit": False}, kind="repairs"),
    Case("growth", {}, {"at": 7}, "repairs"),
    Case("growth", {"bounds": "wald"}, kind="repairs"),
    Case("degradation", {"path": "linear", **DRAWN}, kind="readings", parameters=6),
    Case("degradation_forecast", {**DRIFT, "percent": 20, **DRAWN}, {"at": 7}, "readings"),
    Case("remaining_life", DRIFT | DRAWN, {"horizon": 3}, "readings"),
    Case("degradation_weights", {"path": "linear", "rates": "auto", "process": "auto"}, kind="readings"),
    Case("pseudo_lives", DRIFT, kind="readings"),
]
BOUNDED = [case for case in CASES if "confidence" in case.keywords]
GROUPED = [case for case in CASES if "by" not in case.options and case.verb not in ("records", "membership")]
each = pytest.mark.parametrize


def test_no_verb_is_left_out():
    verbs = {name for name, _ in inspect.getmembers(type(records("lives").life), callable) if name[0] != "_"}
    assert verbs - {case.verb for case in CASES} == {"backtest", "explain", "fitted", "plot", "report"}


@each("case", BOUNDED, ids=str)
def test_bounds(case):
    narrow, wide = case(confidence=0.6), case(confidence=0.9)
    lower, upper = (case(confidence=0.8, sides=sides) for sides in ("lower", "upper"))
    free = narrow["estimate"].notna() & (narrow["bounds"] != "fixed")
    ladder = np.array(
        [wide["conf_low"], narrow["conf_low"], narrow["estimate"], narrow["conf_high"], wide["conf_high"]]
    )
    assert (np.diff(ladder[:, free], axis=0) >= 0).all()
    assert ((ladder[4] - ladder[0] > ladder[3] - ladder[1]) & (ladder[3] > ladder[1]))[free].all()
    assert [set(own["confidence"]) for own in (narrow, lower)] == [{0.6}, {0.8}]
    for one_sided, end in ((lower, "conf_low"), (upper, "conf_high")):
        np.testing.assert_allclose(one_sided[["estimate", end]], narrow[["estimate", end]], rtol=1e-6)
    # The open side is the quantity's natural limit.
    assert set(upper["conf_low"][free]) <= {-np.inf, -1, 0}
    assert set(lower["conf_high"][free]) <= {
        1,
        np.inf,
        *(lower["at_risk"] if case.verb == "forecast" else ()),
    }
    if "bounds" in case.keywords:
        bare = case(bounds=None)
        np.testing.assert_allclose(bare["estimate"], narrow["estimate"], rtol=1e-9)
        assert bare[["conf_low", "conf_high", "confidence"]].isna().all(axis=None)


@each("case", [case for case in CASES if case.parameters], ids=str)
def test_information_criteria(case):
    result = case()
    evidence = (
        "readings" if "readings" in result else "failures" if case.options.get("dist") == "cox" else "n"
    )
    np.testing.assert_allclose(result["aic"], 2 * case.parameters - 2 * result["loglik"])
    np.testing.assert_allclose(
        result["bic"], case.parameters * np.log(result[evidence]) - 2 * result["loglik"]
    )


AGE_TERMS = {"scale", "b_life", "b_life_without", "mean_life", "mtbf", "remaining_life"}
RATE_TERMS = {"rate", "hazard", "failure_flow", "rate_mean", "rate_sd"}
AGE_COLUMNS = {
    "age",
    "time",
    "given",
    "horizon",
    "since",
    "start",
    "end",
    "exposure",
    "last_time",
    "lower",
    "upper",
    "entry",
}


@each("case", CASES, ids=str)
def test_a_change_of_time_unit(case):
    expected, shift = case(), np.log(STRETCH) * (-1 if case.verb == "rate_regression" else 1)
    for name in expected.columns:
        if name in AGE_COLUMNS or name in ("density", "hazard"):
            expected[name] *= STRETCH if name in AGE_COLUMNS else 1 / STRETCH
    if "term" in expected:
        term = expected["term"]
        power = term.isin(AGE_TERMS).astype(int) - term.isin(RATE_TERMS)
        expected[FIGURES] = expected[FIGURES].mul(STRETCH**power, axis=0)
        expected.loc[term.isin(["mu", "intercept"]), ["estimate", "conf_low", "conf_high"]] += shift
        if case.verb == "rate_regression":
            expected.loc[term == "intercept", ["ratio", "ratio_low", "ratio_high"]] /= STRETCH
    if {"loglik", "failures"} <= {*expected} and case.options.get("dist") != "cox" and case.kind != "totals":
        expected["loglik"] -= expected["failures"] * np.log(STRETCH)
        for name in {"aic", "aicc", "bic"} & set(expected):
            expected[name] += 2 * expected["failures"] * np.log(STRETCH)
    assert_frame_equal(case(stretch=STRETCH), expected, rtol=1e-5, atol=1e-12)


@each("case", [*GROUPED, *(case for case in CASES if case.verb == "membership")], ids=str)
def test_grouped_equals_separate(case):
    frame = records(case.kind)
    together = case(frame.sample(frac=1, random_state=1), by="lot")
    together = together.sort_index() if case.verb == "membership" else together
    apart = pd.concat([case(rows).assign(lot=lot) for lot, rows in frame.groupby("lot")], ignore_index=True)
    assert_frame_equal(together, apart[together.columns], rtol=1e-6, check_dtype=False)


SUMMED = ("fit", "fit_weibull", "b_life", "reliability", "hazard", "mean_life", "chi2_bounds", "records")


@each("by", [None, "lot"])
@each("case", CASES, ids=str)
def test_dask_equals_pandas_or_says_that_it_cannot(case, by):
    frame = records(case.kind)
    options = ({"confidence": 0.7, "sides": "lower"} if case in BOUNDED else {}) | ({"by": by} if by else {})
    spread = dd.from_pandas(frame, npartitions=3)
    needs_rows = case.options.get("bounds", "lr") not in ("lr", "wald") or {"method", "prior"} & {
        *case.options
    }
    whole = "by" in case.options or case.verb in (
        "failure_modes",
        "regression",
        "rate_regression",
    )
    if whole or not (by or case.verb in SUMMED and not needs_rows):
        with pytest.raises(NotImplementedError, match="compute"):
            case(spread, **options)
        return
    found, expected = case(spread, **options), case(frame, **options)
    found = found if isinstance(found, pd.DataFrame) else found.compute()
    assert_frame_equal(found.sort_index().astype(expected.dtypes), expected, rtol=1e-5)


WORN = lifedata.Weibull(scale=100, shape=3)
# Each plan with its options; a value of one that asks for more; and the column that must then grow.
PLANS = [
    (
        "demonstration",
        {"reliability": 0.9, "confidence": 0.8, "shape": 2, "life": 50, "duration": 80},
        {"confidence": 0.95},
        "units",
    ),
    (
        "mtbf_demonstration",
        {"mtbf": 50, "confidence": 0.8, "true_mtbf": 90},
        {"confidence": 0.95},
        "total_time",
    ),
    (
        "assurance",
        {"prior": (0.8, 0.99), "reliability": 0.95, "confidence": 0.8},
        {"confidence": 0.95},
        "units",
    ),
    ("binomial_bounds", {"units": 20, "failures": 3, "confidence": 0.8}, {"confidence": 0.95}, "conf_high"),
    ("acceptance", {"good": 0.95, "bad": 0.8, "consumer_risk": 0.2}, {"consumer_risk": 0.05}, "units"),
    ("mtbf_acceptance", {"good": 90, "bad": 40, "producer_risk": 0.2}, {"producer_risk": 0.05}, "total_time"),
    ("repair_acceptance", {"good": 4, "bad": 9, "producer_risk": 0.2}, {"producer_risk": 0.05}, "repairs"),
    (
        "sequential",
        {"good": 0.95, "bad": 0.8, "consumer_risk": 0.2},
        {"consumer_risk": 0.05},
        "expected_if_good",
    ),
    (
        "sequential_mtbf",
        {"good": 90, "bad": 40, "max_time": 300, "producer_risk": 0.2},
        {"producer_risk": 0.05},
        "expected_if_bad",
    ),
    (
        "two_stage",
        {"first_time": 50, "second_time": 120, "good": 90, "bad": 40},
        {"second_time": 200},
        "true_producer_risk",
    ),
    (
        "proportion_precision",
        {"reliability": 0.8, "width": 0.2, "confidence": 0.8},
        {"confidence": 0.95},
        "exact_units",
    ),
    (
        "life_test",
        {"model": WORN, "duration": 90, "units": 20, "confidence": 0.8, "simulations": 40},
        {"confidence": 0.95},
        "true_ratio",
    ),
    ("replacement", {"model": WORN, "planned_cost": 1, "failure_cost": 4}, {"failure_cost": 9}, "saving"),
    ("economic_life", {"price": 500, "upkeep": 3}, {"price": 900}, "life"),
    (
        "arrhenius",
        {"test_celsius": 90, "use_celsius": 40, "activation_ev": 0.7},
        {"test_celsius": 120},
        "acceleration",
    ),
    ("ten_degree_rule", {"test_celsius": 90, "use_celsius": 40}, {"test_celsius": 120}, "acceleration"),
    ("inverse_power", {"test": 3, "use": 2, "exponent": 2}, {"exponent": 3}, "acceleration"),
    ("mixed_duty", {"shares": [0.5, 0.5], "severities": [1, 2], "test": 3}, {"test": 4}, "acceleration"),
]
TIMES = {
    "life",
    "b_life",
    "mean_life",
    "duration",
    "mtbf",
    "true_mtbf",
    "total_time",
    "first_time",
    "second_time",
    "max_time",
    "age",
}
TIMES_OF_MTBF = {
    "good",
    "bad",
    "accept_intercept",
    "reject_intercept",
    "slope",
    "expected_if_good",
    "expected_if_bad",
}
IN_TIME = ("mtbf_acceptance", "repair_acceptance", "sequential_mtbf", "two_stage")


def test_no_plan_is_left_out():
    about_a_plan, of_one_row = (
        {"decide", "decision_table", "operating_characteristic"},
        {"accelerated_test", "machine_bound", "typical_scatter"},
    )
    assert set(plan.__all__) - {name for name, *_ in PLANS} == about_a_plan | of_one_row


@each(("name", "options", "more", "column"), PLANS, ids=[name for name, *_ in PLANS])
def test_plans(name, options, more, column):
    call = getattr(plan, name)
    first, second = call(**options), call(**options | more)
    assert second[column][0] > first[column][0]
    listed = call(**options | {key: [options[key], value] for key, value in more.items()})
    assert_frame_equal(listed, pd.concat([first, second], ignore_index=True))
    if name != "economic_life":  # its upkeep is in a power of time
        times = TIMES | (TIMES_OF_MTBF if name in IN_TIME else set())
        stretched = {key: value * STRETCH if key in times else value for key, value in options.items()}
        stretched |= {"model": lifedata.Weibull(scale=100 * STRETCH, shape=3)} if "model" in options else {}
        factors = {
            key: STRETCH if key in times else 1 / STRETCH
            for key in first
            if key in times or key.endswith("_rate")
        }
        assert_frame_equal(
            call(**stretched),
            first.assign(**{key: first[key] * by for key, by in factors.items()}),
            rtol=1e-5,
        )
    if "plan" in first:
        curve = plan.operating_characteristic(first)
        accepted = curve["accept_probability"][:: -1 if name == "repair_acceptance" else 1]
        assert (curve["truth"].is_monotonic_increasing, accepted.is_monotonic_increasing, len(curve)) == (
            True,
            True,
            81,
        )
        assert 0 <= accepted.iloc[0] < 0.15 and 0.8 < accepted.iloc[-1] <= 1
        if "good" in first:
            risks = plan.operating_characteristic(first, first[["good", "bad"]].iloc[0].to_numpy(float))
            expected = [1 - first["true_producer_risk"][0], first["true_consumer_risk"][0]]
            np.testing.assert_allclose(risks["accept_probability"], expected)
            assert (
                curve["truth"].iloc[0] < risks["truth"].min() < risks["truth"].max() < curve["truth"].iloc[-1]
            )
