"""What a report says of the members' data: its figures, its one list of warnings, and what it withholds."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from spoilt_schemes import HABITS, STUDY, changed, one_amount, scheme, valued

import lcteach as lt
from lcteach import show
from lcteach.cli import run
from lcteach.report.contents import _warnings
from lcteach.show import outputs
from lcteach.show.sections import cautions
from lcteach.study.headlines import figures_by_rating_level


@pytest.fixture(autouse=True)
def undrawn(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(outputs, "picture", lambda drawing, kind: b"")


def chapter(liabilities):
    sexes = show.by_sex(liabilities.study).where(lambda one: one.portfolio)
    chosen = sexes.map(lambda one: one.credibility())
    seen = chosen.map(lambda one: one.experience)
    show.deaths_through_time(liabilities)
    show.survival_curves(sexes, seen)
    show.experience_by_status(liabilities)
    show.largest_pensions(liabilities)
    show.experience(sexes, seen)
    show.table_tests(sexes, chosen)
    show.rating_factors(sexes, chosen)


def spoilt(habit, lives=2000):
    return HABITS[habit].spoil(scheme(lives, 1), np.random.default_rng(0))


def test_a_clean_scheme_has_no_warning(tmp_path, capsys):
    chapter(valued(tmp_path, scheme(2000, 1)))
    words = capsys.readouterr().out
    assert "Warning" not in words and "left out" not in words
    assert "The experience runs from 1 January 2016 to 1 January 2026." in words


def test_a_fault_is_warned_of_once_and_by_its_cause(tmp_path, capsys):
    chapter(valued(tmp_path, spoilt("a year's deaths lost"), rating="amount"))
    (warning,) = re.findall("Warning: .*", capsys.readouterr().out)
    assert "portfolio_exclude: [2022]" in warning


def test_a_rating_that_knows_who_died_shows_no_worth(tmp_path, capsys):
    sexes = show.by_sex(valued(tmp_path, spoilt("pension overwritten by the widow's"), rating="amount").study)
    show.rating_factors(sexes, sexes.map(lambda one: one.credibility()))
    assert "total proves nothing" in (words := capsys.readouterr().out) and "its worth" not in words


def test_a_portfolio_in_cells_of_one_sex(tmp_path, capsys):
    cells = pd.MultiIndex.from_product([range(65, 85), range(2020, 2026)], names=["age", "year"]).to_frame()
    cells.assign(deaths=(cells["age"] - 60) // 2, exposure=200).to_csv("cells.csv", index=False)
    study = lt.Study(
        table=STUDY["table"]["male"], sex="male", portfolio="cells.csv", valuation_date="2026-01-01"
    )
    chapter(lt.Liabilities(study))
    words = capsys.readouterr().out
    assert "from 1 January 2020 to 1 January 2026" in words and "chance of living from 65 to 85" in words
    assert "status is left out" in words and "largest pensions is left out" in words


def test_the_summary_keeps_the_books_order_and_puts_the_data_first(tmp_path):
    study = valued(tmp_path, scheme(100, 1), rating=[]).study
    blocks = [
        {"text": "unsized"},
        {"text": "large", "size": -0.2},
        {"text": "method", "size": 0.05, "position": 2},
        {"text": "symptom", "size": 0.3, "position": 1, "of_the_data": True},
        {"text": "cause", "size": 0.01, "position": 0, "of_the_data": True},
        {"text": "small", "size": 0.02},
    ]
    assert _warnings(study, blocks * 2, True) == ["cause", "symptom", "large", "method", "small", "unsized"]


def test_one_members_value_is_given_only_roughly(tmp_path):
    members = spoilt("a pension of 9,999,999.99", 600)
    members = changed(members, members.index == members.index[members["died"] == 0][0], birth="unknown")
    liabilities = valued(tmp_path, members, bad_rows="set_aside", rating=[])
    large, aside = (one.text for one in cautions.listed(liabilities)[:2])
    assert re.search(r"Those rows hold about \d\d% of the best estimate\.$", large)
    assert aside.endswith("by under 1%.") and cautions.left_out_words(liabilities).endswith("by under 1%.")
    assert cautions.disclosable_left_out(liabilities) == {}


def test_no_band_is_named_by_one_members_pension(tmp_path):
    members = one_amount(lambda amounts: 12_345_678)(scheme(600, 1), np.random.default_rng(0))
    study = valued(tmp_path, members, rating="amount").study
    assert study.portfolio.groups.bands.limits[-1] > 1e6
    for one in show.by_sex(study).values():
        names = figures_by_rating_level(one, one.credibility()).loc["amount"].index
        assert names[-1].startswith("from ") and not any(",000,000" in name for name in names)


@pytest.mark.slow
@pytest.mark.parametrize("only", ["06", "06,07"])
def test_a_report_of_a_spoilt_scheme(tmp_path, only):
    members = HABITS["deaths reported late"].spoil(spoilt("a year's deaths lost"), np.random.default_rng(0))
    living = members.index[members["died"] == 0]
    members = changed(members, members.index.isin(living[:17]), birth="unknown")
    members = changed(members, members.index.isin(living[20:22]), section="Chairman")
    members.to_csv("members.csv", index=False)
    settings = {"portfolio": "members.csv", "bad_rows": "set_aside", "reporting_delay": 9, "simulations": 20}
    settings |= {"checked": {"unreported_deaths": "Agreed with the <b>trustees</b>"}, "exact_ages": False}
    (tmp_path / "study.yaml").write_text(json.dumps(STUDY | settings, default=str), encoding="utf-8")
    assert run(["report", "--only", only]) == 0
    folder, wanted = tmp_path / "report", [doubt.text for doubt in lt.Liabilities(lt.Study()).doubts]
    said = json.loads((folder / "results.json").read_text(encoding="utf-8"))["warnings"]
    assert [text for words in said for text in wanted if words.startswith(text)] == wanted
    assert len(wanted) == 3 and said[0].startswith(wanted[0])
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "Agreed with the &lt;b&gt;trustees" in page and "from 1 January 2016 to 1 April 2025" in page
    assert ("does not allow for rows set aside" in page) == (only == "06,07")
    for path in folder.rglob("*"):
        if path.suffix in (".json", ".html", ".ipynb", ".csv", ".yaml"):
            assert not re.search(r"Chairman|\bM00\d{4}\b", path.read_text(encoding="utf-8")), path
