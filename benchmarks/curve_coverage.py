"""How often the 95% bounds of kaplan_meier() and of rank regression cover a simulated truth.

Usage: python benchmarks/curve_coverage.py [curves] [lines]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import lifedata

SHAPE = 2


def age_at(reliability):
    return (-np.log(reliability)) ** (1 / SHAPE)


def simulate(design, units, stop, samples):
    """Weibull lives of scale 1; `stop` is a failure's number or an age, as the design has it."""
    random = np.random.default_rng(0)
    shape = (samples, units)
    entry = random.uniform(-0.5, 1, shape).clip(0) if design == "late entry" else np.zeros(shape)
    life = (entry**SHAPE + random.exponential(size=shape)) ** (1 / SHAPE)
    end = entry + random.uniform(0, stop, shape)
    if design in ("complete", "failure-stopped"):
        end = np.sort(life)[:, [stop - 1]]
    elif design == "time-stopped":
        end = stop
    lower, upper = np.minimum(life, end), np.where(life <= end, life, np.inf)
    if design == "inspected once":
        lower, upper = np.where(life <= end, 0, end), np.where(life <= end, end, np.inf)
    elif design == "own schedules":
        phase = random.uniform(0, stop, shape)
        upper = phase + np.ceil((life - phase) / stop) * stop
        lower = (upper - stop).clip(0)
    columns = {"lower": lower, "upper": upper, "entry": entry, "sample": np.indices(shape)[0]}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def covered(result, truth):
    return f"{(result['conf_low'] <= truth).mean():.3f} / {(result['conf_high'] >= truth).mean():.3f}"


def curves():
    truths = (0.9, 0.5, 0.2)
    designs = [
        ("staggered", 10, 2.5),
        ("staggered", 30, 2.5),
        ("staggered", 200, 2.5),
        ("late entry", 30, 2.5),
    ]
    designs += [("inspected once", 30, 2), ("inspected once", 200, 2), ("own schedules", 30, 0.4)]
    designs += [("own schedules", 200, 0.4)]
    for design, units, stop in designs:
        frame = simulate(design, units, stop, 1000)
        for bounds in ("beta", "wald"):
            result = frame.life.kaplan_meier(age_at(np.array(truths)), bounds=bounds, by="sample")
            cells = (covered(result[place :: len(truths)], truth) for place, truth in enumerate(truths))
            print("", f"{design}, {units} units", bounds, *cells, "", sep=" | ")


def lines():
    designs = [("complete", 5, 5), ("failure-stopped", 20, 3)]
    designs += [("time-stopped", 30, age_at(1 - failures / 30)) for failures in (3, 5, 10)]
    designs += [("time-stopped", 500, age_at(0.99)), ("staggered", 30, 0.9), ("staggered", 100, 0.6)]
    for design, units, stop in designs:
        frame = simulate(design, units, stop, 2000)
        cells = []
        for method in ("rrx", "rry"):
            result = frame.life.b_life(10, method=method, by="sample").query("status == 'ok'")
            cells.append(covered(result, age_at(0.9)))
        failures = np.isfinite(frame["upper"]).sum() / 2000
        print("", f"{design}, {units} units", f"{failures:.0f}", *cells, "", sep=" | ")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lifedata.FitWarning)
    studies = {"curves": curves, "lines": lines}
    for name in sys.argv[1:] or studies:
        studies[name]()
