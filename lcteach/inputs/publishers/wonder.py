"""CDC WONDER, whose footer lists whatever narrowed the query. What it does not list is not narrowed."""

import re
from collections.abc import Iterator

from lcteach.inputs.statements import Statement, fields
from lcteach.inputs.table import Table

_PART_OF_THE_DEATHS = r".*\b(icd|causes?|injury|weekday|autopsy|place of death)\b.*"


def statements(table: Table) -> Iterator[Statement]:
    if "Query Parameters:" not in table.footer:
        return
    query = table.footer[table.footer.index("Query Parameters:") :]
    query = query[: query.index("---")] if "---" in query else query
    asked = {key: value for key, value, _ in fields(table) if any(line.endswith(value) for line in query)}
    sexes = asked.get("sex") or asked.get("gender") or "All"
    if sexes == "All" or ";" in sexes:
        yield Statement("sex", "total", "its query, which picks no one sex")
    if "states" in asked:
        yield Statement("place", asked["states"], "its footer")
    for key, value in asked.items():
        if re.fullmatch(_PART_OF_THE_DEATHS, key) and value not in ("", "All"):
            yield Statement("measure", "some deaths", f"its footer ({key}: {value[:60]})")
