"""The examples in the manual and in docstrings run, and give what they show."""

import ast
import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import numpy as np
import pandas as pd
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
    given = {"lt": lcteach, "np": np, "pd": pd}  # all that a pasted example may assume
    results = [
        doctest.testmod(importlib.import_module(name), extraglobs=given)
        for name in modules
        if "__main__" not in name
    ]
    assert sum(result.attempted for result in results) > 0 and not any(result.failed for result in results)


def test_no_two_modules_share_a_name():
    names = [path.stem for path in (ROOT / "lcteach").rglob("*.py") if path.stem != "__init__"]
    assert sorted(names) == sorted(set(names))


def test_no_module_uses_anothers_private_members():
    for path in (ROOT / "lcteach").rglob("*.py"):
        defined, used = set(), set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef):
                defined.add(node.name)
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                defined.add(node.target.id)
            elif isinstance(node, ast.Attribute):
                own = isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
                (defined if own else used).add(node.attr)
            elif isinstance(node, ast.ImportFrom):
                used |= {alias.name for alias in node.names}
        assert not {name for name in used - defined if re.fullmatch(r"_[^_].*[^_]", name)}, path


def test_the_numerical_layers_import_no_jupyter_or_plotting():
    layers = ["inputs", "actuarial", "models", "forecast", "assess", "study", "show", "report"]
    for i, layer in enumerate(layers[:6]):
        banned = "|".join(
            ["matplotlib", "IPython", "ipywidgets", *(f"lcteach.{later}" for later in layers[i + 1 :])]
        )
        for path in (ROOT / "lcteach" / layer).glob("*.py"):
            assert not re.search(rf"(?m)^\s*(from|import) ({banned})", path.read_text(encoding="utf-8")), path
