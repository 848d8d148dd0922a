"""How often `gof` and `compare_groups` reject at 10%, on simulated records. Prints Markdown tables.

python benchmarks/gof_study.py [level] [power] [mixtures] [groups] [--samples 1200]
"""

import argparse
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd

import lifedata

LEVEL = 0.10
# With 39 simulations a test at 10% has exactly that level; more would add only a little power.
SIMULATIONS = 39
TESTS = ["anderson_darling", "cramer_von_mises", "kolmogorov_smirnov", "chi_square", "uniformity"]


def weibull(random, size):
    return random.weibull(2, size)


def lognormal(random, size):
    return random.lognormal(-0.18, 0.6, size)


def weak_units(random, size):
    return random.weibull(4, size) * np.where(random.random(size) < 0.2, 0.25, 1.05)


def mixed(random, size):
    return np.where(random.random(size) < 0.25, random.exponential(0.15, size), random.weibull(4, size))


def stopped(lives, stop):
    return pd.DataFrame({"lower": np.minimum(lives, stop), "upper": np.where(lives <= stop, lives, np.inf)})


def inspected(lives, stop, period=0.2):
    passed = np.floor(lives / period)
    failed = passed < stop
    lower, upper = np.minimum(passed, stop) * period, np.where(failed, (passed + 1) * period, np.inf)
    return pd.DataFrame({"lower": lower, "upper": upper})


def seen_once(lives, age):
    return pd.DataFrame(
        {"lower": np.where(lives <= age, 0, age), "upper": np.where(lives <= age, age, np.inf)}
    )


def entered_late(lives, random):
    entry = random.uniform(0, 0.6, len(lives)) * (random.random(len(lives)) < 0.7)
    return stopped(lives, entry + 0.7).assign(entry=entry)[lives > entry]


DESIGNS = {
    "complete": lambda lives, random: stopped(lives, np.inf),
    "failure-stopped": lambda lives, random: stopped(lives, np.sort(lives)[len(lives) // 2 - 1]),
    "time-stopped": lambda lives, random: stopped(lives, 0.83),
    "staggered": lambda lives, random: stopped(lives, random.uniform(0.1, 1.6, len(lives))),
    "late entry": entered_late,
    "inspected": lambda lives, random: inspected(lives, 6),
    "inspected, staggered": lambda lives, random: inspected(lives, random.integers(2, 8, len(lives))),
    "inspected once": lambda lives, random: seen_once(lives, random.integers(1, 8, len(lives)) * 0.2),
}


def rejections(results):
    """The percentage rejected by each test, among the samples that it could test; and the fewest of those."""
    p_values = defaultdict(list)
    for result in results:
        for test, p_value in zip(result["test"], result["p_value"], strict=True):
            if not np.isnan(p_value):
                p_values[test].append(p_value)
    rejected = {test: f"{100 * np.mean(np.array(found) <= LEVEL):.1f}" for test, found in p_values.items()}
    return rejected | {"Tested": str(min(map(len, p_values.values()), default=0))}


def gof_results(design, truth, units, samples, dist="weibull"):
    for seed in range(samples):
        random = np.random.default_rng([1, list(DESIGNS).index(design), units, seed])
        records = DESIGNS[design](truth(random, units), random)
        try:
            yield records.life.gof(dist, tests=TESTS, simulations=SIMULATIONS, seed=seed)
        except lifedata.FitError:
            continue


def group_results(design, groups, units, samples):
    from scipy.stats import chi2

    for seed in range(samples):
        random = np.random.default_rng([2, groups, units, seed])
        parts = [DESIGNS[design](weibull(random, units), random).assign(lot=lot) for lot in range(groups)]
        result = pd.concat(parts).life.compare_groups("lot", simulations=SIMULATIONS, seed=seed)
        plain = result[:2].assign(test=result["test"] + " (chi-square)")
        yield pd.concat([result, plain.assign(p_value=chi2.sf(plain["statistic"], plain["dof"]))])


def print_table(labels, tests, cells):
    tests = [*tests, "Tested"]
    print("\n| " + " | ".join([*labels, *tests]) + " |\n" + "|---" * (len(labels) + len(tests)) + "|")
    for names, results in cells:
        rejected = rejections(results)
        row = [*map(str, names), *(rejected.get(test, "") for test in tests)]
        print("| " + " | ".join(row) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=["level", "power", "mixtures", "groups"])
    parser.add_argument("--samples", type=int, default=1200, help="a cell of the level table")
    options = parser.parse_args()
    samples = options.samples
    warnings.simplefilter("error")
    if "level" in options.tables:
        sizes = [(design, 40) for design in DESIGNS] + [(design, 12) for design in list(DESIGNS)[:4]]
        cells = (((design, n), gof_results(design, weibull, n, samples)) for design, n in sizes)
        print_table(["Design", "Units"], TESTS, cells)
    if "power" in options.tables:
        cells = (
            ((truth.__name__.replace("_", " "), design), gof_results(design, truth, 100, samples // 12))
            for truth in (lognormal, weak_units)
            for design in ("complete", "failure-stopped", "time-stopped", "staggered", "inspected")
        )
        print_table(["Truth", "Design"], TESTS, cells)
    if "mixtures" in options.tables:
        cells = (
            ((design,), gof_results(design, mixed, 60, samples // 4, "exponential+weibull"))
            for design in ("complete", "staggered")
        )
        print_table(["Design"], TESTS, cells)
    if "groups" in options.tables:
        tests = [
            name + kind for name in ("common_shape", "common_distribution") for kind in ("", " (chi-square)")
        ]
        layouts = [("complete", 2, 3), ("failure-stopped", 2, 10), ("staggered", 4, 11)]
        cells = ((layout, group_results(*layout, samples // 4)) for layout in layouts)
        print_table(["Design", "Groups", "Units a group"], [*tests, "log_rank"], cells)


if __name__ == "__main__":
    main()
