"""`lcteach init` on a members' file: the dates, the window and the rating that it writes."""

import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from spoilt_schemes import HABITS, TABLES, days, scheme

import lcteach as lt
from lcteach import kit
from lcteach.inputs.members.extract_end import likely_end
from lcteach.inputs.tabular.loading import load_one
from lcteach.inputs.tabular.options import Options

ON_TABLES = ("-p", "table", json.dumps(TABLES, default=str), "-p", "escalation", "2%")


@pytest.fixture
def init(command, monkeypatch):
    """Runs init, and writes the study file without the notebooks, which take time to copy."""

    def study_alone(folder, _reader, _paper, _source, text):
        folder.mkdir()
        (folder / "study.yaml").write_text(text, encoding="utf-8")
        return []

    monkeypatch.setattr("lcteach.report.copies.write_copies", study_alone)
    return lambda *arguments, **status: command("init", "new", *arguments, **status)


def spoilt(members, *habits):
    rng = np.random.default_rng(0)
    for habit in habits:
        members = HABITS[habit].spoil(members, rng)
    members.to_csv("members.csv", index=False)


def test_the_window_leaves_out_each_fault_that_was_put_in(init):
    members = scheme(4000, 1, {2020: 1.4}).drop(columns="status")
    spoilt(members, "true joining dates", "deaths reported late", "section cleared at death")
    said = init("--members", "members.csv", *ON_TABLES)
    s, text = lt.Study("new/study.yaml").settings, Path("new/study.yaml").read_text(encoding="utf-8")
    assert s.portfolio_start == "2016-01-01" and 2020 in s.portfolio_exclude and 5 <= s.reporting_delay <= 14
    assert s.portfolio_end == str(s.valuation_date) == "2026-01-01" and s.rating == ("amount",)
    assert "portfolio: ../members.csv" in text and "pandemic" in text and "Not section" in text
    assert s.checked is None and "have yet to be reported" in said and "ready" not in said


def test_amounts_that_know_who_died_are_left_out_and_given_settings_are_kept(init):
    spoilt(scheme(1500).drop(columns=["section", "status"]), "pension set to 0 at death")
    said = init("--data", "members.csv", *ON_TABLES, "-p", "reporting_delay", "3")
    s = lt.Study("new/study.yaml").settings
    assert (s.rating, s.reporting_delay, s.portfolio_start, s.portfolio_exclude) == ((), 3, None, ())
    assert "Not amount" in said and "[warning] In members.csv, 100% of the dead" in said


def test_a_category_is_taken_only_if_its_levels_die_differently(init):
    # The same people twice, at rates in the ratio 1.6. Each colour has every person once.
    halves = [scheme(1000, 3, dict.fromkeys(range(2016, 2026), level)) for level in (0.8, 1.28)]
    members = pd.concat([halves[0].assign(plant="North"), halves[1].assign(plant="South")])
    members = members[["sex", "birth", "entry", "exit", "died", "plant"]].assign(
        colour=["Red"] * 500 + ["Blue"] * 1000 + ["Red"] * 500
    )
    spoilt(members)
    assert "Not colour: the deaths at its levels differ no more" in init(
        "--members", "members.csv", *ON_TABLES
    )
    assert lt.Study("new/study.yaml").settings.rating == ("plant",)


def test_bad_rows_and_a_missing_standard_are_refused(init):
    spoilt(scheme(200), "some rows twice")
    assert "set bad_rows: set_aside" in init("--members", "members.csv", *ON_TABLES, status=2)
    assert "-p table FILE" in init("--data", "members.csv", status=2)
    assert not Path("new").exists()


def test_a_book_of_the_living_is_named_as_model_points(init):
    Path("book.csv").write_text("sex,age,amount\nM,70,100\n", encoding="utf-8")
    assert "ready to run" in init("--members", "book.csv", *ON_TABLES, "-p", "valuation_date", "2026-01-01")
    assert list(lt.Study("new/study.yaml").files)[0] == "model_points"


@pytest.mark.slow
def test_records_with_unknown_headings_are_not_taken_for_the_living(init):
    members = (
        scheme(300).drop(columns="died").rename(columns={"entry": "Pension start", "exit": "Notice of death"})
    )
    spoilt(members)
    refusal = init("--members", "members.csv", *ON_TABLES, "-p", "portfolio_end", "2026-01-01", status=2)
    assert "observed since commencing" in refusal and "Pension start" in refusal
    said = init("--members", "members.csv", *ON_TABLES, "-p", "valuation_date", "2026-01-01")
    assert "If 'Notice of death' marks the dead, they are valued as alive" in said


def test_real_records_beside_their_population(init):
    init("--data", str(kit.DATA / "danish_diabetes.csv"), str(kit.DATA / "denmark.csv"), "--sex", "male")
    study = lt.Study("new/study.yaml")
    assert study.files["portfolio"].name == "danish_diabetes.csv" and study.settings.forecast == "blend"
    assert (study.year, study.data.years[-1]) == (2010, 2009)  # the population's data goes on to 2012


def test_a_column_that_names_the_tranche_is_no_rating_factor(init):
    members = scheme(1500).drop(columns=["section", "status"])
    early = np.where(members["died"] == 1, 0.8, 0.3)  # the older tranche is the larger among the dead
    parts = {"Early": early, "Late": 1 - early}
    rows = [members.assign(part=name, amount=members["amount"] * share) for name, share in parts.items()]
    spoilt(pd.concat(rows))
    assert "part:" not in init("--members", "members.csv", *ON_TABLES)
    assert lt.Study("new/study.yaml").settings.rating == ("amount",)


@pytest.mark.parametrize(
    ("last", "step", "living", "end"),
    [
        (2025.45, 0.003, "", (2025, 7, 1)),  # deaths every day, up to the middle of June
        (2025.1, 0.003, "9999-12-31", (2025, 3, 1)),
        (2025.7, 0.1, "", (2026, 1, 1)),  # ten deaths a year, so four months without one are no surprise
        (2025.45, 0.003, "2025-08-31", None),
    ],
)
def test_the_end_is_told_from_the_last_death(last, step, living, end):
    exits = [*days(last - step * np.arange(30)), "2052-03-01", living]
    records = pd.DataFrame(
        {"birth": "1940-05-05", "entry": "2016-01-01", "exit": exits, "died": [1] * 31 + [0]}
    )
    assert likely_end(load_one(records, Options())) == (end and datetime.date(*end))
