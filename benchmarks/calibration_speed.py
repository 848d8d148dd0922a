"""Processor seconds for one calibrated bound on B10 from 100 units: python benchmarks/calibration_speed.py"""

import time

import numpy as np
import pandas as pd

import lifedata  # noqa: F401

DISTS = ["weibull", "lognormal", "loglogistic", "normal", "gamma", "weibull3"]


def designs() -> dict[str, pd.DataFrame]:
    """Simulated: 200 + Weibull(1000, 2.5) lives."""
    random = np.random.default_rng(1)
    lives = 200 + 1000 * random.weibull(2.5, 100)

    def stopped(stop: np.ndarray | float, period: float = 0.0) -> pd.DataFrame:
        lower = lives // period * period if period else lives
        failed = lives <= stop
        return pd.DataFrame(
            {"lower": np.where(failed, lower, stop), "upper": np.where(failed, lower + period, np.inf)}
        )

    return {
        "complete": stopped(np.inf),
        "time-stopped": stopped(1000),
        "staggered": stopped(random.uniform(0, 2000, 100)),
        "inspection": stopped(1400, 200),
    }


def main() -> None:
    seconds: dict[str, dict[str, float]] = {}
    for design, records in designs().items():
        for dist in DISTS:
            begin = time.process_time()
            records.life.b_life(10, dist, sides="lower", bounds="calibrated")
            seconds.setdefault(design, {})[dist] = time.process_time() - begin
    print(pd.DataFrame(seconds).round(2).to_string())


if __name__ == "__main__":
    main()
