"""Where the notebooks, templates and example data are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A checkout keeps them beside the package; a wheel carries them inside it.
_ROOT = _PACKAGE / "_kit" if (_PACKAGE / "_kit").is_dir() else _PACKAGE.parent

NOTEBOOKS = _ROOT / "notebooks"
TEMPLATES = _ROOT / "templates"
DATA = _ROOT / "data"
