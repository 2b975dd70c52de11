"""What a member's file means: each column, status and date."""

import json

import pandas as pd
import pytest
from helpers import BASIS, DEATH, LIBRARY, MEN, RECORDS, WOMEN, annuity_on
from pytest import approx

import lcteach as lt
from lcteach import FitWarning, InputError


def test_the_reference_books(shared, tmp_path, monkeypatch):
    """Their values come from a separate program of plain loops."""
    monkeypatch.chdir(tmp_path)
    cases = [
        json.loads(line) for line in (shared / "reference" / "books.jsonl").read_text("utf-8").splitlines()
    ]
    for case in cases:
        for name, text in case["files"].items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        valuation = lt.Liabilities(lt.Study(**BASIS | case["settings"])).valuation()
        assert valuation.best_estimate == approx(case["best_estimate"], rel=1e-6), case["name"]
        assert valuation.stresses.get("expense", 0) == approx(case.get("expense_stress", 0), rel=1e-4)
    assert len(cases) == 10


@pytest.mark.parametrize("heading", ["policy_count", "no_of_policies", "Headcount"])
def test_a_count_by_its_usual_names(book, heading):
    found = book(f"age,sex,amount,{heading}", "70,M,1000,40")
    assert found.best_estimate == approx(40_000 * annuity_on(MEN, 70)) and found.warnings == []


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("Amount (weekly)", 52),
        ("amount (pm)", 12),
        ("Pension (£ per month)", 12),
        ("pension (4-weekly)", 13),
        ("amount [half-yearly]", 2),
        ("Amount (EUR p.a.)", 1),
        ("Annual pension (paid monthly)", 1),
        ("amount (at 31.12.2025)", 1),
    ],
)
def test_an_amount_is_for_the_period_in_its_heading(book, heading, times):
    points = book(f"age,sex,{heading}", "70,M,100")
    records = book(
        RECORDS.replace("amount", heading), "1,M,1956-01-01,2020-01-01,2026-01-01,alive,100", DEATH
    )
    for found in (points, records):
        assert found.best_estimate == approx(times * 100 * annuity_on(MEN, 70)) and found.warnings == []


@pytest.mark.parametrize("heading", ["amount (k)", "amount (mnd)"])
def test_a_unit_that_is_not_understood_is_a_warning(book, heading):
    assert "taken as a year's amount" in book(f"age,sex,{heading}", "70,M,100").warnings[0]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Anzahl", "40"), ("deferred until", "75"), ("joined", "2001-03-04"), ("section", "staff")],
)
def test_every_column_that_could_matter_is_accounted_for(book, heading, cell):
    extra, cells = f",Surname,Post code,empty,{heading}", f",Smith,AB1 2CD,,{cell}"
    records = [RECORDS + extra, f"1,M,1956-01-01,2020-01-01,2026-01-01,alive,100{cells}", DEATH + cells]
    for lines in ([f"policy no,age,sex,amount{extra}", f"1,70,M,100{cells}"], records):
        (warning,) = book(*lines).warnings
        assert f"book.csv, '{heading}' may be" in warning and "unused_columns" in warning
        assert book(*lines, unused_columns=[heading.upper()]).warnings == []


def test_free_text_needs_no_warning_and_a_mapped_column_none(book):
    rows = [f"70,M,100,remark {chr(65 + i)},2" for i in range(26)]
    found = book("age,sex,amount,remark,Anzahl", *rows, model_point_columns={"lives": "Anzahl"})
    assert found.warnings == [] and found.best_estimate == approx(5200 * annuity_on(MEN, 70))
    frame = pd.DataFrame({"age": [70], "amount": [1], "weight": [2]})
    with pytest.warns(FitWarning, match="'weight' may be"):
        lt.value_book(MEN, frame, 2026)
    assert lt.read_model_points(frame, unused_columns="weight").attrs["warnings"] == ()


@pytest.mark.parametrize(
    ("status", "commenced", "deferment"),
    [
        ("retired", "", 0),
        ("Widower", "", 0),
        ("P", "", 0),
        ("", "2024-06-30", 0),
        ("deferred pensioner", "", 7),
        ("", "2029-01-01", 3),
    ],
)
def test_status_and_commencement_mean_the_same_in_points_and_records(book, status, commenced, deferment):
    settings = {"retirement_age": 65, "status_codes": {"P": "pensioner"}}
    points = book("age,sex,amount,status,commenced", f"58,M,100,{status},{commenced}", **settings)
    records = book(
        "sex,birth,entry,exit,died,amount,status,commenced",
        f"M,1968-01-01,2020-01-01,2026-01-01,0,100,{status},{commenced}",
        "M,1940-01-01,2020-01-01,2024-01-01,1,100,,",
        **settings,
    )
    for found in (points, records):
        assert (
            found.best_estimate == approx(100 * annuity_on(MEN, 58, deferment=deferment))
            and found.warnings == []
        )


def test_a_status_that_cannot_be_valued_is_never_guessed(book):
    with pytest.raises(InputError, match="deferred to no known age, or to one past 100"):
        book("age,sex,amount,status", "58,M,100,deferred")
    assert "'status' is not understood in 1 rows" in book("age,sex,amount,status", "58,M,1,X").warnings[0]
    found = book("age,sex,amount,status", "70,M,100,pensioner", "80,M,100,deceased")
    assert found.best_estimate == approx(100 * annuity_on(MEN, 70))
    with pytest.raises(InputError, match="status is dead, but no death is recorded in row 2"):
        book("sex,birth,entry,exit,died,status", "M,1950-01-01,2020-01-01,2026-01-01,0,dead")


def test_a_guarantee_runs_from_commencement(book):
    lines = ["age,sex,amount,commenced,nra", "67,M,1,2023-07-01,", "85,M,1,2006-01-01,", "60,M,1,,65"]
    found = book(*lines, guarantee=5, guarantee_from="commencement", frequency=12)
    left = [(67, {"guarantee": 2.5}), (85, {}), (60, {"guarantee": 5, "deferment": 5})]
    assert found.best_estimate == approx(
        sum(annuity_on(MEN, age, frequency=12, **terms) for age, terms in left)
    )
    with pytest.raises(InputError, match="no date in `commenced`"):
        book("age,sex,amount", "67,M,1", guarantee=5, guarantee_from="commencement")


def test_a_birthday_on_the_valuation_date_counts(book):
    for exact in (True, False):
        found = book("birth,sex,amount", "1960-12-31,M,1", valuation_date="2025-12-31", exact_ages=exact)
        assert found.book["age"].tolist() == [65]
    births = ["1960-02-29,M,1", "1960-03-01,M,1", "1961-03-01,M,1"]
    for day, ages in {
        "2024-02-29": [64, 63, 62],
        "2024-03-01": [64, 64, 63],
        "2025-03-01": [65, 65, 64],
    }.items():
        assert (
            book("birth,sex,amount", *births, valuation_date=day, exact_ages=False).book["age"].tolist()
            == ages
        )


def test_model_points_take_serial_dates(book):
    found = book("dob,sex,amount,spouse dob,spouse_share", "20455,M,1,21551,50%", "9498,M,1,,0")
    assert found.book["age"].tolist() == [100, 70] and found.book["spouse_age"][1] == 67
    assert "serial numbers" in " ".join(found.study.notes)


def test_rounded_ages_of_records_on_a_population_are_warned_of():
    (doubt,) = [one for one in lt.Liabilities(lt.Study(ages=(55, 89))).doubts if "rounded" in one.text]
    assert doubt.remedy == {"exact_ages": True}


def test_dependants_and_spouses_may_have_a_table_of_their_own(book):
    file = str(LIBRARY / "t3535.xml")
    widows = lt.read_table(file, improvement=0.01, base_year=2012)
    men, women = (lt.read_table(one, improvement=0.01, base_year=2012) for one in BASIS["table"].values())
    lines = ["age,sex,amount,status", "78,F,1,widow", "70,M,1,retired", "70,F,1,retired", "80,M,1,widower"]
    found = book(*lines, dependant_table={"female": file}, spouse_share=0.5, improvement=0.01, base_year=2012)
    members = annuity_on(men, 70, spouse=lt.Spouse(widows, 67)) + annuity_on(
        women, 70, spouse=lt.Spouse(men, 73)
    )
    assert found.best_estimate == approx(annuity_on(widows, 78) + annuity_on(men, 80) + members)
    assert annuity_on(widows, 78) != approx(annuity_on(women, 78), rel=0.001)


@pytest.mark.parametrize("others", [0, 3000])
def test_a_life_past_the_end_of_the_table_stops_nothing(book, others):
    rows = [f"{60 + i / 100},M,0" for i in range(others)]
    found = book("age,sex,amount", "119,F,1", "123,M,1", "120.9,M,0", *rows, spouse_share=0.5, frequency=12)
    with pytest.warns(FitWarning, match="older than their rates go"):
        value = found.valuation().best_estimate
    hers, his = lt.Spouse(MEN, 120), lt.Spouse(WOMEN, 120)
    expected = annuity_on(WOMEN, 119, frequency=12, spouse=hers) + annuity_on(
        MEN, 120, frequency=12, spouse=his
    )
    assert value == approx(expected, rel=0.01 if others else 1e-9)


def test_a_life_past_a_models_closure_stops_nothing(lee_carter):
    projection = lt.project(lee_carter, 10)
    with pytest.warns(FitWarning, match="older than their rates go"):
        found = lt.value_book(projection, pd.DataFrame({"age": [125], "amount": [1]}), 2013, timing="advance")
    assert found.best_estimate == 1


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("MonthlyPension", 12),
        ("PensionPM", 12),
        ("Pension £/m", 12),
        ("Pension wkly", 52),
        ("Pension (per month, tax year 2025)", 12),
        ("Pension (as at 31 Dec 2025)", 1),
    ],
)
def test_a_mapped_amount_keeps_its_period(book, heading, times):
    found = book(f'age,sex,"{heading}"', "70,M,100", model_point_columns={"amount": heading})
    assert found.book["amount"].tolist() == [100 * times] and found.warnings == []


@pytest.mark.parametrize(
    ("lines", "settings", "words"),
    [
        (["Number,sex,age,amount", "101,M,70,1", "102,F,71,1"], {}, "'Number' was taken as a count"),
        (["sex,age,Pension (000)", "M,70,1"], {}, "in plain units"),
        (
            ["sex,age,Instalment", "M,70,1"],
            {"model_point_columns": {"amount": "Instalment"}},
            "a year's amount",
        ),
        (
            ["sex,age,Pension (pm),Spouse pension", "M,70,1000,500"],
            {},
            "multiplied by 12 too",
        ),
        (
            ["sex,age,amount,spouse age", "M,70,1,0"],
            {"spouse_share": 0.5, "younger_lives": "extend"},
            "under 16",
        ),
        (["sex,age,amount,NI offset,Increase name", "M,70,1,2,RPI"], {}, "'NI offset', 'Increase name'"),
        (
            ["sex,age,amount,status", "F,80,1,widow", *["M,70,9,dead"] * 3],
            {"spouse_share": 0.5},
            "3 members who",
        ),
    ],
)
def test_a_reading_in_doubt_is_a_warning(book, lines, settings, words):
    (warning,) = book(*lines, **settings).warnings
    assert words in warning


def test_a_dependants_table_that_never_improves_beside_a_forecast(book):
    keys = {"table": None, "sex": "female", "ages": (55, 89), "dependant_table": str(LIBRARY / "t3535.xml")}
    assert "Set improvement" in book("sex,age,amount,status", "F,70,1,widow", **keys).warnings[0]


def test_those_who_left_are_not_valued(book):
    found = book(
        "sex,age,amount,status",
        "M,70,1,retired",
        "M,60,5,Transferred out",
        "M,60,7,TV",
        status_codes={"TV": "left"},
    )
    assert found.book["amount"].tolist() == [1]
    header, end = "sex,birth,entry,death date,status", {"portfolio_end": "2026-01-01"}
    with pytest.raises(InputError, match="left, but exit is blank in row 2"):
        book(header, "M,1975-01-01,2015-01-01,,Transferred", **end)
    found = book(
        header, "M,1950-01-01,2015-01-01,,Pensioner", "M,1940-01-01,2015-01-01,2020-05-05,Widower", **end
    )
    assert found.book["lives"].sum() == found.study.portfolio.deaths.sum().sum() == 1


def test_a_deferred_status_outranks_a_zero_and_a_filler_date_is_refused(book):
    found = book("sex,age,amount,status,deferment,NRA", "M,52,1,Deferred,0,65")
    assert found.best_estimate == approx(annuity_on(MEN, 52, deferment=13))
    for filler, cause in {"9999-12-31": "is not valid", "2099-12-31": "past 100"}.items():
        with pytest.raises(InputError, match=cause):
            book("sex,age,amount,commenced", f"M,52,1,{filler}")
