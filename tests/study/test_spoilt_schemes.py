"""Each spoilt extract is valued within 1% of the clean one, or has its true cause named."""

import numpy as np
import pytest
from helpers import NO_WEIGHT
from pytest import approx
from spoilt_schemes import HABITS, as_book, died_between, outcome, revived, scheme, some_habits, valued

import lcteach as lt
from lcteach.study.accounts import reconciliation


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("schemes")


@pytest.mark.slow
@pytest.mark.parametrize("habit", HABITS)
def test_each_habit_by_itself(folder, habit):
    found = outcome(folder, 1, [habit])
    assert found.is_right([habit]), found
    if not HABITS[habit].cause and habit != "Nil as an increase":  # which is a real change, tested below
        assert found == (approx(0, abs=1e-6), "")


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 40))]
)
def test_habits_drawn_by_chance(folder, seed):
    found = outcome(folder, seed, habits := some_habits(seed))
    assert found.is_right(habits), (habits, found)


@pytest.mark.slow
def test_clean_schemes_seldom_raise_an_alarm(folder):
    sizes = [500, 1500, 5000, 15_000] * 10
    alarms = [valued(folder, scheme(lives, [seed, 3])).warnings for seed, lives in enumerate(sizes)]
    assert sum(map(bool, alarms)) <= 2, [warnings for warnings in alarms if warnings]


def spoilt(habit):
    return HABITS[habit].spoil(scheme(seed=1), np.random.default_rng(1))


def test_nil_is_an_increase_of_nothing(folder):
    members = spoilt("Nil as an increase")
    in_figures = valued(folder, members.replace("Nil", "0%")).best_estimate
    found = valued(folder, members)
    assert found.best_estimate == in_figures and found.warnings == []


@pytest.mark.parametrize(
    ("habit", "check"),
    [
        ("the oldest bought in", "missing_survivors"),
        ("transfers out, as deaths", "leavers_as_deaths"),
        ("future widows listed", "spouses_of_the_living"),
    ],
)
def test_the_true_cause_comes_first_and_hides_what_follows_from_it(folder, habit, check):
    first, *others = (doubt.check for doubt in valued(folder, spoilt(habit)).doubts)
    assert first == check and not {"spike", "late_deaths", "status_without_deaths"} & set(others)


def test_the_proposed_start_gives_the_clean_value(folder):
    clean = valued(folder, scheme(seed=1)).best_estimate
    found = valued(folder, spoilt("true joining dates"))
    (doubt,) = found.doubts  # the factors seem to change over time too, but that is a symptom
    assert doubt.remedy == {"portfolio_start": "2016-01-01"}
    assert found.best_estimate * (1 + doubt.share) == approx(clean, rel=1e-4)
    assert found.varied(**doubt.remedy).warnings == []


def test_a_pandemic_is_named_and_its_years_are_proposed(folder):
    members = scheme(20_000, 2, by_year={2020: 1.25, 2021: 1.2})
    (doubt,) = valued(folder, members).doubts
    assert "The pandemic" in doubt.text and doubt.remedy == {"portfolio_exclude": (2020, 2021)}


def test_the_deaths_still_to_be_reported_are_counted_and_valued(folder):
    members, late = scheme(seed=1), spoilt("an extract a year old")
    true = valued(folder, members, reporting_delay=12).best_estimate
    found = valued(folder, late, reporting_delay=12)
    hidden = members["died"].sum() - late["died"].sum()
    assert found.book["lives"].sum() == (members["died"] == 0).sum() + hidden
    assert found.best_estimate > 1.03 * true
    assert found.best_estimate + found.left_out["deaths not yet reported"] == approx(true, rel=0.01)


def test_cleared_pensions_can_be_valued_without_rating_by_them(folder):
    clean = valued(folder, scheme(seed=1), rating="section").best_estimate
    found = valued(folder, spoilt("pension set to 0 at death"), rating="section")
    assert found.best_estimate == approx(clean) and [d.check for d in found.doubts] == ["cleared_amounts"]
    with pytest.raises(lt.InputError, match="amounts, the dead's too"):
        _ = found.varied(rating=None, credibility="limited_fluctuation_amounts").best_estimate


def test_a_warning_gives_its_share_and_can_be_accepted_with_a_reason(folder):
    members = spoilt("a pension of 9,999,999.99")
    found = valued(folder, members)
    (doubt,) = found.doubts
    (row,) = doubt.rows
    assert members["amount"].iloc[row - 2] == 9_999_999.99
    assert doubt.share == approx(
        9_999_999.99 * lt.account(found, row=row).value / found.best_estimate, rel=1e-3
    )
    accepted = found.varied(checked={"large_pension": "Confirmed"})
    assert accepted.warnings == [] and list(accepted.checked.values()) == ["Confirmed"]
    assert accepted.best_estimate == found.best_estimate


def test_rows_set_aside_are_reconciled_and_their_worth_is_stated(folder):
    members = scheme(seed=1)
    clean = valued(folder, members, rating=None, **NO_WEIGHT).best_estimate
    living = members.index[members["died"] == 0]
    members.loc[living[:40], "sex"], members.loc[living[40:60], "birth"] = "", ""
    with pytest.raises(lt.InputError, match="bad_rows: set_aside"):
        valued(folder, members)
    found = valued(folder, members, bad_rows="set_aside", rating=None, **NO_WEIGHT)
    assert found.best_estimate < 0.985 * clean
    assert found.best_estimate + found.left_out["rows set aside"] == approx(clean, rel=0.002)
    totals = reconciliation(found)["rows"].droplevel("sex")
    assert sorted(totals.filter(like="set aside")) == [20, 40] and totals["in the file"] == len(members)


@pytest.mark.parametrize("times", [0.15, 5])
def test_rates_that_cannot_be_true_are_doubted_whatever_the_cause(folder, times):
    found = valued(folder, scheme(2000, 3, by_year=dict.fromkeys(range(2016, 2026), times)), rating=None)
    assert "implausible_rates" in [doubt.check for doubt in found.doubts]


def test_deaths_lost_in_an_excluded_year_are_not_valued_as_alive_in_silence(tmp_path):
    members = scheme()
    unrecorded = revived(members, died_between(members, "2021", "2022"))
    spoilt = valued(tmp_path, unrecorded, portfolio_exclude=[2021])
    (doubt,) = [doubt for doubt in spoilt.doubts if doubt.check == "lost_deaths"]
    as_sent = spoilt.best_estimate
    true_book = valued(tmp_path, unrecorded, as_book(members), portfolio_exclude=[2021]).best_estimate
    assert doubt.share < -0.01 and doubt.share == approx(true_book / as_sent - 1, abs=0.01)
    assert not valued(tmp_path, members, portfolio_exclude=[2021]).warnings


def test_deaths_that_were_only_misdated_are_not_called_lost(tmp_path):
    members = scheme()
    members.loc[died_between(members, "2021", "2022"), "exit"] = "2022-01-15"
    found = valued(tmp_path, members, portfolio_exclude=[2021, 2022])
    assert "lost_deaths" not in [doubt.check for doubt in found.doubts]
