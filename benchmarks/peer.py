"""Time pystmomo on a request from common.py. Runs in pystmomo's own environment."""

import json
import sys
import time
import warnings

import numpy as np
import pystmomo

warnings.simplefilter("ignore")
task = json.load(sys.stdin)
deaths, exposure, ages, years, weights = (
    np.array(task[k]) for k in ("deaths", "exposure", "ages", "years", "weights")
)
model = getattr(pystmomo, task["model"])(link="log", **task.get("options", {}))
times = []
for _ in range(3):
    start = time.perf_counter()
    fit = model.fit(deaths, exposure, ages, years, wxt=weights)
    times.append(time.perf_counter() - start)
start = time.perf_counter()
if task.get("refits"):
    pystmomo.semiparametric_bootstrap(fit, task["refits"], seed=1)
result = {
    "fit": min(times),
    "bootstrap": time.perf_counter() - start,
    "m": np.asarray(fit.fitted_rates).tolist(),
}
json.dump(result, sys.stdout)
