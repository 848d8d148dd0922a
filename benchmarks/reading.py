"""Time and peak extra memory to read a simulated CSV file and fit it: python benchmarks/reading.py"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow
from pyarrow import csv

MEASURE = """
import sys, time, lifedata
def peak():
    return int(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]) / 1000
before, begin = peak(), time.perf_counter()
lifedata.read(sys.argv[1]).life.fit_weibull()
print(f"{time.perf_counter() - begin:.2f} | {peak() - before:.0f} |")
"""


def main() -> None:
    print("| Rows | Seconds | MB |\n|--:|--:|--:|")
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "records.csv"
        for rows in (10**5, 10**6, 10**7):
            lives, stops = 1000 * random.weibull(1.8, rows), random.uniform(0, 1500, rows)
            csv.write_csv(
                pyarrow.table(
                    {"hours": np.minimum(lives, stops).round(2) + 1, "failed": 1 * (lives < stops)}
                ),
                path,
            )
            print(
                f"| {rows:,} |",
                subprocess.check_output([sys.executable, "-c", MEASURE, path], text=True),
                end="",
            )


if __name__ == "__main__":
    main()
