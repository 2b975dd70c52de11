"""Benefits on their full terms, at exact ages and dates."""

import numpy as np
import pandas as pd
import pytest
from helpers import SHORT
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import lcteach as lt
from lcteach import InputError
from lcteach.actuarial.derived import Unchanging

TERMS = {"frequency": 12, "escalation": 0.02, "guarantee": 5}


@pytest.fixture(scope="module")
def improving(makeham):
    return lt.read_table(makeham.q[2000].rename("q"), improvement=0.02, base_year=2000)


@pytest.fixture(scope="module")
def projection(lee_carter):
    return lt.project(lee_carter, 70)


def scheme(members, ages=(40, 100), seed=1):
    rng = np.random.default_rng(seed)
    age = rng.uniform(*ages, members)
    columns = {
        "age": age,
        "amount": rng.lognormal(9, 1, members),
        "frequency": rng.choice([1, 4, 12], members),
        "escalation": rng.choice([0, 0.03], members),
        "guarantee": rng.choice([0, 5], members),
        "spouse_share": rng.choice([0, 0.5], members),
        "spouse_age": age + rng.uniform(-8, 8, members),
    }
    return pd.DataFrame(columns).assign(retirement_age=65)


def one_by_one(basis, book, year):
    total = 0
    for row in book.itertuples():
        terms = {name: getattr(row, name) for name in TERMS}
        spouse = lt.Spouse(basis, row.spouse_age, row.spouse_share)
        total += row.amount * lt.annuity(
            basis, row.age, year, deferment=max(65 - row.age, 0), spouse=spouse, **terms
        )
    return total


@pytest.mark.parametrize(
    ("terms", "by_hand"),
    [
        ({"age": 98.5}, (0.6 + 0.2) / 0.9),
        ({"frequency": 2}, (0.9 + 0.8 + 0.6 + 0.4 + 0.2) / 2),
        ({"escalation": 0.1, "timing": "advance"}, 1 + 0.8 * 1.1 + 0.4 * 1.21),
        ({"guarantee": 2, "timing": "advance"}, 1 + 1 + 0.4),
        ({"guarantee": 3, "deferment": 1}, 0.8 * 3),
        ({"spouse": lt.Spouse(SHORT, 98, 0.5)}, 1.2 + 0.5 * (0.8 * 0.2 + 0.4 * 0.6)),
        ({"frequency": 2, "term": 1.5, "timing": "advance"}, (1 + 0.9 + 0.8) / 2),
    ],
)
def test_each_term_by_hand(terms, by_hand):
    assert lt.annuity(SHORT, **{"age": 98, "year": 2026, "interest": 0} | terms) == approx(by_hand)


def test_a_later_birthday_weighs_two_years_rates(improving):
    q = improving.q.loc[70]
    assert lt.annuity(improving, 70, 2026.25, 0, term=1) == approx(1 - 0.75 * q[2026] - 0.25 * q[2027])


@settings(max_examples=25, deadline=None)
@given(st.integers(57, 95), st.integers(2014, 2020), st.sampled_from([0, 0.25, 0.6]), st.booleans())
def test_values_are_continuous_in_age_and_date(improving, projection, age, year, part, on_table):
    basis = improving if on_table else projection

    def value(older, later):
        spouse = lt.Spouse(basis, 62 + older)
        return lt.annuity(basis, age + part + older, year + part + later, spouse=spouse, **TERMS)

    for step in ((1e-6, 0), (-1e-6, 0), (0, 1e-6), (0, -1e-6)):
        assert value(*step) == approx(value(0, 0), abs=1e-5)


def test_mid_year_lies_between_the_new_years(projection):
    january, june, next_january = (lt.annuity(projection, 65, year) for year in (2013, 2013.5, 2014))
    assert june == approx((january + next_january) / 2, abs=1e-4) and june > january + 0.01


@settings(max_examples=10, deadline=None)
@given(st.integers(1, 6), st.integers(0, 1000))
def test_a_book_is_the_sum_of_its_members(improving, members, seed):
    book = scheme(members, seed=seed)
    total = one_by_one(improving, book, 2026.3)
    assert lt.value_book(improving, book, 2026.3).best_estimate == approx(total, rel=1e-9)
    assert lt.book_values(improving, book, 2026.3)[0] == approx(total, rel=1e-9)


@pytest.mark.parametrize("ages", [(30, 64), (60, 100), (95, 105)])
def test_grouping_a_large_book_moves_its_value_by_under_a_basis_point(improving, monkeypatch, ages):
    book = scheme(100, ages)
    total = one_by_one(improving, book, 2026.3)
    monkeypatch.setattr("lcteach.actuarial.pensions.MOST_EXACT", 0)
    grouped = lt.value_book(improving, book, 2026.3).best_estimate
    assert grouped == approx(total, rel=1e-4) and grouped != approx(total, rel=1e-9)


def test_grouping_keeps_every_path_within_a_basis_point(lee_carter, monkeypatch):
    book, paths = scheme(40, (64, 95)).assign(spouse_sex="male"), lt.simulate(lee_carter, 70, 50, seed=1)
    total = one_by_one(paths, book, 2013.4)
    monkeypatch.setattr("lcteach.actuarial.pensions.MOST_EXACT", 0)
    assert lt.book_values(paths, book, 2013.4) == approx(total, rel=1e-4)


def test_cash_flows_and_the_longevity_stress(makeham):
    book = pd.DataFrame({"age": [98], "amount": [100], "frequency": [2]})
    assert lt.value_book(SHORT, book, 2026).cash_flows.tolist() == approx([0, 85, 50, 10])
    book, lighter = scheme(5), lt.read_table(makeham.q[2026].rename("q"), multiplier=0.8)
    best, stressed = (lt.value_book(table, book, 2026) for table in (makeham, lighter))
    assert best.scr == approx(stressed.best_estimate - best.best_estimate, rel=1e-6)


def test_the_run_off_of_capital_agrees_with_that_of_yearly_annuities(improving):
    yearly, nearly = (pd.DataFrame({"age": [age], "amount": [1000]}) for age in (70, 70 + 1e-7))
    one, other = (lt.value_book(improving, book, 2026).capital["SCR"][:40] for book in (yearly, nearly))
    assert other.tolist() == approx(one.tolist(), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("lives", [10, 100_000])
def test_individual_risk_has_the_variance_worked_by_hand(lives):
    # 0, 1 or 2 payments with chances 0.2, 0.4 and 0.4; the second has escalated to 1.1.
    book = pd.DataFrame({"age": [98], "amount": [1], "lives": [lives], "escalation": [0.1]})
    values = lt.book_values(Unchanging(SHORT, 20_000, 1), book, 2026, 0, individual=True, seed=1)
    assert values.mean() == approx(1.24 * lives, rel=1e-3)
    assert values.var() == approx(lives * (0.4 + 0.4 * 2.1**2 - 1.24**2), rel=0.04)


def test_the_terms_in_a_file_are_valued(shared, makeham):
    book = lt.read_model_points(shared / "data" / "faults" / "pension_terms.csv")
    spouse = lt.Spouse(makeham, 62, 0.5)
    each = lt.annuity(makeham, 65, 2026, frequency=12, escalation=0.03, guarantee=10, spouse=spouse)
    assert lt.value_book(makeham, book, 2026).best_estimate == approx(12000 * each)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Spouse %", 50), ("Spouse pension (%)", 50), ("Spouse's pension", 500), ("reversion", "50%")],
)
def test_a_spouses_pension_by_its_usual_names(heading, cell):
    book = lt.read_model_points(pd.DataFrame({"age": [70], "amount": [1000], heading: [cell]}))
    assert book["spouse_share"].tolist() == [0.5]


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("escalation", 3, "write 3% or 0.03"),
        ("frequency", "often", "'frequency' is not valid"),
        ("spouse pension", 0.5, "name it spouse_share"),
        ("guarantee (mths)", 36, "in years"),
        ("spouse pension (paid monthly)", 40, "what period"),
        ("escalation (%)", 0.03, "looks like fractions"),
    ],
)
def test_a_doubtful_term_is_refused(heading, cell, cause):
    with pytest.raises(InputError, match=cause):
        lt.read_model_points(pd.DataFrame({"age": [70], "amount": [1000], heading: [cell]}))


def test_a_part_year_of_term_pays_the_same_in_any_company():
    for age in (98, 98 + 1e-7):
        book = pd.DataFrame({"age": age, "amount": [1, 0], "term": [1.5, 3]})
        assert lt.value_book(SHORT, book, 2026, 0).best_estimate == approx(0.8)


@pytest.mark.parametrize(
    ("column", "said"), [("Uplift", "may be a term"), ("spouse_age", "gives them no pension")]
)
def test_a_term_that_is_not_valued_gives_a_warning(column, said):
    with pytest.warns(lt.FitWarning, match=said):
        lt.value_book(SHORT, pd.DataFrame({"age": [98], "amount": [1], column: [30]}), 2026)


def test_a_spouse_is_not_valued_on_the_members_sex(projection):
    with pytest.raises(InputError, match="female lives but the basis is male"):
        lt.value_book(projection, pd.DataFrame({"age": [70], "amount": [1], "spouse_share": [0.5]}), 2013)


def test_closing_by_year_restores_the_trend_risk_of_the_very_old():
    def risk(top, closure):
        fit = lt.fit(lt.example("denmark", "female").select((55, top)))
        return lt.annuity(lt.simulate(fit, 30, 2000, seed=1), 90, 2013, closure=closure).std()

    assert risk(89, "kannisto") < 0.9 * risk(98, "kannisto") < 0.9 * risk(89, "kannisto_by_year")


def test_closing_by_year_is_the_period_closure_in_each_year(projection):
    cohort = lt.life_table(projection, 90, 2013, "cohort", closure="kannisto_by_year")["q"]
    for age in (90, 95, 105):
        assert cohort[age] == approx(lt.life_table(projection, 80, 2013 + age - 90)["q"][age])
