"""How often 90% intervals and 10% tests hold on simulated repairs: python benchmarks/repair_coverage.py

Repairs follow a power law, with 6 expected by age 1. Units that differ have gamma factors of variance 0.5 on
their rates, and costs are lognormal. Prints a Markdown table.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import lifedata

REPAIRS, SHAPE, COST_SIGMA = 6.0, 1.5, 0.8
# The ages to which the units are watched.
FLEETS = {
    "10 units, one to 1 and the others to 0.4": np.append(1.0, np.full(9, 0.4)),
    "10 units, two to 1 and the others to 0.4": np.append([1.0, 1.0], np.full(8, 0.4)),
    "30 units, six to 1 and the others to 0.4": np.append(np.ones(6), np.full(24, 0.4)),
    "20 units, to even ages up to 1": np.linspace(0.05, 1, 20),
    "100 units, to even ages up to 1": np.linspace(0.01, 1, 100),
}


def logs(ends: np.ndarray, scatter: float, samples: int, random: np.random.Generator) -> pd.DataFrame:
    ends = np.tile(ends, samples)
    factors = random.gamma(1 / scatter, scatter, len(ends)) if scatter else 1.0
    unit = np.arange(len(ends)).repeat(random.poisson(REPAIRS * factors * ends**SHAPE))
    ages = ends[unit] * random.random(len(unit)) ** (1 / SHAPE)
    repairs = pd.DataFrame({"unit": unit, "age": ages, "repairs": 1})
    repairs["cost"] = random.lognormal(-(COST_SIGMA**2) / 2, COST_SIGMA, len(unit))
    closing = pd.DataFrame({"unit": np.arange(len(ends)), "age": ends, "repairs": 0, "cost": 0.0})
    return pd.concat([repairs, closing]).assign(sample=lambda own: own["unit"] * samples // len(ends))


def held(result: pd.DataFrame, truth: float) -> float:
    return ((result["conf_low"] <= truth) & (truth <= result["conf_high"])).mean()


def row(options: argparse.Namespace, name: str, scatter: float) -> str:
    warnings.simplefilter("ignore", lifedata.FitWarning)
    random = np.random.default_rng([options.seed, list(FLEETS).index(name), int(10 * scatter)])
    log = logs(FLEETS[name], scatter, options.samples, random)
    life, by = log.life, {"by": "sample"}
    pairs = [own.life.compare_mcf("sample", at=1) for _, own in log.groupby(log["sample"] // 2)]
    shares = [
        *(held(life.mcf(at=age, **by), REPAIRS * age**SHAPE) for age in (0.3, 0.8, 1)),
        held(life.failure_flow(bins=[0.8, 1], **by), REPAIRS * (1 - 0.8**SHAPE) / 0.2),
        held(life.mcf(at=1, cost="cost", **by), REPAIRS),
        held(pd.concat(pairs), 0.0),
        (pd.concat(pairs)["p_value"] > 0.1).mean(),
    ]
    cells = [name, "differ" if scatter else "alike", *(f"{100 * own:.1f}" for own in shares)]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    print(
        "| Fleet | Units | MCF at 0.3 | At 0.8 | At 1 | Flow, 0.8 to 1 | Cost at 1 | Difference at 1 | Its "
        "test |"
    )
    print("|---|---|--:|--:|--:|--:|--:|--:|--:|")
    cases = [(name, scatter) for name in FLEETS for scatter in (0.0, 0.5)]
    with ProcessPoolExecutor(options.workers) as pool:
        for line in pool.map(partial(row, options), *zip(*cases, strict=True)):
            print(line, flush=True)


if __name__ == "__main__":
    main()
