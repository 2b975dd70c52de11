"""What the headings of a members' file say: the period that an amount is for, and which columns go unused."""

import re
from collections.abc import Iterable

import numpy as np

from lcteach.errors import Doubt
from lcteach.inputs.tabular import labels, values
from lcteach.inputs.tabular.table import Table

_PERIODS = {
    1: r"(?<!half )(?<!semi )(annual(ly)?|yearly|(per|a) (year|yr))|annum|p ?a",
    13: r"(4|four) ?week(ly|s)",
    26: r"fortnight(ly)?|(bi|2|two) ?week(ly|s)",
    52: r"week(ly)?|wk(ly)?|p(er)? ?w",
    24: r"(semi|half) ?month(ly)?",
    2: r"half ?year(ly)?|semi ?annual(ly)?|(6|six) ?month(ly|s)",
    4: r"quarter(ly)?|qtr(ly)?|p ?q",
    12: r"month(ly)?|mth(ly)?|mo|p(er)? ?c?m",
}
_PLAIN = r"\b(eur|euros?|gbp|usd|chf|dkk|sek|nok|cad|aud|jpy|gross|current|generated|year|in|(19|20)\d\d)\b"
_PERSONAL = (
    r"(\w+ )?(initials|title|address( line)?|street|town|city|post ?code|zip( code)?|e ?mail|(tele)?phone)"
    r"( \d| no| number)?|ssn|ni (no|number)|((first|last|sur|fore|full|family|member|spouse) ?s? ?)*names?"
)
_FEW = 20  # distinct words that could be categories


def _heading(table: Table, j: int) -> str:
    """With its unit, and with words set apart, as in PensionPM and £/m."""
    heading = f"{table.header[j]} {table.units.get(j, '')}".replace("/", " per ")
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", heading)


def period(table: Table, j: int) -> int | None:
    """How many of a column's amounts make a year's, if its heading says."""
    said = labels.words(_heading(table, j))
    count = next((n for n, words in _PERIODS.items() if re.search(rf"\b({words})\b", said)), None)
    if count not in (None, 1) and re.search(r"\b(paid|payable|last|end|bi ?monthly)\b", said):
        raise table.error(f"{table.quote([j])} leaves in doubt what period it is for; head it annual, or pm")
    return count


def yearly_amounts(table: Table, j: int, role: str = "amount") -> np.ndarray:
    if size := table.options.sizes.get(role):
        table.note(f"{table.quote([j])} was multiplied by {size:g}, as set, to give a year's amount")
        return size * values.numbers(table, [j], private=True)[:, 0]
    heading, name, count = _heading(table, j), table.quote([j]), period(table, j)
    table.require_plain_units(re.sub(r"(?i)monthly|per month", "", heading))
    aside = labels.words(re.findall(r"(?i)[(\[].*|\b[km]\b|instal+ment|$", heading)[0])
    if count not in (None, 1):
        table.note(f"{name} was multiplied by {count} to give a year's amount")
    elif table.header[j].lower() in table.options.by_tranche and not re.search(r"\b[km]\b|instal", aside):
        pass  # the words in brackets name the tranche
    elif count is None and re.sub(rf"{_PLAIN}|\b(as )?(at|of|on) \d.*", "", aside).strip():
        table.warn(
            "amounts", f"{name} was taken as a year's amount in plain units; if it is, set units: plain"
        )
    return (count or 1) * values.numbers(table, [j], private=True)[:, 0]


def account_for(table: Table, used: Iterable[int | None]) -> list[Doubt]:
    """A warning of the unused columns that could bear on the value: numbers, dates or a few words."""
    idle = set(range(len(table.header))) - {*used, *table.candidates("id")}
    names = {j: table.header[j] or f"column {j + 1}" for j in sorted(idle)}
    found = []
    for j, name in names.items():
        if name.lower() in table.options.unused or re.fullmatch(_PERSONAL, labels.words(name)):
            continue
        cells = [cell for cell in table.distinct(j)[1][:200] if not values.is_missing(cell)]
        with_digits = [cell for cell in cells if re.search(r"\d", str(cell))]
        if 0 < len(cells) <= _FEW or 2 * len(with_digits) > len(cells):
            found.append(repr(name[:40]))
    warning = (
        f"In {table.name}, {', '.join(found)} may be a term of the benefits, but is not valued. Map it "
        "with columns, as in {file: book.csv, columns: {lives: N}}; or name it in tranches, if it is part "
        "of the pension; or list it in unused_columns."
    )
    if of_death := [name for name in found if re.search(r"deceas|died|dea(th|d)", name.lower())]:
        warning += (
            f" If {of_death[0]} marks the dead, they are valued as alive: map it as death_date or died."
        )
    if not (table.candidates("amount") or table.options.by_tranche):
        warning += " No column was read as the amount, so every pension is valued as 1 a year."
    return [Doubt(warning, check="unused_columns")] if found else []
