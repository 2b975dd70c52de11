"""The Human Mortality Database, whose titles read "Denmark, Life tables (period 1x1), Total"."""

import re
from collections.abc import Iterator

from lcteach.inputs import labels
from lcteach.inputs.statements import Statement
from lcteach.inputs.table import Table

_TITLE = re.compile(
    r"([^;]+?), (?:Deaths|Death rates|Exposure|Population|Life tables)[\w -]*"
    r"\((period|cohort|\d|Lexis|abridged)[^)]*\)(?:, *(\w+))?"
)


def has_layout(table: Table) -> bool:
    """Which shows even when the title has been cut off."""
    return bool(re.fullmatch("year age (cohort )?female male total", " ".join(table.header).lower().strip()))


def country(table: Table) -> str | None:
    match = _TITLE.match(table.title)
    return match[1] if match else None


def statements(table: Table) -> Iterator[Statement]:
    if match := _TITLE.match(table.title):
        yield Statement("place", match[1], "its title")
        if sex := labels.sex(match[3] or ""):
            yield Statement("sex", sex, "its title")
