"""How often `mixture_test` rejects at 10%, on simulated records. Prints a Markdown table.

python benchmarks/mixture_test_size.py [--samples 500] [--units 50]

`mixture_test(by=)` gives every group the same seed, which would tie the samples' p-values together. So
this calls the two steps behind it, with a seed for each sample.
"""

import argparse
import time

import numpy as np

from lifedata.inference.checking.components import Trial, likelihood_ratio, simulated_ratios
from lifedata.inference.core.sample import build_sample
from lifedata.inference.laws.names import law_named
from lifedata.inference.simulation.design import infer_design

# A test at 10% rejects when none of nine replicates reaches the data, which has exactly that level.
SIMULATIONS = 9
NULL, MIXTURE = law_named("weibull"), law_named("exponential+weibull")


def weibull(random, size):
    return random.weibull(3, size)


def weak_units(random, size):
    return np.where(random.random(size) < 0.15, random.exponential(0.2, size), weibull(random, size))


CELLS = [(weibull, "complete", 1), (weibull, "staggered", 1), (weak_units, "staggered", 0.2)]


def p_values(truth, design, shape, random):
    lives = truth(random, shape)
    stops = np.inf if design == "complete" else random.uniform(0.3, 1.7, shape)
    lower, upper = np.minimum(lives, stops), np.where(lives <= stops, lives, np.inf)
    sample = build_sample(lower.ravel(), upper.ravel(), None, None, np.arange(shape[0] + 1) * shape[1])
    ratio, seeds = likelihood_ratio(NULL, MIXTURE, sample), random.integers(2**62, size=shape[0]).tolist()
    trials = (
        Trial(own, ratio.single.theta[own], infer_design(lower[own], upper[own], None, None), seeds[own])
        for own in (ratio.statistic > 0).nonzero()[0].tolist()
    )
    tally = simulated_ratios(NULL, MIXTURE, ratio.statistic, trials, SIMULATIONS, lambda done: None)
    found = (1 + tally.reached) / (1 + tally.valid)
    return found[ratio.single.ok], np.mean(lives > stops)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--units", type=int, default=50)
    options = parser.parse_args()
    print("| Truth | Design | Censored | Samples | Rejected | CPU seconds |\n" + "|---" * 6 + "|")
    for cell, (truth, design, share) in enumerate(CELLS):
        shape, began = (int(options.samples * share), options.units), time.process_time()
        with np.errstate(all="ignore"):
            found, censored = p_values(truth, design, shape, np.random.default_rng(cell))
        print(
            f"| {truth.__name__.replace('_', ' ')} | {design} | {censored:.0%} | {len(found)} "
            f"| {np.mean(found <= 0.1):.1%} | {time.process_time() - began:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
