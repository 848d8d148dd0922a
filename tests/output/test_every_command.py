"""The command reaches every verb, saved fits, plots and charts, and serves a nightly run."""

import inspect
import io
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import lifedata
from lifedata.cli import commands, main
from lifedata.datasets import load

LOTS = "lot,hours,failed\na,100,1\na,300,1\nb,800,1\nb,200,0\nc,50,0\n"
OVEN, DRIFT = "simulated_oven_test.csv", "mount_stiffness.csv --path linear"
SALES, PUMPS = "simulated_returns.csv --as-of 2024-12-31", "simulated_repairs.csv"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("lots.csv").write_text(LOTS)
    Path("chart.csv").write_text("Month,Shipped,Jan-24,Feb-24\nJan-24,100,2,3\nFeb-24,200,,4\n")
    for name in lifedata.datasets.catalog()["name"]:
        load(name).to_csv(f"{name}.csv", index=False)

    def run(line):
        try:
            return main(shlex.split(line)), *capsys.readouterr()
        except SystemExit as stop:
            return stop.code, *capsys.readouterr()

    return run


def table(run, line):
    code, out, err = run(f"{line} --format csv")
    assert code == 0, err
    return pd.read_csv(io.StringIO(out))


def test_every_verb_and_method_has_a_command_whose_options_are_all_described(run):
    verbs = {
        name
        for name, _ in inspect.getmembers(type(pd.DataFrame().life), inspect.isfunction)
        if name[0] != "_"
    }
    assert verbs <= {own.verb for own in commands.of_files().values()}
    families = {"": commands.of_files(), "saved": commands.of_saved_fits(), "plan": commands.of_plans()}
    for family, members in families.items():
        for name, command in members.items():
            assert [own.name for own in command.options if not own.text or not own.takes.words] == []
            code, out, _ = run(f"{family} {name} --help")
            assert code == 0 and all(f"--{own.name.replace('_', '-')} " in out for own in command.options)


@pytest.mark.parametrize(
    ("line", "verb", "options"),
    [
        (
            "reliability rubber_mounts.csv --at 5000,9000 --given 100",
            "reliability",
            {"at": [5000, 9000], "given": 100},
        ),
        ("hazard rubber_mounts.csv --at 5e3 --bounds wald", "hazard", {"at": 5000, "bounds": "wald"}),
        ("life-table rubber_mounts.csv --bins 3", "life_table", {"bins": 3}),
        (
            f"regression {OVEN} --stress celsius=arrhenius --use celsius=40,55 --fixed shape=2",
            "regression",
            {"stress": {"celsius": "arrhenius"}, "use": {"celsius": [40, 55]}, "fixed": {"shape": 2}},
        ),
        (
            f"compare-groups {OVEN} --by celsius --simulations none",
            "compare_groups",
            {"by": "celsius", "simulations": None},
        ),
        (f"growth {PUMPS} --at 500", "growth", {"at": 500}),
        (
            f"pseudo-lives {DRIFT} --limit=-50%,+25%",
            "pseudo_lives",
            {"path": "linear", "limit": ["-50%", "+25%"]},
        ),
        (
            f"forecast {SALES} --per-period --horizon 2025-02 --shipments 2025-01=90",
            "forecast",
            {"as_of": "2024-12-31", "per_period": True, "horizon": "2025-02", "shipments": {"2025-01": 90}},
        ),
    ],
)
def test_options_take_their_types_from_the_call(run, line, verb, options):
    expected = getattr(load(line.split()[1].removesuffix(".csv")).life, verb)(**options).select_dtypes(float)
    np.testing.assert_allclose(table(run, line)[expected.columns], expected)


def test_a_fit_is_saved_and_then_predicts(run):
    assert "3 groups by lot" in run("fitted lots.csv --dist exponential --by lot -o fit.parquet")[1]
    Path("units.csv").write_text("lot,hours\na,10\nb,10\n")
    assert run("predict fit.parquet --horizon 100 units.csv -o risk.parquet --strict") == (0, "", "")
    assert pd.read_parquet("risk.parquet")["failure_probability"].tolist() == approx(-np.expm1([-0.5, -0.1]))
    assert table(run, "saved mean-life fit.parquet --group b")["estimate"].tolist() == approx([1000])
    Path("units.csv").write_text("lot,hours\na,10\nnew,10\n")
    assert [run(f"predict fit.parquet units.csv --horizon 100 {own}")[0] for own in ("", "--strict")] == [
        0,
        3,
    ]
    assert "overwrite" in run("predict fit.parquet units.csv --horizon 100 -o fit.parquet")[2]
    run("fitted rubber_mounts.csv -o mounts.parquet")
    planned = lifedata.plan.replacement(
        lifedata.Fitted.load("mounts.parquet"), planned_cost=1, failure_cost=5
    )
    assert table(run, "plan replacement --model mounts.parquet --planned-cost 1 --failure-cost 5")["age"][
        0
    ] == approx(planned["age"][0])


def test_plots_and_nevada_charts(run):
    assert (
        run("plot lots.csv -o a.png --title 'Lots'") == (0, "", "")
        and Path("a.png").read_bytes()[1:4] == b"PNG"
    )
    assert run(f"plot {PUMPS} --kind mcf --fitted -o a.svg")[0] == 0 and "<svg" in Path("a.svg").read_text(
        "utf-8"
    )
    assert "Name the picture" in run("plot lots.csv -o a.csv")[2] and "--nevada" in run("fit chart.csv")[2]
    asked = "--horizon 1 --dist exponential --fixed rate=0.1"
    assert run("nevada chart.csv -o records.csv")[0] == 0
    for line in (f"forecast chart.csv --nevada {asked}", f"forecast records.csv {asked}"):
        assert table(run, line).loc[0, ["period", "estimate"]].tolist() == [
            "2024-03",
            approx(291 * -np.expm1(-0.1)),
        ]
    assert table(run, f"forecast chart.csv --nevada --warranty 2 {asked}")["at_risk"][0] == 196


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("fit lots.csv", 0),
        ("fit lots.csv --by lot", 3),
        ("plot lots.csv --by lot -o a.png", 3),
        ("report lots.csv --by lot -o a.html", 3),
        ("report rubber_mounts.csv --fixed shape=9 -o a.html", 3),
        ("fit odd.csv", 3),
        ("fit odd.csv --count Kpl", 0),
    ],
)
def test_strict(run, line, status):
    Path("odd.csv").write_text("hours,failed,Kpl\n410,1,1\n700,1,2\n980,1,1\n1500,0,40\n")
    assert (run(line)[0], run(f"{line} --strict")[0]) == (0, status)


def test_verbose_says_what_was_read_and_done(run):
    quiet, (_, out, err) = run("b-life lots.csv --percent 5"), run("b-life lots.csv --percent 5 --verbose")
    assert quiet == (0, out, "")
    assert re.search(
        r"(?s)Read 5 rows .* lots.csv.*lot as unused.*hours as time.*b_life\(percent=5\).*'ok': 1", err
    )


def test_a_plan_leaves_out_empty_columns_only_on_screen(run):
    line = "plan demonstration --reliability 0.9 --confidence 0.9"
    assert ("log10_sd" in run(line)[1], "units" in run(line)[1], "log10_sd" in table(run, line)) == (
        False,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit lots.csv --alpha 0.05", "Write --confidence 0.95"),
        ("fit lots.csv --distribution gamma", "Did you mean --dist?"),
        ("fit lots.csv --confidence high", "--confidence takes a number, not 'high'"),
    ],
)
def test_wrong_guesses(run, line, words):
    status, _, said = run(line)
    assert status and words in said


def test_a_name_that_looks_like_a_number_and_a_number_that_looks_like_a_list(run):
    Path("lots.csv").write_text(LOTS.replace("a,", "007,").replace("b,", "7,"))
    Path("units.csv").write_text("lot,hours\n7,10\n")
    run("fitted lots.csv --dist exponential --by lot -o fit.parquet")
    assert table(run, "saved mean-life fit.parquet --group 7")["estimate"].tolist() == approx([1000])
    assert table(run, "predict fit.parquet units.csv --horizon 100")["failure_probability"][0] == approx(
        -np.expm1(-0.1)
    )
    assert "commas part a list" in run("reliability lots.csv --at 1,000")[2]
