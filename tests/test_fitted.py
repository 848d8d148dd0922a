"""`Fitted` against the verbs, its own life models and scipy, on simulated records."""

import copy
import pickle
import re
import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from outside import Likelihood, every_column, from_log_hazard
from pandas.testing import assert_frame_equal
from pytest import approx
from studies import STUDIES, USE, fitted, stopped

import lifedata
from lifedata import plan, systems

FIGURES = ["estimate", "std_error", "conf_low", "conf_high"]
QUESTIONS = {
    "b_life": ([1, 20],),
    "reliability": ([300, 900], 100),
    "hazard": (500,),
    "mean_life": ([0, 400],),
}
FIVE = pd.DataFrame({"hours": [410, 620, 700, 1130, 1900]})


@pytest.mark.parametrize("by", [None, "lot"])
@pytest.mark.parametrize("kind", ["family", "mixture"])
def test_each_method_gives_the_frame_of_its_verb(kind, by):
    frame, model, _ = STUDIES[kind]
    options = model | {"by": by, "confidence": 0.8, "sides": "lower", "bounds": "wald"}
    fit = frame.life.fitted(**options)
    assert_frame_equal(fit.parameters(), frame.life.fit(**options))
    for verb, asked in QUESTIONS.items():
        assert_frame_equal(getattr(fit, verb)(*asked), getattr(frame.life, verb)(*asked, **options))
    del options["bounds"]
    outlook = {"warranty": 1900, "shipments": {50: 20}, "unit_cost": 3, "simulations": 60, "seed": 2}
    assert_frame_equal(
        fit.forecast([100, 300], **outlook), frame.life.forecast([100, 300], **outlook, **options)
    )


@pytest.mark.parametrize("method", ["mle", "rrx"])
def test_options_of_a_question_are_those_of_the_verb(method):
    asked = {"confidence": 0.6, "sides": "upper", "bounds": "calibrated", "simulations": 99, "seed": 3}
    assert_frame_equal(
        FIVE.life.fitted(method=method).b_life(**asked), FIVE.life.b_life(method=method, **asked)
    )
    assert_frame_equal(
        FIVE.life.fitted(method=method, **asked).b_life(), FIVE.life.b_life(method=method, **asked)
    )


@pytest.mark.parametrize("kind", ["stress", "formula"])
def test_a_regression_gives_the_rows_of_its_verb(kind):
    frame, model, _ = STUDIES[kind]
    fit, use = fitted(kind), {"celsius": [60, 70]}
    assert_frame_equal(fit.parameters(), frame.life.regression(by="lot", **model))
    table = frame.life.regression(by="lot", use=use, percent=[1, 20], at=4000, **model)
    for own in (fit.b_life([1, 20], use=use), fit.select(use=use).reliability(4000)):
        rows = table[table["term"] == own["term"][0]].reset_index(drop=True)
        shared = own.columns.intersection(rows.columns)
        assert_frame_equal(own[shared], rows[shared], rtol=1e-5)


@pytest.mark.parametrize("mode", ["all", "seal", "wear"])
def test_modes_give_the_rows_of_their_verb(mode):
    life, fit = STUDIES["modes"][0].life, fitted("modes").select(mode=mode)
    terms = life.failure_modes(by="lot", percent=None)
    assert_frame_equal(
        fit.parameters(), terms[(terms["mode"] == mode) | (mode == "all")].reset_index(drop=True)
    )
    table = life.failure_modes(by="lot", at=600).query("mode == @mode")
    for own in (fit.b_life(), fit.reliability(600)):
        shared = ["lot", "distribution", "mode", "term", *FIGURES, "bounds", "status"]
        rows = table[table["term"] == own["term"][0]].reset_index(drop=True)
        assert_frame_equal(own[shared], rows[shared], rtol=1e-5)
        assert ("acting alone" in own["note"][0]) == (mode != "all")


@pytest.mark.parametrize("kind", STUDIES)
def test_estimates_are_the_models_and_groups_are_as_if_alone(kind):
    frame, model, at_use = STUDIES[kind]
    fit, alone = fitted(kind, bounds="wald"), frame.query("lot == 'b'").life.fitted(bounds="wald", **model)
    life = fit.model("b", **at_use)
    assert fit.select({"lot": "b"}, **at_use).model().b_life(10) == approx(life.b_life(10))
    for verb, asked in QUESTIONS.items():
        table = getattr(fit, verb)(*asked, **at_use).query("lot == 'b'").reset_index(drop=True)
        np.testing.assert_allclose(table["estimate"], getattr(life, verb)(*asked), rtol=1e-6)
        assert_frame_equal(table, getattr(fit.select("b"), verb)(*asked, **at_use), rtol=1e-5)
        assert_frame_equal(table.drop(columns="lot"), getattr(alone, verb)(*asked, **at_use), rtol=1e-5)


@pytest.mark.parametrize("bounds", ["wald", "lr"])
def test_every_column_of_a_regressions_hazard_and_conditional_reliability(bounds):
    frame = STUDIES["stress"][0]
    hours, failed, heat = (
        frame["hours"].to_numpy(),
        frame["failed"].to_numpy(),
        frame["celsius"].to_numpy() / 100,
    )

    def score(at, age, heat=0.7):
        return np.exp(at[1]) * (np.log(age) - at[0] - at[2] * (heat - 1))

    def loglik(at):
        return np.sum(
            failed * (score(at, hours, heat) + at[1] - np.log(hours)) - np.exp(score(at, hours, heat))
        )

    outside, fit = Likelihood(loglik, [7.3, 0.6, -5]), frame.life.fitted(formula="celsius", bounds=bounds)
    shared = {"distribution": "weibull", "condition": "celsius=70", "status": "ok", "note": "", "time": 3000}
    rate = lambda at: score(at, 3000) + at[1] - np.log(3000), np.exp  # noqa: E731
    every_column(
        fit.hazard(3000, use=USE), 2e-4, term="hazard", **shared, **outside.columns([rate], 0.9, bounds)
    )
    further = lambda at: np.log(np.exp(score(at, 3000)) - np.exp(score(at, 1000))), from_log_hazard  # noqa: E731
    columns = outside.columns([further], 0.9, bounds)
    every_column(
        fit.reliability(3000, 1000, use=USE), 2e-4, term="reliability", given=1000, **shared, **columns
    )


def test_auto_chooses_for_each_group():
    lots = np.repeat(list("abcd"), [99, 100, 49, 50])
    frame = pd.DataFrame({"hours": 1000 * np.random.default_rng(0).weibull(2, len(lots)), "lot": lots})
    frame["entry"] = np.where(lots > "b", 5.0, 0.0)
    found = frame.life.fitted(by="lot", simulations=99).b_life()
    assert found["bounds"].tolist() == ["posterior", "lr", "calibrated", "lr"]
    for row, bounds in enumerate(found["bounds"]):
        assert_frame_equal(
            found.iloc[[row]], frame.life.b_life(by="lot", bounds=bounds, simulations=99).iloc[[row]]
        )


def test_auto_thins_a_large_fleet_and_finds_the_same_bounds():
    random = np.random.default_rng(0)
    fleet = stopped(9000 * random.weibull(2, 1500), random.uniform(0, 1000, 1500))
    fleet["entry"] = np.where(fleet.index < 20, fleet["hours"] / 10, 0.0)  # so that "auto" calibrates
    thinned, whole, plain = (
        fleet.life.b_life(0.1, bounds=own, simulations=999) for own in ("auto", "calibrated", "lr")
    )
    assert thinned["bounds"][0] == "calibrated"
    assert abs(np.log(thinned["conf_low"][0] / whole["conf_low"][0])) < 0.1 * np.log(
        plain["conf_high"][0] / plain["conf_low"][0]
    )


@pytest.mark.parametrize(("counts", "bounds"), [((19, 25), "calibrated"), ((20, 25), "lr"), ((5, 296), "lr")])
def test_auto_goes_by_the_rarest_mode(counts, bounds):
    frame = pd.DataFrame(
        {"hours": np.linspace(900, 100, sum(counts)), "cause": np.repeat(["a", "b"], counts)}
    )
    found = frame.life.fitted("exponential", mode="cause", simulations=19).b_life()
    assert (found["bounds"][0], "safer" in found["note"][0]) == (bounds, counts[0] == 5)


def test_a_fit_never_changes():
    frame, fixed = STUDIES["family"][0].copy(), {"shape": 2.0}
    fit = frame.life.fitted(by="lot", fixed=fixed, bounds="lr")
    before = fit.residuals(), fit.select("a").b_life()
    frame.iloc[:, 0], fixed["shape"] = 1.0, 9.0
    given_back = fit.residuals()
    given_back.iloc[:, 0] = 2.0
    assert_frame_equal(fit.residuals(), before[0])
    for same in (fit, copy.deepcopy(fit)):
        assert_frame_equal(same.select("a").b_life(), before[1])
    with pytest.raises(AttributeError, match="does not change"):
        fit.confidence = 0.5


@pytest.mark.parametrize("kind", STUDIES)
def test_a_pickle_gives_the_same_answers(kind):
    fit = fitted(kind).select(**STUDIES[kind][2])
    assert_frame_equal(pickle.loads(pickle.dumps(fit)).mean_life(bounds="wald"), fit.mean_life(bounds="wald"))


def test_groups_with_no_estimate_warn_once_and_then_have_a_status():
    frame = pd.concat([FIVE.assign(lot="a", failed=True), FIVE.assign(lot="b", failed=False)])
    with pytest.warns(lifedata.FitWarning, match="1 of 2 groups"):
        fit = frame.life.fitted(by="lot", bounds="lr")
    assert fit.b_life()["status"].tolist() == fit.forecast(9)["status"].tolist() == ["ok", "no_failures"]
    assert "2 groups by lot, 1 with no estimate" in repr(fit)
    with pytest.raises(lifedata.FitError, match="no estimate to build"):
        fit.model("b")
    with pytest.raises(lifedata.FitError):
        FIVE.life.fitted(failed=False)


def test_a_mode_with_no_estimate_leaves_the_others():
    frame = FIVE.assign(cause=["seal"] * 4 + ["shaft"])
    with pytest.warns(lifedata.FitWarning, match="unit as a whole"):
        fit = frame.life.fitted(mode="cause", bounds="lr")
    assert fit.select(mode="seal").b_life()["estimate"][0] == approx(
        FIVE.assign(failed=[1] * 4 + [0]).life.b_life()["estimate"][0]
    )
    with pytest.raises(lifedata.FitError, match="shaft"):
        fit.b_life()


def test_what_was_assumed_is_said_once_and_noted_in_every_answer(tmp_path):
    frame = pd.DataFrame({"Hours": [410, 700, 980, 1500], "Status": list("FFFS"), "Kpl": [1, 2, 1, 40]})
    with pytest.warns(lifedata.AssumptionWarning) as caught:
        fit = frame.life.fitted(bounds="lr")
    assert [own.filename for own in caught] == [__file__]
    loaded = lifedata.Fitted.load(fit.save(tmp_path / "fit"))
    tables = (
        fit.parameters(),
        loaded.b_life(),
        fit.forecast(9),
        fit.predict(horizon=9),
        fit.residuals(),
        systems.bounds(fit, bounds="lr"),
    )
    assert all(own["note"].str.startswith(str(caught[0].message)).all() for own in tables)
    assert f"Assumed: {caught[0].message}" in repr(fit)


@pytest.mark.parametrize(
    "call",
    [
        lambda life: systems.series([life, 0.9]).b_life(50),
        lambda life: systems.k_out_of_n(2, [life] * 3).mean_life(),
        lambda life: systems.network({"a": life}, paths=[["a"]]).b_life(5),
        lambda life: systems.standby(life).reliability(1e4),
        lambda life: systems.renewal(life, 2e4).to_numpy().tolist(),
        lambda life: systems.spares(life, 2e4).to_numpy().tolist(),
        lambda life: systems.stress_strength(1e3, life)["reliability"][0],
        lambda life: lifedata.Mixture([life, lifedata.Never()], [0.5, 0.5]).reliability(1e4),
        lambda life: lifedata.Drift(start=0.0, rate=life, limit=1e6).b_life(10),
        lambda life: plan.replacement(life, planned_cost=1, failure_cost=9).to_numpy().tolist(),
        lambda life: plan.life_test(life, duration=9e3, units=20, simulations=20).to_csv(),
        lambda life: lifedata.plot(life, ax=Figure().subplots()).lines[0].get_ydata().tolist(),
    ],
)
def test_a_fit_of_one_group_serves_as_a_life_model(call):
    fit = fitted("stress")
    assert call(fit.select("a", use=USE)) == call(fit.model("a", use=USE))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fitted("stress").b_life(), r"use=\{'celsius': ...\}"),
        (lambda: fitted("family").b_life(use=USE), "conditions of a regression"),
        (lambda: fitted("family").select(mode="seal"), "picks a failure mode"),
        (lambda: fitted("modes").select(mode="sael"), "Did you mean 'seal'"),
        (lambda: fitted("family").select("c"), "groups by 'lot' are 'a', 'b'"),
        (lambda: fitted("family").select("a").select("b"), "are 'a'."),
        (lambda: fitted("family", None).select("a"), "has none"),
        (lambda: systems.series([fitted("family")]), r"select\(group='a'\)"),
        (lambda: fitted("stress", None).model(use={"celsius": [1, 2]}), "one condition"),
        (lambda: fitted("stress", mode="lot", by=None), "does not go with covariates"),
        (lambda: fitted("stress", dist="cox"), "no life distribution"),
        (lambda: fitted("modes", method="rrx"), "maximum likelihood"),
        (lambda: fitted("family", temperature_unit="kelvin"), "goes with stress"),
        (lambda: fitted("family", bounds="auto", simulations=3), "at least 19"),
        (lambda: fitted("family").b_life(dist="weibull"), "Unexpected keyword 'dist'"),
        (lambda: fitted("family").forecast(5, time="hours"), "go with units="),
        (lambda: fitted("family").plot("hazard", percent=5), "Unexpected keyword 'percent'"),
        (lambda: lifedata.Fitted(FIVE), "df.life.fitted"),
    ],
)
def test_refusals(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


def test_the_summary_is_short_and_keeps_text_as_text():
    frame = pd.concat([FIVE.assign(lot=f"<b>{k}") for k in range(7)])
    fit = frame.life.fitted("exponential", by="lot", confidence=0.8, sides="lower")
    lines = repr(fit).splitlines()
    assert lines[:2] == [
        "Fitted exponential",
        "35 units, 35 failed; 7 groups by lot; 80% lower bounds (auto)",
    ]
    assert lines[3].split() == ["<b>0", "rate", f"{5 / 4760:.4g}", f"{5**0.5 / 4760:.4g}", "ok"]
    assert "&lt;b&gt;6" in fit._repr_html_() and "<b>6" not in fit._repr_html_()
    assert repr(frame.life.fitted(by="lot")).splitlines()[15:] == ["... and 2 more rows in parameters()."]
    assert repr(fitted("stress").select("a", use=USE)).startswith(
        "Fitted weibull on celsius (eyring), at celsius=70\n45 units"
    )
    assert repr(fitted("modes").select(mode="seal")).startswith("Fitted weibull for mode 'seal'\n")


@pytest.mark.parametrize("kind", STUDIES)
def test_plots_draw_the_fits_own_curve(kind):
    fit = fitted(kind, None, bounds="wald").select(**STUDIES[kind][2])
    for plot, curve in (
        ("probability", lambda t: 100 * fit.model().unreliability(t)),
        ("hazard", fit.model().hazard),
    ):
        ages, values = fit.plot(plot, Figure().subplots()).lines[0].get_data()
        np.testing.assert_allclose(values, curve(ages), rtol=1e-6)


def test_a_regressions_records_are_carried_to_the_use_condition():
    frame, fit = STUDIES["stress"][0].query("failed"), fitted("stress", None)
    factors = {
        own: fit.model(use=USE).scale / fit.model(use={"celsius": own}).scale for own in (85, 105, 125)
    }
    ax = fit.plot("probability", Figure().subplots(), use=USE)
    np.testing.assert_allclose(
        ax.lines[1].get_xdata(), np.sort(frame["hours"] * frame["celsius"].map(factors))
    )
    assert ax.get_xlabel() == "Age (hours), carried to celsius = 70"
    assert "Accelerated test" in fit.plot(ax=Figure().subplots()).get_title("left")
    assert "average conditions" in fitted("formula").plot(ax=Figure().subplots()).get_xlabel()


@pytest.mark.parametrize("kind", STUDIES)
def test_a_report_leads_with_the_fits_own_b10(kind, tmp_path):
    fit = fitted(kind, bounds="wald").select("b", **STUDIES[kind][2])
    page = fit.report(tmp_path / "fit.html", confidence=0.8).read_text("utf-8")
    shown = re.search(
        r">(?:At celsius = 70, )?B10, .*? at ([\d,.]+) hours and is at least ([\d,.]+) hours with 80%", page
    ).groups()
    row = fit.b_life(confidence=0.8, sides="lower").iloc[0]
    assert [float(own.replace(",", "")) for own in shown] == approx([row.estimate, row.conf_low], rel=0.01)
    assert page.count("<img") == 2 + (kind == "stress") and ("act independently" in page) == (kind == "modes")


def test_a_report_without_use_gives_the_tested_conditions_or_says_that_it_cannot(tmp_path):
    page = fitted("stress", None).report(tmp_path / "fit.html").read_text("utf-8")
    assert re.findall(r">At celsius = (\d+), B10", page) == ["85", "105", "125"]
    assert "no sign that the shape changes" in page
    many = STUDIES["stress"][0].assign(celsius=lambda own: own["celsius"] + np.arange(90) / 100)
    assert "no one B10" in many.life.fitted(formula="celsius").report(tmp_path / "fit.html").read_text(
        "utf-8"
    )


def test_a_report_fits_its_distribution_once(tmp_path, monkeypatch):
    from lifedata.inference.fitting import solve

    frame, calls, original = (
        stopped(1000 * np.random.default_rng(0).weibull(2, 30), 500),
        [],
        solve.fit_simple,
    )

    def counting(law, sample):
        calls.extend(
            [law.name] * (sample.n_groups == 1 and set(sample.exact.ages.time) <= set(frame["hours"]))
        )
        return original(law, sample)

    monkeypatch.setattr(solve, "fit_simple", counting)
    with warnings.catch_warnings(action="error"):
        frame.life.report(tmp_path / "fit.html")
    assert calls.count("weibull") == 1


def test_the_summary_of_one_mode_counts_its_own_failures():
    frame = pd.DataFrame({"hours": [3, 5, 8, 9, 12, 20], "cause": ["a", "b", "a", "b", "a", "a"]})
    assert "6 units, 2 failed" in repr(frame.life.fitted(mode="cause").select(mode="b"))


@pytest.mark.parametrize(
    ("kind", "bounds"), [*product(["family", "stress", "modes"], ["lr", "auto"]), ("mixture", "lr")]
)
def test_a_count_is_so_many_rows_in_every_column_and_note(kind, bounds):
    frame, model, use = STUDIES[kind]
    frame = frame[frame["lot"] == "a"].drop(columns="lot").head(36).assign(count=np.tile([1, 9, 12], 12))
    rows = frame.loc[frame.index.repeat(frame["count"])].drop(columns="count").reset_index(drop=True)
    counted, spelt = (own.life.fitted(bounds=bounds, **model) for own in (frame, rows))
    assert_frame_equal(counted.parameters(), spelt.parameters(), rtol=1e-3)
    assert_frame_equal(counted.b_life(10, **use), spelt.b_life(10, **use), rtol=1e-3)


def test_a_key_that_cannot_be_one_is_refused_by_name():
    fit = STUDIES["family"][0].assign(site="north").life.fitted(by=["lot", "site"], bounds=None)
    with pytest.raises(ValueError, match="'north'"):
        fit.select(("a", ["north"]))
