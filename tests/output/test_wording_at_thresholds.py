"""What reports, summaries and files say on either side of each threshold. The records are made up."""

import html
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from lifedata.analyses.degradation.notes import OddReading
from lifedata.analyses.fleet.budget import Budget
from lifedata.analyses.fleet.outlook import Outlook
from lifedata.analyses.lives.overview import Freedom, overview
from lifedata.errors import FitError
from lifedata.output import words
from lifedata.output.files import encoded, write_whole
from lifedata.output.reports import degradation, forecast, kinds, lives
from lifedata.output.reports.findings import cautions, findings, model_remarks
from lifedata.output.reports.page import Findings, Page

OVEN = pd.DataFrame(
    {"volts": np.repeat([1, 2], 4), "hours": [500, 700, 900, 1300, 60, 90, 110, 170], "failed": 1}
)


@pytest.fixture
def pictures(monkeypatch):
    """The pictures that a report asks for, none of them drawn."""
    asked = []
    monkeypatch.setattr(Page, "picture", lambda _, description, *more, **named: asked.append(description))
    return asked


def overview_of(frame, use=None, **options):
    chosen = frame.life.fitted(bounds="wald", **options)._selection
    return overview(chosen.fit, chosen.request, use)


@pytest.fixture(scope="module")
def accelerated():
    return overview_of(OVEN, pd.DataFrame({"volts": [0.5]}), stress={"volts": "inverse_power"})


@pytest.mark.parametrize(
    ("call", "answers"),
    [
        (words.p_value, {0.00099: "p < 0.001", 0.001: "p = 0.001", 0.0456: "p = 0.046"}),
        (words.rounded_down, {1239: 1230, 1000: 1000, 999.9: 999, 125: 125, 0: 0, np.inf: np.inf}),
        (lambda own: f"{words.rounded_down(own):g}", {0.29: "0.29", 1.15: "1.15", 0.05679: "0.0567"}),
        (words.number, {99.94: "99.9", 999.6: "1,000", 9.99e11: "999,000,000,000", 1e12: "1e+12"}),
        (words.number, {-12345: "-12,300", np.inf: "∞", -np.inf: "−∞", np.nan: ""}),
    ],
)
def test_numbers_in_words(call, answers):
    assert {value: call(value) for value in answers} == answers


def test_json_keeps_letters_as_they_are():
    assert '"Größe": "β"' in encoded(pd.DataFrame({"Größe": ["β"]}), "json").decode()


def test_a_file_is_replaced_whole_and_not_written_into(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(b"old")
    (tmp_path / "kept.csv").hardlink_to(path)
    write_whole(path, b"new")
    assert {own.name: own.read_bytes() for own in tmp_path.iterdir()} == {"a.csv": b"new", "kept.csv": b"old"}


@pytest.mark.parametrize(("groups", "more"), [(6, []), (7, ["... and 2 more rows in parameters()."])])
def test_a_summary_counts_units_and_lists_twelve_rows(groups, more):
    frame = pd.DataFrame({"hours": [10, 30, 50], "failed": [1, 1, 0], "count": [2, 3, 4]})
    fit = pd.concat([frame.assign(lot=lot) for lot in range(groups)]).life.fitted(by="lot", bounds=None)
    lines = repr(fit).splitlines()
    assert lines[1] == f"{9 * groups} units, {5 * groups} failed; {groups} groups by lot; no bounds"
    assert [own for own in lines if own.startswith("...")] == more
    assert sum(bool(re.match(r" *\d +(scale|shape) ", own)) for own in lines) == 12


@pytest.mark.parametrize(("size", "last"), [(10, []), (13, ["3 more notes are in the result frame."])])
def test_a_table_has_at_most_ten_notes(size, last):
    page, notes = Page("", None, "", []), [f"Note {k}." for k in range(size)]
    page.table("Lives", {"Age": [1]}, ["", *notes, *notes])
    assert re.findall("<p class=note>(.*?)</p>", page._sections["Lives"][0]) == notes[:10] + last


@pytest.mark.parametrize(
    ("name", "threshold", "warning", "assurance"),
    [
        ("fixed_p_value", 0.01, "contradict what was taken as known", None),
        ("shape_p_value", 0.05, "shape seems to change", "no sign that the shape changes"),
        ("law_p_value", 0.05, "depart from the assumed law", "no sign that the tested conditions depart"),
    ],
)
def test_a_caution_needs_a_p_value_below_its_threshold(accelerated, name, threshold, warning, assurance):
    for p_value in (0.99 * threshold, threshold):
        found = replace(accelerated, **{name: p_value})
        assert (warning in " ".join(cautions(found))) == (p_value < threshold)
        assert not assurance or (assurance in " ".join(model_remarks(found))) == (p_value == threshold)


@pytest.mark.parametrize(("least", "bad"), [(0.024, True), (0.025, False)])
def test_a_bad_fit_allows_for_the_number_of_tests(accelerated, least, bad):
    found = replace(accelerated, goodness=pd.DataFrame({"p_value": [0.9, least, np.nan]}))
    assert (f"fits badly (p = {least})" in " ".join(cautions(found))) == bad


def test_a_rival_model_is_named_only_beside_a_life(accelerated):
    rival = pd.DataFrame([{"distribution": "lognormal", "percent": 10, "estimate": 1234, "condition": "v=1"}])
    sentence = "The lognormal model fits about as well, and would put B10 at 1,230 hours at v = 1."
    assert sentence in model_remarks(replace(accelerated, rival=rival))
    for changes in ({"rival": None}, {"rival": rival, "percentiles": None}):
        assert "about as well" not in " ".join(model_remarks(replace(accelerated, **changes)))


def test_the_table_of_parameters_leaves_lives_and_factors_to_their_own_tables(accelerated):
    lives.tables(page := Page("", None, "", []), accelerated, "")
    parameters, factors = (page._sections[name][0] for name in ("Parameters", "Acceleration factors"))
    assert parameters.count("<tr") == 1 + 3 and "Shape β" in parameters and "Exponent" in parameters
    assert factors.count("<tr") == 1 + 2 and factors.count("volts = 0.5") == 2


def test_only_a_weibull_mode_is_given_a_trend():
    frame = pd.DataFrame({"km": [10, 25, 30, 45, 70, 80, 95], "failed": 1, "cause": list("bababab")})
    first, second, *_ = model_remarks(overview_of(frame, mode="cause", dist={"a": "weibull", "b": "frechet"}))
    assert first.startswith("b caused 4 failures. Were it designed out")
    assert second.startswith("a caused 3 failures, and the ") and "the Weibull shape β is" in second


@pytest.mark.parametrize(("groups", "bounds"), [(4, "wald"), (5, None)])
def test_the_pictures_of_a_report_have_bands_for_up_to_four_groups(monkeypatch, pictures, groups, bounds):
    frame, shown = OVEN[["hours", "failed"]], []
    monkeypatch.setattr(lives, "Shown", lambda fit, request, use, marks: shown.append(request.bounds))
    chosen = frame.life.fitted(bounds="wald")._selection
    found = SimpleNamespace(
        headline=pd.DataFrame(1.0, [0], ["estimate", "conf_low", "conf_high"]), percent=10
    )
    lives.pictures(Page("", None, "", []), chosen.fit, [found] * groups, chosen, "")
    assert (shown, pictures) == ([bounds], ["The probability plot", "The reliability"])


@pytest.mark.parametrize(
    ("groups", "worse", "listed"), [(25, 0, 25), (26, 1, 26), (70, 6, 50), (170, 60, 60)]
)
def test_a_ranking_lists_fifty_groups_or_all_that_are_worse(tmp_path, pictures, groups, worse, listed):
    removals = np.where(np.arange(groups) < worse, 100, 10)
    frame = pd.DataFrame({"lot": [f"L{k}" for k in range(groups)], "hours": 1000, "removals": removals})
    options = {"by": "lot", "exposure": "hours", "failures": "removals"}
    page = frame.life.report(tmp_path / "a.html", kind="ranking", **options).read_text("utf-8")
    assert len(re.findall(r">L\d+</td>", page)) == listed and page.count(">yes</td>") == worse
    assert re.findall(r"lists the other (\d+)", page) == [str(groups - listed)] * (groups > listed)
    assert page.count("had 100 failures where") == min(worse, 5)
    assert pictures == ["The worst groups", "All the groups"][: 1 + (groups > 25)]
    shares = f"{100 * worse / removals.sum():.1%} of the failures, against {worse / groups:.1%} expected"
    assert (shares in page, "lot fails more" in page) == (worse > 0, worse == 1)


@pytest.mark.parametrize(("share", "said"), [(0.01, []), (0.011, ["1%"]), (0.3, ["30%"])])
def test_units_that_level_off_are_mentioned_above_one_percent(share, said):
    group = SimpleNamespace(fit=object(), path="linear")
    model = SimpleNamespace(choice=SimpleNamespace(averages=False), limit=None, path="linear")
    table = pd.DataFrame(
        {"term": ["never_fails", "b_life"], "estimate": [share, 9], "percent": [np.nan, 50], "condition": ""}
    )
    found = degradation._findings(
        degradation.DriftSummary(group, [], [], table), model, words.Clock(), 10, ""
    )
    assert found.remarks == [f"About {own} of units may level off short of the limit." for own in said]


def cells(page, section):
    """The rows of a table under its head, and the notes below it."""
    (table,) = page._sections[section]
    rows = [re.findall("<t[hd][^>]*>(.*?)</t[hd]>", own) for own in re.findall("<tr>(.*?)</tr>", table)]
    return rows, [html.unescape(own) for own in re.findall("<p class=note>(.*?)</p>", table)]


def test_a_worksheet_has_no_room_for_a_head_and_a_full_million_rows():
    with pytest.raises(ValueError, match="about a million rows"):
        encoded(pd.DataFrame({"hours": np.zeros(2**20, np.int8)}), "xlsx")


def test_each_kind_of_record_is_counted_in_units():
    rows = [(5, 5, 1, 0), (5, 9, 20, 0.5), (0, 4, 300, 0), (7, np.inf, 4000, 2)]
    frame = pd.DataFrame(rows, columns=["lower", "upper", "count", "entry"])
    said = [lives.held(own.life.fitted("exponential")._selection.fit.lives) for own in (frame, frame.head(1))]
    assert said == [
        "4 rows hold 4,321 units: 1 failed at a known age; 320 failed within an interval; 4,000 had not "
        "failed; 4,020 entered observation late.",
        "One row holds 1 unit: 1 failed at a known age.",
    ]


@pytest.mark.parametrize("untested", [False, True])
@pytest.mark.parametrize("has_life", [False, True])
def test_a_condition_of_use_is_asked_for_only_where_none_was_given(accelerated, untested, has_life):
    table = accelerated.percentiles if has_life else None
    said = findings(replace(accelerated, untested_use=untested, percentiles=table))
    assert ("there is no one B10" in " ".join(said.answers)) == (untested and not has_life)
    assert ("No condition of use was given" in " ".join(said.remarks)) == (untested and has_life)


@pytest.mark.parametrize(("oldest", "beyond"), [(0.99, True), (1, False)])
def test_a_life_beyond_the_oldest_unit_is_called_an_extrapolation(accelerated, oldest, beyond):
    found = replace(accelerated, oldest=oldest * accelerated.headline["estimate"].max())
    assert ("B10 lies beyond the oldest unit" in " ".join(findings(found).remarks)) == beyond


@pytest.mark.parametrize(
    ("replaced", "drawn"),
    [([""], [(1, "")]), (["", ""], [(2, "")]), (["", "weibull"], [(1, "volts: 1"), (1, "volts: 2")])],
)
def test_groups_share_their_pictures_unless_one_has_another_model(monkeypatch, accelerated, replaced, drawn):
    asked, found = [], iter([replace(accelerated, replaced=own) for own in replaced])
    monkeypatch.setattr(lives, "overview", lambda *_: next(found))
    monkeypatch.setattr(
        lives, "pictures", lambda page, fit, own, chosen, title: asked.append((len(own), title))
    )
    fit = OVEN.life.fitted(by="volts" if len(replaced) > 1 else None, bounds="wald")
    assert len(lives.lives_page(fit._selection, Freedom.NONE, 10).findings) == len(replaced)
    assert asked == drawn


@pytest.mark.parametrize(
    ("kind", "dist", "freedom"),
    [
        ("lives", None, Freedom.ANY),
        ("lives", "weibull", Freedom.NONE),
        ("mixture", None, Freedom.MIXTURE),
        ("mixture", "exponential+exponential", Freedom.NONE),
        ("mixture", "exponential*weibull", Freedom.NONE),
    ],
)
def test_a_report_keeps_the_model_that_was_named(monkeypatch, tmp_path, kind, dist, freedom):
    asked = []

    def page(chosen, freedom, percent):
        asked.append(freedom)
        return Page("", chosen.study.reading, "", [])

    monkeypatch.setattr(lives, "lives_page", page)
    monkeypatch.setattr(kinds, "_splits", lambda chosen: [])
    OVEN[["hours", "failed"]].life.report(tmp_path / "a.html", kind=kind, **{"dist": dist} if dist else {})
    assert asked == [freedom]


def test_the_ranking_of_a_fit_allows_for_the_ages(tmp_path, pictures):
    page = OVEN.life.fitted(by="volts").report(tmp_path / "a.html", kind="ranking").read_text("utf-8")
    assert "at the same ages, with no distribution assumed" in page and "Totals hide the ages" not in page


FORECAST = {"period": "", "horizon": 50.0, "status": "ok", "confidence": 0.95, "note": ""}
FORECAST |= {"estimate": 1234.4, "conf_low": 12.34, "conf_high": 2345.0}
FORECAST |= dict.fromkeys(["cost", "cost_low", "cost_high"], np.nan)
EXPECTED = "{}, {} further failures are expected, with a 95% prediction interval of 12.3 to 2,345."
SOON = "Within the next 50 hours"


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"period": "2025"}, [EXPECTED.format("In 2025", "1,234")]),
        ({"estimate": 0.0}, [EXPECTED.format(SOON, "0")]),
        ({"status": "no_failures"}, [EXPECTED.format(SOON, "1,234")]),
        (
            {"status": "no_failures", "estimate": 0.0},
            [f"{SOON}, at most 2,345 failures are to be expected (95% interval)."],
        ),
        ({"estimate": np.nan}, ["There is no forecast for the whole fleet."]),
        (
            {"cost": 20.0, "cost_low": 10.0, "cost_high": 40.0},
            [EXPECTED.format(SOON, "1,234"), "They are expected to cost 20, with an interval of 10 to 40."],
        ),
    ],
)
def test_a_forecast_is_worded_by_the_figures_that_it_has(changes, said):
    answers = forecast._answer(pd.Series(FORECAST | changes), words.Clock("hours"))
    assert answers == said


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, []),
        ({"warranty": False}, []),
        ({"warranty": 400}, ["which ends at 400 hours."]),
        ({"warranty": {"age": 36, "usage": 60000}}, ["which ends at an age of 36 or a usage of 60,000."]),
        ({"usage": 2.5}, ["to run 2.5 hours in a period."]),
        ({"usage": "pace"}, ["to run as much in a period as “pace” says."]),
    ],
)
def test_a_forecast_states_only_the_terms_that_it_was_given(options, said):
    terms = forecast._terms(Outlook(50, **options), OVEN.life.fitted("exponential")._selection)
    assert [own[-len(end) :] for own, end in zip(terms, said, strict=True)] == said


@pytest.mark.parametrize(
    ("shipments", "said"),
    [(None, "No further shipment is included"), ([5], "Shipments to come are included as given")],
)
def test_a_forecast_says_whether_shipments_are_included(shipments, said):
    scope = forecast._scope(pd.Series({"at_risk": 1200}), Outlook(50, shipments=shipments))
    assert scope == f"1,200 units can fail within the forecast. {said}."


@pytest.mark.parametrize(
    ("held", "size", "narrow"), [(1, 3, True), (2, 5, True), (2, 4, False), (3, 3, False)]
)
def test_a_backtest_that_held_under_half_the_time_is_a_caution(held, size, narrow):
    earlier = pd.DataFrame([FORECAST] * size).assign(cutoff="May", actual=7, within=np.arange(size) < held)
    ahead, page = Budget(earlier.head(1), earlier, earlier, 0, None), Page("", None, "", [])
    forecast._backtest_words(said := Findings(), ahead)
    (sentence,) = said.cautions if narrow else said.remarks
    assert f"{held} of {size} times" in sentence and ("too narrow" in sentence) == narrow
    forecast._tables(page, ahead, words.Clock())
    assert list(page._sections) == ["Forecast by period", "Backtest"]
    rows = [["May", "1,234", "12.34", "2,345", "7", "yes" if k < held else "no"] for k in range(size)]
    assert cells(page, "Backtest")[0][1:] == rows


@pytest.mark.parametrize(
    ("groups", "period", "when", "notes"),
    [
        (200, "", ["Until (km)", "50"], []),
        (203, "May", ["Period", "May"], ["3 smaller groups are not listed."]),
    ],
)
def test_a_forecast_lists_groups_without_an_answer_and_then_the_largest(groups, period, when, notes):
    whole = pd.DataFrame([{"lot": f"L{k}"} | FORECAST | {"estimate": float(k)} for k in range(groups + 1)])
    whole.loc[1, ["estimate", "note"]] = np.nan, "No fit."
    periods = pd.DataFrame([FORECAST | {"period": period, "cost": 2.0, "cost_low": 1.0, "cost_high": 3.0}])
    forecast._tables(page := Page("", None, "", []), Budget(whole, periods, None, 1, None), words.Clock("km"))
    figures = ["Expected failures", "Lower bound", "Upper bound"]
    assert cells(page, "Forecast by period")[0] == [
        [when[0], *figures, "Cost", "Cost, lower", "Cost, upper"],
        [when[1], "1,234", "12.34", "2,345", "2", "1", "3"],
    ]
    (head, *rows), under = cells(page, "Forecast by group")
    assert (head, under) == (["lot", *figures], [*notes, "No fit."])
    largest = [k for k in reversed(range(groups)) if k != 1][:199]
    assert [own[:2] for own in rows] == [["L1", ""], *([f"L{k}", str(k)] for k in largest)]


def test_the_forecast_of_groups_adds_them_up_and_says_that_their_fit_is_untested(pictures):
    frame = pd.DataFrame({"lot": list("aabb"), "hours": 100, "failed": [1, 0] * 2, "count": [10, 90, 30, 70]})
    chosen = frame.life.fitted("exponential", by="lot", simulations=50)._selection
    page = forecast.forecast_page(chosen, Freedom.NONE, {"horizon": 100})
    (said,), due = page.findings, -np.expm1([-0.3, -0.1]) * [70, 90]
    assert said.answers[0].startswith(f"Within the next 100 hours, {due.sum():.3g} further failures")
    assert [own[:2] for own in cells(page, "Forecast by group")[0][1:]] == [
        ["b", f"{due[0]:.4g}"],
        ["a", f"{due[1]:.4g}"],
    ]
    assert "exponential model in each of 2 groups. Its fit was not tested" in said.remarks[-1]
    assert "allow no backtest" in " ".join(said.remarks)
    assert (page.name, pictures) == ("Forecast of failures", ["The forecast by period"])


def test_records_that_give_no_forecast_get_the_reason_and_no_figures(tmp_path, pictures):
    frame = pd.DataFrame({"hours": [50, 100], "failed": [0, 1]})
    with pytest.raises(FitError) as refusal:
        frame.life.forecast(horizon=10)
    page = frame.life.report(tmp_path / "a.html", horizon=10, dist="weibull").read_text("utf-8")
    (answer,) = re.findall("<li[^>]*>(.*?)</li>", page)
    lead, _, reason = html.unescape(answer).partition(". ")
    assert lead == "These data cannot give a forecast" and reason and str(refusal.value).endswith(reason)
    assert not pictures and "Forecast by period" not in page


def test_readings_with_no_fit_get_only_the_reason():
    found = degradation.DriftSummary(SimpleNamespace(fit=None, note="Too few."), [], [])
    said = degradation._findings(found, None, words.Clock(), 10, "lot: a")
    assert said == Findings("lot: a", answers=["These readings give no answer. Too few."])


@pytest.mark.parametrize("path", ["auto", "linear"])
def test_readings_with_no_life_still_state_their_limits_odd_readings_and_stresses(path):
    limits = [SimpleNamespace(level=2.5, relative=False), SimpleNamespace(level=0.25, relative=True)]
    terms = pd.DataFrame(
        {
            "term": ["rate_mean", "activation_ev", "activation_ev", "stress_volts"],
            "estimate": [9, 0.7, 0.7, 2],
        }
    )
    found = degradation.DriftSummary(
        SimpleNamespace(fit=object(), path="linear", limits=limits),
        [OddReading("The reading of unit 3 is far off."), "The path bends."],
        [],
        remaining=pd.DataFrame({"past_limit": [True, False, False]}),
        terms=terms.assign(conf_low=0.5, conf_high=3.0),
        refusal="One unit is too few.",
    )
    model = SimpleNamespace(choice=SimpleNamespace(averages=False), limit=(2.5, "+25%"), path=path)
    said = degradation._findings(found, model, words.Clock(), 10, "")
    assert said.cautions == ["The path bends."]
    assert said.answers == ["These readings give no life for a population. One unit is too few."]
    assert said.remarks == [
        "A unit counts as failed at 2.5 or at a change of +25%.",
        "At their last readings, 1 of 3 units were past the limit.",
        "The reading of unit 3 is far off.",
        *["The linear path fits the readings best."] * (path == "auto"),
        "The activation energy (eV) is 0.7 (bounds 0.5 to 3).",
        "The stress volts is 2 (bounds 0.5 to 3).",
    ]


@pytest.mark.parametrize(("size", "listed"), [(1, 0), (2, 2), (7, 6)])
def test_up_to_six_drifts_are_listed_where_there_is_a_choice(size, listed):
    found = degradation.DriftSummary(None, [], [(f"form {k}", 0.1234) for k in range(size)])
    degradation._tables(page := Page("", None, "", []), found, words.Clock(), "")
    rows = cells(page, "Plausible drifts")[0][1:] if page._sections else []
    assert rows == [[f"Form {k}", "0.123"] for k in range(listed)]


@pytest.mark.parametrize("size", [25, 26])
def test_the_units_nearest_to_the_limit_are_listed_before_those_past_it(size):
    k = np.arange(size)
    units = pd.DataFrame({"unit": k, "last_time": 8, "last_value": 3, "past_limit": k == 0, "conf_high": 99})
    units = units.assign(estimate=(k + 1) // 2, conf_low=-k)
    found = degradation.DriftSummary(None, [], [], remaining=units)
    degradation._tables(page := Page("", None, "", []), found, words.Clock(), "")
    (_, *rows), notes = cells(page, "Remaining life of each unit")
    order = [*sorted(k[1:], key=lambda own: ((own + 1) // 2, -own)), 0][:25]
    assert [own[0] for own in rows] == list(map(str, order)) and (rows[-1][-1] == "yes") == (size == 25)
    assert notes == ["These are the nearest to the limit. remaining_life() lists all 26."] * (size > 25)


@pytest.mark.parametrize(
    ("dist", "start"), [("weibull+weibull", "population 2: "), ("exponential*weibull", "cause 2: ")]
)
def test_a_term_of_a_model_with_two_parts_says_which_part_it_is_of(dist, start):
    assert words.term_name("shape_2", dist).startswith(start)
