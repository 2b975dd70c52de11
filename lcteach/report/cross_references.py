"""Links between the Markdown cells of a report, written as they work in Jupyter."""

import re
from functools import partial
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote

_LINK = re.compile(r"(?<!!)(\[[^\]]+\])\(([^()\s#:]+\.ipynb)?(#[^()\s]*)?\)")
_HEADING = re.compile(r"(?m)^#{1,6} +(.+)$")
_CODE = re.compile(r"(?s)(```.*?```|`[^`\n]*`)")
Place = tuple[int, str]  # a chapter's position, and a heading's words; "" for the chapter's start


def _slug(words: str) -> str:
    return re.sub(r"[\W_]+", "", unquote(words)).lower()


def resolve_links(chapters: list[dict[str, Any]]) -> None:
    """Point each link to a section or a chapter at a mark, which `cells.lua` turns into an anchor.

    A link to what the report does not hold is left with its words alone.
    """
    prose = [
        (i, b) for i, chapter in enumerate(chapters) for b in chapter["blocks"] if b["kind"] == "markdown"
    ]
    homes = {chapter.get("file"): i for i, chapter in enumerate(chapters)}
    headings: dict[Place, dict[str, Any]] = {}
    for i, block in prose:
        for words in _HEADING.findall(
            _CODE.sub(lambda code: "" if "\n" in code[0] else code[0], block["text"])
        ):
            headings.setdefault((i, _slug(words)), block)
    numbers: dict[Place, int] = {}

    def rewritten(link: re.Match[str], here: int) -> str:
        home = homes.get(PurePosixPath(unquote(link[2])).name) if link[2] else here
        slug = _slug(link[3] or "")
        found = [place for place in headings if place[1] == slug]
        found.sort(key=lambda place: place[0] != home)  # a section may have moved to the appendix
        titles = [i for i, chapter in enumerate(chapters) if _slug(chapter["title"]) == slug]
        found += [(i, "") for i in (titles or ([home] if link[2] and home is not None else []))]
        return f"{link[1]}(#to-{numbers.setdefault(found[0], len(numbers))})" if found else f"{link[1]}()"

    for i, block in prose:
        parts = _CODE.split(block["text"])
        parts[::2] = [_LINK.sub(partial(rewritten, here=i), part) for part in parts[::2]]
        block["text"] = "".join(parts)
    for (i, slug), number in numbers.items():
        mark = f"[](#mark-{number})"
        if slug:
            block = headings[i, slug]
            end = next(one.end() for one in _HEADING.finditer(block["text"]) if _slug(one[1]) == slug)
            block["text"] = f"{block['text'][:end]}\n\n{mark}\n{block['text'][end:]}"
        else:
            chapters[i]["blocks"].insert(0, {"kind": "markdown", "text": mark, "place": chapters[i]["title"]})
