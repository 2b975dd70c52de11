"""The examples in the manual and in docstrings run, and give what they show."""

import ast
import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import lcteach
from lcteach import show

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


def test_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)  # show.begin replaces it
    study, failed = lcteach.Study(), 0
    in_a_notebook = {"show": show, "study": study, "liabilities": lcteach.Liabilities(study)}
    for module in pkgutil.walk_packages(lcteach.__path__, "lcteach."):
        if "__main__" not in module.name:
            given = {"lt": lcteach, "np": np, "pd": pd} | (in_a_notebook if ".show" in module.name else {})
            code = importlib.import_module(module.name)
            failed += doctest.testmod(code, extraglobs=given, optionflags=doctest.ELLIPSIS).failed
    assert failed == 0


@pytest.mark.parametrize("package", [lcteach, show])
def test_every_export_explains_its_arguments_and_has_an_example(package):
    for name in set(package.__all__) - {"RULES"}:
        value = getattr(package, name)
        assert ">>>" in value.__doc__, name
        if inspect.isfunction(value):
            assert "Any" not in str(inspect.signature(value)), name
            for argument in inspect.signature(value).parameters:
                assert re.search(rf"\b{argument}\b", value.__doc__.split(">>>")[0]), (name, argument)


def test_the_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    for name, make in script["PAGES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == make(), "run docs/make_reference.py"


def test_the_manuals_links_lead_somewhere():
    for page in [ROOT / "README.md", ROOT / "CHANGELOG.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
            text = (page.parent / file if file else page).read_text(encoding="utf-8")
            titles = re.findall(r"(?m)^#+ (.*)", text.lower())
            assert anchor in ["", *(re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles)], (
                page,
                anchor,
            )


def test_a_report_cell_is_short_and_unfolded():
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        for cell in nbformat.read(path, 4).cells:
            tags = set(cell.metadata.get("tags", ()))
            if cell.cell_type == "code" and not tags & {"lesson", "exercise", "solution"}:
                assert len(cell.source.splitlines()) <= 15 and "hide-input" not in tags, cell.source


def test_importing_the_kit_leaves_the_slow_libraries_for_later():
    program = "import sys, lcteach; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert not {"pydantic", "tqdm", "matplotlib", "statsmodels", "openpyxl"} & set(loaded.split())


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
