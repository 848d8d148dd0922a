"""What the checks of spare columns add to a fit of simulated records: python benchmarks/checks.py

Each frame is fitted as it is, and again with only the columns that have a role, all named by keyword.
"""

import timeit

import numpy as np
import pandas as pd

import lifedata  # noqa: F401

ROWS = 10**6


def fleet() -> pd.DataFrame:
    random = np.random.default_rng(0)
    lives, stops = 1000 * random.weibull(1.8, ROWS), random.uniform(0, 1500, ROWS)
    return pd.DataFrame(
        {
            "hours": np.minimum(lives, stops),
            "failed": 1 * (lives < stops),
            "serial": [f"SN{number:07}" for number in random.permutation(ROWS)],
            "supplier": random.choice(["north", "south", "east"], ROWS),
            "temperature": random.choice([40, 85, 125], ROWS),
            "machine": random.integers(1, 500, ROWS),
            "Zyx": random.integers(0, 1000, ROWS),
            "Qwv": random.choice(["qa", "qb", "qc"], ROWS),
        }
    )


def main() -> None:
    frame = fleet()
    settled = {"time": "hours", "count": False, "entry": False, "bounds": "wald"}
    print("| A million rows | Roles named, ms | Found and checked, ms | Added |\n|---|--:|--:|--:|")
    for name, whole, bare, failed in [
        ("Ages and a status", frame[["hours", "failed"]], frame[["hours", "failed"]], "failed"),
        ("With six spare columns", frame, frame[["hours", "failed"]], "failed"),
        ("With six spare columns and no status", frame.drop(columns="failed"), frame[["hours"]], True),
    ]:
        calls = (
            lambda bare=bare, failed=failed: bare.life.fit(failed=failed, **settled),
            lambda whole=whole: whole.life.fit(bounds="wald"),
        )
        plain, checked = 1000 * np.min(
            [[timeit.timeit(call, number=1) for call in calls] for _ in range(25)], axis=0
        )
        print(f"| {name} | {plain:.0f} | {checked:.0f} | {checked / plain - 1:.0%} |")


if __name__ == "__main__":
    main()
