"""Whether a column's cells could be what is asked for, so that no impossible column is offered."""

import re
from collections.abc import Callable, Sequence

from lcteach.inputs.limits import MAX_AGE, MAX_TERM
from lcteach.inputs.tabular import labels

_TIMES = ("birth", "entry", "exit", "death_date", "commenced", "spouse_birth")
_CATEGORIES = {"sex": 4, "spouse_sex": 4, "died": 20, "status": 20, "product": 20}  # and their most values
_OF_ANY_KIND = (
    "id",
    "country",
    "measure",
    "former_status",
    "frequency",
    "escalation",
    "revaluation",
    "married",
)


def could_be(role: str, cells: Sequence[str]) -> bool:
    """Whether a column with these first `cells` could play the `role`. A few odd cells do no harm."""
    if role in _CATEGORIES:
        return 0 < len(set(cells)) <= _CATEGORIES[role]
    return role in _OF_ANY_KIND or sum(map(_test_for(role), cells)) > 0.6 * len(cells)


def _test_for(role: str) -> Callable[[str], bool]:
    if role.endswith("age"):
        return _is_age
    if role == "year":
        return lambda cell: bool(labels.year(cell))
    if role == "term":
        return lambda cell: (term := labels.term(cell)) is not None and term <= 12 * MAX_TERM
    return _is_time if role in _TIMES else _is_number


def _is_age(cell: str) -> bool:
    whole = labels.age(re.sub(r"(?<=\d\d)[.,]\d+$", "", cell))
    return whole is not None and whole.first <= MAX_AGE


def _is_time(cell: str) -> bool:
    """A date, a year or a spreadsheet's serial number."""
    return bool(re.search(r"(?<![\d.,])(18|19|20)\d\d(\d{4})?\b|^[1-7]\d{4}$|^\d\d?([-/.])\w+\3\d\d$", cell))


def _is_number(cell: str) -> bool:
    is_date = re.search(r"\d[-/]\d+[-/]\d", cell)
    return labels.is_numeric(cell.strip("£$€¥ ")) and not is_date
