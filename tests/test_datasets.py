from pathlib import Path

import pytest

from lifedata import datasets

FOLDER = Path(__file__).parents[1] / "datasets"


def test_the_catalogue_lists_every_file_with_a_description_and_a_credit():
    catalog = datasets.catalog()
    assert catalog.columns.tolist() == ["name", "kind", "description", "credit"]
    assert catalog["name"].tolist() == sorted(path.stem for path in FOLDER.glob("*.csv"))
    assert catalog.notna().all(axis=None)
    assert (catalog != "").all(axis=None)


@pytest.mark.parametrize("name", datasets.catalog()["name"])
def test_every_data_set_loads_whole_and_is_in_the_manual(name):
    header, *rows = (FOLDER / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    frame = datasets.load(name)
    assert frame.columns.tolist() == header.split(",")
    assert len(frame) == len(rows)
    assert f"`{name}`" in (FOLDER.parent / "docs" / "datasets.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "units", "failures"),
    [("vibration_isolators", 56, 16), ("rubber_mounts", 119, 15), ("rail_vehicles", 40, 10)],
)
def test_units_and_failures_are_those_described(name, units, failures):
    frame = datasets.load(name)
    assert frame["count"].sum() == units
    assert frame["count"] @ frame["failed"] == failures


def test_changing_a_loaded_frame_does_not_change_the_next():
    frame = datasets.load("radio_units")
    frame.loc[:, "count"] = 0
    assert datasets.load("radio_units")["count"].sum() == 45


@pytest.mark.parametrize("name", ["rubber_mount", "rubber_mounts.csv", "Rubber mounts"])
def test_a_near_miss_is_told_the_name(name):
    with pytest.raises(ValueError, match="Did you mean 'rubber_mounts'"):
        datasets.load(name)


@pytest.mark.parametrize("name", ["catalog", "../datasets/radio_units", None])
def test_only_catalogued_names_load(name):
    with pytest.raises(ValueError, match="name must be one of"):
        datasets.load(name)
