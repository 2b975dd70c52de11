import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import in_process
import numpy as np
import pandas as pd
import pytest
from helpers import BASIS, NO_WEIGHT
from playwright.sync_api import sync_playwright

import lcteach as lt
from lcteach.cli import run


def pytest_configure():
    # The tests' own workers fill the cores already.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    os.environ["PYTHONIOENCODING"] = "utf-8"  # on Windows, a command would write to a pipe in the code page


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"browser", "cluster"} & set(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs lcteach in the test's folder without kernels, and returns what it said."""
    monkeypatch.chdir(tmp_path)
    in_process.install(monkeypatch)

    def call(*arguments, status=0):
        found, said = run(arguments), "".join(capsys.readouterr())
        assert found == status, said
        return said

    return call


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and reference results."""
    folder = os.environ.get("LCTEACH_REFERENCE")
    if not folder:
        pytest.skip("LCTEACH_REFERENCE is not set")
    path = Path(folder).resolve()
    assert (path / "reference" / "fits.jsonl").is_file(), f"LCTEACH_REFERENCE={folder} has no reference data"
    return path


@pytest.fixture(scope="session")
def population(shared):
    """Reads one of the outside populations by the name that the reference results use."""

    @cache
    def load(name, sex="male"):
        if name == "denmark":
            return lt.example(name, sex)
        if (folder := shared / "data" / "hmd" / name).is_dir():
            return lt.read(folder / "Deaths_1x1.txt", folder / "Exposures_1x1.txt", sex=sex)
        return lt.read(shared / "data" / f"{name}.csv", sex=sex)

    return load


@pytest.fixture(scope="session")
def danish():
    return lt.example("denmark", sex="male").select(ages=(55, 89))


@pytest.fixture(scope="session")
def lee_carter(danish):
    return lt.fit(danish)


@pytest.fixture(scope="session")
def thinned():
    """A population a twentieth of Denmark's, with many cells that have no deaths."""
    data = lt.example("denmark", sex="male")
    deaths = np.random.default_rng(1).binomial(data.deaths.astype(int), 0.05)
    return lt.read(0 * data.deaths + deaths, data.exposure / 20)


@pytest.fixture(scope="session")
def constant():
    """Makes a projection in which q is the same at every age and in every year."""

    def make(q):
        exposure = pd.DataFrame(1e6, range(55, 90), range(2000, 2013))
        return lt.project(lt.fit(lt.read(-np.log1p(-q) * exposure, exposure), "M5"), 60)

    return make


@pytest.fixture(scope="session")
def makeham():
    """The standard ultimate life table of Dickson, Hardy and Waters (2020)."""
    ages, c = np.arange(130), 1.124
    q = 1 - np.exp(-0.00022 - 2.7e-6 * c**ages * (c - 1) / np.log(c))
    return lt.read_table(pd.Series(q, ages), measure="q")


@pytest.fixture
def nbgrader(tmp_path):
    """Runs nbgrader on a course in the test's folder."""

    def call(*arguments):
        command = [sys.executable, "-m", "nbgrader", *arguments, "--CourseDirectory.course_id=mortality"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)
        assert result.returncode == 0, result.stderr

    return call


@pytest.fixture
def browser():
    if not (path := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def book(tmp_path, monkeypatch):
    """The liabilities of a file of model points or of records, given as its lines."""
    monkeypatch.chdir(tmp_path)

    def make(*lines, **settings):
        (tmp_path / "book.csv").write_text("\n".join(lines), encoding="utf-8")
        file = {"portfolio": "book.csv", **NO_WEIGHT} if "entry" in lines[0] else {"model_points": "book.csv"}
        return lt.Liabilities(lt.Study(**BASIS | file | settings))

    return make
