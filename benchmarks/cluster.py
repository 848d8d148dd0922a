"""Fit simulated Parquet data beyond the workers' memory, and lose one: python benchmarks/cluster.py"""

import os
import signal
import tempfile
import threading
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

import lifedata.dask  # noqa: F401

FILES, ROWS, LIMIT = 100, 1_000_000, 400e6


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for number in range(FILES):
            random = np.random.default_rng(number)
            lives, stops = 1000 * random.weibull(1.8, ROWS), random.uniform(0, 1500, ROWS)
            frame = pd.DataFrame({"hours": np.minimum(lives, stops), "failed": lives < stops})
            frame.to_parquet(f"{folder}/{number}.parquet", compression=None, use_dictionary=False)
        size = sum(path.stat().st_size for path in Path(folder).iterdir())
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": LIMIT}
        with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
            before = set(client.run(os.getpid).values())
            threading.Timer(3, os.kill, (min(before), signal.SIGKILL)).start()
            begin = time.perf_counter()
            result = dd.read_parquet(folder).life.fit_weibull(bounds="wald")
            seconds, lost = time.perf_counter() - begin, len(before - set(client.run(os.getpid).values()))
    print(result[["term", "estimate", "std_error", "n", "status"]].to_string())
    print(f"{size / 1e6:.0f} MB, two workers of {LIMIT / 1e6:.0f} MB, {lost} lost, {seconds:.0f} s")


if __name__ == "__main__":
    main()
