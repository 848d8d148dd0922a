"""The report's findings, and the command as a pipeline meets it."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from oracle import series
from pytest import approx

import lifedata
from lifedata.cli import main

LOTS = "lot,hours,status\n=A1,410,F\n=A1,620,F\n=A1,700,F\n=A1,900,S\n007,500,S\n"


def page(frame, tmp_path, **options):
    return frame.life.report(tmp_path / "report.html", **options).read_text(encoding="utf-8")


def test_few_failures_get_a_posterior_bound_and_users_text_is_escaped(tmp_path):
    frame = series([410, 620, 700, 1130, 1900]).assign(lot="<script>x</script>")
    html = page(frame, tmp_path, by="lot", title="<b>Seals</b>")
    bound = frame.life.b_life(10, sides="lower", bounds="posterior")["conf_low"][0]
    assert bound - 0.1 < float(html.split("is at least ")[1].split()[0]) <= bound
    assert "the data say little" in html
    assert ["<script" in html, "<b>" in html, "http" in html, "&lt;script&gt;x" in html] == [
        False,
        False,
        False,
        True,
    ]


def test_two_populations_and_no_failures_are_said_plainly(tmp_path):
    mixed = lifedata.Mixture(
        [lifedata.Weibull(scale=10, shape=2), lifedata.Weibull(scale=900, shape=5)], [0.3, 0.7]
    )
    html = page(series(mixed.sample(60)), tmp_path, dist="weibull")
    assert ("seem to be two populations" in html, "fits badly" in html) == (True, True)
    assert "MTBF is at least 868" in page(series([], [(100, 20)]), tmp_path)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("lots.csv").write_text(LOTS)
    for name in ("vibration_isolators", "mount_stiffness"):
        lifedata.datasets.load(name).to_csv(f"{name}.csv", index=False)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize(
    ("line", "column", "expected"),
    [
        ("fit vibration_isolators.csv", "estimate", 81060.09),
        ("b-life vibration_isolators.csv --percent 10,50 --time hours", "conf_low", 23278.82),
        ("chi2 lots.csv --status status --failure-codes F", "estimate", 3 / 3130),
        ("compare lots.csv --dists exponential", "weight", 1),
        ("gof lots.csv --simulations 99", "n", 5),
        ("forecast lots.csv --horizon 100 --dist exponential --fixed rate=0.001", "estimate", 0.190325),
        ("degradation mount_stiffness.csv --path linear", "estimate", 255.011),
        ("degradation mount_stiffness.csv --limit +60% --at 0", "estimate", 1),
        ("plan demonstration --reliability 0.9,0.95 --confidence 0.9", "units", 22),
        (
            "plan replacement --model weibull:scale=1000,shape=2.5 --planned-cost 1 --failure-cost 5",
            "age",
            493.047,
        ),
    ],
)
def test_commands(run, line, column, expected):
    code, out, err = run(line + " --format csv")
    assert (code, err) == (0, "")
    assert pd.read_csv(io.StringIO(out))[column][0] == approx(expected, rel=1e-5)


def test_formats_keep_text_and_special_numbers(run):
    code, out, err = run("fit lots.csv --by lot --sides lower --format json")
    rows = json.loads(out, parse_constant=pytest.fail)
    assert [(row["lot"], row["conf_high"]) for row in rows[::2]] == [("007", None), ("=A1", "inf")]
    assert (code, "1 of 2 groups" in err) == (0, True)
    for name in ("out.xlsx", "out.csv", "out.parquet"):
        assert run(f"fit lots.csv --by lot -o {name}")[:2] == (0, "")
    cell = openpyxl.load_workbook("out.xlsx").active["A4"]
    assert (cell.value, cell.data_type) == ("=A1", "s")
    assert (pd.read_csv("out.csv")["lot"][2], pd.read_parquet("out.parquet")["lot"][2]) == ("'=A1", "=A1")
    assert run("report lots.csv -o out.html") == (0, "", "")
    assert "B10" in Path("out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit missing.csv", "No such file"),
        ("fit lots.csv --time age", "age"),
        ("fit lots.csv --confidence 90", "0.9"),
        ("mixture lots.csv", "No estimate"),
        ("fit mount_stiffness.csv", "--failed true"),
        ("fit kept.csv", "overwrite"),
    ],
)
def test_a_failed_run_says_one_line_and_leaves_the_output_whole(run, line, message):
    Path("kept.csv").write_text("before")
    code, out, err = run(line + " -o kept.csv")
    assert (code, out, err.count("\n"), message in err) == (1, "", 1, True)
    assert Path("kept.csv").read_text() == "before"


def test_standard_input():
    command = [sys.executable, "-m", "lifedata", "chi2"]
    done = subprocess.run(
        command, input=LOTS, capture_output=True, text=True, cwd=Path(lifedata.__file__).parents[1]
    )
    assert (done.returncode, done.stderr, "1043.33" in done.stdout) == (0, "", True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit lots.csv --fixed shape=2,scale", "name=value pairs"),
        ("fit lots.csv --fixed shape=2,shape=3", "one name twice"),
        ("fit lots.csv --dayfirst maybe", "true or false"),
        ("fit lots.csv -o out.dat", "Name the output"),
        ("fit lots.csv --format xlsx", "Name the output"),
        ("fit lots.csv -o nowhere/out.csv", "No such folder"),
    ],
)
def test_flags_that_are_refused(run, line, words):
    status, _, said = run(line)
    assert (status != 0, words in said) == (True, True)


def test_no_bounds_and_a_plan_from_a_file(run):
    assert (
        pd.read_csv(io.StringIO(run("fit lots.csv --bounds none --format csv")[1]))["conf_low"].isna().all()
    )
    run("plan demonstration --reliability 0.9 --confidence 0.9 -o plan.csv")
    found = run("plan operating-characteristic --plan plan.csv --truth 0.95 --format csv")[1]
    assert approx(0.95**22) in pd.read_csv(io.StringIO(found)).iloc[0].tolist()


def test_an_accelerated_wide_table_of_readings(run):
    Path("ovens.csv").write_text("volts,0,10,20\n1,5,6,7\n1,5,6.1,7.2\n2,5,9,13\n2,5,9.4,13.8\n")
    line = (
        "degradation ovens.csv --value 0,10,20 --path linear --stress volts=inverse_power --use volts=1 "
        "--format csv"
    )
    terms = pd.read_csv(io.StringIO(run(line)[1])).set_index("term")["estimate"]
    assert terms[["stress_exponent", "rate_mean"]].tolist() == approx([2, 0.105], rel=0.01)
    for more in (",2", ",volts=2"):
        found = pd.read_csv(io.StringIO(run(line.replace("volts=1 ", f"volts=1{more} "))[1]))
        assert found["condition"].unique().tolist() == ["volts=1", "volts=2"]


def test_priors_pooling_and_totals(run):
    Path("parts.csv").write_text("make,hours,removals\nA,400,7\nA,600,13\nB,200,15\nB,300,15\n")
    totals, lots = (
        "parts.csv --exposure hours --failures removals",
        pd.read_csv("lots.csv", dtype={"lot": str}),
    )

    def estimates(line):
        return pd.read_csv(io.StringIO(run(f"{line} --format csv")[1]))["estimate"].tolist()

    assert estimates(f"rank-groups {totals} --by make --fdr 0.1") == approx([1.8, 0.6])
    assert estimates(f"rate-regression {totals} --formula make --dist poisson") == approx(np.log([0.02, 3]))
    expected = lots.life.fit(prior={"shape": (1.5, 3), "b10": (90, 900)})["estimate"].tolist()
    assert estimates("fit lots.csv --prior shape=1.5,3,b10=90,900") == approx(expected)
    assert estimates("fit lots.csv --prior shape=1.5,3 --prior b10=90,900") == approx(expected)
    shapes = estimates("fit lots.csv --by lot --pool shape --prior shape=1.5,3")[1::2]
    assert shapes[0] == shapes[1]
    assert "--fixed shape=2" in run("fit lots.csv --prior shape=2")[2]
    assert "shape=1.5,3" in run("fit lots.csv --prior 1.5,3")[2]


def test_a_report_of_one_mode_and_of_shapes_that_differ(tmp_path):
    ranks = (np.arange(30) + 0.5) / 30
    lives = np.append(100 * (-np.log(ranks)) ** 1.5, 500 * (-np.log(ranks)) ** 0.2)
    frame = pd.DataFrame({"hours": lives, "load": np.repeat([2, 1], 30)})
    html = (
        frame.life.fitted(formula="load", bounds="wald")
        .select(use={"load": 1})
        .report(tmp_path / "a.html")
        .read_text("utf-8")
    )
    assert "The shape seems to change" in html
    modes = (
        frame[["hours"]]
        .assign(cause=np.repeat(["seal", "wear"], 30))
        .life.fitted(mode="cause", bounds="wald")
    )
    assert "If wear were the only mode" in modes.select(mode="wear").report(tmp_path / "b.html").read_text(
        "utf-8"
    )
    assert (
        "only mode" not in modes.report(tmp_path / "c.html").read_text("utf-8").partition("B10, the life")[0]
    )


def test_a_lower_bound_under_one_is_given(tmp_path):
    assert "is at least 0.0749 " in page(series([0.41, 0.62, 0.7, 1.13, 1.9]), tmp_path)
