"""Figures, tables, computed prose and explorers: what a notebook shows, and a report collects."""

from lcteach.show.charts import Panel, chart, heat_map
from lcteach.show.exercises import check
from lcteach.show.explorers import explore
from lcteach.show.figures import parameters, qq, rate_fans, residual_scatter
from lcteach.show.outputs import (
    begin,
    figure,
    key_figure,
    listing,
    optional,
    record,
    sheet,
    table,
    text,
    warning,
)
from lcteach.show.tables import rounded

__all__ = [
    "Panel",
    "begin",
    "chart",
    "check",
    "explore",
    "figure",
    "heat_map",
    "key_figure",
    "listing",
    "optional",
    "parameters",
    "qq",
    "rate_fans",
    "record",
    "residual_scatter",
    "rounded",
    "sheet",
    "table",
    "text",
    "warning",
]
