"""Counts in thousands and rates per 1,000, where the file says so."""

import re

from lcteach.inputs import labels
from lcteach.inputs.data import Finding
from lcteach.inputs.statements import fields
from lcteach.inputs.table import Table

_PER = r"(?:per:? ?|/ ?)(1(?:[ ,.']?0){2,6})\b|(per (?:mille|thousand)|‰)"
_TIMES = {
    r"\b(thousands?|ths|x ?1[, ]?000|1[, ]?000s|000s)\b|['(]000|\(1[, ]?000\)": 1e3,
    r"\bmillions?\b": 1e6,
}
_NOUNS = {"deaths": r"deaths", "exposure": r"exposures?|exposed|pops?|populations?|person.years"}


def factor(table: Table, heading: str, kind: str, alone: bool, largest: float) -> float:
    """What makes plain numbers of a column of this `kind`: deaths, exposure or rates.

    `alone` says that the table holds no other counts, so that a unit stated anywhere must be theirs.
    """
    stated = [(heading, "its heading")]
    stated += [(value, where) for key, value, where in fields(table) if key in ("unit", "units")]
    stated += [(line, "its title") for line in table.above]
    stated += [
        (line, "its footer") for line in table.footer if re.search(r"(?i)\b(in thousands|per:? 1)", line)
    ]
    unnamed = not set(labels.heading(heading)[0]) - {"value", "age", "lives"}
    found: dict[float, str] = {}
    for text, where in stated:
        text = re.sub(r"nearest \S+", "", text.lower())
        size = _per(text) if kind == "rates" else _times(table, text, kind, alone or where == "its heading")
        if size:
            found.setdefault(size, where)
        elif (where == "its heading" or (where == "its title" and unnamed)) and (
            scale := labels.scale_in(text)
        ):
            table.conflict("units", f"the numbers are marked {scale!r}; convert them to plain annual units")
    if not found:
        return 1.0
    size, where = next(iter(found.items()))
    unit = f"per {1 / size:,.0f}" if kind == "rates" else f"in units of {size:,.0f}"
    said = f"the {kind} figures are {unit}, by {where}"
    if "units" in table.options.overrule:
        table.conflict("units", said)
    elif len(found) > 1:
        table.conflict("units", f"{said}, but in other units by {list(found.values())[1]}")
    elif kind == "rates" and largest <= 1:
        if where == "its heading":
            table.conflict("units", f"{said}, but none is above 1, as if they were per life")
        message = f"In {table.name}, {said}; but none is above 1, so they were taken to be per life."
        table.findings.append(Finding("units", "warning", message))
    else:
        table.note(f"{said}, and were converted")
        return size
    return 1.0


def _per(text: str) -> float | None:
    match = re.search(_PER, text)
    return None if not match else 1 / int(re.sub(r"\D", "", match[1] or "1000"))


def _times(table: Table, text: str, kind: str, own: bool) -> float | None:
    text = re.sub(_PER, "", text)
    for pattern, size in _TIMES.items():
        if match := re.search(pattern, text):
            # In "deaths and population (thousands)", the unit is that of the last thing named.
            before = labels.words(text[: match.start()])
            named = [(m.start(), noun) for noun, p in _NOUNS.items() for m in re.finditer(p, before)]
            if not named and not own:
                table.conflict("units", f"{text[:60]!r} does not say which columns it applies to")
                return None
            return size if not named or max(named)[1] == kind else None
    return None
