"""Executed cells as a flat list of blocks (prose, figure, table, ...) that both templates can set."""

import base64
import mimetypes
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag
from nbformat import NotebookNode

from lcteach.display import SUMMARY
from lcteach.report.chapters import Chapter
from lcteach.report.editions import IMAGE, LESSON, has_solution, region, tags_of, worked
from lcteach.study.settings import Settings

Block = dict[str, Any]
_PICTURES = {"image/svg+xml": "svg", "image/png": "png", "image/jpeg": "jpg"}
_UNPRINTED = {"parameters", "injected-parameters", "remove-cell"}


def blocks_of(chapter: Chapter, number: int, settings: Settings) -> list[Block]:
    """The chapter's blocks, with figures and tables numbered. Lessons are for students only."""
    if chapter.left_out:
        return [{"kind": "text", "text": chapter.left_out}]
    blocks: list[Block] = []
    titled, audience = False, settings.audience
    aside = {"appendix"} if settings.forecast == "model" else {"appendix", "own-model"}
    for position, cell in enumerate(chapter.notebook.cells, 1):
        tags, source = tags_of(cell), region("MARK SCHEME").sub("", cell.source)
        if has_solution(source):
            tags, source = tags - {"exercise"} | {"solution"}, worked(source)
        if cell.cell_type == "markdown" and not titled:
            source, titled = re.sub(r"\A\s*# +.+", "", source), True
        if tags & _UNPRINTED or (tags & LESSON and audience != "student"):
            continue
        if "if-shown" in tags and not _next_code_shows(chapter.notebook.cells[position:]):
            continue
        found: list[Block] = []
        if cell.cell_type == "markdown":
            found += _prose(source, cell.get("attachments", {}), chapter.path.parent)
        elif cell.cell_type == "code":
            if audience == "student" and source.strip() and "hide-input" not in tags:
                found.append({"kind": "code", "text": source})
            found += [block for output in cell.outputs for block in _output(output)]
        if "report" in tags and audience == "student":
            found = [block | {"unprinted": True} for block in found]  # results.json still needs them
        if tags & aside:
            found = [{"part": "appendix"} | block for block in found]
        place = f"{chapter.path.name}, cell {position}"
        role = next((tag for tag in ("exercise", "solution") if tag in tags), "")
        blocks += [block | {"place": place, "lesson": bool(tags & LESSON), "role": role} for block in found]
    if solutions := [block for block in blocks if block["role"] == "solution"]:
        heading = solutions[0] | {"kind": "markdown", "text": "## Solutions"}
        blocks = [*(block for block in blocks if block["role"] != "solution"), heading, *solutions]
    if audience == "student":  # a lesson speaks of each output where it stands
        blocks = [{k: v for k, v in b.items() if (k, v) != ("part", "appendix")} for b in blocks]
    elif findings := [block for block in blocks if block.get("finding") and "part" not in block]:
        opening = findings[0] | {"text": " ".join(block["text"] for block in findings)}
        blocks = [opening, *(block for block in blocks if block not in findings)]
    label([block for block in blocks if "part" not in block], str(number))
    return blocks


def label(blocks: list[Block], number: str) -> None:
    for kind in ("figure", "table"):
        for count, block in enumerate((b for b in blocks if b["kind"] == kind and "unprinted" not in b), 1):
            block["label"] = f"{kind.capitalize()} {number}.{count}"


def _next_code_shows(cells: list[NotebookNode]) -> bool:
    return bool(next((cell.outputs for cell in cells if cell.cell_type == "code"), None))


def picture(content: bytes, mime: str, caption: str = "") -> Block:
    return {"kind": "figure", "content": content, "mime": mime, "suffix": _PICTURES[mime], "caption": caption}


def picture_file(path: Path, caption: str = "") -> Block | None:
    mime = mimetypes.guess_type(path)[0] or ""
    return picture(path.read_bytes(), mime, caption) if mime in _PICTURES and path.is_file() else None


def _pictured(bundle: dict[str, Any], caption: str = "") -> Block | None:
    for mime in _PICTURES:
        if mime in bundle:
            drawn = bundle[mime].lstrip().startswith("<")
            return picture(
                bundle[mime].encode("utf-8") if drawn else base64.b64decode(bundle[mime]), mime, caption
            )
    return None


def _prose(source: str, attachments: dict[str, Any], folder: Path) -> Iterator[Block]:
    """Markdown, and after it as figures the attached or local pictures that it shows."""
    figures = []

    def lift(image: re.Match[str]) -> str:
        name = image[2].removeprefix("attachment:")
        found = _pictured(attachments.get(name, {}), image[1]) or picture_file(folder / name, image[1])
        figures.append(found)
        return "" if found else image[0]

    if (text := IMAGE.sub(lift, source)).strip():
        yield {"kind": "markdown", "text": text}
    yield from filter(None, figures)


def _output(output: NotebookNode) -> Iterator[Block]:
    if output.output_type == "stream":
        if output.name == "stdout":  # progress bars and library warnings stay in the executed notebook
            yield _verbatim(output.text)
        return
    data, ours = output.get("data", {}), output.get("metadata", {}).get("lcteach")
    if found := _pictured(data, ours.get("caption", "") if ours else ""):
        yield found | ({"part": ours["part"]} if ours and "part" in ours else {})
    elif ours:
        yield dict(ours)
    elif markdown := data.get("text/markdown") or data.get("text/latex"):
        yield {"kind": "markdown", "text": markdown}
    elif "text/html" in data and not data["text/html"].startswith(SUMMARY):
        yield from _from_html(data["text/html"])
    elif data.get("text/plain") and not re.match(r"\[?<(matplotlib|Axes|Figure)|Text\(", data["text/plain"]):
        yield _verbatim(data["text/plain"])


def _verbatim(text: str) -> Block:
    return {"kind": "verbatim", "text": re.sub(r"\x1b\[[\d;]*m", "", text).rstrip()}


def _from_html(source: str) -> Iterator[Block]:
    """Only the text of HTML is kept: its tables as tables, and the rest as a paragraph."""
    page = BeautifulSoup(source, "html.parser")
    for hidden in page(["style", "script"]):
        hidden.decompose()
    for table in page("table"):
        grid = _grid(table)
        depth = len(table.select("thead tr")) or 1
        header = [" ".join(filter(None, column)) for column in zip(*grid[:depth], strict=True)]
        values = [[_number(text) for text in row] for row in grid[depth:]]
        numeric = [all(not isinstance(row[i], str) for row in values) for i in range(len(header))]
        caption = table.caption.get_text().strip() if table.caption else ""
        if header:
            yield {
                "kind": "table",
                "caption": caption,
                "names": header,
                "header": header,
                "rows": grid[depth:],
                "values": values,
                "numeric": numeric,
            }
        table.extract()
    if rest := " ".join(page.get_text().split()):
        yield {"kind": "text", "text": rest}


def _grid(table: Tag) -> list[list[str]]:
    """The text of each cell, repeated over the rows and columns that it spans."""
    cells: dict[tuple[int, int], str] = {}
    rows = table("tr")
    for i, row in enumerate(rows):
        j = 0
        for cell in row(["th", "td"]):
            while (i, j) in cells:
                j += 1
            down, across = (int(str(cell.get(span, "1"))) for span in ("rowspan", "colspan"))
            cells |= {(i + a, j + b): cell.get_text().strip() for a in range(down) for b in range(across)}
    width = max((j + 1 for _, j in cells), default=0)
    return [[cells.get((i, j), "") for j in range(width)] for i in range(len(rows))]


def _number(text: str) -> float | str:
    return float(text) if re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?(e[-+]\d\d?)?", text) else text
