"""Small published data sets that ship with lifedata.

>>> import lifedata
>>> lifedata.datasets.load("radio_units")["count"].sum().item()
45
"""

import tomllib
from pathlib import Path

import pandas as pd

from lifedata._help import public
from lifedata._labels import SOURCE
from lifedata._options import check_choice

__all__ = ["catalog", "load"]


@public()
def catalog() -> pd.DataFrame:
    """A row for each bundled data set.

    Returns
    -------
    DataFrame
        With `name`, `kind`, `description` (with its caveats) and `credit`.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.datasets.catalog().set_index("name").loc["radio_units", "kind"]
    'intervals'
    """
    rows = [{"name": name, **entry} for name, entry in _entries().items()]
    return pd.DataFrame(rows, columns=["name", "kind", "description", "credit"])


@public()
def load(name: str) -> pd.DataFrame:
    """A fresh copy of the data set called `name`; `catalog()` lists the names.

    Parameters
    ----------
    name
        The data set.

    Returns
    -------
    DataFrame
        Its records.

    Examples
    --------
    >>> import lifedata
    >>> lifedata.datasets.load("vibration_isolators")
       hours  failed  count
    0  20000       1      4
    1  20000       0      4
    2  40000       1     12
    3  54000       0     36
    """
    check_choice("name", name, _entries())
    frame = pd.read_csv(_folder() / f"{name}.csv")
    frame.attrs[SOURCE] = f"the bundled data set {name.replace('_', ' ')}"
    return frame


def _entries() -> dict[str, dict[str, str]]:
    entries = tomllib.loads((_folder() / "catalog.toml").read_text(encoding="utf-8"))
    return dict(sorted(entries.items()))


def _folder() -> Path:
    """A wheel carries the files inside the package; a checkout keeps them beside it."""
    package = Path(__file__).resolve().parent
    bundled = package / "_datasets"
    return bundled if bundled.is_dir() else package.parent / "datasets"
