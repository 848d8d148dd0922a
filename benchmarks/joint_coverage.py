"""How often nominal 95% bounds hold for regression, modes and systems: python benchmarks/joint_coverage.py

Every bound comes from the public call, which sees only the simulated records. Samples with no estimate are
set aside, as a user would have to. Prints a Markdown table.
"""

import argparse
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import optimize

import lifedata
from lifedata import systems

CELSIUS = np.repeat([85, 105, 125], [15, 10, 5])
MODES = {"early": lifedata.Weibull(scale=5700, shape=1), "wear": lifedata.Weibull(scale=1700, shape=3)}
PARTS = [lifedata.Weibull(scale=1000, shape=shape) for shape in (1, 1.8, 3)]
BATCH = 20  # groups of one call share their random numbers, so each small batch takes a new seed

# From a generator: the truth, and a call that bounds it for some samples.
Study = tuple[float, Callable[..., pd.DataFrame]]


def stopped(lives: np.ndarray, stop: float) -> pd.DataFrame:
    samples, units = lives.shape
    columns = {"hours": np.minimum(lives, stop).ravel(), "failed": (lives < stop).ravel()}
    return pd.DataFrame({"sample": np.arange(samples).repeat(units), **columns})


def accelerated(random: np.random.Generator) -> Study:
    """Three ovens, stopped together when 10 failures are expected. B10 at 55 degrees."""

    def scale(celsius: np.ndarray | float) -> np.ndarray:
        return 1000 * np.exp(0.7 * 11604.518 * (1 / (celsius + 273.15) - 1 / 398.15))

    stop = optimize.brentq(lambda age: -np.expm1(-((age / scale(CELSIUS)) ** 2)).sum() - 10, 1, 1e5)
    records = stopped(scale(CELSIUS) * random.weibull(2, (BATCH, len(CELSIUS))), stop)
    fit = records.assign(celsius=np.tile(CELSIUS, BATCH)).life.fitted(
        stress={"celsius": "arrhenius"}, by="sample"
    )
    return scale(55) * (-np.log(0.9)) ** 0.5, fit.select(use={"celsius": 55}).b_life


def two_modes(random: np.random.Generator) -> Study:
    """34 units to 1,000 hours, with 5 failures of each mode expected. The unit's B10."""
    lives = np.array([own.scale * random.weibull(own.shape, (BATCH, 34)) for own in MODES.values()])
    records = stopped(lives.min(axis=0), 1000)
    records["cause"] = pd.Series(np.array(list(MODES))[lives.argmin(axis=0).ravel()]).where(records["failed"])
    return lifedata.CompetingCauses(MODES.values()).b_life(10), records.life.fitted(
        mode="cause", by="sample"
    ).b_life


def three_parts(random: np.random.Generator) -> Study:
    """Each part has its own test of 30 units, stopped when 6 failures are expected. R at the system's B10."""
    truth = systems.series(PARTS)
    tests = [stopped(own.scale * random.weibull(own.shape, (1, 30)), own.b_life(20)) for own in PARTS]
    system = systems.series([own.drop(columns="sample").life.fitted() for own in tests])
    return 0.9, lambda **options: systems.bounds(system, at=truth.b_life(10), **options)


STUDIES = {"accelerated test": accelerated, "two modes": two_modes, "three parts in series": three_parts}


def held(name: str, samples: int, simulations: int, seed: int) -> pd.DataFrame:
    random, found = np.random.default_rng([seed, list(STUDIES).index(name)]), []
    while sum(map(len, found)) < samples:
        try:
            truth, bounded = STUDIES[name](random)
        except lifedata.FitError:
            continue
        sides = {}
        for bounds in ("lr", "calibrated"):
            result = bounded(bounds=bounds, simulations=simulations, seed=len(found)).query("status == 'ok'")
            sides["lower", bounds], sides["upper", bounds] = (
                result["conf_low"] <= truth,
                result["conf_high"] >= truth,
            )
        found.append(pd.DataFrame(sides))
    return pd.concat(found).head(samples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--simulations", type=int, default=199)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--studies", nargs="+", default=list(STUDIES), choices=list(STUDIES))
    options = parser.parse_args()
    warnings.simplefilter("ignore", lifedata.FitWarning)
    print("| Study | Lower: LR | Calibrated | Upper: LR | Calibrated |\n|---|--:|--:|--:|--:|")
    for name in options.studies:
        shares = held(name, options.samples, options.simulations, options.seed).mean()
        figures = [
            f"{100 * shares[side, own]:.1f}" for side in ("lower", "upper") for own in ("lr", "calibrated")
        ]
        print("|", " | ".join([name, *figures]), "|", flush=True)


if __name__ == "__main__":
    main()
