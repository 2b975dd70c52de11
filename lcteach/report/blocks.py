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
from lcteach.report.in_kernel import FRAME
from lcteach.study.settings import Settings

Block = dict[str, Any]
_PICTURES = {"image/svg+xml": "svg", "image/png": "png", "image/jpeg": "jpg"}
_ARTIST = re.compile(r"<(matplotlib\.|Axes|Figure|BarContainer|ErrorbarContainer|a list of \d+ )|^\[?Text\(")
MOST_ROWS, MOST_COLUMNS = 60, 16  # of a table on the page. Of a longer one, half as many rows are printed
_UNPRINTED = {"parameters", "injected-parameters", "remove-cell"}


def blocks_of(chapter: Chapter, number: int, settings: Settings) -> list[Block]:
    """The blocks that an executed `chapter` gives, with its figures and tables labelled by its `number`.

    Lessons and code are included only if the audience is students, and solutions then come last.
    For other readers, the findings are joined into a first paragraph.
    A block with a `part` is printed in that part of the report: the summary or the appendix.
    """
    if chapter.left_out:
        return [{"kind": "text", "text": chapter.left_out}]
    blocks: list[Block] = []
    titled, audience = False, settings.audience
    appendix_tags = {"appendix"} if settings.forecast == "model" else {"appendix", "own-model"}
    for position, cell in enumerate(chapter.notebook.cells, 1):
        tags, source = tags_of(cell), region("MARK SCHEME").sub("", cell.source)
        if has_solution(source):
            tags = tags - {"exercise"} | {"solution"}
            source = worked(source)
        if cell.cell_type == "markdown" and not titled:
            source = re.sub(r"\A\s*# +.+", "", source)  # the template prints the title
            titled = True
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
            outputs = [one for one in cell.outputs if not _is_left_by_a_plot(one, cell)]
            found += [block for output in outputs for block in _output(output, bool(tags & LESSON))]
        if "report" in tags and audience == "student":
            found = [block | {"unprinted": True} for block in found]  # results.json still needs them
        if tags & appendix_tags:
            found = [{"part": "appendix"} | block for block in found]
        place = f"{chapter.path.name}, cell {position}"
        role = next((tag for tag in ("exercise", "solution") if tag in tags), "")
        blocks += [block | {"place": place, "lesson": bool(tags & LESSON), "role": role} for block in found]
    if solutions := [block for block in blocks if block["role"] == "solution"]:
        heading = solutions[0] | {"kind": "markdown", "text": "## Solutions"}
        blocks = [*(block for block in blocks if block["role"] != "solution"), heading, *solutions]
    if audience == "student":  # a lesson speaks of each output where it stands
        for block in blocks:
            if block.get("part") == "appendix":
                del block["part"]
    elif findings := [block for block in blocks if block.get("finding") and "part" not in block]:
        opening = findings[0] | {"text": " ".join(block["text"] for block in findings)}
        blocks = [opening, *(block for block in blocks if block not in findings)]
    label([block for block in blocks if "part" not in block], str(number))
    return blocks


def label(blocks: list[Block], number: str) -> None:
    """Give each printed figure and table a label, such as "Table 3.2" if the `number` is 3."""
    for kind in ("figure", "table"):
        printed = [block for block in blocks if block["kind"] == kind and "unprinted" not in block]
        for count, block in enumerate(printed, 1):
            block["label"] = f"{kind.capitalize()} {number}.{count}"


def _next_code_shows(cells: list[NotebookNode]) -> bool:
    """Whether the first code cell among the `cells` has any output."""
    return bool(next((cell.outputs for cell in cells if cell.cell_type == "code"), None))


def picture(content: bytes, mime: str, caption: str = "") -> Block:
    return {"kind": "figure", "content": content, "mime": mime, "suffix": _PICTURES[mime], "caption": caption}


def picture_file(path: Path, caption: str = "") -> Block | None:
    """The figure in a PNG, JPEG or SVG file; None if there is no such file."""
    mime = mimetypes.guess_type(path)[0] or ""
    return picture(path.read_bytes(), mime, caption) if mime in _PICTURES and path.is_file() else None


def _picture_in(bundle: dict[str, Any], caption: str = "") -> Block | None:
    """The figure in an output or attachment, which holds its content by MIME type; None if it has none."""
    for mime in _PICTURES:
        if mime in bundle:
            is_svg = bundle[mime].lstrip().startswith("<")
            return picture(
                bundle[mime].encode("utf-8") if is_svg else base64.b64decode(bundle[mime]), mime, caption
            )
    return None


def _prose(source: str, attachments: dict[str, Any], folder: Path) -> Iterator[Block]:
    """A Markdown cell's text, and then a figure for each attached or local picture that it shows."""
    figures = []

    def lift(image: re.Match[str]) -> str:
        name = image[2].removeprefix("attachment:")
        found = _picture_in(attachments.get(name, {}), image[1]) or picture_file(folder / name, image[1])
        figures.append(found)
        return "" if found else image[0]

    if (text := IMAGE.sub(lift, source)).strip():
        yield {"kind": "markdown", "text": text}
    yield from filter(None, figures)


def _is_left_by_a_plot(output: NotebookNode, cell: NotebookNode) -> bool:
    """Whether an output is only what a cell's last plotting call returned, such as a histogram's arrays."""
    if set(data := output.get("data", {})) != {"text/plain"} or "lcteach" in output.get("metadata", {}):
        return False
    draws = any(_PICTURES.keys() & one.get("data", {}).keys() for one in cell.outputs)
    last_call = re.findall(r"(?m)^\w.*", cell.source)[-1:] if output.output_type == "execute_result" else []
    is_plotting = draws and any(
        re.match(r"(plt|ax|axs|axes|ax\d+|fig)\b[^=(]*\(", line) for line in last_call
    )
    return is_plotting or bool(_ARTIST.search(data["text/plain"]))


def _output(output: NotebookNode, in_a_lesson: bool) -> Iterator[Block]:
    """The blocks for one output of a code cell. What `show` displayed carries its block as metadata."""
    if output.output_type == "stream":
        if output.name == "stdout":  # progress bars and library warnings stay in the executed notebook
            yield _verbatim(output.text)
        return
    data, from_show = output.get("data", {}), output.get("metadata", {}).get("lcteach")
    if found := _picture_in(data, from_show.get("caption", "") if from_show else ""):
        yield found | ({"part": from_show["part"]} if from_show and "part" in from_show else {})
    elif from_show:
        yield dict(from_show)
    elif FRAME in data and not in_a_lesson:
        yield _own_table(data[FRAME], data.get("text/html", ""))
    elif markdown := data.get("text/markdown") or data.get("text/latex"):
        yield {"kind": "markdown", "text": markdown}
    elif "text/html" in data and not data["text/html"].startswith(SUMMARY):
        yield from _from_html(data["text/html"])
    elif data.get("text/plain"):
        yield _verbatim(data["text/plain"])


def _own_table(whole: dict[str, Any], page: str) -> Block:
    """An analyst's table: all of its data for the workbook, and as much as fits for the page.

    page: its HTML, whose formats are kept unless pandas has cut it short or written numbers as 5.49e+07.
    """
    block = {"kind": "table", "caption": ""} | whole
    shown = next((one for one in _from_html(page) if one["kind"] == "table"), None)
    cells = [cell for row in (shown["header"], *shown["rows"]) for cell in row] if shown else ["..."]
    if shown and not any(re.fullmatch(r"\.\.\.|-?[\d.]+e\+\d+", cell) for cell in cells):
        block |= {key: shown[key] for key in ("caption", "header", "rows", "numeric")}
    length, width = len(block["rows"]), len(block["header"])
    rows, said = block["rows"][: MOST_ROWS // 2 if length > MOST_ROWS else None], []
    said += [f"the first {len(rows)} of {whole['length']:,} rows"] if len(rows) < length else []
    said += [f"the first {MOST_COLUMNS} of {width:,} columns"] if width > MOST_COLUMNS else []
    if said:
        kept = len(whole["values"])
        stored = "The whole table is" if kept == whole["length"] else f"Only its first {kept:,} rows are"
        block["caption"] = (
            f"{block['caption']} This page shows {' and '.join(said)}. {stored} in tables.xlsx.".strip()
        )
    narrow = {key: block[key][:MOST_COLUMNS] for key in ("header", "numeric")}
    return block | narrow | {"rows": [row[:MOST_COLUMNS] for row in rows]}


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
    """The number that `text` spells, or else the text. A code such as 007 stays text."""
    return float(text) if re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?(e[-+]\d\d?)?", text) else text
