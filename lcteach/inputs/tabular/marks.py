"""Status flags beside values, and years marked as incomplete."""

import re
from collections.abc import Sequence

import numpy as np

from lcteach.errors import runs
from lcteach.inputs.data import Level
from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.publishers import FLAGS, wonder_partial_years
from lcteach.inputs.tabular.table import Table

_FLAG = f"[{''.join(FLAGS)}]{{1,3}}"
_FLAGGED = re.compile(rf"(:|[\d.,' ]*\d)(?: +({_FLAG})| *[(\[]({_FLAG}|(?i:unreliable))[)\]]) *")
_PARTIAL = r"\b(?:partial|incomplete|part.year|year.to.date|ytd|first (?:half|quarter|\w+ months))\b"
_MONTHS = "jan|feb|mar(ch)?\\b|apr|may|jun|jul|aug|sep|oct|nov"
_BETWEEN = r"(?:[ :(]+(?:data|figures|deaths|is|are|a|only|provisional|and|covers?|the))*[ :(]+"
_IN_PROSE = (
    rf"(?<![-\d])(?P<year>\d{{4}}){_BETWEEN}{_PARTIAL}",
    rf"{_PARTIAL}(?: (?:year|data|figures|for))*:? (?P<year>\d{{4}})\b",
)


def is_flag(cell: object) -> bool:
    return bool(re.fullmatch(_FLAG, labels.text(cell)))


def without_flags(table: Table, columns: Sequence[int]) -> Table:
    """The table with bare numbers in these columns. Flags there, or in a column of their own, are noted."""
    flags: set[str] = set()

    def bare(cell: object) -> object:
        if not (isinstance(cell, str) and (match := _FLAGGED.fullmatch(cell))):
            return cell
        flags.update((match[2] or match[3]).lower().replace("unreliable", "u"))
        return match[1]

    for j, name in enumerate(table.header):
        if table.holds_numbers(j):
            continue
        if j in columns:
            table = table.with_column(j, table.convert(j, bare))
        elif re.fullmatch(r"(obs )?(flags?|status)|", labels.words(name)):
            cells = [labels.text(cell).partition(":")[0] for cell in table.distinct(j)[1]]
            flags.update(*filter(is_flag, cells))
            flags.update(flag for flag in FLAGS for cell in cells if FLAGS[flag][:8] in cell.lower())
    if flags:
        listed = ", ".join(f"{flag} ({FLAGS[flag]})" for flag in sorted(flags))
        level: Level = "warning" if flags & set("bdf") else "note"
        table.warn("flags", f"some values are flagged {listed}. They were used as given", level)
    return table


def partial_years(table: Table, years: np.ndarray, rows: np.ndarray, values: Sequence[int]) -> list[int]:
    """Those of the `years` of these `rows` to leave out, because the file says that they are not whole.

    The columns of `values` have been read as numbers, and so hold no such mark.
    """
    found, cells = set(wonder_partial_years(table)), list(table.header)
    for j in range(len(table.header)):
        if j not in values and not table.holds_numbers(j):
            cells += [cell for cell in table.distinct(j)[1] if isinstance(cell, str)]
            marked = table.convert(j, lambda cell: bool(re.fullmatch(_PARTIAL, str(cell), re.I)), bool)
            found |= set(years[marked[rows]].tolist())
    lines = [*table.above, *table.footer]
    starred = any(re.match(rf"\*+\s*({_PARTIAL})", line, re.I) for line in lines)
    label = rf"{_PARTIAL}|\b({_MONTHS})|\bq[1-3]\b" + (r"|\*" if starred else "")
    found |= {year[0] for cell in cells if re.search(label, cell, re.I) and (year := labels.year(cell))}
    for pattern in _IN_PROSE:
        found |= {int(match["year"]) for line in lines for match in re.finditer(pattern, line, re.I)}
    if not (partial := sorted(found & set(years.tolist()))):
        return []
    if "completeness" in table.options.overruled or len(partial) == len(set(years.tolist())):
        table.conflict("completeness", f"{runs(partial)} is marked as only part of a year")
        return []
    table.warn("completeness", f"{runs(partial)} is marked as only part of a year, and was left out")
    return partial
