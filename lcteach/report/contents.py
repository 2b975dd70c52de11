"""From executed chapters to results.json, tables.xlsx and what the templates set."""

import re
from operator import itemgetter
from pathlib import Path
from typing import Any

from lcteach import Study
from lcteach.report import front, manifest
from lcteach.report.blocks import Block, blocks_of, label
from lcteach.report.chapters import CLOSING, Chapter
from lcteach.report.editions import is_all_lesson
from lcteach.report.workbook import write_workbook
from lcteach.show.sections.voice import called, sized
from lcteach.study.doubts import forecast_doubts
from lcteach.study.settings import FORMAT, Settings


def arranged(chapters: list[Chapter], settings: Settings) -> tuple[list[dict[str, Any]], list[Block]]:
    """The numbered chapters and any appendix, each with the blocks that it prints; and all the blocks."""
    parts: list[dict[str, Any]] = []
    blocks: list[Block] = []
    appendix: list[Block] = []
    for chapter in chapters:
        closing = chapter.number >= CLOSING and is_all_lesson(chapter.notebook)
        number = parts[-1]["number"] + 1 if parts and (closing or chapter.is_change) else chapter.number
        own = [b | {"chapter": number, "key": chapter.key} for b in blocks_of(chapter, number, settings)]
        blocks += own
        parts.append({"number": number, "title": chapter.title, "blocks": _printed(own, None)})
        if moved := _printed(own, "appendix"):
            for block in _found("markdown", moved):  # its headings come under the chapter's
                block["text"] = re.sub(r"(?m)^## ", "### ", block["text"])
            heading = {"kind": "markdown", "text": f"## {chapter.title}", "place": moved[0]["place"]}
            appendix += [heading, *moved]
    label(_printed(blocks, "summary"), "S")
    label(appendix, "A")
    if appendix:
        parts.append({"number": 0, "title": "Appendix", "blocks": appendix})
    return parts, blocks


def chapters_of_tables(chapters: list[Chapter], settings: Settings) -> dict[str, str]:
    """The key of the chapter that made each numbered table, wherever that is printed."""
    return {block["label"]: block["key"] for block in arranged(chapters, settings)[1] if "label" in block}


def collect(study: Study, chapters: list[Chapter], folder: Path) -> dict[str, Any]:
    """Write results.json and tables.xlsx, and return what the templates set."""
    parts, blocks = arranged(chapters, study.settings)
    results: dict[str, Any] = {"format": FORMAT}
    for chapter in chapters:
        if not chapter.left_out and not is_all_lesson(chapter.notebook):
            results[chapter.key] = _results([block for block in blocks if block["key"] == chapter.key])
    raised = [_in_summary(block) for block in _found("warning", blocks)]
    departures = [block["text"] for block in raised if "departure" in block]
    warnings = _warnings(study, raised, "forecast" in results.get("projection", {}))
    manifest.write_json(folder / "results.json", results | {"warnings": warnings})
    keys = sorted(_found("key", blocks), key=lambda key: key["key"] != "capital")
    by_sex: dict[str, dict[str, Block]] = {}
    for key in filter(itemgetter("sex"), keys):
        by_sex.setdefault(key["what"], {})[key["sex"]] = key
    summary = {"name": "Summary", "caption": "Key figures.", "names": ["Figure", "Value", "2.5%", "97.5%"]}
    tables = [summary | {"values": [key["values"] for key in keys]}, *_found("sheet", blocks)]
    tables += [block for block in blocks if block["kind"] == "table" and "label" in block]
    write_workbook(folder / "tables.xlsx", study.settings.title, tables)
    return {
        "settings": study.settings,
        "conclusions": _printed(blocks, "summary"),
        "chapters": parts,
        "key_figures": [key["row"] for key in keys],
        "whole_book": [key for key in keys if not key["sex"]],
        "by_sex": by_sex,
        "intervals_by_sex": any(key["sex"] and key["row"][2] for key in keys),
        "warnings": warnings,
        "basis": front.basis(study),
        "disclosures": front.disclosures(study, results, list(dict.fromkeys(departures))),
    }


def _found(kind: str, blocks: list[Block]) -> list[Block]:
    return [block for block in blocks if block["kind"] == kind and not block.get("lesson")]


def _printed(blocks: list[Block], part: str | None) -> list[Block]:
    return [block for block in blocks if block.get("part") == part and "unprinted" not in block]


def _results(blocks: list[Block]) -> dict[str, Any]:
    results: dict[str, Any] = {}
    for block in _found("results", blocks):
        for key, value in block["results"].items():
            is_sex = (
                key in ("male", "female") and isinstance(value, dict) and isinstance(results.get(key), dict)
            )
            results[key] = results[key] | value if is_sex else value
    return results


def _in_summary(warning: Block) -> Block:
    if "departure" not in warning:
        return warning
    return warning | {"text": f"Chapter {warning['chapter']} {warning['departure']}"}


def _warnings(study: Study, blocks: list[Block], has_doubts: bool) -> list[str]:
    """The largest first."""
    found: list[Block] = []
    if study.has_population:  # these reach the summary whichever chapters are run, and from any release
        given = {block.get("words") for block in blocks}
        named = (called(study, text) for text in study.fit.warnings)
        found += [{"text": text} for text in named if text not in given]
        for doubt in [] if has_doubts else forecast_doubts(study):
            found.append(dict(zip(("text", "size"), sized(study, doubt), strict=True)))
    ranked = sorted(
        [*found, *blocks], key=lambda block: 1 if block.get("size") is None else -abs(block["size"])
    )
    return list(dict.fromkeys(block["text"] for block in ranked))
