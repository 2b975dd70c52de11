"""Which notebooks make up a report, and copies of them to edit."""

import re
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from lcteach import InputError, Study, kit
from lcteach.report.editions import put_back, without_lessons

NEEDS_PORTFOLIO = "portfolio_credibility"
NEED_POPULATION = ("data", "fitting", "diagnostics", "projection", "simulation")
CHANGE = kit.NOTEBOOKS / "90_change.ipynb"
CLOSING = 80  # from this number on, a notebook of lessons alone takes the next free number


@dataclass(frozen=True)
class Chapter:
    """One notebook of a report. The file 08_reinsurance.ipynb has number 8 and key "reinsurance"."""

    path: Path
    notebook: NotebookNode
    left_out: str | None = None  # the reason, if it is not run

    @property
    def number(self) -> int:
        return _number_of(self.path)

    @property
    def key(self) -> str:
        return self.path.stem.split("_", 1)[1]

    @property
    def is_change(self) -> bool:
        """Whether it is the analysis of change, which follows whatever chapters are added."""
        return bool(self.notebook.metadata.get("lcteach", {}).get("needs_previous"))

    @property
    def title(self) -> str:
        """The heading that the first Markdown cell opens with, or else the file's name."""
        first = next((cell.source for cell in self.notebook.cells if cell.cell_type == "markdown"), "")
        heading = re.match(r"\s*# +(.+)", first)
        return heading[1].strip() if heading else self.key.replace("_", " ").capitalize()


def _number_of(path: Path) -> int:
    return int(path.stem.split("_")[0])


def notebooks_in(folder: Path) -> list[Path]:
    """The notebooks named with a number, as 08_reinsurance.ipynb is, in order: 8_ comes before 10_."""
    numbered = [path for path in folder.glob("*.ipynb") if re.fullmatch(r"\d\d?_[\w-]+", path.stem)]
    return sorted(numbered, key=lambda path: (_number_of(path), path.name))


def notebook_folder(study_file: Path | None) -> Path:
    """The notebooks beside the study file if there are any, or else the kit's."""
    places = [study_file.parent / "notebooks", study_file.parent] if study_file else []
    return next((place for place in places if notebooks_in(place)), kit.NOTEBOOKS)


def read_notebook(path: Path) -> NotebookNode:
    """The notebook in a file. Raises InputError if the file is not one."""
    try:
        return nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, KeyError, nbformat.ValidationError):
        raise InputError(f"{path} is not a notebook that Jupyter can read") from None


def chapters_of(study: Study, folder: Path, only: str | None) -> list[Chapter]:
    """The notebooks in `folder` that the report of the `study` needs, in order and ready to run.

    only: the numbers of the chapters wanted, as in "1,2", or None for all.
    """
    s = study.settings
    chapters = [Chapter(path, read_notebook(path)) for path in notebooks_in(folder)]
    if s.previous is None:
        chapters = [chapter for chapter in chapters if not chapter.is_change]
    elif not any(chapter.is_change for chapter in chapters):  # an earlier release's notebooks lack it
        chapters.append(Chapter(CHANGE, read_notebook(CHANGE)))
        chapters.sort(key=lambda chapter: chapter.number)
    for chapter in chapters:
        put_back(chapter.notebook)
        # Without `separate_lessons`, other cells may use a lesson's variables, so the lessons must run.
        if s.audience != "student" and chapter.notebook.metadata.get("lcteach", {}).get("separate_lessons"):
            chapter.notebook.cells = without_lessons(chapter.notebook.cells)
    chapters = [chapter for chapter in chapters if chapter.notebook.cells]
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
    if not study.has_population:  # the summary's table of the basis says why
        chapters = [chapter for chapter in chapters if chapter.key not in NEED_POPULATION]
    reason = "This chapter is left out, because the study has no portfolio."
    if s.portfolio is not None or s.audience == "student":  # the lesson uses an example portfolio
        return chapters
    return [Chapter(c.path, c.notebook, reason) if c.key == NEEDS_PORTFOLIO else c for c in chapters]
