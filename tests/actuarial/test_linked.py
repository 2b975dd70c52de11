"""Pensions that rise by an index, expenses, and the stresses and risk margins that go with them."""

import numpy as np
import pandas as pd
import pytest
from helpers import DEATH, MEN, RECORDS, SHORT, WOMEN, annuity_on
from pytest import approx

import lcteach as lt
from lcteach import InputError

BOTH = {"male": MEN, "female": WOMEN}


def short(inflation, expenses=0, **columns):
    """At 98, in advance and at no interest: 1, 0.8 and 0.4 of each year's payment."""
    points = pd.DataFrame([{"age": 98, "amount": 100} | columns])
    return lt.value_book(SHORT, points, 2026, 0, timing="advance", inflation=inflation, expenses=expenses)


@pytest.mark.parametrize(
    ("columns", "paid"),
    [
        ({"escalation": "CPI"}, [100, 90, 121]),
        ({"escalation": "index", "floor": 0}, [100, 100, 121 / 0.9]),
        ({"escalation": "index", "cap": "5%", "floor": "1%"}, [100, 101, 106.05]),
        ({"escalation": "2%", "revaluation": "index", "deferment": 1}, [0, 90, 91.8]),
        ({"escalation": "index", "revaluation": 0, "deferment": 1, "cap": 0.2}, [0, 100, 120]),
    ],
)
def test_rises_by_hand(columns, paid):
    curve = pd.Series({1: -0.1, 2: 0.1})  # the index goes 1, 0.9, 1.21
    assert short(curve, **columns).best_estimate == approx(np.dot(paid, [1, 0.8, 0.4]))


def test_an_index_in_records_keeps_every_other_term(book):
    row = "1,M,1956-01-01,2020-01-01,2026-01-01,alive,100,CPI,12"
    lines = [RECORDS + ",escalation,frequency", row, DEATH + ",3%,12"]
    found = book(*lines, inflation="2%")
    assert found.best_estimate == approx(100 * annuity_on(MEN, 70, escalation=0.02, frequency=12))
    values = lt.sensitivities(found)[0]["Inflation"]
    assert values["1 point higher"] == approx(
        100 * annuity_on(MEN, 70, escalation=0.03, frequency=12), rel=1e-9
    )
    with pytest.raises(InputError, match="need `inflation`"):
        book(*lines).valuation()


def test_the_studys_own_index_and_its_doubts(book):
    lines = ["age,sex,amount", "70,M,1"]
    found = book(*lines, escalation="RPI", inflation=0.04, cap="2.5%")
    assert found.best_estimate == approx(annuity_on(MEN, 70, escalation=0.025)) and found.warnings == []
    assert "no pension rises by the index" in book(*lines, escalation=0.03, cap="2.5%").warnings[0]
    assert "CPI and RPI" in book("age,sex,amount,escalation", "70,M,1,CPI", "71,M,1,RPI").warnings[0]
    with pytest.raises(InputError, match="floor above their cap"):
        book(*lines, escalation="index", cap=0.01, floor=0.02)


def test_expenses_and_their_stress_by_hand():
    without, found = short(0.1), short(0.1, expenses=10)
    assert found.expenses == approx(10 + 8.8 + 4.84) == found.best_estimate - without.best_estimate
    now = 1.1 * (10 + 8 * 1.11 + 4 * 1.11**2) - found.expenses
    later = 1.1 * (8.8 + 4.4 * 1.11) - 13.64
    assert found.capital["expense"][:2].tolist() == approx([now, later])
    longevity = 111 * (0.84 - 0.8) + 112.1 * (0.84 * 0.6 - 0.4)
    assert found.stresses["longevity"] == approx(longevity) and "expense" not in without.stresses
    assert found.scr == approx((now**2 + longevity**2 + 2 * 0.25 * now * longevity) ** 0.5)


def test_expenses_run_in_deferment_and_for_as_many_spouses_as_there_are(book):
    settings = {"spouse_share": 0.5, "proportion_married": 0.8, "retirement_age": 65, "inflation": 0.02}
    found = book("age,sex,amount,lives", "60,M,1000,3", expenses=40, **settings)
    each = annuity_on(MEN, 60, escalation=0.02, timing="advance", spouse=lt.Spouse(WOMEN, 57, 0.8))
    assert found.valuation().expenses == approx(120 * each)
    assert found.best_estimate == approx(found.valuation().best_estimate)


CERTAIN = {"sex": "M", "age": 70, "amount": 1, "term": 10, "guarantee": 10, "spouse_share": 0.5}


def test_a_pension_that_gains_by_deaths_has_mortality_capital():
    def on(multiplier):
        men, women = (lt.read_table(t.q[2026].rename("q"), multiplier=multiplier) for t in (MEN, WOMEN))
        return lt.annuity(men, 70, 2026, 0.03, 10, guarantee=10, spouse=lt.Spouse(women, 67))

    plain = {"sex": "M", "age": 70, "amount": 1, "guarantee": 5, "spouse_share": 0.5}
    certain, other, both = (
        lt.value_book(BOTH, pd.DataFrame(rows), 2026, 0.03) for rows in ([CERTAIN], [plain], [CERTAIN, plain])
    )
    assert certain.stresses.tolist() == approx([on(1.15) - on(1), 0, 0])
    # Neither policy's gain is set against the other's loss, now or later.
    apart = certain.capital.add(other.capital, fill_value=0)[["mortality", "longevity"]]
    assert both.capital[list(apart)].to_numpy() == approx(apart.to_numpy(), abs=1e-12)


def test_a_large_books_stresses_are_by_policy_too():
    rng = np.random.default_rng(1)
    points = pd.DataFrame([CERTAIN] * 4000).assign(age=rng.uniform(60, 80, 4000), frequency=12)
    parts = [lt.value_book(BOTH, points[i::4], 2026, 0.03).stresses for i in range(4)]
    whole = lt.value_book(BOTH, points, 2026, 0.03).stresses
    assert whole["mortality"] == approx(sum(parts)["mortality"], rel=0.01)
    assert whole["longevity"] < 0.01 * whole["mortality"]


def test_the_uks_risk_margin_by_hand():
    found = lt.value_book(MEN, pd.DataFrame({"age": [65], "amount": [1]}), 2026, 0.03)
    scr = found.capital["SCR"]
    by_hand = sum(0.04 * max(0.9**t, 0.25) * scr[t] / 1.03 ** (t + 1) for t in scr.index)
    for day in ("2023-12-31", "2028-01-01"):
        assert found.risk_margin(day, regime="uk") == approx(by_hand)
    assert found.risk_margin("2023-12-30", regime="uk") == found.risk_margin("2023-12-30")


def test_a_sterling_curve_under_the_eus_rules_is_warned_of(book, shared):
    file = shared / "data" / "bases" / "EIOPA_RFR_20251231_Term_Structures.xlsx"
    lines, curve = ["age,sex,amount", "70,M,1"], {"yield_curve": str(file), "currency": "GBP"}
    assert "Set regime: uk" in book(*lines, **curve).warnings[0]
    assert book(*lines, **curve, regime="UK").warnings == book(*lines, **curve, regime="eu").warnings == []
