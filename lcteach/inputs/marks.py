"""Status flags beside values, and years marked as incomplete."""

import re
from collections.abc import Sequence

import numpy as np

from lcteach.errors import runs
from lcteach.inputs import labels
from lcteach.inputs.data import Finding
from lcteach.inputs.publishers.eurostat import FLAGS
from lcteach.inputs.table import Table

_FLAG = f"[{''.join(FLAGS)}]{{1,3}}"
_FLAGGED = re.compile(rf"(:|[\d.,' ]*\d)(?: +({_FLAG})| *[(\[]({_FLAG}|(?i:unreliable))[)\]]) *")
_PARTIAL = r"(?i)\b(partial|incomplete|part.year|year.to.date|ytd|first (half|quarter|\w+ months))\b"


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
            cells = map(labels.text, table.distinct(j)[1])
            flags.update(*(cell for cell in cells if re.fullmatch(_FLAG, cell)))
    if flags:
        listed = ", ".join(f"{flag} ({FLAGS[flag]})" for flag in sorted(flags))
        message = f"In {table.name}, some values are flagged {listed}. They were used as given."
        table.findings.append(Finding("flags", "warning" if flags & set("bdf") else "note", message))
    return table


def partial_years(table: Table, years: np.ndarray) -> list[int]:
    """The years to leave out, because a label, the title or the footer says that they are not whole."""
    cells = [
        cell for j in range(len(table.header)) if not table.holds_numbers(j) for cell in table.distinct(j)[1]
    ]
    marked = [cell for cell in (*table.header, *cells) if isinstance(cell, str) and re.search(_PARTIAL, cell)]
    found = {year[0] for year in map(labels.year, marked) if year}
    # Prose may name many years, of which only the last can still be running.
    last = int(years.max())
    for line in (*table.above, *table.footer):
        if re.search(_PARTIAL, line) and re.search(rf"(?<![-\d]){last}\b", line):
            found.add(last)
    if not (partial := sorted(found & set(years.tolist()))):
        return []
    if "completeness" in table.options.overrule or len(partial) == len(set(years.tolist())):
        table.conflict("completeness", f"{runs(partial)} is marked as only part of a year")
        return []
    message = f"In {table.name}, {runs(partial)} is marked as only part of a year, and was left out."
    table.findings.append(Finding("completeness", "warning", message))
    return partial
