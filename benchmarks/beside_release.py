"""Time this checkout beside another, on simulated records: python benchmarks/beside_release.py FOLDER

Make the other with `git worktree add FOLDER <commit>`. The two take turns, and each one's best time counts.
"""

import argparse
import io
import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

LEAST_TURNS, LEAST_SECONDS = 3, 2.0


def cases() -> dict[str, Callable[[], object]]:
    """Imported only here, since the checkout must be chosen first."""
    from calibration_speed import designs
    from speed import mixed, records
    from systems_speed import builds

    import lifedata

    million, groups = records(10**6), records(30, 10_000)
    lower = million["hours"] // 100 * 100
    intervals = lower.to_frame("lower").assign(upper=(lower + 100).where(million["failed"]))
    fits = {
        "30 rows, Wald": (records(30), "weibull", "wald"),
        "30 rows, LR": (records(30), "weibull", "lr"),
        "1,000,000 rows": (million, "weibull", "wald"),
        "1,000,000 rows, lognormal": (million, "lognormal", "wald"),
        "1,000,000 intervals": (intervals, "weibull", "wald"),
        "10,000 groups, Wald": (groups, "weibull", "wald"),
        "10,000 groups, LR": (groups, "weibull", "lr"),
        "100,000 groups, Wald": (records(30, 100_000), "weibull", "wald"),
        "Two Weibulls, 200 rows": (mixed(200), "weibull+weibull", "wald"),
        "Two Weibulls, 100,000 rows": (mixed(10**5), "weibull+weibull", "wald"),
    }
    found = {
        name: partial(frame.life.fit, dist, bounds=bounds, by="lot" if "lot" in frame else None)
        for name, (frame, dist, bounds) in fits.items()
    }
    for (design, frame), dist in zip(
        designs().items(), ["weibull3", "gamma", "weibull", "lognormal"], strict=True
    ):
        found[f"Calibrated, {dist}, {design}"] = partial(frame.life.b_life, 10, dist, bounds="calibrated")
    text = million.round(2).to_csv(index=False).encode()
    found["Reading 1,000,000 rows"] = lambda: lifedata.read(io.BytesIO(text)).life.fit_weibull()
    for name, build in builds().items():
        found[f"B10: {name}"] = lambda build=build: build().b_life(10)
    return found


def serve(folder: Path, pipe: Connection) -> None:
    sys.path.insert(0, str(folder))
    warnings.simplefilter("ignore")
    calls = cases()
    assert Path(sys.modules["lifedata"].__file__).is_relative_to(folder)
    pipe.send(list(calls))
    for name in iter(pipe.recv, None):
        begin = time.perf_counter()
        calls[name]()
        pipe.send(time.perf_counter() - begin)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    pipes = []
    for folder in (parser.parse_args().folder.resolve(), Path(__file__).resolve().parents[1]):
        mine, theirs = multiprocessing.Pipe()
        multiprocessing.Process(target=serve, args=(folder, theirs), daemon=True).start()
        theirs.close()
        pipes.append(mine)
    names = [pipe.recv() for pipe in pipes][-1]
    print("| Work | The other, ms | This, ms | Change |\n|---|--:|--:|--:|")
    for name in names:
        turns, begin = [], time.perf_counter()
        while len(turns) < LEAST_TURNS or time.perf_counter() - begin < LEAST_SECONDS:
            turns.append([pipe.send(name) or pipe.recv() for pipe in pipes])
        other, this = (1000 * min(own) for own in zip(*turns, strict=True))
        print(f"| {name} | {other:,.1f} | {this:,.1f} | {this / other - 1:+.0%} |", flush=True)


if __name__ == "__main__":
    main()
