"""Valuing a book again: python benchmarks/revaluing.py

The worked example is timed here, and in the release that LCTEACH_BASELINE names.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import lt
import numpy as np
import pandas as pd
from schemes import write_study

from lcteach import kit

EXAMPLE = kit.TEMPLATES / "study.yaml"


def once(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def of_the_example():
    liabilities = lt.Liabilities(lt.Study(EXAMPLE))
    times = {"A first valuation": once(lambda: liabilities.valuation().scr)}
    curves = [pd.Series(np.linspace(0.01, top, 50), range(1, 51)) for top in (0.02, 0.03, 0.04)]
    times["Under another curve"] = min(
        once(lambda curve=curve: liabilities.valuation(interest=curve).best_estimate) for curve in curves
    )
    return times | {"The sensitivities": once(lambda: lt.sensitivities(liabilities))}


def in_a_new_process(**environment):
    command = [sys.executable, __file__, "example"]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def against_the_baseline():
    """The two take turns, and each one's least time counts: other programs can only slow them."""
    turns = [
        (in_a_new_process(PYTHONPATH=os.environ["LCTEACH_BASELINE"]), in_a_new_process()) for _ in range(3)
    ]
    old, new = (pd.DataFrame(side).min() for side in zip(*turns, strict=True))
    targets = {"Under another curve": " (at least 100)", "The sensitivities": " (at least 8)"}
    for name, taken in new.items():
        times = old[name] / taken
        print(
            f"{name}: {taken:.3f} s for {old[name]:.1f} s, {times:.1f} times as fast{targets.get(name, '')}"
        )


def panel():
    from lcteach.show.panel import WhatIf

    for key, slider in WhatIf(lt.Liabilities(lt.Study(EXAMPLE))).sliders.items():
        moves = [once(lambda one=slider: setattr(one, "index", one.index + 1)) for _ in range(5)]
        print(f"The panel's {key}: {np.median(moves):.2f} s, at worst {max(moves):.2f} s (under 0.5)")


def members():
    with tempfile.TemporaryDirectory() as folder:
        study = lt.Study(write_study(Path(folder), 100_000))
        _ = lt.Liabilities(study).credibility  # reading and fitting are no part of a valuation
        liabilities = lt.Liabilities(study)
        value, each = once(lambda: liabilities.best_estimate), once(liabilities.member_values)
    print(f"100,000 members' values: {each:.1f} s = {each / value:.1f} best estimates (at most 3)")


if sys.argv[1:] == ["example"]:
    print(json.dumps(of_the_example()))
else:
    against_the_baseline()
    panel()
    members()
