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


def modes(random: np.random.Generator) -> pd.DataFrame:
    """Seals leak (Weibull 90,000 km, shape 1.2) and springs crack (40,000 km, shape 4)."""
    leak, crack = 90_000 * random.weibull(1.2, 60), 40_000 * random.weibull(4, 60)
    ends = np.array([leak, crack, random.uniform(15_000, 50_000, 60)])
    cause = np.array(["leak", "crack", ""])[ends.argmin(axis=0)]
    return pd.DataFrame(
        {"km": ends.min(axis=0).round().astype(int), "failed": 1 * (cause != ""), "mode": cause}
    )


def mixture(random: np.random.Generator) -> pd.DataFrame:
    """A fifth are weak (Weibull 150 h, shape 1.2); the others wear out (2,000 h, shape 4) unless stopped."""
    lives = np.where(random.random(120) < 0.2, 150 * random.weibull(1.2, 120), 2000 * random.weibull(4, 120))
    return pd.DataFrame({"hours": np.ceil(np.minimum(lives, 2200)).astype(int), "failed": 1 * (lives < 2200)})


def fleet(random: np.random.Generator) -> pd.DataFrame:
    """200 parts of 20 units, with the shape 1.8 and log scales that scatter by 0.5 about 2,500 h."""
    lives = 2500 * np.exp(0.5 * random.normal(size=200)).repeat(20) * random.weibull(1.8, 4000)
    ages, parts = random.uniform(0, 1500, 4000), [f"P{own:03}" for own in np.arange(4000) // 20]
    hours = np.ceil(np.minimum(lives, ages)).astype(int)
    return pd.DataFrame({"part": parts, "hours": hours, "failed": 1 * (lives < ages)})


def chart(random: np.random.Generator) -> pd.DataFrame:
    """800 units a month, sold evenly, with Weibull lives (90 months, shape 1.5) and a warranty of 12."""
    months, sent = pd.period_range("2023-07", periods=18, freq="M").astype(str), np.arange(18).repeat(800)
    lives = 90 * random.weibull(1.5, len(sent))
    back, cells = np.floor(sent + random.random(len(sent)) + lives).astype(int), np.zeros((18, 18))
    claimed, ages = (lives <= 12) & (back < 18), np.arange(18) - np.arange(18)[:, None]
    np.add.at(cells, (sent[claimed], back[claimed]), 1)
    returns = pd.DataFrame(np.where((ages >= 0) & (ages <= 12), cells, np.nan), columns=months).astype(
        "Int64"
    )
    return pd.concat([pd.DataFrame({"month": months, "shipped": 800}), returns], axis=1)


def wear(random: np.random.Generator) -> pd.DataFrame:
    """12 clearances that start about 50 microns and grow by about 4 in 1,000 h, read with a noise of 0.4."""
    hours = np.arange(0, 4001, 500)
    paths = random.normal(50, 3, (12, 1)) + random.normal(0.004, 0.0008, (12, 1)) * hours
    microns = random.normal(paths, 0.4).round(1).ravel()
    return pd.DataFrame({"unit": np.arange(1, 13).repeat(9), "hours": np.tile(hours, 12), "microns": microns})


if __name__ == "__main__":
    for make in (returns, oven_test, repairs, modes, mixture, fleet, chart, wear):
        make(np.random.default_rng(1)).to_csv(
            Path(__file__).with_name(f"simulated_{make.__name__}.csv"), index=False
        )
