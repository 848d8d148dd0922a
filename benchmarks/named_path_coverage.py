"""How often 90% intervals hold when the path is named: python benchmarks/named_path_coverage.py [samples]

Simulated units start at N(10, 0.5), gain N(5, 1) by age 1, correlated 0.3, and are read with a noise of 0.2.
"""

import sys

import numpy as np
import pandas as pd

import lifedata

LIMIT = 16.0
SHAPES = {
    "linear": lambda age: age,
    "power": lambda age: age**0.6,
    "saturating": lambda age: np.expm1(-age / 0.7) / np.expm1(-1 / 0.7),
}
AGE = 1.2


def coverage(path: str, units: int, even: bool, samples: int) -> list[float]:
    random, shape = np.random.default_rng([units, even, len(path)]), SHAPES[path]
    start, gain = random.multivariate_normal([10, 5], [[0.25, 0.15], [0.15, 1]], samples * units).T
    ages = np.tile(np.linspace(0, 0.8, 8), (samples * units, 1))
    kept = np.ones(ages.shape, dtype=bool)
    if not even:
        ages = np.sort(random.uniform(0, 0.8, ages.shape))
        kept = np.arange(8) < random.integers(2, 9, (len(ages), 1))
    values = start[:, None] + gain[:, None] * shape(ages) + random.normal(0, 0.2, ages.shape)
    unit = kept.nonzero()[0]
    life = pd.DataFrame(
        {"sample": unit // units, "unit": unit, "age": ages[kept], "value": values[kept]}
    ).life

    # LinearDrift's age stands for the progress along the path.
    truth = lifedata.LinearDrift(
        start_mean=10, start_sd=0.5, rate_mean=5, rate_sd=1, correlation=0.3, limit=LIMIT
    )
    options = {"path": path, "limit": LIMIT, "by": "sample"}
    forecast = life.degradation_forecast(at=AGE, percent=10, **options).dropna(subset="estimate")
    b10, reliability = (forecast[forecast["term"] == term] for term in ("b_life", "reliability"))
    left = life.remaining_life(simulations=1000, **options).query("~past_limit").dropna(subset="estimate")
    needed = ((LIMIT - start) / gain)[left["unit"]]
    earliest, latest = (shape(left["last_time"] + left[end]) for end in ("conf_low", "conf_high"))
    return [
        ((shape(b10["conf_low"]) <= truth.b_life(10)) & (truth.b_life(10) <= shape(b10["conf_high"]))).mean(),
        (
            (reliability["conf_low"] <= (r := truth.reliability(shape(AGE))))
            & (r <= reliability["conf_high"])
        ).mean(),
        (
            ((earliest <= needed) | (left["conf_low"] == 0))
            & ((needed <= latest) | np.isinf(left["conf_high"]))
        ).mean(),
    ]


def main() -> None:
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    print("| Path | Readings | Units | B10 | Reliability | Remaining life |\n|---|---|--:|--:|--:|--:|")
    for path, even in [("linear", True), ("linear", False), ("power", True), ("saturating", True)]:
        for units in (5, 15):
            shares = " | ".join(f"{100 * share:.1f}" for share in coverage(path, units, even, samples))
            print(f"| {path} | {'8, even' if even else '2 to 8, uneven'} | {units} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
