"""On the command line, advice is in flags and points to lines, and the input is never replaced."""

import io
import os
import re
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

import lifedata
from lifedata.cli import main
from lifedata.cli.messages import in_flags
from lifedata.errors import AssumptionWarning, FitWarning
from lifedata.records.files import limits

THREE = "Hours,Status\n410,F\n980,F\n1500,S\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, line):
        Path("a.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return main(shlex.split(line)), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("text", "flag", "units", "failures"),
    [
        ("Hours,Rig status|410,1|980,1|1500,0", "--failed 'Rig status'", 3, 2),
        ("Hours,suspensions|410,0|980,0|1500,1", "--censored suspensions", 3, 2),
        ("Hours,failed,n|410,1,1|980,1,2|1500,0,17", "--count n", 20, 3),
        ("Hours,failed,n|410,1,1|980,1,2|1500,0,17", "--count false", 3, 2),
        ("Hours,failed,Zyx|410,1,1|700,1,1|1500,0,17", "--count Zyx", 19, 2),
        ("Hours,start|410,0|980,5", "--entry false", 2, 2),
        ("Hours,Zyx|410,0|980,1", "--failed true", 2, 2),
        (
            "Hours,Why|410,Leak|980,Worn out|1500,Scheduled",
            "--status Why --failure-codes 'Leak,Worn out'",
            3,
            2,
        ),
        (
            'Hours,Why|410,"Leak, slow"|980,-5 V|1500,Scheduled',
            "--status Why --failure-codes 'Leak, slow' --failure-codes='-5 V'",
            3,
            2,
        ),
        ("Start,End|1985,2011|1990,2004", "--start Start --end End", 2, 2),
        ("Hours;failed|1,200;1|950;1", "--decimal ,", 2, 2),
        ("sold,returned|03/04/2024,05/04/2024", "--dayfirst true", 1, 1),
    ],
)
def test_advice_is_in_flags_that_work(run, text, flag, units, failures):
    said = run(text, "fit a.csv --dist exponential")[2]
    assert flag in said
    assert not re.search(r"df\.|[a-z]=(?!'-)", said)
    code, out, err = run(text, f"fit a.csv --dist exponential --format csv {flag}")
    assert (code, err) == (0, "")
    assert pd.read_csv(io.StringIO(out))[["n", "failures"]].to_numpy().tolist() == [[units, failures]]


@pytest.mark.parametrize(
    ("text", "line", "command", "first"),
    [
        ("Pump,Hours,failed|a,10,1|a,30,1|a,50,0|b,20,1|b,50,0", "fit a.csv", "mcf --unit Pump", 0.5),
        (
            "Hours,failed,mode|100,1,a|200,1,b|300,0,",
            "fit a.csv --by mode",
            "failure-modes --mode mode",
            1 / 600,
        ),
    ],
)
def test_advice_names_a_command(run, text, line, command, first):
    assert f"`lifedata {command}`" in run(text, line)[2]
    out = run(text, f"{command} a.csv --format csv" + " --dist exponential" * ("mode" in command))[1]
    assert pd.read_csv(io.StringIO(out))["estimate"][0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ('Bench 3||Hours,Status,Remark|410,F,"a\nb"||-5,F,|9,S,', "in line 7 (-5)"),
        ("Bench 3|Hours,Failures,Suspensions|410,1,2|980,1,0.5", "in line 4 (0.5)"),
        ("Bench 3|sold,returned|2024-01-01,2024-02-30", "in line 3"),
        ("Hours,Status|410,F||980,F,x|5,S", "Line 4 has more cells"),
        ("Hours,Status|410,F|980,F|1500,S|2890,", "in line 5"),
        ("Hours,Mode|410,seal|980,", "add a column"),
        ("Hours,by=x|410,1|980,0", "but 'by=x' looks like one. Pass --failed by=x"),
    ],
)
def test_messages_point_to_lines_and_need_no_pandas(run, text, where):
    code, _, err = run(text, "fit a.csv")
    assert (code, where in err, "df." in err) == (1, True, False)


def test_notes_are_in_flags(run):
    out = run("Hours,Zyx|410,qa|700,qb|980,qa", "fit a.csv")[1]
    assert [flag in out for flag in ("--status Zyx --failure-codes ...", "--bounds auto")] == [
        True,
        True,
    ]


def test_the_command_shows_columns_and_lines(run):
    text = "Lot,Hours|A,410|A,980|Total,1390"
    code, out, _ = run(text, "explain a.csv --format csv")
    assert pd.read_csv(io.StringIO(out))[["part", "role"]].to_numpy().tolist() == [
        ["column Lot", "unused"],
        ["column Hours", "time"],
        ["line 4", "summary"],
    ]
    assert "line 4" in run(text, "fit a.csv")[2]
    code, out, err = run(text, "fit a.csv --explain")
    assert (code, "shape" in out, "column Hours" in err, "Total | 1390" in err) == (0, True, True, True)


@pytest.mark.parametrize(
    "line",
    [
        "fit a.csv -o ./a.csv",
        "fit a.csv -o nowhere/../a.csv",
        "fit a.csv -o a.csv/",
        "fit a.csv -o ~/a.csv",
        "fit ~/a.csv -o a.csv",
        "fit a.csv -o soft.csv",
        "fit soft.csv -o a.csv",
        "fit a.csv -o hard.csv",
        "report a.csv -o a.csv",
        "plan decision-table --plan a.csv -o a.csv",
    ],
)
def test_the_output_never_replaces_the_input(run, line, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("a.csv").touch()
    os.symlink("a.csv", "soft.csv")
    os.link("a.csv", "hard.csv")
    code, _, err = run(THREE, line)
    assert (code, "overwrite" in err, Path("a.csv").read_text()) == (1, True, THREE)


@pytest.mark.parametrize("piped", [THREE, THREE.replace("410,F\n", ""), THREE.replace(",", ";")])
def test_nor_through_a_pipe(run, piped, monkeypatch):
    for output, code in [
        ("a.csv", 1),
        *((f"b.{form}", 0) for form in ["csv", "txt", "json", "xlsx", "parquet"] * 2),
    ]:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped.encode())))
        assert run(THREE, f"fit -o {output}")[0] == code
    assert Path("a.csv").read_text() == THREE


def test_nor_through_a_redirection(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(THREE)
    with path.open() as source:
        command = [sys.executable, "-m", "lifedata", "fit", "-o", path]
        done = subprocess.run(
            command, stdin=source, capture_output=True, cwd=Path(lifedata.__file__).parents[1]
        )
    assert (done.returncode, path.read_text()) == (1, THREE)


@pytest.mark.parametrize(
    ("warned", "unanswered", "cause"),
    [
        ([], 0, None),
        ([UserWarning], 0, None),
        ([UserWarning, FitWarning], 0, "the warning above"),
        ([AssumptionWarning], 2, "the warning above"),
        ([UserWarning], 1200, "units with no prediction (1,200)"),
    ],
)
def test_strict_fails_a_run_for_a_doubt_or_a_missing_answer(monkeypatch, capsys, warned, unanswered, cause):
    def work(given):
        for category in warned:
            warnings.warn("Take care.", category, stacklevel=1)
        return unanswered

    monkeypatch.setattr("lifedata.cli.run", work)
    monkeypatch.setattr(sys, "argv", ["lifedata", "fit", "a.csv", "--strict"])
    assert main() == (3 if cause else 0)
    failed = [f"lifedata: The result was written, and --strict fails the run because of {cause}."]
    assert capsys.readouterr().err.splitlines() == ["lifedata: Take care."] * bool(warned) + failed * bool(
        cause
    )


def test_advice_names_the_command_of_each_verb():
    advice = in_flags("Try mean_life(), chi2_bounds() or fit('weibull').")
    assert advice == "Try `lifedata mean-life`, `lifedata chi2` or `lifedata fit --dist weibull`."


@pytest.mark.parametrize(("spare", "code"), [(0, 0), (-1, 1)])
def test_piped_input_over_the_limit_is_refused_and_never_cut_short(run, monkeypatch, spare, code):
    monkeypatch.setattr(limits, "MOST_BYTES", len(THREE) + spare)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(THREE.encode())))
    status, out, err = run("", "fit - --dist exponential --bounds wald")
    assert (status, "the most that is read" in err, "rate" in out) == (code, bool(code), not code)
