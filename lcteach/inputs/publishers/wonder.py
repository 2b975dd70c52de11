"""CDC WONDER, whose footer lists whatever narrowed the query. What it does not list is not narrowed."""

import re
from collections import Counter
from collections.abc import Iterator

from lcteach.inputs.statements import Statement, fields
from lcteach.inputs.table import Table

_PART_OF_THE_DEATHS = r".*\b(icd|causes?|injury|weekday|autopsy|place of death)\b.*"


def _query(table: Table) -> list[str]:
    if "Query Parameters:" not in table.footer:
        return []
    query = table.footer[table.footer.index("Query Parameters:") :]
    return query[: query.index("---")] if "---" in query else query


def partial_years(table: Table) -> list[int]:
    """Those of which the query picks only some months, as in "Year/Month: 2021; Jan., 2022"."""
    months = Counter(
        year for _, year in set(re.findall(r"([A-Z][a-z]{2})\.?, (\d{4})", " ".join(_query(table))))
    )
    return [int(year) for year, count in months.items() if count < 12]


def statements(table: Table) -> Iterator[Statement]:
    if not (query := _query(table)):
        return
    asked = {key: value for key, value, _ in fields(table) if any(line.endswith(value) for line in query)}
    sexes = asked.get("sex") or asked.get("gender") or "All"
    if sexes == "All" or ";" in sexes:
        yield Statement("sex", "total", "its query, which picks no one sex")
    places = [value for key, value in asked.items() if re.search(r"\b(states?|county|regions?)$", key)]
    yield Statement("place", places[0] if places and places[0] != "All" else "United States", "its query")
    for key, value in asked.items():
        if re.fullmatch(_PART_OF_THE_DEATHS, key) and value not in ("", "All"):
            yield Statement("measure", "some deaths", f"its footer ({key}: {value[:60]})")
