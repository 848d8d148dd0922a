"""How often default 90% intervals hold when the drift is not known: python benchmarks/degradation_coverage.py

Every bound comes from the public call with its default options. Prints Markdown tables.
"""

import argparse
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from drift_truths import LIMIT, TRUTHS, sample, true_b10

import lifedata  # noqa: F401

OVENS, USE, ACTIVATION_EV = np.repeat([70, 85, 100], 4), 40, 0.7
IN_OVENS = ("linear", "power 0.8", "settling, then ageing")


def pace(celsius: np.ndarray | float) -> np.ndarray:
    """The hottest oven ages at the pace of the other studies."""
    return np.exp(ACTIVATION_EV * 11604.518 * (1 / (OVENS.max() + 273.15) - 1 / (celsius + 273.15)))


def one_study(name: str, units: int, seed: int, number: int) -> dict[str, float]:
    random = np.random.default_rng([seed, list(TRUTHS).index(name), units, number])
    readings, lives = sample(TRUTHS[name], random, units)
    b10, left = (
        readings.life.degradation_forecast(limit=LIMIT).iloc[0],
        readings.life.remaining_life(limit=LIMIT),
    )
    held = (left["conf_low"] <= lives) & (lives <= left["conf_high"])
    found = {"low": b10["conf_low"], "high": b10["conf_high"], "remaining": held.mean()}
    if name == "linear":
        found["named"] = readings.life.degradation_forecast(limit=LIMIT, path="linear")["conf_low"][0]
    return found


def one_oven_test(name: str, seed: int, number: int) -> dict[str, float]:
    random = np.random.default_rng([seed, list(TRUTHS).index(name), 0, number])
    readings = sample(TRUTHS[name], random, len(OVENS), paces=pace(OVENS))[0]
    life = readings.assign(celsius=OVENS[readings["unit"]]).life
    b10 = life.degradation_forecast(limit=LIMIT, stress={"celsius": "arrhenius"}, use={"celsius": USE}).iloc[
        0
    ]
    return {"low": b10["conf_low"], "high": b10["conf_high"]}


def shares(studies: Iterable[dict[str, float]], truth: float) -> tuple[pd.DataFrame, str]:
    found = pd.DataFrame(studies)
    above, below = found["low"] <= truth, truth <= found["high"]
    return (
        found,
        f"{100 * (above & below).mean():.1f} | {100 * above.mean():.1f} | "
        f"{found['low'].median() / truth:.2f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--truths", nargs="*", default=list(TRUTHS), choices=list(TRUTHS))
    parser.add_argument("--ovens", nargs="*", default=IN_OVENS, choices=IN_OVENS)
    options = parser.parse_args()
    numbers, b10 = range(options.samples), "B10 | Its lower bound | Median lower bound / truth"
    with ProcessPoolExecutor(options.workers) as pool:
        print(f"| True drift | Units | {b10} | Remaining life |\n|---|--:|--:|--:|--:|--:|")
        remarks = []
        for name in options.truths:
            truth = true_b10(TRUTHS[name])
            for units in (5, 12):
                found, figures = shares(
                    pool.map(partial(one_study, name, units, options.seed), numbers), truth
                )
                print(f"| {name} | {units} | {figures} | {100 * found['remaining'].mean():.1f} |", flush=True)
                if "named" in found:
                    ratio = found["low"].median() / found["named"].median()
                    remarks.append(
                        f"Linear, {units} units: the median lower bound is {ratio:.0%} of that with the "
                        "path named."
                    )
        print("", *remarks, f"\n| True drift in three ovens | {b10} |\n|---|--:|--:|--:|", sep="\n")
        for name in options.ovens:
            studies = pool.map(partial(one_oven_test, name, options.seed), numbers)
            print(f"| {name} | {shares(studies, true_b10(TRUTHS[name]) / pace(USE))[1]} |", flush=True)


if __name__ == "__main__":
    main()
