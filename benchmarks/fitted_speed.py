"""Time predictions and a wide regression on simulated records: python benchmarks/fitted_speed.py"""

from functools import partial

import numpy as np
import pandas as pd
from speed import observed, records, timed

import lifedata  # noqa: F401


def main() -> None:
    random, values = np.random.default_rng(2), np.linspace(0, 1, 10**6)
    fit = records(60, 1000).life.fitted(by="lot")
    units = pd.DataFrame({"lot": random.integers(1000, size=10**6), "hours": random.uniform(0, 1500, 10**6)})
    level = random.integers(50, size=2000)
    lives = 1000 * random.lognormal(0, 0.3, 50)[level] * random.weibull(1.8, 2000)
    wide = observed(lives, random.uniform(0, 3000, 2000)).assign(lot=level.astype(str))
    cases = {
        "`predict`, a million units in 1,000 groups, Wald": partial(fit.predict, units, 100),
        "The same for 100,000 units, LR": partial(fit.predict, units.head(10**5), 100, bounds="lr"),
        "`regression` on a 50-level factor, 2,000 rows, LR": partial(wide.life.regression, "lot"),
    }
    one_pass = timed(partial(np.exp, values))[0]
    print("| Work | Seconds | Times one `exp` over a million values |\n|---|--:|--:|")
    for name, call in cases.items():
        seconds = timed(call)[0]
        print(f"| {name} | {seconds:.2f} | {seconds / one_pass:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
