"""The checks on members' data: python benchmarks/extracts.py [alarms] [habits] [speed]

alarms: how often a clean generated scheme gets any warning.
habits: how often a spoilt one is within 1% of its clean value, or has a true cause named.
speed: what the checks add to the time for a million records.
"""

import gc
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

from common import lt, peak_mb, seconds
import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from spoilt_schemes import STUDY, outcome, scheme, some_habits, valued

CLEAN = {500: 150, 1500: 100, 5000: 100, 15_000: 60, 50_000: 40}  # lives: schemes
SPOILT = 200
CHECKS_WHILE_READING = ["row_checks.of_people", "amount_checks.of_amounts", "observation._of_the_fields"]


def alarms(folder):
    for lives, schemes in CLEAN.items():
        raised = Counter()
        for seed in range(schemes):
            try:
                checks = [doubt.check for doubt in valued(folder, scheme(lives, [lives, seed])).doubts]
            except lt.InputError as error:
                checks = [str(error)]
            raised.update(checks[:1])
        print(f"{lives:,} lives: {raised.total()} of {schemes} (at most 1 in 20) {dict(raised)}", flush=True)


def habits(folder):
    right = 0
    for seed in range(1000, 1000 + SPOILT):
        found = outcome(folder, seed, chosen := some_habits(seed))
        right += found.is_right(chosen)
        if not found.is_right(chosen):
            print(f"  Seed {seed}, {chosen}: {found.error:+.1%}, {found.said or 'in silence'}", flush=True)
    print(f"Right in {right} of {SPOILT} spoilt schemes")


def speed(folder):
    members = pd.concat(scheme(100_000, seed) for seed in range(10))
    members.assign(id=range(len(members))).to_csv(file := folder / "members.csv", index=False)
    del members

    def value(checked):
        gc.collect()
        found = lt.Liabilities(lt.Study(**STUDY, portfolio=file))
        return found.best_estimate, checked and found.warnings

    checked = seconds(lambda: value(True))
    with ExitStack() as unchecked:
        for name in CHECKS_WHILE_READING:
            unchecked.enter_context(patch(f"lcteach.inputs.members.{name}", return_value=[]))
        plain = seconds(lambda: value(False))
    print(f"A million records: {plain:.1f} s to read, fit and value; {checked:.1f} s with the checks")
    print(f"  {checked / plain:.2f} times (at most 1.25); peak {peak_mb():.0f} MB of 1,500")


with tempfile.TemporaryDirectory() as folder:
    for part in sys.argv[1:] or ["speed", "alarms", "habits"]:
        {"speed": speed, "alarms": alarms, "habits": habits}[part](Path(folder))
