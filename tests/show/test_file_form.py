"""The form that points at a file: what it shows, what it saves, and what it never holds."""

import json
import shutil

import ipywidgets
import pytest
import yaml
from helpers import FAULTS, dutch_members
from pytest import approx

import lcteach as lt
from lcteach.show.file_form import FileForm


@pytest.fixture
def opened(tmp_path):
    (study := tmp_path / "study.yaml").write_text("ages: [60, 89]\nexample: false\n", encoding="utf-8")

    def open_form(file, *keys):
        if (FAULTS / "conventions" / file).exists():
            shutil.copy(FAULTS / "conventions" / file, tmp_path)
        form = FileForm(lt.Study(study), keys)
        assert file in form.menus["file"].options
        form.menus["file"].value = file
        return form

    return open_form


def said(form):
    return " ".join(part.value for part in form.body.children if isinstance(part, ipywidgets.HTML))


def test_a_curve_is_read_by_a_menu_and_two_buttons(opened):
    form = opened("curve_terms_across.xlsx", "yield_curve")
    form.menus["sheet"].value = "spots"
    assert "choose one with date" in said(form)
    form.menus["remedy 1"].click()
    form.menus["remedy 1"].click()
    form.menus["compounding"].value = "continuous"
    assert "<b>Read." in said(form) and isinstance(form.body.children[-1], ipywidgets.Image)
    form.button.click()
    assert lt.Study(form.study.file).interest[10] == approx(0.042486, abs=1e-6)  # exp(0.041608) - 1


def test_menus_start_at_the_readers_own_understanding(opened):
    form = opened("three_heading_rows.xlsx", "table")
    assert form.menus["headings in row"].value == 3
    assert [form.menus[f"column {j}"].value for j in (1, 2, 3)] == ["age", "l", "q"]


def test_members_in_an_unknown_language_leave_no_value_in_the_notebook(opened, tmp_path):
    members = dutch_members(tmp_path / "leden.csv")
    form = opened("leden.csv", "model_points")
    assert "Not read yet" in said(form)
    for j, role in enumerate(["id", "sex", "birth", "amount"], 1):
        form.menus[f"column {j}"].value = role
    form.menus["“v” means"].value = "female"
    assert "<b>Read." in said(form) and f"{members['uitkering'].sum():,.0f}" in said(form)
    state = json.dumps(ipywidgets.Widget.get_manager_state(), default=str)
    assert not [
        cell for name in ("nummer", "geboren", "uitkering") for cell in members[name] if str(cell) in state
    ]
    form.button.click()
    saved = yaml.safe_load(form.study.file.read_text(encoding="utf-8"))["model_points"]
    assert saved["file"] == "leden.csv" and saved["columns"]["amount"] == "uitkering"
    assert lt.Liabilities(lt.Study(form.study.file)).book["lives"].sum() == len(members)


def test_a_pair_of_files_is_saved_together(opened):
    form = opened("year_end_deaths.csv", "deaths", "exposures")
    form.menus["age definition"].value = "year_end"
    form.button.click()
    assert "Not saved" in form.status.value and "no exposure" in form.status.value
    shutil.copy(FAULTS / "conventions" / "year_end_population_titled.csv", form.study.folder)
    form.menus["file for"].value = "exposures", None
    form.menus["file"].value = "year_end_population_titled.csv"
    assert "<b>Read." in said(form)
    assert form.changes()["deaths"]["age_definition"] == "year_end" and "exposures" in form.changes()
