"""The progress bar of a report. It counts cells, and names the section that each chapter has reached."""

import re
from contextlib import suppress
from pathlib import Path

from nbformat import NotebookNode
from tqdm import tqdm

from lcteach.report.chapters import Chapter


class Bar:
    """Chapters report to it from their own threads, and the main thread calls `refresh`."""

    def __init__(self, chapters: list[Chapter], folder: Path) -> None:
        self.folder = folder
        self.sections: dict[Path, str] = {}  # of the chapters that are running
        self.cells = {chapter.path: 0 for chapter in chapters}
        total = sum(cell.cell_type == "code" for chapter in chapters for cell in chapter.notebook.cells)
        layout = "{percentage:3.0f}% |{bar:12}| {elapsed} {desc}"
        self.bar = tqdm(total=total, bar_format=layout, disable=None, leave=False, dynamic_ncols=True)

    def file_of(self, path: Path) -> Path:
        """Where the kernel of a chapter's notebook says how far a long cell has come."""
        return self.folder / f"{path.stem}.progress"

    def reached(self, chapter: Chapter, cell: NotebookNode, **_: object) -> None:
        """A chapter has come to a `cell`."""
        if cell.cell_type == "code":
            self.cells[chapter.path] += "injected-parameters" not in cell.metadata.get("tags", ())
        elif heading := re.match(r"\s*#+ +(.+)", cell.source):
            self.sections[chapter.path] = f"{chapter.number} {heading[1]}"

    def finished(self, chapter: Chapter) -> None:
        self.sections.pop(chapter.path, None)

    def refresh(self) -> None:
        said = []
        for path, section in list(self.sections.items()):
            within = ""
            with suppress(OSError, UnicodeError):  # it has said nothing, or is in the middle of a word
                within = self.file_of(path).read_text(encoding="utf-8")
            said.append(f"{section} ({within})" if within else section)
        self.bar.n = max(sum(self.cells.values()) - len(said), 0)  # a cell that has begun is not yet done
        self.bar.set_description_str("; ".join(said))

    def close(self) -> None:
        self.bar.close()
