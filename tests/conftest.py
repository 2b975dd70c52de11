import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and reference results."""
    folder = os.environ.get("LCTEACH_REFERENCE")
    if not folder:
        pytest.skip("LCTEACH_REFERENCE is not set")
    path = Path(folder).resolve()
    assert (path / "reference" / "fits.jsonl").is_file(), f"LCTEACH_REFERENCE={folder} has no reference data"
    return path
