"""Results shared between the kernels of one report, so that nothing heavy is computed twice.

A result is filed under a digest of the function's name and of every value in its arguments. The folder is
made for one run and removed with it. Outside a run, nothing is stored.
"""

import datetime
import hashlib
import os
import pickle
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")
_FOLDER = "LCTEACH_STORE"  # in the environment, which kernels inherit


@contextmanager
def for_this_run() -> Iterator[None]:
    """Open a store for this process and any that it starts."""
    with tempfile.TemporaryDirectory(prefix="lcteach-", ignore_cleanup_errors=True) as folder:
        os.environ[_FOLDER] = folder
        try:
            yield
        finally:
            os.environ.pop(_FOLDER, None)


def once(function: Callable[P, T], /, *given: P.args, **named: P.kwargs) -> T:
    """The function's result, which must follow from its arguments alone. It must give no warnings."""
    if not os.path.isdir(folder := os.environ.get(_FOLDER, "")):
        return function(*given, **named)
    digest = hashlib.sha256()
    for part in _contents((function.__module__, function.__qualname__, given, named)):
        digest.update(len(part).to_bytes(8) + part)
    path = Path(folder, f"{function.__name__}-{digest.hexdigest()}")
    with _turn(path.with_suffix(".busy")):
        if path.is_file():
            return pickle.loads(path.read_bytes())
        stored = pickle.dumps(function(*given, **named))
        with suppress(OSError):  # on a full disk, each kernel computes for itself
            path.with_suffix(".part").write_bytes(stored)
            path.with_suffix(".part").replace(path)
    # The copy that the others get, since the layout of an array can change how its sums round.
    return pickle.loads(stored)


@contextmanager
def _turn(lock: Path) -> Iterator[None]:
    """Wait while another kernel computes the same thing. If that kernel dies, the whole run is stopped."""
    while True:
        try:
            lock.mkdir()
        except FileExistsError:
            time.sleep(0.01)
            continue
        except OSError:  # no room even for that
            pass
        break
    try:
        yield
    finally:
        with suppress(OSError):
            lock.rmdir()


def _contents(value: object) -> Iterator[bytes]:
    """All that a value holds. An object that holds functions must say what stands for it, as `identity`."""
    yield type(value).__qualname__.encode()
    if value is None or isinstance(value, str | int | float | slice | datetime.date | np.generic):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (repr((value.dtype, value.shape)).encode(), value.tobytes())
    elif isinstance(value, Path):
        yield repr(value.name).encode()
        with suppress(OSError), value.open("rb") as file:  # the reader will say what is wrong with it
            yield hashlib.file_digest(file, "sha256").digest()
    elif isinstance(value, list | tuple | dict):
        yield str(len(value)).encode()
        for item in value.items() if isinstance(value, dict) else value:
            yield from _contents(item)
    elif isinstance(value, np.random.Generator):
        yield from _contents(value.bit_generator.state)
    elif type(value).__module__.startswith("lcteach."):
        yield from _contents(getattr(value, "identity", vars(value)))
    else:
        raise TypeError(f"the store cannot tell one {type(value).__name__} from another")
