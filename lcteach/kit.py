"""Where the notebooks, templates and example data are, and how they are being run."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = Path(__file__).parent
# A checkout keeps them beside the package; a wheel carries them inside it.
_ROOT = _PACKAGE / "_kit" if (_PACKAGE / "_kit").is_dir() else _PACKAGE.parent

NOTEBOOKS = _ROOT / "notebooks"
TEMPLATES = _ROOT / "templates"
DATA = _ROOT / "data"


def in_report() -> bool:
    """Whether this kernel runs a chapter for a report, with nobody at the controls."""
    return bool(os.environ.get("LCTEACH_REPORT"))


@contextmanager
def verifying(release: str) -> Iterator[None]:
    """Tell this process, and the kernels that it starts, which release made the report that they repeat."""
    os.environ["LCTEACH_VERIFYING"] = release
    try:
        yield
    finally:
        os.environ.pop("LCTEACH_VERIFYING", None)


def release_verified() -> str | None:
    return os.environ.get("LCTEACH_VERIFYING")
