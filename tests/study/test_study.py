import re

import pandas as pd
import pytest
import yaml
from pytest import approx

import lcteach as lt
from lcteach import kit
from lcteach.cli import run
from lcteach.show.tables import rounded
from lcteach.study.settings import Settings


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def write(folder, text, encoding="utf-8"):
    (folder / "study.yaml").write_text(text, encoding=encoding)


def test_the_example_runs_only_until_a_study_names_its_own_data(folder):
    assert lt.Study().portfolio is not None
    assert run(["init"]) == 0 and lt.Study().settings == lt.Study(kit.TEMPLATES / "study.yaml").settings
    assert lt.Study().portfolio is not None
    own = lt.Study(deaths=str(kit.DATA / "denmark.csv"), sex="female")
    assert own.portfolio is None and own.data.ages[0] == 0
    write(folder, "title: No portfolio here")
    assert lt.Study().portfolio is None


def test_settings_as_people_type_them(folder):
    (folder / "my data").mkdir()
    (folder / "my data" / "dk.csv").write_bytes((kit.DATA / "denmark.csv").read_bytes())
    text = 'title: No\ndeaths: "my data\\dk.csv"\nsex: Men\n'
    text += "ages: 55-89\ninterest: 2,5 %\nshock_years: [2010-2012]\n"
    write(folder, text, "utf-16")
    study = lt.Study(years="(1980, 2012)")  # as papermill passes a tuple
    assert (study.settings.title, study.interest, study.settings.shock_years) == (
        "No",
        0.025,
        (2010, 2011, 2012),
    )
    assert study.data.deaths.shape == (35, 33) and study.projection.jump_off_year == 2009


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("horizion: 30", "unknown key 'horizion'; the nearest valid key is 'horizon'"),
        ("deaths: absent.csv", "deaths: there is no file .*absent.csv"),
        ("ages: [55, 120]", "120"),
        ("years: [1900, 2000]", "1974"),
        ("ages: 55", "give the first and the last"),
        ("model: M9", "unknown model"),
        ("simulations: 1000000000", "simulations is"),
        ("interest: 4", "write 0.04"),
        ("valuation_date: 01/02/2027", "YYYY-MM-DD"),
        ("format: 2", "format 2"),
    ],
)
def test_bad_settings_stop_the_run_with_one_line(folder, capsys, text, message):
    write(folder, text)
    assert run(["report", "study.yaml"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(message, line) and [path.name for path in folder.iterdir()] == ["study.yaml"]


def test_init_keeps_edited_work_and_hides_solutions_from_students(folder):
    assert run(["init", "course", "--student"]) == 0
    notebooks = sorted((folder / "course" / "notebooks").glob("*.ipynb"))
    assert len(notebooks) == 11  # the tour, nine chapters and the project
    assert not any("SOLUTION" in path.read_text(encoding="utf-8") for path in notebooks)
    notebooks[0].write_text("edited", encoding="utf-8")
    assert run(["init", "course"]) == 0 and notebooks[0].read_text(encoding="utf-8") == "edited"


def test_an_analysts_copy_has_no_lessons(folder):
    assert run(["init", "--analyst"]) == 0
    text = " ".join(path.read_text(encoding="utf-8") for path in (folder / "notebooks").iterdir())
    assert len(list((folder / "notebooks").iterdir())) == 8
    assert "show.value_at_risk(" in text and "Exercise" not in text and '"lesson"' not in text


def test_check_reports_on_a_file(capsys):
    assert run(["check", str(kit.DATA / "denmark.csv"), "--sex", "male"]) == 0
    assert "99+" in capsys.readouterr().out


def test_the_commented_study_and_the_manual_know_the_keys():
    template = (kit.TEMPLATES / "study.yaml").read_text(encoding="utf-8")
    assert set(re.findall(r"(?m)^# ([a-z_]+):", template)) <= set(Settings.model_fields)
    manual = (kit.TEMPLATES.parent / "docs" / "settings.md").read_text(encoding="utf-8")
    assert [key for key in Settings.model_fields if f"`{key}`" not in manual] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("paper", "name"),
    [
        ("kan", "netherlands"),
        ("stmomo", "new_zealand"),
        ("butt-usa", "usa"),
        ("butt-england-wales", "england_wales_males"),
        ("slides", "england_wales_males"),
        ("binomial", "uk_male_pensioners"),
    ],
)
def test_the_papers_studies_are_ready_to_run(folder, shared, paper, name):
    assert run(["init", "--paper", paper]) == 0
    values = yaml.safe_load((folder / "study.yaml").read_text(encoding="utf-8"))
    hmd = shared / "data" / "hmd" / name
    files = {key: str(hmd / values[key]) for key in ("deaths", "exposures") if hmd.is_dir()}
    values |= files or {"deaths": str(shared / "data" / f"{name}.csv"), "exposures": None}
    write(folder, yaml.safe_dump(values))
    study = lt.Study()
    assert study.fit.converged and not study.fit.warnings and 8 < study.annuity(study.projection, 65) < 15


def test_a_book_of_both_sexes(folder):
    book = pd.DataFrame({"sex": ["M", "F", "F"], "age": [70, 70, 30], "amount": [2, 3, 5]})
    book.to_csv("book.csv", index=False)
    write(folder, "model_points: book.csv\nages: [55, 89]")
    liabilities = lt.Liabilities(lt.Study())
    men, women = (
        lt.annuity(lt.project(lt.fit(lt.example("denmark", s).select((55, 89)))), 70, 2013) for s in "MF"
    )
    assert liabilities.valuation().best_estimate == approx(2 * men + 3 * women)
    assert "50.0% of the amounts, are not valued" in liabilities.warnings[0]


@pytest.mark.parametrize("settings", [{"model": "AC"}, {"strategy": "none"}])
def test_a_study_without_a_bootstrap_says_so(settings):
    study = lt.Study(simulations=10, **settings)
    with pytest.warns(lt.FitWarning, match="leave out parameter uncertainty"):
        assert "parameters" not in study.paths.sources


def test_rounding():
    amounts = [rounded(value, "amount") for value in (913_934_935, 47_934.2, 0.70141, 0)]
    assert amounts == ["913.9\xa0million", "47,930", "0.7014", "0"]
    assert [rounded(-1e-9, ".2f"), rounded(-0.1, "+.0%"), rounded(1e-5, "p")] == ["0.00", "−10%", "< 0.001"]


@pytest.mark.parametrize("columns", [{}, {"sex": "male"}])
def test_one_sexs_experience_never_serves_the_other(folder, columns):
    cells = {"year": 2016, "age": range(60, 80), "deaths": 40, "exposure": 1000}
    pd.DataFrame(cells | columns).to_csv("cells.csv", index=False)
    pd.DataFrame({"sex": ["M", "F"], "age": 70, "amount": 1}).to_csv("book.csv", index=False)
    write(folder, "model_points: book.csv\nportfolio: cells.csv\nages: [55, 89]")
    liabilities = lt.Liabilities(lt.Study())
    assert list(liabilities.credibility) == ["male"] and liabilities.study.year == 2017
    assert "female lives are valued at the population's rates" in liabilities.warnings[0]


def test_check_refuses_what_only_the_blends_paths_would(folder):
    with pytest.raises(lt.InputError, match="innovations must be normal"):
        lt.Study(forecast="blend", ages=(60, 89), innovations="resampled").check()


def test_the_end_of_observation_is_asked_for_by_its_key(folder, capsys):
    (folder / "records.csv").write_text("birth,entry,exit,died\n1940.5,2000.5,,0\n", encoding="utf-8")
    with pytest.raises(lt.InputError, match="or portfolio_end"):
        _ = lt.Study(portfolio="records.csv").portfolio
    assert run(["check", "records.csv"]) == 2 and "or portfolio_end" in capsys.readouterr().err
    assert run(["check", "records.csv", "-p", "portfolio_end", "2003"]) == 0
    assert "Observation ends at 2003.000" in capsys.readouterr().out
