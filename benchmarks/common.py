"""What the benchmarks share. Import it first: it holds BLAS to one thread."""

import json
import os
import resource
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import lcteach as lt


def seconds(work, repeats=3):
    """The least of a few timings."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


SEXES = ("male", "female")


def countries():
    return sorted(path.name for path in (Path(os.environ["LCTEACH_REFERENCE"]) / "data" / "hmd").iterdir())


def files(name):
    """A population's files, by their keys in a study."""
    folder = Path(os.environ["LCTEACH_REFERENCE"]) / "data"
    if (hmd := folder / "hmd" / name).is_dir():
        return {"deaths": hmd / "Deaths_1x1.txt", "exposures": hmd / "Exposures_1x1.txt"}
    return {"deaths": folder / f"{name}.csv"}


@cache
def population(name, sex="male"):
    return lt.read(*files(name).values(), sex=sex)


def pystmomo(data, **task):
    """Run peer.py with the interpreter that PYSTMOMO_PYTHON names; pystmomo needs an older pandas."""
    cells = {"deaths": data.deaths, "exposure": data.exposure, "ages": data.ages, "years": data.years}
    request = json.dumps({name: part.to_numpy().tolist() for name, part in cells.items()} | task)
    command = [os.environ["PYSTMOMO_PYTHON"], str(Path(__file__).with_name("peer.py"))]
    return json.loads(
        subprocess.run(command, input=request, stdout=subprocess.PIPE, text=True, check=True).stdout
    )
