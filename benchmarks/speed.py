"""Time whole calls, from DataFrame to result frame, on simulated records: python benchmarks/speed.py

Each time is also given as a ratio to one `exp` over a million values, measured in the same run.
"""

import timeit
from collections.abc import Callable

import numpy as np
import pandas as pd

import lifedata  # noqa: F401


def records(rows: int, groups: int = 1) -> pd.DataFrame:
    """Weibull(1000, 1.8) lives, censored uniformly on (0, 1500)."""
    random = np.random.default_rng(1)
    lives, stops = 1000 * random.weibull(1.8, rows * groups), random.uniform(0, 1500, rows * groups)
    frame = pd.DataFrame({"hours": np.minimum(lives, stops), "failed": lives <= stops})
    return frame if groups == 1 else frame.assign(lot=np.arange(groups).repeat(rows))


def best_time(call: Callable[[], object]) -> float:
    call()
    return min(timeit.repeat(call, number=1, repeat=7))


def main() -> None:
    values = np.random.default_rng(0).normal(size=1_000_000)
    yardstick = best_time(lambda: np.exp(values))
    small, large, fleet = records(30), records(1_000_000), records(30, 10_000)
    cases = {
        "30 rows, Wald": lambda: small.life.fit_weibull(bounds="wald"),
        "30 rows, LR": lambda: small.life.fit_weibull(),
        "1,000,000 rows, Wald": lambda: large.life.fit_weibull(bounds="wald"),
        "10,000 groups of 30, Wald": lambda: fleet.life.fit_weibull(by="lot", bounds="wald"),
        "10,000 groups of 30, LR": lambda: fleet.life.fit_weibull(by="lot"),
    }
    print(f"{'exp of 1,000,000 values':28}{1000 * yardstick:9.1f} ms")
    for name, call in cases.items():
        seconds = best_time(call)
        print(f"{name:28}{1000 * seconds:9.1f} ms{seconds / yardstick:8.1f} x exp")


if __name__ == "__main__":
    main()
