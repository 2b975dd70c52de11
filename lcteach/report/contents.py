"""From executed chapters to results.json, tables.xlsx and what the templates set."""

import re
from pathlib import Path
from typing import Any

from lcteach.report import front, manifest
from lcteach.report.blocks import Block, blocks_of, label
from lcteach.report.chapters import CLOSING, Chapter
from lcteach.report.editions import is_all_lesson
from lcteach.report.workbook import write_workbook
from lcteach.show.sections.voice import sized
from lcteach.study.analysis import Study
from lcteach.study.judgements import forecast_doubts
from lcteach.study.settings import FORMAT


def collect(study: Study, chapters: list[Chapter], folder: Path) -> dict[str, Any]:
    """Write results.json and tables.xlsx, and return what the templates set."""
    results: dict[str, Any] = {"format": FORMAT}
    blocks: list[Block] = []
    parts: list[dict[str, Any]] = []
    appendix: list[Block] = []
    for chapter in chapters:
        closing = chapter.number == CLOSING and is_all_lesson(chapter.notebook)
        number = parts[-1]["number"] + 1 if parts and (closing or chapter.is_change) else chapter.number
        own = [
            block | {"chapter": number, "of_capital": chapter.key == "capital"}
            for block in blocks_of(chapter, number, study.settings.audience)
        ]
        blocks += own
        parts.append({"number": number, "title": chapter.title, "blocks": _printed(own, None)})
        if moved := _printed(own, "appendix"):
            appendix += [moved[0] | {"kind": "markdown", "text": f"### {chapter.title}"}, *moved]
        if not chapter.left_out and not is_all_lesson(chapter.notebook):
            results[chapter.key] = _results(own)
    conclusions = _printed(blocks, "summary")
    label(conclusions, "S")
    label(appendix, "A")
    warnings = _warnings(study, _found("warning", blocks), "forecast" in results.get("projection", {}))
    recorded = list(dict.fromkeys(warnings.values()))
    manifest.write_json(folder / "results.json", results | {"warnings": recorded})
    keys = _found("key", blocks)
    summary = {"name": "Summary", "caption": "Key figures.", "header": ["Figure", "Value", "2.5%", "97.5%"]}
    tables = [summary | {"values": [key["values"] for key in keys]}, *_found("sheet", blocks)]
    tables += [block for block in blocks if block["kind"] == "table" and "label" in block]
    write_workbook(folder / "tables.xlsx", study.settings.title, tables)
    return {
        "settings": study.settings,
        "conclusions": conclusions,
        "chapters": parts + [{"number": 0, "title": "Appendix", "blocks": appendix}] * bool(appendix),
        "key_figures": [key["row"] for key in sorted(keys, key=lambda key: not key["of_capital"])],
        "warnings": list(warnings),
        "basis": front.basis(study),
        "disclosures": front.disclosures(study, results, [w for w in warnings if re.match(r"Chapter \d", w)]),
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


def _warnings(study: Study, blocks: list[Block], has_doubts: bool) -> dict[str, str]:
    """As printed and as recorded, the largest first."""
    found: list[Block] = []
    if study.has_population:  # these reach the summary whichever chapters are run, and from any release
        found += [
            {"text": text}
            for text in study.fit.warnings
            if not any(b["text"].endswith(f": {text}") for b in blocks)
        ]
        for doubt in [] if has_doubts else forecast_doubts(study):
            found.append(dict(zip(("text", "size"), sized(study, doubt), strict=True)))
    ranked = sorted(
        [*found, *blocks], key=lambda block: 1 if block.get("size") is None else -abs(block["size"])
    )
    return {
        re.sub("^This chapter", f"Chapter {block.get('chapter')}", block["text"]): block.get("recorded")
        or block["text"]
        for block in ranked
    }
