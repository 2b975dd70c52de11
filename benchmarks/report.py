"""The default report against papermill running seven notebooks that only import the kit."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import papermill

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("import lcteach")])
    nbformat.write(notebook, folder / "import.ipynb")
    start = time.perf_counter()
    for _ in range(7):
        papermill.execute_notebook(
            folder / "import.ipynb",
            folder / "out.ipynb",
            kernel_name="python3",
            language="python",
            progress_bar=False,
        )
    floor = time.perf_counter() - start
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "lcteach", "report"], cwd=folder, check=True, capture_output=True)
    taken = time.perf_counter() - start
print(f"The default report: {taken:.1f} s = {taken / floor:.2f} x {floor:.1f} s (at most 2)")
