"""How a command describes its options, reads their values and chooses its call. The records are made up."""

import io
import shlex
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

import pandas as pd
import pytest

from lifedata._help import Option
from lifedata._types import takes
from lifedata.cli import commands, main
from lifedata.cli.inputs import _may_feed_a_pipe
from lifedata.cli.running import _roles
from lifedata.cli.values import placeholder, value_of


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        assert main([*shlex.split(line), "--format", "csv"]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out))

    return run


def test_only_commands_on_a_file_of_lives_take_a_chart():
    files = commands.of_files()
    assert [files[name].takes_a_chart for name in ("fit", "mcf", "degradation")] == [True, False, False]
    others = [*commands.of_saved_fits().values(), *commands.of_plans().values()]
    assert not any(own.takes_a_chart for own in others)
    assert {own.verb for own in others if own.reads_a_file} == {"predict", "forecast"}


def test_help_states_only_a_default_that_says_something(capsys):
    with pytest.raises(SystemExit):
        main(["forecast", "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert "Default: 0.9." in text
    assert not any(f"Default: {own}." in text for own in ("none", "false", ""))


@pytest.mark.parametrize(
    ("annotation", "shown", "text", "value"),
    [
        (float, "NUMBER", "2.5", 2.5),
        (int | None, "INTEGER", "None", None),
        (str | None, "TEXT", "none", "none"),
        (bool, "true|false", "False", False),
        (Sequence[float], "NUMBER,...", "2", [2]),
        (float | Sequence[float], "NUMBER,...", "2", 2),
        (float | Sequence[float], "NUMBER,...", "2, 3", [2, 3]),
        (Hashable | float, "COLUMN|NUMBER", "007", "007"),
        (Hashable | float, "COLUMN|NUMBER", "0.7", 0.7),
        (Mapping[str, float], "NAME=VALUE,...", "a=1,b=2", {"a": 1, "b": 2}),
        (float | Mapping[str, float], "NUMBER|NAME=VALUE,...", "3", 3),
        (float | Mapping[str, float], "NUMBER|NAME=VALUE,...", "a=3", {"a": 3}),
        (Sequence[float] | Mapping[str, float], "NUMBER,...|NAME=VALUE,...", "3,4", [3, 4]),
    ],
)
def test_an_option_is_shown_and_read_by_its_annotation(annotation, shown, text, value):
    option = Option("size", takes(annotation), None, "")
    assert (placeholder(option.takes), value_of(option, [text])) == (shown, value)


@pytest.mark.parametrize(
    ("held", "piped", "kept"),
    [
        (b"", b"hours\n1\n", False),
        (b" \n", b" \nhours\n1\n", False),
        (b"status,note,estimate\nok,,1\n", b"status,note,estimate\nok,,1\n", True),
        (b"status,note,estimate\nok,,1\n", b"hours\n1\n", False),
        (b"status,note,hours\nF,,1\n", b"hours\n1\n", True),
        (b"status,estimate\nF,1\n", b"hours\n1\n", True),
        (b"%PDF-1.4\n\n1", b"hours\n1\n", False),
    ],
)
def test_a_file_is_kept_if_it_may_have_fed_the_pipe(tmp_path, held, piped, kept):
    (path := tmp_path / "out.csv").write_bytes(held)
    assert _may_feed_a_pipe(path, piped) == kept


@pytest.mark.parametrize(
    ("verb", "options", "kind"),
    [
        ("fit", {}, "lives"),
        ("mcf", {}, "repairs"),
        ("degradation", {}, "readings"),
        ("plot", {}, "lives"),
        ("plot", {"kind": "duane"}, "repairs"),
        ("plot", {"kind": "degradation"}, "readings"),
        ("report", {}, "lives"),
        ("report", {"kind": "repairs"}, "repairs"),
        ("report", {"limit": 5}, "readings"),
    ],
)
def test_a_file_is_explained_as_the_command_reads_it(verb, options, kind):
    frame = pd.DataFrame({"hours": [1, 2, 4], "failed": [1, 1, 0]})
    asked = options | {"time": "hours", "confidence": 0.8}
    assert _roles(commands.of_files()[verb], frame, asked) == {"time": "hours", "kind": kind}


def test_readings_with_no_limit_give_the_terms_of_their_path(run):
    rows = [(k, age, 5 + (1 + k / 9) * age + (k + age) % 3 / 50) for k in range(5) for age in range(4)]
    (frame := pd.DataFrame(rows, columns=["unit", "hours", "wear"])).to_csv("a.csv", index=False)
    table, expected = run("degradation a.csv --path linear"), frame.life.degradation(path="linear")
    assert table["term"].tolist() == expected["term"].tolist()
    assert table["estimate"].tolist() == pytest.approx(expected["estimate"].tolist(), nan_ok=True)


@pytest.mark.parametrize("names", [["7", "x"], ["7", None], [7, 8]])
def test_a_saved_fit_knows_whether_the_names_of_its_groups_are_text(run, names):
    frame = pd.DataFrame({"lot": names * 2, "hours": [100, 10, 300, 30], "failed": 1, "site": 1})
    frame.life.fitted(by="lot", dist="exponential", bounds=None).save("fit.parquet")
    Path("a.csv").write_text("lot,hours,failed\n7,50,0\n")
    assert run("saved parameters fit.parquet --group 7")["estimate"].tolist() == pytest.approx([1 / 200])
    chance = run("predict fit.parquet a.csv --horizon 200")["failure_probability"]
    assert chance.tolist() == pytest.approx([0.6321], abs=1e-4)
