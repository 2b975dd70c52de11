"""Set the report as HTML and as PDF, with nbconvert, pandoc and Typst."""

import base64
import datetime
import re
import shutil
import subprocess
import tempfile
import unicodedata
import uuid
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import nbformat
import typst
from jinja2 import TemplateError
from nbconvert import TemplateExporter
from nbconvert.filters.highlight import Highlight2HTML

from lcteach import kit
from lcteach.errors import ReportError
from lcteach.report.blocks import Block
from lcteach.report.cross_references import resolve_links
from lcteach.report.programs import pandoc

_READER = "commonmark+tex_math_dollars+pipe_tables+strikeout+smart"


def _run_pandoc(text: str, to: str) -> subprocess.CompletedProcess[str]:
    options = ["--fail-if-warnings", "--wrap=none", "--lua-filter=cells.lua"]
    command = [pandoc(), "-f", _READER, "-t", to, "--mathml", *options]
    # On Windows, pandoc cannot open a filter whose path has letters outside the system's code page.
    return subprocess.run(
        command, input=text, cwd=kit.TEMPLATES, capture_output=True, encoding="utf-8", check=False
    )


def _convert(blocks: list[Block], to: str) -> None:
    """Add to each Markdown block its text in the format `to`, which is html or typst.

    One run of pandoc converts them all. If that fails, each is converted alone, to find the cell at fault.
    """
    prose, divider = [block for block in blocks if block["kind"] == "markdown"], f"cell{uuid.uuid4().hex}"
    together = _run_pandoc(f"\n\n{divider}\n\n".join(block["text"] for block in prose), to)
    parts = re.split(f"(?m)^(?:<p>)?{divider}(?:</p>)?$", together.stdout)
    intact = (
        not together.returncode
        and len(parts) == len(prose)
        and not any(b["text"].count("```") % 2 for b in prose)
    )
    for i, block in enumerate(prose):
        if not intact and (alone := _run_pandoc(block["text"], to)).returncode:
            raise ReportError(f"{block['place']} cannot be typeset: {' '.join(alone.stderr.split())[:300]}")
        block[to] = (parts[i] if intact else alone.stdout).strip()


def _typst_string(value: Any) -> str:
    """The `value` as a quoted Typst string. Users' text reaches Typst only so, and cannot run as code."""
    text = "" if value is None else str(value)
    text = "".join(c if c in "\n\t" or unicodedata.category(c) not in ("Cc", "Cs") else " " for c in text)
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _data_uri(content: bytes, mime: str) -> str:
    return f"data:{mime};base64,{base64.b64encode(content).decode('ascii')}"


def _export(template: str, document: dict[str, Any], folders: list[Path]) -> str:
    """Fill a `template` with the `document`. nbconvert sees a notebook with a cell for each chapter."""
    cells = [nbformat.v4.new_raw_cell(chapter["title"]) for chapter in document["chapters"]]
    filters = {
        "string": _typst_string,
        "data_uri": _data_uri,
        "python": Highlight2HTML(pygments_lexer="python"),
    }
    exporter = TemplateExporter(
        template_file=template, template_paths=list(map(str, folders)), filters=filters
    )
    try:
        return exporter.from_notebook_node(nbformat.v4.new_notebook(cells=cells), {"report": document})[0]
    except TemplateError as error:
        raise ReportError(f"the template {template} cannot be used: {error}") from None


def render(document: dict[str, Any], folder: Path, templates: str | None) -> list[str]:
    """Write report.html and report.pdf. Returns notices about the typesetting."""
    folders = [*([Path(templates)] if templates else []), kit.TEMPLATES]
    resolve_links(document["chapters"])
    blocks = [block for chapter in document["chapters"] for block in chapter["blocks"]]
    blocks += document["conclusions"]
    for to in ("html", "typst"):
        _convert(blocks, to)
    for block in blocks:
        if block["kind"] == "table":
            block["pinned"] = _telling_column(block["rows"], block["numeric"])
    for chapter in document["chapters"]:
        _number_sections(chapter)
    font = Path(str(distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")))
    page = _export("report.html.j2", document | {"maths_font": font.read_bytes()}, folders)
    (folder / "report.html").write_text(page, encoding="utf-8")
    with tempfile.TemporaryDirectory() as name:
        for i, block in enumerate([document["logo"], *blocks]):
            if block and block["kind"] == "figure":
                block["file"] = f"picture{i}.{block['suffix']}"
                (Path(name) / block["file"]).write_bytes(block["content"])
        pdf, notices = _compile(_export("report.typ.j2", document, folders), Path(name))
    (folder / "report.pdf").write_bytes(pdf)
    return notices


def _telling_column(rows: list[list[str]], numeric: list[bool]) -> int:
    """Of the columns of words that start a table, the one that best tells its rows apart."""
    leading = range(numeric.index(True) if True in numeric else 1)
    return max(leading, key=lambda j: len({row[j] for row in rows}), default=0)


def _number_sections(chapter: dict[str, Any]) -> None:
    """Number the headings in a chapter's HTML, list them, and note the section of each key figure."""
    chapter["sections"] = []

    def number(heading: re.Match[str]) -> str:
        label = f"{chapter['number']}.{len(chapter['sections']) + 1}"
        chapter["sections"].append({"number": label, "html": heading[1]})
        shown = f"{label}&ensp;" if chapter["number"] else ""
        return f'<h2 id="section-{label}">{shown}{heading[1]}</h2>'

    for block in chapter["blocks"]:
        if block["kind"] == "markdown":
            block["html"] = re.sub(r"<h2>(.*?)</h2>", number, block["html"])
        elif block["kind"] == "key" and chapter["sections"]:
            block["section"] = chapter["sections"][-1]["number"]


def _compile(source: str, folder: Path) -> tuple[bytes, list[str]]:
    """Compile Typst `source` in `folder`. Returns the PDF, and a notice if a character could not be set.

    PDF/A needs a glyph for every character. The kit's fonts are tried first, and then the machine's too.
    A character that none of them has is replaced with its Unicode number.
    """
    fonts = Path(str(distribution("matplotlib").locate_file("matplotlib/mpl-data/fonts/ttf")))
    for font in fonts.glob("DejaVuSans*.ttf"):  # not its last-resort font, which would hide a missing glyph
        shutil.copy(font, folder)
    today = datetime.datetime.combine(datetime.date.today(), datetime.time(), datetime.UTC)
    kit_fonts_only, spelt = True, set()
    while True:
        (folder / "report.typ").write_text(source, encoding="utf-8")
        try:
            pdf = typst.compile(
                str(folder / "report.typ"),
                root=str(folder),
                font_paths=[str(folder)],
                ignore_system_fonts=kit_fonts_only,
                pdf_standards="a-2b",
                timestamp=today,
            )
        except typst.TypstError as error:
            message = " ".join(str(getattr(error, "diagnostic", "") or error).split())
            quoted = "".join(re.findall(r'the text `?"(.*?)"`? could not be displayed', message))
            quoted = re.sub(r"\\u\{(\w+)\}", lambda code: chr(int(code[1], 16)), quoted)
            if not (missing := {c for c in quoted if not c.isascii() and c in source}):
                raise ReportError(f"the PDF cannot be typeset: {message[:300]}") from None
            if not kit_fonts_only:
                source = source.translate({ord(c): f"⟨U+{ord(c):04X}⟩" for c in missing})
                spelt |= missing
            kit_fonts_only = False
            continue
        notice = (
            f"No font here has {len(spelt)} of the characters used, so the PDF gives their Unicode numbers."
        )
        return pdf, [notice] if spelt else []
