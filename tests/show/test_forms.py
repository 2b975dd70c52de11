"""The form that changes a study, and the test of a study that it shares with the command."""

import re

import pytest

import lcteach as lt
from lcteach.cli import run
from lcteach.show.forms import Form
from lcteach.study.settings import KEYS


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "study.yaml"
    path.write_text("ages: [60, 89]\nsimulations: 50\n", encoding="utf-8")
    return path


def add(file, text):
    file.write_text(file.read_text(encoding="utf-8") + text + "\n", encoding="utf-8")


def test_a_form_previews_and_saves_only_what_was_changed(file):
    study = lt.Study()
    form = Form(study, ("ages", "interest", "lookback", "model_error"))
    form.controls["interest"].value = "2%"
    for interest in (0.04, 0.02):
        assert f">{study.annuity(study.projection, interest=interest):.3f}<" in form.status.value
    assert re.search(r"\d to \d", form.status.value) and lt.Study().interest == 0.04
    lt.Study().save(ages=[60, 85])  # in another chapter
    form.button.click()
    assert (lt.Study().interest, lt.Study().settings.ages, study.interest) == (0.02, (60, 85), 0.02)


def test_a_form_refuses_a_bad_value_in_words(file):
    form, before = Form(lt.Study(), ("ages",)), file.read_bytes()
    form.controls["ages"].value = "<b>old</b>"
    assert "cannot be saved" in form.status.value and "&lt;b&gt;old" in form.status.value
    form.button.click()
    assert "Not saved" in form.status.value and file.read_bytes() == before


def test_a_form_offers_a_chapters_own_settings_for_saving():
    Form(lt.Study(model="M5"), ("model",)).button.click()
    assert lt.Study().settings.model == "M5"


def test_every_control_can_show_its_setting_and_read_it_back():
    study = lt.Study(arima=(0, 1, 1), shock_years=[2010, 2011], valuation_date="2014-01-01")
    form = Form(study, tuple(KEYS))
    form.shown = dict.fromkeys(KEYS)
    assert lt.Study(**form.changes()).settings == study.settings
    assert form.controls["timing"].options == (("arrears", "arrears"), ("advance", "advance"))
    assert form.controls["alpha"].options[0] == ("default", "")


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("link", "logit", "logit"),
        ("logo", "study.yaml", "not a PNG"),
        ("model_points", "young.csv", "no life in"),
    ],
)
def test_preview_save_check_and_report_refuse_alike(file, capsys, key, value, cause):
    add(file, "forecast: blend")
    file.with_name("young.csv").write_text("age,amount\n30,100\n", encoding="utf-8")
    form, before = Form(lt.Study(), (key,)), file.read_bytes()
    form.controls[key].value = value
    assert "cannot be saved" in form.status.value and cause in form.status.value
    form.button.click()
    assert "Not saved" in form.status.value and file.read_bytes() == before
    for command in (["check", "study.yaml"], ["report"]):
        assert run([*command, "-p", key, value]) == 2
        out, error = capsys.readouterr()
        assert cause in error and "ready" not in out


@pytest.mark.parametrize(("line", "key", "mended"), [("link: logit", "link", ""), ("seed: one", "seed", "2")])
def test_a_broken_study_can_be_mended_from_a_form_for_other_keys(file, line, key, mended):
    form = Form(lt.Study(), ("interest",))
    add(file, line)
    form.controls["interest"].value = "3%"
    assert "cannot be saved" in form.status.value
    form.controls[key].value = mended
    assert "As saved, the study does not run" in form.status.value and "Best estimate" in form.status.value
    form.button.click()
    lt.Study().check()
    assert lt.Study().interest == 0.03


def test_a_form_follows_what_another_chapter_saves():
    form = Form(lt.Study(), ("interest", "lookback"))
    lt.Study().save(interest=0.02)
    form.button.click()
    assert form.controls["interest"].value == "0.02" and "Saved elsewhere" in form.status.value
    form.controls["interest"].value = "0.04"  # what it showed at first
    form.button.click()
    assert lt.Study().interest == 0.04


def test_a_form_offers_only_what_the_forecast_takes_and_says_why_nothing_moved(file):
    add(file, "forecast: blend")
    form = Form(lt.Study(), ("forecast", "lookback", "model"))
    assert form.controls["lookback"].disabled
    form.controls["model"].value = "M5"
    assert "only describes the data" in form.status.value and "a man of 65" in form.status.value
    form.controls["forecast"].value = "model"
    assert not form.controls["lookback"].disabled and "moves none" not in form.status.value
