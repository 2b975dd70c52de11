"""Where an output goes in the report, and which sex it speaks for."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from lcteach.errors import choose

NAMES = {"male": "Men", "female": "Women"}


class _Speaker(NamedTuple):
    sex: str
    is_own: bool  # the study's own sex, whose results and sheets do not bear its name


_part: ContextVar[str | None] = ContextVar("part", default=None)
_speakers: list[_Speaker] = []


@contextmanager
def moved_to(part: str | None) -> Iterator[None]:
    """Print what is shown inside the block in another `part` of the report: summary or appendix.

    >>> with show.moved_to("appendix"):
    ...     show.text("The data was extracted on 1 March.")
    The data was extracted on 1 March.
    """
    token = _part.set(part and choose("part", part, ["summary", "appendix"]))
    try:
        yield
    finally:
        _part.reset(token)


def placement() -> dict[str, str]:
    return {"part": part} if (part := _part.get()) else {}


@contextmanager
def speaking_for(sex: str, is_own: bool) -> Iterator[None]:
    _speakers.append(_Speaker(sex, is_own) if sex else _speaker())
    try:
        yield
    finally:
        _speakers.pop()


def _speaker() -> _Speaker:
    return _speakers[-1] if _speakers else _Speaker("", True)


def marked(words: str) -> str:
    return f"{NAMES[sex]}: {words}" if (sex := _speaker().sex) else words


def other_sex() -> str | None:
    return None if _speaker().is_own else _speaker().sex
