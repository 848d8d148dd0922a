"""Makes the simulated data sets in this folder: python datasets/simulate.py"""

from pathlib import Path

import numpy as np
import pandas as pd


def returns(random: np.random.Generator) -> pd.DataFrame:
    """Sales through 2023 and 2024 with Weibull lives of shape 1.6, as known on 2024-12-31."""
    supplier = random.choice(["north", "south"], 600)
    sold = pd.Timestamp("2023-01-01") + pd.to_timedelta(np.sort(random.integers(0, 730, 600)), unit="D")
    days = np.ceil(np.where(supplier == "north", 2400, 1500) * random.weibull(1.6, 600))
    returned = pd.Series(sold + pd.to_timedelta(days, unit="D"))
    return pd.DataFrame(
        {"supplier": supplier, "sold": sold, "returned": returned.where(returned <= "2024-12-31")}
    )


def oven_test(random: np.random.Generator) -> pd.DataFrame:
    """Weibull lives of shape 2, with 0.7 eV and a scale of 1,000 h at 125 degrees, stopped at 4,000 h."""
    celsius = np.repeat([85, 105, 125], [30, 20, 10])
    lives = 1000 * np.exp(0.7 * 11604.518 * (1 / (celsius + 273.15) - 1 / 398.15)) * random.weibull(2, 60)
    return pd.DataFrame(
        {
            "celsius": celsius,
            "hours": np.ceil(np.minimum(lives, 4000)).astype(int),
            "failed": 1 * (lives < 4000),
        }
    )


def repairs(random: np.random.Generator) -> pd.DataFrame:
    """A power-law process with the scale 300 days and the shape 1.5."""
    rows = []
    for unit, end in enumerate(random.integers(500, 1000, 20), start=1):
        days = np.ceil(end * np.sort(random.random(random.poisson((end / 300) ** 1.5))) ** (1 / 1.5))
        rows += [*((unit, int(day), 1) for day in days), (unit, end, 0)]
    return pd.DataFrame(rows, columns=["unit", "days", "repairs"])


if __name__ == "__main__":
    for make in (returns, oven_test, repairs):
        make(np.random.default_rng(1)).to_csv(
            Path(__file__).with_name(f"simulated_{make.__name__}.csv"), index=False
        )
