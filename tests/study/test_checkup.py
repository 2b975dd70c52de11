"""`lcteach check` on members: the findings, the value beside them, and the list of rows in doubt."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from spoilt_schemes import HABITS, STUDY, scheme

# At no interest, 1 a year in arrears is worth 0.8 + 0.4 at 98.
Q = "age,qx\n98,0.2\n99,0.5\n100,1\n"
BOOK = "id,sex,age,amount\n001,M,98,100\n002,M,98,-5\n=1+1,M,old,50\n"
END = ("-p", "portfolio_end", "2026-01-01")


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def listed(name="rows.csv"):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))[1:]


@pytest.fixture
def check(command):
    write("q.csv", Q)
    write("book.csv", BOOK)
    keys = {"table": "q.csv", "model_points": "book.csv", "valuation_date": "2026-01-01", "interest": 0}
    write("study.yaml", json.dumps(keys | {"sex": "male"}))
    return lambda *arguments, **status: command("check", *arguments, **status)


def test_the_value_what_it_lacks_and_the_open_warnings(check):
    write("book.csv", "id,sex,age,amount\n1,M,98,1000\n2,M,old,50\n")
    aside = ("study.yaml", "-p", "bad_rows", "set_aside")
    said = check(*aside)
    assert "at 1 January 2026 is 1,200" in said and "rows set aside, whose likely worth is +60" in said
    assert "1 warning to look into" in said.splitlines()[-1] and "ready" not in said and "--rows" in said
    said = check(*aside, "-p", "checked", "{set_aside: Died in 1990}")
    assert "Reason: Died in 1990" in said and "+60" in said and said.endswith("ready to run.\n")


@pytest.mark.parametrize("given", ["study.yaml", "book.csv"])
def test_rows_are_listed_whether_refused_or_set_aside(check, given):
    assert "--rows FILE.csv" in check(given, status=2)
    for rule, status in {"refuse": 2, "set_aside": 0}.items():
        assert "Listed 2 rows" in check(given, "--rows", "rows.csv", "-p", "bad_rows", rule, status=status)
        first, second = listed()
        assert first[:3] == ["book.csv", "3", "'002"] and "negative" in first[3].lower()
        assert second[:3] == ["book.csv", "4", "'=1+1"] and "is not a number" in second[3]


def test_a_leading_zero_far_down_a_column_of_numbers_is_kept(check):
    write("book.csv", "id,age,amount\n" + "".join(f"{n},98,{n}\n" for n in range(100, 400)) + "007,98,-1\n")
    check("book.csv", "--rows", "rows.csv", status=2)
    assert [line[1:3] for line in listed()] == [["302", "'007"]]


def test_the_bad_rows_of_both_files_are_in_one_list(check):
    write("past.csv", "id,birth,entry,exit,died\nA,1926,2024,2025,1\nB,1926,2024,2023,0\n")
    check("study.yaml", "-p", "portfolio", "past.csv", "--rows", "rows.csv", status=2)
    assert [line[:2] for line in listed()] == [["past.csv", "3"], ["book.csv", "3"], ["book.csv", "4"]]


def test_the_living_are_not_listed_for_want_of_an_end(check):
    write("past.csv", "id,birth,entry,exit,died\nA,1926,2024,2025,1\nB,1926,2024,,0\n")
    assert "--rows" not in check("past.csv", status=2)
    assert "No list" in check("past.csv", "--rows", "rows.csv", status=2) and not Path("rows.csv").exists()


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ("book.csv", "one of the input files"),
        ("report/../q.csv", "one of the input files"),
        ("report/inputs/rows.csv", "is a report folder"),
        ("notes.csv", "not an earlier list"),
        ("rows.xlsx", "ends in .csv"),
    ],
)
def test_the_list_goes_over_no_file_and_into_no_report(check, place, cause):
    Path("report/inputs").mkdir(parents=True)
    for name in ("report/manifest.json", "report/results.json", "notes.csv"):
        write(name, "{}")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    assert cause in check("study.yaml", "--rows", place, status=2)
    assert before == {path: path.read_bytes() for path in Path().rglob("*.*")}


def test_a_file_alone_and_its_study_find_the_same(check):
    members, rng = scheme(2000), np.random.default_rng(0)
    for habit in ("true joining dates", "a pension of 9,999,999.99"):
        members = HABITS[habit].spoil(members, rng)
    members.to_csv("members.csv", index=False)
    write("study.yaml", json.dumps(STUDY | {"portfolio": "members.csv"}, default=str))
    (row,) = members.index[members["amount"] == 9_999_999.99]
    alone = ("members.csv", *END, "-p", "rating", "amount, section", "-p", "amount_growth", "2%")
    for given in (alone, ["study.yaml"]):
        said = check(*given, "--rows", "rows.csv")
        assert said.count("Set portfolio_start: 2016-01-01") == 1 and "2 warnings" in said
        assert [line[:3] for line in listed()] == [["members.csv", str(row + 2), members["id"][row]]]
        assert "is 1 warning" in check(*given, "-p", "portfolio_start", "2016-01-01")


def test_a_setting_that_needs_a_study_says_so(check):
    said = check("book.csv", "-p", "bad_rows", "set_aside", "-p", "interest", "3%")
    assert "without a study, interest had no effect" in said
