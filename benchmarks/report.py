"""Whole reports: python benchmarks/report.py [default] [large] [kan]

default: against notebooks that only import the kit, and against the release that LCTEACH_BASELINE names.
large: a scheme of 100,000 generated members against one of 10,000.
kan: his Dutch study against the default report.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import nbformat
import numpy as np
import papermill
import psutil
from schemes import write_study

ROUNDS = 2


def only_import(folder):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("import lcteach")])
    nbformat.write(notebook, folder / "import.ipynb")
    options = {"kernel_name": "python3", "language": "python", "progress_bar": False}
    start = time.perf_counter()
    for _ in range(7):
        papermill.execute_notebook(folder / "import.ipynb", folder / "out.ipynb", **options)
    return time.perf_counter() - start


def command(folder, *arguments, code=None):
    """Its seconds, and the most megabytes that it and its kernels held together."""
    environment = os.environ | ({"PYTHONPATH": code} if code else {})
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "lcteach", *arguments], cwd=folder, env=environment, stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(True)]))
        time.sleep(0.1)
    assert process.returncode == 0
    return time.perf_counter() - start, peak / 2**20


def compare(name, ours, theirs, limit):
    times = np.array([[ours(), theirs()] for _ in range(ROUNDS)])
    ratios, (own, other) = times[:, 0] / times[:, 1], np.median(times, 0)
    print(
        f"{name}: {own:.0f} s = {np.median(ratios):.2f} x {other:.0f} s (at most {limit}); {ratios.round(2)}"
    )


def default(folder):
    def report(code=None):
        return command(folder, "report", "--out", "old" if code else "new", code=code)[0]

    compare("The default report, against its floor", report, lambda: only_import(folder), 2)
    compare("Against the baseline", report, lambda: report(os.environ["LCTEACH_BASELINE"]), 0.33)


def large(folder):
    peaks = []

    def report(members):
        taken, peak = command(folder, "report", str(write_study(folder, members)), "--out", str(members))
        peaks.append(peak)
        return taken

    compare("100,000 members, against 10,000", lambda: report(100_000), lambda: report(10_000), 2)
    print(f"  The command and its kernels together peak at {max(peaks):,.0f} MB (at most 1,500)")


def kan(folder):
    shutil.copytree(Path(os.environ["LCTEACH_REFERENCE"], "data/hmd/netherlands"), folder / "kan")
    command(folder, "init", "kan", "--paper", "kan")
    dutch = ["report", "kan/study.yaml", "--out", "dutch"]
    compare("Kan's Dutch study", lambda: command(folder, *dutch)[0], lambda: command(folder, "report")[0], 2)


for part in sys.argv[1:] or ["default", "large", "kan"]:
    with tempfile.TemporaryDirectory() as name:
        {"default": default, "large": large, "kan": kan}[part](Path(name))
