"""How often nominal 95% one-sided bounds hold: python benchmarks/bound_coverage.py

Every bound comes from the public call, which sees only the records. Samples with no estimate are set aside,
as a user would have to. Prints a Markdown table; a star marks an "auto" figure outside 93-97.5%.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, stats

import lifedata

TRUTHS = {"weibull": stats.weibull_min(1.8, scale=1000), "lognormal": stats.lognorm(0.7, scale=1000)}
SPREADS = {"weibull": 1.8, "lognormal": 0.7}
FAILURES = {
    "complete": [3, 5, 10, 30, 100],
    "failure-stopped": [3, 5, 10, 30],
    "time-stopped": [3, 5, 10, 30, 120],
    "staggered": [3, 5, 10, 30],
    "inspection": [3, 5, 10, 30],
    "late entry": [5, 10, 30, 60],
    "1,000 units": [5],
    "inspected once": [5, 10, 30],
}
PIVOTAL = ("complete", "failure-stopped")
INSPECTIONS, MOST_FAILURES_TO_CALIBRATE = 5, 30
COLUMNS = {
    "B10": ("wald", "lr", "calibrated", "posterior", "auto"),
    "R(t)": ("lr", "posterior", "auto"),
    "Shape": ("lr", "posterior", "auto"),
}
SHARES = (np.arange(1000) + 0.5) / 1000


def draw(dist: str, design: str, failures: int, samples: int, random: np.random.Generator) -> pd.DataFrame:
    truth = TRUTHS[dist]
    units = {"complete": failures, "1,000 units": 1000}.get(design, max(30, 3 * failures))
    entry = np.zeros((samples, units))
    lower = upper = lives = truth.rvs(entry.shape, random_state=random)
    if design in PIVOTAL:
        stop = np.sort(lives)[:, [failures - 1]]
    elif design in ("staggered", "inspected once"):
        oldest = optimize.brentq(lambda age: truth.cdf(age * SHARES).mean() - failures / units, 1, 1e5)
        stop = random.uniform(0, oldest, lives.shape)
    elif design == "late entry":
        ages = truth.median() * SHARES
        window = optimize.brentq(
            lambda own: 1 - (truth.sf(ages + own) / truth.sf(ages)).mean() - failures / units, 1, 1e5
        )
        entry = random.uniform(0, truth.median(), lives.shape)
        lower = upper = lives = truth.isf(truth.sf(entry) * truth.sf(lives))
        stop = entry + window
    else:
        stop = truth.ppf(failures / units)
    if design == "inspection":
        ages = np.linspace(0, stop, INSPECTIONS + 1)
        cell = ages.searchsorted(np.minimum(lives, stop))
        lower, upper = ages[cell - 1], ages[cell]
    if design == "inspected once":
        lower, upper = 0 * stop, stop
    lower, upper = np.where(lives > stop, stop, lower), np.where(lives > stop, np.inf, upper)
    columns = {"lower": lower, "upper": upper, "entry": entry}
    rows = pd.DataFrame(
        {"sample": np.arange(samples).repeat(units)} | {k: own.ravel() for k, own in columns.items()}
    )
    return rows.value_counts(sort=False).reset_index()


def asked(records: pd.DataFrame, dist: str, quantity: str, **options: object) -> tuple[pd.DataFrame, float]:
    """The bounds of the samples that have an estimate, and the truth."""
    life, truth, options = records.life, TRUTHS[dist], options | {"dist": dist, "by": "sample"}
    if quantity == "B10":
        result, value = life.b_life(10, **options), truth.ppf(0.1)
    elif quantity == "R(t)":
        result, value = life.reliability(truth.ppf(0.01), **options), 0.99
    else:
        result, value = life.fit(**options).iloc[1::2], SPREADS[dist]
    return result.query("status == 'ok'"), value


def row(options: argparse.Namespace, dist: str, design: str, failures: int) -> str:
    warnings.simplefilter("ignore", lifedata.FitWarning)
    random = np.random.default_rng(
        [options.seed, list(TRUTHS).index(dist), list(FAILURES).index(design), failures]
    )
    # Groups of one call share their random numbers, so each small batch takes a new seed. A pivotal design
    # needs one simulation a batch, and can afford the default number of replicates.
    batch, replicates = (200, None) if design in PIVOTAL else (50, options.simulations)
    batches = [draw(dist, design, failures, batch, random) for _ in range(options.samples // batch)]
    cells = []
    for quantity, methods in COLUMNS.items():
        for bounds in methods:
            simulates = bounds == "calibrated" or (
                bounds == "auto" and design in ("late entry", "inspected once") and failures < 50
            )
            some = batches[: options.simulated // batch if simulates else None]
            if not some or (bounds == "calibrated" and failures > MOST_FAILURES_TO_CALIBRATE):
                cells.append("")
                continue
            held = []
            for seed, records in enumerate(some):
                result, truth = asked(
                    records, dist, quantity, bounds=bounds, simulations=replicates, seed=seed
                )
                held.append(np.c_[result["conf_low"] <= truth, result["conf_high"] >= truth])
            shares = (100 * np.vstack(held).mean(axis=0)).round(1)
            off = bounds == "auto" and failures >= 5 and not ((shares >= 93) & (shares <= 97.5)).all()
            cells.append("/".join(f"{share:.1f}" for share in shares) + " \\*" * off)
    return " | ".join(["", dist, design, str(failures), *cells, ""]).strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=4000)
    parser.add_argument(
        "--simulated", type=int, default=2000, help="of the samples, for bounds that simulate"
    )
    parser.add_argument("--simulations", type=int, default=199)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--dists", nargs="+", default=list(TRUTHS), choices=list(TRUTHS))
    parser.add_argument("--designs", nargs="+", default=list(FAILURES), choices=list(FAILURES))
    parser.add_argument("--failures", nargs="+", type=int)
    options = parser.parse_args()

    names = [f"{quantity}: {own}" for quantity, methods in COLUMNS.items() for own in methods]
    print(f"| Family | Design | Failures | {' | '.join(names)} |\n|---|---|{'--:|' * (len(names) + 1)}")
    cases = [
        (dist, design, failures)
        for dist in options.dists
        for design in options.designs
        for failures in options.failures or FAILURES[design]
    ]
    with ProcessPoolExecutor(options.workers) as pool:
        for line in pool.map(partial(row, options), *zip(*cases, strict=True)):
            print(line, flush=True)


if __name__ == "__main__":
    main()
