"""The examples in the manual and in docstrings run, and give what they show."""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
import warnings

import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import lcteach
from lcteach import show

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


@pytest.mark.slow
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
