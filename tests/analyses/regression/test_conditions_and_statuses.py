"""Conditions of use, simulated designs and statuses of regressions. All the records are made up."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import constants, stats

import lifedata
from lifedata.analyses.regression import cox, fit
from lifedata.analyses.regression.levels import law_p_value
from lifedata.analyses.regression.plain_formulas import check_plain

each = pytest.mark.parametrize
LOAD = np.repeat([1, 2, 3], 6)
LOGS = 5 - 0.5 * LOAD + np.random.default_rng(0).normal(0, 0.4, 18)
RIG = pd.DataFrame({"load": LOAD, "hours": np.exp(LOGS)})


@each("loads", [[1, 2.5], [-1, 3], [-0.5, 0.25]])
def test_conditions_may_be_fractions_or_negative_where_the_data_are_whole(loads):
    found = RIG.life.fitted("lognormal", formula="load").b_life(50, use={"load": loads}, bounds=None)
    assert np.log(found["estimate"]).tolist() == approx(np.polyval(np.polyfit(LOAD, LOGS, 1), loads))


def test_a_known_intercept_gives_least_squares_through_it():
    found = RIG.life.regression("load", dist="lognormal", fixed={"intercept": 4}, bounds=None)
    effect = LOAD @ (LOGS - 4) / (LOAD @ LOAD)
    sigma = np.sqrt(np.mean((LOGS - 4 - effect * LOAD) ** 2))
    assert found["estimate"][:3].tolist() == approx([4, effect, sigma])


def test_a_known_intercept_starts_from_the_last_age_of_each_row():
    upper = np.where(LOAD == 1, np.inf, 2 * RIG["hours"])
    frame = pd.DataFrame({"load": LOAD, "lower": RIG["hours"], "upper": upper})
    scaling = frame.life.fitted("lognormal", formula="load", fixed={"intercept": 4})._selection.fit.scaling
    assert scaling.carried[0] == approx(LOAD @ (LOGS + np.log(2) * (LOAD > 1) - 4) / (LOAD @ LOAD))
    assert (scaling.centre[0], scaling.unit[0]) == (0, approx(np.sqrt(np.mean(LOAD**2))))


@each(
    ("sizes", "inspected", "designs"),
    [([3, 5], False, 2), ([2, 5], False, 1), ([3, 5], True, 1), ([3] * 20, False, 20), ([3] * 21, False, 1)],
)
def test_a_few_levels_of_three_units_or_more_are_simulated_apart(monkeypatch, sizes, inspected, designs):
    ages = np.arange(len(sizes)) + 10.0
    frame = pd.DataFrame({"load": ages**2, "lower": ages, "upper": ages, "count": sizes})
    frame.loc[0, "upper"] += inspected
    # Rows with no unit, or with no time on test, are not levels.
    empty = pd.DataFrame({"load": [1.0, 2], "lower": [5.0, 0], "upper": [5, np.inf], "count": [0, 1]})
    frame = pd.concat([frame, empty], ignore_index=True)
    monkeypatch.setattr(fit, "AtConditions", list)
    observation = SimpleNamespace(design=lambda rows, *_: rows.tolist())
    model = frame.life.fitted("exponential", formula="load")._selection.fit
    found = model.design(observation, np.arange(len(frame)))
    assert [rows for rows, _ in found] == np.arange(len(sizes)).reshape(designs, -1).tolist()


def test_a_cox_model_tells_no_failures_from_no_maximum():
    parts = [RIG.assign(failed=True), RIG.assign(failed=False), RIG.assign(failed=True, hours=100 / LOAD)]
    frame = pd.concat([own.assign(part=part) for part, own in enumerate(parts)], ignore_index=True)
    with pytest.warns(lifedata.FitWarning, match="2 of 3"):
        found = frame.life.regression("load", dist="cox", by="part")
    assert found["status"].tolist() == ["ok", "no_failures", "no_maximum"]
    assert found["note"].str.contains("log hazard ratio").tolist() == [True, False, False]


@each("rare", [False, True])
def test_a_cox_model_is_found_without_a_start_from_lifelines(monkeypatch, rare):
    from statsmodels.duration.hazard_regression import PHReg

    load = 1e-3 * (np.arange(18) % 7 == 3 if rare else LOAD)
    monkeypatch.setattr(cox, "_by_lifelines", lambda *_: None)
    row = RIG.assign(load=load).life.regression("load", dist="cox").iloc[0]
    other = PHReg(RIG["hours"].to_numpy(), 1e3 * load[:, None]).fit()
    effect, error = 1e3 * other.params[0], 1e3 * other.bse[0]
    assert [row.estimate, row.std_error, row.conf_low, row.conf_high, row.p_value] == approx(
        [effect, error, *stats.norm.interval(0.9, effect, error), other.pvalues[0]], rel=1e-5
    )


def test_a_prior_leaves_no_effect_with_a_p_value():
    found = RIG.life.fitted("lognormal", formula="load", fixed={"sigma": 0.4}, prior={"load": (-1, 0)})
    assert found.parameters()[["statistic", "p_value"]].isna().all(axis=None)


@each("formula", ["I(`other load` + 1)", "I(_column_ + 1)", "I(`it's` + 1)"])
def test_a_formula_from_a_file_may_quote_only_plain_names_of_its_columns(formula):
    columns = ["peak load", "it's"]
    check_plain("I(`peak load` + 1)", columns, "")
    with pytest.raises(lifedata.DataError, match="not run from a file"):
        check_plain(formula, columns, "")


def test_failures_at_age_zero_have_an_estimate_unless_a_level_has_nothing_else():
    frame = pd.DataFrame({"load": [0, 0, 0, 1, 1, 1], "hours": [10.0, 20, 60, 0, 3, 6]})
    found = frame.life.regression("load", dist="exponential", bounds=None)
    assert found["estimate"][:2].tolist() == approx(np.log([30, 3 / 30]))
    with pytest.raises(lifedata.FitError, match="no_maximum"):
        frame.assign(hours=frame["hours"] * (1 - frame["load"])).life.regression("load", dist="exponential")


def test_levels_may_be_intervals():
    frame = RIG.assign(band=pd.cut(RIG["load"], [0, 1, 3]))
    found = frame.life.regression("band", dist="lognormal", bounds=None)
    assert found["estimate"][:2].tolist() == approx([LOGS[:6].mean(), LOGS[6:].mean() - LOGS[:6].mean()])


def test_eyrings_law_is_least_squares_on_life_times_temperature():
    kelvin = 300.0 + 40 * LOAD
    options = {
        "stress": {"kelvin": "eyring"},
        "dist": "lognormal",
        "temperature_unit": "kelvin",
        "bounds": None,
    }
    found = pd.DataFrame({"kelvin": kelvin, "hours": np.exp(LOGS)}).life.regression(**options)
    line = np.polyfit(constants.e / constants.k / kelvin, LOGS + np.log(kelvin), 1)
    assert found["estimate"][:2].tolist() == approx(line[::-1], rel=1e-5)


@each(
    ("levels", "fixed", "spare"),
    [(3, {}, 1), (2, {}, 0), (2, {"load": -0.5}, 1), (2, {"intercept": 4}, 1), (3, {"load": -0.5}, 2)],
)
def test_the_law_is_tested_against_a_mean_for_each_level(levels, fixed, spare):
    load, logs = LOAD[: 6 * levels], LOGS[: 6 * levels]
    columns = {"intercept": np.ones(len(load)), "load": load}
    rest = logs - sum(own * columns.pop(term) for term, own in fixed.items())
    joined = np.linalg.lstsq(np.transpose(list(columns.values())), rest, rcond=None)[1][0]
    statistic = len(load) * np.log(joined / (6 * logs.reshape(levels, 6).var(axis=1).sum()))
    model = RIG[: len(load)].life.fitted("lognormal", formula="load", fixed=fixed or None)._selection.fit
    expected = stats.chi2.sf(statistic, spare) if spare else np.nan
    assert law_p_value(model) == approx(expected, rel=1e-5, nan_ok=True)


def test_levels_that_lie_on_the_law_give_no_evidence_against_it():
    frame = RIG.assign(hours=np.exp(np.tile(LOGS[:6], 3) - LOAD))
    assert law_p_value(frame.life.fitted("lognormal", formula="load")._selection.fit) == approx(1, abs=1e-3)


@each("at", [0, np.inf, [0.5, 0]])
def test_reliability_at_use_is_for_any_finite_age_above_zero(at):
    options = {"dist": "lognormal", "use": {"load": 11}, "bounds": None}
    line = np.polyfit(LOAD, LOGS, 1)
    expected = stats.norm.sf(np.log(0.5), np.polyval(line, 11), np.std(LOGS - np.polyval(line, LOAD)))
    found = RIG.life.regression("load", at=0.5, **options).set_index("term")["estimate"]
    assert found["reliability"] == approx(expected, rel=1e-5) and "b_life" not in found
    with pytest.raises(ValueError, match="finite"):
        RIG.life.regression("load", at=at, **options)


def test_one_infinite_value_of_a_formula_is_refused():
    with pytest.raises(lifedata.DataError, match="infinite value"):
        RIG.life.regression("log(load - 1)")
    result = RIG.life.regression("log(load)", bounds=None)
    with pytest.raises(lifedata.DataError, match="does not give a number"):
        lifedata.model(result, use={"load": 0})


@each(
    ("formula", "inside", "outside"),
    [("upper=load.max()", [0, 3], [2, 4]), ("lower=load.min()", [1, 4], [0, 2])],
)
def test_conditions_may_not_move_an_extreme_that_the_formula_takes(formula, inside, outside):
    model = RIG.life.fitted("lognormal", formula=f"I(load.clip({formula}))")
    found = model.b_life(50, use={"load": inside}, bounds=None)
    assert np.log(found["estimate"]).tolist() == approx(np.polyval(np.polyfit(LOAD, LOGS, 1), inside))
    with pytest.raises(ValueError, match="takes a statistic"):
        model.b_life(50, use={"load": outside}, bounds=None)


@each(("count", "words"), [(1, "No unit failed at load=2"), (0, "same in every row")])
def test_a_level_of_one_unit_is_blamed_and_a_level_of_none_is_not(count, words):
    frame = pd.DataFrame(
        {
            "load": [1, 1, 1, 2],
            "hours": [3.0, 5, 9, 7],
            "failed": [True, True, True, False],
            "count": [1, 2, 1, count],
        }
    )
    with pytest.raises(lifedata.FitError, match=words):
        frame.life.regression("load", bounds=None)


def test_a_formula_from_a_file_may_raise_a_column_to_any_power_but_not_a_number():
    check_plain("I((load + 1) ** 1000) + I(2 ** load) + I(load * 10 ** -3)", ["load"], "")
    with pytest.raises(lifedata.DataError, match="not run from a file"):
        check_plain("I(load * 10 ** 1000)", ["load"], "")


def test_a_run_out_with_no_time_at_risk_leaves_a_cox_model_as_it_was():
    frame = RIG.assign(failed=True, entry=0.0)
    idle = pd.DataFrame({"load": [9, 9], "hours": [0.0, 50], "failed": False, "entry": [0.0, 50]})
    plain, found = (own.life.regression("load", dist="cox") for own in (frame, pd.concat([frame, idle])))
    figures = ["estimate", "std_error", "p_value"]
    assert found[figures].to_numpy() == approx(plain[figures].to_numpy(), nan_ok=True)
