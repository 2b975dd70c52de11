"""Which cells are for which reader. Solutions are marked as nbgrader marks them."""

import re

from nbformat import NotebookNode

LESSON = {"lesson", "exercise", "solution"}
IMAGE = re.compile(r"!\[([^\]]*)\]\(([^)\s]+)\)")


def tags_of(cell: NotebookNode) -> set[str]:
    return set(cell.metadata.get("tags", ()))


def without_lessons(cells: list[NotebookNode]) -> list[NotebookNode]:
    return [cell for cell in cells if not tags_of(cell) & LESSON]


def is_all_lesson(notebook: NotebookNode) -> bool:
    """Whether the notebook only teaches, and so has nothing for an analyst's report."""
    return all(tags_of(cell) & {*LESSON, "injected-parameters"} for cell in notebook.cells)


def set_aside(notebook: NotebookNode) -> None:
    """Move the cells tagged `report` into the notebook's metadata.

    A student does not see them there, but `put_back` can restore them to make a whole report.
    """
    kept: list[NotebookNode] = []
    aside = []
    for cell in notebook.cells:
        if "report" in tags_of(cell):
            aside.append({"after": kept[-1].get("id") if kept else None, "cell": cell})
        else:
            kept.append(cell)
    notebook.cells = kept
    if aside:
        notebook.metadata.setdefault("lcteach", {})
        notebook.metadata["lcteach"]["set_aside"] = aside


def put_back(notebook: NotebookNode) -> None:
    """Undo `set_aside`, putting each cell after the one that it used to follow.

    If that cell has been deleted, it goes after the last cell put back, or else at the end.
    """
    at = 0
    for entry in notebook.metadata.get("lcteach", {}).pop("set_aside", ()):
        ids = [cell.get("id") for cell in notebook.cells]
        if entry["after"] in ids:
            at = max(at, ids.index(entry["after"]) + 1)
        elif at == 0:
            at = len(ids)
        notebook.cells.insert(at, entry["cell"])
        at += 1


def region(name: str) -> re.Pattern[str]:
    """A pattern for the lines from BEGIN `name` to END `name`, such as a SOLUTION with its markers."""
    return re.compile(rf"(?m)^(?P<indent>[ \t]*).*BEGIN {name}.*\n(?s:.*?)^.*END {name}.*\n?")


def has_solution(source: str) -> bool:
    return "BEGIN SOLUTION" in source


def worked(source: str) -> str:
    """An answer cell as it reads once solved: without its markers, or lines like `x = None  # ...`."""
    return re.sub(r"(?m)^(.*(BEGIN|END) SOLUTION.*|\w+ = None  # .*)\n?", "", source).strip()
