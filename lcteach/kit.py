"""Where the notebooks, templates and example data are, and how they are being run."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).parent
# A checkout keeps them beside the package; a wheel carries them inside it.
_ROOT = _PACKAGE / "_kit" if (_PACKAGE / "_kit").is_dir() else _PACKAGE.parent

NOTEBOOKS = _ROOT / "notebooks"
TEMPLATES = _ROOT / "templates"
DATA = _ROOT / "data"
CHANGELOG = _ROOT / "CHANGELOG.md"


def in_report() -> bool:
    """Whether this kernel runs a chapter for a report, with nobody at the controls."""
    return bool(os.environ.get("LCTEACH_REPORT"))
