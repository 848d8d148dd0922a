"""Which report each kind of study gets, and what it says first. The records are made up."""

import html
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import lifedata
from lifedata.analyses.checking.splits import plain_splits
from lifedata.analyses.regression.levels import law_p_value
from lifedata.datasets import load

OVEN, HEAT = load("simulated_oven_test"), {"stress": {"celsius": "arrhenius"}}


def lives(law, size, stop=np.inf, **columns):
    ages = law.ppf((np.arange(size) + 0.5) / size)
    return pd.DataFrame({"hours": np.minimum(ages, stop), "failed": ages < stop, **columns})


def weibull(scale, size, stop=np.inf, shape=2, **columns):
    return lives(stats.weibull_min(shape, scale=scale), size, stop, **columns)


@pytest.fixture
def report(tmp_path):
    def report(subject, **options):
        """Its text, a line for each element. An identifier may be only advice, or a user's header."""
        page = getattr(subject, "life", subject).report(tmp_path / "a.html", **options).read_text("utf-8")
        text = html.unescape(re.sub(r"(<[^>]+>\s*)+", "\n", page[page.index("<h1>") :])).strip()
        headers = {*map(str, getattr(subject, "columns", ())), "from_nevada"}
        assert set(re.findall(r"\b[a-z]+_\w+\b(?![=(])|\bnan\b|\binf\b", text)) <= headers
        return text

    return report


def figures(pattern, text):
    return [
        float(own.replace(",", "")) for own in re.search(pattern.replace("#", r"([\d,.]*\d)"), text).groups()
    ]


def test_the_source_and_the_columns_come_before_the_answer(report, tmp_path):
    weibull(500, 8, 600, lot=list("ab") * 4).to_csv(tmp_path / "seals.csv", index=False)
    frame = lifedata.read(tmp_path / "seals.csv")
    lines = report(frame, percent=5).splitlines()
    assert lines[:2] == [
        "Life-data report",
        f"Source: seals.csv · {date.today()} · lifedata {lifedata.__version__}",
    ]
    assert lines[3].endswith("Read: “hours” as the age; “failed” as the status. Not used: “lot”.")
    assert lines[5].startswith("B5, the life that 95% of units reach")
    saved = lifedata.Fitted.load(frame.life.fitted().save(tmp_path / "fit.parquet"))
    assert ("Source: seals.csv" in report(saved), "Source: rig 3" in report(saved, source="rig 3")) == (
        True,
        True,
    )


def test_a_temperature_is_said_first_and_never_pooled(report):
    text = report(OVEN)
    assert text.splitlines()[2].startswith(
        "The lives differ plainly with “celsius” (p < 0.001), so this is reported as an accel"
    )
    truth = OVEN.life.regression(use={"celsius": 85}, **HEAT).set_index("term")["estimate"]
    assert figures("At celsius = 85, B10, .*? at # hours", text) == approx([truth["b_life"]], rel=0.005)
    assert not re.search("(?m)^B10,", text)
    for pooled in (report(OVEN, kind="lives", dist="weibull"), report(OVEN.life.fitted())):
        assert "hold only for this very mix of units" in pooled.splitlines()[2]


def test_a_supplier_that_parts_the_lives_is_analysed_apart(report):
    text = report(pd.concat([weibull(100, 9, supplier="a"), weibull(900, 9, supplier="b")]))
    first, second = (float(own) for own in re.findall(r"B10, .*? estimated at ([\d.]+) hours", text))
    assert ("“supplier”" in text.splitlines()[2], second / first) == (True, approx(9, rel=0.01))


def splits(frame):
    fit = frame.life.fitted(time="hours", failed="failed", count=False)._selection.fit
    return [own.column for own in plain_splits(fit, frame, list(frame.columns[2:]))]


def test_columns_that_only_follow_the_outcome_part_nothing():
    frame = weibull(500, 200, 500)
    failed, ages = frame["failed"], frame["hours"]
    frame = frame.assign(
        rank=np.arange(200),
        band=pd.cut(ages, 3).astype(str),
        invoice=np.where(failed, ages.round(-2), 0),
        technician=np.where(failed, np.tile(list("abcd"), 50), None),
        inspector=np.where(failed, np.tile(list("abcd"), 50), "-"),
    )
    assert splits(frame) == []


def test_false_alarms_are_rare_and_a_second_factor_is_found():
    random = np.random.default_rng(5)
    columns = [
        {"lot": random.integers(0, 6, 40).astype(str), "site": random.choice(list("xy"), 40)}
        for _ in range(200)
    ]
    assert sum(bool(splits(weibull(500, 40, 500, **own))) for own in columns) <= 6  # of which 2 are due
    cells = [
        weibull(100 * hot * volts, 15, celsius=200 / hot, volts=10 / volts)
        for hot in (1, 9)
        for volts in (1, 3)
    ]
    assert splits(pd.concat(cells)) == ["celsius", "volts"]
    load = random.uniform(1, 4, 200)
    assert splits(
        pd.DataFrame({"hours": random.weibull(2, 200) / load**2, "failed": True, "load": load})
    ) == ["load"]
    assert splits(pd.concat([weibull(100, 20000, lot="a"), weibull(103, 20000, lot="b")])) == []


def test_the_mixture_that_is_found_is_the_one_that_is_used(report):
    frame = pd.concat([weibull(10, 700, shape=2), weibull(900, 1400, shape=5)])
    text = report(frame)
    assert text.startswith("Mixed-population report") and "Population 1 has 33.3% of the units" in text
    assert figures("B10, .*? at # hours", text) == approx([stats.weibull_min.ppf(0.3, 2, scale=10)], rel=0.01)
    lines = report(frame, dist="weibull").splitlines()
    assert lines[lines.index("Findings") + 1].startswith("There seem to be two populations")


def test_a_family_that_is_clearly_better_is_used_and_is_no_second_population(report):
    text = report(lives(stats.lognorm(1, scale=500), 2001))
    assert figures("B10, .*? at # hours", text) == approx([stats.lognorm.ppf(0.1, 1, scale=500)], rel=0.005)
    assert "lognormal model is used because" in text and "no sign of a second population" in text


def test_labelled_modes_are_found(report):
    ages = [100, 200, 300, 400, 500, 500]
    frame = pd.DataFrame({"km": ages, "failed": [1] * 5 + [0], "cause": [*"ababa", ""]})
    text = report(frame.life.fitted("exponential", mode="cause", bounds="lr"))
    assert "a caused 3 failures. Were it designed out, B10 would be 105 km." in text
    assert report(frame.assign(count=20)).startswith("Failure-mode report")


def test_a_law_of_stress_that_does_not_hold_is_said_before_its_figure(report):
    frame = pd.concat(
        [weibull(scale, 12, celsius=own) for own, scale in ((80, 1000), (100, 950), (120, 100))]
    )
    lines = report(frame, use={"celsius": 40}, dist="weibull", **HEAT).splitlines()
    assert "depart from the assumed law" in lines[lines.index("Findings") + 1]
    frame = pd.concat(
        [weibull(scale, 12, 900, celsius=own) for own, scale in ((80, 900), (100, 700), (120, 250))]
    )
    joined, free = (frame.life.regression(**own)["loglik"][0] for own in (HEAT, {"formula": "C(celsius)"}))
    assert law_p_value(frame.life.fitted(**HEAT)._selection.fit) == approx(
        stats.chi2.sf(2 * (free - joined), 1), rel=1e-5
    )


def test_readings(report):
    random, ages = np.random.default_rng(0), np.arange(6.0)
    rates = stats.norm(2, 0.2).ppf((np.arange(30) + 0.5) / 30)[:, None]
    values = random.normal(10 + rates * ages, 0.01)
    frame = pd.DataFrame({"unit": np.arange(30).repeat(6), "days": np.tile(ages, 30), "wear": values.ravel()})
    text = report(frame, limit=30, drift_path="linear")
    assert figures("B10, .*? at # days", text) == approx([20 / stats.norm.ppf(0.9, 2, 0.2)], rel=0.01)
    assert "lies beyond the last reading" in text and "0 of 30 units were past the limit" in text
    assert "No limit was given" in report(frame.head(24))


def test_repairs(report):
    rows = [
        (unit, age, int(age < 100), 7.0 * (age < 100))
        for unit in range(6)
        for age in (60 + unit, 80, 90, 100)
    ]
    frame = pd.DataFrame(rows, columns=["unit", "days", "repairs", "price"])
    text = report(frame, cost="price")
    assert (
        "100 days, the mean number of repairs of a unit is 3 " in text
        and "mean cost of a unit is 21 " in text
    )
    assert "rate of repairs rises" in text and report(load("simulated_repairs")).startswith("Repair report")
    assert "Between the groups" in report(
        load("simulated_repairs").assign(site=lambda own: own["unit"] % 2), unit="unit", by="site"
    )


def test_a_nevada_chart_as_it_stands_gives_next_years_cost(report):
    ages, months = (
        np.arange(18) - np.arange(18)[:, None],
        pd.period_range("2023-07", periods=18, freq="M").astype(str),
    )
    cells = np.round(5000 * np.exp(-0.01 * ages) * -np.expm1(-0.01))
    chart = pd.DataFrame(
        np.where(ages >= 0, cells, np.nan), index=pd.Index(months, name="month"), columns=months
    )
    text = report(chart.assign(shipped=5000).reset_index(), unit_cost=10, dist="exponential")
    coming = (90000 - cells[ages >= 0].sum()) * -np.expm1(-0.12)
    assert figures("In 2025-01 to 2025-12, # further", text) == approx([coming], rel=0.005)
    assert figures("expected to cost #", text) == approx([10 * coming], rel=0.01)
    assert "within its interval 3 of 3 times" in text


def test_a_forecast_that_missed_before_says_so_first(report):
    sales = load("simulated_returns")
    sales.loc[sales["returned"].isna() & (sales.index < 200), "returned"] = np.resize(
        ["2024-11-15", "2024-08-15"], (sales["returned"].isna() & (sales.index < 200)).sum()
    )
    text = report(sales, horizon=92, cutoffs=["2024-06-30"], as_of="2024-12-31", dist="exponential")
    assert text.index("0 of 1 times") < text.index("further failures are expected")


def test_a_fleet_of_any_size_is_ranked(report):
    frame = pd.concat([weibull(40 if part == 7 else 1000, 20, 300, part=f"<{part}>") for part in range(60)])
    for text in (report(frame, by="part"), report(frame), report(frame.life.fitted(by="part"))):
        assert text.startswith("Fleet ranking") and "1 of the 60 groups by part fails more" in text
        assert "<7> had 20 failures" in text and "lists the other 10" in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "accelerated"}, "Name the stress"),
        ({"kind": "ranking"}, "Name their column"),
        ({"kind": "forecast"}, "Pass horizon="),
        ({"kind": "mixture", "dist": "weibull"}, "name no model"),
        ({"kind": "lives", "limit": 3}, "for kind='lives'"),
        ({"percent": [1, 10]}, "the one B-life"),
    ],
)
def test_refusals(report, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        report(weibull(500, 5), **options)


def first_finding(text):
    return text.partition("\nFindings\n")[2].splitlines()[0]


def test_what_was_taken_as_known_is_doubted_first(report):
    many, oven = (
        weibull(1000, 2100, shape=3),
        pd.concat([weibull(9e4 / own, 30, shape=1, volts=own) for own in (1, 2, 4)]),
    )
    volts = {"stress": {"volts": "inverse_power"}}
    for text in (report(many, fixed={"shape": 0.7}), report(oven, fixed={"shape": 2.5}, **volts)):
        assert (
            first_finding(text).startswith("The data contradict what was taken as known")
            and "depart from the assumed" not in text
        )
    assert first_finding(report(many, fixed={"shape": 3})).startswith("B10")
    assert "contradict the prior" in report(many, prior={"shape": (0.6, 0.8)}).partition("B10, the life")[0]
    assert "Weibull model fits clearly better" in first_finding(
        report(oven.assign(hours=oven["hours"] ** 0.25), dist="exponential", **volts)
    )


def test_a_disposition_is_no_group():
    frame = weibull(500, 60, 500)
    said = np.where(
        frame["failed"], np.tile(["scrap", "rework"], 30), np.tile(["stock", "stock", "rework"], 20)
    )
    assert splits(frame.assign(disposition=said)) == []


def test_a_column_that_parts_repaired_or_drifting_units_is_said_first(report):
    log = [
        (unit, age, int(age < 100), "NS"[unit % 2])
        for unit in range(14)
        for age in range(0, 101, 10 + 40 * (unit % 2))
        if age
    ]
    log = pd.DataFrame(log, columns=["unit", "days", "repairs", "site"])
    text = report(log)
    assert "“site”" in text.splitlines()[2] and re.findall(r"repairs of a unit is (\d+)", text) == ["9", "1"]
    assert report(log.query("unit == 0").drop(columns="site")).startswith("Repair report")
    wear = load("simulated_wear").assign(lot=lambda own: own["unit"] % 2)
    assert "differ plainly" not in report(wear, value="microns", drift_path="linear")
    wear["microns"] += wear["lot"] * wear["hours"] / 100
    assert "“lot”" in report(wear, value="microns", drift_path="linear").splitlines()[2]


def test_totals_and_a_charts_lives_are_described_as_they_are(report):
    totals = pd.DataFrame({"lot": ["A", "B", None], "hours": [9000, 400, 5000], "removals": [6, 0, 15]})
    text = report(totals, by="lot", exposure="hours", failures="removals")
    assert "“hours” as the exposure; “removals” as the failures" in text and "(blank) had 15 failures" in text
    assert " months with 90% confidence" in report(
        load("simulated_chart"), kind="lives", warranty=12, in_service="spread", dist="weibull"
    )


def test_a_forecast_states_its_usage_and_its_warranty(report):
    text = report(weibull(500, 30, 200), horizon=12, usage=25, warranty=400)
    assert (
        "run 25 hours in a period" in text
        and "which ends at 400 hours" in text
        and "the data say little" in text
    )


@pytest.mark.parametrize("pool", ["partial", "shape"])
def test_a_report_on_pooled_groups_gives_the_pooled_lives(report, pool):
    frame = pd.concat([weibull(scale, 12, 600, lot=scale) for scale in (400, 500, 800)], ignore_index=True)
    found = re.findall(r"is estimated at ([\d.]+) hours", report(frame, by="lot", pool=pool))
    pooled = frame.life.b_life(10, by="lot", pool=pool)["estimate"]
    assert list(map(float, found)) == approx(pooled.tolist(), rel=0.005)


def test_a_model_is_refused_where_so_many_groups_are_only_ranked(report):
    frame = pd.concat([weibull(500 + lot, 6, 600, lot=lot) for lot in range(25)], ignore_index=True)
    with pytest.raises(ValueError, match=r"over 24 groups ranks them.* Leave out pool=, or report on one"):
        report(frame, by="lot", pool="shape")
    assert "B10" in report(frame.life.fitted(by="lot", pool="shape").select(3))
