"""What lcteach raises and warns of, and how its messages list things."""

import warnings
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import NamedTuple


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the place and the cause.

    >>> lt.example("denmark", "male").select(ages=(89, 55))
    Traceback (most recent call last):
    lcteach.errors.InputError: ages 89-55 are reversed: give the lower first; the data have ages 0-98
    """


class ReportError(Exception):
    """A report could not be made from sound settings: a cell failed, or could not be typeset."""


class FitWarning(UserWarning):
    """A result that was computed but should not be relied on without a closer look.

    A fit or a projection keeps the messages in its `warnings`. To hide them for a few lines:

    >>> import warnings
    >>> fit = lt.fit(lt.example("denmark", "male").select(ages=(55, 89)))
    >>> with warnings.catch_warnings(action="ignore", category=lt.FitWarning):
    ...     replicates = lt.bootstrap(fit, n=20, strategy="parametric")
    """


def warn(*messages: str) -> None:
    """Give a FitWarning for each, as from the user's call of the function that calls this."""
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=3)


class Doubt(NamedTuple):
    """A warning about a study."""

    text: str
    remedy: Mapping[str, object] = {}  # settings that would answer it, whose effect on the value is its size
    share: float | None = None  # of the best estimate that is at stake, if no setting would answer it
    named: str = "That"  # the remedy, where the text offers more than one
    check: str = ""  # the name by which `checked` accepts it
    rows: tuple[int, ...] = ()  # those in doubt, as an editor numbers them; their value is its size
    file: str = ""  # the study's key for the file that has those rows


class BadRows(InputError):
    """A members' file has rows that cannot be used. `doubts` has the rows for each cause."""

    doubts: tuple[Doubt, ...] = ()


def runs(numbers: Iterable[int], most: int = 8) -> str:
    """Whole numbers as short text.

    >>> runs([1914, 1915, 1916, 1940])
    '1914-1916, 1940'
    """
    spans: list[list[int]] = []
    for number in sorted({int(n) for n in numbers}):
        if spans and number == spans[-1][1] + 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    text = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in spans[:most])
    return text + (" and others" if len(spans) > most else "")


def choose(what: str, value: object, choices: Iterable[str]) -> str:
    """The choice that `value` names in any letter case, or an error with the nearest one."""
    known = {choice.lower(): choice for choice in choices}
    key = str(value).strip().lower()
    if key in known:
        return known[key]
    near = get_close_matches(key, known, n=1)
    hint = f" (did you mean {known[near[0]]}?)" if near else ""
    raise InputError(f"unknown {what} {value!r}{hint}; choose from {', '.join(known.values())}")


def require_probability(what: str, *values: float) -> None:
    for value in values:
        if not 0 <= value <= 1:
            raise InputError(f"{what} lies between 0 and 1, not {value}: write 0.95 for 95%")
