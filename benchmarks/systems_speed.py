"""Processor seconds to build large systems and to ask them questions: python benchmarks/systems_speed.py"""

import time
from collections.abc import Callable

import numpy as np

import lifedata
from lifedata import systems


def builds() -> dict[str, Callable[[], lifedata.LifeModel]]:
    random = np.random.default_rng(0)
    parts = [lifedata.Exponential(rate=rate) for rate in random.uniform(1e-6, 2e-6, 100_000)]
    nodes = [(row, column) for row in range(5) for column in range(5)]
    links = [(a, b) for a in nodes for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in nodes]
    edges = [(*link, name) for name, link in enumerate(links)]
    return {
        "Series of 100,000 unlike parts": lambda: systems.series(parts),
        "500 of 1,000 like blocks": lambda: systems.k_out_of_n(500, parts[:1] * 1000),
        "500 of 1,000 unlike blocks": lambda: systems.k_out_of_n(500, parts[:1000]),
        "Grid of 40 blocks": lambda: systems.network(
            dict(enumerate(parts[:40])), edges=edges, source=(0, 0), sink=(4, 4)
        ),
        "Chain of 10,000 states": lambda: systems.repairable(
            failure_rate=0.01, repair_rate=1, units=9999, required=9880, crews=200
        ),
    }


def main() -> None:
    print("| System | Build and R(t) | B10 | Mean life |\n|---|--:|--:|--:|")
    for name, build in builds().items():
        marks = [time.process_time()]
        system = build()
        for ask in (lambda s: s.reliability(10), lambda s: s.b_life(10), lambda s: s.mean_life()):
            ask(system)
            marks.append(time.process_time())
        print(f"| {name} |", " | ".join(f"{seconds:.2f}" for seconds in np.diff(marks)), "|", flush=True)


if __name__ == "__main__":
    main()
