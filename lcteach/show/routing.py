"""Where an output goes: to another part of the report, or into a list until the other sex's is ready."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, ParamSpec

from lcteach.errors import choose

P = ParamSpec("P")


class Output(NamedTuple):
    show: Callable[..., None]
    arguments: dict[str, Any]
    part: str | None


_part: ContextVar[str | None] = ContextVar("part", default=None)
_waiting: list[list[Output]] = []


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


def held(show: Callable[P, None]) -> Callable[P, None]:
    """Inside `holding`, a call is noted and not made."""

    @functools.wraps(show)
    def call(*given: P.args, **named: P.kwargs) -> None:
        if _waiting:
            arguments = inspect.signature(show).bind(*given, **named).arguments
            _waiting[-1].append(Output(show, dict(arguments), _part.get()))
        else:
            show(*given, **named)

    return call


@contextmanager
def holding(outputs: list[Output]) -> Iterator[None]:
    _waiting.append(outputs)
    try:
        yield
    finally:
        _waiting.pop()
