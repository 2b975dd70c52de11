"""Finding pandoc and Typst, and trying them before any notebook runs."""

import shutil
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

import pypandoc
import typst

from lcteach.errors import ReportError


@cache
def pandoc() -> str:
    """The first pandoc that can write Typst: the one that pip installed, or else one on the PATH."""
    bundled = shutil.which("pandoc", path=Path(pypandoc.__file__).parent / "files")
    for path in filter(None, (bundled, shutil.which("pandoc"))):
        with suppress(OSError, subprocess.SubprocessError):  # built for another processor, or too old
            subprocess.run([path, "-t", "typst"], input=b"x", capture_output=True, check=True, timeout=60)
            return path
    raise ReportError(
        "no pandoc runs here; pip's copy may be for another processor, as on Apple Silicon. Put pandoc 3.1.2 "
        "or later on the PATH, as with `brew install pandoc` or `conda install -c conda-forge pandoc`"
    )


def require_programs() -> None:
    """Find and try pandoc and Typst, before any notebook runs."""
    pandoc()
    try:
        typst.compile(b"x", ignore_system_fonts=True)
    except Exception as error:  # a broken extension module may raise anything
        raise ReportError(f"Typst does not run here ({error}); pip install --force-reinstall typst") from None
