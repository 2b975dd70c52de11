"""The examples in the manual and in docstrings run, and give what they show."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import lcteach

ROOT = Path(__file__).parent.parent
PAGES = {
    path.name: blocks
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if (blocks := re.findall(r"(?ms)^```python\n(.*?)^```", path.read_text(encoding="utf-8")))
}


@pytest.mark.parametrize("page", PAGES)
def test_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"lt": lcteach}
    for block in PAGES[page]:
        if ">>>" in block:
            test = doctest.DocTestParser().get_doctest(block, names, page, page, 0)
            assert doctest.DocTestRunner().run(test, clear_globs=False).failed == 0
            names = test.globs
        else:
            exec(block, names)


def test_docstrings():
    modules = [module.name for module in pkgutil.walk_packages(lcteach.__path__, "lcteach.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in modules if "__main__" not in name]
    assert sum(result.attempted for result in results) > 0 and not any(result.failed for result in results)


def test_the_numerical_layers_import_no_jupyter_or_plotting():
    layers = ["inputs", "actuarial", "models", "forecast", "assess", "study", "show", "report"]
    for i, layer in enumerate(layers[:6]):
        banned = "|".join(
            ["matplotlib", "IPython", "ipywidgets", *(f"lcteach.{later}" for later in layers[i + 1 :])]
        )
        for path in (ROOT / "lcteach" / layer).glob("*.py"):
            assert not re.search(rf"(?m)^\s*(from|import) ({banned})", path.read_text(encoding="utf-8")), path
