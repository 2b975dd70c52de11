"""Figures, tables, computed prose and explorers: what a notebook shows, and a report collects.

The examples assume `study = lt.Study()` and `liabilities = lt.Liabilities(study)`, as in the notebooks.
"""

import importlib
import pkgutil

from lcteach.display import listing
from lcteach.show import sections
from lcteach.show.charts import Panel, chart, heat_map
from lcteach.show.exercises import check, mark, mark_choice, mark_function
from lcteach.show.explorers import explore
from lcteach.show.figures import parameters, qq, rate_fans, residual_scatter
from lcteach.show.forms import form
from lcteach.show.outputs import (
    begin,
    figure,
    finding,
    key_figure,
    moved_to,
    optional,
    record,
    sheet,
    table,
    text,
    warning,
)
from lcteach.show.sealed_cells import sealed
from lcteach.show.sexes import BySex, by_sex, each_sex
from lcteach.show.tables import rounded

# Every public function that a chapter's module defines is a section, and is exported.
for _found in pkgutil.iter_modules(sections.__path__, f"{sections.__name__}."):
    for _name, _value in vars(importlib.import_module(_found.name)).items():
        if ".on_" in _found.name and getattr(_value, "__module__", "") == _found.name and _name[0] != "_":
            globals()[_name] = _value

__all__ = [name for name, value in globals().items() if callable(value) and name[0] != "_"]
