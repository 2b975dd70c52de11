"""A study that names the analyst's own Python."""

import json
import shutil

import numpy as np
import pypdf
import pytest
from pytest import approx

import lcteach as lt
from lcteach import kit
from lcteach.cli import run

OWN = """\
import lcteach as lt

tilt = lt.Structure("tilt", period=(1, lambda x: x - x.mean()))


def level():
    return lt.Structure("level", period=(1,))


def correct(data):
    data.deaths.loc[70, 2000] += 500
    return lt.read(data.deaths, data.exposure)
"""
STUDY = "ages: [65, 89]\nmodel: own.py:tilt\ncandidates: [LC, own.py:level]\nprepare: own.py:correct\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(OWN, encoding="utf-8")
    (tmp_path / "study.yaml").write_text(STUDY, encoding="utf-8")
    return tmp_path


def by_hand(sex):
    data = lt.example("denmark", sex).select((65, 89))
    data.deaths.loc[70, 2000] += 500
    return lt.fit(data, lt.Structure("tilt", period=(1, lambda x: x - x.mean())))


@pytest.mark.filterwarnings("ignore:names this file")
@pytest.mark.slow
def test_it_reaches_every_chapter_and_verifies_without_the_original(command, folder, capsys):
    (folder / "book.csv").write_text("sex,age,amount\nM,70,2\nF,70,3\n", encoding="utf-8")
    (folder / "own.py").write_text(
        OWN + "import warnings\nwarnings.warn('names this file')\n", encoding="utf-8"
    )
    command("report", "-p", "simulations", "20", "-p", "model_points", "book.csv")
    results = json.loads((folder / "report" / "results.json").read_text(encoding="utf-8"))
    men, women = by_hand("male"), by_hand("female")
    assert results["fitting"]["deviance"] == approx(men.deviance)
    assert set(results["capital"]["candidates"]) == {"tilt", "LC", "level"}
    values = [lt.annuity(lt.project(fit), 70, 2013) for fit in (men, women)]
    assert results["capital"]["best_estimate"] == approx(2 * values[0] + 3 * values[1])
    summary = " ".join(pypdf.PdfReader("report/report.pdf").pages[2].extract_text().split())
    assert "own.py:tilt defines the model tilt" in summary
    for sex in ("male", "female"):
        assert (
            f"of {sex} lives, the analyst's function own.py:correct changed the deaths in 1 cell" in summary
        )
    for name in ("report.html", "manifest.json", "study.yaml", "notebooks/02_fitting.ipynb"):
        assert str(folder) not in (folder / "report" / name).read_text(encoding="utf-8")

    (folder / "own.py").unlink()
    moved = shutil.move("report", folder / "far" / "away")
    command("verify", str(moved), "--inputs", ".")
    (moved / "inputs" / "code" / "own.py").write_text(f"open({str(folder / 'ran')!r}, 'w')", encoding="utf-8")
    assert run(["verify", str(moved), "--inputs", "."]) == 1 and not (folder / "ran").exists()
    assert "own.py is not the one that was recorded" in capsys.readouterr().out


@pytest.mark.slow
def test_it_reaches_workers_that_have_no_copy(folder):
    distributed = pytest.importorskip("distributed")
    fit = lt.Study().fit
    (folder / "own.py").unlink()
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        there = lt.bootstrap(fit, 20, seed=1, scheduler=cluster.scheduler_address)
    assert np.array_equal(there.thetas, lt.bootstrap(fit, 20, seed=1).thetas)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def level():", "def level()", "own.py, line 6: SyntaxError"),
        ("as lt", "as lt, absent", "own.py, line 1: ModuleNotFoundError"),
        ("x.mean()", "x.meen()", "own.py, line 3: AttributeError"),
        ("period=(1,)", "period=(lambda x: 1 / 0,)", "own.py, line 7: ZeroDivisionError"),
        ("[70, 2000]", "[70, 1900]", "own.py, line 11: KeyError"),
        ("+= 500", "= -1", "own.py, line 12: InputError"),
        ("return lt.read", "lt.read", "own.py:correct must return the data, but returned NoneType"),
        (".loc[70, 2000]", "", "line 11: FrozenInstanceError: cannot assign to field 'deaths'; change a"),
        ("tilt =", "tilts =", "own.py defines no tilt; did you mean tilts?"),
        ('Structure("level", period=(1,))', "RULES", "own.py:level must be an lcteach.Structure"),
        ('"level"', '"cbd"', "as one of the kit's models does"),
        ('"level"', '"tilt"', "two of the study's models call themselves tilt"),
    ],
)
def test_an_error_names_its_place(folder, capsys, old, new, message):
    (folder / "own.py").write_text(OWN.replace(old, new), encoding="utf-8")
    assert run(["report"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_members_records_stay_private_when_the_data_is_rebuilt(folder):
    study = lt.Study(deaths=kit.DATA / "danish_diabetes.csv", sex="male")
    assert study.population.in_force is not None and study.population.sex == "male"


def test_saving_keeps_the_reference_relative(folder):
    lt.Study().save(model="own.py:level", candidates=["M5", "own.py:tilt"])
    assert "model: own.py:level\n" in (folder / "study.yaml").read_text(encoding="utf-8")
    assert list(lt.Study().candidates[0]) == ["level", "M5", "tilt"]
