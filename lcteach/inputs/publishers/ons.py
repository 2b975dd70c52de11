"""The Office for National Statistics, whose sheets have names such as "EW male deaths"."""

import re
from collections.abc import Iterator

from lcteach.inputs import labels
from lcteach.inputs.statements import Statement
from lcteach.inputs.table import Table

_PLACES = {
    "ew|e w|england (and )?wales": "England and Wales",
    "sc|scot|scotland": "Scotland",
    "ni|northern ireland": "Northern Ireland",
    "gb|great britain": "Great Britain",
    "uk|united kingdom": "United Kingdom",
}


def statements(table: Table) -> Iterator[Statement]:
    name, where = labels.words(table.sheet), "its sheet's name"
    for pattern, place in _PLACES.items():
        if re.match(rf"({pattern}) (males?|females?|persons)\b", name):
            yield Statement("place", place, where)
    if re.match(rf"(({'|'.join(_PLACES)}) )?persons\b", name) and not labels.sex_in(name):
        yield Statement("sex", "total", where, hint=True)
    # The projections' workbooks hold both kinds of table under one title.
    if re.search(r"\bcohort\b", name) and any("period" in sheet.lower() for sheet in table.sheets):
        yield Statement("cohort", "cohort", where)
