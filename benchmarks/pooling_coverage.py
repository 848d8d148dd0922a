"""How pooled answers fare on simulated fleets: python benchmarks/pooling_coverage.py

Each part has 30 units of a Weibull life with the shape 1.8 and a scale about 2,500, at ages uniform to 1,000.
Prints a Markdown table of B10: the parts answered, the error of its log, and how often 90% intervals held.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import lifedata

UNITS = 30
# The standard score of a part's log scale, and the standard deviations of its log scale and log shape.
TRUTHS = {
    "normal log scales": ("standard_normal", 0.5, 0.0),
    "scales from a gamma law": ("gamma", 0.5, 0.0),
    "scales from an inverse gamma law": ("inverse gamma", 0.5, 0.0),
    "a long tail of weak parts": ("weak", 0.5, 0.0),
    "a long tail of strong parts": ("strong", 0.5, 0.0),
    "shapes that differ too": ("standard_normal", 0.5, 0.2),
    "all parts alike": ("standard_normal", 0.0, 0.0),
}
FLEETS = {500: 20, 20: 200}  # parts, and the fleets of so many


def fleet(name: str, parts: int, random: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    law, spread, shape_spread = TRUTHS[name]
    tail = random.standard_exponential(parts) - 1
    mild = (np.log(random.gamma(4, size=parts)) - special.digamma(4)) / np.sqrt(special.polygamma(1, 4))
    skewed = {"weak": -tail, "strong": tail, "gamma": mild, "inverse gamma": -mild}
    scales = 2500 * np.exp(spread * skewed.get(law, random.standard_normal(parts)))
    shapes = 1.8 * np.exp(shape_spread * random.standard_normal(parts))
    lives, stops = (
        scales.repeat(UNITS) * random.weibull(shapes.repeat(UNITS)),
        random.uniform(0, 1000, parts * UNITS),
    )
    frame = pd.DataFrame({"part": np.arange(parts).repeat(UNITS), "hours": np.minimum(lives, stops)})
    return frame.assign(failed=lives < stops), scales * (-np.log(0.9)) ** (1 / shapes)


def row(seed: int, name: str, parts: int) -> str:
    warnings.simplefilter("ignore", lifedata.FitWarning)
    random, found = np.random.default_rng([seed, list(TRUTHS).index(name), parts]), []
    for _ in range(FLEETS[parts]):
        frame, truth = fleet(name, parts, random)
        for pool in (None, "shape", "partial"):
            found.append(
                frame.life.b_life(by="part", pool=pool, bounds="auto").assign(pool=str(pool), truth=truth)
            )
    cells = []
    for _, result in pd.concat(found).groupby("pool", sort=False):
        ok = result[result["status"] == "ok"]
        error = np.sqrt((np.log(ok["estimate"] / ok["truth"]) ** 2).mean())
        held = ((ok["conf_low"] <= ok["truth"]) & (ok["truth"] <= ok["conf_high"])).mean()
        cells.append(f"{len(ok) / len(result):.0%}, {error:.2f}, {held:.1%}")
    cells.append(f"{(ok['conf_low'] <= ok['truth']).mean():.1%}")
    warned = np.mean([own["note"].str.contains("untenable").any() for own in found[2::3]])
    return f"| {name} | {parts} | {' | '.join(cells)} | {warned:.0%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    print('| Truth | Parts | Separate | `pool="shape"` | `pool="partial"` | Its lower bound | Warned |')
    print("|---|--:|--:|--:|--:|--:|--:|")
    cases = [(name, parts) for name in TRUTHS for parts in FLEETS]
    with ProcessPoolExecutor(options.workers) as pool:
        for line in pool.map(partial(row, options.seed), *zip(*cases, strict=True)):
            print(line, flush=True)


if __name__ == "__main__":
    main()
