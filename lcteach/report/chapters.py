"""Which notebooks make up a report, and copies of them to edit."""

import re
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from lcteach import kit
from lcteach.errors import InputError

NEEDS_PORTFOLIO = "portfolio_credibility"
LESSON = {"lesson", "exercise", "solution"}
_LEFT_OUT_OF = {"student": {"solution"}, "analyst": LESSON}


@dataclass(frozen=True)
class Chapter:
    path: Path
    notebook: NotebookNode
    left_out: str | None = None  # the reason, if it is not run

    @property
    def number(self) -> int:
        return int(self.path.stem.split("_")[0])

    @property
    def key(self) -> str:
        return self.path.stem.split("_", 1)[1]

    @property
    def title(self) -> str:
        """The heading that the first Markdown cell opens with, or else the file's name."""
        first = next((cell.source for cell in self.notebook.cells if cell.cell_type == "markdown"), "")
        heading = re.match(r"\s*# +(.+)", first)
        return heading[1].strip() if heading else self.key.replace("_", " ").capitalize()


def notebooks_in(folder: Path) -> list[Path]:
    """A chapter is named with its number, as in 08_reinsurance.ipynb."""
    return sorted(path for path in folder.glob("*.ipynb") if re.fullmatch(r"\d\d?_[\w-]+", path.stem))


def notebook_folder(study_file: Path | None) -> Path:
    """The notebooks beside the study file if there are any, or else the kit's."""
    places = [study_file.parent / "notebooks", study_file.parent] if study_file else []
    return next((place for place in places if notebooks_in(place)), kit.NOTEBOOKS)


def read_notebook(path: Path) -> NotebookNode:
    try:
        return nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, KeyError, nbformat.ValidationError):
        raise InputError(f"{path} is not a notebook that Jupyter can read") from None


def chapters_of(folder: Path, only: str | None, has_portfolio: bool) -> list[Chapter]:
    chapters = [Chapter(path, read_notebook(path)) for path in notebooks_in(folder)]
    numbers = [chapter.number for chapter in chapters]
    if len(set(numbers)) < len(numbers) or len({chapter.key for chapter in chapters}) < len(numbers):
        names = ", ".join(chapter.path.name for chapter in chapters)
        raise InputError(f"{folder}: two notebooks share a number or a name ({names}); rename or move one")
    if only is not None:
        wanted = [part.strip() for part in only.split(",")]
        if unknown := [part for part in wanted if not (part.isdecimal() and int(part) in numbers)]:
            raise InputError(
                f"--only: there is no chapter {unknown[0]!r}; "
                f"choose from {', '.join(f'{n:02}' for n in numbers)}"
            )
        chapters = [chapter for chapter in chapters if chapter.number in map(int, wanted)]
    reason = "This chapter is left out, because the study has no portfolio."
    return [
        Chapter(c.path, c.notebook, reason) if c.key == NEEDS_PORTFOLIO and not has_portfolio else c
        for c in chapters
    ]


def write_copies(folder: Path, copy: str | None, paper: str | None) -> tuple[list[Path], list[Path]]:
    """Put the notebooks and a study file in a folder: the files written, and those there already and kept."""
    if folder.is_file():
        raise InputError(f"{folder} is a file; name a folder to write the notebooks into")
    own = notebook_folder(folder / "study.yaml")
    place = folder if own == folder else folder / "notebooks"
    files = {
        folder / "study.yaml": (
            kit.TEMPLATES / (f"studies/{paper}.yaml" if paper else "study.yaml")
        ).read_text(encoding="utf-8")
    }
    for path in notebooks_in(kit.NOTEBOOKS):
        notebook = read_notebook(path)
        unwanted = _LEFT_OUT_OF.get(copy or "", set())
        notebook.cells = [
            cell for cell in notebook.cells if not unwanted & set(cell.metadata.get("tags", ()))
        ]
        for cell in notebook.cells:
            if copy == "student" and "hide-input" in cell.metadata.get("tags", ()):
                cell.metadata["jupyter"] = {"source_hidden": True}
        files[place / path.name] = nbformat.writes(notebook) + "\n"
    written, kept = [], []
    place.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(content)
            written.append(path)
        except FileExistsError:
            kept.append(path)
    return written, kept
