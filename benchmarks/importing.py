"""The time to import the kit, against that for the NumPy, pandas and SciPy that it is built on."""

import os
import subprocess
import sys
import tempfile
import time

FLOOR = "import numpy, pandas, scipy.linalg, scipy.special"
PROGRAMS = [FLOOR, "import lcteach", "from lcteach import Study", "from lcteach import show"]

with tempfile.TemporaryDirectory() as folder:
    # An installed package has its bytecode, which the first round writes.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
    times = {program: [] for program in PROGRAMS}
    for _ in range(10):
        for program, taken in times.items():
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", program], env=environment, check=True)
            taken.append(time.perf_counter() - start)
for program, taken in times.items():
    print(f"{program}: {min(taken):.2f} s = {min(taken) / min(times[FLOOR]):.2f} x")
