"""The assumption as accounts state it, and a workbook from which the figures can be worked again."""

import pandas as pd
import pytest
from generated_scheme import TABLES
from pytest import approx
from spoilt_schemes import scheme, valued

import lcteach as lt
from lcteach.actuarial.capital import margin_by_year
from lcteach.assess.valuations import ranges_by_judgement
from lcteach.study import equivalents
from lcteach.study.in_brief import brief_of
from lcteach.study.liabilities import valued_of

IMPROVING = {"improvement": 0.015, "base_year": 2012, "spouse_share": 0.5}


@pytest.fixture(scope="module")
def liabilities(tmp_path_factory):
    return valued(tmp_path_factory.mktemp("brief"), scheme(3000, 1), **IMPROVING)


def test_the_percentages_give_each_sex_its_value_with_no_experience(liabilities):
    found = brief_of(liabilities).by_sex["percentage"]
    plain = liabilities.varied(portfolio=None, table_multiplier=found.to_dict())
    ours, theirs = (one.best_estimate_by("sex")["best estimate"].tolist() for one in (plain, liabilities))
    assert ours == approx(theirs, rel=2e-5)
    assert abs(found - 1).max() > 0.01


def test_life_expectancy_is_weighed_by_pensions(liabilities):
    men = liabilities.book.query("sex == 'male' and status == 'pensioner'")
    bases = liabilities.bases(lambda study: study.basis)
    each = men["group"].astype(str).map(lambda group: lt.life_expectancy(bases[group], 65, 2026))
    found = brief_of(liabilities).by_sex.loc["male"]
    assert found["now"] == approx(each @ men["amount"] / men["amount"].sum())
    assert found["now"] > each @ men["lives"] / men["lives"].sum() + 0.2  # the rich live longer


def test_life_expectancies_and_improvements_on_a_table_alone(tmp_path):
    pd.DataFrame({"age": range(121), "rate": 0.012}).to_csv(scale := tmp_path / "scale.csv", index=False)
    keys = {
        "table": TABLES["male"],
        "base_year": 2012,
        "valuation_date": "2026-01-01",
        "table_multiplier": 0.9,
    }
    study = lt.Study(**keys, improvement=scale)
    found = brief_of(lt.Liabilities(study))
    expected = [lt.life_expectancy(study.table, 65, year) for year in (2026, 2046)]
    unimproved = lt.life_expectancy(study.table, 65, 2026, basis="period")
    assert found.by_sex.iloc[0].tolist() == approx([0.9, *expected, unimproved])
    assert found.improvement == approx(0.012, abs=2e-5)


def test_the_sensitivities_that_accounts_ask_for(liabilities):
    values, book = lt.sensitivities(liabilities)[0], valued_of(liabilities)
    longer = book.varied(mortality_multiplier=equivalents.multiple_for_a_year_more(book))
    gains = pd.Series(equivalents.lifetimes(longer)) - pd.Series(equivalents.lifetimes(book))
    assert gains.min() < 1 < gains.max() < 1.1 and values["Life expectancy"].item() == longer.best_estimate
    single = liabilities.varied(spouse_share=0).best_estimate
    assert values["Proportion married"].item() == approx(0.9 * liabilities.best_estimate + 0.1 * single)
    assert values["Age gap"].item() == liabilities.varied(spouse_age_gap=4).best_estimate


def test_faster_improvements_on_a_table_that_has_none():
    keys = {"table": TABLES["male"], "valuation_date": "2026-01-01"}
    values = lt.sensitivities(lt.Liabilities(lt.Study(**keys)))[0]
    improved = lt.Liabilities(lt.Study(**keys, improvement=0.005, base_year=2026))
    assert values["Improvement", "Half a point faster from now"] == approx(improved.best_estimate)
    assert "Age gap" not in values


def test_judgements_are_ranked_by_their_largest_move_and_nil_ones_are_left_out():
    values = {("Level", "a"): 95.3, ("Level", "b"): 105.3, ("Forecast", "a"): 93.7, ("Inflation", "a"): 100}
    assert ranges_by_judgement(pd.Series(values), 100).index.tolist() == ["Forecast", "Level"]


def test_each_stress_applies_to_its_own_policies_by_hand():
    table = lt.read_table(pd.Series({98: 0.5, 99: 0.5, 100: 1.0}), measure="q")
    book = pd.DataFrame({"age": 98, "amount": [100, 1000], "product": ["annuity", "term"], "term": 1})
    valuation = lt.value_book(table, book, 2026, 0.25)
    found = valuation.stressed_values[["before", "after"]]
    assert found.to_numpy().ravel().tolist() == approx([400, 460, 40, 48, 400, 401.2])
    by_year = margin_by_year(valuation, "2026-01-01", 0.96, "eu")
    assert by_year["present value"].tolist() == approx([0.06 * valuation.scr * 0.8])
