import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run, and nothing that depends on how busy the machine is.
settings.register_profile(
    "lifedata",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("lifedata")


@pytest.fixture(scope="session")
def public_data():
    """Read a third party's data set by name from the folder in LIFEDATA_TEST_DATA, or skip the test."""

    def read(name):
        folder = os.environ.get("LIFEDATA_TEST_DATA")
        if not folder or not Path(folder).is_dir():
            pytest.skip("LIFEDATA_TEST_DATA does not name a folder of public data sets")
        path = Path(folder) / f"{name}.csv"
        if not path.is_file():
            pytest.skip(f"{path.name} is not in LIFEDATA_TEST_DATA")
        return pd.read_csv(path)

    return read
