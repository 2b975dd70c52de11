"""From executed chapters to results.json, tables.xlsx and what the templates set."""

import heapq
import math
import re
from contextlib import suppress
from dataclasses import asdict
from operator import itemgetter
from pathlib import Path
from typing import Any

from lcteach import InputError, Study
from lcteach.report import front, manifest
from lcteach.report.blocks import Block, blocks_of, label
from lcteach.report.chapters import CLOSING, NEEDS_PORTFOLIO, Chapter
from lcteach.report.editions import is_all_lesson
from lcteach.report.workbook import write_workbook
from lcteach.show.sections import cautions
from lcteach.show.sections.voice import called, sized
from lcteach.study.doubts import forecast_doubts
from lcteach.study.liabilities import liabilities_of
from lcteach.study.settings import FORMAT, Settings


def arranged(
    chapters: list[Chapter], settings: Settings, from_one: bool = True
) -> tuple[list[dict[str, Any]], list[Block]]:
    """Deal the blocks of the executed `chapters` into the parts of the report.

    Returns the parts (each chapter and any appendix, with a number, a title and the blocks to print).
    Also returns every block, including those for the summary and those that are never printed.
    from_one: whether to number from 1 the chapters of a study on a table alone, which lacks the first five.
    """
    parts: list[dict[str, Any]] = []
    blocks: list[Block] = []
    appendix: list[Block] = []
    from_one &= not (settings.deaths or settings.exposures) and settings.audience != "student"
    for chapter in [one for one in chapters if not (from_one and one.left_out)]:
        closing = chapter.number >= CLOSING and is_all_lesson(chapter.notebook)
        number = parts[-1]["number"] + 1 if parts and (closing or chapter.is_change) else chapter.number
        number = len(parts) + 1 if from_one else number
        chapter_blocks = [
            b | {"chapter": number, "key": chapter.key} for b in blocks_of(chapter, number, settings)
        ]
        blocks += chapter_blocks
        parts.append({"number": number, "title": chapter.title, "file": chapter.path.name})
        parts[-1]["blocks"] = _printed(chapter_blocks, None)
        if moved := _printed(chapter_blocks, "appendix"):
            for block in _of_kind("markdown", moved):  # its headings come under the chapter's
                block["text"] = re.sub(r"(?m)^## ", "### ", block["text"])
            heading = {"kind": "markdown", "text": f"## {chapter.title}", "place": moved[0]["place"]}
            appendix += [heading, *moved]
    label(_printed(blocks, "summary"), "S")
    label(appendix, "A")
    if appendix:
        parts.append({"number": 0, "title": "Appendix", "blocks": appendix})
    return parts, blocks


def chapters_of_tables(chapters: list[Chapter], settings: Settings, from_one: bool = True) -> dict[str, str]:
    """For each label, such as "Table A.1", the key of the chapter whose notebook made it."""
    return {
        block["label"]: block["key"]
        for block in arranged(chapters, settings, from_one)[1]
        if "label" in block
    }


def collect(study: Study, chapters: list[Chapter], folder: Path) -> dict[str, Any]:
    """Write results.json and tables.xlsx, and return what the templates set."""
    parts, blocks = arranged(chapters, study.settings)
    results: dict[str, Any] = {"format": FORMAT}
    for chapter in chapters:
        if not chapter.left_out and not is_all_lesson(chapter.notebook):
            results[chapter.key] = _results([block for block in blocks if block["key"] == chapter.key])
    if NEEDS_PORTFOLIO in results and "capital" not in results:
        blocks += _findings(study)
    raised = [_in_summary(block) for block in _of_kind("warning", blocks)]
    departures = [block["text"] for block in raised if "departure" in block]
    warnings = _warnings(study, raised, "forecast" in results.get("projection", {}))
    manifest.write_json(folder / "results.json", results | {"warnings": warnings})
    # The capital chapter's key figures lead the summary.
    key_figures = sorted(_of_kind("key", blocks), key=lambda block: block["key"] != "capital")
    by_sex: dict[str, dict[str, Block]] = {}
    for figure in filter(itemgetter("sex"), key_figures):
        by_sex.setdefault(figure["what"], {})[figure["sex"]] = figure
    summary = {"name": "Summary", "caption": "Key figures.", "names": ["Figure", "Value", "2.5%", "97.5%"]}
    tables = [summary | {"values": [figure["values"] for figure in key_figures]}, *_of_kind("sheet", blocks)]
    tables += [block for block in blocks if block["kind"] == "table" and "label" in block]
    write_workbook(folder / "tables.xlsx", study.settings.title, tables)
    return {
        "settings": study.settings,
        "conclusions": _printed(blocks, "summary"),
        "chapters": parts,
        "key_figures": [figure["row"] for figure in key_figures],
        "whole_book": [figure for figure in key_figures if not figure["sex"]],
        "by_sex": by_sex,
        "intervals_by_sex": any(figure["sex"] and figure["row"][2] for figure in key_figures),
        "warnings": warnings,
        "accepted": [block["text"] for block in _of_kind("text", blocks) if block.get("accepted")],
        "basis": front.basis(study),
        "disclosures": front.disclosures(study, results, list(dict.fromkeys(departures))),
    }


def _of_kind(kind: str, blocks: list[Block]) -> list[Block]:
    """The blocks of one `kind`, leaving out any that a lesson made."""
    return [block for block in blocks if block["kind"] == kind and not block.get("lesson")]


def _printed(blocks: list[Block], part: str | None) -> list[Block]:
    """The blocks that are printed in a `part`: summary, appendix, or None for the chapter itself."""
    return [block for block in blocks if block.get("part") == part and "unprinted" not in block]


def _results(blocks: list[Block]) -> dict[str, Any]:
    """A chapter's entries in results.json. Entries under the name of one sex are merged."""
    results: dict[str, Any] = {}
    for block in _of_kind("results", blocks):
        for key, value in block["results"].items():
            is_sex = (
                key in ("male", "female") and isinstance(value, dict) and isinstance(results.get(key), dict)
            )
            results[key] = results[key] | value if is_sex else value
    return results


def _in_summary(warning: Block) -> Block:
    """A `warning` as the summary words it: "This chapter" becomes, say, "Chapter 2"."""
    if "departure" not in warning:
        return warning
    return warning | {"text": f"Chapter {warning['chapter']} {warning['departure']}"}


def _findings(study: Study) -> list[Block]:
    """The book's warnings and those accepted, for a report that lacks the chapter which gives them."""
    found: list[Block] = []
    with suppress(InputError):  # a book that cannot be valued has none
        liabilities = liabilities_of(study)
        found += [{"kind": "warning", **asdict(one)} for one in cautions.listed(liabilities)]
        found += [{"kind": "text", "text": text, "accepted": True} for text in cautions.accepted(liabilities)]
    return [block | {"unprinted": True} for block in found]


def _warnings(study: Study, blocks: list[Block], has_doubts: bool) -> list[str]:
    """The summary's warnings: faults of the members' data, and then the rest by the money at stake.

    The book's warnings keep the order of `Liabilities.warnings`, and the others are dealt in among them.
    blocks: the warnings that the chapters gave.
    has_doubts: whether a chapter has already given the doubts about the forecast.
    """
    added: list[Block] = []
    # Warnings on the fit and the forecast reach the summary even if no notebook that was run gives them.
    if study.has_population:
        given = {block.get("words") for block in blocks}
        named = (called(study, text) for text in study.fit.warnings)
        added += [{"text": text} for text in named if text not in given]
        if not has_doubts:
            for doubt in forecast_doubts(study):
                text, size = sized(study, doubt)
                added.append({"text": text, "size": size})
    listed = sorted((block for block in blocks if "position" in block), key=itemgetter("position"))
    others = sorted((block for block in [*added, *blocks] if "position" not in block), key=_rank)
    ranked = heapq.merge(listed, others, key=_rank)
    return list(dict.fromkeys(block["text"] for block in ranked))


def _rank(warning: Block) -> float:
    if warning.get("of_the_data"):
        return -math.inf
    return 1 if warning.get("size") is None else -abs(warning["size"])
