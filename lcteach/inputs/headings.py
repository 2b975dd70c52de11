"""What the headings of a book say: the period that an amount is for, and which columns go unused."""

import re
from collections.abc import Iterable

import numpy as np

from lcteach.inputs import labels, values
from lcteach.inputs.table import Table

_PERIODS = {
    13: r"(4|four) ?week(ly|s)",
    26: r"fortnight(ly)?|(bi|2|two) ?week(ly|s)",
    52: r"week(ly)?|wk|p ?w",
    24: r"(semi|half) ?month(ly)?",
    2: r"half ?year(ly)?|semi ?annual(ly)?|(6|six) ?month(ly|s)",
    4: r"quarter(ly)?|qtr|p ?q",
    12: r"month(ly)?|mth(ly)?|mo|p ?c?m",
}
_YEARLY = r"\b((?<!half )(?<!semi )(annual(ly)?|year(ly)?|yr)|annum|p ?a)\b"
_PLAIN = r"\b(eur|euros?|gbp|usd|chf|dkk|sek|nok|cad|aud|jpy|gross|current|generated|per|a|at|as|of|in|\d+)\b"
_PERSONAL = (
    r"names?\b|\b(initials|title|address|street|town|city|post ?code|zip|e ?mail|(tele)?phone|ni|ssn)\b"
)
_FEW = 20  # distinct words that could be categories


def yearly_amounts(table: Table, j: int) -> np.ndarray:
    """A column of amounts, as a year's."""
    heading, name = f"{table.header[j]} {table.units.get(j, '')}", table.quote([j])
    table.require_plain_units(re.sub(r"(?i)monthly|per month", "", heading))
    said, amounts = labels.words(heading), values.numbers(table, [j], private=True)[:, 0]
    count = next((n for n, words in _PERIODS.items() if re.search(rf"\b({words})\b", said)), None)
    if count and not re.search(_YEARLY, said):
        if re.search(r"\b(paid|payable|last|end|bi ?monthly)\b", said):
            raise table.error(
                f"{name} does not say what period each amount is for; head it annual, or per month"
            )
        table.note(f"{name} was multiplied by {count} to give a year's amount")
        return count * amounts
    aside = labels.words("".join(re.findall(r"[(\[].*", heading)))
    if not re.search(_YEARLY, said) and re.sub(_PLAIN, "", aside).strip():
        table.warn("amounts", f"{name} was taken as a year's amount in plain units; if it is, head it annual")
    return amounts


def account_for(table: Table, used: Iterable[int | None]) -> tuple[str, ...]:
    """A warning of the unused columns that could bear on the value: numbers, dates or a few words."""
    idle = set(range(len(table.header))) - {*used, *table.candidates("id")}
    names = {j: table.header[j] or f"column {j + 1}" for j in sorted(idle)}
    found = []
    for j, name in names.items():
        if name.lower() in table.options.unused or re.search(_PERSONAL, labels.words(name)):
            continue
        cells = [cell for cell in table.distinct(j)[1][:200] if not values.is_missing(cell)]
        if 0 < len(cells) <= _FEW or 2 * sum(bool(re.search(r"\d", str(cell))) for cell in cells) > len(
            cells
        ):
            found.append(repr(name[:40]))
    warning = (
        f"In {table.name}, {', '.join(found)} may be a term of the benefits, but is not valued. Map it "
        "with columns (in a study, model_point_columns or portfolio_columns), or list it in unused_columns."
    )
    return (warning,) if found else ()
