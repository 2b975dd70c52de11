"""Reading speed, as ratios taken in one run: python benchmarks/reading.py [RECORDS]"""

import multiprocessing
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from lcteach.inputs import read

DATES = ["birth", "entry", "exit"]


def write_records(path: Path, n: int) -> None:
    rng = np.random.default_rng(1)
    entry = np.datetime64("1995-01-01") + rng.integers(0, 25 * 365, n)
    death, end = entry + rng.exponential(25 * 365, n).astype(int), np.datetime64("2024-12-31")
    records = {
        "id": np.arange(n),
        "sex": rng.choice(["M", "F"], n),
        "birth": entry - rng.integers(50 * 365, 80 * 365, n),
        "entry": entry,
        "exit": np.minimum(death, end),
        "died": (death < end).astype(int),
        "amount": rng.lognormal(9, 0.7, n).round(2),
    }
    pd.DataFrame(records).to_csv(path, index=False)


def write_cells(path: Path, years: int) -> None:
    cells = pd.MultiIndex.from_product([range(1700, 1700 + years), range(111)], names=["year", "age"])
    rng = np.random.default_rng(1)
    exposure = rng.uniform(1e4, 1e5, len(cells)).round(2)
    pd.DataFrame({"deaths": rng.poisson(exposure / 50), "exposure": exposure}, cells).to_csv(path)


def seconds(*tasks: Callable[[], object]) -> list[float]:
    """The best of five turns each, in processor time, which other programs disturb least."""
    best = [np.inf] * len(tasks)
    for _ in range(5):
        for i, task in enumerate(tasks):
            start = time.process_time()
            task()
            best[i] = min(best[i], time.process_time() - start)
    return best


def peak_bytes(path: Path) -> int:
    """The peak of a fresh process. Where the system does not tell, what Python and NumPy allocate."""
    if sys.platform == "win32":
        tracemalloc.start()
        read(path, sex="total")
        return tracemalloc.get_traced_memory()[1]
    import resource

    read(path, sex="total")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main(n: int) -> None:
    with tempfile.TemporaryDirectory() as folder, multiprocessing.get_context("spawn").Pool(1) as fresh:
        large, small, long, short = (Path(folder, f"{name}.csv") for name in "abcd")
        write_records(large, n)
        write_records(small, n // 10)
        write_cells(long, 600)
        write_cells(short, 60)
        baseline, ours, tenth, many, few = seconds(
            lambda: pd.read_csv(large, parse_dates=DATES),
            lambda: read(large, sex="total"),
            lambda: read(small, sex="total"),
            lambda: read(long),
            lambda: read(short),
        )
        print(f"{n:,} records to cells: {ours:.2f} s; pandas.read_csv with dates: {baseline:.2f} s")
        print(f"ratio: {ours / baseline:.1f} (target: at most 3)")
        print(f"peak memory: {fresh.apply(peak_bytes, [large]) / 1e9:.2f} GB (target: under 2)")
        print(f"ten times the records: {ours / tenth:.1f} times the time")
        print(f"ten times the cells: {many / few:.1f} times the time")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
