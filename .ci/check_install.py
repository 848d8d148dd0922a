"""Use an installed lifedata. Run with `python -I`, so that no checkout is on the path."""

from importlib.util import find_spec
from math import isclose
from pathlib import Path

import lifedata

assert find_spec("datasets") is None, "a top-level package called datasets was installed"
assert Path(lifedata.__file__).with_name("py.typed").is_file()
for name in lifedata.datasets.catalog()["name"]:
    assert not lifedata.datasets.load(name).empty, name

fit = lifedata.datasets.load("vibration_isolators").life.fit_weibull().set_index("term")
assert isclose(fit.loc["shape", "estimate"], 2.408253, rel_tol=1e-6)
bounds = lifedata.datasets.load("rail_vehicles").life.chi2_bounds().set_index("term")
assert isclose(bounds.loc["mtbf", "conf_low"], 220.207, rel_tol=1e-6)
print(f"lifedata works from {Path(lifedata.__file__).parent}")
