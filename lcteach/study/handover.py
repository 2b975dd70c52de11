"""Members' files are read once for a report. The command hands what it read to every chapter's kernel."""

import hashlib
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from lcteach.study.cache import Cache, frozen

T = TypeVar("T")

FOLDER = "LCTEACH_HANDOVER"  # the variable that names a private folder, which lasts as long as the command


def read_once(read: Callable[..., T], *given: Any) -> T:
    """What `read` gives for these arguments: from the command if it has read the same, or else afresh."""
    if (folder := os.environ.get(FOLDER)) and (file := Path(folder, _name(read, *given))).is_file():
        return pickle.loads(file.read_bytes())
    return read(*given)


def hand_over(cache: Cache, folder: Path) -> None:
    """Write into the `folder` all that the `cache` has had from `read_once`."""
    for given, result in cache.results_of(read_once):
        (folder / _name(*given)).write_bytes(pickle.dumps(result))


def _name(read: Callable[..., object], *given: Any) -> str:
    return hashlib.sha256(repr((read.__name__, frozen(given))).encode()).hexdigest()
