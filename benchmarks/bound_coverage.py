"""How often nominal 95% bounds on B10 hold: python benchmarks/bound_coverage.py

Every bound comes from the public call, which sees only the records. Samples with no estimate are set aside,
as a user would have to. Prints a Markdown table; a star marks a calibrated figure that is off its level.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import optimize, stats

import lifedata

TRUTHS = {"weibull": stats.weibull_min(1.8, scale=1000), "lognormal": stats.lognorm(0.7, scale=1000)}
DESIGNS = ["complete", "failure-stopped", "time-stopped", "staggered", "inspection"]
FAILURES = [3, 5, 10, 30]
PIVOTAL = DESIGNS[:2]
INSPECTIONS = 5


def draw(dist: str, design: str, failures: int, samples: int, random: np.random.Generator) -> pd.DataFrame:
    truth = TRUTHS[dist]
    units = failures if design == "complete" else max(30, 3 * failures)
    lower = upper = lives = truth.rvs((samples, units), random_state=random)
    if design in PIVOTAL:
        stop = np.sort(lives)[:, [failures - 1]]
    elif design == "staggered":
        shares = (np.arange(1000) + 0.5) / 1000
        oldest = optimize.brentq(lambda age: truth.cdf(age * shares).mean() - failures / units, 1, 1e5)
        stop = random.uniform(0, oldest, lives.shape)
    else:
        stop = truth.ppf(failures / units)
    if design == "inspection":
        ages = np.linspace(0, stop, INSPECTIONS + 1)
        cell = ages.searchsorted(np.minimum(lives, stop))
        lower, upper = ages[cell - 1], ages[cell]
    lower, upper = np.where(lives > stop, stop, lower), np.where(lives > stop, np.inf, upper)
    return pd.DataFrame(
        {"sample": np.arange(samples).repeat(units), "lower": lower.ravel(), "upper": upper.ravel()}
    )


def cell(dist: str, design: str, failures: int, samples: int, simulations: int) -> pd.DataFrame:
    """Whether each bound held, for `samples` samples that have an estimate."""
    random = np.random.default_rng([list(TRUTHS).index(dist), DESIGNS.index(design), failures])
    b10, held = TRUTHS[dist].ppf(0.1), []
    # Groups of one call share their random numbers, so each small batch takes a new seed. A pivotal design
    # needs one simulation a batch, and can afford the default number of replicates.
    batch, replicates = (200, None) if design in PIVOTAL else (50, simulations)
    while sum(map(len, held)) < samples:
        records, found = draw(dist, design, failures, batch, random), {}
        for bounds in ("wald", "lr", "calibrated"):
            result = records.life.b_life(
                10, dist, by="sample", bounds=bounds, simulations=replicates, seed=len(held)
            ).query("status == 'ok'")
            found[bounds, "lower"] = result["conf_low"] <= b10
            found[bounds, "upper"] = result["conf_high"] >= b10
        held.append(pd.DataFrame(found))
    return pd.concat(held).head(samples)


def misses(design: str, failures: int, share: float) -> bool:
    if design in PIVOTAL:
        return not 0.935 <= share <= 0.965
    return failures >= 5 and not 0.925 <= share <= 0.975


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--simulations", type=int, default=199)
    parser.add_argument("--dists", nargs="+", default=list(TRUTHS), choices=list(TRUTHS))
    parser.add_argument("--designs", nargs="+", default=DESIGNS, choices=DESIGNS)
    parser.add_argument("--failures", nargs="+", type=int, default=FAILURES)
    options = parser.parse_args()
    warnings.simplefilter("ignore", lifedata.FitWarning)

    print("| Family | Design | Failures | Lower: Wald | LR | Calibrated | Upper: Wald | LR | Calibrated |")
    print("|---|---|" + "--:|" * 7)
    for dist in options.dists:
        for design in options.designs:
            for failures in options.failures:
                shares = cell(dist, design, failures, options.samples, options.simulations).mean()
                figures = [
                    f"{100 * share:.1f}"
                    + " \\*" * (bounds == "calibrated" and misses(design, failures, share))
                    for side in ("lower", "upper")
                    for bounds, share in shares.xs(side, level=1).items()
                ]
                print("|", " | ".join([dist, design, str(failures), *figures]), "|", flush=True)


if __name__ == "__main__":
    main()
