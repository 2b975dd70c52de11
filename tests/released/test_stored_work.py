"""Report folders and notebooks that users made with a release."""

import json
import shutil

import nbformat
import pytest

import lcteach as lt
from lcteach.cli import run
from lcteach.report.verify import differences
from lcteach.report.workbook import read_workbook


def results(folder):
    return json.loads((folder / "results.json").read_text(encoding="utf-8"))


def test_every_released_report_verifies(shared, capsys):
    folders = sorted((shared / "released").iterdir())
    assert folders
    for folder in folders:
        assert run(["verify", str(folder)]) == 0, capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "ages", "years", "alpha", "deviance"),
    [
        ("france", (60, 89), (1999, 2023), "free", 650.009964),
        ("ireland", (60, 89), (1998, 2022), "free", 569.169427),
        ("switzerland", (0, 95), (1894, 2017), "mean", 27042.671969),
    ],
)
def test_m_keeps_the_optimum_that_the_first_release_found(population, name, ages, years, alpha, deviance):
    """The quick search ends elsewhere on each of these."""
    fit = lt.fit(population(name).select(ages, years), "M", alpha=alpha, clip_cohorts=3)
    assert fit.deviance == pytest.approx(deviance, rel=1e-8)


def test_todays_notebooks_give_the_released_numbers(shared, tmp_path):
    old = shared / "released" / "report-92c978d"
    shutil.copyfile(old / "study.yaml", tmp_path / "study.yaml")
    assert run(["report", str(tmp_path / "study.yaml"), "--out", str(tmp_path / "new")]) == 0
    # Today's report holds more, and words its warnings anew.
    before, now = results(old), results(tmp_path / "new")
    for chapter in before.keys() - {"format", "warnings"}:
        assert list(differences(before[chapter], {key: now[chapter][key] for key in before[chapter]})) == []
    before, now = (read_workbook(folder / "tables.xlsx") for folder in (old, tmp_path / "new"))
    for sheet in ("Projected q", "Cohort q", "Experience factors", "Cash flows"):
        assert list(differences(before[sheet], now[sheet])) == []


def test_released_notebooks_run_on_another_study(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in (shared / "released" / "report-92c978d" / "notebooks").iterdir():
        notebook = nbformat.read(path, 4)
        for cell in notebook.cells:
            if path.stem == "04_projection" and "parameters" in cell.metadata.get("tags", ()):
                cell.source += "\ninterest = 0.03"
        nbformat.write(notebook, path.name)
    study = "ages: [65, 89]\nmodel: M6\nclip_cohorts: 3\ncandidates: [M6]\nsimulations: 20"
    (tmp_path / "study.yaml").write_text(study, encoding="utf-8")
    assert run(["report"]) == 0
    found = results(tmp_path / "report")
    assert found["fitting"]["model"] == "M6"
    assert found["projection"]["annuity"] > found["capital"]["best_estimate"]
    # Stored folders hold these very words, and verify compares them.
    assert "A chapter departs from the study's settings, with interest = 0.03." in found["warnings"]
