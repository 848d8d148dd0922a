"""How often nominal 90% prediction intervals hold: python benchmarks/forecast_coverage.py

Simulated fleets of 2,000 units have Weibull lives of shape 1.8 and ages spread evenly up to 1.
"""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import lifedata

AGES, UNITS, SAMPLES = np.linspace(0.1, 1, 10).repeat(200), 2000, 1000


def main() -> None:
    warnings.simplefilter("ignore", lifedata.FitWarning)
    print(
        "| Failures so far | Horizon | Not below | Not above | Within | Within, by count noise alone |\n|"
        + "--:|" * 6
    )
    for failures in (5, 15, 60):
        scale = ((AGES**1.8).sum() / failures) ** (1 / 1.8)
        lives = scale * np.random.default_rng(failures).weibull(1.8, (SAMPLES, UNITS))
        frame = pd.DataFrame({"age": np.minimum(lives, AGES).ravel(), "failed": (lives < AGES).ravel()})
        counted = frame.assign(fleet=np.arange(SAMPLES).repeat(UNITS)).value_counts().reset_index()
        for horizon, rows in (
            counted.life.forecast([0.2, 1], by="fleet").dropna(subset="estimate").groupby("horizon")
        ):
            came = ((lives > AGES) & (lives <= AGES + horizon)).sum(axis=1)[rows["fleet"]]
            above, below = came >= rows["conf_low"], came <= rows["conf_high"]
            low, high = stats.poisson.interval(0.9, rows["estimate"])
            shares = [
                above.mean(),
                below.mean(),
                (above & below).mean(),
                ((low <= came) & (came <= high)).mean(),
            ]
            print(
                f"| {failures} | {horizon} |",
                " | ".join(f"{100 * share:.1f}" for share in shares),
                "|",
                flush=True,
            )


if __name__ == "__main__":
    main()
