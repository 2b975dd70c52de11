"""What several test files share: tables, small books, and ways to run the command and read a report."""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import nbformat
import numpy as np
import openpyxl
import pandas as pd
import pymort
import pypdf
from bs4 import BeautifulSoup
from pytest import approx

import lcteach as lt
from lcteach.report import manifest, publish
from lcteach.study.stored import fingerprint, sha256

ROOT = Path(__file__).parent.parent
FAULTS = ROOT / "tests" / "inputs" / "faults"
LIBRARY = Path(pymort.__file__).parent / "table_xml"

COMMAND = [sys.executable, "-m", "lcteach"]


def lcteach(folder, *arguments, status=0):
    result = subprocess.run(
        [*COMMAND, *arguments], cwd=folder, capture_output=True, encoding="utf-8", check=False
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def html_of(report):
    page = BeautifulSoup((report / "report.html").read_text(encoding="utf-8"), "html.parser")
    page.style.decompose()
    return page


@cache
def pdf_text(report):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(report / "report.pdf").pages]


def contents(folder):
    return {name: (folder / name).read_bytes() for name in publish.files_in(folder)}


def tiny(folder, *sources):
    """A study whose one notebook has these code cells."""
    (folder / "study.yaml").write_text("ages: [60, 89]\n", encoding="utf-8")
    cells = [nbformat.v4.new_markdown_cell("# Mine"), *map(nbformat.v4.new_code_cell, sources)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "08_mine.ipynb")


def gompertz_data(level, ages=range(55, 90), years=range(1960, 2020), lives=1e6):
    """Deaths without noise, on Gompertz's law times exp(level(year))."""
    m = pd.DataFrame({t: {x: np.exp(-10.5 + 0.1 * x + level(t - years[0])) for x in ages} for t in years})
    return lt.read(lives * m, 0 * m + lives)


def last_time(tmp_path, **settings):
    """A report folder as far as an analysis of change reads it."""
    study, old = lt.Study(**settings), tmp_path / "old"
    old.mkdir()
    record = {
        "format": 1,
        "notebooks": {},
        "versions": manifest.versions(),
        **manifest.store_study(study, old),
    }
    best = lt.Liabilities(study).valuation().best_estimate
    manifest.write_json(old / "results.json", {"capital": {"best_estimate": best}})
    record["outputs"] = {name: sha256(old / name) for name in contents(old)}
    manifest.write_json(old / "manifest.json", record | {"fingerprint": fingerprint(record)})


def walk(**settings):
    change = lt.analyse_change(lt.Liabilities(lt.Study(previous="old", **settings)))
    assert change.steps.sum() == approx(change.closing - change.opening, rel=1e-12, abs=1e-9)
    return change


BASIS = {
    "table": {"male": str(LIBRARY / "t3534.xml"), "female": str(LIBRARY / "t3533.xml")},
    "valuation_date": "2026-01-01",
    "interest": 0.03,
    "exact_ages": True,
}
NO_WEIGHT = {"credibility": "limited_fluctuation", "credibility_standard": 1e30}
MEN, WOMEN = (lt.read_table(file) for file in BASIS["table"].values())
RECORDS = "id,sex,birth,entry,exit,status,amount"
DEATH = "9,male,1940-01-01,2005-01-01,2024-03-01,dead,1000"


def annuity_on(table, age, **terms):
    return lt.annuity(table, age, 2026, 0.03, **terms)


SHORT = lt.read_table(pd.Series({98: 0.2, 99: 0.5, 100: 1.0}, name="q"))


def write_workbook(path, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def dutch_members(path, count=40):
    """Generated model points, under headings in a language that the kit does not know."""
    rng = np.random.default_rng(1)
    births = np.datetime64("1930-01-01") + rng.integers(0, 6000, count)
    columns = {"nummer": [f"NL{7301 + 17 * i}" for i in range(count)], "kunne": ["m", "v"] * (count // 2)}
    columns |= {"geboren": births.astype(str), "uitkering": rng.uniform(3000, 30_000, count).round(2)}
    (members := pd.DataFrame(columns)).to_csv(path, index=False, sep=";")
    return members
