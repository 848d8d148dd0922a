"""The file of `Fitted.save`. All the records are made up."""

import datetime
import decimal
import hashlib
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pyarrow import parquet
from studies import STUDIES, fitted

import lifedata
from lifedata import Fitted, systems
from lifedata.analyses.common import plain_json, saving

LIVES = pd.DataFrame({"hours": [410.0, 620, 700, 1130, 1900, 300], "load": [3, 2, 2, 1, 1, 3.5]})


def again(fit, folder):
    return Fitted.load(fit.save(folder / "fit.parquet"))


def answers(fit):
    return [
        fit.parameters(),
        fit.b_life(),
        fit.residuals(),
        fit.predict(horizon=50),
        fit.forecast(50, simulations=50),
    ]


@pytest.mark.parametrize("group", [None, "b"])
@pytest.mark.parametrize("kind", STUDIES)
def test_the_same_answers(kind, group, tmp_path):
    fit = fitted(kind, confidence=0.8, sides="lower", bounds="wald", seed=3)
    fit = fit.select(group, **STUDIES[kind][2], mode="wear" if kind == "modes" and group else None)
    loaded = again(again(fit, tmp_path), tmp_path)
    assert repr(loaded) == repr(fit)
    for own, saved in zip(answers(fit), answers(loaded), strict=True):
        assert_frame_equal(saved, own, check_exact=True)


def test_in_a_new_process(tmp_path):
    frame = pd.DataFrame({"lower": [0, 2, 4, 6], "upper": [2, 4, 6, np.inf], "count": [1, 3, 2, 9]})
    frame[["lower", "upper"]] = (
        frame[["lower", "upper"]].replace(np.inf, np.nan).apply(pd.to_timedelta, unit="D")
    )
    fit = frame.life.fitted(
        simulations=99, seed=5, inspections=pd.to_timedelta([2, 4, 6], "D"), time_unit="days"
    )
    script = "import sys, lifedata; print(lifedata.Fitted.load(sys.argv[1]).b_life().to_csv(), end='')"
    command = [sys.executable, "-c", script, fit.save(tmp_path / "fit")]
    printed = subprocess.check_output(command, text=True, cwd=Path(lifedata.__file__).parents[1])
    assert printed.splitlines() == fit.b_life().to_csv().splitlines()


KEYS = [
    [1, "1"],
    [None, 2.5],
    [(1, "a"), (2, "b")],
    [True, False],
    [datetime.date(2024, 1, 1), decimal.Decimal("1.5")],
    [b"\xff", datetime.time(3)],
    pd.array([1, None], "Int16"),
    pd.array(["é", None], "string"),
    pd.Categorical(["b", "a"], ["z", "b", "a"], ordered=True),
    pd.cut([1, 7], [0, 5, 10]),
    pd.period_range("2024-01", periods=2, freq="M"),
    pd.date_range("2024-01-01", periods=2, tz="Europe/Paris", unit="s"),
    pd.to_timedelta([1, 2], "h"),
]


@pytest.mark.parametrize("keys", KEYS, ids=range(len(KEYS)))
@pytest.mark.parametrize("in_index", [False, True])
def test_keys_and_labels_keep_their_types(keys, in_index, tmp_path):
    frame = LIVES.copy()
    frame[7] = pd.Series(keys).take([0, 1] * 3).reset_index(drop=True)
    fit = (frame.set_index(["load", 7]) if in_index else frame).life.fitted(
        by=7, bounds=None, failed=True, count=False, entry=False
    )
    for own, saved in zip(answers(fit), answers(again(fit, tmp_path)), strict=True):
        assert_frame_equal(saved, own, check_column_type=False)


def test_a_cell_of_an_unknown_type(tmp_path):
    frame = LIVES.assign(thing=[Path("a"), Path("b")] * 3)
    assert again(frame.life.fitted(), tmp_path).residuals()["thing"].tolist() == ["a", "b"] * 3
    with pytest.raises(lifedata.DataError, match="'thing' holds a .*Convert it to text"):
        frame.life.fitted(by="thing").save(tmp_path / "other")


def test_a_saved_copy_is_the_same_uncertainty(tmp_path):
    fit = LIVES[["hours"]].life.fitted()
    both, twice = (
        systems.bounds(systems.series([fit, own]), bounds="lr") for own in (again(fit, tmp_path), fit)
    )
    assert_frame_equal(both, twice)


def test_every_damage_is_a_clear_error(tmp_path):
    content = LIVES.life.fitted().save(tmp_path / "fit").read_bytes()
    places = np.random.default_rng(0).integers(len(content), size=150)
    flipped = [content[:at] + bytes([content[at] ^ 0x10]) + content[at + 1 :] for at in places]
    for bad in [
        b"",
        content[:-1],
        content[:100],
        content + b"\n",
        LIVES.to_parquet(),
        b"hours\n5\n",
        *flipped,
    ]:
        (tmp_path / "bad").write_bytes(bad)
        with pytest.raises(lifedata.DataError, match="is damaged"):
            Fitted.load(tmp_path / "bad")


def rewritten(path, old, new):
    """With a digest that is right, as a careful forger would leave it."""
    table, file = parquet.read_table(path), io.BytesIO()
    marks = {
        key: value.replace(old, new) if key != b"pandas" else value
        for key, value in table.schema.metadata.items()
    }
    parquet.write_table(table.replace_schema_metadata(marks | {b"lifedata.sha256": b"0" * 64}), file)
    path.write_bytes(file.getvalue().replace(b"0" * 64, hashlib.sha256(file.getvalue()).hexdigest().encode()))
    return path


def test_a_newer_format(tmp_path):
    table = parquet.read_table(LIVES.life.fitted().save(tmp_path / "fit"))
    assert table.schema.metadata[b"lifedata.format"] == b"1"
    parquet.write_table(table.replace_schema_metadata({b"lifedata.format": b"2"}), tmp_path / "fit")
    with pytest.raises(lifedata.DataError, match="format 2, and this lifedata reads up to format 1"):
        Fitted.load(tmp_path / "fit")


@pytest.mark.parametrize(
    "formula",
    [
        "I(load + __import__('os').getpid())",
        "{open('ran', 'w').write('x') + load}",
        "I(load.to_csv('ran') or load)",
        "np.save('ran', load)",
        "I(load + 9**9**9)",
        "I(load + len('a' * 9))",
        "I([x for x in load])",
        "I((lambda: load)())",
        "log(load, out=load)",
        "C(load, contr.treatment.__class__)",
    ],
)
def test_a_formula_in_a_file_is_not_run_unless_it_is_plain(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = LIVES.life.fitted(formula="np.sqrt(load)").save("fit")
    assert (
        Fitted.load(rewritten(path, b"np.sqrt(load)", b"np.cbrt(load)")).parameters(bounds=None)["term"][1]
        == "np.cbrt(load)"
    )
    with pytest.raises(lifedata.DataError, match="not run from a file"):
        Fitted.load(rewritten(path, b"np.cbrt(load)", formula.encode()))
    assert [own.name for own in tmp_path.iterdir()] == ["fit"]


@pytest.mark.parametrize(
    "formula",
    [
        "I(1 / (load + 2**-1))",
        "I(load > 1.5)",
        "poly(load, 2)",
        "np.log(`the load`)",
        "C(lot, contr.treatment('b'))",
    ],
)
def test_plain_formulas_are_saved(formula, tmp_path):
    fit = LIVES.assign(**{"the load": LIVES["load"], "lot": list("ababab")}).life.fitted(
        formula=formula, bounds=None
    )
    assert_frame_equal(again(fit, tmp_path).parameters(), fit.parameters())


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    path = LIVES.life.fitted().save(tmp_path / "fit")
    before = path.read_bytes()
    with pytest.raises(lifedata.DataError, match="column of its own"):
        LIVES.life.fitted(formula="I(load.abs())").save(path)

    def fill_the_disk(self, content):
        with open(self, "wb") as file:
            file.write(content[:10])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        LIVES.life.fitted("lognormal").save(path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("missing", [pd.NA, pd.NaT, None])
def test_each_kind_of_missing_label_comes_back_as_itself(missing):
    assert plain_json.decode(json.loads(json.dumps(plain_json.encode(missing)))) is missing


@pytest.mark.parametrize("wrong", [{"lower": -0.5}, {"upper": 409.5}, {"count": -0.5}, {"entry": -0.5}])
def test_a_file_with_one_impossible_record_is_damaged(tmp_path, monkeypatch, wrong):
    path, read = LIVES.life.fitted().save(tmp_path / "fit"), saving._selection

    def spoilt(stored, *rest):
        changed = {name: np.append(own, stored[name][1:]) for name, own in wrong.items()}
        return read(stored.assign(**changed), *rest)

    monkeypatch.setattr(saving, "_selection", spoilt)
    with pytest.raises(lifedata.DataError, match="is damaged"):
        Fitted.load(path)


def test_groups_with_no_estimate_are_not_warned_of_again_after_loading(tmp_path):
    frame = LIVES.assign(lot=list("aaaabb"), failed=[True] * 4 + [False] * 2)
    with pytest.warns(lifedata.FitWarning):
        fit = frame.life.fitted(by="lot")
        expected = fit.parameters(bounds=None)
    assert set(expected["status"]) == {"ok", "no_failures"}
    assert_frame_equal(again(fit, tmp_path).parameters(bounds=None), expected)
