"""What reports, summaries and files say on either side of each threshold. The records are made up."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from lifedata.analyses.lives.overview import overview
from lifedata.output import words
from lifedata.output.files import encoded, write_whole
from lifedata.output.reports import degradation, lives
from lifedata.output.reports.findings import cautions, model_remarks
from lifedata.output.reports.page import Page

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
