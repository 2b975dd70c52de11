"""The analysis of change, and the sensitivities."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import contents, html_of, last_time, read_json, walk
from pytest import approx

import lcteach as lt
from lcteach import InputError, kit, show
from lcteach.cli import run
from lcteach.study.change import disclosable
from lcteach.study.in_brief import brief_of, last_times

ORDER = ["version", "time", "book", "population data", "experience", "assumptions", "interest"]
Q = "age,qx\n98,0.2\n99,0.5\n100,1\n"
TABLE = {"table": "q.csv", "model_points": "book.csv", "valuation_date": "2025-01-01", "interest": 0.25}
DANISH = {"deaths": "example:denmark", "sex": "male", "ages": "60-89", "years": "1980-2005"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("q.csv", Q)
    write("book.csv", "age,amount\n98,100\n")


def write(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)


def test_every_step_by_hand(tmp_path):
    last_time(tmp_path, **TABLE)
    write("new.csv", "age,amount\n99,100\n")
    change = walk(
        **TABLE
        | {"model_points": "new.csv", "valuation_date": "2026-01-01"}
        | {"table_multiplier": 0.8, "interest": 0}
    )
    # Last time: 80 due in a year and 40 in two, at 25%. He survived, so now 50 is due where 40 was expected.
    assert (change.opening, change.closing) == approx((64 + 25.6, 60))
    expected = dict.fromkeys(ORDER, 0) | {"time": 32 - 89.6, "book": 8, "assumptions": 8, "interest": 12}
    assert list(change.steps.index) == ORDER and change.steps.to_dict() == approx(expected)
    assert change.time.to_list() == approx([0.25 * 89.6, -80])


def test_last_times_assumption_stands_beside_this_times(tmp_path):
    write("q.csv", "age,qx\n" + "".join(f"{age},0.1\n" for age in range(40, 120)) + "120,1\n")
    write("book.csv", "age,amount\n" + "".join(f"{age},100\n" for age in range(65, 75)))
    last_time(tmp_path, **TABLE)
    now = lt.Liabilities(lt.Study(previous="old", table_multiplier=0.8, **TABLE))
    assert brief_of(now).by_sex.iloc[0, 0] == approx(0.8, abs=1e-3)
    percentage, expectancy = last_times(now).by_sex.iloc[0, :2]
    assert (percentage, expectancy) == approx((1, 0.5 + 9 * (1 - 0.9**55)), abs=1e-3)


def test_time_passes_a_payment_in_arrears_but_not_in_advance(tmp_path):
    keys = TABLE | {"timing": "advance", "exact_ages": True, "valuation_date": "2023-12-31"}
    last_time(tmp_path, **keys)
    change = walk(**keys | {"valuation_date": "2024-12-31"})
    assert change.opening + change.steps["time"] == approx(80 + 32)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "step"),
    [
        ({}, None),
        ({"interest": 0.03}, "interest"),
        ({"model": "M5"}, "assumptions"),
        ({"years": "1985-2005"}, "assumptions"),
        ({"years": "1980-2008", "shock_years": [2007]}, "population data"),
        ({"credibility": "limited_fluctuation"}, "experience"),
        ({"escalation": 0.02}, "assumptions"),
    ],
)
def test_a_step_that_did_not_change_is_zero(tmp_path, changes, step):
    keys = DANISH | {"portfolio": "example:danish_diabetes"}
    last_time(tmp_path, **keys)
    steps = walk(**keys | changes).steps
    assert list(steps.index[steps != 0]) == [step] * bool(step)


def test_a_missing_input_merges_only_the_steps_that_need_it(tmp_path):
    last_time(tmp_path, **TABLE)
    shutil.move("book.csv", "kept.csv")
    write("book.csv", "age,amount\n99,100\n")
    now = TABLE | {"valuation_date": "2026-01-01", "interest": 0}
    change = walk(**now)
    assert change.steps[change.steps != 0].to_dict() == approx(
        {"version, time and book": 40 - 89.6, "interest": 10}
    )
    assert "book.csv was not copied" in change.merged[0]
    assert walk(**now, previous_inputs={"model_points": "kept.csv"}).steps["book"] == approx(8)
    with pytest.raises(InputError, match="is not the model_points that was used"):
        walk(**now, previous_inputs={"model_points": "book.csv"})


def test_last_times_python_runs_only_if_allowed_and_only_as_recorded(tmp_path):
    write(
        "own.py",
        "def more(data):\n    open('ran', 'w').close()\n    data.deaths.loc[:, :] *= 1.1\n    return data",
    )
    last_time(tmp_path, **DANISH, prepare="own.py:more")
    (tmp_path / "ran").unlink()
    assert "previous_python" in walk(**DANISH).merged[0] and not (tmp_path / "ran").exists()
    assert walk(**DANISH, previous_python=True).steps["population data"] > 0
    write("old/inputs/code/own.py", "raise SystemExit")
    with pytest.raises(InputError, match="own.py is missing, or has changed"):
        walk(**DANISH, previous_python=True)


@pytest.mark.slow
def test_from_the_released_folder(shared):
    shutil.copytree(shared / "released" / "report-92c978d", "old")
    change = walk(interest=0.03)
    assert change.steps["interest"] == approx(change.closing - 913_934_935.4) and change.steps["version"] == 0
    assert "time and book" in walk(years="1974-2009").steps
    write("old/report.html", "edited")
    assert run(["report", "-p", "previous", "old"]) == 2


@pytest.mark.slow
def test_a_years_reports_hold_no_member_and_verify_alone(command, tmp_path):
    members = pd.read_csv(kit.DATA / "danish_diabetes.csv").query("sex == 'male'").head(1500)
    members.insert(0, "id", [f"SECRET{i}" for i in range(len(members))])
    members.to_csv("now.csv", index=False)
    earlier = members[members["entry"] < 2008]
    earlier.assign(
        died=earlier["died"] * (earlier["exit"] < 2008), exit=earlier["exit"].clip(upper=2008)
    ).to_csv("then.csv", index=False)
    keys = DANISH | {"candidates": ["LC"], "simulations": 20, "years": "1980-2007", "portfolio": "then.csv"}
    write("study.yaml", json.dumps(keys))
    command("report", "--only", "7", "--out", "old")
    write("study.yaml", json.dumps(keys | {"years": "1980-2009", "portfolio": "now.csv", "previous": "old"}))
    assert "would be lost" in command("report", "--out", "old", status=2)
    command("report", "--only", "7,90")
    found, text = read_json(tmp_path / "report" / "results.json"), html_of(tmp_path / "report").get_text()
    change, before = found["change"], read_json(tmp_path / "old" / "results.json")["capital"]
    assert sum(change["steps"].values()) == approx(
        found["capital"]["best_estimate"] - before["best_estimate"]
    )
    assert change["capital"]["Capital (SCR)"]["change"] == approx(found["capital"]["scr"] - before["scr"])
    assert set(change["differences"]) == {"years", "valuation_date", "portfolio (file)"}
    seen = change["deaths_since"]["Population male"]
    assert seen["actual"] == lt.example("denmark", "male").deaths.loc[60:89, 2008:2009].sum().sum()
    assert (
        seen["lower"] < 1 < seen["upper"]
        and "Figure 8.1" in text
        and "Since the valuation of 1 January 2008" in text
    )
    assert not any(b"SECRET" in content for content in contents(tmp_path / "report").values())
    shutil.rmtree("old")
    assert "as recorded" in command("verify", "report")


@pytest.mark.slow
def test_each_sensitivity_is_the_value_of_that_study():
    keys = DANISH | {"portfolio": "example:danish_diabetes", "candidates": ["M6"]}
    values, refused = lt.sensitivities(lt.Liabilities(lt.Study(**keys)))
    studies = {
        ("Forecast", "The blend"): {"forecast": "blend"},
        ("Forecast", "M6 alone"): {"model": "M6", "clip_cohorts": 3},
        ("Window", "From 1986 only"): {"years": "1986-2005"},
        ("Long-term rate", "2.0% a year"): {"long_term_rate": 0.02},
        ("Closure", "Topping out"): {"closure": "butt"},
        ("Interest", "1 point lower"): {"interest": 0.03},
    }
    for label, changes in studies.items():
        assert values[label] == approx(lt.Liabilities(lt.Study(**keys | changes)).valuation().best_estimate)
    assert not refused


def test_a_tables_sensitivities_by_hand():
    values = lt.sensitivities(lt.Liabilities(lt.Study(**TABLE)))[0]
    assert values["Experience factor", "Death rates 10% lower"] == approx(80 * 0.8**0.9 + 64 * 0.4**0.9)


def test_lives_valued_for_the_first_time_are_a_change_in_the_book(tmp_path):
    write("book.csv", "age,amount\n50,100\n70,100\n")
    last_time(tmp_path, **DANISH, model_points="book.csv")
    steps = walk(**DANISH, model_points="book.csv", younger_lives="extend").steps
    assert list(steps.index[steps != 0]) == ["book"]


def test_the_populations_deaths_are_tested_without_last_times_book(tmp_path, capsys):
    write("book.csv", "age,amount\n70,100\n")
    last_time(tmp_path, **DANISH, model_points="book.csv")
    write("book.csv", "age,amount\n71,100\n")
    show.deaths_since(walk(**DANISH | {"years": "1980-2006"}, model_points="book.csv"))
    assert "Deaths since" in capsys.readouterr().out


def curve(name, factors):
    write(name, "term,rate\n" + "".join(f"{t},{v ** (-1 / t) - 1}\n" for t, v in enumerate(factors, 1)))
    return name


LATER = {"valuation_date": "2026-01-01", "model_points": "new.csv"}


def test_the_old_curve_unwinds_at_its_forward_rates(tmp_path):
    last_time(tmp_path, **TABLE, yield_curve=curve("then.csv", [0.99, 0.9]))
    write("new.csv", "age,amount\n99,80\n")  # just the survivors expected
    change = walk(**TABLE | LATER, yield_curve=curve("now.csv", [0.9 / 0.99]))
    expected = dict.fromkeys(ORDER, 0) | {"time": change.opening * (1 / 0.99 - 1) - 80}
    assert change.steps.to_dict() == approx(expected, abs=1e-9)


def test_inflation_and_expenses_that_go_as_expected_move_nothing(tmp_path):
    linked = TABLE | {"escalation": "index", "timing": "advance"}
    last_time(tmp_path, **linked, inflation=curve("then.csv", [1 / 1.1, 1 / 1.12]), expenses=10)
    write("new.csv", "age,amount,lives\n99,110,0.8\n")
    change = walk(**linked | LATER, inflation=curve("now.csv", [1.1 / 1.12]), expenses=11)
    assert change.steps.drop("time").abs().max() < 1e-9
    assert change.steps["time"] == approx((change.opening - 110) * 1.25 - change.opening)


@pytest.mark.parametrize("key", [{"escalation": 0.05}, {"proportion_married": 0.5}, {"spouse_age_gap": 1}])
def test_what_the_study_assumes_of_the_book_is_an_assumption(tmp_path, key):
    write("book.csv", "age,amount\n99,100\n")
    couple = TABLE | {"spouse_share": 0.5, "spouse_age_gap": 0}
    last_time(tmp_path, **couple, timing="advance")
    steps = walk(**couple | key, timing="advance").steps
    assert list(steps.index[steps != 0]) == ["assumptions"]


def test_in_advance_the_years_death_claims_belong_to_time(tmp_path):
    write("book.csv", "age,amount,product,term\n98,100,term,2\n")
    write("new.csv", "age,amount,product,term\n99,80,term,1\n")
    last_time(tmp_path, **TABLE, timing="advance")
    steps = walk(**TABLE | LATER, timing="advance").steps
    assert (steps["time"], steps["book"]) == approx((32 - 16 - 25.6, 0))


@pytest.mark.parametrize("marked", [True, False])
def test_the_books_step_member_by_member(tmp_path, marked):
    write("book.csv", "id,age,amount\n007,98,100\nB,98,200\nC,98,400\n")
    last_time(tmp_path, **TABLE, escalation=0.1)
    death = "B,99,200,dead\n" if marked else ""
    write("new.csv", f"id,age,amount,status\n7,99,120,retired\n{death}D,99,50,retired\nE,99,30,widow\n")
    change = walk(**TABLE | LATER, escalation=0.1)
    # Each 1 a year at 99 is worth 0.4. A fifth of 770 was expected to die; 220 did, and left a widow 30.
    expected = {"deaths against those expected": 154 - 220 + 30, "new members": 50, "other leavers": -440}
    if not marked:
        expected = {"all leavers against the deaths expected": 154 - 660 + 30, "new members": 50}
    assert (change.movements / 0.4).to_dict() == approx(expected | {"changed benefits": 10})
    assert change.movements.sum() == approx(change.steps["book"])


def test_records_give_a_mortality_profit(tmp_path, capsys):
    head, born = "id,birth,entry,exit,died,amount\n", "1927-01-01,2024-01-01"
    write(
        "then.csv", f"{head}1,{born},2025-01-01,0,100\n2,{born},2025-01-01,0,300\n3,{born},2024-06-01,1,5\n"
    )
    write("now.csv", f"{head}1,{born},2026-01-01,0,100\n2,{born},2025-06-01,1,300\n3,{born},2024-06-01,1,5\n")
    write("q.csv", Q.replace("98,", "97,0.1\n98,"))
    keys = TABLE | {"model_points": None, "credibility": "limited_fluctuation", "credibility_standard": 1e30}
    last_time(tmp_path, **keys, portfolio="then.csv")
    change = walk(**keys | {"valuation_date": "2026-01-01"}, portfolio="now.csv")
    assert change.movements.tolist() == approx([0.4 * (80 - 300), 0, 0, 0], abs=1e-9)
    show.change(change)
    assert "there is a profit of 88" in capsys.readouterr().out


def test_a_widow_under_the_members_identifier_and_books_that_cannot_be_followed(tmp_path):
    write("book.csv", "id,age,amount\n1,98,100\n2,98,200\n")
    last_time(tmp_path, **TABLE)
    write("new.csv", "id,age,amount,status\n1,99,100,retired\n2,99,200,dead\n2,99,30,widow\n")
    assert walk(**TABLE | LATER).movements.tolist() == approx([0.4 * (60 - 200 + 30), 0, 0, 0], abs=1e-9)
    assert walk(**TABLE | LATER | {"valuation_date": "2025-10-01"}).movements is None
    write("new.csv", "id,age,amount\nA1,99,100\nA2,99,200\n")
    assert walk(**TABLE | LATER).movements is None


RECORDS = "id,sex,birth,entry,exit,status,amount\n"
UNWEIGHTED = TABLE | {
    "model_points": None,
    "credibility": "limited_fluctuation",
    "credibility_standard": 1e30,
}


def a_year_of_records(tmp_path, then, now, **settings):
    """The walk through 2025. A row is its id, sex, entry, exit, status and amount; all were born in 1927."""
    write("q.csv", Q.replace("98,", "97,0.1\n98,"))
    for name, rows in {"then.csv": then, "now.csv": now}.items():
        cells = [row.split(",") for row in rows]
        write(name, RECORDS + "".join(",".join([*row[:2], "1927-01-01", *row[2:]]) + "\n" for row in cells))
    keys = UNWEIGHTED | settings
    last_time(tmp_path, **keys, portfolio="then.csv", portfolio_end="2025-01-01")
    return walk(**keys | {"valuation_date": "2026-01-01"}, portfolio="now.csv", portfolio_end="2026-01-01")


def alive(name, amount=100, sex="M", entry="2024-01-01"):
    return f"{name},{sex},{entry},,pensioner,{amount}"


def gone(name, day, status="dead", amount=100):
    return f"{name},M,2024-01-01,{day},{status},{amount}"


@pytest.mark.parametrize("late", [1, 5])
def test_late_reported_deaths_are_a_step_and_people_are_counted(tmp_path, capsys, late):
    lates = [f"L{n}" for n in range(late)]
    tranches = [alive("A", 30), alive("A", 70)]
    then = [*tranches, *map(alive, ["B", "C", "D", *lates])]
    now = [
        *tranches,
        gone("B", "2025-06-01"),
        gone("C", "2025-03-01", "left"),
        alive("E", 50, entry="2025-05-01"),
    ]
    change = a_year_of_records(tmp_path, then, now + [gone(name, "2024-12-01") for name in lates])
    # Each 1 a year at 99 is worth 0.4. Four fifths of each late death's 100 was expected to be in force.
    assert list(change.steps.index[1:4]) == ["time", "late-reported deaths", "book"]
    assert change.steps["late-reported deaths"] == approx(-0.4 * 80 * late)
    # Of the 400 that was truly in force, a fifth was expected to die. C left, and D vanished.
    assert (change.movements / 0.4).tolist() == approx([80 - 100, 50, -200, 0], abs=1e-9)
    assert change.members.to_dict() == {
        "opening": 4 + late,
        "deaths": -1,
        "late-reported deaths": -late,
        "leavers": -1,
        "new members": 1,
        "gone, unexplained": -1,
        "added, unexplained": 0,
        "closing": 2,
    }
    # A report gives the value of no fewer than five people, but its steps still add up.
    shown = disclosable(change)
    assert ("late-reported deaths" in shown.steps) == (late == 5) and "new members" not in shown.movements
    assert (shown.steps.sum(), shown.movements.sum()) == approx((change.steps.sum(), shown.steps["book"]))
    show.change(change)
    said = capsys.readouterr().out
    assert "does not reconcile: 1 is gone since last time" in said
    assert ("had died before" in said) == (late == 5)


def test_row_numbers_are_not_taken_for_people(tmp_path, capsys):
    sexes = "MFMFMF"
    then = [alive(n, 100 + n, sex) for n, sex in enumerate(sexes)]
    # The first member died, and went to the foot of the file.
    now = [alive(n, 101 + n, sex) for n, sex in enumerate(sexes[1:])] + [gone(5, "2025-06-01")]
    change = a_year_of_records(tmp_path, then, now, sex="male")
    assert change.movements is None and "6 now have another birth or sex" in change.warnings[0]
    assert change.members.tolist() == [6, -1, 0, 0, 0, 0, 0, 5]  # from the dates alone
    show.change(change)
    assert "number the rows" in (said := capsys.readouterr().out) and "profit of" not in said


def test_a_corrected_sex_and_a_row_set_aside_are_not_deaths_or_leavers(tmp_path):
    others = [*map(alive, "CD"), alive("E", sex="F"), gone("Z", "2024-06-01")]
    then, now = [alive("A"), alive("B"), *others], [alive("A", sex="F"), alive("B", -1), *others]
    change = a_year_of_records(tmp_path, then, now, sex="total", bad_rows="set_aside")
    expected = {"deaths against those expected": 100, "rows set aside": -100, "changed births or sexes": 0}
    assert (change.movements / 0.4).to_dict() == approx(dict.fromkeys(change.movements.index, 0) | expected)
    assert change.members.tolist() == [5, 0, 0, 0, 0, -1, -1, 1, 4] and "1 of the" in change.warnings[0]


def test_deaths_that_the_old_forecast_did_not_allow(tmp_path, capsys):
    data = lt.example("denmark", "male").select((60, 89), (1980, 2007))
    last_time(tmp_path, **DANISH)
    for multiple, verdict in ((1, "were within the forecast's range"), (0.7, "Look for late reports")):
        deaths = data.deaths * np.where(data.years > 2005, multiple, 1)
        pd.DataFrame({"deaths": deaths.stack(), "exposure": data.exposure.stack()}).to_csv("new.csv")
        show.deaths_since(walk(deaths="new.csv", sex="male"))
        assert verdict in capsys.readouterr().out
