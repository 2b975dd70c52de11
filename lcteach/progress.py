"""Saying what a long calculation is doing: under its cell, in a terminal, or to the command of a report."""

import os
import sys
import threading
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

DELAY = 1.0  # seconds. Quicker work says nothing
FILE = "LCTEACH_PROGRESS"  # the variable that names the file which a report's command reads


class _Line:
    """One line for all the loops that are under way, the outermost first."""

    def __init__(self) -> None:
        self.loops: list[str] = []
        self.started = 0.0
        self.is_shown = False
        self.output: Any = None  # in Jupyter, the display that is updated
        self.width = 0  # in a terminal, of the words that the next must cover

    def open(self) -> None:
        if not self.loops:
            self.started = time.monotonic()
        self.loops.append("")

    def say(self, words: str) -> None:
        self.loops[-1] = words
        if time.monotonic() - self.started >= DELAY:
            self._show("; ".join(filter(None, self.loops)))

    def close(self) -> None:
        self.loops.pop()
        if self.is_shown and not self.loops:
            self._show("")
            self.is_shown, self.output = False, None

    def _show(self, text: str) -> None:
        self.is_shown, line = True, f"Working on {text} ..." if text else ""
        if file := os.environ.get(FILE):
            with suppress(OSError):
                Path(file).write_text(text, encoding="utf-8")
        elif (jupyter := sys.modules.get("IPython")) and hasattr(jupyter.get_ipython(), "kernel"):
            bundle = {"text/plain": line} if line else {}
            if self.output is None:
                self.output = jupyter.display.display(bundle, raw=True, display_id=True)
            else:
                self.output.update(bundle, raw=True)
        elif sys.stderr.isatty():
            print(f"\r{line:{self.width}}", end="\r", file=sys.stderr, flush=True)
            self.width = len(line)


_LINE = _Line()


def steps(items: Iterable[T], what: str, count: int | None = None) -> Iterator[T]:
    """The `items`, while a line such as "sensitivities, 3 of 20" says how far a loop over them has come."""
    if threading.current_thread() is not threading.main_thread():
        yield from items
        return
    count = len(items) if isinstance(items, Collection) else count
    _LINE.open()
    try:
        for done, item in enumerate(items, 1):
            _LINE.say(f"{what}, {done} of {count}" if count != 1 else what)
            yield item
    finally:
        _LINE.close()
