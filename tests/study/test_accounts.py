"""What a reader is shown in order to check a valuation, and what the file leaves in doubt."""

import numpy as np
import pytest
from helpers import MEN, RECORDS, WOMEN, annuity_on
from pytest import approx

import lcteach as lt
from lcteach import InputError, show
from lcteach.cli import run
from lcteach.study.accounts import reconciliation, specimens

ALIVE = "1,M,1956-01-01,2020-01-01,2026-01-01,retired,100"
DEAD = "2,M,1950-01-01,2020-01-01,2025-01-01,dead,1000"
WIDOW = "3,F,1953-01-01,2025-01-01,2026-01-01,widow,500"


def at_stake(liabilities):
    return [doubt.share * liabilities.best_estimate for doubt in liabilities.doubts if doubt.share]


def test_a_named_spouse_with_no_row_and_an_unexpired_guarantee(book):
    lines = [RECORDS + ",spouse dob,spouse_share,commenced", ALIVE + ",,0,2010-01-01"]
    lines.append(DEAD + ",1953-01-01,50%,2023-01-01")
    found = book(*lines, guarantee=5, guarantee_from="commencement")
    assert found.best_estimate == approx(100 * annuity_on(MEN, 70))
    assert at_stake(found) == approx([500 * annuity_on(WOMEN, 73), 1000 / 1.03 + 1000 / 1.03**2])
    assert f"by +{500 * annuity_on(WOMEN, 73):,.0f} (" in found.warnings[0]
    assert book(*lines, WIDOW + ",,,").warnings == []
    assert len(book(*lines, WIDOW.replace("1953", "1951") + ",,,").warnings) == 1


def test_the_assumed_spouses_of_the_dead_are_missed_only_if_the_file_has_no_dependants(book):
    assumed = {"spouse_share": 0.5, "proportion_married": 0.8}
    assert at_stake(book(RECORDS, ALIVE, DEAD, **assumed)) == approx([400 * annuity_on(WOMEN, 73)])
    assert book(RECORDS, ALIVE, DEAD, WIDOW, **assumed).warnings == []


def test_a_guarantee_that_starts_afresh_is_warned_of_until_it_is_confirmed(book):
    lines = ["age,sex,amount", "85,M,1000"]
    assert at_stake(book(*lines, guarantee=5)) == approx(
        [1000 * (annuity_on(MEN, 85) - annuity_on(MEN, 85, guarantee=5))]
    )
    assert book(*lines, guarantee=5, guarantee_from="valuation").warnings == []
    assert book("age,sex,amount,guarantee", "85,M,1000,2").warnings == []


def test_records_that_do_not_say_who_is_in_payment(book):
    found = book(RECORDS, "1,M,1968-01-01,2020-01-01,2026-01-01,alive,100", DEAD, retirement_age=65)
    assert at_stake(found) == approx([100 * (annuity_on(MEN, 58) - annuity_on(MEN, 58, deferment=7))])


LINES = [
    RECORDS,
    ALIVE,
    DEAD,
    WIDOW,
    "4,M,1970-01-01,2020-01-01,2026-01-01,deferred,20",
    "5,F,1990-01-01,2020-01-01,2026-01-01,deferred,7",
    "6,F,1950-01-01,2020-01-01,2022-01-01,transferred,3",
    "7,F,1950-01-01,2026-06-01,2026-07-01,retired,1",
    "8,F,1950-01-01,2020-01-01,2024-01-01,dead,2000",
]


def test_every_row_is_reconciled(book, capsys):
    found = book(*LINES, retirement_age=65, portfolio_end="2026-01-01")
    assert {label: row.tolist() for label, row in reconciliation(found).iterrows()} == {
        ("deferred", "male"): [1, 1, 20],
        ("dependant", "female"): [1, 1, 500],
        ("pensioner", "male"): [1, 1, 100],
        ("not valued: died", "all"): [2, 2, 3000],
        ("not valued: entered after the end", "all"): [1, 1, 1],
        ("not valued: left", "all"): [1, 1, 3],
        ("not valued: too young for the rates", "all"): [1, 1, 7],
        ("in the file", "all"): [8, 8, 3631],
    }
    assert found.book["amount"].sum() == 620
    found.study.save()
    for given in (["study.yaml"], ["book.csv", "-p", "portfolio_end", "2026-01-01"]):
        assert run(["check", *given]) == 0
        said = capsys.readouterr().out
        assert "dependant, female: 1 rows, 1 lives, total amount 500.00" in said
        assert "in the file, all: 8 rows, 8 lives, total amount 3,631.00" in said


def test_a_report_hides_the_amounts_of_a_few_members(book, monkeypatch):
    tables = []
    monkeypatch.setattr("lcteach.show.sections.on_book.table", lambda frame, *_, **__: tables.append(frame))
    found = book("age,sex,amount,lives,status", "70,M,10,90,retired", "70,F,10,8,retired", "70,F,777,1,widow")
    show.best_estimate(found, found.valuation())
    assert tables[0]["lives"].tolist() == [1, 8, 90, 99, 99]
    assert tables[0]["amount"].fillna(0).tolist() == [0, 0, 900, 1757, 1757]


def test_a_real_row_in_words_and_year_by_year(book):
    lines = ["age,sex,amount,escalation,guarantee,spouse_share,spouse_age,status", "80,F,1,0,0,0,,dead"]
    found = book(*lines, "67,M,9000,3%,3,50%,64,", frequency=12, expenses=50, inflation=0.02)
    words, value, _ = lt.account(found, row=3)
    assert words == (
        "a man of 67, paid monthly in arrears, rising 3% a year, guaranteed for 3 more years, "
        "50% to a wife of 64"
    )
    assert value == approx(
        annuity_on(MEN, 67, frequency=12, escalation=0.03, guarantee=3, spouse=lt.Spouse(WOMEN, 64))
    )
    for row, why in {2: "died", 9: "no member"}.items():
        with pytest.raises(InputError, match=why):
            lt.account(found, row)


def test_a_reviewer_can_redo_a_specimen_from_its_columns(book):
    found = book("age,sex,amount", "67.3,M,1234", escalation=0.03, spouse_share=0.5, proportion_married=0.8)
    ((words, value, years),) = specimens(found)
    assert words.startswith("a man of 70") and words.endswith("50% to a wife of 65")
    assert years["member alive"][1] == approx(1 - MEN.q.loc[70, 2026])
    owed = years["member alive"] + 0.5 * (1 - years["member alive"]) * years["spouse alive"]
    paid = (years["benefit"].shift() * owed).fillna(0)
    assert years["expected payments"].to_numpy() == approx(paid.to_numpy())
    assert value == approx(paid @ 1.03 ** -np.arange(len(paid))) == years["present value"].sum()


@pytest.mark.filterwarnings("error::lcteach.FitWarning")
def test_each_kind_of_benefit_has_a_specimen(book):
    rows = ["71,M,50,,,retired,", "74,M,10,,,retired,", "52,F,20,CPI,5%,deferred,", "83,F,15,,,widow,"]
    lines = [f"{row}annuity," for row in rows] + ["56,M,5,,,,term,10"]
    found = book(
        "age,sex,amount,escalation,cap,status,product,term", *lines, retirement_age=65, inflation=0.02
    )
    linked = "rising by the index (at most 5%)"
    assert [one.words for one in specimens(found)] == [  # so few have the mean age of the book, not their own
        "a man of 75, paid yearly in arrears, level",
        f"a woman of 55, deferred to 65 and {linked} until then, paid yearly in arrears, {linked}",
        "a widow of 75, paid yearly in arrears, level",
        "a man of 75, assured, for at most 10 years",
    ]
