"""Build a report: run the chapters, set them, and publish the folder."""

import re
import shutil
from pathlib import Path
from typing import Any
from warnings import catch_warnings

from lcteach import kit
from lcteach.errors import FitWarning, InputError, ReportError
from lcteach.report import front, manifest
from lcteach.report.blocks import Block, blocks_of, picture_file
from lcteach.report.chapters import CLOSING, NEED_POPULATION, Chapter, chapters_of, notebook_folder
from lcteach.report.editions import is_all_lesson
from lcteach.report.programs import require_programs
from lcteach.report.publish import (
    files_in,
    keep,
    publish,
    require_replaceable,
    require_room,
    staging,
    unused_name,
)
from lcteach.report.render import render
from lcteach.report.run import ChapterFailed, execute
from lcteach.report.workbook import write_workbook
from lcteach.study.analysis import Study
from lcteach.study.judgements import forecast_doubts
from lcteach.study.liabilities import Liabilities
from lcteach.study.settings import FORMAT
from lcteach.study.stored import fingerprint, sha256
from lcteach.study.study_file import relative

OUTPUTS = ("report.html", "report.pdf", "results.json", "tables.xlsx", "study.yaml")


def build(study: Study, out: Path, only: str | None = None) -> list[str]:
    """Write the report folder of a checked study, and return the warnings and notices to pass on."""
    s, out = study.settings, out.resolve()
    logo = picture_file(Path(s.logo)) if s.logo else None
    if s.logo and not logo:
        raise InputError(f"logo: {s.logo} is not a PNG, JPEG or SVG file")
    source = notebook_folder(study.file)
    chapters = chapters_of(source, only, s.portfolio is not None, s.audience)
    if not study.has_population:  # the summary's basis says why
        chapters = [chapter for chapter in chapters if chapter.key not in NEED_POPULATION]
    if any(chapter.key == "capital" for chapter in chapters):
        with catch_warnings(action="ignore", category=FitWarning):  # the chapter gives them
            Liabilities(study).valuation()
    require_room(out, [*OUTPUTS, *(f"notebooks/{chapter.path.name}" for chapter in chapters)])
    require_replaceable(out)
    require_programs()
    with staging(out) as staged:
        record: dict[str, Any] = {"format": FORMAT, **manifest.store_study(study, staged)}
        own = source != kit.NOTEBOOKS
        try:
            chapters = execute(chapters, staged, source.resolve() if own else staged / "notebooks")
        except ChapterFailed as failure:
            kept = out.with_name(f"{out.name}-failed") / failure.notebook.name
            kept.parent.mkdir(exist_ok=True)
            kept = shutil.copyfile(failure.notebook, unused_name(kept, "again") if kept.exists() else kept)
            raise ReportError(f"{failure}; the notebook is kept as {kept}") from None
        document = collect(study, chapters, staged)
        record |= {
            "versions": manifest.versions(),
            "notebook_folder": relative(source, staged) if own else None,
            "notebooks": {c.path.name: manifest.source_digest(c) for c in chapters if not c.left_out},
            "left_out": {c.key: c.left_out for c in chapters if c.left_out},
            "outputs": {"results.json": sha256(staged / "results.json")},
        }
        record["fingerprint"] = fingerprint(record)
        document |= {"manifest": record, "logo": logo, "partial": only is not None}
        try:
            notices = render(document, staged, s.templates)
        except (ReportError, OSError) as error:
            raise ReportError(f"{error}; the results are kept in {keep(staged, out, 'untypeset')}") from None
        record["outputs"] = {file: sha256(staged / file) for file in files_in(staged)}
        manifest.write_json(staged / "manifest.json", record)
        try:
            return [*document["warnings"], *notices, *publish(staged, out)]
        except (InputError, OSError) as error:
            kept = keep(staged, out, "finished")
            raise ReportError(f"{out} could not be replaced ({error}); the new report is in {kept}") from None


def collect(study: Study, chapters: list[Chapter], folder: Path) -> dict[str, Any]:
    """Write results.json and tables.xlsx from executed chapters, and return what the templates set."""
    s = study.settings

    def found(kind: str, blocks: list[Block]) -> list[Block]:
        return [block for block in blocks if block["kind"] == kind and not block.get("lesson")]

    results: dict[str, Any] = {"format": FORMAT}
    blocks: list[Block] = []
    doubts: list[str] = []
    if study.has_population:  # here too, so that they reach those who kept an earlier release's notebooks
        doubts = [*study.fit.warnings, *(doubt.text for doubt in forecast_doubts(study))]
    warnings = {message: message for message in doubts}  # as printed, and as recorded
    parts: list[dict[str, Any]] = []
    for chapter in chapters:
        closing = chapter.number == CLOSING and parts and is_all_lesson(chapter.notebook)
        number = parts[-1]["number"] + 1 if closing else chapter.number
        own = blocks_of(chapter, number, s.audience)
        blocks += own
        parts.append(
            {"number": number, "title": chapter.title, "blocks": [b for b in own if "unprinted" not in b]}
        )
        if not chapter.left_out and not is_all_lesson(chapter.notebook):
            results[chapter.key] = {
                k: v for block in found("results", own) for k, v in block["results"].items()
            }
        for block in found("warning", own):
            printed = re.sub("^This chapter", f"Chapter {chapter.number}", block["text"])
            warnings[printed] = block.get("recorded") or block["text"]
    manifest.write_json(
        folder / "results.json", results | {"warnings": list(dict.fromkeys(warnings.values()))}
    )
    keys = found("key", blocks)
    header = ["Figure", "Value", "2.5%", "97.5%"]
    summary = {
        "name": "Summary",
        "caption": "Key figures.",
        "header": header,
        "values": [k["values"] for k in keys],
    }
    tables = [
        summary,
        *found("sheet", blocks),
        *(block for block in blocks if block["kind"] == "table" and "label" in block),
    ]
    write_workbook(folder / "tables.xlsx", s.title, tables)
    return {
        "settings": s,
        "chapters": parts,
        "key_figures": [key["row"] for key in keys],
        "warnings": list(warnings),
        "basis": front.basis(study),
        "disclosures": front.disclosures(study, results, [w for w in warnings if re.match(r"Chapter \d", w)]),
    }
