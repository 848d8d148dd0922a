"""What commit 48b84cf offered still holds: its signatures, its results, and the fits that it saved.

The files in released/ were written by that commit from the calls below. They are never written again.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lifedata
from lifedata import plan, systems
from lifedata.datasets import load

FOLDER = Path(__file__).parent / "released"
RANKS = (np.arange(40) + 0.5) / 40
# Made-up lives.
WORN = pd.DataFrame({"hours": 50 + 200 * (-np.log(RANKS)) ** 0.4}).life
TWO_KINDS = pd.DataFrame({"hours": np.r_[-20 * np.log(RANKS[1::3]), 300 * (-np.log(RANKS)) ** 0.2]}).life
SOME_NEVER = pd.DataFrame(
    {"hours": np.r_[-99 * np.log(RANKS), 2000], "failed": [1] * 40 + [0], "count": [1] * 40 + [60]}
).life
CAUSES = pd.DataFrame(
    {"hours": 200 * (-np.log(RANKS)) ** 0.4, "cause": ["seal", "shaft", "seal", "seal"] * 10}
).life
MOUNTS, SALES, REPAIRS, STIFFNESS, OVEN = (
    load(name).life
    for name in (
        "rubber_mounts",
        "simulated_returns",
        "simulated_repairs",
        "mount_stiffness",
        "simulated_oven_test",
    )
)
FAMILIES = "weibull weibull3 exponential normal lognormal loglogistic gamma rayleigh gumbel"
FITS = {
    **{dist: lambda dist=dist: WORN.fit(dist) for dist in FAMILIES.split()},
    "mixture": lambda: TWO_KINDS.mixture(bounds="wald"),
    "competing": lambda: TWO_KINDS.fit("weibull*weibull", bounds="wald"),
    "never": lambda: SOME_NEVER.fit("weibull+never", bounds="wald"),
    "modes": lambda: CAUSES.failure_modes(),
    "ranks": lambda: WORN.fit(method="rrx", bounds=None),
    "fixed": lambda: WORN.fit(fixed={"shape": 2}),
}
CALLS = FITS | {
    "b_life": lambda: SALES.b_life([1, 10], by="supplier", as_of="2024-12-31"),
    "reliability": lambda: MOUNTS.reliability(9000),
    "hazard": lambda: MOUNTS.hazard(9000),
    "mean_life": lambda: MOUNTS.mean_life([0, 9000]),
    "chi2": lambda: MOUNTS.chi2_bounds(at=400, percent=10),
    "compare": lambda: MOUNTS.compare(),
    "kaplan_meier": lambda: MOUNTS.kaplan_meier(),
    "life_table": lambda: load("radio_units").life.life_table(),
    "regression": lambda: OVEN.regression(stress={"celsius": "arrhenius"}, use={"celsius": 55}),
    "cox": lambda: OVEN.regression("celsius", dist="cox"),
    "mcf": lambda: REPAIRS.mcf(at=[300, 600]),
    "growth": lambda: REPAIRS.growth(),
    "trend_test": lambda: REPAIRS.trend_test(),
    "failure_flow": lambda: REPAIRS.failure_flow(),
    "pseudo_lives": lambda: STIFFNESS.pseudo_lives(path="saturating", limit=270),
    "demonstration": lambda: plan.demonstration(reliability=[0.9, 0.99], confidence=0.9),
    "sequential": lambda: plan.sequential_mtbf(good=400, bad=200),
    "replacement": lambda: plan.replacement(
        lifedata.Weibull(scale=1000, shape=2.5), planned_cost=1, failure_cost=5
    ),
    "standby": lambda: systems.standby(lifedata.Weibull(scale=900, shape=2), 2).table([500, 3000]),
    "spares": lambda: systems.spares(lifedata.Weibull(scale=900, shape=2), 3000, units=10),
}


def signatures():
    homes = {"life": type(MOUNTS), "lifedata": lifedata, "plan": plan, "systems": systems}
    homes |= {"datasets": lifedata.datasets, "LifeModel": lifedata.LifeModel, "Markov": systems.Markov}
    found = {}
    for prefix, home in homes.items():
        for name in getattr(home, "__all__", None) or [name for name in dir(home) if name[0] != "_"]:
            call = getattr(home, name)
            if callable(call) and not (inspect.isclass(call) and issubclass(call, Exception)):
                found[f"{prefix}.{name}"] = {
                    own.name: [None if own.kind is own.KEYWORD_ONLY else place, repr(own.default)]
                    for place, own in enumerate(inspect.signature(call).parameters.values())
                    if own.kind not in (own.VAR_KEYWORD, own.VAR_POSITIONAL)
                }
    return found


def answers(result):
    model = lifedata.model(result)
    return [model.b_life(1), model.reliability(150), model.hazard(150)]


def test_every_argument_keeps_its_place_and_its_default():
    now, then = signatures(), json.loads((FOLDER / "signatures.json").read_text())
    for name, arguments in then.items():
        for key, (place, default) in arguments.items():
            needed = default == repr(inspect.Parameter.empty)  # it may have gained a default since
            # These default to None, which picks what the old default named unless the data call for more.
            needed |= (name, key) in {
                ("life.plot", "kind"),
                ("life.report", "title"),
                ("life.report", "dist"),
            }
            assert now[name][key] == [place, now[name][key][1] if needed else default], (name, key)


@pytest.mark.parametrize("name", CALLS)
def test_every_column_keeps_its_order_and_its_numbers(name):
    then, now = pd.read_csv(FOLDER / f"{name}.csv"), CALLS[name]()
    now = now.mask(now.isin([""]))  # as a CSV file gives it back
    assert [column for column in now if column in then] == list(then)
    kept = then.columns.drop("note", errors="ignore")
    if name == "failure_flow":  # with few units at risk, its bounds were too narrow
        few = now["at_risk"] < 15
        assert ((now["conf_low"] < then["conf_low"]) & (now["conf_high"] > then["conf_high"]))[few].all()
        then.loc[few, ["std_error", "conf_low", "conf_high"]] = now[["std_error", "conf_low", "conf_high"]]
    pd.testing.assert_frame_equal(now[kept].astype(then[kept].dtypes), then[kept], rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize(
    "file", [f"{name}.csv" for name in FITS] + ["weibull.parquet", "mixture.parquet", "modes.parquet"]
)
def test_a_saved_fit_opens_as_the_same_model(file):
    saved = (pd.read_csv if file.endswith("csv") else pd.read_parquet)(FOLDER / file)
    expected = json.loads((FOLDER / "answers.json").read_text())[Path(file).stem]
    assert answers(saved) == pytest.approx(expected, rel=1e-9)
