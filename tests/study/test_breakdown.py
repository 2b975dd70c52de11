"""The best estimate by member and by group, and the keys that a panel of sliders saves."""

import datetime

import pandas as pd
import pytest
from pytest import approx
from spoilt_schemes import in_tranches, scheme, valued

import lcteach as lt
from lcteach.inputs.members import rating

# At 25% the yearly discount is 0.8. Half die at 98 and at 99, and the rest at 100.
TABLE = "age,q\n98,0.5\n99,0.5\n100,1\n"
BOOK = """id,sex,age,amount,product,term,escalation,spouse_share,spouse_age
A,M,98,100,annuity,,0,0,
A,M,98,10,annuity,,10%,0,
007,F,98,1000,term,1,0,0,
C,M,99,100,annuity,,0,50%,98
"""
VALUES = {
    "A": 100 * (0.4 + 0.16) + 10 * (0.4 + 1.1 * 0.16),
    "007": 1000 * 0.5 * 0.8,
    "C": 100 * 0.4 + 50 * (0.5 * 0.5 * 0.8 + 0.25 * 0.64),
}


@pytest.fixture
def by_hand(tmp_path):
    (table := tmp_path / "table.csv").write_text(TABLE)
    (book := tmp_path / "book.csv").write_text(BOOK)
    keys = {"table": {"male": table, "female": table}, "model_points": book}
    return lambda **more: lt.Liabilities(lt.Study(**keys, valuation_date="2026-01-01", interest=0.25, **more))


def test_each_members_value_by_hand(by_hand):
    found = by_hand().member_values()
    assert dict(zip(found["id"], found["value"], strict=True)) == approx(VALUES)
    assert found.index.tolist() == [2, 4, 5] and found["amount"].tolist() == [110, 1000, 100]


def test_expenses_fall_on_each_person_once(by_hand):
    found = by_hand(expenses=10, inflation=0).member_values()
    assert found.loc[2, "expenses"] == approx(10 * (1 + 0.4 + 0.16))
    assert found["benefits"].tolist() == approx(list(VALUES.values()))


def test_groups_by_hand(by_hand):
    liabilities = by_hand()
    found = liabilities.best_estimate_by("Sex")
    assert found["best estimate"].to_dict() == approx({"female": 400, "male": VALUES["A"] + VALUES["C"]})
    assert found.loc["female", "duration"] == approx(1) and found["lives"].tolist() == [1, 2]
    assert liabilities.cash_flows_by("product").loc[1].to_dict() == approx({"annuity": 117.5, "term": 500})
    with pytest.raises(lt.InputError, match=r"section.*status, sex, product"):
        liabilities.best_estimate_by("section")


@pytest.mark.slow
@pytest.mark.parametrize("many", [10**9, 100], ids=["own births", "births to the month"])
def test_a_large_books_parts_add_up(tmp_path, monkeypatch, many):
    monkeypatch.setattr(rating, "MANY_LIVES", many)
    members = in_tranches(scheme(1500), None)
    liabilities = valued(tmp_path, members, spouse_share=0.5, frequency=12, expenses=50, inflation=0.02)
    people, groups = liabilities.member_values(), liabilities.best_estimate_by("section", "amount")
    assert sorted(people["id"]) == sorted(set(members.query("died == 0")["id"]))
    assert people["value"].sum() == approx(liabilities.best_estimate, rel=1e-10)
    summed = people.groupby(["section", "band"], observed=True)["value"].sum()
    assert groups["best estimate"].to_dict() == approx(summed.to_dict(), rel=1e-10)
    flows = liabilities.cash_flows_by("status").sum(axis=1)
    assert flows.to_numpy() == approx(liabilities.valuation().cash_flows.to_numpy(), rel=1e-9, abs=1e-3)


def test_a_report_gets_no_members_values(by_hand, monkeypatch):
    monkeypatch.setenv("LCTEACH_REPORT", "1")
    with pytest.raises(lt.InputError, match="must describe no member"):
        by_hand().member_values()


def test_the_multiplier_scales_the_force_of_mortality(by_hand):
    found = by_hand(mortality_multiplier="200%").member_values()
    assert found.loc[4, "value"] == approx(1000 * (1 - 0.5**2) * 0.8)


def test_spreads_are_added_to_curves_but_not_to_the_risk_margins(by_hand, tmp_path):
    pd.DataFrame({"term": [1, 2, 3], "rate": 0.05}).to_csv(curve := tmp_path / "curve.csv", index=False)
    plain, spread = by_hand(yield_curve=curve), by_hand(yield_curve=curve, interest_spread="20%")
    assert spread.best_estimate == approx(sum(VALUES.values()))
    day = datetime.date(2026, 1, 1)
    assert spread.valuation().risk_margin(day) == approx(plain.valuation().risk_margin(day))
    costs = by_hand(expenses=10, inflation=curve, inflation_spread="-5%").member_values()
    assert costs.loc[2, "expenses"] == approx(10 * (1 + 0.4 + 0.16))
    for key in ("interest_spread", "inflation_spread"):
        with pytest.raises(lt.InputError, match="for a flat rate, change"):
            _ = by_hand(**{key: 0.01}).best_estimate


def test_inflation_that_sets_the_bands_is_varied_as_a_fresh_study_would(tmp_path):
    members, linked = scheme(1500), {"escalation": "index"}
    varied = valued(tmp_path, members, inflation=0.02, **linked).varied(inflation=0.05)
    assert varied.best_estimate == valued(tmp_path, members, inflation=0.05, **linked).best_estimate
