"""Disguised records give the clean answer, a refusal, or a note that names the column."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifedata

AGES = ["Hours", "Time to failure (h)", "km", "Horas", "寿命"]
STATUSES = [
    "Status",
    "failed?",
    "Outcome",
    "Removal type",
    "Flag",
    "Code",
    "Type",
    "Remarks",
    "Tila",
    "상태",
    "x3",
    "Group",
]
COUNTS = ["Qty", "N", "No. of pumps", "Wt", "size", "Kpl", "수량", "Ilość", "#", "Antal", "k", "Frequency"]
CODINGS = [
    ("F", "S"),
    ("Failed", "Running"),
    ("Falla", "Suspensión"),
    ("vika", "ehjä"),
    ("고장", "정상"),
    ("A", "B"),
    (1, 0),
    (2, 1),
    (10, 20),
    (True, False),
    ("x", None),
    (None, "→"),
    ("leak", None),
    (None, "did not fail"),
    ("✗", "✓"),
    (0.5, None),
]
FOOTERS = [None, "total", "average", "bare total", "note"]


def clean_records(random):
    size = random.integers(6, 40)
    lives = np.round(1000 * random.weibull(1.8, size) + 1, random.integers(0, 2))
    stops = (
        np.quantile(lives, 0.7).round() if random.random() < 0.5 else random.uniform(300, 2000, size).round()
    )
    failed = lives < stops
    failed[:3] = True, True, False
    count = np.where(failed, random.integers(1, 3, size), random.integers(1, 30, size))
    count[2] += 1
    return pd.DataFrame({"age": np.minimum(lives, stops), "failed": failed, "count": count})


def with_ordinary_columns(table, random):
    size = len(table)
    extras = {
        "Serial": [f"SN{number}" for number in random.choice(9000, size, replace=False)],
        "Unit no": random.permutation(size) + 1,
        "Supplier": random.choice(["north", "south"], size),
        "Lot": random.choice(list("ABCDEF"), size),
        "Temperature": random.choice([40, 85, 125], size),
        "Load (kN)": random.uniform(1, 9, size).round(1),
    }
    table = table.assign(**{name: cells for name, cells in extras.items() if random.random() < 0.4})
    return table.iloc[random.permutation(size), random.permutation(table.shape[1])].reset_index(drop=True)


def with_footer(table, age, footer):
    if footer in (None, "note"):
        return table
    row = {age: table[age].mean().round(2) if footer == "average" else table[age].sum().round(1)}
    names = [name for name in ("Serial", "Supplier", "Lot") if name in table]
    if names and footer != "bare total":
        row[names[0]] = footer.title()
    return pd.concat([table, pd.DataFrame([row])], ignore_index=True)


def outcome(load):
    """The rate and its note, or None for a refusal."""
    try:
        with warnings.catch_warnings(action="ignore", category=lifedata.AssumptionWarning):
            return load().life.fit("exponential", bounds=None).iloc[0]
    except lifedata.DataError:
        return None


@settings(max_examples=200)
@given(
    seed=st.integers(0, 2**32),
    age=st.sampled_from(AGES),
    status=st.none() | st.sampled_from(STATUSES),
    count=st.none() | st.sampled_from(COUNTS),
    coding=st.sampled_from(CODINGS),
    footer=st.sampled_from(FOOTERS),
    way=st.sampled_from(["frame", "index", "file"]),
)
def test_disguised_records(seed, age, status, count, coding, footer, way):
    random = np.random.default_rng(seed)
    clean = clean_records(random)
    clean = clean.assign(**({} if status else {"failed": True}) | ({} if count else {"count": 1}))
    codes = pd.Series(np.where(clean["failed"], *np.array(coding, dtype=object))).infer_objects()
    columns = {age: clean["age"], status: codes, count: clean["count"]}
    table = pd.DataFrame({name: cells for name, cells in columns.items() if name})
    table = with_footer(with_ordinary_columns(table, random), age, footer)
    hidden = [name for name in (status, count) if name]
    if way == "file":
        text = table.to_csv(index=False) + "\nNote: simulated, on rig 2\n" * (footer == "note")
        result = outcome(lambda: lifedata.read(io.BytesIO(text.encode())))
    else:
        result = outcome(lambda: table.set_index(hidden) if way == "index" and hidden else table)
    if result is None:
        return
    failures, exposure = clean["count"][clean["failed"]].sum(), clean["count"] @ clean["age"]
    if result["n"] != clean["count"].sum():
        assert repr(count) in result["note"] or "of the others" in result["note"]
    elif result["failures"] == failures:
        assert result["estimate"] == pytest.approx(failures / exposure)
    if status and result["failures"] == result["n"]:
        assert repr(status) in result["note"]
    elif status and not count:
        assert result["failures"] == failures


@settings(max_examples=60)
@given(seed=st.integers(0, 2**32), censored=st.booleans(), through_file=st.booleans())
def test_ordinary_columns_bring_no_refusal_and_no_warning(seed, censored, through_file):
    random = np.random.default_rng(seed)
    clean = clean_records(random).rename(columns={"age": "hours"})
    clean = clean if censored else clean[["hours"]]
    table = with_ordinary_columns(clean, random)
    if through_file:
        table = lifedata.read(io.BytesIO(table.to_csv(index=False).encode()))
    assert table.life.fit(bounds=None)["estimate"].tolist() == pytest.approx(
        clean.life.fit(bounds=None)["estimate"].tolist()
    )
