"""The default report against notebooks that only import the kit, and Kan's study against the default."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import numpy as np
import papermill

ROUNDS = 3


def only_import(folder):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("import lcteach")])
    nbformat.write(notebook, folder / "import.ipynb")
    options = {"kernel_name": "python3", "language": "python", "progress_bar": False}
    for _ in range(7):
        papermill.execute_notebook(folder / "import.ipynb", folder / "out.ipynb", **options)


def command(folder, *arguments):
    subprocess.run([sys.executable, "-m", "lcteach", *arguments], cwd=folder, check=True, capture_output=True)


def default(folder):
    command(folder, "report")


def dutch(folder):
    command(folder, "report", "kan/study.yaml", "--out", "dutch")


def timed(work):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if work is dutch:
            shutil.copytree(Path(os.environ["LCTEACH_REFERENCE"], "data/hmd/netherlands"), folder / "kan")
            command(folder, "init", "kan", "--paper", "kan")
        start = time.perf_counter()
        work(folder)
        return time.perf_counter() - start


times = np.array([[timed(work) for work in (only_import, default, dutch)] for _ in range(ROUNDS)])
for name, j in {"The default report": 1, "Kan's Dutch study": 2}.items():
    ratios = times[:, j] / times[:, j - 1]
    print(
        f"{name}: {np.median(times[:, j]):.0f} s = {np.median(ratios):.2f} x "
        f"{np.median(times[:, j - 1]):.0f} s (at most 2); by round, {ratios.round(2)}"
    )
