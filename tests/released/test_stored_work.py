"""Report folders and notebooks that users made with a release."""

import json
import shutil

import nbformat
import openpyxl
import pytest

import lcteach as lt
from lcteach.cli import run
from lcteach.report.stored_numbers import differences
from lcteach.report.workbook import read_workbook


def results(folder):
    return json.loads((folder / "results.json").read_text(encoding="utf-8"))


FOLDERS = [
    "report-92c978d",
    "f464183/example",
    "f464183/tables",
    "f464183/change",
    "9708fc4/example",
    "9708fc4/2025",
    "9708fc4/2026",
]


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_a_released_report_verifies(shared, capsys, name):
    assert run(["verify", str(shared / "released" / name)]) == 0, capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "table"), [("report-92c978d", "Table 7.1"), ("f464183/example", "Table A.3")]
)
def test_one_altered_number_in_each_place_is_caught(shared, tmp_path, capsys, name, table):
    folder = shutil.copytree(shared / "released" / name, tmp_path / "copy", copy_function=shutil.copyfile)
    stored = results(folder)
    stored["capital"]["scr"] *= 1.00001
    stored["warnings"] = ["Words that no release has used."]
    (folder / "results.json").write_text(json.dumps(stored), encoding="utf-8")
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    book["Cohort q"]["B9"].value *= 1.00001
    book[table]["D2"].value *= 1.00001
    book[table]["D1"].value = "Another heading"
    book.save(folder / "tables.xlsx")
    assert run(["verify", str(folder)]) == 1
    *hashes, first, second, third, software, advice = capsys.readouterr().out.splitlines()
    assert len(hashes) == 2 and all(line.endswith("has changed") for line in hashes)
    assert [line.split(" was ")[0] for line in (first, second, third)] == [
        "results.json: capital.scr",
        "tables.xlsx: Cohort q.B9",
        f"tables.xlsx: {table}.D2",
    ]
    assert "lcteach was 0." in software and "see the changelog" in advice


@pytest.mark.parametrize(
    ("name", "ages", "years", "alpha", "deviance"),
    [
        ("france", (60, 89), (1999, 2023), "free", 650.009964),
        ("switzerland", (0, 95), (1894, 2017), "mean", 27042.671969),
    ],
)
def test_m_keeps_the_optimum_that_the_first_release_found(population, name, ages, years, alpha, deviance):
    """The quick search ends elsewhere on each. Both converge, so neither depends on the processor."""
    fit = lt.fit(population(name).select(ages, years), "M", alpha=alpha, clip_cohorts=3)
    assert fit.deviance == pytest.approx(deviance, rel=1e-8)


@pytest.mark.slow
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
        same_cells = {cell: now[sheet].get(cell) for cell in before[sheet]}  # a sheet may gain columns
        assert list(differences(before[sheet], same_cells)) == []


@pytest.mark.slow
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
    assert "Chapter 4 runs with settings of its own: interest = 0.03" in " ".join(found["warnings"])
