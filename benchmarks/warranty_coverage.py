"""How often 90% prediction intervals hold on simulated returns: python benchmarks/warranty_coverage.py

Lives are Weibull. Each unit is drawn, with its own day of sale where sales are spread, and what happens to it
after the records end is the truth. Prints Markdown tables.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import lifedata

AHEAD = 12
# Units a month, months, scale, shape, warranty, and whether sales are spread.
CHARTS = {
    "Spread sales, shape 1.5": (10_000, 12, 60, 1.5, None, True),
    "Spread sales, shape 0.6": (10_000, 12, 3000, 0.6, None, True),
    "Spread sales, shape 3": (10_000, 12, 40, 3, None, True),
    "Spread sales, few returns": (100, 12, 100, 1.5, None, True),
    "36 months under a warranty of 12": (1000, 36, 60, 1.5, 12, False),
    "The same with spread sales": (1000, 36, 60, 1.5, 12, True),
}
# Groups, their units, the spread of their log scales, and the options.
FLEETS = {
    "One fit, broken down": (20, 30, 0.0, {"breakdown": "part"}),
    "5 groups apart": (5, 100, 0.3, {"by": "part"}),
    "50 groups apart": (50, 100, 0.3, {"by": "part"}),
    "50 groups, known shape": (50, 30, 0.5, {"by": "part", "fixed": {"shape": 1.8}}),
    "50 groups, a prior on the shape": (50, 30, 0.5, {"by": "part", "prior": {"shape": (1.2, 2.7)}}),
    "50 groups, one shape": (50, 30, 0.5, {"by": "part", "pool": "shape"}),
    "50 groups, partly pooled": (50, 30, 0.5, {"by": "part", "pool": "partial"}),
    "50 like groups, partly pooled": (50, 30, 0.0, {"by": "part", "pool": "partial"}),
}


def held(result: pd.DataFrame, counts: np.ndarray) -> np.ndarray:
    inside = (result["conf_low"] <= counts) & (counts <= result["conf_high"])
    return inside.where(result["estimate"].notna()).to_numpy(float)


def chart_trial(name: str, random: np.random.Generator) -> np.ndarray:
    units, months, scale, shape, warranty, spread = CHARTS[name]
    sent = np.arange(months).repeat(units)
    lives = scale * random.weibull(shape, len(sent))
    back = np.floor(sent + spread * random.random(len(sent)) + lives).clip(0, months + AHEAD).astype(int)
    cells = np.zeros((months, months + AHEAD + 1))
    np.add.at(cells, (sent, back), lives <= (warranty or np.inf))
    ages = np.arange(months) - np.arange(months)[:, None]
    table = pd.DataFrame(
        np.where((ages >= 0) & (ages < (warranty or np.inf) + spread), cells[:, :months], np.nan)
    )
    table = table.assign(shipped=units)
    life = lifedata.from_nevada(
        table, warranty=warranty or False, in_service="spread" if spread else "start"
    ).life
    coming = cells[:, months:-1].sum(axis=0)
    each = held(life.forecast(AHEAD, per_period=True), coming)
    return np.array([*held(life.forecast(AHEAD), coming.sum(keepdims=True)), each[0], each.mean()])


def fleet_trial(name: str, random: np.random.Generator) -> np.ndarray:
    groups, units, spread, options = FLEETS[name]
    scales = 1500 * np.exp(spread * random.standard_normal(groups)).repeat(units)
    lives, ages = scales * random.weibull(1.8, groups * units), random.uniform(0, 1000, groups * units)
    frame = pd.DataFrame({"hours": np.minimum(lives, ages), "failed": lives < ages})
    frame["part"] = np.arange(groups).repeat(units)
    total = frame.life.forecast([100, 1000], total=True, **options).iloc[-2:]
    return held(total, ((lives > ages) & (lives <= ages + [[100], [1000]])).sum(axis=1))


def row(options: argparse.Namespace, name: str) -> str:
    warnings.simplefilter("ignore")
    random = np.random.default_rng([options.seed, [*CHARTS, *FLEETS].index(name)])
    trial = chart_trial if name in CHARTS else fleet_trial
    shares = np.nanmean([trial(name, random) for _ in range(options.samples)], axis=0)
    return f"| {name} | {' | '.join(f'{100 * own:.1f}' for own in shares)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        for header, names in (
            ("| Chart | Next 12 months | Next month | Each of the 12 |\n|---|--:|--:|--:|", CHARTS),
            ("\n| Total over | Horizon 100 | Horizon 1,000 |\n|---|--:|--:|", FLEETS),
        ):
            print(header)
            for line in pool.map(partial(row, options), names):
                print(line, flush=True)


if __name__ == "__main__":
    main()
