"""Loaded into each of a report's kernels, so that a table which a cell shows carries its whole data."""

from typing import Any

FRAME = "application/vnd.lcteach.table+json"
MOST_CELLS = 2_000_000  # a larger table would take minutes to write to a workbook


def load_ipython_extension(shell: Any) -> None:
    import pandas as pd
    from IPython.core.formatters import JSONFormatter

    formatter = JSONFormatter(
        parent=shell.display_formatter, format_type=FRAME, print_method="_repr_lcteach_"
    )
    formatter.for_type(pd.DataFrame, _described)
    formatter.for_type(pd.Series, _described)
    formatter.for_type_by_name("pandas.io.formats.style", "Styler", lambda styled: _described(styled.data))
    shell.display_formatter.formatters[FRAME] = formatter
    shell.display_formatter.active_types = [*shell.display_formatter.active_types, FRAME]


def _described(frame: Any) -> dict[str, Any]:
    from lcteach.show.tables import describe

    kept = frame.iloc[: MOST_CELLS * len(frame) // max(frame.size, 1) if frame.size > MOST_CELLS else None]
    return {**describe(kept), "length": len(frame)}
