"""study.save: what it writes, what it keeps, and what it refuses."""

import os
import shutil

import pytest

import lcteach as lt
from lcteach import kit


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "study.yaml"


def saved(file, text, **settings):
    file.write_text(text, encoding="utf-8")
    lt.Study().save(**settings)
    return file.read_text(encoding="utf-8")


def test_the_template_gains_lines_and_loses_none(file):
    template = (kit.TEMPLATES / "study.yaml").read_text(encoding="utf-8")
    lines = saved(file, template, model="M7", ages=(55, 89), timing="advance").splitlines()
    new = ["ages: [55, 89]", "model: M7", "timing: advance"]
    assert [line for line in lines if line not in new] == template.splitlines()
    assert lines[lines.index("model: M7") - 1].startswith("# model:")
    assert lt.Study().fit.model == "M7" and lt.Study().portfolio is not None


@pytest.mark.parametrize(
    ("before", "settings", "after"),
    [
        (
            "# top\nmodel: LC  # why\n\nages: 55-89\n",
            {"model": "M5"},
            "# top\nmodel: M5  # why\n\nages: 55-89\n",
        ),
        (
            "title: TRUE\ndate: 1.10\nfirm: '007'\ninterest: 2,5 %\n",
            {"model_error": False},
            "title: TRUE\ndate: 1.10\nfirm: '007'\ninterest: 2,5 %\nmodel_error: false\n",
        ),
        (
            "candidates:\n  - LC  # first\n  - M5\n# next\nseed: 2\n",
            {"candidates": ["H0"]},
            "candidates: [H0] # first\n# next\nseed: 2\n",
        ),
        ("ages:\n  - 55\n  - 89\n", {"interest": "3%"}, "ages:\n  - 55\n  - 89\ninterest: 0.03\n"),
        ('{"title": "A", "seed": 3}', {"lookback": 20}, '{"title": "A", "seed": 3, lookback: 20}\n'),
        ("purpose: x\nseed: 2\n", {"purpose": "New\ntext"}, "purpose: |-\n  New\n  text\nseed: 2\n"),
        ("users: |\n  a\n  b\n# why\nseed: 2\n", {"users": "c"}, "users: c\n# why\nseed: 2\n"),
        ("# only a comment", {"title": "a: b # c"}, "# only a comment\ntitle: 'a: b # c'\n"),
        (
            "lookback: 20 # short\n",
            {"lookback": None, "title": "null"},
            "lookback: null # short\ntitle: 'null'\n",
        ),
        ("table:\n  male: a.csv\n# x\nseed:\n", {"table": None, "seed": 3}, "table: null\n# x\nseed: 3\n"),
        ("  users: a # why\n", {"users": "b\nc", "seed": 3}, "  users: |- # why\n    b\n    c\n  seed: 3\n"),
    ],
)
def test_comments_order_and_spelling_are_kept(file, before, settings, after):
    assert saved(file, before, **settings) == after


def test_a_file_from_windows(file):
    (file.parent / "my data").mkdir()
    shutil.copy(kit.DATA / "denmark.csv", "my data/dk.csv")
    file.write_text('deaths: "my data\\dk.csv" # Ærø\nsex: male\n', encoding="utf-16", newline="\r\n")
    lt.Study().save(ages="55-89")
    assert file.read_bytes() == 'deaths: "my data\\dk.csv" # Ærø\r\nsex: male\r\nages: [55, 89]\r\n'.encode()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"modle": "M5"}, "nearest valid key is 'model'"),
        ({"model": "M9", "seed": 5}, "unknown model"),
        ({"ages": [55, 120]}, "120"),
        ({"interest": 4}, "write 0.04"),
        ({"simulations": 2}, "simulations is"),
        ({"portfolio": "absent.csv"}, "no file"),
        ({"model": lt.Structure("tilt", (1,))}, "own.py:tilt"),
    ],
)
def test_a_bad_value_changes_nothing(file, settings, message):
    file.write_text("seed: 2 # mine", encoding="utf-8")
    study = lt.Study()
    with pytest.raises(lt.InputError, match=message):
        study.save(**settings)
    assert file.read_text(encoding="utf-8") == "seed: 2 # mine" and study.settings == lt.Study().settings


def test_a_failed_write_leaves_the_file_whole(file, monkeypatch):
    def full_disk(descriptor):
        raise OSError("no space")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        saved(file, "seed: 2", seed=3)
    assert file.read_text(encoding="utf-8") == "seed: 2" and os.listdir() == ["study.yaml"]


def test_the_study_follows_what_was_saved_and_keeps_its_other_changes(file):
    file.write_text("ages: [55, 89]", encoding="utf-8")
    study, elsewhere = lt.Study(interest=0.02, seed=4), lt.Study()
    assert study.fit.model == "LC"
    study.save(model="M5", seed=5)
    assert (study.fit.model, study.changed, study.settings.seed) == ("M5", ("interest",), 5)
    study.save()
    elsewhere.save(lookback=20)
    assert (study.changed, elsewhere.settings.interest, elsewhere.settings.model) == ((), 0.02, "M5")


def test_paths_are_written_from_the_study_file(file, monkeypatch):
    (file.parent / "notebooks").mkdir()
    file.write_text("ages: [55, 89]", encoding="utf-8")
    (file.parent / "curve.csv").write_text("term,rate\n1,2%\n", encoding="utf-8")
    monkeypatch.chdir("notebooks")
    for path in ("../curve.csv", "curve.csv", file.parent / "curve.csv"):
        lt.Study().save(yield_curve=path)
        assert file.read_text(encoding="utf-8") == "ages: [55, 89]\nyield_curve: curve.csv\n"


def test_the_example_gets_a_file(file):
    before = lt.Study(model="M5").settings
    lt.Study().save(model="M5")
    assert lt.Study().file and lt.Study().settings == before


def test_a_report_keeps_its_study_still(file, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("LCTEACH_REPORT", "1")
        assert saved(file, "model:   M5", model="M5") == "model:   M5"
        with pytest.raises(lt.InputError, match="cannot change its own study"):
            lt.Study().save(model="LC")
    for name in ("manifest.json", "results.json"):
        (file.parent / name).touch()
    with pytest.raises(lt.InputError, match="record of a finished report"):
        lt.Study().save(model="LC")
