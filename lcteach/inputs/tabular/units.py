"""Counts in thousands and rates per 1,000, where the file says so."""

import re

import numpy as np
import pandas as pd

from lcteach.inputs.tabular import labels
from lcteach.inputs.tabular.options import PERIODS
from lcteach.inputs.tabular.statements import fields
from lcteach.inputs.tabular.table import Percent, Table
from lcteach.inputs.tabular.values import numbers

PERCENT = r"(?i)%|per ?cent|\bpct\b"
_TENS = r"1(?:[ ,.']?0){2,6}"
_PER = rf"(?:per:? ?|/ ?)({_TENS})\b|(per (?:mille|thousand)|‰)"
_UNIT = rf"(?P<unit>thousands?\b|ths(\b|_)|millions?\b|'?000s?\b|(x ?)?{_TENS}(s\b|(?=\s*($|[)\]]))))"
# In prose a unit is set apart, unlike the million in "pensions over £1 million".
_IN_PROSE = rf"(^|[(\[;\t]|(?<!\d)[,:]|\bin )\s*{_UNIT}"
_IN_HEADING = rf"(^|(?<!\d)[\W_]){_UNIT}"
_NOUNS = {"deaths": r"deaths", "exposure": r"exposures?|exposed|pops?|populations?|person.years"}
_HEADING = "its heading"


def factor(table: Table, measure: str, heading: str, kind: str, alone: bool, values: pd.DataFrame) -> float:
    """What makes plain numbers of `values` of this `kind`: deaths, exposure or rates.

    `alone` says that the table holds no other counts, so that a unit stated anywhere must be theirs.
    """
    if size := table.options.sizes.get(measure):
        table.note(f"the {kind} figures were multiplied by {size:g}, as set")
        formatted = any(isinstance(cell, Percent) for column in table.stored for cell in column[:200])
        return 1.0 if size == 0.01 and formatted else size
    found = _stated(table, heading, kind, alone)
    if not found:
        return 1.0
    size, where = next(iter(found.items()))
    unit = f"per {1 / size:,.0f}" if kind == "rates" else f"in units of {size:,.0f}"
    said = f"the {kind} figures are {unit}, by {where}"
    if "units" in table.options.overruled:
        table.conflict("units", said)
    elif len(found) > 1:
        table.conflict("units", f"{said}, but in other units by {list(found.values())[1]}")
    elif kind == "rates" and where == _HEADING and values.max(axis=None) <= 1:
        table.conflict("units", f"{said}, but none is above 1, as if they were per life")
    elif kind == "rates" and where != _HEADING and values.loc[: max(90, values.index[0])].max(axis=None) <= 1:
        table.warn("units", f"{said}; but they look like rates per life, and were taken to be")
    else:
        table.note(f"{said}, and were converted")
        return size
    return 1.0


def _stated(table: Table, heading: str, kind: str, alone: bool) -> dict[float, str]:
    """Each unit that the file gives for a column, and where."""
    texts = [(heading, _HEADING)]
    for key, value, where in fields(table):
        if re.fullmatch(r"units?( of)?( measure)?", key):
            texts.append((value, where))
        elif key == "unit mult" and re.fullmatch("[1-6]", value):  # SDMX gives the power of ten
            texts.append((f"x{10 ** int(value)}", where))
    texts += [(line, "its title") for line in table.above]
    texts += [
        (line, "its footer") for line in table.footer if re.search(r"(?i)\b(in thousands|per:? 1)", line)
    ]
    unnamed = not set(labels.heading(heading)[0]) - {"value", "age", "lives"}
    found: dict[float, str] = {}
    for text, where in texts:
        text = re.sub(r"(nearest|survivors|radix|amounts?)\b[^;]*", "", text.lower())
        text = re.sub(r"\d\s?%", "", text) if where == "its title" else text  # as in "interest 4%"
        size = _per(text) if kind == "rates" else _times(table, text, kind, where == _HEADING, alone)
        if size:
            found.setdefault(size, where)
        elif (where == _HEADING or (where == "its title" and unnamed)) and (scale := labels.scale_in(text)):
            remedies = [{"units": "percent"}, {"units": "plain"}] if re.search(PERCENT, scale) else []
            cause = f"the numbers are marked {scale!r}; set units, or convert them to plain annual units"
            table.conflict("units", cause, *remedies)
    return found


def _per(text: str) -> float | None:
    match = re.search(_PER, text)
    return None if not match else 1 / int(re.sub(r"\D", "", match[1] or "1000"))


def _times(table: Table, text: str, kind: str, is_heading: bool, alone: bool) -> float | None:
    text = re.sub(_PER, "", text)
    if not (match := re.search(_IN_HEADING if is_heading else _IN_PROSE, text)):
        return None
    digits = re.sub(r"\D", "", match["unit"])
    size = 1e6 if "million" in match["unit"] else float(digits if digits.startswith("1") else 1000)
    before = labels.words(text[: match.start()])
    if is_heading or re.search(r"\b(both|all)( \w+){0,2}$", before):
        return size
    # In "deaths and population (thousands)", the unit is that of the last thing named.
    if named := [(m.start(), noun) for noun, p in _NOUNS.items() for m in re.finditer(p, before)]:
        return size if max(named)[1] == kind else None
    if not alone:
        table.conflict("units", f"{text[:60]!r} does not say which columns it applies to")
    return size if alone else None


def fractions(
    table: Table, j: int, role: str, least: float = 0, most: float = np.inf, titled: bool = False
) -> np.ndarray:
    """A column of rates, as fractions. A cell, the heading, or if `titled` the title may mark percentages.

    So marked, a column that never passes `least` could be either. So could an unmarked number above `most`.
    """
    cells = table.column(j).copy()
    signed = np.array([isinstance(cell, str) and labels.text(cell).endswith("%") for cell in cells], bool)
    cells[signed] = [labels.text(cell)[:-1] for cell in cells[signed]]
    rates = numbers(table.with_column(j, cells), [j], small=True)[:, 0]
    formatted = np.array([isinstance(cell, Percent) for cell in cells], bool)
    bare = np.where(signed | formatted, 0, np.abs(np.nan_to_num(rates)))
    if size := table.options.sizes.get(role):
        return np.select([signed, bare > 0], [rates / 100, rates * size], rates)
    heading = f"{labels.words(table.header[j])} {table.header[j]}"
    in_percent = titled or bool(re.search(PERCENT, heading))
    unclear = bare > (0 if most < np.inf and (signed.any() or re.search(PERCENT, table.title)) else most)
    either = [{"units": {role: unit}} for unit in ("percent", "plain")]
    if in_percent and 0 < bare.max(initial=0) <= least:
        cause = f"{table.quote([j])} is said to be in per cent, but looks like fractions; set units"
        raise table.unclear(cause, *either)
    if unclear.any() and not (in_percent or re.search("fraction|decimal", heading)):
        cause = f"the rates in {table.list_rows(unclear)} could be percentages or fractions; set units"
        raise table.unclear(cause, *either)
    return np.where(signed | (in_percent & (bare > 0)), rates / 100, rates)


def in_years(table: Table, j: int, role: str) -> np.ndarray:
    """A column of periods or of ages, each for one life."""
    size, said = table.options.sizes.get(role), labels.words(table.header[j])
    if not size and (mark := re.search(r"\b((month(s|ly)?|mths?|mos?)|weekly|p ?[mw]|total)\b", said)):
        remedies = [{"units": {role: "months"}}] if mark[2] and role in PERIODS else []
        raise table.unclear(f"{table.quote([j])} must be for one life, and in years", *remedies)
    found = numbers(table, [j], small=True, private=True)[:, 0]
    return (found * size).round(9) if size else found
