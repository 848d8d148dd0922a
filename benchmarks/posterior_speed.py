"""Posterior bounds, pooling and forecasts on simulated groups of 30: python benchmarks/posterior_speed.py"""

import timeit
import warnings
from functools import partial

import numpy as np
import pandas as pd

import lifedata


def fleet(groups: int, spread: float) -> pd.DataFrame:
    random, size = np.random.default_rng(0), 30 * groups
    scales = (2500 if spread else 1000) * np.exp(spread * random.normal(size=groups)).repeat(30)
    lives, stops = scales * random.weibull(1.8, size), random.uniform(0, 1000, size)
    return pd.DataFrame(
        {"part": np.arange(size) // 30, "hours": np.minimum(lives, stops), "failed": lives < stops}
    )


def seconds(frame: pd.DataFrame, dist: str, **options: object) -> float:
    return min(timeit.repeat(partial(frame.life.b_life, 10, dist, by="part", **options), number=1, repeat=2))


def main() -> None:
    warnings.simplefilter("ignore", lifedata.FitWarning)
    alike, unlike = fleet(10_000, 0), fleet(10_000, 0.5)
    print("| B10 of 10,000 groups | LR, s | Posterior / LR | Common shape, s | Partial, s |")
    print("|---|--:|--:|--:|--:|")
    for dist in ("weibull", "lognormal", "loglogistic", "frechet", "normal"):
        plain, posterior = (seconds(alike, dist, bounds=own) for own in ("lr", "posterior"))
        shape, partly = (seconds(unlike, dist, pool=own) for own in ("shape", "partial"))
        print(f"| {dist} | {plain:.2f} | {posterior / plain:.1f} | {shape:.1f} | {partly:.1f} |", flush=True)
    ahead = partial(fleet(1000, 0).life.forecast, 50 * np.arange(1, 13), by="part", per_period=True)
    print(f"Twelve periods for 1,000 groups are forecast in {timeit.timeit(ahead, number=1):.1f} s.")
    for pool in ("shape", "partial"):
        ratio = seconds(fleet(40_000, 0.5), "weibull", pool=pool) / seconds(unlike, "weibull", pool=pool)
        print(f"With pool={pool!r}, four times the groups take {ratio:.1f} times as long.")


if __name__ == "__main__":
    main()
