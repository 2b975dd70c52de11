"""Copies of the notebooks to work in: whole, for an analyst, or for a student."""

import re
import textwrap
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from lcteach import InputError, Study, kit
from lcteach.report import editions
from lcteach.report.chapters import CHANGE, notebook_folder, notebooks_in, read_notebook
from lcteach.show.sealed_cells import seal
from lcteach.study.first_study import students_study


def write_copies(
    folder: Path, reader: str | None, paper: str | None, source: Path | None = None, text: str | None = None
) -> list[str]:
    """Copy notebooks and a study file into `folder`. Returns a line to print for each file.

    reader: student (no solutions), analyst (no lessons), or None for every cell.
    paper: the name of a study in templates/studies, to copy in place of the usual one.
    source: a folder to copy from, in place of the kit. text: what to write as the study file.
    A file that is already there is kept.
    """
    if folder.is_file():
        raise InputError(f"{folder} is a file; name a folder to write the notebooks into")
    origin = _origin(source, folder) if source else kit.NOTEBOOKS
    is_flat = notebook_folder(folder / "study.yaml") == folder or origin == source
    place = folder if is_flat else folder / "notebooks"
    study = kit.TEMPLATES / (f"studies/{paper}.yaml" if paper else "study.yaml")
    needed = set()
    if source and not (paper or text) and (source / "study.yaml").is_file():
        study = source / "study.yaml"
        needed = {path for path in Study(study).files.values() if not path.is_relative_to(kit.DATA)}
    if reader == "student" and study == kit.TEMPLATES / "study.yaml":
        text = text or students_study()
    files = {folder / "study.yaml": text.encode("utf-8") if text else study.read_bytes()}
    for path in notebooks_in(origin):
        notebook = read_notebook(path)
        if reader == "student" and path.name == CHANGE.name:  # it has no lesson
            continue
        editions.put_back(notebook)
        cells = notebook.cells
        if reader == "student":
            cells = for_students(cells)
        elif reader == "analyst":
            cells = editions.without_lessons(cells)
        if cells:
            notebook.cells = cells
            if reader == "student":
                editions.set_aside(notebook)
            notebook.metadata.pop("widgets", None)  # their saved state holds outputs
            files[place / path.name] = (nbformat.writes(notebook) + "\n").encode("utf-8")
            pictures = (origin / name for cell in cells for _, name in editions.IMAGE.findall(cell.source))
            needed |= {picture for picture in pictures if picture.is_file()}
    notes = []
    for path in sorted(needed):
        if source and path.is_file() and path.resolve().is_relative_to(source.resolve()):
            files[folder / path.resolve().relative_to(source.resolve())] = path.read_bytes()
        else:
            notes.append(f"Note: the copy needs {path}, which is not in {source} and was not copied.")
    return [*(_written(path, content) for path, content in files.items()), *notes]


def _origin(source: Path, folder: Path) -> Path:
    """The folder that holds the notebooks of `source`, which may not be the `folder` written to."""
    if source.resolve() == folder.resolve():
        raise InputError("--from: the copy needs a folder of its own")
    if (origin := notebook_folder(source / "study.yaml")) not in (source, source / "notebooks"):
        raise InputError(f"--from: {source} has no notebooks named like 01_data.ipynb")
    return origin


def _written(path: Path, content: bytes) -> str:
    """Write the file unless it exists, and say which happened."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        return f"Kept {path}"
    return f"Wrote {path}"


def for_students(cells: list[NotebookNode]) -> list[NotebookNode]:
    """The `cells` without outputs or solutions. Each check is sealed, with the solution that it follows."""
    copied, solution = [], ""
    for cell in cells:
        if editions.tags_of(cell) & {"solution", "injected-parameters"}:
            continue
        original, is_code = cell.source, cell.cell_type == "code"
        cell.source = _blanked(cell)
        copied.append(cell)
        if is_code:
            cell.outputs, cell.execution_count = [], None
        if "hide-input" in editions.tags_of(cell):
            cell.metadata["jupyter"] = {"source_hidden": True}
        if is_code and _is_check(cell, original):
            title = (
                original.splitlines()[0]
                if original.startswith("# ")
                else "# Run this cell to check your answer."
            )
            _seal(cell, title, seal(original, solution, ""))
            solution = ""
        elif editions.has_solution(original) and is_code:
            solution = "" if "examined" in editions.tags_of(cell) else editions.worked(original)
        elif editions.has_solution(original):
            copied.append(nbformat.v4.new_code_cell(metadata={"tags": ["exercise", "remove-cell"]}))
            title = "# Run this cell when you have written your answer."
            _seal(copied[-1], title, seal("", solution, editions.worked(original)))
            solution = ""
    return copied


def _is_check(cell: NotebookNode, source: str) -> bool:
    """Whether the cell marks an answer or is secret, and has not been sealed yet."""
    marking = cell.metadata.get("nbgrader", {})
    is_graded = marking.get("grade") and not marking.get("solution")
    calls = "exercise" in editions.tags_of(cell) and re.search(r"show\.(check|mark\w*)\(", source)
    is_secret = "examined" in editions.tags_of(cell) and not marking.get("solution")
    return (
        bool(is_graded or is_secret or calls or "BEGIN HIDDEN TESTS" in source)
        and "show.sealed(" not in source
    )


def _blanked(cell: NotebookNode) -> str:
    """The cell's source, with each solution replaced by a prompt to the student. The result still runs."""
    prompt = "# Your code here" if cell.cell_type == "code" else "*Double-click here, and write your answer.*"

    def stub(found: re.Match[str]) -> str:
        if cell.cell_type != "code":
            return f"{prompt}\n"
        if found["indent"]:
            return f"{found['indent']}pass  # replace this line with your code\n"
        return "" if "= None" in cell.source[: found.start()] else f"{prompt}\n"

    source = editions.region("MARK SCHEME").sub("", editions.region("SOLUTION").sub(stub, cell.source))
    if unclosed := re.search("(BEGIN|END) (SOLUTION|MARK SCHEME)", source):
        raise InputError(f"the cell that starts {cell.source[:40]!r} has {unclosed[0]} without its partner")
    if cell.metadata.get("nbgrader", {}).get("solution") and not editions.has_solution(cell.source):
        return prompt
    return source.rstrip("\n")


def _seal(cell: NotebookNode, title: str, packed: str) -> None:
    """Replace the cell's code with a `title` and a call of `show.sealed`, and fold the cell away.

    packed: the code in a form that a student will not read by accident.
    """
    lines = "".join(f'    "{line}"\n' for line in textwrap.wrap(packed, 100))
    cell.source = f"{title}\nfrom lcteach import show\n\nshow.sealed(\n{lines})"
    cell.metadata["jupyter"] = {"source_hidden": True}
