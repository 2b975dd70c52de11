"""Comparing a report's stored numbers with those of a rerun."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TypeGuard

from openpyxl.utils.cell import coordinate_from_string

from lcteach.report.workbook import Sheets

TOLERANCE = 1e-6  # relative: other processors and library versions round differently


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float)


def _same(stored: float, rerun: float) -> bool:
    return math.isclose(stored, rerun, rel_tol=TOLERANCE, abs_tol=1e-9)


def _by_path(value: object, path: str = "") -> dict[str, object]:
    """Nested lists and dicts as one flat dict: {"a": [5]} becomes {"a.0": 5}."""
    if not isinstance(value, list | dict):
        return {path.lstrip("."): value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, item in items for place, leaf in _by_path(item, f"{path}.{key}").items()}


def differences(stored: object, rerun: object, numbers_only: bool = False) -> Iterator[str]:
    """A line for each value that differs between `stored` and `rerun`, naming its path.

    numbers_only: compare only the paths at which a number was stored.
    """
    before, after = _by_path(stored), _by_path(rerun)
    for path in before | after:
        was, now = before.get(path), after.get(path)
        if numbers_only and not _is_number(was):
            continue
        if not (_same(was, now) if _is_number(was) and _is_number(now) else was == now):
            yield f"{path} was {str(was)[:80]}, and is now {'missing' if now is None else str(now)[:80]}"


def lost_from_workbook(
    stored: Sheets, rerun: Sheets, stored_chapters: Mapping[str, str], rerun_chapters: Mapping[str, str]
) -> Iterator[str]:
    """A line for each number in the `stored` workbook that the `rerun` does not give.

    stored_chapters, rerun_chapters: the chapter that made each numbered table.
    """
    unused = defaultdict(list)
    for place, _, number in _numbers(rerun, rerun_chapters):
        unused[place].append(number)
    for place, cell, number in _numbers(stored, stored_chapters):
        match = next((other for other in unused[place] if _same(number, other)), None)
        if match is None:
            yield f"{cell} was {number}, which the rerun does not give"
        else:
            unused[place].remove(match)  # so a number that was stored twice must be given twice


def _numbers(sheets: Sheets, chapters: Mapping[str, str]) -> Iterator[tuple[object, str, float]]:
    """For each number in a workbook: where a rerun must give it, the name of its cell, and the number.

    A number in a numbered table may move to any table of the same chapter.
    A number on a named sheet, such as Projected q, must stay on that sheet at the same age and year.
    """
    for name, cells in sheets.items():
        for cell, value in cells.items():
            if _is_number(value):
                column, row = coordinate_from_string(cell)
                labels = [label for label in (cells[f"A{row}"], cells[f"{column}1"]) if _is_number(label)]
                yield chapters.get(name) or (name, *labels), f"{name}.{cell}", value
