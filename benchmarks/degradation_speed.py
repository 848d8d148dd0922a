"""Time default forecasts on simulated readings at uneven ages: python benchmarks/degradation_speed.py"""

from functools import partial

import numpy as np
from drift_truths import END, LIMIT, TRUTHS, sample
from speed import timed


def main() -> None:
    random = np.random.default_rng(0)
    print(
        "| Units × readings | Forecast, s | Remaining life, s | Forecast / that with the path named "
        "|\n|---|--:|--:|--:|"
    )
    for units, readings in ((15, 9), (1000, 50)):
        life = sample(TRUTHS["linear"], random, units, np.sort(random.uniform(0, END, (units, readings))))[
            0
        ].life
        forecast, remaining, named = (
            timed(partial(verb, limit=LIMIT))[0]
            for verb in (
                life.degradation_forecast,
                life.remaining_life,
                partial(life.degradation_forecast, path="linear"),
            )
        )
        print(
            f"| {units:,} × {readings} | {forecast:.1f} | {remaining:.1f} | {forecast / named:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
