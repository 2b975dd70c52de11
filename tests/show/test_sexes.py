"""A loop over the sexes labels what it shows, and nothing after it."""

import os
import subprocess
import sys

import pytest

import lcteach as lt
from lcteach import show
from lcteach.show import sexes


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lt.Study(ages=(60, 80))


def test_a_loop_kept_in_a_variable_is_left_and_taken_up_again(study, capsys):
    loop = show.each_sex(study)
    for one in loop:
        show.text(one.sex)
        break
    show.text("Between.")
    with pytest.raises(KeyError):
        for one in loop:
            show.text(one.sex)
            raise KeyError
    show.text("After.")
    assert capsys.readouterr().out.splitlines() == ["Men: male", "Between.", "Women: female", "After."]
    assert list(loop) == []


def test_taking_one_study_labels_nothing(study, capsys):
    loop = show.each_sex(study)
    show.text(next(loop).sex)
    assert capsys.readouterr().out == "male\n"


def test_loops_may_end_in_any_order(study):
    first, second = iter(show.each_sex(study)), iter(show.each_sex(study))
    assert [next(one).sex for one in (first, second, second)] == ["male", "male", "female"]
    del first
    assert sexes.speaker() == "Women"
    del second
    assert sexes.speaker() == ""


def test_no_label_outlasts_its_cell(tmp_path):
    program = """
from IPython import InteractiveShell
shell = InteractiveShell.instance()
shell.run_cell("import lcteach as lt; from lcteach import show; from lcteach.show.sexes import marked")
shell.run_cell("loop = enumerate(show.each_sex(lt.Study())); next(loop); print(marked('During.'))")
shell.run_cell("print(marked('After.'))")
"""
    environment = os.environ | {"IPYTHONDIR": str(tmp_path)}
    said = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, encoding="utf-8"
    )
    assert said.splitlines() == ["Men: During.", "After."]
